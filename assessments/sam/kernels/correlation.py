"""The correlation of F's steps and of observations at age: its inverse, and the gradient that comes through it."""

import math

from assessments.sam.kernels.arrays import Correlations, Structure
from mse.core.compiled import tight
from mse.core.types import Bools, Floats, Ints


@tight
def set_correlations(correlations: Correlations, theta: Floats) -> float:
    """Fill each R and Q. Returns the sum of log det R / 2 over the blocks, or NaN if some R is singular."""
    total = 0.0
    for index in range(len(correlations.patterns)):
        pattern, matrix = correlations.patterns[index], correlations.matrix[index]
        _fill(pattern.structure, pattern.size, correlations.keys[index], theta, correlations.scratch[0], matrix)
        pattern.log_determinant = _invert(
            pattern.size, correlations.present[index], matrix, correlations.precision[index]
        )
        total += 0.5 * pattern.count * pattern.log_determinant
    return total


@tight
def _fill(structure: int, size: int, keys: Ints, theta: Floats, rows: Floats, matrix: Floats) -> None:
    rho = math.tanh(theta[keys[0]])
    if structure == Structure.UNSTRUCTURED:
        _unit_rows(size, keys[0], theta, rows)
    for i in range(size):
        matrix[i, i] = 1.0
        for j in range(i - 1, -1, -1):
            value = 0.0
            if structure == Structure.EQUAL:
                value = rho
            elif structure == Structure.POWER:
                value = matrix[i, j + 1] * rho
            elif structure == Structure.DISTANCE:
                value = 0.5 ** math.exp(theta[keys[j]]) if j == i - 1 else matrix[i, j + 1] * matrix[j + 1, j]
            elif structure == Structure.UNSTRUCTURED:
                for k in range(j + 1):
                    value += rows[i, k] * rows[j, k]
            matrix[i, j] = matrix[j, i] = value


@tight
def _unit_rows(size: int, first: int, theta: Floats, rows: Floats) -> None:
    """The rows U of a triangle with ones on its diagonal, each scaled to a length of one, so that R = UU'."""
    for i in range(size):
        start, square = first + i * (i - 1) // 2, 1.0
        for k in range(i):
            square += theta[start + k] ** 2
        for k in range(size):
            rows[i, k] = (theta[start + k] if k < i else 1.0 if k == i else 0.0) / math.sqrt(square)


@tight
def _invert(size: int, present: Bools, matrix: Floats, inverse: Floats) -> float:
    """Gauss-Jordan elimination on the rows that are present. Returns the logarithm of their determinant."""
    for i in range(size):
        for j in range(size):
            inverse[i, j] = matrix[i, j] if present[i] and present[j] else 0.0
    log_determinant = 0.0
    for k in range(size):
        if not present[k]:
            continue
        pivot = inverse[k, k]
        if not pivot > 0:
            return math.nan
        log_determinant += math.log(pivot)
        inverse[k, k] = 1.0
        for j in range(size):
            inverse[k, j] /= pivot
        for i in range(size):
            if i != k:
                multiple, inverse[i, k] = inverse[i, k], 0.0
                for j in range(size):
                    inverse[i, j] -= multiple * inverse[k, j]
    return log_determinant


@tight
def add_correlation_gradient(correlations: Correlations, theta: Floats, gradient: Floats) -> None:
    """R_bar = count Q / 2 - Q Q_bar Q, and then the chain rule to the parameters. Clears Q_bar."""
    product, matrix_bar = correlations.scratch[0], correlations.scratch[1]
    for index in range(len(correlations.patterns)):
        pattern, precision = correlations.patterns[index], correlations.precision[index]
        precision_bar, size = correlations.precision_bar[index], pattern.size
        for i in range(size):
            for j in range(size):
                value = 0.0
                for k in range(size):
                    value += (precision_bar[i, k] + precision_bar[k, i]) * precision[j, k]
                product[j, i] = value
        for i in range(size):
            for j in range(size):  # of R[i, j] and R[j, i] together
                value = pattern.count * precision[i, j]
                for k in range(size):
                    value -= precision[i, k] * product[j, k]
                matrix_bar[i, j], precision_bar[i, j] = value, 0.0
        keys, matrix = correlations.keys[index], correlations.matrix[index]
        if pattern.structure == Structure.UNSTRUCTURED:
            _unit_rows(size, keys[0], theta, product)
            _add_unstructured(size, keys[0], product, matrix, matrix_bar, gradient)
        elif pattern.structure != Structure.INDEPENDENT:
            _add_by_distance(pattern.structure, size, keys, theta, matrix, matrix_bar, gradient)


@tight
def _add_by_distance(
    structure: int, size: int, keys: Ints, theta: Floats, matrix: Floats, matrix_bar: Floats, gradient: Floats
) -> None:
    """d(rho) = 1 - rho^2, d(rho^n) = n rho^(n - 1) d(rho), and d(0.5^D) = -log(2) 0.5^D dD."""
    for gap in range(size - 1):
        if structure == Structure.DISTANCE:
            across = 0.0
            for i in range(gap + 1, size):
                for j in range(gap + 1):
                    across += matrix_bar[i, j] * matrix[i, j]
            gradient[keys[gap]] -= math.log(2.0) * math.exp(theta[keys[gap]]) * across
        else:
            for i in range(gap + 1, size):
                by_rho = (i - gap) * matrix[i, gap + 1] if structure == Structure.POWER else 1.0
                gradient[keys[0]] += matrix_bar[i, gap] * by_rho * (1 - matrix[1, 0] ** 2)


@tight
def _add_unstructured(
    size: int, first: int, rows: Floats, matrix: Floats, matrix_bar: Floats, gradient: Floats
) -> None:
    """dR[i, j] / dL[i, k] = (U[j, k] - R[i, j] U[i, k]) / |L[i]|, and 1 / |L[i]| = U[i, i]."""
    for i in range(size):
        for k in range(i):
            value = 0.0
            for j in range(size):
                value += matrix_bar[i, j] * (rows[j, k] - matrix[i, j] * rows[i, k])
            gradient[first + i * (i - 1) // 2 + k] += value * rows[i, i]
