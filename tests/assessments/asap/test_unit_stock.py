"""Data that come without an ASAP file."""

from dataclasses import replace

import numpy as np
import pytest

from assessments.asap import Asap, AsapReader
from assessments.asap.defaults import UnitStock
from mse.core import Data, InputError
from mse.loop import simulate_observations
from tests.assessments.asap.made_up import AGE, Options, Truth, asap4_text, with_plus_group

TRUTH = Truth(Options(rich=False))


@pytest.fixture(scope="module")
def data():
    """The made-up stock as plain data: all the fish killed, in numbers, and effort in proportion to F."""
    read = AsapReader().read("stock.dat", asap4_text(Options(rich=False)))
    killed = ((TRUTH.landed_f + TRUTH.discard_f) * TRUTH.mean_numbers).swapaxes(0, 1)
    catch = killed.sum(axis=2)
    fishery = replace(
        read.fishery,
        catch=catch,
        in_weight=np.zeros(2, bool),
        effort=1e4 * TRUTH.f.T,
        composition=500 * killed / catch[..., None],
    )
    return replace(read, fishery=fishery, source=None).during(slice(12, None))  # one selectivity block


def error(estimate):
    assert estimate.convergence.converged
    return np.abs(estimate.ssb[:, 0] / TRUTH.ssb[-len(estimate.years) :] - 1).max()


@pytest.mark.parametrize("selectivity", ["by_age", "double_logistic"])
def test_plain_data_give_nearly_the_true_stock(data, selectivity):
    assert error(Asap(UnitStock(selectivity=selectivity)).fit(data)) < 0.1


def test_effort_alone_serves_as_the_index(data):
    estimate = Asap(UnitStock(selectivity="double_logistic")).fit(replace(data, surveys=None))
    assert error(estimate) < 0.1
    assert "trawl catch per effort" in [series.name for series in estimate.details().fitted]


def test_catch_per_effort_gives_the_fleets_catchability_and_is_no_survey(data):
    estimate = Asap(UnitStock(selectivity="double_logistic")).fit(data)
    f = estimate.sampling.catchability * data.fishery.effort
    assert f == pytest.approx(estimate.fishing_mortality.max(axis=2), rel=0.15)
    assert estimate.sampling.survey_catchability.shape == data.surveys.composition.shape


def test_missing_and_closed_years_drop_out(data):
    catch, composition = data.fishery.catch.copy(), data.fishery.composition.copy()
    catch[3, 0], catch[-1, 1], composition[[3, 4, -1]] = np.nan, 0, 0
    estimate = Asap().fit(replace(data, fishery=replace(data.fishery, catch=catch, composition=composition)))
    assert error(estimate) < 0.15
    assert estimate.fishing_mortality[3, 0].any() and not estimate.fishing_mortality[-1, 1].any()


def test_surveys_every_third_year_with_a_lower_plus_group_give_the_same_stock(data):
    run = (np.arange(len(data.years)) % 3 == 0)[:, None]
    surveys = with_plus_group(replace(data.surveys, index=np.where(run, data.surveys.index, np.nan)), run)
    estimate = Asap(UnitStock(selectivity="double_logistic")).fit(replace(data, surveys=surveys))
    assert error(estimate) < 0.1
    for fitted in (one for one in estimate.details().compositions if one.kind == "index"):
        assert not fitted.predicted[:, 4:].any() and np.nanmax(np.abs(fitted.residual)) < 1


def test_selectivity_by_age_is_level_over_a_surveys_plus_group(data):
    catchability = Asap().fit(replace(data, surveys=with_plus_group(data.surveys))).sampling.survey_catchability
    assert (catchability[..., 3] > 0).all() and (catchability[..., 3:] == catchability[..., 3:4]).all()


def test_a_deep_dome_that_no_analyst_chose_gets_a_warning(data):
    rare = np.where(AGE > 3, 0.1, 1.0)  # the fleets now catch few old fish, whereas the surveys see as many as before
    composition = data.fishery.composition * rare
    domed = replace(data, fishery=replace(data.fishery, composition=composition))
    assert "Selectivity falls" in Asap().fit(domed).details().warnings[0]
    assert not Asap().fit(data).details().warnings


def test_a_trend_in_one_populations_spawning_survey_hardly_moves_the_pooled_stock():
    keys = ["years=20", "operating_model.populations=2", "operating_model.surveys.spawning_grounds=true"]
    seen = simulate_observations(keys, {Data.FISHERY, Data.SURVEYS})
    trend = np.exp(0.1 * np.outer(np.arange(20), seen.surveys.of_spawners))
    rising = replace(seen, surveys=replace(seen.surveys, index=seen.surveys.index * trend))
    found = Asap().fit(rising)
    assert found.ssb == pytest.approx(Asap().fit(seen).ssb, rel=0.03)
    assert any("1% of their weight" in note for note in found.details().notes)


def test_only_recent_years_are_fitted_on_request(data):
    assert Asap(UnitStock(years=8)).fit(data).numbers.shape == (8, 1, AGE.size)


def test_data_without_ages_are_refused(data):
    with pytest.raises(InputError, match="age compositions"):
        Asap().fit(replace(data, fishery=replace(data.fishery, composition=0 * data.fishery.composition)))
