from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import hcr
from assessments.unit_stock import Pooled, Separate
from assessments.unit_stock.pooling import pool
from assessments.unit_stock.spreading import spread
from mse.core import Advice, CatchUnit, Convergence, Data, FisheryData, InputError, Observations, SurveyData, fishery
from mse.core.estimate import Details, Estimate, Sampling, Series
from tests.hcr import stocks

YEARS = 12


def observed(past, in_weight=False):
    """The exact catch and effort of a history, with 100 fish aged by each open fleet."""
    area = past.layout.fleet_area
    present = fishery.numbers_present(past.numbers, past.biology.mixing)[:, area]
    at_age = present * fishery.catch_fraction(past.fishing_mortality, past.total_mortality[:, area])
    composition = 100 * at_age / np.maximum(at_age.sum(axis=2, keepdims=True), 1e-300)
    catch = (at_age * (past.biology.catch_weight if in_weight else 1)).sum(axis=2)
    data = FisheryData(catch, np.full(len(area), in_weight), past.fishing_mortality.max(axis=2), composition)
    return Observations(past.layout, past.years, past.biology, data)


def history(mixing, f, fleet_area=None):
    """Every fleet has the same selectivity."""
    held = stocks.conditions(mixing, fleet_area)
    held = replace(held, pattern=np.tile(held.pattern[0] / held.pattern[0].max(), (len(held.pattern), 1)))
    return stocks.history(held, stocks.curve(held), np.ones((YEARS, 1)) * f)


@dataclass(frozen=True)
class FromEffort:
    """A unit-stock model that knows selectivity and catchability, and so inverts exact data exactly."""

    catchability: float = 1.0
    failing: str = ""
    needs = frozenset({Data.FISHERY})

    def fit(self, observations, previous=None):
        data, layout, biology = observations.fishery, observations.layout, observations.biology
        assert len(layout.areas) == len(layout.populations) == 1
        selected = stocks.conditions().pattern.repeat(len(layout.gears), axis=0)
        f = self.catchability * data.effort[:, :, None] * selected
        total = biology.natural_mortality + f.sum(axis=1, keepdims=True)
        caught = data.catch[:, :1, None] * data.composition[:, :1] / data.composition[:, :1].sum(axis=2, keepdims=True)
        numbers = caught / fishery.catch_fraction(f[:, :1], total)
        fitted = Estimate(
            layout,
            observations.years,
            numbers,
            f,
            selected,
            biology,
            Convergence(layout.areas[0] != self.failing, 1.5, 1e-5, 7),
            sampling=Sampling(catch_cv=data.effort[0]),
            warm_start=previous,
        )
        ssb = Series(layout.populations, fitted.ssb, 0.1 * fitted.ssb)
        details = Details({"ssb": ssb}, {"catch": 1.5}, draw=lambda _: replace(fitted, numbers=2 * numbers))
        return replace(fitted, details=lambda: details)


def test_a_unit_stock_passes_through_unchanged():
    past = history([[1.0]], [0.3])
    data = observed(past)
    assert pool(data) is data
    assert spread(past, data) is past


@pytest.mark.parametrize("in_weight", [False, True])
def test_the_pooled_composition_is_that_of_the_whole_catch(in_weight):
    past = history(np.eye(3), [0.1, 0.5, 0.0])
    numbers = observed(past).fishery
    at_age = (numbers.catch[:, :, None] * numbers.composition).sum(axis=1)
    pooled = pool(observed(past, in_weight)).fishery
    counts = pooled.composition[:, 0]
    assert_allclose(counts / counts.sum(axis=1, keepdims=True), at_age / at_age.sum(axis=1, keepdims=True))
    shares = numbers.catch / numbers.catch.sum(axis=1, keepdims=True)
    assert_allclose(counts.sum(axis=1), 100 / (shares**2).sum(axis=1))
    assert_allclose(pooled.effort, 0.6)


def test_unlike_populations_count_by_their_catch():
    """Under the same F, the catch is in proportion to the numbers, so the pooled biomass is the true one."""
    past = history(np.eye(2), [0.3, 0.3])
    heavier, fewer = np.array([[1.0], [20.0]]), np.array([[1.0], [0.01]])
    biology = replace(
        past.biology,
        **{name: getattr(past.biology, name) * heavier for name in ("weight", "fecundity", "catch_weight")},
    )
    past = replace(past, numbers=past.numbers[:, :1] * fewer, biology=biology)
    pooled = pool(observed(past)).biology
    for name in ("weight", "fecundity", "catch_weight"):
        true = (past.numbers * getattr(biology, name)).sum(axis=(1, 2))
        assert_allclose((past.numbers * getattr(pooled, name)).sum(axis=(1, 2)), true, rtol=1e-4)


def test_a_missing_catch_spoils_only_its_own_gear_and_year():
    data = observed(history(np.eye(2), [0.2, 0.2], fleet_area=[0, 0, 1, 1]))
    data.fishery.catch[3, 2] = np.nan
    pooled = pool(data).fishery
    assert_array_equal(np.argwhere(np.isnan(pooled.catch)), [[3, 0]])
    assert_allclose(pooled.composition.sum(axis=2)[3, 0], 200)


