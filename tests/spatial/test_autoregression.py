import tracemalloc
from dataclasses import replace
from unittest import mock

import esda
import libpysal
import numpy as np
import pandas as pd
import pytest
import spreg
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

import flood
from flood.core import newton
from flood.spatial import autoregression, weights
from flood.spatial.innovations.skew_normal import SkewNormal

XY = ("x", "y")
FORMULA = "price ~ rooms + age"
# The peers remark on the test networks, and on their own use of pandas.
pytestmark = pytest.mark.filterwarnings("ignore:The weights matrix", "ignore:The inplace keyword")


def houses(n=120, seed=0, rule="contiguity", lam=0.5, draw=None):
    """Made-up house prices with autoregressive errors: nothing to do with rivers."""
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(rng.uniform(0, 100, (n, 4)), columns=[*XY, "rooms", "age"])
    w = flood.spatial_weights(table, rule, XY).matrix
    e = draw(rng, n) if draw else rng.standard_normal(n)
    u = spsolve(sparse.csc_array(sparse.eye_array(n) - lam * w), 2 * e)
    return table.assign(price=10 + 0.1 * table.rooms - 0.05 * table.age + u)


def skewed(alpha):
    return lambda rng, n: SkewNormal().sample(rng, n, alpha)


def skew_fit(table):
    return flood.SpatialError(FORMULA, coords=XY, errors="skew-normal").fit(table)


@pytest.mark.filterwarnings("ignore:Method 'bounded'")
@pytest.mark.parametrize("rule", [3, "contiguity"])
@pytest.mark.parametrize(
    ("ours", "theirs"), [(flood.SpatialError, spreg.ML_Error), (flood.SpatialLag, spreg.ML_Lag)]
)
def test_fits_agree_with_spreg(rule, ours, theirs):
    table = houses(rule=rule)
    fit = ours(FORMULA, rule, XY).fit(table)
    w = libpysal.weights.W.from_sparse(sparse.csr_matrix(fit.weights.matrix))
    peer = theirs(table[["price"]].to_numpy(), table[["rooms", "age"]].to_numpy(), w)
    assert_allclose(fit.params[:-1], peer.betas.ravel(), rtol=1e-5)
    assert_allclose(fit.bse[:-1], peer.std_err, rtol=1e-4)
    assert fit.llf == pytest.approx(peer.logll)
    assert_allclose(ours(FORMULA, w).fit(table).params, fit.params, rtol=1e-7)


def test_diagnostics_agree_with_spreg_and_esda_under_asymmetric_weights():
    table = houses(rule=3)
    fit, ours = flood.Linear(FORMULA).fit(table), flood.spatial_weights(table, 3, XY)
    w = libpysal.weights.W.from_sparse(sparse.csr_matrix(ours.matrix))
    ols = spreg.OLS(table[["price"]].to_numpy(), table[["rooms", "age"]].to_numpy())
    lm, residual = spreg.LMtests(ols, w), spreg.MoranRes(ols, w, z=True)
    expected = [lm.lme, lm.lml, lm.rlme, lm.rlml, lm.sarma]
    assert_allclose(flood.lagrange_tests(fit, ours)[["statistic", "p"]], expected, rtol=1e-7)
    assert_allclose(flood.moran(fit, ours)[:3], [residual.I, residual.eI, residual.vI], rtol=1e-7)
    plain = esda.Moran(table.age, w, permutations=0)
    expected = [plain.I, plain.EI, plain.VI_rand, plain.z_rand, plain.p_rand]
    assert_allclose(flood.moran(table.age[::-1], ours), expected, rtol=1e-7)


@pytest.mark.parametrize("kind", [flood.SpatialError, flood.SpatialLag])
@pytest.mark.parametrize("lam", [-0.6, 0.5, 0.97])
def test_the_sparse_route_equals_the_dense_one(kind, lam, monkeypatch):
    table, model = houses(lam=lam), kind(FORMULA, coords=XY)
    dense = model.fit(table)
    monkeypatch.setattr(weights, "DENSE_LIMIT", 0)
    assert_allclose(model.fit(table).params, dense.params, rtol=1e-5)
    assert_allclose(model.fit(table).bse, dense.bse, rtol=1e-5)


