"""Tell a series of flows from annual maxima, and take the maxima from it."""

import re

import numpy as np
import pandas as pd

from flood.core import InputError, series_years, warn

COMPLETE = 0.9  # the share of a water year that must have been gauged
_DAY, _YEAR = pd.Timedelta(days=1), pd.Timedelta(days=365)
_STEPS = {1: "daily", 7: "weekly", 30: "monthly", 31: "monthly"}
_LONGEST = 200  # years, beyond any gauge's record


def check_undated(flows: pd.Series, about: str) -> None:
    """Refuse undated flows that are called a series, or follow one another as a series does."""
    ranks, n, advice = flows.rank(), len(flows), "date them and give --series, or give their years"
    ordered = flows.is_monotonic_increasing or flows.is_monotonic_decreasing
    persistence = 0 if ordered else 1 - (ranks.diff() ** 2).mean() / (2 * ranks.var())
    called = re.match(r"(?!.*(annual|max)).*(daily|monthly|hourly|\d ?min)", about)
    if called or persistence > 0.25 + 3 / max(n, 1) ** 0.5:
        raise InputError(f"its {n:,} undated flows look like a series, not annual maxima; {advice}")
    if n > _LONGEST:
        warn(f"{n:,} undated flows are too many for annual maxima; {advice}")


def annual_maxima(readings: pd.DataFrame, usgs: bool, about: str) -> tuple[pd.DataFrame, str]:
    """Return the largest of one station's readings in each water year, and their time step."""
    readings = readings.sort_values("date", kind="stable")
    gaps = readings["date"].diff().where(lambda gap: gap > pd.Timedelta(0))
    step = gaps.median() if gaps.notna().any() else _DAY
    years = series_years(readings["date"], 9 if step < _DAY and not usgs else 0) + usgs
    readings = readings.assign(water_year=years)
    sound = readings[~readings["rejected"]]
    peaks = sound.loc[sound.groupby("water_year")["flow"].idxmax()].set_index("water_year")
    peaks = peaks.reindex(pd.RangeIndex(years.min(), years.max() + 1, name="water_year"))
    flags = peaks["flags"].astype(object).fillna("")
    if step > _DAY and (gaps.dropna() / step).between(0.85, 1.15).mean() < 0.7:
        warn("the flows come at no regular step, so no year can be checked for gaps")
        flags, name = flags + np.where(peaks["flow"].isna(), "missing;", ""), "irregular"
    else:
        # A reading stands for the time until the next, but for no more than a step or a day.
        spans = (-sound["date"].diff(-1)).fillna(step).clip(upper=max(step, _DAY))
        share = (spans.groupby(sound["water_year"]).sum() / _YEAR).reindex(peaks.index).fillna(0)
        flags += np.select([share < COMPLETE, share < 0.98], ["too incomplete;", "has gaps;"], "")
        name = _STEPS.get(step.days, f"{step / pd.Timedelta(minutes=1):g}-minute")
        if gaps.groupby(years).median().max() >= _DAY and not re.search("max|peak", about):
            warn("daily or longer means fall short of instantaneous peaks, so these floods are low")
    return peaks.assign(station=readings["station"].iloc[0], flags=flags).reset_index(), name
