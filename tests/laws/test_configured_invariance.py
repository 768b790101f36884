"""Reordering, renaming, changing units, splitting a fleet, or writing one number as a list changes nothing else."""

import dataclasses
import types
import typing

import numpy as np
import polars as pl
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from polars.testing import assert_frame_equal

from mse.core import Data, Streams
from mse.storage.archive import digest
from operating_models.age_structured import AgeStructured
from tests.laws.configured import SEEDS, by_year, config, stocks
from tests.laws.law import law
from tests.laws.running import frames_of, lived, planned, simulated

RULES = st.sampled_from(["fmsy", "forty_ten", "ices", "target_mortality", "weak_stock"])
TRUTHS = st.sampled_from(["perfect", "shortcut"])
NAMES = "population", "area"


def assert_same(one, other, rtol=1e-6, **factors):
    """The tables agree whatever the order of their rows, once the first's columns are multiplied by `factors`."""
    assert one["events"].height == other["events"].height
    for table in "populations", "areas", "catch_origin":
        index = ["year", *(name for name in NAMES if name in one[table])]
        scaled = one[table].with_columns(pl.col(name) * by for name, by in factors.items() if name in one[table])
        assert_frame_equal(scaled.sort(index), other[table].sort(index), rel_tol=rtol, abs_tol=1e-7)


def reordered(keys, rng):
    """The same stock with its populations, areas and gears in another order, each under its own name."""
    populations, areas, gears = keys["populations"], keys["areas"], keys["gears"]
    p, g = rng.permutation(populations), rng.permutation(len(gears))
    r = p if populations == areas else rng.permutation(areas)  # a population's home has its place in the list
    fleet = (r[:, None] * len(gears) + g).ravel()
    new = {"populations": [f"p{i}" for i in p], "areas": [f"a{i}" for i in r], "gears": [gears[i] for i in g]}
    for key, value in keys.items():
        if key in new or not isinstance(value, list) or key.endswith("series"):
            continue
        if "mixing" in key or key == "recruitment.area_shares":
            new[key] = np.array(value)[..., p, :][..., r]
        elif key == "straying" and np.ndim(value) == 2:
            new[key] = np.array(value)[p][:, p]
        elif "selectivity" in key or "reported_share" in key:
            new[key] = np.array(value)[fleet]
        else:
            new[key] = np.array(value)[r if key == "natural_mortality" and keys["mortality_by"] == "area" else p]
    if "movement" in keys:
        new["movement"] = {year: np.array(one)[:, :, p][:, :, :, r][..., r] for year, one in keys["movement"].items()}
    return keys | new


@law(4)
@given(stocks(populations=st.integers(2, 3)), SEEDS, RULES, TRUTHS)
def test_the_order_of_populations_areas_and_gears_changes_nothing(keys, seed, rule, assessment):
    """Draws belong to places in the lists, so there is no noise. A range shift does depend on the order of areas."""
    keys = keys | {"change.mixing.shift": 0} if "change.mixing.shift" in keys else keys
    loop = {"hcr": rule, "assessment": assessment}
    loop |= {"assessment__cv": 0, "assessment__bias": 0.2} if assessment == "shortcut" else {}
    one, other = (simulated(config(reordered(keys, np.random.default_rng([seed, i])), **loop)) for i in range(2))
    assert_same(one, other, rtol=1e-4)


def bundled(name, assessment, years=3, **keys):
    """A bundled stock with all its noise, for a few years after its first TAC."""
    loop = {"operating_model": name, "assessment": assessment, "years": 21 + years}
    return loop | {"hcr": "spr"} | {key.replace("__", "."): value for key, value in keys.items()}


BUNDLED = st.sampled_from(["life_history", "whitefish", "walleye"])


@law(2)
@given(BUNDLED, st.sampled_from(["perfect", "shortcut", "separate"]), SEEDS)
@example("whitefish", "origin", 1)
def test_names_change_nothing(name, assessment, seed):
    keys = bundled(name, assessment, 1, seed=seed)
    names = ["z", "y", "x", "w"][: 1 if name == "life_history" else 4]
    renamed = {"populations": names, "areas": [own.upper() for own in names], "gears": ["trawl"]}
    one, other = simulated(keys), simulated(keys | {f"operating_model.{key}": own for key, own in renamed.items()})
    for table in "populations", "areas", "catch_origin":
        assert_frame_equal(one[table].select(pl.exclude(NAMES)), other[table].select(pl.exclude(NAMES)))


