"""Dense linear algebra on rows, in loops that compile to vector instructions.

Symmetric matrices keep their lower triangle. Each function runs over the length of its first vector, so that a
longer row needs no slicing.
"""

import math

from mse.core.compiled import tight
from mse.core.types import Floats


@tight
def fill(target: Floats, value: float) -> None:
    for i in range(target.size):
        target[i] = value


@tight
def assign(target: Floats, weight: float, source: Floats) -> None:
    for i in range(target.size):
        target[i] = weight * source[i]


@tight
def scale(target: Floats, weight: float) -> None:
    for i in range(target.size):
        target[i] *= weight


@tight
def add(target: Floats, weight: float, source: Floats) -> None:
    for i in range(target.size):
        target[i] += weight * source[i]


@tight
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(left.size):
        total += left[i] * right[i]
    return total


@tight
def add_rows(target: Floats, weights: Floats, rows: Floats) -> None:
    """target += weights @ rows. Four rows go in each pass, to spare loads and stores of the target."""
    whole = weights.size - weights.size % 4
    for k in range(0, whole, 4):
        a, b, c, d = weights[k], weights[k + 1], weights[k + 2], weights[k + 3]
        row_a, row_b, row_c, row_d = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(target.size):
            target[i] += a * row_a[i] + b * row_b[i] + c * row_c[i] + d * row_d[i]
    for k in range(whole, weights.size):
        add(target, weights[k], rows[k])


@tight
def add_rows_twice(first: Floats, second: Floats, weights: Floats, rows: Floats, count: int) -> None:
    """`add_rows` for two targets of one length, which share each load. `weights` is (target, at least count)."""
    whole = count - count % 4
    for k in range(0, whole, 4):
        a, b, c, d = weights[0, k], weights[0, k + 1], weights[0, k + 2], weights[0, k + 3]
        e, f, g, h = weights[1, k], weights[1, k + 1], weights[1, k + 2], weights[1, k + 3]
        row_a, row_b, row_c, row_d = rows[k], rows[k + 1], rows[k + 2], rows[k + 3]
        for i in range(first.size):
            p, q, r, s = row_a[i], row_b[i], row_c[i], row_d[i]
            first[i] += a * p + b * q + c * r + d * s
            second[i] += e * p + f * q + g * r + h * s
    for k in range(whole, count):
        add(first, weights[0, k], rows[k])
        add(second, weights[1, k], rows[k])


@tight
def factorise(matrix: Floats, scratch: Floats) -> bool:
    """Overwrite A with the lower triangle L for which A = L'L. False if A is not positive definite.

    Row j is L[j, :] = (A[j, :] - sum over k > j of L[k, j] L[k, :]) / L[j, j], so the last row comes first. Rows go in
    pairs, which leaves rubbish just above the diagonal. `scratch` is (2, size) at least.
    """
    size = len(matrix)
    for j in range(size - 1, -1, -2):
        row, done = matrix[j, : j + 1], size - j - 1
        for k in range(done):
            scratch[0, k], scratch[1, k] = -matrix[j + 1 + k, j], -matrix[j + 1 + k, max(j - 1, 0)]
        if j == 0:
            add_rows(row, scratch[0, :done], matrix[1:])
            return _finish_row(row)
        matrix[j - 1, j] = 0.0
        add_rows_twice(row, matrix[j - 1], scratch, matrix[j + 1 :], done)
        if not _finish_row(row):
            return False
        add(matrix[j - 1, :j], -row[j - 1], row)
        if not _finish_row(matrix[j - 1, :j]):
            return False
    return True


@tight
def _finish_row(row: Floats) -> bool:
    pivot = row[row.size - 1]
    scale(row, 1 / math.sqrt(pivot))
    return 0 < pivot < math.inf


@tight
def solve(factor: Floats, vector: Floats) -> None:
    """Overwrite b with the x for which L'L x = b."""
    for j in range(vector.size - 1, -1, -1):
        if vector[j] != 0:
            vector[j] /= factor[j, j]
            add(vector[:j], -vector[j], factor[j])
    for j in range(vector.size):
        vector[j] = (vector[j] - dot(vector[:j], factor[j])) / factor[j, j]
