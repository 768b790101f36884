from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from hcr import Management
from mse.core import Advice, CatchUnit, InputError, Streams, fishery
from tests.hcr import stocks

# Two gears in the first area, one in the second, and none in the third.
HELD = stocks.conditions([[0.7, 0.2, 0.1], [0.1, 0.6, 0.3]], fleet_area=[0, 0, 1])
WORLD = stocks.world(HELD)
_RANDOM = np.random.default_rng(1)
PAST = stocks.history(HELD, stocks.curve(HELD), _RANDOM.uniform(0.1, 0.5, (15, 3)), _RANDOM.lognormal(0, 0.5, (15, 2)))


def tac(catch, last=None, **settings):
    return Management(**settings).set_tac(Advice(catch=np.array(catch, dtype=float)), WORLD, None, last)


@pytest.mark.parametrize("lag", [0, 1, 4])
def test_the_projection_uses_last_years_mortality_and_then_recent_means(lag):
    recruits, numbers = PAST.recruitment[-10:].mean(axis=0), PAST.numbers[-1]
    for total in [PAST.total_mortality[-1]] + lag * [PAST.total_mortality[-3:].mean(axis=0)]:
        numbers = fishery.grow_older(numbers * fishery.survival(HELD.mixing, total), recruits)
    assert_allclose(Management().project(PAST, 16 + lag).numbers, numbers)


def test_a_projection_goes_only_forward_and_may_start_from_one_year():
    short = stocks.history(HELD, stocks.curve(HELD), np.zeros((1, 3)))
    assert_allclose(Management().project(short, 5).numbers, short.numbers[0])
    with pytest.raises(ValueError, match="cannot project"):
        Management().project(PAST, 15)


@pytest.mark.parametrize("unit", [CatchUnit.NUMBERS, CatchUnit.WEIGHT])
def test_the_tac_at_an_f_is_baranovs_catch(unit):
    management, f = Management(tac_unit=unit), np.array([0.3, 0.6, 0.9])
    forecast = management.project(PAST, 17)
    found = management.set_tac(Advice(f=f), WORLD, forecast, None)
    assert_allclose(found.by_fleet, HELD.catch(forecast.numbers, f, unit))
    assert_allclose(found.by_area, HELD.layout.incidence @ found.by_fleet)


def test_limits_hold_the_tac_and_are_recorded():
    last = tac([100, 100, 100])
    assert_array_equal(last.by_area, [100, 100, 0])
    held = tac([300, 10, 5], last, max_change=0.2)
    assert_allclose([held.by_area, held.advised, held.limited], [[120, 80, 0], [300, 10, 0], [1, 1, 0]])
    assert not tac([110, 90, 0], last, max_change=0.2).limited.any()
    assert_allclose(tac([300, 0, 0], last, max_change=0.2, max_decrease=1).by_area, [120, 0, 0])
    assert_allclose(tac([300, 0, 0], last, max_decrease=0.5).by_area, [300, 50, 0])
    assert_allclose(tac([1, 1, 1], last, max_change=0.2, floor=(130, 0, 9), cap=(200, 50, 9)).by_area, [130, 50, 0])


def test_the_warm_up_has_no_limits():
    assert Management(cap=1).set_tac(Advice(catch=5.0), WORLD, None, None, limits=False).by_area[0] == 5


def test_a_closed_fishery_reopens_freely_and_with_its_old_shares():
    management = Management(max_change=0.1, max_decrease=1)
    forecast = management.project(PAST, 17)
    before = management.set_tac(Advice(f=0.3), WORLD, forecast, None)
    for advice in Advice(f=0.0), Advice(catch=0.0):
        closed = management.set_tac(advice, WORLD, forecast, before)
        assert not closed.by_fleet.any()
        assert_allclose(management.set_tac(Advice(catch=before.by_area), WORLD, None, closed).by_fleet, before.by_fleet)


def test_shares_are_given_by_gear_or_by_fleet():
    assert_allclose(tac([8, 5, 0], fleet_shares=(0.75, 0.25)).by_fleet, [6, 2, 5])
    assert_allclose(tac([8, 5, 0], fleet_shares=(0, 3, 1)).by_fleet, [0, 8, 5])


@pytest.mark.parametrize(
    "advice",
    [
        Advice(),
        Advice(f=0.1, catch=1.0),
        Advice(f=np.nan),
        Advice(f=-0.1),
        Advice(catch=np.inf),
        Advice(catch=np.array([1, -1, 1])),
        Advice(catch=np.ones(2)),
        0.3,
    ],
)
def test_unusable_advice_raises(advice):
    with pytest.raises(ValueError, match=r"advised|must return"):
        Management().set_tac(advice, WORLD, Management().project(PAST, 17), None)


def test_an_f_needs_a_forecast_with_finite_numbers():
    broken = replace(Management().project(PAST, 17), numbers=np.full((2, 10), np.nan))
    for forecast in None, broken:
        with pytest.raises(ValueError, match="catch"):
            Management().set_tac(Advice(f=0.2), WORLD, forecast, None)


def test_implementation_has_the_stated_bias_and_cv_and_one_error_an_area():
    management, limit, streams = Management(implementation_cv=0.3, implementation_bias=0.2), tac(10), Streams(1, 1)
    ratios = np.array([management.implement(limit, streams, year) / limit.by_fleet for year in range(5000)])
    assert_allclose(ratios.mean(axis=0), 1.2, rtol=0.015)
    assert_allclose(ratios.std(axis=0) / 1.2, 0.3, rtol=0.05)
    assert_allclose(ratios[:, 0], ratios[:, 1])
    assert abs(np.corrcoef(ratios[:, 0], ratios[:, 2])[0, 1]) < 0.05
    other = tac([3, 70, 0])
    assert_allclose(management.implement(other, Streams(1, 1), 42) / other.by_fleet, ratios[42])


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        ({"floor": (1, 2)}, "floor"),
        ({"cap": (1, 2, 3, 4)}, "cap"),
        ({"floor": 5, "cap": (9, 4, 9)}, "floor"),
        ({"fleet_shares": (1,)}, "fleet_shares"),
        ({"fleet_shares": (0, 1)}, "fleet_shares"),
    ],
)
def test_settings_that_do_not_suit_the_world_are_refused(settings, key):
    with pytest.raises(InputError) as refusal:
        Management(**settings).check(WORLD)
    assert refusal.value.key == key
