"""The shared search, compiled around this model."""

from typing import NamedTuple

from assessments.asap.kernels.curvature import fill_hessian
from assessments.asap.kernels.objective import Arrays, objective
from assessments.asap.kernels.workspace import Workspace
from assessments.optimiser.algebra import fill
from assessments.optimiser.search import search
from assessments.optimiser.workspace import Metric, Options, Outcome, Point
from mse.core.compiled import template, tight
from mse.core.types import Floats


class Phase(NamedTuple):
    arrays: Arrays
    work: Workspace
    last: bool  # an early phase only gives the next its start, so its curvature goes unchecked


@tight
def find_optimum(phase: Phase, point: Point, metric: Metric, options: Options) -> Outcome:
    return search(_evaluate, _curve, phase, point, metric, options)


@template
def _evaluate(phase: Phase, x: Floats, gradient: Floats) -> float:
    return objective(x, phase.arrays, gradient)


@template
def _curve(phase: Phase, x: Floats, checking: bool, hessian: Floats) -> None:
    """It is zero in the parameters that the phase holds."""
    fill(hessian.reshape(hessian.size), 0.0)
    if phase.last or not checking:
        fill_hessian(phase.arrays, phase.work, hessian)
