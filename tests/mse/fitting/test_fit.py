import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import mse
from mse.cli import main
from mse.fitting.job import Request
from mse.fitting.preparing import prepare
from mse.storage import archive
from mse.storage.fit_folder import read_fit
from tests.mse.fitting.toy import Toy
from tests.mse.readers.examples import assert_same, random_observations

pytestmark = pytest.mark.filterwarnings("ignore:.*SSB is taken at the start")
TOY = "assessment._target_=tests.mse.fitting.toy.Toy"


def fit(data, *overrides, assessment=Toy(), draws=3, **keys):  # noqa: B008 (frozen)
    return mse.fit(data, *overrides, assessment=assessment, draws=draws, report=False, **keys)


def contents(folder):
    return {file: file.read_bytes() for file in Path(folder).rglob("*") if file.is_file()}


def test_a_saved_fit_is_the_fit(data):
    made = fit(data, retrospective=2)
    loaded = mse.load(made.path)
    assert made.path.parent == Path("outputs") and loaded.to_dict() == made.to_dict()
    assert_same(made.observations, loaded.observations)
    for one, other in zip(
        (made.estimate, *made.draws, *made.peels), (loaded.estimate, *loaded.draws, *loaded.peels), strict=True
    ):
        assert_same(one, other)
    assert loaded.estimate.details().notes == ("A toy.",)
    for name in made.table_names:
        assert pl.read_parquet(made.path / "tables" / f"{name}.parquet").equals(loaded.table(name))
    row = loaded.table("estimates").filter(quantity="abundance", unit="South bay", year=2002)
    assert row["estimate"].to_list() == [3 * 10 * 400]


@pytest.mark.parametrize("seed", range(4))
def test_every_kind_of_data_can_be_stored(seed):
    assert_same(random_observations(seed), archive.unpack(*archive.pack(random_observations(seed))))


def test_fields_added_or_dropped_later_do_no_harm():
    tree, arrays = archive.pack(random_observations(0).biology)
    node = json.loads(tree)
    del node["fields"]["ssb_unit"]
    node["fields"]["from_the_future"] = {"type": "Unknown", "fields": {}}
    assert archive.unpack(json.dumps(node).encode(), arrays).ssb_unit == "t"
    with pytest.raises(KeyError):
        archive.unpack(b'{"type": "os.system", "fields": {}}', arrays)


def test_draws_are_keyed_by_seed_and_number(data):
    few, more, other = (fit(data, **keys).table("draws") for keys in ({}, {"draws": 5}, {"seed": 2}))
    assert more.head(len(few)).equals(few) and more.filter(year=2001, population="Nörth")["ssb"].n_unique() == 5
    assert not np.isin(other["ssb"], more["ssb"]).any()


def test_mohns_rho_is_the_bias_of_the_last_year(data):
    with pytest.warns(UserWarning, match="ends in 2005 is left out of Mohn's rho: too few years"):
        result = fit(data, assessment=Toy(bias=0.25, fails_below=6), retrospective=3)
    assert result.mohns_rho["ssb"] == pytest.approx({"Nörth": 0.25, "South bay": 0.25})
    peels = result.table("retrospective").group_by("peel", "converged").agg(pl.col("year").max()).sort("peel")
    assert peels.rows() == [(0, True, 2008), (1, True, 2007), (2, True, 2006), (3, False, 2005)]


def test_only_the_same_fit_may_use_a_folder_again(data):
    fit(data, output="out")
    Path("out/mine.txt").write_text("mine")
    assert len(fit(data, output="out", retrospective=1).peels) == len(read_fit("out").peels) == 1
    before = contents("out")
    assert before[Path("out/mine.txt")] == b"mine"
    with pytest.raises(mse.InputError, match=r"output: .*differs in assessment.bias \(0.0, not 0.5\)"):
        fit(data, assessment=Toy(bias=0.5), output="out")
    (data / "stock.csv").write_text("setting,value\nspawning_time,0.5\n")
    with pytest.raises(mse.InputError, match="differs in the data"):
        fit(data, output="out")
    for taken in (data, data / "catch.csv", data / "catch.csv" / "fit"):
        with pytest.raises(mse.InputError, match=r"contains other files|is a file"):
            fit(data, output=taken)
    assert contents("out") == before


@pytest.mark.parametrize("name", ["fit.json", "arrays.parquet", "manifest.json"])
def test_a_damaged_file_is_named(data, name):
    file = fit(data).path / name
    file.write_bytes(file.read_bytes()[:-9])
    with pytest.raises(mse.InputError, match=f"{name} is damaged"):
        mse.load(file.parent)


def test_a_newer_format_is_refused(data):
    file = fit(data).path / "manifest.json"
    file.write_text(json.dumps(json.loads(file.read_text()) | {"format_version": 99}))
    with pytest.raises(mse.InputError, match="Upgrade fishmse"):
        mse.load(file.parent)


def test_an_unconverged_fit_is_stored_and_shown_as_such(data, capsys):
    assert main(["fit", str(data), TOY, "assessment.fails_below=99", "output=out", "--json"]) == 1
    printed, told = capsys.readouterr()
    result = json.loads(printed, parse_constant=pytest.fail)
    assert result["converged"] is False and result["own"] == [1.0, None]
    assert "did NOT converge (too few years)" in told
    assert not mse.load("out").converged and Path("out/report.html").is_file()


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["assessment=perfect"], "assessment: this one needs the true stock"),
        (["assessment=none"], "assessment: is none"),
        (["assessment=orign"], "Did you mean 'origin'"),
        (["assessment=origin"], "needs origin data.*Add a column 'population'"),
        (["retrospective=6"], "retrospective: would leave under 3 of the 8 years"),
        (["replicates=6"], "replicates: there is no such key"),
        (["species=cod"], "species: there is no 'cod'"),
    ],
)
def test_bad_input_starts_no_work(data, words, message):
    with pytest.raises(mse.InputError, match=message):
        mse.fit(data, *words)
    assert not Path("outputs").exists()


@pytest.mark.parametrize(("name", "message"), [("catch.csv", "name the folder"), ("nothing", "does not exist")])
def test_a_wrong_path_is_explained(data, name, message, capsys):
    assert main(["fit", str(data / name)]) == 2
    assert message in capsys.readouterr().err


def test_a_folders_settings_lie_beneath_the_command_line(data):
    settings = (
        "assessment: standard\nassessment.recruitment_penalty: random_walk\nretrospective: 2\nhcr:\n  target: 0.5\n"
    )
    (data / "settings.yaml").write_bytes(settings.encode("utf-16"))
    config = prepare(Request("fit", data, ["retrospective=1"])).config
    assert (config["assessment"]["recruitment_penalty"], config["retrospective"], config["hcr"]["target"]) == (
        "random_walk",
        1,
        0.5,
    )
    job = prepare(Request("fit", data, ["assessment=pooled"]))
    assert "its assessment keys are not used" in job.notes[0] and "random_walk" not in str(job.config)


@pytest.mark.parametrize(
    "settings",
    [
        "assessment:\n  _target_: subprocess.Popen\n",
        "assessment:\n  _target_: assessments.unit_stock.Path\n  x: [{_target_: subprocess.Popen}]\n",
        "seed: ${oc.env:HOME}\n",
        "output: elsewhere\n",
        "readers: []\n",
    ],
)
def test_a_data_folder_cannot_name_code_or_a_place_to_write(data, settings):
    (data / "settings.yaml").write_text(settings)
    with pytest.raises(mse.InputError, match=r"settings.yaml (cannot set|sets)"):
        mse.fit(data)
