from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from assessments.asmr import Asmr, kernels
from assessments.asmr.problem import Problem
from assessments.asmr.solution import rebuilt
from assessments.unit_stock.pooling import pool
from mse.core import InputError, MarkData
from mse.core.marking import marking_study
from tests.assessments.asmr.made_up import AGES, NATURAL, SELECTIVITY, Stock

FISHING = [0.1, 0.3, 0.6, 0.0, 0.9, 0.5, 0.4, 0.7, 0.2, 0.5, 0.5, 0.3]


def sampled(seed=1, probability=0.2):
    return Stock(False, np.random.default_rng(seed), probability).lived([0] * 12)


def with_marks(data, **changes):
    return replace(data, marks=replace(data.marks, **changes))


def test_two_years_of_one_cohort_give_the_petersen_estimate():
    marks = MarkData(np.array([[100.0, 0], [50, 60]]), np.array([[0.0, 0], [0, 20]]), length=np.ones(2))
    estimate = Asmr(survival="constant", adult_age=3).fit(marking_study(np.arange(2), np.arange(2, 4), marks))
    recruits = estimate.series["recruitment"]
    assert recruits.values[0, 0] == pytest.approx(100 * 80 / 20)
    assert recruits.se[0, 0] == pytest.approx(np.sqrt(100**2 * 80 * 60 / 20**3), rel=1e-4)
    assert np.isnan(recruits.values[1, 0])
    assert estimate.numbers[1, 0, 0] == pytest.approx(50 * 400 * np.exp(-0.13) / 80)  # caught as the others were


@pytest.mark.parametrize("last_f", [0.3, 0.0])
def test_exact_counts_give_back_a_fished_stock(last_f):
    stock = Stock(True).lived([*FISHING, last_f])
    estimate = Asmr().fit(stock.observations())
    assert estimate.convergence.converged
    assert estimate.recruitment[:-1, 0] == pytest.approx(np.array(stock.numbers)[:-1, 0], rel=1e-6)
    assert estimate.numbers[1:, 0, 1:-1] == pytest.approx(np.array(stock.numbers)[1:, 1:-1], rel=1e-6)
    assert estimate.fishing_mortality[1:, 1, 1:-1] == pytest.approx(np.array(stock.fishing)[1:, 1:-1], rel=1e-6)
    assert estimate.numbers[-1, 0, -1] == pytest.approx(stock.numbers[-1][-1], rel=0.03)
    assert estimate.selectivity[0] == pytest.approx(SELECTIVITY, abs=0.2)


def test_ignoring_the_catch_misses_the_decline():
    stock = Stock(True).lived(FISHING)
    blind = Asmr(plus_group=True).fit(replace(stock.observations(), fishery=None))
    assert blind.series["adults"].values[-1, 0] > 1.5 * stock.numbers[-1][2:].sum()


@pytest.mark.parametrize("fished", [False, True])
@pytest.mark.parametrize("errors", [kernels.Errors(np.inf, False), kernels.Errors(7.0, True)])
def test_the_gradient_matches_finite_differences(fished, errors):
    stock = Stock(fished, np.random.default_rng(2)).lived(np.multiply(FISHING, fished))
    problem = Problem.of(pool(stock.observations()), Asmr(terminal_age=None if fished else 7))
    x = np.random.default_rng(3).normal(5, 1, len(problem.free))
    for index, step in enumerate(1e-4 * np.eye(len(x))):
        above, below = (rebuilt(problem, problem.unmarked(at), errors)[1] for at in (x + step, x - step))
        exact = kernels.gradient_of(problem.counts, problem.cohorts, index, x[index], errors, problem.blank_stock())
        assert exact == pytest.approx((above - below) / 2e-4, rel=1e-5, abs=1e-5)


