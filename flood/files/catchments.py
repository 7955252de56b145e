"""Read catchment descriptors."""

from pathlib import Path

import pandas as pd

from flood.core import grids
from flood.core.columns import COLUMNS, CURRENT_COLUMNS
from flood.core.errors import InputError, listed, warn
from flood.files import cells, dataset, feh
from flood.files.storage import PathLike, naming
from flood.files.tables import Table, read_table

_ALWAYS = [name for name in COLUMNS if name != "country"]
_WHERE_KNOWN = [name for name in (*CURRENT_COLUMNS, "suitable") if name not in _ALWAYS]
_TEXT = ("id", "name", "country", "grid", "outlet", "centroid")
_FLAGS = ("suitable", "pooling")
# Other names for the columns, among them those of the NRFA's catalogue.
_ALIASES = {
    "id": "id station stationid stationno stationnumber site siteid catchmentid ref reference",
    "name": "stationname sitename catchment catchmentname",
    "area": "ihdtmcatchmentarea",
    "nominal_area": "catchmentarea drainagearea",
    "saar": "saar19611990 saar196190",
    "saar4170": "saar19411970 saar194170",
    "saar9120": "saar19912020 saar199120",
    "fpext": "meanfloodplainextent",
    "fploc": "meanfloodplainlocation",
    "fpdbar": "meanfloodplaindepth",
    "centroid_x": "centroideasting ceast",
    "centroid_y": "centroidnorthing cnorth",
    "centroid": "centroid centroidngr centroidgridref centroidgridreference",
    "outlet_x": "easting x outletx outleteasting",
    "outlet_y": "northing y outlety outletnorthing",
    "outlet": "outlet ngr outletngr gridref gridreference",
    "grid": "grid centroidgrid",
    "longitude": "lon long",
    "latitude": "lat",
    "suitable": "suitable fehqmed",
    "pooling": "fehpooling",
}
_ROLES = (
    {cells.key(name): name for name in CURRENT_COLUMNS}
    | feh.DESCRIPTOR_KEYS
    | {alias: name for name, aliases in _ALIASES.items() for alias in aliases.split()}
)
_AREAS = {"km2": 1, "sqkm": 1, "ha": 0.01, "m2": 1e-6, "mi2": 2.589988, "sqmi": 2.589988}
_DEPTHS = {"mm": 1, "mmyr": 1, "mmyear": 1, "mma": 1, "m": 1000, "in": 25.4}
_UNITS: dict[str, dict[str, float]] = {
    "area": _AREAS,
    **dict.fromkeys(("saar", "saar4170", "saar9120"), _DEPTHS),
    **dict.fromkeys(("centroid_x", "centroid_y", "outlet_x", "outlet_y"), {"m": 1, "km": 1000}),
}


