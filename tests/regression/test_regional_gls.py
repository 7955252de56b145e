import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import flood
from flood import FloodWarning, InputError, RegionalGLS, frequency

FORMULA = "log(flood) ~ log(area) + log(saar) + bfihost"
CASES = [
    "stored_raw_q2",
    "log_q2_area",
    "log_q100_area",
    "log_q50_area_p1006",
    "log_q10_illinois_curve",
    "log_q100_area_flat_distance",
]
VARIANTS = {
    "wreg_covariance_exact_root": "wreg",
    "log_sigma_with_skew_exact_root": "skew",
    "appendix_exact_root": "appendix",
}


@pytest.fixture(scope="module")
def maxima():
    return frequency.by_year(flood.data.annual_maxima("synthetic")).iloc[:, :40]


@pytest.fixture(scope="module")
def region(maxima):
    described = flood.data.stations("synthetic").drop(columns="years")
    return frequency.log_pearson(maxima, 100).join(described)


@pytest.fixture(params=CASES)
def usgs(shared, request):
    """A case of the USGS program, its gauges, and a function that fits it here."""
    folder = shared / "reference" / "egls"
    case = json.loads((folder / "egls.json").read_text())["cases"][request.param]
    gauges, concurrent = (
        pd.read_csv(folder / name, dtype={"station": str}, index_col="station")
        for name in ("stations.csv", "concurrent_years.csv")
    )
    logged = case["log10_response_and_predictors"]
    terms = [f"log10({n})" if logged else n for n in (case["response"], *case["predictors"])]
    formula = f"{terms[0]} ~ {int(case['intercept'])} + " + " + ".join(terms[1:])
    metres = 60 * 1.852 * 0.6214 * 1609  # in a degree, for the program's flat distance
    gauges = gauges.assign(
        years=gauges.record_length,
        sd_log=gauges.sd_log10 * (np.log(10) if logged else 1),
        skew_log=gauges["skew"],
        frequency_factor=gauges[case["K"]],
        longitude=gauges.lon,
        latitude=gauges.lat,
        x=gauges.lon * metres,
        y=gauges.lat * metres,
    )
    options = {
        "concurrent": concurrent,
        "correlation": (case["theta"], case["alpha"]),
        "coords": ("x", "y") if case["distance"] == "flat" else ("longitude", "latitude"),
    }
    return case, gauges, lambda **more: RegionalGLS(formula, **options, **more).fit(gauges)


def assert_matches(fit, expected):
    ours = {
        "coef": fit.params[:-1],
        "se": fit.bse[:-1],
        "model_error_variance": fit.model_error_variance,
        "avp": fit.average_prediction_variance,
        "pseudo_r2": fit.pseudo_r2,
        **fit.influence()[["leverage", "influence"]],
    }
    for name, value in ours.items():
        assert_allclose(value, expected[name], rtol=1e-8, atol=1e-12, err_msg=name)


def test_every_variant_matches_the_independent_exact_root(usgs):
    case, _, fit = usgs
    for name in VARIANTS.keys() & case["numpy_variants"]:
        assert_matches(fit(variant=VARIANTS[name]), case["numpy_variants"][name])


def test_gls_is_within_a_grid_step_of_the_usgs_program(usgs):
    case, gauges, fit = usgs
    ours, theirs = fit(variant="wreg"), case["wreg"]["gls"]
    gap = ours.model_error_variance - theirs["model_error_variance"]
    assert 0 <= gap <= case["gamma2_grid_step"]
    assert (np.abs(ours.params[:-1] - theirs["coef"]) <= 0.001 * np.array(theirs["se"])).all()
    assert_allclose(ours.bse[:-1], theirs["se"], rtol=0.003)
    assert ours.pseudo_r2 == pytest.approx(theirs["pseudo_r2"], abs=0.003)
    assert_allclose(ours.error_covariance - gap * np.eye(len(gauges)), theirs["Lambda"], rtol=1e-8)
    if case["log10_response_and_predictors"]:
        assert ours.percent_errors(theirs["avp"])["standard"] == pytest.approx(theirs["sp_percent"])