def test_the_negative_binomial_objective_is_scipys():
    data = sampled().observations()
    noise = np.random.default_rng(4).gamma(10, 0.1, data.marks.marks.shape)
    estimate = Asmr(likelihood="negative_binomial").fit(
        with_marks(data, recaptures=np.round(data.marks.recaptures * noise))
    )
    details = estimate.details()
    tau, se = details.parameters["dispersion"]
    counts = [(one.observed[one.observed > 0], one.predicted[one.observed > 0]) for one in details.compositions]
    expected = -sum(stats.nbinom.logpmf(seen, tau, tau / (tau + mean)).sum() for seen, mean in counts)
    assert estimate.convergence.objective == pytest.approx(expected)
    assert 0 < se < tau < 500


def test_standard_errors_match_the_spread_of_estimates_and_of_draws():
    stocks = [sampled(seed) for seed in range(150)]
    fits = [Asmr().fit(stock.observations()) for stock in stocks]
    recruits = [fit.series["recruitment"] for fit in fits]
    scores = [
        (one.values[9, 0] - stock.numbers[9][0]) / one.se[9, 0] for one, stock in zip(recruits, stocks, strict=True)
    ]
    assert np.mean(scores) == pytest.approx(0, abs=0.25)
    assert 0.75 < np.std(scores) < 1.1  # sampling is without replacement, so Poisson errors are a little wide
    draw, generator = fits[0].details().draw, np.random.default_rng(0)
    drawn = [draw(generator).series["adults"].values[-1, 0] for _ in range(300)]
    assert np.std(drawn) == pytest.approx(fits[0].series["adults"].se[-1, 0], rel=0.15)


def test_lorenzen_survival_integrates_mortality_over_growth():
    fit = Asmr(survival="lorenzen", growth_rate=0.25).fit(sampled().observations())
    within = AGES[:, None] + (np.arange(1000) + 0.5) / 1000
    assert fit.biology.natural_mortality[0, 0] == pytest.approx((0.13 / (1 - np.exp(-0.25 * within))).mean(axis=1))
    assert Asmr().fit(sampled().observations()).biology.natural_mortality[0, 0] == pytest.approx(NATURAL)


def test_a_cohort_without_recaptures_is_named_and_not_reported():
    stock = sampled()
    data = stock.observations()
    data.marks.recaptures[-1, 1] = 0
    estimate = Asmr().fit(data)
    assert np.isnan(estimate.recruitment[:, 0]).tolist() == [False] * 10 + [True] * 2
    assert estimate.numbers[-1, 0, 0] == pytest.approx(stock.numbers[-1][0], rel=0.15)
    assert any("no recaptures" in note for note in estimate.details().notes)


def test_no_recaptures_at_all_is_a_failed_fit():
    estimate = Asmr().fit(sampled().observations().during(slice(1)))
    assert estimate.convergence.reason == "no marked fish has been recaptured"
    assert np.isfinite(estimate.numbers).all()
    assert estimate.details().draw is None


@pytest.mark.parametrize("fished", [False, True])
def test_sparse_data_give_finite_stocks_from_any_start(fished):
    for seed in range(40):
        generator = np.random.default_rng(seed)
        stock = Stock(fished, generator, generator.choice([0.01, 0.05, 0.9])).lived(2 * fished * generator.random(12))
        data = stock.observations()
        cold, warm = Asmr().fit(data), Asmr().fit(data, Asmr().fit(data.during(slice(-1))))
        assert cold.convergence.converged
        assert cold.numbers.min() >= 0
        assert warm.numbers == pytest.approx(cold.numbers, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize(("key", "value"), [("terminal_age", 2), ("terminal_age", 12), ("adult_age", 12)])
def test_settings_that_do_not_suit_the_data_are_refused(key, value):
    with pytest.raises(InputError, match=key):
        Asmr(**{key: value}).fit(sampled().observations())


def test_a_mortality_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="survival=constant"):
        Asmr(natural_mortality=0.3).fit(with_marks(sampled().observations(), length=None))


def test_a_missing_catch_is_refused():
    data = Stock(True).lived(FISHING).observations()
    data.fishery.catch[3, 0] = np.nan
    with pytest.raises(InputError, match="catch of 2003 is missing"):
        Asmr().fit(data)
