import json
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import brentq

from assessments.asap import Asap, AsapReader
from mse.core import CatchUnit, Curve, StockRecruit
from mse.core.pattern import fishing_pattern
from mse.core.reference import Basis, Reference
from mse.reference.points import F_LIMIT, PerRecruit, dynamic_ssb0, reference_points
from mse.reference.recruitment_fit import fit_stock_recruit
from mse.reference.status import reference_table
from tests.hcr import stocks

MIXING = [[0.7, 0.2, 0.1], [0.1, 0.6, 0.3]]
MIXED = stocks.conditions(MIXING, fleet_area=[0, 0, 1, 2])
STEEPNESS = np.array([0.45, 0.8])
M = 0.2


def ageless():
    """Every age is alike, and spawns at the start of the year, so sums over ages are geometric series."""
    held = stocks.conditions(natural=M, spawning_time=0.0)
    ones = np.ones_like(held.weight)
    return replace(held, weight=ones, fecundity=ones, catch_weight=ones, pattern=ones)


def test_points_of_an_ageless_stock_match_closed_forms():
    # SSB per recruit is 1 / (1 - exp(-Z)) and yield per recruit F / Z, whose slope is M / Z^2.
    points = PerRecruit(ageless())
    assert_allclose(points.unfished_ssb, 1 / (1 - np.exp(-M)))
    assert_allclose(points.f_at_spr(0.4), -np.log(1 - (1 - np.exp(-M)) / 0.4) - M, rtol=1e-9)
    assert_allclose(points.f01, M * (np.sqrt(10) - 1), rtol=1e-5)
    assert points.fmax == F_LIMIT
    assert points.f_at_spr(0.05) == F_LIMIT  # the recruits alone spawn more than that


def test_fmsy_of_an_ageless_stock_is_the_root_of_the_derivative_of_its_yield():
    # Yield is (alpha - beta (1 - exp(-Z))) F / Z.
    alpha, beta = 100.0, 200.0

    def slope(f):
        z = M + f
        return -beta * np.exp(-z) * f / z + (alpha - beta * (1 - np.exp(-z))) * M / z**2

    points = reference_points(ageless(), StockRecruit(Curve.BEVERTON_HOLT, np.array([alpha]), np.array([beta]), 1))
    assert_allclose(points.fmsy, brentq(slope, 0, 0.49), rtol=1e-5)
    assert_allclose(points.ssb0, alpha / (1 - np.exp(-M)) - beta)


def test_the_kernel_matches_the_plain_per_recruit_sums():
    f = np.full(3, 0.37)
    numbers = MIXED.numbers_per_recruit(f)
    assert_allclose(PerRecruit(MIXED).ssb(f[:2]), MIXED.ssb(numbers, f))
    landed = [MIXED.catch(numbers * only[:, None], f, CatchUnit.WEIGHT).sum() for only in np.eye(2)]
    assert_allclose(PerRecruit(MIXED).landings(f[:2]), landed)


def test_fmax_tops_a_fine_grid():
    points, grid = PerRecruit(MIXED), np.linspace(0, F_LIMIT, 2001)
    landed = np.array([points.landings(np.full(2, f)) for f in grid])
    assert_allclose(points.fmax, grid[landed.argmax(axis=0)], atol=grid[1])


@pytest.mark.parametrize("kind", Curve)
@pytest.mark.parametrize("population", [0, 1])
def test_fishing_at_fmsy_settles_at_ssbmsy_and_yields_msy_and_no_other_f_yields_more(kind, population):
    curve = stocks.curve(MIXED, STEEPNESS, kind)
    points = reference_points(MIXED, curve)

    def settled(level):
        f = np.full(3, level * points.fmsy[population])
        past = stocks.history(MIXED, curve, np.tile(f, (600, 1)))
        own = past.numbers[-1] * np.eye(2)[population, :, None]
        return past.ssb[-1, population], MIXED.catch(own, f, CatchUnit.WEIGHT).sum()

    assert_allclose(settled(1), (points.ssbmsy[population], points.msy[population]), rtol=1e-6)
    assert max(settled(0.98)[1], settled(1.02)[1]) < points.msy[population]


def test_uneven_fishing_settles_where_its_equivalent_f_does():
    curve = stocks.curve(MIXED, 0.8)
    points = reference_points(MIXED, curve)
    past = stocks.history(MIXED, curve, np.tile([0.5, 0.0, 0.2], (400, 1)))
    f = points.equivalent_f(past.fishing_mortality[-1])
    assert_allclose(past.ssb[-1], curve.equilibrium_ssb(points.ssb(f)), rtol=1e-7)
    even = MIXED.fishing_mortality(np.array([[0.0] * 3, [0.3] * 3]))
    assert_allclose(points.equivalent_f(even), [[0, 0], [0.3, 0.3]], atol=1e-9)


