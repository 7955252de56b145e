"""Cross-validation without the gauges that are nearest to each station."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from flood.core.arrays import numbers
from flood.core.columns import CENTROIDS
from flood.core.errors import InputError
from flood.core.model import Fit, Model, unflagged
from flood.experiments.validation import fold_numbers, hold_out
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
            raise InputError(f"{fit.model} cannot forget a gauge; use refit_buffered")
    return table


def refit_buffered(
    model: Model, stations: pd.DataFrame, km: float, share: float = 0.15, jobs: int = 1
) -> pd.DataFrame:
    """Predict each station from a fresh fit without it and the gauges nearer than `km` to it.

    A fit for each station would be slow, so scattered stations share one that lacks all their
    neighbours. On average a fit lacks at most `share` of the network.
    """
    centroids = numbers(stations, CENTROIDS) / 1000
    near = (cdist(centroids, centroids) < km) | np.eye(len(stations), dtype=bool)
    count = min(int(np.ceil(near.sum(axis=1).mean() / share)), len(stations))
    return hold_out(model, stations, fold_numbers(stations.index, count), unflagged, jobs, near)
