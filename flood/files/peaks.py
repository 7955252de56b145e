"""Read annual maximum flows."""

import math
import re
from datetime import datetime
from pathlib import Path

import pandas as pd

from flood.core.errors import InputError, listed, warn
from flood.core.water_years import water_years
from flood.files import cells, dataset, feh
from flood.files.storage import PathLike, naming
from flood.files.tables import Table, read_table

COLUMNS = ["station", "water_year", "date", "flow", "rejected"]
CUBIC_FOOT = 0.028316846592
# fmt: off
_UNITS = {
    **dict.fromkeys(["m3s", "m3s1", "m3sec", "cumec", "cumecs", "cms"], 1.0),
    **dict.fromkeys(["cfs", "ft3s", "ft3s1", "ft3sec", "cusecs"], CUBIC_FOOT),
    "ls": 0.001, "ls1": 0.001, "mld": 1 / 86.4, "mlday": 1 / 86.4,
}
# fmt: on
_SIZE = "(annual|maximum|maxima|max|peak|instantaneous|gauged|observed|flood)*"
_ROLES = {
    "flow": f"{_SIZE}(amax|am)?(flows?|discharge|streamflow|q|amax|am|peaks?|maxima|maximum|value)"
    f"{_SIZE}(rate)?",
    "date": f"{_SIZE}(amax)?(date|datetime|dateandtime|timestamp)(of)?{_SIZE}",
    "time": f"{_SIZE}time",
    "water_year": "(water|hydrological|hydro)year|wy",
    "year": "year|yr",
    "station": "(station|site|gauge)(id|no|number)?",
    "id": "id",
    "name": "(station|site|gauge|river)?name|river",
    "rejected": "(is)?(reject|rejected|exclude|excluded)",
    "other": ".*(stage|level|height|depth|rank|rain|rainfall)|index|no|n",
    "month": "month",
    "day": "day",
}


