"""The sites' own records: read, joined and paired with the sites."""

import os
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from flood.core.arrays import require_columns
from flood.core.errors import InputError, listed, warn
from flood.estimation.network import Network
from flood.files.cells import plain_id
from flood.files.peaks import read_record
from flood.files.record import Record
from flood.frequency.growth import possible_ratios
from flood.frequency.records import accepted, moment_ratios
from flood.frequency.threshold import qmed_over_threshold

_YEARS_FOR_RATIOS = 8  # a shorter record's L-moments say less than a typical value would
FILE = (str, os.PathLike)


class SiteRecord(NamedTuple):
    """A site's record, by default none. That of a .PT file has a median but no `flows`."""

    number: str = ""
    peaks: Any = ()  # what was read
    record: float = np.nan  # its QMED
    years: float = np.nan
    flows: pd.Series = pd.Series(dtype=float)  # the accepted annual maxima
    dated: bool = False  # whether those are indexed by water year
    trusted: bool = True  # to shape a growth curve
    lcv: float = np.nan
    lskew: float = np.nan
    lkurt: float = np.nan

    def with_flows(self, flows: pd.Series) -> "SiteRecord":
        """Measure the record on its annual maxima."""
        dated = flows.index.is_unique and flows.index.isin(range(1700, 2300)).all()
        found = self._replace(record=flows.median(), years=len(flows), flows=flows, dated=dated)
        varied = len(flows) > 3 and np.ptp(flows) > 1e-6 * flows.max()
        return found.with_ratios(*moment_ratios(flows.to_numpy())[1:]) if varied else found

    def with_ratios(self, lcv: Any, lskew: Any, lkurt: float) -> "SiteRecord":
        """Keep L-moment ratios if they can be believed."""
        usable = self.trusted and self.years >= _YEARS_FOR_RATIOS and possible_ratios(lcv, lskew)
        return self._replace(lcv=lcv, lskew=lskew, lkurt=lkurt) if usable else self


def gauged_record(gauge: Any, network: Network) -> SiteRecord:
    """Return the record of one of the network's gauges."""
    row, read = network.gauges.loc[gauge], [{"file": network.name, "station": gauge}]
    found = SiteRecord(str(gauge), read, row["qmed"], row["years"], trusted=row["pooling"])
    flows = network.maxima[network.maxima["station"] == gauge].set_index("water_year")["flow"]
    ratios = row.reindex(["lcv", "lskew", "lkurt"])
    return found.with_flows(flows) if len(flows) else found.with_ratios(*ratios)


def paired_records(peaks: Any, ids: pd.Series, alone: bool, options: Any) -> dict[Any, SiteRecord]:
    """Read annual maxima, and pair them with the sites that have these `ids`."""
    several = isinstance(peaks, list | tuple) and any(isinstance(one, FILE) for one in peaks)
    records = [_record(one, options) for one in (peaks if several else [peaks]) if one is not None]
    return {site: _joined(*parts) for site, parts in paired(records, ids, alone, "peaks").items()}


def paired(records: list[Record], ids: pd.Series, alone: bool, what: str) -> dict[Any, Any]:
    """Pair records with sites by id. A site given `alone` takes all, if they can be one gauge's."""
    if not records:
        return {}
    given: dict[str, list[Record]] = {}
    for record in records:
        for key, own in record.peaks.groupby(record.peaks["station"].map(plain_id), sort=False):
            given.setdefault(key, []).append(record._replace(peaks=own))
    found = {site: [key] for site, key in ids.map(plain_id).items() if key in given}
    if alone and sum(map(len, given.values())) == len(records) and sum(map(str.isdigit, given)) < 2:
        found = {ids.index[0]: sorted(given, key=str.isdigit, reverse=True)}
    if not found:
        raise InputError(
            f"the {what} are of station {listed(given) or 'none'}, which is no catchment's id; "
            "give one catchment and one record, or a column station that holds their ids"
        )
    if unused := sorted(given.keys() - set().union(*found.values())):
        warn(f"the {what} of station {listed(unused)} are not used, as no catchment has that id")
    return {s: (keys[0], [r for k in keys for r in given[k]]) for s, keys in found.items()}


def _record(peaks: Any, options: dict[str, Any]) -> Record:
    if isinstance(peaks, FILE):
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
        return SiteRecord(station, inputs, qmed, years)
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
    return SiteRecord(station, inputs).with_flows(flows)
