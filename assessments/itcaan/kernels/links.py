"""From parameters to the vector of values, and derivatives back again."""

import math

import numpy as np

from assessments.itcaan.kernels.arrays import Links
from mse.core.compiled import kernel
from mse.core.types import Floats


@kernel
def expand(parameters: Floats, links: Links) -> Floats:
    """The value of every cell."""
    values = links.constants.copy()
    for place in range(len(parameters)):
        values[links.parameters[place]] = parameters[place]
    for link in range(len(links.logistic)):
        cell, midpoint, width = links.logistic[link, 0], links.logistic[link, 1], links.logistic[link, 2]
        values[cell] = -math.log1p(math.exp((values[midpoint] - links.logistic_age[link]) / math.exp(values[width])))
    for link in range(len(links.averaged)):
        total = 0.0
        for part in range(1, 4):
            total += math.exp(values[links.averaged[link, part]])
        values[links.averaged[link, 0]] = math.log(total / 3)
    return values


@kernel
def contract(by_cell: Floats, values: Floats, links: Links) -> Floats:
    """Derivatives (parameter, column) from derivatives (cell, column), which are overwritten."""
    columns = by_cell.shape[1]
    for link in range(len(links.logistic)):
        cell, midpoint, width = links.logistic[link, 0], links.logistic[link, 1], links.logistic[link, 2]
        # ln v = -ln(1 + exp(z)), z = (midpoint - age) / width, so d ln v = -(1 - v) dz
        by_midpoint = math.expm1(values[cell]) / math.exp(values[width])
        by_width = by_midpoint * (links.logistic_age[link] - values[midpoint])
        for column in range(columns):
            by_cell[midpoint, column] += by_midpoint * by_cell[cell, column]
            by_cell[width, column] += by_width * by_cell[cell, column]
    for link in range(len(links.averaged)):
        cell = links.averaged[link, 0]
        for part in range(1, 4):
            origin = links.averaged[link, part]
            share = math.exp(values[origin] - values[cell]) / 3  # d ln(mean) / d ln(part)
            for column in range(columns):
                by_cell[origin, column] += share * by_cell[cell, column]
    by_parameter = np.empty((len(links.parameters), columns))
    for place in range(len(links.parameters)):
        cell = links.parameters[place]
        for column in range(columns):
            by_parameter[place, column] = by_cell[cell, column]
    return by_parameter
