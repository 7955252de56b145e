import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import flood
from flood import plots

COAST = flood.data.coastline("synthetic")


@pytest.fixture(autouse=True)
def close_figures():
    yield
    plt.close("all")


def test_a_gauge_is_drawn_at_its_centroid_with_zero_in_the_middle_of_the_colours(synthetic):
    dots = plots.gauge_map(synthetic, COAST, synthetic.lskew, "Skew", limit=0.3).collections[-1]
    assert_allclose(dots.get_offsets(), synthetic[["centroid_x", "centroid_y"]] / 1000)
    assert_allclose(dots.norm([-0.3, 0, 0.3]), [0, 0.5, 1])


def test_each_pair_of_neighbours_is_joined_once(synthetic):
    weights = flood.spatial_weights(synthetic)
    ax = plots.neighbour_map(synthetic[["centroid_x", "centroid_y"]], weights, COAST)
    assert len(ax.collections[1].get_segments()) == weights.matrix.nnz // 2


def test_a_density_and_its_normal_curve_each_hold_all_the_probability():
    ax = plots.density(np.random.default_rng(0).normal(3, 2, 500), normal=True)
    assert_allclose([np.trapezoid(*line.get_data()[::-1]) for line in ax.lines], [1, 1], atol=0.01)


def test_partial_effects_have_a_labelled_panel_for_each_smooth(synthetic):
    fit = flood.Additive("log(qmed) ~ log(area) + I(bfihost ** 2) + country").fit(synthetic)
    assert [ax.get_xlabel() for ax in plots.partial_effects(fit).axes] == ["ln AREA", "BFIHOST²"]


def test_a_map_needs_no_coast_and_takes_degrees():
    places = pd.DataFrame({"longitude": [-100.0, -98.0], "latitude": [60.0, 60.0]})
    ax = flood.plots.gauge_map(places, values=[1, 2])
    assert np.ptp(ax.collections[0].get_offsets()[:, 0]) == pytest.approx(111.2, abs=0.1)
    assert ax.texts[0].get_text() == "10 km"
    plt.close(ax.figure)
