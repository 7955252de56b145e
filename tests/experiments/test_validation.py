import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import flood
from flood.experiments.bootstrap import paired_difference
from flood.experiments.published import beside, published

MODEL = flood.Linear("log(qmed) ~ log(area)")


@pytest.mark.filterwarnings("ignore:site .* outside")
def test_folds_go_by_order_of_id_and_results_by_order_of_rows(synthetic):
    shuffled = synthetic.sample(frac=1, random_state=0)
    held_out = flood.cross_validate(MODEL, shuffled, folds=10)
    assert held_out.index.equals(shuffled.index)
    fold = synthetic[3::10]
    expected = MODEL.fit(synthetic.drop(fold.index)).predict(fold)
    assert_allclose(held_out.loc[fold.index, expected.columns], expected)


def test_workers_change_nothing(synthetic):
    alone, shared = (flood.cross_validate(MODEL, synthetic, 4, jobs=jobs) for jobs in (1, 2))
    assert_allclose(alone, shared, rtol=1e-12)


@pytest.mark.parametrize("folds", ["loo", 4])
def test_dropped_stations_are_named_once(synthetic, folds):
    synthetic.loc[900_007, "area"] = np.nan
    model = flood.SpatialError("log(qmed) ~ log(area)", missing="drop")
    with pytest.warns(flood.FloodWarning, match="900007") as caught:
        held_out = flood.cross_validate(model, synthetic[:40], folds)
    assert len(caught) == 1
    assert_allclose(held_out, flood.cross_validate(model, synthetic[:40].dropna(), folds))


@pytest.mark.parametrize("folds", [1, 241, "ten", 2.5])
def test_bad_folds_are_refused(synthetic, folds):
    with pytest.raises(flood.InputError, match="folds must be"):
        flood.cross_validate(MODEL, synthetic, folds)


def test_scores_by_hand():
    flows = pd.DataFrame({"observed": [10, 40], "estimate": [20, 20], "lower": 5, "upper": 30})
    on_flows = flood.score(np.log(flows), "flow")
    expected = {"mse": 250, "rmse": 250**0.5, "mae": 15, "mape": 0.75, "bias": -5, "fse": 2}
    assert on_flows.to_dict() == pytest.approx(expected | {"coverage": 0.5})
    assert flood.score(np.log(flows)).mse == pytest.approx(np.log(2) ** 2)


def test_the_block_bootstrap_sees_through_copies_of_a_station():
    rng = np.random.default_rng(0)
    places = pd.DataFrame({"centroid_x": 1e5 * np.arange(200), "centroid_y": 0})
    first, second = (
        pd.DataFrame({"observed": 0.0, "estimate": rng.normal(0, sd, 200)}) for sd in (1, 2)
    )
    result = paired_difference(first, second[::-1], places)
    gaps = first.estimate**2 - second.estimate**2
    assert result.difference == pytest.approx(gaps.mean())
    assert result.upper - result.lower == pytest.approx(2 * 1.96 * gaps.sem(), rel=0.1)
    assert result.gain_lower < 0.75 < result.gain_upper
    copied = [pd.concat([table] * 9, ignore_index=True) for table in (first, second, places)]
    assert_allclose(paired_difference(*copied), result)


def test_published_figures_are_marked_and_matched_by_name():
    ours = pd.DataFrame({"Estimate": [1.0, 2.0], "Extra": 3.0}, index=["log(area)", "sigma"])
    table = beside(ours, "paper_linear")
    assert list(table) == [("Estimate", "published"), ("Estimate", "here"), ("Extra", "here")]
    assert table.loc["log(area)"].tolist() == [0.8527, 1, 3]
    with pytest.raises(flood.InputError, match="nothing matches"):
        beside(ours.T, "paper_linear")
    with pytest.raises(flood.InputError, match="paper_linear"):
        published("nonesuch")


def test_a_series_of_groups_makes_the_folds_whatever_its_order(synthetic):
    model, groups = flood.Linear(flood.FEH_FORMULA), synthetic.country[::-1]
    held_out = flood.cross_validate(model, synthetic, groups)
    north = synthetic.country == "Synthetic north"
    with pytest.warns(flood.FloodWarning, match="outside"):
        expected = model.fit(synthetic[~north]).predict(synthetic[north])
    pd.testing.assert_frame_equal(held_out[north].drop(columns="observed"), expected)
    for wrong, message in (groups[1:], "no group for station 900240"), (groups * 0, "one group"):
        with pytest.raises(flood.InputError, match=message):
            flood.cross_validate(model, synthetic, wrong)
