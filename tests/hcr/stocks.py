"""Small stocks for the rules' tests, projected with the core's plain formulas alone."""

from dataclasses import replace

import numpy as np

from mse.core import (
    Biology,
    CatchUnit,
    Conditions,
    Curve,
    Data,
    Estimate,
    Forecast,
    Layout,
    StockRecruit,
    World,
    fishery,
)
from mse.core.layout import numbered
from mse.core.selectivity import logistic

AGES = np.arange(1, 11)


def conditions(mixing=((1.0,),), fleet_area=None, natural=0.2, spawning_time=0.5):
    """Fleets differ in selectivity, and populations in growth."""
    mixing = np.array(mixing, dtype=float)
    populations, areas = mixing.shape
    fleet_area = np.arange(areas) if fleet_area is None else np.array(fleet_area)
    gears = tuple(f"gear{list(fleet_area[:fleet]).count(area)}" for fleet, area in enumerate(fleet_area))
    layout = Layout(numbered(populations), numbered(areas), gears, fleet_area, AGES)
    growth = 1e-3 * (1 - np.exp(-0.3 * AGES)) ** 3
    weight = growth * (1 + 0.1 * np.arange(populations))[:, None]
    selectivity = np.array([logistic(AGES, 3 + 0.5 * fleet, 0.6) for fleet in range(len(gears))])
    pattern = selectivity / (layout.incidence @ selectivity).max(axis=1)[fleet_area, None]
    return Conditions(
        layout,
        np.full((areas, len(AGES)), natural),
        mixing,
        weight,
        weight * logistic(AGES, 4, 0.5),
        np.tile(growth, (len(gears), 1)),
        spawning_time,
        pattern,
    )


def biology(held, years):
    arrays = held.natural_mortality, held.mixing, held.weight, held.fecundity, held.catch_weight
    return Biology(*(np.broadcast_to(array, (years, *array.shape)) for array in arrays), held.spawning_time)


def world(held, unit=CatchUnit.WEIGHT):
    return World(held.layout, biology(held, 1), frozenset({Data.FISHERY}), catch_unit=unit)


def curve(held, steepness=0.7, kind=Curve.BEVERTON_HOLT, recruits=1e6):
    closed = np.zeros(len(held.layout.areas))
    per_recruit = held.ssb(held.numbers_per_recruit(closed), closed)
    each = np.ones_like(per_recruit)
    return StockRecruit.from_steepness(kind, each * steepness, each * recruits, per_recruit, lag=1)


def history(held, stock_recruit, f, deviations=None):
    """The stock from its unfished equilibrium on, fished at f (year, area)."""
    f = np.array(f, dtype=float)
    closed = np.zeros(f.shape[1])
    per_recruit = held.numbers_per_recruit(closed)
    unfished = stock_recruit.equilibrium_ssb(held.ssb(per_recruit, closed))
    numbers = [per_recruit * stock_recruit.recruits(unfished)[:, None]]
    for year, level in enumerate(f[:-1]):
        recruits = stock_recruit.recruits(held.ssb(numbers[-1], level))
        recruits = recruits if deviations is None else recruits * deviations[year + 1]
        survivors = numbers[-1] * fishery.survival(held.mixing, held.total_mortality(level))
        numbers.append(fishery.grow_older(survivors, recruits))
    years = np.arange(1, len(f) + 1)
    return Estimate(
        held.layout,
        years,
        np.array(numbers),
        held.fishing_mortality(f),
        held.pattern,
        biology(held, len(f)),
        stock_recruit=stock_recruit,
    )


def forecast(held, stock_recruit, f, years=300):
    """The stock after many years at f (area,), as a rule sees it."""
    past = history(held, stock_recruit, np.tile(f, (years, 1)))
    return Forecast(years + 1, past.numbers[-1], held, past)


def settle(held, stock_recruit, rule, years=250):
    """Apply a rule to the true numbers, without lag or noise. Returns the last year's f, SSB and yield by area."""
    f = np.zeros(len(held.layout.areas))
    past = history(held, stock_recruit, f[None])
    numbers = past.numbers[0]
    for year in range(years):
        past = replace(past, numbers=numbers[None], fishing_mortality=held.fishing_mortality(f)[None])
        f = rule.advise(Forecast(year, numbers, held, past)).f * np.ones(len(f))
        ssb, landed = held.ssb(numbers, f), held.layout.incidence @ held.catch(numbers, f, CatchUnit.WEIGHT)
        survivors = numbers * fishery.survival(held.mixing, held.total_mortality(f))
        numbers = fishery.grow_older(survivors, stock_recruit.recruits(ssb))
    return f, ssb, landed
