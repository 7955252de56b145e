import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

from flood import FloodWarning, InputError, choose_distribution
from flood.experiments.published import published
from flood.frequency import pearson

quiet = pytest.mark.filterwarnings("ignore::flood.FloodWarning")
CRITERIA = ["aic", "aicc", "bic", "adc"]
STATUS = {
    "regular": "regular",
    "near_normal": "regular",
    "nsRFA_start_infeasible_but_ML_exists": "regular",
    "shape_above_0.5": "irregular",
    "bound_at_minimum": "fallback",
    "bound_at_maximum": "fallback",
}


def assert_matches(name, row, expected):
    assert_allclose(
        row[CRITERIA[:3]].tolist(), [expected[c] for c in ("AIC", "AICc", "BIC")], atol=1e-3
    )
    assert row.adc == pytest.approx(expected["ADC"], rel=0.005)
    loc, scale, *shape = expected["parameters"]
    if name == "GEV":
        assert row["shape"] == pytest.approx(-shape[0], abs=0.001)
    elif shape and shape[0] > 500:
        return
    elif shape:
        assert row["shape"] == pytest.approx(shape[0], rel=0.005)
    assert row["loc"] == pytest.approx(loc, abs=0.05 * abs(scale))
    assert row["scale"] == pytest.approx(scale, rel=0.005)


@quiet
def test_thirteen_sites_match_nsrfa_and_its_converged_twin(reference):
    for site in reference("selection")["sites"].values():
        selection = choose_distribution(site["flow"])
        assert selection.chosen.tolist() == list(site["converged_chosen"].values())
        for name, row in selection.table.iterrows():
            expected, theirs = site["converged"][name], site["nsRFA"][name]
            if "AIC" not in expected:
                assert row.status == "unavailable" and row.note and row[CRITERIA].isna().all()
                continue
            assert row.status == STATUS[expected["status"]]
            assert_matches(name, row, expected)
            if theirs and theirs.get("AIC"):
                assert_matches(name, row, theirs)


def test_station_69023_gives_every_printed_figure(uk_records):
    flows = uk_records["feh1000", 69023]
    with pytest.warns(FloodWarning, match="P3 is chosen, but.*smallest flow"):
        selection = choose_distribution(flows)
    table, printed = selection.table, published("viglione_criteria")
    assert_allclose(table[CRITERIA[:3]], printed[CRITERIA[:3]], atol=0.05)
    assert_allclose(table.adc, printed.adc, rtol=0.005)
    assert_allclose(
        table.loc[["P3", "LP3"], "loc":"shape"], published("viglione_parameters"), rtol=1e-4
    )
    assert selection.chosen.tolist() == ["P3", "P3", "P3", "LP3"]

    plain = choose_distribution(flows, fallback=False)
    assert plain.table.aic["P3"] == pytest.approx(384.02, abs=0.005)
    assert plain.chosen.tolist() == ["EV2", "EV2", "EV2", "LP3"]


@quiet
def test_every_uk_record_is_ranked_and_no_absurd_flood_is_unmarked(uk_records):
    assert len(uk_records) == 1902
    for flows in uk_records.values():
        if len(flows) < 5:
            with pytest.raises(InputError, match="too few"):
                choose_distribution(flows)
            continue
        selection = choose_distribution(flows)
        floods, table = selection.return_levels([2, 100]), selection.table
        fitted = (table.status != "unavailable").to_numpy()
        assert np.isfinite([table[c].to_numpy()[fitted] for c in CRITERIA]).all()
        median, rare = floods.to_numpy()[:, ~table.implausible.to_numpy()[fitted]]
        assert ((flows.min() < median) & (median < rare) & (rare < 6 * flows.max())).all()


@pytest.mark.parametrize("skew", [0.8, -0.8])
def test_likelihoods_and_floods_agree_with_scipy(skew):
    flows = stats.pearson3(skew, 100, 5).rvs(150, random_state=2)
    selection = choose_distribution(flows)
    table, floods = selection.table, selection.return_levels([1.5, 100])
    for names, family, guess in [
        (("NORM", "LN"), stats.norm, ()),
        (("GUMBEL", "EV2"), stats.gumbel_r, ()),
        (("GEV",), stats.genextreme, (0.1,)),
        (("P3", "LP3"), stats.pearson3, (skew,)),
    ]:
        for name, values in zip(names, (flows, np.log(flows)), strict=False):
            curve = family(*family.fit(values, *guess, loc=values.mean(), scale=values.std()))
            logged = values is not flows
            llf = curve.logpdf(values).sum() - logged * values.sum()
            assert table.llf[name] == pytest.approx(llf, abs=1e-4)
            assert table.bic[name] == pytest.approx(-2 * llf + (2 + len(guess)) * np.log(150))
            expected = curve.ppf([1 / 3, 0.99])
            assert_allclose(floods[name], np.exp(expected) if logged else expected, rtol=1e-4)


