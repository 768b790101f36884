"""A Hessian that is a sum over stages, such as years, which pass a few variables from each to the next.

A stage's front is the variables that it inherits, then its own parameters. The first stage inherits parameters. What
the next stage inherits is linear in the front v:

    inherited[k] = the sum of carry[i] v[i] over the i with target[i] = k, + the sum of effects[d, k] v[drivers[d]]

A parameter that every stage shares is inherited with a carry of 1. The whole Hessian is the sum over stages of J' H J,
where H is by the front and J is the front's derivative by the parameters. `riccati` factorises it without forming it.
"""

import math
from typing import NamedTuple

import numpy as np

from mse.core.types import Floats, Ints

LANES = 8  # numbers in a cache line, and in the widest vector register
NO_PLACE = -1


class Links(NamedTuple):
    """Which variable is which."""

    first: Ints  # (inherited,) the places in x of what the first stage inherits, or NO_PLACE
    own: Ints  # (stage, own) the places in x of each stage's own parameters
    target: Ints  # (front,)
    drivers: Ints  # (driver,) the positions in the front of the variables that change many inherited ones


class Stages(NamedTuple):
    """The problem fills the first three arrays. Rows are padded to whole cache lines, and matrices to pairs of rows."""

    hessians: Floats  # (stage, front, front) in the lower triangles
    carry: Floats  # (stage, front)
    effects: Floats  # (stage, driver, inherited)
    factors: Floats  # (stage, own, front) the rows of L, with the reciprocals of its diagonal
    first_factor: Floats  # (inherited, inherited) the same for what the first stage inherits
    fronts: Floats  # (2, front, front) the Hessian of this and all later stages, for two stages in turn
    pushed: Floats  # (driver, inherited) the effects times the later stages' Hessian
    vectors: Floats  # (4, front)
    by_parameter: Floats  # (2, parameter) the damped diagonal, and a solution
    links: Links


def aligned_zeros(*shape: int) -> Floats:
    """An array that starts on a cache line, so that no vector load needs two."""
    size = math.prod(shape)
    memory = np.zeros(size + LANES)
    return memory[-memory.ctypes.data // memory.itemsize % LANES :][:size].reshape(shape)


def new_stages(count: int, inherited: int, own: int, drivers: int, parameters: int) -> Stages:
    """Arrays for any links of these sizes, which the caller puts in.

    An odd number of rows keeps the same element of successive stages in different sets of the processor's cache.
    """
    rows, width = (inherited + own + 1) | 1, math.ceil((inherited + own) / LANES) * LANES
    drivers, none = drivers + drivers % 2, np.zeros(0, dtype=np.int64)
    return Stages(
        hessians=aligned_zeros(count, rows, width),
        carry=aligned_zeros(count, width),
        effects=aligned_zeros(count, drivers, width),
        factors=aligned_zeros(count, own, width),
        first_factor=aligned_zeros(inherited, width),
        fronts=aligned_zeros(2, rows, width),
        pushed=aligned_zeros(drivers, width),
        vectors=aligned_zeros(4, width),
        by_parameter=np.zeros((2, parameters)),
        links=Links(none, none[None], none, none),
    )


def symmetric(triangle: Floats) -> Floats:
    """The matrix with this lower triangle."""
    return np.tril(triangle) + np.tril(triangle, -1).T


def whole_hessian(stages: Stages) -> Floats:
    """(parameter, parameter). Columns are in the stages' order until the end, so a stage needs only the first ones."""
    first, own, target, drivers = stages.links
    places, inherited, size = np.concatenate([first, own.ravel()]), first.size, target.size
    whole, slopes = np.zeros((places.size, places.size)), np.eye(inherited)
    for triangle, carry, effects in zip(stages.hessians[:, :size, :size], stages.carry, stages.effects, strict=True):
        reach = slopes.shape[1] + own.shape[1]
        front = np.eye(size, reach, reach - size)
        front[:inherited, : slopes.shape[1]] = slopes
        whole[:reach, :reach] += front.T @ (symmetric(triangle) @ front)
        transition = np.zeros((inherited, size))
        transition[target, np.arange(size)] = carry[:size]
        transition[:, drivers] += effects[: drivers.size, :inherited].T
        slopes = transition @ front
    order = np.argsort(places)[np.count_nonzero(places == NO_PLACE) :]
    return whole[np.ix_(order, order)]