@law(3)
@given(stocks(by_growth=False), RULES, TRUTHS, st.sampled_from(["numbers", "weight"]), st.sampled_from([1e-3, 1e3]))
def test_units_only_rescale_the_results(keys, rule, assessment, unit, per_fish):
    keys, per_kg, eggs = keys | {"recruitment.sd": 0.4}, 2.2, 500
    other = {"recruitment.r0": per_fish * np.array(keys["recruitment.r0"]), "eggs_per_kg": eggs}
    other["weight_kg"] = per_kg * np.array(keys["weight_kg"])
    loop = {"hcr": rule, "assessment": assessment, "management__tac_unit": unit, "management__implementation_cv": 0.1}
    factors = dict.fromkeys(("tac", "advised"), per_fish * (per_kg if unit == "weight" else 1))
    factors |= {"recruitment": per_fish, "abundance": per_fish}
    factors |= dict.fromkeys(("yield", "total_catch"), per_fish * per_kg)
    factors["ssb"] = per_fish * per_kg * eggs
    one, other = (simulated(config(own, **loop)) for own in (keys, keys | other))
    for frames in one, other:  # the catch is the yield or the numbers, and both are compared
        frames["areas"] = frames["areas"].drop("catch")
    assert_same(one, other, rtol=1e-4, catch=per_fish, **factors)


@law(1)
@given(st.sampled_from(["standard", "pooled"]))
def test_the_unit_of_numbers_only_rescales_a_real_assessment(assessment):
    keys = bundled("whitefish", assessment, 1)
    one, other = (simulated(keys | {"operating_model.recruitment.r0": r0}) for r0 in (1e6, 1e8))
    assert_allclose(100 * by_year(one, "areas", "tac"), by_year(other, "areas", "tac"), rtol=5e-3)


@law(3)
@given(stocks(gears=1), RULES, TRUTHS, st.sampled_from([None, [3, 1]]))
def test_splitting_a_fleet_in_two_changes_nothing(keys, rule, assessment, shares):
    """Its lists are by area, so they serve both halves."""
    keys, loop = keys | {"recruitment.sd": 0.4}, {"hcr": rule, "assessment": assessment}
    loop["management__implementation_cv"] = 0.1
    halves = config(keys | {"gears": ["one", "other"]}, **loop)
    halves |= {"management.fleet_shares": shares * keys["areas"]} if shares else {}
    assert_same(simulated(config(keys, **loop)), simulated(halves), rtol=1e-4)


# A value for each key that takes one number or a list, and the shape of the list. The stock has three populations, in
# three areas, with two gears and five ages. The keys of one group can be given together.
P, FLEETS, AGES = (3,), (6,), (5,)
_FACTORS = {"recruitment": P, "natural_mortality": P, "weight": P, "survey_catchability": P}
_FACTORS |= {"catchability": FLEETS, "reported_share": P}
_GROWTH = {"asymptotic_length": 80, "rate": 0.3, "weight_factor": 1e-5, "weight_exponent": 3, "t0": -0.3}
_SURVEYS = {"spawning_cv": 0.3, "spawning_sample_size": 40, "spawning_interval": 2, "catchability": 1e-3}
_SURVEYS |= {"timing": 0.3, "cv": 0.3, "sample_size": 60, "interval": 2, "plus_group": 4}
_TAGGING = {"releases": 500, "reporting": 0.6, "final_reporting": 0.3, "reward_releases": 50}
GROUPS = {
    "growth": {
        **{f"growth.{key}": (value, P) for key, value in _GROWTH.items()},
        **{f"logistic_maturity.age_{at}": (age, P) for at, age in ((50, 2), (95, 3))},
        **{f"logistic_selectivity.age_{at}": (age, FLEETS) for at, age in ((50, 2), (95, 4))},
        **{f"recruitment.{key}": (value, P) for key, value in (("r0", 1e6), ("steepness", 0.7))},
        **{f"surveys.{key}": (value, P) for key, value in _SURVEYS.items()},
        **{f"tagging.{key}": (value, P) for key, value in _TAGGING.items()},
        "initial.depletion": (0.6, P),
        "natural_mortality": (0.3, (3, 5)),
        "stay_rates": (0.7, (3, 5)),
        "change.mixing.to": (0.5, P),
        "change.selectivity.to": (1, (6, 5)),
        "change.maturity.to": (0.9, (3, 5)),
    },
    "tables": {
        **{f"change.{key}.factor": (0.9, shape) for key, shape in _FACTORS.items()},
        **{f"sampling.{key}": (value, FLEETS) for key, value in (("catch_cv", 0.2), ("effort_cv", 0.2))},
        **{f"recruitment.{key}": (value, P) for key, value in (("sd", 0.4), ("correlation", 0.3))},
        "sampling.sample_size": (80, P),
        "surveys.selectivity": (0.5, (3, 5)),
        "marking.capture_probability": (0.05, AGES),
        "weight_kg": (2, (3, 5)),
        "maturity": (0.6, AGES),
        "selectivity": (1, (6, 5)),
        "natural_mortality": (0.3, AGES),
        "stay_rates": (0.7, P),
        "catchability": (1e-3, FLEETS),
        "cpue_power": (0.8, P),
        "straying": (0.05, P),
    },
    "published": {
        **{f"recruitment.{at}alpha": (3, P) for at in ("", "ricker.")},
        **{f"recruitment.{at}beta": (1e-6, P) for at in ("", "ricker.")},
        "growth.maturity_length": (40, P),
        "growth.maturity_slope": (0.2, P),
        "fishing.mean": (0.2, P),
        "mixing": (0.7, P),
    },
}
OTHER_MEANING = {  # a list is then of names, of pairs, or a matrix that has a diagonal
    *("populations", "areas", "recruitment.population_correlation"),
    *("sampling.ageing_error", "sampling.misclassification", "sampling.stay_variance"),
}


