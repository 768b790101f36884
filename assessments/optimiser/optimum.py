"""Where a search ended, and the normal approximation around it."""

from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from assessments.optimiser.stages import symmetric
from assessments.optimiser.workspace import Ending, Metric, Outcome, Point
from mse.core.types import Bools, Floats

LEAST_CURVATURE = 1e-4  # a direction that the data leave flat gets a standard deviation of 100
LARGEST_DRAWN_SD = 1.5  # a logarithm with a larger sd is far from normal, so draws fix it at its estimate

_REASONS = {
    Ending.CONVERGED: "",
    Ending.NOT_FINITE: "the objective or its derivatives are not finite",
    Ending.STALLED: "no step lowers the objective, yet the gradient has not vanished",
    Ending.OUT_OF_ROUNDS: "the gradient did not vanish in the steps allowed",
    Ending.NEGATIVE_CURVATURE: "the Hessian has a direction of negative curvature",
}


@dataclass(frozen=True, eq=False)
class Optimum:
    """A parameter on a bound counts as known. Without convergence, every standard error is NaN."""

    x: Floats
    lower: Floats
    upper: Floats
    outcome: Outcome
    triangle: Floats  # the Hessian in its lower triangle, if the search converged
    whole_hessian: Callable[[], Floats] | None = field(default=None, kw_only=True)  # forms it on demand instead

    @classmethod
    def at(cls, point: Point, metric: Metric, outcome: Outcome) -> "Optimum":
        return cls(point.x, point.lower, point.upper, outcome, metric.hessian)

    @property
    def objective(self) -> float:
        return self.outcome.objective

    @property
    def max_gradient(self) -> float:
        return self.outcome.max_gradient

    @property
    def converged(self) -> bool:
        return self.outcome.ending == Ending.CONVERGED

    @property
    def reason(self) -> str:
        return _REASONS[self.outcome.ending]

    @cached_property
    def free(self) -> Bools:
        """(parameter,): not on a bound."""
        return (self.x > self.lower) & (self.x < self.upper)

    @cached_property
    def hessian(self) -> Floats:
        if not self.converged:
            return np.full((self.x.size, self.x.size), np.nan)
        return symmetric(self.whole_hessian() if self.whole_hessian else self.triangle)

    def standard_errors(self) -> Floats:
        return np.linalg.norm(self.covariance_root, axis=-1)

    def draw(self, generator: np.random.Generator) -> Floats:
        """Parameters from the normal approximation, within their bounds."""
        root = self._drawn_root
        return (self.x + root @ generator.standard_normal(root.shape[1])).clip(self.lower, self.upper)

    @cached_property
    def covariance_root(self) -> Floats:
        """(parameter, free parameter): times its transpose, the covariance."""
        return self._root_of(self.free) if self.converged else self.hessian

    @cached_property
    def _drawn_root(self) -> Floats:
        return self._root_of(self.free & (self.standard_errors() < LARGEST_DRAWN_SD))

    def _root_of(self, varied: Bools) -> Floats:
        """(parameter, varied): times its transpose, the covariance when the other parameters are known."""
        eigenvalues, vectors = np.linalg.eigh(self.hessian[np.ix_(varied, varied)])
        root = np.zeros((self.x.size, eigenvalues.size))
        root[varied] = vectors / np.sqrt(np.maximum(eigenvalues, LEAST_CURVATURE))
        return root
