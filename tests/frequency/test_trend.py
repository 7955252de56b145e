import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import flood
from flood import InputError
from flood.frequency import mann_kendall


@given(seed=st.integers(0, 1000))
def test_z_is_scipys_with_a_continuity_correction(seed):
    rng = np.random.default_rng(seed)
    flows, years = rng.integers(12, size=25), rng.permutation(60)[:25]
    ordered = flows[np.argsort(years)]
    s = sum(np.sign(ordered[k + 1 :] - flow).sum() for k, flow in enumerate(ordered))
    uncorrected = stats.norm.isf(stats.kendalltau(years, flows).pvalue / 2)
    found = mann_kendall(flows, years)
    assert found.z * abs(s) == pytest.approx(uncorrected * (s - np.sign(s)))
    assert found.p_value == pytest.approx(2 * stats.norm.sf(abs(found.z)))


def test_the_slope_is_per_year_across_a_gap_and_a_rejected_flood():
    years = np.array([1990, 1961, 1962, 1963, 1991, 1992, 1993])
    peaks = pd.DataFrame({"water_year": years, "flow": 1100 - years / 2, "rejected": years == 1993})
    peaks.loc[peaks.rejected, "flow"] = 9999
    found = mann_kendall(peaks)
    assert_allclose(found[["tau", "slope", "lower", "upper"]], [-1, -0.5, -0.5, -0.5])
    assert found.z == pytest.approx(-14 / np.sqrt(6 * 5 * 17 / 18))


def test_the_test_has_its_size_and_the_limits_their_coverage():
    rng, years = np.random.default_rng(0), np.r_[0:15, 40:60]
    noise = rng.gumbel(100, 20, (300, len(years)))
    steady = pd.DataFrame([mann_kendall(flows, years) for flows in noise])
    rising = pd.DataFrame([mann_kendall(flows + years, years, 0.8) for flows in noise])
    assert (steady.p_value < 0.1).mean() == pytest.approx(0.1, abs=0.04)
    assert ((rising.lower < 1) & (rising.upper > 1)).mean() == pytest.approx(0.8, abs=0.06)


@pytest.mark.parametrize(
    "years",
    [
        None,
        [1, 2, 3],
        [1, 2, 3, 4, 4],
        [1, 2, 3, 4, np.nan],
        list("abcde"),
        pd.date_range("2000", periods=5),
    ],
)
def test_bad_years_are_refused(years):
    with pytest.raises(InputError, match="the year of each flow"):
        mann_kendall([3, 1, 4, 1, 5], years)


def test_the_test_is_ukfes(reference, uk_data):
    ukfe, maxima = reference("ukfe"), flood.data.annual_maxima()
    made_up = pd.DataFrame({"flow": ukfe["about"]["made_up"], "water_year": range(20)})
    for name in ukfe["TrendTest"].keys() - {"time"}:
        found = mann_kendall(made_up if name == "made_up" else maxima[maxima.station == int(name)])
        expected = [ukfe["TrendTest"][name]["mk"][key] for key in ("tau", "z", "P_value")]
        assert_allclose(found[["tau", "z", "p_value"]], expected, rtol=1e-6)


def test_scipys_slow_parts_wait_until_they_are_needed():
    code = """
import sys, flood.feh, flood.frequency
for family in ("GLO", "GEV", "Kappa3", "Gumbel"):
    flood.frequency.growth_curve(0.2, 0.2, 100, family)
print({"scipy.stats", "scipy.optimize"} & set(sys.modules))
"""
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
