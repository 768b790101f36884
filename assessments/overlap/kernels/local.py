"""Second derivatives within each cell, by its numbers N and its own parameters u and v.

They are derivatives of the L that `objective` states. A+ is A in the cell that the survivors go to.
"""

from assessments.optimiser.algebra import assign, fill
from assessments.overlap.kernels.arrays import Adjoints, Curvature, Dynamics, Known, Samples, Structure
from assessments.overlap.kernels.cells import add_product, add_triple, divide, multiply, next_cell
from assessments.overlap.kernels.objective import log_curve_slope
from mse.core.compiled import inner


@inner
def set_rate_slopes(structure: Structure, stock: Dynamics, adjoints: Adjoints, work: Curvature) -> None:
    """d ln(rate); dZ = sum of rate d ln(rate); dOmega = sum of omega F d ln F."""
    _, ages, shapes = structure.design.shape
    owns, areas, cells = work.total.shape
    for u in range(owns):
        for area in range(areas):
            fill(work.total[u, area], 0.0)
            fill(work.pressure[u, area], 0.0)
        for source in range(structure.source_curve.size):
            slopes, curve, area = (
                work.log_rate[source, u],
                structure.source_curve[source],
                structure.source_area[source],
            )
            if u >= shapes:
                fill(slopes, 1.0 if source == u - shapes else 0.0)
            else:
                for age in range(ages):
                    slope = structure.design[curve, age, u] * log_curve_slope(structure, stock, curve, age)
                    for cell in range(age, cells, ages):
                        slopes[cell] = slope
            add_product(work.total[u, area], stock.rate[source], slopes)
            if source < len(stock.catch):
                add_triple(work.pressure[u, area], adjoints.catch[source], stock.rate[source], slopes)


@inner
def _reaches(structure: Structure, u: int, area: int) -> bool:
    """Whether an own parameter can change the mortality of an area."""
    fleet = u - structure.design.shape[2]
    return fleet < 0 or structure.source_area[fleet] == area


