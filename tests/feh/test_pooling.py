import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import special, stats

import flood
from flood import FloodWarning, InputError
from flood.feh.pooling import Pooling
from flood.feh.pooling_error import ErrorTrend
from flood.feh.similarity import positions
from flood.frequency import fit_glo, growth_curve, record_statistics

editions = pytest.mark.parametrize("edition", [2008, 2025])


@pytest.fixture
def pair():
    """Two gauges and a site, few enough to pool by hand."""
    table = pd.DataFrame(
        {
            "area": [100, 150, 40],
            "saar": [1000, 1200, 900],
            "farl": [1, 0.95, 0.99],
            "fpext": [0.05, 0.03, 0.09],
            "bfihost19scaled": [0.5, 0.4, 0.6],
            "urbext2000": [0.2, 0.02, 0],
            "years": [20, 50, 30],
            "lcv": [0.3, 0.2, 0.25],
            "lskew": [0.3, 0.1, 0.2],
            "pooling": True,
        },
        index=["site", "a", "b"],
    )
    return table.assign(saar9120=table.saar, farl2015=table.farl, urbext2015=table.urbext2000)


def test_the_2008_method_by_hand(pair):
    site = pair.loc["site"]
    d = np.sqrt(
        3.2 * (np.log(pair.area.to_numpy() / 100) / 1.28) ** 2
        + 0.5 * (np.log(pair.saar / 1000) / 0.37) ** 2
        + 0.1 * ((pair.farl - 1) / 0.05) ** 2
        + 0.2 * ((pair.fpext - 0.05) / 0.04) ** 2
    )
    b = pd.DataFrame({"lcv": 0.0047 * d**0.5 + 0.00115, "lskew": 0.0219 * (1 - np.exp(-d / 0.236))})
    c = pd.DataFrame({"lcv": 0.02609 / (pair.years - 1), "lskew": 0.2743 / (pair.years - 2)})
    v, ratios = 1 / (b + c), pair[["lcv", "lskew"]]
    lcv, lskew = (v * ratios)[1:].sum() / v[1:].sum()
    group = Pooling(pair, 2008, years=80).group(site)
    assert_allclose(group.members.distance, d[1:])
    assert group.lcv == pytest.approx(lcv * 0.68654 ** (1.567 * 0.2))
    assert group.lskew == pytest.approx((lskew + 1) * 1.096017 ** (1.567 * 0.2) - 1)

    g = (b * v).loc["site"]
    enhanced = g * ratios.loc["site"] + (1 - g) * (v * ratios).sum() / v.sum()
    gauged = Pooling(pair, 2008, years=100, urban=False).group(site, gauged=True)
    assert_allclose([gauged.lcv, gauged.lskew], enhanced)


def test_the_2025_method_by_hand(pair):
    d = np.sqrt(
        1.74 * (np.log(pair.area / 100) / 1.3207) ** 2
        + 1.63 * ((1000 / pair.saar - 1) / 0.3566) ** 2
        + 0.26 * ((pair.farl**2 - 1) / 0.0976) ** 2
        + 0.55 * ((pair.fpext - 0.05) / 0.0439) ** 2
        + 0.82 * ((1 / pair.bfihost19scaled - 2) / 0.661) ** 2
    )
    for_lcv = 1 / (0.020995 * (1 - np.exp(-d / 9.6966)) + 0.05932 / (pair.years - 1))
    for_lskew = 1 / (0.023184 * (1 - np.exp(-d / 0.3772)) + 0.3844 / (pair.years - 2))
    rural = pair.lcv / 0.5269**pair.urbext2015
    for gauged, first, years in [(False, 1, 80), (True, 0, 100)]:
        group = Pooling(pair, years=years).group(pair.loc["site"], gauged=gauged)
        lcv = np.average(rural[first:], weights=for_lcv[first:]) * 0.5269**0.2
        lskew = np.average(pair.lskew[first:], weights=for_lskew[first:])
        assert_allclose(group.growth(), growth_curve(lcv, lskew))


@pytest.mark.parametrize(
    ("edition", "years", "urbext"), [(2008, 500, "urbext2000"), (2025, 800, "urbext2015")]
)
def test_a_group_is_just_enough_suitable_rural_gauges(synthetic, edition, years, urbext):
    members = Pooling(synthetic, edition).group(synthetic.iloc[7]).members
    assert members.years[:-1].sum() < years <= members.years.sum()
    assert members.distance.is_monotonic_increasing
    assert_allclose(members[["weight_lcv", "weight_lskew"]].sum(), 1)
    with pytest.warns(FloodWarning, match="cannot fill 100000 station-years for site 900008"):
        everyone = Pooling(synthetic, edition, years=100_000).group(synthetic.iloc[7]).members
    eligible = synthetic.index[synthetic.pooling & (synthetic[urbext] <= 0.03)]
    assert set(everyone.index) == set(eligible) - {900008}
    assert list(everyone.index[: len(members)]) == list(members.index)


