"""Read the station, time, flow and flags of each row of a table."""

import re
from datetime import datetime
from itertools import filterfalse
from typing import Any

import numpy as np
import pandas as pd

from flood.core import InputError, listed, warn
from flood.files import cells, flags, statements, units
from flood.files.tables import TIMES, Table, each

_MATTERS = r"\b(unit|reject|exclu|use|suit|valid|flag|status|qual|station|site|gauge|flow|peak)"


def is_usgs(table: Table) -> bool:
    """Say whether the table is the USGS's, whose codes and water years are its own."""
    return bool(re.search("peak(va|cd)|agencycd|monitoringloc", cells.key("".join(table.header))))


def read_rows(table: Table, stem: str, options: dict[str, Any]) -> tuple[pd.DataFrame, str]:
    """Return the rows, and the words that describe their flows."""
    said, series = statements.metadata(table.notes), options.get("series", False)
    _choose_times(table)
    place = _choose_flows(table, options.get("column"))
    # A column of any name may label the rows, but "Level recorder" does not overrule "Flow".
    label = units.of_flow if statements.quantity(table.header[place]) else statements.quantity
    labelled = table.holding(lambda cell: statements.role(cell) and label(cell), None, "note")
    table.assign("parameter", table.places("parameter") + labelled)
    # A unit is more often after its figure than before.
    table.assign("unit", sorted(table.places("unit"), key=lambda k: k < place)[:1])
    labels = table.text("parameter", "unit")
    held = each(labels, lambda label: statements.quantity(label) or bool(units.find(label)))
    if (held == "flow").any() and (other := held.astype(bool) & (held != "flow")).any():
        warn(f"left out {other.sum():,} rows of {listed(labels[other].unique(), 3)}, not flows")
        table.body = table.body[~other]
    for line, fault in () if is_usgs(table) else table.shifted(place).items():
        raise InputError(f"row {line}: {fault}")
    rows = _when(table, options.get("dayfirst"))
    rows["flow"] = each(table.column(place), lambda cell: _flow(table, place, cell, series), float)
    unit = _units(table, said, rows["flow"].notna(), options.get("units"))
    rows["flow"] *= unit.map({name: one.size for name, one in units.NAMED.items()}).fillna(1)
    rows["flags"] = flags.of_table(table, is_usgs(table) and not series)
    about = [table.header[place], *table.text("parameter").unique()[:5], *said["parameter"]]
    about += [] if is_usgs(table) else said["title"][:3]
    rows = rows.assign(unit=unit, station=_stations(table, said["number"], stem))
    return rows, " ".join(map(cells.words, about))


def _choose_times(table: Table) -> None:
    """Keep the column of dates that says most, or else those of the year, month and day."""
    if not table.places(*TIMES) and len(table.header) > 1:
        table.assign("date", table.holding(cells.is_time, None, "other", "month", "day")[:1])
    dated = table.holding(cells.dates, "date", "time")
    if not dated and not table.places("water_year", "year"):
        dated = table.places("date") or table.holding(cells.is_time, "time")
    dated = sorted(dated, key=lambda k: -len("".join(table.sample(k))))[:1]
    parts = [k for role in ("year", "month", "day") for k in table.places(role)[:1]]
    monthly = len(parts) == 2 and table.text("year").duplicated().any()
    joined = not dated and "year" in table.roles and (len(parts) == 3 or monthly)
    table.assign("date", parts[:1] if joined else dated)
    if joined:
        whole = zip(*map(table.column, parts), strict=True)
        days = ("-".join(filterfalse(cells.is_missing, row)).replace(".0", "") for row in whole)
        table.body[parts[0]] = pd.Series(days, table.body.index, object)


