"""The catchments to be estimated: gathered, checked, and matched to records and gauges."""

import os
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from flood.core import grids
from flood.core.arrays import Array, numbers, require_columns
from flood.core.columns import CENTROIDS, POSITIONS
from flood.core.errors import InputError, listed, warn
from flood.feh import FEH
from flood.feh.editions import EDITIONS
from flood.files import read_peaks
from flood.files.catchments import read_with_faults
from flood.files.storage import naming
from flood.frequency.records import accepted
from flood.kriging.descriptors import KNOWN_DESCRIPTORS, Descriptors

Caveat = Callable[[Iterable[Any], str], None]  # notes a message against some sites
Records = dict[Any, tuple[str, Array]]  # by site, the record's station and its flows

# Beyond these a value is not merely unusual: it is in the wrong unit, or the wrong country.
_PLAUSIBLE = {
    "area": (0.001, 100_000, "km2"),
    "saar": (100, 10_000, "mm"),
    "saar9120": (100, 10_000, "mm"),
    "farl": (0.01, 1, "(no lakes)"),
    "farl2015": (0.01, 1, "(no lakes)"),
    "longitude": (-11, 3, "degrees"),
    "latitude": (49, 62, "degrees"),
    "centroid_x": (-100_000, 700_000, "metres on the British grid"),
    "centroid_y": (1000, 1_300_000, "metres on the British grid"),
}
# How far apart, in metres between centroids and in ln AREA, two accounts of one catchment may be.
_IDENTICAL, _ALIKE = (100, 0.01), (2000, 0.1)


def gather(catchments: Any, **options: Any) -> tuple[pd.DataFrame, list[str]]:
    """Return the sites that can be estimated, under unique labels, and the faults of the rest.

    The column ``station`` keeps the id that each came with.
    """
    single = isinstance(catchments, str | os.PathLike | pd.DataFrame | pd.Series)
    tables, failures = [], []
    for source in [catchments] if single or not np.iterable(catchments) else catchments:
        place = ""
        if isinstance(source, str | os.PathLike):
            place = f"{source}: "
            try:
                source, faults = read_with_faults(source, **options)
            except InputError as error:
                failures.append(str(error))
                continue
            failures += faults
        elif isinstance(source, pd.Series):
            source = source.to_frame().T.infer_objects()
        columns = ["name", *KNOWN_DESCRIPTORS, *POSITIONS]
        require_columns(
            source, [name for name in columns if name in getattr(source, "columns", ())]
        )
        table = source.loc[:, source.columns.isin(columns)].reindex(columns=columns)
        table = table.assign(station=source.index, made_up=bool(source.attrs.get("synthetic")))
        table, faults = _sift(table)
        failures += [place + fault for fault in faults]
        tables += [table] if len(table) else []
    if not tables:
        more = f" (and {len(failures) - 1} more failures)" * (len(failures) > 1)
        raise InputError(failures[0] + more if failures else "there is no catchment to estimate")
    sites = pd.concat([table.astype({"station": object, "name": object}) for table in tables])
    labels: dict[Any, None] = {}
    for station in sites["station"]:
        label, copy = station, 1
        while label in labels:
            label = f"{station} ({(copy := copy + 1)})"
        labels[label] = None
    sites.index = pd.Index(list(labels), name="site")
    sites["name"] = sites["name"].where(sites["name"].notna(), sites["station"]).map(str)
    return sites.astype(dict.fromkeys([*KNOWN_DESCRIPTORS, *POSITIONS], float)), failures


