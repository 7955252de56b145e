"""Kriging of ln QMED over catchment descriptors and space."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from numbers import Integral

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special
from scipy.linalg import block_diag
from scipy.spatial.distance import cdist

from flood.core.arrays import Array, check_level, numbers
from flood.core.columns import log_qmed
from flood.core.errors import InputError, listed, warn
from flood.core.model import Fit, Model, own_rows
from flood.core.nearest import distance_to_nearest, largest_gap
from flood.kriging.features import KNOWN_DESCRIPTORS, ROLES, Features, Points
from flood.kriging.kernels import Kernel, Trend, exponential, matern
from flood.kriging.process import Evaluation, Posterior, Prediction, Process

TYPICAL_LCV, _TYPICAL_YEARS = 0.2, 40
_FEWEST, _MOST = 10, 5000  # stations; the search holds some twenty dense n × n matrices
_CELLS = 400_000  # site-gauge pairs worked on at once
_FAINT = ("eastward", "northward", "fploc")  # features expected to matter little
_REPORTED = ["similar sd", "local sd", "local km", "regional sd", "regional km", "sigma"]


def sampling_variance(years: ArrayLike, lcv: ArrayLike | None = None) -> Array:
    """Return the variance of ln QMED as measured by the median of a record, 4 L-CV² / years.

    This is the large-sample variance for log-logistic annual maxima.

    Parameters
    ----------
    years : array_like
        The number of annual maxima.
    lcv : array_like, optional
        Their L-CV. Where it is absent or NaN, 0.2 is taken, which is typical of UK rivers.

    Examples
    --------
    >>> round(float(sampling_variance(16)), 4)
    0.01
    """
    count, spread = np.asarray(years, dtype=float), np.asarray(lcv, dtype=float)
    if not np.all(count > 0) or np.any(spread < 0):
        raise InputError("years must be above zero, and lcv must not be negative")
    return 4 * np.where(np.isnan(spread), TYPICAL_LCV, spread) ** 2 / count


def _covariance(features: tuple[str, ...]) -> tuple[tuple[Kernel, ...], Trend]:
    """Return the design of the covariance: its kernels and its nugget."""

    def among(*wanted: str) -> tuple[str, ...]:
        return tuple(name for name in wanted if name in features)

    lengths = {name: 40 if name in _FAINT else 8 for name in features}
    similar = Kernel("similar", matern, Trend("similar sd", 0.4), alike=lengths)
    local = Kernel(
        "local",
        exponential,
        Trend("local sd", 0.15, among("size", "dryness", "soil", "towns")),
        Trend("local km", 20, ("size",), slope_sd=0.5),
        alike=dict.fromkeys(among(*ROLES), 6),
        length_sd=0.7,
    )
    regional = Kernel("regional", exponential, Trend("regional sd", 0.1), Trend("regional km", 150))
    return (similar, local, regional), Trend("sigma", 0.12, among(*ROLES, "dpsbar", "fpext"))


@dataclass(frozen=True)
class Kriging(Model):
    """A Gaussian-process model of ln QMED (m³/s) over catchment descriptors and space.

    A regression on area, rainfall, lakes, soils and towns is corrected by gauges that are similar
    in their descriptors and by gauges that are near. A gauge with a short record counts for less.
    Everything is learnt from the table that is fitted, by restricted likelihood with weak priors.

    Parameters
    ----------
    descriptors : sequence of str, optional
        The columns to use, which must include ``area``. By default, every known descriptor that
        the table has. A gap in any but ``area`` is filled from the others, with a warning.

    Examples
    --------
    >>> import flood
    >>> stations = flood.data.stations("synthetic")
    >>> fit = flood.Kriging(["area", "saar", "farl", "bfihost"]).fit(stations[:100])
    >>> list(fit.explain(stations[100:]))
    ['regression', 'similar', 'nearby', 'estimate', 'sd']
    """

    descriptors: Sequence[str] | None = None

    def __post_init__(self) -> None:
        if self.descriptors is None:
            return
        if isinstance(self.descriptors, str) or not np.iterable(self.descriptors):
            raise InputError(f"descriptors must be a list of names, not {self.descriptors!r}")
        names = list(self.descriptors)
        if unknown := [name for name in names if name not in KNOWN_DESCRIPTORS]:
            known = listed(KNOWN_DESCRIPTORS, len(KNOWN_DESCRIPTORS))
            raise InputError(f"unknown descriptor {listed(unknown)}; choose from {known}")
        if "area" not in names:
            raise InputError("descriptors must include area")
        object.__setattr__(self, "descriptors", tuple(n for n in KNOWN_DESCRIPTORS if n in names))

    def response(self, stations: pd.DataFrame) -> pd.Series:
        """Return the observed ln QMED."""
        return log_qmed(stations)

    def fit(self, stations: pd.DataFrame, hyperparameters: ArrayLike | None = None) -> "KrigingFit":
        """Fit the model to gauged stations.

        Parameters
        ----------
        stations : pandas.DataFrame
            Indexed by id, with ``qmed``, the descriptors, ``centroid_x`` and ``centroid_y`` in
            metres and, if it is known, the record length in ``years``.
        hyperparameters : array_like, optional
            Those of an earlier fit with the same descriptors. They save the search.
        """
        y = self.response(stations).to_numpy()
        if not _FEWEST <= len(y) <= _MOST:
            raise InputError(f"Kriging takes from {_FEWEST} to {_MOST} stations, not {len(y)}")
        features = Features.learn(stations, self.descriptors)
        points = features.points(stations)
        _report_gaps(stations, features.descriptors)
        years = np.full(len(y), _TYPICAL_YEARS)
        if "years" in stations:
            years = numbers(stations, ["years"], positive=["years"])[:, 0]
        process = Process(
            points, y, sampling_variance(years), tuple(features.terms), *_covariance(points.names)
        )
        if hyperparameters is None:
            found = process.search()
        else:
            theta = np.array(hyperparameters, float)
            if theta.shape != (len(process.priors),) or not np.isfinite(theta).all():
                raise InputError(
                    f"these descriptors need {len(process.priors)} finite hyperparameters; "
                    "take them from a fit with the same descriptors, or leave them out"
                )
            found = Evaluation(process, theta)
        uncertainty = np.linalg.inv(found.information)
        return self._assemble(stations.index, features, found.posterior, uncertainty)

    def _assemble(
        self, index: pd.Index, features: Features, posterior: Posterior, uncertainty: Array
    ) -> "KrigingFit":
        process, n = posterior.process, len(index)
        roles = list(process.regressors)
        unscale = np.diag([1, *1 / features.sd[roles]])
        unscale[0, 1:] = -features.mean[roles] / features.sd[roles]
        beta, covariance = posterior.regression()
        alpha = posterior.projector @ process.y
        shown = process.priors.index.get_indexer(_REPORTED)
        sizes = np.exp(posterior.theta[shown])
        # Each hyperparameter counts by the share of its prior variance that the data removed.
        learnt = float(np.sum(1 - np.diag(uncertainty) / process.priors["sd"] ** 2))
        precision = np.diag(posterior.projector)
        tails, scale = _student(alpha / np.sqrt(precision), n - len(beta))
        return KrigingFit(
            model=self,
            index=index,
            names=("Intercept", *features.terms.values(), *_REPORTED),
            values=np.append(unscale @ beta, sizes),
            covariance=block_diag(
                unscale @ covariance @ unscale.T,
                np.outer(sizes, sizes) * uncertainty[np.ix_(shown, shown)],
            ),
            residuals=alpha / precision,
            llf=-(n * np.log(2 * np.pi) + posterior.log_det + process.y @ alpha) / 2,
            parameter_count=len(beta) + learnt,
            features=features,
            posterior=posterior,
            # The hyperparameters suit these gauges better than they will suit a new site.
            optimism=1 + 2 * learnt / n,
            tails=tails,
            scale=scale,
        )


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class KrigingFit(Fit):
    """A fitted `Kriging` model.

    `params` holds the regression's coefficients, then the standard deviation and reach of each
    part of the covariance at an average catchment. `resid` holds leave-one-out errors at fixed
    hyperparameters. `llf` is the normal log-likelihood of ln QMED, and `aic` counts each
    hyperparameter by how far the data, and not its prior, settled it.
    """

    features: Features
    posterior: Posterior
    optimism: float
    tails: float
    scale: float

    @property
    def descriptors(self) -> tuple[str, ...]:
        """The columns that a site must have, beside its centroid."""
        return self.features.descriptors

    @property
    def hyperparameters(self) -> Array:
        """All that the search found. `Kriging.fit` rebuilds this fit from them at once."""
        return self.posterior.theta.copy()

    def multiplier(self, level: float = 0.95) -> float:
        """Return the half-width of an interval in standard deviations.

        It comes from a Student-t curve fitted to the gauges' standardised leave-one-out errors.
        """
        check_level(level)
        return float(self.scale * special.stdtrit(self.tails, 0.5 + level / 2))

    def explain(self, sites: pd.DataFrame, withhold_km: float = 0) -> pd.DataFrame:
        """Split each estimate of ln QMED into what the regression says and what the gauges add.

        Parameters
        ----------
        sites : pandas.DataFrame
            Descriptors and centroids.
        withhold_km : float
            Do without the gauges whose centroids are nearer than this to the site's.

        Returns
        -------
        pandas.DataFrame
            ``regression``; what ``similar`` and ``nearby`` gauges add to it; their sum, the
            ``estimate``; and its ``sd``, which allows for the noise in a typical gauged QMED.
        """
        blocks = [(p.parts, p.variance) for _, p in self._predictions(sites, withhold_km)]
        parts, variance = (np.concatenate(column) for column in zip(*blocks, strict=True))
        slopes = self.posterior.regression()[0][1:]
        variance = self.optimism * variance + self.features.gap_variance(sites, slopes)
        regression, similar, local, regional = parts.T
        table = {"regression": regression, "similar": similar, "nearby": local + regional}
        return pd.DataFrame(table, sites.index).assign(estimate=parts.sum(axis=1), sd=variance**0.5)

    def gauges(self, sites: pd.DataFrame, count: int = 8) -> pd.DataFrame:
        """List the `count` gauges that count most in each site's estimate, the greatest first.

        Returns
        -------
        pandas.DataFrame
            ``site``, ``station``, ``km`` between centroids, ``weight`` and ``adjustment``. The
            estimate is a weighted sum of every gauge's ln QMED. The weights add up to one, and some
            are negative. The adjustment is the weight times the gauge's excess over the regression.
        """
        if not isinstance(count, Integral) or count < 1:
            raise InputError(f"count must be a whole number from one, not {count!r}")
        process, count = self.posterior.process, min(count, self.nobs)
        x = process.points.with_constant(process.regressors)
        tables = []
        for points, predicted in self._predictions(sites, 0):
            rows = np.argsort(-np.abs(predicted.weights), axis=1, kind="stable")[:, :count]
            columns = {
                "km": cdist(points.km, process.points.km),
                "weight": predicted.weights,
                "adjustment": predicted.weights * (process.y - predicted.coefficients @ x.T),
            }
            chosen = {k: np.take_along_axis(v, rows, axis=1).ravel() for k, v in columns.items()}
            tables.append(pd.DataFrame({"station": self.index[rows.ravel()], **chosen}))
        table = pd.concat(tables, ignore_index=True)
        table.insert(0, "site", sites.index.repeat(count))
        return table

    def _predictions(self, sites: pd.DataFrame, km: float) -> Iterator[tuple[Points, Prediction]]:
        """Predict a block of sites at a time, so that memory does not grow with their number."""
        if not km >= 0:
            raise InputError(f"withhold_km must be zero or more, not {km!r}")
        points, gauges = self.features.points(sites), self.posterior.process.points
        _report_gaps(sites, self.descriptors)
        own = own_rows(self.index, gauges.km, sites.index, points.km)
        size = _CELLS // self.nobs
        for start in range(0, max(len(sites), 1), size):
            rows = slice(start, start + size)
            withheld = own[rows, None] == np.arange(self.nobs)
            if km:
                withheld |= cdist(points.km[rows], gauges.km) < km
                if (alone := withheld.all(axis=1)).any():
                    raise InputError(
                        f"{km} km leaves site {listed(sites.index[rows][alone])} no gauge"
                    )
            yield points[rows], self.posterior.predict(points[rows], withheld)

    def _predict(self, sites: pd.DataFrame, level: float) -> Array:
        estimate, sd = self.explain(sites)[["estimate", "sd"]].to_numpy().T
        return estimate[:, None] + np.outer(self.multiplier(level) * sd, [0, -1, 1])

    def _flags(self, sites: pd.DataFrame) -> dict[str, Array]:
        points, gauges = self.features.points(sites), self.posterior.process.points
        return {
            "extrapolated": self.features.unlike(points, gauges),
            "remote": distance_to_nearest(gauges.km, points.km) > largest_gap(gauges.km),
        }

    def _notes(self) -> list[str]:
        return [
            "",
            f"Descriptors: {', '.join(self.descriptors)}",
            f"Leave-one-out RMSE {np.sqrt(np.mean(self.residuals**2)):.4f}, hyperparameters fixed",
            f"95% limits are ±{self.multiplier():.2f} sd (Student t, {self.tails:.0f} df)",
        ]


def _report_gaps(sites: pd.DataFrame, descriptors: tuple[str, ...]) -> None:
    gaps = zip(descriptors, sites[list(descriptors)].isna().to_numpy().T, strict=True)
    where = [f"{name} at {listed(sites.index[gap])}" for name, gap in gaps if gap.any()]
    if where:
        warn(f"filled gaps from the other descriptors: {'; '.join(where)}")


def _student(z: Array, most: int) -> tuple[float, float]:
    """Return the degrees of freedom, up to `most`, and scale of the likeliest Student-t curve."""
    df = np.minimum([3, 4, 5, 6, 8, 10, 15, 25, 50, 200], most)[:, None]
    variance = np.ones(df.shape)
    for _ in range(60):  # EM, with ten imagined errors of unit size to steady a small table
        shrunk = (df + 1) * z**2 / (df + z**2 / variance)
        variance = (shrunk.sum(axis=1, keepdims=True) + 10) / (len(z) + 10)
    density = -special.betaln(0.5, df / 2) - np.log(df * variance) / 2
    best = np.argmax((density - (df + 1) / 2 * np.log1p(z**2 / (df * variance))).sum(axis=1))
    return float(df[best, 0]), float(np.sqrt(variance[best, 0]))
