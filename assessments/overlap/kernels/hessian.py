"""The exact Hessian, as one stage a year (see `optimiser.stages`).

A year's front is its numbers at age, the parameters that all years share, and its own recruits and ln f. Its Hessian
is that of the L that `objective` states, by the front, and one outer product for each total. In a cohort's first cell
the front holds the parameter x in place of N = exp(x) - shift, so derivatives by N are multiplied by `scale`.
"""

import math

from assessments.likelihood.differences import NO_PARAMETER, Differences, difference_curvature
from assessments.optimiser.algebra import add_rows_twice, assign, dot, fill
from assessments.optimiser.riccati import padded
from assessments.overlap.kernels.arrays import Adjoints, Arrays, Dynamics, Front, Known, Samples, Slopes, Structure
from assessments.overlap.kernels.cells import (
    TINY,
    add_product,
    add_triple,
    areas_of,
    divide,
    first_cell,
    multiply,
    sum_over_ages,
)
from assessments.overlap.kernels.slopes import (
    add_through_view,
    set_carry,
    set_rate_slopes,
    set_sampler_slopes,
    set_total_slopes,
)
from mse.core.compiled import inner, template
from mse.core.types import Bools, Floats


@template
def curve(arrays: Arrays, x: Floats, exact: bool, unused: Floats) -> None:
    """Fill the stages, always exactly. `evaluate` must have been called last at this x."""
    structure, front, known, samples, penalties, stock, adjoints, slopes, stages = arrays
    set_rate_slopes(structure, front, stock, slopes)
    set_sampler_slopes(structure, front, stock, slopes)
    set_total_slopes(structure, front, known, samples, stock, slopes, adjoints.scratch)
    set_carry(front, known, stock, stages)
    _start_with_totals(structure, front, samples, stock, adjoints, slopes, x, stages.hessians)
    _add_numbers_by_numbers(front, known, samples, stock, adjoints, stages.hessians)
    _add_numbers_by_variables(arrays)
    _add_variables_by_variables(structure, front, known, stock, adjoints, slopes, stages.hessians)
    _add_logistic_curvature(structure, front, stock, adjoints, stages.hessians[0])
    _add_penalties(penalties, front, x, stages.hessians)


@inner
def _add_at(hessian: Floats, i: int, j: int, value: float) -> None:
    hessian[max(i, j), min(i, j)] += value


@inner
def _add_by_year(hessians: Floats, i: int, j: int, values: Floats) -> None:
    element = hessians[:, max(i, j), min(i, j)]
    for year in range(element.size):
        element[year] += values[year]


@inner
def _start_with_totals(
    structure: Structure,
    front: Front,
    samples: Samples,
    stock: Dynamics,
    adjoints: Adjoints,
    slopes: Slopes,
    x: Floats,
    hessians: Floats,
) -> None:
    """The sum of bend dT dT' over the totals, and their terms in ln(sigma).

    n ln T bends by -n / T^2. With w = precision / sigma^2, w r^2 / 2 bends by w (1 - r) / T^2, and its derivative by T
    and ln(sigma) is -2 w r / T.
    """
    (totals, years), size, weights = stock.totals.shape, front.memory.size, slopes.weights
    for year in range(years):
        hessian, gradients, bends = hessians[year], slopes.totals[year], weights[2]
        for k in range(totals):
            bend = -samples.size[k, year]
            if k < structure.sd_place.size:
                bend += _precision(structure, samples, x, k, year) * (1 - adjoints.misfit[k, year])
            bends[k] = bend / (stock.totals[k, year] + TINY) ** 2
        for i in range(0, size, 2):
            for k in range(totals):
                weights[0, k], weights[1, k] = bends[k] * gradients[k, i], bends[k] * gradients[k, i + 1]
            row, next_row = hessian[i, : padded(i + 2)], hessian[i + 1, : padded(i + 2)]
            fill(row, 0.0)
            fill(next_row, 0.0)
            add_rows_twice(row, next_row, weights, gradients, totals)
        for k in range(structure.sd_place.size):
            sigma, misfit = front.position[structure.sd_place[k]], adjoints.misfit[k, year]
            twice = 2 * _precision(structure, samples, x, k, year) * misfit
            cross, row = -twice / (stock.totals[k, year] + TINY), hessian[sigma]
            row[sigma] += twice * misfit
            for i in range(sigma):
                row[i] += cross * gradients[k, i]
            for i in range(sigma + 1, size):
                hessian[i, sigma] += cross * gradients[k, i]


