"""The search for SAM's parameters. Its Hessian costs a gradient for each parameter, so the search avoids it."""

from dataclasses import replace
from functools import partial

import numpy as np

from assessments.inference import Parameters, StatisticalModel
from assessments.optimiser import Optimum, Options, minimise
from mse.core.types import Floats


class _Steered:
    """The model, with a matrix that steers the first round of steps and learns from each by the BFGS formula."""

    def __init__(self, model: StatisticalModel, curvature: Floats, checked: bool) -> None:
        self._model, self._curvature, self._checked = model, curvature.copy(), checked
        self._last: tuple[Floats, Floats] | None = None
        self._rounds = 0

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        value, gradient = self._model.value_and_gradient(x)
        if not self._checked and np.isfinite(value):
            if self._last:
                self._learn(x - self._last[0], gradient - self._last[1])
            self._last = x, gradient
        return value, gradient

    def step_hessian(self, x: Floats) -> Floats:
        self._rounds += 1
        if self._rounds > 1:
            self._curvature = self._model.hessian(x)
        return self._curvature

    def hessian(self, x: Floats) -> Floats:
        return self._model.hessian(x) if self._checked or self._rounds > 1 else self._curvature

    def _learn(self, move: Floats, change: Floats) -> None:
        expected = self._curvature @ move
        found, predicted = move @ change, move @ expected
        if 0 < 1e-2 * predicted < found:
            self._curvature += change[:, None] * (change / found) - expected[:, None] * (expected / predicted)


def search_from(
    model: StatisticalModel, parameters: Parameters, curvature: Floats, options: Options, checked: bool
) -> Optimum:
    """A search that is `checked` ends with the exact Hessian. Otherwise a vanishing gradient is enough.

    The optimum's `triangle` is then the search's approximation, and the exact Hessian waits until it is asked for.
    """
    problem = _Steered(model, curvature, checked)
    found = minimise(problem, parameters.start, parameters.lower, parameters.upper, options)
    return found if checked else replace(found, whole_hessian=partial(model.hessian, found.x))
