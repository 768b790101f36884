"""A procedure cannot respond to what it was not told, and any estimate explains the catch that was seen."""

from dataclasses import replace
from statistics import NormalDist

import numpy as np
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mse.runner.plan import Request, make_plan
from tests.laws.law import law
from tests.laws.procedures import CHANGES, STAND_INS, Watching, in_amounts, procedures, reads_data
from tests.laws.real import NO_NOISE, Tables, running, some_of, tables
from tests.laws.running import lived, overrides, planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
SMALL = {"operating_model": "life_history", "operating_model.last_age": 8, "operating_model.warm_up_years": 12}
MIXED = SMALL | {"operating_model.populations": 2, "operating_model.stay_rates": [0.9, 0.6]}
SHORTCUT = {"assessment": "shortcut"}
UNTOLD = {
    "operating_model.change.natural_mortality": st.just({"factor": 1.4}),
    "operating_model.change.weight": st.just({"factor": 0.7, "known": False}),
    "operating_model.change.maturity": st.just({"shift": 1, "known": False}),
    "operating_model.change.mixing": st.just({"shift": 0.3}),
    "operating_model.change.reported_share": st.just({"factor": 0.7}),
}
OF_FITS = {"operating_model.mortality_multiplier": st.just(1.3), "operating_model.recruitment.steepness": st.just(0.6)}


@st.composite
def worlds(draw):
    """A stock's keys, or its tables, and what its managers are not told of."""
    stock = draw(st.sampled_from([SMALL, MIXED, MIXED | {"operating_model.gears": ["net", "line"]}]) | tables())
    return stock, draw(some_of(UNTOLD | OF_FITS if isinstance(stock, Tables) else UNTOLD, 3))


def keys_of(stock):
    if isinstance(stock, Tables):
        return running(stock) | {"years": 5, "operating_model.sampling.catch_cv": 0}
    return stock | {"years": 17, "operating_model.sampling.catch_cv": 0}


def watched(keys):
    run = make_plan(Request("run", overrides(keys), components={"hcr": Watching()})).runs[0]
    return lived(run), run.experiment.settings.hcr.seen


@law(25)
@given(worlds())
@example((SMALL, {"operating_model.change.natural_mortality": {"factor": 1.4}}))
@example((Tables(), {"operating_model.recruitment.steepness": 0.6}))
def test_the_shortcut_shows_the_rule_the_biology_that_an_assessment_would(world):
    stock, untold = world
    (_, plain), (_, changed) = (watched(keys_of(stock) | SHORTCUT | more) for more in ({}, untold))
    assert len(plain) == len(changed) > 2
    for one, other in zip(plain, changed, strict=True):
        for name in ("natural_mortality", "mixing", "weight", "fecundity", "catch_weight"):
            assert_allclose(getattr(other.conditions, name), getattr(one.conditions, name), 1e-12, err_msg=name)
        for name in ("alpha", "beta"):
            assert_allclose(*(getattr(each.estimate.stock_recruit, name) for each in (one, other)), 1e-12)


@law(8)
@given(worlds(), st.sampled_from([0.7, 1.3]))
@example((Tables(forecast_biology=True), {}), 1.3)
def test_a_wrong_m_is_told_for_every_year_and_leaves_the_true_m_alone(world, factor):
    keys = keys_of(world[0]) | world[1] | SHORTCUT
    wrong = {"operating_model.sampling.assumed_mortality_factor": factor}
    (plain, before), (misled, after) = watched(keys), watched(keys | wrong)
    data, truth = (
        [getattr(each.simulation, name)(None).biology.mortality for each in (plain, misled)]
        for name in ("observations", "truth")
    )
    assert_allclose(data[1], factor * data[0], 1e-12)
    assert_allclose(*truth, 0)
    for one, other in zip(before, after, strict=True):
        assert_allclose(other.estimate.biology.mortality, factor * one.estimate.biology.mortality, 1e-12)
        assert_allclose(other.conditions.mortality, factor * one.conditions.mortality, 1e-12)


def test_each_of_the_joined_stocks_is_told_the_wrong_m_once():
    keys = running(Tables(), Tables(1)) | SHORTCUT | {"years": 2}
    plain, misled = (
        lived(planned(keys | {"operating_model.sampling.assumed_mortality_factor": factor})).simulation
        for factor in (1, 1.3)
    )

    def shown(simulation):
        data = simulation.observations(None)
        return simulation.told(None), data, *(own.observations for own in data.by_area)

    for one, other in zip(shown(plain), shown(misled), strict=True):
        assert_allclose(other.biology.mortality, 1.3 * one.biology.mortality, 1e-12)


def landed_by(estimate, in_weight):
    """Baranov's catch (year, fleet), in tonnes or in numbers."""
    biology, area = estimate.biology, estimate.layout.fleet_area
    total = biology.natural_mortality + estimate.layout.incidence @ estimate.fishing_mortality
    present = np.einsum("ypa,ypr->yra", estimate.numbers, biology.mixing)
    killed = present[:, area] * estimate.fishing_mortality / total[:, area] * (1 - np.exp(-total[:, area]))
    kept = 1 if estimate.sampling.discard_share is None else 1 - estimate.sampling.discard_share
    return (killed * np.where(in_weight[:, None], biology.catch_weight, kept)).sum(axis=2)


