"""The normal density, for a kernel that wants its derivatives."""

import math

from mse.core.compiled import tight


@tight
def normal(residual: float, log_sd: float) -> tuple[float, float, float]:
    """ln sd + z^2 / 2 for z = residual / sd, and its derivatives by the residual and by ln sd."""
    precision = math.exp(-2 * log_sd)
    square = residual * residual * precision
    return log_sd + square / 2, residual * precision, 1 - square
