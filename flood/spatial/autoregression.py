"""Spatial error and spatial lag models."""

from dataclasses import dataclass, fields, replace
from functools import partial
from itertools import chain
from typing import Any, ClassVar

import numpy as np
import pandas as pd
from scipy import sparse
from scipy.sparse.linalg import spsolve

from flood.core import CENTROIDS, Array, check_choice, run_all, warn, warn_of
from flood.core.formulas import Design, FormulaModel, build_design
from flood.spatial.autoregression_fit import SpatialFit
from flood.spatial.innovations.families import FAMILIES
from flood.spatial.likelihood import FEW_STATIONS, Likelihood, Solution
from flood.spatial.logdet import Factorised, Spectral, spatial_filter, squared_norm
from flood.spatial.normal_refits import normal_refits
from flood.spatial.weights import Weights, needed_columns, weights_among


@dataclass(frozen=True, repr=False)
class Autoregression(FormulaModel):
    """What the error and lag models share. A subclass may replace `_solve`."""

    neighbours: Any = "contiguity"
    coords: tuple[str, ...] = CENTROIDS
    errors: str = "normal"

    _parameter: ClassVar[str]
    _selects: ClassVar[bool] = False

    def __post_init__(self) -> None:
        needed_columns(self.neighbours, self.coords)
        check_choice("errors", self.errors, FAMILIES)

    def __repr__(self) -> str:
        ordered = sorted(fields(self), key=lambda field: field.kw_only is True)
        shown = {field.name: repr(getattr(self, field.name)) for field in ordered}
        if not needed_columns(self.neighbours, self.coords):
            shown["neighbours"] = f"<{type(self.neighbours).__name__}>"
        return f"{type(self).__name__}({', '.join(f'{k}={v}' for k, v in shown.items())})"

    def fit(self, stations: pd.DataFrame) -> SpatialFit:
        """Fit the model to a table of gauged stations, indexed by station id."""
        design, weights, likelihood = self._prepare(stations)
        solved = likelihood
        n, dense = len(design.y), isinstance(likelihood.logdet, Spectral)
        if self.errors == "normal" and dense and n > 400 and weights.matrix.nnz < 20 * n:
            # The few steps of one normal fit do not repay a decomposition, unless λ is below -1.
            factorised = replace(likelihood, logdet=Factorised(weights.matrix))
            solved = factorised if factorised.normal_peak.theta[-2] > -0.9 else likelihood
        solution = self._solve(solved)
        solution = self._expected(solved, solution, weights, np.ones(len(solution.theta), bool))
        return SpatialFit(**self._fit_fields(design, weights, likelihood, solution))

    @property
    def _error_names(self) -> list[str]:
        return [self._parameter, "sigma", *filter(None, [FAMILIES[self.errors].shape_name])]

    def _design(self, stations: pd.DataFrame) -> Design:
        positions = needed_columns(self.neighbours, self.coords)
        return build_design(self.formula, stations, self.missing, positions, len(self._error_names))

    def _prepare(self, stations: pd.DataFrame) -> tuple[Design, Weights, Likelihood]:
        design = self._design(stations)  # first, so that dropped rows are nobody's neighbours
        weights = weights_among(stations, design.index, self.neighbours, self.coords)
        return design, weights, self._likelihood(design, weights)

    def _lagged(self, rows: sparse.csr_array, y: Array, x: Array) -> tuple[Array, Array]:
        """Return wy and wx for some rows of weights."""
        wx = rows @ x
        return rows @ y, wx if self._parameter == "lambda" else np.zeros_like(wx)

    def _likelihood(self, design: Design, weights: Weights) -> Likelihood:
        wy, wx = self._lagged(weights.matrix, design.y, design.x)
        x, wx = np.asfortranarray(design.x), np.asfortranarray(wx)  # a term at a time is quicker
        return Likelihood(design.y, x, wy, wx, weights._logdet, FAMILIES[self.errors])

    def _solve(self, likelihood: Likelihood) -> Solution:
        """Estimate θ. Leave-one-out calls this afresh for every station."""
        return likelihood.solution(likelihood.maximise())

    def _expected(
        self, likelihood: Likelihood, solution: Solution, weights: Weights, kept: Array
    ) -> Solution:
        """With normal errors, take the covariance of the `kept` θ from the expected information."""
        if self.errors != "normal" or solution.boundary:
            return solution
        smaller = likelihood.columns(kept[: likelihood.x.shape[1]])
        information = normal_information(smaller, solution.theta[kept], weights.matrix)
        covariance = np.zeros_like(solution.covariance)
        covariance[np.ix_(kept, kept)] = np.linalg.inv(information)
        return solution._replace(covariance=covariance)

    def _fit_fields(
        self, design: Design, weights: Weights, likelihood: Likelihood, solution: Solution
    ) -> dict[str, Any]:
        """Report a solution's caveats, and return the arguments of its `SpatialFit`."""
        if not solution.converged:
            warn("the likelihood's maximiser did not converge; treat the estimates as rough")
        if solution.boundary:
            warn(f"boundary fit: {solution.boundary}")
        return {
            "model": self,
            "design": design,
            "index": design.index,
            "weights": weights,
            "likelihood": likelihood,
            "names": (*design.names, *self._error_names),
            "values": solution.theta,
            "covariance": solution.covariance,
            "residuals": likelihood.innovations(solution.theta),
            "llf": solution.llf,
            "parameter_count": len(solution.theta),
            "converged": solution.converged,
            "boundary": solution.boundary is not None,
        }

    def _fit_fold(self, stations: pd.DataFrame, keep: Array) -> SpatialFit:
        if not needed_columns(self.neighbours, self.coords):
            weights_among(stations, stations.index, self.neighbours, self.coords)._placed()
        return self.fit(stations[keep])

    def _leave_one_out(self, stations: pd.DataFrame, level: float, jobs: int) -> Array:
        design, weights, whole = self._prepare(stations)
        weights._logdet.without(0)  # decompose once here, and not again in every worker
        rows = np.full((len(design.y), 3), np.nan)
        plain = self.errors == "normal" and not self._selects
        if plain and isinstance(whole.logdet, Spectral) and len(rows) >= FEW_STATIONS:
            rows = normal_refits(whole, weights.matrix, level)
        if not len(left := np.flatnonzero(np.isnan(rows[:, 1]))):
            return rows
        work = partial(self._predict_left_out, design, weights, whole, level)
        done = run_all(work, np.array_split(left, min(len(left), 12)), jobs, "refits")
        rows[left], converged, boundary = map(np.array, zip(*chain(*done), strict=True))
        warn_of(design.index[left[~converged]], "the refit without station %s did not converge")
        warn_of(design.index[left[boundary]], "the refit without station %s is a boundary fit")
        return rows

    def _predict_left_out(
        self, design: Design, weights: Weights, whole: Likelihood, level: float, batch: Array
    ) -> list[tuple[Array, bool, bool]]:
        """Follow Table 6 of Muhammad and Lu (2020), without restandardising the other rows."""
        results, leverage = [], (np.linalg.qr(design.x).Q ** 2).sum(axis=1)
        for j in batch:
            keep = np.arange(len(design.y)) != j
            if leverage[j] > 0.99:  # only such a station can be the sole support of a term
                design.rows(keep)
            wy, wx = self._lagged(weights.matrix, design.y * keep, design.x * keep[:, None])
            y, x, wy, wx = (part.T.compress(keep, -1).T for part in (whole.y, whole.x, wy, wx))
            fold = Likelihood(y, x, wy, wx, weights._logdet.without(j), whole.errors)
            solution = self._solve(fold)
            site = design.x[j, None], whole.wy[j, None], whole.wx[j, None]
            row = fold.predict(solution.theta, solution.covariance, site, level)[0]
            results.append((row, solution.converged, solution.boundary is not None))
        return results


