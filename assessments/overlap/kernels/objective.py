"""The objective (Li et al. 2018, eqs. 15 to 20), and its gradient by a reverse pass.

A sampled fish of a fleet has the chance U V / T, where V is the view of its kind. So the compositions add
n ln T - sum of aged ln U - sum of count ln V. With the totals' derivatives held, a cell's part of the objective is

    L = sum over areas of (Omega h X - O ln h + Lambda S) - sum of aged ln F - sum of count ln V

in the symbols of `arrays`, and each derivative here and in `local` is one of L.
"""

import math

from assessments.likelihood.differences import add_differences
from assessments.optimiser.algebra import add, fill
from assessments.overlap.kernels.arrays import Adjoints, Arrays, Dynamics, Known, Samples, Structure
from assessments.overlap.kernels.cells import add_product, divide, first_cell, multiply
from assessments.overlap.kernels.forward import set_catch, set_numbers, set_rates, set_survival
from assessments.vector_maths import sum_of_logs
from mse.core.compiled import inner, tight
from mse.core.types import Floats


@tight
def evaluate(arrays: Arrays, x: Floats, gradient: Floats) -> float:
    """The objective. Fills the gradient, and leaves both passes in the arrays for the Hessian."""
    structure, known, samples, penalties, stock, adjoints, _ = arrays
    set_rates(structure, known, x, stock)
    set_survival(structure, known, stock)
    set_numbers(structure, known, x, stock)
    set_catch(structure, known, samples, stock)
    fill(gradient, 0.0)
    value = (
        _composition_term(samples, stock, adjoints)
        + _catch_term(samples, stock, x, adjoints, gradient)
        + add_differences(penalties, x, gradient)
    )
    _reverse_catch(structure, samples, stock, adjoints)
    _reverse_numbers(known, samples, stock, adjoints)
    _reverse_mortality(structure, known, samples, stock, adjoints)
    _collect(structure, stock, adjoints, gradient)
    return value


@inner
def _composition_term(samples: Samples, stock: Dynamics, adjoints: Adjoints) -> float:
    measures, fleets, _ = stock.totals.shape
    value = samples.constant
    for fleet in range(fleets):
        size, total = samples.sample_size[fleet], stock.totals[0, fleet]
        value += sum_of_logs(size, total) - sum_of_logs(samples.aged[fleet], stock.taken[fleet])
        fill(adjoints.totals[measures - 1, fleet], 0.0)
        divide(adjoints.totals[0, fleet], size, total)
    for view in range(len(stock.viewed)):
        value -= sum_of_logs(samples.view_count[view], stock.viewed[view])
    return value


@inner
def _catch_term(samples: Samples, stock: Dynamics, x: Floats, adjoints: Adjoints, gradient: Floats) -> float:
    """The sum of ln(sigma) + precision r^2 / (2 sigma^2), where r = ln(T / observed)."""
    measures, fleets, years = stock.totals.shape
    value, log_sigma = 0.0, x[x.size - 1]
    inverse_variance = math.exp(-2 * log_sigma)
    for fleet in range(fleets):
        for year in range(years):
            adjoints.misfit[fleet, year] = 0.0
            if samples.catch_precision[fleet, year] > 0:
                total = stock.totals[measures - 1, fleet, year]
                misfit = adjoints.misfit[fleet, year] = math.log(total) - samples.log_catch[fleet, year]
                slope = samples.catch_precision[fleet, year] * inverse_variance * misfit
                value += log_sigma + slope * misfit / 2
                gradient[x.size - 1] += 1 - slope * misfit
                adjoints.totals[measures - 1, fleet, year] += slope / total
    return value


@inner
def _reverse_catch(structure: Structure, samples: Samples, stock: Dynamics, adjoints: Adjoints) -> None:
    """omega = the sum over measures of unit d/dT; then Omega and O."""
    measures, fleets, years = stock.totals.shape
    ages = stock.curve.shape[1]
    for area in range(len(stock.total)):
        fill(adjoints.pressure[area], 0.0)
        fill(adjoints.aged[area], 0.0)
    for fleet in range(fleets):
        omega, spread, area = adjoints.catch[fleet], adjoints.scratch[0], structure.source_area[fleet]
        fill(omega, 0.0)
        for measure in range(measures):
            for year in range(years):
                fill(spread[year * ages : (year + 1) * ages], adjoints.totals[measure, fleet, year])
            add_product(omega, spread, samples.unit[measure, fleet])
        add_product(adjoints.pressure[area], omega, stock.rate[fleet])
        add(adjoints.aged[area], 1.0, samples.aged[fleet])


