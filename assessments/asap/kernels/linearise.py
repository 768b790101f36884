"""The first and second derivatives of each step from the parameters to the population, put on a tape.

Each function mirrors a step of `objective`, and reads the values and derivatives that it left in the arrays.
"""

import math
from typing import NamedTuple

from assessments.asap.kernels.graph import Graph, Link, link_curvature
from assessments.asap.kernels.objective import Penalties, mortality_sums
from assessments.asap.kernels.population import Dynamics, Rates, share_of_next_age
from assessments.asap.kernels.selectivity import Selectivity, d_log_unscaled, limb_distance
from assessments.asap.kernels.tape import CONSTANT, Tape, link, link_log, new_rows, pair
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


class Rows(NamedTuple):
    """Where quantities lie on the tape."""

    node: Ints  # (node,)
    log_selectivity: Ints  # (block, age)
    total_mortality: Ints  # (year, age)
    log_numbers: Ints  # (year, age)
    log_expected: Ints  # (year,) recruits on the curve


@tight
def record_graph(tape: Tape, rows: Rows, graph: Graph, adjoints: Floats) -> None:
    for step in range(graph.node.size):
        first, end, row, scale = graph.first_input[step], graph.first_input[step + 1], CONSTANT, 1.0
        curved = graph.link[step] != Link.IDENTITY
        if curved and end == first + 1:  # the one input stands in for the link's argument
            row, scale = rows.node[graph.source[first]], graph.coefficient[first]
        else:
            for k in range(first, end):
                if row == CONSTANT and rows.node[graph.source[k]] != CONSTANT:
                    row = new_rows(tape, 1)
                link(tape, row, rows.node[graph.source[k]], graph.coefficient[k])
        node, slope = graph.node[step], graph.slope[step]
        rows.node[node] = row
        if curved and row != CONSTANT:
            if adjoints[node] != 0.0:
                bend = link_curvature(graph.link[step], graph.argument[step], slope)
                tape.square[row] += adjoints[node] * bend * scale * scale
            rows.node[node] = CONSTANT
            if graph.link[step] != Link.HALF_SQUARE:  # squares are only summed into the objective, so need no row
                rows.node[node] = new_rows(tape, 1)
                link(tape, rows.node[node], row, slope * scale)


@tight
def record_selectivity(tape: Tape, rows: Rows, blocks: Selectivity, values: Floats) -> None:
    for block in range(blocks.at_age.shape[0]):
        for age in range(blocks.at_age.shape[1]):
            row, node = rows.log_selectivity[block, age], blocks.parameter[block, age]
            if blocks.limbs[block] == 0:
                link_log(tape, row, rows.node[node], values[node], 1.0, blocks.d_log[block, age])
            for limb in range(blocks.limbs[block]):
                # l = ln logistic(z) has l' = p = 1 / (1 + exp(z)) and l'' = -p (1 - p), and z = -+(midpoint - age) / w
                midpoint, width = blocks.parameter[block, 2 * limb], blocks.parameter[block, 2 * limb + 1]
                m, w, per_width, sign = rows.node[midpoint], rows.node[width], 1 / values[width], 1 - 2 * limb
                z = limb_distance(blocks, values, block, limb, age)
                z_peak = limb_distance(blocks, values, block, limb, blocks.peak[block])
                p, p_peak = 1 / (1 + math.exp(z)), 1 / (1 + math.exp(z_peak))
                link(tape, row, m, sign * per_width * (p_peak - p))
                link(tape, row, w, per_width * (p_peak * z_peak - p * z))
                common = d_log_unscaled(blocks, block, age) * p * per_width**2
                tape.square[m] -= common * (1 - p)
                tape.square[w] += common * z * (2 - (1 - p) * z)
                pair(tape, m, w, common * sign * (1 - (1 - p) * z))


