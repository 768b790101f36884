"""The shared search, compiled around this model."""

from assessments.optimiser.search import search
from assessments.optimiser.workspace import Metric, Options, Outcome, Point
from assessments.overlap.kernels.arrays import Model
from assessments.overlap.kernels.hessian import curve
from assessments.overlap.kernels.objective import evaluate
from mse.core.compiled import tight
from mse.core.types import Floats


@tight
def _curve(model: Model, x: Floats, exact: bool, hessian: Floats) -> None:
    evaluate(model, x, hessian[0])  # the last trial may have been rejected
    curve(model, x, hessian)


@tight
def find_optimum(model: Model, point: Point, metric: Metric, options: Options) -> Outcome:
    """Search, and leave the model's stock at the point reached."""
    outcome = search(evaluate, _curve, model, point, metric, options)
    evaluate(model, point.x, point.gradient)
    return outcome
