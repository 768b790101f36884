"""ASMR-3 along one cohort at a time.

Marked and unmarked fish die alike, so the marked share q = K / N of a cohort grows by m / N at each marking, whatever
its mortality. With n = m + r fish caught, the model's capture probability n / N predicts n (1 - q) new marks and n q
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
_TINY = 1e-30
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
    fishing_mortality: Floats


class Errors(NamedTuple):
    dispersion: float  # tau, in variance = mean + mean^2 / tau; infinite for Poisson counts
    skip_zeros: bool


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
    share = 0.0
    for year in range(first, last + 1):
        cell = year, year + shift
        stock.marked_share[cell] = min(share, 1.0)
        if counts.marks[cell] > 0:
            share += counts.marks[cell] / max(stock.numbers[cell], _TINY)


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
def _count_term(observed: float, mean: float, errors: Errors) -> tuple[float, float]:
    """The negative log-likelihood of a count, and its derivative in the mean. The Poisson's leaves out ln(y!)."""
    if observed == 0 and errors.skip_zeros:
        return 0.0, 0.0
    tau = errors.dispersion
    value, slope = (-observed * math.log(mean + _TINY), -observed / (mean + _TINY)) if observed > 0 else (0.0, 0.0)
    if tau == math.inf:
        return value + mean, slope + 1
    value += math.lgamma(tau) + math.lgamma(observed + 1) - math.lgamma(observed + tau)
    return value + (observed + tau) * math.log(mean + tau) - tau * math.log(tau), slope + (observed + tau) / (
        mean + tau
    )


@kernel
def _misfit(counts: Counts, cohort: int, errors: Errors, stock: Reconstruction) -> tuple[float, float]:
    """A rebuilt cohort's negative log-likelihood, and its derivative in `unmarked`."""
    first, last, shift = _span(counts, cohort)
    value = gradient = share_slope = 0.0
    for year in range(first, last + 1):
        cell = year, year + shift
        marks, recaptures, share = counts.marks[cell], counts.recaptures[cell], stock.marked_share[cell]
        caught = marks + recaptures
        if caught > 0:
            of_marks, by_marks = _count_term(marks, caught * (1 - share), errors)
            of_recaptures, by_recaptures = _count_term(recaptures, caught * share, errors)
            value += of_marks + (of_recaptures if year + shift > 0 else 0.0)
            gradient += caught * (by_recaptures - by_marks) * share_slope
            share_slope -= marks * stock.slope[cell] / stock.numbers[cell] ** 2  # d(m / N) = -m dN / N^2
    return value, gradient


@kernel
def reconstruct(counts: Counts, floor: Floats, unmarked: Floats, errors: Errors, stock: Reconstruction) -> float:
    """Fill in the stock from each cohort's `unmarked` fish, and return the objective."""
    value = 0.0
    for cohort in range(len(floor)):
        _rebuild(counts, cohort, floor[cohort], unmarked[cohort], stock)
        value += _misfit(counts, cohort, errors, stock)[0]
    return value


@kernel
def gradient_of(
    counts: Counts, cohorts: Cohorts, parameter: int, x: float, errors: Errors, stock: Reconstruction
) -> float:
    """The objective's derivative in one parameter. unmarked = scale exp(x) is its own derivative."""
    gradient = 0.0
    for cohort in range(cohorts.first[parameter], cohorts.first[parameter + 1]):
        unmarked = cohorts.scale[cohort] * math.exp(x)
        _rebuild(counts, cohort, cohorts.floor[cohort], unmarked, stock)
        gradient += _misfit(counts, cohort, errors, stock)[1] * unmarked
    return gradient


@kernel
def search(counts: Counts, cohorts: Cohorts, free: Bools, x: Floats, errors: Errors, stock: Reconstruction) -> Floats:
    """Move each free x to its minimum by Newton steps within a shrinking bracket.

    Returns (2, parameter): the gradient, which is zero where `LOWEST` holds a parameter, and the curvature.
    """
    found = np.zeros((2, len(x)))
    for parameter in range(len(x)):
        low, high, at = -math.inf, math.inf, x[parameter]
        for _ in range(100 if free[parameter] else 0):
            gradient = gradient_of(counts, cohorts, parameter, at, errors, stock)
            curvature = (gradient_of(counts, cohorts, parameter, at + _NUDGE, errors, stock) - gradient) / _NUDGE
            if at <= LOWEST and gradient > 0:
                gradient, curvature = 0.0, math.inf
            x[parameter], found[0, parameter], found[1, parameter] = at, gradient, curvature
            if (abs(gradient) < TOLERANCE and curvature > 0) or high - low < 1e-13:
                break
            low, high = (low, at) if gradient > 0 else (at, high)
            step = min(abs(gradient) / curvature, _LONGEST_STEP) if curvature > 0 else _LONGEST_STEP
            at = min(max(at - math.copysign(step, gradient), LOWEST), HIGHEST)
            if not low < at < high:
                at = (low + high) / 2 if high - low < math.inf else at
    return found
