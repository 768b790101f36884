"""The joint negative log-likelihood J (Nielsen and Berg 2014), with its gradient and Hessian in the states."""

import math

import numpy as np

from assessments.sam.kernels.arrays import Band, Joint, Records, Shape, States
from mse.core.compiled import tight
from mse.core.types import Floats

# A hockey stick is rounded within this distance of its corner, in log SSB. A mode that lies on the corner itself has
# no gradient of zero, and Newton's method would never reach it.
CORNER = 1e-4
SMOOTHING = 0.05  # the width of a smooth hockey stick's corner, in log SSB


@tight
def set_parameters(cells: Records, theta: Floats) -> None:
    for i in range(len(cells)):
        cell = cells[i]
        cell.offset = cell.level_sign * theta[cell.level]
        cell.b = math.exp(theta[cell.power]) if cell.power >= 0 else 1.0
        cell.kappa = math.expm1(theta[cell.link]) if cell.link >= 0 else 0.0
        cell.eta = cell.log_sd = theta[cell.sd] + cell.log_scale
        cell.inverse_sd = math.exp(-cell.log_sd)


@tight
def linked_sd(eta: float) -> tuple[float, float, float, float]:
    """log sd and its first three derivatives, where sd^2 = log(1 + exp(eta)) and eta = s + kappa prediction."""
    variance = max(eta, 0.0) + math.log1p(math.exp(-abs(eta)))
    rise = math.exp(eta - variance)
    first, second, third = rise / variance, rise * (1 - rise) / variance, rise * (1 - rise) * (1 - 2 * rise) / variance
    return (
        0.5 * math.log(variance),
        0.5 * first,
        0.5 * (second - first * first),
        0.5 * (third - 3 * first * second + 2 * first * first * first),
    )


@tight
def _evaluate_pieces(pieces: Records, cells: Records, states: Floats, exponential: Floats) -> None:
    """A catch adds phi(Z) = log((1 - exp(-Z)) / Z). With k = 1 / (exp(Z) - 1), phi' = k - 1 / Z and k' = -k (1 + k)."""
    for i in range(states.size):
        exponential[i] = math.exp(states[i])
    for i in range(len(cells)):
        cells[i].x = 0.0
    for i in range(len(pieces)):
        piece = pieces[i]
        place = np.uintp(piece.fishing)
        f = exponential[place]
        first, second, third = -piece.timing * f, 0.0, 0.0  # derivatives in F, times F, F^2 and F^3
        value = states[np.uintp(piece.number)] + piece.a * states[place] + piece.constant + first
        if piece.is_catch:
            z = f + piece.natural
            k, part = 1 / math.expm1(z), f / z
            value -= math.log((1 + k) * z)
            first = f * k - part
            second = part * part - f * f * k * (1 + k)
            third = f * f * f * k * (1 + k) * (1 + 2 * k) - 2 * part * part * part
        piece.value, piece.slope = value, piece.a + first
        piece.bend, piece.twist = first + second, first + 3 * second + third
        cells[np.uintp(piece.cell)].x += piece.sign * value


@tight
def _apply_shape(total: Records, log_sum: float, beta: float) -> float:
    """m(L). Its derivatives go into the total."""
    if total.shape == Shape.RICKER:
        crowding = math.exp(log_sum + beta)
        total.slope, total.bend, total.twist, total.shift = 1 - crowding, -crowding, -crowding, -crowding
        return log_sum - crowding
    if total.shape == Shape.BEVERTON_HOLT:
        crowding = math.exp(log_sum + beta)
        part = crowding / (1 + crowding)
        total.slope, total.bend, total.shift = 1 - part, -part * (1 - part), -part
        total.twist = total.bend * (1 - 2 * part)
        return log_sum - math.log1p(crowding)
    if total.shape == Shape.HOCKEY_STICK:
        past = log_sum - beta
        total.slope = min(max((CORNER - past) / (2 * CORNER), 0.0), 1.0)
        total.corner, total.shift = -0.5 / CORNER if abs(past) < CORNER else 0.0, -total.slope
        return past if past <= -CORNER else -CORNER * total.slope * total.slope
    if total.shape == Shape.SMOOTH_HOCKEY_STICK:
        short = (beta - log_sum) / SMOOTHING
        softened = max(short, 0.0) + math.log1p(math.exp(-abs(short)))
        part = math.exp(short - softened)
        total.slope, total.bend, total.shift = part, -part * (1 - part) / SMOOTHING, -part
        total.twist = -total.bend * (1 - 2 * part) / SMOOTHING
        return -SMOOTHING * softened
    total.slope = 1.0 if total.shape == Shape.PLUS else -1.0
    return total.slope * log_sum


@tight
def _evaluate_totals(totals: Records, pieces: Records, cells: Records, theta: Floats) -> None:
    for i in range(len(totals)):
        total, largest, amount = totals[i], -1e300, 0.0
        for j in range(total.first, total.stop):
            largest = max(largest, pieces[j].value)
        for j in range(total.first, total.stop):
            pieces[j].share = math.exp(pieces[j].value - largest)
            amount += pieces[j].share
        cells[total.cell].x += _apply_shape(total, largest + math.log(amount), theta[total.beta])
        for j in range(total.first, total.stop):
            pieces[j].share /= amount
            pieces[j].weight = total.slope * pieces[j].share


