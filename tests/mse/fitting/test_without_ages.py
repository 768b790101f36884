"""From tables of catch and indices to a fit, advice and an MSE."""

import re
import runpy
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

import mse
import mse.cli
from assessments.spict import Spict
from assessments.unit_stock import Pooled, Separate
from mse.core import InputError
from mse.core.plausibility import catch_at_age
from mse.readers.stock import read_tables, write_tables
from mse.report import figures
from mse.results.fit_comparison import Candidate, FitComparison
from tests.assessments.spict.made_up import LIFE_HISTORY, PRIORS, Stock
from tests.laws.running import frames_of, lived, planned

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
Schaefer = runpy.run_path(str(Path(__file__).parents[3] / "examples/schaefer.py"))["Schaefer"]


@pytest.fixture(scope="module")
def fit(tmp_path_factory):
    folder = tmp_path_factory.mktemp("no_ages")
    Stock().write(folder / "data")
    return mse.fit(folder / "data", draws=3, retrospective=2, output=folder / "fit")


def running(fit, **more):
    return {
        "operating_model": "fitted",
        "operating_model.path": fit.path,
        "operating_model.life_history": LIFE_HISTORY | more,
    }


def test_the_tables_choose_spict_and_its_rule_and_nothing_shown_has_ages(fit):
    saved = mse.load(fit.path)
    advice = mse.advise(saved, report=False)
    assert saved.config["assessment"]["_target_"].endswith("Spict") and "Rule: fractile" in " ".join(advice.assumptions)
    assert advice.total["tac"] == pytest.approx(fit.advice["total"]["tac"])
    shown = [saved.table(name) for name in saved.table_names]
    words = (
        f"{saved.to_dict()} {advice.options} {advice.populations} {advice.assumptions} {[t.to_dicts() for t in shown]}"
    )
    assert not re.findall(r"(?i)\b(?:ssb|age|recruit\w*|abundance|mortality|selectivity)\b", words)
    page = re.sub(r"(?s)<script>.*?</script>", "", (fit.path / "report.html").read_text(encoding="utf-8"))
    assert "The ICES checklist" in page and "Catch options" in page and "Selectivity" not in page


def test_fits_with_other_priors_are_compared(fit, tmp_path):
    sweep = ["assessment.fixed.logn=0.693,1.1", "draws=0", f"output={tmp_path}"]
    assert mse.cli.main(["fit", "-m", str(fit.path.parent / "data"), *sweep]) == 0
    assert "B/BMSY" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_rules_that_need_only_biomass_agree_with_each_other(fit):
    def tac(*keys):
        return mse.advise(fit, *keys, report=False).total["tac"]

    bmsy, fmsy, _ = fit.estimate.production[0].points
    median = tac("hcr=fmsy")
    assert tac("hcr.fractile=0.5") == pytest.approx(median) == tac("hcr=ices") == tac("hcr=constant_f", f"hcr.f={fmsy}")
    assert tac("hcr=hockey_stick", f"hcr.f={fmsy}", "hcr.points=[[0,0],[0.1,1]]") == pytest.approx(median)
    assert tac("hcr=constant_f", "hcr.f=2", f"management.max_f={fmsy}") == pytest.approx(median)
    assert 0.8 * median < tac() < median and tac("hcr.trigger=5", "hcr.limit=5") == 0
    assert tac("hcr=ices", f"hcr.trigger={9 * bmsy}") < median / 3
    assert tac("management.mohns_rho=0.5") < tac() < tac("management.known_catch=[0]")


def test_every_kind_of_scenario_that_means_one_f_gives_the_row_of_that_rule(fit):
    def rows(*keys):
        advice = mse.advise(fit, "hcr=constant_f", "last_tac=100", *keys, report=False)
        return {row.pop("option"): row for row in advice.options.to_dicts()}

    plain = rows("hcr.f=0.15")
    rule = plain["the rule"]
    targets = {"f": 0.15, "rule": 0.15, "catch": rule["catch"], "ssb": rule["next_biomass"]}
    targets |= {"tac_change": rule["catch"] / 100 - 1, "f_multiplier": 0.15 / plain["status quo F"]["f"]}
    asked = (f"scenarios.{kind}={{by_{kind}:{value}}}" for kind, value in targets.items())
    found = rows("hcr.f=0.05", *asked, "scenarios.ssb.never=1e12")
    for kind in targets:
        assert found[f"by_{kind}"] == pytest.approx(rule, rel=1e-5)
    assert set(found["never"].values()) == {None}


