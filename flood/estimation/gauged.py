"""Find which sites are gauges, and give each whatever record it may use."""

from typing import Any

import numpy as np
import pandas as pd

from flood.core import CENTROIDS, DAILY_COLUMNS, DEGREES, grids, numbers, plain_id
from flood.core.model import ALIAS
from flood.estimation.daily import paired_daily
from flood.estimation.job import Job
from flood.estimation.positions import located
from flood.estimation.records import SiteRecord, gauged_record, paired_records

# How far apart, in metres between centroids and in ln AREA, two accounts of one catchment may be.
_IDENTICAL, _ALIKE = (100, 0.01), (2000, 0.1)


def with_records(sites: pd.DataFrame, alone: bool, job: Job) -> pd.DataFrame:
    """Add the columns of `SiteRecord` and of ``daily`` flows, the ``gauge``, and an `ALIAS`."""
    records = paired_records(job.peaks, sites["station"], alone, job.reading)
    daily = paired_daily(job.daily, sites["station"], alone, job.reading)
    sites = located(sites, job.network.gauges, job.say)
    gauges = _own_gauges(sites, records, job)
    for site, gauge in gauges.items():
        row = job.network.known.loc[gauge]
        if row["wrong"]:
            areas = f"{row['area']:g} km2, where gauge {gauge} was surveyed at {row['surveyed']:g}"
            job.say([site], f"its descriptors are of another catchment: {areas}")
        unmeasured = not row["daily_only"] and pd.isna(row.get("years"))
        if site in (daily if row["daily_only"] else records):
            continue
        if job.ungauged or row["wrong"] or gauge in job.drop or unmeasured:
            use = "but is estimated without its record"
        elif row["daily_only"]:
            daily[site] = {"file": "the NRFA's catalogue"} | row[DAILY_COLUMNS].to_dict()
            use = "so its record is used, which is of daily flows only; see --ungauged"
        else:
            records[site] = gauged_record(gauge, job.network)
            use = f"so its record is used{' for QMED alone' * (not row['pooling'])}; see --ungauged"
        job.say([site], f"it is a gauge, {use}")
    labels = sites.index
    return sites.assign(
        **pd.DataFrame([records.get(site, SiteRecord()) for site in labels], labels),
        **pd.DataFrame([daily.get(site, {}) for site in labels], labels, DAILY_COLUMNS, float),
        # The models know a gauge by its id, so no other site may keep an id that is a gauge's.
        **{ALIAS: [gauges.get(site, -1 - k) for k, site in enumerate(labels)]},
        gauge=pd.Series(gauges, dtype=object),
        daily=[daily.get(site) for site in labels],
    )


def _own_gauges(sites: pd.DataFrame, own: dict[Any, SiteRecord], job: Job) -> dict[Any, Any]:
    """Find the gauge of the network, if any, whose record is each site's own.

    An id alone does not make a site a gauge, since users number their sites too. A site with a
    record is matched generously, so that no record counts twice. One that is known by its outlet
    is given the gauge's centroid, in place. A daily-only gauge's centroid is too rough to compare.
    """
    gauges, found = job.network.known, {}
    ids = {plain_id(station): row for row, station in enumerate(gauges.index)}
    centroids, areas = numbers(gauges, CENTROIDS), np.log(numbers(gauges, ["area"], ["area"])[:, 0])
    outlets = grids.from_degrees(*gauges.reindex(columns=DEGREES).to_numpy(float).T)
    rough = gauges["daily_only"].to_numpy(bool)
    mouths = grids.from_degrees(sites["longitude"], sites["latitude"])
    described = sites[["station", "area", "by_outlet", *CENTROIDS]].itertuples(name=None)
    for mouth, (site, station, area, by_outlet, *point) in zip(mouths, described, strict=True):
        offsets = np.where((rough | by_outlet)[:, None], outlets - mouth, centroids - point)
        metres = np.hypot(*offsets.T)
        apart = np.column_stack([metres, np.abs(areas - np.log(area))])
        alike = ~((apart[:, 0] > _ALIKE[0]) | (apart[:, 1] > _ALIKE[1]))
        row = ids.get(number := own[site].number if site in own else "")
        stray = row is not None and not alike[row]
        if row is None and (row := ids.get(plain_id(station))) is not None and not alike[row]:
            row = None
        if row is None:
            distance = (apart / (_ALIKE if site in own else _IDENTICAL)).max(axis=1)
            row = int(np.nanargmin(distance)) if (distance <= 1).any() else None
        if row is not None:
            found[site] = gauges.index[row]
        if by_outlet and row is not None and alike[row] and not rough[row]:
            sites.loc[site, list(CENTROIDS)] = centroids[row]
        elif by_outlet:
            job.say([site], "it has no centroid, so its outlet stands in")
        known = map(plain_id, (station, found.get(site)))
        if number.isdigit() and (stray or number not in known):
            job.say([site], f"its peaks bear the number of gauge {number}, another catchment")
    return found
