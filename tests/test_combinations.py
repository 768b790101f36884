"""Operating models, assessments, rules and trials, crossed: each works, or is refused up front with the reason.

Every model meets every assessment, and rules and trials take turns, so that most pairs of choices are tried.
"""

from dataclasses import replace
from functools import cache

import numpy as np
import polars as pl
import pytest

import mse
from assessments.asap import Asap
from assessments.overlap import Overlap
from mse.config.build import build
from mse.config.compose import Composer, compose
from mse.core import Data
from mse.loop import simulate_observations
from mse.loop.clock import Replicate
from mse.loop.experiment import Experiment, RunSettings
from mse.loop.tables import tables_of
from tests.runs import small_run

ASSESSMENTS, RULES, BUNDLED, SENSITIVITIES = (
    [name for name in Composer().choices(group) if name != "script"]  # which needs a user's file
    for group in ("assessment", "hcr", "operating_model", "sensitivity")
)
FITS = ["itcaan_fit", "asap_fit", "sam_fit", "imported", "joined"]
MODELS = [name for name in BUNDLED if name != "fitted"] + FITS
WITHOUT_ESTIMATES = {"constant_catch", "index_based", "index_target", "no_fishing"}
OF_BIOMASS = ["fractile", "fmsy", "ices", "constant_f", "index_based"]
FACTORS = ["recruitment", "natural_mortality", "weight", "catchability", "survey_catchability", "reported_share"]
CHANGES = [*(f"{name}.factor=0.8" for name in FACTORS), "mixing.shift=0.2", "selectivity.shift=-1", "maturity.shift=1"]
TRIALS = [f"sensitivity={name}" for name in SENSITIVITIES] + [f"operating_model.change.{key}" for key in CHANGES]


@pytest.fixture(scope="module")
def paths(tmp_path_factory):
    """`operating_model.path` for each of FITS."""
    folder, kinds = tmp_path_factory.mktemp("fits"), set(Data) - {Data.MARKS}
    mixed = simulate_observations(["years=20", "hcr.target=0.5"], kinds)
    fished_down = ["operating_model=life_history", "warm_up=target_mortality", "years=20"]  # SPiCT needs the contrast
    single = simulate_observations(fished_down, {Data.FISHERY, Data.SURVEYS})

    def fit(name, data, *keys):
        return mse.fit(data, *keys, "retrospective=0", draws=3, output=folder / name, report=False)

    fit("itcaan_fit", mixed, "assessment=itcaan", "assessment.origin=true")
    fit("sam_fit", single, "assessment=sam")
    fit("asap_fit", single, "assessment=asap").table("stock").write_csv(folder / "stock.csv")
    mse.import_fit(folder / "stock.csv", output=folder / "imported", report=False)
    each = {name: f"'{folder / name}'" for name in FITS}
    return each | {"joined": f"[{each['imported']},{each['sam_fit']}]"}


def keys_of(model, request):
    if model not in FITS:
        return [f"operating_model={model}", "years=23"]
    mixing = ["operating_model.stay_rates=0.8"] * (model == "joined")
    path = request.getfixturevalue("paths")[model]
    return ["operating_model=fitted", f"operating_model.path={path}", "years=3", *mixing]


@cache
def rule_named(name):
    return build(compose([f"hcr={name}"])["hcr"], "hcr")


def refusal(model, assessment, rule):
    if assessment == "none" and rule not in WITHOUT_ESTIMATES:
        return "acts on an assessment"
    if model == "individuals":
        return "has no fishery"
    if assessment == "own" and model not in FITS:
        return "repeats the assessments of saved fits"
    if assessment == "itcaan" and model in FITS[1:]:
        return "no tags are released"
    return "needs marks data" if model in FITS and assessment == "asmr" else None


def check_run(settings, assessment):
    replicate = Replicate(Experiment(settings), 1)
    replicate.run()
    tables = tables_of(replicate)
    if assessment == "spict":  # with the default priors, data without contrast may have no optimum
        assert all("prior" in event.cause for event in replicate.events)
    elif replicate.events:  # an area fitted alone can run away; it must then be truly absurd, and be caught
        assert assessment == "separate" and all("not plausible" in event.cause for event in replicate.events)
        assert (tables["assessments"]["ssb_estimate"] / tables["assessments"]["ssb_true"]).max() > 100
    for values in (*(tables["areas"][name] for name in ("tac", "catch", "f")), tables["populations"]["depletion"]):
        assert np.isfinite(values).all() and (values >= 0).all()


@pytest.mark.parametrize("assessment", ASSESSMENTS)
@pytest.mark.parametrize("model", MODELS)
def test_each_combination_works_or_is_refused(model, assessment, request):
    lines = [*keys_of(model, request), f"assessment={assessment}", "management.interval=9"]
    first = 2 * (ASSESSMENTS.index(assessment) + MODELS.index(model))
    for turn in (first, first + 1):
        trial = "sensitivity=none" if model == "individuals" else TRIALS[turn % len(TRIALS)]
        if (model, trial) == ("joined", "sensitivity=mixing_uncertain_as_coded"):
            with pytest.raises(mse.InputError, match="joined stocks' histories"):
                Experiment(RunSettings.from_config(compose([*lines, "assessment=perfect", trial])))
            trial = "sensitivity=none"
        rules = OF_BIOMASS if assessment == "spict" else [name for name in RULES if name != "fractile"]
        rule = rules[turn % len(rules)]
        settings = replace(RunSettings.from_config(compose([*lines, trial])), hcr=rule_named(rule))
        if reason := refusal(model, assessment, rule):
            with pytest.raises(mse.InputError, match=reason):
                Experiment(settings)
        else:
            check_run(settings, assessment)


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


def test_an_ssb_in_kilograms_survives_export_and_import(paths):
    fitted, imported = (mse.load(paths[name].strip("'")) for name in ("asap_fit", "imported"))
    assert imported.estimate.biology.ssb_unit == fitted.estimate.biology.ssb_unit == "kg"
    assert imported.estimate.ssb == pytest.approx(fitted.estimate.ssb)
    assert not any("Past SSB" in warning for warning in imported.warnings)


def test_an_area_without_effort_has_the_surveys_fitted():
    data = simulate_observations(["operating_model.populations=2", "years=20"], {Data.FISHERY, Data.SURVEYS})
    in_one_area = replace(data, fishery=replace(data.fishery, effort=data.fishery.effort * [1, np.nan]))
    assert Overlap().fit(data).sampling.survey_catchability is None
    assert Overlap().fit(in_one_area).sampling.survey_catchability is not None


def test_a_last_year_with_only_a_low_survey_does_not_get_a_huge_f_from_asap():
    keys = ["operating_model=life_history", "years=20", "operating_model.surveys.timing=0.7"]
    data = simulate_observations(keys, {Data.FISHERY, Data.SURVEYS})
    data.fishery.catch[-1], data.fishery.effort[-1], data.fishery.composition[-1] = np.nan, np.nan, 0
    data.surveys.index[-1] *= 0.4
    before, last = Asap().fit(data).f[-2:, 0]
    assert last < 1.5 * before
