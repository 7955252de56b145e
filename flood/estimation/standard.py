"""The Flood Estimation Handbook's own procedure: QMED from donors, and a pooled growth curve."""

from dataclasses import replace
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flood.core import CENTROIDS, Array, InputError, recorded
from flood.estimation.job import Job
from flood.estimation.network import FEWEST_GAUGES
from flood.feh import FEH, PoolingGroup
from flood.feh.editions import EDITIONS
from flood.feh.towns import urban_extent, urbanised
from flood.frequency import kappa
from flood.frequency.growth import growth_factors

_DONORS = ["station", "name", "km", "weight", "qmed", "years", "adjustment"]
_PASSED_OVER = "is screened out, so other software that takes it as a donor will give another QMED"


class Pooled(NamedTuple):
    """By site: L-CV, a way to its group, and by period the growth factors and their errors."""

    lcv: Array
    groups: dict[Any, Any]
    errors: Array  # standard errors of the logarithms
    growth: Array
    expanded: Array  # the growth factors with the towns of the chosen year


def transferred(sites: pd.DataFrame, placed: bool, edition: int, job: Job) -> Any:
    """Return the ungauged ln QMED, adjusted for towns and by any donors; how; and the donors."""
    needed, urban = list(EDITIONS[edition].descriptors), EDITIONS[edition].urban_extent
    known, gauges = job.network.known, job.network.gauges[: None if placed else 0]
    gauges = gauges.reindex(columns=gauges.columns.union([*needed, urban, "years"]))
    gauges = gauges.dropna(subset=needed).fillna({urban: 0.0})
    count = EDITIONS[edition].donors if job.donors is None else len(job.donors)
    model = FEH(edition, max(min(count, len(gauges) - 1), 0), urban=True, year=job.year)
    y, method = model.equation(sites), f"FEH {edition} equation"
    if not model.donors:
        return y, method, pd.DataFrame(columns=_DONORS)
    donors = model.fit(gauges).donors(sites, chosen=job.donors).set_index("site")
    method += f" and {(count := len(donors) // len(sites))} donor{'s' * (count > 1)}"
    passed_over = known.loc[known["wrong"] & (job.donors is None), list(CENTROIDS)]
    for number, point in passed_over.iterrows():
        km = np.linalg.norm(sites[list(CENTROIDS)] - point, axis=1) / 1000
        near = (km < donors["km"].to_numpy()[count - 1 :: count]) & (sites.index != number)
        job.say(sites["site"][near], f"gauge {number} {_PASSED_OVER}")
    donors = donors.join(gauges[["name", "qmed", "years"]], on="station")[_DONORS]
    return y + donors["adjustment"].to_numpy().reshape(len(sites), -1).sum(axis=1), method, donors


def pooled(sites: pd.DataFrame, edition: int, job: Job) -> Pooled | None:
    """Pool a growth curve for each site, if the gauges allow it."""
    network, labels, gauged = job.network, sites["site"], sites["lcv"].notna()
    gauged &= ~sites.index.isin(job.pool_drop)
    if lacks_fpext := sites["fpext"].isna().all() and "fpext" in network.gauges:
        sites = sites.assign(fpext=network.gauges["fpext"].median())
    method = {"edition": edition, "distribution": job.distribution, "years": job.pool_years}
    try:
        if network.gauges["pooling"].sum() < FEWEST_GAUGES:
            raise InputError(f"that needs {FEWEST_GAUGES} gauges that are fit for pooling")
        pooling, errors = network.pooling(sites, job.periods, method)
    except InputError as error:
        job.say(labels, f"it has no growth curve, as the gauges cannot be pooled: {error}")
        return None
    if lacks_fpext:
        job.say(labels, "it lacks FPEXT, so its growth curve takes the gauges' median")

    @cache
    def group(alias: Any) -> PoolingGroup:
        drop = network.gauges.index.intersection(job.pool_drop)
        add = [number for number in job.pool_add if number != alias]
        edits = {"add": add, "drop": drop, "gauged": gauged[alias]}
        if job.non_flood_years:
            own = pd.DataFrame({"station": alias, "flow": sites["flows"][alias]}, dtype=object)
            edits["non_flood"] = pd.concat([network.maxima.query("station != @alias"), own])
        with recorded() as said:
            found = pooling.group(sites.loc[[alias]], **edits)
        for message in said:
            job.say([labels[alias]], message.partition(" for site")[0])
        name = "This site" if pd.isna(sites["gauge"][alias]) else alias
        return replace(found, members=found.members.rename(index={alias: name}))

    # A group takes a hundredth of a second to list, so a large batch lists none that it need not.
    with recorded() as short:
        ratios = pooling.ratios(sites).to_numpy(copy=True)
    edited = bool(short or job.pool_add or job.pool_drop or job.non_flood_years)
    for row in np.flatnonzero(gauged | edited):
        ratios[row] = (found := group(sites.index[row])).lcv, found.lskew
        if gauged.iloc[row]:
            errors[row] = _gauged_errors(found, errors[row], job.periods)
    grown = urban_extent(sites, edition, job.year) - urban_extent(sites, edition)
    both = np.array([ratios, urbanised(ratios, grown, edition)])
    curves = growth_factors(both[..., 0], both[..., 1], job.periods, job.distribution)
    return Pooled(ratios[:, 0], {v: partial(group, k) for k, v in labels.items()}, errors, *curves)


def _gauged_errors(group: PoolingGroup, ungauged: Array, periods: pd.Index) -> Array:
    """Return the error of ln x_T when the site's own record takes a share of the group's weight.

    That share of the error of pooling goes. In its place comes the same share of the sampling
    error of a record so long, which is found by simulation.
    """
    own = group.members[["years", "weight_lcv", "weight_lskew"]].to_numpy()[0, :, None]
    shapes, shares = kappa.family_shapes(np.array([group.lskew]), group.distribution), own[1:]
    drawn = kappa.simulate_ratios(own[0], group.lcv, *shapes, 500, 0)[:2, :, 0]
    lcv, lskew = shares * drawn + (1 - shares) * [[group.lcv], [group.lskew]]
    sampling = np.nanstd(np.log(growth_factors(lcv, lskew, periods, group.distribution)), axis=0)
    return np.hypot((1 - shares.mean()) * ungauged, sampling)
