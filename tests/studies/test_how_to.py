"""Each how-to's own commands, at a small size, on simulated files that stand in for the real stocks'."""

import re
from pathlib import Path

import polars as pl
import pytest

import mse
from mse.cli import main
from tests.assessments.asap.made_up import asap3_text
from tests.runs import ROOT
from tests.test_docs import blocks, commands

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

SMALL = {
    r"\breplicates=\d+": "replicates=2 workers=1",
    r" years=\d+": " years=5",
    r"mse fit (\S+)": r"mse fit \1 draws=2",
}


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def follow(name, changes):
    """Save the page's experiment under the name in its text, and run its commands with these patterns replaced."""
    page = ROOT / "docs" / "how-to" / name
    for _, text in blocks(page, "yaml"):
        file = Path(re.search(r"`(conf/\S+\.yaml)`", page.read_text(encoding="utf-8"))[1])
        file.parent.mkdir(parents=True)
        file.write_text(text, encoding="utf-8")
    script = "".join(text for _, text in blocks(page, "console"))
    for pattern, replacement in (SMALL | changes).items():
        script, count = re.subn(pattern, replacement, script)
        assert count, pattern
    for words in commands(script):
        assert main(words[1:]) == 0, words


def simulate_sam_files(folder, recruits, *more):
    stock = ["operating_model=life_history", "operating_model.last_age=6", f"operating_model.recruitment.r0={recruits}"]
    sampling = ["assessment=sam", "operating_model.sampling.sample_size=1000"]
    assert main(["template", folder, "--own-files", *stock, *sampling, *more]) == 0


def means(folder, statistic, unit="all"):
    return mse.load(folder).summary(statistics=statistic).filter(unit=unit)


def test_a_groundfish_stock_is_ranked_over_rising_mortality_and_unreported_catch(capsys):
    Path("cod.dat").write_text(asap3_text(), encoding="utf-8")
    scale = {"2007,2016": "2004,2013", "ssb_limit=3000": "ssb_limit=300", r"\[600\]": "[200]"}
    follow("groundfish.md", scale | {"retrospective=7": "retrospective=1", "end=10": "end=3"})
    printed = capsys.readouterr()
    assert "natural mortality factor 2, reported share factor 0.67" in printed.out
    assert re.search(r"^ssb( +[\d,.]+){6}$", printed.out, re.MULTILINE)  # five years and a CV, and no "unit 1"
    assert "operating_model.change" not in printed.out
    assert printed.err.count("Yield includes the unreported catch") == 2  # the run, and the ranking
    over_tac = (means("cod_mse", "mean_yield")["mean"] / means("cod_mse", "mean_tac")["mean"]).to_numpy()
    assert (over_tac[1::2] > 1.2 * over_tac[::2]).all()  # a third unreported adds half to the managed fleet's catch


def test_an_ices_stock_is_tuned_to_its_risk_and_checked_with_sam(capsys):
    simulate_sam_files("cod", 2e8)
    follow("ices-stock.md", {"1998,2015": "2005,2020", "--max-runs 18": "--max-runs 9"})
    answer = re.search(r"hcr.f=(\S+) hcr.trigger=(\S+) gives ices_risk_3 (\S+) and", capsys.readouterr().out)
    f, trigger, risk = map(float, answer.groups())
    assert (0.2 <= f <= 0.6, 110_000 <= trigger <= 250_000, risk <= 0.05) == (True, True, True)
    assert means("cod_check", "convergence")["mean"].to_list() == [1, 1]
    low_trigger, high_trigger = means("cod_check", "mean_ssb")["mean"]
    assert high_trigger > low_trigger


def test_two_stocks_mix_under_their_own_assessments_and_under_origin():
    simulate_sam_files("north_sea_files", 2e8)
    simulate_sam_files("baltic_files", 2e7, "seed=2")
    follow("mixed-stocks.md", {})
    results = mse.load("herring")
    away = results.table("catch_origin").filter(population="baltic", area="north_sea")
    caught = away.group_by("operating_model.mixing.by_age").agg(pl.max("yield"))
    apart, mixed = caught.sort("yield").rows(named=True)
    assert apart["yield"] == 0 < mixed["yield"]
    assert results.runs.height == 6
    assert results.table("assessments")["converged"].mean() > 0.9
