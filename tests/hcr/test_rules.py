from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hcr
from mse.core import FisheryData, InputError, Observations, SurveyData
from mse.reference.points import reference_points
from tests.hcr import stocks

ONE = stocks.conditions()
CURVE = stocks.curve(ONE)
POINTS = reference_points(ONE, CURVE)
MIXED = stocks.conditions([[0.8, 0.2, 0.0], [0.3, 0.7, 0.0]])
MIXED_CURVE = stocks.curve(MIXED, np.array([0.4, 0.9]))


def at_status(level):
    """An unfished stock, scaled down to a share of SSB0."""
    forecast = stocks.forecast(ONE, CURVE, [0.0], years=2)
    return replace(forecast, numbers=forecast.numbers * level)


def test_target_mortality_is_what_the_most_selected_age_suffers():
    natural = np.linspace(0.5, 0.2, 10) * np.array([[1], [1.5]])
    dome = np.exp(-0.1 * (stocks.AGES - np.array([[4], [7]])) ** 2)
    held = replace(stocks.conditions([[0.5, 0.5]]), natural_mortality=natural, pattern=dome)
    forecast = stocks.forecast(held, stocks.curve(held), [0, 0], years=1)
    total = held.total_mortality(hcr.TargetMortality(0.6).advise(forecast).f)
    assert_allclose(1 - np.exp(-total[[0, 1], [3, 6]]), 0.6)
    assert not hcr.TargetMortality(0.2).advise(forecast).f.any()


def test_constant_f_settles_at_its_equilibrium():
    _, ssb, _ = stocks.settle(ONE, CURVE, hcr.ConstantF(0.15))
    f = np.array([0.15])
    assert_allclose(ssb, CURVE.equilibrium_ssb(ONE.ssb(ONE.numbers_per_recruit(f), f)))


def test_the_fmsy_rule_settles_at_ssbmsy_and_yields_msy():
    assert_allclose(stocks.settle(ONE, CURVE, hcr.Fmsy()), [POINTS.fmsy, POINTS.ssbmsy, POINTS.msy], rtol=1e-6)
    assert_allclose(hcr.Fmsy(fraction=0.75).advise(at_status(1)).f, 0.75 * POINTS.fmsy)


def test_the_spr_rule_settles_at_the_depletion_that_steepness_implies():
    steepness, spr = 0.7, 0.35
    _, ssb, _ = stocks.settle(ONE, CURVE, hcr.Spr(spr))
    assert_allclose(ssb / POINTS.ssb0, (4 * steepness * spr - (1 - steepness)) / (5 * steepness - 1), rtol=1e-6)


def test_an_area_takes_the_mean_or_the_lowest_of_its_populations_fs():
    forecast = stocks.forecast(MIXED, MIXED_CURVE, [0, 0, 0], years=1)
    weak, strong = reference_points(MIXED, MIXED_CURVE).fmsy
    assert_allclose(hcr.Fmsy(combine="lowest").advise(forecast).f, [weak, weak, 0])
    # The populations differ in fishable biomass only by their weights, 1 to 1.1.
    first, second = np.average([weak, strong], weights=[0.8, 0.33]), np.average([weak, strong], weights=[0.2, 0.77])
    assert_allclose(hcr.Fmsy().advise(forecast).f, [first, second, 0])


@pytest.mark.parametrize(("level", "multiplier"), [(0.05, 0.1), (0.2, 0.3), (0.45, 0.75), (0.9, 1)])
def test_the_hockey_stick_follows_its_control_points(level, multiplier):
    rule = hcr.HockeyStick(f=0.4, points=((0.1, 0.1), (0.3, 0.5), (0.6, 1)))
    assert_allclose(rule.advise(at_status(level)).f, 0.4 * multiplier)


def test_under_forty_ten_catch_is_linear_in_biomass():
    rule, levels = hcr.HockeyStick(linear_in="catch"), np.array([0.0, 0.1, 0.2, 0.3, 0.4, 0.8])
    f = np.concatenate([rule.advise(at_status(level)).f for level in levels])
    assert_allclose(f * levels / POINTS.f_at_spr(0.4), [0, 0, 0.4 / 3, 0.8 / 3, 0.4, 0.8], atol=1e-9)


