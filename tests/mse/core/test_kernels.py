"""The compiled kernels against sums that are written out here, with everything differing by population and age."""

import numpy as np
import pytest

from mse.core import kernels

RANDOM = np.random.default_rng(1)
AREA = np.array([0, 1, 1])
RATES = kernels.Rates(
    mixing=np.ascontiguousarray(RANDOM.dirichlet([1, 1], (3, 1, 5)).swapaxes(2, 3)),
    natural=RANDOM.uniform(0.1, 0.4, (3, 2, 5)),
    fecundity=RANDOM.random((3, 5)),
    catch_weight=RANDOM.random((3, 3, 5)),
    selectivity=RANDOM.random((3, 5)),
    fleet_area=AREA,
    spawning_time=RANDOM.random((3, 5)),
)


def written_out(f):
    """Per fish (population, age): survival, spawning output, and the tonnes that each fleet lands."""
    mixing, fishing = RATES.mixing[:, 0], f[:, None] * RATES.selectivity
    total = RATES.natural + np.array([fishing[0], fishing[1] + fishing[2]])
    landed = (mixing * (1 - np.exp(-total)) / total)[:, AREA] * fishing * RATES.catch_weight
    output = RATES.fecundity * (mixing * np.exp(-RATES.spawning_time[:, None] * total)).sum(axis=1)
    return (mixing * np.exp(-total)).sum(axis=1), output, landed.swapaxes(0, 1)


def test_a_year_and_its_inverse():
    f, numbers, ssb = np.array([0.3, 0.1, 0.5]), RANDOM.random((3, 5)), np.zeros(3)
    surviving, output, landed = written_out(f)
    catch = (landed * numbers).sum(axis=(1, 2))
    _, caught, alive = kernels.live(RATES, numbers, f, ssb)
    assert alive == pytest.approx(surviving)
    assert ssb == pytest.approx((numbers * output).sum(axis=1))
    assert caught * RATES.catch_weight.swapaxes(0, 1) == pytest.approx(landed)
    assert kernels.solve_f(RATES, numbers, catch, True, 3.0, np.zeros(2, dtype=bool)) == pytest.approx(f)


@pytest.mark.parametrize("population", range(3))
def test_per_recruit_sums_follow_a_cohort(population):
    surviving, output, landed = written_out(np.full(3, 0.2))
    ages = np.minimum(np.arange(500), 4)
    alive = np.append(1, surviving[population, ages].cumprod()[:-1])
    expected = alive @ output[population, ages], alive @ landed.sum(axis=0)[population, ages]
    assert kernels.per_recruit(kernels.of_population(RATES, population), 0.2) == pytest.approx(expected)
