"""Periods, limits, the history and warnings."""

import numpy as np
import polars as pl
import pytest

import mse
from mse.cli import main
from mse.loop.assessor import Score
from mse.loop.scoring import mohns_rho
from mse.report import figures, write_report
from mse.statistics import StatisticSettings
from mse.statistics.health import health, health_lines
from mse.storage.parts import Part, write_part
from tests import made_up
from tests.runs import small_run


def test_every_period_starts_at_the_first_tac(tmp_path):
    results = small_run(tmp_path, "hcr=no_fishing", "management.lag=2", years=27)
    names = ["mean_yield", "short_term_yield", "long_term_yield"]
    assert results.table("areas").filter(year=22)["yield"].min() > 0
    assert results.summary(statistics=names)["mean"].max() == 0
    assert results.summary(settings=StatisticSettings(period=(22, 27)), statistics="mean_yield")["mean"].min() > 0
    assert results.table("history").columns == results.table("populations").columns
    assert results.table("history").is_empty()


def test_objectives_are_checked_first_and_a_change_of_them_simulates_nothing(tmp_path):
    with pytest.raises(mse.InputError, match=r"objectives\.require: p_low_ssb has no unit '9'"):
        small_run(tmp_path / "out", objectives={"require": ["p_low_ssb<=0.1 for 9"]})
    assert not (tmp_path / "out").exists()
    small_run(tmp_path, "objectives.best=mean_ssb")
    written = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.parquet")}
    assert list(mse.rank(small_run(tmp_path, "objectives.best=mean_yield")).procedures[0]["values"]) == ["mean_yield"]
    assert written == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.parquet")}


@pytest.mark.parametrize("limit", [5e9, (1e9, 8e9, 2e10)])
def test_blim_replaces_the_share_of_unfished(tmp_path, limit):
    results = made_up.folder(tmp_path, config={"statistics": {"ssb_limit": limit}})
    ssb, limits = made_up.arrays()["depletion"][:, -25:] * made_up.UNFISHED * [1, 2, 3], np.broadcast_to(limit, 3)
    low = np.dstack([ssb < limits, ssb.sum(axis=2) < limits.sum()])
    found = results.summary(statistics=["p_low_ssb", "ices_risk_2", "ices_risk_3"])["mean"]
    expected = [low.mean(axis=(0, 1)), low.any(axis=1).mean(axis=0), low.mean(axis=0).max(axis=0)]
    assert found.to_list() == pytest.approx(np.concatenate(expected))
    (line,) = (trace for trace in figures.trajectory(results, "ssb", "2").data if trace.name == "Limit")
    assert (line.text[0], line.y[0] * 1e9) == ("Blim", pytest.approx(limits[1]))
    assert figures.trajectory(results, "risk", "2").data[0].y[-25:] == pytest.approx(100 * low[..., 1].mean(0), abs=0.5)
    with pytest.raises(mse.InputError, match="one for each population"):
        results.summary(settings=StatisticSettings(ssb_limit=(1, 2)))


def test_a_verdict_is_withheld_where_the_medians_disagree_with_the_means(tmp_path):
    def series(run):
        made = made_up.arrays(units=1)
        made["converged"][:], made["error"][:] = True, 0.2 if run == 1 else 0.1
        made["error"][:, -1] = 0.2 if run == 1 else 50 + np.arange(6)[:, None]
        return made

    found = mse.compare(made_up.folder(tmp_path, {"hcr": ["a", "b"]}, series), statistics=["re_ssb", "mare_ssb"])
    assert found["low"].min() > 0
    assert set(found["verdict"]) == {"mixed"}


def test_mohns_rho_is_that_of_the_earlier_converged_fits():
    def score(year, ssb, converged=True):
        ssb = np.array(ssb, dtype=float)
        return Score(year, converged, False, 0.0, ssb[-1], ssb[-1], ssb)

    fits = [
        score(1, [[12, 10]]),
        score(2, [[10, 10], [30, 10]]),
        score(3, [[1, 1]] * 3, converged=False),
        score(4, [[8, 10], [20, 5], [7, 7], [7, 7]]),
        score(9, [[1, 1]] * 3),  # its window holds none of the others' last years
    ]
    nothing = [np.nan] * 3
    expected = [nothing, [0.2, 0, 0.1], nothing, [0.5, 0.5, (22 / 18 + 40 / 25) / 2 - 1], nothing]
    np.testing.assert_allclose(mohns_rho(fits, 2), expected)


