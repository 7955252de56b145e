"""The UK water year, which turns at 09:00 on 1 October and is named by the year it starts."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from flood.core.arrays import Array


def series_years(times: Any, hour: Any = 9) -> Array:
    """Return the water year of each time, for a year that turns at `hour` on 1 October."""
    clock = pd.DatetimeIndex(times) - pd.to_timedelta(hour, unit="h")
    return np.asarray(clock.year - (clock.month < 10), dtype=int)


def water_years(stations: ArrayLike, dates: Any) -> Array:
    """Label the annual maxima of one or more stations with their water years.

    A peak dated 1 October with no time (midnight) may fall either side of 09:00. It opens the new
    year, unless that year already has its maximum and the year before has none.
    """
    dates = pd.DatetimeIndex(dates)
    timed = np.asarray(dates != dates.normalize())
    years = series_years(dates, 9 * timed)
    ambiguous = np.asarray(~timed & (dates.month == 10) & (dates.day == 1))
    keys = list(zip(np.asarray(stations).tolist(), years.tolist(), strict=True))
    held = Counter(keys)
    settled = {key for key, unsure in zip(keys, ambiguous, strict=True) if not unsure}
    # Latest first, since moving one peak back can crowd another 1 October peak out of its year.
    for row in sorted(np.flatnonzero(ambiguous), key=lambda row: -years[row]):
        station, year = keys[row]
        if held[station, year] > 1 and (station, year - 1) not in settled:
            years[row] -= 1
            held[station, year] -= 1
            held[station, year - 1] += 1
    return years
