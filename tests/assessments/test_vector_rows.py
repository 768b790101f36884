import numpy as np
import pytest

from assessments.vector_rows import combine
from mse.core.compiled import tight


@tight
def mixed_sum(width, target, row, weights, matrix):
    combine(width, target, 2.0, target, row, row, weights, matrix, matrix, matrix)


@pytest.mark.parametrize("rows", [0, 1, 3])
@pytest.mark.parametrize("blocks", [0, 1, 2])
def test_each_kind_of_term_is_summed_and_nothing_beyond_the_width_is_touched(rows, blocks):
    draw, width, size = np.random.default_rng(1).normal, blocks * combine.lanes, 3 * combine.lanes
    target, row, weights, matrix = draw(size=size), draw(size=size), draw(size=rows), draw(size=(rows, size))
    expected = target.copy()
    expected[:width] = (2 * target + row**2 + weights @ matrix + (matrix**2).sum(axis=0))[:width]
    for route in (mixed_sum, mixed_sum.py_func):
        found = target.copy()
        route(width, found, row, weights, matrix)
        np.testing.assert_allclose(found, expected, atol=1e-13)