def read_catchments(
    path: PathLike,
    *,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read catchment descriptors, or a network of gauges, from a file of any known format.

    Parameters
    ----------
    path : str or path
        A WINFAP .CD3 file, XML from the FEH Web Service or the NRFA, a CSV, TSV or xlsx table
        with a row for each catchment, or a Peak Flow Dataset zip or folder.
    decimal, sheet, encoding : str, optional
        As for `read_peaks`.

    Returns
    -------
    pandas.DataFrame
        The columns of `flood.data.stations`, with NaN for what the file lacks, indexed by station
        number or else by name. Irish grid positions are converted to the British grid. A Peak
        Flow Dataset gives ``qmed``, ``years`` and the L-moment ratios of the accepted maxima, and
        marks the gauges that are ``suitable`` for QMED and for ``pooling``: fit models to
        ``stations[stations.suitable]``.

    Raises
    ------
    InputError
        If the file or any row is unreadable or ambiguous, or the file is over a limit of size.
    """
    catchments, faults = read_with_faults(path, decimal, sheet, encoding)
    if faults:
        raise InputError(faults[0] + f" ({len(faults) - 1} more rows fail)" * (len(faults) > 1))
    return catchments


def read_with_faults(
    path: PathLike,
    decimal: str | None = None,
    sheet: str | None = None,
    encoding: str | None = None,
) -> tuple[pd.DataFrame, list[str]]:
    """Return the catchments that can be read, and what is wrong with each row that cannot."""
    path = Path(path)
    faults: list[str] = []
    with naming(path):
        content = dataset.content(path, encoding)
        kind = feh.kind(content) if isinstance(content, str) else None
        if not isinstance(content, str | bytes):
            records, faults = _from_dataset(content)
        elif isinstance(content, str) and kind in ("cd3", "xml"):
            record = feh.read_xml(content) if kind == "xml" else feh.read_cd3(content)
            records = [{"id": cells.tidy(path.stem)} | record]
        elif kind:
            raise InputError("it holds peak flows; give descriptors, such as the .CD3 or .xml file")
        else:
            records, faults = _from_table(read_table(content, _ROLES.get, decimal, sheet))
    return _frame(records), [f"{path}: {fault}" for fault in faults]


def _from_dataset(members: dataset.Members) -> tuple[list[feh.Record], list[str]]:
    records, peaks, faults = dataset.read_members(members)
    if not records:
        raise InputError(faults[0] if faults else "it holds no .CD3 or descriptor .xml file")
    records.sort(key=lambda record: f"{record['id']:>20}")
    if not peaks:
        return records, faults
    # A release cannot be mended by its user, so one bad file must not cost all the others.
    for fault in faults:
        warn(f"left out {fault}")
    return dataset.with_flows(records, peaks), []


def _from_table(table: Table) -> tuple[list[feh.Record], list[str]]:
    if "area" not in table.roles:
        table.roles = ["area" if role == "nominal_area" else role for role in table.roles]
    if "area" not in table.roles:
        raise InputError(
            f"it has no column AREA among {listed(filter(None, table.header))}; a table of "
            "catchments needs AREA, SAAR, FARL, BFIHOST, centroid_x and centroid_y"
        )
    if "id" not in table.roles and not table.header[0] and any(table.column(0)):
        table.roles[0] = "id"  # R and pandas leave the heading of their row names blank
    places = {
        role: place for role in table.roles if role and (place := table.find(role)) is not None
    }
    factors = {
        role: table.factor(place, _UNITS[role], f"convert it to {next(iter(_UNITS[role]))}")
        for role, place in places.items()
        if role in _UNITS
    }
    names = table.column(places["name"]) if "name" in places else []
    named = len(set(names)) == len(names)
    records: dict[object, feh.Record] = {}
    faults = []
    for line, row in table.rows:
        record: feh.Record = {role: row[places[role]] for role in _TEXT if role in places}
        label = record.get("id") or (named and record.get("name"))
        try:
            with naming(f"row {line}" + f" ({label})" * bool(label)):
                table.check_width(row)
                record["id"] = (
                    cells.station_id(record.get("id", ""))
                    if record.get("id")
                    else label or f"row {line}"
                )
                if record["id"] in records:
                    raise InputError("an earlier row has the same id; give each its own")
                for role, place in places.items():
                    if role in _FLAGS:
                        record[role] = cells.flag(row[place])
                    elif role not in _TEXT:
                        record[role] = table.number(row, place) * factors.get(role, 1)
                records[record["id"]] = record | _points(record)
        except InputError as error:
            faults.append(str(error))
    return list(records.values()), faults


def _points(record: feh.Record) -> feh.Record:
    """Return a row's outlet and centroid on the British grid, from metres or a grid reference."""
    points: feh.Record = {}
    for name in ("outlet", "centroid"):
        x, y = f"{name}_x", f"{name}_y"
        if pd.notna(record.get(x)) and pd.notna(record.get(y)):
            points[x], points[y] = grids.to_british(record.get("grid", ""), record[x], record[y])
        elif record.get(name, "").casefold() not in cells.MISSING:
            points[x], points[y] = grids.from_reference(record[name])
    return points


def _frame(records: list[feh.Record]) -> pd.DataFrame:
    table = pd.DataFrame(records, index=pd.Index([record["id"] for record in records], name="id"))
    outlets = table.reindex(columns=["outlet_x", "outlet_y"])
    known = [name for name in _WHERE_KNOWN if name in table and table[name].notna().any()]
    table = table.reindex(columns=_ALWAYS + known)
    table["name"] = [record.get("name") or str(record["id"]) for record in records]
    if (placed := table["longitude"].isna() & outlets.notna().all(axis=1)).any():
        table.loc[placed, ["longitude", "latitude"]] = grids.to_degrees(
            *outlets[placed].to_numpy().T
        )
    return table
