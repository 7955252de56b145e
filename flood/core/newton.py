"""Newton's method within bounds, for small problems with exact derivatives."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dposv

from flood.core.arrays import Array

# Twice the gain that is still expected. One more full step from here leaves about its square.
TOLERANCE = 1e-8
MOST_STEPS = 200
_STEP_LENGTHS = 0.5 ** np.arange(50)


class Peak(NamedTuple):
    """Where a climb ended."""

    theta: Array
    value: float
    hessian: Array
    converged: bool


def ascent_step(gradient: Array, hessian: Array) -> Array:
    """Return Newton's step, with any upward curvature reversed so that it always climbs."""
    _, step, failed = dposv(-hessian, gradient)
    if not failed:
        return step
    scale = np.sqrt(np.abs(np.diag(hessian)))
    scale[scale == 0] = 1
    curvature, directions = np.linalg.eigh(hessian / scale / scale[:, None])
    along = directions.T @ (gradient / scale) / np.maximum(np.abs(curvature), 1e-8)
    return directions @ along / scale


def _bounded_step(gradient: Array, hessian: Array, at_lower: Array, at_upper: Array) -> Array:
    """Return the step in those parameters that no bound holds back."""
    if not (at_lower.any() or at_upper.any()):
        return ascent_step(gradient, hessian)
    free = ~(at_lower & (gradient <= 0) | at_upper & (gradient >= 0))
    while True:
        step = np.zeros_like(gradient)
        if free.any():
            step[free] = ascent_step(gradient[free], hessian[free][:, free])
        blocked = at_lower & (step < 0) | at_upper & (step > 0)
        if not blocked.any():
            return step
        free &= ~blocked


def climb(
    derivatives: Callable[[Array], tuple[float, Array, Array]],
    value_of: Callable[[Array], float],
    theta: Array,
    lower: Array,
    upper: Array,
    rival: float = -np.inf,
) -> Peak:
    """Maximise from `theta`. Equal bounds hold a parameter fixed.

    A climb that has levelled off far below `rival`, the height of a known peak, is given up.
    """
    theta = np.clip(theta, lower, upper)
    for _ in range(MOST_STEPS):
        value, gradient, hessian = derivatives(theta)
        step = _bounded_step(gradient, hessian, theta <= lower, theta >= upper)
        gain = gradient @ step
        if gain < 0.01 and value + 1 < rival and not dposv(-hessian, gradient)[2]:
            return Peak(theta, value, hessian, False)
        if gain < TOLERANCE:
            last = (theta + step).clip(lower, upper)
            last_value = value_of(last)
            # Where the peak is flat the last step can be long, and wrong.
            if last_value > value - TOLERANCE:
                theta, value = last, last_value
            return Peak(theta, value, hessian, True)
        for length in _STEP_LENGTHS:
            trial = (theta + length * step).clip(lower, upper)
            if value_of(trial) > value + 1e-4 * length * gain - 1e-14 * abs(value):
                break
        else:
            break
        theta = trial
    return Peak(theta, value_of(theta), hessian, False)