class SpatialError(Autoregression):
    """Regression whose errors lean on their neighbours' (Muhammad and Lu 2020, equation 11).

    The model is y = Xβ + u, with u = λWu + σe, fitted by maximum likelihood. Standard errors come
    from the expected information for normal errors, and otherwise from the observed information.
    Large networks are handled with sparse matrices throughout.

    Parameters
    ----------
    formula : str
        For instance `flood.FEH_FORMULA`.
    neighbours : str, int, DistanceBand, Weights, sparse matrix or libpysal weights
        As for `flood.spatial_weights`. With a ready-made matrix the fit cannot `predict`.
    coords : pair of str
        The columns that hold positions, by default the catchment centroids.
    errors : {"normal", "skew-normal", "generalised-error", "student-t"}
        The distribution of e, which has mean zero and variance one. Skew-normal errors (Muhammad
        2018, equation 3.17) add ``alpha``, which is positive for a long right tail. The other
        two are heavy-tailed: they add ``power`` (1 to 10; 2 is normal) and ``nu`` (2.1 to 500).
    missing : {"raise", "drop"}
        Refuse incomplete rows, or leave them out with a warning that names them.

    Examples
    --------
    >>> import flood
    >>> fit = flood.SpatialError(flood.FEH_FORMULA).fit(flood.data.stations("synthetic"))
    >>> list(fit.params.index[-2:])
    ['lambda', 'sigma']
    """

    _parameter = "lambda"


class SpatialLag(Autoregression):
    """Regression on the neighbours' responses (Muhammad and Lu 2020, equation 12).

    The model is y = ρWy + Xβ + σe, fitted by maximum likelihood. It takes the same arguments as
    `flood.SpatialError`.
    """

    _parameter = "rho"


def normal_information(likelihood: Likelihood, theta: Array, w: sparse.csr_array) -> Array:
    """Return Fisher's information for (β, λ, σ) under normal errors (Anselin 1988)."""
    beta, lam, sigma, _ = likelihood.split(theta)
    n, p = likelihood.x.shape
    _, slope, curve = likelihood.logdet.derivatives(lam)
    # The expected value of wy - wx β, which only the lag model has.
    drift = np.zeros(n)
    if not likelihood.wx.any():
        drift = w @ spsolve(spatial_filter(w, lam), likelihood.x @ beta)
    moves = np.column_stack([likelihood.x - lam * likelihood.wx, drift, np.zeros(n)]) / sigma
    information = moves.T @ moves
    information[p:, p:] += [
        [squared_norm(w, lam) - curve, -2 * slope / sigma],
        [-2 * slope / sigma, 2 * n / sigma**2],
    ]
    return information
