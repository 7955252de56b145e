import numpy as np
import pandas as pd
import pytest

import flood
from flood.core import newton

FORMULA = f"{flood.FEH_FORMULA} + aspbar + aspvar + fpext"
SELECTORS = [flood.Backward, flood.AdaptiveLasso]


@pytest.mark.parametrize("selector", SELECTORS)
def test_a_fold_chooses_as_a_fit_does_though_it_stops_early(synthetic, selector):
    model = selector(FORMULA, errors="skew-normal")
    fit = model.fit(synthetic)
    np.testing.assert_array_equal(model._solve(fit.likelihood).theta, fit.values)


@pytest.mark.parametrize(
    "model", [flood.Backward(FORMULA), flood.AdaptiveLasso(FORMULA, eta=[0, 3])]
)
@pytest.mark.parametrize("folds", ["loo", 4])
def test_a_station_cannot_select_a_term_for_its_own_prediction(synthetic, model, folds):
    stations = synthetic.head(40).copy()
    first = stations.index[0]
    stations.loc[first, "aspbar"] = 5000
    changed = stations.copy()
    changed.loc[first, "qmed"] *= 1000
    assert model.fit(changed).selected != model.fit(stations).selected
    before, after = (flood.cross_validate(model, table, folds) for table in (stations, changed))
    columns = ["estimate", "lower", "upper"]
    pd.testing.assert_series_equal(after.loc[first, columns], before.loc[first, columns])


def test_a_warm_start_crosses_to_the_other_sign_of_skew(synthetic):
    fit = flood.SpatialError("log(qmed) ~ log(area) + log(saar)", errors="skew-normal").fit(
        synthetic
    )
    wrong_side = np.append(fit.values[:-1], -np.sign(fit.values[-1]) / 2)
    assert fit.likelihood.climb(wrong_side).value < fit.llf - 0.1
    assert fit.likelihood.warm_climb(wrong_side).value == pytest.approx(fit.llf)


@pytest.mark.parametrize("selector", SELECTORS)
def test_an_intercept_alone_is_a_path_of_one_model(synthetic, selector):
    fit = selector("log(qmed) ~ 1").fit(synthetic)
    assert (len(fit.path), fit.selected) == (1, [])


@pytest.mark.parametrize("selector", SELECTORS)
def test_only_selected_terms_are_summarised_or_make_a_site_extrapolated(synthetic, selector):
    fit = selector(FORMULA).fit(synthetic)
    table, notes = fit.summary().split("std. error")[1].split("left out:")
    assert "aspbar" in notes and "aspbar" not in table
    sites = synthetic.head(2).assign(aspbar=1e4, area=[100, 1e7])
    assert fit.flags(sites)["extrapolated"].tolist() == [False, True]


@pytest.mark.parametrize("selector", SELECTORS)
def test_failure_to_converge_is_reported(synthetic, selector, monkeypatch):
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    with pytest.warns(flood.FloodWarning, match="did not converge"):
        assert not selector(FORMULA).fit(synthetic).converged


@pytest.mark.parametrize("selector", SELECTORS)
def test_excessive_skew_is_flagged(synthetic, selector):
    skewed = synthetic.qmed * np.exp(np.random.default_rng(0).exponential(3, len(synthetic)))
    with pytest.warns(flood.FloodWarning, match="boundary fit"):
        assert selector(FORMULA, errors="skew-normal").fit(synthetic.assign(qmed=skewed)).boundary


def test_the_shape_is_not_tested_after_selection(synthetic):
    with pytest.raises(flood.InputError, match="fit flood.SpatialError to the selected"):
        flood.Backward(FORMULA, errors="skew-normal").fit(synthetic).shape_test()