def test_wls_and_ols_match_the_usgs_program(usgs):
    case, gauges, fit = usgs
    wls, ols = fit(method="wls", variant="wreg"), fit(method="ols")
    assert_matches(wls, case["wreg"]["wls"])
    expected = case["wreg"]["wls"]["variance_of_prediction"]
    assert_allclose(wls.prediction_variance(gauges), expected, rtol=1e-8)
    assert_allclose(ols.params[:-1], case["wreg"]["ols"]["coef"], rtol=1e-8)
    assert_allclose(ols.bse[:-1], case["wreg"]["ols"]["se"], rtol=1e-8)
    cook = case["numpy_variants"]["ols_cooks_distance"]
    assert_allclose(ols.influence()["influence"], cook, rtol=1e-8)


def test_gls_solves_the_moment_equation_and_agrees_with_statsmodels(region):
    fit = RegionalGLS(FORMULA).fit(region)
    peer = sm.GLS(fit.design.y, fit.design.x, fit.error_covariance).fit()
    assert peer.scale == pytest.approx(1)
    assert_allclose(fit.params[:-1], peer.params)
    assert_allclose(fit.bse[:-1], peer.bse)
    normal = stats.multivariate_normal(cov=fit.error_covariance)
    assert fit.llf == pytest.approx(normal.logpdf(fit.resid))
    assert fit.influence()["leverage"].sum() == pytest.approx(4)
    assert fit.prediction_variance(region).mean() == pytest.approx(fit.average_prediction_variance)
    assert "Average prediction error" in fit.summary()


def test_ols_is_the_linear_model(region):
    ours, plain = RegionalGLS(FORMULA, method="ols").fit(region), flood.Linear(FORMULA).fit(region)
    assert_allclose(ours.bse, plain.bse)
    assert_allclose(ours.predict(region, 0.9), plain.predict(region, 0.9))


def test_sampling_covariance_is_that_of_simulated_records():
    rng = np.random.default_rng(0)
    rho, k = 0.98 ** (20 / 1.2), stats.norm.ppf(0.99)
    logs = rng.multivariate_normal([0, 0], [[1, rho], [rho, 1]], (8000, 60)) * 0.4
    records = logs[:, :, 0], logs[:, 20:, 1]
    simulated = np.cov([r.mean(axis=1) + k * r.std(axis=1, ddof=1) for r in records])
    gauges = pd.DataFrame(
        {"y": [0, 1, 3], "years": [60, 40, 30], "centroid_x": [0, 20 * 1609, 1e6], "centroid_y": 0}
    ).assign(sd_log=0.4, skew_log=0, frequency_factor=k)
    fit = RegionalGLS("y ~ 1").fit(gauges)
    sampling = fit.error_covariance - fit.model_error_variance * np.eye(3)
    assert_allclose(sampling[:2, :2], simulated, rtol=0.05)
    printed = RegionalGLS("y ~ 1", variant="appendix").fit(gauges).error_covariance
    assert printed[0, 1] > 1.15 * simulated[0, 1]


@settings(max_examples=6)
@given(st.floats(1e-3, 1e3), st.sampled_from(["gls", "wls"]))
def test_units_and_base_of_logarithm_change_nothing(region, factor, method):
    natural = RegionalGLS(FORMULA, method=method).fit(region)
    formula = FORMULA.replace("log(flood)", "log10(flood)")
    common = RegionalGLS(formula, method=method).fit(region.assign(flood=region.flood * factor))
    assert_allclose(common.params[1:] * np.log(10), natural.params[1:], rtol=1e-7)
    assert_allclose(common.percent_errors(), natural.percent_errors(), rtol=1e-7)


def test_models_that_share_only_a_formula_are_not_equal():
    assert len({RegionalGLS(FORMULA), RegionalGLS(FORMULA, method="ols")}) == 2


