"""The exact gradient of the Laplace approximation, by the adjoint method of Kristensen et al. (2016).

With C = inverse(H) held constant, log det H / 2 changes as T = trace(C H) / 2 does. So let S = J + T, which is the
mean of J, to second order, when the states have the covariance C. The mode moves with the parameters, so the gradient
is the derivative in the parameters of S - v'dJ/du, where H v = dS/du. That is S again, with the states shifted by -v.

A missing observation whose sd is linked to its prediction is a random effect too. Written as a standardised residual
it integrates out exactly. It leaves its log sd in J, where that pulls on the mode, and the change of variable takes
the same amount off the objective.
"""

import numpy as np

from assessments.sam.kernels.arrays import Band, Joint, Records, Shape
from assessments.sam.kernels.joint import linked_sd
from mse.core.compiled import tight
from mse.core.types import Floats


@tight
def _covariances(covariance: Floats, width: int, one: Records, other: Records) -> tuple[float, float, float]:
    """Of two pieces, of the first one's log F with the second piece, and of the second one's log F with the first."""
    number, fishing = one.number * width, one.fishing * width
    nn, nf = covariance[np.uintp(number + other.number)], covariance[np.uintp(number + other.fishing)]
    fn, ff = covariance[np.uintp(fishing + other.number)], covariance[np.uintp(fishing + other.fishing)]
    with_other = fn + other.slope * ff
    return nn + other.slope * nf + one.slope * with_other, with_other, nf + one.slope * ff


@tight
def _trace_blocks(joint: Joint, band: Band, precision_bar: Floats) -> None:
    """The variance and mean of each cell's x under C, and the derivatives of T in the blocks' pieces and in Q."""
    pieces, cells, covariance, width = joint.pieces, joint.cells, band.covariance, 2 * band.stride
    for i in range(len(cells)):
        cells[i].shift = cells[i].variance = cells[i].coupling = 0.0
    for index in range(len(joint.blocks)):
        block = joint.blocks[index]
        pattern = np.uintp(block.pattern)
        for i in range(block.first_piece, block.stop_piece):
            piece = pieces[np.uintp(i)]
            cell = cells[np.uintp(piece.cell)]
            mean = 0.5 * piece.bend * covariance[np.uintp(piece.fishing * (width + 1))]
            cell.shift += piece.weight * mean
            piece.weight_bar, piece.slope_bar, piece.share_bar = cell.pull * mean, 0.0, 0.0
            for j in range(block.first_piece, i + 1):
                other = pieces[np.uintp(j)]
                its = cells[np.uintp(other.cell)]
                both, with_other, with_piece = _covariances(covariance, width, piece, other)
                half = 0.5 if i == j else 1.0
                weights = half * piece.weight * other.weight
                q = joint.precision[pattern, np.uintp(cell.row), np.uintp(its.row)]
                amount = q * cell.z1 * its.z1
                precision_bar[pattern, np.uintp(cell.row), np.uintp(its.row)] += cell.z1 * its.z1 * weights * both
                if piece.cell == other.cell:
                    amount += cell.stiffness
                    cell.variance += 2 * weights * both
                cell.coupling += q * its.z1 * weights * both
                its.coupling += q * cell.z1 * weights * both
                piece.weight_bar += half * amount * other.weight * both
                other.weight_bar += half * amount * piece.weight * both
                piece.slope_bar += amount * weights * with_other
                other.slope_bar += amount * weights * with_piece


@tight
def _trace_totals(joint: Joint, band: Band) -> None:
    """The same for each total's own Hessian, m' diag(share) + (m'' - m') share share'."""
    pieces, width = joint.pieces, 2 * band.stride
    for index in range(len(joint.totals)):
        total = joint.totals[index]
        cell, across = joint.cells[total.cell], total.bend - total.slope
        total.variance = 0.0
        for i in range(total.first, total.stop):
            piece = pieces[i]
            for j in range(total.first, total.stop):
                both, with_other, _ = _covariances(band.covariance, width, piece, pieces[j])
                total.variance += piece.share * pieces[j].share * both
                piece.share_bar += cell.pull * across * pieces[j].share * both
                piece.slope_bar += cell.pull * across * piece.share * pieces[j].share * with_other
                if i == j:
                    cell.shift += 0.5 * piece.weight * both
                    piece.weight_bar += 0.5 * cell.pull * both
                    piece.slope_bar += cell.pull * piece.weight * with_other
        cell.shift += 0.5 * across * total.variance