def test_a_gear_in_two_units_is_refused():
    data = observed(history(np.eye(2), [0.2, 0.2]))
    with pytest.raises(InputError, match="one unit"):
        pool(replace(data, fishery=replace(data.fishery, in_weight=np.array([True, False]))))


def test_pooled_recovers_an_evenly_fished_stock_and_its_tacs():
    past = history([[0.5, 0.3, 0.2]], [0.3, 0.3, 0.3])
    estimate = Pooled(FromEffort(catchability=1 / 3)).fit(observed(past))
    assert_allclose(estimate.numbers, past.numbers)
    assert_allclose(estimate.ssb, past.ssb)
    management, world = hcr.Management(tac_unit=CatchUnit.NUMBERS), stocks.world(stocks.conditions([[0.5, 0.3, 0.2]]))
    ours, true = (management.set_tac(Advice(f=0.4), world, management.project(e, 14), None) for e in (estimate, past))
    assert_allclose(ours.by_area, true.by_area)
    assert estimate.details().draw(None).layout.areas == past.layout.areas


def test_allocations_and_an_area_that_has_been_closed():
    data = observed(history([[0.25, 0.25, 0.5]], [0.01, 0.03, 0.0], fleet_area=[0, 1]))
    data.fishery.catch[-4:, 0] = data.fishery.effort[-4:, 0] = 0

    def shares(allocation, data=data):
        return spread(history([[1.0]], [0.3]), data, allocation).biology.mixing[-1, 0]

    assert_allclose(shares("cpue"), [0.5, 0.5, 0], atol=0.01)
    assert_allclose(shares("catch"), [0.25, 0.75, 0], atol=0.01)
    assert_allclose(shares("equal"), [0.5, 0.5, 0])
    no_effort = replace(data, fishery=replace(data.fishery, effort=data.fishery.effort * [np.nan, 1]))
    assert_allclose(shares("cpue", no_effort), shares("catch"))


def test_separate_is_exact_without_mixing_whatever_the_order_of_fleets():
    past = history(np.eye(3), [0.1, 0.2, 0.3], fleet_area=[2, 0, 1, 0])
    estimate = Separate(FromEffort()).fit(observed(past))
    assert_allclose(estimate.numbers, past.numbers)
    assert_allclose(estimate.fishing_mortality, past.fishing_mortality)
    assert_allclose(estimate.ssb, past.ssb)
    assert_allclose(estimate.sampling.catch_cv, [0.3, 0.1, 0.2, 0.1])
    assert estimate.convergence == Convergence(True, 4.5, 1e-5, 21)
    details = estimate.details()
    assert_allclose(details.series["ssb"].se, 0.1 * past.ssb)
    assert sum(details.terms.values()) == 4.5
    assert_allclose(details.draw(None).ssb, 2 * past.ssb)


def test_separate_starts_each_area_from_its_own_fit_and_names_the_one_that_fails():
    data, assessment = observed(history(np.eye(2), [0.2, 0.3])), Separate(FromEffort(failing="2"))
    first = assessment.fit(data)
    assert (first.convergence.converged, first.convergence.reason) == (False, "area 2: did not converge")
    assert assessment.fit(data, first).warm_start[1].warm_start is first.warm_start[1]


def test_separate_shows_each_area_only_its_own_surveys():
    seen = []

    class Spy(FromEffort):
        def fit(self, observations, previous=None):
            seen.append(observations.surveys and (observations.surveys.names, observations.surveys.index[0, 0]))
            return super().fit(observations)

    index, empty = np.tile([5.0, 6.0], (YEARS, 1)), np.zeros((YEARS, 2, 10))
    surveys = SurveyData(("a", "b"), np.array([2, 0]), np.zeros(2), np.ones((2, 10), bool), index, empty)
    Separate(Spy()).fit(replace(observed(history(np.eye(3), [0.2] * 3)), surveys=surveys))
    assert seen == [(("b",), 6), None, (("a",), 5)]


@pytest.mark.parametrize("rule", [hcr.TargetMortality(), hcr.Fmsy(), hcr.Spr(), hcr.HockeyStick(), hcr.WeakStock()])
def test_an_area_without_catch_gets_no_fish_and_no_tac(rule):
    mixing = [[0.7, 0.3, 0.0]]
    estimate = Separate(FromEffort()).fit(observed(history(mixing, [0.2] * 3)))
    management = hcr.Management()
    forecast = management.project(estimate, YEARS + 2)
    tac = management.set_tac(rule.advise(forecast), stocks.world(stocks.conditions(mixing)), forecast, None)
    assert_array_equal(tac.by_area > 0, [True, True, False])
    assert "Area 3 has no catch, so it is given no fish." in estimate.details().notes


def test_models_that_cannot_be_wrapped_are_refused():
    class NeedsOrigin(FromEffort):
        needs = frozenset({Data.ORIGIN})

    for wrapper in Separate, Pooled:
        with pytest.raises(InputError, match="model: needs origin data"):
            wrapper(NeedsOrigin())
        with pytest.raises(InputError, match="recruitment_penalty: FromEffort has no such setting"):
            wrapper(FromEffort(), recruitment_penalty="lognormal")
