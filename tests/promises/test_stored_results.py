"""A folder of each format version, as its release wrote it. Never write these again: add one for a new version."""

import json
import shutil
from pathlib import Path

import numpy as np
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
FORMAT_2_BIOMASS = Path(__file__).with_name("format_2_biomass")  # by SPiCT, from release 0.3
WITH_AGES = [FORMAT_1_FIT, FORMAT_2_FIT, FORMAT_2_IMPORT]
each_with_ages = pytest.mark.parametrize("folder", WITH_AGES, ids=lambda each: each.name)
each_fit = pytest.mark.parametrize("folder", [*WITH_AGES, FORMAT_2_BIOMASS], ids=lambda each: each.name)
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
    assert summary["mean"].item() == pytest.approx(yields.mean(), rel=1e-12)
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


@each_fit
def test_a_fit_opens_whole(folder):
    """Its tables are computed anew from its arrays, so they may differ from the release's by rounding alone."""
    fit, stored = mse.load(folder), sorted((folder / "tables").iterdir())
    if folder in WITH_AGES:
        assert {file.stem for file in stored} <= set(Fit.table_names) <= set(fit.table_names)
    for file in stored:
        table = pl.read_parquet(file)
        assert_frame_equal(fit.table(file.stem).select(table.columns), table, rel_tol=1e-12, abs_tol=0)
    assert fit.converged and fit.plausible


@each_fit
def test_every_stored_value_is_read_exactly(folder):
    fit, arrays = mse.load(folder), arrays_of(folder)

    def count_equal(node, found):
        """The number of values in a node of fit.json, each of which must be what was `found`."""
        match node:
            case {"fields": fields}:
                return sum(count_equal(each, getattr(found, name)) for name, each in fields.items())
            case {"map": items}:
                return sum(count_equal(each, found[name]) for name, each in items.items())
            case {"tuple": items} | [*items]:
                return sum(count_equal(*pair) for pair in zip(items, found, strict=True))
            case {"array": key}:
                node = arrays[key]
            case {"float": text}:
                node = float(text)
            case {"curve": name}:
                node, found = name, found.value
            case str():  # NumPy does not take a `Finding`, which is a str, for a scalar
                assert found == node
                return 1
        np.testing.assert_equal(found, node)
        return np.size(node)

    assert count_equal({"fields": stored_json(folder, "fit.json")["map"]}, fit) > 1000


def stored_json(folder, name):
    return json.loads((folder / name).read_text(encoding="utf-8"))


def arrays_of(folder):
    rows = pl.read_parquet(folder / "arrays.parquet").select("key", "shape", "values").rows()
    return {key: np.reshape(values, shape) for key, shape, values in rows}


class ByHand:
    """A stored estimate, read and projected without the package. Each area has one fleet."""

    def __init__(self, folder):
        arrays, estimate = arrays_of(folder), stored_json(folder, "fit.json")["map"]["estimate"]["fields"]
        biology = estimate["biology"]["fields"]
        self.numbers, self.fishing = (arrays[estimate[name]["array"]] for name in ("numbers", "fishing_mortality"))
        names = "natural_mortality", "mixing", "fecundity", "catch_weight"
        self.natural, self.mixing, self.fecundity, self.weight = (arrays[biology[name]["array"]][-1] for name in names)
        self.spawning_time = biology["spawning_time"]

    def next_year(self, numbers, fishing, recruits):
        """Numbers (population, age), after a year at F (area, age)."""
        left = numbers * (self.mixing @ np.exp(-self.natural - fishing))
        return np.column_stack([recruits, left[:, :-2], left[:, -2:].sum(axis=1)])

    def ssb(self, numbers, fishing):
        surviving = self.mixing @ np.exp(-self.spawning_time * (self.natural + fishing))
        return (numbers * surviving * self.fecundity).sum(axis=1)

    def catch(self, numbers, fishing):
        """Fish (area, age), by Baranov's equation."""
        total = self.natural + fishing
        return (self.mixing.T @ numbers) * fishing / total * (1 - np.exp(-total))


