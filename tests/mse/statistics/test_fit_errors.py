"""The other ways of scoring the fits."""

import numpy as np
import polars as pl
import pytest

import mse
from mse.core import InputError
from mse.statistics import StatisticSettings, declared
from mse.statistics.fit_errors import fit_error, persistence
from tests.promises.test_stored_results import FORMAT_1

# Series near the choice of order, with the coefficient from R's ar.ols(x, order.max = 1).
FROM_R = [
    ([-0.5, -0.8, 0.1, -1.3, 0.5, 2.2, 2.1, 0.4, 0.2, -0.1], None),
    ([-1.0, -0.2, 0.8, 1.2, -0.4, -0.9, 0.1, 0.2, -0.3, 0.5], 0.1560021),
    ([0.5, -0.9, 0.4, 0.3, 0.3, -0.5, 0.8, 0.3, 0.2, 0.1], None),
    ([-1.3, 0.5, -0.8, -1.3, -1.4, -0.4, 0.8, 1.0, 0.0, 0.0], 0.3290009),
]


@pytest.mark.parametrize(("series", "expected"), FROM_R)
def test_the_order_is_chosen_as_r_chooses_it(series, expected):
    rows = pl.DataFrame({"ssb_error": series}).with_columns(ssb_error_before=pl.col("ssb_error").shift())
    assert rows.select(persistence(StatisticSettings(ar1_by_aic=True))).item() == (
        expected and pytest.approx(expected, 1e-5)
    )
    assert rows.select(persistence(StatisticSettings())).item() == pytest.approx(
        np.polyfit(series[:-1], series[1:], 1)[0]
    )


def test_a_failed_fit_is_scored_only_when_asked():
    rows = pl.DataFrame({"converged": [True, False, False], "ssb_estimate": [3.0, 1.0, None], "ssb_true": 2.0})
    for scored, expected in {False: [0.5, None, None], True: [0.5, -0.5, None]}.items():
        assert (
            rows.select(fit_error(StatisticSettings(score_failed_fits=scored), "ssb")).to_series().to_list() == expected
        )


def test_the_error_can_be_that_of_the_last_fit_at_the_start_of_the_year(tmp_path):
    results = mse.run("assessment=origin", replicates=1, years=24, workers=1, output=tmp_path, progress=False)
    last = results.table("assessments").filter(year=24)
    assert (last["start_ssb_true"] > np.exp(0.25) * last["ssb_true"]).all()  # M alone takes that much before spawning
    settings = StatisticSettings(ssb_error_at_start=True, last_fit_only=True)
    error = mse.summarise(results, settings).filter(statistic="re_ssb", unit="all")["mean"].item()
    assert error == pytest.approx(last["start_ssb_estimate"].sum() / last["start_ssb_true"].sum() - 1)
    assert settings.filled(declared("run")["re_ssb"].label) == "Error in estimated SSB at the start of the year"


def test_older_results_cannot_be_scored_at_the_start_of_the_year():
    with pytest.raises(InputError, match="older results"):
        mse.summarise(FORMAT_1, StatisticSettings(ssb_error_at_start=True))
