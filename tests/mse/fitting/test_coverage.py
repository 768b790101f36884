"""Intervals hold the truth as often as they say. `python -m benchmarks coverage` measures it at full size."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import mse
from benchmarks import coverage
from mse.core.forecast import Forecast
from mse.core.stock_recruit import Curve, StockRecruit
from mse.fitting.tac_interval import with_random_years
from mse.readers.stock import read_tables
from tests.mse.fitting.toy import Toy


def test_a_simulation_test_stores_standard_errors_whose_intervals_cover_the_truth():
    results = mse.simtest("assessment=origin", years=20, replicates=30, workers=1, progress=False)
    ssb, summary = results.table("estimates").filter(quantity="ssb"), results.summary()
    low, high = (pl.col("estimate") * (sign * 1.96 * pl.col("se") / pl.col("estimate")).exp() for sign in (-1, 1))
    covered = ssb.select(pl.col("true").is_between(low, high).mean()).item()
    assert summary.filter(statistic="coverage_ssb", unit="all")["mean"].item() == pytest.approx(covered)
    assert 0.92 < covered < 0.98
    for name, most in {"re_f": 0.06, "re_catchability": 0.12, "error_selectivity": 0.06}.items():
        assert 0 < summary.filter(statistic=name)["median"].abs().max() < most


def test_the_benchmark_recovers_the_true_catch_cv_for_the_operating_model():
    scores = [coverage.score(coverage.CASES[1], number) for number in (1, 2, 3)]
    assert np.mean([score.catch_cv for score in scores]) == pytest.approx(0.15, abs=0.025)
    assert np.mean([score.tac_by_area for score in scores]) > 0.5


def test_the_cohorts_after_the_last_data_vary_as_past_recruitment_did(data):
    past = Toy().fit(read_tables(data)[0])  # its recruits rise as 1, 2, ... 8
    past = replace(past, stock_recruit=StockRecruit(Curve.MEAN, np.ones(2), np.zeros(2), 1))
    forecast, generator = Forecast(int(past.years[-1]) + 1, np.ones((2, 3)), None, past), np.random.default_rng(0)
    drawn = np.array([with_random_years(forecast, generator).numbers for _ in range(200)])
    assert np.unique(drawn[:, :, 0].round(9)) == pytest.approx(np.arange(1, 9) / 4.5)
    assert (drawn[:, 0] == pytest.approx(drawn[:, 1])) and (drawn[:, :, 1:] == 1).all()