@pytest.mark.parametrize("relative_to", ["ssb0", "ssbmsy", 900.0])
def test_the_hockey_stick_settles_on_its_own_ramp(relative_to):
    baseline = {"ssb0": POINTS.ssb0, "ssbmsy": POINTS.ssbmsy}.get(relative_to, relative_to)
    f, ssb, _ = stocks.settle(ONE, CURVE, hcr.HockeyStick(f=0.6, points=((0, 0), (1, 1)), relative_to=relative_to))
    assert_allclose(f, 0.6 * ssb / baseline, rtol=1e-6)


def test_poor_recruitment_alone_does_not_lower_the_dynamic_status():
    past = stocks.history(ONE, CURVE, np.zeros((40, 1)), np.full((40, 1), 0.3))
    forecast = hcr.Management().project(past, 41)
    assert hcr.HockeyStick(f=0.3).advise(forecast).f < 0.2
    assert_allclose(hcr.HockeyStick(f=0.3, relative_to="dynamic_ssb0").advise(forecast).f, 0.3)


def test_a_pooled_estimate_is_measured_against_the_summed_baselines():
    rule = hcr.HockeyStick(f=1, points=((0, 0), (1, 1)), relative_to=(POINTS.ssb0[0],) * 4)
    assert_allclose(rule.advise(at_status(1)).f, 0.25)


def test_constant_catch_is_the_stated_or_else_the_last_tac():
    last = np.array([1.0, 2.0])
    assert_allclose(hcr.ConstantCatch((5, 6)).advise_from_data(None, last).catch, [5, 6])
    assert_allclose(hcr.ConstantCatch().advise_from_data(None, last).catch, last)
    assert hcr.NoFishing().advise_from_data(None, last).catch == 0


def indexed(index):
    """Data whose CPUE and surveys both equal `index` (year, 3): two series in the first area, one in the second."""
    held, years = stocks.conditions([[0.5, 0.5]], fleet_area=[0, 0, 1]), len(index)
    empty = np.zeros((years, 3, 10))
    fishery = FisheryData(np.nan_to_num(2 * index), np.zeros(3, bool), 2.0 * np.isfinite(index), empty)
    surveys = SurveyData(("a", "b", "c"), held.layout.fleet_area, np.zeros(3), np.ones((3, 10), bool), index, empty)
    return Observations(held.layout, np.arange(years), stocks.biology(held, years), fishery, surveys)


@pytest.mark.parametrize("index", ["cpue", "survey"])
def test_the_index_rule_scales_the_tac_by_the_trend(index):
    series = np.array([[99, 99, 9], [1, 1, 1], [2, np.nan, 1], [3, 1, 1], [3, 8, np.nan], [5, 8, np.nan]])
    rule = hcr.IndexBased(multiplier=0.9, responsiveness=0.5, index=index)
    advice = rule.advise_from_data(indexed(series), np.array([10.0, 10.0]))
    assert_allclose(advice.catch, [10 * 0.9 * np.sqrt(np.sqrt(2 * 8)), 10])
    with pytest.raises(ValueError, match=f"no {index} index"):
        rule.advise_from_data(indexed(series[-2:]), np.array([10.0, 10.0]))


def test_by_default_the_tac_ends_in_proportion_to_the_index():
    series, tac = np.repeat([1.0, 0.8], 10)[:, None] * np.ones(3), np.ones(2)
    for year in range(5, 21):
        tac = hcr.IndexBased().advise_from_data(indexed(series[:year]), tac).catch
    assert_allclose(tac, 0.8, rtol=5e-3)  # exact to first order in the change


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hcr.TargetMortality(0.18), "target: 0.18 is below natural mortality"),
        (lambda: hcr.WeakStock(limit=(0.5, 0.1)), "limit: 0.1 is below natural mortality"),
        (lambda: hcr.WeakStock(limit=(0.5, 0.5, 0.5)), "limit: has 3 values for 2 populations"),
        (lambda: hcr.ConstantCatch((1, 2)), "catch: has 2 values for 3 areas"),
        (lambda: hcr.ConstantF((1, 2)), "f: has 2 values for 3 areas"),
        (lambda: hcr.HockeyStick(points=((0.4, 1), (0.1, 0))), "points: .* rising order"),
        (lambda: hcr.HockeyStick(points=()), "points"),
        (lambda: hcr.HockeyStick(relative_to=(1, 2, 3)), "relative_to: has 3 values"),
    ],
)
def test_bad_settings_are_refused(make, message):
    with pytest.raises(InputError, match=message):
        make().check(stocks.world(MIXED))
