import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from numpy.testing import assert_allclose
from scipy.interpolate import make_smoothing_spline

import flood

FORMULA_MODELS = [flood.Linear, flood.Additive, flood.SpatialError, flood.SpatialLag]


def test_linear_agrees_with_statsmodels(synthetic):
    formula = "np.log(qmed) ~ C(country) + np.log(area) + bfihost"
    fit, peer = flood.Linear(formula).fit(synthetic), smf.ols(formula, synthetic).fit()
    assert_allclose(fit.params[:-1], peer.params)
    assert_allclose(fit.bse[:-1], peer.bse)
    assert_allclose(
        [fit.llf, fit.aic, fit.adjusted_r2], [peer.llf, peer.aic + 2, peer.rsquared_adj]
    )
    band = peer.get_prediction(synthetic[:5]).summary_frame(alpha=0.2)
    assert_allclose(fit.predict(synthetic[:5], 0.8), band[["mean", "obs_ci_lower", "obs_ci_upper"]])


def curved(n=300):
    rng = np.random.default_rng(2)
    table = pd.DataFrame(rng.uniform(size=(n, 3)), columns=["a", "b", "idle"])
    return table.assign(y=np.sin(6 * table.a) + 2 * table.b + 0.2 * rng.standard_normal(n))


def test_additive_finds_the_curve_the_line_and_the_idle_term():
    table = curved()
    fit = flood.Additive("y ~ a + b + idle").fit(table)
    assert fit.edf["a"] > 4 > fit.edf["b"]
    effect = fit.partial_effect("a")
    truth = np.sin(6 * effect.index) - np.sin(6 * table.a).mean()
    assert ((effect.lower < truth) & (truth < effect.upper)).mean() > 0.8
    assert (effect.upper - effect.lower).median() < 0.2
    assert (fit.smooth_tests().p < 0.01).tolist() == [True, True, False]


def test_a_full_basis_gives_scipys_smoothing_spline():
    table = curved(30).sort_values("a").assign(y=lambda t: t.y - 2 * t.b)
    table = table.assign(a=np.linspace(0, 1, 30))
    fit = flood.Additive("y ~ a", basis_size=27).fit(table)
    peer = make_smoothing_spline(table.a, table.y)
    assert_allclose(table.y - fit.resid, peer(table.a), atol=0.01)


def test_additive_with_every_term_linear_is_the_linear_model():
    table = curved()
    fit, plain = (
        flood.Additive("y ~ a + b", linear=("a", "b")).fit(table),
        flood.Linear("y ~ a + b"),
    )
    assert_allclose(fit.predict(table), plain.fit(table).predict(table))


@pytest.mark.parametrize("kind", FORMULA_MODELS)
@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda t: t.assign(farl=1.0), r"log\(farl\) is constant"),
        (lambda t: t.assign(bfihost=0.5), r"bfihost \*\* 2\) is constant"),
        (lambda t: t.assign(farl=t.area**2), r"log\(farl\) is collinear with log\(area\)"),
        (lambda t: t[:5], "5 stations are too few"),
        (lambda t: t[:0], "no complete station"),
        (lambda t: t.assign(qmed=t.qmed.mask(t.index == 900_003, 0)), r"log\(qmed\).* 900003"),
        (lambda t: t.assign(area=t.area.mask(t.index == 900_004, -1)), r"log\(area\).* 900004"),
        (lambda t: t.assign(saar=t.saar.mask(t.index == 900_005)), "saar is missing.* 900005"),
        (lambda t: t.assign(saar="wet"), "saar holds text"),
        (lambda t: t.assign(qmed=3.0), "constant or fitted exactly"),
        (lambda t: t.drop(columns="farl"), "no column farl"),
        (lambda t: pd.concat([t, t[:1]]), "900001 appears more than once"),
    ],
)
def test_bad_tables_are_refused_by_name(synthetic, kind, spoil, message):
    with pytest.raises(flood.InputError, match=message):
        kind(flood.FEH_FORMULA).fit(spoil(synthetic))


@pytest.mark.parametrize("formula", ["area", "qmed ~ (area", "qmed ~ nonesuch(area)", "qmed ~ 0"])
def test_bad_formulas_are_refused(synthetic, formula):
    with pytest.raises(flood.InputError):
        flood.Linear(formula).fit(synthetic)


def test_a_new_category_is_refused(synthetic):
    fit = flood.Linear("qmed ~ country").fit(synthetic)
    with pytest.raises(flood.InputError, match="Atlantis"):
        fit.predict(pd.DataFrame({"country": ["Atlantis"]}))


def test_numbers_read_as_text_are_not_taken_for_categories(synthetic):
    with pytest.raises(flood.InputError, match="ldp holds numbers as text"):
        flood.Linear("qmed ~ ldp").fit(synthetic.assign(ldp=synthetic.ldp.round(-1).astype(str)))