def test_a_large_grid_is_fitted_and_predicted_without_a_dense_matrix():
    side = 70
    grid = pd.DataFrame(np.indices((side, side)).reshape(2, -1).T, columns=XY)
    grid["z"] = np.random.default_rng(0).standard_normal(len(grid)) + 0.01 * grid.x
    tracemalloc.start()
    fit = flood.SpatialError("z ~ x", coords=XY).fit(grid)
    fit.predict(grid[:2000:side] + 0.3)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * len(grid) ** 2 / 5
    assert abs(fit.params["lambda"]) < 3 * fit.bse["lambda"]


@pytest.mark.parametrize("kind", [flood.SpatialError, flood.SpatialLag])
@pytest.mark.parametrize("rule", ["contiguity", 3])
def test_leave_one_out_follows_the_papers_table(kind, rule):
    table, j = houses(30), 7
    w = flood.spatial_weights(table, rule, XY).matrix.toarray()
    x, y = np.column_stack([np.ones(30), table.rooms, table.age]), table.price.to_numpy()
    keep, lag = np.arange(30) != j, kind is flood.SpatialLag

    def profile(lam):
        filtered = np.eye(29) - lam * w[keep][:, keep]
        beta, rss, *_ = np.linalg.lstsq(x[keep] if lag else filtered @ x[keep], filtered @ y[keep])
        return np.linalg.slogdet(filtered)[1] - 29 / 2 * np.log(rss[0]), beta

    lam = max(np.arange(-0.9, 0.9, 5e-4), key=lambda lam: profile(lam)[0])
    beta = profile(lam)[1]
    expected = x[j] @ beta + lam * w[j] @ (y if lag else y - x @ beta)
    ours = flood.cross_validate(kind(FORMULA, rule, XY), table).estimate[j]
    assert ours == pytest.approx(expected, abs=2e-3)


def test_the_correction_fades_and_the_interval_widens_far_from_every_gauge():
    table = houses(8, seed=3, lam=0.8)
    fit = flood.SpatialError("price ~ 1", coords=XY).fit(table)
    sites = pd.DataFrame({"x": [table.x[0] + 1, 1e4], "y": table.y[0]}, index=["near", "far"])
    with pytest.warns(flood.FloodWarning, match="site far is farther from every gauge"):
        predicted = fit.predict(sites)
    assert fit.flags(sites).remote.tolist() == [False, True]
    mean, lam, sigma = fit.params
    assert predicted.estimate["far"] == mean != predicted.estimate["near"]
    spread = np.linalg.inv(np.eye(8) - lam * fit.weights.matrix.toarray())
    marginal = np.sqrt(sigma**2 * (spread**2).sum() / 8 + fit.bse["Intercept"] ** 2)
    assert predicted.upper["far"] - mean == pytest.approx(1.959964 * marginal)


@pytest.mark.parametrize("kind", [flood.SpatialError, flood.SpatialLag])
def test_intervals_cover_new_sites(kind):
    held_out = flood.cross_validate(kind(FORMULA, coords=XY), houses(1000, seed=5), 5, level=0.9)
    assert flood.score(held_out).coverage == pytest.approx(0.9, abs=0.03)


def test_a_ready_made_matrix_cannot_place_new_sites():
    table = houses(30)
    model = flood.SpatialError(FORMULA, flood.spatial_weights(table, coords=XY).matrix)
    for attempt in (
        lambda: model.fit(table).predict(table),
        lambda: flood.cross_validate(model, table, 5),
    ):
        with pytest.raises(flood.InputError, match="cannot place new sites"):
            attempt()
    by_rule = flood.cross_validate(flood.SpatialError(FORMULA, coords=XY), table)
    assert_allclose(flood.cross_validate(model, table), by_rule)


