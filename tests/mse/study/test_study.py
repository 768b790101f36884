"""A study gives what the commands beneath it give, under the user's names, and repeats no step."""

import csv
import io
import json
import shutil

import pytest
from polars.testing import assert_frame_equal

import mse
from mse.cli import main
from mse.core.findings import Findings
from mse.runner.plan import Request, make_plan
from mse.statistics.paired import baselines_of
from mse.study.steps import Steps
from mse.study.tuning import SEED_OFFSET
from mse.tuning.goal import Goal, Tuning
from mse.tuning.procedures import candidates_of
from tests.runs import ROOT, assert_same_numbers

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
CASES = ROOT / "tests/cases"
SMALL = {"assessment": "perfect", "replicates": 2, "years": 26, "workers": 1}
STUDY = """\
stock: whitefish
settings:
  assessment: perfect
  replicates: 2
  years: 26
  workers: 1
procedures:
  Low:
    hcr: constant_f
    hcr.f: 0.2
  High: {hcr: constant_f, hcr.f: 0.5}
cases:
  Base: {weight: 3}
  Rising M: {sensitivity: rising_mortality}
objectives:
  require:
    - p_low_ssb<=0.9
    - aav_yield<=0.9
  best: mean_yield
"""


@pytest.fixture
def file(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "in").mkdir()
    (tmp_path / "in/study.yaml").write_text(STUDY)
    return tmp_path / "in/study.yaml"


def edit(file, old, new):
    assert old in file.read_text()
    file.write_text(file.read_text().replace(old, new), encoding="utf-8")


def forbid(monkeypatch, name):
    monkeypatch.setattr(name, lambda *args, **keys: pytest.fail(f"{name} was called"))


def planned(*words):
    return Steps(Request("run", list(map(str, words))), Findings(), progress=False).plan()


def test_a_run_of_a_study_is_that_of_its_overrides_and_the_ranking_weighs_its_cases(file):
    results = mse.run(file, progress=False)
    assert results.path.parent == file.parent / "outputs/study"
    keys = {"hcr": "constant_f", "hcr.f": 0.5, "sensitivity": "rising_mortality"}
    assert_same_numbers(results, mse.run(SMALL, keys, progress=False), run=4)
    yields = results.summary().filter(statistic="mean_yield", unit="all", procedure="High")
    assert yields.select("case", "hcr.f").rows() == [("Base", 0.5), ("Rising M", 0.5)]
    [high] = [each for each in mse.rank(results).procedures if each["name"] == "High"]
    assert high["values"]["mean_yield"] == pytest.approx(0.75 * yields["mean"][0] + 0.25 * yields["mean"][1])


def test_runs_without_names_go_by_their_keys(file):
    results = mse.run(SMALL, "hcr.target=0.4,0.5", multirun=True, progress=False)
    for table in (results.table("areas"), next(results.batches("areas")), results.summary()):
        assert (table.columns[-1], table["procedure"][0]) == ("procedure", "target 0.4")


def test_a_changed_study_runs_only_what_is_new_and_keeps_what_was_there(file, monkeypatch):
    before = mse.run(file, output="out", progress=False).table("areas")
    with monkeypatch.context() as patch:
        forbid(patch, "mse.runner.execute.work_locally")
        edit(file, "Low:", "Gentle:")
        assert mse.run(file, output="out", progress=False).runs["procedure"].to_list()[0] == "Gentle"
        picked = mse.run(file, output="out", procedures=["High"], progress=False).table("areas")
    assert_frame_equal(picked.drop("run"), before.filter(procedure="High").drop("run"))
    assert picked["run"].unique().sort().to_list() == [1, 2]
    assert mse.load("out/study_steps/earlier/1").runs["finished"].to_list() == [2] * 4
    edit(file, "hcr.f: 0.5", "hcr.f: 0.6")
    after = mse.run(file, output="out", progress=False).table("areas")
    assert (after.filter(run=1)["yield"] == before.filter(run=1)["yield"]).all()
    assert (after.filter(run=3)["yield"] != before.filter(run=3)["yield"]).any()


def test_names_stay_text(file, capsys):
    procedures = ['=cmd, "a" <b>/é', "40-10"]
    cases = {"Low R and M=0.3": {"weight": 3}, "#1": {"weight": 0}, "#2": {"weight": 1.5}, "none": {"weight": 1.5}}
    study = {"settings": SMALL, "procedures": dict.fromkeys(procedures), "cases": cases}
    results = mse.run(study, objectives={"best": "mean_yield"}, progress=False, report=True)
    assert [case["weight"] for case in mse.rank(results).to_dict()["cases"]] == [0.5, 0, 0.25, 0.25]
    page = (results.path / "report.html").read_text(encoding="utf-8")
    assert "<b>/é" not in page
    assert "&lt;b&gt;/é" in page
    assert main(["summary", str(results.path), "--csv", "--statistic", "mean_yield"]) == 0
    rows = csv.DictReader(io.StringIO(capsys.readouterr().out))
    assert {row["procedure"] for row in rows} == {"'" + procedures[0], "40-10"}
    assert main(["rank", str(results.path), "--json"]) == 0
    ranking = json.loads(capsys.readouterr().out)
    assert [each["name"] for each in ranking["procedures"]] == procedures
    assert "“40-10”" in " ".join(ranking["answer"])
    assert mse.run(study, procedures=procedures[:1], progress=False).runs["procedure"].n_unique() == 1


