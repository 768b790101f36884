"""The objective (Li et al. 2018, eqs. 15 to 20, and the surveys), and its gradient by a reverse pass.

A sampled fish has the chance U V / T, where V is the view that it is known to come from. So the compositions add
n ln T - sum of aged ln U - sum of count ln V. With the totals' derivatives held, a cell's part of the objective is

    L = sum over samplers of (omega U V - aged ln U) - sum over views of count ln V + sum over areas of Lambda S

in the symbols of `arrays`, and each derivative here and in `hessian` is one of L.
"""

import math

from assessments.likelihood.differences import add_differences
from assessments.optimiser.algebra import add, assign, fill, scale
from assessments.overlap.kernels.arrays import Adjoints, Arrays, Dynamics, Known, Samples, Structure
from assessments.overlap.kernels.cells import add_product, areas_of, divide, first_cell, multiply
from assessments.overlap.kernels.forward import set_catch, set_rates, set_survival, set_views
from assessments.vector_maths import sum_of_logs
from mse.core.compiled import entry, inner
from mse.core.types import Floats


@entry
def evaluate(arrays: Arrays, x: Floats, gradient: Floats) -> float:
    """The objective. Fills the gradient, and leaves both passes in the arrays for the Hessian."""
    structure, _, known, samples, penalties, stock, adjoints, _, _ = arrays
    set_rates(structure, known, x, stock, adjoints.scratch[0])
    set_survival(structure, known, stock)
    set_views(structure, known, x, stock)
    set_catch(structure, known, samples, stock, adjoints.scratch[0])
    fill(gradient, 0.0)
    value = (
        _composition_term(samples, stock, adjoints)
        + _catch_and_index_term(structure, samples, stock, x, adjoints, gradient)
        + add_differences(penalties, x, gradient)
    )
    _reverse_catch(structure, samples, stock, adjoints)
    _reverse_numbers(structure, known, stock, adjoints, gradient)
    _reverse_mortality(structure, known, stock, adjoints)
    _reverse_rates(structure, stock, adjoints, gradient)
    return value


@inner
def _composition_term(samples: Samples, stock: Dynamics, adjoints: Adjoints) -> float:
    value = samples.constant
    for k in range(len(stock.totals)):
        value += sum_of_logs(samples.size[k], stock.totals[k])
        divide(adjoints.totals[k], samples.size[k], stock.totals[k])
    for sampler in range(len(stock.taken)):
        value -= sum_of_logs(samples.aged[sampler], stock.taken[sampler])
    for view in range(len(stock.viewed)):
        value -= sum_of_logs(samples.view_count[view], stock.viewed[view])
        divide(adjoints.viewed[view], samples.view_count[view], stock.viewed[view])
        scale(adjoints.viewed[view], -1.0)
    return value


@inner
def _catch_and_index_term(
    structure: Structure, samples: Samples, stock: Dynamics, x: Floats, adjoints: Adjoints, gradient: Floats
) -> float:
    """The sum of ln(sigma) + precision r^2 / (2 sigma^2)."""
    value = 0.0
    for sampler in range(len(samples.precision)):
        place = structure.sd_place[sampler]
        inverse_variance = math.exp(-2 * x[place])
        for year in range(stock.totals.shape[1]):
            adjoints.misfit[sampler, year] = 0.0
            if samples.precision[sampler, year] > 0:
                total = stock.totals[sampler, year]
                misfit = adjoints.misfit[sampler, year] = math.log(total) - samples.log_observed[sampler, year]
                slope = samples.precision[sampler, year] * inverse_variance * misfit
                value += x[place] + slope * misfit / 2
                gradient[place] += 1 - slope * misfit
                adjoints.totals[sampler, year] += slope / total
    return value


@inner
def _reverse_catch(structure: Structure, samples: Samples, stock: Dynamics, adjoints: Adjoints) -> None:
    """omega = the sum over its totals of unit d/dT; rho = omega C - aged; and d/dV gains omega U."""
    years = stock.totals.shape[1]
    for sampler in range(len(stock.catch)):
        fill(adjoints.catch[sampler], 0.0)
    for k in range(len(stock.totals)):
        omega = adjoints.catch[samples.total_sampler[k]]
        for start in range(0, omega.size, years):
            add_product(omega[start : start + years], samples.unit[k, start:], adjoints.totals[k])
    for sampler in range(len(stock.catch)):
        multiply(adjoints.log_taken[sampler], adjoints.catch[sampler], stock.catch[sampler])
        add(adjoints.log_taken[sampler], -1.0, samples.aged[sampler])
        add_product(adjoints.viewed[structure.sampler_view[sampler]], adjoints.catch[sampler], stock.taken[sampler])


