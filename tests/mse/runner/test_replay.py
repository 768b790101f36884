import json

import pytest

import mse
from mse.cli import main
from tests.plugins import LastDataYear
from tests.runs import small_run


def test_a_replayed_year_fits_to_the_loops_estimate(tmp_path, capsys):
    settings = ["assessment=origin", "assessment.recruitment_penalty=lognormal", "sensitivity=none,mixing_uncertain"]
    results = small_run(tmp_path / "run", *settings, years=25, multirun=True)
    assert main(["replay", str(results.path), "--run", "2", "--replicate", "3", "--year", "24"]) == 0
    assert main(["fit", capsys.readouterr().out.strip(), f"output={tmp_path / 'fit'}", "--json"]) == 0
    fit = json.loads(capsys.readouterr().out)
    in_loop = results.table("assessments").filter(run=2, replicate=3, year=24)["ssb_estimate"].to_list()
    assert fit["years"] == list(range(5, 25))
    assert [series[-1] for series in fit["ssb"].values()] == pytest.approx(in_loop, rel=1e-3)


def test_replay_refuses_what_the_run_never_did(tmp_path):
    small_run(tmp_path, "management.interval=2", replicates=1)
    with pytest.raises(mse.InputError, match="20 to 30 in steps of 2"):
        mse.replay(tmp_path, 1, 23)
    with pytest.raises(mse.InputError, match="no replicate 2"):
        mse.replay(tmp_path, 2, 22)


def test_replay_follows_the_listed_assessment_years(tmp_path):
    small_run(tmp_path, "management.assessment_years=[23,27]", replicates=1)
    with pytest.raises(mse.InputError, match="Choose from 20, 23, 27"):
        mse.replay(tmp_path, 1, 24)
    assert mse.replay(tmp_path).name.endswith("year27")


def test_only_trust_runs_code_that_a_folder_names(tmp_path):
    small_run(tmp_path, hcr=LastDataYear(), replicates=1)
    with pytest.raises(mse.InputError, match=r"tests\.plugins\.LastDataYear.*--trust"):
        mse.replay(tmp_path)
    assert (mse.replay(tmp_path, trust=True) / "catch.csv").is_file()
