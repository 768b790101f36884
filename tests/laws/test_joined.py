"""Joined with no mixing, each stock is what it is alone."""

from dataclasses import replace

import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tests.laws.law import law
from tests.laws.procedures import CHANGES, ON_ESTIMATES, STAND_INS, in_amounts, procedures, reads_data
from tests.laws.real import NO_NOISE, Fitted, Tables, fits, running, saved, some_of, tables
from tests.laws.running import frames_of, lived, planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PLAIN = {"hcr": "fmsy", "management.tac_unit": "weight"}
PERFECT = {"assessment": "perfect"}
SHORTCUT = {"assessment": "shortcut", "assessment.cv": 0, "assessment.bias": 0.3}
DYNAMIC = PLAIN | {"hcr": "hockey_stick", "hcr.relative_to": "dynamic_ssb0", "hcr.points": [[0.05, 0], [1.5, 1]]}
AS_ICES = {"management.projection": {"recruitment": "resampled", "cohort_weights_from": 3}}
UNTOLD = {
    "operating_model.mortality_multiplier": 1.3,
    "operating_model.recruitment.steepness": 0.6,
    "operating_model.sampling.assumed_mortality_factor": 0.7,
}
STATUS = "ssb", "depletion", "dynamic_depletion", "ssb_over_ssbmsy", "f_over_fmsy"
YEARS = 7


@st.composite
def pairs(draw):
    """Where only one of two stocks lacks its last catch, its TAC comes a year late, and the run says so."""
    first = draw(tables())
    return first, draw(tables(last_catch=first.last_catch, last_year=draw(st.sampled_from([2020, 2016]))))


def joining(*stocks):
    return running(*stocks) | {"operating_model.align": "last_year", "operating_model.names": ["a", "b"]}


@law(40)
@given(pairs(), procedures(), STAND_INS, some_of(CHANGES, 3))
@example((Tables(reference_years=(5, 0)), Tables(1)), PLAIN, PERFECT, {})
@example((Tables(f_ages=(1, 3)), Tables(1)), PLAIN | {"hcr": "constant_f"}, PERFECT, {})
@example((Tables(reference=(("reference.spr", 0.3),)), Tables(1, own_curve=True)), PLAIN, PERFECT, {})
@example((Tables(years=18), Tables(1)), DYNAMIC, PERFECT, {})
@example((Tables(discards=True), Tables(1, first_age=2, ages=7)), PLAIN | AS_ICES, PERFECT, {})
@example((Tables(years=18, spawning_time=0.3), Tables(1, spawning_time=0.3)), DYNAMIC, SHORTCUT, UNTOLD)
@example((Tables(years=18), Tables(1, first_age=2)), PLAIN | {"hcr": "index_target"}, PERFECT, {})
@example((Tables(), Tables(1, first_age=2)), PLAIN | {"management.max_change": 0.01}, PERFECT, {})
@example((Tables(), Tables(1, first_age=2)), PLAIN, PERFECT, {"operating_model.change.selectivity.shift": 1})
def test_joined_with_no_mixing_each_stock_is_what_it_is_alone(stocks, procedure, assessment, changes):
    if procedure["management.tac_unit"] == "numbers":
        stocks = stocks[0], replace(stocks[1], fish=stocks[0].fish)
    if "management.rebuilding" in procedure:  # which remembers only the years that both stocks have
        stocks = stocks[0], replace(stocks[1], years=stocks[0].years)
    keys = procedure | changes | NO_NOISE | ({"assessment": "none"} if reads_data(procedure) else assessment)
    joined = simulated(in_amounts(keys, *stocks) | joining(*stocks) | {"years": YEARS})
    for name, stock in zip("ab", stocks, strict=True):
        alone = simulated(in_amounts(keys, stock) | running(stock) | {"years": YEARS})
        assume(alone["events"].is_empty())
        for column in ("tac", "yield", "f"):
            assert_allclose(joined["areas"].filter(area=name)[column], alone["areas"][column], 1e-5, err_msg=column)
        for column in STATUS:
            ours = joined["populations"].filter(population=name)[column]
            assert_allclose(ours, alone["populations"][column], 1e-5, err_msg=column)


@law(5)
@given(fits(populations=1), fits(populations=1), procedures(ON_ESTIMATES, in_the_loop=False), st.booleans())
@example(Fitted("sam", draws=25), Fitted(draws=5), PLAIN | AS_ICES, False)
@example(Fitted(f_ages=(3, 5)), Fitted("asap", peels=6), PLAIN | {"reference.curve": "ricker"}, True)
@example(Fitted("asap", 2, peels=6), Fitted(), PLAIN | {"hcr": "forty_ten", "hcr.relative_to": "dynamic_ssb0"}, True)
def test_joined_with_no_mixing_each_agency_sets_the_first_tac_that_it_would_alone(one, other, keys, by_peels):
    """Later data are random, and joined stocks have other draws."""
    stocks = one, replace(other, last_catch=one.last_catch)
    assume(all(saved(stock).converged and saved(stock).plausible for stock in stocks))
    keys = keys | {"assessment": "own", "years": 3, "management.interval": 5, "operating_model.uncertainty": False}
    if by_peels:
        assume(all(peel.convergence.converged for stock in stocks for peel in saved(stock).peels))
        keys["management.mohns_rho"] = "estimated"
    run = planned(in_amounts(keys, *stocks) | joining(*stocks))
    joined = frames_of(lived(run))["areas"].filter(year=run.experiment.first_tac)
    for name, stock in zip("ab", stocks, strict=True):
        alone = simulated(in_amounts(keys, stock) | running(stock))["areas"].filter(year=run.experiment.first_tac)
        assert_allclose(joined.filter(area=name)["tac"], alone["tac"], 1e-5)


@law(10)
@given(tables(fleets=("trawl",), unmanaged=False), st.integers(0, 2), STAND_INS | st.just({"assessment": "origin"}))
@example(Tables(), 1, PERFECT)
@example(Tables(), 1, {"assessment": "origin"})
def test_areas_that_hold_the_same_fish_have_the_same_tac_from_the_first(stock, lag, assessment):
    """One stock has twice the weights of the other, and half of each is in each area."""
    stocks = stock, replace(stock, weight=2.0)
    keys = {"hcr": "constant_f", "management.lag": lag, "management.tac_unit": "weight", "years": 3}
    keys |= {"operating_model.stay_rates": 0.5}
    run = planned(joining(*stocks) | NO_NOISE | keys | assessment | {"management.interval": 5})
    replicate = lived(run)
    assume(not replicate.events)
    first = frames_of(replicate)["areas"].filter(year=run.experiment.first_tac)
    is_fitted = assessment["assessment"] == "origin"
    assert_allclose(*first["tac"], rtol=0.2 if is_fitted else 1e-8)
