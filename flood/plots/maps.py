"""Maps on the British National Grid."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import CenteredNorm
from numpy.typing import ArrayLike

from flood.core.arrays import numbers
from flood.plots.style import GREY, axes_or_new

_SCALE_BAR_KM = 100
_MARGIN_KM = 45


def _base_map(coast: pd.DataFrame, km: Any, ax: Axes | None) -> Axes:
    ax = axes_or_new(ax, (4.6, 6))
    ax.scatter(coast["x"] / 1000, coast["y"] / 1000, s=0.5, color=GREY, linewidths=0)
    (left, bottom), (right, top) = km.min(axis=0) - _MARGIN_KM, km.max(axis=0) + _MARGIN_KM
    ax.plot([right - _SCALE_BAR_KM - 5, right - 5], [bottom + 5] * 2, color="black", linewidth=1)
    ax.text(right - 5 - _SCALE_BAR_KM / 2, bottom + 12, f"{_SCALE_BAR_KM} km", ha="center", size=7)
    ax.set(xlim=(left, right), ylim=(bottom, top), aspect="equal")
    ax.set_axis_off()
    return ax


def gauge_map(
    stations: pd.DataFrame,
    coast: pd.DataFrame,
    values: ArrayLike | None = None,
    legend: str = "",
    *,
    limit: float | None = None,
    ax: Axes | None = None,
    **scatter: Any,
) -> Axes:
    """Draw each catchment at its centroid.

    Parameters
    ----------
    stations : pandas.DataFrame
        With ``centroid_x`` and ``centroid_y`` in metres.
    coast : pandas.DataFrame
        From `flood.data.coastline`.
    values : array_like, optional
        A colour for each station, explained by a bar titled `legend`.
    limit : float, optional
        For signed values: run from blue at ``-limit`` to red at ``limit``.
    **scatter
        Passed to Matplotlib's ``scatter``.
    """
    km = numbers(stations, ["centroid_x", "centroid_y"]) / 1000
    ax = _base_map(coast, km, ax)
    style: dict[str, Any] = {"c": values, "s": 13, "edgecolors": "#555555", "linewidths": 0.25}
    if limit is not None:
        style |= {"cmap": "RdBu_r", "norm": CenteredNorm(halfrange=limit)}
    dots = ax.scatter(km[:, 0], km[:, 1], **(style | scatter))
    if values is not None:
        ax.figure.colorbar(dots, label=legend, shrink=0.5, extend="both" if limit else "neither")
    return ax


def neighbour_map(
    points: ArrayLike, weights: Any, coast: pd.DataFrame, ax: Axes | None = None
) -> Axes:
    """Join the `points` (grid metres) that `flood.spatial_weights` made neighbours."""
    km = np.asarray(points) / 1000
    ax = _base_map(coast, km, ax)
    pairs = np.unique(np.sort(np.column_stack(weights.matrix.nonzero()), axis=1), axis=0)
    ax.add_collection(LineCollection(list(km[pairs]), colors="C0", linewidths=0.35))
    ax.scatter(km[:, 0], km[:, 1], s=2, color="black", zorder=3, linewidths=0)
    return ax
