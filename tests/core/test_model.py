"""What every model promises."""

import dataclasses
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import flood

F = flood.FEH_FORMULA
MODELS = {
    "feh": flood.FEH(2025, 3),
    "linear": flood.Linear(F),
    "additive": flood.Additive(F, basis_size=4),
    "error": flood.SpatialError(F),
    "lag": flood.SpatialLag(F, "distance"),
    "skew": flood.SpatialError(F, 4, errors="skew-normal"),
    "backward": flood.Backward(F + " + aspbar"),
    "kriging": flood.Kriging(["area", "saar", "bfihost"]),
    "lasso": flood.AdaptiveLasso(F + " + aspbar", eta=[0, 1, 4]),
}
FLOWS = ["qmed", "years", "lcv", "lskew", "lkurt", "pooling"]
pytestmark = pytest.mark.filterwarnings("ignore:site .* (outside|farther)", "ignore:.*boundary fit")


@pytest.fixture(params=MODELS)
def model(request):
    return MODELS[request.param]


@pytest.fixture
def gauged(synthetic):
    return synthetic[::3]


@pytest.fixture
def sites(synthetic):
    return synthetic[1:30:3].drop(columns=FLOWS)


def test_a_fit_is_complete_unchangeable_and_can_be_pickled(model, gauged, sites):
    before = gauged.copy()
    fit = model.fit(gauged)
    pd.testing.assert_frame_equal(gauged, before)
    assert fit.params.index.equals(fit.bse.index) and fit.resid.index.equals(gauged.index)
    assert np.isfinite([*fit.params, fit.llf, fit.aic]).all()
    assert "80 stations" in fit.summary()
    with pytest.raises(dataclasses.FrozenInstanceError):
        fit.llf = 0
    params = fit.params
    params.iloc[0] = 99
    assert fit.params.iloc[0] != 99
    assert_allclose(pickle.loads(pickle.dumps(fit)).predict(sites), fit.predict(sites))


def test_a_sites_answer_depends_on_no_other_site_and_no_row_order(model, gauged, sites):
    fit = model.fit(gauged)
    together = fit.predict(sites)
    assert list(together) == ["estimate", "lower", "upper"]
    assert ((together.lower < together.estimate) & (together.estimate < together.upper)).all()
    assert_allclose(pd.concat([fit.predict(sites[k : k + 1]) for k in (0, 1)]), together[:2])
    assert_allclose(model.fit(gauged[::-1]).predict(sites), together, rtol=1e-4, atol=1e-4)
    assert fit.predict(sites[:0]).shape == (0, 3)


def test_an_unusual_site_is_flagged_and_an_incomplete_one_refused(model, gauged, sites):
    fit = model.fit(gauged)
    with pytest.warns(flood.FloodWarning, match="site 900002 lies outside"):
        fit.predict(sites[:1].assign(area=1e6))
    with pytest.raises(flood.InputError, match="level"):
        fit.predict(sites, level=95)
    with pytest.raises(flood.InputError, match="area.* 900002"):
        fit.predict(sites[:1].assign(area=-1.0))


@pytest.mark.parametrize("folds", ["loo", 3])
def test_a_held_out_flow_never_touches_its_own_prediction(model, synthetic, folds):
    gauged = synthetic[::8]
    changed = gauged.assign(qmed=gauged.qmed * np.where(np.arange(len(gauged)) == 4, 3, 1))
    before, after = (flood.cross_validate(model, table, folds) for table in (gauged, changed))
    assert_allclose(after.iloc[4, 1:], before.iloc[4, 1:], rtol=1e-12)
    assert not np.allclose(
        after.iloc[:, 1:].drop(after.index[4]), before.iloc[:, 1:].drop(after.index[4])
    )
