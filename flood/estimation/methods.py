"""Apply every method to sites that have the same kinds of data. Tables go by the sites' aliases."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from flood.core import CENTROIDS, InputError, listed, recorded, warn
from flood.core.model import FLAG_MEANINGS
from flood.core.text import flow
from flood.estimation import blending, standard
from flood.estimation.job import Job
from flood.estimation.network import FEWEST_GAUGES
from flood.feh.editions import EDITIONS
from flood.kriging.daily import linked
from flood.kriging.descriptors import KNOWN_DESCRIPTORS
from flood.kriging.model import sampling_variance

# A gap in one of these changes the method. Kriging fills any other.
DECISIVE = [*EDITIONS[2008].pool_descriptors, *EDITIONS[2025].descriptors, *CENTROIDS]
DECISIVE += ["bfihost", "urbext2000", "urbext2015", "days"]
_TOO_WIDE = 10  # the upper 95% limit of QMED over the lower


def estimate_alike(sites: pd.DataFrame, job: Job) -> tuple[dict[str, Any], dict[Any, Any]]:
    """Return the tables of `Estimates`, and a way to each site's pooling group."""
    network, (edition, common, placed) = job.network, _edition(sites, job)
    filled = sites.fillna({EDITIONS[edition].urban_extent: 0.0})
    feh, feh_method, donors = standard.transferred(filled, placed, edition, job)
    pooled = standard.pooled(filled, edition, job) if common else None

    prior = ungauged = pd.DataFrame({"estimate": feh, "sd": np.log(EDITIONS[edition].fse)})
    method, gauges, design = f"{feh_method}, with its published error", donors, None
    z = multiplier = special.ndtri(0.5 + job.level / 2)
    if placed and len(network.gauges) >= FEWEST_GAUGES:
        fit, gauges, plain, ungauged, prior = _kriged(sites, job)
        method = f"kriging on {len(fit.descriptors)} descriptors"
        multiplier = fit.multiplier(job.level)
        try:
            design = network.design(fit.descriptors)
        except InputError as error:
            warn(f"there are no design floods that allow for doubt and trend: {error}")
    elif sites["days"].notna().all():
        job.say(sites["site"], "its daily flows cannot be used without kriging")
    best = blending.blend(sites, prior, pooled.lcv if pooled else np.nan, design, job)
    y, half, gauged = best["estimate"], multiplier * best["sd"], sites["years"] > 1
    qmed = sites[["name"]].assign(
        **_limits(y, half),
        feh=sites["record"].where(gauged, np.exp(feh)),
        feh_method=np.where(gauged, "its own record", feh_method),
        ungauged=np.exp(ungauged["estimate"]),
        record=sites["record"],
        years=sites["years"].fillna(0).astype(int),
        record_weight=best["weight"],
        method=method,
        gauge=sites["gauge"],
        record_corrected=np.exp(best["corrected"]),
        from_daily=np.nan if prior is ungauged else np.exp(prior["estimate"]),
        feh_ungauged=np.exp(feh),
        feh_ungauged_method=feh_method,
    )
    known = network.known[["name", "daily_only"]]
    gauges = gauges[["station", "km", "weight"]].join(known, on="station").iloc[:, [0, 3, 1, 2, 4]]
    _cross_check(sites[["site", "area"]].join(qmed).assign(sd=best["sd"]), gauges, job)
    tables = {"qmed": qmed, "gauges": gauges, "donors": donors}
    if pooled:  # the errors of QMED and of the growth curve are taken as independent
        logs = y.to_numpy()[:, None] + np.log(pooled.growth)
        limits = _limits(logs, np.hypot(half.to_numpy()[:, None], z * pooled.errors))
        tables["floods"] = _by_period(sites, job, growth=pooled.growth, **limits)
        flows = qmed[["feh"]].to_numpy() * pooled.expanded
        tables["feh_floods"] = _by_period(sites, job, growth=pooled.expanded, estimate=flows)
    if design:
        flows = blending.design_floods(sites, design, [plain, prior, best], job)
        tables["design_floods"] = _by_period(sites, job, estimate=flows)
    named = {name: table.rename(index=sites["site"].to_dict()) for name, table in tables.items()}
    return named, pooled.groups if pooled else {}


def _limits(y: Any, half: Any) -> dict[str, Any]:
    return {"estimate": np.exp(y), "lower": np.exp(y - half), "upper": np.exp(y + half)}


def _by_period(sites: pd.DataFrame, job: Job, **columns: Any) -> pd.DataFrame:
    rows = pd.MultiIndex.from_product([sites.index, job.periods])
    return pd.DataFrame({k: v.ravel() for k, v in columns.items()}, rows).reset_index(level=1)


