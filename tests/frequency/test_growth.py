import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lmoments3 import distr
from numpy.testing import assert_allclose
from scipy import stats

from flood import InputError
from flood.feh import homogeneity
from flood.frequency import growth_curve, kappa, l_moments

PERIODS = np.array([1.5, 2, 10, 100, 1000])


@pytest.mark.parametrize(("name", "peer"), [("GLO", distr.glo), ("GEV", distr.gev)])
@settings(max_examples=12)
@given(lcv=st.floats(0.05, 0.35), lskew=st.floats(-0.25, -0.001) | st.floats(0.001, 0.7))
def test_curves_are_lmoments3s_scaled_by_the_median(name, peer, lcv, lskew):
    curve = peer(**peer.lmom_fit(lmom_ratios=[1, lcv, lskew]))
    expected = curve.ppf(1 - 1 / PERIODS) / curve.ppf(0.5)
    assert_allclose(growth_curve(lcv, lskew, PERIODS, name), expected, rtol=2e-5)


def test_the_glo_is_the_handbooks_formula():
    t, k = 0.23, -0.17
    beta = t * k * np.sin(np.pi * k) / (k * np.pi * (k + t) - t * np.sin(np.pi * k))
    assert_allclose(growth_curve(t, -k, PERIODS), 1 + beta / k * (1 - (PERIODS - 1) ** -k))


def test_zero_shapes_give_the_logistic_and_the_gumbel():
    assert_allclose(growth_curve(0.2, 0, PERIODS), 1 + 0.2 * np.log(PERIODS - 1), rtol=1e-6)
    gumbel = stats.gumbel_r(1, 0.3)
    curve = growth_curve(0.3 * np.log(2) / gumbel.mean(), np.log2(9 / 8), PERIODS, "GEV")
    assert_allclose(curve, gumbel.isf(1 / PERIODS) / gumbel.median(), rtol=1e-6)


@pytest.mark.parametrize("ratios", [(0, 0.1), (20, 0.1), (0.2, 1), (0.6, 0), (np.nan, 0.1)])
def test_impossible_ratios_are_refused(ratios):
    with pytest.raises(InputError, match="no river has"):
        growth_curve(*ratios)


def test_an_unknown_family_is_refused():
    with pytest.raises(InputError, match="'GLO' or 'GEV'"):
        growth_curve(0.2, 0.2, distribution="P3")


@pytest.mark.parametrize("ratios", [(0.2, 0.17), (0.05, 0.05), (0.4, 0.25), (-0.1, 0.15)])
def test_the_kappa_is_lmoments3s(ratios):
    expected = distr.kap.lmom_fit(lmom_ratios=[1, 0.2, *ratios])
    shape, h, note = kappa.fit_kappa(*ratios)
    assert (-shape, h, note) == pytest.approx((expected["k"], expected["h"], ""), abs=1e-4)


def test_ratios_that_no_kappa_has_fall_back_to_the_glo():
    ratios = l_moments([10, 48, 49, 50, 51, 52, 53, 95])
    shape, h, note = kappa.fit_kappa(ratios.lskew, ratios.lkurt)
    assert (shape, h) == (ratios.lskew, -1)
    assert "0.867 is above the GLO's 0.168" in note
    assert "too low" in kappa.fit_kappa(0.0, -0.24)[2]


def test_heterogeneity_is_standard_for_one_curve_and_large_for_two():
    rng = np.random.default_rng(0)

    def measure(scales):
        records = stats.genextreme(-0.1, 100, scales).rvs((40, 12), random_state=rng)
        ratios = stats.lmoment(records)
        ratios[1] /= ratios[0]
        found = homogeneity.heterogeneity(np.full(12, 40), ratios[1:].T, 100, seed=1)
        return found.h1, found.h2

    alike = np.array([measure(25) for _ in range(30)])
    assert_allclose(alike.mean(axis=0), 0, atol=0.45)
    assert_allclose(alike.std(axis=0), 1, atol=0.35)
    assert min(measure([5, 45] * 6)) > 2


def test_discordancy_is_a_mahalanobis_distance_with_the_published_limits():
    ratios = np.random.default_rng(0).normal(size=(20, 3))
    centred = ratios - ratios.mean(axis=0)
    expected = 20 / 3 * np.diag(centred @ np.linalg.inv(centred.T @ centred) @ centred.T)
    assert_allclose(homogeneity.discordancy(ratios)[0], expected)
    limits = [homogeneity.discordancy(ratios[:n])[1] for n in (5, 6, 7, 10, 14, 15, 20)]
    assert_allclose(limits, [1.333, 1.648, 1.917, 2.491, 2.971, 3, 3], atol=0.0006)
    for unusable in (ratios[:4], ratios * (1, 1, 0)):
        with pytest.raises(InputError, match="at least 5 stations that differ"):
            homogeneity.discordancy(unusable)
