"""Commands that the last release ran are still accepted, though they set a key that some of their runs do not use."""

import shlex

import pytest

import mse
from hcr import HockeyStick
from mse.runner.plan import Request, make_plan
from tests.promises.test_stored_results import FORMAT_1_FIT
from tests.runs import assert_same_numbers, small_run

ONE_POPULATION = "operating_model.populations=1"


def plan(line, **objects):
    kind, *overrides = shlex.split(line)
    return make_plan(Request(kind, overrides, True, (), objects))


@pytest.mark.parametrize(
    ("line", "key", "used"),
    [
        ("run experiment=quickstart assessment.recruitment_sd=1", "assessment.recruitment_sd", [0, 1, 0, 1]),
        (
            "run assessment=standard,origin assessment.correct_misclassification=false",
            "assessment.correct_misclassification",
            [0, 1],
        ),
        (
            "run assessment=separate assessment.recruitment_penalty=none,lognormal assessment.model.recruitment_sd=1",
            "assessment.model.recruitment_sd",
            [0, 1],
        ),
        (
            "run assessment=pooled assessment.allocation=cpue,equal assessment.allocation_years=5",
            "assessment.allocation_years",
            [1, 0],
        ),
        (
            "run assessment=itcaan assessment.movement.time=constant,blocks assessment.movement.block_years=3",
            "assessment.movement.block_years",
            [0, 1],
        ),
        (
            "run assessment=asmr assessment.survival=constant,lorenzen assessment.growth_rate=0.2",
            "assessment.growth_rate",
            [0, 1],
        ),
        ("run hcr=hockey_stick hcr.f=null,0.2 hcr.spr=0.3", "hcr.spr", [1, 0]),
        ("run hcr=fmsy hcr.combine=lowest operating_model.populations=1,2", "hcr.combine", [0, 1]),
        (
            "run operating_model.surveys.recruitment_index=false,true operating_model.surveys.recruitment_index_cv=0.2 "
            "assessment=itcaan",
            "operating_model.surveys.recruitment_index_cv",
            [0, 1],
        ),
        ("run assessment=standard,itcaan operating_model.surveys.cv=0.3", "operating_model.surveys.cv", [0, 1]),
        ("run hcr=spr,target_mortality warm_up=no_fishing default_target=0.5", "default_target", [0, 1]),
        # A bundled config sets these.
        (f"run sensitivity=mixing_uncertain {ONE_POPULATION}", "operating_model.sampling.stay_variance", [0]),
        (
            "simtest case=vincent_ch3/DecrRRConst assessment.recruitment_penalty=none assessment.recruitment_sd=null,1",
            "assessment.recruitment_sd",
            [1, 0],
        ),
        # These are given their default values.
        ("run hcr=spr warm_up=no_fishing default_target=0.65", "default_target", [0]),
        ("run operating_model.surveys.cv=0.2", "operating_model.surveys.cv", [0]),
        ("simtest management.lag=1", "management.lag", [0]),
        ("simtest hcr=target_mortality", "hcr", [0]),
    ],
)
def test_a_run_that_does_not_use_a_key_is_only_warned_of(line, key, used):
    assert [key not in {error.key for error in run.unused} for run in plan(line).runs] == used


@pytest.mark.parametrize(
    ("line", "key"),
    [
        ("run assessment=standard,origin assessment.recruitment_sd=1,2", "assessment.recruitment_sd"),
        ("run assessment=itcaan assessment.movement={block_years:3}", "assessment.movement.block_years"),
        (f"run {ONE_POPULATION} operating_model.sampling.stay_variance=0.1", "operating_model.sampling.stay_variance"),
        ("run operating_model.surveys.cv=0.2,0.3", "operating_model.surveys.cv"),
        ("run operating_model.surveys.cv=0.3", "operating_model.surveys.cv"),
        ("simtest management.lag=2", "management.lag"),
        ("simtest management.max_change=0.1,0.2", "management.max_change"),
    ],
)
def test_a_key_that_no_run_uses_is_warned_of_and_refused_only_if_strict(line, key):
    assert all(
        any(text.startswith(f"{key} has no effect") for text in run.findings.warnings) for run in plan(line).runs
    )
    with pytest.raises(mse.InputError, match=f"^{key}: has no effect"):
        plan(f"{line} strict=true")


def test_half_of_a_new_curve_and_mature_recruits_of_age_0_are_warned_of():
    [run] = plan("run operating_model.recruitment={curve:beverton_holt,alpha:1e6}").runs
    assert any("beta is still that of the Ricker" in text for text in run.findings.warnings)
    keys = "first_age=0 last_age=2 logistic_maturity=null maturity=[0.1,1,1] initial.depletion=null"
    [run] = plan("run operating_model=life_history " + " ".join(f"operating_model.{key}" for key in keys.split())).runs
    assert any("maturity has no effect at age 0" in text for text in run.findings.warnings)


def test_an_experiments_grid_may_have_a_key_that_the_chosen_stock_lacks(tmp_path):
    (tmp_path / "experiment").mkdir()
    grid = "# @package _global_\nsweep: [{operating_model.warm_up_years: '15,25'}]"
    (tmp_path / "experiment" / "mine.yaml").write_text(grid)
    lines = "experiment=mine", "operating_model=fitted", f"operating_model.path={FORMAT_1_FIT}"
    [run] = make_plan(Request("run", lines, True, [tmp_path])).runs
    assert "operating_model.warm_up_years has no effect" in run.findings.warnings[0]


def test_an_object_is_made_whatever_its_keys_and_is_judged_with_the_sweep():
    rule = HockeyStick(f=0.2, spr=0.3)
    assert len(plan("run hcr.f=null,0.2 strict=true", hcr=rule).runs) == 2
    with pytest.raises(mse.InputError, match=r"hcr\.spr: has no effect"):
        plan("run strict=true", hcr=rule)


def test_an_unused_key_changes_no_number_and_its_run_can_be_replayed(tmp_path):
    usual = [ONE_POPULATION, "assessment=standard", "hcr=fmsy", "replicates=1", "years=23"]
    with pytest.warns(UserWarning, match="stay_variance has no effect, since there is one area"):
        idle = small_run(tmp_path / "idle", *usual, "sensitivity=mixing_uncertain")
    assert_same_numbers(idle, small_run(tmp_path / "usual", *usual))
    assert (mse.replay(idle.path) / "catch.csv").is_file()


def test_fits_are_judged_together_too(tmp_path):
    data, keys = mse.load(FORMAT_1_FIT).observations, {"draws": 0, "report": False, "assessment.recruitment_sd": 1}
    with pytest.raises(mse.InputError, match=r"assessment\.recruitment_sd: has no effect"):
        mse.fit(data, "assessment=origin", output=tmp_path / "one", strict=True, **keys)
    with pytest.warns(UserWarning, match="assessment.recruitment_sd has no effect"):
        fit = mse.fit(data, "assessment=origin", output=tmp_path / "one", **keys)
    with pytest.warns(UserWarning, match="management.interval has no effect"):
        mse.advise(fit, "management.interval=2", "hydra.verbose=true")
    with pytest.raises(mse.InputError, match=r"management\.interval: has no effect"):
        mse.advise(fit, "management.interval=2", strict=True)
    sweep = "assessment=origin", "assessment.recruitment_penalty=none,lognormal"
    with pytest.warns(UserWarning, match="recruitment_penalty=none: assessment.recruitment_sd has no effect"):
        fits = mse.fit(data, *sweep, multirun=True, strict=True, output=tmp_path / "two", **keys).fits
    assert [any("recruitment_sd has no effect" in note for note in fit.notes) for fit in fits] == [True, False]
