import shutil
import subprocess
import sys
from pathlib import Path

import polars as pl
import pytest

import mse

ROOT = Path(__file__).parents[2]
FILES = sorted([*ROOT.glob("examples/*.py"), *ROOT.glob("examples/conf/*/*.yaml")])


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_each_example_is_short_and_stands_in_the_docs_as_it_is(file):
    text = file.read_text(encoding="utf-8")
    assert len(text.splitlines()) < 30
    assert text in (ROOT / "docs/extending.md").read_text(encoding="utf-8")


def test_the_examples_run_by_name_on_two_workers_from_a_users_folder(tmp_path):
    folder = shutil.copytree(ROOT / "examples", tmp_path / "my study")
    eager = "import sys, mse.cli, mse.runner.schedule as s; s.WORKER_START_SECONDS = 0; sys.exit(mse.cli.main())"
    command = [sys.executable, "-c", eager, "run", "-m"]  # so small a job would otherwise start no workers
    settings = ["experiment=good_years", "assessment=catch_curve", "replicates=12", "years=50", "workers=2"]
    done = subprocess.run([*command, *settings, "output=out"], cwd=folder, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr

    results = mse.load(folder / "out")
    assert results.runs["hcr"].to_list() == ["target_mortality", "escapement"]
    after_a_closure = (pl.col("hcr") == "escapement") & pl.col("cause").str.contains("No area has a catch")
    assert results.table("events").filter(~after_a_closure).is_empty()
    fits = results.table("assessments").filter(hcr="target_mortality")
    assert fits.select(pl.corr(pl.col("ssb_estimate").log(), pl.col("ssb_true").log())).item() > 0.3  # it is crude
    areas = results.table("areas").filter(pl.col("year") > 25, hcr="escapement", area="1")
    stored = results.summary().filter(statistic="good_years", hcr="escapement", unit="1")["mean"].item()
    assert 0 < stored < 1
    assert stored == pytest.approx((areas["yield"] >= 150).mean())
