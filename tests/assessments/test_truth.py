from dataclasses import replace

import numpy as np
from numpy.testing import assert_allclose

from assessments.truth import Shortcut
from mse.core import Streams
from mse.reference.points import estimated_reference_points
from tests.hcr import stocks

HELD = stocks.conditions(np.eye(2))
TRUTH = stocks.history(HELD, stocks.curve(HELD), np.full((3, 2), 0.3))


def ratios(shortcut, years):
    """Estimated over true abundance (year, population), assessing in these years."""
    streams, previous, found = Streams(1, 1), None, []
    for year in years:
        previous = shortcut.from_truth(replace(TRUTH, years=TRUTH.years + year), streams, previous)
        found.append(previous.abundance[-1] / TRUTH.abundance[-1])
    return np.array(found)


def test_the_error_has_the_stated_bias_cv_and_autocorrelation_and_is_independent_by_population():
    found = ratios(Shortcut(cv=0.3, autocorrelation=0.6, bias=0.1), range(6000))
    assert_allclose(found.mean(axis=0), 1.1, rtol=0.025)
    assert_allclose(found.std(axis=0) / 1.1, 0.3, rtol=0.06)
    logs = np.log(found)
    assert_allclose(np.corrcoef(logs[1:, 0], logs[:-1, 0])[0, 1], 0.6, atol=0.03)
    assert abs(np.corrcoef(logs.T)[0, 1]) < 0.06


def test_a_years_error_does_not_depend_on_the_interval():
    assert_allclose(ratios(Shortcut(), range(0, 12, 3)), ratios(Shortcut(), range(12))[::3])


def test_reference_points_carry_the_same_error_as_the_stock():
    estimate = Shortcut().from_truth(TRUTH, Streams(1, 1))
    ours, true = estimated_reference_points(estimate), estimated_reference_points(TRUTH)
    assert_allclose(ours.ssb0 / true.ssb0, estimate.abundance[-1] / TRUTH.abundance[-1])
    assert_allclose(ours.fmsy, true.fmsy, rtol=1e-5)
