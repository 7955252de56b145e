"""Kriging beside scikit-learn's Gaussian process, and the cost of predicting many sites."""

import warnings
from collections.abc import Iterator
from functools import partial

import numpy as np
import pandas as pd

import flood
from benchmarks.timing import Result, peak_gigabytes, seconds
from flood.core import Array


def scattered(stations: pd.DataFrame, count: int) -> pd.DataFrame:
    """Make up sites: catchments like the gauged ones, each moved by a few kilometres."""
    sites = stations.sample(count, replace=True, random_state=0, ignore_index=True)
    sites[["centroid_x", "centroid_y"]] += np.random.default_rng(0).normal(0, 5e3, (count, 2))
    return sites


def _scikit_learn(features: Array, response: Array) -> None:
    """Fit a simpler model than ours: one kernel with a length for each feature, and noise."""
    from sklearn.gaussian_process import GaussianProcessRegressor, kernels

    lengths = np.full(features.shape[1], np.sqrt(features.shape[1]))
    kernel = kernels.ConstantKernel() * kernels.RBF(lengths) + kernels.WhiteKernel(0.05)
    GaussianProcessRegressor(kernel, normalize_y=True).fit(features, response)


def run() -> Iterator[Result]:
    """Fit the current network, and predict from it."""
    stations, model = flood.data.stations("current"), flood.Kriging()
    # The network's gaps, unusual sites, and the peer's lengths that reach their bounds.
    with warnings.catch_warnings(action="ignore"):
        fit, fitting = model.fit(stations), seconds(partial(model.fit, stations))
        rebuilding = seconds(partial(model.fit, stations, fit.hyperparameters))
        sites = scattered(stations, 100_000)
        few, many = (seconds(partial(fit.predict, sites[:n]), 1) for n in (10_000, 100_000))
        memory = peak_gigabytes()  # before the peer, which takes more
        points = fit.features.points(stations)
        features = np.column_stack([points.z, (points.km - points.km.mean(0)) / points.km.std()])
        peer = seconds(partial(_scikit_learn, features, np.log(stations["qmed"].to_numpy())), 1)
    task = f"Kriging fit, {len(stations)} gauges"
    yield Result(task, "Wall time", fitting, "s")
    yield Result(task, "scikit-learn's Gaussian process", peer / fitting)
    yield Result("Kriging fit from stored hyperparameters", "Wall time", rebuilding, "s")
    task = "Kriging prediction, 100,000 sites"
    yield Result(task, "Peak memory", memory, "GB")
    yield Result(task, "10,000 sites", many / few, "times as long")