def test_adc_of_the_normal_follows_from_scipys_statistic(flows):
    statistic = stats.anderson(flows, method="interpolate").statistic
    epsilon, beta, eta = 0.167 * 1.0075, 0.229 * 0.995, 1.147 * 1.0125
    expected = 0.0403 + 0.116 * ((statistic - epsilon) / beta) ** (eta / 0.851)
    # SciPy's variance has the divisor n - 1.
    assert choose_distribution(flows, fallback=False).table.adc["NORM"] == pytest.approx(
        expected, rel=0.02
    )


@quiet
@pytest.mark.parametrize("side", [1, -1])
def test_the_fallback_is_a_gamma_fit_to_the_other_flows(side):
    gaps = np.append(0, stats.expon(scale=10).rvs(24, random_state=0))
    row = choose_distribution(100 + side * gaps).table.loc["P3"]
    shape, _, scale = stats.gamma.fit(gaps[1:], floc=0)
    assert row.status == "fallback"
    assert_allclose(row["loc":"shape"].tolist(), [100, side * scale, shape])
    densities = stats.gamma(shape, 0, scale).logpdf(gaps[1:])
    assert row.llf == pytest.approx(25 * densities.mean())
    logs = 3 + side * gaps / 50
    of_flows = densities + np.log(50) - logs[1:]
    assert choose_distribution(np.exp(logs)).table.llf["LP3"] == pytest.approx(25 * of_flows.mean())


def test_a_negative_skew_does_not_run_backwards():
    exceedance = 1 - np.array([0.1, 0.5, 0.99])
    floods = 100 + 20 * pearson.frequency_factor(-0.5, exceedance)
    assert_allclose(floods, [73.54, 101.66, 139.09], atol=0.005)
    assert_allclose(stats.pearson3.sf(floods, -0.5, 100, 20), exceedance)
    for skew in (0, 2e-6, -2e-6):
        assert_allclose(
            pearson.frequency_factor(skew, exceedance), stats.norm.isf(exceedance), atol=1e-5
        )


@quiet
def test_a_symmetric_record_gives_a_pearson_iii_that_is_nearly_normal():
    table = choose_distribution(stats.norm(100, 10).ppf((np.arange(30) + 0.5) / 30)).table
    assert table.llf["P3"] == pytest.approx(table.llf["NORM"], abs=1e-3)


@pytest.mark.parametrize(
    ("flows", "name", "reason"),
    [
        ([0, 12, 15, 19, 22, 25, 31, 48], "LN", "zero has no logarithm"),
        ([10, 10, 11, 13, 16, 22, 35, 80], "P3", "smallest flow, which is tied"),
        ([50, 80, 92, 97, 99, 99.5, 100], "GEV", "bound of -1"),
        ([1, 9, 9, 9, 9, 9], "P3", "tied"),
        ([0] * 30 + [1, 2, 5], "GEV", "no maximum"),
    ],
)
def test_a_candidate_that_cannot_be_fitted_is_marked_and_the_rest_ranked(flows, name, reason):
    with pytest.warns(FloodWarning):
        selection = choose_distribution(flows)
    assert selection.table.status[name] == "unavailable"
    assert reason in selection.table.note[name]
    assert name not in selection.return_levels()
    assert (selection.table.status[selection.chosen] != "unavailable").all()


@quiet
def test_a_wild_tail_is_marked():
    table = choose_distribution([0.01, 12, 15, 19, 22, 25, 31, 48]).table
    assert table.implausible["EV2"] and "do not trust" in table.note["EV2"]
    assert not table.implausible["GUMBEL"]


@quiet
@settings(max_examples=12)
@given(st.integers(0, 10_000), st.integers(5, 60), st.floats(-6, 6))
def test_the_units_of_flow_change_no_ranking(seed, n, power):
    flows = np.random.default_rng(seed).lognormal(3, 0.4, n)
    plain, scaled = choose_distribution(flows), choose_distribution(flows * 10**power)
    assert_allclose(scaled.table.aic - 2 * n * np.log(10**power), plain.table.aic, atol=1e-5)
    assert_allclose(scaled.return_levels() / 10**power, plain.return_levels(), rtol=1e-4)


@quiet
@settings(max_examples=12)
@given(st.lists(st.sampled_from([0, 1e-3, 1, 1, 2, 3, 1e6]), min_size=3, max_size=30))
def test_ties_zeros_and_outliers_give_finite_criteria(rest):
    table = choose_distribution([1, 2, *rest]).table
    assert np.isfinite(table.loc[table.status != "unavailable", CRITERIA]).all(axis=None)
