from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

import mse
from assessments.asmr import Asmr
from assessments.asmr.model import AsmrModel
from assessments.asmr.problem import Problem
from assessments.optimiser import difference_hessian
from assessments.unit_stock.pooling import pool
from mse.core import InputError, MarkData
from mse.core.marking import marking_study
from tests.assessments.asmr.made_up import AGES, NATURAL, SELECTIVITY, Stock

FISHING = [0.1, 0.3, 0.6, 0.0, 0.9, 0.5, 0.4, 0.7, 0.2, 0.5, 0.5, 0.3]


def sampled(seed=1, probability=0.2):
    return Stock(False, np.random.default_rng(seed), probability).lived([0] * 12)


def with_marks(data, **changes):
    return replace(data, marks=replace(data.marks, **changes))


def split_by_mark_year(data):
    """Each cell's recaptures, shared out at random over the years in which its cohort was marked."""
    generator, (years, ages) = np.random.default_rng(6), data.marks.marks.shape
    split = np.zeros((years, years, ages))
    for year, age in np.argwhere(data.marks.recaptures):
        marked = np.arange(max(year - age, 0), year)
        marks = data.marks.marks[marked, age - year + marked]
        split[marked, year, age] = generator.multinomial(data.marks.recaptures[year, age], marks / marks.sum())
    return with_marks(data, recaptures_by_mark_year=split)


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


@pytest.mark.parametrize(("variant", "fished"), [(1, False), (2, False), (2, True), (3, False), (3, True)])
@pytest.mark.parametrize(("likelihood", "by_cohort"), [("poisson", False), ("negative_binomial", True)])
def test_the_derivatives_match_finite_differences(variant, fished, likelihood, by_cohort):
    stock = Stock(fished, np.random.default_rng(2)).lived(np.multiply(FISHING, fished))
    keys = {"terminal_age": None if fished or variant == 1 else 7, "epochs": None if variant == 3 else (2004, 2011)}
    settings = Asmr(likelihood=likelihood, variant=variant, by_cohort=by_cohort, **keys)
    model = AsmrModel(Problem.of(pool(split_by_mark_year(stock.observations())), settings))
    x = model.parameters.start + np.random.default_rng(3).normal(0, 0.3, model.parameters.start.size)

    def value(at):
        return sum(model.terms(at).values())

    differences = [(value(x + step) - value(x - step)) / 2e-4 for step in 1e-4 * np.eye(x.size)]
    assert model.value_and_gradient(x)[1] == pytest.approx(differences, rel=1e-5, abs=1e-5)
    assert model.hessian(x) == pytest.approx(difference_hessian(model, x), rel=1e-5, abs=1e-4)


@pytest.mark.parametrize(("variant", "fished"), [(1, False), (2, False), (2, True)])
def test_exact_counts_give_back_a_logistic_vulnerability_and_the_last_recruits(variant, fished):
    stock, curves = Stock(fished), [1 / (1 + np.exp((midpoint - AGES) / 1.5)) for midpoint in (3, 4.5)]
    stock.unmarked[1:] *= fished  # without a plus group, the model has no uncaught fish at the last age
    for year, f in enumerate(FISHING[:9]):
        stock.probability = (0.2 + 0.01 * year) * curves[year > 5]
        stock.live(f * fished)
    terminal = {} if fished or variant == 1 else {"terminal_age": 11}
    estimate = Asmr(variant=variant, epochs=(2005, 2011), **terminal).fit(stock.observations())
    assert estimate.convergence.converged
    assert estimate.recruitment[:, 0] == pytest.approx(np.array(stock.numbers)[:, 0], rel=1e-4)
    found = estimate.details().at_age["Vulnerability"]
    assert np.array([found["2000-2005"], found["2006-2008"]])[:, :-1] == pytest.approx(np.array(curves)[:, :-1], 1e-4)


def test_by_cohort_the_objective_is_that_of_each_years_marks_surviving_apart():
    data = split_by_mark_year(sampled().observations())
    apart, together = Asmr(by_cohort=True).fit(data), Asmr().fit(data)
    marks, numbers, expected = data.marks.marks, apart.numbers[:, 0], 0.0
    for (marked, year, age), seen in np.ndenumerate(data.marks.recaptures_by_mark_year):
        if 0 < (elapsed := year - marked) <= age:
            alive = marks[marked, age - elapsed] * np.exp(-NATURAL[age - elapsed : age].sum())
            mean = alive * (marks + data.marks.recaptures)[year, age] / numbers[year, age]
            expected += mean - seen * np.log(mean + 1e-30)
    assert apart.details().terms["recaptures"] == pytest.approx(expected)
    assert apart.numbers == pytest.approx(
        together.numbers
    )  # under Poisson errors, the totals hold all there is to know


def test_a_refit_with_one_cohort_fixed_follows_the_standard_error():
    details = Asmr().fit(sampled().observations()).details()
    model, (value, se) = details.fitted_model, next(iter(details.parameters.values()))
    lower, upper = (np.r_[value + se / 2, bound[1:]] for bound in (model.lower, model.upper))
    ending = model.refit(model.x + 0.5, lower, upper)[1]
    assert ending.converged
    assert ending.objective - model.objective(model.x)[0] == pytest.approx(1 / 8, rel=0.05)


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
@pytest.mark.parametrize(("keys", "count"), [({}, 40), ({"likelihood": "negative_binomial"}, 10)])
def test_sparse_data_give_finite_stocks_from_any_start(fished, keys, count):
    for seed in range(count):
        generator = np.random.default_rng(seed)
        stock = Stock(fished, generator, generator.choice([0.01, 0.05, 0.9])).lived(2 * fished * generator.random(12))
        data, asmr = stock.observations(), Asmr(**keys)
        cold, warm = asmr.fit(data), asmr.fit(data, asmr.fit(data.during(slice(-1))))
        assert cold.convergence.converged
        assert cold.numbers.min() >= 0
        assert warm.numbers == pytest.approx(cold.numbers, rel=1e-4, abs=1e-2)


@pytest.mark.parametrize(
    ("key", "value"),
    [("terminal_age", 2), ("terminal_age", 12), ("adult_age", 12), ("by_cohort", True), ("epochs", (2004,))],
)
def test_settings_that_do_not_suit_the_data_are_refused(key, value):
    with pytest.raises(InputError, match=key):
        mse.fit(sampled().observations(), assessment=Asmr(**{key: value}), strict=True)


def test_asmr_1_refuses_a_catch():
    with pytest.raises(InputError, match="variant"):
        Asmr(variant=1).fit(Stock(True).lived(FISHING).observations())


def test_a_mortality_that_would_be_ignored_is_refused():
    with pytest.raises(InputError, match="survival=constant"):
        Asmr(natural_mortality=0.3).fit(with_marks(sampled().observations(), length=None))


def test_a_missing_catch_is_refused():
    data = Stock(True).lived(FISHING).observations()
    data.fishery.catch[3, 0] = np.nan
    with pytest.raises(InputError, match="catch of 2003 is missing"):
        Asmr().fit(data)
