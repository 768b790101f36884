"""A stochastic forecast against lognormal theory, and cohort weights against straight lines."""

from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from hcr import ConstantF, Management
from hcr.projection import Projection, Recruits
from mse.core import CatchUnit
from mse.core.estimate import ProcessError, Sampling
from mse.core.protocols import World
from mse.core.reference import Reference
from mse.loop.decision import Procedure
from mse.reference.status import forecast_points
from mse.reference.stochastic_forecast import drawn_year
from tests.laws.real import Tables, running, saved
from tests.laws.running import lived, planned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
NO_DEVIATIONS = np.ones((1, 1))


def with_errors(survival_sd=0.0, numbers=(), f=()):
    """A fit whose draws have its last numbers or its F times these."""
    fit = saved(Tables())
    estimate, ages = fit.estimate, len(fit.estimate.layout.ages)
    noise = ProcessError(survival_sd * (np.arange(ages) > 0)[None], np.zeros((1, ages, ages)))
    draws = [replace(estimate, numbers=estimate.numbers * times) for times in numbers]
    draws += [replace(estimate, fishing_mortality=estimate.fishing_mortality * times) for times in f]
    return replace(fit, estimate=replace(estimate, sampling=Sampling(process_error=noise)), draws=tuple(draws))


def drawn(fit, years, deviations=NO_DEVIATIONS, catches=()):
    forecast = Projection().forecast(fit.estimate, 2020 + years, catches=catches[1:])
    return forecast, drawn_year(forecast, (fit,), deviations, catches, CatchUnit.WEIGHT)


def test_a_cohort_gathers_the_variance_of_every_year_that_it_survives():
    forecast, draws = drawn(with_errors(survival_sd=0.2), 3)
    logs = np.log(draws.numbers / forecast.numbers)[:, 0, :-1]
    assert_allclose(logs.std(axis=0), 0.2 * np.sqrt([0, 1, 2, 3, 3]), rtol=0.1, atol=1e-12)
    assert_allclose(np.median(logs, axis=0), 0, atol=1e-12)


def test_each_past_year_of_recruits_is_drawn_equally_often_for_every_new_cohort():
    forecast, draws = drawn(with_errors(), 2, np.array([[0.5], [1.0], [1.0], [4.0]]))
    ratios = (draws.numbers / forecast.numbers)[:, 0]
    assert_allclose(ratios.mean(axis=0), [1.625, 1.625, 1, 1, 1, 1])
    assert abs(np.corrcoef(ratios[:, 0], ratios[:, 1])[0, 1]) < 0.1


def test_a_draw_keeps_its_own_level_of_f():
    fit = with_errors(f=(0.5, 1.0, 2.0))
    forecast, draws = drawn(fit, 1)
    last = fit.estimate.fishing_mortality[-1, 0, 2]
    assert_allclose(draws.numbers[:3, 0, 3] / forecast.numbers[0, 3], np.exp(last * np.array([0.5, 0, -1])))
    assert_allclose(draws.effort[:3, 0], [0.5, 1, 2])


def test_the_median_draw_takes_a_known_catch_and_the_others_are_fished_at_its_f():
    """The median draw has a quarter more fish than the estimate, so it is the projection of such a stock."""
    fit, catches = with_errors(numbers=(0.8, 1.25, 3.0)), [None, np.array([2000.0])]
    larger = Projection().forecast(fit.draws[1], 2022, catches=catches[1:]).numbers[0, 3]
    assert_allclose(drawn(fit, 2, catches=catches)[1].numbers[:3, 0, 3], larger * np.array([0.64, 1, 2.4]), rtol=0.005)


def test_the_tac_is_the_median_catch_of_the_draws():
    fit = with_errors(numbers=(0.8, 1.25, 3.0))
    steady = replace(
        fit.estimate, numbers=np.concatenate([fit.estimate.numbers[..., :1] * 0, fit.estimate.numbers[..., 1:]], 2)
    )
    world = World(steady.layout, steady.biology, frozenset(), catch_unit=CatchUnit.WEIGHT)

    def tac(recruitment):
        management = Management(lag=0, projection=Projection(recruitment=recruitment))
        procedure = Procedure(ConstantF(0.3), management, world, Reference(), (fit,))
        last = procedure.last_catch(fit.observations, steady)
        return procedure.tac(procedure.forecast(steady, 2021), None, last).by_area

    assert_allclose(tac(Recruits.RESAMPLED), 1.25 * tac(Recruits.MEAN))


@pytest.mark.parametrize("lag", [0, 1])
def test_cohorts_that_grow_in_straight_lines_are_forecast_on_them(lag):
    estimate = saved(Tables()).estimate
    ages, years = estimate.layout.ages, estimate.years[:, None]

    def weights(year):
        return 1e-3 * (0.2 + ages * (0.5 + 0.03 * (year - ages - 2000)))

    estimate = replace(estimate, biology=estimate.biology.having(landed_weight=weights(years)[:, None, None]))
    year, management = 2021 + lag, Management(lag=lag, projection=Projection(cohort_weights_from=2))
    expected = np.where(ages >= 3 + lag, weights(year), weights(2020))  # younger cohorts were weighed once or never
    forecast = management.project(estimate, year)
    assert_allclose(forecast.conditions.catch_weight[0], expected)
    assert_allclose(forecast_points(forecast).f01, forecast_points(Management(lag=lag).project(estimate, year)).f01)


def test_visitors_of_another_size_are_no_part_of_a_cohorts_line():
    def growth(mixing):
        keys = running(Tables(), Tables(1, weight=20)) | {"operating_model.mixing": mixing, "assessment": "perfect"}
        truth = lived(planned(keys | {"years": 1})).simulation.truth(None)
        plain, grown = (
            Management(projection=Projection(cohort_weights_from=age)).project(truth, 2023) for age in (None, 4)
        )
        return grown.conditions.landed_weight / plain.conditions.landed_weight

    at_home = np.eye(2, dtype=bool)
    assert abs(growth(1)[at_home] - 1).max() > 0.05 and (growth(0.7)[~at_home] == 1).all()
    assert_allclose(growth(0.7), growth(1))
