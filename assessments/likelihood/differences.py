"""Normal terms in the difference of two parameters: priors, random walks, penalties, and F against effort."""

import math
from typing import NamedTuple

from mse.core.compiled import tight
from mse.core.types import Bools, Floats, Ints

NO_PARAMETER = -1


class Differences(NamedTuple):
    """Terms precision d^2 / 2, where d = x[first] - x[second] - offset. Each array is (term,)."""

    first: Ints
    second: Ints  # or NO_PARAMETER
    offset: Floats
    precision: Floats
    scaled: Bools  # the term is ln(sigma) + precision d^2 / (2 sigma^2)
    log_sigma: int  # its place in x, after the parameters of all scaled terms


@tight
def _difference(terms: Differences, x: Floats, k: int) -> float:
    other = 0.0 if terms.second[k] == NO_PARAMETER else x[terms.second[k]]
    return x[terms.first[k]] - other - terms.offset[k]


@tight
def add_differences(terms: Differences, x: Floats, gradient: Floats) -> float:
    """The sum of the terms. Adds their gradient."""
    value, log_sigma = 0.0, x[terms.log_sigma]
    inverse_variance = math.exp(-2 * log_sigma)
    for k in range(terms.first.size):
        d = _difference(terms, x, k)
        slope = terms.precision[k] * d
        if terms.scaled[k]:
            slope *= inverse_variance
            value += log_sigma
            gradient[terms.log_sigma] += 1 - slope * d
        value += slope * d / 2
        gradient[terms.first[k]] += slope
        if terms.second[k] != NO_PARAMETER:
            gradient[terms.second[k]] -= slope
    return value


@tight
def difference_curvature(terms: Differences, x: Floats, k: int, inverse_variance: float) -> tuple[float, float, float]:
    """A term's second derivatives by d, by d and ln(sigma), and by ln(sigma).

    Each derivative of 1 / sigma^2 by ln(sigma) brings a factor of -2.
    """
    if not terms.scaled[k]:
        return terms.precision[k], 0.0, 0.0
    d, precision = _difference(terms, x, k), terms.precision[k] * inverse_variance
    return precision, -2 * precision * d, 2 * precision * d * d
