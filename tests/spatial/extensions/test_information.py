import numpy as np
import pytest

import flood
from flood.spatial.extensions import expected_information
from flood.spatial.simulation import Simulation

FORMULA = "log(qmed) ~ log(area)"
pytestmark = pytest.mark.filterwarnings("ignore:boundary fit")


@pytest.mark.parametrize(("errors", "shape"), [("skew-normal", -4), ("generalised-error", 1.3)])
def test_is_the_covariance_of_simulated_scores(synthetic, errors, shape):
    # Few stations, asymmetric weights and a strong λ make every term of the formula count.
    stations, model = synthetic[:30], flood.SpatialError(FORMULA, 2, errors=errors)
    study, rng = Simulation(model, stations, (1, 0.8, 0.7, 0.3, shape)), np.random.default_rng(0)
    truth = study.truth.to_numpy()
    scores = np.array([study.draw(rng).derivatives(truth)[1] for _ in range(800)])
    products = scores[:, :, None] * scores[:, None]
    expected = expected_information(model.fit(stations), study.truth).to_numpy()
    assert np.abs((products.mean(0) - expected) / products.std(0)).max() < 3.5 / np.sqrt(800)


def test_normal_errors_give_anselins_matrix(synthetic):
    fit = flood.SpatialError(FORMULA).fit(synthetic)
    assert np.linalg.inv(expected_information(fit)) == pytest.approx(fit.covariance, abs=1e-9)


def test_skew_normal_is_singular_at_zero_and_otherwise_normal(synthetic):
    plain = flood.SpatialError(FORMULA).fit(synthetic)
    skewed = flood.SpatialError(FORMULA, errors="skew-normal").fit(synthetic)
    information = expected_information(skewed, {**plain.params, "alpha": 0}).to_numpy()
    assert information == pytest.approx(np.pad(expected_information(plain), (0, 1)), abs=1e-6)


def test_laplace_errors_double_the_information_on_the_mean(synthetic):
    fit = flood.SpatialError(FORMULA, errors="generalised-error").fit(synthetic)
    laplace, normal = (expected_information(fit, {"power": p}).to_numpy()[:2, :2] for p in (1, 2))
    assert laplace == pytest.approx(2 * normal)


@pytest.mark.parametrize(
    "at", [{"alpha": 1}, {"sigma": 0}, {"lambda": 1}, {"lambda": np.nan}, {"sigma": "wide"}]
)
def test_refuses_impossible_parameters(synthetic, at):
    with pytest.raises(flood.InputError, match=next(iter(at))):
        expected_information(flood.SpatialError(FORMULA).fit(synthetic), at)


def test_refuses_other_models(synthetic):
    with pytest.raises(flood.InputError, match="needs a SpatialError fit"):
        expected_information(flood.SpatialLag(FORMULA).fit(synthetic))
