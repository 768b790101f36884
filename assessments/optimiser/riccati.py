"""The Cholesky factor of a Hessian in stages, by eliminating each stage's parameters from the last stage to the first.

This is the Riccati recursion of optimal control. Its cost is linear in the stages.
Its pivots are those of the whole Hessian's factor, so it succeeds exactly when that is positive definite.
"""

import math

import numpy as np

from assessments.optimiser.algebra import add, add_rows, add_rows_twice, assign, dot, fill, scale
from assessments.optimiser.stages import LANES, NO_PLACE, Stages
from mse.core.compiled import inner, tight
from mse.core.types import Bools, Floats, Ints

ROUNDING = 1e-12  # relative
DIAGONAL, SOLUTION = 0, 1  # the rows of `by_parameter`


@inner
def padded(length: int) -> int:
    """A loop over whole cache lines has no slow remainder."""
    return (length + LANES - 1) // LANES * LANES


@tight
def factorise_stages(stages: Stages, held: Bools, damping: float) -> bool:
    """False unless the damped Hessian is positive definite in the parameters that are not held."""
    links, inherited = stages.links, stages.links.first.size
    later, front = stages.fronts[0], stages.fronts[1]
    later_diagonal, diagonal = stages.vectors[2], stages.vectors[3]
    fill(later_diagonal, 0.0)
    for i in range(inherited):
        fill(later[i], 0.0)
    for stage in range(len(links.own) - 1, -1, -1):
        _carry_back(stages, stage, later, front)
        _add_drivers(stages, stage, later, front)
        for i in range(links.target.size):  # the whole Hessian's diagonal, but for the drivers' effects
            diagonal[i] = stages.hessians[stage, i, i] + stages.carry[stage, i] ** 2 * later_diagonal[links.target[i]]
        _damp(stages, front, diagonal, inherited, links.own[stage], held, damping)
        if not _eliminate(front, inherited, stages.factors[stage], stages.vectors[0]):
            return False
        _subtract_squares(front, inherited, stages.factors[stage], stages.vectors)
        later, front, later_diagonal, diagonal = front, later, diagonal, later_diagonal
    _damp(stages, later, later_diagonal, 0, links.first, held, damping)
    damped = stages.by_parameter[DIAGONAL]
    return _eliminate(later, 0, stages.first_factor, stages.vectors[0]) and math.isfinite(dot(damped, damped))


@inner
def _carry_back(stages: Stages, stage: int, later: Floats, front: Floats) -> None:
    """front = H + C' W C, for the carry C and the later stages' Hessian W. An unsigned index is the faster."""
    carry, target = stages.carry[stage], stages.links.target
    for i in range(target.size):
        row, own, source, weight = front[i], stages.hessians[stage, i], later[target[i]], carry[i]
        for j in range(i + 1):
            row[j] = own[j] + weight * carry[j] * source[np.uint64(target[j])]


@inner
def _add_drivers(stages: Stages, stage: int, later: Floats, front: Floats) -> None:
    """front += E' W C + C' W E + E' W E, for the drivers' effects E."""
    carry, effects, pushed = stages.carry[stage], stages.effects[stage], stages.pushed
    target, drivers, inherited = stages.links.target, stages.links.drivers, stages.links.first.size
    for d in range(0, drivers.size, 2):
        fill(pushed[d], 0.0)
        fill(pushed[d + 1], 0.0)
        add_rows_twice(pushed[d, : padded(inherited)], pushed[d + 1], effects[d:], later, inherited)
    for d in range(drivers.size):
        u, source = drivers[d], pushed[d]
        row = front[u]
        for j in range(u + 1):
            row[j] += carry[j] * source[np.uint64(target[j])]
        for j in range(u, target.size):
            front[j, u] += carry[j] * source[np.uint64(target[j])]
        for e in range(d + 1):
            front[max(u, drivers[e]), min(u, drivers[e])] += dot(effects[e, :inherited], source)


@inner
def _damp(stages: Stages, front: Floats, diagonal: Floats, at: int, places: Ints, held: Bools, damping: float) -> None:
    """Damp the parameters from position `at` on. An infinite pivot gives a held one a row of zeros in the factor."""
    for k in range(places.size):
        size, place = abs(diagonal[at + k]), places[k]
        if place != NO_PLACE:
            stages.by_parameter[DIAGONAL, place] = size + damping + ROUNDING
        if place == NO_PLACE or held[place]:
            front[at + k, at + k] = math.inf
        else:
            front[at + k, at + k] += damping + ROUNDING * size


