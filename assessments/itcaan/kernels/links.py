"""From parameters to the vector of values, and derivatives back again."""

import math

import numpy as np

from assessments.itcaan.kernels.arrays import Links
from assessments.optimiser.algebra import assign
from mse.core.compiled import tight
from mse.core.types import Floats, Ints


@tight
def expand(parameters: Floats, links: Links, values: Floats) -> None:
    """Fill the value of every slot."""
    assign(values, 1.0, links.constants)
    for place in range(len(parameters)):
        values[links.parameters[place]] = parameters[place]
    for link in range(len(links.logistic)):
        slot, midpoint, width = links.logistic[link, 0], links.logistic[link, 1], links.logistic[link, 2]
        values[slot] = -math.log1p(math.exp((values[midpoint] - links.logistic_age[link]) / math.exp(values[width])))
    for link in range(len(links.averaged)):
        total = 0.0
        for part in range(1, 4):
            total += math.exp(values[links.averaged[link, part]])
        values[links.averaged[link, 0]] = math.log(total / 3)


@tight
def _logistic(link: int, values: Floats, links: Links) -> tuple[float, float, float]:
    """For ln v = -ln(1 + exp(z)) and z = (midpoint - age) / width: d ln v / dz = v - 1, dz / d midpoint, and z."""
    inverse = math.exp(-values[links.logistic[link, 2]])
    distance = values[links.logistic[link, 1]] - links.logistic_age[link]
    return math.expm1(values[links.logistic[link, 0]]), inverse, distance * inverse


@tight
def _share(link: int, part: int, values: Floats, links: Links) -> float:
    """d ln(mean) / d ln(part)."""
    return math.exp(values[links.averaged[link, part]] - values[links.averaged[link, 0]]) / 3


@tight
def contract(by_slot: Floats, values: Floats, links: Links, gradient: Floats) -> None:
    """Fill the gradient from the derivatives by slot."""
    for link in range(len(links.logistic)):
        slope, inverse, z = _logistic(link, values, links)
        by_z = slope * by_slot[links.logistic[link, 0]]
        by_slot[links.logistic[link, 1]] += by_z * inverse
        by_slot[links.logistic[link, 2]] -= by_z * z
    for link in range(len(links.averaged)):
        for part in range(1, 4):
            by_slot[links.averaged[link, part]] += _share(link, part, values, links) * by_slot[links.averaged[link, 0]]
    for place in range(len(gradient)):
        gradient[place] = by_slot[links.parameters[place]]


@tight
def contract_hessian(
    lower: Floats, column: Ints, by_slot: Floats, values: Floats, links: Links, exact: float, hessian: Floats
) -> None:
    """Fill the lower triangle of the Hessian from that of the Hessian by slot, in which each slot has its `column`."""
    for link in range(len(links.logistic)):
        slot = links.logistic[link, 0]
        midpoint, width = column[links.logistic[link, 1]], column[links.logistic[link, 2]]
        slope, inverse, z = _logistic(link, values, links)
        _substitute(lower, column[slot], midpoint, slope * inverse)
        _substitute(lower, column[slot], width, -slope * z)
        by_z = exact * by_slot[slot] * slope
        bend = by_z * (1 + slope)  # d2 ln v / dz2 = (v - 1) v
        lower[midpoint, midpoint] += bend * inverse * inverse
        lower[max(midpoint, width), min(midpoint, width)] -= (bend * z + by_z) * inverse
        lower[width, width] += (bend * z + by_z) * z
    for link in range(len(links.averaged)):
        slot = links.averaged[link, 0]
        by_mean = exact * by_slot[slot]
        for part in range(1, 4):
            _substitute(lower, column[slot], column[links.averaged[link, part]], _share(link, part, values, links))
            for other in range(1, 4):
                bend = _share(link, part, values, links) * ((part == other) - _share(link, other, values, links))
                lower[column[links.averaged[link, part]], column[links.averaged[link, other]]] += by_mean * bend
    for first in range(len(hessian)):  # unsigned indices spare the test for a negative one
        row, i = hessian[first], np.uint64(column[links.parameters[first]])
        for second in range(first + 1):
            j = np.uint64(column[np.uint64(links.parameters[second])])
            row[second] = lower[max(i, j), min(i, j)]


@tight
def _substitute(lower: Floats, derived: int, origin: int, slope: float) -> None:
    """Let one value move with another: add `slope` times its row and its column to the other's."""
    cross = lower[max(origin, derived), min(origin, derived)]
    diagonal = lower[origin, origin] + slope * (2 * cross + slope * lower[derived, derived])
    for other in range(len(lower)):
        lower[max(origin, other), min(origin, other)] += slope * lower[max(derived, other), min(derived, other)]
    lower[origin, origin] = diagonal