def _sift(sites: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """Part the sound rows from the others, by halving the table until each fault stands alone."""
    try:
        _check(sites)
    except InputError as error:
        if len(sites) == 1:
            return sites[:0], [str(error).replace(" at station ", " at site ")]
        half = len(sites) // 2
        (first, early), (second, late) = _sift(sites.iloc[:half]), _sift(sites.iloc[half:])
        return pd.concat([first, second]), early + late
    return sites, []


def _check(sites: pd.DataFrame) -> None:
    if sites.empty:
        return
    given = sites.notna()
    newer = given[list(EDITIONS[2025].descriptors)].all(axis=1).to_numpy()
    numbers(sites[~newer], EDITIONS[2008].descriptors)
    for name, (low, high, unit) in _PLAUSIBLE.items():
        known = sites.loc[given[name].to_numpy(), [name]]
        values = numbers(known, [name])[:, 0]
        if (bad := (values < low) | (values > high)).any():
            raise InputError(
                f"{name} is {values[bad][0]:g} at site {known.index[bad][0]}; "
                f"it must lie from {low:,} to {high:,} {unit}"
            )
    Descriptors.of(sites)(sites)
    for edition, rows in (
        (2025, newer),
        (2008, given[list(EDITIONS[2008].descriptors)].all(axis=1)),
    ):
        FEH(edition, urban=False).equation(sites[np.asarray(rows)])


def with_centroids(sites: pd.DataFrame, caveat: Caveat) -> pd.DataFrame:
    """Let the outlet stand in for a centroid that is not given."""
    known = sites[POSITIONS].notna().to_numpy()
    rows = known[:, :2].all(axis=1) & ~known[:, 2:].all(axis=1)
    if rows.any():
        sites = sites.copy()
        outlets = grids.from_degrees(sites.longitude[rows], sites.latitude[rows])
        sites.loc[rows, list(CENTROIDS)] = outlets
        caveat(sites.index[rows], "it has no centroid, so its outlet stands in")
    return sites


def paired_records(peaks: Any, sites: pd.DataFrame, alone: bool) -> Records:
    """Return the station and the accepted flows of each site that has a record.

    They are paired by id, unless one record is given for a catchment that was given `alone`.
    """
    if peaks is None:
        return {}
    if isinstance(peaks, str | os.PathLike):
        peaks = read_peaks(peaks)
    elif not isinstance(peaks, pd.DataFrame):
        peaks = pd.DataFrame({"flow": pd.Series(peaks)})
    require_columns(peaks, ["flow"])
    keys = peaks["station"].map(_plain) if "station" in peaks else "unnamed"
    peaks = peaks.assign(station=keys, flow=pd.to_numeric(peaks["flow"], errors="coerce"))
    given = dict.fromkeys(peaks["station"], np.empty(0))
    given |= {key: own.to_numpy(float) for key, own in accepted(peaks).groupby("station")["flow"]}
    matched = {site: key for site, key in sites["station"].map(_plain).items() if key in given}
    if alone and len(given) == 1 and not matched:
        matched = {sites.index[0]: next(iter(given))}
        if (key := next(iter(given))).isdigit() and str(sites.index[0]).isdigit():
            warn(f"the peaks of station {key} are taken as the record of site {sites.index[0]}")
    if not matched:
        raise InputError(
            f"the peaks are of station {listed(given) or 'none'}, which is no catchment's id; "
            "give one catchment and one record, or a column station that holds their ids"
        )
    if unused := sorted(given.keys() - matched.values()):
        warn(f"the peaks of station {listed(unused)} are not used, as no catchment has that id")
    for key in matched.values():
        with naming(f"the peaks of station {key}"):
            if not (np.isfinite(given[key]) & (given[key] >= 0)).all():
                raise InputError("a flow is missing, negative or not a number; leave that year out")
            if not len(given[key]) or np.median(given[key]) == 0:
                raise InputError("the accepted years have no median above zero to blend in")
    return {site: (key, given[key]) for site, key in matched.items()}


def _plain(station: Any) -> str:
    """Write an id so that 027003 and 27003 are one station."""
    return str(station).lstrip("0") or "0"


def own_gauges(
    sites: pd.DataFrame, own: Records, gauges: pd.DataFrame, caveat: Caveat
) -> dict[Any, Any]:
    """Find the gauge of the network, if any, whose record is each site's own.

    An id alone does not make a site a gauge, since users number their sites too. A site with a
    record is matched generously, so that no record counts twice.
    """
    ids = {_plain(station): row for row, station in enumerate(gauges.index)}
    points, areas = numbers(gauges, CENTROIDS), np.log(numbers(gauges, ["area"], ["area"])[:, 0])
    found = {}
    described = sites[["station", "area", *CENTROIDS]].itertuples(name=None)
    for site, station, area, *centroid in described if len(gauges) else ():
        apart = np.column_stack([np.hypot(*(points - centroid).T), np.abs(areas - np.log(area))])
        alike = ~((apart[:, 0] > _ALIKE[0]) | (apart[:, 1] > _ALIKE[1]))
        row = ids.get(own[site][0]) if site in own else None
        if row is not None and not alike[row]:
            caveat([site], f"its peaks are those of gauge {gauges.index[row]}, another catchment")
        if row is None and (row := ids.get(_plain(station))) is not None and not alike[row]:
            row = None
        if row is None:
            distance = (apart / (_ALIKE if site in own else _IDENTICAL)).max(axis=1)
            row = int(distance.argmin()) if distance.min() <= 1 else None
        if row is not None:
            found[site] = gauges.index[row]
            if site not in own:
                caveat([site], "it is a gauge, but is estimated without its record; see --peaks")
    return found