@law(25)
@given(worlds(), st.sampled_from([-0.15, 0.0, 0.5]), st.sampled_from([0.0, 0.1]))
@example((SMALL, {}), 0.5, 0.0)
@example((Tables(), {"operating_model.change.reported_share": {"factor": 0.7}}), 0.0, 0.0)
def test_the_shortcut_explains_the_catch_that_was_seen(world, bias, cv):
    stock, untold = world
    replicate, seen = watched(keys_of(stock) | untold | SHORTCUT | {"assessment.bias": bias, "assessment.cv": cv})
    data = replicate.simulation.observations(None)
    for estimate in (forecast.estimate for forecast in seen):
        rows = np.searchsorted(data.years, estimate.years)
        known = slice(None if getattr(stock, "last_catch", True) else -1)
        simulated_or_real = np.isfinite(data.fishery.catch[rows[known]])
        assume(estimate.f.max() < 2.99)
        ours = landed_by(estimate, data.fishery.in_weight)[known]
        assert_allclose(ours[simulated_or_real], data.fishery.catch[rows[known]][simulated_or_real], 1e-7)


@law(8)
@given(tables(last_catch=False), st.sampled_from([0.5, 1.5]))
@example(Tables(last_catch=False), 1.5)
def test_the_shortcut_does_not_know_a_catch_that_is_not_yet_reported(stock, overrun):
    if stock.first_age == 0:  # a catch before spawning truly lowers the same year's recruits, which a survey sees
        stock = replace(stock, spawning_time=0.0)
    keys = keys_of(stock) | SHORTCUT | {"management.lag": 1}
    (_, plain), (_, changed) = (watched(keys | {"management.implementation_bias": bias}) for bias in (0, overrun - 1))
    assert_allclose(changed[1].numbers, plain[1].numbers, 1e-12)  # the TAC of year 2, before year 1's catch is known
    assert not np.allclose(changed[2].numbers, plain[2].numbers, 1e-3)


@law(25)
@given(tables(), procedures(), STAND_INS, some_of(CHANGES, 3), st.integers(1, 3))
def test_no_tac_answers_a_change_before_the_data_can_show_it(stock, procedure, assessment, changes, start):
    later = {key: course | {"start": start, "end": start} for key, course in changes.items() if ".change." in key}
    keys = in_amounts(procedure, stock) | running(stock) | {"years": 5}
    keys |= {"assessment": "none"} if reads_data(procedure) else assessment
    experiment = planned(keys).experiment
    before = slice(experiment.first_tac - 1, start + experiment.lag)
    plain, changed = (simulated(keys | more)["areas"]["tac"][before] for more in ({}, later))
    assert_allclose(changed, plain, 1e-12)


@law(10)
@given(st.just(SMALL) | st.just(MIXED) | tables(), st.sampled_from(["shortcut", "perfect"]))
@example(SMALL, "shortcut")
def test_there_is_no_adjustment_for_a_retrospective_pattern_that_does_not_exist(stock, assessment):
    keys = keys_of(stock) | {"assessment": assessment, "hcr": "constant_f", "hcr.f": 0.15}
    adjusting = keys | {"management.mohns_rho": "estimated"}
    assert_allclose(simulated(adjusting)["areas"]["tac"], simulated(keys)["areas"]["tac"], 1e-12)
    assert any("management.mohns_rho" in warning for warning in planned(adjusting).findings.warnings)


@law(20)
@given(tables(), procedures(), st.sampled_from([0.2, 0.4]))
@example(Tables(), {"hcr": "constant_catch", "management.tac_unit": "weight"}, 0.4)
@example(Tables(), {"hcr": "constant_catch", "management.tac_unit": "weight", "management.max_change": 0.02}, 0.4)
def test_the_buffer_is_the_same_share_of_the_advice_in_every_year(stock, procedure, p_star):
    """The fleets take next to nothing, so that the stock and its indices are the same with and without the buffer."""
    keys = {key: value for key, value in procedure.items() if key not in ("management.p_star", "management.control")}
    keys |= {"management.implementation_bias": -1 + 1e-12, "management.projection.use_tacs": False, "years": 7}
    if len(stock.fleets) > 1:  # their balance over several years weighs each by its F, which a cap makes uneven
        keys["management.projection.mortality_years"] = 1
    keys = (
        in_amounts(keys, stock) | running(stock) | NO_NOISE | {"assessment": "none" if reads_data(keys) else "perfect"}
    )
    plain, buffered = (simulated(keys | more) for more in ({}, {"management.p_star": p_star}))
    assume(plain["events"].is_empty())
    years = slice(planned(keys).experiment.first_tac - 1, None)
    share = np.exp(0.5 * NormalDist().inv_cdf(p_star))
    assert_allclose(buffered["areas"]["advised"][years], share * plain["areas"]["advised"][years], 1e-6)
