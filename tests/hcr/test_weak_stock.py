import itertools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

import hcr
from mse.core import CatchUnit
from tests.hcr import stocks

FLAT = ((0, 1),)
M = 0.2


def unfished(mixing, scale=1.0, fleet_area=None):
    held = stocks.conditions(mixing, fleet_area)
    forecast = stocks.forecast(held, stocks.curve(held), np.zeros(len(mixing[0])), years=1)
    return replace(forecast, numbers=forecast.numbers * np.reshape(scale, (-1, 1)))


def mortality(forecast, f):
    return 1 - forecast.conditions.mixing @ np.exp(-M - f)


def landed(forecast, f):
    return forecast.conditions.catch(forecast.numbers, f, CatchUnit.WEIGHT).sum(axis=-1)


def every_vertex(mixing, limits, max_f):
    """The f at each corner of the allowed region, by solving every choice of as many constraints as areas."""
    areas = mixing.shape[1]
    rows = np.vstack([mixing, np.eye(areas), -np.eye(areas)])
    bounds = np.concatenate([1 - (1 - limits) * np.exp(M), np.full(areas, 1 - np.exp(-max_f)), np.zeros(areas)])
    chosen = np.array(list(itertools.combinations(range(len(rows)), areas)))
    chosen = chosen[abs(np.linalg.det(rows[chosen])) > 1e-12]
    u = np.linalg.solve(rows[chosen], bounds[chosen][..., None])[..., 0]
    return -np.log1p(-u[(u @ rows.T <= bounds + 1e-9).all(axis=1)])


def test_without_mixing_each_area_is_fished_at_its_populations_ramped_limit():
    f = hcr.WeakStock(limit=(0.4, 0.6, 0.6)).advise(unfished(np.eye(3), [1, 0.25, 0.05])).f
    assert_allclose(f, [-np.log(0.6) - M, (-np.log(0.4) - M) / 2, 0], rtol=1e-7)


def test_a_depleted_population_closes_only_the_areas_that_it_visits():
    forecast = unfished([[0.6, 0.4, 0.0], [0.2, 0.2, 0.6]], [0.05, 1])
    f = hcr.WeakStock(limit=0.4).advise(forecast).f
    assert_allclose(f[:2], 0, atol=1e-12)
    assert_allclose(mortality(forecast, f)[1], 0.4)


def test_an_area_without_fleets_shelters_fish_and_the_other_stops_at_max_f():
    assert_allclose(hcr.WeakStock(max_f=1).advise(unfished([[0.2, 0.8]], fleet_area=[0])).f, [1, 0], rtol=1e-7)


def test_a_pooled_estimate_is_held_to_the_lowest_limit():
    forecast = unfished([[0.5, 0.5]])
    assert_allclose(mortality(forecast, hcr.WeakStock(limit=(0.6, 0.35)).advise(forecast).f), 0.35)


def test_it_keeps_the_limits_and_comes_within_one_percent_of_the_best_vertex():
    generator, shortfalls = np.random.default_rng(1), []
    for _ in range(200):
        populations, areas = generator.integers(1, 6, 2)
        mixing = generator.dirichlet(np.full(areas, 0.7), populations)
        limits = generator.uniform(0.2, 0.7, populations)
        forecast = unfished(mixing, generator.lognormal(0, 1, populations))
        f = hcr.WeakStock(limit=tuple(limits), points=FLAT).advise(forecast).f
        assert (mortality(forecast, f) <= limits + 1e-12).all()
        assert 0 <= f.min() <= f.max() <= 1.5
        shortfalls.append(1 - landed(forecast, f) / landed(forecast, every_vertex(mixing, limits, 1.5)).max())
    assert -1e-7 < min(shortfalls) <= max(shortfalls) < 0.01
    assert np.mean(np.array(shortfalls) < 1e-6) > 0.95


@pytest.mark.parametrize("stay", [0.25, 0.7, 1.0])
def test_ties_among_identical_populations_do_not_stall_it(stay):
    forecast = unfished(np.full((4, 4), (1 - stay) / 3) + np.eye(4) * (stay - (1 - stay) / 3))
    even = np.full(4, -np.log(0.45) - M)
    f = hcr.WeakStock(limit=0.55, max_f=even[0]).advise(forecast).f
    assert_allclose(f, even, rtol=1e-6)


def test_it_saves_a_weak_population_that_the_same_mortality_everywhere_destroys():
    held = stocks.conditions([[0.9, 0.1], [0.1, 0.9]])
    curve = stocks.curve(held, np.array([0.35, 0.9]))
    ssb0 = stocks.history(held, curve, np.zeros((1, 2))).ssb[0]
    assert stocks.settle(held, curve, hcr.TargetMortality(0.45))[1][0] < 0.001 * ssb0[0]
    f, ssb, _ = stocks.settle(held, curve, hcr.WeakStock(limit=0.45))
    allowed = (-np.log(0.55) - M) * (ssb[0] / ssb0[0] - 0.1) / 0.3
    assert_allclose(held.mixing[0] @ np.exp(-f), np.exp(-allowed), rtol=1e-5)
    assert ssb[0] > 0.15 * ssb0[0]