def _edition(sites: pd.DataFrame, job: Job) -> tuple[int, bool, bool]:
    """Return the FEH's edition, whether the gauges share it, and whether they can be donors."""
    labels, has = sites["site"], [name for name in KNOWN_DESCRIPTORS if sites[name].notna().all()]
    shared, gauges = set(job.network.shared(has)), job.network.gauges
    common = [year for year in (2025, 2008) if set(EDITIONS[year].descriptors) <= shared]
    edition = common[0] if common else 2025 if set(EDITIONS[2025].descriptors) <= set(has) else 2008
    placed = bool(common) and sites[list(CENTROIDS)].notna().all(axis=None)
    job.say(labels[sites["soil_19"]], "it lacks BFIHOST, so BFIHOST19 stands in for it")
    if len(gauges) and not placed:
        lack = "it has no centroid" if common else "the gauges lack its descriptors"
        job.say(labels, f"{lack}, so its QMED is that of the published FEH equation")
    elif placed and len(gauges) < FEWEST_GAUGES:
        job.say(labels, f"kriging needs {FEWEST_GAUGES} gauges, so its QMED is the FEH's")
    if lacking := listed(name.upper() for name in EDITIONS[2025].descriptors if name not in has):
        job.say(labels, f"it lacks the newer descriptors ({lacking}); the rest are used")
    if (urban := EDITIONS[edition].urban_extent) not in has:
        job.say(labels, f"it lacks {urban.upper()}, so the FEH takes it as rural")
    for name in job.network.shared(sites["kriged"].iloc[0]) * (len(gauges) >= FEWEST_GAUGES):
        values, low, high = sites[name].to_numpy(), gauges[name].min(), gauges[name].max()
        outside = labels[((values < low) | (values > high)) & (name != "aspbar")]  # a bearing
        job.say(outside, f"its {name.upper()} is outside the gauged range, {low:g} to {high:g}")
    return edition, bool(common), placed


def _kriged(sites: pd.DataFrame, job: Job) -> tuple[Any, ...]:
    """Return the fit, its chief gauges, and ln QMED by plain kriging, the fit and daily flows."""
    labels, names = sites["site"], job.network.shared(sites["kriged"].iloc[0])
    names += ["bfihost"] * (not any("bfihost" in name for name in names))
    plain, fit = job.network.kriging(tuple(names))
    link = job.network.link if sites["days"].notna().all() else None
    with recorded():  # of the gaps, which are named below by site and not by alias
        first, ungauged = (one.explain(sites)[["estimate", "sd"]] for one in (plain, fit))
        gauges, flags = fit.gauges(sites).set_index("site"), plain.flags(sites)
        prior = linked(link, sites) if link else ungauged
    if link:  # so many years of daily flows are taken to be as noisy as so many maxima
        prior["sd"] = np.sqrt(prior["sd"] ** 2 + sampling_variance(sites["days"] / 365.25))
        job.say(labels[prior["sd"] > ungauged["sd"]], "its daily flows say less than kriging does")
    for name in names:
        job.say(labels[sites[name].isna()], f"its {name.upper()} is filled from the others")
    job.say(labels[flags["extrapolated"]], "it is unlike any gauged catchment")
    job.say(labels[flags["remote"]], f"it {FLAG_MEANINGS['remote']}")
    return fit, gauges, first, ungauged, prior


def _cross_check(qmed: pd.DataFrame, gauges: pd.DataFrame, job: Job) -> None:
    """Warn of an interval that is very wide, or that leaves out the FEH or a near gauge."""
    outside = ~qmed["feh"].between(qmed["lower"], qmed["upper"])
    job.say(qmed["site"][outside], "the FEH's QMED lies outside our interval; find out why")
    wide = qmed["site"][2 * 1.96 * qmed["sd"] > np.log(_TOO_WIDE)]
    job.say(wide, f"its interval is too wide to be of use: at 95% it spans over {_TOO_WIDE}-fold")
    pairs = gauges[["station", "km"]].join(job.network.known[["qmed", "area"]], on="station")
    for pair in pairs.rename(columns={"area": "area_gauged"}).join(qmed).itertuples():
        moved = pair.qmed * (ratio := pair.area / pair.area_gauged) ** 0.85  # as in the FEH
        near = 0.5 < ratio < 2 and pair.km < 1 + pair.area**0.5 / 4  # so it drains the same land
        if near and (moved < pair.lower or moved > pair.upper):
            gives = f"gives {flow(moved)} m3/s when scaled by area, which is outside our interval"
            job.say([pair.site], f"the near gauge {pair.station} {gives}")
