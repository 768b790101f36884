"""Biology by population and age, straying, recruits of age 0, and a stock from life-history values."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

from mse.core import CatchUnit, InputError
from operating_models.age_structured.change import Changes
from operating_models.age_structured.change_keys import (
    Factor,
    MaturityChange,
    MixingChange,
    MortalityChange,
    RecruitmentChange,
    SelectivityChange,
    WeightChange,
)
from operating_models.age_structured.life_history import Recruitment
from operating_models.age_structured.start import Start
from tests.operating_models.age_structured.stocks import QUIET, lived, model_of
from tests.operating_models.age_structured.test_properties import YEARS, nested, random_model, run
from tests.runs import small_run

SEEDS = range(25)


def varied_model(seed, sd=0.6):
    """Everything differs by population and age. Half have recruits of age 0, and most have strays."""
    model, catches, unit = random_model(seed)
    rng, layout = np.random.default_rng([seed, 1]), model.world().layout
    populations, areas, ages = len(layout.populations), len(layout.areas), len(layout.ages)
    first, maturity = seed % 4 // 2, np.sort(rng.uniform(0.3, 1, (populations, ages)))
    maturity[:, 0] *= first
    model = replace(
        model,
        first_age=first,
        last_age=first + ages - 1,
        recruitment=Recruitment(r0=nested(10 ** rng.uniform(4, 6, populations)), steepness=0.7, sd=sd),
        natural_mortality=nested(rng.uniform(0.05, 1, (populations, ages))),
        mortality_by="population",
        seasonal_mixing=None,
        mixing_at_age=nested(rng.dirichlet(np.ones(areas), (ages, populations))),
        weight_kg=nested(np.sort(rng.uniform(0.2, 5, (populations, ages)))),
        maturity=nested(maturity),
        straying=nested(rng.dirichlet(np.ones(populations), populations)) if populations > 1 and seed % 3 else 0.0,
    )
    return model, catches, unit


@pytest.mark.parametrize("seed", SEEDS)
def test_fish_are_conserved_and_the_catch_is_the_tac_whatever_changes(seed):
    model, catches, unit = varied_model(seed)
    change = Changes(
        natural_mortality=MortalityChange(factor=2, start=2, end=9, sd=0.2),
        weight=WeightChange(sd=0.2),
        maturity=MaturityChange(shift=-1, start=4),
        mixing=MixingChange(shift=0.4, end=6),
        recruitment=RecruitmentChange(factor=0.3, start=3, sd=0.2),
        selectivity=SelectivityChange(shift=-1, end=5, sd=0.2),
        catchability=Factor(factor=2, end=8),
        survey_catchability=Factor(sd=0.3),
    )
    simulation = run(replace(model, change=change), catches, unit)
    truth, outcomes, data = simulation.truth(None), simulation.outcomes(), simulation.observations(None)
    samples = data.fishery.catch, data.fishery.origin, data.surveys.index, data.tags.recoveries, data.marks.marks
    for values in (truth.numbers, truth.ssb, outcomes.landings, *outcomes.population_columns.values(), *samples):
        assert not (np.isinf(values) | (values < 0)).any()
    natural, fishing = truth.biology.full_mortality, (truth.layout.incidence @ truth.fishing_mortality)[:, None]
    dying = truth.numbers[:, :, None] * truth.biology.full_mixing * -np.expm1(-natural - fishing)
    assert outcomes.catch == pytest.approx((dying * fishing / (natural + fishing)).sum(axis=3), rel=1e-9)
    survivors = (truth.abundance - dying.sum(axis=(2, 3))).sum(axis=1)
    assert (truth.abundance - truth.recruitment).sum(axis=1)[1:] == pytest.approx(survivors[:-1], rel=1e-9)
    taken = (1000 * outcomes.landings if unit is CatchUnit.WEIGHT else outcomes.catch).sum(axis=1)
    wanted = catches @ truth.layout.incidence.T
    assert taken[~outcomes.capped] == pytest.approx(wanted[~outcomes.capped], rel=1e-8)
    assert (data.tags.recoveries.sum(axis=(1, 2)) <= data.tags.releases.sum(axis=1)).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_the_unfished_equilibrium_holds(seed):
    model, catches, unit = varied_model(seed, sd=0)
    simulation = run(replace(model, initial=Start()), 0 * catches, unit)
    truth, outcomes = simulation.truth(None), simulation.outcomes()
    assert truth.numbers == pytest.approx(np.tile(truth.numbers[0], (YEARS, 1, 1)), rel=1e-9)
    assert outcomes.population_columns["dynamic_depletion"] == pytest.approx(1, rel=1e-9)
    assert model.straying or truth.ssb[0] == pytest.approx(outcomes.unfished_ssb)


@pytest.mark.parametrize("seed", [seed for seed in SEEDS if seed % 4 < 2])
def test_recruits_of_age_0_come_from_the_ssb_that_the_year_leaves(seed):
    truth = run(*varied_model(seed, sd=0)).truth(None)
    assert truth.recruitment == pytest.approx(truth.stock_recruit.recruits(truth.ssb), rel=1e-9)


def test_populations_with_their_own_biology_equal_runs_of_each_alone():
    own = [("0.2", "50", "0.2"), ("0.3", "70", "0.15")]
    keys = "natural_mortality", "growth.asymptotic_length", "growth.rate"
    both = "natural_mortality=[[0.2],[0.3]]", "growth.asymptotic_length=[50,70]", "growth.rate=[0.2,0.15]"
    common = *QUIET, "initial.mortality=null", "fishing.mean=0.3"
    mixed = lived(model_of(*common, "populations=2", "mortality_by=population", *both), 15)
    for place, values in enumerate(own):
        alone = lived(model_of(*common, "populations=1", *map("=".join, zip(keys, values, strict=True))), 15)
        assert mixed.truth(None).ssb[:, place] == pytest.approx(alone.truth(None).ssb[:, 0])
        assert mixed.outcomes().landings[:, place].sum(axis=1) == pytest.approx(alone.outcomes().landings.ravel())
        for name, column in alone.outcomes().population_columns.items():
            assert mixed.outcomes().population_columns[name][:, place] == pytest.approx(column[:, 0], rel=1e-5)


def test_only_the_ages_that_move_are_caught_elsewhere():
    model = model_of(*QUIET, "populations=2", "stay_rates=[[1,1,0.6],[1]]", "sampling.sample_size=100000")
    origin = lived(model, 1, 0.5, needs={"origin"}).observations(None).fishery.origin[0]
    assert (origin[1, 0] > 0).tolist() == [False] * 2 + [True] * 8
    assert not origin[0, 1].any()


def test_strays_are_a_share_of_the_mature_survivors_and_take_their_tags_along():
    keys = *QUIET, "populations=2", "stay_rates=1", "maturity=0.5", "tagging={releases:[50000,0],reporting:1}"
    simulation = lived(model_of(*keys, "straying=[0.2,0]"), 2, 0.5, needs={"tags"})
    truth, tags = simulation.truth(None), simulation.observations(None).tags
    survivors = (truth.numbers[0] * np.exp(-truth.total_mortality[0]))[:, 0]
    assert truth.numbers[1, :, 1] == pytest.approx([0.9 * survivors[0], survivors[1] + 0.1 * survivors[0]])
    assert tags.recoveries[0, 0, 1] == 0
    assert tags.recoveries[0, 1, 1] / tags.recoveries[0, 1].sum() == pytest.approx(0.1, abs=0.015)


@pytest.mark.parametrize("correlation", [0.7, -0.3, 1])
def test_recruitment_is_correlated_among_populations(correlation):
    model = model_of("recruitment.curve=mean", f"recruitment.population_correlation={correlation}", "fishing.mean=0.1")
    logs = np.log(lived(model, 1500).truth(None).recruitment)
    assert np.corrcoef(logs.T)[np.triu_indices(4, 1)] == pytest.approx(correlation, abs=0.08)
    assert logs.std() == pytest.approx(0.8734, abs=0.05)


def test_a_life_history_stock_has_the_values_that_it_was_given():
    simulation = lived(model_of("recruitment.sd=0", species="life_history"), 30)
    truth, ssb0, ages = simulation.truth(None), simulation.outcomes().unfished_ssb, np.arange(1, 13)
    weight = 1e-5 * (100 * (1 - np.exp(-0.2 * (ages + 0.3)))) ** 3
    alive = np.exp(-0.25 * (ages - 1)) / np.where(ages == 12, 1 - np.exp(-0.25), 1)
    assert ssb0 == pytest.approx(1e7 * alive @ (weight / (1 + 19 ** ((3.5 - ages) / 2))))
    assert truth.stock_recruit.recruits(np.outer([1, 0.2], ssb0)).ravel() == pytest.approx([1e7, 0.75e7])
    assert truth.selectivity[0, [2, 4]] == pytest.approx([0.5, 0.95], rel=1e-4)
    assert truth.ssb == pytest.approx(0.4 * ssb0[0])


@pytest.mark.parametrize(("stock", "depletion"), [("life_history", 0.25), ("whitefish", [0.3, 0.35, 0.4, 0.45])])
def test_the_warm_up_holds_a_stated_depletion(tmp_path, stock, depletion):
    keys = f"initial.depletion={depletion}".replace(" ", ""), "recruitment.sd=0", "recruitment.r0=1e6"
    lines = f"operating_model={stock}", "hcr=fmsy", "replicates=1", *(f"operating_model.{key}" for key in keys)
    warmed_up = small_run(tmp_path, *lines).table("populations").filter(pl.col("year") == 20)
    assert warmed_up["depletion"].to_numpy() == pytest.approx(depletion)


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("recruitment.steepness=null", "needs a value beside r0"),
        ("recruitment={alpha:1,beta:1}", "r0: replaces alpha and beta"),
        ("logistic_selectivity.age_95=2", "must be above age_50"),
        ("logistic_selectivity={age_50:14,age_95:15}", "initial.depletion: is lower than even an F of 3 leaves"),
        ("straying=0.1", "one population"),
        ("growth.t0=20", "growth.t0: leaves a population with no spawning output"),
        ("recruitment.population_correlation=0.5", "one population"),
    ],
)
@pytest.mark.usefixtures("unused_keys_raise")
def test_life_histories_that_cannot_be_are_refused(key, message):
    with pytest.raises(InputError, match=message):
        model_of(key, species="life_history")


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("populations=2 mixing=[[1,0],[0,1]] stay_rates=0.5", "stay_rates: has no effect, since mixing replaces it"),
        ("populations=1 stay_rates=0.5", "there is one area"),
        ("selectivity=1 gamma_selectivity.eta=5", "selectivity replaces it"),
        ("weight_kg=1 maturity=1 growth.rate=0.3", "both given by age"),
        ("recruitment.sd=0 recruitment.correlation=0.3", "recruitment.sd is 0"),
        ("tagging.releases=10", "neither the assessment nor the rule reads tags"),
    ],
)
def test_a_key_of_the_users_that_cannot_act_is_refused_if_strict(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        small_run(tmp_path, *(f"operating_model.{key}" for key in keys.split()), strict=True)
