"""The common interface, for each extension."""

import pickle

import numpy as np
import pytest
from pandas.testing import assert_frame_equal

import flood
from flood.spatial.extensions import AdditiveSpatialError, MixedSpatialError, VaryingSpatialError

FORMULA = "log(qmed) ~ log(area)"
each_model = pytest.mark.parametrize(
    "kind", [AdditiveSpatialError, MixedSpatialError, VaryingSpatialError]
)
pytestmark = pytest.mark.filterwarnings("ignore:boundary fit")


@each_model
def test_a_held_out_flow_never_touches_its_own_prediction(kind, synthetic):
    synthetic = synthetic[:120]
    changed = synthetic.copy()
    changed.loc[changed.index[7], "qmed"] *= 3
    before, after = (flood.cross_validate(kind(FORMULA), s, 2) for s in (synthetic, changed))
    assert before.estimate.iloc[7] == after.estimate.iloc[7]
    assert before.estimate.iloc[8] != after.estimate.iloc[8]
    assert 0.88 < flood.score(before)["coverage"] <= 0.99


@each_model
def test_predictions_ignore_order_units_and_other_sites(kind, synthetic):
    gauges, sites = (
        synthetic.drop(synthetic.index[100:104]),
        synthetic[100:104].drop(columns="qmed"),
    )

    def in_km(table):
        return table.assign(centroid_x=table.centroid_x / 1000, centroid_y=table.centroid_y / 1000)

    together = pickle.loads(pickle.dumps(kind(FORMULA).fit(gauges))).predict(sites)
    alone = kind(FORMULA).fit(in_km(gauges[::-1])).predict(in_km(sites[2:3]))
    assert_frame_equal(alone, together[2:3], atol=1e-5)


@each_model
def test_flags_strange_sites_and_names_dropped_stations(kind, synthetic):
    synthetic.loc[900_005, "area"] = np.nan
    with pytest.warns(flood.FloodWarning, match="900005"):
        fit = kind(FORMULA, missing="drop").fit(synthetic)
    sites = synthetic[50:53].copy()
    sites.loc[sites.index[1], "area"], sites.loc[sites.index[2], "centroid_x"] = 1e6, 9e6
    assert fit.nobs == len(synthetic) - 1
    assert fit.flags(sites).to_numpy().tolist() == [[False, False], [True, False], [False, True]]


@pytest.mark.parametrize(
    ("kind", "settings", "message"),
    [
        (AdditiveSpatialError, {"neighbours": np.eye(3)}, "ready-made"),
        (AdditiveSpatialError, {"basis_size": 2}, "basis_size"),
        (MixedSpatialError, {"other": np.eye(3)}, "ready-made"),
        (MixedSpatialError, {"other": "queen"}, "queen"),
        (VaryingSpatialError, {"cells": 0}, "cells"),
        (VaryingSpatialError, {"penalty": 0}, "penalty"),
        (VaryingSpatialError, {"penalty": "auto"}, "penalty"),
    ],
)
def test_bad_settings_are_refused(kind, settings, message):
    with pytest.raises(flood.InputError, match=message):
        kind(FORMULA, **settings)
