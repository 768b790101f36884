"""The mode of the states, and the Laplace approximation there: J + log det H / 2 - states log(2 pi) / 2."""

import math

from assessments.sam.kernels.arrays import Band, Correlations, Joint, States
from assessments.sam.kernels.band import factorise, invert, solve
from assessments.sam.kernels.correlation import add_correlation_gradient, set_correlations
from assessments.sam.kernels.gradient import parameter_gradient, state_gradient
from assessments.sam.kernels.joint import assemble, evaluate, set_parameters
from mse.core.compiled import tight
from mse.core.types import Floats

TOLERANCE = 1e-7  # on the largest Newton step, which is then taken
ROUNDING = 1e-5  # steps below this that no longer shrink are rounding error, where a variance is nearly zero
MOST_STEPS = 400
MOST_CORRECTIONS = 2
MOST_HALVINGS = 30
LONGEST_STEP = 2.0
SLOW = 0.1  # an old factor is kept while each step is at most this share of the one before
RIDGE = 1e-6


@tight
def _newton_step(band: Band, states: States) -> float:
    """Set the step, which is to be subtracted, and return its largest element."""
    for i in range(states.step.size):
        states.step[i], states.origin[i] = states.gradient[i], states.values[i]
    solve(band, states.step)
    largest = 0.0
    for value in states.step:
        largest = max(largest, abs(value))
    return largest


@tight
def _corrected(band: Band, states: States, reach: float) -> bool:
    """Follow a step that went uphill with one from the same factor, if that is short beside it.

    A tiny process variance makes J a narrow, curved valley. A straight step leaves it, and this one returns to it.
    """
    solve(band, states.gradient)
    for value in states.gradient:
        if not abs(value) < reach / 2:
            return False
    for i in range(states.values.size):
        states.values[i] -= states.gradient[i]
    return True


@tight
def _refactor(joint: Joint, band: Band, curved: float, cornered: float) -> float:
    assemble(joint, band, curved, cornered)
    for i in range(band.last.size):
        band.factor[i * (band.stride + 1)] += (1 - curved) * RIDGE
    return factorise(band)


@tight
def find_mode(
    joint: Joint, correlations: Correlations, band: Band, states: States, theta: Floats, factored: bool
) -> float:
    """Move the states to their mode by Newton's method, and return the objective there, or NaN if there is no mode.

    `factored` says that the band holds the factor of an earlier H, which serves for the first steps.
    """
    constant = set_correlations(correlations, theta)
    set_parameters(joint.cells, theta)
    value, before, length, log_determinant, previous = math.inf, math.inf, 0.0, math.nan, math.inf
    halvings = corrections = 0
    for _ in range(MOST_STEPS):
        value = evaluate(joint, theta, states) + constant
        if not value <= before + 1e-11 * abs(before):
            if halvings == MOST_HALVINGS or length == 0:
                break
            factored, corrections = False, corrections + 1
            if corrections <= MOST_CORRECTIONS and _corrected(band, states, length * previous):
                continue
            length, halvings, corrections = length / 2, halvings + 1, 0
        else:
            fresh = not factored
            if fresh:
                log_determinant = _refactor(joint, band, 1.0, 1.0)
                if math.isnan(log_determinant) and math.isnan(_refactor(joint, band, 0.0, 0.0)):
                    break
            size = _newton_step(band, states)
            if fresh and (size < TOLERANCE or previous / 2 < size < ROUNDING):
                return _objective(joint, states, value + log_determinant)
            shrinkage = min(size, SLOW / 2) if fresh or previous == math.inf else size / previous
            factored = size < 1 and shrinkage < SLOW and size * shrinkage > TOLERANCE / 10
            before, previous, length, halvings = value, size, min(1.0, LONGEST_STEP / size), 0
            corrections = 0
        for i in range(states.step.size):
            states.values[i] = states.origin[i] - length * states.step[i]
    return math.nan


@tight
def _objective(joint: Joint, states: States, value: float) -> float:
    """Take the last step, and add the constants. A missing observation gives back its log sd: see `gradient`."""
    for i in range(states.step.size):
        states.values[i] -= states.step[i]
    dimensions = -states.step.size
    for i in range(len(joint.cells)):
        if joint.cells[i].present:
            dimensions += 1
        else:
            value -= joint.cells[i].log_sd
    return value + 0.5 * math.log(2 * math.pi) * dimensions


@tight
def differentiate(
    joint: Joint, correlations: Correlations, band: Band, states: States, theta: Floats, gradient: Floats
) -> float:
    """Fill the gradient at the mode just found, and the covariance of the states. Returns what the objective lacks.

    That is the effect of the last Newton step. Also, the determinant is that of a hockey stick made of straight lines,
    whereas the mode moves as its rounded corner dictates.
    """
    correction, on_corner = 0.0, False
    for i in range(len(joint.totals)):
        on_corner |= joint.totals[i].corner != 0
    if on_corner:
        correction = _refactor(joint, band, 1.0, 0.0)
    invert(band)
    if on_corner:
        correction -= _refactor(joint, band, 1.0, 1.0)
    by_state = states.origin
    state_gradient(joint, band, correlations.precision_bar, gradient, by_state)
    for i in range(by_state.size):
        correction += states.step[i] * (0.5 * states.gradient[i] - by_state[i])
    solve(band, by_state)
    parameter_gradient(joint, correlations.precision_bar, by_state, gradient)
    add_correlation_gradient(correlations, theta, gradient)
    return correction