@pytest.mark.parametrize("rule", ["spr", "target_mortality", "weak_stock", "hockey_stick"])
def test_rules_that_need_ages_are_refused_before_any_work(fit, rule):
    with pytest.raises(InputError, match="hcr: needs ages"):
        mse.advise(fit, f"hcr={rule}")
    with pytest.raises(InputError, match="hcr: needs ages"):
        planned({"assessment": "spict", "hcr": rule})


def test_what_needs_the_other_kind_of_model_is_refused(fit):
    with pytest.raises(InputError, match="needs a surplus production model"):
        planned({"hcr": "fractile"})
    with pytest.raises(InputError, match="assessment: needs ages"):
        mse.fit(fit.path.parent / "data", "assessment=sam")
    with pytest.raises(InputError, match="spr: has no effect on a model without ages"):
        mse.advise(fit, "reference.spr=0.3", strict=True)
    with pytest.raises(InputError, match=r"life_history: is needed.*natural_mortality"):
        planned({"operating_model": "fitted", "operating_model.path": fit.path})


def test_both_forms_of_the_tables_read_alike_and_are_written_back(tmp_path):
    (tmp_path / "catch.csv").write_text("year,catch_t\n2001,5\n2002,6\n")
    (tmp_path / "surveys.csv").write_text("year,survey,index,timing\n2000,1,7,0.25\n2003,1,8,0.25\n")
    usual = read_tables(tmp_path)[0]
    (tmp_path / "surveys.csv").write_text("Index;Time;Value\n1;2000,25;7\n1;2003,25;8\n")
    for data in (usual, read_tables(tmp_path)[0]):
        assert data.years.tolist() == [2000, 2001, 2002, 2003] and data.surveys.timing.tolist() == [0.25]
        assert_allclose(
            np.hstack([data.fishery.catch, data.surveys.index]).T, [[np.nan, 5, 6, np.nan], [7, np.nan, np.nan, 8]]
        )
    first = Stock().data(tmp_path / "first")
    again = read_tables(write_tables(first, tmp_path / "again"))[0]
    for name in ("index", "times", "relative_sd"):
        assert_allclose(getattr(again.surveys, name), getattr(first.surveys, name))
    assert_allclose(again.fishery.relative_sd, first.fishery.relative_sd)


def test_a_life_history_gives_a_stock_with_the_fits_scale_status_and_real_data(fit):
    run = planned(running(fit) | {"operating_model.uncertainty": False, "years": 12})
    replicate, points = lived(run), run.experiment.operating_model.reference_points
    truth, data, ours = replicate.simulation.truth(None), replicate.simulation.observations(None), fit.estimate.points
    assert (points.fmsy, points.msy) == (
        pytest.approx(ours.f_target, rel=0.02),
        pytest.approx(ours.yield_target, rel=0.02),
    )
    landed = (catch_at_age(truth) * truth.biology.catch_weight).sum(axis=(1, 2))
    assert_allclose(landed[:30], fit.details.fitted[0].predicted, rtol=0.05)
    assert truth.ssb[29] / points.ssbmsy == pytest.approx(fit.series["b_over_bmsy"].values[-1], rel=0.1)
    assert_allclose(data.surveys.index[:30], fit.observations.surveys.index)
    ratios = np.log(data.surveys.index / (truth.numbers * truth.biology.fecundity).sum(axis=2))
    assert_allclose(
        ratios[30:].mean(axis=0), ratios[15:30].mean(axis=0), atol=0.15
    )  # each index goes on without a jump
    assert frames_of(replicate)["assessments"]["converged"].all()
    assert not [one for one in run.experiment.notes if one.code in ("model_mismatch", "undetermined_scale")]
    assert any("gives an FMSY of" in one for one in planned(running(fit, steepness=0.3)).experiment.notes)


