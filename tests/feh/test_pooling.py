import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import flood
from flood import FloodWarning, InputError
from flood.feh.pooling import Pooling
from flood.feh.pooling_error import ErrorTrend
from flood.frequency import growth_curve, record_statistics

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
        (pair, {"distribution": "glo"}, "'GLO' or 'GEV'"),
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
