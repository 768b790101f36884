"""The settings of a search, and the arrays that it works in."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from mse.core.types import Bools, Floats, Ints

MOST_PINS = 48  # bounds that one step can run along


class Options(NamedTuple):
    tolerance: float = 1e-3  # on the largest gradient that no bound excuses
    curvature_tolerance: float = 1e-5  # an eigenvalue of the Hessian above minus this is flat, not negative
    max_rounds: int = 60  # each takes one Hessian
    steps_per_round: int = 25  # each takes a gradient, or a few
    max_step: float = 2.0  # the most that one step changes a parameter
    damping: float = 0.01  # added to the Hessian's diagonal, per unit of the largest gradient


class Ending(IntEnum):
    CONVERGED = 0
    NOT_FINITE = 1
    STALLED = 2
    OUT_OF_ROUNDS = 3
    NEGATIVE_CURVATURE = 4


class Outcome(NamedTuple):
    ending: Ending
    objective: float
    max_gradient: float
    hessians: int
    gradients: int


class Point(NamedTuple):
    """Where the search stands, and where it looks next. Each array is (parameter,)."""

    x: Floats
    gradient: Floats
    lower: Floats
    upper: Floats
    step: Floats
    trial: Floats
    trial_gradient: Floats


class Metric(NamedTuple):
    """The inverse of the model Hessian: W = inverse(L'L) + the sum of weight v v' over the corrections v."""

    hessian: Floats  # (parameter, parameter) as the problem gave it; only the lower triangle is read
    factor: Floats  # (parameter, parameter) L
    held: Bools  # (parameter,) pressed against a bound when L was made, and so cut off from the others in it
    corrections: Floats  # (correction, parameter) two for each BFGS update, then one for each pin of a step
    weights: Floats  # (correction,)
    count: Ints  # (1,) corrections from BFGS updates
    newton: Floats  # (parameter,) W times the gradient
    columns: Floats  # (parameter, parameter) those columns of inverse(L'L) that have been needed
    known: Bools  # (parameter,) which they are
    pinned: Bools  # (parameter,) fixed at a limit for the rest of this step
    scratch: Floats  # (2, parameter or correction)


def allocate(start: Floats, lower: Floats, upper: Floats, options: Options) -> tuple[Point, Metric]:
    size, corrections = start.size, 2 * options.steps_per_round + MOST_PINS
    vectors, matrices, flags = np.zeros((8, size)), np.empty((3, size, size)), np.zeros((3, size), dtype=np.bool_)
    vectors[0], vectors[2], vectors[3] = np.minimum(np.maximum(start, lower), upper), lower, upper
    metric = Metric(
        hessian=matrices[0],
        factor=matrices[1],
        held=flags[0],
        corrections=np.empty((corrections, size)),
        weights=np.empty(corrections),
        count=np.zeros(1, dtype=np.int64),
        newton=vectors[7],
        columns=matrices[2],
        known=flags[1],
        pinned=flags[2],
        scratch=np.empty((2, max(size, corrections))),
    )
    return Point(*vectors[:7]), metric
