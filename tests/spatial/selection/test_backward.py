import pandas as pd
import pytest

import flood
from flood.experiments.formulas import TEN_FORMULA

CORE = "log(qmed) ~ log(area) + log(saar)"


@pytest.mark.parametrize("errors", ["normal", "skew-normal"])
def test_each_step_is_the_plain_fit_without_the_term_that_aic_misses_least(synthetic, errors):
    weights = flood.spatial_weights(synthetic)

    def plain(terms):
        formula = " + ".join([CORE, *terms])
        return flood.SpatialError(formula, weights, errors=errors).fit(synthetic)

    terms = ["farl", "fpext", "bfihost", "aspvar", "ldp"]
    fit = flood.Backward(" + ".join([CORE, *terms]), errors=errors).fit(synthetic)
    for _, row in fit.path.iloc[1:4].iterrows():
        rivals = {term: plain([other for other in terms if other != term]) for term in terms}
        weakest = min(rivals, key=lambda term: rivals[term].aic)
        terms.remove(weakest)
        assert row[weakest] == 0
        assert row["aic"] == pytest.approx(rivals[weakest].aic)

    best = plain(fit.selected[2:])
    assert fit.aic == pytest.approx(best.aic) == fit.path["aic"].min()
    pd.testing.assert_series_equal(fit.bse[best.bse.index], best.bse, rtol=1e-3)
    pd.testing.assert_frame_equal(fit.predict(synthetic[:5]), best.predict(synthetic[:5]))


def test_a_formula_with_no_intercept_can_lose_every_term(synthetic):
    path = flood.Backward(f"{TEN_FORMULA} - 1").fit(synthetic).path
    assert path["terms"].tolist() == list(range(10, -1, -1))
    assert path["llf"].is_monotonic_decreasing
