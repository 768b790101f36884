"""The search for the optimum, phase by phase."""

from dataclasses import dataclass, replace

import numpy as np

from assessments.asap.assembly import Assembly
from assessments.asap.kernels.curvature import shifted_gradients
from assessments.asap.kernels.objective import Arrays, objective
from assessments.asap.parameters import limb_names
from assessments.optimiser import Optimum, Options, minimise
from mse.core.estimate import Convergence
from mse.core.types import Bools, Floats, Ints

# Beside a knife-edged selectivity, differences give a flat direction a curvature of some 1e-4, of either sign.
LAST_PHASE = Options(tolerance=1e-4, curvature_tolerance=0.01, steps_per_round=40)
EARLY_PHASE = Options(tolerance=1.0, steps_per_round=40)
CENTRAL_SHIFT = 1e-5
ONE_SIDED_SHIFT = -1e-7  # downwards, since the most selected age can change just above a selectivity of 1
PLATEAU_WIDTHS = 6.0  # this far from its midpoint, a limb is within 0.25% of 0 or 1
RESTART_WIDTH = 0.2


@dataclass(frozen=True)
class WarmStart:
    values: dict[str, float]  # by the parameter's name


@dataclass(frozen=True, eq=False)
class Fit:
    assembly: Assembly
    optimum: Optimum  # in which equal bounds hold the parameters that the objective ignores

    @property
    def x(self) -> Floats:
        return self.optimum.x

    @property
    def convergence(self) -> Convergence:
        """ASAP counts a parameter even if the objective ignores it."""
        return replace(self.optimum.convergence, n_parameters=self.x.size)

    @property
    def warm_start(self) -> WarmStart:
        return WarmStart({unknown.name: x for unknown, x in zip(self.assembly.unknowns, self.x.tolist(), strict=True)})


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


def search(assembly: Assembly, earlier: WarmStart | None = None) -> Fit:
    known = earlier.values if earlier else {}
    x = np.array([known.get(unknown.name, unknown.start) for unknown in assembly.unknowns]).clip(*assembly.bounds)
    phase = np.array([unknown.phase for unknown in assembly.unknowns])
    free = _have_effect(assembly, x)
    for early in [] if earlier else np.unique(phase)[:-1].tolist():
        x = _minimise(assembly, x, free & (phase <= early), early).x
    found = _minimise(assembly, x, free)
    if not earlier and (again := _off_plateaus(assembly, found.x)) is not None:
        second = _minimise(assembly, again, free)
        found = second if second.converged and second.objective < found.objective - 1e-3 else found
    return Fit(assembly, found)


def _have_effect(assembly: Assembly, x: Floats) -> Bools:
    """False for a parameter that the objective ignores. It stays at its start, where rounding would let it drift."""
    here, nearby = np.empty_like(x), np.empty_like(x)
    objective(x, assembly.arrays, here)
    objective((x + 0.01 * np.sin(1 + np.arange(x.size))).clip(*assembly.bounds), assembly.arrays, nearby)
    return (here != 0) | (nearby != 0)


def _off_plateaus(assembly: Assembly, x: Floats) -> Floats | None:
    """A second start, if a logistic limb has become a step between two ages, or None.

    There the objective is flat in its midpoint and width, whatever the data say. The new limb rises at the nearest age.
    """
    place = {unknown.name: k for k, unknown in enumerate(assembly.unknowns)}
    moved = x.copy()
    for midpoint, log_width in (map(place.get, names) for names in limb_names(assembly.inputs)):
        if midpoint is not None and log_width is not None:
            nearest = min(max(round(x[midpoint]), 1), assembly.inputs.n_ages)
            if abs(nearest - x[midpoint]) > PLATEAU_WIDTHS * np.exp(x[log_width]):
                moved[[midpoint, log_width]] = nearest, np.log(RESTART_WIDTH)
    return None if np.array_equal(moved, x) else moved.clip(*assembly.bounds)


def _minimise(assembly: Assembly, x: Floats, free: Bools, early_phase: int | None = None) -> Optimum:
    """Before the last phase, a penalty that fades with each phase may steer F towards M (eq. 64)."""
    arrays, last = assembly.arrays, early_phase is None
    if early_phase is not None and assembly.inputs.objective.steer_f_to_m:
        arrays = arrays._replace(penalties=arrays.penalties._replace(f_near_m_weight=10.0 ** (2 - early_phase)))
    lower, upper = (np.where(free, bound, x) for bound in assembly.bounds)
    return minimise(_Phase(arrays, np.flatnonzero(free), last), x, lower, upper, LAST_PHASE if last else EARLY_PHASE)
