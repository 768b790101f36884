"""Each statistic against the same arithmetic done in NumPy, or by hand."""

import numpy as np
import polars as pl
import pytest

from mse.statistics import StatisticSettings, replicate_values, summarise
from mse.storage.parts import Part, write_part
from tests import made_up

SERIES = made_up.arrays(replicates=8)
LAST = {name: values[:, -25:] for name, values in SERIES.items()}  # (replicate, year, unit)
DEPLETION, YIELD = LAST["depletion"], LAST["yield"]
LOW, OVERFISHED, OVERFISHING = DEPLETION < 0.2, DEPLETION < 0.3, LAST["f"] > 0.5
CHANGE = np.abs(np.diff(YIELD, axis=1))
ERROR = np.where(LAST["converged"], LAST["error"], np.nan)


def slope(errors):
    paired = np.isfinite(errors[1:] + errors[:-1])
    return np.polyfit(errors[:-1][paired], errors[1:][paired], 1)[0]


BY_REPLICATE = {
    "mean_ssb": (DEPLETION * made_up.UNFISHED * [1, 2, 3]).mean(axis=1),
    "mean_depletion": DEPLETION.mean(axis=1),
    "min_depletion": DEPLETION.min(axis=1),
    "p_low_ssb": LOW.mean(axis=1),
    "ices_risk_1": LOW.mean(axis=1),
    "ices_risk_2": LOW.any(axis=1).astype(float),
    "mean_ssb_over_ssbmsy": DEPLETION.mean(axis=1) / 0.3,
    "mean_f_over_fmsy": LAST["f"].mean(axis=1) / 0.5,
    "p_kobe_green": (~OVERFISHED & ~OVERFISHING).mean(axis=1),
    "p_kobe_yellow": (OVERFISHED & ~OVERFISHING).mean(axis=1),
    "p_kobe_orange": (~OVERFISHED & OVERFISHING).mean(axis=1),
    "p_kobe_red": (OVERFISHED & OVERFISHING).mean(axis=1),
    "mean_yield": YIELD.mean(axis=1),
    "short_term_yield": SERIES["yield"][:, 20:30].mean(axis=1),
    "long_term_yield": SERIES["yield"][:, -10:].mean(axis=1),
    "iav_yield": (CHANGE / YIELD[:, :-1]).mean(axis=1),
    "aav_yield": CHANGE.sum(axis=1) / YIELD[:, 1:].sum(axis=1),
    "p_capped": (LAST["f"] > 1).mean(axis=1),
    "ar1_re_ssb": np.apply_along_axis(slope, 1, ERROR),
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return made_up.folder(tmp_path_factory.mktemp("run"), series=lambda run: SERIES)


@pytest.fixture(scope="module")
def summary(results):
    return summarise(results)


def row(summary, statistic, unit="all"):
    return summary.filter(statistic=statistic, unit=unit).row(0, named=True)


def assert_summarises(found, values, pooled=None):
    quartiles = np.nanquantile(values if pooled is None else pooled, [0.25, 0.5, 0.75])
    expected = [*quartiles, values.mean(), values.std(ddof=1) / np.sqrt(len(values)), len(values)]
    assert [found[name] for name in ("q25", "median", "q75", "mean", "se", "n")] == pytest.approx(expected)


def test_the_columns(summary):
    assert summary.columns == ["run", "statistic", "unit", "median", "q25", "q75", "mean", "se", "n", "procedure"]


@pytest.mark.parametrize("name", BY_REPLICATE)
def test_each_unit(summary, name):
    for unit in range(3):
        assert_summarises(row(summary, name, str(unit + 1)), BY_REPLICATE[name][:, unit])


def test_all_is_the_statistic_of_the_total(summary):
    depletion, landed = DEPLETION @ [1, 2, 3] / 6, YIELD.sum(axis=2)
    assert_summarises(row(summary, "mean_depletion"), depletion.mean(axis=1))
    assert_summarises(row(summary, "aav_yield"), np.abs(np.diff(landed)).sum(axis=1) / landed[:, 1:].sum(axis=1))


def test_errors_pool_years_for_quantiles_and_take_their_error_from_replicates(summary):
    error = ERROR[..., 1]
    for name, errors in {"re_ssb": error, "mare_ssb": abs(error), "re_recruitment": (1 + error) ** 2 - 1}.items():
        assert_summarises(row(summary, name, "2"), np.nanmean(errors, axis=1), pooled=errors)


def test_risk_3_is_the_worst_year(summary):
    assert row(summary, "ices_risk_3", "2")["mean"] == LOW[..., 1].mean(axis=0).max()


def test_failures_are_counted_over_the_whole_run(summary):
    assert_summarises(row(summary, "convergence"), SERIES["converged"].mean(axis=(1, 2)))
    assert_summarises(row(summary, "fallbacks"), (~SERIES["converged"]).sum(axis=(1, 2)))


@pytest.mark.parametrize(("name", "pick"), [("p_low_ssb", np.argmax), ("mean_yield", np.argmin)])
def test_worst_is_the_unit_with_the_worst_mean(results, summary, name, pick):
    values = BY_REPLICATE[name][:, pick(BY_REPLICATE[name].mean(axis=0))]
    assert_summarises(row(summary, f"worst_{name}"), values)
    assert replicate_values(results, statistics=f"worst_{name}")["value"].to_numpy() == pytest.approx(values)


def test_periods_and_thresholds_can_be_set(results):
    summary = summarise(results, StatisticSettings(period=(3, 7), low_ssb=0.35, short_term=(1, 2), closure=150_000))
    assert_summarises(row(summary, "p_low_ssb", "2"), (SERIES["depletion"][:, 2:7, 1] < 0.35).mean(axis=1))
    assert_summarises(row(summary, "short_term_yield", "1"), SERIES["yield"][:, :2, 0].mean(axis=1))
    assert_summarises(row(summary, "p_closure", "1"), (900 * SERIES["yield"][:, 2:7, 0] <= 150_000).mean(axis=1))


def test_closures_collapse_and_exact_fits_leave_nothing_infinite(tmp_path):
    series = made_up.arrays(replicates=2, years=5, units=2)
    series["yield"][..., 0], series["yield"][..., 1] = [10, 0, 20, 30, 30], 0
    series["depletion"][:, 2:, 0], series["error"][:], series["converged"][:] = 0, 0, True
    summary = summarise(made_up.folder(tmp_path, series=lambda run: series))
    assert np.isfinite(summary.select("median", "mean", "se").to_numpy()).all()
    assert row(summary, "iav_yield", "1")["mean"] == pytest.approx((1 + 0.5 + 0) / 3)
    assert row(summary, "aav_yield", "1")["mean"] == pytest.approx(40 / 80)
    assert row(summary, "p_closure", "2")["mean"] == 1
    assert row(summary, "fallbacks")["mean"] == 0
    assert row(summary, "mean_depletion")["mean"] == pytest.approx((series["depletion"] @ [1, 2] / 3).mean())
    assert summary.filter(statistic="iav_yield", unit="2").is_empty()
    assert summary.filter(statistic="ar1_re_ssb").is_empty()


def test_a_simulation_test_scores_every_year_of_converged_fits(tmp_path):
    series = made_up.arrays(replicates=5)
    series["converged"][:] = np.array([1, 1, 0, 1, 1], dtype=bool)[:, None, None]
    summary = summarise(made_up.folder(tmp_path, series=lambda run: series, kind="simtest"))
    errors = series["error"][[0, 1, 3, 4], -20:, 0]
    for name, scale in {"re_ssb": 1, "re_recruitment": 1, "re_adults": 1, "error_movement": 0.2}.items():
        assert_summarises(row(summary, name, "1"), scale * errors.mean(axis=1), pooled=scale * errors)
    assert_summarises(row(summary, "re_last_ssb", "1"), errors[:, -1])
    assert row(summary, "convergence")["mean"] == pytest.approx(0.8)


def test_the_summary_is_the_same_to_the_bit_however_the_replicates_were_split(tmp_path):
    series = made_up.arrays(replicates=60, years=100)
    whole = made_up.folder(tmp_path / "whole", series=lambda run: series)
    split = made_up.folder(tmp_path / "split", series=lambda run: series, unfinished=[1])
    tables = made_up.tables(1, series)
    for first, last in ((1, 7), (8, 41), (42, 60)):
        held = {name: rows.filter(pl.col("replicate").is_between(first, last)) for name, rows in tables.items()}
        write_part(split.path, Part(1, first, last), held)
    assert summarise(split.path).equals(summarise(whole))
