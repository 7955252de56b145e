import numpy as np
import pytest
from scipy import stats

import flood
from flood.core import newton
from flood.spatial.simulation import FOUR_TRUTH, Simulation, resampled_network

MODEL = flood.SpatialError(flood.FEH_FORMULA, errors="skew-normal")


def test_draws_have_standardised_skew_normal_innovations(synthetic):
    simulation = Simulation(MODEL, synthetic, (*FOUR_TRUTH[:-1], 5))
    rng = np.random.default_rng(0)
    draws = [simulation.draw(rng) for _ in range(20)]
    u = np.array([draw.y - draw.x @ FOUR_TRUTH[:5] for draw in draws]).T
    e = (u - 0.4 * flood.spatial_weights(synthetic).matrix @ u).ravel() / 0.3
    law = stats.skewnorm(5)
    assert stats.kstest(law.mean() + law.std() * e, law.cdf).pvalue > 0.01


def test_a_replication_is_the_public_fit_to_the_drawn_response(synthetic):
    simulation = Simulation(MODEL, synthetic, FOUR_TRUTH)
    found = simulation.inference(np.random.default_rng(1))
    fit = MODEL.fit(synthetic.assign(qmed=np.exp(simulation.draw(np.random.default_rng(1)).y)))
    z = (fit.params - simulation.truth) / fit.bse
    expected = {
        **fit.params,
        **z.add_prefix("z "),
        "boundary": False,
        "lr normal": fit.shape_test()["statistic"],
        "lr true": 2 * (fit.llf - fit.profile(0.8).iloc[0]),
    }
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-8)


def test_a_fit_that_does_not_converge_is_a_failure(synthetic, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    with pytest.warns(flood.FloodWarning, match="2 of 2 runs failed.*did not converge"):
        flood.monte_carlo(Simulation(MODEL, synthetic, FOUR_TRUTH).estimates, 2)


def test_a_network_repeats_catchments_but_not_places(synthetic):
    network = resampled_network(synthetic, synthetic.head(10), 50, seed=0)
    assert set(network.area) <= set(synthetic.area.head(10))
    assert len(network.merge(synthetic, on=["centroid_x", "centroid_y"]).name_y.unique()) == 50


def test_impossible_designs_are_refused(synthetic):
    with pytest.raises(flood.InputError, match="cannot draw 1000 places"):
        resampled_network(synthetic, synthetic, 1000, seed=0)
    with pytest.raises(flood.InputError, match="truth needs 8 values"):
        Simulation(MODEL, synthetic, FOUR_TRUTH[:-1])
