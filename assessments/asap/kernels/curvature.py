"""The exact Hessian.

The samples are many, so they are not on the tape. Each has two sums over ages of exp(u), where u is
ln(selectivity) + ln N + ln(share alive). The logarithm of such a sum, in which the ages have shares w, has the tangent
s = sum of w t[u], and the second derivative (sum of w t[u] t[u]') - s s'.
"""

import math

from assessments.asap.kernels import linearise
from assessments.asap.kernels.linearise import Rows
from assessments.asap.kernels.objective import Arrays
from assessments.asap.kernels.population import Dynamics
from assessments.asap.kernels.samples import SMALLEST_PROPORTION, Predicted, Samples, presence_slope
from assessments.asap.kernels.tape import (
    CONSTANT,
    ROWS,
    Tape,
    add,
    carry_back,
    carry_forwards,
    clear,
    link,
    new_rows,
    pair,
    weigh,
)
from assessments.asap.kernels.workspace import Weights, Workspace
from assessments.optimiser.algebra import fill
from assessments.vector_rows import combine
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


@tight
def fill_hessian(arrays: Arrays, work: Workspace, hessian: Floats) -> None:
    """Set the workspace's places in the Hessian (parameter, parameter), where the objective was last evaluated."""
    tape, places = work.tape, work.places
    clear(tape, work.first_new_row)
    _record(tape, work.rows, work.weights, arrays, places)
    t, w = work.tangents[: tape.used[ROWS] + arrays.stock.numbers.shape[1] + 2], work.weighted
    for first in range(0, places.size, t.shape[1]):
        columns = places[first : first + t.shape[1]]
        fill(t.reshape(t.size), 0.0)
        for column in range(columns.size):
            t[1 + columns[column], column] = 1.0
        carry_forwards(tape, t)
        weigh(tape, t, w)
        for k in work.weights.order:
            _weigh_sample(work.rows, work.weights, arrays.samples, k, t, w)
        carry_back(tape, w)
        for place in places:
            for column in range(columns.size):
                hessian[place, columns[column]] = w[1 + place, column]


@tight
def _record(tape: Tape, rows: Rows, weights: Weights, arrays: Arrays, places: Ints) -> None:
    rates, blocks, stock = arrays.rates, arrays.selectivity, arrays.stock
    values, penalties = arrays.values, arrays.penalties
    for place in places:
        rows.node[arrays.free[place]] = 1 + place
    linearise.record_graph(tape, rows, arrays.graph, arrays.adjoints)
    linearise.record_selectivity(tape, rows, blocks, values)
    linearise.record_mortality(tape, rows, rates, blocks, stock, values)
    linearise.record_numbers(tape, rows, rates, stock, values)
    linearise.record_first_numbers(tape, rows, penalties, stock)
    linearise.record_largest_f(tape, rows, penalties, rates, blocks, values)
    linearise.record_f_near_m(tape, rows, penalties, rates, stock, values)
    _record_samples(tape, rows, weights, arrays.samples, arrays.predicted, stock, values)


@tight
def _record_samples(
    tape: Tape, rows: Rows, weights: Weights, samples: Samples, predicted: Predicted, stock: Dynamics, values: Floats
) -> None:
    selected, proportions, counts = predicted
    for k in range(len(selected)):
        year, timing, total, size = samples.year[k], samples.timing[k], 0.0, 0.0
        for age in range(selected.shape[1]):
            total += selected[k, age] * samples.total_unit[k, age]
            size += counts[k, age] if proportions[k, age] > SMALLEST_PROPORTION else 0.0
        d_log_total = _record_total(tape, rows, weights, samples, values, k, total)
        weights.sample_size[k] = size
        for age in range(selected.shape[1]):
            z, slope = rows.total_mortality[year, age], presence_slope(stock, timing, year, age)
            counted = proportions[k, age] > SMALLEST_PROPORTION
            of_total = selected[k, age] * samples.total_unit[k, age] / max(total, 1e-300)
            weights.of_total[k, age], weights.of_composition[k, age] = of_total, counted * proportions[k, age]
            weights.square[k, age] = d_log_total * of_total + size * weights.of_composition[k, age]
            weights.slope[k, age] = slope
            if math.isnan(timing):  # ln((1 - exp(-Z)) / Z) has the second derivative 1 / Z^2 - o (1 + o)
                per_z = 1 / stock.total_mortality[year, age]
                odds = slope + per_z  # o = exp(-Z) / (1 - exp(-Z))
                d_u = weights.square[k, age] - counted * counts[k, age]
                tape.square[z] += d_u * (per_z * per_z - odds * (1 + odds))
        if samples.calibrated[k]:
            _record_calibrated(tape, rows, weights, samples, k)
        if samples.last_column[k] < selected.shape[1] - 1:
            _record_plus_group(tape, rows, weights, samples, k, counts[k])


