"""The projection of a biomass, against closed forms and simulation."""

from dataclasses import replace

import numpy as np
import pytest

from mse.core import Production
from mse.core.biomass import LOG_B, LOG_F, ProductionErrors


@pytest.mark.parametrize("shape", [0.6, 1.0, 2.0, 3.0])
def test_a_stock_at_bmsy_and_fmsy_stays_there_and_yields_the_most(shape):
    curve = Production(0.4, 1000.0, shape)
    bmsy, fmsy, msy = curve.points
    year = curve.year_from(bmsy, fmsy)
    assert (year.end, year.catch_at(0)) == pytest.approx((bmsy, msy), rel=1e-4)
    biomass = np.linspace(1, 1000, 5000)
    assert (biomass * curve.growth(biomass)).max() == pytest.approx(msy, rel=1e-4)


def test_an_unfished_schaefer_stock_grows_as_the_logistic_curve():
    end = Production(0.5, 1000.0, steps=256).year_from(200.0, 0.0).end
    assert end == pytest.approx(1000 / (1 + 4 * np.exp(-0.5)), rel=1e-3)


@pytest.mark.parametrize("f", [0.0, 0.3])
def test_without_errors_a_known_catch_is_taken_exactly_or_at_the_highest_f(f):
    year = Production(0.5, 1000.0).year_from(400.0, f)
    assert year.given(150.0).catch_at(0) == pytest.approx(150)
    assert np.exp(year.given(5000.0).z[LOG_F]) == pytest.approx(3)


def test_the_error_of_a_forecast_catch_is_that_of_simulated_years():
    start = np.zeros((2, 38, 38))
    start[:, LOG_B, LOG_B] = 0.1**2
    errors = ProductionErrors(0.1, 0.15, 0.05, 0.3, np.zeros(32), start)
    year = replace(Production(0.5, 1000.0), errors=errors).year_from(400.0, 0.3).next()
    random, catch = np.random.default_rng(0), 0.0
    b, f = 400 * random.lognormal(0, 0.1, 20_000), np.full(20_000, 0.3)
    for step in range(32):
        catch, noisy = catch + b * f / 16 * (step >= 16), step >= 16
        b = b * np.exp((0.5 * (1 - b / 1000) - f - 0.005) / 16 + noisy * random.normal(0, 0.1 / 4, b.size))
        f = f * np.exp(noisy * random.normal(0, 0.15 / 4, b.size))
    assert year.catch_sd == pytest.approx(np.log(catch).std(), rel=0.02)
    assert year.catch_at(-0.3853) == pytest.approx(np.quantile(catch, 0.35), rel=0.005)