def test_names_that_yaml_would_take_for_values_are_as_written(file):
    edit(file, "Low:", "No:")
    edit(file, "High:", "0.10:")
    assert [run.keys["procedure"] for run in planned(file, "cases=[Base]").runs] == ["No", "0.10"]


def test_the_command_is_above_a_procedure_and_that_above_the_settings(file):
    edit(file, "  years: 26", "  years: 26\n  hcr: target_mortality\n  hcr.target: 0.4")
    edit(file, "High: {hcr: constant_f, hcr.f: 0.5}", "High: {assessment: shortcut}")
    low, high = planned(file, "cases=Base", "years=28").runs
    assert (low.config["hcr"]["f"], high.config["hcr"]["target"], high.config["years"]) == (0.2, 0.4, 28)
    assert (low.keys["assessment"], high.keys["assessment"]) == ("perfect", "shortcut")
    [low] = planned(file, "cases=Base", "procedures=[Low]", "hcr.f=0.3").runs
    assert low.config["hcr"]["f"] == 0.3
    assert [finding.key for finding in low.unused] == ["hcr.f"]


def test_the_demo_has_names_and_takes_other_choices():
    plan = make_plan(Request("run", ["experiment=demo", "assessment=shortcut", "replicates=4"]))
    assert len({run.keys["procedure"] for run in plan.runs}) > 1
    assert {(run.cell.composed.choices["assessment"], run.config["replicates"]) for run in plan.runs} == {
        ("shortcut", 4)
    }


def test_a_baseline_may_be_a_key_that_the_named_procedures_set(tmp_path):
    procedures = {
        "Known": {"assessment": "perfect", "hcr": "constant_f", "tuned": {"hcr.f": 0.3}},
        "Noisy": {"assessment": "shortcut", "hcr": "constant_f", "tuned": {"hcr.f": 0.25}},
        "Known, as now": {"assessment": "perfect", "hcr": "target_mortality"},
        "Noisy, as now": {"assessment": "shortcut", "hcr": "target_mortality"},
    }
    results = mse.run({"settings": SMALL, "procedures": procedures}, output=tmp_path / "run", report=False)
    assert baselines_of(results, "assessment=perfect") == {2: 1, 4: 3}
    assert baselines_of(results, "procedure=Known") == {2: 1, 3: 1, 4: 1}
    assert main(["summary", str(results.path), "--baseline", "assessment=perfect"]) == 0


def test_a_procedure_is_tuned_once_as_by_mse_tune_and_is_run_on_the_studys_seed(file, monkeypatch):
    require = "mean_depletion>=0.5 for all"
    tuned = {"hcr": "constant_f", "tune": {"hcr.f": [0.05, 1.5]}}
    study = {"settings": SMALL, "procedures": {"As now": {}, "F": tuned}, "objectives": {"require": [require]}}
    results = mse.run(study, progress=False)
    keys = SMALL | {"hcr": "constant_f", "seed": 1 + SEED_OFFSET}
    value = mse.tune("hcr.f", keys, between=(0.05, 1.5), require=require, progress=False).value
    assert 0.05 < value < 1.5
    assert (results.config(2)["hcr"]["f"], results.config(2)["seed"], results.config(1)["seed"]) == (value, 1, 1)
    forbid(monkeypatch, "mse.study.tuning.Tuner")
    forbid(monkeypatch, "mse.runner.execute.work_locally")
    renamed = mse.run(study | {"procedures": {"G": tuned}}, progress=False)
    assert f"G (tuned: f {value:.4g})" in mse.rank(renamed).answer[0]
    assert mse.rank(renamed).procedures[0]["name"] == "G"


def test_a_doubt_about_a_tuning_stays_with_the_results(file):
    tuned = {"hcr": "constant_f", "tune": {"hcr.f": [0.01, 0.05]}}
    study = {
        "settings": SMALL,
        "procedures": {"F": tuned},
        "objectives": {"require": "p_low_ssb<=0.9", "best": "mean_yield"},
    }
    [doubt] = [one for one in mse.run(study, progress=False).findings_of(1) if one.code == "tuning_range"]
    assert doubt.startswith("In tuning “F”")


def test_a_stock_is_made_again_only_when_its_files_or_keys_change(file, monkeypatch):
    data = file.with_name("cod.csv")
    shutil.copy(CASES / "flr_fbar_lost/stock.csv", data)
    edit(file, "whitefish", "cod.csv")

    def fit_path(*words):
        return planned(file, "procedures=Low", "cases=Base", *words).runs[0].config["operating_model"]["path"]

    first = fit_path()
    assert mse.load(first).config["imported_from"] == "tables"
    assert mse.load(first).path.is_relative_to(file.parent / "outputs/study")
    with monkeypatch.context() as patch:
        forbid(patch, "mse.study.stock.Source.make")
        data.touch()
        assert fit_path("years=12") == fit_path("stock=in/cod.csv") == fit_path(f"stock={first}") == first
    data.write_text(data.read_text() + "\n")
    assert (second := fit_path()) != first
    edit(file, "cod.csv", "{path: cod.csv, reference.f_ages: [2, 4]}")
    assert fit_path() != second
    assert mse.load(fit_path()).config["reference"]["f_ages"] == [2, 4]


