"""The search for the optimum, phase by phase."""

from dataclasses import dataclass

import numpy as np

from assessments.asap.kernels.curvature import shifted_gradients
from assessments.asap.kernels.objective import Problem, objective
from assessments.asap.newton import Minimum, minimise
from assessments.asap.problem import Laid
from mse.core.estimate import Convergence
from mse.core.types import Bools, Floats

GRADIENT_TOLERANCE = 1e-4
EARLY_TOLERANCE = 1.0
LOG = []


@dataclass(frozen=True)
class WarmStart:
    values: dict[str, float]  # by the parameter's name


@dataclass(frozen=True, eq=False)
class Fit:
    laid: Laid
    x: Floats
    convergence: Convergence

    @property
    def warm_start(self) -> WarmStart:
        return WarmStart({unknown.name: x for unknown, x in zip(self.laid.unknowns, self.x.tolist(), strict=True)})


def hessian(problem: Problem, x: Floats, central: bool = False) -> Floats:
    step = 1e-5 if central else 1e-7
    ahead, behind = np.empty((x.size, x.size)), np.empty((x.size, x.size) if central else x.size)
    shifted_gradients(x.copy(), problem, np.full(x.size, step), ahead)
    if central:
        shifted_gradients(x.copy(), problem, np.full(x.size, -step), behind)
    else:
        objective(x, problem, behind)
    matrix = (ahead - behind) / (step * (1 + central))
    return (matrix + matrix.T) / 2


def search(laid: Laid, earlier: WarmStart | None = None) -> Fit:
    known = earlier.values if earlier else {}
    x = np.array([known.get(unknown.name, unknown.start) for unknown in laid.unknowns]).clip(*laid.bounds)
    phase = np.array([unknown.phase for unknown in laid.unknowns])
    for early in [] if earlier else np.unique(phase)[:-1]:
        steering = 10.0 ** (2 - early) * laid.model.objective.steer_f_to_m
        x[phase <= early] = _minimise(laid, x, phase <= early, steering, EARLY_TOLERANCE).x
    found = _minimise(laid, x, phase > 0, 0.0, GRADIENT_TOLERANCE)
    reason = "" if found.converged else "the gradient did not vanish"
    return Fit(laid, found.x, Convergence(found.converged, found.value, float(found.max_gradient), x.size, reason))


def _minimise(laid: Laid, x: Floats, free: Bools, steering: float, tolerance: float) -> Minimum:
    whole = laid.problem
    whole.values[whole.free] = x
    problem = whole._replace(free=whole.free[free], penalties=whole.penalties._replace(f_near_m_weight=steering))
    lower, upper = laid.bounds
    found = minimise(
        lambda x, gradient: objective(x, problem, gradient),
        lambda x: hessian(problem, x),
        x[free],
        (lower[free], upper[free]),
        tolerance,
    )
    LOG.append(found.counts)
    return found
