"""Every operating model with every assessment and every rule: each works, or is refused up front with the reason."""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

import mse
from mse.config.build import build
from mse.config.compose import Composer, compose
from mse.core import Data
from mse.loop import simulate_observations
from mse.loop.clock import Replicate
from mse.loop.experiment import Experiment, RunSettings
from mse.loop.tables import tables_of
from tests.runs import small_run

ASSESSMENTS, RULES, MODELS = (list(Composer().choices(group)) for group in ("assessment", "hcr", "operating_model"))
WITHOUT_ESTIMATES = {"constant_catch", "index_based", "index_target", "no_fishing"}


@pytest.fixture(scope="module")
def saved_fit(tmp_path_factory):
    data = simulate_observations(["years=20", "hcr.target=0.5"], set(Data) - {Data.MARKS})
    folder = tmp_path_factory.mktemp("fit")
    mse.fit(data, "assessment=itcaan", "assessment.origin=true", draws=3, output=folder, report=False)
    return folder


@cache
def component(group, name):
    return build(compose([f"{group}={name}"])[group], group)


def refusal(model, assessment, rule):
    if assessment == "none" and rule not in WITHOUT_ESTIMATES:
        return "acts on an assessment"
    if model == "individuals":
        return "has no fishery"
    if assessment == "own" and model != "fitted":
        return "repeats the assessments of saved fits"
    return "needs marks data" if (model, assessment) == ("fitted", "asmr") else None


@pytest.mark.parametrize("assessment", ASSESSMENTS)
@pytest.mark.parametrize("model", MODELS)
def test_every_rule_works_or_is_refused(model, assessment, request):
    path = [f"operating_model.path='{request.getfixturevalue('saved_fit')}'"] if model == "fitted" else []
    lines = [f"operating_model={model}", f"assessment={assessment}", "management.interval=9", *path]
    settings = RunSettings.from_config(compose([*lines, f"years={3 if path else 23}"]))
    for rule in RULES:
        chosen = replace(settings, hcr=component("hcr", rule))
        if reason := refusal(model, assessment, rule):
            with pytest.raises(mse.InputError, match=reason):
                Experiment(chosen)
            continue
        replicate = Replicate(Experiment(chosen), 1)
        replicate.run()
        tables = tables_of(replicate)
        if replicate.events:  # an area fitted alone can run away; it must then be truly absurd, and be caught
            assert assessment == "separate" and all("not plausible" in event.cause for event in replicate.events), rule
            assert (tables["assessments"]["ssb_estimate"] / tables["assessments"]["ssb_true"]).max() > 100
        for values in (*(tables["areas"][name] for name in ("tac", "catch", "f")), tables["populations"]["depletion"]):
            assert np.isfinite(values).all() and (values >= 0).all(), rule


SHAPES = {
    "one area": ["populations=1"],
    "no movement": ["stay_rates=1"],
    "nobody stays": ["stay_rates=0"],
    "an empty area": ["populations=2", "mixing=[[0.8,0.2,0],[0.3,0.7,0]]"],
    "more areas": ["populations=2", "mixing=[[0.6,0.3,0.1],[0.1,0.3,0.6]]"],
    "more populations": ["populations=3", "mixing=[[0.9,0.1],[0.5,0.5],[0.1,0.9]]"],
    "two gears": ["populations=2", "gears=[net,line]"],
}


@pytest.mark.parametrize("assessment", ["standard", "origin", "separate", "pooled"])
@pytest.mark.parametrize("shape", SHAPES)
def test_any_shape_of_stock_runs(tmp_path, shape, assessment):
    keys = [f"operating_model.{key}" for key in SHAPES[shape]]
    results = small_run(tmp_path, f"assessment={assessment}", *keys, replicates=1, years=24)
    assert results.table("events").is_empty()
    assert results.table("areas")["tac"].is_finite().all()


@pytest.mark.filterwarnings("ignore:Failed fits")
@pytest.mark.parametrize("assessment", ["perfect", "origin", "separate", "itcaan", "asap", "asmr", "sam"])
def test_a_collapse_leaves_every_number_finite(tmp_path, assessment):
    rule = ["hcr=constant_catch", "hcr.catch=1e9", "management.interval=15"]
    results = small_run(tmp_path, f"assessment={assessment}", *rule, "scenario=productive_roam", replicates=1, years=70)
    populations, areas = results.table("populations"), results.table("areas").filter(year=70)
    assert areas["capped"].all() and areas["f"].to_list() == pytest.approx([3] * 4)
    assert populations.filter(year=70, population="1")["depletion"].item() < 0.01
    for table in (populations, areas, results.summary().select("median", "mean")):
        numbers = table.select(pl.col(pl.Float64)).fill_null(0).to_numpy()
        assert np.isfinite(numbers).all()
    assert (populations.select(pl.col(pl.Float64)).fill_null(0).to_numpy() >= 0).all()


@pytest.mark.parametrize("assessment", ["standard", "origin", "separate", "pooled", "itcaan", "asap", "asmr", "sam"])
def test_a_closure_in_the_last_data_years_leaves_fits_and_reference_points_working(tmp_path, assessment):
    closed = ["hcr=fmsy", "management.cap=[0,1e9,1e9,0]", "management.interval=3"]
    results = small_run(tmp_path, f"assessment={assessment}", *closed, replicates=1, years=28)
    assert results.table("events").is_empty()
    assert [catch > 0 for catch in results.table("areas").filter(year=28)["catch"]] == [False, True, True, False]
