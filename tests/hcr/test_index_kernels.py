import numpy as np
from numpy.testing import assert_allclose

from hcr.kernels import mean_present, ratios_by_area

NAN = np.nan


def test_a_mean_takes_the_first_values_that_are_present():
    values = np.array([[1, NAN, NAN], [3, 4, NAN], [8, np.inf, NAN], [8, 6, NAN]])
    assert_allclose(mean_present(values, 2), [2, 5, NAN])
    assert_allclose(mean_present(values, 4), [5, 5, NAN])


def test_an_area_has_the_geometric_mean_of_its_usable_ratios_and_a_zero_is_a_collapse():
    recent, base = np.array([2, 8, NAN, 0, 3, 3]), np.array([1, 1, 1, NAN, 1, 0])
    ratios, counts = ratios_by_area(recent, base, np.array([0, 0, 0, 1, 1, 2]), 3)
    assert_allclose(ratios, [4, 0, 1])
    assert counts.tolist() == [2, 2, 0]
