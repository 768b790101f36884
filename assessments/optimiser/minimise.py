"""The search, for a problem written in Python."""

from typing import Protocol

import numpy as np

from assessments.optimiser.optimum import Optimum
from assessments.optimiser.search import search
from assessments.optimiser.workspace import Options, new_metric, new_point
from mse.core.types import Floats


class Problem(Protocol):
    """An objective. If it also has `step_hessian(x)`, that approximation steers, and `hessian` only checks the end."""

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """The objective and its exact gradient. A value that is not finite makes the search step back."""

    def hessian(self, x: Floats) -> Floats:
        """The Hessian, exact or from `difference_hessian`."""


def minimise(problem: Problem, start: Floats, lower: Floats, upper: Floats, options: Options | None = None) -> Optimum:
    """Find a local minimum within the bounds. Equal bounds fix a parameter.

    Damping and the limit on a step treat all parameters alike, so give them like scales, such as logarithms.
    """
    options = options or Options()
    point, metric = new_point(start, lower, upper), new_metric(start.size, options)
    with np.errstate(all="ignore"):
        outcome = search(_evaluate, _curve, problem, point, metric, options)
    return Optimum.at(point, metric, outcome)


def difference_hessian(problem: Problem, x: Floats, step: float = 1e-5) -> Floats:
    """The Hessian by central differences of the gradient."""
    rows = np.empty((x.size, x.size))
    for row, shift in zip(rows, step * np.eye(x.size), strict=True):
        row[:] = problem.value_and_gradient(x + shift)[1]
        row -= problem.value_and_gradient(x - shift)[1]
    return (rows + rows.T) / (4 * step)


def _evaluate(problem: Problem, x: Floats, gradient: Floats) -> float:
    value, gradient[:] = problem.value_and_gradient(x.copy())
    return float(value)


def _curve(problem: Problem, x: Floats, exact: bool, hessian: Floats) -> None:
    method = problem.hessian if exact else getattr(problem, "step_hessian", problem.hessian)
    hessian[:] = method(x.copy())
