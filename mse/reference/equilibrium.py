"""Kernels for equilibrium under mixing. They restate `Conditions` and `StockRecruit` for one population at a time."""

from typing import NamedTuple

import numpy as np

from mse.core.compiled import kernel
from mse.core.fishery import catch_fraction
from mse.core.types import Floats

_GRID = 24  # levels of f that are tried before the best is refined
_GOLDEN = (5**0.5 - 1) / 2


class Stock(NamedTuple):
    """`Conditions`, with each area's fleets summed."""

    natural: Floats  # (area, age) M
    pattern: Floats  # (area, age) F per unit of f
    landed: Floats  # (area, age) tonnes landed per fish killed
    mixing: Floats  # (population, area)
    fecundity: Floats  # (population, age)
    spawning_time: float


class Recruitment(NamedTuple):
    """`StockRecruit`."""

    ricker: bool
    alpha: Floats  # (population,)
    beta: Floats  # (population,)


@kernel
def per_recruit(stock: Stock, population: int, f: float) -> tuple[float, float]:
    """SSB and yield (tonnes) per recruit when every area is fished at f."""
    areas, ages = stock.natural.shape
    alive, ssb, landings = 1.0, 0.0, 0.0
    for age in range(ages):
        surviving, spawning, landed = 0.0, 0.0, 0.0
        for area in range(areas):
            share = stock.mixing[population, area]
            if share > 0:
                fishing = f * stock.pattern[area, age]
                total = stock.natural[area, age] + fishing
                surviving += share * np.exp(-total)
                spawning += share * np.exp(-stock.spawning_time * total)
                landed += share * catch_fraction(fishing, total) * stock.landed[area, age]
        if age == ages - 1:
            alive /= 1 - surviving
        ssb += alive * spawning * stock.fecundity[population, age]
        landings += alive * landed
        alive *= surviving
    return ssb, landings


@kernel
def per_recruit_by_population(stock: Stock, f: Floats) -> Floats:
    """SSB and yield per recruit (2, population), each population at its own f (population,)."""
    both = np.empty((2, len(f)))
    for population in range(len(f)):
        both[0, population], both[1, population] = per_recruit(stock, population, f[population])
    return both


@kernel
def best_f(stock: Stock, curve: Recruitment, cost: Floats, limit: float) -> Floats:
    """The f (population,) up to `limit` that maximises equilibrium yield less `cost` (population,) times f.

    A grid finds the highest of what may be several peaks, and a golden-section search refines it.
    """
    best = np.zeros(len(cost))
    for population in range(len(cost)):
        peak, highest = 0, 0.0
        for step in range(1, _GRID + 1):
            gain = _gain(stock, curve, cost, population, limit * (step / _GRID) ** 3)
            if gain > highest:
                peak, highest = step, gain
        low, high = limit * (max(peak - 1, 0) / _GRID) ** 3, limit * (min(peak + 1, _GRID) / _GRID) ** 3
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        at_left, at_right = _gain(stock, curve, cost, population, left), _gain(stock, curve, cost, population, right)
        for _ in range(26):
            if at_left >= at_right:
                high, right, at_right = right, left, at_left
                left = high - _GOLDEN * (high - low)
                at_left = _gain(stock, curve, cost, population, left)
            else:
                low, left, at_left = left, right, at_right
                right = low + _GOLDEN * (high - low)
                at_right = _gain(stock, curve, cost, population, right)
        if at_left > 0:
            best[population] = limit if high == limit else (low + high) / 2
    return best


@kernel
def _gain(stock: Stock, curve: Recruitment, cost: Floats, population: int, f: float) -> float:
    ssb, landings = per_recruit(stock, population, f)
    alpha, beta = curve.alpha[population], curve.beta[population]
    if curve.ricker:
        recruits = np.log(alpha * ssb) / (beta * ssb) if alpha * ssb > 1 else 0.0
    elif beta > 0:
        recruits = alpha - beta / ssb if alpha * ssb > beta else 0.0
    else:
        recruits = alpha
    return recruits * landings - cost[population] * f


@kernel
def f_at_spr(stock: Stock, ratios: Floats, limit: float) -> Floats:
    """The f (row, population) that leaves these shares of the unfished SSB per recruit, or `limit` if none does.

    The log of SSB per recruit is convex in f and falls, so secant steps rise to the root from below.
    """
    rows, populations = ratios.shape
    found = np.zeros((rows, populations))
    for population in range(populations):
        unfished = per_recruit(stock, population, 0.0)[0]
        lowest = per_recruit(stock, population, limit)[0] / unfished
        for row in range(rows):
            ratio = ratios[row, population]
            if ratio < 1 - 1e-12:
                found[row, population] = _root(stock, population, unfished, ratio) if ratio > lowest else limit
    return found


@kernel
def _root(stock: Stock, population: int, unfished: float, ratio: float) -> float:
    last, last_gap, f = 0.0, -np.log(ratio), 1e-4
    for _ in range(100):
        gap = np.log(per_recruit(stock, population, f)[0] / (unfished * ratio))
        if abs(gap) < 1e-11 or gap == last_gap:
            break
        last, last_gap, f = f, gap, f - gap * (f - last) / (gap - last_gap)
    return f


@kernel
def unfished_history(
    start: Floats, surviving: Floats, output: Floats, deviations: Floats, curve: Recruitment, lag: int
) -> Floats:
    """SSB (year, population) from equilibrium numbers `start` (population, age).

    `surviving` and `output`, the SSB per fish at the start of the year, are (year, population, age). Recruits are the
    curve's times `deviations` (year, population).
    """
    years, populations, ages = surviving.shape
    ssb = np.zeros((years, populations))
    for population in range(populations):
        numbers = start[population].copy()
        alpha, beta = curve.alpha[population], curve.beta[population]
        for year in range(years):
            for age in range(1, ages):
                ssb[year, population] += numbers[age] * output[year, population, age]
            expected = start[population, 0]
            if year >= lag:
                parents = ssb[year - lag, population]
                if curve.ricker:
                    expected = alpha * parents * np.exp(-beta * parents)
                else:
                    expected = alpha * parents / (beta + parents) if parents > 0 else 0.0
            numbers[0] = expected * deviations[year, population]
            ssb[year, population] += numbers[0] * output[year, population, 0]
            oldest = numbers[-1] * surviving[year, population, -1]
            for age in range(ages - 1, 0, -1):
                numbers[age] = numbers[age - 1] * surviving[year, population, age - 1]
            numbers[-1] += oldest
    return ssb