@editions
@pytest.mark.parametrize("gauged", [False, True])
def test_a_batch_is_its_groups_one_by_one(synthetic, edition, gauged):
    pooling, sites = Pooling(synthetic, edition, distribution="GEV"), synthetic.iloc[::60]
    batch = pooling.growth(sites, gauged=gauged)
    for name, site in sites.iterrows():
        group = pooling.group(site, gauged=gauged)
        assert_allclose(batch.loc[name], group.growth())
        assert list(group.members.index).count(name) == gauged
    shuffled = Pooling(synthetic.sample(frac=1, random_state=0), edition, distribution="GEV")
    assert_allclose(shuffled.growth(sites, gauged=gauged), batch)
    assert pooling.growth(sites[:0], gauged=gauged).shape == (0, 9)


@editions
def test_a_sites_record_never_touches_its_ungauged_curve(synthetic, edition):
    own = synthetic.query("pooling and urbext2015 < 0.02").head(1)
    changed = synthetic.assign(lcv=synthetic.lcv.mask(synthetic.index.isin(own.index), 0.4))
    before, after = Pooling(synthetic, edition), Pooling(changed, edition)
    for site in (own, own.assign(area=own.area * 1.01), own.set_axis(["my river"])):
        assert_allclose(after.growth(site), before.growth(site), rtol=1e-14)
    neighbour = own.assign(area=own.area * 1.01).set_axis(["upstream"])
    assert after.growth(neighbour, 100).iloc[0, 0] > before.growth(neighbour, 100).iloc[0, 0]


def test_a_rejected_flood_does_not_reach_the_pool(synthetic):
    peaks = flood.data.annual_maxima("synthetic").query("station <= 900040")
    freak = peaks.groupby("station").head(1).assign(flow=1e5, water_year=1900, rejected=True)
    gauges = synthetic.head(40)
    rebuilt = gauges.assign(**record_statistics(pd.concat([peaks, freak])))
    assert_allclose(Pooling(rebuilt).growth(gauges), Pooling(gauges).growth(gauges))


def test_a_group_can_be_edited(synthetic):
    pooling, site = Pooling(synthetic), synthetic.iloc[7]
    first, urban = pooling.group(site).members.index[0], synthetic.urbext2015.idxmax()
    edited = pooling.group(site, drop=[first], add=[urban])
    assert first not in edited.members.index and urban in edited.members.index
    assert edited.members.years.drop(urban).sum() >= 800
    assert edited.lcv != pooling.group(site).lcv
    assert pooling.group(site, add={first}).lcv == pooling.group(site).lcv
    with pytest.raises(InputError, match="no station 12 to add or drop"):
        pooling.group(site, drop=[12])
    with pytest.raises(InputError, match="gauged=True"):
        pooling.group(site, add=[site.name])


@given(seed=st.integers(0, 1000), years=st.integers(1, 250), even=st.booleans())
def test_groups_are_those_of_a_plain_search_among_tied_gauges(seed, years, even):
    rng = np.random.default_rng(seed)
    gauges = flood.data.stations("synthetic").iloc[rng.integers(8, size=40)]
    gauges = gauges.set_axis(rng.permutation(40) + 1).assign(
        years=20 if even else rng.integers(15, 60, 40), pooling=True, urbext2015=0.0
    )
    gauges["lcv"] = rng.uniform(0.1, 0.3, 40)
    site, drop = gauges[:1], gauges.index[1:6]
    offsets = positions(gauges, 2025) - positions(site, 2025)
    ranked = gauges.assign(d=np.linalg.norm(offsets, axis=1)).sort_index()
    ranked = ranked.query("d > 0").sort_values("d", kind="stable").drop(drop, errors="ignore")
    expected = ranked.index[ranked.years.cumsum() - ranked.years < years]
    pooling = Pooling(gauges, years=years)
    assert list(pooling.group(site, drop=drop).members.index) == list(expected)
    assert pooling.ratios(gauges).lcv.iloc[0] == pytest.approx(pooling.group(site).lcv)


