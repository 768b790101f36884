"""First derivatives by one year's front, for all years at once: of the rates, of the totals, and of the next front."""

from assessments.optimiser.algebra import add, assign, fill
from assessments.optimiser.stages import Stages
from assessments.overlap.kernels.arrays import Dynamics, Front, Known, Samples, Slopes, Structure
from assessments.overlap.kernels.cells import add_product, add_triple, areas_of, multiply, sum_over_ages
from assessments.overlap.kernels.objective import log_curve_slope
from mse.core.compiled import inner
from mse.core.types import Floats


@inner
def set_rate_slopes(structure: Structure, front: Front, stock: Dynamics, slopes: Slopes) -> None:
    """d ln(rate); and dZ = the sum of rate d ln(rate)."""
    (_, ages, shapes), years = structure.design.shape, stock.totals.shape[1]
    for v in range(front.variables.size):
        for area in range(len(stock.total)):
            if front.moves[area, v]:
                fill(slopes.total[area, v], 0.0)
        for source in range(structure.source_curve.size):
            if front.sets[source, v]:
                log_rate, curve = slopes.log_rate[source, v], structure.source_curve[source]
                fill(log_rate, 1.0)
                for age in range(ages if v < shapes else 0):
                    slope = structure.design[curve, age, v] * log_curve_slope(structure, stock, curve, age)
                    fill(log_rate[age * years : (age + 1) * years], slope)
                if structure.source_area[source] >= 0:
                    add_product(slopes.total[structure.source_area[source], v], stock.rate[source], log_rate)


@inner
def set_sampler_slopes(structure: Structure, front: Front, stock: Dynamics, slopes: Slopes) -> None:
    """d ln G = the sum over areas of g dZ; and d ln U = d ln(rate) + d ln G."""
    for sampler in range(len(stock.catch)):
        first, stop = areas_of(structure.sampler_view[sampler], len(stock.surviving), len(stock.total))
        for v in range(front.variables.size):
            if front.touches[sampler, v]:
                log_alive, log_taken = slopes.log_alive[sampler, v], slopes.log_taken[sampler, v]
                fill(log_alive, 0.0)
                for area in range(first, stop):
                    if front.moves[area, v]:
                        add_product(log_alive, stock.alive_slope[sampler, area], slopes.total[area, v])
                assign(log_taken, 1.0, log_alive)
                if front.sets[sampler, v]:
                    add(log_taken, 1.0, slopes.log_rate[sampler, v])


@inner
def add_through_view(target: Floats, known: Known, view: int, population: int, left: Floats, right: Floats) -> None:
    """Add left x right x dV / dN, for a view and one population."""
    populations = known.mixing.shape[1]
    if view >= populations:
        add_triple(target, known.mixing[view - populations, population], left, right)
    elif view == population:
        add_product(target, left, right)


@inner
def set_total_slopes(
    structure: Structure, front: Front, known: Known, samples: Samples, stock: Dynamics, slopes: Slopes, scratch: Floats
) -> None:
    """dT = the sum over ages of unit (U dV + C d ln U)."""
    (populations, ages), (totals, years) = front.numbers.shape, stock.totals.shape
    weighed, by_numbers, sums = scratch[0], scratch[1], scratch[2, :years]
    for k in range(totals):
        sampler = samples.total_sampler[k]
        for year in range(years):
            fill(slopes.totals[year, k], 0.0)
        multiply(weighed, samples.unit[k], stock.taken[sampler])
        for p in range(populations):
            fill(by_numbers, 0.0)
            add_through_view(by_numbers, known, structure.sampler_view[sampler], p, weighed, stock.scale[p])
            for age in range(ages):
                column, values = slopes.totals[:, k, front.numbers[p, age]], by_numbers[age * years :]
                for year in range(years):
                    column[year] = values[year]
        multiply(weighed, samples.unit[k], stock.catch[sampler])
        for v in range(front.variables.size):
            if front.touches[sampler, v]:
                sum_over_ages(sums, weighed, slopes.log_taken[sampler, v], front.ages[v, 0], front.ages[v, 1])
                for year in range(years):
                    slopes.totals[year, k, front.variables[v]] = sums[year]


@inner
def set_carry(front: Front, known: Known, stock: Dynamics, stages: Stages) -> None:
    """Numbers carry on as s dN, and shared parameters as they are. A memory takes each value but a closed fleet's.

    The effects of the variables on the survivors are left at zero, for `hessian` to add.
    """
    (populations, ages), years, inherited = front.numbers.shape, stock.totals.shape[1], stages.links.first.size
    for year in range(years):
        carry = stages.carry[year]
        fill(carry[:inherited], 1.0)
        fill(carry[inherited:], 0.0)
        for d in range(stages.effects.shape[1]):
            fill(stages.effects[year, d], 0.0)
        for p in range(populations):
            for age in range(ages):
                cell = age * years + year
                carry[front.numbers[p, age]] = stock.surviving[p, cell] * stock.scale[p, cell]
        for i in range(inherited, front.memory.size):
            if front.memory[i] >= 0 and (front.fleet[i] < 0 or known.base[front.fleet[i], year] > 0):
                carry[front.memory[i]], stages.effects[year, front.driver[i], front.memory[i]] = 0.0, 1.0
