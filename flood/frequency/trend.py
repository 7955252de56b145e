"""Whether a river's floods are growing or shrinking with the years."""

from typing import Any

import numpy as np
import pandas as pd
import scipy  # its statistics are slow to import, and load on first use

from flood.core import InputError, check_level
from flood.frequency.records import accepted, checked_flows


def mann_kendall(flows: Any, years: Any = None, level: float = 0.95) -> pd.Series:
    """Test annual maxima for a steady rise or fall, taking the years as independent.

    Parameters
    ----------
    flows : array_like or pandas.DataFrame
        At least five annual maxima, or one station's table from `flood.read_peaks`.
    years : array_like, optional
        The year of each flow, in any order and with any gaps. A table gives its ``water_year``.
    level : float
        The confidence level of the slope's limits.

    Returns
    -------
    pandas.Series
        Kendall's ``tau`` (τ-b), its normal score ``z`` and two-sided ``p_value``; the Theil-Sen
        ``slope``, in flow per year, and its limits ``lower`` and ``upper``. Positive is a rise.
    """
    check_level(level)
    values = checked_flows(flows)
    if years is None and isinstance(flows, pd.DataFrame):
        years = accepted(flows).get("water_year")
    when = pd.to_numeric(np.ravel(years), errors="coerce").astype(float)
    numeric = np.ravel(years).dtype.kind not in "mM" and np.isfinite(when).all()
    if not numeric or not len(when) == len(np.unique(when)) == len(values):
        raise InputError("a trend needs the year of each flow, as a number, and no year twice")
    # SciPy's p-value lacks the continuity correction that hydrologists' tools apply.
    s = np.sum(np.sign(values - values[:, None]), where=when > when[:, None])
    sizes = np.append(len(values), np.unique(values, return_counts=True)[1])
    terms = sizes * (sizes - 1) * (2 * sizes + 5) / 18
    z = (s - np.sign(s)) / np.sqrt(terms[0] - terms[1:].sum())
    tau, p_value = scipy.stats.kendalltau(when, values)[0], 2 * scipy.special.ndtr(-abs(z))
    slope, _, lower, upper = scipy.stats.theilslopes(values, when, level)
    names = ["tau", "z", "p_value", "slope", "lower", "upper"]
    return pd.Series([tau, z, p_value, slope, lower, upper], names)
