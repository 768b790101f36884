"""Changes through time, against what each must do to a stock without noise."""

import numpy as np
import polars as pl
import pytest

from mse.core import CatchUnit, InputError, Streams
from tests.operating_models.age_structured.stocks import QUIET, catch_at_age, lived, model_of
from tests.runs import small_run

EXACT = *QUIET, "sampling={catch_cv:0,effort_cv:0}", "surveys.cv=0", "fishing.mean=0.4"
UNFISHED = *QUIET, "initial.mortality=null"
NEEDS = {"fishery", "surveys"}


def changed(change, years=8, keys=EXACT, **options):
    return lived(model_of(*keys, f"change={change}"), years, needs=NEEDS, **options)


@pytest.fixture(scope="module")
def unchanged():
    return lived(model_of(*EXACT), 8, needs=NEEDS)


@pytest.mark.parametrize(
    ("course", "factors"),
    [
        ("factor:2", [2, 2, 2, 2, 2, 2]),
        ("factor:2,start:3", [1, 1, 2, 2, 2, 2]),
        ("factor:2.5,start:2,end:5", [1, 1, 1.5, 2, 2.5, 2.5]),
        ("series:[3,0.5]", [3, 0.5, 0.5, 0.5, 0.5, 0.5]),
        ("series:[3,0.5],start:4", [1, 1, 1, 3, 0.5, 0.5]),
    ],
)
def test_steps_ramps_and_series(course, factors):
    simulation = changed(f"{{natural_mortality:{{{course}}}}}", 6)
    assert simulation.truth(None).biology.natural_mortality[:, 0, 0] == pytest.approx(0.25 * np.array(factors))
    assert (simulation.observations(None).biology.natural_mortality == 0.25).all()


def test_years_may_be_counted_from_the_end_of_the_warm_up():
    model = model_of(*EXACT, "warm_up_years=3", root=["sensitivity=rising_mortality"])
    assert lived(model, 5).truth(None).biology.natural_mortality[:, 0, 0] == pytest.approx([0.25] * 4 + [0.2625])


@pytest.mark.parametrize("year", [1, 4])
def test_the_recruits_that_enter_in_a_year_are_multiplied(unchanged, year):
    truth = changed(f"{{recruitment:{{series:[[0.5,1,1,0],1],start:{year}}}}}").truth(None)
    expected = np.ones((year + 2, 4))
    expected[year - 1] = 0.5, 1, 1, 0
    assert (truth.recruitment / unchanged.truth(None).recruitment)[: year + 2] == pytest.approx(expected)


def test_a_higher_m_settles_where_the_closed_form_says_and_leaves_the_yardstick():
    simulation = changed("{natural_mortality:{factor:[1.5,1,1,1]}}", 300, UNFISHED, f=0.0)
    higher, usual = (lived(model_of(*UNFISHED, f"natural_mortality={m}"), 1, 0.0).outcomes() for m in (0.375, 0.25))
    outcomes = simulation.outcomes()
    assert simulation.truth(1).ssb[0] == pytest.approx([higher.unfished_ssb[0], *usual.unfished_ssb[1:]])
    assert outcomes.unfished_ssb == pytest.approx(usual.unfished_ssb)
    assert outcomes.population_columns["dynamic_depletion"] == pytest.approx(np.ones((300, 4)))


def test_weights_change_in_the_stock_and_the_catch_and_the_assessment_sees_them(unchanged):
    simulation, factor = changed("{weight:{factor:[0.5,1,1,1]}}", 1), np.array([0.5, 1, 1, 1])
    truth, seen = simulation.truth(None), simulation.observations(None).biology
    assert truth.ssb[0] == pytest.approx(unchanged.truth(None).ssb[0] * factor)
    assert simulation.outcomes().landings[0] == pytest.approx(unchanged.outcomes().landings[0] * factor[:, None])
    assert seen.weight == pytest.approx(truth.biology.weight)
    landed = (catch_at_age(truth).sum(axis=2) * seen.catch_weight).sum(axis=2)
    assert landed == pytest.approx(simulation.outcomes().landings.sum(axis=1))
    hidden = changed("{weight:{factor:0.5,known:false}}", 8).observations(None).biology
    assert (hidden.weight == unchanged.observations(None).biology.weight).all()


def test_maturity_mixing_and_selectivity_move_to_their_targets(unchanged):
    ramp = "start:1,end:3"
    simulation = changed(f"{{maturity:{{to:1,{ramp}}},mixing:{{to:0.1,{ramp}}},selectivity:{{to:1,{ramp}}}}}", 3)
    truth, old = simulation.truth(None), unchanged.truth(3)
    assert truth.biology.mixing[:, 0, 0] == pytest.approx([0.7, 0.4, 0.1])
    assert truth.biology.fecundity[2] == pytest.approx(0.5 * 19733 * 1000 * old.biology.weight[0])
    assert truth.fishing_mortality[1] == pytest.approx(0.4 * (old.selectivity + 1) / 2)
    assert simulation.observations(None).biology.mixing[:, 0, 0] == pytest.approx(0.7)
    assert simulation.outcomes().catch == pytest.approx(catch_at_age(truth).sum(axis=3).swapaxes(1, 2))


def test_a_shift_moves_curves_along_the_ages_and_fish_along_the_areas(unchanged):
    truth = changed("{selectivity:{shift:-1},mixing:{shift:0.5}}", 1).truth(None)
    assert truth.selectivity[:, :-1] == pytest.approx(unchanged.truth(1).selectivity[:, 1:])
    assert truth.biology.mixing[0, 0] == pytest.approx([0.35, 0.4, 0.1, 0.15])


