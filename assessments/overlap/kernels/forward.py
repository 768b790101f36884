"""From parameters to the stock, its catch (Li et al. 2018, eqs. 10 to 14) and what the surveys see of it."""

import math

from assessments.optimiser.algebra import add, assign, dot, fill
from assessments.overlap.kernels.arrays import Dynamics, Known, Samples, Structure
from assessments.overlap.kernels.cells import add_product, areas_of, divide, first_cell, multiply, sum_over_ages
from assessments.vector_maths import decay
from mse.core.compiled import inner
from mse.core.types import Floats


@inner
def set_rates(structure: Structure, known: Known, x: Floats, stock: Dynamics, scratch: Floats) -> None:
    """A rate is its base times its curve, and for a sampler times its level, f or q."""
    curves, ages, _ = structure.design.shape
    samplers, years = structure.level_place.shape
    for curve in range(curves):
        for age in range(ages):
            value = math.exp(dot(structure.design[curve, age], x))
            stock.curve[curve, age] = value / (1 + value) if structure.logistic[curve] else value
    for source in range(structure.source_curve.size):
        rate, level = stock.rate[source], scratch[:years]
        for year in range(years):
            level[year] = math.exp(x[structure.level_place[source, year]]) if source < samplers else 1.0
        for age in range(ages):
            assign(rate[age * years : (age + 1) * years], stock.curve[structure.source_curve[source], age], level)
        for cell in range(rate.size):
            rate[cell] *= known.base[source, cell]


@inner
def set_survival(structure: Structure, known: Known, stock: Dynamics) -> None:
    for area in range(len(stock.total)):
        fill(stock.total[area], 0.0)
    for source in range(len(stock.rate)):
        rates = stock.rate if source < structure.source_curve.size else known.base
        if structure.source_area[source] >= 0:
            add(stock.total[structure.source_area[source]], 1.0, rates[source])
    for population in range(len(stock.surviving)):
        fill(stock.surviving[population], 0.0)
    for area in range(len(stock.total)):
        decay(stock.survival[area], stock.total[area])
        for population in range(len(stock.surviving)):
            add_product(stock.surviving[population], known.mixing[area, population], stock.survival[area])


@inner
def set_views(structure: Structure, known: Known, x: Floats, stock: Dynamics) -> None:
    """The numbers of each population, whose last age is a plus group, and then their mixtures."""
    populations, ages, years = len(stock.surviving), stock.curve.shape[1], stock.totals.shape[1]
    for population in range(populations):
        numbers, surviving = stock.viewed[population], stock.surviving[population]
        for cohort in range(structure.cohort_place.size):
            cell = first_cell(cohort, ages, years)
            stock.scale[population, cell] = math.exp(x[structure.cohort_place[cohort] + population])
            numbers[cell] = stock.scale[population, cell] - known.shift[cohort, population]
        for start in range(0, (ages - 1) * years, years):
            multiply(numbers[start + years + 1 : start + 2 * years], numbers[start:], surviving[start:])
        oldest, staying = numbers[(ages - 1) * years :], surviving[(ages - 1) * years :]
        for year in range(years - 1):
            oldest[year + 1] += oldest[year] * staying[year]
    for mixture in range(len(known.mixing)):
        fill(stock.viewed[populations + mixture], 0.0)
        for population in range(populations):
            add_product(
                stock.viewed[populations + mixture], known.mixing[mixture, population], stock.viewed[population]
            )


@inner
def _set_alive(structure: Structure, known: Known, stock: Dynamics, sampler: int, scratch: Floats) -> None:
    """In one area, G is exp(-t Z) at time t, and h = (1 - S) / Z over the year, with h' = (S - h) / Z.

    For a population it is the mean of that over the areas, weighted by theta.
    """
    populations, view, timing = len(stock.surviving), structure.sampler_view[sampler], structure.timing[sampler]
    alive, (first, stop) = stock.alive[sampler], areas_of(view, populations, len(stock.total))
    fill(alive, 0.0)
    for area in range(first, stop):
        share = known.mixing[area, view] if view < populations else stock.ones
        total, survival, slope = stock.total[area], stock.survival[area], stock.alive_slope[sampler, area]
        if math.isnan(timing):
            for cell in range(alive.size):
                inverse = 1 / total[cell]
                scratch[cell] = (1 - survival[cell]) * inverse
                slope[cell] = share[cell] * (survival[cell] - scratch[cell]) * inverse
        else:
            assign(slope, timing, total)
            decay(scratch, slope)
            for cell in range(alive.size):
                slope[cell] = -timing * share[cell] * scratch[cell]
        add_product(alive, share, scratch)
    divide(scratch, stock.ones, alive)
    for area in range(first, stop):
        slope = stock.alive_slope[sampler, area]
        for cell in range(alive.size):
            slope[cell] *= scratch[cell]


@inner
def set_catch(structure: Structure, known: Known, samples: Samples, stock: Dynamics, scratch: Floats) -> None:
    for sampler in range(len(stock.catch)):
        _set_alive(structure, known, stock, sampler, scratch)
        multiply(stock.taken[sampler], stock.rate[sampler], stock.alive[sampler])
        multiply(stock.catch[sampler], stock.taken[sampler], stock.viewed[structure.sampler_view[sampler]])
    for k in range(len(stock.totals)):
        sum_over_ages(stock.totals[k], samples.unit[k], stock.catch[samples.total_sampler[k]], 0, stock.curve.shape[1])
