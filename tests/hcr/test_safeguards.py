"""Steps, the year of status, rebuilding plans, the highest F and the tolerance for Mohn's rho."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcr import ConstantF, HockeyStick, Ices, Management, WeakStock
from hcr.rebuilding import Rebuilding
from mse.core import Advice, InputError
from mse.core.estimate import Series
from mse.core.forecast import Tac
from mse.core.reference import Reference
from mse.loop.decision import Procedure
from tests.hcr import stocks
from tests.laws.running import planned, simulated

ONE, TWO = stocks.conditions(), stocks.conditions([[1.0, 0.0], [0.0, 1.0]])
SMALL = {"operating_model": "life_history", "operating_model.last_age": 8, "operating_model.warm_up_years": 12}
PERFECT = SMALL | {"assessment": "perfect", "hcr": "constant_f"}


def after(ssb, held=ONE):
    """A forecast whose estimate states this history of SSB (year, population)."""
    forecast = stocks.forecast(held, stocks.curve(held), [0.3] * len(held.mixing), years=len(ssb))
    stated = Series(held.layout.populations, np.array(ssb, dtype=float).reshape(len(ssb), -1))
    return replace(forecast, estimate=replace(forecast.estimate, series={"ssb": stated}))


def baranov(forecast, f):
    """Tonnes (area,), where each population stays in its own area."""
    held = forecast.conditions
    fishing = np.reshape(f, (-1, 1)) * held.pattern
    return (forecast.numbers * held.catch_weight * fishing / (fishing + 0.2) * -np.expm1(-fishing - 0.2)).sum(axis=1)


def tac_at(f, forecast, last=None, **keys):
    last = None if last is None else Tac(last, last, last, last < 0)
    return Management(**keys).set_tac(Advice(f=f), stocks.world(forecast.conditions), forecast, last)


def test_rules_can_read_the_last_assessed_ssb():
    forecast, keys = after([90, 25]), {"status_year": "last_assessed"}
    assert_allclose(Ices(0.4, 100, **keys).advise(forecast).f, 0.1)
    assert_allclose(Ices(0.4, 100, 30, **keys).advise(forecast).f, 0)
    assert_allclose(HockeyStick(0.4, relative_to=100, **keys).advise(forecast).f, 0.2)
    assert_allclose(WeakStock(1 - np.exp(-0.6), relative_to=100, **keys).advise(forecast).f, 0.2)
    assert_allclose(Ices(0.4, 100).advise(forecast).f, 0.4)  # the forecast's own SSB is far higher


@pytest.mark.parametrize(("ssb", "f"), [(0, 0), (25, 0.1), (49.999999, 0.2), (50, 0.6), (75, 0.8), (200, 1)])
def test_a_repeated_status_is_a_step_whose_second_value_holds_at_it(ssb, f):
    rule = HockeyStick(1, None, ((0, 0), (0.5, 0.2), (0.5, 0.6), (1, 1)), 100, status_year="last_assessed")
    assert_allclose(rule.advise(after([ssb])).f, f, atol=1e-7)


@pytest.mark.parametrize(
    ("ssb", "f"),
    [
        ([120, 70, 50], 0.4),
        ([120, 70, 49], 0.05),
        ([120, 49, 70, 99], 0.05),
        ([49, 70, 100], 0.4),
        ([49, 100, 70, 55], 0.4),
        ([49, 100, 40, 90], 0.05),
    ],
)
def test_the_low_f_holds_from_one_level_until_the_other(ssb, f):
    forecast, plan = after(ssb), Rebuilding(f=0.05, relative_to=100)
    assert_allclose(tac_at(0.4, forecast, rebuilding=plan).by_area, baranov(forecast, f))
    assert_allclose(tac_at(0.01, forecast, rebuilding=plan).by_area, baranov(forecast, 0.01))


def test_rebuilding_spares_the_areas_of_other_populations_and_follows_the_limits_on_change():
    forecast, plan = after([[40, 60], [80, 80]], TWO), Rebuilding(f=0.05, relative_to=100)
    last = baranov(forecast, 0.4)
    tac = tac_at(0.4, forecast, last, rebuilding=plan, max_change=0.2)
    assert_allclose(tac.advised, baranov(forecast, [0.05, 0.4]))
    assert_allclose(tac.by_area, last * [0.8, 1])


def test_the_loop_remembers_as_a_manager_with_a_notebook_would():
    keys = PERFECT | {"years": 70, "hcr.f": 0.9, "management.lag": 0, "assessment.window": None}
    unfished = simulated(keys | {"hcr.f": 0})["populations"]["ssb"].mean()
    plan = {"f": 0, "below": 0.3, "until": 0.6, "relative_to": unfished}
    tables = simulated(keys | {"management.rebuilding": plan})
    status, closed = tables["populations"]["ssb"].to_numpy() / unfished, [False]
    for level in status[:-1]:
        closed.append(level < (0.6 if closed[-1] else 0.3))
    assert (tables["areas"]["tac"] == 0).to_list()[12:] == closed[12:]
    between = (status[11:-1] > 0.3) & (status[11:-1] < 0.6)
    assert set(np.array(closed[12:])[between]) == {False, True}


def test_the_highest_f_overrides_the_limit_on_change_and_the_floor_and_is_recorded():
    forecast = after([[1, 1]], TWO)
    last = baranov(forecast, [3.0, 0.2])
    for limit in ({"max_change": 0.1}, {"floor": tuple(last)}):
        tac = tac_at(0.2, forecast, last, max_f=0.5, **limit)
        assert_allclose(tac.by_area, baranov(forecast, [0.5, 0.2]))
        assert tac.limited.tolist() == [True, False]
    assert_allclose(tac_at(0.9, forecast, max_f=(0.5, 0.7)).by_area, baranov(forecast, [0.5, 0.7]))


@pytest.mark.parametrize(
    ("tolerance", "rho", "divisors"),
    [
        (None, [0.1, -0.1], [1.1, 0.9]),
        ((-0.15, 0.2), [0.2, 0.25], [1, 1.25]),
        ((-0.15, 0.2), [-0.1, -0.2], [1, 0.8]),
        ((-1, 0), [0.1, -0.5], [1.1, 1]),
        ((-1, 0), [np.nan, 0.5], [1, 1.5]),
    ],
)
def test_only_a_rho_outside_the_tolerance_is_adjusted_for(tolerance, rho, divisors):
    management, estimate = Management(mohns_rho="estimated", rho_tolerance=tolerance), after([[1, 1]] * 3, TWO).estimate
    forecast = Procedure(ConstantF(), management, stocks.world(TWO), Reference()).forecast(
        estimate, 5, (), np.array(rho)
    )
    assert_allclose(forecast.estimate.numbers[-1], estimate.numbers[-1] / np.array(divisors)[:, None])


@pytest.mark.parametrize(
    ("key", "value", "more"),
    [
        ("management.max_f", 0.5, {"hcr": "index_based"}),
        ("management.rebuilding", {"f": 0.1}, {"hcr": "index_based"}),
        ("management.rebuilding.until", 2, {}),
        ("management.rho_tolerance", [-1, 0], {}),
        ("management.rho_tolerance", [-1, 0], {"management.mohns_rho": "estimated"}),
        ("hcr.status_year", "last_assessed", {"hcr": "hockey_stick", "hcr.relative_to": "dynamic_ssb0"}),
        ("operating_model.sampling.assumed_mortality_factor", 1.3, {}),
    ],
)
def test_a_key_without_effect_is_reported(key, value, more):
    assert key in [finding.key for finding in planned(PERFECT | more | {key: value}).unused]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"management.rebuilding": {"f": 0.1, "below": 2}}, "management.rebuilding.below"),
        ({"management.max_f": [0.1, 0.2]}, "management.max_f"),
        ({"management.rho_tolerance": [0.2, -0.15]}, "0 between them"),
        ({"hcr": "hockey_stick", "hcr.points": [[0.2, 0], [0.2, 0.5], [0.2, 1]]}, "one status twice"),
    ],
)
def test_bad_settings_are_refused(keys, message):
    with pytest.raises(InputError, match=message):
        planned(PERFECT | keys)


def test_the_years_at_the_highest_f_are_counted():
    keys = PERFECT | {"years": 20, "hcr.f": 0.3, "management.lag": 0}
    for max_f, years in ((0.2, 8), (0.4, 0)):
        counts = simulated(keys | {"management.max_f": max_f})["replicates"]
        assert counts.filter(name="area_years_at_max_f")["value"].item() == years