@tight
def record_mortality(
    tape: Tape, rows: Rows, rates: Rates, blocks: Selectivity, stock: Dynamics, values: Floats
) -> None:
    for year in range(stock.numbers.shape[0]):
        for age in range(stock.numbers.shape[1]):
            z, d_z = rows.total_mortality[year, age], stock.d_total_mortality[year, age]
            link(tape, z, rows.node[rates.natural_mortality[year, age]], 1.0)
            for fleet in range(rates.f.shape[0]):
                f, block = rates.f[fleet, year], rates.block[fleet, year]
                per_f = blocks.at_age[block, age] * rates.lethal[fleet, year, age]
                _add_fishing(tape, z, rows.node[f], rows.log_selectivity[block, age], values[f], per_f, d_z)


@tight
def _add_fishing(tape: Tape, row: int, f_row: int, log_selectivity: int, f: float, per_f: float, d_row: float) -> None:
    """The row gains F x per_f, and per_f is in proportion to the selectivity."""
    link(tape, row, f_row, per_f)
    link(tape, row, log_selectivity, f * per_f)
    pair(tape, f_row, log_selectivity, d_row * per_f)
    tape.square[log_selectivity] += d_row * f * per_f


@tight
def record_numbers(tape: Tape, rows: Rows, rates: Rates, stock: Dynamics, values: Floats) -> None:
    n_years, n_ages = stock.numbers.shape
    log_n, z, oldest = rows.log_numbers, rows.total_mortality, n_ages - 1
    for age in range(1, n_ages):
        node = rates.first_numbers[age]
        link_log(tape, log_n[0, age], rows.node[node], values[node], 1.0, stock.d_log_numbers[0, age])
    for year in range(n_years):
        _record_curve(tape, rows, rates, stock, values, year)
        link(tape, log_n[year, 0], rows.log_expected[year], 1.0)
        link(tape, log_n[year, 0], rows.node[rates.deviation[year]], 1.0)
        if year + 1 == n_years:
            break
        # ln(exp(u) + exp(v)), with shares s and 1 - s, has the second derivative s (1 - s) in u - v.
        difference, shares = new_rows(tape, 1), 1.0
        for age in range(n_ages):
            share, older = share_of_next_age(stock, year, age), log_n[year + 1, min(age + 1, oldest)]
            link(tape, older, log_n[year, age], share)
            link(tape, older, z[year, age], -share)
            if age >= oldest - 1:
                sign, shares = 1.0 if age == oldest else -1.0, shares * share
                link(tape, difference, log_n[year, age], sign)
                link(tape, difference, z[year, age], -sign)
        tape.square[difference] = stock.d_log_numbers[year + 1, oldest] * shares


@tight
def _record_curve(tape: Tape, rows: Rows, rates: Rates, stock: Dynamics, values: Floats, year: int) -> None:
    """ln(expected recruits) = ln(4 h R0 S) - ln D, where D = SSB0 (1 - h) + (5 h - 1) S. It is ln R0 where h is 1."""
    row, d_log, ssb = rows.log_expected[year], stock.d_log_expected[year], stock.parents[year]
    r0, ssb0, steepness = rates.curve[year, 0], rates.curve[year, 1], rates.curve[year, 2]
    h, h_row = values[steepness], rows.node[steepness]
    link_log(tape, row, rows.node[r0], values[r0], 1.0, d_log)
    if h == 1.0 and h_row == CONSTANT:
        return
    denominator = values[ssb0] * (1 - h) + (5 * h - 1) * ssb
    ssb_row, denominator_row = new_rows(tape, 1), new_rows(tape, 1)
    before, time, d_ssb = max(year - 1, 0), rates.spawning_time, d_log * (1 / ssb - (5 * h - 1) / denominator)
    for age in range(0 if year > 0 else 1, stock.numbers.shape[1]):
        log_n, z = rows.log_numbers[before, age], rows.total_mortality[before, age]
        spawners = stock.numbers[before, age] * stock.spawning[before, age]  # in proportion to exp(ln N - time Z)
        link(tape, ssb_row, log_n, spawners)
        link(tape, ssb_row, z, -time * spawners)
        tape.square[log_n] += d_ssb * spawners
        tape.square[z] += d_ssb * spawners * time * time
        pair(tape, log_n, z, -d_ssb * spawners * time)
    link(tape, denominator_row, rows.node[ssb0], 1 - h)
    link(tape, denominator_row, h_row, 5 * ssb - values[ssb0])
    link(tape, denominator_row, ssb_row, 5 * h - 1)
    pair(tape, h_row, rows.node[ssb0], d_log / denominator)
    pair(tape, h_row, ssb_row, -5 * d_log / denominator)
    link_log(tape, row, h_row, h, 1.0, d_log)
    link_log(tape, row, ssb_row, ssb, 1.0, d_log)
    link_log(tape, row, denominator_row, denominator, -1.0, d_log)