@tight
def _evaluate_cells(cells: Records) -> float:
    """Standardise the residuals, and return the sum of log sd. With l = log sd and r the residual, z = r exp(-l)."""
    value = 0.0
    for i in range(len(cells)):
        cell = cells[i]
        prediction = cell.offset + cell.b * cell.x
        rise = bend = 0.0  # the first two derivatives of l in x
        if cell.link >= 0:
            cell.log_sd, first, second, _ = linked_sd(cell.eta + cell.kappa * prediction)
            cell.inverse_sd = math.exp(-cell.log_sd)
            rise, bend = cell.b * cell.kappa * first, (cell.b * cell.kappa) ** 2 * second
        cell.z = (cell.observed - prediction) * cell.inverse_sd
        cell.z1 = -cell.b * cell.inverse_sd - cell.z * rise
        cell.z2 = 2 * cell.b * cell.inverse_sd * rise + cell.z * (rise * rise - bend)
        cell.pull, cell.stiffness = rise, bend
        value += cell.log_sd
    return value


@tight
def _evaluate_blocks(blocks: Records, cells: Records, precision: Floats) -> float:
    value = 0.0
    for index in range(len(blocks)):
        block = blocks[index]
        pattern = np.uintp(block.pattern)
        for i in range(block.first_cell, block.stop_cell):
            cell, y = cells[np.uintp(i)], 0.0
            for j in range(block.first_cell, block.stop_cell):
                other = cells[np.uintp(j)]
                y += precision[pattern, np.uintp(cell.row), np.uintp(other.row)] * other.z
            cell.y = y
            cell.pull += y * cell.z1
            cell.stiffness += y * cell.z2
            value += 0.5 * y * cell.z
    return value


@tight
def evaluate(joint: Joint, theta: Floats, states: States) -> float:
    """The part of J that depends on the states. Fills their gradient."""
    pieces, cells, gradient = joint.pieces, joint.cells, states.gradient
    _evaluate_pieces(pieces, cells, states.values, states.exponential)
    _evaluate_totals(joint.totals, pieces, cells, theta)
    value = _evaluate_cells(cells) + _evaluate_blocks(joint.blocks, cells, joint.precision)
    for i in range(gradient.size):
        gradient[i] = 0.0
    for i in range(len(pieces)):
        piece = pieces[i]
        pull = cells[np.uintp(piece.cell)].pull * piece.weight
        gradient[np.uintp(piece.number)] += pull
        gradient[np.uintp(piece.fishing)] += pull * piece.slope
    return value


@tight
def _add_pair(matrix: Floats, stride: int, one: Records, other: Records, amount: float) -> None:
    """H += amount (g h' + h g'), for the gradients g and h of two pieces."""
    i, j, k, m = one.number, one.fishing, other.number, other.fishing
    by_one, slope = amount * one.slope, other.slope
    matrix[np.uintp(min(i, k) * stride + max(i, k))] += amount
    matrix[np.uintp(min(i, m) * stride + max(i, m))] += amount * slope
    matrix[np.uintp(min(j, k) * stride + max(j, k))] += by_one
    matrix[np.uintp(min(j, m) * stride + max(j, m))] += by_one * slope


@tight
def assemble(joint: Joint, band: Band, curved: float, cornered: float) -> None:
    """Fill H at the states last evaluated. It is exact if both switches are 1.

    With `curved` at 0 it is the Gauss-Newton matrix, which is never indefinite. With `cornered` at 0, a hockey stick
    is made of straight lines.
    """
    pieces, cells, matrix, stride = joint.pieces, joint.cells, band.factor, band.stride
    for i in range(matrix.size):
        matrix[i] = 0.0
    for index in range(len(joint.blocks)):
        block = joint.blocks[index]
        pattern = np.uintp(block.pattern)
        for i in range(block.first_piece, block.stop_piece):
            piece = pieces[np.uintp(i)]
            cell = cells[np.uintp(piece.cell)]
            matrix[np.uintp(piece.fishing * (stride + 1))] += 0.5 * curved * cell.pull * piece.weight * piece.bend
            for j in range(block.first_piece, i + 1):
                other = pieces[np.uintp(j)]
                its = cells[np.uintp(other.cell)]
                amount = joint.precision[pattern, np.uintp(cell.row), np.uintp(its.row)] * cell.z1 * its.z1
                if piece.cell == other.cell:
                    amount += curved * cell.stiffness
                _add_pair(matrix, stride, piece, other, (0.5 if i == j else 1.0) * amount * piece.weight * other.weight)
    # A total's own Hessian in its pieces is m' diag(share) + (m'' - m') share share'.
    for index in range(len(joint.totals)):
        total = joint.totals[index]
        pull = curved * cells[total.cell].pull
        across = pull * (total.bend + cornered * total.corner - total.slope)
        for i in range(total.first, total.stop):
            piece = pieces[i]
            for j in range(total.first, i + 1):
                amount = across * piece.share * pieces[j].share
                _add_pair(matrix, stride, piece, pieces[j], 0.5 * (amount + pull * piece.weight) if i == j else amount)