def test_a_perfect_assessment_has_no_retrospective_pattern_and_no_fishing_no_dynamic_depletion(tmp_path):
    results = small_run(tmp_path, "hcr=no_fishing", "warm_up=no_fishing")
    assert results.summary(statistics="mohns_rho_ssb")["mean"].to_list() == [0] * 5
    assert results.summary(statistics="mean_dynamic_depletion")["mean"].to_list() == pytest.approx([1] * 5, abs=0.05)


@pytest.fixture(scope="module")
def with_history(tmp_path_factory):
    """A future with six times the highest SSB of its history, which ended in 2020."""
    future, past = made_up.arrays(units=1), made_up.arrays(years=8, units=1)
    future["depletion"][:], past["depletion"][:] = 0.6, 0.1
    facts = {"first_year": 2021, "f_reference": "F40%", "ssb_reference": "SSB40%"}
    return made_up.folder(
        tmp_path_factory.mktemp("past"),
        series=lambda run: future,
        history=past,
        facts=facts,
        warnings=["The fit is odd."],
    )


def test_the_history_is_exported_with_its_calendar_years_and_joined_to_the_future(with_history, capsys):
    assert main(["export", str(with_history.path), "history"]) == 0
    history = pl.read_csv(capsys.readouterr().out.encode())
    assert history.columns == with_history.table("populations").columns
    assert history.select("year", "calendar_year").unique().sort("year").rows() == [(y, 2020 + y) for y in range(-7, 1)]
    traces = figures.trajectory(with_history).data
    past, future = [trace for trace in traces if trace.name == "History"][-1], traces[-1]
    assert (past.x0, len(past.y), past.y[-1]) == (2013, 8, 10)
    assert (future.x0, future.y[:2]) == (2020, (10, 60))


@pytest.mark.parametrize("words", ["The fit is odd.", "Median SSB reaches 6.0 times the highest"])
def test_warnings_and_the_names_of_reference_points_go_where_the_numbers_go(with_history, capsys, words):
    assert main(["summary", str(with_history.path), "--statistic=p_kobe_red", "--statistic=mean_f_over_fmsy"]) == 0
    printed, page = capsys.readouterr(), write_report(with_history).read_text(encoding="utf-8")
    assert words in printed.err
    assert words in page
    assert any(words in warning for warning in mse.rank(with_history, best="mean_yield").warnings)
    assert printed.out.count("F40%") == 2
    assert "MSY" not in printed.out + page.partition("<script")[0]
    assert figures.kobe(with_history).layout.yaxis.title.text == "F / F40%"


def test_an_assessment_that_is_far_from_a_real_stock_is_warned_of(tmp_path):
    """Run 1 is right, run 2 goes wrong in the future, and run 3 is wrong from the start."""

    def series(run):
        made = made_up.arrays(run, units=2)
        made["error"][:, :, 1] = [0.1, 2.0, -0.9][run - 1]
        made["error"][:, :2, 1] = [0.1, 0.0, -0.75][run - 1]
        return made

    past, names = made_up.arrays(years=8, units=2), ["north", "south"]
    made_up.folder(tmp_path, {"assessment": ["a", "b", "c"]}, series, names, history=past)
    for run in (1, 2, 3):
        tables = made_up.tables(run, series(run), names) | made_up.history_tables(run, past, names)
        tables["assessments"] = tables["assessments"].with_columns(pl.col("year") - 1)
        write_part(tmp_path, Part(run, 1, 6), tables)
    later, at_start = (text for text in mse.rank(tmp_path, best="mean_yield").warnings if "that bias" in text)
    assert later.startswith("Run 2: Over the simulated years") and "+200% in the SSB of south" in later
    assert at_start.startswith("Run 3: Fitted to the history alone") and "-75% in the SSB of south" in at_start


def test_a_missing_reference_point_is_overfishing_only_where_the_population_cannot_replace_itself(tmp_path):
    made_up.folder(tmp_path)
    tables, nothing = made_up.tables(1, made_up.arrays()), pl.lit(None, pl.Float64)
    tables["populations"] = tables["populations"].with_columns(ssb_over_ssbmsy=nothing, f_over_fmsy=nothing)
    flag = {"replicate": [2], "year": [40], "name": ["populations_without_ssb0"]}
    write_part(tmp_path, Part(1, 1, 6), tables | {"replicates": made_up.long(1, flag, {"value": 3.0})})
    found = mse.summarise(tmp_path, statistics=["p_kobe_red", "p_kobe_green"]).filter(unit="1")
    assert found.select("mean", "n").rows() == [(1, 1), (0, 1)]
    last = " ".join(health_lines(health(mse.load(tmp_path)))[-1].split())
    assert "cannot replace itself" in last and ": 1 of " in last
