"""Kriging with gauges that have only daily flows."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flood
from flood.core.columns import DAILY_COLUMNS
from flood.data.synthetic import true_log_qmed

FOUR = ["area", "saar", "farl", "bfihost"]
pytestmark = pytest.mark.filterwarnings("ignore:site .* (outside|farther)")


@pytest.fixture(scope="module")
def island():
    """A fifth of the stations have peaks, three fifths only daily flows, and the rest nothing."""
    stations = flood.data.stations("synthetic")
    daily = flood.data.daily_gauges("synthetic").loc[stations.index, DAILY_COLUMNS]
    daily = daily.join(stations.drop(columns=["qmed", "years"]))
    return stations[::5], daily.assign(daily_only=np.arange(240) % 5 > 1), stations[1::5]


def estimates(gauges, daily, sites):
    return flood.KrigingWithDaily(FOUR, daily=daily).fit(gauges).predict(sites).estimate


def test_daily_gauges_bring_the_estimate_nearer_the_known_truth(island):
    gauges, daily, sites = island
    fit, plain = (
        flood.KrigingWithDaily(FOUR, daily=daily).fit(gauges),
        flood.Kriging(FOUR).fit(gauges),
    )
    ours, without = (f.predict(sites).assign(observed=true_log_qmed()) for f in (fit, plain))
    assert flood.score(ours).mse < 0.85 * flood.score(without).mse
    assert flood.score(ours).coverage > 0.88
    assert fit.nobs == len(fit.resid) == 48
    assert fit.gauges(sites).station.isin(daily.index[daily.daily_only]).any()


def test_the_daily_flows_of_a_held_out_station_are_never_read(island):
    gauges, daily, sites = island
    changed = daily.copy()
    changed.loc[sites.index, DAILY_COLUMNS] *= 7
    assert_allclose(estimates(gauges, changed, sites), estimates(gauges, daily, sites), rtol=1e-12)


def test_a_wild_daily_gauge_does_little_harm(island):
    gauges, daily, sites = island
    wild = daily.copy()
    wild.loc[daily.index[daily.daily_only][40], ["q5", "q10", "qmean", "qmax"]] *= 100
    assert (estimates(gauges, wild, sites) - estimates(gauges, daily, sites)).abs().max() < 0.15


def test_the_uk_table_has_no_flood_and_no_twin_of_a_peak_gauge(current):
    daily = flood.data.daily_gauges()
    others = daily[daily.daily_only]
    assert len(others) > 600 and not others.index.isin(current.index).any()
    assert "qmed" not in daily and others[["area", "centroid_x", *DAILY_COLUMNS]].notna().all(
        axis=None
    )
    apart = np.hypot(
        *(others[[c]].to_numpy() - current[c].to_numpy() for c in ["centroid_x", "centroid_y"])
    )
    assert (
        apart[np.abs(np.log(others[["area"]].to_numpy() / current.area.to_numpy())) < 0.1].min()
        > 1000
    )


def test_misuse_is_explained(island):
    with pytest.raises(flood.InputError, match="no column bfi"):
        flood.KrigingWithDaily(daily=island[1].drop(columns="bfi"))
    with pytest.raises(flood.InputError, match="no formula"):
        flood.KrigingWithDaily(formula="log(qmed) ~ log(area)", daily=island[1])


def test_cross_validation_hides_a_held_out_station_that_is_also_a_daily_gauge(island):
    gauges, daily, _ = island
    twice = daily.assign(daily_only=daily.daily_only | daily.index.isin(gauges.index))
    one, other = (flood.KrigingWithDaily(FOUR, daily=table) for table in (daily, twice))
    assert_allclose(*(flood.cross_validate(model, gauges, 2) for model in (one, other)))
