"""Medians and percentiles in objectives, and the replicates that would settle a ranking."""

import math

import numpy as np
import pytest
from scipy import stats

import mse
from mse.statistics.objectives import Requirement
from mse.statistics.pooling import Quantile
from mse.statistics.quantiles import Mixture
from tests import made_up


def with_yields(path, grid, yields, depletion=0.5):
    """A folder of one population, with a yield (replicate,) for each run."""

    def series(run):
        made = made_up.arrays(replicates=len(yields[run - 1]), years=25, units=1)
        made["yield"][:], made["depletion"][:] = np.reshape(yields[run - 1], (-1, 1, 1)), depletion
        return made

    return made_up.folder(path, grid, series)


def quantile(cases, weights, share):
    n = len(cases[0])
    mixture = Mixture([(np.arange(n), values) for values in cases], weights, n, share)
    return Quantile(mixture.quantile, "all", np.zeros(n), n, np.zeros(n), False, mixtures=((1, mixture),))


@pytest.mark.parametrize(
    ("given", "read"),
    [
        ("median of mean_yield >= 5", "median mean_yield>=5"),
        ("50th percentile mean_yield>=5", "median mean_yield>=5"),
        ("2.5th percentile of mean_ssb>=1 for north over 3-9",) * 2,
        *[(f"{number} percentile of mean_ssb>=1",) * 2 for number in ("1st", "11th", "22nd", "33rd", "90th")],
        ("median>=1",) * 2,  # a user's statistic may have this name
    ],
)
def test_the_words_for_a_quantile_are_read_and_written(given, read):
    assert str(Requirement.parse(given)) == read


@pytest.mark.parametrize(
    ("bound", "message"),
    [
        ("100th percentile of mean_yield>=1", "under 100"),
        ("tenth percentile of mean_yield>=1", "10th percentile of"),
        ("median ices_risk_3<=0.05", "Leave out 'median'"),
    ],
)
def test_a_quantile_without_a_meaning_is_refused(tmp_path, bound, message):
    with pytest.raises(mse.InputError, match=message):
        mse.rank(made_up.folder(tmp_path), require=bound)


def test_a_quantile_is_of_the_weighted_mixture_and_can_reverse_the_order_of_means(tmp_path):
    yields = np.random.default_rng(1).normal([[100], [110], [90], [400]], 10, (4, 40))
    results = with_yields(tmp_path, {"hcr": ["even", "lucky"], "scenario": ["a", "b"]}, yields)
    ranking = mse.rank(
        results, require="10th percentile of mean_yield>=50", best="median mean_yield", weights="scenario=a:3"
    )
    assert mse.rank(results, best="mean_yield", weights="scenario=a:3").procedures[0]["keys"] == {"hcr": "lucky"}
    for each, (a, b) in zip(ranking.procedures, yields.reshape(2, 2, -1), strict=True):
        expected = np.quantile([*a, *a, *a, *b], [0.1, 0.5], method="averaged_inverted_cdf")
        assert list(each["values"]) == ["10th percentile of mean_yield", "median mean_yield"]
        assert list(each["values"].values()) == pytest.approx(expected)
        assert each["cases"][1]["values"]["median mean_yield"] == pytest.approx(np.median(b))
    assert "“even” is best on median of yearly yield" in ranking.answer[0]
    assert ranking.procedures[1]["behind_first"]["difference"] > 0


@pytest.mark.parametrize(("n", "share"), [(20, 0.5), (100, 0.5), (100, 0.1), (200, 0.95)])
def test_one_case_has_the_order_statistic_interval_and_a_copy_of_it_adds_nothing(n, share):
    ranks = np.random.default_rng(0).permutation(n) + 1.0
    low, high = stats.binom.ppf([0.025, 0.975], n, share)
    assert quantile([ranks], [1], share).interval() == (low, high + 1)
    assert quantile([ranks, ranks], [0.3, 0.7], share).interval() == (low, high + 1)


def test_the_error_of_a_median_is_that_of_theory():
    values = stats.norm.ppf((np.arange(400) + 0.5) / 400)
    assert quantile([values], [1], 0.5).se == pytest.approx(math.sqrt(math.pi / 2 / 400), rel=0.1)


@pytest.mark.parametrize(("weights", "apart", "share"), [([0.7, 0.3], 1, 0.25), ([0.5, 0.5], 4, 0.5)])
def test_intervals_over_correlated_cases_hold_the_truth(weights, apart, share):
    random, held, tied = np.random.default_rng(2), 0, 0
    truth = stats.Mixture([stats.Normal(mu=mean, sigma=1) for mean in (0, apart)], weights=weights).icdf(share)
    for _ in range(100):
        draws = 0.8 * random.normal(size=40) + 0.6 * random.normal(size=(2, 2, 40)) + [[0], [apart]]
        one, other = (quantile(cases, weights, share) for cases in draws)
        held += not one.differs_from(float(truth))
        tied += not one.minus(other).differs_from(0)
    assert min(held, tied) >= stats.binom.ppf(0.01, 100, 0.95)


def test_pairing_shows_a_small_lead_unless_the_median_falls_between_cases():
    luck = np.random.default_rng(3).normal(size=30)
    assert quantile([luck + 0.01], [1], 0.5).minus(quantile([luck], [1], 0.5)).differs_from(0)
    one, other = (quantile([luck + lead, luck + 100], [0.5, 0.5], 0.5) for lead in (0.01, 0))
    assert not one.minus(other).differs_from(0)
    assert one.minus(other).replicates_to_differ_from(0) is None


def test_a_tail_that_was_hardly_sampled_is_not_clear(tmp_path):
    """With none of n replicates under the bound, 0.9 ** n falls to 5% at n = 29, and 0.95 ** n at n = 59."""
    results = with_yields(tmp_path, None, [100.0 + np.arange(10)])
    ranking = mse.rank(results, require=["10th percentile of mean_yield>=50", "p_low_ssb<=5%", "mean_yield>=50"])
    [found] = ranking.procedures
    assert [each["replicates_needed"] for each in found["requirements"].values()] == [29, 59, None]
    assert (found["passes"], found["within_error"], found["replicates_needed"]) == (True, True, 59)
    assert "about 59 replicates would settle it" in ranking.answer[2]


def test_the_replicates_that_settle_a_mean_or_a_tie_are_those_of_a_t_test(tmp_path):
    luck = np.array([-3.0, 3, -1, 1, -2, 2])
    results = with_yields(tmp_path, {"hcr": ["a", "b", "c"]}, [100.5 + 2 * luck, 100 + luck, 100.5 + 2 * luck])

    def needed(gap):
        return next(n for n in range(6, 100) if stats.t.ppf(0.975, n - 1) * luck.std(ddof=1) / math.sqrt(n) < gap)

    ranking = mse.rank(results, require="mean_yield>=99", best="mean_yield")
    found = {each["keys"]["hcr"]: each for each in ranking.procedures}
    assert (found["b"]["replicates_needed"], found["b"]["replicates_to_break_tie"]) == (needed(1), needed(0.5))
    assert (found["c"]["ties_with_first"], found["c"]["replicates_to_break_tie"]) == (True, None)
    words = " ".join(ranking.answer)
    assert f"about {needed(0.5)} replicates would settle its lead over “b”" in words
    assert "even 100,000 replicates would not settle its lead over “c”" in words
    failing = mse.rank(results, require=["mean_yield>=101", "mean_yield>=100.5"]).procedures[-1]
    assert (failing["passes"], failing["replicates_needed"]) == (False, needed(1))  # one clear failure is enough
