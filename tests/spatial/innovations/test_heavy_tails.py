import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import optimize, stats

import flood
from flood.spatial.innovations.heavy_tails import GeneralisedError, StudentT
from flood.spatial.simulation import Simulation

E = np.array([-6.0, -1.7, -0.3, 0.02, 0.9, 2.5])
MEAN = (2, 1, -2, 3, -3)
POWERS, NUS = st.floats(1, 10), st.floats(2.1, 500)
MEMBERS = st.tuples(st.just(GeneralisedError()), POWERS) | st.tuples(st.just(StudentT()), NUS)


def peer(family, shape):
    distribution = stats.t if isinstance(family, StudentT) else stats.gennorm
    return distribution(shape, scale=1 / distribution.std(shape))


def simulation(stations, errors, shape):
    model = flood.SpatialError(flood.FEH_FORMULA, errors=errors)
    return Simulation(model, stations, (*MEAN, 0.5, 0.3, shape))


@given(MEMBERS)
def test_density_and_quantiles_match_scipy(member):
    family, shape = member
    e, probability = np.append(E, 0), np.array([1e-4, 0.025, 0.4, 0.5, 0.84])
    expected = peer(family, shape)
    assert family.logpdf(e, shape) == pytest.approx(expected.logpdf(e), rel=1e-9)
    assert family.quantile(probability, shape) == pytest.approx(expected.ppf(probability), abs=1e-8)


@given(MEMBERS | st.tuples(st.just(GeneralisedError(0.2)), POWERS))
def test_derivatives_match_differences(member):
    family, shape = member
    exact, step = family.derivatives(E, shape), 1e-6
    right, left = family.derivatives(E + step, shape), family.derivatives(E - step, shape)
    up, down = (family.derivatives(E, shape * (1 + k * step)) for k in (1, -1))
    for name, of in {"e": "value", "ee": "e", "ea": "a"}.items():
        slope = (getattr(right, of) - getattr(left, of)) / (2 * step)
        assert getattr(exact, name) == pytest.approx(slope, rel=1e-5, abs=1e-8)
    for name, of in {"a": "value", "aa": "a"}.items():
        slope = (getattr(up, of) - getattr(down, of)) / (2 * step * shape)
        assert getattr(exact, name) == pytest.approx(slope, rel=1e-5, abs=1e-8)


@pytest.mark.parametrize("power", [1, 1.5, 2, 10])
def test_derivatives_are_finite_at_the_corner(power):
    assert np.isfinite(GeneralisedError().derivatives(np.zeros(1), power)).all()


@pytest.mark.parametrize(("family", "shape"), [(GeneralisedError(), 1.2), (StudentT(), 4)])
def test_samples_follow_the_distribution(family, shape):
    sample = family.sample(np.random.default_rng(0), 20_000, shape)
    assert stats.kstest(sample, peer(family, shape).cdf).pvalue > 0.01


def test_laplace_fit_reaches_the_linear_programme(synthetic):
    """At power 1 and a given λ, the best β has the least absolute residuals."""
    likelihood = simulation(synthetic, "generalised-error", 1).draw(np.random.default_rng(1))
    peak = likelihood.climb(np.append(likelihood.normal_peak.theta, 1.0), [-1])
    n, lam = len(synthetic), peak.theta[5]
    x, y = likelihood.x - lam * likelihood.wx, likelihood.y - lam * likelihood.wy
    least = -optimize.linprog(-y, A_eq=x.T, b_eq=np.zeros(5), bounds=(-1, 1)).fun
    assert peak.converged
    assert np.abs(likelihood.innovations(peak.theta)).sum() == pytest.approx(least, rel=1e-7)
    assert peak.theta[6] == pytest.approx(np.sqrt(2) * least / n, rel=1e-6)


@pytest.mark.parametrize(
    ("errors", "shape"), [("generalised-error", 1), ("generalised-error", 1.4), ("student-t", 5)]
)
def test_fits_converge_and_standard_errors_hold(synthetic, errors, shape):
    study, rng = simulation(synthetic, errors, shape), np.random.default_rng(2)
    solutions = [(drawn := study.draw(rng)).solution(drawn.maximise()) for _ in range(40)]
    assert all(solution.converged for solution in solutions)
    estimates = np.array([solution.theta for solution in solutions])
    sd = np.sqrt([np.diag(solution.covariance) for solution in solutions])
    z = (estimates - study.truth.to_numpy()) / sd
    assert z[:, :6].std() == pytest.approx(1, abs=0.15)
    assert np.median(estimates[:, -1]) == pytest.approx(shape, rel=0.15)
    if shape > 1:
        assert np.nanmean(np.abs(z[:, -2:]) < 1.96) > 0.85


@pytest.mark.parametrize("errors", ["generalised-error", "student-t"])
def test_fit_is_the_peak_of_scipys_likelihood(synthetic, errors):
    y = simulation(synthetic, "student-t", 5).draw(np.random.default_rng(3)).y
    stations = synthetic.assign(qmed=np.exp(y))
    fit = flood.SpatialError(flood.FEH_FORMULA, errors=errors).fit(stations)
    w, family = fit.weights.matrix.toarray(), fit.likelihood.errors

    def loglik(theta):
        *beta, lam, sigma, shape = theta
        filtered = np.eye(len(y)) - lam * w
        density = peer(family, shape).logpdf(filtered @ (y - fit.design.x @ beta) / sigma)
        return density.sum() - len(y) * np.log(sigma) + np.linalg.slogdet(filtered)[1]

    assert fit.llf == pytest.approx(loglik(fit.values), abs=1e-8)
    nudges = 0.01 * np.diag(fit.bse)
    assert max(loglik(fit.values + nudge) for nudge in [*nudges, *-nudges]) < fit.llf
    assert fit.shape_test()["p"] < 0.01
    low, high = fit.shape_interval()
    assert low < fit.values[-1] < high < np.inf
    predicted = fit.predict(stations[:3], level=0.999)
    assert ((predicted.upper - predicted.estimate) / fit.params["sigma"] > 3.6).all()


def test_light_tails_put_student_t_on_its_boundary(synthetic):
    y = simulation(synthetic, "generalised-error", 6).draw(np.random.default_rng(4)).y
    model = flood.SpatialError(flood.FEH_FORMULA, errors="student-t")
    with pytest.warns(flood.FloodWarning, match="nu is at the boundary"):
        fit = model.fit(synthetic.assign(qmed=np.exp(y)))
    assert fit.converged
    assert fit.shape_test()["p"] == 1
