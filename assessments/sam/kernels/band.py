"""Cholesky factors, solutions and selected inverses of a symmetric matrix that is zero outside an envelope.

The loops work on four rows at once, which keeps their sums in registers. Rows that they reach beyond the envelope
fall in the spare room of the arrays.
"""

import math

import numpy as np

from assessments.sam.kernels.arrays import Band
from mse.core.compiled import tight
from mse.core.types import Floats, Ints

_SPARE = 4


def new_band(last: Ints) -> Band:
    """Room for a matrix whose columns end at these rows, which must never decrease."""
    states = np.arange(last.size)
    stride = int((last - states).max()) + _SPARE
    size = (last.size + _SPARE) * (stride + 1)
    return Band(np.searchsorted(last, states), last, stride, np.zeros(size), np.zeros(2 * size))


@tight
def _four_sums(
    matrix: Floats, start: int, stride: int, vector: Floats, place: int, step: int, count: int
) -> tuple[float, float, float, float]:
    """For i from 0 to 3, the sum over k of matrix[start + i + k stride] vector[place + k step]."""
    a = b = c = d = 0.0
    for k in range(count):
        at, weight = start + k * stride, vector[np.uintp(place + k * step)]
        a += weight * matrix[np.uintp(at)]
        b += weight * matrix[np.uintp(at + 1)]
        c += weight * matrix[np.uintp(at + 2)]
        d += weight * matrix[np.uintp(at + 3)]
    return a, b, c, d


@tight
def factorise(band: Band) -> float:
    """Overwrite H with L, where H = LL', but with 1 / L on the diagonal. Returns log det L, or NaN if there is no L."""
    factor, stride, log_determinant = band.factor, band.stride, 0.0
    for j in range(band.last.size):
        column, scale = j * stride, 0.0
        for i in range(j, band.last[j] + 1, 4):
            before = band.first[i] * stride
            a, b, c, d = _four_sums(factor, before + i, stride, factor, before + j, stride, j - band.first[i])
            at = column + i
            if i == j:
                pivot = 2 * factor[np.uintp(at)] - a
                if not pivot > 0:
                    return math.nan
                scale = 1 / math.sqrt(pivot)
                log_determinant += 0.5 * math.log(pivot)
            factor[np.uintp(at)] = (factor[np.uintp(at)] - a) * scale
            factor[np.uintp(at + 1)] = (factor[np.uintp(at + 1)] - b) * scale
            factor[np.uintp(at + 2)] = (factor[np.uintp(at + 2)] - c) * scale
            factor[np.uintp(at + 3)] = (factor[np.uintp(at + 3)] - d) * scale
        factor[column + j] = scale
    return log_determinant


@tight
def solve(band: Band, vector: Floats) -> None:
    """Overwrite the vector with inverse(H) times it."""
    factor = band.factor
    for j in range(vector.size):
        column = j * band.stride
        value = vector[j] = vector[j] * factor[column + j]
        for i in range(j + 1, band.last[j] + 1):
            vector[np.uintp(i)] -= value * factor[np.uintp(column + i)]
    back_substitute(band, vector)


@tight
def back_substitute(band: Band, vector: Floats) -> None:
    """Overwrite the vector with inverse(L') times it. This gives standard normal draws the covariance inverse(H)."""
    factor = band.factor
    for j in range(vector.size - 1, -1, -1):
        column, value = j * band.stride, vector[j]
        for i in range(band.last[j], j, -1):
            value -= vector[np.uintp(i)] * factor[np.uintp(column + i)]
        vector[j] = value * factor[column + j]


@tight
def invert(band: Band) -> None:
    """Fill the envelope of C = inverse(H) from L, by Takahashi's recurrence.

    C[i, j] = (1 / L[j, j] if i = j, less the sum over k > j of C[k, i] L[k, j]) / L[j, j].
    """
    factor, covariance, width = band.factor, band.covariance, 2 * band.stride
    for j in range(band.last.size - 1, -1, -1):
        column, last = j * band.stride, band.last[j]
        scale = factor[column + j]
        for i in range(j + 1, last + 1, 4):
            a, b, c, d = _four_sums(covariance, (j + 1) * width + i, width, factor, column + j + 1, 1, last - j)
            at = j * width + i
            covariance[np.uintp(at)] = -a * scale
            covariance[np.uintp(at + 1)] = -b * scale
            covariance[np.uintp(at + 2)] = -c * scale
            covariance[np.uintp(at + 3)] = -d * scale
        diagonal = scale
        for i in range(j + 1, last + 1):
            value = covariance[np.uintp(i * width + j)] = covariance[np.uintp(j * width + i)]
            diagonal -= value * factor[np.uintp(column + i)]
        covariance[j * width + j] = diagonal * scale
