"""QMED by kriging, blended with any record, and design floods from a pooled growth curve."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from flood import __version__
from flood.core.arrays import Array, check_level
from flood.core.columns import CENTROIDS, POSITIONS
from flood.core.errors import InputError, listed, recorded, warn
from flood.core.model import FLAG_MEANINGS, outside_range
from flood.estimation import blending
from flood.estimation.cache import code_version
from flood.estimation.network import FEWEST_GAUGES, Network
from flood.estimation.positions import located
from flood.estimation.records import SiteRecord, paired_records
from flood.estimation.result import FLOOD_COLUMNS, GAUGE_COLUMNS, Estimates
from flood.estimation.sites import Caveat, gather, own_gauges
from flood.feh.editions import EDITIONS
from flood.feh.qmed import FEH
from flood.frequency.growth import growth_factors
from flood.frequency.records import RETURN_PERIODS, checked_periods
from flood.kriging.descriptors import KNOWN_DESCRIPTORS

# A gap in one of these changes the method. Kriging fills any other.
_DECISIVE = [*EDITIONS[2008].pool_descriptors, *EDITIONS[2025].descriptors, *CENTROIDS]
_DECISIVE += ["bfihost", "urbext2000", "urbext2015"]


class _Pooled(NamedTuple):
    """By site: L-CV, and by period the growth factors and the standard errors of their logs."""

    lcv: Array
    growth: Array
    errors: Array


def estimate(
    catchments: Any,
    *,
    peaks: Any = None,
    stations: Any = None,
    periods: ArrayLike = RETURN_PERIODS,
    level: float = 0.95,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
    column: str | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    series: bool = False,
) -> Estimates:
    """Estimate QMED and design floods, with intervals, for UK catchments.

    ln QMED comes from `Kriging` on whichever descriptors a catchment has. A record of its own is
    blended in by inverse variance. Design floods are QMED times the FEH's pooled growth curve.
    This is a research estimate: set it beside the standard procedure, not in its place.

    A catchment that cannot be estimated is listed in the result's ``failures``, and the others go
    ahead. Every failure and caveat is also a `FloodWarning`. Slow fits are cached on disk.

    Parameters
    ----------
    catchments : path, pandas.DataFrame, or a list of them
        Files that `read_catchments` can read, or tables like its result. Each catchment needs
        ``area``, ``saar``, ``farl`` and ``bfihost`` (or their 2025 forms), and should have a
        centroid. One that is a gauge of the network is estimated without that gauge's record.
    peaks : path, pandas.DataFrame or sequence of float, optional
        The site's own annual maxima (m³/s), as for `read_peaks`, or a .PT file. A list of files
        is joined. Records are paired with several catchments by station id.
    stations : path or pandas.DataFrame, optional
        The gauges, such as a Peak Flow Dataset zip. The default is the current UK network. If that
        cannot be had, the result is the published FEH equation, with no design floods. The
        synthetic network is refused unless the catchments too have ``attrs["synthetic"]`` set.
    periods : array_like
        Return periods, from 2 years.
    level : float
        The probability that an interval holds the true value.
    decimal, sheet, encoding : str, optional
        Passed to `read_catchments`, for the catchments and the stations.
    column, units, dayfirst, series : optional
        Passed with those three to `read_peaks`.

    Returns
    -------
    Estimates

    Raises
    ------
    InputError
        If no catchment can be estimated, or the peaks or the stations cannot be used.
    """
    check_level(level)
    years = checked_periods(periods).unique().sort_values()
    if years[0] < 2:
        raise InputError(f"design floods need return periods of 2 years or more, not {years[0]}")
    options = {"decimal": decimal, "sheet": sheet, "encoding": encoding}
    reading = {"column": column, "units": units, "dayfirst": dayfirst, "series": series}
    concerned: dict[str, list[Any]] = {}
    caveats: dict[Any, list[str]] = {}

    def caveat(labels: Iterable[Any], message: str) -> None:
        for label in labels:
            concerned.setdefault(message, []).append(label)
            caveats.setdefault(label, []).append(message)

    with recorded() as general:
        sites, failures = gather(catchments, **options)
        alone = len(sites) == 1 and not failures
        records = paired_records(peaks, sites["station"], alone, **options, **reading)
        network = Network(stations, **options)
        if network.synthetic and not sites["made_up"].all():
            raise InputError("the stations are synthetic, so they cannot estimate a real catchment")
        inputs = {k: _inputs(row, records.get(k)) for k, row in sites.to_dict("index").items()}
        sites = located(sites, network.gauges, caveat)
        own = own_gauges(sites, records, network.gauges, caveat)
        # The models know a gauge by its id, so no other site may keep an id that is a gauge's.
        sites["alias"] = [own.get(site, -1 - k) for k, site in enumerate(sites.index)]
        sites = sites.join(blending.statistics(records))
        lacks = [sites[name].isna() for name in _DECISIVE]
        groups = sites.groupby([sites["kriged"].map(str), *lacks])
        parts = [_estimate_alike(group, network, years, level, caveat) for _, group in groups]

    qmed, floods, gauges = (_in_order(tables, sites.index) for tables in zip(*parts, strict=True))
    for message in failures + general:
        warn(message)
    for message, labels in concerned.items():
        warn(f"site {listed(labels)}: {message}")
    return Estimates(
        qmed=qmed.assign(gauge=pd.Series(own, dtype=object)),
        floods=floods.set_index("return_period", append=True),
        gauges=gauges,
        level=level,
        warnings=tuple(general),
        caveats={site: caveats.get(site, []) for site in sites.index},
        failures=tuple(failures),
        sources={
            "code": f"flood {__version__} ({code_version()[:12]})",
            "gauges": str(network),
            "notes": list(dict.fromkeys(network.notes)),
        },
        inputs=inputs,
        _sites=sites[list(CENTROIDS)],
        _network=network,
        _records=records,
    )


def _inputs(site: dict[str, Any], record: SiteRecord | None) -> dict[str, Any]:
    """Return a site's file, descriptors, position and records, as they were read."""
    parts = {"descriptors": site["kriged"], "position": POSITIONS}
    given = {
        k: {n: round(site[n], 6) for n in names if pd.notna(site[n])} for k, names in parts.items()
    }
    return site["source"] | given | {"peaks": record.inputs if record else []}


