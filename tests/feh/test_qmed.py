import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import flood
from flood.data.sources import fetch, read_r
from flood.feh.towns import urban_extent, urban_factor

SITE = {"area": 80.0, "saar": 1200.0, "farl": 0.95, "bfihost": 0.4, "sprhost": 42.0}


def gauges(km, ratios):
    """Identical catchments along a line, whose QMEDs are `ratios` times the equation's."""
    table = pd.DataFrame(SITE, index=pd.Index(101 + np.arange(len(km)), name="id"))
    table = table.assign(centroid_x=1000.0 * np.array(km), centroid_y=0.0)
    return table.assign(qmed=np.exp(flood.FEH().equation(table)) * ratios)


def test_the_equations_match_their_printed_log_forms():
    site = pd.DataFrame([SITE])
    area, saar, farl, bfihost, sprhost = SITE.values()
    # Muhammad (2018), equations 2.4 and 2.2, the second with its bracket mended.
    of_2008 = 2.117 + 0.851 * np.log(area) - 1873.4 / saar + 3.4451 * np.log(farl) - 3.08 * 0.16
    of_1999 = (
        0.159
        + np.log(area) * (1 - 0.015 * np.log(area / 0.5))
        + 1.56 * np.log(saar / 1000)
        + 2.642 * np.log(farl)
        + 1.211 * np.log(sprhost / 100)
        - 3.923 * (bfihost + 1.3 * sprhost / 100 - 0.987)
    )
    assert flood.FEH(2008).equation(site)[0] == pytest.approx(of_2008, abs=1e-3)
    assert flood.FEH(1999).equation(site)[0] == pytest.approx(of_1999, abs=1e-3)


def test_the_equations_match_the_estimates_published_with_the_data(current):
    ours = np.exp(flood.FEH(2025, year=2025).equation(current))  # the year of the release
    tabulated = read_r("PeakFlowData.rda", "PeakFlowData")["QMEDcd"].rename(index=int)
    assert_allclose(ours, tabulated[ours.index], rtol=0.005)
    older = pd.read_csv(fetch("qmed_db.csv")).rename(columns={"dtm_area": "area"})
    older = older[(older[list(SITE)] > 0).all(axis=1) & (older.area > 0.5)]
    assert_allclose(np.exp(flood.FEH(2008).equation(older)), older.qmed_cds2008, rtol=1e-3)


def test_urban_factors_by_hand():
    town = pd.DataFrame({"urbext2000": [0, 0.2], "bfihost": 0.5})
    assert_allclose(urban_factor(town, 2008), [1, 1.09402**1.25 * 1.086179**1.33], rtol=1e-5)
    city = pd.DataFrame({"urbext2015": [0.2, 0.9], "bfihost19scaled": [0.5, 0.95]})
    assert_allclose(urban_factor(city, 2025), [1.06**1.8838 * 1.059463**3.52, 10], rtol=1e-5)
    # Each expansion curve passes through one in the year that its urban extent was mapped.
    assert_allclose(urban_factor(town, 2008, 2000), urban_factor(town, 2008), rtol=1e-3)
    assert_allclose(urban_factor(city, 2025, 2015), urban_factor(city, 2025), rtol=1e-3)
    assert urban_factor(city, 2025, 2050)[0] > urban_factor(city, 2025)[0]


def test_a_year_expands_the_site_but_not_its_donors_and_never_past_the_whole_catchment(synthetic):
    site = synthetic[:1].assign(urbext2015=0.3)
    mapped, later = (flood.FEH(2025, 8, year=year).fit(synthetic) for year in (None, 2050))
    grown = site.assign(urbext2015=0.3 * (0.7492 + 0.3927 * np.arctan(71.18 / 48.7345)))
    assert_allclose(later.estimate(site), mapped.estimate(grown))
    assert urban_extent(site.assign(urbext2015=0.95), 2025, 2050) == 1


def test_two_chosen_donors_by_hand():
    fit = flood.FEH(2008, 1).fit(gauges([0, 4, 30, 50], [9.0, 9.0, 2.0, 0.5]))
    sites = pd.DataFrame([SITE | {"centroid_x": x, "centroid_y": 0} for x in (10_000, 70_000)])
    near, far, between = (
        0.4598 * np.exp(-0.02 * d) + 0.5402 * np.exp(-0.4785 * d) for d in (20, 40, 20)
    )
    weights = np.array([near - between * far, far - between * near]) / (1 - between**2)
    donors = fit.donors(sites, chosen=[104, 103])
    assert donors.station.tolist() == [103, 104, 104, 103]
    assert_allclose(donors.weight, np.tile(weights, 2))
    shift, equation = weights @ np.log([2, 0.5]), fit.model.equation(sites)
    assert_allclose(fit.estimate(sites, chosen=[104, 103]) - equation, [shift, -shift])
    pd.testing.assert_frame_equal(fit.donors(sites[:1], chosen=102), fit.donors(sites[:1]))
    assert fit.donors(sites, chosen=[]).empty
    assert_allclose(fit.estimate(sites, chosen=[]), equation)


