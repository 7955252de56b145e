import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import flood
from flood.experiments.formulas import NINETEEN_FORMULA, TEN_FORMULA

SKEW = {"errors": "skew-normal"}
METHODS = ["joint", "thesis"]


def numerical_score(fit, theta):
    """Differentiate the likelihood as SciPy's density and a dense determinant give it."""
    x, y, w = fit.design.x, fit.design.y, fit.weights.matrix.toarray()
    p, eigenvalues = x.shape[1], np.linalg.eigvals(w).real

    def loglik(theta):
        lam, sigma, alpha = [*theta[p:], 0][:3]
        u = y - x @ theta[:p]
        mean = np.sqrt(2 / np.pi) * alpha / np.hypot(1, alpha)
        scale = sigma / np.sqrt(1 - mean**2)
        density = stats.skewnorm.logpdf(u - lam * w @ u, alpha, -mean * scale, scale)
        return density.sum() + np.log(1 - lam * eigenvalues).sum()

    steps = 1e-6 / np.append(np.abs(x).max(axis=0), np.ones(len(theta) - p))
    score = [(loglik(theta + h) - loglik(theta - h)) / (2 * h.sum()) for h in np.diag(steps)]
    return loglik(theta), np.array(score)


def assert_optimal(score, beta, unpenalised, eta):
    """In units of the penalty's weights, the score is ±η off zero and within ±η at zero."""
    pull = score * np.abs(unpenalised)
    np.testing.assert_allclose(pull[beta != 0], eta * np.sign(beta[beta != 0]), atol=2e-3)
    assert (np.abs(pull[beta == 0]) <= eta + 2e-3).all()


@pytest.mark.parametrize("errors", ["normal", "skew-normal"])
def test_joint_path_meets_its_optimality_conditions(synthetic, errors):
    fit = flood.AdaptiveLasso(NINETEEN_FORMULA, errors=errors).fit(synthetic)
    path = fit.path
    thetas = path[fit.params.index].to_numpy()
    for row in np.linspace(1, len(path) - 1, 7).astype(int):
        llf, score = numerical_score(fit, thetas[row])
        assert_optimal(score[1:20], thetas[row, 1:20], thetas[0, 1:20], path.index[row])
        np.testing.assert_allclose(score[[0, *range(20, len(score))]], 0, atol=2e-3)
        assert path["llf"].iloc[row] == pytest.approx(llf)
    assert path["terms"].iloc[[0, -1]].tolist() == [19, 0]
    assert path["terms"].iloc[-2] > 0


def test_algorithm_2_meets_the_conditions_of_each_of_its_stages(synthetic):
    model = flood.AdaptiveLasso(NINETEEN_FORMULA, **SKEW, method="thesis", eta=[0, 0.1, 1, 4, 50])
    fit = model.fit(synthetic)
    thetas = fit.path[fit.params.index]
    unpenalised = thetas.loc[0].to_numpy()
    for eta, theta in zip(thetas.index[1:], thetas.to_numpy()[1:], strict=True):
        _, held = numerical_score(fit, np.append(theta[:20], unpenalised[20:]))
        assert_optimal(held[:20], theta[:20], unpenalised[:20], eta)
        llf, updated = numerical_score(fit, theta)
        np.testing.assert_allclose(updated[20:], 0, atol=2e-3)
        bic = -2 * llf + np.log(len(synthetic)) * np.count_nonzero(theta)
        assert fit.path.loc[eta, "bic"] == pytest.approx(bic)


@given(st.integers(0, 10_000), st.floats(0.05, 30), st.floats(0, 0.98))
def test_a_cold_start_is_optimal_among_correlated_terms(seed, eta, correlation):
    rng = np.random.default_rng(seed)
    shared = rng.standard_normal((60, 1))
    x = correlation**0.5 * shared + (1 - correlation) ** 0.5 * rng.standard_normal((60, 5))
    table = pd.DataFrame(np.hstack([x, rng.random((60, 2))]), columns=[*"abcde", "east", "north"])
    table["y"] = x @ [1, -1, 0.3, 0, 0] + rng.standard_normal(60)
    terms = "y ~ a + b + c + d + e", "contiguity", ("east", "north")
    fit = flood.AdaptiveLasso(*terms, eta=eta).fit(table)
    unpenalised = flood.SpatialError(*terms).fit(table).values
    assert_optimal(numerical_score(fit, fit.values)[1][1:6], fit.values[1:6], unpenalised[1:6], eta)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("errors", ["normal", "skew-normal"])
