"""The design floods, and the standard procedure beside them."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import flood
from flood.design.short_records import with_record
from flood.feh import Pooling

pytestmark = pytest.mark.filterwarnings("ignore::flood.FloodWarning")


@pytest.fixture(scope="module")
def maxima(release):
    return flood.read_peaks(release)


@pytest.fixture(scope="module")
def design(gauges, maxima):
    return flood.DesignFloods().fit(gauges, maxima)


def record(years):
    flows = 55 * np.random.default_rng(1).lognormal(0, 0.3, 200)[:years]
    return pd.DataFrame({"station": "beck", "water_year": 2023 - np.arange(years), "flow": flows})


@pytest.mark.parametrize("peaks", [None, record(12)], ids=["ungauged", "gauged"])
@pytest.mark.parametrize("year", [None, 2035])
def test_the_design_floods_are_the_librarys(site, release, design, year, peaks):
    result = flood.estimate(site, stations=release, year=year, peaks=peaks)
    assert result.year == (year or 2024)
    assert_allclose(
        result.design_floods.estimate, design.quantiles(site, year=year, peaks=peaks).iloc[0]
    )


def test_a_dated_record_is_corrected_for_its_years(site, gauges, release, design):
    peaks, fit = record(5), flood.Kriging().fit(gauges)
    expected = with_record(design, site, fit.explain(site), peaks).iloc[0]
    qmed = flood.estimate(site, stations=release, peaks=peaks).qmed.iloc[0]
    ours = np.log([qmed.estimate, qmed.upper / qmed.estimate, qmed.record_corrected])
    assert_allclose(ours, [expected.estimate, fit.multiplier() * expected.sd, expected.corrected])


@pytest.mark.parametrize("years", [None, [2000] * 5, range(5)])
def test_a_record_with_no_usable_years_is_blended_as_it_is(site, gauges, release, years):
    peaks = record(5).assign(water_year=years, flow=lambda table: 1.5 * table.flow)
    result, ungauged = (flood.estimate(site, stations=release, peaks=p) for p in (peaks, None))
    plain = flood.estimate(site, stations=gauges, peaks=peaks.flow)
    assert_allclose(result.floods, plain.floods)
    raised = result.design_floods.estimate / ungauged.design_floods.estimate
    assert raised["beck", 2] == pytest.approx(
        result.qmed.estimate.iloc[0] / result.qmed.ungauged.iloc[0], rel=0.02
    )


def test_a_longer_record_narrows_the_interval_of_qmed_and_of_growth(site, gauges, release):
    # The island's rivers share one curve, so they are made to differ as real ones do.
    varied = gauges.assign(lcv=gauges.lcv * np.resize([0.6, 1.5], len(gauges)))
    errors, widths = [], []
    for peaks in (None, record(10), record(40), record(140)):
        floods = flood.estimate(site, stations=varied, peaks=peaks).floods.loc["beck"]
        halves = np.log(floods.upper / floods.estimate)
        errors.append(halves[100] ** 2 - halves[2] ** 2)
        qmed = flood.estimate(site, stations=release, peaks=peaks).qmed.iloc[0]
        widths.append(qmed.upper / qmed.lower)
    assert (np.diff(errors) < 0).all() and (np.diff(widths) < 0).all()


def test_the_year_and_the_allowance_leave_the_best_estimates_alone(site, release):
    town = site.assign(urbext2000=0.3)
    now, later = (
        flood.estimate(town, stations=release, year=y, allowance=25) for y in (1990, 2030)
    )
    assert now.floods.equals(later.floods)
    assert later.feh_floods.estimate["beck", 2] == later.qmed.feh["beck"] > now.qmed.feh["beck"]
    plain = flood.estimate(town, stations=release, year=2030)
    for name in ("design_floods", "feh_floods"):
        assert_allclose(
            getattr(later, name)[["estimate", "with_allowance"]],
            np.outer(getattr(plain, name).estimate, [1, 1.25]),
        )


@pytest.mark.parametrize("peaks", [None, record(12)], ids=["ungauged", "gauged"])
def test_every_choice_reaches_the_standard_procedure(site, gauges, release, maxima, peaks):
    town, ranked = site.assign(urbext2000=0.2), Pooling(gauges, 2008).group(site).members.index
    donors, edits = list(gauges.index[:2]), {"add": [ranked[-1]], "drop": [ranked[0]]}
    result = flood.estimate(
        town, stations=release, peaks=peaks, year=2030, donors=donors, pool_add=edits["add"],
        pool_drop=edits["drop"], pool_years=200, distribution="kappa3", non_flood_years=True,
    )  # fmt: skip
    qmed = np.exp(
        flood.FEH(2008, 2, urban=True, year=2030).fit(gauges).estimate(town, chosen=donors)
    )
    assert_allclose(result.qmed.feh_ungauged, qmed)
    if gauged := peaks is not None:
        town = town.join(flood.frequency.record_statistics(peaks))
        qmed, maxima = peaks.flow.median(), pd.concat([maxima, peaks.assign(rejected=False)])
    pooling = Pooling(gauges, 2008, distribution="Kappa3", years=200, year=2030)
    group = pooling.group(town, gauged=gauged, non_flood=maxima, **edits)
    assert_allclose(result.feh_floods.estimate, qmed * group.growth())
    assert (
        result.pooling["beck"].members.index[gauged:].tolist()
        == group.members.index[gauged:].tolist()
    )


def test_each_distribution_and_length_has_its_own_error(site, gauges):
    for method in ({}, {"distribution": "Gumbel"}, {"years": 60}):
        options = {{"years": "pool_years"}.get(name, name): v for name, v in method.items()}
        floods = flood.estimate(site, stations=gauges, **options).floods.loc["beck"]
        halves, errors = (
            np.log(floods.upper / floods.estimate),
            Pooling(gauges, 2008, **method).site_errors(site),
        )
        assert_allclose(halves, np.hypot(halves[2], 1.959964 * errors.iloc[0]), rtol=1e-6)


def test_a_gauge_can_be_kept_out_of_its_own_group_and_still_give_its_qmed(gauges, release):
    number = gauges.index[20]
    plain, added, dropped = (
        flood.estimate(number, stations=release, **edit)
        for edit in ({}, {"pool_add": number}, {"pool_drop": number})
    )
    assert plain.pooling[number].members.index[0] == number
    assert added.feh_floods.equals(plain.feh_floods)
    assert number not in dropped.pooling[number].members.index
    assert dropped.qmed.feh[number] == pytest.approx(gauges.qmed[number])


def test_a_screened_gauge_is_named_only_where_it_would_have_been_a_donor(site, gauges):
    east, north = (gauges[axis] - site[axis].item() for axis in ("centroid_x", "centroid_y"))
    distance = np.hypot(east, north)
    for number, named in ((distance.idxmin(), True), (distance.idxmax(), False)):
        surveyed = gauges.area.mask(gauges.index == number, gauges.area / 20)
        said = flood.estimate(site, stations=gauges.assign(nominal_area=surveyed)).caveats["beck"]
        assert any(f"gauge {number} is screened out" in message for message in said) is named


def test_no_donors_leave_the_equation(site, gauges):
    result = flood.estimate(site, stations=gauges, donors=[])
    assert_allclose(result.qmed.feh, np.exp(flood.FEH(2008, urban=True).equation(site)))


def test_the_standard_procedure_is_ukfes(uk_data, shared):
    ukfe = json.loads((shared / "reference/ukfe.json").read_text())
    options = {"ungauged": True, "year": 2015, "periods": [2, 10, 100, 1000]}  # towns as mapped
    case = ukfe["chosen_donors"][1]
    assert_allclose(
        flood.estimate(case["site"], donors=case["donors"], **options).qmed.feh,
        case["qmed"],
        rtol=0.008,
    )
    case = ukfe["edited_pooling"][1]
    result = flood.estimate(case["site"], pool_drop=case["exclude"][1:], **options)
    assert result.pooling[case["site"]].members.index.tolist() == case["members"]
    assert_allclose(result.feh_floods.growth, case["GLO"], rtol=3e-4)


def test_the_five_years_from_2019_foretell_the_others(uk_data):
    stations, maxima = flood.data.stations("screened"), flood.data.annual_maxima("screened")
    late = (
        maxima[maxima.water_year.between(2019, 2023)]
        .groupby("station")
        .filter(lambda g: len(g) == 5)
    )
    sites = stations.loc[late.station.unique()].query("years >= 35")
    qmed = flood.estimate(sites, peaks=late, periods=2).qmed
    rest = maxima.drop(late.index).groupby("station").flow.median()[sites.index]
    assert np.mean(np.log(qmed.estimate / rest) ** 2) < 0.034
    assert rest.between(qmed.lower, qmed.upper).mean() > 0.9