def test_percent_errors_are_the_log_normals(region):
    errors = RegionalGLS(FORMULA).fit(region).percent_errors(np.log(2) ** 2)
    flows = stats.lognorm(np.log(2))
    assert_allclose(errors, [100 * flows.std() / flows.mean(), 100, -50])


def test_a_known_correlation_curve_is_recovered(region):
    miles = RegionalGLS(FORMULA).distances(region) / 1.609
    fit = RegionalGLS(FORMULA, correlation=0.97 ** (miles / (0.02 * miles + 1))).fit(region)
    assert (fit.theta, fit.alpha) == pytest.approx((0.97, 0.02), rel=1e-5)
    assert fit.correlation(50 * 1.609) == pytest.approx(0.97**25, rel=1e-5)


def test_great_circles_do_not_depend_on_the_order_of_coords():
    points = pd.DataFrame({"longitude": [0, 180], "latitude": [60, 60]})
    for coords in (("longitude", "latitude"), ("latitude", "longitude")):
        km = RegionalGLS(FORMULA, coords=coords).distances(points)
        assert km.loc[0, 1] == pytest.approx(6371 * np.pi / 3)


def test_a_held_out_record_does_not_touch_its_own_prediction(maxima, region):
    def held_out(maxima):
        model = RegionalGLS(
            FORMULA,
            concurrent=frequency.concurrent_years(maxima),
            correlation=frequency.cross_correlations(maxima),
        )
        table = region.assign(**frequency.log_pearson(maxima, 100))
        return flood.cross_validate(model, table, folds=4).drop(columns="observed")

    changed = maxima.copy()
    changed.iloc[:, 0] = 1000 / changed.iloc[:, 0]
    before, after = held_out(maxima), held_out(changed)
    assert_allclose(after.iloc[0], before.iloc[0], rtol=1e-12)
    assert not np.allclose(after.iloc[1], before.iloc[1])


@pytest.mark.parametrize("method", ["gls", "wls"])
def test_zero_model_error_is_reported(region, method):
    close = region.assign(flood=region.area * np.exp(0.001 * np.sin(np.arange(40))))
    with pytest.warns(FloodWarning, match="model error is put at zero"):
        fit = RegionalGLS(FORMULA, method=method).fit(close)
    assert fit.params["sigma"] == 0
    assert np.isfinite(fit.predict(close)).all(axis=None)


def test_incomplete_stations_are_refused_or_dropped(region):
    gappy = region.assign(sd_log=region.sd_log.mask(region.index == 900003))
    with pytest.raises(InputError, match="sd_log is missing at station 900003"):
        RegionalGLS(FORMULA).fit(gappy)
    with pytest.warns(FloodWarning, match="900003"):
        fit = RegionalGLS(FORMULA, missing="drop").fit(gappy)
    assert_allclose(fit.params, RegionalGLS(FORMULA).fit(region.drop(900003)).params)


def test_bad_settings_are_refused(maxima, region):
    shared = frequency.concurrent_years(maxima)
    lopsided = shared.copy()
    lopsided.iloc[0, 1] -= 1
    impossible = shared.copy()
    impossible.iloc[0, 1:] = impossible.iloc[1:, 0] = 0
    impossible.iloc[0, 1:20] = impossible.iloc[1:20, 0] = shared.iloc[0, 1:20]
    for options, message in [
        ({"method": "ml"}, "method must be"),
        ({"variant": "usgs"}, "variant must be"),
        ({"correlation": (1.2, 0)}, "0 < θ ≤ 1"),
        ({"correlation": shared * np.nan}, "under 3 pairs"),
        ({"concurrent": shared.to_numpy()}, "must be a DataFrame"),
        ({"concurrent": shared.iloc[1:]}, "no row and column for station 900001"),
        ({"concurrent": shared + 1}, "disagrees with years"),
        ({"concurrent": lopsided}, "symmetric"),
        ({"concurrent": impossible, "correlation": (1, 0)}, "no set of records"),
    ]:
        with pytest.raises(InputError, match=message):
            RegionalGLS(FORMULA, **options).fit(region)
