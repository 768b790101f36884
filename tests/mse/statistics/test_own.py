"""Users' statistics, and the settings."""

import subprocess
import sys

import polars as pl
import pytest

from mse import InputError
from mse.config.build import construct
from mse.statistics import Statistic, StatisticSettings, summarise
from mse.statistics.catalogue import check_names
from mse.statistics.own import store_own
from tests import made_up


class LeanestYear:
    name = "leanest_year"
    table = "areas"
    better = "higher"

    def value(self, settings):
        return pl.col("yield").min()


@pytest.fixture
def results(tmp_path):
    """A folder that names a class which cannot be imported."""
    return made_up.folder(tmp_path, config={"statistics": {"own": [{"_target_": "no_such_module.LeanestYear"}]}})


def test_a_statistic_can_be_passed_in(results):
    summary = summarise(results, statistics=[LeanestYear()])
    expected = made_up.arrays()["yield"][:, -25:].min(axis=1).mean(axis=0)
    assert summary["mean"].to_list()[:3] == pytest.approx(expected)
    assert summary.filter(statistic="worst_leanest_year")["mean"].item() == pytest.approx(expected.min())


def test_stored_numbers_are_read_without_the_code_and_only_for_the_same_settings(results):
    settings = construct(StatisticSettings, {"own": [{"_target_": f"{__name__}.LeanestYear"}]}, "statistics")
    store_own(results, {1: settings})
    assert summarise(results).equals(summarise(results, settings))
    assert "worst_leanest_year" in summarise(results)["statistic"]
    with pytest.warns(UserWarning, match="own statistics are left out"):
        assert "leanest_year" not in summarise(results, StatisticSettings(last_years=5))["statistic"]


def test_a_target_among_the_stored_settings_is_never_built():
    with pytest.raises(InputError, match="not numeric"):
        StatisticSettings.stored({"statistics": {"low_ssb": {"_target_": "fractions.Fraction"}}})


@pytest.mark.parametrize(
    ("statistic", "message"),
    [
        ("mean_yeild", "mean 'mean_yield'"),
        (Statistic("mean_ssb", "areas", lambda _: pl.len()), "is taken"),
        (Statistic("typo", "areas", lambda _: pl.col("yeild").min()), "'typo' cannot be computed"),
        (Statistic("series", "areas", lambda _: pl.col("yield")), "one number"),
    ],
)
def test_a_bad_statistic_is_refused(tmp_path, statistic, message):
    with pytest.raises(InputError, match=message):
        summarise(made_up.folder(tmp_path), statistics=[statistic])


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"period": [9, 3]}, "before it starts"),
        ({"long_term": [90, 120]}, "has years 1 to 100"),
        ({"low_ssb": 20}, "low_ssb"),
        ({"own": [{"_target_": "fractions.Fraction"}]}, r"own\[0\]"),
    ],
)
def test_bad_settings_are_refused(values, message):
    with pytest.raises(InputError, match=message):
        settings = construct(StatisticSettings, values, "statistics")
        settings.check(100)
        check_names(settings.own_statistics)


def test_the_settings_load_without_polars():
    code = "import sys, mse.statistics as s; s.StatisticSettings().check(9); sys.exit('polars' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
