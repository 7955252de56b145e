"""`flood.estimate`: gather the sites and their records, estimate them, and account for it."""

from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flood import __version__
from flood.core import CENTROIDS, DEGREES, listed, recorded, warn
from flood.core.model import ALIAS
from flood.estimation.cache import code_version
from flood.estimation.gauged import with_records
from flood.estimation.job import Job
from flood.estimation.methods import DECISIVE, estimate_alike
from flood.estimation.result import Estimates
from flood.estimation.sites import gather
from flood.frequency.records import RETURN_PERIODS

_FLOODS = {
    "floods": ["growth", "estimate", "lower", "upper"],
    "feh_floods": ["growth", "estimate"],
    "design_floods": ["estimate"],
}


def estimate(
    catchments: Any,
    *,
    peaks: Any = None,
    daily: Any = None,
    stations: Any = None,
    periods: ArrayLike = RETURN_PERIODS,
    level: float = 0.95,
    year: int | None = None,
    allowance: float | None = None,
    ungauged: bool = False,
    drop: Any = (),
    donors: Any = None,
    pool_add: Any = (),
    pool_drop: Any = (),
    pool_years: int | None = None,
    distribution: str = "GLO",
    non_flood_years: bool = False,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    column: str | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    series: bool = False,
) -> Estimates:
    """Estimate QMED and design floods for UK catchments, beside the standard FEH procedure.

    ln QMED comes from kriging on whichever descriptors a catchment has, blended with any record of
    its own. The design floods are those of `DesignFloods`. The best estimates are QMED times the
    FEH's pooled growth curve. This is research: set it beside the standard, not in its place.

    A catchment that cannot be estimated is listed in the result's ``failures``, and the others go
    ahead. Every failure and caveat is also a `FloodWarning`. Slow fits are cached on disk.

    Parameters
    ----------
    catchments : path, gauge number, pandas.DataFrame, or a list of them
        Files that `read_catchments` can read, or tables like its result. Each catchment needs
        ``area``, ``saar``, ``farl`` and ``bfihost`` (or their 2025 forms), and should have a
        centroid. One that is a gauge of the network uses that gauge's record.
    peaks : path, pandas.DataFrame or sequence of float, optional
        The site's own annual maxima (m³/s), as for `read_peaks`, or a .PT file. A list of files
        is joined. Records are paired with several catchments by station id.
    daily : path or pandas.Series, optional
        Two or more years of the site's daily mean flows (m³/s), by date.
    stations : path or pandas.DataFrame, optional
        The gauges, such as a Peak Flow Dataset zip. A table has no maxima, so it gives no
        ``design_floods``. The default is the screened UK network with its daily-only gauges; if
        that cannot be had, the result is the published FEH equation. The synthetic network is
        refused unless the catchments too have ``attrs["synthetic"]`` set.
    periods, level : array_like, float
        Return periods, from 2 years; and the probability that an interval holds the true value.
    year : int, optional
        The water year of the design floods, and of the FEH's urban extent. By default it is the
        one after the gauges' records end.
    allowance : float, optional
        A climate allowance in per cent, which is added to those floods as a separate figure.
    ungauged : bool
        Withhold the record of a catchment that is a gauge.
    drop, donors, pool_add, pool_drop : sequence of gauge numbers, optional
        Gauges to leave out of everything; the FEH's donors, in place of the nearest; and gauges to
        add to the pooling group, or to pass over.
    pool_years, distribution, non_flood_years : optional
        The group's length, its curve and the adjustment, as in `Pooling`. No edit of the
        group moves the ``design_floods``, which have a curve of their own.
    decimal, sheet, encoding, column, units, dayfirst, series : optional
        As for `read_peaks`. The first three apply to the catchments and the stations too.

    Raises
    ------
    InputError
        If no catchment can be estimated, or a record, the stations or a choice cannot be used.
    """
    asked = dict(locals())
    with recorded() as general:
        job = Job(**asked)
        given, failures = gather(job)
        sites = with_records(given, len(given) == 1 and not failures, job)
        # Sites go together if they take the same methods, and are not the same gauge.
        kinds = [sites["kriged"].map(str), sites.groupby(ALIAS, sort=False).cumcount()]
        kinds += [sites[name].isna() for name in DECISIVE]
        groups = sites.assign(site=sites.index).groupby(kinds)
        parts = [estimate_alike(rows.set_index(ALIAS), job) for _, rows in groups]
    for message in failures + general + [f"site {listed(v)}: {k}" for k, v in job.caveats.items()]:
        warn(message)
    code, notes = f"flood {__version__} ({code_version()[:12]})", dict.fromkeys(job.network.notes)
    sources = {"code": code, "gauges": str(job.network), "notes": list(notes)}
    return Estimates(
        **{k: _joined(k, parts, sites.index, job) for k in ("qmed", "gauges", "donors", *_FLOODS)},
        level=level,
        year=job.year,
        warnings=tuple(general),
        caveats={site: [m for m in job.caveats if site in job.caveats[m]] for site in sites.index},
        failures=tuple(failures),
        sources=sources | job.stated(estimate.__kwdefaults__),
        inputs={k: _inputs(row) for k, row in given.join(sites[["peaks", "daily"]]).iterrows()},
        _sites=sites[[*CENTROIDS, "flows", "dated"]],
        _network=job.network,
        _groups={site: group for _, groups in parts for site, group in groups.items()},
    )


def _inputs(site: pd.Series) -> dict[str, Any]:
    """Return a site's file, descriptors, position and records, as they were read."""
    read = site["source"] | {"descriptors": site["kriged"], "position": [*DEGREES, *CENTROIDS]}
    for part in ("descriptors", "position"):
        read[part] = {name: round(site[name], 6) for name in read[part] if pd.notna(site[name])}
    return read | {"peaks": list(site["peaks"]), "daily": site["daily"]}


def _joined(name: str, parts: list[Any], sites: pd.Index, job: Job) -> pd.DataFrame:
    """Put one table together from the parts that have it, in the order of the sites."""
    found = [tables[name] for tables, _ in parts if name in tables]
    found += [pd.DataFrame(columns=["return_period", *_FLOODS.get(name, ())], dtype=float)]
    table = pd.concat([part for part in found if len(part)] or found[:1]).rename_axis("site")
    table = table.iloc[np.argsort(sites.get_indexer(table.index), kind="stable")]
    if job.allowance is not None and name in ("design_floods", "feh_floods"):
        table = table.assign(with_allowance=table["estimate"] * (1 + job.allowance / 100))
    return table.set_index("return_period", append=True) if name in _FLOODS else table
