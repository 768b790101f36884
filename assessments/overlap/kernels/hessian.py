"""The exact Hessian, assembled from the cells' second derivatives along each cohort.

Until it joins the plus group, a cohort's numbers depend on few parameters: the shapes, its first numbers, and the f of
the years that it has lived through. So its tangent dN has a short list of columns. Each total adds one outer product.
"""

import math

import numpy as np

from assessments.likelihood.differences import add_difference_curvature
from assessments.optimiser.algebra import add_rows, add_rows_twice, fill, scale
from assessments.overlap.kernels.arrays import Adjoints, Arrays, Curvature, Dynamics, Samples, Structure
from assessments.overlap.kernels.cells import TINY, first_cell
from assessments.overlap.kernels.local import (
    set_mixed_curvature,
    set_numbers_curvature,
    set_own_curvature,
    set_rate_slopes,
    set_total_slopes,
)
from mse.core.compiled import inner, template
from mse.core.types import Floats, Ints

COHORT, PLUS_GROUP, PUSHED = 0, 1, 2  # the tangents


@template
def curve(arrays: Arrays, x: Floats, exact: bool, hessian: Floats) -> None:
    """Fill the lower triangle, always exactly. `evaluate` must have been called last at this x."""
    structure, known, samples, penalties, stock, adjoints, work = arrays
    set_rate_slopes(structure, stock, adjoints, work)
    set_numbers_curvature(samples, stock, adjoints, work)
    set_mixed_curvature(structure, known, stock, adjoints, work)
    set_own_curvature(structure, stock, adjoints, work)
    set_total_slopes(structure, known, samples, stock, adjoints, work)
    _follow_cohorts(structure, stock, adjoints, work)
    _fold(work.rows, hessian)
    _add_logistic_curvature(structure, stock, adjoints, hessian)
    _add_totals(structure, samples, stock, adjoints, work, x, hessian)
    add_difference_curvature(penalties, x, hessian)


@inner
def _follow_cohorts(structure: Structure, stock: Dynamics, adjoints: Adjoints, work: Curvature) -> None:
    """Cohort c joins the plus group at the start of year c."""
    years, fleets = structure.f_place.size, len(stock.catch)
    ages = stock.curve.shape[1]
    populations, columns = len(stock.numbers), work.columns[COHORT]
    for row in range(len(work.rows)):
        fill(work.rows[row], 0.0)
    for p in range(populations):
        fill(work.tangents[PLUS_GROUP, p], 0.0)
    for column in range(columns.size):
        columns[column] = work.columns[PLUS_GROUP, column] = column
    for cohort in range(structure.cohort_place.size):
        width = _start_cohort(structure, stock, adjoints, work, cohort)
        for year in range(max(cohort - ages + 1, 0), min(cohort, years)):
            for fleet in range(fleets):
                columns[width + fleet] = structure.f_place[year] + fleet
            _visit(stock, work, work.tangents[COHORT], columns, year * ages + year - cohort + ages - 1, width)
            width += fleets
        if cohort < years:
            plus = cohort * ages + ages - 1
            _join_plus_group(work, plus, width, structure.f_place[cohort])
            _visit(stock, work, work.tangents[PLUS_GROUP], work.columns[PLUS_GROUP], plus, structure.f_place[cohort])


@inner
def _start_cohort(structure: Structure, stock: Dynamics, adjoints: Adjoints, work: Curvature, cohort: int) -> int:
    """Its first numbers have dN = d2N = exp(x), so the Hessian gains dN' A dN + lambda d2N. Returns its width."""
    _, ages, shapes = structure.design.shape
    populations, cell, place = len(stock.numbers), first_cell(cohort, ages), structure.cohort_place[cohort]
    slopes = stock.unshifted[cohort]
    for p in range(populations):
        fill(work.tangents[COHORT, p, : shapes + populations], 0.0)
        work.tangents[COHORT, p, shapes + p] = slopes[p]
        work.columns[COHORT, shapes + p] = place + p
        work.rows[place + p, place + p] += adjoints.numbers[p, cell] * slopes[p] / 2
        for q in range(populations):
            work.rows[place + p, place + q] += work.numbers[p, q, cell] * slopes[p] * slopes[q] / 2
    return shapes + populations


@inner
def _visit(stock: Dynamics, work: Curvature, tangent: Floats, columns: Ints, cell: int, width: int) -> None:
    """Add a cell's part to each output, and carry the tangent on to its survivors: dN+ = s dN + E.

    The tangent has `width` columns so far. The shapes are its first, and this year's f come next.
    """
    outputs, owns, _ = work.by_own.shape
    shapes = owns - len(stock.catch)
    first_total = columns.size + cell // stock.curve.shape[1] * (outputs - owns)
    past = width - shapes  # an own f's column, less its number among the own parameters
    for u in range(outputs):
        row = work.rows[first_total + u - owns if u >= owns else columns[u if u < shapes else u + past]]
        _scatter(row, columns[:width], work.by_numbers[u, :, cell], tangent)
        for v in range(min(u + 1, owns)):
            row[columns[v if v < shapes else v + past]] += work.by_own[u, v, cell] * (0.5 if v == u else 1.0)
    for p in range(len(tangent)):
        scale(tangent[p, :width], stock.surviving[p, cell])
        for u in range(shapes):
            tangent[p, u] += work.survivors[u, p, cell]
        for u in range(shapes, owns):
            tangent[p, u + past] = work.survivors[u, p, cell]


