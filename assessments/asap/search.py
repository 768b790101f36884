"""The search for the optimum, phase by phase."""

from dataclasses import dataclass

import numpy as np

from assessments.asap.kernels.curvature import shifted_gradients
from assessments.asap.kernels.objective import Problem, objective
from assessments.asap.newton import Minimum, minimise
from assessments.asap.parameters import limb_names
from assessments.asap.problem import Laid
from mse.core.estimate import Convergence
from mse.core.types import Bools, Floats

GRADIENT_TOLERANCE = 1e-4
EARLY_TOLERANCE = 1.0
LOG = []
PLATEAU_WIDTHS = 6.0  # this far from its midpoint, a limb is within 0.25% of 0 or 1
RESTART_WIDTH = 0.2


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
    step = 1e-5 if central else -1e-7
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
    free = _have_effect(laid, x)
    for early in [] if earlier else np.unique(phase)[:-1]:
        steering = 10.0 ** (2 - early) * laid.model.objective.steer_f_to_m
        x = _minimise(laid, x, free & (phase <= early), steering, EARLY_TOLERANCE).x
    found = _minimise(laid, x, free, 0.0, GRADIENT_TOLERANCE)
    if not earlier and (again := _off_plateaus(laid, found.x)) is not None:
        second = _minimise(laid, again, free, 0.0, GRADIENT_TOLERANCE)
        found = second if second.converged and second.value < found.value - 1e-3 else found
    reason = "" if found.converged else "the gradient did not vanish"
    return Fit(laid, found.x, Convergence(found.converged, found.value, float(found.max_gradient), x.size, reason))


def _have_effect(laid: Laid, x: Floats) -> Bools:
    """False for a parameter that the objective ignores. It stays at its start, where rounding would let it drift."""
    here, nearby = np.empty_like(x), np.empty_like(x)
    objective(x, laid.problem, here)
    objective((x + 0.01 * np.sin(1 + np.arange(x.size))).clip(*laid.bounds), laid.problem, nearby)
    return (here != 0) | (nearby != 0)


def _off_plateaus(laid: Laid, x: Floats) -> Floats | None:
    """A second start, if a logistic limb has become a step between two ages, or None.

    There the objective is flat in its midpoint and width, whatever the data say. The new limb rises at the nearest age.
    """
    place = {unknown.name: k for k, unknown in enumerate(laid.unknowns)}
    moved = x.copy()
    for midpoint, log_width in (map(place.get, names) for names in limb_names(laid.model)):
        if midpoint is not None and log_width is not None:
            nearest = min(max(round(x[midpoint]), 1), laid.model.n_ages)
            if abs(nearest - x[midpoint]) > PLATEAU_WIDTHS * np.exp(x[log_width]):
                moved[[midpoint, log_width]] = nearest, np.log(RESTART_WIDTH)
    return None if np.array_equal(moved, x) else moved.clip(*laid.bounds)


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
    x = x.copy()
    x[free] = found.x
    return found._replace(x=x)