@tight
def _through_cell(cell: Records, z_bar: float, gradient: Floats) -> None:
    """From the derivative of S in z to those in x and in the cell's parameters.

    z = r g and l = log sd, where g = exp(-l), and both r and the argument eta of l are linear in x. In x, their
    slopes are -b and b kappa. The cell adds l + l' shift + l'' variance / 2 to S.
    """
    prediction, b, kappa, g = cell.offset + cell.b * cell.x, cell.b, cell.kappa, cell.inverse_sd
    r, half, shift = cell.observed - prediction, 0.5 * cell.variance, cell.shift
    z1_bar, z2_bar = cell.coupling + cell.y * shift, cell.y * half
    prediction_bar, b_bar = -z_bar * g, z1_bar * cell.z1 + 2 * z2_bar * cell.z2
    if cell.link < 0:
        eta_bar = cell.present - z_bar * cell.z - z1_bar * cell.z1
    else:
        _, l1, l2, l3 = linked_sd(cell.eta + kappa * prediction)
        g1, g2, g3, slope = -l1 * g, (l1 * l1 - l2) * g, (3 * l1 * l2 - l1 * l1 * l1 - l3) * g, b * kappa
        eta_bar = z_bar * r * g1 + z1_bar * (r * slope * g2 - b * g1) + z2_bar * slope * (r * slope * g3 - 2 * b * g2)
        eta_bar += cell.present * l1 + slope * (shift * l2 + half * slope * l3)
        by_sd = shift * l1 + 2 * half * slope * l2
        slope_bar = z1_bar * r * g1 + 2 * z2_bar * (r * slope * g2 - b * g1) + by_sd
        prediction_bar += kappa * eta_bar - slope * (z1_bar * g1 + z2_bar * slope * g2)
        b_bar += slope * by_sd
        gradient[cell.link] += (slope_bar * b + eta_bar * prediction) * (1 + kappa)
    cell.x_bar = prediction_bar * b
    gradient[cell.sd] += eta_bar
    gradient[cell.level] += cell.level_sign * prediction_bar
    gradient[cell.power] += b_bar + cell.x_bar * cell.x


@tight
def _through_cells(joint: Joint, precision_bar: Floats, final: float, gradient: Floats) -> None:
    """A block adds z'Qz / 2 + z'Q mean to S, where `mean` is that of the change in z. `final` is 1 to add to Q_bar."""
    cells = joint.cells
    for i in range(gradient.size):
        gradient[i] = 0.0
    for index in range(len(joint.blocks)):
        block = joint.blocks[index]
        pattern = np.uintp(block.pattern)
        for i in range(block.first_cell, block.stop_cell):
            cell = cells[np.uintp(i)]
            z_bar = cell.y
            for j in range(block.first_cell, block.stop_cell):
                other = cells[np.uintp(j)]
                mean = other.z1 * other.shift + 0.5 * other.z2 * other.variance
                z_bar += joint.precision[pattern, np.uintp(cell.row), np.uintp(other.row)] * mean
                by_q = cell.z * (0.5 * other.z + mean)
                precision_bar[pattern, np.uintp(cell.row), np.uintp(other.row)] += final * by_q
            _through_cell(cell, z_bar, gradient)


@tight
def _through_total(total: Records, pieces: Records, cell: Records) -> None:
    """Leave in each piece's `share_bar` the derivative of S in its value. d(share) = share (de - dL)."""
    bend_bar = 0.5 * cell.pull * total.variance
    slope_bar, mean = -bend_bar, 0.0
    for i in range(total.first, total.stop):
        piece = pieces[i]
        slope_bar += piece.share * piece.weight_bar
        piece.share_bar += total.slope * piece.weight_bar
        mean += piece.share * piece.share_bar
    total.curvature_bar = slope_bar * (total.bend + total.corner) + bend_bar * total.twist
    for i in range(total.first, total.stop):
        piece = pieces[i]
        piece.share_bar = piece.share * (cell.x_bar * total.slope + total.curvature_bar + piece.share_bar - mean)


@tight
def state_gradient(joint: Joint, band: Band, precision_bar: Floats, scratch: Floats, by_state: Floats) -> None:
    """Fill dS/du, from the covariance in the band."""
    _trace_blocks(joint, band, precision_bar)
    _trace_totals(joint, band)
    _through_cells(joint, precision_bar, 0.0, scratch)
    for i in range(len(joint.totals)):
        _through_total(joint.totals[i], joint.pieces, joint.cells[joint.totals[i].cell])
    for i in range(by_state.size):
        by_state[i] = 0.0
    for i in range(len(joint.pieces)):
        piece = joint.pieces[i]
        cell, place = joint.cells[np.uintp(piece.cell)], np.uintp(piece.fishing)
        value_bar = cell.x_bar * piece.sign + piece.share_bar
        bend_bar = 0.5 * cell.pull * piece.weight * band.covariance[np.uintp(piece.fishing * (2 * band.stride + 1))]
        by_state[np.uintp(piece.number)] += value_bar
        by_state[place] += value_bar * piece.slope + piece.slope_bar * piece.bend + bend_bar * piece.twist


@tight
def parameter_gradient(joint: Joint, precision_bar: Floats, v: Floats, gradient: Floats) -> None:
    """Fill the gradient, all but the part that is still in `precision_bar`."""
    pieces, cells = joint.pieces, joint.cells
    for i in range(len(pieces)):
        piece = pieces[i]
        cells[piece.cell].shift -= piece.weight * (v[piece.number] + piece.slope * v[piece.fishing])
    _through_cells(joint, precision_bar, 1.0, gradient)
    for index in range(len(joint.totals)):
        total = joint.totals[index]
        if total.beta >= 0:  # the derivatives of m depend on L + beta, or in a hockey stick on L - beta
            cell, change = cells[total.cell], 0.0
            for i in range(total.first, total.stop):
                change += pieces[i].share * (v[pieces[i].number] + pieces[i].slope * v[pieces[i].fishing])
            by_curvature = total.curvature_bar - cell.pull * (total.bend + total.corner) * change
            direction = 1.0 if total.shape == Shape.RICKER or total.shape == Shape.BEVERTON_HOLT else -1.0
            gradient[total.beta] += cell.x_bar * total.shift + direction * by_curvature
