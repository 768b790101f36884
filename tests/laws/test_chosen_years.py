"""Chosen years, a stock's own limits and its assumed recruits mean the same in advice, in the loop and when joined."""

from dataclasses import replace

import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from mse.runner.plan import Request, make_plan
from tests.laws.law import law
from tests.laws.procedures import STAND_INS, Watching
from tests.laws.real import NO_NOISE, Fitted, Tables, running, saved, some_of, tables
from tests.laws.running import lived, overrides, simulated
from tests.laws.test_advice import check_first_tac
from tests.laws.test_joined import joining

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
PERFECT = {"assessment": "perfect"}
BACK = st.sampled_from([(3, 0), (5, 1), (2, 2)])  # years before the last
OWN = some_of({"biology_years": BACK, "selectivity_years": BACK, "blim": st.just(1.1), "bpa": st.just(1.7)}, 4)
ALL = {"biology_years": (3, 0), "selectivity_years": (5, 1), "blim": 1.1, "bpa": 1.7}
RULE = {"hcr": "ices", "management.tac_unit": "weight"}
KEYS = st.fixed_dictionaries(
    {
        "hcr.below_blim": st.sampled_from(["proportional", "quarter", "at_least_quarter", "zero", "reach_blim"]),
        "management.lag": st.integers(0, 2),
        "management.tac_covers": st.sampled_from(["landings", "catch"]),
        "management.projection.recruitment": st.sampled_from(["mean", "geometric_mean"]),
    }
)


def reference_keys(stock, own):
    """Years are counted back from the stock's last, and limits are multiples of its last SSB."""
    estimate = saved(stock).estimate
    last, ssb = int(estimate.years[-1]), float(estimate.ssb[-1, 0])
    return {
        f"reference.{key}": tuple(last - back for back in value) if "years" in key else value * ssb
        for key, value in own.items()
    }


def having(stock, own):
    return replace(stock, reference=(*stock.reference, *reference_keys(stock, own).items()))


@law(5)
@given(tables(), OWN, KEYS, st.sampled_from([PERFECT, {"assessment": "shortcut", "assessment.cv": 0}]))
@example(Tables(discards=True, last_catch=False), ALL, {"management.projection.discard_years": 1}, PERFECT)
def test_advice_is_the_first_tac(stock, own, keys, assessment):
    check_first_tac(having(stock, own), RULE | keys, assessment, 1e-8)


def test_advice_on_a_fit_is_the_first_tac():
    keys = RULE | reference_keys(Fitted(), ALL) | {"management.projection.recruitment": "resampled"}
    check_first_tac(Fitted(), keys, {"assessment": "own"}, 1e-6)


@law(4)
@given(tables(last_catch=True), tables(last_catch=True), st.sampled_from([2020, 2016]), OWN, OWN, KEYS, STAND_INS)
@example(Tables(discards=True), Tables(1, first_age=2), 2016, ALL, {"biology_years": (5, 1)}, {}, PERFECT)
@example(Tables(), Tables(1), 2020, {"selectivity_years": (2, 2)}, {}, {"management.lag": 2}, PERFECT)
def test_joined_with_no_mixing_each_stock_keeps_its_own(one, other, last_year, first, second, keys, assessment):
    stocks = having(one, first), having(replace(other, last_year=last_year), second)
    keys = RULE | keys | NO_NOISE | assessment | {"years": 7}
    joined = simulated(keys | joining(*stocks))["areas"]
    for name, stock in zip("ab", stocks, strict=True):
        alone = simulated(keys | running(stock))
        assume(alone["events"].is_empty())
        assert_allclose(joined.filter(area=name)["tac"], alone["areas"]["tac"], 1e-5, 1e-6)


@pytest.mark.parametrize(("stock", "assessment"), [(Tables(), "perfect"), (Fitted(), "own")])
def test_the_chosen_years_slide_along_with_the_data(stock, assessment):
    keys = running(stock) | reference_keys(stock, ALL) | {"assessment": assessment, "years": 5}
    keys |= {"operating_model.change.weight": {"factor": 0.5, "start": 1, "end": 4, "known": True}}
    rule = Watching()
    lived(make_plan(Request("run", overrides(keys), components={"hcr": rule})).runs[0])
    assert len(rule.seen) == 4
    for forecast in rule.seen:
        assert_allclose(forecast.conditions.weight, forecast.estimate.biology.weight[-4:].mean(axis=0))
        fishing = forecast.estimate.fishing_mortality[-6:-1].mean(axis=0)
        assert_allclose(forecast.conditions.pattern, fishing / fishing.max())