def test_a_study_of_the_tables_runs_to_a_ranking(fit, tmp_path):
    study = {
        "stock": str(fit.path.parent / "data"),
        "settings": {"years": 4, "replicates": 2, "workers": 1, "operating_model.life_history": LIFE_HISTORY},
        "procedures": {"ICES rule": {}, "Half of FMSY": {"hcr": "fmsy", "hcr.fraction": 0.5}},
        "objectives": {"best": "mean_yield"},
    }
    (tmp_path / "study.yaml").write_text(str(study))
    yields = mse.run(tmp_path / "study.yaml", progress=False).summary().filter(statistic="mean_yield")
    assert dict(yields.select("procedure", "mean").rows())["ICES rule"] == yields["mean"].max() > yields["mean"].min()


def test_a_users_own_model_advises_from_its_saved_fit(fit, tmp_path):
    own = mse.fit(fit.path.parent / "data", assessment=Schaefer(0.9), output=tmp_path)
    assert own.estimate.points.yield_target == pytest.approx(fit.estimate.points.yield_target, rel=0.2)
    assert mse.advise(tmp_path, report=False).total["tac"] == pytest.approx(own.advice["total"]["tac"])


def test_two_areas_that_are_alike_have_the_same_advice_separate_and_pooled(tmp_path):
    data = Stock().data(tmp_path / "one")
    rows = zip(data.years, data.fishery.catch[:, 0], data.surveys.index[:, 0], strict=True)
    lines = [
        f"{year},{area},{catch * size},{catch / index * size}"
        for year, catch, index in rows
        for area, size in (("N", 1), ("S", 3))
    ]
    (tmp_path / "two").mkdir()
    (tmp_path / "two/catch.csv").write_text("\n".join(["year,area,catch_t,effort", *lines]))
    for name, model in (("separate", Separate(Spict(PRIORS))), ("pooled", Pooled(Spict(PRIORS), allocation="catch"))):
        mse.fit(tmp_path / "two", assessment=model, draws=2, output=tmp_path / name, report=False)
    separate, pooled = (
        mse.advise(tmp_path / name, "management.known_catch=[[5e3,15e3]]", report=False)
        for name in ("separate", "pooled")
    )
    assert (separate.populations.height, pooled.populations.height) == (2, 1)
    assert_allclose(separate.areas["tac"], pooled.areas["tac"], rtol=1e-3)
    assert_allclose(pooled.areas["tac"] / pooled.total["tac"], [0.25, 0.75])


def test_a_jitter_a_profile_and_a_comparison_speak_of_biomass(fit, tmp_path, capsys):
    data = str(fit.path.parent / "data")
    studied = ["jitter=1", "profile=logK", f"output={tmp_path / 'one'}"]
    assert mse.cli.main(["fit", data, "draws=0", *studied]) == 0
    assert mse.cli.main(["fit", data, "draws=0", "-m", "assessment.step=0.25,0.5", f"output={tmp_path / 'two'}"]) == 0
    printed = capsys.readouterr().out
    assert all(words in printed for words in ("last biomass", "last_biomass", "total biomass in t"))
    assert "ssb" not in printed.lower()
    for name in ("one", "two"):
        page = (tmp_path / name / "report.html").read_text(encoding="utf-8").lower()
        assert ("last biomass" in page, "last ssb" in page) == (True, False)


def test_fits_without_ages_are_overlaid_by_their_biomass(fit):
    fits = FitComparison(tuple(Candidate({"key": key}, fit, None) for key in "ab"), fit.path)
    line = np.array(figures.overlaid_fits(fits, quantity="biomass").data[-1].y)
    assert_allclose(line / line[0], fit.estimate.biomass[:, 0] / fit.estimate.biomass[0, 0], rtol=1e-3)
    with pytest.raises(InputError, match="biomass"):
        figures.overlaid_fits(fits)
