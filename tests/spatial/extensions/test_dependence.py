import numpy as np
import pytest
from scipy import optimize, stats

import flood
from flood.core import newton
from flood.spatial.extensions import MixedSpatialError, VaryingSpatialError, dependence

FORMULA = "log(qmed) ~ log(area)"


@pytest.fixture
def band(synthetic):
    return flood.spatial_weights(synthetic, "distance").matrix.toarray()


@pytest.fixture
def slope(synthetic):
    """A λ that climbs from -0.3 in the south to 0.9 in the north."""
    north = synthetic.centroid_y.to_numpy()
    return np.interp(north, [north.min(), north.max()], [-0.3, 0.9])


def normal_density(fit, matrix):
    filtered = (np.eye(fit.nobs) - matrix) / fit.params["sigma"]
    covariance = stats.Covariance.from_precision(filtered.T @ filtered)
    return stats.multivariate_normal(fit.design.x @ fit.values[:2], covariance).logpdf(fit.design.y)


def test_mixture_is_the_best_of_the_fixed_blends(simulated, contiguity, band):
    stations = simulated(0.8 * (contiguity + band) / 2)
    fit = MixedSpatialError(FORMULA).fit(stations)
    share, lam = fit.params["share"], fit.params["lambda"]
    blend = (1 - share) * contiguity + share * band
    assert fit.llf == pytest.approx(normal_density(fit, lam * blend))
    assert abs(share - 0.5) < 2 * fit.bse["share"] < 0.5
    assert abs(lam - 0.8) < 2 * fit.bse["lambda"] < 0.2

    step = 0.02
    below, at, above = (
        flood.SpatialError(FORMULA, blend + k * step * (band - contiguity)).fit(stations)
        for k in (-1, 0, 1)
    )
    assert fit.params.drop("share").to_numpy() == pytest.approx(at.values, abs=1e-5)
    assert max(below.llf, above.llf) < fit.llf
    curvature = (2 * at.llf - below.llf - above.llf) / step**2
    assert fit.bse["share"] == pytest.approx(curvature**-0.5, rel=0.01)

    # A gauge is predicted from its own row of the blend.
    expected = np.log(stations.qmed) - at.resid
    assert fit.predict(stations).estimate.to_numpy() == pytest.approx(expected, abs=1e-5)


def test_share_on_its_boundary_is_the_plain_model(simulated, contiguity, band):
    stations = simulated(0.9 * band - 0.4 * contiguity)
    with pytest.warns(flood.FloodWarning, match="share is at the end of its range"):
        fit = MixedSpatialError(FORMULA).fit(stations)
    assert fit.params["share"] == 1
    assert np.isnan(fit.bse["share"])
    assert "boundary fit" in fit.summary()
    assert fit.llf == pytest.approx(flood.SpatialError(FORMULA, "distance").fit(stations).llf)
    assert np.isfinite(fit.predict(stations)).all(axis=None)


def test_varying_lambda_is_found(simulated, contiguity, slope):
    stations = simulated(slope[:, None] * contiguity)
    fit = VaryingSpatialError(FORMULA, cells=4).fit(stations)
    local = fit.local_lambda(stations).to_numpy()
    assert fit.llf == pytest.approx(normal_density(fit, local[:, None] * contiguity))
    assert np.std(local - slope) < 0.6 * np.std(slope)
    assert fit.aic < flood.SpatialError(FORMULA).fit(stations).aic
    assert 4 < fit.parameter_count < len(fit.params)
    assert "penalty" in fit.summary()
    assert "lambda.1" not in fit.summary()

    # The penalised likelihood is level at the estimates, by differences of its value alone.
    def objective(theta):
        return fit.dependence.value(theta) - fit.penalty * np.sum(theta[3:-1] ** 2) / 2

    gradient = optimize.approx_fprime(fit.values, objective, 1e-7)
    assert np.abs(gradient * fit.bse).max() < 1e-3


def test_constant_lambda_is_left_nearly_constant(simulated, contiguity):
    # In these two samples the profiled curvature all but vanishes in one direction.
    for run in (13, 16):
        stations = simulated(0.5 * contiguity, seed=np.random.default_rng(4).spawn(17)[run])
        assert VaryingSpatialError(FORMULA).fit(stations).local_lambda(stations).std() < 0.1


def test_heavy_penalty_gives_the_plain_model_near_and_far(synthetic):
    fit = VaryingSpatialError(FORMULA, penalty=1e12).fit(synthetic)
    plain = flood.SpatialError(FORMULA).fit(synthetic)
    sites = synthetic[:3].set_axis([1, 2, 3])
    sites["centroid_y"] += np.array([500, 1.5 * plain.weights.reach, 1e6])
    with pytest.warns(flood.FloodWarning, match="farther"):
        ours, theirs = fit.predict(sites), plain.predict(sites)
    assert fit.aic == pytest.approx(plain.aic)
    assert ours.estimate.to_numpy() == pytest.approx(theirs.estimate, abs=1e-6)
    assert ours.upper.to_numpy() == pytest.approx(theirs.upper, abs=0.005)


def test_says_when_it_has_not_converged(simulated, contiguity, slope, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    with pytest.warns(flood.FloodWarning, match="did not converge"):
        fit = VaryingSpatialError(FORMULA, penalty=2).fit(simulated(slope[:, None] * contiguity))
    assert "did not converge" in fit.summary()


def test_refuses_what_it_cannot_fit(synthetic, monkeypatch):
    with pytest.raises(flood.InputError, match="the same weights"):
        MixedSpatialError(FORMULA, 4, other=4).fit(synthetic)
    with pytest.raises(flood.InputError, match="share one position"):
        VaryingSpatialError(FORMULA, 4).fit(synthetic.assign(centroid_x=0, centroid_y=0))
    monkeypatch.setattr(dependence, "MOST_STATIONS", 100)
    with pytest.raises(flood.InputError, match="240 stations are too many"):
        MixedSpatialError(FORMULA).fit(synthetic)
