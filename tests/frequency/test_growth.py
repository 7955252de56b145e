import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from lmoments3 import distr
from numpy.testing import assert_allclose
from scipy import optimize, stats

from flood import InputError
from flood.feh import homogeneity
from flood.frequency import growth_curve, kappa, l_moments
from flood.frequency.growth import growth_factors

PERIODS = np.array([1.5, 2, 10, 100, 1000])


@pytest.mark.parametrize(("name", "peer"), [("GLO", distr.glo), ("GEV", distr.gev)])
@settings(max_examples=12)
@given(lcv=st.floats(0.05, 0.35), lskew=st.floats(-0.25, -0.001) | st.floats(0.001, 0.7))
def test_curves_are_lmoments3s_scaled_by_the_median(name, peer, lcv, lskew):
    curve = peer(**peer.lmom_fit(lmom_ratios=[1, lcv, lskew]))
    expected = curve.ppf(1 - 1 / PERIODS) / curve.ppf(0.5)
    assert_allclose(growth_curve(lcv, lskew, PERIODS, name), expected, rtol=2e-5)


@settings(max_examples=6)
@given(lcv=st.floats(0.05, 0.35), lskew=st.floats(-0.25, 0.6))
def test_kappa3_is_the_kappa_that_lmoments3_fits_at_its_kurtosis(lcv, lskew):
    def fitted(lkurt):
        return distr.kap.lmom_fit(lmom_ratios=[1, lcv, lskew, lkurt])

    glo = (1 + 5 * lskew**2) / 6
    found = fitted(optimize.brentq(lambda t4: fitted(t4)["h"] + 0.4, glo - 0.04, glo - 0.002))
    curve = stats.kappa4(**found)
    expected = curve.isf(1 / PERIODS) / curve.median()
    assert_allclose(growth_curve(lcv, lskew, PERIODS, "Kappa3"), expected, rtol=1e-4)


@pytest.mark.parametrize("name", kappa.FAMILIES)
def test_the_closed_forms_agree_with_integration(name):
    lskew = np.append(np.linspace(-0.7, 0.7, 15), [np.log2(9 / 8), 0.0944, 1e-9])
    shape, h = kappa.family_shapes(lskew, name)
    integrated = kappa.kappa_moments(shape, h)
    assert_allclose(kappa.family_moments(shape, h), integrated[:2], atol=1e-6)
    assert_allclose(integrated[2], np.log2(9 / 8) if name == "Gumbel" else lskew, atol=1e-6)


@pytest.mark.parametrize("name", kappa.FAMILIES)
def test_a_batch_of_curves_rises_through_one_at_any_skewness(name):
    lskew = np.array([[-1 + 1e-9, -0.9, 0], [0.2, 0.99, 1 - 1e-9]])
    curves = growth_factors(0.2, lskew, PERIODS, name)
    assert (curves[..., 1] == 1).all() and (np.diff(curves) >= 0).all()
    assert_allclose(curves[1, 0], growth_curve(0.2, 0.2, PERIODS, name))


def test_growth_factors_are_ukfes(reference):
    ukfe = reference("ukfe")
    # UKFE approximates the GEV's shape, and rounds a constant of Kappa3 and of the Gumbel.
    for name, tolerance in {"GLO": 1e-7, "GEV": 3e-3, "Kappa3": 1e-3, "Gumbel": 1e-5}.items():
        for case in ukfe["growth_factors"]:
            ours = growth_curve(case["lcv"], case["lskew"], [2, 10, 100, 1000], name)
            assert_allclose(ours, case[name], rtol=tolerance)


def test_the_glo_is_the_handbooks_formula():
    t, k = 0.23, -0.17
    beta = t * k * np.sin(np.pi * k) / (k * np.pi * (k + t) - t * np.sin(np.pi * k))
    assert_allclose(growth_curve(t, -k, PERIODS), 1 + beta / k * (1 - (PERIODS - 1) ** -k))


def test_zero_shapes_give_the_logistic_and_the_gumbel():
    assert_allclose(growth_curve(0.2, 0, PERIODS), 1 + 0.2 * np.log(PERIODS - 1), rtol=1e-6)
    gumbel = stats.gumbel_r(1, 0.3)
    curve = growth_curve(0.3 * np.log(2) / gumbel.mean(), np.log2(9 / 8), PERIODS, "GEV")
    assert_allclose(curve, gumbel.isf(1 / PERIODS) / gumbel.median(), rtol=1e-6)
    assert_allclose(
        growth_curve(0.3 * np.log(2) / gumbel.mean(), 0.4, PERIODS, "Gumbel"), curve, 1e-6
    )


@pytest.mark.parametrize("ratios", [(0, 0.1), (20, 0.1), (0.2, 1), (0.6, 0), (np.nan, 0.1)])
def test_impossible_ratios_are_refused(ratios):
    with pytest.raises(InputError, match="no river has"):
        growth_curve(*ratios)


def test_an_unknown_family_is_refused():
    with pytest.raises(InputError, match="'GLO', 'GEV', 'Kappa3' or 'Gumbel'"):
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


@pytest.mark.parametrize(
    ("place", "h", "k"), [(0, -1, -0.2), (1, 0, -0.1), (2, -0.4, 0.1), (3, 0, 0)]
)
def test_z_is_near_standard_for_the_true_family(place, h, k):
    rng, years = np.random.default_rng(0), np.repeat([30, 80], 5)

    records = (stats.kappa4(h, k, 100, 20).rvs((n, 150, 5), random_state=rng) for n in (30, 80))
    mean, scale, *others = np.concatenate([stats.lmoment(flows) for flows in records], axis=2)
    groups = np.stack([scale / mean, *others], axis=2)
    z = np.array([homogeneity.goodness_of_fit(years, g, 40, i) for i, g in enumerate(groups)])
    assert z[:, place].mean() == pytest.approx(0, abs=0.3)
    # Under one for heavy tails, as each group is set beside curves of its own L-skewness.
    assert 0.65 < z[:, place].std() < 1.2
    assert (z[:, 1] - z[:, 0]).mean() > 1  # the GEV's L-kurtosis is below the GLO's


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