def _choose_flows(table: Table, column: str | None) -> int:
    """Find the flows: by the user's word, by their heading, or as the only figures left."""
    header = table.header
    unknown = [k for k in table.holding(cells.is_number, None) if header[k]]
    named = table.holding(cells.is_number, "flow", "peak") or table.places("flow", "peak")
    sure = [table.roles[k] for k in named] == ["flow"]
    if column is None:
        likely = [k for k in unknown if statements.quantity(header[k] + f" {table.units[k]}")]
        peaks = [k for k in likely if not statements.NOT_PEAKS.search(cells.words(header[k]))]
        levels = [k for k in table.places("other") if statements.quantity(header[k])]  # to refuse
        tiers = [named if sure else named + peaks, likely, unknown, levels[:1]]
    else:
        forms = (str, cells.key, units.bare)
        tiers = [[k for k, h in enumerate(header) if f(h) == f(str(column)) != ""] for f in forms]
        tiers.append([k for k in range(len(header)) if str(k + 1) == str(column)])
    if len(places := next(filter(None, tiers), [])) != 1:
        names = listed(filter(None, [header[k] for k in places] or header), 20)
        lack = f"no column {column!r}" if column and not places else "no one column is the flow"
        raise InputError(f"{lack} among {names}; give its heading or number with --column")
    name = header[places[0]]
    if not (column or named or units.find(name) or name.isdigit()):
        warn(f"took the column {cells.quoted(name)} for the flow, as the only one that could be")
    table.assign("peak", [])
    table.assign("flow", places)
    for k in () if column else table.places(None):
        name = cells.words(header[k])
        matters = re.search(_MATTERS, name) and table.sample(k) or k in unknown and not sure
        if matters and not statements.NOT_PEAKS.search(name):
            warn(f"the column {cells.quoted(header[k])} is ignored, but may matter")
    return places[0]


def _flow(table: Table, place: int, cell: str, series: bool) -> float:
    """Read a flow. In a series, a negative one or a word such as "Ice" is a gap."""
    value = np.nan if series and cell.isalpha() else table.number(cells.unmarked(cell), place)
    if value < 0 and not series:
        raise InputError(f"the flow {value:g} is negative; correct it, or leave it blank")
    return value if value >= 0 else np.nan


def _units(table: Table, said: dict[str, list[str]], rows: pd.Series, given: Any) -> pd.Series:
    """Return the name of each row's unit, if any is stated."""
    place, found = table.places("flow")[0], {}
    labels = table.text("parameter") + "\n" + table.text("unit")
    for label in labels[rows].unique():
        parameter, unit = label.split("\n")
        own = [table.header[place], parameter, *said["parameter"]]
        stated = [unit, table.units[place], *said["unit"]]
        found[label] = statements.flow_unit(own, stated, said["title"], given)
    if None in found.values() and (any(found.values()) or is_usgs(table)):
        raise InputError("the unit of some flows is not stated; state it, or give --units")
    return labels.map(found)


def _stations(table: Table, numbers: list[str], stem: str) -> pd.Series:
    """Name each row's station. An id or a name that differs in every row is only the row's."""
    repeated = [k for k in table.places("id", "name") if table.column(k).duplicated().any()]
    table.assign("station", (table.places("station") + repeated)[:1])
    if "station" not in table.roles and len(set(numbers)) > 1:
        raise InputError(f"its notes name station {listed(sorted(set(numbers)))}; give each a file")
    names, kinds = table.text("station"), table.text("parameter")
    names = names.mask(names == "").ffill().fillna([*numbers, stem][0])  # often written only once
    if kinds.nunique() > 1 and kinds.groupby(names).nunique().max() > 1:
        names += " " + kinds
    return names if is_usgs(table) or (names == stem).all() else each(names, cells.station_id)


def _when(table: Table, dayfirst: bool | None) -> pd.DataFrame:
    """Return each row's stated ``water_year`` and ``date``, and its ``month`` if it has no day."""
    parts = pd.DataFrame(map(cells.split_time, table.text("date")), table.body.index, dtype=object)
    days, times = parts[0], table.text("time")
    distinct = [day for day in days.unique() if not cells.is_missing(day)]
    if dayfirst is None:
        orders = (found for found in map(cells.dates, distinct) if len(found) == 1)
        dayfirst = next(iter(next(orders, [None])))
    annual = all(map(cells.year, distinct))  # or 2001-02 is a month

    def stamp(day: str) -> datetime | None:
        if annual or cells.is_missing(day):
            return None
        return cells.month(day) or (None if cells.year(day) else cells.date(day, dayfirst))

    clocks = times.where(each(times, lambda t: ":" in t and not cells.dates(t), bool), parts[1])
    dates = each(days, stamp, "M8[us]") + each(clocks, cells.clock, "m8[us]")
    stated = table.find("water_year")
    years = table.column(table.find("year") if stated is None else stated)
    years = years.where(dates.isna() | (stated is not None), "")
    years = each(years.mask((years == "") & dates.isna(), days), _year, "Int64")
    return pd.DataFrame({"water_year": years, "date": dates, "month": each(days, cells.month)})


def _year(cell: str) -> int | None:
    if not (year := cells.year(cell)) and not cells.is_missing(cell):
        raise InputError(f"{cells.quoted(cell)} is not a year such as 1999 or 1999/00")
    return year
