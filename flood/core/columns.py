"""The columns of a table of stations."""

import numpy as np
import pandas as pd

from flood.core.arrays import numbers, require_unique_ids

CENTROIDS = ("centroid_x", "centroid_y")
# fmt: off
DESCRIPTORS = [
    "area", "saar", "farl", "bfihost", "propwet", "dpsbar", "fpext", "rmed_1h", "rmed_1d",
    "rmed_2d", "sprhost", "ldp", "altbar", "aspbar", "aspvar", "dplbar", "saar4170", "fploc",
    "fpdbar", "urbext2000",
]
NEWER_DESCRIPTORS = [
    "saar9120", "farl2015", "bfihost19", "bfihost19scaled", "urbext2015", "draindens",
]
POSITIONS = ["longitude", "latitude", *CENTROIDS]
COLUMNS = ["name", "qmed", "years", *DESCRIPTORS, *POSITIONS, "country"]
CURRENT_COLUMNS = [*COLUMNS, *NEWER_DESCRIPTORS, "lcv", "lskew", "lkurt", "pooling"]
# Of a record of daily mean flows: those passed on 5% and 10% of days, the mean and the largest
# (all m³/s), the base flow index, and the number of days.
DAILY_COLUMNS = ["q5", "q10", "qmean", "qmax", "bfi", "days"]
# fmt: on


def log_qmed(stations: pd.DataFrame) -> pd.Series:
    """Return the observed ln QMED."""
    require_unique_ids(stations)
    return pd.Series(np.log(numbers(stations, ["qmed"], ["qmed"])[:, 0]), index=stations.index)