def test_a_list_of_data_and_results_is_fitted_imported_and_joined(file):
    stocks = [{"path": CASES / "lowestoft_names/plain", "draws": 0}, CASES / "flr_fbar_lost/stock.csv"]
    results = mse.run(stock=stocks, settings=SMALL | {"years": 4}, progress=False)
    fitted, imported = map(mse.load, results.config()["operating_model"]["path"])
    assert fitted.estimate.ssb[-1, 0] == pytest.approx(19508, abs=1)
    assert imported.config["imported_from"] == "tables"
    assert set(results.table("populations")["population"]) == {"plain", "stock"}


@pytest.mark.parametrize("stock", ["whitefish", str(CASES / "flr_fbar_lost/stock.csv")], ids=["bundled", "files"])
@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("  years: 26", "\tyears: 26", 5, "Indent with spaces"),
        ("High:", "Low:", 11, "Low"),
        ("cases:", "case:", 12, "Did you mean 'cases'"),
        ("years: 26", "yaers: 26", 5, "Did you mean 'years'"),
        ("replicates: 2", "replicates: many", 4, "replicates"),
        ("hcr.f: 0.2", "hcr.ff: 0.2", 10, "no such key"),
        ("hcr.f: 0.5", "hcr.f: -1", 11, "“High”"),
        ("hcr.f: 0.5", "hcr.f:0.5", 11, "a colon and a space"),
        ("hcr.f: 0.5", "workers: 1", 11, "whole study"),
        ("hcr.f: 0.5", "tune: {hcr.f: 0.5}", 11, "two different numbers"),
        ("hcr.f: 0.2", "tune: {hcr.g: [0.1, 0.5]}", 10, "no such key"),
        ("    hcr: constant_f", "    hcr: constant", 9, "Did you mean"),
        ("rising_mortality", "rising", 14, "there is no 'rising'"),
        ("sensitivity: rising_mortality", "operating_model.max_ff: 2", 14, "no such key"),
        ("weight: 3", "weight: -3", 13, "robustness trial"),
        ("aav_yield<=0.9", "aav_yeild<=0.9", 18, "aav_yield"),
        ("aav_yield<=0.9", "aav_yield is low", 18, "cannot read"),
        ("p_low_ssb<=0.9", "p_low_ssb<=5", 17, "5%"),
        ("best: mean_yield", "bets: mean_yield", 19, "Did you mean 'best'"),
        ("stock: ", "stock: no/", 1, "does not exist"),
    ],
)
def test_a_mistake_is_refused_with_its_line_before_anything_is_made(file, stock, old, new, line, words):
    edit(file, "whitefish", stock)
    edit(file, old, new)
    with pytest.raises(mse.InputError, match=rf"study\.yaml, line {line}\b") as caught:
        mse.run(file)
    assert words in str(caught.value)
    assert [path.name for path in file.parent.iterdir()] == ["study.yaml"]


@pytest.mark.parametrize(
    ("stock", "words"),
    [("", "line 1: stock: needs a path"), (f"\n  path: {CASES / 'flr_fbar_lost'}\n  drawz: 3", "line 3: drawz")],
    ids=["empty", "key"],
)
def test_a_mistake_in_the_stock_has_its_line(file, stock, words):
    edit(file, "whitefish", stock)
    with pytest.raises(mse.InputError, match=words):
        mse.run(file)


def test_mse_tune_takes_each_named_procedure_by_itself(file):
    procedures = {"A": {"hcr": "constant_f"}, "B": {"hcr": "constant_f", "management.interval": 2}}
    request = Request("run", ["assessment=perfect"], True, components={"procedures": procedures})
    tuning = Tuning.given("hcr.f", (0.1, 0.5), Goal("p_low_ssb", at_most=0.1), None, None, None)
    plans = [candidate.first_plan for candidate in candidates_of(tuning, request)]
    assert [[run.keys["procedure"] for run in plan.runs] for plan in plans] == [["A"], ["B"]]


@pytest.mark.parametrize("word", ["years=0", "procedures=[Lwo]", "stock=nowhere", "output=in"])
def test_a_mistake_in_the_command_is_not_blamed_on_the_file(file, word):
    with pytest.raises(mse.InputError, match=f"^{word.partition('=')[0]}: "):
        mse.run(file, word)


@pytest.mark.parametrize("stock", [[], ["cod.csv"]], ids=["bundled", "files"])
def test_a_new_study_is_valid_and_is_never_overwritten(file, stock):
    shutil.copy(CASES / "flr_fbar_lost/stock.csv", "cod.csv")
    assert main(["new", "mine", *stock]) == 0
    assert len(planned("mine/study.yaml", "strict=true").runs) == 6
    assert main(["new", "in", *stock]) == 2
    assert file.read_text() == STUDY
