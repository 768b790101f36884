import io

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
    assert frame.drop("hcr").equals(summarise(sweep, StatisticSettings(period=(5, 9))).drop("hcr"))
    assert set(frame["hcr"]) == {"'=1+1", "[bold]b"}
    assert "partial" in printed.err


def test_the_table_has_each_run_and_its_health(sweep, capsys):
    main(["summary", str(sweep.path)])
    printed = capsys.readouterr().out
    landed = made_up.arrays(2)["yield"][:, -25:].sum(axis=2).mean()
    assert f" {landed:.0f} " in next(line for line in printed.splitlines() if "[bold]b" in line)
    assert "Replicates finished: 12 of 18" in printed
    assert f"Failed fits: {sum((~made_up.arrays(run)['converged']).sum() for run in (1, 2))} of 480" in printed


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
