"""Mixing and natal homing are cases of movement, and a split stock that is fished evenly is the whole."""

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mse.core import Data, Streams
from tests.laws.configured import SEEDS, by_year, config, movement_file, stock, stocks
from tests.laws.law import law
from tests.laws.procedures import CHANGES, STAND_INS, in_amounts, procedures, reads_data
from tests.laws.real import Fitted, Tables, running, some_of, tables
from tests.laws.running import frames_of, lived, planned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STATUS = "ssb", "recruitment", "depletion", "dynamic_depletion", "ssb_over_ssbmsy", "f_over_fmsy"
PLAIN = {"hcr": "fmsy", "management.tac_unit": "weight"}


def assert_same_data(one, other, rtol):
    for kind, names in (("fishery", ("catch", "effort", "composition")), ("surveys", ("index", "composition"))):
        for name in names if getattr(one, kind) else ():
            assert_allclose(*(getattr(getattr(data, kind), name) for data in (one, other)), rtol, err_msg=name)


@law(3)
@given(stocks(mixing=st.sampled_from(["mixing_at_age", "seasonal_mixing"]), areas=st.integers(2, 3), changes=()))
@example(stock(1, mixing="seasonal_mixing", first_age=0, spawning_time=0.4, gears=2))
def test_a_table_with_identical_rows_is_mixing(keys):
    """Natal homing is the case in which all go home. None stray, since strays would keep their place."""
    keys = keys | {"straying": 0, "recruitment.sd": 0.4, "initial.mortality": 0.45}
    ages, is_seasonal = keys["last_age"] - keys["first_age"] + 1, "seasonal_mixing" in keys
    given = np.array(keys["seasonal_mixing" if is_seasonal else "mixing_at_age"])
    if is_seasonal:  # (season, age, population, area) of the season after
        later = np.roll(given, -1, axis=0)[:, None].repeat(ages, axis=1)
    else:
        later = given.take(np.arange(ages) + 1, axis=0, mode="clip")[None]
    moving = {key: value for key, value in keys.items() if "mixing" not in key}
    moving |= {"movement": {0: later[:, :, :, None].repeat(keys["areas"], axis=3)}, "seasons": len(later)}
    runs = [planned(config(own)) for own in (keys, moving | {"recruitment.area_shares": given[0]})]
    one, other = (frames_of(lived(run)) for run in runs)
    for table, columns in (("populations", STATUS[:-1]), ("areas", ("tac", "yield", "f"))):
        for column in columns:
            assert_allclose(one[table][column], other[table][column], 1e-4, err_msg=column)
    seen = []
    for run in runs:
        simulation = run.experiment.operating_model.start(Streams(1, 1), 4, frozenset(Data))
        for _ in range(4):
            simulation.advance_at(np.linspace(0.1, 0.4, keys["areas"] * len(keys["gears"])))
            simulation.sample()
        seen.append((simulation.observations(None), simulation.outcomes()))
    (data, outcomes), (moved_data, moved) = seen
    assert_same_data(data, moved_data, 1e-9)
    assert (data.tags.recoveries == moved_data.tags.recoveries).all()
    assert_allclose(outcomes.area_columns["ssb"], moved.area_columns["ssb"], 1e-9)
    assert_allclose(outcomes.season_columns["biomass"], moved.season_columns["biomass"], 1e-9)


def splitting(seed, first_age):
    """Keys that split a stock into two or three areas, in which its fish move or mix."""
    rng = np.random.default_rng(seed)
    areas, seasons = int(rng.integers(2, 4)), int(rng.integers(1, 4))
    keys = {"areas": list("abc")[:areas], "seasons": seasons}
    if seed % 3:
        keys["movement"] = movement_file({0: rng.dirichlet(np.ones(areas), (seasons, 4, 1, areas))}, first_age)
        keys["recruitment.area_shares"] = rng.uniform(0.1, 1, areas)
    else:
        keys["mixing"] = {"by_age": rng.dirichlet(np.ones(areas), (3, 1))}
    if seed % 2:
        keys["change.mixing.shift"] = 0.3
    return {f"operating_model.{key}": value for key, value in keys.items()}


def assert_split_is_whole(keys, more, rtol):
    whole, split = (lived(planned(own)) for own in (keys, keys | more))
    one, other = frames_of(whole), frames_of(split)
    assert one["events"].height == other["events"].height
    for table in "history", "populations":
        for column in STATUS:
            assert_allclose(other[table][column], one[table][column], rtol, err_msg=column)
    for table, column in ("areas", "tac"), ("areas", "advised"), ("areas", "yield"), ("area_history", "yield"):
        assert_allclose(by_year(other, table, column).sum(axis=1), one[table][column], rtol, err_msg=column)
    assert_allclose(*np.broadcast_arrays(by_year(other, "areas", "f"), by_year(one, "areas", "f")), rtol)
    assert_same_data(*(each.simulation.observations(None) for each in (whole, split)), rtol)
    by_area = split.simulation.outcomes().area_columns["ssb"]
    assert_allclose(by_area.sum(axis=1), one["populations"]["ssb"], rtol)


@law(6)
@given(tables(), procedures(), STAND_INS, some_of(CHANGES, 2), SEEDS)
@example(Tables(first_age=0, fleets=("trawl", "gillnet"), unmanaged=True, discards=True), PLAIN, {}, {}, 1)
@example(Tables(), PLAIN | {"management.banking": 0.1}, {}, {}, 6)
def test_a_split_stock_that_is_fished_evenly_is_the_whole(stock, procedure, assessment, changes, seed):
    """With all its noise, since it has the same draws."""
    assessment = {"assessment": "none"} if reads_data(procedure) else assessment or {"assessment": "shortcut"}
    keys = in_amounts(procedure | changes | assessment, stock) | running(stock) | {"years": 6}
    assert_split_is_whole(keys, splitting(seed, stock.first_age), 1e-5)


@law(1)
@given(st.sampled_from(["standard", "asap", "sam"]), SEEDS)
def test_a_split_stock_keeps_its_own_assessment(assessment, seed):
    stock = Fitted(assessment, peels=2)
    assert_split_is_whole(running(stock) | PLAIN | {"years": 4}, splitting(seed, 1), 1e-3)
