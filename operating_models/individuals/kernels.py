"""One year in the life of every fish."""

import math
from typing import NamedTuple

import numpy as np

from mse.core.compiled import kernel
from mse.core.types import Floats, Ints

UNMARKED = -1


class Fish(NamedTuple):
    """The living fish, each (fish,). Ages count from 0 at the first age."""

    age: Ints
    size: Floats  # length over the mean length at its age, kept for life
    assigned_age: Ints  # from its length when marked, plus the years since; or UNMARKED


class AtAge(NamedTuple):
    length: Floats  # (age,) mean, mm
    natural_mortality: Floats  # (age,) of a fish of the mean length
    boundaries: Floats  # (age - 1,) the shortest length that is given each age after the first; empty for true ages


@kernel
def capture(fish: Fish, at_age: AtAge, probability: Floats, uniform: Floats, error: Floats) -> Floats:
    """Mark the fish that are caught. Returns marks and recaptures (2, age), by assigned age."""
    counts = np.zeros((2, len(probability)))
    for one in range(len(fish.age)):
        age = fish.age[one]
        if uniform[one] >= probability[age]:
            continue
        if fish.assigned_age[one] == UNMARKED:
            assigned = 0 if len(at_age.boundaries) else age
            measured = at_age.length[age] * fish.size[one] + error[one]
            while assigned < len(at_age.boundaries) and measured >= at_age.boundaries[assigned]:
                assigned += 1
            fish.assigned_age[one] = assigned
            counts[0, assigned] += 1
        elif fish.assigned_age[one] < len(probability):
            counts[1, fish.assigned_age[one]] += 1
    return counts


@kernel
def survive(fish: Fish, at_age: AtAge, uniform: Floats) -> int:
    """Move the survivors to the front, a year older, and count them. Mortality is inversely proportional to length."""
    alive = 0
    for one in range(len(fish.age)):
        age, size, assigned = fish.age[one], fish.size[one], fish.assigned_age[one]
        if age + 1 < len(at_age.length) and uniform[one] < math.exp(-at_age.natural_mortality[age] / size):
            fish.age[alive], fish.size[alive] = age + 1, size
            fish.assigned_age[alive] = UNMARKED if assigned == UNMARKED else assigned + 1
            alive += 1
    return alive
