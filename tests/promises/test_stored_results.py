"""A folder of each format version, as its release wrote it. Never write these again: add one for a new version."""

import shutil
from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import mse
from mse.cli import main
from mse.fitting import Fit
from mse.statistics import StatisticSettings
from tests.runs import small_run

FORMAT_1 = Path(__file__).with_name("format_1")
FORMAT_1_FIT = Path(__file__).with_name("format_1_fit")
FORMAT_2 = Path(__file__).with_name("format_2")
FORMAT_2_FIT = Path(__file__).with_name("format_2_fit")  # by SAM, with its process error
FORMAT_2_IMPORT = Path(__file__).with_name("format_2_import")
COLUMNS = {
    "populations": "population ssb depletion recruitment abundance ssb_over_ssbmsy f_over_fmsy dynamic_depletion",
    "areas": "area tac catch yield f capped advised limited",
    "catch_origin": "area population catch yield",
    "assessments": "population converged retried seconds ssb_estimate ssb_true recruitment_estimate recruitment_true",
    "estimates": "quantity unit estimate se true converged",
    "events": "kind cause action",
    "replicates": "name value",
}


@pytest.mark.parametrize("table", COLUMNS)
def test_format_1_opens_whole(table):
    results = mse.load(FORMAT_1)
    stored = pl.read_parquet(FORMAT_1 / table / "*.parquet")
    assert results.notes == []
    assert stored.columns == ["run", "replicate", "year", *COLUMNS[table].split()]
    assert results.table(table).select(stored.columns).equals(stored)


def test_format_1_keeps_its_keys_and_config():
    results = mse.load(FORMAT_1)
    assert results.runs.select("hcr.target", "finished").rows() == [(0.5, 2), (0.6, 2)]
    assert results.config(2)["hcr"]["target"] == 0.6
    assert results.facts() == {"warm_up_years": 20, "first_year": 1, "ssb_unit": "eggs", "tac_unit": "numbers"}


def test_format_1_can_be_summarised_reported_and_replayed(tmp_path):
    folder = shutil.copytree(FORMAT_1, tmp_path / "old")
    yields = pl.read_parquet(folder / "areas" / "*.parquet").filter(pl.col("year") > 20, run=1, area="1")["yield"]
    summary = mse.summarise(folder, StatisticSettings(period=(21, 24))).filter(run=1, statistic="mean_yield", unit="1")
    assert summary["mean"].item() == pytest.approx(yields.mean())
    assert main(["report", str(folder)]) == 0
    replay = ["--run", "2", "--replicate", "1", "--year", "21", "--output", str(tmp_path / "data")]
    assert main(["replay", str(folder), *replay]) == 0
    assert (tmp_path / "data" / "catch.csv").is_file()


def test_format_2_opens_whole_with_its_history_and_warnings(tmp_path):
    results = mse.load(FORMAT_2)
    tables = {file.parent.name for file in FORMAT_2.glob("*/*.parquet")}
    assert results.notes == []
    assert tables == {*COLUMNS, "history", "area_history"}
    for table in tables:
        stored = pl.read_parquet(FORMAT_2 / table / "*.parquet")
        assert results.table(table).select(stored.columns).equals(stored)
    assert "hockey stick" in results.warnings_of(2)[0]
    assert main(["report", str(shutil.copytree(FORMAT_2, tmp_path / "old"))]) == 0


@pytest.mark.parametrize("folder", [FORMAT_1_FIT, FORMAT_2_FIT, FORMAT_2_IMPORT], ids=lambda folder: folder.name)
def test_a_fit_opens_whole(folder):
    fit, stored = mse.load(folder), sorted((folder / "tables").iterdir())
    assert {file.stem for file in stored} <= set(Fit.table_names) <= set(fit.table_names)
    for file in stored:
        table = pl.read_parquet(file)
        assert_frame_equal(fit.table(file.stem).select(table.columns), table)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_an_mse_runs_from_a_fit_of_format_1(tmp_path):
    keys = "operating_model=fitted", f"operating_model.path={FORMAT_1_FIT}", "assessment=origin", "hcr.target=0.5"
    results = small_run(tmp_path, *keys, "assessment.recruitment_penalty=lognormal", "replicates=2", "years=4")
    assert results.table("assessments")["converged"].all()
    first = results.table("populations").filter(year=1, replicate=1)["ssb"].to_numpy()
    assert first == pytest.approx(mse.load(FORMAT_1_FIT).estimate.ssb[-1], rel=0.75)


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize("folder", [FORMAT_2_FIT, FORMAT_2_IMPORT], ids=lambda folder: folder.name)
def test_an_mse_runs_from_a_fit_of_format_2(tmp_path, folder):
    fit = mse.load(folder)
    assert fit.imported_from or fit.advice["tac"]
    assert (fit.estimate.outlook if fit.imported_from else fit.estimate.sampling.process_error) is not None
    results = small_run(tmp_path, "operating_model=fitted", f"operating_model.path={folder}", "hcr=spr", "years=2")
    first = results.table("populations").filter(year=1, replicate=1)["ssb"].to_numpy()
    assert first == pytest.approx(fit.estimate.ssb[-1], rel=0.5)
