from dataclasses import replace

import numpy as np
import pytest

from hcr import Management
from hcr.banking import Suspension
from mse.core import Advice, CatchUnit
from mse.core.findings import Findings
from tests.hcr import stocks

HELD = stocks.conditions(spawning_time=0.0)
WORLD = stocks.world(HELD)
FORECAST = stocks.forecast(HELD, stocks.curve(HELD), np.array([0.3]))  # in equilibrium
SSB = (FORECAST.numbers * HELD.fecundity).sum()
TENTHS = {"banking": 0.1, "borrowing": 0.1}


def quotas(management, tacs, low_years=()):
    """The quota under each TAC. None keeps the last, as between assessments."""
    last, found = management.set_tac(Advice(catch=100.0), WORLD, None, None), []
    for year, amount in enumerate(tacs):
        seen = replace(FORECAST, numbers=FORECAST.numbers / 2) if year in low_years else FORECAST
        tac = last if amount is None else management.set_tac(Advice(catch=amount), WORLD, seen, last)
        last = management.carry_over(tac, last, WORLD)
        found.append(last.by_fleet.item())
    return found


@pytest.mark.parametrize(("alternation", "sign"), [("bank_first", -1), ("borrow_first", 1)])
@pytest.mark.parametrize("low_years", [(), (2, 3), (0, 5)])
def test_the_catch_is_the_tac_plus_what_is_moved_less_what_was_moved_before(alternation, sign, low_years):
    tacs = np.array([100.0, 140, 90, 120, 200, 150, 80])
    moved = sign * 0.1 * tacs * (-1.0) ** np.arange(7)
    moved[list(low_years)] = 0
    management = Management(**TENTHS, alternation=alternation, suspension=Suspension(below=0.9 * SSB))
    assert quotas(management, tacs, low_years) == pytest.approx(tacs + np.diff(moved, prepend=0))


def test_a_kept_tac_goes_on_alternating_and_keeps_its_suspension():
    management = Management(**TENTHS, alternation="bank_first", suspension=Suspension(below=0.9 * SSB))
    found = quotas(management, [100, None, None, 100, None, 100], low_years=[3])
    assert found == pytest.approx([90, 120, 80, 110, 100, 110])


def test_the_limits_start_from_the_tac_and_not_the_quota_and_are_lifted_at_a_low_ssb():
    limits = {"max_change": 0.25, "max_decrease": 0.2, "lift_limits_below": 0.9 * SSB}
    management = Management(**TENTHS, **limits, alternation="bank_first")
    tacs, moved = np.array([125, 100, 30]), np.array([-12.5, 10, -3])
    assert quotas(management, [500, 10, 30], low_years=[2]) == pytest.approx(tacs + np.diff(moved, prepend=0))


@pytest.mark.parametrize(
    ("keys", "f", "expected"),
    [
        ({"below": 1.01 * SSB}, 0.1, True),
        ({"below": 0.99 * SSB, "f_above": 0.0, "next_below": 9 * SSB}, 0.5, False),
        ({"below": 2 * SSB, "f_above": 0.39}, 0.4, True),
        ({"below": 2 * SSB, "f_above": 0.39}, 0.38, False),
        ({"below": 2 * SSB, "f_above": 0.39, "next_below": SSB}, 0.301, True),  # above the F that holds SSB steady
        ({"below": 2 * SSB, "f_above": 0.39, "next_below": SSB}, 0.299, False),
    ],
)
def test_a_suspension_needs_a_low_ssb_and_one_of_any_further_conditions(keys, f, expected):
    tac = HELD.catch(FORECAST.numbers, np.array([f]), CatchUnit.WEIGHT)
    assert Suspension(**keys).holds(FORECAST, tac, CatchUnit.WEIGHT).tolist() == [expected]


def test_keys_without_anything_to_move_are_reported():
    with Findings().collecting() as found:
        Management(alternation="bank_first", suspension=Suspension(f_above=0.3)).check(WORLD)
    assert [each.key for each in found] == ["alternation", "suspension", "suspension.f_above"]