@inner
def _reverse_numbers(known: Known, samples: Samples, stock: Dynamics, adjoints: Adjoints) -> None:
    """lambda = sum of theta Omega h - sum of view count / V + lambda+ s."""
    populations, areas, cells = known.mixing.shape
    ages, factor = stock.curve.shape[1], adjoints.scratch[0]
    for population in range(populations):
        fill(adjoints.numbers[population], 0.0)
    for area in range(areas):
        multiply(factor, adjoints.pressure[area], stock.exposure[area])
        for population in range(populations):
            add_product(adjoints.numbers[population], factor, known.mixing[population, area])
    for view in range(len(stock.viewed)):
        divide(factor, samples.view_count[view], stock.viewed[view])
        for cell in range(cells):
            factor[cell] = -factor[cell]
        for population in range(populations):
            add_product(adjoints.numbers[population], factor, samples.view_weight[view, population])
    for population in range(populations):
        for start in range(cells - 2 * ages, -1, -ages):
            here, later = adjoints.numbers[population, start:], adjoints.numbers[population, start + ages :]
            survivors, surviving = adjoints.survivors[population, start:], stock.surviving[population, start:]
            for age in range(ages):
                survivors[age] = later[min(age + 1, ages - 1)]
                here[age] += survivors[age] * surviving[age]


@inner
def _reverse_mortality(
    structure: Structure, known: Known, samples: Samples, stock: Dynamics, adjoints: Adjoints
) -> None:
    """Lambda = sum of theta N lambda+; z = (Omega X - O / h) h' - Lambda S; d/d ln F = z F + omega C - aged."""
    populations, areas, cells = known.mixing.shape
    for area in range(areas):
        fill(adjoints.survival[area], 0.0)
    for population in range(populations):
        multiply(adjoints.scratch[0], stock.numbers[population], adjoints.survivors[population])
        for area in range(areas):
            add_product(adjoints.survival[area], adjoints.scratch[0], known.mixing[population, area])
    for r in range(areas):
        for cell in range(cells):
            by_exposure = adjoints.pressure[r, cell] * stock.present[r, cell]
            by_exposure -= adjoints.aged[r, cell] / stock.exposure[r, cell]
            by_survival = adjoints.survival[r, cell] * stock.survival[r, cell]
            adjoints.total[r, cell] = by_exposure * stock.exposure_slope[r, cell] - by_survival
    for source in range(structure.source_curve.size):
        multiply(adjoints.log_rate[source], adjoints.total[structure.source_area[source]], stock.rate[source])
    for fleet in range(len(stock.catch)):
        add_product(adjoints.log_rate[fleet], adjoints.catch[fleet], stock.catch[fleet])
        add(adjoints.log_rate[fleet], -1.0, samples.aged[fleet])


@inner
def log_curve_slope(structure: Structure, stock: Dynamics, curve: int, age: int) -> float:
    """The derivative of a curve's logarithm by its predictor."""
    return 1 - stock.curve[curve, age] if structure.logistic[curve] else 1.0


@inner
def _collect(structure: Structure, stock: Dynamics, adjoints: Adjoints, gradient: Floats) -> None:
    """Add the cells' derivatives to those of the parameters."""
    curves, ages, shapes = structure.design.shape
    for cohort in range(structure.cohort_place.size):
        for population in range(len(stock.numbers)):
            slope = adjoints.numbers[population, first_cell(cohort, ages)] * stock.unshifted[cohort, population]
            gradient[structure.cohort_place[cohort] + population] += slope
    for curve in range(curves):
        fill(adjoints.curve[curve], 0.0)
    for source in range(structure.source_curve.size):
        by_age = adjoints.curve[structure.source_curve[source]]
        for year in range(structure.f_place.size):
            slopes, level = adjoints.log_rate[source, year * ages :], 0.0
            for age in range(ages):
                by_age[age] += slopes[age]
                level += slopes[age]
            if source < len(stock.catch):
                gradient[structure.f_place[year] + source] += level
    for curve in range(curves):
        for age in range(ages):
            slope = adjoints.curve[curve, age] * log_curve_slope(structure, stock, curve, age)
            add(gradient[:shapes], slope, structure.design[curve, age])
