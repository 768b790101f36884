"""ASAP's objective, and what its search and standard errors do differently from other models'."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from assessments.asap import results
from assessments.asap.assembly import Assembly
from assessments.asap.diagnostics import compare
from assessments.asap.kernels.curvature import hessian
from assessments.asap.kernels.objective import Arrays, Term, objective
from assessments.asap.restarts import other_starts
from assessments.asap.state import State
from assessments.asap.status import Status
from assessments.inference import DrawCorrection, Parameters, StatisticalModel
from assessments.optimiser import Optimum, Options, minimise
from assessments.optimiser.optimum import LEAST_CURVATURE
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.observations import Observations
from mse.core.types import Bools, Floats, Ints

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

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return objective(x, self.assembly.arrays, gradient), gradient

    def hessian(self, x: Floats) -> Floats:
        self.value_and_gradient(x)
        return hessian(self.assembly.arrays, np.arange(x.size))

    def terms(self, x: Floats) -> dict[str, float]:
        values = State.at(self.assembly, x).terms
        return {term.name.lower(): values[term] for term in Term if abs(values[term]) > 1e-9}

    @cached_property
    def _ignored(self) -> Bools:
        """(parameter,): the objective does not depend on it, as for the first numbers of an age that no data cover."""
        start, lower, upper = self.parameters.start, self.parameters.lower, self.parameters.upper
        flat = self.value_and_gradient(start)[1] == 0
        if flat.any():
            flat &= (
                self.value_and_gradient((start + 0.01 * np.sin(1 + np.arange(start.size))).clip(lower, upper))[1] == 0
            )
        return flat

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

    @property
    def natural_priors(self) -> list[int]:
        """ASAP samples selectivity between its bounds on its own scale, whereas this search takes logarithms."""
        return [place for place, name in enumerate(self.parameters.names) if name.startswith("ln selectivity")]

    def stock(self, x: Floats) -> Estimate:
        return results.stock(self.observations, State.at(self.assembly, x))

    def series(self, x: Floats) -> Mapping[str, Series]:
        return results.series(self.observations.layout, State.at(self.assembly, x), self._status)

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
        """The search only asks for it at the x that it last evaluated."""
        return hessian(self.arrays, self.estimated)

    def hessian(self, x: Floats) -> Floats:
        """An early phase only gives the next its start, so its curvature goes unchecked."""
        return self.step_hessian(x) if self.last else np.zeros((x.size, x.size))