def test_catchabilities_change_only_the_data(unchanged):
    simulation = changed("{catchability:{factor:[2,1,1,1]},survey_catchability:{factor:3}}")
    ours, theirs = simulation.observations(None), unchanged.observations(None)
    assert (simulation.truth(None).numbers == unchanged.truth(None).numbers).all()
    assert ours.fishery.effort == pytest.approx(theirs.fishery.effort / [2, 1, 1, 1])
    assert ours.surveys.index == pytest.approx(3 * theirs.surveys.index)
    assert simulation.truth(None).sampling.catchability * ours.fishery.effort == pytest.approx(0.4)


def test_unreported_catch_comes_on_top_of_the_tac():
    simulation = model_of(*EXACT, "change.reported_share.factor=0.8").start(Streams(1, 1), 1, frozenset(NEEDS))
    simulation.advance(np.full(4, 8000.0), CatchUnit.NUMBERS)
    simulation.sample()
    assert simulation.outcomes().catch[0].sum(axis=0) == pytest.approx(10_000)
    assert simulation.observations(None).fishery.catch == pytest.approx(8000)


def test_creep_raises_f_under_effort_control_until_the_assessment_has_seen_it(tmp_path):
    keys = "management={control:effort,implementation_cv:0}", "hcr=constant_f", "hcr.f=0.3", "replicates=1", "years=36"
    results = small_run(tmp_path, *keys, "operating_model.change.catchability={factor:1.5,start:30}")
    f = results.table("areas").filter(pl.col("area") == "1")["f"].to_numpy()
    assert f[[28, 29, 30, 31, 35]] == pytest.approx(
        [0.3, 0.45, 0.45, 0.3 * (1 + 1 + 1) / (1 + 1 + 1.5) * 1.5, 0.3], rel=0.02
    )


def test_hyperstable_cpue_follows_a_power_of_the_fishable_biomass():
    simulation = lived(model_of(*EXACT, "initial.mortality=null", "cpue_power=0.5"), 10, needs=NEEDS)
    truth, effort = simulation.truth(None), simulation.observations(None).fishery.effort[:, 0]
    fishable = truth.numbers[:, 0] @ (truth.selectivity[0] * truth.biology.weight[0, 0])
    per_effort = truth.f[:, 0] * fishable / effort
    assert fishable[-1] < 0.6 * fishable[0]
    assert per_effort / per_effort[0] == pytest.approx(np.sqrt(fishable / fishable[0]))


def test_random_variation_has_its_stated_spread_and_memory():
    change = "{weight:{sd:0.2,correlation:0.6},mixing:{sd:0.5},catchability:{sd:0.3},selectivity:{sd:0.1}}"
    truth = lived(model_of(*EXACT, f"change={change}"), 1500).truth(None)
    weight, stay = truth.biology.weight[:, :, 0], truth.biology.mixing.diagonal(axis1=1, axis2=2)
    logs = np.log(weight / model_of().world().biology.weight[0, 0, 0])
    assert (np.exp(logs).mean(), logs.std()) == pytest.approx((1, 0.2), abs=0.015)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(0.6, abs=0.04)
    assert np.log(stay / (1 - stay)).std() == pytest.approx(0.5, abs=0.02)
    assert np.log(truth.sampling.catchability).std() == pytest.approx(0.3, abs=0.015)
    between_ages = np.log(truth.fishing_mortality[..., 2] / truth.fishing_mortality[..., 3])
    assert between_ages.std() == pytest.approx(0.1 * np.sqrt(2), abs=0.01)


def test_a_change_leaves_the_other_draws_and_a_longer_run_only_adds_years():
    keys = "recruitment.curve=mean", "fishing.mean=0.4"
    short, long, none = (changed(f"{{weight:{{sd:{sd}}}}}", years, keys) for sd, years in ((0.2, 5), (0.2, 9), (0, 9)))
    assert (long.truth(None).ssb[:5] == short.truth(None).ssb).all()
    assert long.truth(None).recruitment == pytest.approx(none.truth(None).recruitment)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("weight.start=5", r"change\.weight\.start: has no effect without factor"),
        ("weight={factor:2,series:[2]}", "replaces factor"),
        ("weight={factor:2,start:5,end:4}", r"change\.weight\.end: is before start"),
        ("weight.factor=[1,2]", r"change\.weight\.factor: has 2 values for 4 populations"),
        ("weight.correlation=0.5", "has no effect without sd"),
        ("natural_mortality.factor=0", "greater than or equal to 0.001"),
        ("mixing.factor=2", "no such key"),
        ("selectivity.to=0", "no age to catch"),
        ("maturity.to=[1,1]", r"change\.maturity\.to: has 2 values for 10 ages"),
    ],
)
@pytest.mark.usefixtures("unused_keys_raise")
def test_a_change_that_cannot_act_is_refused(change, message):
    with pytest.raises(InputError, match=message):
        model_of(f"change.{change}")


def test_each_key_sweeps_and_a_late_start_is_told(tmp_path):
    keys = "operating_model.change.recruitment.factor=0.5", "operating_model.change.recruitment.start=2,40"
    with pytest.warns(UserWarning, match="starts in year 40, after the run has ended"):
        results = small_run(tmp_path, *keys, "replicates=1", "years=25", multirun=True)
    early, never = results.table("populations").filter(pl.col("year") == 2).partition_by("run")
    assert early["recruitment"].to_numpy() == pytest.approx(0.5 * never["recruitment"].to_numpy())
