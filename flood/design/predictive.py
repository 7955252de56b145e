"""A fitted model of design floods, and what it says of a site."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from flood.core import Array, InputError, check_level, refuse, require_columns, warn
from flood.core.model import PREDICTION_COLUMNS, Fit, own_rows, report_flags, unflagged
from flood.design.mixture import Mixture
from flood.design.records import Records
from flood.design.surface import Surface
from flood.design.trend import Drift
from flood.design.year_effects import YearEffects
from flood.frequency.records import RETURN_PERIODS, checked_periods
from flood.kriging import KrigingFit
from flood.kriging.features import Features, Points

_NORMAL = 200  # degrees of freedom


@dataclass(frozen=True, eq=False)
class Knowledge:
    """Each site's distribution in its `anchor` year, and the yearly `slope` of its ln flow."""

    mixture: Mixture
    anchor: Array
    slope: Array
    slope_sd: Array


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class DesignFloodsFit:
    """A fitted `flood.DesignFloods` model. Flows are in the unit of the maxima.

    The methods share these arguments. `sites` has the columns that the index model reads, and no
    flows. `year` is a water year, by default the one after `last_year`. `peaks` holds the sites'
    own maxima, as ``station``, ``water_year`` and ``flow``. A site with none is ungauged, even if
    it is one of the fit's gauges.

    Attributes
    ----------
    index_fit : Fit
        The index model, fitted to the medians of the detrended maxima.
    last_year : int
        The last water year of the maxima.
    """

    model: Any
    index_fit: Fit
    last_year: int
    reference_year: float  # to which the maxima were moved
    features: Features
    stations: pd.Index
    effects: YearEffects
    residual_effects: YearEffects  # of the detrended maxima
    drift: Drift
    noises: Array
    ratios: dict[str, Surface]

    def quantiles(
        self,
        sites: pd.DataFrame,
        periods: ArrayLike = RETURN_PERIODS,
        year: int | None = None,
        peaks: pd.DataFrame | None = None,
    ) -> pd.DataFrame:
        """Return the flows that the year's maximum passes with chance 1/T, by site and period T."""
        index = checked_periods(periods)
        logs = self._asked(sites, year, peaks).quantiles(index.to_numpy(float))
        return pd.DataFrame(np.exp(logs), sites.index, index)

    def exceedance(
        self,
        sites: pd.DataFrame,
        flows: ArrayLike,
        year: int | None = None,
        peaks: pd.DataFrame | None = None,
    ) -> Any:
        """Return the chance that the year's maximum passes a flow.

        One flow, or one for each site, gives a Series. A table with a row for each site, such as
        `quantiles` returns, gives a table. So does a list of flows for a single site.
        """
        labelled = isinstance(flows, pd.Series | pd.DataFrame)
        table: Any = flows
        if labelled and table.index.is_unique and sites.index.isin(table.index).all():
            table = table.loc[sites.index]
        try:
            values = np.asarray(table, float)
            single = values.ndim == 0 or values.shape == (len(sites),)
            grid = values.reshape(-1, 1) if single else np.atleast_2d(values)
            grid = np.broadcast_to(grid, (len(sites), grid.shape[1]))
        except (TypeError, ValueError) as error:
            fault = "flows must be a number, one for each site, or a row for each"
            raise InputError(fault) from error
        if not ((grid > 0) & (grid < np.inf)).all():
            raise InputError("every flow must be a finite number above zero")
        chances = self._asked(sites, year, peaks).exceedance(np.log(grid))
        if single:
            return pd.Series(chances[:, 0], sites.index, name="exceedance")
        columns = values if values.ndim == 1 else getattr(table, "columns", None)
        return pd.DataFrame(chances, sites.index, columns)

    def intervals(
        self,
        sites: pd.DataFrame,
        periods: ArrayLike = RETURN_PERIODS,
        year: int | None = None,
        peaks: pd.DataFrame | None = None,
        level: float = 0.95,
    ) -> pd.DataFrame:
        """Return the best ``estimate`` of the river's true T-year flood, and its limits.

        The rows are by site and return period. `quantiles` is what to build to; this shows how
        much of it is doubt, which a longer record would remove.
        """
        check_level(level)
        index = checked_periods(periods)
        limits = self._asked(sites, year, peaks).limits(index.to_numpy(float), level)
        rows = pd.MultiIndex.from_product([sites.index, index])
        return pd.DataFrame(np.exp(limits).reshape(3, -1).T, rows, PREDICTION_COLUMNS)

    def explain(
        self, sites: pd.DataFrame, year: int | None = None, peaks: pd.DataFrame | None = None
    ) -> pd.DataFrame:
        """Return each site's ``qmed`` in the year, ``lcv``, ``lskew`` and ``trend``.

        The trend is the change in ln flow in ten years. Each has a standard error, such as
        ``lcv_sd``; those of QMED and L-CV are of their logarithms.
        """
        known = self.knowledge(sites, peaks)
        now = self.in_year(known, self.checked_year(year))
        columns = {"qmed": np.exp(now.level), "qmed_sd": now.level_sd}
        columns |= {"lcv": np.exp(now.log_lcv), "lcv_sd": now.log_lcv_sd}
        columns |= {"lskew": now.lskew, "lskew_sd": now.lskew_sd}
        columns |= {"trend": 10 * known.slope, "trend_sd": 10 * known.slope_sd}
        return pd.DataFrame(columns, sites.index)

    @property
    def stored(self) -> dict[str, list]:
        """What the searches found, from which `rebuilt` makes this fit again.

        :meta private:
        """
        surfaces = self.ratios | {"trend": self.drift.slopes}
        found = {name: surface.posterior.theta.tolist() for name, surface in surfaces.items()}
        if isinstance(self.index_fit, KrigingFit):
            found["index"] = self.index_fit.stored
        return found | {"years": self.effects.stored.tolist()}

    def checked_year(self, year: Any) -> float:
        """Return the year that is meant, and warn if the trend does not reach it.

        :meta private:
        """
        year = self.last_year + 1 if year is None else year
        if not isinstance(year, int | float | np.number) or not 1000 <= float(year) < 10_000:
            raise InputError(f"year must be a water year such as 2026, not {year!r}")
        first, last = self.drift.years[[0, -1]]
        if not first <= year <= last:
            warn(
                f"the trend is held still at {np.clip(year, first, last):.0f}: the maxima run from "
                f"{first:.0f} to {self.last_year}, and these floods are no climate projection "
                f"for {year:g}"
            )
        return float(year)

    def _placed(self, sites: pd.DataFrame) -> tuple[Points, Array]:
        """Return the sites as points, and the row of the gauge that each is, or -1."""
        points = self.features.points(sites).only(self.features.terms)
        return points, own_rows(self.stations, self.effects.points.km, sites.index, points.km)

    def knowledge(
        self, sites: pd.DataFrame, peaks: pd.DataFrame | None = None, index: Array | None = None
    ) -> Knowledge:
        """Gather what the gauges, and any records of the sites' own, say of the sites.

        `index` may replace what `index_level` gives.

        :meta private:
        """
        level, level_sd, tails = self.index_level(sites) if index is None else index
        points, own = self._placed(sites)
        ratios = np.array([surface.at(points, own) for surface in self.ratios.values()])
        slope, slope_variance = self.drift.at(points, own) * np.exp(np.outer([1, 2], ratios[0, 0]))
        anchor, variance = np.full(len(sites), self.reference_year), level_sd**2
        if peaks is not None:
            rows, records = own_records(sites, peaks)
            years = records.years.clip(*self.drift.years[[0, -1]])
            records = records.less(np.outer(slope[rows], years - self.reference_year))
            measured = records.growth_statistics(self.noises[0])
            noise = np.outer(self.noises, 1 / records.lengths)
            before = ratios[:, 0, rows], ratios[:, 1, rows]
            ratios[:, 0, rows], ratios[:, 1, rows] = blended(*before, measured, noise)
            # A record measures the level of its own years, from which the trend then runs.
            anchor[rows] = records.present @ years / records.lengths
            prior = variance[rows] + (slope_variance * (anchor - self.reference_year) ** 2)[rows]
            lcv = np.exp(ratios[0, 0, rows])
            record = self.residual_effects.corrected(points[rows], own[rows], records, lcv)
            level[rows], variance[rows] = blended(level[rows], prior, *record)
            tails[rows] += records.lengths
        (log_lcv, lskew), sds = ratios[:, 0], np.sqrt(ratios[:, 1])
        level = level + slope * (anchor - self.reference_year)
        mixture = Mixture(level, np.sqrt(variance), tails, log_lcv, sds[0], lskew, sds[1])
        return Knowledge(mixture, anchor, slope, np.sqrt(slope_variance))

    def index_level(self, sites: pd.DataFrame) -> Array:
        """Return rows of ln QMED in the reference year, its error's scale, and its tails.

        :meta private:
        """
        fit, unit = self.index_fit, np.log(self.index_fit.model.log_base or np.e)
        tails = fit.tails if isinstance(fit, KrigingFit) else _NORMAL
        estimate, _, upper = unit * unflagged(fit, sites).to_numpy().T
        scale = (upper - estimate) / special.stdtrit(tails, 0.975)
        return np.array([estimate, scale, np.full(len(sites), tails)])

    def in_year(self, known: Knowledge, year: Any, rows: Any = slice(None)) -> Mixture:
        """Carry some sites to a year, or each to its own, with the doubt that this adds.

        :meta private:
        """
        year, then = np.clip(year, *self.drift.years[[0, -1]]), known.mixture[rows]
        lead = year - known.anchor[rows]
        runs = np.interp(year, self.drift.years, self.drift.runs) * np.exp(2 * then.log_lcv)
        variance = then.level_sd**2 + (known.slope_sd[rows] * lead) ** 2 + runs
        return replace(then, level=then.level + known.slope[rows] * lead, level_sd=variance**0.5)

    def _asked(self, sites: pd.DataFrame, year: Any, peaks: pd.DataFrame | None) -> Mixture:
        require_columns(sites, [])
        year = self.checked_year(year)
        if len(sites) == 0:
            return Mixture(*np.empty((7, 0)))
        known = self.knowledge(sites, peaks)
        report_flags(self.index_fit, sites)
        return self.in_year(known, year)

    def __repr__(self) -> str:
        return f"<DesignFloods fit to {len(self.stations)} stations, up to {self.last_year}>"


def blended(mean: Array, variance: Array, measured: Array, noise: Array) -> tuple[Array, Array]:
    """Weigh a prior and a measurement, which may be NaN, by their inverse variances."""
    weight = np.where(np.isfinite(measured), variance / (variance + noise), 0)
    return mean + weight * np.nan_to_num(measured - mean), variance * (1 - weight)


def own_records(sites: pd.DataFrame, peaks: pd.DataFrame) -> tuple[Array, Records]:
    """Return the rows of the sites that have records, and those records."""
    require_columns(peaks, ["water_year", "flow"])
    if "station" not in peaks and len(sites) == 1:
        peaks = peaks.assign(station=sites.index[0])
    records = Records.of(peaks)
    rows = records.rows_of(sites.index)
    if (rows < 0).all():
        refuse(records.stations, "the peaks are of station %s, which is no site's id")
    return np.flatnonzero(rows >= 0), records.take(rows[rows >= 0])
