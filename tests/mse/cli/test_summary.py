import io
import re

import polars as pl
import pytest

from mse.cli import main
from mse.statistics import StatisticSettings, summarise
from tests import made_up


@pytest.fixture(scope="module")
def sweep(tmp_path_factory):
    return made_up.folder(tmp_path_factory.mktemp("sweep"), {"hcr": ["=1+1", "[bold]b", "c"]}, unfinished=[3])


def test_the_csv_is_the_summary_and_text_stays_text(sweep, capsys):
    assert main(["summary", str(sweep.path), "--csv", "statistics.period=[5,9]"]) == 0
    printed = capsys.readouterr()
    frame = pl.read_csv(io.StringIO(printed.out), schema_overrides={"unit": pl.String})
    assert frame["procedure"].equals(frame["hcr"])
    assert frame.drop("hcr", "procedure").equals(
        summarise(sweep, StatisticSettings(period=(5, 9))).drop("hcr", "procedure")
    )
    assert set(frame["hcr"]) == {"'=1+1", "[bold]b"}
    assert "partial" in printed.err


def line_with(words, printed):
    return next(line for line in printed.splitlines() if words in line)


def test_a_few_runs_are_columns_that_fit_the_terminal(sweep, capsys, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    main(["summary", str(sweep.path)])
    printed = capsys.readouterr().out
    first, second = (made_up.arrays(run)["yield"][:, -25:].sum(axis=2).mean() for run in (1, 2))
    assert line_with("Harvest rule", printed).split()[2:] == ["=1+1", "[bold]b"]
    assert line_with("Yearly yield (t)", printed).split()[3:] == [f"{first:.0f}", "*", f"{second:.0f}"]
    assert max(map(len, printed.splitlines())) <= 80
    assert "Replicates finished: 12 of 18" in printed
    assert f"Failed fits: {sum((~made_up.arrays(run)['converged']).sum() for run in (1, 2))} of 480" in printed


def test_many_runs_are_rows_and_equal_runs_have_no_mark(tmp_path, capsys):
    made_up.folder(tmp_path, {"hcr": [f"rule_{letter}" for letter in "abcdefghi"]}, lambda run: made_up.arrays())
    main(["summary", str(tmp_path)])
    printed = capsys.readouterr().out
    landed = made_up.arrays()["yield"][:, -25:].sum(axis=2).mean()
    assert line_with("rule_i", printed).split()[:3] == ["9", "rule_i", f"{landed:.0f}"]
    assert "*" not in printed


def test_a_narrow_terminal_gets_a_table_for_each_case(tmp_path, capsys, monkeypatch):
    made_up.folder(tmp_path, {"scenario": ["calm", "rough"], "hcr": [f"long_rule_{letter}" for letter in "abcd"]})
    monkeypatch.setenv("COLUMNS", "80")
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    main(["summary", str(tmp_path)])
    lines = re.sub(r"\x1b\[\d+m", "", capsys.readouterr().out).splitlines()
    assert max(map(len, lines)) <= 80
    assert [line.split()[1:] for line in lines if line.startswith("Run")] == [
        list(runs) for runs in ("123", "4", "567", "8")
    ]
    assert lines.count("scenario=rough") == 2


@pytest.mark.parametrize(("years", "warned"), [(21, True), (20, False)])
def test_a_period_that_reaches_into_the_warm_up_is_pointed_out(sweep, capsys, years, warned):
    main(["summary", str(sweep.path), f"statistics.last_years={years}"])
    assert ("warm-up (1 to 20)" in capsys.readouterr().out) == warned


def test_a_simulation_test_shows_its_worst_population_and_no_error_twice(tmp_path, capsys):
    series = made_up.arrays()
    series["error"][:], series["converged"][:] = [4.0, 0.0, -0.1], True
    made_up.folder(tmp_path, {"case": ["a", "b"]}, lambda run: series, kind="simtest")
    main(["summary", str(tmp_path)])
    printed = capsys.readouterr().out
    assert line_with("+400.0%", printed).count("+400.0%") == 2
    assert "re_adults" not in printed  # the made-up adults are the SSB


def test_a_comparison_says_when_replicates_are_too_few(sweep, capsys):
    main(["summary", str(sweep.path), "--baseline", "hcr==1+1"])
    assert "too few to tell the two runs apart" in capsys.readouterr().out


def test_a_statistic_by_unit_can_be_named_in_a_sweep(sweep, capsys):
    main(["summary", str(sweep.path), "--statistic", "p_kobe_red"])
    expected = summarise(sweep, statistics="p_kobe_red")["mean"]
    printed = capsys.readouterr().out
    assert all(f"{mean:.1%}" in printed for mean in expected)


@pytest.mark.parametrize("word", ["years=5", "statistics.perod=[1,2]", "statistics.period=[1,99]", "--baseline=7"])
def test_bad_input_exits_2(sweep, capsys, word):
    assert main(["summary", str(sweep.path), word]) == 2
    assert capsys.readouterr().out == ""
