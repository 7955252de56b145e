"""Maximise a likelihood less a weighted sum of absolute values, with exact zeros."""

import numpy as np

from flood.core.arrays import Array
from flood.core.newton import MOST_STEPS, Peak, climb
from flood.spatial.likelihood import Likelihood


def penalised_climb(
    likelihood: Likelihood, penalty: Array, theta: Array, fixed: slice = slice(0)
) -> Peak:
    """Maximise ℓ(θ) - Σ penalty |θ| from `theta`, holding the entries that `fixed` picks out.

    While no sign changes the penalty is linear, so Newton's method applies, with zero as a bound.
    A coefficient that comes to rest there may cross if its score outweighs its penalty.
    """
    if stages := likelihood.stages():
        for stage in stages:
            peak = penalised_climb(stage, penalty, theta, fixed)
            theta = peak.theta
        return peak
    lowest, highest = likelihood.bounds()
    lowest[fixed] = highest[fixed] = theta[fixed]
    signs = np.where(theta < 0, -1, 1) * (penalty > 0)
    score = np.zeros_like(theta)  # kept from the last step of each climb

    def value(theta: Array) -> float:
        return likelihood.value(theta) - penalty @ np.abs(theta)

    def derivatives(theta: Array) -> tuple[float, Array, Array]:
        nonlocal score
        llf, score, hessian = likelihood.derivatives(theta)
        return llf - penalty @ np.abs(theta), score - penalty * signs, hessian

    for _ in range(MOST_STEPS):
        lower, upper = np.where(signs > 0, 0, lowest), np.where(signs < 0, 0, highest)
        peak = climb(derivatives, value, theta, lower, upper)
        theta = peak.theta
        crossing = (theta == 0) & (-signs * score > penalty)
        if not crossing.any():
            return peak
        signs[crossing] *= -1
    return peak._replace(converged=False)