@inner
def _precision(structure: Structure, samples: Samples, x: Floats, sampler: int, year: int) -> float:
    return samples.precision[sampler, year] * math.exp(-2 * x[structure.sd_place[sampler]])


@inner
def _add_numbers_by_numbers(
    front: Front, known: Known, samples: Samples, stock: Dynamics, adjoints: Adjoints, hessians: Floats
) -> None:
    """The sum over views of count dV dV' / V^2; and lambda exp(x) in a cohort's first cell."""
    (populations, ages), years = front.numbers.shape, len(hessians)
    both, scaled, bends = adjoints.scratch[0], adjoints.scratch[1], adjoints.bends
    mixed = False
    for view in range(len(stock.viewed)):
        divide(both, samples.view_count[view], stock.viewed[view])
        divide(bends[view], both, stock.viewed[view])
        mixed = mixed or (view >= populations and dot(samples.view_count[view], stock.ones) > 0)
    for p in range(populations):
        for q in range(0 if mixed else p, p + 1):
            assign(both, 1.0 if p == q else 0.0, bends[p])
            for m in range(len(known.mixing) if mixed else 0):
                add_triple(both, bends[populations + m], known.mixing[m, p], known.mixing[m, q])
            fill(scaled, 0.0)
            add_triple(scaled, both, stock.scale[p], stock.scale[q])
            for cohort in range(ages + years - 1 if p == q else 0):
                cell = first_cell(cohort, ages, years)
                scaled[cell] += adjoints.viewed[p, cell] * stock.scale[p, cell]
            for age in range(ages):
                _add_by_year(hessians, front.numbers[p, age], front.numbers[q, age], scaled[age * years :])


@inner
def _add_numbers_by_variables(arrays: Arrays) -> None:
    """The sum over samplers of omega U d ln U dV / dN, + lambda+ ds, where ds = -the sum of theta S dZ.

    The same ds gives a variable's effect on the survivors, N ds.
    """
    structure, front, known, _, _, stock, adjoints, slopes, stages = arrays
    dying, both, term, years = adjoints.scratch[0], adjoints.scratch[1], adjoints.bends, len(stages.hessians)
    for v in range(front.variables.size):
        position = front.variables[v]
        for sampler in range(len(stock.catch)):
            if front.touches[sampler, v]:
                multiply(term[sampler], adjoints.catch[sampler], slopes.log_taken[sampler, v])
        for p in range(len(stock.surviving)):
            fill(dying, 0.0)
            fill(both, 0.0)
            for area in range(len(stock.total)):
                if front.moves[area, v]:
                    add_triple(dying, known.mixing[area, p], stock.survival[area], slopes.total[area, v])
            for sampler in range(len(stock.catch)):
                if front.touches[sampler, v]:
                    add_through_view(
                        both, known, structure.sampler_view[sampler], p, term[sampler], stock.taken[sampler]
                    )
            for cell in range(both.size):
                both[cell] = (both[cell] - adjoints.survivors[p, cell] * dying[cell]) * stock.scale[p, cell]
                dying[cell] *= stock.viewed[p, cell]
            for age in range(front.ages[v, 0], front.ages[v, 1]):
                _add_by_year(stages.hessians, position, front.numbers[p, age], both[age * years :])
                if front.driver[position] >= 0:
                    effect = stages.effects[:, front.driver[position], stages.links.target[front.numbers[p, age]]]
                    deaths = dying[age * years :]
                    for year in range(years):
                        effect[year] -= deaths[year]


