"""Intervals against exact tests, and against the truth in seeded samples."""

import numpy as np
import pytest
from scipy import stats

from mse.statistics.intervals import difference_interval, probability_interval, t_interval


def moments(values):
    return np.mean(values), stats.sem(values), len(values)


@pytest.mark.parametrize(("events", "n"), [(1, 2), (1, 10), (3, 100), (14, 20), (99, 100)])
def test_events_have_the_exact_binomial_interval(events, n):
    exact = stats.binomtest(events, n).proportion_ci()
    assert probability_interval(*moments(np.arange(n) < events)) == pytest.approx(tuple(exact))


@pytest.mark.parametrize("n", [2, 10, 59])
def test_no_event_and_all_events_have_one_side(n):
    assert probability_interval(0, 0, n) == pytest.approx((0, 1 - 0.05 ** (1 / n)))
    assert probability_interval(1, 0, n) == pytest.approx((0.05 ** (1 / n), 1))


def test_one_bad_year_is_no_safer_than_none():
    assert probability_interval(*moments([0.04] + [0] * 9))[1] > probability_interval(0, 0, 10)[1]


@pytest.mark.parametrize("n", [6, 20, 100])
def test_a_share_of_years_is_covered_where_collapses_are_rare_and_long(n):
    """One replicate in 20 collapses for 80% of its years, and the others have a bad year now and then."""
    generator, truth = np.random.default_rng(n), 0.05 * 0.8 + 0.95 * 0.01
    samples = np.where(generator.random((500, n)) < 0.05, 0.8, generator.binomial(25, 0.01, (500, n)) / 25)

    def coverage(interval):
        return np.mean([low <= truth <= high for low, high in (interval(*moments(each)) for each in samples)])

    assert coverage(probability_interval) >= 0.95 > coverage(t_interval)


def test_many_replicates_give_the_t_interval():
    generator = np.random.default_rng(1)
    one, other = generator.beta(2, 5, (2, 20_000))
    gaps = one - other
    assert probability_interval(*moments(one)) == pytest.approx(t_interval(*moments(one)), abs=1e-4)
    found = difference_interval(*moments(gaps), np.abs(gaps).mean(), True)
    assert found == pytest.approx(t_interval(*moments(gaps)), abs=1e-4)


@pytest.mark.parametrize("n", [20, 1000])
def test_paired_events_differ_when_mcnemars_exact_test_says_so(n):
    for ups in range(1, 13):
        for downs in range(5):
            gaps = np.array([1] * ups + [-1] * downs + [0] * (n - ups - downs))
            low, high = difference_interval(*moments(gaps), np.abs(gaps).mean(), True)
            assert (low > 0 or high < 0) == (stats.binomtest(ups, ups + downs).pvalue < 0.05), (ups, downs)