@inner
def set_numbers_curvature(samples: Samples, stock: Dynamics, adjoints: Adjoints, work: Curvature) -> None:
    """A[p, q] = sum of count view[p] view[q] / V^2 + s[p] s[q] A+[p, q], for q up to p."""
    populations, _, cells = work.numbers.shape
    ages, factor = stock.curve.shape[1], adjoints.scratch[0]
    for p in range(populations):
        for q in range(p + 1):
            fill(work.numbers[p, q], 0.0)
    for view in range(len(stock.viewed)):
        divide(adjoints.scratch[1], samples.view_count[view], stock.viewed[view])
        divide(factor, adjoints.scratch[1], stock.viewed[view])
        for p in range(populations):
            for q in range(p + 1):
                add_triple(work.numbers[p, q], factor, samples.view_weight[view, p], samples.view_weight[view, q])
    for p in range(populations):
        for q in range(p + 1):
            both = work.numbers[p, q]
            multiply(factor, stock.surviving[p], stock.surviving[q])
            for year in range(cells // ages - 2, -1, -1):
                for age in range(ages):
                    both[year * ages + age] += factor[year * ages + age] * both[next_cell(year, age, ages)]
            if q < p:
                assign(work.numbers[q, p], 1.0, both)


@inner
def set_mixed_curvature(
    structure: Structure, known: Known, stock: Dynamics, adjoints: Adjoints, work: Curvature
) -> None:
    """By u and N: sum of theta (h dOmega + Omega h' dZ) + lambda+ ds + s A+ E, with ds = -sum of theta S dZ."""
    populations, areas, cells = known.mixing.shape
    ages, caught, dying = stock.curve.shape[1], adjoints.scratch[0], adjoints.scratch[1]
    for u in range(len(work.total)):
        for p in range(populations):
            fill(work.by_numbers[u, p], 0.0)
            fill(work.survivors[u, p], 0.0)
            fill(work.pushed[u, p], 0.0)
        for area in range(areas):
            if _reaches(structure, u, area):
                multiply(caught, stock.exposure[area], work.pressure[u, area])
                add_triple(caught, adjoints.pressure[area], stock.exposure_slope[area], work.total[u, area])
                for cell in range(cells):
                    dying[cell] = -stock.survival[area, cell] * work.total[u, area, cell]
                for p in range(populations):
                    add_product(work.by_numbers[u, p], known.mixing[p, area], caught)
                    add_triple(work.by_numbers[u, p], known.mixing[p, area], dying, adjoints.survivors[p])
                    add_triple(work.survivors[u, p], known.mixing[p, area], dying, stock.numbers[p])
    later = adjoints.scratch[2]
    fill(later, 0.0)
    for p in range(populations):
        for q in range(populations):
            assign(later[: max(cells - ages - 1, 0)], 1.0, work.numbers[p, q, ages + 1 :])
            for plus in range(ages - 1, cells - ages, ages):
                later[plus] = work.numbers[p, q, plus + ages]
            for u in range(len(work.total)):
                add_product(work.pushed[u, p], later, work.survivors[u, q])
        for u in range(len(work.total)):
            add_product(work.by_numbers[u, p], stock.surviving[p], work.pushed[u, p])


@inner
def set_own_curvature(structure: Structure, stock: Dynamics, adjoints: Adjoints, work: Curvature) -> None:
    """By u and v, for v up to u: E[u]' A+ E[v], and the parts through each area's Z and each source's rate."""
    owns, populations, _ = work.pushed.shape
    for u in range(owns):
        for v in range(u + 1):
            fill(work.by_own[u, v], 0.0)
            for p in range(populations):
                add_product(work.by_own[u, v], work.survivors[u, p], work.pushed[v, p])
    for area in range(len(stock.total)):
        _add_area_curvature(structure, stock, adjoints, work, area)
    shapes, weight = structure.design.shape[2], adjoints.scratch[0]
    for source in range(structure.source_curve.size):  # (z rate + omega C) d ln(rate)[u] d ln(rate)[v]
        multiply(weight, adjoints.total[structure.source_area[source]], stock.rate[source])
        if source < len(stock.catch):
            add_product(weight, adjoints.catch[source], stock.catch[source])
        for u in range(owns):
            for v in range(u + 1):
                if (u < shapes or u == shapes + source) and (v < shapes or v == u):
                    add_triple(work.by_own[u, v], weight, work.log_rate[source, u], work.log_rate[source, v])


@inner
def _add_area_curvature(structure: Structure, stock: Dynamics, adjoints: Adjoints, work: Curvature, r: int) -> None:
    """z' dZ[u] dZ[v] + X h' (dOmega[u] dZ[v] + dZ[u] dOmega[v]).

    z' = (Omega X - O / h) h'' + O (h' / h)^2 + Lambda S, where h'' = -(S + 2 h') / Z.
    """
    twice, cross, partner = adjoints.scratch[0], adjoints.scratch[1], adjoints.scratch[2]
    for cell in range(twice.size):
        h, slope, survival = stock.exposure[r, cell], stock.exposure_slope[r, cell], stock.survival[r, cell]
        aged, bend = adjoints.aged[r, cell], -(survival + 2 * slope) / stock.total[r, cell]
        by_exposure = adjoints.pressure[r, cell] * stock.present[r, cell] - aged / h
        twice[cell] = by_exposure * bend + aged * (slope / h) ** 2 + adjoints.survival[r, cell] * survival
    multiply(cross, stock.present[r], stock.exposure_slope[r])
    for u in range(len(work.total)):
        if _reaches(structure, u, r):
            multiply(partner, twice, work.total[u, r])
            add_product(partner, cross, work.pressure[u, r])
            for v in range(u + 1):
                if _reaches(structure, v, r):
                    add_product(work.by_own[u, v], partner, work.total[v, r])
                    add_triple(work.by_own[u, v], cross, work.total[u, r], work.pressure[v, r])


@inner
def set_total_slopes(
    structure: Structure, known: Known, samples: Samples, stock: Dynamics, adjoints: Adjoints, work: Curvature
) -> None:
    """A cell's part of dT: unit (U theta dN + C d ln F + F X h' dZ)."""
    measures, fleets, _ = stock.totals.shape
    owns, populations, _ = work.pushed.shape
    taken, caught, crowded = adjoints.scratch[0], adjoints.scratch[1], adjoints.scratch[2]
    for measure in range(measures):
        for fleet in range(fleets):
            output, area, unit = (
                owns + measure * fleets + fleet,
                structure.source_area[fleet],
                samples.unit[measure, fleet],
            )
            multiply(taken, unit, stock.taken[fleet])
            for p in range(populations):
                multiply(work.by_numbers[output, p], taken, known.mixing[p, area])
            multiply(caught, unit, stock.catch[fleet])
            multiply(taken, unit, stock.rate[fleet])
            fill(crowded, 0.0)
            add_triple(crowded, taken, stock.present[area], stock.exposure_slope[area])
            for u in range(owns):
                multiply(work.by_own[output, u], caught, work.log_rate[fleet, u])
                add_product(work.by_own[output, u], crowded, work.total[u, area])