@inner
def _scatter(target: Floats, columns: Ints, weights: Floats, rows: Floats) -> None:
    """target[columns] += weights @ rows, four rows to a pass. An unsigned index needs no test for being negative."""
    whole = weights.size - weights.size % 4
    for k in range(0, whole, 4):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        row_a, row_b, row_c, row_d = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(columns.size):
            target[np.uint64(columns[i])] += a * row_a[i] + b * row_b[i] + c * row_c[i] + d * row_d[i]
    for k in range(whole, weights.size):
        for i in range(columns.size):
            target[np.uint64(columns[i])] += weights[k] * rows[k, i]


@inner
def _join_plus_group(work: Curvature, cell: int, width: int, reach: int) -> None:
    """Add the cohort's tangent to the plus group's, and their cross term dN[cohort]' A dN[plus group] to K."""
    joining, plus, pushed = work.tangents[COHORT], work.tangents[PLUS_GROUP], work.tangents[PUSHED]
    weights = work.weights[0, : len(plus)]
    for p in range(weights.size):
        for q in range(weights.size):
            weights[q] = work.numbers[p, q, cell]
        fill(pushed[p, :reach], 0.0)
        add_rows(pushed[p, :reach], weights, plus)
    for i in range(width):
        column = work.columns[COHORT, i]
        for p in range(weights.size):
            weights[p] = joining[p, i]
            plus[p, column] += joining[p, i]
        add_rows(work.rows[column, :reach], weights, pushed)


@inner
def _fold(half: Floats, hessian: Floats) -> None:
    """The lower triangle of K + K'."""
    for i in range(len(hessian)):
        for j in range(i + 1):
            hessian[i, j] = half[i, j] + half[j, i]


@inner
def _add_logistic_curvature(structure: Structure, stock: Dynamics, adjoints: Adjoints, hessian: Floats) -> None:
    """The logarithm of a logistic curve c bends by -c (1 - c). The other curves are linear in their logarithms."""
    curves, ages, shapes = structure.design.shape
    for k in range(curves):
        for age in range(ages if structure.logistic[k] else 0):
            bend = -adjoints.curve[k, age] * stock.curve[k, age] * (1 - stock.curve[k, age])
            for i in range(shapes):
                for j in range(i + 1):
                    hessian[i, j] += bend * structure.design[k, age, i] * structure.design[k, age, j]


@inner
def _add_totals(
    structure: Structure,
    samples: Samples,
    stock: Dynamics,
    adjoints: Adjoints,
    work: Curvature,
    x: Floats,
    hessian: Floats,
) -> None:
    """Add bend dT dT' for each total, and the catches' terms in ln(sigma).

    n ln T bends by -n / T^2. With w = precision / sigma^2, w r^2 / 2 bends by w (1 - r) / T^2, and its derivative by T
    and ln(sigma) is -2 w r / T.
    """
    measures, fleets, years = stock.totals.shape
    gradients, sigma, inverse_variance = work.rows[x.size :], x.size - 1, math.exp(-2 * x[x.size - 1])
    bends, crosses = work.weights[2], work.weights[0, : len(gradients)]
    for k in range(len(gradients)):
        year, measure, fleet = k // (measures * fleets), k // fleets % measures, k % fleets
        total, misfit = stock.totals[measure, fleet, year] + TINY, adjoints.misfit[fleet, year]
        weight = samples.catch_precision[fleet, year] * inverse_variance if measure == measures - 1 else 0.0
        size = samples.sample_size[fleet, year] if measure == 0 else 0.0
        bends[k], crosses[k] = (weight * (1 - misfit) - size) / total**2, -2 * weight * misfit / total
        hessian[sigma, sigma] += 2 * weight * misfit**2
    add_rows(hessian[sigma, :sigma], crosses, gradients)
    year = 0
    for i in range(0, structure.f_place[years - 1] + fleets, 2):  # row i + 1 exists, since ln(sigma) is last
        while structure.f_place[year] + fleets <= i:  # earlier totals do not depend on this parameter
            year += 1
        first = year * measures * fleets
        for k in range(first, len(gradients)):
            work.weights[0, k - first] = bends[k] * gradients[k, i + 1]
            work.weights[1, k - first] = bends[k] * gradients[k, i]
        hessian[i, i + 1] = 0.0
        add_rows_twice(hessian[i + 1, : i + 2], hessian[i], work.weights, gradients[first:], len(gradients) - first)
