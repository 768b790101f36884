"""From parameters to the stock and its catch (Li et al. 2018, eqs. 10 to 14)."""

import math

from assessments.optimiser.algebra import add, dot, fill
from assessments.overlap.kernels.arrays import Dynamics, Known, Samples, Structure
from assessments.overlap.kernels.cells import add_product, first_cell, multiply
from assessments.vector_maths import decay
from mse.core.compiled import inner
from mse.core.types import Floats


@inner
def set_rates(structure: Structure, known: Known, x: Floats, stock: Dynamics) -> None:
    """F = f times selectivity, and M = the given M times its multiple."""
    curves, ages, _ = structure.design.shape
    for curve in range(curves):
        for age in range(ages):
            value = math.exp(dot(structure.design[curve, age], x))
            stock.curve[curve, age] = value / (1 + value) if structure.logistic[curve] else value
    for source in range(structure.source_curve.size):
        rate, base, by_age = stock.rate[source], known.base[source], stock.curve[structure.source_curve[source]]
        for year in range(structure.f_place.size):
            level = math.exp(x[structure.f_place[year] + source]) if source < len(stock.catch) else 1.0
            for age in range(ages):
                rate[year * ages + age] = base[year * ages + age] * level * by_age[age]


@inner
def set_survival(structure: Structure, known: Known, stock: Dynamics) -> None:
    populations, areas, cells = known.mixing.shape
    for area in range(areas):
        fill(stock.total[area], 0.0)
    for source in range(len(stock.rate)):
        rates = stock.rate if source < structure.source_curve.size else known.base
        add(stock.total[structure.source_area[source]], 1.0, rates[source])
    for area in range(areas):
        total, survival = stock.total[area], stock.survival[area]
        exposure, slope = stock.exposure[area], stock.exposure_slope[area]
        decay(survival, total)
        for cell in range(cells):
            inverse = 1 / total[cell]
            exposure[cell] = (1 - survival[cell]) * inverse
            slope[cell] = (survival[cell] - exposure[cell]) * inverse
    for population in range(populations):
        multiply(stock.surviving[population], known.mixing[population, 0], stock.survival[0])
        for area in range(1, areas):
            add_product(stock.surviving[population], known.mixing[population, area], stock.survival[area])


@inner
def set_numbers(structure: Structure, known: Known, x: Floats, stock: Dynamics) -> None:
    ages = stock.curve.shape[1]
    for population in range(len(stock.numbers)):
        numbers, surviving = stock.numbers[population], stock.surviving[population]
        for cohort in range(structure.cohort_place.size):
            unshifted = math.exp(x[structure.cohort_place[cohort] + population])
            stock.unshifted[cohort, population] = unshifted
            numbers[first_cell(cohort, ages)] = unshifted - known.shift[cohort, population]
        for start in range(ages, numbers.size, ages):
            before, alive, after = numbers[start - ages :], surviving[start - ages :], numbers[start + 1 :]
            for age in range(ages - 1):
                after[age] = before[age] * alive[age]
            after[ages - 2] += before[ages - 1] * alive[ages - 1]


@inner
def _weigh_numbers(target: Floats, weights: Floats, numbers: Floats) -> None:
    multiply(target, weights[0], numbers[0])
    for population in range(1, len(numbers)):
        add_product(target, weights[population], numbers[population])


@inner
def set_catch(structure: Structure, known: Known, samples: Samples, stock: Dynamics) -> None:
    populations, areas, _ = known.mixing.shape
    measures, fleets, years = stock.totals.shape
    ages = stock.curve.shape[1]
    for area in range(areas):
        multiply(stock.present[area], known.mixing[0, area], stock.numbers[0])
        for population in range(1, populations):
            add_product(stock.present[area], known.mixing[population, area], stock.numbers[population])
    for view in range(len(stock.viewed)):
        _weigh_numbers(stock.viewed[view], samples.view_weight[view], stock.numbers)
    for fleet in range(fleets):
        area = structure.source_area[fleet]
        multiply(stock.taken[fleet], stock.rate[fleet], stock.exposure[area])
        multiply(stock.catch[fleet], stock.taken[fleet], stock.present[area])
        for measure in range(measures):
            for year in range(years):
                total = 0.0
                for age in range(ages):
                    total += samples.unit[measure, fleet, year * ages + age] * stock.catch[fleet, year * ages + age]
                stock.totals[measure, fleet, year] = total
