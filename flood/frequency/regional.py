"""What `flood.RegionalGLS` needs to know about a region's annual maxima."""

import numpy as np
import pandas as pd

from flood.core import InputError, refuse
from flood.frequency import pearson
from flood.frequency.records import checked_flows, checked_periods


def _logs(maxima: pd.DataFrame) -> pd.DataFrame:
    if not isinstance(maxima, pd.DataFrame) or "flow" in maxima:
        raise InputError("expected a table of years by stations; make one with by_year(peaks)")
    for station, flows in zip(maxima, maxima.to_numpy().T, strict=True):
        checked_flows(flows[pd.notna(flows)], station=station)
    maxima = maxima.astype(float)
    dry = maxima.columns[(maxima == 0).any()]
    refuse(dry, "station %s has a flow of zero, which has no logarithm; leave it out")
    return np.log(maxima)


def log_pearson(maxima: pd.DataFrame, period: float) -> pd.DataFrame:
    """Estimate each station's flood by fitting Pearson III to the moments of ln flow.

    ln Q_T = mean + K × standard deviation. The skew is the station's own, with no regional
    weighting and no test for low outliers.

    Parameters
    ----------
    maxima : pandas.DataFrame
        Years by stations, from `by_year`.
    period : float
        The return period in years.

    Returns
    -------
    pandas.DataFrame
        By station: ``flood``, in the units of flow; ``years``; ``sd_log`` and ``skew_log`` of
        ln flow; and ``frequency_factor``, K.
    """
    logs, exceedance = _logs(maxima), 1 / checked_periods([period]).to_numpy()[0]
    table = pd.DataFrame({"years": logs.count(), "sd_log": logs.std(), "skew_log": logs.skew()})
    factor = table["skew_log"].map(lambda skew: pearson.frequency_factor(skew, exceedance))
    table.insert(0, "flood", np.exp(logs.mean() + factor * table["sd_log"]))
    return table.assign(frequency_factor=factor)


def concurrent_years(maxima: pd.DataFrame) -> pd.DataFrame:
    """Count the years that each pair of stations shares, in a table from `by_year`."""
    present = _logs(maxima).notna().astype(int)
    return present.T @ present


def cross_correlations(maxima: pd.DataFrame, fewest: int = 20) -> pd.DataFrame:
    """Correlate ln flow between stations; NaN for a pair that shares under `fewest` years."""
    return _logs(maxima).corr(min_periods=fewest)