def test_no_penalty_gives_the_unpenalised_fit(synthetic, method, errors):
    fit = flood.AdaptiveLasso(TEN_FORMULA, errors=errors, eta=0, method=method).fit(synthetic)
    plain = flood.SpatialError(TEN_FORMULA, errors=errors).fit(synthetic)
    pd.testing.assert_series_equal(fit.params, plain.params, rtol=1e-5)
    pd.testing.assert_series_equal(fit.bse, plain.bse, rtol=1e-3)
    assert fit.aic == pytest.approx(plain.aic)


@pytest.mark.parametrize("method", METHODS)
def test_rescaling_a_descriptor_changes_no_selection(synthetic, method):
    model = flood.AdaptiveLasso(TEN_FORMULA, **SKEW, method=method)
    rescaled = synthetic.assign(ldp=synthetic.ldp * 1e6, fpext=synthetic.fpext / -1e5)
    one, other = model.fit(synthetic), model.fit(rescaled)
    np.testing.assert_array_equal(one.path == 0, other.path == 0)
    assert other.chosen == pytest.approx(one.chosen, rel=1e-4)
    np.testing.assert_allclose(other.resid, one.resid, atol=1e-5)


def test_the_least_bic_finds_the_true_terms(synthetic):
    noise = 0.05 * np.random.default_rng(0).standard_normal(len(synthetic))
    qmed = synthetic.area**0.8 * np.exp(synthetic.aspvar - 3 * synthetic.bfihost**2 + noise)
    fit = flood.AdaptiveLasso(NINETEEN_FORMULA).fit(synthetic.assign(qmed=qmed))
    true = ["log(area)", "I(bfihost ** 2)", "aspvar"]
    assert fit.selected == true
    assert fit.chosen == fit.path["bic"].idxmin()
    assert fit.aic == pytest.approx(-2 * fit.llf + 2 * (len(true) + 3))
    assert (fit.params["aspbar"], fit.bse["aspbar"]) == (0, 0)


@pytest.mark.parametrize("method", METHODS)
def test_a_huge_penalty_removes_every_term(synthetic, method):
    fit = flood.AdaptiveLasso(flood.FEH_FORMULA, eta=1e9, method=method).fit(synthetic)
    assert fit.selected == []
    assert (fit.params["Intercept"] == 0) == (method == "thesis")
    assert np.isfinite(fit.predict(synthetic.head())).all(axis=None)


def test_errors_with_a_corner_converge_to_a_penalised_peak(synthetic):
    noise = 0.3 * np.random.default_rng(0).laplace(size=len(synthetic))
    stations = synthetic.assign(qmed=synthetic.area * np.exp(noise))
    settings = {"formula": "log(qmed) ~ log(area) + aspvar + farl", "errors": "generalised-error"}
    with pytest.warns(flood.FloodWarning, match="power is at the boundary"):
        fit = flood.AdaptiveLasso(**settings, eta=2).fit(stations)
        unpenalised = flood.SpatialError(**settings).fit(stations).values
    assert fit.converged

    def objective(theta):
        return fit.likelihood.value(theta) - 2 * np.abs(theta / unpenalised)[1:4].sum()

    nudges = 1e-4 * np.vstack([np.eye(7)[:6], -np.eye(7)[:6]])
    assert max(objective(fit.values + nudge) for nudge in nudges) < objective(fit.values)


@pytest.mark.parametrize("eta", [-1, [], [1, np.nan], np.inf, "bic", [[1, 2]], True])
def test_a_bad_penalty_is_refused(eta):
    with pytest.raises(flood.InputError, match="eta must be"):
        flood.AdaptiveLasso(TEN_FORMULA, eta=eta)


def test_an_unknown_method_is_refused():
    with pytest.raises(flood.InputError, match="method must be"):
        flood.AdaptiveLasso(TEN_FORMULA, method="lars")


def test_the_study_network_keeps_the_eight_descriptors_of_the_thesis(study):
    settings = {"coords": ("longitude", "latitude"), "method": "thesis", "eta": np.arange(41) / 10}
    model = flood.AdaptiveLasso(NINETEEN_FORMULA, **SKEW, **settings)
    fit = model.fit(study.dropna(subset="fploc"))
    assert {"fpext", "ldp", "aspvar", "rmed_2d", *fit.params.index[1:5]} <= set(fit.selected)


def test_a_path_keeps_a_term_that_is_about_to_leave(study):
    """Here one coefficient is so nearly zero at η = 1 that a rough climb would drop it."""
    settings = {"coords": ("longitude", "latitude"), "method": "thesis", **SKEW}
    along, alone = (
        flood.AdaptiveLasso(NINETEEN_FORMULA, "distance", eta=eta, **settings)
        .fit(study.dropna(subset="fploc"))
        .path.loc[1.0]
        for eta in (np.arange(11) / 10, 1)
    )
    np.testing.assert_array_equal(along == 0, alone == 0)
    np.testing.assert_allclose(along, alone, rtol=1e-5, atol=1e-8)