@tight
def _record_total(
    tape: Tape, rows: Rows, weights: Weights, samples: Samples, values: Floats, k: int, total: float
) -> float:
    """One sample's lognormal term, as a function of v = ln(level) + ln(total). Returns its derivative by v."""
    level, precision = values[samples.level[k]], samples.precision[k]
    padded, per_level = level * total + samples.padding[k], 1 / level if level > 0 else 0.0
    share, residual = level * total / padded, math.log(padded) - values[samples.log_total[k]]
    slope, bend = precision * residual * share, precision * share * (share + residual * (1 - share))
    level_row, observed_row = rows.node[samples.level[k]], rows.node[samples.log_total[k]]
    tape.square[level_row] += (bend - slope) * per_level * per_level
    tape.square[observed_row] += precision
    pair(tape, level_row, observed_row, -precision * share * per_level)
    weights.total[k], weights.level[k], weights.observed[k] = bend - slope, bend * per_level, -precision * share
    return slope


@tight
def _record_calibrated(tape: Tape, rows: Rows, weights: Weights, samples: Samples, k: int) -> None:
    """The term is the sum of -count ln p, and ln p = u - ln(sum of exp(u))."""
    log_sum = new_rows(tape, 1)
    for age in range(weights.slope.shape[1]):
        u, count = _record_selected(tape, rows, weights, samples, k, age), rows.node[samples.counts[k, age]]
        link(tape, log_sum, u, weights.of_composition[k, age])
        if weights.of_composition[k, age] > 0:
            pair(tape, count, u, -1.0)
            pair(tape, count, log_sum, 1.0)


@tight
def _record_plus_group(tape: Tape, rows: Rows, weights: Weights, samples: Samples, k: int, counts: Floats) -> None:
    """A lower plus group adds -count ln(sum of exp(u)) over its ages, whose shares are those of their counts."""
    row = new_rows(tape, 1)
    for age in range(samples.last_column[k], counts.size):
        if counts[age] > 0 and weights.of_composition[k, age] > 0:
            u = _record_selected(tape, rows, weights, samples, k, age)
            link(tape, row, u, counts[age])
            tape.square[u] = -counts[age]
            tape.square[row] += counts[age]
    tape.square[row] = 1 / tape.square[row] if tape.square[row] > 0 else 0.0


@tight
def _record_selected(tape: Tape, rows: Rows, weights: Weights, samples: Samples, k: int, age: int) -> int:
    """A new row for u."""
    u, year = new_rows(tape, 1), samples.year[k]
    link(tape, u, rows.log_selectivity[samples.block[k], age], 1.0)
    link(tape, u, rows.log_numbers[year, age], 1.0)
    link(tape, u, rows.total_mortality[year, age], weights.slope[k, age])
    return u


@tight
def _weigh_sample(rows: Rows, weights: Weights, samples: Samples, k: int, t: Floats, w: Floats) -> None:
    """The rows of a block or a year follow each other by age. The tangents t end in spare rows, for use here."""
    year, (n_ages, width) = samples.year[k], (weights.slope.shape[1], t.shape[1])
    s, n, z = rows.log_selectivity[samples.block[k], 0], rows.log_numbers[year, 0], rows.total_mortality[year, 0]
    level, observed = rows.node[samples.level[k]], rows.node[samples.log_total[k]]
    u, total, composition = t[len(t) - n_ages - 2 :], t[len(t) - 2], t[len(t) - 1]
    for age in range(n_ages):
        combine(width, u[age], 1.0, t[s + age], 1.0, t[n + age], weights.slope[k, age], t[z + age])
    combine(width, total, weights.of_total[k], u)
    combine(width, composition, weights.of_composition[k], u)
    for row, weight in ((level, weights.level[k]), (observed, weights.observed[k])):
        if row != CONSTANT:
            add(w[row], weight, total)
    combine(width, total, weights.total[k], total)
    for row, weight in ((level, weights.level[k]), (observed, weights.observed[k])):
        if row != CONSTANT:
            add(total, weight, t[row])
    for age in range(n_ages):
        own, square, by_total = u[age], weights.square[k, age], weights.of_total[k, age]
        by_composition = -weights.sample_size[k] * weights.of_composition[k, age]
        combine(width, own, square, own, by_total, total, by_composition, composition)
        add(w[s + age], 1.0, own)
        add(w[n + age], 1.0, own)
        add(w[z + age], weights.slope[k, age], own)