def test_bad_choices_of_donor_are_named():
    table = gauges([0, 4, 30], 1.0)
    for donors, settings, message in [
        (1, {"chosen": [102, 7]}, "no station 7 to be a donor"),
        (1, {"chosen": "102"}, "no station '102' to be a donor"),
        (1, {"chosen": [102, 103, 102]}, "donor 102 is named twice"),
        (1, {"chosen": [102, 101]}, "station 101 cannot be its own donor"),
        (1, {"chosen": [102], "withhold_km": 5}, "no withhold_km"),
        (0, {"chosen": [102]}, "donors above 0"),
    ]:
        with pytest.raises(flood.InputError, match=message):
            flood.FEH(2008, donors).fit(table).estimate(table[:1], **settings)


def test_one_donor_passes_on_its_ratio_damped_by_distance():
    fit = flood.FEH(2008, 1).fit(gauges([0, 100], [2.0, 0.5]))
    site = pd.DataFrame([SITE | {"centroid_x": 10_000, "centroid_y": 0}])
    weight = 0.4598 * np.exp(-0.2) + 0.5402 * np.exp(-4.785)
    shift = fit.predict(site).estimate - flood.FEH().equation(site)
    assert shift[0] == pytest.approx(weight * np.log(2))
    assert fit.donors(site).iloc[0].tolist() == pytest.approx([0, 101, 10, weight, shift[0]])


def test_coincident_donors_share_their_weight():
    site = pd.DataFrame([SITE | {"centroid_x": 5000, "centroid_y": 0}])
    single = flood.FEH(2008, 1).fit(gauges([0, 90, 99], 1.5)).donors(site).weight[0]
    pair = flood.FEH(2008, 2).fit(gauges([0, 0, 99], 1.5)).donors(site).weight
    assert_allclose(pair, [single / 2] * 2)


@pytest.mark.parametrize("numbered", [True, False])
def test_a_site_never_donates_to_itself(numbered):
    table = gauges([0, 0, 7, 20], [1.5, 1.2, 0.8, 1.0])
    table = table if numbered else table.reset_index(drop=True)
    doubled = table.assign(qmed=table.qmed * [2, 1, 1, 1])
    before, after = (flood.FEH(2008, 2).fit(t).predict(t).estimate for t in (table, doubled))
    assert before.iloc[0] == after.iloc[0]
    assert before.iloc[1] < after.iloc[1]


def test_a_row_number_is_not_mistaken_for_a_station():
    table = gauges([0, 50, 90], [2.0, 1, 1]).reset_index(drop=True)
    site = pd.DataFrame([SITE | {"centroid_x": 1000, "centroid_y": 0}])
    assert flood.FEH(2008, 1).fit(table).donors(site).station[0] == 0


@pytest.mark.parametrize("donors", [0, 1, 4])
def test_the_quick_leave_one_out_equals_real_refits(synthetic, donors):
    model, few = flood.FEH(2025, donors), synthetic[:25]
    assert_allclose(flood.cross_validate(model, few), flood.cross_validate(model, few, len(few)))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"area": [1, 0, 1]}, "area must be above zero at station 102"),
        ({"saar": [900, 900, np.nan]}, "saar is missing.* 103"),
        ({"bfihost": [45, 0.4, 0.4]}, "bfihost must lie from 0 to 1 at station 101"),
        ({"qmed": [1, -1, 1]}, "qmed must be above zero at station 102"),
    ],
)
def test_bad_values_are_named(change, message):
    with pytest.raises(flood.InputError, match=message):
        flood.FEH().fit(gauges([0, 1, 2], 1.0).assign(**change))


@pytest.mark.parametrize(
    "arguments",
    [{"edition": 2010}, {"donors": -1}, {"year": 2030}, {"year": np.nan, "urban": True}],
)
def test_bad_arguments_are_named(arguments):
    with pytest.raises(flood.InputError, match=next(iter(arguments))):
        flood.FEH(**arguments)
