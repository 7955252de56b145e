"""The catchments to be estimated: gathered and checked."""

import os
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from flood.core import DESCRIPTORS, InputError, numbers, require_columns
from flood.core.columns import POSITIONS
from flood.estimation.job import Job
from flood.estimation.network import numbered
from flood.feh import FEH
from flood.feh.editions import EDITIONS
from flood.files.catchments import read_with_faults
from flood.kriging.descriptors import KNOWN_DESCRIPTORS, Descriptors

# Beyond these a value is not merely unusual: it is in the wrong unit, or the wrong country.
_PLAUSIBLE = {
    "area": (0.001, 100_000, "km2"),
    **dict.fromkeys(["saar", "saar9120"], (100, 10_000, "mm")),
    **dict.fromkeys(["farl", "farl2015"], (0.01, 1, "(no lakes)")),
    "longitude": (-11, 3, "degrees"),
    "latitude": (49, 62, "degrees"),
    "centroid_x": (-100_000, 700_000, "metres on the British grid"),
    "centroid_y": (1000, 1_300_000, "metres on the British grid"),
}
_BASIC = {"area", "saar", "farl", "bfihost", "fpext", "urbext2000"}


def gather(job: Job) -> tuple[pd.DataFrame, list[str]]:
    """Return the sites that can be estimated, under unique labels, and the faults of the rest.

    The column ``station`` keeps the id that each came with, ``source`` says what was read, and
    ``kriged`` names the descriptors of its model.
    """
    catchments = job.catchments
    single = isinstance(catchments, str | os.PathLike | pd.DataFrame | pd.Series)
    tables, failures = [], []
    for source in [catchments] if single or not np.iterable(catchments) else catchments:
        read: dict[str, Any] = {}
        if isinstance(source, str | os.PathLike | Integral):
            try:
                source, faults, read = _read(source, job)
            except InputError as error:
                failures.append(str(error))
                continue
            failures += faults
        elif isinstance(source, pd.Series):
            source = source.to_frame().T.infer_objects()
        columns = ["name", *KNOWN_DESCRIPTORS, *POSITIONS]
        require_columns(source, [n for n in columns if n in getattr(source, "columns", ())])
        table = source.loc[:, source.columns.isin(columns)].reindex(columns=columns)
        table = table.assign(station=source.index, made_up=bool(source.attrs.get("synthetic")))
        offered = set(read.get("columns", {}).values() or table.columns[table.notna().any()])
        offered |= set(KNOWN_DESCRIPTORS) if "gauge" in read else set()
        kriged = [_kriged(set(table.columns[has]), offered) for has in table.notna().to_numpy()]
        table = table.assign(source=[read] * len(table), kriged=kriged)
        # WINFAP too puts the newer index into the 2008 equation.
        table["soil_19"] = table["bfihost"].isna() & table["bfihost19"].notna()
        table["bfihost"] = table["bfihost"].mask(table["soil_19"], table["bfihost19"])
        table, faults = _sift(table)
        failures += [f"{read['file']}: {fault}" if read else fault for fault in faults]
        tables += [table] if len(table) else []
    if not tables:
        more = f" (and {len(failures) - 1} more failures)" * (len(failures) > 1)
        raise InputError(failures[0] + more if failures else "there is no catchment to estimate")
    sites = pd.concat([table.astype({"station": object, "name": object}) for table in tables])
    if job.network.synthetic and not sites["made_up"].all():
        raise InputError("the stations are synthetic, so they cannot estimate a real catchment")
    labels: dict[Any, None] = {}
    for station in sites["station"]:
        label, copy = station, 1
        while label in labels:
            label = f"{station} ({(copy := copy + 1)})"
        labels[label] = None
    sites.index = pd.Index(list(labels), name="site")
    sites["name"] = sites["name"].where(sites["name"].notna(), sites["station"]).map(str)
    return sites.astype(dict.fromkeys([*KNOWN_DESCRIPTORS, *POSITIONS], float)), failures


def _read(source: Any, job: Job) -> tuple[Any, list[str], dict]:
    """Read a file, or else the gauge whose number this is."""
    if not isinstance(source, Integral) and (not str(source).isdigit() or os.path.exists(source)):
        return read_with_faults(source, **job.text)
    table = job.network.known.loc[numbered(source, job.network.known.index, "and no such file")]
    table.attrs["synthetic"] = job.network.synthetic
    return table, [], {"file": job.network.name, "gauge": str(source)}


def _kriged(has: set[str], offered: set[str]) -> tuple[str, ...]:
    """Choose among three sets of a table's columns, so that its blanks cost three fits at most."""
    has = has & set(KNOWN_DESCRIPTORS)
    tier = next(tier for tier in (_BASIC, set(DESCRIPTORS), set(KNOWN_DESCRIPTORS)) if has <= tier)
    return tuple(name for name in KNOWN_DESCRIPTORS if name in tier & offered)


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
    older, newer = (given[list(EDITIONS[year].descriptors)].all(axis=1) for year in (2008, 2025))
    numbers(sites[~newer.to_numpy()], EDITIONS[2008].descriptors)
    for name, (low, high, unit) in _PLAUSIBLE.items():
        known = sites.loc[given[name].to_numpy(), [name]]
        values = numbers(known, [name])[:, 0]
        if (bad := (values < low) | (values > high)).any():
            raise InputError(
                f"{name} is {values[bad][0]:g} at site {known.index[bad][0]}; "
                f"it must lie from {low:,} to {high:,} {unit}"
            )
    Descriptors.of(sites)(sites)
    for edition, rows in ((2025, newer), (2008, older)):
        FEH(edition, urban=False).equation(sites[np.asarray(rows)])
