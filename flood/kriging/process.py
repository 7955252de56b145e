"""A Gaussian process with a linear mean: its restricted likelihood, and its predictions.

K is the covariance of the observations y, X the regressors, and P the inverse of K with the
regression projected out. Then P y / diag(P) are the leave-one-out errors.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.linalg import lapack

from flood.core.arrays import Array
from flood.core.errors import InputError, warn
from flood.kriging.features import Points
from flood.kriging.kernels import Kernel, Slopes, Trend

# A vague prior on the standardised slopes lets a constant or collinear regressor do no harm.
_SLOPE_PRECISION = 0.01
_TOLERANCE = 1e-4  # of the search, in standard errors
_MOST_STEPS = 300


@dataclass(frozen=True, eq=False)
class Process:
    """Observations `y` at `points`, with known `sampling` variances, and a model of the rest."""

    points: Points
    y: Array
    sampling: Array
    regressors: tuple[str, ...]
    kernels: tuple[Kernel, ...]
    nugget: Trend

    @cached_property
    def priors(self) -> pd.DataFrame:
        """The ``part``, and the prior's ``mean`` and ``sd``, of each hyperparameter."""
        parts: list[Kernel | Trend] = [*self.kernels, self.nugget]
        rows = [(k, *prior) for k, part in enumerate(parts) for prior in part.priors()]
        return pd.DataFrame(rows, columns=["part", "name", "mean", "sd"]).set_index("name")

    def split(self, theta: Array) -> list[Array]:
        """Share the hyperparameters among the kernels and, last, the nugget."""
        return np.split(theta, np.flatnonzero(np.diff(self.priors["part"].to_numpy())) + 1)

    def covariance(self, theta: Array) -> tuple[Array, Slopes]:
        """Return K and its slopes."""
        *thetas, last = self.split(theta)
        parts = [
            kernel.between(own, self.points, self.points)
            for kernel, own in zip(self.kernels, thetas, strict=True)
        ]
        nugget = self.nugget.at(last, self.points) ** 2
        matrix = np.diag(nugget + self.sampling)
        for part, _ in parts:
            matrix += part

        def slopes(weights: Array) -> Array:
            diagonal = 2 * self.nugget.design(self.points) * (np.diag(weights) * nugget)[:, None]
            return np.hstack([*(of_part(weights) for _, of_part in parts), diagonal])

        return matrix, slopes

    def objective(self, theta: Array) -> tuple[float, Array]:
        """Return minus the log of restricted likelihood times prior, and its gradient."""
        matrix, slopes = self.covariance(theta)
        solved = Posterior.solve(self, theta, matrix)
        alpha = solved.projector @ self.y
        _, mean, sd = self.priors.to_numpy().T
        z = (theta - mean) / sd
        log_det = solved.log_det - np.linalg.slogdet(solved.coefficient_covariance)[1]
        gradient = slopes(solved.projector - np.outer(alpha, alpha)).sum(axis=0) / 2 + z / sd
        return (log_det + alpha @ self.y + z @ z) / 2, gradient

    def condition(self, theta: Array) -> tuple["Posterior", Array]:
        """Return the process given y, and the covariance of the hyperparameters.

        That is the inverse of prior precision plus average information (Gilmour et al. 1995).
        """
        matrix, slopes = self.covariance(theta)
        solved = Posterior.solve(self, theta, matrix)
        moved = slopes(np.broadcast_to(solved.projector @ self.y, matrix.shape))
        information = moved.T @ solved.projector @ moved / 2
        return solved, np.linalg.inv(information + np.diag(self.priors["sd"] ** -2))

    def search(self) -> Array:
        """Return the most probable hyperparameters."""
        from scipy.optimize import minimize  # slow to import, and a rebuilt fit has no need of it

        start = self.priors["mean"].to_numpy()
        # In units of standard errors the surface is nearly round, and few steps are needed.
        root = np.linalg.cholesky(self.condition(start)[1])

        def rounded(step: Array) -> tuple[float, Array]:
            value, gradient = self.objective(start + root @ step)
            return value, gradient @ root

        options = {"gtol": _TOLERANCE, "ftol": 0, "maxcor": 60, "maxiter": _MOST_STEPS}
        found = minimize(rounded, 0 * start, jac=True, method="L-BFGS-B", options=options)
        if not np.abs(found.jac).max() < 100 * _TOLERANCE:
            warn(f"the search for kriging's hyperparameters stopped short after {found.nit} steps")
        return start + root @ found.x


