"""Searches over the equilibrium of each population, when every area is fished alike."""

from typing import NamedTuple

import numpy as np

from mse.core.compiled import kernel
from mse.core.kernels import Rates, age_one_year, of_population, per_recruit
from mse.core.stock_recruit import CurveArrays, expected_recruits, replacing_ssb
from mse.core.types import Floats, Ints

_GRID = 24  # levels of f that are tried before the best is refined
_TABLE = 32  # steps in a table of SSB per recruit
_GOLDEN = (5**0.5 - 1) / 2


@kernel
def per_recruit_by_population(rates: Rates, f: Floats) -> Floats:
    """SSB and yield per recruit (2, population), each population at its own f (population,)."""
    both = np.empty((2, len(f)))
    for population in range(len(f)):
        both[0, population], both[1, population] = per_recruit(of_population(rates, population), f[population])
    return both


@kernel
def best_f(rates: Rates, curve: CurveArrays, cost: Floats, limit: float) -> Floats:
    """The f (population,) up to `limit` that maximises equilibrium yield less `cost` (population,) times f.

    A grid finds the highest of what may be several peaks, and a golden-section search refines it.
    """
    best = np.zeros(len(cost))
    for population in range(len(cost)):
        own, peak, highest = of_population(rates, population), 0, 0.0
        for step in range(1, _GRID + 1):
            gain = _gain(own, curve, cost, population, limit * (step / _GRID) ** 3)
            if gain > highest:
                peak, highest = step, gain
        low, high = limit * (max(peak - 1, 0) / _GRID) ** 3, limit * (min(peak + 1, _GRID) / _GRID) ** 3
        left, right = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        at_left, at_right = _gain(own, curve, cost, population, left), _gain(own, curve, cost, population, right)
        for _ in range(26):
            if at_left >= at_right:
                high, right, at_right = right, left, at_left
                left = high - _GOLDEN * (high - low)
                at_left = _gain(own, curve, cost, population, left)
            else:
                low, left, at_left = left, right, at_right
                right = low + _GOLDEN * (high - low)
                at_right = _gain(own, curve, cost, population, right)
        if at_left > 0:
            middle = (low + high) / 2  # which may lie just past the break of a hockey stick
            middle = middle if _gain(own, curve, cost, population, middle) > 0 else left
            best[population] = limit if high == limit else middle
    return best


@kernel
def _gain(own: Rates, curve: CurveArrays, cost: Floats, population: int, f: float) -> float:
    ssb, landings = per_recruit(own, f)
    ssb, alpha, beta = max(ssb, 1e-100), curve.alpha[population], curve.beta[population]
    power, ceiling = curve.power[population], curve.ceiling[population]
    return (
        replacing_ssb(curve.code[population], alpha, beta, power, ceiling, ssb) / ssb * landings - cost[population] * f
    )


@kernel
def f_at_ssb_per_recruit(rates: Rates, targets: Floats, limit: float) -> Floats:
    """The f (row, population) that leaves each of these SSBs per recruit, or `limit` if none does.

    The log of SSB per recruit is convex in f and falls, so secant steps from two points below the root rise to it.
    Where there are many rows, a table gives two points close by.
    """
    rows, populations = targets.shape
    found, steps = np.zeros((rows, populations)), _TABLE if rows >= _TABLE else 1
    grid, table = limit * (np.arange(steps + 1) / steps) ** 3, np.empty(steps + 1)
    for population in range(populations):
        own = of_population(rates, population)
        for step in range(steps + 1):
            table[step] = per_recruit(own, grid[step])[0]
        for row in range(rows):
            target = targets[row, population]
            if target < table[0] * (1 - 1e-12):
                found[row, population] = _root(own, target, grid, table) if target > table[-1] else limit
    return found


@kernel
def _root(own: Rates, target: float, grid: Floats, table: Floats) -> float:
    step = 0
    while table[step + 1] > target:
        step += 1
    last, last_gap, f = grid[step], np.log(table[step] / target), grid[step] + 1e-4
    if len(grid) > 2 and table[step + 1] > 0:  # so near the root, the steps converge from either side
        f = last + (grid[step + 1] - last) * last_gap / np.log(table[step] / table[step + 1])
    for _ in range(100):
        gap = np.log(per_recruit(own, f)[0] / target)
        if gap == last_gap:
            break
        last, last_gap, f = f, gap, f - gap * (f - last) / (gap - last_gap)
        if abs(last_gap) < 1e-9:  # the step just taken leaves far less
            break
    return f


class Unfished(NamedTuple):
    """The years of a stock that is never fished."""

    surviving: Floats  # (year, population, age)
    output: Floats  # (year, population, age) SSB per fish at the start of the year
    deviations: Floats  # (year, population) multiply the curve's recruits
    straying: Floats  # (year, from, to, age) shares of the next year's fish; with no years where there is none
    lags: Ints  # (population,)
    entry: Ints  # (population,) the column of the recruits


@kernel
def unfished_history(start: Floats, stock: Unfished, curve: CurveArrays) -> Floats:
    """SSB (year, population) from equilibrium numbers `start` (population, age)."""
    years, populations, ages = stock.surviving.shape
    ssb, numbers = np.zeros((years, populations)), start.copy()
    for year in range(years):
        for population in range(populations):
            entry, lag, output = stock.entry[population], stock.lags[population], stock.output[year, population]
            for age in range(entry + 1, ages):
                ssb[year, population] += numbers[population, age] * output[age]
            expected = start[population, entry]
            if year >= lag:
                expected = _recruits(curve, population, ssb[year - lag, population])
            numbers[population, entry] = expected * stock.deviations[year, population]
            ssb[year, population] += numbers[population, entry] * output[entry]
        for population in range(populations):
            age_one_year(numbers[population], stock.surviving[year, population], 0.0)
        if len(stock.straying):
            numbers = _strayed(numbers, stock.straying[year])
    return ssb


@kernel
def _recruits(curve: CurveArrays, population: int, ssb: float) -> float:
    alpha, beta = curve.alpha[population], curve.beta[population]
    return expected_recruits(
        curve.code[population], alpha, beta, curve.power[population], curve.ceiling[population], ssb
    )


@kernel
def _strayed(numbers: Floats, straying: Floats) -> Floats:
    populations, ages = numbers.shape
    moved = np.zeros((populations, ages))
    for source in range(populations):
        for target in range(populations):
            for age in range(ages):
                moved[target, age] += numbers[source, age] * straying[source, target, age]
    return moved