def test_a_failure_to_converge_is_reported(monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    model, table = flood.SpatialError(FORMULA, coords=XY), houses(30)
    with pytest.warns(flood.FloodWarning, match="did not converge"):
        assert not model.fit(table).converged
    with pytest.warns(flood.FloodWarning, match="refit without station 0, 1.* did not converge"):
        flood.cross_validate(model, table)


@given(alpha=st.floats(-20, 20))
def test_the_skew_normal_is_scipys_standardised(alpha):
    mean, variance = stats.skewnorm.stats(alpha)
    peer = stats.skewnorm(alpha, -mean / variance**0.5, variance**-0.5)
    e = np.linspace(-3, 3, 7)
    assert_allclose(SkewNormal().logpdf(e, alpha), peer.logpdf(e), rtol=1e-9)
    assert_allclose(peer.cdf(SkewNormal().quantile([0.025, 0.9], alpha)), [0.025, 0.9], rtol=1e-6)
    draws = skewed(alpha)(np.random.default_rng(1), 100_000)
    assert_allclose((draws[:, None] < e).mean(axis=0), peer.cdf(e), atol=0.006)


@pytest.fixture(scope="module")
def likelihoods():
    table = houses(40)
    fits = [kind(FORMULA, coords=XY).fit(table) for kind in (flood.SpatialError, flood.SpatialLag)]
    return [replace(fit.likelihood, errors=SkewNormal()) for fit in fits]


@given(
    alpha=st.floats(-20, 20),
    lam=st.floats(-0.8, 0.9),
    sigma=st.sampled_from([0.05, 0.5, 3.0]),  # the smallest puts residuals 100 deviations out
    shift=st.floats(-3, 3),
)
def test_score_and_hessian_equal_numerical_derivatives(likelihoods, alpha, lam, sigma, shift):
    theta = np.array([10 + shift, 0.1, -0.05, lam, sigma, alpha])
    steps = np.diag(1e-6 * np.array([sigma, sigma / 50, sigma / 50, 1, sigma, 1]))
    for likelihood in likelihoods:
        value, score, hessian = likelihood.derivatives(theta)
        assert value == pytest.approx(likelihood.value(theta))
        for k, step in enumerate(steps):
            above, below = (likelihood.derivatives(theta + sign * step) for sign in (1, -1))
            assert (above[0] - below[0]) / 2 == pytest.approx(
                score[k] * step[k], 1e-5, 1e-14 * abs(value)
            )
            change = (above[1] - below[1]) / 2 * steps.diagonal()
            assert_allclose(
                change, hessian[k] * step[k] * steps.diagonal(), 1e-4, 1e-19 * abs(value)
            )


@pytest.mark.filterwarnings("ignore:boundary fit")
@given(seed=st.integers(0, 999), alpha=st.sampled_from([0, 0.8, -3]), n=st.sampled_from([25, 150]))
def test_skew_fits_beat_normal_ones_and_mirror_with_the_response(seed, alpha, n):
    table = houses(n, seed, draw=skewed(alpha))
    fit, mirrored = skew_fit(table), skew_fit(table.assign(price=-table.price))
    assert fit.converged
    assert fit.llf >= flood.SpatialError(FORMULA, coords=XY).fit(table).llf - 1e-9
    assert_allclose(mirrored.params * [-1, -1, -1, 1, 1, -1], fit.params, rtol=1e-5, atol=1e-6)


def test_skew_is_recovered_tested_and_carried_into_the_intervals():
    table = houses(600, draw=skewed(3))
    fit = skew_fit(table)
    assert (abs(fit.params - [10, 0.1, -0.05, 0.5, 2, 3]) < 3 * fit.bse).all()
    assert fit.shape_test().p < 1e-6
    assert fit.shape_test().statistic == pytest.approx(2 * (fit.llf - fit.profile(0).iloc[0]))
    ends = fit.shape_interval(0.95)
    assert ends[0] < 3 < ends[1]
    assert_allclose(fit.llf - fit.profile(ends), 3.841459 / 2, rtol=1e-6)
    predicted = fit.predict(table)
    assert (
        predicted.upper - predicted.estimate > 1.2 * (predicted.estimate - predicted.lower)
    ).all()


def test_a_sample_beyond_the_familys_limit_gives_a_flagged_boundary_fit():
    table = houses(8).assign(price=[10, 11, 12, 13, 14, 16, 20, 60])
    with pytest.warns(flood.FloodWarning, match="boundary fit: alpha"):
        fit = flood.SpatialError("price ~ 1", coords=XY, errors="skew-normal").fit(table)
    assert fit.boundary and fit.params["alpha"] == 50 and "boundary" in fit.summary()
    assert fit.shape_interval()[1] == np.inf
    assert np.isfinite(fit.predict(table)).all(axis=None)
    with pytest.warns(flood.FloodWarning, match="boundary"):
        assert skew_fit(houses(400, draw=lambda rng, n: rng.lognormal(size=n))).boundary


@given(scale=st.sampled_from([1e-6, 1e6]), offset=st.sampled_from([0, 1e6]))
def test_fits_do_not_depend_on_units(scale, offset):
    table = houses(draw=skewed(2))
    fit = skew_fit(table)
    moved = skew_fit(table.assign(price=table.price * scale, age=table.age + offset))
    assert_allclose(moved.params[1:] / [scale, scale, 1, scale, 1], fit.params[1:], rtol=1e-5)


def test_a_term_that_rests_on_the_left_out_station_is_named():
    table = houses(30).assign(castle=[1] + [0] * 29)
    with pytest.raises(flood.InputError, match="castle is constant"):
        flood.cross_validate(flood.SpatialError(FORMULA + " + castle", coords=XY), table)


def test_errors_with_no_skew_give_an_alpha_of_exactly_zero_with_an_unbounded_error():
    half = houses(60).assign(price=np.random.default_rng(1).uniform(size=60))
    mirrored = pd.concat([half, half.assign(price=-half.price)], ignore_index=True)
    w = flood.spatial_weights(half, coords=XY).matrix
    model = flood.SpatialError("price ~ 1", sparse.block_diag([w, w]), errors="skew-normal")
    fit = model.fit(mirrored)
    assert (fit.params["alpha"], fit.bse["alpha"], fit.boundary) == (0, np.inf, False)
    assert np.isfinite(fit.bse[:-1]).all() and fit.shape_test().p == pytest.approx(1, abs=1e-5)


@pytest.mark.parametrize("kind", [flood.SpatialError, flood.SpatialLag])
@pytest.mark.filterwarnings("ignore:the refit without .* boundary")
@settings(max_examples=6)
@given(
    seed=st.integers(0, 999),
    rule=st.sampled_from(["contiguity", "distance"]),
    lam=st.sampled_from([-0.9, 0, 0.5, 0.99]),
    outlier=st.sampled_from([0, 1e4]),
)
def test_refits_made_together_equal_those_made_one_by_one(kind, seed, rule, lam, outlier):
    table, model = houses(100, seed, rule, lam), kind(FORMULA, rule, XY)
    table.loc[7, "price"] += outlier
    with mock.patch.object(autoregression, "FEW_STATIONS", np.inf):
        one_by_one = flood.cross_validate(model, table)
    assert_allclose(flood.cross_validate(model, table), one_by_one, rtol=1e-6, atol=1e-5)


@pytest.mark.parametrize("kind", [flood.SpatialError, flood.SpatialLag])
def test_refits_made_together_leave_out_each_stations_own_response(kind, monkeypatch):
    monkeypatch.delattr(autoregression, "run_all")  # no refit may be made alone
    table, model = houses(), kind(FORMULA, coords=XY)
    changed = table.assign(price=table.price + 10 * (table.index == 7))
    before, after = (flood.cross_validate(model, each) for each in (table, changed))
    assert_allclose(after.iloc[7, 1:], before.iloc[7, 1:], rtol=1e-12)
    assert not np.allclose(after.estimate, before.estimate)


@pytest.mark.parametrize("kind", [flood.SpatialError, flood.SpatialLag])
@pytest.mark.parametrize("lam", [-1.4, 0.5, 0.97])
def test_a_fit_by_factorisation_is_the_peak_of_the_exact_likelihood(kind, lam):
    fit = kind(FORMULA, coords=XY).fit(houses(450, lam=lam))
    assert_allclose(fit.values, fit.likelihood.maximise().theta, rtol=1e-6)
    assert (fit.values[-2] < -1) == (lam < -1 and kind is flood.SpatialError)


def test_remembered_eigenvalues_belong_to_the_same_weights():
    links = flood.spatial_weights(houses(30), coords=XY).matrix > 0
    heights = np.random.default_rng(0).uniform(size=30)
    for matrix in (links, links * np.outer(heights, heights), links):
        fit = flood.SpatialError(FORMULA, matrix).fit(houses(30))
        exact = np.linalg.slogdet(np.eye(30) - 0.7 * fit.weights.matrix)[1]
        assert fit.likelihood.logdet(0.7) == pytest.approx(exact)