def numbers_or_lists(settings, prefix=""):
    def kinds(hint):
        if typing.get_origin(hint) in (typing.Union, types.UnionType):
            return set().union(*map(kinds, typing.get_args(hint)))
        return {typing.get_origin(hint) or hint}

    hints = typing.get_type_hints(settings)
    for field in dataclasses.fields(settings):
        own = kinds(hints[field.name])
        if tuple in own and own & {int, float}:
            yield prefix + field.name
        for part in filter(dataclasses.is_dataclass, own):
            yield from numbers_or_lists(part, f"{prefix}{field.name}.")


def test_the_groups_have_every_key_that_takes_a_number_or_a_list():
    assert set(numbers_or_lists(AgeStructured)) == OTHER_MEANING.union(*GROUPS.values())


@law(2)
@given(st.sampled_from(sorted(GROUPS)), st.sets(st.sampled_from(sorted(set().union(*GROUPS.values())))))
@example("growth", set())
@example("tables", set())
@example("published", {"recruitment.ricker.alpha", "recruitment.ricker.beta"})
def test_one_number_is_a_list_of_it_in_the_stock_and_in_all_its_data(group, kept):
    """An assessment sees only the data, so where they are identical, every fit is. The `kept` keys stay numbers."""
    given_here = GROUPS[group]
    numbers = {key: value for key, (value, _) in given_here.items()}
    lists = {key: value if key in kept else np.full(shape, value) for key, (value, shape) in given_here.items()}
    base = {"populations": 3, "gears": ["net", "line"], "last_age": 5, "surveys.spawning_grounds": True}
    if group == "published":
        base |= {"recruitment.r0": None, "recruitment.curve": "beverton_holt", "logistic_maturity": None}
    else:
        base["recruitment.steepness"] = 0.7
    runs = [planned(config(base | own, assessment="shortcut", hcr="forty_ten")) for own in (numbers, lists)]
    seen = []
    for run in runs:
        simulation = run.experiment.operating_model.start(Streams(1, 1), 4, frozenset(Data))
        for _ in range(4):
            simulation.advance_at(np.full(6, 0.1))
            simulation.sample()
        seen.append(digest(simulation.observations(None)))
    assert seen[0] == seen[1]
    assert_same(*(frames_of(lived(run)) for run in runs))


SSB = 3e9  # eggs, which the whitefish populations are near
DECISIONS = [  # a rule, and its keys that take a number or a list of four
    ("ices", {"hcr.f": 0.4, "management.floor": 1e4, "management.cap": 2e5}),
    ("hockey_stick", {"hcr.f": 0.4}),
    ("weak_stock", {"hcr.limit": 0.5}),
    ("constant_f", {"hcr.f": 0.4}),
    ("constant_catch", {"hcr.catch": 5e4}),
]
LEVELS = [
    ("ices", {"hcr.trigger": 5 * SSB, "hcr.blim": SSB / 2}),
    ("hockey_stick", {"hcr.relative_to": 10 * SSB}),
    ("weak_stock", {"hcr.relative_to": 10 * SSB}),
    ("spr", {"management.lift_limits_below": 2 * SSB}),
]


@law(2)
@given(st.tuples(st.sampled_from(DECISIONS + LEVELS), st.sampled_from(["shortcut", "separate", "origin", "pooled"])))
@example((LEVELS[1], "pooled"))
def test_one_number_is_a_list_of_it_in_a_decision(case):
    (rule, numbers), assessment = case
    keys = bundled("whitefish", assessment, 1, hcr=rule, management__max_change=0.9)
    lists = {key: [value] * 4 for key, value in numbers.items()}
    assert_same(simulated(keys | numbers), simulated(keys | lists))
