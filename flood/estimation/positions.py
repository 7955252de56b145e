"""Where each catchment is, and whether that can be believed."""

from typing import Any

import numpy as np
import pandas as pd

from flood import data
from flood.core import grids
from flood.core.arrays import Array
from flood.core.columns import CENTROIDS
from flood.estimation.network import archive

_CELL, _CORNER = 2000, -100_000  # metres
# The coastline is open along the Irish border, so these corners close it.
_BORDER = [(135e3, 462e3), (-10e3, 470e3), (-10e3, 600e3), (92e3, 600e3)]
_IRISH = "if it is on the Irish grid, add a column grid that says Ireland"


def located(sites: pd.DataFrame, gauges: pd.DataFrame, caveat: Any) -> pd.DataFrame:
    """Let the outlet stand in for a centroid that is not given, and query what is implausible."""
    centroids = sites[list(CENTROIDS)].to_numpy(copy=True)
    outlets = grids.from_degrees(sites["longitude"], sites["latitude"])
    # No UK gauge is more than 1.6 √AREA from its centroid.
    far = np.hypot(*(centroids - outlets).T) / 1000 > 3 + 2.5 * np.sqrt(sites["area"])
    caveat(sites.index[far], f"its centroid and outlet disagree, being too far apart; {_IRISH}")
    borrowed = np.isnan(centroids).any(axis=1) & np.isfinite(outlets).all(axis=1)
    centroids[borrowed] = outlets[borrowed]
    if data.available():
        wet = _at_sea(np.vstack([centroids, gauges[list(CENTROIDS)]]))
        if wet[len(sites) :].sum() <= 0.02 * len(gauges):  # or the network is not the UK's
            where = sites.index[wet[: len(sites)]]
            caveat(where, f"it lies at sea or outside the UK; check its position, and {_IRISH}")
    return sites.assign(**dict(zip(CENTROIDS, centroids.T, strict=True)), by_outlet=borrowed)


def _at_sea(points: Array) -> Array:
    """Mark the points that the sea reaches, when it is let in from a corner of the map."""
    from scipy import ndimage

    border = np.linspace(_BORDER[:-1], _BORDER[1:], 200).reshape(-1, 2)
    shore = np.zeros((450, 750), bool)
    shore[*((np.vstack([archive("coast"), border]) - _CORNER) // _CELL).astype(int).T] = True
    parts = ndimage.label(~ndimage.binary_dilation(shore))[0]
    at = ((np.nan_to_num(points) - _CORNER) // _CELL).astype(int).clip(0, (449, 749))
    return (parts[*at.T] == parts[0, 0]) & np.isfinite(points).all(axis=1)
