import libpysal
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import sparse

import flood
from flood.spatial import diagnostics, logdet

XY = ("x", "y")


def scattered(n, seed):
    points = np.random.default_rng(seed).uniform(size=(n, 2))
    return pd.DataFrame(points, columns=XY, index=pd.Index(range(100, 100 + n), name="id"))


def on_a_line(*km):
    return pd.DataFrame({"x": km, "y": 0.0}, index=list("ABCDEFG"[: len(km)]))


def dense(table, rule):
    return flood.spatial_weights(table, rule, XY).matrix.toarray()


@pytest.mark.filterwarnings("ignore:The weights matrix is not fully connected")
def test_rules_agree_with_libpysal():
    table = scattered(60, 1)
    points = table.to_numpy()
    band = libpysal.weights.min_threshold_distance(points) * (1 + 1e-9)
    peers = {
        4: libpysal.weights.KNN(points, 4),
        "distance": libpysal.weights.DistanceBand(points, band),
    }
    for rule, peer in peers.items():
        peer.transform = "r"
        assert_allclose(dense(table, rule), peer.full()[0])
        assert_allclose(dense(table, peer), peer.full()[0])


def test_coincident_points_never_neighbour_themselves_and_ties_go_to_the_lower_id():
    table = on_a_line(0, 0, 0, 5)
    assert dense(table, 1).argmax(axis=1).tolist() == [1, 0, 0, 0]
    assert_allclose(dense(table[::-1], 1)[::-1, ::-1], dense(table, 1))
    assert (dense(on_a_line(*[0] * 6, 5)[::-1], 1).argmax(axis=1)[:-1] == 6).all()


def test_coincident_points_share_their_delaunay_neighbours():
    table = scattered(12, 2)
    table.loc[200] = table.loc[103]
    linked = dense(table, "contiguity") > 0
    assert linked[3, 12] and not linked.diagonal().any() and (linked == linked.T).all()
    assert (np.delete(linked[3], [3, 12]) == np.delete(linked[12], [3, 12])).all()


def test_an_island_is_named_and_left_independent():
    with pytest.warns(flood.FloodWarning, match="station D has no neighbour"):
        matrix = dense(on_a_line(0, 5, 9, 400), flood.DistanceBand(20))
    assert matrix.sum(axis=1).tolist() == [1, 1, 1, 0]


def test_dropping_an_incomplete_row_rebuilds_the_weights_and_reports_the_island():
    rng = np.random.default_rng(0)
    table = on_a_line(*range(7)).assign(saar=rng.uniform(size=7), z=rng.uniform(size=7))
    table.loc["B", "saar"] = np.nan
    chain = sparse.diags_array([np.ones(6)] * 2, offsets=[-1, 1])
    for rule in (chain, flood.DistanceBand(1)):
        with pytest.warns(flood.FloodWarning) as caught:
            fit = flood.SpatialError("z ~ saar", rule, XY, missing="drop").fit(table)
        assert "saar is missing at station B" in str(caught[0].message)
        assert "station A has no neighbour" in str(caught[1].message)
        assert list(fit.resid.index) == list("ACDEFG")
        assert np.isfinite(fit.bse).all()


def test_asymmetric_weights_get_their_own_determinant():
    weights = flood.spatial_weights(on_a_line(0, 1, 3, 7), 1, XY)
    assert weights._logdet(0.5) == pytest.approx(-0.2877, abs=5e-5)
    assert diagnostics._cross_trace(weights.matrix) == 6


@pytest.mark.parametrize("rule", ["contiguity", "distance", 3])
@given(lam=st.floats(-0.9, 0.95), row=st.integers(0, 29))
def test_determinants_and_traces_equal_dense_algebra(rule, lam, row):
    weights = flood.spatial_weights(scattered(30, 3), rule, XY)
    w = weights.matrix.toarray()
    minor = np.delete(np.delete(w, row, 0), row, 1)
    for matrix, ours in [(w, weights._logdet), (minor, weights._logdet.without(row))]:
        filtered = np.eye(len(matrix)) - lam * matrix
        b = matrix @ np.linalg.inv(filtered)
        expected = np.linalg.slogdet(filtered)[1], -np.trace(b), -np.trace(b @ b)
        assert_allclose(ours.derivatives(lam), expected, rtol=1e-5, atol=1e-6)
    b = w @ np.linalg.inv(np.eye(30) - lam * w)
    assert logdet.squared_norm(weights.matrix, lam) == pytest.approx((b**2).sum())


@pytest.mark.parametrize("rule", ["contiguity", "distance", 3, flood.DistanceBand(0.7)])
@given(seed=st.integers(0, 999), spread=st.sampled_from([0.0, 0.02, 0.3, 3.0]))
def test_a_new_site_gets_the_row_it_would_have_if_added_alone(rule, seed, spread):
    table = scattered(20, seed)
    sites = (table + spread * np.random.default_rng(seed).normal(size=(20, 2)))[:3]
    sites.index += 900
    placed = flood.spatial_weights(table, rule, XY)._place(sites).toarray()
    for row, site in zip(placed, sites.index, strict=True):
        if isinstance(rule, flood.DistanceBand) and not row.any():
            assert np.hypot(*(table - sites.loc[site]).to_numpy().T).min() > rule.distance
        else:
            assert_allclose(row, dense(pd.concat([table, sites.loc[[site]]]), rule)[-1, :-1])


def test_a_site_near_the_loneliest_gauge_narrows_the_band():
    weights = flood.spatial_weights(on_a_line(0, 1, 2, 12), "distance", XY)
    assert weights._place(on_a_line(8).set_axis(["new"])).toarray().tolist() == [[0, 0, 0, 1]]


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("contiguity", "x and y are collinear"),
        ("queen", "'queen'"),
        (0, "positive whole number"),
        (4, "4 stations are too few"),
        (flood.DistanceBand(0.1), "no station has a neighbour"),
        (sparse.eye_array(4), "station A, B, C, D is its own neighbour"),
        (sparse.eye_array(3), "shape"),
        (-sparse.eye_array(4, k=1), "station A, B, C has a negative"),
    ],
)
def test_unusable_weights_are_refused(rule, message):
    with pytest.raises(flood.InputError, match=message):
        dense(on_a_line(0, 1, 3, 7), rule)
