"""The likelihood of a spatial autoregression (Muhammad 2018, equation 3.17)."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from flood.core.arrays import Array
from flood.core.newton import Peak, climb
from flood.spatial.innovations.families import FAMILIES
from flood.spatial.innovations.normal import Innovations
from flood.spatial.logdet import LogDeterminant

_MARGIN = 1e-6  # keeps λ off the ends of its range, where I - λW may be singular
# A peak no higher than this above the normal fit is too flat to place: rounding would decide it.
_NO_GAIN = 1e-6


class Solution(NamedTuple):
    """Estimates, with anything that their user must be told."""

    theta: Array
    llf: float
    covariance: Array
    converged: bool = True
    boundary: str | None = None


@dataclass(frozen=True, eq=False)
class Likelihood:
    """ℓ(θ) for θ = (β, λ, σ, shape), where σe = (y - λ wy) - (x - λ wx)β.

    The error model has wx = Wx. The lag model is the case wx = 0, with ρ in the place of λ.
    """

    y: Array
    x: Array
    wy: Array
    wx: Array
    logdet: LogDeterminant
    errors: Innovations

    def split(self, theta: Array) -> tuple[Array, float, float, float]:
        """Return β, λ, σ and the shape, which is zero for a family that has none."""
        p = self.x.shape[1]
        lam, sigma, *shape = theta[p:].tolist()
        return theta[:p], lam, sigma, shape[0] if shape else 0.0

    def columns(self, keep: Array) -> "Likelihood":
        """Return the likelihood of a model with only some of the regressors."""
        return replace(self, x=self.x[:, keep], wx=self.wx[:, keep])

    def innovations(self, theta: Array) -> Array:
        """Return σe, what is left once the regression and the neighbours are accounted for."""
        beta, lam, _, _ = self.split(theta)
        return self.y - self.x @ beta - lam * (self.wy - self.wx @ beta)

    def value(self, theta: Array) -> float:
        """Return the log-likelihood."""
        _, lam, sigma, shape = self.split(theta)
        if sigma <= 0:
            return -np.inf
        density = self.errors.logpdf(self.innovations(theta) / sigma, shape).sum()
        return float(density - len(self.y) * np.log(sigma) + self.logdet(lam))

    def derivatives(self, theta: Array) -> tuple[float, Array, Array]:
        """Return the log-likelihood, the score and the Hessian."""
        beta, lam, sigma, shape = self.split(theta)
        n, p = self.x.shape
        e = self.innovations(theta) / sigma
        log_density = self.errors.derivatives(e, shape)
        # How each e moves with β, λ and σ.
        moves = np.column_stack([self.x - lam * self.wx, self.wy - self.wx @ beta, e]) / -sigma
        score, hessian = np.zeros(p + 3), np.zeros((p + 3, p + 3))
        score[:-1] = log_density.e @ moves
        score[-1] = log_density.a.sum()

        # Fill the upper triangle with the terms from the second derivatives of e, then mirror it.
        hessian[:p, p] = log_density.e @ self.wx / sigma
        hessian[:-1, p + 1] = -score[:-1] / sigma
        hessian[:-1, -1] = log_density.ea @ moves
        hessian += hessian.T
        hessian[:-1, :-1] += moves.T @ (moves * log_density.ee[:, None])
        hessian[-1, -1] = log_density.aa.sum()

        jacobian, slope, curve = self.logdet.derivatives(lam)
        score[p] += slope
        score[p + 1] -= n / sigma
        hessian[p, p] += curve
        hessian[p + 1, p + 1] += n / sigma**2
        k = len(theta)
        value = log_density.value.sum() - n * np.log(sigma) + jacobian
        return float(value), score[:k], hessian[:k, :k]

    def bounds(self) -> tuple[Array, Array]:
        """Return the lowest and highest θ. `value` itself keeps σ above zero."""
        low, high = self.logdet.bounds
        free = [(-np.inf, np.inf)]
        limits = free * self.x.shape[1] + [(low + _MARGIN, high - _MARGIN)] + free
        lower, upper = np.array(limits + [self.errors.bounds] * bool(self.errors.shape_name)).T
        return lower, upper

    def stages(self) -> list["Likelihood"]:
        """Return smooth stand-ins to climb in turn, if the errors' density has a corner."""
        return [replace(self, errors=errors) for errors in self.errors.rounded(len(self.y))]

    def climb(
        self, theta: Array, fixed: Array | list[int] | None = None, rival: float = -np.inf
    ) -> Peak:
        """Maximise from `theta`, holding the entries that `fixed` picks out."""
        if stages := self.stages():
            for stage in stages:
                peak = stage.climb(theta, fixed)
                theta = peak.theta
            # At a corner the curvature in β and λ is all or nothing, so take it from the roundest.
            hessian = stages[0].derivatives(theta)[2]
            hessian[-2:, -2:] = peak.hessian[-2:, -2:]
            return Peak(theta, self.value(theta), hessian, peak.converged)
        lower, upper = self.bounds()
        if fixed is not None:
            lower[fixed] = upper[fixed] = theta[fixed]
        return climb(self.derivatives, self.value, theta, lower, upper, rival)

    def normal_peak(self) -> Peak:
        """Fit with normal errors, starting from least squares after one step in λ."""
        n = len(self.y)
        beta = np.linalg.lstsq(self.x, self.y)[0]
        u, wu = self.y - self.x @ beta, self.wy - self.wx @ beta
        curvature = wu @ wu - u @ u / n * self.logdet.derivatives(0.0)[2]
        lam = min(max(u @ wu / curvature, -0.9), 0.9) if curvature > 0 else 0.0
        y, x = self.y - lam * self.wy, self.x - lam * self.wx
        beta = np.linalg.lstsq(x, y)[0]
        start = np.append(beta, [lam, np.linalg.norm(y - x @ beta) / n**0.5])
        return replace(self, errors=FAMILIES["normal"]).climb(start)

    def maximise(self) -> Peak:
        """Fit with normal errors, then free the shape from each start (Algorithm 1)."""
        normal = self.normal_peak()
        if self.errors.shape_name is None:
            return normal
        starts = self.errors.starts(self.innovations(normal.theta) / normal.theta[-1])
        best = self.climb(np.append(normal.theta, starts[0]))
        for shape in starts[1:]:
            peak = self.climb(np.append(normal.theta, shape), rival=best.value)
            best = max(best, peak, key=lambda peak: peak.value)
        if best.value < normal.value + _NO_GAIN:
            nested = self.climb(np.append(normal.theta, self.errors.normal_shape), [-1])
            if nested.value > best.value - _NO_GAIN:
                return nested
        return best

    def solution(self, peak: Peak) -> Solution:
        """Add the inverse observed information to a peak, and say if it is on a boundary."""
        theta, p = peak.theta, self.x.shape[1]
        lower, upper = self.bounds()
        pinned = (theta <= lower) | (theta >= upper)
        boundary = self.errors.misfit(self.innovations(theta))
        if pinned.any():
            name = "the spatial parameter" if pinned[p] else self.errors.shape_name
            boundary = f"{name} is at the boundary of its range, so it has no standard error"
        covariance = np.diag(np.where(pinned, np.nan, 0.0))
        if self.errors.shape_name and not pinned.any():
            flat = abs(peak.hessian[-1, -1]) < 1e-9 or np.linalg.slogdet(-peak.hessian)[0] <= 0
            if flat:  # as at α = 0, where the information is singular
                pinned[-1], covariance[-1, -1] = True, np.inf
        free = np.ix_(~pinned, ~pinned)
        covariance[free] = np.linalg.inv(-peak.hessian[free])
        return Solution(theta, peak.value, covariance, peak.converged, boundary)