@pytest.mark.parametrize("kind", [Curve.RICKER, Curve.BEVERTON_HOLT, Curve.HOCKEY_STICK])
def test_a_population_that_cannot_replace_itself_has_zeros(kind):
    curve = stocks.curve(MIXED, 0.7, kind)
    points = reference_points(MIXED, replace(curve, alpha=curve.alpha * [1e-3, 1]))
    for values in points.ssb0, points.fmsy, points.msy, points.ssbmsy:
        assert values[0] == 0 < values[1]


def test_a_population_out_of_the_fleets_reach_has_no_yield():
    held = stocks.conditions(np.eye(2), fleet_area=[0])
    points = reference_points(held, stocks.curve(held))
    assert points.msy[1] == points.fmsy[1] == 0
    assert_allclose(points.ssbmsy[1], points.ssb0[1])
    assert points.equivalent_f(held.fishing_mortality(np.ones(2)))[1] == 0


@pytest.mark.parametrize("kind", Curve)
def test_dynamic_ssb0_is_the_same_history_without_fishing(kind):
    curve = stocks.curve(MIXED, STEEPNESS, kind)
    deviations = np.random.default_rng(1).lognormal(0, 0.6, (40, 2))
    f = np.vstack([np.zeros((1, 3)), np.full((39, 3), 0.3)])
    fished, unfished = (stocks.history(MIXED, curve, level, deviations) for level in (f, 0 * f))
    assert_allclose(dynamic_ssb0(fished), unfished.ssb)


@pytest.mark.parametrize("kind", [Curve.RICKER, Curve.BEVERTON_HOLT])
def test_the_fitted_curve_recovers_the_truth_despite_collapsed_last_recruitments(kind):
    curve = stocks.curve(MIXED, STEEPNESS, kind)
    past = stocks.history(MIXED, curve, np.vstack([np.zeros((2, 3)), np.full((28, 3), 0.3)]))
    past.numbers[-1, :, 0] = [1e-9, 0.0]
    fitted = fit_stock_recruit(past, kind)
    assert_allclose([fitted.alpha, fitted.beta], [curve.alpha, curve.beta], rtol=2e-3)


def test_the_fitted_curve_gives_mean_recruitment_under_noise():
    curve = stocks.curve(MIXED, 0.7)
    deviations = np.random.default_rng(2).lognormal(-0.18, 0.6, (2000, 2))
    f = np.repeat(np.tile([0.0, 0.5], 25), 40)[:, None] * np.ones(3)
    fitted = fit_stock_recruit(stocks.history(MIXED, curve, f, deviations))
    assert_allclose(reference_points(MIXED, fitted).ssb0, reference_points(MIXED, curve).ssb0, rtol=0.08)


def test_without_contrast_the_prior_sets_the_steepness():
    past = stocks.history(MIXED, stocks.curve(MIXED, 0.4), np.zeros((20, 3)))
    fitted = fit_stock_recruit(past, steepness=0.8)
    assert_allclose(fitted.recruits(0.2 * past.ssb[-1]) / past.recruitment[-1], 0.8, rtol=1e-3)


@pytest.mark.parametrize("years", [1, 2, 20])
def test_the_table_is_plain_data_for_a_closed_fishery_and_an_extinct_population(years):
    past = stocks.history(MIXED, stocks.curve(MIXED), np.zeros((years, 3)))
    table = reference_table(replace(past, numbers=past.numbers * [[1], [0]], stock_recruit=None))
    json.dumps(table, allow_nan=False)
    assert table["depletion"] == {"1": pytest.approx(1, rel=1e-3), "2": None}
    assert table["f_over_fmsy"]["1"] == 0


def test_the_pattern_weighs_fleets_by_their_last_open_years():
    layout = stocks.conditions(np.ones((1, 2)) / 2, fleet_area=[0, 0, 0, 1, 1]).layout
    selectivity = np.ones((5, 10)) * np.array([[7], [1], [2], [3], [4]])
    levels = np.array([[9, 0, 9, 0, 0], [0.3, 0.1, 0, 0, 0], [0, 0, 0, 0, 0]])  # area 2 was never fished
    pattern = fishing_pattern(layout, selectivity, levels[:, :, None] * np.ones(10), years=1)
    assert_allclose(pattern[:, 0], [0.75, 0.25, 0, 0.5, 0.5])


@pytest.mark.parametrize("stock", ["simple", "gom_cod"])
def test_the_points_of_a_fitted_stock_match_the_asap_programs(reference, stock):
    folder = reference / "asap" / stock
    estimate = Asap().fit(AsapReader().read("input.dat", (folder / "input.dat").read_text()))
    official = json.loads((folder / "expected.json").read_text())["reference_points"]
    table = {
        name: next(iter(values.values())) for name, values in reference_table(estimate, Reference(Basis.MSY)).items()
    }
    names = {"f0.1": "F01", "fmax": "Fmax", "f40%": "F40", "fmsy": "Fmsy", "msy": "MSY", "ssbmsy": "SSBmsy"}
    assert_allclose([table[name] for name in names], [official[name] for name in names.values()], rtol=1e-3)
