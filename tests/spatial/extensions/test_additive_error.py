import numpy as np
import pytest

import flood
from flood.spatial.extensions import AdditiveSpatialError, additive_error

FORMULA = "log(qmed) ~ log(area)"


@pytest.fixture
def curved(synthetic, simulated, contiguity):
    return simulated(0.6 * contiguity, np.sin(1.5 * np.log(synthetic.area)))


def test_recovers_the_curve_and_lambda(curved):
    fit = AdditiveSpatialError(FORMULA).fit(curved)
    effect = fit.partial_effect("log(area)")[15:-15]
    truth = np.sin(1.5 * effect.index) - np.sin(1.5 * np.log(curved.area)).mean()
    assert np.abs(effect.estimate - truth).max() < 0.15
    assert np.mean((effect.lower < truth) & (truth < effect.upper)) > 0.85
    assert abs(fit.params["lambda"] - 0.6) < 2 * fit.bse["lambda"] < 0.2
    assert abs(fit.params["sigma"] - 0.3) < 2 * fit.bse["sigma"] < 0.04
    assert fit.converged
    assert "lambda" in fit.summary()


def test_predicts_better_than_either_parent(curved):
    models = AdditiveSpatialError(FORMULA), flood.Additive(FORMULA), flood.SpatialError(FORMULA)
    both, *parents = (flood.score(flood.cross_validate(m, curved, 4))["mse"] for m in models)
    assert both < 0.9 * min(parents)


def test_straight_lines_give_the_spatial_error_model(synthetic):
    fit = AdditiveSpatialError(FORMULA, linear=("log(area)",)).fit(synthetic)
    plain = flood.SpatialError(FORMULA).fit(synthetic)
    assert fit.values[:-1] == pytest.approx(plain.values[:-1], abs=1e-6)
    assert fit.aic == pytest.approx(plain.aic)
    ours, theirs = (each.predict(synthetic[:5]).estimate.to_numpy() for each in (fit, plain))
    assert ours == pytest.approx(theirs, abs=1e-6)


def test_says_when_backfitting_has_not_settled(curved, monkeypatch):
    monkeypatch.setattr(additive_error, "_MOST_ROUNDS", 1)
    with pytest.warns(flood.FloodWarning, match="did not converge"):
        assert not AdditiveSpatialError(FORMULA).fit(curved).converged
