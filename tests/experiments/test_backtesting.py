"""The backtest: what it hides, and how it scores."""

from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.metrics import mean_pinball_loss

import flood
from flood.design import Pooled, Regional, SingleSite
from flood.experiments.ablations import Simplified
from flood.experiments.known_world import MODEL, World

OURS = flood.DesignFloods(flood.Kriging(["area", "saar", "bfihost"]))
METHODS = {
    "ours": OURS,
    "plain": Simplified(OURS, doubt=False, trend=False),
    "FEH": Pooled(),
    "GLS": Regional("log(area) + log(saar) + bfihost"),
    **{curve: SingleSite(curve) for curve in ("glo", "gev", "aic")},
}
pytestmark = pytest.mark.filterwarnings("ignore:(site .* (outside|farther)|the network cannot)")


def run(stations, maxima):
    return flood.backtest(METHODS, stations, maxima, 2009, folds=2, periods=[10, 100])


@pytest.fixture(scope="module")
def island():
    return flood.data.stations("synthetic")[::4], flood.data.annual_maxima("synthetic")


@pytest.fixture(scope="module")
def tried(island):
    return run(*island)


def test_no_later_year_and_no_statistic_in_the_table_moves_a_prediction(island, tried):
    stations, maxima = island
    noise = np.random.default_rng(0).lognormal(size=len(maxima)) ** (maxima.water_year > 2009)
    junk = stations.assign(qmed=1.0, years=3, lcv=0.5, lskew=0.4)
    other = run(junk, maxima.assign(flow=maxima.flow * noise)).predictions
    assert (other.design == tried.predictions.design).all()
    assert (other.flow != tried.predictions.flow).all()


def test_no_held_out_flow_moves_an_ungauged_prediction_or_a_fellows_gauged_one(island, tried):
    stations, maxima = island
    fold, before = stations.index[::2], tried.predictions
    changed = fold[::2]
    noise = np.random.default_rng(0).lognormal(size=len(maxima)) ** maxima.station.isin(changed)
    after = run(stations, maxima.assign(flow=maxima.flow * noise)).predictions
    same = np.isclose(after.design, before.design, rtol=1e-7)
    own = (before.setting == "gauged") & before.station.isin(changed)
    assert same[before.station.isin(fold) & ~own].all()
    assert (
        not same[own].any()
        and not same[before.method.eq("ours") & ~before.station.isin(fold)].any()
    )


def test_the_predictions_are_those_of_the_public_calls(island, tried):
    stations, maxima = island
    earlier, site = maxima[maxima.water_year <= 2009], stations[2:3]
    rows = tried.predictions.query("station == @site.index[0] and water_year == 2020")
    for (setting, name), design in rows.groupby(["setting", "method"]).design:
        if name != "plain":
            peaks = earlier[earlier.station == site.index[0]] if setting == "gauged" else None
            fit = METHODS[name].fit(stations[1::2].query("index in @earlier.station"), earlier)
            assert_allclose(design, fit.quantiles(site, [10, 100], 2020, peaks).iloc[0], rtol=1e-5)
    assert rows.groupby("setting").method.nunique().to_dict() == {"gauged": 6, "ungauged": 4}
    assert stations.pooling[tried.predictions.station].all()


def test_the_scores_are_a_count_and_scikit_learns_pinball_loss(tried):
    scores = tried.scores("FEH")
    for key, rows in tried.predictions.groupby(["setting", "method", "return_period"]):
        loss = mean_pinball_loss(np.log(rows.flow), np.log(rows.design), alpha=1 - 1 / key[2])
        expected = [len(rows), (rows.flow > rows.design).mean(), loss]
        assert_allclose(scores.loc[key, ["maxima", "above", "loss"]], expected)
        assert scores.gain[key] == pytest.approx(1 - loss / scores.loss[key[0], "FEH", key[2]])


def test_intervals_resample_years_so_copies_of_a_gauge_add_nothing():
    flows = np.random.default_rng(0).lognormal(size=40)
    alone = pd.DataFrame({"water_year": range(40), "flow": flows, "design": 1.0})
    alone = alone.assign(setting="ungauged", method="m", return_period=2, station=0)
    one, many = (flood.Backtest(pd.concat([alone] * n)).scores().iloc[0] for n in (1, 30))
    assert_allclose(one[1:], many[1:])
    assert one.above_upper - one.above_lower == pytest.approx(2 * 1.96 * 0.5 / 40**0.5, rel=0.15)


def test_a_method_of_ones_own_that_knows_the_truth_is_calibrated_and_best():
    world = World.draw(1, size=80, trend=0.1)

    def quantiles(sites, periods, year, peaks):
        assert "qmed" not in sites
        level, trend, lcv = world.truth.loc[sites.index].to_numpy().T[..., None]
        return np.exp(level + trend * (year - 2000) / 10 + lcv * np.log(periods.to_numpy() - 1))

    oracle = SimpleNamespace(fit=lambda *_: SimpleNamespace(quantiles=quantiles))
    tried = flood.backtest([oracle, MODEL], world.stations, world.maxima, 1999, 2, periods=10)
    ours, best = (
        tried.scores().loc[("ungauged", m, 10)] for m in ("DesignFloods", "SimpleNamespace")
    )
    assert best.above_lower < 0.1 < best.above_upper and best.loss < ours.loss


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"methods": flood.Kriging()}, "inside flood.DesignFloods"),
        ({"methods": {}}, "nothing"),
        ({"until": 2030}, "both up to 2030 and after"),
        ({"until": "2009"}, "until must be"),
        ({"folds": 1}, "folds must be"),
    ],
)
def test_misuse_is_explained(island, change, message):
    arguments = {"methods": Pooled(), "stations": island[0], "maxima": island[1], "until": 2009}
    with pytest.raises(flood.InputError, match=message):
        flood.backtest(**(arguments | change))
