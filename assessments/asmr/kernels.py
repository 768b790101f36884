"""The stock along one cohort at a time, and the Poisson estimates of ASMR-3.

Marked and unmarked fish die alike, so the marked share q = K / N of a cohort grows by m / N at each marking, whatever
its mortality. With n = m + r fish caught, ASMR-3's capture probability n / N predicts n (1 - q) new marks and n q
recaptures. A cohort's likelihood so depends on one number, its `unmarked` fish in its last cell, and each parameter has
a search of its own. Cohort c lies in the cells where year - age + (ages - 1) = c.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.core.compiled import kernel
from mse.core.fishery import catch_fraction
from mse.core.types import Bools, Floats, Ints

LOWEST, HIGHEST = -10.0, 30.0  # of a parameter, ln(fish)
TOLERANCE = 1e-7  # of the gradient
TINY = 1e-30
_NUDGE = 1e-5
_LONGEST_STEP = 2.0


class Counts(NamedTuple):
    """The data, each (year, age)."""

    marks: Floats
    recaptures: Floats
    catch: Floats  # fish killed by fishing
    natural_mortality: Floats


class Cohorts(NamedTuple):
    """Parameter i sets the cohorts from first[i] to first[i + 1], at `scale` times exp(x[i]) unmarked fish."""

    first: Ints  # (parameter + 1,)
    scale: Floats  # (cohort,)
    floor: Floats  # (cohort,) survivors of the last cell when `unmarked` is zero


class Reconstruction(NamedTuple):
    """What `reconstruct` fills in, each (year, age)."""

    numbers: Floats  # N = U + K at the start of the year
    slope: Floats  # dN / d unmarked
    marked_share: Floats  # q
    share_slope: Floats  # dq / d unmarked
    fishing_mortality: Floats


@kernel
def _span(counts: Counts, cohort: int) -> tuple[int, int, int]:
    """The cohort's first and last year, and age - year."""
    years, ages = counts.marks.shape
    return max(cohort - ages + 1, 0), min(cohort, years - 1), ages - 1 - cohort


@kernel
def _year_before(survivors: float, catch: float, natural: float) -> tuple[float, float, float]:
    """N, dN / d survivors and F, from catch / survivors = h(F) = F / Z (exp(Z) - 1) (Baranov)."""
    if catch <= 0:
        return survivors * math.exp(natural), math.exp(natural), 0.0
    ratio = catch / survivors
    fishing = math.log1p(ratio * math.exp(-natural / 2))  # Pope's approximation
    growth = steepness = 1.0
    for _ in range(20):
        total = natural + fishing
        growth = math.exp(total)
        steepness = natural / total**2 * (growth - 1) + fishing / total * growth  # h'(F)
        step = (catch_fraction(fishing, total) * growth - ratio) / steepness
        if abs(step) < 1e-13:
            break
        fishing -= step
    # N = S exp(Z) and dF/dS = -h / (S h'), so dN/dS = exp(Z) (1 - h / h')
    return survivors * growth, growth * (1 - ratio / steepness), fishing


@kernel
def _rebuild(counts: Counts, cohort: int, floor: float, unmarked: float, stock: Reconstruction) -> None:
    """Numbers backwards from the survivors of the last cell, then the marked share forwards."""
    first, last, shift = _span(counts, cohort)
    slope = math.exp(-counts.natural_mortality[last, last + shift])
    numbers = floor + slope * unmarked
    for year in range(last, first - 1, -1):
        cell = year, year + shift
        numbers, growth, fishing = _year_before(numbers, counts.catch[cell], counts.natural_mortality[cell])
        slope *= growth
        stock.numbers[cell], stock.slope[cell], stock.fishing_mortality[cell] = numbers, slope, fishing
    share = share_slope = 0.0
    for year in range(first, last + 1):
        cell = year, year + shift
        stock.marked_share[cell], stock.share_slope[cell] = min(share, 1.0), share_slope
        if counts.marks[cell] > 0:
            numbers = max(stock.numbers[cell], TINY)
            share += counts.marks[cell] / numbers
            share_slope -= counts.marks[cell] * stock.slope[cell] / numbers**2  # d(m / N) = -m dN / N^2


@kernel
def floors(counts: Counts, max_f: float, stock: Reconstruction) -> Floats:
    """The fewest survivors (cohort,) that keep the last F within `max_f`, and leave no more marks than fish."""
    years, ages = counts.marks.shape
    fewest = np.zeros(years + ages - 1)
    for cohort in range(len(fewest)):
        first, last, shift = _span(counts, cohort)
        total = counts.natural_mortality[last, last + shift] + max_f
        survivors = counts.catch[last, last + shift] / catch_fraction(max_f, total) * math.exp(-total) + 1e-9
        for _ in range(200):  # S <- S q(S) is exact in one step without fishing, and rises to q = 1 with it
            _rebuild(counts, cohort, survivors, 0.0, stock)
            share = 0.0
            for year in range(first, last):
                share += counts.marks[year, year + shift] / stock.numbers[year, year + shift]
            if share <= 1 + 1e-12:
                break
            survivors *= share
        fewest[cohort] = survivors
    return fewest


@kernel
def reconstruct(counts: Counts, floor: Floats, unmarked: Floats, stock: Reconstruction) -> None:
    """Fill in the stock from each cohort's `unmarked` fish."""
    for cohort in range(len(floor)):
        _rebuild(counts, cohort, floor[cohort], unmarked[cohort], stock)


@kernel
def _gradient(counts: Counts, cohorts: Cohorts, parameter: int, x: float, stock: Reconstruction) -> float:
    """The derivative of -m ln(1 - q) - r ln(q) by one parameter. unmarked = scale exp(x) is its own derivative."""
    gradient = 0.0
    for cohort in range(cohorts.first[parameter], cohorts.first[parameter + 1]):
        unmarked = cohorts.scale[cohort] * math.exp(x)
        _rebuild(counts, cohort, cohorts.floor[cohort], unmarked, stock)
        first, last, shift = _span(counts, cohort)
        for year in range(first, last + 1):
            cell = year, year + shift
            share = stock.marked_share[cell]
            by_share = counts.marks[cell] / (1 - share + TINY) - counts.recaptures[cell] / (share + TINY)
            gradient += by_share * stock.share_slope[cell] * unmarked
    return gradient


@kernel
def search(counts: Counts, cohorts: Cohorts, free: Bools, x: Floats, stock: Reconstruction) -> None:
    """Move each free x to its minimum by Newton steps within a shrinking bracket.

    A search of all at once can stall where sparse data leave a cohort barely more fish than marks.
    """
    for parameter in range(len(x)):
        low, high = -math.inf, math.inf
        for _ in range(100 if free[parameter] else 0):
            at = x[parameter]
            gradient = _gradient(counts, cohorts, parameter, at, stock)
            curvature = (_gradient(counts, cohorts, parameter, at + _NUDGE, stock) - gradient) / _NUDGE
            if (at <= LOWEST and gradient > 0) or (abs(gradient) < TOLERANCE and curvature > 0) or high - low < 1e-13:
                break
            low, high = (low, at) if gradient > 0 else (at, high)
            step = min(abs(gradient) / curvature, _LONGEST_STEP) if curvature > 0 else _LONGEST_STEP
            at = min(max(at - math.copysign(step, gradient), LOWEST), HIGHEST)
            x[parameter] = at if low < at < high or high - low == math.inf else (low + high) / 2
