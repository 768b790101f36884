"""Catch, landings and discards in the loop, on an imported stock with two fleets that discard."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest
from polars.testing import assert_frame_equal

import mse
from mse.report import figures
from mse.storage.fit_folder import fit_files
from mse.storage.folders import write_folder
from tests.laws.real import NO_NOISE, Tables, fresh
from tests.laws.running import frames_of, lived, overrides, planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STOCK = Tables(fleets=("trawl", "sport"), discards=True, f_ages=(1, 3))
CATCH = {"management.tac_covers": "catch"}


@cache
def with_discard_weights():
    """Every fish discarded weighs 0.2 kg."""
    table = (STOCK.path.parent / "stock.csv").read_text()
    shares = [line.split(",") for line in table.splitlines() if line.startswith("discards.share")]
    lines = [",".join(["fleet.discards.wt", *cells[1:5], "0.2", "kg"]) for cells in shares]
    (folder := fresh()).joinpath("stock.csv").write_text(table + "\n".join(lines))
    keys = "reference.f_ages=[2,4]", "reference.blim=4000", "reference.bpa=5600"
    return mse.import_fit(folder / "stock.csv", *keys, output=folder / "fit", report=False).path


def keys(more=(), path=None):
    stock = {"operating_model": "fitted", "operating_model.path": path or with_discard_weights()}
    rule = {"assessment": "perfect", "hcr": "constant_f", "hcr.f": 0.25, "management.lag": 0, "years": 5}
    return stock | rule | NO_NOISE | {"management.tac_unit": "weight"} | dict(more)


def run_in(folder, given):
    return mse.run(*overrides(given), replicates=1, workers=1, output=folder, progress=False)


def by_baranov(replicate):
    """The numbers landed and discarded (year, fleet) in the simulated years."""
    truth = replicate.simulation.truth(5)
    total = truth.biology.natural_mortality + truth.fishing_mortality.sum(axis=1, keepdims=True)
    killed = truth.numbers * truth.fishing_mortality / total * (1 - np.exp(-total))
    share = 0.8 * (1 - 1 / (1 + np.exp(-1.8 * (np.arange(6) - 1.5))))
    return killed @ (1 - share), killed @ share


@pytest.mark.parametrize("covers", ["landings", "catch"])
@pytest.mark.parametrize("unit", ["weight", "numbers"])
def test_the_catch_beside_the_tac_is_what_the_tac_covers(unit, covers):
    run = planned(keys({"management.tac_unit": unit, "management.tac_covers": covers}))
    replicate = lived(run)
    areas, (landed, discarded) = frames_of(replicate)["areas"], (each.sum(axis=1) for each in by_baranov(replicate))
    tonnes = 0.2 * discarded  # the numbers are in thousands
    assert areas["discards"].to_numpy() == pytest.approx(tonnes)
    assert areas["total_catch"].to_numpy() == pytest.approx(areas["yield"].to_numpy() + tonnes)
    kept, lost = (areas["yield"].to_numpy(), tonnes) if unit == "weight" else (landed, discarded)
    for name in ("tac", "catch"):
        assert areas[name].to_numpy() == pytest.approx(kept + lost * (covers == "catch"))
    assert {"tac_unit": unit, "tac_covers": covers}.items() <= run.experiment.facts.items()


@pytest.mark.parametrize(
    "rule", [{"hcr": "constant_catch"}, {"hcr": "constant_f", "hcr.f": 0.9, "management.max_change": 0}]
)
def test_the_first_tac_starts_from_the_last_catch_with_its_discards(rule):
    tables = simulated({key: value for key, value in keys(CATCH).items() if key != "hcr.f"} | rule)
    assert tables["areas"]["tac"][0] == pytest.approx(tables["area_history"]["total_catch"][-1], rel=1e-6)


def test_effort_control_takes_the_same_fish_whatever_the_tac_covers():
    one, other = (simulated(keys({"management.control": "effort"} | more))["areas"] for more in ({}, CATCH))
    assert other["f"].to_numpy() == pytest.approx(one["f"].to_numpy())
    assert other["tac"].to_numpy() == pytest.approx(one["total_catch"].to_numpy(), rel=0.02)


def test_a_model_that_keeps_only_its_areas_landings_gets_the_same_tables():
    replicate = lived(planned(keys(CATCH)))
    whole, outcomes = frames_of(replicate), replicate.simulation.outcomes()
    replicate.simulation.outcomes = lambda: replace(outcomes, fleet_catch={})
    for name, table in frames_of(replicate).items():
        assert_frame_equal(table, whole[name], rel_tol=1e-9)


def test_discards_of_unknown_weight_are_empty_and_no_tac_in_tonnes_can_cover_them(tmp_path):
    saved, fit = mse.load(STOCK.path), tmp_path / "fit"
    biology = saved.estimate.biology
    unweighed = replace(saved.estimate.sampling, discard_share=biology.discard_share.copy(), discard_weight=None)
    write_folder(fit, fit_files(replace(saved, estimate=replace(saved.estimate, sampling=unweighed))))
    results = run_in(tmp_path / "run", keys(path=fit))
    for table in ("areas", "area_history"):
        assert results.table(table).select("discards", "total_catch").count().row(0) == (0, 0)
    assert not {"mean_catch", "mean_discards", "median_icv"} & set(results.summary()["statistic"])
    with pytest.raises(mse.InputError, match="weight of this stock's discards is not known"):
        planned(keys(CATCH, fit))
    with pytest.raises(mse.InputError, match="tac_unit"):
        planned(keys({"management.tac_unit": "total_weight"}))


def test_the_fits_blim_is_the_limit_of_the_risks_and_is_drawn_with_bpa(tmp_path):
    assert planned(keys({"statistics.low_ssb": 0.3})).config["statistics"]["ssb_limit"] is None
    assert planned(keys({"statistics.ssb_limit": 7})).config["statistics"]["ssb_limit"] == 7
    results = run_in(tmp_path, keys(CATCH))
    assert results.config()["statistics"]["ssb_limit"] == [4000]
    lines = {"".join(trace.text): trace.y[0] for trace in figures.trajectory(results, "ssb").data if trace.text}
    assert lines["Bpa"] / lines["Blim"] == pytest.approx(1.4)
