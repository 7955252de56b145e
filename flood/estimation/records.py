"""The sites' own records: read, joined and paired with the sites."""

import os
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flood.core.arrays import require_columns
from flood.core.errors import InputError, listed, warn
from flood.files.cells import plain_id
from flood.files.peaks import read_record
from flood.files.record import Record
from flood.frequency.records import accepted
from flood.frequency.threshold import qmed_over_threshold


class SiteRecord(NamedTuple):
    """A site's record. One of peaks over a threshold has a `qmed` and `years`, but no `flows`."""

    station: str
    flows: pd.Series  # the accepted annual maxima, by water year where that is known
    qmed: float
    years: int
    inputs: list[dict[str, Any]]


Records = dict[Any, SiteRecord]
_FILE = (str, os.PathLike)


def paired_records(peaks: Any, ids: pd.Series, alone: bool, **options: Any) -> Records:
    """Pair records with sites by id. A site given `alone` takes all, if they can be one gauge's."""
    if peaks is None:
        return {}
    several = isinstance(peaks, list | tuple) and any(isinstance(one, _FILE) for one in peaks)
    records = [_record(one, options) for one in (peaks if several else [peaks])]
    given: dict[str, list[Record]] = {}
    for record in records:
        for key, own in record.peaks.groupby(record.peaks["station"].map(plain_id), sort=False):
            given.setdefault(key, []).append(record._replace(peaks=own))
    found = {site: [key] for site, key in ids.map(plain_id).items() if key in given}
    if alone and sum(map(len, given.values())) == len(records) and sum(map(str.isdigit, given)) < 2:
        found = {ids.index[0]: sorted(given, key=str.isdigit, reverse=True)}
    if not found:
        raise InputError(
            f"the peaks are of station {listed(given) or 'none'}, which is no catchment's id; "
            "give one catchment and one record, or a column station that holds their ids"
        )
    if unused := sorted(given.keys() - set().union(*found.values())):
        warn(f"the peaks of station {listed(unused)} are not used, as no catchment has that id")
    return {s: _joined(keys[0], [r for k in keys for r in given[k]]) for s, keys in found.items()}


def _record(peaks: Any, options: dict[str, Any]) -> Record:
    if isinstance(peaks, _FILE):
        return read_record(peaks, **options)
    table = peaks if isinstance(peaks, pd.DataFrame) else pd.DataFrame({"flow": pd.Series(peaks)})
    require_columns(table, ["flow"])
    labels = {"station": table.get("station", "unnamed"), "water_year": table.get("water_year")}
    return Record(table.assign(**labels, flow=pd.to_numeric(table["flow"], errors="coerce")), {})


def _joined(station: str, parts: list[Record]) -> SiteRecord:
    """Join the parts of a record, in which a year that two of them give counts once."""
    inputs, where = [p.inputs() for p in parts if p.source], f"the peaks of station {station}"
    if any(part.gauged is not None for part in parts):
        if len(parts) > 1:
            raise InputError(f"{where}: those over a threshold join no others; give one file")
        qmed, years = qmed_over_threshold(accepted(parts[0].peaks), parts[0].gauged)
        return SiteRecord(station, pd.Series(dtype=float), qmed, years, inputs)
    kept = (accepted(part.peaks).set_index("water_year") for part in parts)
    flows, *others = (peaks["flow"].astype(float) for peaks in kept)
    for more in others:
        for year, flow in more[again := more.index.isin(flows.index.dropna())].items():
            if not np.isclose(flows[year], flow, rtol=0.005).any():
                raise InputError(f"{where}: two files differ on {year}; delete that year from one")
        flows = pd.concat([flows, more[~again]])
    if not (np.isfinite(flows) & (flows >= 0)).all():
        raise InputError(f"{where}: a flow is missing, negative or not a number; leave it out")
    if not flows.median() > 0:
        raise InputError(f"{where}: the accepted years have no median above zero to blend in")
    return SiteRecord(station, flows, flows.median(), len(flows), inputs)
