"""The UK study network against R's spdep, spatialreg, mgcv and sn."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import flood

COORDS = ("longitude", "latitude")
RULES = ["contiguity", "distance"]


@pytest.fixture
def reference(shared):
    return json.loads((shared / "reference/spatial.json").read_text())


def mse(model, stations):
    return flood.score(flood.cross_validate(model, stations))["mse"]


def test_linear(study, reference):
    model, expected = flood.Linear(flood.FEH_FORMULA), reference["ols"]
    fit = model.fit(study)
    assert_allclose(fit.params[:5], expected["coef"], rtol=1e-7)
    assert_allclose(fit.bse[:5], expected["se"], rtol=1e-6)
    ours = [fit.adjusted_r2, fit.aic, mse(model, study)]
    assert_allclose(ours, [expected[key] for key in ("adj_r2", "aic", "loo_mse")], rtol=1e-7)


def test_additive(study, reference):
    fit, expected = flood.Additive(flood.FEH_FORMULA).fit(study), reference["gam"]
    assert_allclose(fit.edf, expected["edf"], atol=0.01)
    ours = [fit.params["Intercept"], fit.adjusted_r2, fit.gcv, fit.aic]
    assert_allclose(ours, [expected[k] for k in ("intercept", "adj_r2", "gcv", "aic")], rtol=1e-5)


@pytest.mark.parametrize("rule", RULES)
def test_diagnostics(study, reference, rule):
    fit, expected = flood.Linear(flood.FEH_FORMULA).fit(study), reference[rule]
    weights = flood.spatial_weights(study, rule, COORDS)
    assert weights.matrix.nnz == expected["links"]
    assert flood.moran(fit, weights)[:4].to_dict() == pytest.approx(expected["moran"], rel=1e-5)
    statistics = flood.lagrange_tests(fit, weights).statistic
    assert statistics.to_dict() == pytest.approx(expected["lm_tests"], rel=1e-7)


@pytest.mark.parametrize("rule", RULES)
@pytest.mark.parametrize(
    ("kind", "key", "name"),
    [(flood.SpatialError, "error", "lambda"), (flood.SpatialLag, "lag", "rho")],
)
def test_autoregressions(study, reference, rule, kind, key, name):
    model, expected = kind(flood.FEH_FORMULA, rule, COORDS), reference[rule][key]
    fit = model.fit(study)
    assert list(fit.params.index[-2:]) == [name, "sigma"]
    assert_allclose(fit.params, [*expected["coef"], expected[name], expected["sigma"]], rtol=1e-5)
    assert_allclose(fit.bse[:-1], [*expected["se"], expected[f"{name}_se"]], rtol=1e-5)
    assert_allclose([fit.llf, fit.aic], [expected["loglik"], expected["aic"]], rtol=1e-8)
    assert_allclose(flood.moran(fit, fit.weights).i, expected["residual_moran_i"], rtol=1e-4)
    assert_allclose(mse(model, study), expected["loo_mse"], rtol=1e-5)


@pytest.mark.parametrize("rule", RULES)
def test_skew_normal(study, reference, rule):
    fit = flood.SpatialError(flood.FEH_FORMULA, rule, COORDS, "skew-normal").fit(study)
    expected = reference[rule]["skew_error"]
    rest = [expected[key] for key in ("lambda", "sigma", "alpha")]
    assert_allclose(fit.params, expected["coef"] + rest, rtol=1e-5)
    assert_allclose(fit.bse, expected["se_observed_information"], rtol=1e-4)
    assert_allclose([fit.llf, fit.aic], [expected["loglik"], expected["aic"]], rtol=1e-8)


@pytest.mark.parametrize("rule", RULES)
def test_the_thesis_eight_descriptors(study, reference, rule):
    model = flood.SpatialError(flood.FEH_FORMULA + "+ fpext + ldp + aspvar + rmed_2d", rule, COORDS)
    expected = reference[rule]["error_thesis_8_covariates_loo_mse"]
    assert_allclose(mse(model, study), expected, rtol=1e-5)


def test_feh(study, current, reference):
    ours = [mse(flood.FEH(2008, donors), study) for donors in (0, 1, 6)]
    ours += [mse(flood.FEH(2025, donors), current) for donors in (0, 8)]
    expected = [value for table in reference["feh_loo_mse"].values() for value in table.values()]
    assert_allclose(np.array(ours), expected, rtol=1e-5)
