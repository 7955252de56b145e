"""Cross-validation without the gauges that are nearest to each station."""

from collections.abc import Sequence

import pandas as pd

from flood.core import Fit, InputError, unflagged
from flood.feh import FEHFit
from flood.kriging import KrigingFit


def forgetting(fit: Fit, sites: pd.DataFrame, distances: Sequence[float]) -> pd.DataFrame:
    """Ask a fold's fit for its predictions, and for estimates without gauges within each km.

    For kriging, which keeps its fold's hyperparameters, and the FEH's donors. The columns
    ``lower68`` and ``upper68`` are a second interval.
    """
    table = unflagged(fit, sites)
    table[["lower68", "upper68"]] = unflagged(fit, sites, 0.68)[["lower", "upper"]]
    for km in distances:
        if isinstance(fit, KrigingFit):
            table[f"{km} km"] = fit.explain(sites, withhold_km=km)["estimate"]
        elif isinstance(fit, FEHFit) and fit.model.donors:
            table[f"{km} km"] = fit.estimate(sites, withhold_km=km)
        else:
            raise InputError(f"{fit.model} cannot forget a gauge")
    return table
