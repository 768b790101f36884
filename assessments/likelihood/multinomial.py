"""The multinomial likelihood, for a kernel that wants its derivatives."""

import math

from mse.core.compiled import tight
from mse.core.types import Floats

TINY = 1e-30  # keeps the logarithm of an impossible observation finite


@tight
def multinomial(counts: Floats, predicted: Floats, by_predicted: Floats) -> float:
    """The sum of count ln(count / expected count), which is 0 at a perfect fit. `predicted` may be on any scale.

    Fills the derivatives by each prediction m: (sum of counts) / (sum of m) - count / m.
    """
    size, total = 0.0, TINY
    for group in range(len(counts)):
        size += counts[group]
        total += predicted[group]
    value = 0.0
    for group in range(len(counts)):
        ratio = counts[group] / (predicted[group] + TINY)
        by_predicted[group] = size / total - ratio
        if ratio > 0:
            value += counts[group] * math.log(ratio * total / size)
    return value
