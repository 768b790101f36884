"""A fitted stock whose future is made of chosen years, with a curve for each replicate."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from mse.core import Data
from mse.core.reference import Reference
from mse.core.streams import Streams
from operating_models.age_structured.resampled_years import with_resampled_years
from tests.laws.real import Tables
from tests.laws.running import planned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

STOCK = Tables(discards=True, f_ages=(1, 3))
CHOSEN = {"reference.biology_years": [2012, 2014], "reference.selectivity_years": [2016, 2019]}
RESAMPLED = CHOSEN | {"operating_model.resample_biology": True}
BIOLOGY, FISHERY = slice(5, 8), slice(9, 13)  # their rows


def model_of(keys, path=None):
    fitted = {"operating_model": "fitted", "operating_model.path": path or STOCK.path, "assessment": "perfect"}
    return planned(fitted | keys).experiment.operating_model


def started(keys, years=200, number=1, path=None):
    return model_of(keys, path).start(Streams(1, number), years, frozenset({Data.FISHERY}))


def rows_matching(future, history):
    """For each future year, the one year of the history that it equals."""
    same = np.isclose(future[:, None], history).reshape(len(future), len(history), -1).all(axis=2)
    assert (same.sum(axis=1) == 1).all()
    return same.argmax(axis=1)


def test_the_truth_the_assessor_and_the_yardstick_all_have_the_means():
    past, model, simulation = mse.load(STOCK.path).estimate, model_of(CHOSEN), started(CHOSEN, 1)
    simulation.advance(None, "weight")
    simulation.sample()
    truth = simulation.truth(None)
    for biology in (model.world().biology, truth.biology, simulation.observations(None).biology):
        np.testing.assert_allclose(biology.weight[-1], past.biology.weight[BIOLOGY].mean(axis=0))
    np.testing.assert_allclose(
        model.reference_points.conditions.mortality, past.biology.mortality[BIOLOGY].mean(axis=0)
    )
    assert truth.fishing_mortality[-1, 0, 1:4].mean() == pytest.approx(past.fishing_mortality[-1, 0, 1:4].mean())


@pytest.mark.parametrize("more", [{}, {"operating_model.change.catchability.factor": 2}])
def test_each_year_is_one_whole_year_of_biology_and_the_assessor_is_told_the_means(more):
    past, simulation = mse.load(STOCK.path).estimate.biology, started(RESAMPLED | more, 40)
    for _ in range(40):
        simulation.advance(None, "weight")
        simulation.sample()
    future = simulation.truth(40).biology
    rows = rows_matching(future.weight, past.weight[BIOLOGY])
    assert set(rows) == {0, 1, 2}
    np.testing.assert_allclose(future.mortality, past.mortality[BIOLOGY][rows])
    np.testing.assert_allclose(future.landed_weight, past.landed_weight[BIOLOGY][rows])
    for told in (simulation.observations(40).biology, simulation.told(40).biology):
        np.testing.assert_allclose(told.weight - past.weight[BIOLOGY].mean(axis=0), 0, atol=1e-12)


def test_a_trial_of_m_and_joining_keep_the_resampled_years():
    past = mse.load(STOCK.path).estimate.biology
    natural = started(RESAMPLED | {"operating_model.natural_mortality": 0.5}).remaining().biology.mortality[-200:]
    rows_matching(natural, 0.5 * past.mortality[BIOLOGY] / past.mortality[BIOLOGY].mean(axis=0))
    joined = RESAMPLED | {"operating_model.names": ["a", "b"]}
    weight = started(joined, 30, path=[STOCK.path, STOCK.path]).remaining().biology.weight[-30:]
    first, second = (rows_matching(weight[:, place], past.weight[BIOLOGY, 0]) for place in (0, 1))
    assert (first != second).any()


def test_the_breakpoint_and_the_curves_travel_with_the_fit():
    path = Tables(reference=(("reference.breakpoint", 900), ("reference.curves", ("beverton_holt", "segmented")))).path
    assert model_of({}, path).reference_points.stock_recruit.beta == [900]
    curves = [started({}, 1, number, path).remaining().stock_recruit for number in range(1, 13)]
    assert {curve.curve for curve in curves} == {"beverton_holt", "hockey_stick"}
    assert len({curve.alpha[0] for curve in curves}) == 12
    assert {curve.beta[0] for curve in curves if curve.curve == "hockey_stick"} == {900}


def test_a_replicate_is_measured_against_its_own_curve_which_no_trial_moves_and_no_rule_is_told():
    keys = {"reference.curves": ["ricker"]}
    plain, trial = started(keys), started(keys | {"operating_model.recruitment.years": [2015, 2020]})
    own = plain.remaining().stock_recruit.alpha
    assert own == plain.remaining().points.stock_recruit.alpha == trial.remaining().points.stock_recruit.alpha
    assert own != trial.remaining().stock_recruit.alpha
    assert plain.told(None).stock_recruit.curve == "hockey_stick"


def test_smoothed_residuals_about_the_median_curve_have_no_bias_correction():
    keys = {"reference.curves": ["segmented_at_blim"], "reference.blim": 1}
    keys["operating_model.recruitment"] = {"bootstrap": False, "resample": True, "smooth": True}
    stock, logs = started(keys, 100_000).remaining(), np.log(mse.load(STOCK.path).estimate.recruitment[1:, 0])
    future = np.log(stock.stock_recruit.alpha * stock.deviations[:, 0])
    width = 0.9 * min(logs.std(ddof=1), np.ptp(np.percentile(logs, [25, 75])) / 1.34) * 13**-0.2
    assert future.mean() == pytest.approx(logs.mean(), abs=0.004)
    assert future.var() == pytest.approx(logs.var() + width**2, rel=0.015)
    assert abs(np.corrcoef(future[1:], future[:-1])[0, 1]) < 0.015


def test_selectivity_is_drawn_apart_from_the_biology():
    past = mse.load(STOCK.path).estimate
    fishing = np.random.default_rng(0).uniform(0.1, 0.5, past.fishing_mortality.shape)
    reference = Reference(biology_years=(2012, 2014), selectivity_years=(2016, 2019))
    stock = started({}).remaining()
    stock = with_resampled_years(stock, replace(past, fishing_mortality=fishing), reference, Streams(1, 1))
    fisheries = rows_matching(stock.yearly.selectivity, (fishing / fishing.max(axis=2, keepdims=True))[FISHERY])
    lives = rows_matching(stock.biology.weight[-200:], past.biology.weight[BIOLOGY])
    assert len(set(zip(fisheries, lives, strict=True))) == 4 * 3
