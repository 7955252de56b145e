import io
import sys
from functools import partial

import joblib
import numpy as np
import pandas as pd
import pytest
from tqdm import tqdm

import flood
from flood.core import parallel
from flood.spatial.simulation import FOUR_TRUTH, Simulation


def draw(rng):
    return {"x": rng.normal(1, 2)}


def sometimes_fails(rng):
    if (x := rng.random()) < 0.3:
        raise ZeroDivisionError("unlucky")
    return pd.Series({"x": x})


def test_each_run_has_the_spawned_stream_whatever_the_number_of_runs():
    alone = [draw(rng)["x"] for rng in np.random.default_rng(7).spawn(101)]
    assert flood.monte_carlo(draw, 101, seed=7).results["x"].tolist() == alone
    assert flood.monte_carlo(draw, 3, seed=7).results["x"].tolist() == alone[:3]


def test_results_do_not_depend_on_the_number_of_workers(synthetic):
    model = flood.SpatialError(flood.FEH_FORMULA, errors="skew-normal")
    experiment = Simulation(model, synthetic, FOUR_TRUTH).inference
    one, two = (flood.monte_carlo(experiment, 12, jobs=jobs).results for jobs in (1, 2))
    pd.testing.assert_frame_equal(one, two, check_exact=True)


def test_a_dask_cluster_gives_the_same_results():
    from distributed import Client, LocalCluster, get_worker

    def on_a_worker(rng):
        return {"x": rng.normal(1, 2), "loopback": get_worker().ip == "127.0.0.1"}

    # TCP, because Dask's in-process transport looks up the machine's outside address.
    loopback = {"host": "127.0.0.1", "protocol": "tcp", "dashboard_address": None}
    with (
        LocalCluster(n_workers=2, processes=False, threads_per_worker=1, **loopback) as cluster,
        Client(cluster),
        joblib.parallel_config(backend="dask"),
    ):
        results = flood.monte_carlo(on_a_worker, 10).results
    assert results["loopback"].eq(1).all()
    assert results["x"].tolist() == flood.monte_carlo(draw, 10).results["x"].tolist()


def test_failures_are_counted_and_keep_their_rows():
    unlucky = [k for k, rng in enumerate(np.random.default_rng(0).spawn(20)) if rng.random() < 0.3]
    with pytest.warns(flood.FloodWarning, match=f"{len(unlucky)} of 20 runs failed.*unlucky"):
        found = flood.monte_carlo(sometimes_fails, 20)
    assert found.failures.to_dict() == dict.fromkeys(unlucky, "ZeroDivisionError: unlucky")
    assert np.flatnonzero(found.results["x"].isna()).tolist() == unlucky
    assert found.summary({"x": 0.5}).loc["x", "missing"] == len(unlucky)


def test_every_run_may_fail():
    with pytest.warns(flood.FloodWarning, match="3 of 3 runs failed"):
        assert flood.monte_carlo(lambda rng: 1 / 0, 3).results.shape == (3, 0)


def test_monte_carlo_errors_match_normal_theory():
    found = flood.monte_carlo(draw, 5000)
    row = found.summary({"x": 0}).loc["x"]
    assert row["bias_se"] == pytest.approx(2 / 5000**0.5, rel=0.05)
    assert row["variance_se"] == pytest.approx(4 * (2 / 5000) ** 0.5, rel=0.1)
    assert row["bias"] == pytest.approx(1, abs=3 * row["bias_se"])
    assert row["variance"] == pytest.approx(4, abs=3 * row["variance_se"])
    with pytest.raises(flood.InputError, match="no result is called y"):
        found.summary({"y": 0})


@pytest.mark.parametrize("terminal", [True, False])
def test_only_a_terminal_gets_a_progress_bar(monkeypatch, terminal):
    screen = io.StringIO()
    screen.isatty = lambda: terminal
    monkeypatch.setattr(sys, "stderr", screen)
    at_once = partial(tqdm, mininterval=0)
    monkeypatch.setattr(parallel, "tqdm", lambda *args, delay, **options: at_once(*args, **options))
    flood.monte_carlo(draw, 4)
    assert ("4/4" in screen.getvalue()) == terminal


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((draw, 0), "runs must be"),
        ((draw, 2.5), "runs must be"),
        ((draw, 2, None), "seed must be"),
        ((3, 2), "must be a function"),
        ((lambda rng: 1.0, 2), "dict or Series of numbers"),
        ((lambda rng: {"x": "high"}, 2), "dict or Series of numbers"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(flood.InputError, match=message):
        flood.monte_carlo(*arguments)
