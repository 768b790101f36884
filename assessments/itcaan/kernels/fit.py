"""The shared search, compiled around this model."""

from typing import NamedTuple

from assessments.itcaan.kernels.arrays import Arrays, Workspace
from assessments.itcaan.kernels.hessian.assembly import Order, Room, fill_hessian
from assessments.itcaan.kernels.objective import objective
from assessments.optimiser.search import search
from assessments.optimiser.workspace import Metric, Options, Outcome, Point
from mse.core.compiled import template, tight
from mse.core.types import Floats


class Problem(NamedTuple):
    arrays: Arrays
    work: Workspace
    terms: Floats  # (term,)
    order: Order
    room: Room


@tight
def find_optimum(problem: Problem, point: Point, metric: Metric, options: Options) -> Outcome:
    return search(_evaluate, curve, problem, point, metric, options)


@template
def _evaluate(problem: Problem, x: Floats, gradient: Floats) -> float:
    return objective(x, problem.arrays, problem.work, problem.terms, gradient)


@template
def curve(problem: Problem, x: Floats, exact: bool, hessian: Floats) -> None:
    """Conditioning on recovery subtracts curvature, which can leave the approximation with too little."""
    weight = 1.0 if exact or problem.arrays.tags.on_recoveries else 0.0
    fill_hessian(hessian, problem.arrays, problem.work, problem.order, problem.room, weight)
