"""Kriging on a table with columns, ids and coordinates of its own."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pyproj import Geod

import flood
from flood.core import grids
from flood.core.positions import DEGREES, kilometres

FORMULA = "log(flow) ~ log(size) + log(rain) + I(soil ** 2)"
MODEL = flood.Kriging(formula=FORMULA, coords=("x", "y"))
NAMES = {"qmed": "flow", "area": "size", "saar": "rain", "bfihost": "soil"}
pytestmark = pytest.mark.filterwarnings("ignore:site .* (outside|farther)")


@pytest.fixture(scope="module")
def table():
    names = NAMES | {"centroid_x": "x", "centroid_y": "y"}
    island = flood.data.stations("synthetic")[list(names)].rename(columns=names)
    return island.rename(index=lambda number: f"R-{number % 1000}")


@pytest.fixture(scope="module")
def fit(table):
    return MODEL.fit(table[::2])


def test_each_term_is_a_regressor_and_the_known_truth_is_found(fit, table):
    assert list(fit.params.index[:4]) == ["Intercept", "log(size)", "log(rain)", "I(soil ** 2)"]
    assert fit.params["log(size)"] == pytest.approx(0.85, abs=3 * fit.bse["log(size)"])
    sites = table[1::2]
    ours, line = (
        f.predict(sites.drop(columns="flow")) for f in (fit, flood.Linear(FORMULA).fit(table[::2]))
    )
    ours, line = (flood.score(t.assign(observed=np.log(sites.flow))) for t in (ours, line))
    assert ours.mse < 0.85 * line.mse and ours.coverage > 0.9
    assert fit.gauges(sites[:1]).station[0].startswith("R-")


def test_degrees_give_what_metres_do_in_either_order(fit, table):
    degrees = table.copy()
    degrees[list(DEGREES)] = grids.to_degrees(table.x, table.y)
    for coords in DEGREES, DEGREES[::-1]:
        other = flood.Kriging(formula=FORMULA, coords=coords).fit(degrees[::2])
        assert_allclose(other.predict(degrees[1::2]), fit.predict(table[1::2]), atol=0.005)


def test_distances_in_degrees_are_geodesic_even_across_the_date_line():
    places = pd.DataFrame({"longitude": [179.5, -179.0, -130, -128], "latitude": [60, 61, 70, 70]})
    km = kilometres(places, DEGREES)
    for a, b in (0, 1), (2, 3):
        metres = Geod(ellps="WGS84").inv(*places.iloc[a], *places.iloc[b])[2]
        assert np.linalg.norm(km[a] - km[b]) == pytest.approx(metres / 1000, rel=0.005)


def test_a_log10_response_is_the_same_model_and_is_scored_rightly(table):
    tens = flood.Kriging(formula=FORMULA.replace("log(flow)", "log10(flow)"), coords=("x", "y"))
    natural, common = (flood.cross_validate(model, table[::3], 2) for model in (MODEL, tens))
    assert_allclose(common * np.log(10), natural, atol=1e-5)
    assert flood.score(common[:40]).fse == pytest.approx(flood.score(natural[:40]).fse, rel=1e-4)
    assert_allclose(flood.score(common, "flow"), flood.score(natural, "flow"), rtol=1e-3)


def test_a_response_that_is_no_logarithm_may_have_any_scale(table):
    model = flood.Kriging(formula="z ~ log(size) + log(rain)", coords=("x", "y"))
    one, thousand = (
        model.fit(table[::4].assign(z=factor * np.log(table.flow))).predict(table[1::4]) / factor
        for factor in (1, 1000)
    )
    assert_allclose(one, thousand, atol=1e-4)


def test_a_gap_in_a_term_is_filled_and_named_but_not_one_in_the_response(fit, table):
    holed = table.assign(soil=table.soil.mask(table.index == "R-1"))
    with pytest.warns(flood.FloodWarning, match="filled gaps.*soil at R-1$"):
        other, filled = MODEL.fit(holed[::2]), fit.explain(holed[:2])
    whole = fit.explain(table[:2])
    assert other.nobs == 120 and filled.sd.iloc[0] > 1.5 * whole.sd.iloc[0]
    assert_allclose(filled.iloc[1], whole.iloc[1])
    with pytest.raises(flood.InputError, match="flow is missing at station R-1"):
        MODEL.fit(holed.assign(flow=holed.flow * holed.soil))


def test_categories_and_a_bare_mean_work(table):
    table = table[::4].assign(rock=np.where(table.soil[::4] > 0.5, "chalk", "clay"))
    fit = flood.Kriging(formula="log(flow) ~ log(size) + rock", coords=("x", "y")).fit(table)
    assert fit.params["rock[T.clay]"] > 0.5
    level = flood.Kriging(formula="log(rain) ~ 1", coords=("x", "y")).fit(table)
    assert level.resid.std() < 0.8 * np.log(table.rain).std()


def test_descriptors_are_never_ignored_in_silence(table):
    table = table[::8].rename(columns={"flow": "qmed", "size": "area"})
    with pytest.warns(flood.FloodWarning, match="no descriptor rain, soil.*formula"):
        flood.Kriging(coords=("x", "y")).fit(table)
    assert flood.Kriging(["area"], coords=("x", "y")).fit(table).descriptors == ("area",)


@pytest.mark.parametrize(
    ("misuse", "message"),
    [
        (lambda t: MODEL.fit(t.assign(x=t.x / 1e5 - 9, y=50 + t.y / 1e5)), "look like degrees"),
        (
            lambda t: flood.Kriging(formula=FORMULA, coords=DEGREES).fit(
                t.assign(longitude=t.x, latitude=t.y)
            ),
            "not degrees",
        ),
        (lambda t: flood.Kriging(coords=("x", "y")).fit(t), "name them in a formula"),
        (lambda t: flood.Kriging(FORMULA), "formula=..."),
        (lambda t: flood.Kriging(["area"], formula=FORMULA), "not both"),
        (lambda t: flood.Kriging(coords="x"), "two columns"),
        (lambda t: flood.Kriging(coords=("x", "latitude")), "two columns"),
        (lambda t: MODEL.fit(t.drop(columns="rain")), "no column rain"),
    ],
)
def test_misuse_is_explained(table, misuse, message):
    with pytest.raises(flood.InputError, match=message):
        misuse(table)


def test_kilometres_are_queried(table):
    with pytest.warns(flood.FloodWarning, match="are they kilometres"):
        MODEL.fit(table[::8].assign(x=table.x / 1000, y=table.y / 1000))


@pytest.mark.parametrize(
    "model",
    [flood.Kriging(["area", "saar"]), flood.FEH(2008, 6), flood.SpatialError(flood.FEH_FORMULA)],
)
def test_a_new_site_numbered_one_is_not_gauge_one(synthetic, model):
    numbered = synthetic[::2].set_axis(pd.Index(range(1, 121), name="id"))
    fit, gauge = model.fit(numbered), numbered[:1]
    site = gauge.assign(centroid_x=gauge.centroid_x + 3000)
    assert_allclose(fit.predict(site), fit.predict(site.set_axis([999])))
    assert not np.allclose(fit.predict(gauge), fit.predict(gauge.set_axis([999])))


def test_beside_a_gauge_the_estimate_approaches_what_it_measured(synthetic):
    gauges = synthetic[::2].copy()
    odd = gauges.index[gauges.years.argmax()]
    gauges.loc[odd, "qmed"] *= 2.5
    fit, gauge = flood.Kriging(["area", "saar", "farl", "bfihost"]).fit(gauges), gauges.loc[[odd]]
    shares = []
    for metres, growth in (50, 1.01), (2000, 1.3), (30_000, 1.3):
        site = gauge.assign(centroid_x=gauge.centroid_x + metres, area=gauge.area * growth)
        shares.append(fit.gauges(site.set_axis(["new"]), 120).set_index("station").weight[odd])
    assert shares[0] > 0.8 > shares[1] > 2 * shares[2]


def test_just_below_the_wey_at_broadwey(uk_data):
    gauges = flood.data.stations("screened").query("country == 'England' and area < 150")
    site = gauges.loc[[44009]].eval("area = 1.01 * area").set_axis(["below"])
    with pytest.warns(flood.FloodWarning, match="filled gaps"):
        estimate = flood.Kriging().fit(gauges).predict(site).estimate.iloc[0]
    assert np.exp(estimate) == pytest.approx(gauges.qmed[44009], rel=0.2)
