"""Bounded quasi-Newton search for an objective with an exact gradient."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.core.types import Floats


class Minimum(NamedTuple):
    x: Floats
    value: float
    max_gradient: float
    converged: bool
    counts: tuple[int, int]


def minimise(
    function: Callable[[Floats, Floats], float],
    hessian: Callable[[Floats], Floats],
    x: Floats,
    bounds: tuple[Floats, Floats],
    tolerance: float,
    refresh: int = 25,
    rounds: int = 40,
) -> Minimum:
    from scipy.linalg.lapack import dposv

    lower, upper = bounds
    gradient = np.empty_like(x)
    value = function(x, gradient)
    steps = 0
    largest = np.inf
    for round_ in range(rounds if np.isfinite(value) else 0):
        curvature = hessian(x)
        if not np.isfinite(curvature).all():
            break
        held = ((x <= lower) & (gradient > 0)) | ((x >= upper) & (gradient < 0))
        diagonal = np.abs(curvature.diagonal())
        curvature[held], curvature[:, held] = 0, 0
        curvature[held, held] = diagonal[held]
        curvature[np.diag_indices_from(curvature)] += 1e-7
        if dposv(curvature, gradient)[2]:
            eigenvalues, vectors = np.linalg.eigh(curvature)
            curvature = (vectors * np.maximum(np.abs(eigenvalues), 1e-7)) @ vectors.T
        damping = 0.0
        for k in range(refresh):
            held = ((x <= lower) & (gradient > 0)) | ((x >= upper) & (gradient < 0))
            largest = np.abs(gradient[~held]).max(initial=0)
            if largest < tolerance:
                return Minimum(x, value, largest, True, (round_ + 1, steps))
            steps += 1
            step = np.zeros_like(x)
            damping /= 10
            for _ in range(40):
                free = np.flatnonzero(~held)
                matrix = curvature[free][:, free]
                matrix[np.diag_indices_from(matrix)] += damping
                _, solved, failed = dposv(matrix, -gradient[free] - (curvature @ (step * held))[free])
                step[free] = solved
                if failed or np.abs(solved).max(initial=0) > 2:
                    damping = max(damping * 5, 1e-3 * min(largest, 100))
                    continue
                blocked = ~held & (((x - lower < -1e-2 * step) & (step < 0)) | ((upper - x < 1e-2 * step) & (step > 0)))
                if not blocked.any():
                    break
                step[blocked] = (np.clip(x + step, lower, upper) - x)[blocked]
                held |= blocked
            new_gradient = np.empty_like(x)
            for _ in range(25):
                new = np.clip(x + step, lower, upper)
                new_value = function(new, new_gradient)
                if new_value <= value + 1e-4 * min(gradient @ (new - x), 0) + 1e-13 * abs(value):
                    break
                step *= 0.4
            else:
                break
            s, y = new - x, new_gradient - gradient
            x, value, gradient = new, new_value, new_gradient
            bs = curvature @ s
            sbs, sy = s @ bs, s @ y
            if sbs <= 0:
                break
            if sy < 0.2 * sbs:
                theta = 0.8 * sbs / (sbs - sy)
                y = theta * y + (1 - theta) * bs
                sy = s @ y
            curvature += np.array([y / sy, -bs / sbs]).T @ np.array([y, bs])
    return Minimum(x, value, largest, False, (rounds, steps))