@pytest.mark.filterwarnings("ignore::UserWarning")
@each_with_ages
def test_an_mse_continues_a_stored_fit(tmp_path, folder):
    """The history is the fit's. Year 1 has its survivors and its last F, and only the recruits are random."""
    exact = ["uncertainty=false"] + (["process_error={survival:0,f:0}"] if folder == FORMAT_2_FIT else [])
    stock = [f"operating_model.{key}" for key in (f"path={folder}", *exact)]
    results = small_run(tmp_path, "operating_model=fitted", *stock, "hcr=spr", "replicates=1", "years=2")
    past = pl.read_parquet(folder / "tables/estimates.parquet").filter(quantity="ssb").sort("year", "unit")
    history = results.table("history").sort("year", "population")
    assert history["ssb"].to_numpy() == pytest.approx(past["estimate"].to_numpy(), rel=1e-9)

    hand, first = ByHand(folder), results.table("populations").filter(year=1)
    fishing = hand.fishing[-1]
    numbers = hand.next_year(hand.numbers[-1], fishing, first["recruitment"].to_numpy())
    assert first["abundance"].to_numpy() == pytest.approx(numbers.sum(axis=1), rel=1e-9)
    assert first["ssb"].to_numpy() == pytest.approx(hand.ssb(numbers, fishing), rel=1e-9)
    landed = (hand.catch(numbers, fishing) * hand.weight).sum(axis=1)
    assert results.table("areas").filter(year=1)["yield"].to_numpy() == pytest.approx(landed, rel=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
@each_with_ages
def test_advice_from_a_stored_fit_is_the_forecast_by_hand(folder):
    """The year between has the mean F of the last three years, and recruits are the mean of the last ten."""
    hand = ByHand(folder)
    numbers, last = hand.numbers[-1], hand.fishing[-1]
    for fishing in (last, hand.fishing[-3:].mean(axis=0)):
        numbers = hand.next_year(numbers, fishing, hand.numbers[-10:, :, 0].mean(axis=0))
    f = last.max(axis=1) if folder == FORMAT_1_FIT else last[:, 2:6].mean(axis=1)  # the others' Fbar is of ages 3-6
    caught = hand.catch(numbers, 0.2 * last / f[:, None]) * (1 if folder == FORMAT_1_FIT else hand.weight)
    advice = mse.advise(folder, "hcr=constant_f", "hcr.f=0.2")
    assert advice.areas["tac"].to_numpy() == pytest.approx(caught.sum(axis=1), rel=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_advice_that_was_stored_with_a_biomass_is_given_again():
    stored = stored_json(FORMAT_2_BIOMASS, "advice.json")["total"]["tac"]
    assert mse.advise(FORMAT_2_BIOMASS).total["tac"] == pytest.approx(stored, rel=1e-9)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_advice_that_release_0_2_stored_is_given_again(tmp_path):
    stored, again = stored_json(FORMAT_2_FIT, "advice.json"), mse.advise(FORMAT_2_FIT, "hcr=spr").to_dict()
    assert mse.load(FORMAT_2_FIT).advice == stored
    assert (again["year"], again["unit"]) == (stored["year"], stored["unit"])
    for name in ("tac", "last_tac"):
        assert again[name] == pytest.approx(stored[name], rel=1e-6)  # F40% is found by a search
    for table, name in {"options": "option", "populations": "population"}.items():
        for old, new in zip(stored[table], again[table], strict=True):
            assert old.pop(name) == new[name]
            known = {key: value for key, value in old.items() if value is not None}
            assert {key: new[key] for key in old if new[key] is not None} == pytest.approx(known, rel=1e-6)
    assert main(["report", str(shutil.copytree(FORMAT_2_FIT, tmp_path / "old"))]) == 0


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("folder", "assessment"),
    [(FORMAT_1_FIT, "assessment=origin assessment.recruitment_penalty=lognormal"), (FORMAT_2_FIT, "assessment=sam")],
    ids=["format_1", "format_2"],
)
def test_the_first_assessment_of_an_mse_finds_the_stored_fit_again(tmp_path, folder, assessment):
    """It has the same data, so it differs only as far as two searches for one optimum do."""
    stock = "operating_model=fitted", f"operating_model.path={folder}", *assessment.split()
    fits = small_run(tmp_path, *stock, "hcr=spr", "replicates=1", "years=3").table("assessments")
    past = pl.read_parquet(folder / "tables/estimates.parquet").filter(quantity="ssb")
    assert fits["converged"].all()
    last = past.filter(year=past["year"].max())["estimate"].to_numpy()
    assert fits.filter(year=0)["ssb_estimate"].to_numpy() == pytest.approx(last, rel=1e-4)