@inner
def _eliminate(front: Floats, at: int, factor: Floats, weights: Floats) -> bool:
    """The factor's rows for the positions from `at` on, as in `algebra.factorise`."""
    for k in range(len(factor) - 1, -1, -1):
        row, done = factor[k, : at + k + 1], len(factor) - k - 1
        assign(row, 1.0, front[at + k])
        for m in range(done):
            weights[m] = -factor[k + 1 + m, at + k]
        add_rows(row, weights[:done], factor[k + 1 :])
        if not row[at + k] > 0:
            return False
        inverse = 1 / math.sqrt(row[at + k])
        scale(row, inverse)
        row[at + k] = inverse
    return True


@inner
def _subtract_squares(front: Floats, inherited: int, factor: Floats, weights: Floats) -> None:
    """Leave the Hessian by the inherited variables, front - L'L, in both triangles."""
    for i in range(0, inherited, 2):
        for k in range(len(factor)):
            weights[0, k], weights[1, k] = -factor[k, i], -factor[k, i + 1]
        add_rows_twice(front[i, : padded(i + 2)], front[i + 1], weights, factor, len(factor))
    for i in range(inherited):
        for j in range(i):
            front[j, i] = front[i, j]


@tight
def solve_stages(stages: Stages, held: Bools, vector: Floats) -> None:
    """Overwrite b with the x for which L'L x = b. A held parameter is cut off from the others."""
    links, solution = stages.links, stages.by_parameter[SOLUTION]
    target, drivers, inherited = links.target, links.drivers, links.first.size
    later, front = stages.vectors[2], stages.vectors[3]
    fill(later, 0.0)
    for stage in range(len(links.own) - 1, -1, -1):
        carry, effects = stages.carry[stage], stages.effects[stage]
        for i in range(target.size):
            front[i] = carry[i] * later[np.uint64(target[i])]
        for d in range(drivers.size):
            front[drivers[d]] += dot(effects[d, :inherited], later)
        _solve_back(stages, stages.factors[stage], inherited, links.own[stage], vector, front)
        later, front = front, later
    _solve_back(stages, stages.first_factor, 0, links.first, vector, later)
    _solve_on(stages.first_factor, 0, links.first, solution, front)
    for stage in range(len(links.own)):
        _solve_on(stages.factors[stage], inherited, links.own[stage], solution, front)
        carry, shares = stages.carry[stage], stages.vectors[0, : drivers.size]
        for d in range(drivers.size):
            shares[d] = front[drivers[d]]
        fill(later, 0.0)
        add_rows(later, shares, stages.effects[stage])
        for i in range(target.size):
            later[np.uint64(target[i])] += carry[i] * front[i]
        later, front = front, later
    for i in range(vector.size):
        vector[i] = vector[i] / stages.by_parameter[DIAGONAL, i] if held[i] else solution[i]


@inner
def _solve_back(stages: Stages, factor: Floats, at: int, places: Ints, vector: Floats, front: Floats) -> None:
    """These parameters' part of L'z = b. `front` holds what the later parameters have passed back."""
    weights = stages.vectors[0, : places.size]
    for k in range(places.size - 1, -1, -1):
        weights[k] = 0.0
        if places[k] != NO_PLACE:
            z = stages.by_parameter[SOLUTION, places[k]] = (front[at + k] + vector[places[k]]) * factor[k, at + k]
            weights[k] = -z
            add(front[at : at + k], -z, factor[k, at:])
    add_rows(front[:at], weights, factor)


@inner
def _solve_on(factor: Floats, at: int, places: Ints, solution: Floats, front: Floats) -> None:
    """Their part of L x = z, which goes into both the solution and the front."""
    for k in range(places.size):
        front[at + k] = dot(front[:at], factor[k])
    for k in range(places.size):
        if places[k] != NO_PLACE:
            known = front[at + k] + dot(front[at : at + k], factor[k, at:])
            front[at + k] = solution[places[k]] = (solution[places[k]] - known) * factor[k, at + k]
