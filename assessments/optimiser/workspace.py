"""The settings of a search, and the arrays that it works in."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from assessments.optimiser.stages import Stages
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
    used: Ints  # (1,) corrections from BFGS updates
    newton: Floats  # (parameter,) W times the gradient
    columns: Floats  # (parameter, parameter) those columns of inverse(L'L) that have been needed
    known: Bools  # (parameter,) which they are
    pinned: Bools  # (parameter,) fixed at a limit for the rest of this step
    scratch: Floats  # (2, parameter or correction)
    stages: Stages | None = None  # the Hessian and L in stages, in place of the first two arrays


def new_point(start: Floats, lower: Floats, upper: Floats) -> Point:
    vectors = np.zeros((len(Point._fields), start.size))
    vectors[0], vectors[2], vectors[3] = np.minimum(np.maximum(start, lower), upper), lower, upper
    return Point(*vectors)


def new_metric(size: int, options: Options, stages: Stages | None = None) -> Metric:
    """Nothing in it carries over from one search to the next, so it can be used again."""
    corrections, dense = 2 * options.steps_per_round + MOST_PINS, size if stages is None else 0
    return Metric(
        hessian=np.empty((dense, dense)),
        factor=np.zeros((dense, dense)),
        held=np.zeros(size, dtype=np.bool_),
        corrections=np.empty((corrections, size)),
        weights=np.empty(corrections),
        used=np.zeros(1, dtype=np.int64),
        newton=np.empty(size),
        columns=np.empty((size, size)),
        known=np.zeros(size, dtype=np.bool_),
        pinned=np.zeros(size, dtype=np.bool_),
        scratch=np.empty((2, max(size, corrections))),
        stages=stages,
    )
