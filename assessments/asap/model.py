"""ASAP's objective, and what its search and standard errors do differently from other models'."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from assessments.asap import results
from assessments.asap.assembly import Assembly
from assessments.asap.diagnostics import compare
from assessments.asap.kernels.fit import Phase, find_optimum
from assessments.asap.kernels.objective import Arrays, Term, objective
from assessments.asap.kernels.workspace import new_workspace
from assessments.asap.restarts import other_starts
from assessments.asap.state import State
from assessments.asap.status import Status
from assessments.asap.warm_start import matching_catches
from assessments.inference import DrawCorrection, Parameters, Solution, StatisticalModel
from assessments.optimiser import Optimum, Options
from assessments.optimiser.optimum import LEAST_CURVATURE
from assessments.optimiser.workspace import new_metric, new_point
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.observations import Observations
from mse.core.types import Bools, Floats

# Beside a knife-edged selectivity, a flat direction has a slight curvature of either sign.
LAST_PHASE = Options(tolerance=1e-4, curvature_tolerance=0.01, steps_per_round=40)
EARLY_PHASE = Options(tolerance=1.0, steps_per_round=40)
ROUGH_PHASE = 20  # for a quick trial: early, so that its tolerance is loose, yet too late for eq. 64 to steer F
BARRIER_WEIGHT = 1e-6  # ADMB adds this x -ln(s (1 - s)) / width, for a parameter that lies a share s of the way across


class AsapModel(StatisticalModel):
    draw_correction = DrawCorrection.LINEAR_RECRUITMENT

    def __init__(self, observations: Observations, assembly: Assembly) -> None:
        self.observations, self.assembly, self.parameters = observations, assembly, assembly.parameters
        self._status = Status()
        self._found: State | None = None  # where the latest full search ended

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return objective(x, self.assembly.arrays, gradient), gradient

    def hessian(self, x: Floats) -> Floats:
        """A search with every parameter fixed only takes the Hessian."""
        fixed = replace(self.parameters, start=x, lower=x, upper=x)
        return _search(self.assembly.arrays, fixed, np.ones(x.size, dtype=bool)).hessian

    def terms(self, x: Floats) -> dict[str, float]:
        values = State.at(self.assembly, x).terms
        return {term.name.lower(): values[term] for term in Term if abs(values[term]) > 1e-9}

    @cached_property
    def _ignored(self) -> Bools:
        """(parameter,): the objective does not depend on it, as for the first numbers of an age that no data cover."""
        start, lower, upper = self.parameters.start, self.parameters.lower, self.parameters.upper
        flat = self.value_and_gradient(start)[1] == 0
        if flat.any():
            nearby = (start + 0.01 * np.sin(1 + np.arange(start.size))).clip(lower, upper)
            flat &= self.value_and_gradient(nearby)[1] == 0
        return flat

    def start_after(self, previous: Estimate, solution: Solution) -> Parameters:
        return matching_catches(self.assembly, super().start_after(previous, solution), int(previous.years[-1]))

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        """Before the last phase, a penalty that fades with each phase may steer F towards M (eq. 64)."""
        arrays = self.assembly.arrays
        if early_phase is not None and self.assembly.inputs.objective.steer_f_to_m:
            arrays = arrays._replace(penalties=arrays.penalties._replace(f_near_m_weight=10.0 ** (2 - early_phase)))
        parameters = parameters.fixing(self._ignored)  # or rounding would let them drift
        optimum = _search(arrays, parameters, parameters.lower < parameters.upper, last=early_phase is None)
        if early_phase is None:
            self._found = State.last_evaluated(self.assembly, optimum.x)
        return optimum

    def _state(self, x: Floats) -> State:
        found = self._found
        return found if found and found.x.tobytes() == x.tobytes() else State.at(self.assembly, x)

    def restarts(self, parameters: Parameters, optimum: Optimum) -> Iterator[Parameters]:
        return other_starts(self.assembly.inputs, parameters, optimum, partial(self.minimise, early_phase=ROUGH_PHASE))

    def covariance_root(self, optimum: Optimum) -> Floats:
        """An ignored parameter has the nearly infinite variance of the faint barrier that ADMB puts between bounds."""
        lower, upper = self.parameters.lower, self.parameters.upper
        width, inside = upper - lower, (optimum.x > lower) & (optimum.x < upper)
        sd = np.where(np.isfinite(width), np.sqrt(width**3 / (8 * BARRIER_WEIGHT)), LEAST_CURVATURE**-0.5)
        return np.hstack([optimum.covariance_root, np.diag(sd)[:, inside & self._ignored]])

    @property
    def natural_priors(self) -> list[int]:
        """ASAP samples selectivity between its bounds on its own scale, whereas this search takes logarithms."""
        return [place for place, name in enumerate(self.parameters.names) if name.startswith("ln selectivity")]

    def stock(self, x: Floats) -> Estimate:
        return results.stock(self.observations, self._state(x))

    def series(self, x: Floats) -> Mapping[str, Series]:
        return results.series(self.observations.layout, State.at(self.assembly, x), self._status)

    def predictions(self, x: Floats) -> Iterator[FittedSeries | FittedComposition]:
        return compare(State.at(self.assembly, x))

    def report(self, optimum: Optimum, shared: Details) -> Details:
        return results.report(State.at(self.assembly, optimum.x), shared)


def _search(arrays: Arrays, parameters: Parameters, estimated: Bools, last: bool = True) -> Optimum:
    options = LAST_PHASE if last else EARLY_PHASE
    point, metric = new_point(parameters.start, parameters.lower, parameters.upper), new_metric(estimated.size, options)
    phase = Phase(arrays, new_workspace(arrays, estimated.nonzero()[0]), last)
    return Optimum.at(point, metric, find_optimum(phase, point, metric, options))
