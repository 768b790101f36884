import numpy as np
import pytest
from scipy.integrate import quad

from mse.core import fishery, selectivity
from mse.core.conditions import survivorship
from mse.core.stock_recruit import Curve, StockRecruit


def test_baranov_is_the_integral_of_f_times_survivors():
    assert fishery.catch_fraction(0.7, 0.95) == pytest.approx(quad(lambda t: 0.7 * np.exp(-0.95 * t), 0, 1)[0])


def test_ageing_keeps_every_survivor():
    assert fishery.grow_older(np.array([[5.0, 3.0, 2.0]]), np.array([9.0])).tolist() == [[9, 5, 5]]


def test_survivorship_is_the_fixed_point_of_ageing():
    surviving = np.random.default_rng(1).uniform(0.3, 0.9, (3, 7))
    numbers = survivorship(surviving)
    assert fishery.grow_older(numbers * surviving, np.ones(3)) == pytest.approx(numbers)


@pytest.mark.parametrize("curve", [Curve.RICKER, Curve.BEVERTON_HOLT, Curve.HOCKEY_STICK])
def test_steepness_is_the_share_of_recruits_at_a_fifth_of_unfished_ssb(curve):
    one = np.ones(1)
    relation = StockRecruit.from_steepness(curve, 0.7 * one, 1000 * one, 3 * one, lag=1)
    assert relation.recruits(np.array([[3000.0], [600.0], [0.0]]))[:, 0] == pytest.approx([1000, 700, 0])
    assert relation.equilibrium_ssb(np.array([[3.0], [0.01]]))[:, 0] == pytest.approx([3000, 0])


def test_selectivity_curves_pass_through_their_anchors():
    ages = np.arange(3.0, 13)
    assert selectivity.gamma(ages, 13.0, 1.3, 10.0).max() == selectivity.gamma(ages, 13.0, 1.3, 10.0)[7] == 1
    assert selectivity.logistic(np.array([5, 5 + 2 * np.log(3)]), 5.0, 2.0) == pytest.approx([0.5, 0.75])
