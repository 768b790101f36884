"""Logarithms and exponentials of whole vectors.

The C library's functions take one number a call. These are plain arithmetic, which compiles to vector instructions,
and are good to about 1e-15.
"""

import math

import numpy as np

from mse.core.compiled import tight
from mse.core.types import Floats

LN2 = math.log(2)
FRACTION_BITS = 52
EXPONENT_BIAS = 1023
ROOT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))
ATANH_SERIES = tuple(2 / power for power in range(19, 0, -2))
EXP_SERIES = tuple(1 / math.factorial(power) for power in range(12, -1, -1))
LARGEST_DECAY = 700.0


@tight
def sum_of_logs(counts: Floats, values: Floats) -> float:
    """The sum of count ln(value): the multinomial's kernel. A value of 0 counts as 1e-308, so 0 ln(0) is 0.

    With value = 2^e m, and m from sqrt(1/2) to sqrt(2), ln(value) = e ln(2) + 2 atanh((m - 1) / (m + 1)).
    """
    total = 0.0
    for i in range(counts.size):
        bits = np.float64(values[i]).view(np.int64)
        exponent = (bits - ROOT_HALF_BITS) >> FRACTION_BITS
        m = np.int64(bits - (exponent << FRACTION_BITS)).view(np.float64)
        s = (m - 1) / (m + 1)
        series = 0.0
        for k in range(len(ATANH_SERIES)):
            series = series * (s * s) + ATANH_SERIES[k]
        total += counts[i] * (np.float64(np.int32(exponent)) * LN2 + s * series)
    return total


@tight
def decay(target: Floats, rates: Floats) -> None:
    """target = exp(-rate), for rates of 0 or more: 2^-k exp(r), where r = k ln(2) - rate is within ln(2) / 2 of 0."""
    for i in range(target.size):
        rate = min(rates[i], LARGEST_DECAY)
        halvings = np.int32(rate / LN2 + 0.5)
        r = np.float64(halvings) * LN2 - rate
        series = 0.0
        for k in range(len(EXP_SERIES)):
            series = series * r + EXP_SERIES[k]
        target[i] = series * np.int64((EXPONENT_BIAS - halvings) << FRACTION_BITS).view(np.float64)