@pytest.mark.parametrize("gauged", [False, True])
@pytest.mark.parametrize(
    ("edition", "expansion", "effects"),
    [
        (2008, 0.7851 + 0.2124 * np.arctan(82.5 / 20.32), (0.68654**1.567, 1.096017**1.567)),
        (2025, 0.7492 + 0.3927 * np.arctan(71.18 / 48.7345), (0.5269, 1)),
    ],
)
def test_a_year_adds_only_the_sites_new_towns(pair, gauged, edition, expansion, effects):
    site = pair[:1]
    mapped, later = (Pooling(pair, edition, years=80, year=year) for year in (None, 2050))
    before, after = (p.ratios(site, gauged=gauged).to_numpy()[0] + (0, 1) for p in (mapped, later))
    assert_allclose(after / before, np.power(effects, 0.2 * (expansion - 1)))
    assert later.group(site, gauged=gauged).lcv == pytest.approx(after[0])


def test_a_year_does_not_touch_the_errors_measured_on_past_records(synthetic):
    few = synthetic[:80]
    assert_allclose(Pooling(few, year=2100).site_errors(few), Pooling(few).site_errors(few))


@pytest.mark.parametrize(("name", "h", "k"), [("Kappa3", -0.4, -0.1), ("Gumbel", 0, 0)])
def test_each_family_recovers_its_own_curve_and_finds_little_error(synthetic, name, h, k):
    curve = stats.kappa4(h, k, 100, 25)
    mean, scale, lskew, lkurt = stats.lmoment(curve.rvs((400, len(synthetic)), random_state=0))
    network = synthetic.assign(years=400, lcv=scale / mean, lskew=lskew, lkurt=lkurt)
    pooling = Pooling(network, distribution=name, urban=False, years=8000)
    errors = np.log(pooling.growth(network, 1000)[1000] * curve.median() / curve.isf(0.001))
    assert errors.mean() == pytest.approx(0, abs=0.02)
    assert pooling.standard_error(1000)[1000] == pytest.approx(errors.std(), abs=0.03)
    group = Pooling(network, years=8000).group(network[:1])
    assert group.goodness_of_fit(50).acceptable[[name, "GLO"]].tolist() == [True, False]
    with pytest.raises(InputError, match="20 replicates"):
        group.goodness_of_fit(1)


@editions
def test_non_flood_years_change_the_ratios_and_not_the_weights(pair, edition):
    floods = stats.fisk(5, scale=10).ppf(np.linspace(0.05, 0.95, 20))
    flows = {"site": np.append(floods, [1, 2]), "a": np.append(floods, [0, 1, 3]), "b": floods}
    maxima = pd.concat(pd.DataFrame({"station": k, "flow": v}) for k, v in flows.items())
    pooling = Pooling(pair, edition, years=100)
    group = pooling.group(pair[:1], gauged=True, non_flood=maxima)
    assert group.members.non_flood_years.tolist() == [2, 3, 0]
    plain = pooling.group(pair[:1], gauged=True).members
    pd.testing.assert_frame_equal(group.members[plain.columns], plain)
    replaced = pair.copy()
    for name in ("site", "a"):
        fit = fit_glo(flows[name], non_flood=True)
        replaced.loc[name, ["lcv", "lskew"]] = fit.lcv, fit.lskew
    expected = Pooling(replaced, edition, years=100).growth(replaced[:1], gauged=True)
    assert_allclose(group.growth(), expected.iloc[0])

    dry = pd.DataFrame({"station": ["a"] * 8 + ["b"] * 20, "flow": [0] * 4 + [5, 6, 7, 8, *floods]})
    pooling = Pooling(pair, edition, years=80)
    with pytest.warns(FloodWarning, match="station a is pooled as recorded: only 4 of 8"):
        assert pooling.group(pair[:1], non_flood=dry).lcv == pooling.group(pair[:1]).lcv
    with pytest.raises(InputError, match="annual maxima of station site"):
        pooling.group(pair[:1], gauged=True, non_flood=dry)


def test_an_odd_member_is_discordant_and_does_not_stop_the_group(synthetic):
    site = synthetic.iloc[7]
    odd = Pooling(synthetic).group(site).members.index[3]
    synthetic.loc[odd, ["lcv", "lskew", "lkurt"]] = 0.45, 0.044, 0.867
    group = Pooling(synthetic).group(site)
    assert group.discordancy().discordant[odd]
    found = group.heterogeneity(100)
    assert found.h1 > 2 and "GLO is simulated" in found.note


@pytest.mark.parametrize("spread", [0.0, 0.2])
def test_the_standard_error_is_the_true_error_on_a_known_network(synthetic, spread):
    rng = np.random.default_rng(0)
    shape = 0.2 * np.exp(spread * rng.standard_normal(len(synthetic)))
    flows = np.exp(shape * special.logit(rng.uniform(size=(80, len(synthetic)))))
    mean, scale, lskew = stats.lmoment(flows, [1, 2, 3])
    network = synthetic.assign(years=80, lcv=scale / mean, lskew=lskew, pooling=True)
    pooling = Pooling(network, urban=False)
    errors = np.log(pooling.growth(network, 100)[100]) - shape * np.log(99)
    stated = pooling.standard_error([2, 100, 1000])
    assert stated[100] == pytest.approx(np.sqrt(np.mean(errors**2)), abs=0.03)
    assert 0 == stated[2] < stated[100] < stated[1000]