@inner
def _reverse_numbers(structure: Structure, known: Known, stock: Dynamics, adjoints: Adjoints, gradient: Floats) -> None:
    """lambda = the sum over views of weight d/dV, + lambda+ s. In the last year lambda+ stays 0."""
    populations, ages, years = len(stock.surviving), stock.curve.shape[1], stock.totals.shape[1]
    for population in range(populations):
        numbers, survivors = adjoints.viewed[population], adjoints.survivors[population]
        surviving, oldest = stock.surviving[population], (ages - 1) * years
        for mixture in range(len(known.mixing)):
            add_product(numbers, known.mixing[mixture, population], adjoints.viewed[populations + mixture])
        for cell in range(oldest + years - 2, oldest - 1, -1):
            survivors[cell] = numbers[cell + 1]
            numbers[cell] += survivors[cell] * surviving[cell]
        for start in range(oldest - years, -1, -years):
            assign(survivors[start : start + years - 1], 1.0, numbers[start + years + 1 :])
            add_product(numbers[start : start + years - 1], survivors[start:], surviving[start:])
        for cohort in range(structure.cohort_place.size):
            cell = first_cell(cohort, ages, years)
            gradient[structure.cohort_place[cohort] + population] += numbers[cell] * stock.scale[population, cell]


@inner
def _reverse_mortality(structure: Structure, known: Known, stock: Dynamics, adjoints: Adjoints) -> None:
    """Lambda = the sum of theta N lambda+; z = the sum over samplers of rho g, - Lambda S."""
    populations, areas = len(stock.surviving), len(stock.total)
    for area in range(areas):
        fill(adjoints.survival[area], 0.0)
    for population in range(populations):
        multiply(adjoints.scratch[0], stock.viewed[population], adjoints.survivors[population])
        for area in range(areas):
            add_product(adjoints.survival[area], adjoints.scratch[0], known.mixing[area, population])
    for area in range(areas):
        multiply(adjoints.total[area], adjoints.survival[area], stock.survival[area])
        scale(adjoints.total[area], -1.0)
    for sampler in range(len(stock.catch)):
        first, stop = areas_of(structure.sampler_view[sampler], populations, areas)
        for area in range(first, stop):
            add_product(adjoints.total[area], adjoints.log_taken[sampler], stock.alive_slope[sampler, area])


@inner
def log_curve_slope(structure: Structure, stock: Dynamics, curve: int, age: int) -> float:
    """The derivative of a curve's logarithm by its predictor."""
    return 1 - stock.curve[curve, age] if structure.logistic[curve] else 1.0


@inner
def _reverse_rates(structure: Structure, stock: Dynamics, adjoints: Adjoints, gradient: Floats) -> None:
    """d/d ln(rate) is rho for a sampler, + z rate for a source that kills. It adds to the curve's and the level's."""
    curves, ages, shapes = structure.design.shape
    samplers, years = structure.level_place.shape
    slopes, level = adjoints.scratch[0], adjoints.scratch[1, :years]
    for curve in range(curves):
        fill(adjoints.curve[curve], 0.0)
    for source in range(structure.source_curve.size):
        fill(slopes, 0.0)
        if source < samplers:
            add(slopes, 1.0, adjoints.log_taken[source])
        if structure.source_area[source] >= 0:
            add_product(slopes, adjoints.total[structure.source_area[source]], stock.rate[source])
        fill(level, 0.0)
        for age in range(ages):
            by_year, total = slopes[age * years :], 0.0
            for year in range(years):
                level[year] += by_year[year]
                total += by_year[year]
            adjoints.curve[structure.source_curve[source], age] += total
        for year in range(years if source < samplers else 0):
            gradient[structure.level_place[source, year]] += level[year]
    for curve in range(curves):
        for age in range(ages):
            slope = adjoints.curve[curve, age] * log_curve_slope(structure, stock, curve, age)
            add(gradient[:shapes], slope, structure.design[curve, age])
