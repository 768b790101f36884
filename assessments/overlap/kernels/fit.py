"""The shared search, compiled around this model."""

from assessments.optimiser.search import search
from assessments.optimiser.workspace import Metric, Options, Outcome, Point
from assessments.overlap.kernels.arrays import Arrays
from assessments.overlap.kernels.hessian import curve
from assessments.overlap.kernels.objective import evaluate
from mse.core.compiled import tight


@tight
def find_optimum(arrays: Arrays, point: Point, metric: Metric, options: Options) -> Outcome:
    """Search, and leave the arrays' stock at the point reached."""
    return search(evaluate, curve, arrays, point, metric, options)