def _in_order(tables: Iterable[pd.DataFrame], sites: pd.Index) -> pd.DataFrame:
    tables = list(tables)
    table = pd.concat([table for table in tables if len(table)] or tables[:1]).rename_axis("site")
    return table.iloc[np.argsort(sites.get_indexer(table.index), kind="stable")]


def _estimate_alike(
    sites: pd.DataFrame, network: Network, periods: pd.Index, level: float, caveat: Caveat
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """Return QMED, design floods and gauges for sites that take the same methods."""
    has = [name for name in KNOWN_DESCRIPTORS if sites[name].notna().all()]
    shared, kriged = network.shared(has), network.shared(sites["kriged"].iloc[0])
    kriged += ["bfihost"] * (not any("bfihost" in name for name in kriged))
    common = [year for year in (2025, 2008) if set(EDITIONS[year].descriptors) <= set(shared)]
    edition = common[0] if common else 2025 if set(EDITIONS[2025].descriptors) <= set(has) else 2008
    placed = bool(common) and sites[list(CENTROIDS)].notna().all(axis=None)
    caveat(sites.index[sites["soil_19"]], "it lacks BFIHOST, so BFIHOST19 stands in for it")
    if len(network.gauges) and not placed:
        lack = "it has no centroid" if common else "the gauges lack its descriptors"
        caveat(sites.index, f"{lack}, so its QMED is that of the published FEH equation")
    if lacking := listed(name.upper() for name in EDITIONS[2025].descriptors if name not in has):
        caveat(sites.index, f"it lacks the newer descriptors ({lacking}); the rest are used")
    if (urban := EDITIONS[edition].urban_extent) not in has:
        caveat(sites.index, f"it lacks {urban.upper()}, so the FEH takes it as rural")
    filled = sites.fillna({urban: 0.0})

    z = special.ndtri(0.5 + level / 2)
    standard, gauges = _standard(filled, network.gauges if placed else network.gauges[:0], edition)
    y, sd, multiplier = np.log(standard["feh"]), np.log(EDITIONS[edition].fse), z
    method = standard["feh_method"] + ", with its published error"
    if common and len(network.gauges) >= FEWEST_GAUGES:
        _flag_outside(sites, network.gauges, kriged, caveat)
    if placed and len(network.gauges) >= FEWEST_GAUGES:
        fit, aliased = network.kriging(tuple(kriged)), sites.set_index("alias")
        with recorded():  # of the gaps, which are named below by site and not by alias
            y, sd = fit.explain(aliased)[["estimate", "sd"]].to_numpy().T
            gauges, flags = fit.gauges(aliased), fit.flags(aliased)
        method, multiplier = f"kriging on {len(kriged)} descriptors", fit.multiplier(level)
        for name in kriged:
            caveat(sites.index[sites[name].isna()], f"its {name.upper()} is filled from the others")
        caveat(sites.index[flags["extrapolated"]], "it is unlike any gauged catchment")
        caveat(sites.index[flags["remote"]], f"it {FLAG_MEANINGS['remote']}")
    elif placed:
        caveat(sites.index, f"kriging needs {FEWEST_GAUGES} gauges, so its QMED is the FEH's")

    pooled = _growth(filled, network, edition, periods, caveat) if common else None
    qmed = blending.blend(sites, np.asarray(y), sd, pooled.lcv if pooled else np.nan, caveat)
    y, half = qmed.pop("y"), multiplier * qmed.pop("sd")
    qmed = pd.concat([sites["name"], _limits(y, half), standard, qmed], axis=1)
    floods = _floods(y, half, periods, z, pooled) if pooled else pd.DataFrame(columns=FLOOD_COLUMNS)
    gauges.index = sites.index.repeat(len(gauges) // len(sites))
    gauges["name"] = network.gauges["name"].reindex(gauges["station"]).to_numpy()
    return qmed.assign(method=method), floods[FLOOD_COLUMNS], gauges[GAUGE_COLUMNS]


def _limits(y: pd.Series, half: Any) -> pd.DataFrame:
    return np.exp(pd.DataFrame({"estimate": y}).assign(lower=y - half, upper=y + half))


def _floods(
    y: pd.Series, half: pd.Series, periods: pd.Index, z: float, pooled: _Pooled
) -> pd.DataFrame:
    """Multiply QMED by the growth factors, taking the errors of the two as independent."""
    growth, spread = pooled.growth.ravel(), np.hypot(half.to_numpy()[:, None], z * pooled.errors)
    floods = _limits(y.repeat(len(periods)) + np.log(growth), spread.ravel())
    return floods.assign(return_period=np.tile(periods, len(y)), growth=growth)


def _standard(
    sites: pd.DataFrame, gauges: pd.DataFrame, edition: int
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the FEH's QMED, adjusted for towns and by any donors, and the donors."""
    urban = EDITIONS[edition].urban_extent
    gauges = gauges.reindex(columns=gauges.columns.union([*EDITIONS[edition].descriptors, urban]))
    gauges = gauges.dropna(subset=list(EDITIONS[edition].descriptors)).fillna({urban: 0.0})
    model = FEH(edition, max(min(EDITIONS[edition].donors, len(gauges) - 1), 0), urban=True)
    y, donors = model.equation(sites), pd.DataFrame(columns=GAUGE_COLUMNS)
    method = f"FEH {edition} equation"
    if model.donors:
        donors = model.fit(gauges).donors(sites.set_index("alias"))
        y += donors["adjustment"].to_numpy().reshape(len(sites), -1).sum(axis=1)
        method += f" and {model.donors} donors"
    return pd.DataFrame({"feh": np.exp(y), "feh_method": method}), donors


def _flag_outside(
    sites: pd.DataFrame, gauges: pd.DataFrame, names: list[str], caveat: Caveat
) -> None:
    """Name each descriptor in which a site passes all the gauges."""
    for name in names:
        known = gauges[[name]].dropna().to_numpy()
        if name != "aspbar":  # a bearing has no ends
            span = f"{known.min():g} to {known.max():g}"
            outside = outside_range(known, sites[[name]].to_numpy())
            caveat(sites.index[outside], f"its {name.upper()} is outside the gauged range, {span}")


def _growth(
    sites: pd.DataFrame, network: Network, edition: int, periods: pd.Index, caveat: Caveat
) -> _Pooled | None:
    """Pool a growth curve for each site, if the gauges allow it."""
    if network.gauges["pooling"].sum() < FEWEST_GAUGES:
        caveat(sites.index, f"design floods need {FEWEST_GAUGES} gauges that are fit for pooling")
        return None
    if lacks_fpext := sites["fpext"].isna().all() and "fpext" in network.gauges:
        sites = sites.assign(fpext=network.gauges["fpext"].median())
    try:
        pooling, errors = network.pooling(edition, periods, sites)
    except InputError as error:
        caveat(sites.index, f"there are no design floods, as the gauges cannot be pooled: {error}")
        return None
    if lacks_fpext:
        caveat(sites.index, "it lacks FPEXT, so its growth curve takes the gauges' median")
    ratios, gauged = np.empty((len(sites), 2)), sites["lcv"].notna().to_numpy()
    for rows, own in ((gauged, True), (~gauged, False)):
        if rows.any():
            with recorded() as short:
                ratios[rows] = pooling.ratios(sites[rows].set_index("alias"), gauged=own)
            if short:
                caveat(sites.index[rows], "the network has too few years to fill a pooling group")
    lcv, lskew = ratios.T
    return _Pooled(lcv, growth_factors(lcv, lskew, periods, "GLO"), errors)
