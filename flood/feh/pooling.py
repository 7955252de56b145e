"""The Flood Estimation Handbook's pooling groups: growth curves borrowed from similar rivers."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from pandas.api.types import is_list_like

from flood.core.arrays import Array, numbers, require_columns, require_unique_ids
from flood.core.errors import InputError, listed, warn
from flood.core.model import own_rows
from flood.feh import homogeneity
from flood.feh.editions import EDITIONS
from flood.feh.pooling_error import ErrorTrend, PoolingError
from flood.feh.similarity import member_weights, positions
from flood.feh.towns import urban_extent, urbanised
from flood.frequency import kappa
from flood.frequency.growth import growth_curve, growth_factors, possible_ratios
from flood.frequency.records import RETURN_PERIODS, checked_periods

RURAL = 0.03  # the most urban extent that a member may have
_RECORD = ["years", "lcv", "lskew"]


def _records(table: pd.DataFrame) -> Array:
    values = numbers(table, _RECORD)
    years, lcv, lskew = values.T
    if (bad := (years < 4) | ~possible_ratios(lcv, lskew)).any():
        raise InputError(
            f"station {listed(table.index[bad])} has under 4 years of record, or an impossible "
            "lcv or lskew; correct it or leave it out"
        )
    return values


@dataclass(frozen=True, eq=False, repr=False)
class PoolingGroup:
    """One site's pooling group, from `Pooling.group`.

    Attributes
    ----------
    members : pandas.DataFrame
        The stations, most similar first: ``distance``, ``years``, ``lcv`` and ``lskew`` as they
        were recorded, the weights ``weight_lcv`` and ``weight_lskew``, and ``name`` and ``lkurt``
        if the station table has them. To edit it, pass `add` or `drop` to `Pooling.group`.
    lcv, lskew : float
        The pooled ratios, after any urban adjustment.
    distribution : str
        The family of the growth curve.
    """

    members: pd.DataFrame
    lcv: float
    lskew: float
    distribution: str

    def growth(self, periods: ArrayLike = RETURN_PERIODS) -> pd.Series:
        """Return the growth factors x_T by return period. Q_T is QMED times x_T."""
        return growth_curve(self.lcv, self.lskew, periods, self.distribution)

    def discordancy(self) -> pd.DataFrame:
        """Return each member's ``discordancy`` D, and whether it is ``discordant``.

        D measures how far a member's three L-moment ratios lie from the rest, and averages one.
        Its critical value is 3 for fifteen or more members (Hosking and Wallis 1997, section 3.2).
        """
        d, critical = homogeneity.discordancy(numbers(self.members, ["lcv", "lskew", "lkurt"]))
        return pd.DataFrame({"discordancy": d, "discordant": d > critical}, self.members.index)

    def heterogeneity(self, replicates: int = 500, seed: int = 0) -> homogeneity.Heterogeneity:
        """Compare the members' spread with that of simulated groups that share one curve."""
        values = numbers(self.members, [*_RECORD, "lkurt"])
        return homogeneity.heterogeneity(values[:, 0], values[:, 1:], replicates, seed)

    def __repr__(self) -> str:
        size = f"{len(self.members)} stations and {self.members['years'].sum():g} years"
        return f"<Pooling group of {size}: L-CV {self.lcv:.3f}, L-skewness {self.lskew:.3f}>"


