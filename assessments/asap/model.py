"""ASAP's objective, and what its search and standard errors do differently from other models'."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from assessments.asap import results
from assessments.asap.assembly import Assembly
from assessments.asap.diagnostics import compare
from assessments.asap.kernels.curvature import shifted_gradients
from assessments.asap.kernels.objective import Arrays, Term, objective
from assessments.asap.restarts import other_starts
from assessments.asap.state import State
from assessments.inference import DrawCorrection, Parameters, StatisticalModel
from assessments.optimiser import Optimum, Options, minimise
from assessments.optimiser.optimum import LEAST_CURVATURE
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.observations import Observations
from mse.core.types import Bools, Floats, Ints

# Beside a knife-edged selectivity, differences give a flat direction a curvature of some 1e-4, of either sign.
LAST_PHASE = Options(tolerance=1e-4, curvature_tolerance=0.01, steps_per_round=40)
EARLY_PHASE = Options(tolerance=1.0, steps_per_round=40)
ROUGH_PHASE = 20  # for a quick trial: early, so that its tolerance is loose, yet too late for eq. 64 to steer F
CENTRAL_SHIFT = 1e-5
ONE_SIDED_SHIFT = -1e-7  # downwards, since the most selected age can change just above a selectivity of 1
BARRIER_WEIGHT = 1e-6  # ADMB adds this x -ln(s (1 - s)) / width, for a parameter that lies a share s of the way across


class AsapModel(StatisticalModel):
    draw_correction = DrawCorrection.LINEAR_RECRUITMENT

    def __init__(self, observations: Observations, assembly: Assembly) -> None:
        self.observations, self.assembly, self.parameters = observations, assembly, assembly.parameters

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return objective(x, self.assembly.arrays, gradient), gradient

    def terms(self, x: Floats) -> dict[str, float]:
        values = State.at(self.assembly, x).terms
        return {term.name.lower(): values[term] for term in Term if abs(values[term]) > 1e-9}

    @cached_property
    def _ignored(self) -> Bools:
        """(parameter,): the objective does not depend on it, as for the first numbers of an age that no data cover."""
        start, lower, upper = self.parameters.start, self.parameters.lower, self.parameters.upper
        nearby = (start + 0.01 * np.sin(1 + np.arange(start.size))).clip(lower, upper)
        return (self.value_and_gradient(start)[1] == 0) & (self.value_and_gradient(nearby)[1] == 0)

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        """Before the last phase, a penalty that fades with each phase may steer F towards M (eq. 64)."""
        arrays, last = self.assembly.arrays, early_phase is None
        if early_phase is not None and self.assembly.inputs.objective.steer_f_to_m:
            arrays = arrays._replace(penalties=arrays.penalties._replace(f_near_m_weight=10.0 ** (2 - early_phase)))
        parameters = parameters.fixing(self._ignored)  # or rounding would let them drift
        phase = _Phase(arrays, np.flatnonzero(parameters.lower < parameters.upper), last)
        return minimise(
            phase, parameters.start, parameters.lower, parameters.upper, LAST_PHASE if last else EARLY_PHASE
        )

    def restarts(self, parameters: Parameters, optimum: Optimum) -> Iterator[Parameters]:
        return other_starts(self.assembly.inputs, parameters, optimum, partial(self.minimise, early_phase=ROUGH_PHASE))

    def covariance_root(self, optimum: Optimum) -> Floats:
        """An ignored parameter has the nearly infinite variance of the faint barrier that ADMB puts between bounds."""
        lower, upper = self.parameters.lower, self.parameters.upper
        width, inside = upper - lower, (optimum.x > lower) & (optimum.x < upper)
        sd = np.where(np.isfinite(width), np.sqrt(width**3 / (8 * BARRIER_WEIGHT)), LEAST_CURVATURE**-0.5)
        return np.hstack([optimum.covariance_root, np.diag(sd)[:, inside & self._ignored]])

    def stock(self, x: Floats) -> Estimate:
        return results.stock(self.observations, State.at(self.assembly, x))

    def series(self, x: Floats) -> Mapping[str, Series]:
        return results.series(self.observations.layout, State.at(self.assembly, x))

    def predictions(self, x: Floats) -> Iterator[FittedSeries | FittedComposition]:
        return compare(State.at(self.assembly, x))

    def report(self, optimum: Optimum, shared: Details) -> Details:
        return results.report(State.at(self.assembly, optimum.x), shared)


@dataclass(frozen=True, eq=False)
class _Phase:
    """The objective as the optimiser sees it. Hessians are zero in the parameters that the phase holds."""

    arrays: Arrays
    estimated: Ints
    last: bool

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return objective(x, self.arrays, gradient), gradient

    def step_hessian(self, x: Floats) -> Floats:
        return self._symmetric((self._shifted(x, ONE_SIDED_SHIFT) - self.value_and_gradient(x)[1]) / ONE_SIDED_SHIFT)

    def hessian(self, x: Floats) -> Floats:
        """An early phase only gives the next its start, so its curvature goes unchecked."""
        if not self.last:
            return np.zeros((x.size, x.size))
        change = self._shifted(x, CENTRAL_SHIFT) - self._shifted(x, -CENTRAL_SHIFT)
        return self._symmetric(change / (2 * CENTRAL_SHIFT))

    def _shifted(self, x: Floats, shift: float) -> Floats:
        gradients = np.empty((self.estimated.size, x.size))
        shifted_gradients(x, self.arrays, self.estimated, shift, gradients)
        return gradients

    def _symmetric(self, rows: Floats) -> Floats:
        """(parameter, parameter) from the rows (estimated, parameter)."""
        square, matrix = rows[:, self.estimated], np.zeros((rows.shape[1], rows.shape[1]))
        matrix[np.ix_(self.estimated, self.estimated)] = (square + square.T) / 2
        return matrix
