import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from lmoments3 import distr
from numpy.testing import assert_allclose
from scipy import stats

import flood
from flood import FloodWarning, InputError
from flood.frequency import GLOFit, fit_glo, return_period

PERIODS = np.array([2, 10, 100, 1000])


def test_the_fit_is_lmoments3s_scaled_to_the_records_median(flows):
    curve = distr.glo(**distr.glo.lmom_fit(flows))
    expected = curve.ppf(1 - 1 / PERIODS) / curve.ppf(0.5) * np.median(flows)
    assert_allclose(fit_glo(flows).floods(PERIODS), expected)


def test_the_adjustment_recovers_the_floods_of_a_river_with_dry_years():
    wet, evenly = stats.fisk(8, scale=100), np.arange(0.5, 8000) / 8000
    flows = np.append(wet.ppf(evenly), np.linspace(1, 10, 2000))
    periods = np.array([2, 10, 50])
    truth = wet.isf(1 / periods / 0.8)
    adjusted = fit_glo(flows, non_flood=True)
    assert_allclose(adjusted.floods(periods), truth, rtol=0.005)
    assert fit_glo(flows).floods(50)[50] != pytest.approx(truth[2], rel=0.02)
    assert adjusted.non_flood_years == pytest.approx(2000, abs=30)


def test_exactly_half_the_median_is_a_flood():
    flows = np.array([5, *np.linspace(7, 9, 6), 10, *np.linspace(11, 20, 7)])
    assert fit_glo(flows, non_flood=True) == fit_glo(flows)
    assert fit_glo([4.99, *flows[1:]]).non_flood_years == 1


@pytest.mark.parametrize(
    ("flows", "message"),
    [
        ([1, 1, 2, 2, 30, 40, 50, 70], "only 4 of 8 maxima reach half the median"),
        ([1, 1, 9, 9, 9, 9, 9, 9], "only 6 of 8 maxima"),
        ([0, 0, 0, 0, 0, 3, 8, 9], "median flow is zero"),
        ([5, 5, 5, 5, 9], "but one are equal"),
        ([5, 6, 7], "too few"),
    ],
)
def test_records_that_cannot_be_fitted_are_refused(flows, message):
    with pytest.raises(InputError, match=message):
        fit_glo(flows, non_flood=True)


def test_doubts_are_given_as_warnings(flows):
    with pytest.warns(FloodWarning, match="under 15 years"):
        fit_glo(flows[:8])
    with pytest.warns(FloodWarning, match="zero flow are fitted"):
        fit_glo([0, *flows])
    assert fit_glo([0, *flows], non_flood=True) == fit_glo([1, *flows], non_flood=True)
    with pytest.warns(FloodWarning, match="negative at return period 1.01"):
        GLOFit(10, 0.4, 0.0, 0).floods([1.01, 2])


@given(lcv=st.floats(0.02, 0.3), lskew=st.floats(-0.3, 0.7) | st.just(0.0))
def test_the_return_period_of_a_glo_flood_is_its_own(lcv, lskew):
    fit = GLOFit(37.0, lcv, lskew, 0)
    assert_allclose(return_period(fit, fit.floods([1.5, *PERIODS])), [1.5, *PERIODS], rtol=1e-6)


@pytest.mark.parametrize("c", [-0.4, 0.3])
def test_gev_return_periods_are_scipys_within_the_bounds_and_beyond(c):
    fit = flood.fit_gev(stats.genextreme(c, 100, 20).rvs(100, random_state=0), penalty=False)
    loc, scale, shape = fit.params
    flows = np.array([0, 80, 120, 150, 1e4])
    assert_allclose(1 / return_period(fit, flows), stats.genextreme(-shape, loc, scale).sf(flows))


def test_return_periods_beyond_a_glos_bounds_and_of_bad_flows():
    assert return_period(GLOFit(100, 0.1, -0.3, 0), 500) == np.inf
    assert return_period(GLOFit(100, 0.1, 0.3, 0), 0) == 1
    for flow in (-1, np.nan, np.inf, "12"):
        with pytest.raises(InputError, match="a flow must be"):
            return_period(GLOFit(100, 0.1, 0.3, 0), flow)


@pytest.fixture
def ukfe_flows(reference, uk_records):
    made_up = reference("ukfe")["about"]["made_up"]
    return lambda name: made_up if name == "made_up" else uk_records["current", int(name)]


def test_the_adjustment_is_ukfes(reference, ukfe_flows):
    for name, case in reference("ukfe")["NonFloodAdj"].items():
        fit = fit_glo(ukfe_flows(name), non_flood=True)
        assert fit.non_flood_years == case["non_flood"]
        assert_allclose([fit.lcv, fit.lskew], [case["lcv"], case["lskew"]], atol=1e-4)
        assert fit.floods(100)[100] / fit.qmed == pytest.approx(case["x100"], rel=2e-4)


def test_the_single_site_curve_is_ukfes(reference, ukfe_flows):
    for name, case in reference("ukfe")["single_site_L_moments"].items():
        fit = fit_glo(ukfe_flows(name))
        assert_allclose(fit.floods(PERIODS), case["median_scaled_GLO"], rtol=1e-7)
        # UKFE takes its return period from the curve that matches the mean, not the median.
        rescaled = case["largest"] * fit.qmed / case["GLO"][0]
        assert_allclose(return_period(fit, rescaled), case["return_period_of_largest_GLO"], 1e-6)