@pytest.mark.parametrize("slope", [0.0, 0.6])
def test_site_errors_follow_a_known_trend_and_invent_none(synthetic, slope):
    rng = np.random.default_rng(0)
    size = stats.zscore(np.log(synthetic.area.to_numpy()))
    spread = 0.04 * np.exp(slope * size.clip(-1.5, 1.5))
    shape = 0.3 + spread * rng.standard_normal(len(synthetic))
    flows = np.exp(shape * special.logit(rng.uniform(size=(500, len(synthetic)))))
    mean, scale, lskew = stats.lmoment(flows, [1, 2, 3])
    network = synthetic.assign(years=500, lcv=scale / mean, lskew=lskew, pooling=True)
    pooling = Pooling(network, urban=False, years=15_000)
    stated = pooling.site_errors(network, [2, 100])
    errors = np.log(pooling.growth(network, 100)[100]) - shape * np.log(99)
    claimed, true = ((part**2).groupby(size > 0).mean() ** 0.5 for part in (stated[100], errors))
    assert claimed.tolist() == pytest.approx(true.tolist(), rel=0.2)
    assert (claimed[True] > 1.5 * claimed[False]) == (slope > 0)
    assert ((stated**2).mean() ** 0.5).tolist() == pytest.approx(
        pooling.standard_error([2, 100]).tolist()
    )
    vast = pooling.site_errors(network[:1].assign(area=1e12), 100)
    assert stated[100].min() - 1e-12 < vast.iloc[0, 0] < stated[100].max() + 1e-12


def test_the_error_trend_recovers_its_slopes_through_noise():
    rng = np.random.default_rng(0)
    points = rng.normal([5, -2, 1], [2, 0.1, 0], (20_000, 3))
    error, noise = 0.03 * np.exp(points @ [0.2, -1, -1]), rng.uniform(0.05, 0.3, len(points))
    misses = rng.normal(0, np.hypot(error, noise))
    average = np.sqrt(np.mean(error**2))
    trend = ErrorTrend.learn(points, misses, noise**2, average)
    assert trend.slopes == pytest.approx([0.2, -1, 0], rel=0.2)
    assert_allclose(average * trend.at(points), error, rtol=0.15)


def test_gauges_with_gaps_are_named_and_left_out(synthetic):
    gappy = synthetic.assign(fpext=synthetic.fpext.mask(synthetic.index == 900002))
    with pytest.warns(FloodWarning, match="900002 is left out of pooling for want of fpext"):
        pooling = Pooling(gappy)
    with pytest.raises(InputError, match="fpext is missing.*900002"):
        pooling.growth(gappy)


def test_bad_input_is_refused(pair):
    for table, settings, message in [
        (pair, {"edition": 1999}, "2008 or 2025"),
        (pair, {"distribution": "glo"}, "'GLO', 'GEV', 'Kappa3' or 'Gumbel'"),
        (pair, {"year": 26}, "four digits"),
        (pair, {"year": 2026, "urban": False}, "needs urban=True"),
        (pair, {"years": 0}, "above zero"),
        (pair.drop(columns="pooling"), {}, "no column pooling"),
        (pair.assign(pooling="yes"), {}, "True or False"),
        (pair.assign(pooling=False), {}, "no station is both"),
        (pair.assign(fpext=5), {}, "fpext must lie from 0 to 1"),
        (pair.assign(area=0), {}, "area must be above zero"),
        (pair.assign(years=2), {}, "under 4 years"),
        (pair.assign(lcv=21), {}, "impossible"),
        (pair.loc[["a"]], {}, "no station is left to pool for site a"),
    ]:
        with pytest.raises(InputError, match=message):
            Pooling(table, **settings).growth(table)
    with pytest.raises(InputError, match="one site, not 3"):
        Pooling(pair).group(pair)
    with pytest.raises(InputError, match="2 years or more"):
        Pooling(pair).standard_error(1.5)


@editions
def test_every_uk_catchment_gets_a_believable_curve(current, edition):
    sites = current.dropna(subset="fpext")
    for gauged in (False, True):
        growth = Pooling(current, edition).growth(sites, [2, 100], gauged=gauged)
        assert (growth[2] == 1).all() and growth[100].between(1.4, 6).all()
