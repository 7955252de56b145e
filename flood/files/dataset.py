"""Read a Peak Flow Dataset: a zip or folder of each station's descriptors and annual maxima."""

import hashlib
import re
from collections.abc import Iterator
from pathlib import Path, PurePosixPath
from typing import Any

import pandas as pd

from flood.core import InputError, warn_of
from flood.files import cells, feh, storage

# Files of a release that hold neither descriptors nor annual maxima.
_OTHER_FILES = (".csv", ".pt", ".pdf", ".doc", ".docx", ".xls", ".xlsx", ".zip")
_STATION_FILES = (".am", ".cd3", ".cd2", ".xml")
Members = Iterator[tuple[str, bytes]]
Source = dict[str, Any]  # what was read from a file, as JSON can hold it


def content(path: Path, encoding: str | None = None) -> tuple[str | bytes | Members, Source]:
    """Return a file's text, a workbook's bytes or the members of a zip or folder, and its name."""
    if path.is_dir():
        return storage.folder_members(path, _OTHER_FILES), {"file": str(path), "sha256": None}
    data = storage.load(path)
    source = {"file": str(path), "sha256": hashlib.sha256(data).hexdigest()}
    if not storage.is_zip(data):
        return storage.decode(data, encoding), source
    if b"opendocument" in data[:100]:
        raise InputError("it is an OpenDocument file; save it as .xlsx or CSV")
    members = storage.zip_members(data, skip=_OTHER_FILES)
    return data if storage.is_workbook(data) else members, source


def read_members(members: Members) -> tuple[list[feh.Record], dict[Any, pd.DataFrame], list[str]]:
    """Return the catchments, each station's peaks, and the faults of files that cannot be read."""
    described: list[tuple[int, feh.Record]] = []
    peaks: dict[object, pd.DataFrame] = {}
    faults = []
    for name, data in members:
        path = PurePosixPath(name)
        if path.name.startswith("."):
            continue
        try:
            text = storage.decode(data)
            kind = feh.kind(text)
            if kind == "xml" and not re.search(r"<[\w:]*Descriptors", text):
                continue  # such as the release's manifest
            if kind == "am":
                found = feh.read_am(text, cells.tidy(path.stem))
                if not peaks.setdefault(found["station"].iloc[0], found).equals(found):
                    raise InputError("another file gives this station different maxima")
            elif kind in ("cd3", "xml"):
                record = feh.read_xml(text) if kind == "xml" else feh.read_cd3(text)
                # XML is newer than CD3, which is newer than CD2, the one with no centroid.
                rank = (kind == "xml") + ("centroid_x" in record)
                record = {"id": cells.tidy(path.stem)} | _folder_uses(path) | record
                described.append((rank, record))
            else:
                raise InputError("it is not an .AM, .CD3 or descriptor XML file")
        except InputError as error:
            if path.suffix.lower() in _STATION_FILES:
                faults.append(f"{name}: {error}")
    records: dict[object, feh.Record] = {}
    for _, record in sorted(described, key=lambda pair: pair[0]):
        known = {name: value for name, value in record.items() if pd.notna(value) and value != ""}
        records[record["id"]] = records.get(record["id"], {}) | known
    return list(records.values()), peaks, faults


def _folder_uses(path: PurePosixPath) -> feh.Record:
    """Read a station's suitability from its folder, for files that do not state it."""
    folder = cells.key(path.parent.name)
    if "suitable" not in folder:
        return {}
    suitable = "not" not in folder and "neither" not in folder
    return {"suitable": suitable, "pooling": suitable and "pooling" in folder}


def with_flows(records: list[feh.Record], peaks: dict[object, pd.DataFrame]) -> list[feh.Record]:
    """Give each station the QMED, record length and L-moment ratios of its accepted maxima."""
    from scipy.stats import lmoment

    lone = peaks.keys() - {record["id"] for record in records}
    warn_of(sorted(lone, key=str), "left out station %s, with maxima but no descriptors")
    stations, empty = [], []
    for record in records:
        own = peaks.get(record["id"])
        flows = pd.Series(dtype=float) if own is None else own["flow"][~own["rejected"]].dropna()
        station = {"suitable": True, "pooling": True} | record | {"years": len(flows)}
        station["qmed"] = flows.median()
        if len(flows) > 3 and flows.nunique() > 1:
            mean, scale, station["lskew"], station["lkurt"] = lmoment(flows.to_numpy())
            station["lcv"] = scale / mean
        if station["suitable"] and not station["qmed"] > 0:
            empty.append(record["id"])
        station["suitable"] &= bool(station["qmed"] > 0)
        station["pooling"] &= station["suitable"] and "lcv" in station
        stations.append(station)
    warn_of(empty, "station %s has no accepted flood, so it is marked as not suitable")
    return stations
