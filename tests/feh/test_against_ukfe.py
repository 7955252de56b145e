"""The standard procedure beside the values of the R package UKFE 2.0.2, on the same data."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import flood
from flood.feh import Pooling
from flood.feh.towns import urban_extent, urban_factor

PERIODS = [2, 10, 100, 1000]
ROUNDED = 0.008  # UKFE gives QMED to three figures, and takes rounded figures from its donors


@pytest.fixture(scope="module")
def ukfe(shared):
    return json.loads((shared / "reference" / "ukfe.json").read_text())


def assert_same_group(group, case):
    assert set(group.members.index) == set(case["members"])
    assert group.members.years.sum() == case["years"]
    assert_allclose([group.lcv, group.lskew], [case["lcv"], case["lskew"]], rtol=3e-4)
    assert_allclose(group.growth(PERIODS), case["GLO"], rtol=3e-4)


def test_urban_expansion_and_adjustment(ukfe):
    site, table = pd.DataFrame({"urbext2000": [0.5], "urbext2015": 0.5}), ukfe["UEF"]
    for edition, name in [(2025, "urbext2015"), (2008, "urbext2000_ukfe_1.0.2")]:
        ours = [urban_extent(site, edition, year)[0] / 0.5 for year in table["year"]]
        assert_allclose(ours, table[name], rtol=1e-7)
    cases = pd.DataFrame(ukfe["UAF"]).query("IF == 0.3")
    assert_allclose(urban_factor(cases), cases.uaf, rtol=1e-7)


def test_chosen_donors(ukfe, current):
    fit = flood.FEH(2025, 8).fit(current)
    for case in (case for case in ukfe["chosen_donors"] if "alpha" not in case):
        site, chosen = current.loc[[case["site"]]], case["donors"]
        donors = fit.donors(site, chosen=chosen).set_index("station").loc[chosen]
        assert_allclose(donors[["km", "weight"]].T, [case["km"], case["weight"]], rtol=1e-3)
        assert_allclose(np.exp(fit.estimate(site, chosen=chosen)), case["qmed"], rtol=ROUNDED)


def test_the_default_procedure(ukfe, current):
    fit, pooling = flood.FEH(2025, 8).fit(current), Pooling(current, distribution="Kappa3")
    for name, case in ukfe["default_2025"].items():
        site = current.loc[[int(name)]]
        expanded = np.exp(flood.FEH(2025, year=2026).equation(site))
        assert_allclose(expanded, case["qmed_urban_2026_no_donors"], rtol=ROUNDED)
        assert fit.donors(site).station.tolist() == case["donors"]
        assert_allclose(np.exp(fit.estimate(site)), case["qmed_8_donors"], rtol=ROUNDED)
        assert_allclose(pooling.growth(site, PERIODS).iloc[0], case["Kappa3"], rtol=1e-3)


@pytest.mark.parametrize("number", [0, 1, 2, 4])
def test_edited_groups(ukfe, current, number):
    case = ukfe["edited_pooling"][number]
    edits = {"add": case.get("include", ()), "drop": case["exclude"]}
    group = Pooling(current, years=case.get("N")).group(current.loc[case["site"]], **edits)
    assert group.members.index.tolist() == case["members"]
    assert_same_group(group, case)


def test_an_urban_gauged_site_counts_towards_the_years_though_not_in_ukfe(ukfe, current):
    case = ukfe["edited_pooling"][3]
    site = current.loc[case["site"]]
    assert Pooling(current).group(site, gauged=True).members.index.tolist() == case["members"][:-1]
    assert_same_group(Pooling(current, years=800 + site.years).group(site, gauged=True), case)


def test_urban_members_are_made_rural(ukfe, current):
    urban, as_recorded = ukfe["edited_pooling"][5:]
    site = current.loc[urban["site"]]
    assert_same_group(Pooling(current, years=1).group(site, add=urban["members"]), urban)
    townless = current.assign(urbext2015=current.urbext2015.mask(current.urbext2015 <= 0.03, 0))
    assert_same_group(Pooling(townless).group(site), as_recorded)


def test_non_flood_years_in_a_group(ukfe, current):
    case, maxima = ukfe["NonFloodAdjPool"], flood.data.annual_maxima()
    site = current.loc[case["before"]["site"]]
    assert_same_group(Pooling(current).group(site), case["before"])
    # UKFE forgets to make the adjusted ratios rural, so only the site's own towns count.
    group = Pooling(current, urban=False).group(site, non_flood=maxima)
    assert group.members.non_flood_years.tolist() == case["non_flood_years"]
    ours = [group.lcv * 0.5269**site.urbext2015, group.lskew]
    assert_allclose(ours, [case["all"]["lcv"], case["all"]["lskew"]], rtol=3e-4)


def test_the_diagnostics_agree_within_the_noise_of_simulation(ukfe, current):
    pooling = Pooling(current)
    for name, case in ukfe["diagnostics"]["sites"].items():
        group = pooling.group(current.loc[int(name)])
        z = group.goodness_of_fit().z.rename({"GLO": "GenLog"})
        assert_allclose(z[list(case["Z"])], list(case["Z"].values()), rtol=0.06, atol=0.15)
        assert group.heterogeneity().h1 == pytest.approx(case["H1"], rel=0.15)