class Pooling:
    """Pooled growth curves from a network of gauges, by the FEH statistical method.

    A group takes the most similar rural gauges until it holds enough years. A site is never its
    own member unless ``gauged=True``: a gauge with its id, or its very descriptors, is passed over.

    Parameters
    ----------
    stations : pandas.DataFrame
        ``years``, ``lcv``, ``lskew``, a boolean ``pooling`` that marks the gauges fit for it, and
        the edition's descriptors. The 2008 edition reads ``area``, ``saar``, ``farl``, ``fpext``
        and ``urbext2000``. The 2025 edition reads ``area``, ``saar9120``, ``farl2015``, ``fpext``,
        ``bfihost19scaled`` and ``urbext2015``. Sites need the same descriptors.
    edition : {2008, 2025}
        The distance and the weights. The 2025 coefficients are those of the R package UKFE 2.0.
    distribution : {"GLO", "GEV"}
        The family of the growth curve.
    urban : bool
        Adjust the curve for the site's urban extent.
    years : int, optional
        The station-years that a group must reach: by default 500 for 2008 and 800 for 2025.

    Examples
    --------
    >>> import flood
    >>> stations = flood.data.stations("synthetic")
    >>> Pooling(stations).growth(stations.head(3), [2, 100]).shape
    (3, 2)
    """

    def __init__(
        self,
        stations: pd.DataFrame,
        edition: int = 2025,
        *,
        distribution: str = "GLO",
        urban: bool = True,
        years: int | None = None,
    ) -> None:
        if edition not in (2008, 2025):
            raise InputError(f"the pooling edition must be 2008 or 2025, not {edition!r}")
        if distribution not in ("GLO", "GEV"):
            raise InputError(f"distribution must be 'GLO' or 'GEV', not {distribution!r}")
        self._edition, self._distribution, self._urban = edition, distribution, urban
        self._years = EDITIONS[edition].pool_years if years is None else years
        if not self._years > 0:
            raise InputError(f"years must be above zero, not {years!r}")
        needed = [*_RECORD, *EDITIONS[edition].pool_descriptors, EDITIONS[edition].urban_extent]
        require_unique_ids(stations)
        require_columns(stations, [*needed, "pooling"])
        if not stations["pooling"].isin([True, False]).all():
            raise InputError("the column pooling must be True or False at every station")
        self._stations = stations.sort_index()  # so that the lower id wins a tie
        suitable = self._stations[self._stations["pooling"].astype(bool)]
        if (gaps := suitable[needed].isna()).any(axis=None):
            lost, wanted = suitable.index[gaps.any(axis=1)], gaps.columns[gaps.any()]
            warn(f"station {listed(lost)} is left out of pooling for want of {listed(wanted)}")
        self._suitable = suitable[~gaps.any(axis=1)]
        self._rural = self._suitable[urban_extent(self._suitable, edition) <= RURAL]
        if self._rural.empty:
            raise InputError(
                f"no station is both fit for pooling and rural ({needed[-1]} ≤ {RURAL})"
            )
        self._points = positions(self._rural, edition)
        self._pool = self._contributions(self._rural, edition == 2025)

    def growth(
        self, sites: pd.DataFrame, periods: ArrayLike = RETURN_PERIODS, *, gauged: bool = False
    ) -> pd.DataFrame:
        """Return growth factors x_T, with a row for each site and a column for each return period.

        If `gauged`, each site's own ``years``, ``lcv`` and ``lskew`` join its group.
        """
        index = checked_periods(periods)
        lcv, lskew = self.ratios(sites, gauged=gauged).to_numpy().T
        return pd.DataFrame(
            growth_factors(lcv, lskew, index, self._distribution), sites.index, index
        )

    def ratios(self, sites: pd.DataFrame, *, gauged: bool = False) -> pd.DataFrame:
        """Return the pooled ``lcv`` and ``lskew`` of each site, after any urban adjustment."""
        own = self._contributions(sites, True) if gauged else np.empty((len(sites), 0, 3))
        pooled = [
            self._pooled(distance, self._pool[rows], record)[1]
            for (rows, distance), record in zip(self._nearest(sites, own), own, strict=True)
        ]
        ratios = self._urbanise(np.reshape(pooled, (-1, 2)), sites, 1)
        return pd.DataFrame(ratios, sites.index, ["lcv", "lskew"])

    def group(
        self,
        site: pd.Series | pd.DataFrame,
        *,
        gauged: bool = False,
        add: Any = (),
        drop: Any = (),
    ) -> PoolingGroup:
        """Form one site's group, to inspect or to edit.

        Parameters
        ----------
        site : pandas.Series or pandas.DataFrame
            One row of descriptors.
        gauged : bool
            Put the site's own ``years``, ``lcv`` and ``lskew`` first in the group, however urban it
            is. The 2008 edition gives them extra weight.
        add : sequence of station ids
            Stations to include as well, even if urban or not marked for pooling.
        drop : sequence of station ids
            Stations to pass over. The next most similar make up the years.
        """
        sites = site.to_frame().T.infer_objects() if isinstance(site, pd.Series) else site
        if len(sites) != 1:
            raise InputError(f"a group is for one site, not {len(sites)}; use growth for many")
        add, drop = (pd.Index(list(ids) if is_list_like(ids) else [ids]) for ids in (add, drop))
        if len(unknown := add.append(drop).difference(self._stations.index, sort=False)):
            raise InputError(f"there is no station {listed(map(repr, unknown))} to add or drop")
        if add.isin(drop).any() or add.isin(sites.index).any():
            raise InputError("add may not name a dropped station, or the site: use gauged=True")
        own = self._contributions(sites, True) if gauged else np.empty((1, 0, 3))
        ((rows, _),) = self._nearest(sites, own, self._rural.index.isin(drop))
        members = self._stations[self._stations.index.isin(add.append(self._rural.index[rows]))]
        offsets = positions(members, self._edition) - positions(sites, self._edition)
        members = members.assign(distance=np.linalg.norm(offsets, axis=1))
        members = members.sort_values("distance", kind="stable")
        records = self._contributions(members, self._edition == 2025)
        weights, pooled = self._pooled(members["distance"].to_numpy(), records, own[0])
        if gauged:
            members = pd.concat([sites.assign(distance=0.0), members])
        members = members.filter(["name", "distance", *_RECORD, "lkurt"]).rename_axis("station")
        members[["weight_lcv", "weight_lskew"]] = weights
        lcv, lskew = self._urbanise(pooled[None], sites, 1)[0].tolist()
        return PoolingGroup(members, lcv, lskew, self._distribution)

    def standard_error(self, periods: ArrayLike = RETURN_PERIODS) -> pd.Series:
        """Return the standard error of ln x_T at an ungauged site, measured on this network.

        Each gauge that is fit for pooling is treated as ungauged, and its pooled curve is compared
        with the curve of its own record. The mean squared difference, less the part that sampling
        alone would cause (found by simulation), is the error of pooling. It is never put below the
        sampling error of a whole group.

        This is an average over the network; `site_errors` gives each site its own. It takes the
        distribution's family as right, which no record can confirm at long return periods, and it
        leaves out the error in QMED.
        """
        index = checked_periods(periods)
        if index.min() < 2:
            raise InputError("the standard error is for return periods of 2 years or more")
        misses, sampling = self._misses(index)
        sampling = sampling.mean(axis=0)
        floor = sampling * min(self._suitable["years"].mean() / self._years, 1)
        variance = np.maximum((misses**2).mean(axis=0) - sampling, floor)
        return pd.Series(np.sqrt(variance), index, name="std. error")

    def site_errors(self, sites: pd.DataFrame, periods: ArrayLike = RETURN_PERIODS) -> pd.DataFrame:
        """Return the standard error of ln x_T at each ungauged site, by return period.

        It is `standard_error` times a factor for the kind of catchment. The logarithm of that
        factor is linear in the terms of the similarity distance. It is fitted to the gauges'
        100-year errors by maximum likelihood, with a weak prior, and never passes their range.
        """
        return self.error_model(periods).at(sites)

    def error_model(self, periods: ArrayLike) -> PoolingError:
        """Return what `site_errors` measures on the network, in a form that can be stored.

        :meta private:
        """
        average = self.standard_error(periods)
        return PoolingError(self._edition, average.index.tolist(), average.tolist(), self._trend)

    @cached_property
    def _trend(self) -> ErrorTrend:
        misses, sampling = (part[:, 0] for part in self._misses(pd.Index([100])))
        points = positions(self._suitable, self._edition)
        return ErrorTrend.learn(points, misses, sampling, self.standard_error(100).iloc[0])

    def _misses(self, periods: pd.Index) -> tuple[Array, Array]:
        """Return each gauge's own ln x_T less its pooled one, and the variance from sampling."""
        own, pooled, simulated = (
            np.log(growth_factors(lcv, lskew, periods, self._distribution))
            for lcv, lskew in self._trials
        )
        # A rare short simulated record has a negative median, and so no growth curve.
        return own - pooled, np.nanvar(simulated, axis=0, ddof=1)

    @cached_property
    def _trials(self) -> tuple[Array, Array, Array]:
        """Each gauge's own L-CV and L-skewness, its pooled ones, and those of simulated records."""
        years, *own = _records(self._suitable).T
        pooled = self.ratios(self._suitable).to_numpy().T
        shape, h = kappa.family_shapes(pooled[1], self._distribution)
        simulated = kappa.simulate_ratios(years, pooled[0], shape, h, replicates=100, seed=0)
        return np.array(own), pooled, simulated[:2]

    def _urbanise(self, ratios: Array, sites: pd.DataFrame, power: int) -> Array:
        """Adjust rows of L-CV and L-skewness for urban extent, or undo that if `power` is -1."""
        if not self._urban:
            return ratios
        return urbanised(ratios, power * urban_extent(sites, self._edition), self._edition)

    def _contributions(self, table: pd.DataFrame, as_rural: bool) -> Array:
        """Return rows of years, L-CV and L-skewness, with the urban effect taken out if asked."""
        records = _records(table)
        if as_rural:
            records[:, 1:] = self._urbanise(records[:, 1:], table, -1)
        return records

    def _nearest(
        self, sites: pd.DataFrame, own: Array, barred: Array | bool = False
    ) -> Iterator[tuple[Array, Array]]:
        """Yield each site's members, as rows of the pool, and their distances."""
        points = positions(sites, self._edition)
        itself = own_rows(self._rural.index, self._points, sites.index, points)
        short = []
        for name, point, row, record in zip(sites.index, points, itself, own, strict=True):
            distance = np.linalg.norm(self._points - point, axis=1)
            order = np.argsort(distance, kind="stable")
            order = order[(order != row) & ((distance > 0) > barred)[order]]
            total = np.cumsum(np.append(record[..., 0].sum(), self._pool[order, 0]))
            if total[-1] == 0:
                raise InputError(f"no station is left to pool for site {name}")
            if total[-1] < self._years:
                short.append(name)
            rows = order[total[:-1] < self._years]
            yield rows, distance[rows]
        if short:
            warn(f"the network cannot fill {self._years} station-years for site {listed(short)}")

    def _pooled(self, distance: Array, records: Array, own: Array) -> tuple[Array, Array]:
        """Return the weights and the weighted ratios, with any `own` record first."""
        records = np.vstack([own, records])
        distance = np.append(np.zeros(len(records) - len(distance)), distance)
        weights = member_weights(distance, records[:, 0], self._edition, own.size > 0)
        return weights, (weights * records[:, 1:]).sum(axis=0)

    def __repr__(self) -> str:
        return f"<FEH {self._edition} pooling from {len(self._rural)} rural gauges>"