@tight
def record_first_numbers(tape: Tape, rows: Rows, penalties: Penalties, stock: Dynamics) -> None:
    """Near equilibrium, the residual of each age is ln N less a decline, and the plus group's gains ln(1 - exp(-Z))."""
    precision, oldest, decline = penalties.first_numbers_precision, stock.numbers.shape[1] - 1, rows.log_expected[0]
    for age in range(oldest + 1 if precision != 0.0 else 0):
        residual, z = new_rows(tape, 2), rows.total_mortality[0, age]
        tape.square[residual] = precision
        link(tape, residual, rows.log_numbers[0, age], 1.0)
        if penalties.near_equilibrium:
            link(tape, residual, decline, -1.0)
            link(tape, residual + 1, decline, 1.0)
            link(tape, residual + 1, z, -1.0)
            decline = residual + 1
            if age == oldest:
                odds = stock.survival[0, age] / (1 - stock.survival[0, age])
                link(tape, residual, z, odds)
                d_log_centre = penalties.log_centre_weight - precision * penalties.first_residual[age]
                tape.square[z] += d_log_centre * odds * (1 + odds)


@tight
def record_largest_f(
    tape: Tape, rows: Rows, penalties: Penalties, rates: Rates, blocks: Selectivity, values: Floats
) -> None:
    for fleet in range(rates.f.shape[0]):
        for year in range(rates.f.shape[1]):
            f, block = rates.f[fleet, year], rates.block[fleet, year]
            peak, log_peak = blocks.at_age[block, blocks.peak[block]], rows.log_selectivity[block, blocks.peak[block]]
            excess, bend = values[f] * peak - penalties.largest_f, 2 * penalties.largest_f_weight
            if excess > 0.0:
                row = new_rows(tape, 1)
                tape.square[row] = bend
                _add_fishing(tape, row, rows.node[f], log_peak, values[f], peak, bend * excess)


@tight
def record_f_near_m(
    tape: Tape, rows: Rows, penalties: Penalties, rates: Rates, stock: Dynamics, values: Floats
) -> None:
    if penalties.f_near_m_weight == 0.0:
        return
    fishing_row, natural_row, ratio_row = new_rows(tape, 1), new_rows(tape, 1), new_rows(tape, 1)
    for year in range(stock.numbers.shape[0]):
        for age in range(stock.numbers.shape[1]):
            link(tape, natural_row, rows.node[rates.natural_mortality[year, age]], 1.0)
            link(tape, fishing_row, rows.total_mortality[year, age], 1.0)
    link(tape, fishing_row, natural_row, -1.0)
    fishing, natural = mortality_sums(rates, stock, values)
    tape.square[ratio_row] = bend = 2 * penalties.f_near_m_weight
    link_log(tape, ratio_row, fishing_row, fishing, 1.0, bend * math.log(fishing / natural))
    link_log(tape, ratio_row, natural_row, natural, -1.0, bend * math.log(fishing / natural))
