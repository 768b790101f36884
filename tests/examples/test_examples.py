import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import mse
from docs.tools.pages import expanded
from tests.assessments.overlap.made_up import Stock

ROOT = Path(__file__).parents[2]
FILES = sorted([*ROOT.glob("examples/*.py"), *ROOT.glob("examples/conf/*/*.yaml")])


@pytest.mark.parametrize("file", FILES, ids=lambda file: file.name)
def test_each_example_is_short_and_stands_in_the_docs_as_it_is(file):
    text = file.read_text(encoding="utf-8")
    assert len(text.splitlines()) < (60 if file.name == "catch_at_age.py" else 30)  # a whole likelihood model
    assert text in expanded((ROOT / "docs/extending.md").read_text(encoding="utf-8"))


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
    areas = results.table("areas").filter(pl.col("year") > 25, hcr="escapement", area="1")
    stored = results.summary().filter(statistic="good_years", hcr="escapement", unit="1")["mean"].item()
    assert 0 < stored < 1
    assert stored == pytest.approx((areas["yield"] >= 150).mean())


def example(file, name):
    return runpy.run_path(str(ROOT / "examples" / file))[name]


def test_the_catch_curve_gives_the_z_of_a_steady_stock():
    """With numbers in proportion to exp(-Z age), the share of the fish older than the first age is exp(-Z)."""
    data, total = Stock(populations=1, areas=1, fleet_area=(0,), first_age=9).simulate()[0], 0.7
    counts = 1e8 * np.exp(-total * np.arange(7)) / [*[1] * 6, 1 - np.exp(-total)]
    steady = replace(data.fishery, effort=np.ones((14, 1)), composition=np.tile(counts, (14, 1, 1)))
    estimate = example("catch_curve.py", "CatchCurve")().fit(replace(data, fishery=steady))
    np.testing.assert_allclose(estimate.total_mortality[:, 0, -1], total, rtol=1e-3)


def test_the_catch_at_age_model_follows_the_truth_within_its_standard_errors():
    assessment, errors, scores = example("catch_at_age.py", "CatchAtAge")(catch_sd=0.1), [], []
    for seed in range(5):
        stock = Stock(populations=1, areas=1, fleet_area=(0,), years=12, sd=0.05, logistic=True, seed=seed)
        data, truth = stock.simulate()
        estimate = assessment.fit(data)
        assert estimate.convergence.converged
        errors.append(estimate.ssb / truth.ssb - 1)
        scores.append((estimate.ssb - truth.ssb) / estimate.details().series["ssb"].se)
    assert np.abs(errors).mean() < 0.1
    assert np.mean(np.abs(scores) < 1.96) > 0.85