def read_peaks(
    path: PathLike,
    *,
    column: str | None = None,
    units: str | None = None,
    dayfirst: bool | None = None,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read annual maximum flows from a file of any known format.

    The keywords settle what a table leaves in doubt. A message names the one that is needed, by
    its name on the command line.

    Parameters
    ----------
    path : str or path
        A WINFAP .AM file, a USGS peak file, a CSV, TSV or xlsx table, or a Peak Flow Dataset zip
        or folder.
    column : str, optional
        The heading of the flows, or their column's number if there is no header.
    units : {"m3/s", "cfs", "l/s", "Ml/d"}, optional
        The unit of a table's flows. By default it is that in the heading, or else m³/s.
    dayfirst : bool, optional
        Whether 01/02/2000 is in February.
    decimal : {"point", "comma"}, optional
        The decimal mark.
    sheet : str, optional
        The sheet of a workbook.
    encoding : str, optional
        The text's encoding, such as ``"cp1251"``.

    Returns
    -------
    pandas.DataFrame
        ``station``, ``water_year``, ``date``, ``flow`` (m³/s) and ``rejected``. Analyse only the
        rows that are not rejected: the others are years that the file rejects, missing flows, and
        the USGS's historic and opportunistic peaks. A UK water year turns at 09:00 on 1 October
        and is named by the year in which it starts; the USGS names its by the year of their end.

    Raises
    ------
    InputError
        If the file is unreadable, ambiguous, over a limit of size, or not of annual maxima.
    """
    path = Path(path)
    stem = cells.tidy(path.stem)
    with naming(path):
        content = dataset.content(path, encoding)
        kind = feh.kind(content) if isinstance(content, str) else None
        if not isinstance(content, str | bytes):
            peaks = _from_dataset(content)
        elif isinstance(content, str) and kind == "am":
            peaks = feh.read_am(content, stem)
        elif kind:
            held = "peaks over a threshold" if kind == "pot" else "XML or catchment descriptors"
            raise InputError(f"it holds {held}; give the annual maxima, such as the .AM file")
        elif isinstance(content, str) and re.search(r"(?im)^[^#\n]{0,80}\bpeak_va\b", content):
            peaks = _from_usgs(content)
        else:
            chosen = cells.key(str(column or ""))
            table = read_table(content, lambda key: _role(key, chosen), decimal, sheet)
            peaks = _from_table(table, _flow_column(table, column), units, dayfirst, stem)
    peaks = peaks.assign(
        date=peaks["date"].astype("datetime64[us]"),
        rejected=peaks["rejected"] | peaks["flow"].isna(),
    )
    if twice := _repeated_years(peaks, peaks["water_year"]):
        warn(f"{path.name} has two maxima in water year {listed(twice)}; both are kept")
    return peaks[COLUMNS].reset_index(drop=True)


def _repeated_years(peaks: pd.DataFrame, years: pd.Series) -> list[str]:
    kept = peaks.assign(year=years)[~peaks["rejected"] & peaks["flow"].notna() & years.notna()]
    twice = kept[kept.duplicated(["station", "year"])].drop_duplicates(["station", "year"])
    several = peaks["station"].nunique() > 1
    return [f"{row.year}{f' at {row.station}' * several}" for row in twice.itertuples()]


def _from_dataset(members: dataset.Members) -> pd.DataFrame:
    _, peaks, faults = dataset.read_members(members)
    if not peaks:
        raise InputError(faults[0] if faults else "it holds no .AM file of annual maxima")
    for fault in faults:
        warn(f"left out {fault}")
    return pd.concat([peaks[station] for station in sorted(peaks, key=lambda s: f"{s:>20}")])


def _from_usgs(text: str) -> pd.DataFrame:
    needed = ("siteno", "peakdt", "peakva", "peakcd")
    uncommented = re.sub(r'(?m)^"?#.*$', "", text)
    table = read_table(uncommented, lambda key: key if key in needed else None, "point", None)
    if None in (places := [table.find(name) for name in needed]):
        raise InputError("a USGS peak file needs the columns site_no, peak_dt, peak_va and peak_cd")
    rows = []
    for line, row in table.rows:
        site, when, flow, codes = (row[place or 0] for place in places)
        if re.fullmatch(r"\d+s", site):  # the row of field widths
            continue
        with naming(f"row {line}"):
            # An unknown month or day is left off, or written as 00.
            if partial := re.fullmatch(r"(\d{4})(?:-(0\d|1[0-2]))?(?:-00)?", when):
                date, year, month = None, int(partial[1]), int(partial[2] or 0)
            else:
                date = cells.date(when, False)
                year, month = date.year, date.month
            outside = bool({"7", "O"} & set(re.split("[, ]+", codes)))
            rows.append(
                (site, year + (month > 9), date, _flow(cells.number(flow)) * CUBIC_FOOT, outside)
            )
    if not rows:
        raise InputError("it has no peaks under its header")
    return pd.DataFrame(rows, columns=COLUMNS)


def _flow(value: float) -> float:
    if value < 0:
        raise InputError(f"the flow {value:g} is negative; correct it, or leave it blank")
    return value


def _role(key: str, chosen: str) -> str | None:
    if chosen and key == chosen:
        return "chosen"
    return next((role for role, form in _ROLES.items() if re.fullmatch(form, key[:60])), None)


def _is_time(cell: str) -> bool:
    """Say whether a cell is a year or a date. A spreadsheet's day number could be a flow."""
    return bool(
        cells.year(cell) or cells.dates(cell) and not re.fullmatch(r"\d{4,5}([.,]\d+)?", cell)
    )


def _flow_column(table: Table, column: str | None) -> int:
    """Find the flows, once an unnamed column of dates or years has been given its role."""
    unknown = [k for k, role in enumerate(table.roles) if role is None and table.header[k]]
    if len(table.header) > 1 and not {"date", "year", "water_year"} & set(table.roles):
        for k in unknown:
            if all(map(_is_time, table.column(k))):
                table.roles[k] = "date"
                break
    if column is not None:
        places = [k for k, role in enumerate(table.roles) if role == "chosen"]
        if exact := [k for k, name in enumerate(table.header) if name == str(column)]:
            places = exact
    else:
        places = [k for k, role in enumerate(table.roles) if role == "flow"] or [
            k for k in unknown if not table.roles[k] and any(map(cells.readings, table.column(k)))
        ]
    if len(places) != 1:
        names = listed(filter(None, [table.header[k] for k in places] or table.header), 20)
        doubt = (
            "cannot tell which column is the flow"
            if places or not column
            else f"no column {column!r}"
        )
        raise InputError(f"{doubt} among {names}; name it with --column")
    name = table.header[places[0]]
    if table.roles[places[0]] is None and not name.isdigit():
        warn(f"took the column {cells.quoted(name)} for the flow, as the only one that could be")
    return places[0]


def _station_column(table: Table) -> int | None:
    """Find the station. An id or a name that differs in every row is the row's, not a station's."""
    labels = [place for role in ("id", "name") if (place := table.find(role)) is not None]
    repeated = (place for place in labels if len(set(table.column(place))) < len(table.rows))
    return table.find("station") if "station" in table.roles else next(repeated, None)


def _from_table(
    table: Table, flow: int, units: str | None, dayfirst: bool | None, stem: str
) -> pd.DataFrame:
    advice = "give --units as m3/s, cfs, l/s or Ml/d"
    if units is not None and cells.key(units) not in _UNITS:
        raise InputError(f"the unit {units!r} is unknown; {advice}")
    factor = _UNITS[cells.key(units)] if units else table.factor(flow, _UNITS, advice)
    station, rejected = _station_column(table), table.find("rejected")
    if {"year", "month", "day"} <= set(table.roles) and "date" not in table.roles:
        year_month_day = [table.roles.index(role) for role in ("year", "month", "day")]
        for _, row in table.rows:
            row[year_month_day[0]] = "-".join(filter(None, (row[k] for k in year_month_day)))
        table.roles[year_month_day[0]] = "date"
    date, time, water_year = table.find("date"), table.find("time"), table.find("water_year")
    if date is None and water_year is None:
        water_year = table.find("year")
        date, time = (time, None) if water_year is None else (None, None)
    if dayfirst is None and date is not None:
        orders = [found for found in map(cells.dates, table.column(date)) if len(found) == 1]
        dayfirst = next(iter(orders[0])) if orders else None

    rows: list[tuple] = []
    for line, row in table.rows:
        with naming(f"row {line}"):
            table.check_width(row)
            value = _flow(table.number(row, flow)) * factor
            day, year = (row[k] if k is not None else "" for k in (date, water_year))
            when = _when(day, "" if time is None else row[time], year, dayfirst)
            if when == (None, None) and (date, water_year) != (None, None):
                raise InputError("it has no date or year; supply one, or delete the row")
            # A station's name is often written on its first row only.
            name = stem if station is None else cells.station_id(row[station])
            name = rows[-1][0] if name == "" and rows else name
            rows.append((name, *when, value, rejected is not None and cells.flag(row[rejected])))
    if gaps := [
        line for (line, _), row in zip(table.rows, rows, strict=True) if math.isnan(row[3])
    ]:
        warn(f"the flow is missing in row {listed(gaps)}, which is marked as rejected")

    peaks = pd.DataFrame(rows, columns=COLUMNS).astype(
        {"date": "datetime64[us]", "water_year": "Int64"}
    )
    if (dated := peaks["water_year"].isna() & peaks["date"].notna()).any():
        peaks.loc[dated, "water_year"] = water_years(peaks["station"][dated], peaks["date"][dated])
    twice = _repeated_years(peaks, peaks["water_year"])
    # Maxima of calendar years are annual maxima too, though two can share a water year.
    if twice and _repeated_years(peaks, peaks["date"].dt.year.fillna(peaks["water_year"])):
        raise InputError(
            f"water year {listed(twice, 3)} has several flows, so these are not annual maxima; "
            "keep the largest of each year"
        )
    return peaks if peaks["water_year"].isna().any() else peaks.astype({"water_year": int})


def _when(
    day: str, time: str, year: str, dayfirst: bool | None
) -> tuple[int | None, datetime | None]:
    """Return the stated water year and date, either of which may be absent."""
    day, year = ("" if cell.casefold() in cells.MISSING else cell for cell in (day, year))
    if year and not cells.year(year):
        raise InputError(f"{cells.quoted(year)} is not a year such as 1999 or 1999/00")
    if not day or cells.year(day):
        return cells.year(year or day), None
    if ":" in time:
        day = f"{day.removesuffix(' 00:00:00')} {time}"
    return cells.year(year), cells.date(day, dayfirst)
