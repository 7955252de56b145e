"""A site's own daily mean flows, and the statistics from which they give its QMED."""

from typing import Any

import numpy as np
import pandas as pd

from flood.core.arrays import Array
from flood.core.columns import DAILY_COLUMNS
from flood.core.errors import InputError, recorded, warn
from flood.estimation.records import FILE, paired
from flood.files.peaks import read_record

FEWEST_DAYS = 700


def base_flow_index(flows: Array) -> float:
    """Return the share of flow below a line through its low points (Gustard et al. 1992)."""
    days = flows[: len(flows) // 5 * 5].reshape(-1, 5).argmin(axis=1)
    lows = flows[days := days + 5 * np.arange(len(days))]
    turning = np.pad(0.9 * lows[1:-1] < np.minimum(lows[:-2], lows[2:]), 1, constant_values=True)
    base = np.interp(np.arange(len(flows)), days[turning], lows[turning])
    return float(np.minimum(base, flows).sum() / flows.sum())


def statistics(series: Any) -> dict[str, float]:
    """Return the `DAILY_COLUMNS` of daily or finer flows (m³/s). Any gaps are closed up."""
    dated = isinstance(series, pd.Series) and isinstance(series.index, pd.DatetimeIndex)
    if not (dated and series.dtype.kind in "iuf" and series.dropna().between(0, 1e6).all()):
        raise InputError("daily must be a file, or a Series by date of flows that are not negative")
    flows = series.astype(float).resample("D").mean()
    if (days := flows.count()) < FEWEST_DAYS or flows.diff().count() < days / 2:
        raise InputError(f"--daily needs about two years of flows day by day, not {days} days")
    if days < 0.9 * len(flows):
        warn(f"{flows.isna().mean():.0%} of the daily flows are missing; check in which seasons")
    if not (high := flows.quantile([0.95, 0.9])).all():
        raise InputError("the river is dry on nine days in ten, so its daily flows cannot be used")
    values = *high, flows.mean(), flows.max(), base_flow_index(flows.dropna().to_numpy()), days
    return {name: float(f"{v:.6g}") for name, v in zip(DAILY_COLUMNS, values, strict=True)}


def paired_daily(daily: Any, ids: pd.Series, alone: bool, options: Any) -> dict[Any, Any]:
    """Return, for each site that has daily flows, what was read and their statistics."""
    if not isinstance(daily, FILE):
        if daily is not None and not alone:
            raise InputError("for several catchments, daily must be a file with a column station")
        return {} if daily is None else {ids.index[0]: statistics(daily)}
    with recorded() as said:
        record = read_record(daily, **options | {"series": True})
    if record.series is None:
        raise InputError(f"{daily}: it holds peaks, not daily flows; give it as --peaks")
    for message in said:
        if "peak" not in message.partition(": ")[2]:  # no maxima are taken from it
            warn(message)
    return {
        site: record.source | statistics(record.series[own.peaks["station"].iloc[0]])
        for site, (_, [own]) in paired([record], ids, alone, "daily flows").items()
    }