@inner
def _add_variables_by_variables(
    structure: Structure,
    front: Front,
    known: Known,
    stock: Dynamics,
    adjoints: Adjoints,
    slopes: Slopes,
    hessians: Floats,
) -> None:
    """Sums of squares: omega C (d ln U)^2 - rho (d ln G)^2, z' dZ^2, and z rate (d ln rate)^2.

    z' = Lambda S + the sum over samplers of rho G'' / G. At time t, G'' = -t G'. Over the year, h'' = -(S + 2 h') / Z.
    """
    populations, areas = len(stock.surviving), len(stock.total)
    weight, scratch, bends = adjoints.scratch[0], adjoints.scratch[1:], adjoints.bends
    for area in range(areas):
        multiply(bends[area], adjoints.survival[area], stock.survival[area])
    for sampler in range(len(stock.catch)):
        view, timing, rho = structure.sampler_view[sampler], structure.timing[sampler], adjoints.log_taken[sampler]
        first, stop = areas_of(view, populations, areas)
        for area in range(first, stop):
            share = known.mixing[area, view] if view < populations else stock.ones
            slope, survival, alive = stock.alive_slope[sampler, area], stock.survival[area], stock.alive[sampler]
            assign(weight, -timing, slope)
            for cell in range(weight.size if math.isnan(timing) else 0):
                weight[cell] = -(share[cell] * survival[cell] / alive[cell] + 2 * slope[cell]) / stock.total[area, cell]
            add_product(bends[area], rho, weight)
        multiply(weight, adjoints.catch[sampler], stock.catch[sampler])
        _add_squares(front, weight, slopes.log_taken[sampler], front.touches[sampler], scratch, hessians)
        assign(weight, -1.0, rho)
        _add_squares(front, weight, slopes.log_alive[sampler], front.touches[sampler], scratch, hessians)
    for area in range(areas):
        _add_squares(front, bends[area], slopes.total[area], front.moves[area], scratch, hessians)
    for source in range(structure.source_curve.size):
        if structure.source_area[source] >= 0:
            multiply(weight, adjoints.total[structure.source_area[source]], stock.rate[source])
            _add_squares(front, weight, slopes.log_rate[source], front.sets[source], scratch, hessians)


@inner
def _add_squares(front: Front, weight: Floats, slopes: Floats, used: Bools, scratch: Floats, hessians: Floats) -> None:
    """Add the sum over ages of weight slope slope', for the slopes (variable, cell) that are used."""
    weighed, sums = scratch[0], scratch[1, : len(hessians)]
    for u in range(used.size):
        if used[u]:
            multiply(weighed, weight, slopes[u])
            for v in range(u + 1):
                first, stop = max(front.ages[u, 0], front.ages[v, 0]), min(front.ages[u, 1], front.ages[v, 1])
                if used[v] and first < stop:
                    sum_over_ages(sums, weighed, slopes[v], first, stop)
                    _add_by_year(hessians, front.variables[u], front.variables[v], sums)


@inner
def _add_logistic_curvature(
    structure: Structure, front: Front, stock: Dynamics, adjoints: Adjoints, hessian: Floats
) -> None:
    """The logarithm of a logistic curve c bends by -c (1 - c). The other curves are linear in their logarithms."""
    curves, ages, shapes = structure.design.shape
    for k in range(curves):
        for age in range(ages if structure.logistic[k] else 0):
            bend, design = (
                -adjoints.curve[k, age] * stock.curve[k, age] * (1 - stock.curve[k, age]),
                structure.design[k, age],
            )
            for i in range(shapes):
                for j in range(i + 1 if design[i] else 0):
                    _add_at(hessian, front.variables[i], front.variables[j], bend * design[i] * design[j])


@inner
def _add_penalties(penalties: Differences, front: Front, x: Floats, hessians: Floats) -> None:
    """Each goes into the year of its first parameter. Its second is of that year, or shared, or in the memory."""
    sigma, inverse_variance = front.position[penalties.log_sigma], math.exp(-2 * x[penalties.log_sigma])
    for k in range(penalties.first.size):
        first, second = penalties.first[k], penalties.second[k]
        bend, cross, by_sigma = difference_curvature(penalties, x, k, inverse_variance)
        hessian, i = hessians[max(front.year[first], 0)], front.position[first]
        hessian[sigma, sigma] += by_sigma
        hessian[i, i] += bend
        _add_at(hessian, i, sigma, cross)
        if second != NO_PARAMETER:
            j = front.position[second]
            if 0 <= front.year[second] < front.year[first]:
                j = front.memory[j]
            hessian[j, j] += bend
            _add_at(hessian, i, j, -bend)
            _add_at(hessian, j, sigma, -cross)
