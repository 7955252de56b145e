"""Covariances between catchments, and their derivatives."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.spatial.distance import cdist

from flood.core.arrays import Array
from flood.kriging.features import Points

# A hyperparameter's name, and the mean and standard deviation of its normal prior.
Prior = tuple[str, float, float]
# Given W, the sums over j of W[i, j] dK[i, j]/dθ: a row for each i and a column for each θ.
Slopes = Callable[[Array], Array]

_LIMIT = 4.0  # in standard deviations; beyond it an exponential trend would run away


def exponential(squared: Array) -> tuple[Array, Array]:
    """Return exp(-r), and the derivative of its logarithm in r²."""
    r = np.sqrt(squared)
    return np.exp(-r), -0.5 / (r + 1e-6)  # at r = 0 the slope only ever multiplies a zero


def matern(squared: Array) -> tuple[Array, Array]:
    """Return the Matérn 3/2 correlation (1 + r) exp(-r), and the derivative of its log in r²."""
    r = np.sqrt(squared)
    return (1 + r) * np.exp(-r), -0.5 / (1 + r)


@dataclass(frozen=True)
class Trend:
    """A positive quantity whose logarithm is linear in features, with a prior guess at its size."""

    name: str
    guess: float
    features: tuple[str, ...] = ()
    slope_sd: float = 0.3

    def priors(self) -> Iterator[Prior]:
        """List its logarithm at the average catchment, then its slopes."""
        yield self.name, np.log(self.guess), 1.0
        yield from ((f"{self.name} by {name}", 0.0, self.slope_sd) for name in self.features)

    def design(self, points: Points) -> Array:
        """Return the derivatives of its logarithm at each point."""
        return points.with_constant(self.features, _LIMIT)

    def at(self, theta: Array, points: Points) -> Array:
        """Return its value at each point, reading its hyperparameters from the start of `theta`."""
        return np.exp(self.design(points) @ theta[: 1 + len(self.features)])


@dataclass(frozen=True)
class Kernel:
    """One part of the covariance: a_i a_j · 2 s_i s_j / (s_i² + s_j²) · shape(r).

    Here a is the `sd`, s the `reach` in km, and r² = 2 d² / (s_i² + s_j²) + Σ (Δz_k / l_k)², with d
    the distance between centroids and Δz_k the difference in a feature of `alike`. The middle
    factor keeps the whole positive definite as the reach varies (Paciorek and Schervish 2006).
    With no `reach`, space plays no part. `alike` maps features to the prior guesses at their l_k.
    """

    name: str
    shape: Callable[[Array], tuple[Array, Array]]
    sd: Trend
    reach: Trend | None = None
    alike: Mapping[str, float] = field(default_factory=dict)
    length_sd: float = 1.0

    def priors(self) -> Iterator[Prior]:
        """List the hyperparameters, in the order in which `between` reads them."""
        yield from self.sd.priors()
        for name, length in self.alike.items():
            yield f"{self.name} length of {name}", np.log(length), self.length_sd
        if self.reach:
            yield from self.reach.priors()

    def between(self, theta: Array, a: Points, b: Points) -> tuple[Array, Slopes]:
        """Return the covariance of two sets of points, and its slopes if they are the same set."""
        _, lengths, rest = np.split(theta, np.cumsum([1 + len(self.sd.features), len(self.alike)]))
        u, v = (points.take(self.alike) / np.exp(lengths) for points in (a, b))
        squared = cdist(u, v, "sqeuclidean")
        scale = np.outer(self.sd.at(theta, a), self.sd.at(theta, b))
        if self.reach:
            s, t = self.reach.at(rest, a)[:, None], self.reach.at(rest, b)
            narrowness = 2 / (s**2 + t**2)
            apart = cdist(a.km, b.km, "sqeuclidean") * narrowness
            squared += apart
            scale *= s * t * narrowness
        matrix, decay = self.shape(squared)
        matrix *= scale

        def slopes(weights: Array) -> Array:
            weighted = weights * matrix
            decayed = weighted * decay
            columns = [
                _both_ends(weighted, self.sd.design(a)),
                4 * u * (decayed @ u) - 2 * _both_ends(decayed, u**2),
            ]
            if self.reach:
                z, pull = self.reach.design(a), (weighted + decayed * apart) * narrowness
                columns.append(_both_ends(weighted, z) - _both_ends(pull, z * s**2))
            return np.hstack(columns)

        return matrix, slopes


def _both_ends(matrix: Array, z: Array) -> Array:
    """Return the sums over j of matrix[i, j] (z[i] + z[j])."""
    return z * matrix.sum(axis=1, keepdims=True) + matrix @ z