@dataclass(frozen=True, eq=False)
class Prediction:
    """For each site: the regression's and each kernel's part, and the weight of each gauge."""

    parts: Array
    variance: Array
    weights: Array
    coefficients: Array


@dataclass(frozen=True, eq=False)
class Posterior:
    """A process at given hyperparameters. `estimator` @ y is generalised least squares."""

    process: Process
    theta: Array
    projector: Array
    estimator: Array
    coefficient_covariance: Array
    log_det: float

    @classmethod
    def solve(cls, process: Process, theta: Array, matrix: Array) -> "Posterior":
        """Factorise the covariance `matrix`."""
        factor, failed = lapack.dpotrf(matrix.T, lower=True)
        if failed:
            raise InputError("the gauges' covariance is singular; look for wild values of qmed")
        lower = lapack.dpotri(factor, lower=True)[0]
        inverse = lower.T + np.tril(lower, -1)
        x = process.points.with_constant(process.regressors)
        weighted = inverse @ x
        prior = np.diag([0] + [_SLOPE_PRECISION] * len(process.regressors))
        covariance = np.linalg.inv(x.T @ weighted + prior)
        estimator = covariance @ weighted.T
        inverse -= weighted @ estimator
        return cls(
            process, theta, inverse, estimator, covariance, 2 * np.log(np.diag(factor)).sum()
        )

    @cached_property
    def trend(self) -> Array:
        """The matrix that takes P y to the linear trend of the first kernel over the gauges.

        A smooth kernel can mimic the regression, so the data settle only their sum. This trend is
        therefore reported as part of the regression, which changes no prediction.
        """
        process, points = self.process, self.process.points
        smooth, _ = process.kernels[0].between(process.split(self.theta)[0], points, points)
        return np.linalg.pinv(points.with_constant(process.regressors)) @ smooth

    def regression(self) -> tuple[Array, Array]:
        """Return the coefficients, `trend` included, and the covariance of their errors."""
        x = self.process.points.with_constant(self.process.regressors)
        estimator = self.estimator + self.trend @ self.projector
        unexplained = self.trend @ (np.linalg.pinv(x) - estimator).T - self.estimator @ self.trend.T
        return estimator @ self.process.y, self.coefficient_covariance + unexplained

    def predict(self, sites: Points, withheld: Array) -> Prediction:
        """Predict new observations, each without the gauges that its row of `withheld` marks."""
        process, projector = self.process, self.projector
        *thetas, last = process.split(self.theta)
        kernels = list(zip(process.kernels, thetas, strict=True))
        parts = [kernel.between(own, sites, process.points)[0] for kernel, own in kernels]
        cross, x = np.sum(parts, axis=0), sites.with_constant(process.regressors)
        weights = cross @ projector + x @ self.estimator
        variance = (
            sum(kernel.sd.at(own, sites) ** 2 for kernel, own in kernels)
            + process.nugget.at(last, sites) ** 2
            + process.sampling.mean()
            - (weights * cross).sum(axis=1)
            + ((x @ self.coefficient_covariance - cross @ self.estimator.T) * x).sum(axis=1)
        )
        alpha = np.tile(projector @ process.y, (len(x), 1))
        beta = np.tile(self.estimator @ process.y, (len(x), 1))
        # Deleting gauges is the same as replacing their flows by what the other gauges predict.
        for site in np.flatnonzero(withheld.any(axis=1)):
            gone = np.flatnonzero(withheld[site])
            lost = np.column_stack([alpha[site, gone], weights[site, gone]])
            misses, shares = np.linalg.solve(projector[np.ix_(gone, gone)], lost).T
            alpha[site] -= misses @ projector[gone]
            beta[site] -= self.estimator[:, gone] @ misses
            weights[site] -= shares @ projector[gone]
            variance[site] += shares @ lost[:, 1]
        parts[0] -= x @ self.trend
        beta += alpha @ self.trend.T
        sums = [(x * beta).sum(axis=1), *((part * alpha).sum(axis=1) for part in parts)]
        return Prediction(np.column_stack(sums), variance, weights, beta)
