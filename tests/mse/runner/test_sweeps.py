import pytest

import mse
from mse.runner.plan import Request, make_plan
from tests.runs import assert_same_numbers, small_run


def plan(*overrides, **options):
    return make_plan(Request("run", overrides, multirun=True, **options))


def test_a_run_is_the_same_alone_and_in_a_sweep(tmp_path):
    sweep = small_run(tmp_path / "sweep", "scenario=baseline,productive_roam", "hcr.target=0.5,0.6", multirun=True)
    alone = small_run(tmp_path / "alone", "scenario=productive_roam", "hcr.target=0.5")
    assert sweep.runs.row(2) == (3, "productive_roam", 0.5, 3, 3)
    assert sweep.table("areas").columns[:5] == ["run", "scenario", "hcr.target", "replicate", "year"]
    assert_same_numbers(sweep, alone, run=3)


def test_a_mistake_in_the_last_cell_is_refused_before_the_first(tmp_path):
    with pytest.raises(mse.InputError, match="Did you mean 'productive_roam'"):
        small_run(tmp_path / "out", "scenario=baseline,productive_rome", multirun=True)
    with pytest.raises(mse.InputError, match=r"hcr\.target=0\.1"):
        small_run(tmp_path / "out", "hcr.target=0.5,0.1", multirun=True)
    assert not (tmp_path / "out").exists()


def test_the_study_has_eleven_cases_by_four_assessments():
    study = plan("experiment=li2018")
    assert study.swept_keys == ["scenario", "sensitivity", "assessment", "assessment.recruitment_penalty"]
    assert len({tuple(run.keys.values()) for run in study.runs}) == len(study.runs) == 44


def test_the_command_line_wins_over_presets():
    runs = plan("experiment=quickstart", "assessment=origin", "replicates=7", "scenario=baseline").runs
    assert [run.keys for run in runs] == [{"assessment.recruitment_penalty": name} for name in ("none", "lognormal")]
    assert runs[0].config["replicates"] == 7
    assert runs[0].cell.composed.choices["scenario"] == "baseline"
    assert plan("sensitivity=target_55").runs[0].config["hcr"]["target"] == 0.55
    assert plan("sensitivity=target_55", "hcr.target=0.6").runs[0].config["hcr"]["target"] == 0.6


def test_an_experiments_key_is_ignored_for_a_component_that_lacks_it():
    assert len(plan("experiment=quickstart", "assessment=perfect").runs) == 1


def test_a_case_takes_any_assessment_and_keeps_its_settings_for_its_own():
    lines = ["case=vincent_ch1/MSens", "assessment=itcaan,origin,perfect", "assessment.window=30"]
    configs = [run.config for run in make_plan(Request("simtest", lines, multirun=True)).runs]
    assert configs[0]["assessment"]["reporting"]["value"] == 0.75
    assert [config["assessment"]["window"] for config in configs] == [30] * 3
    assert configs[1]["operating_model"] == configs[0]["operating_model"]
    with pytest.raises(mse.InputError, match=r"assessment\.reporting"):
        plan("case=vincent_ch1/MSens", "assessment=origin", "assessment.reporting.value=0.5")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_users_own_folder_adds_choices(tmp_path, encoding):
    (tmp_path / "experiment").mkdir()
    text = "# @package _global_\r\nhydra:\r\n  sweeper:\r\n    params:\r\n      seed: range(1,4)\r\nyears: 33\r\n"
    (tmp_path / "experiment" / "mine.yaml").write_bytes(text.encode(encoding))
    (tmp_path / "config.yaml").write_text("another_app: true\n")
    runs = plan("experiment=mine", config_dirs=[tmp_path]).runs
    assert [(run.config["seed"], run.config["years"]) for run in runs] == [(1, 33), (2, 33), (3, 33)]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mine", "_target_: hcr.ConstantF\nf: 0.1\nf: 0.2\n", "line 3.*duplicate key"),
        ("mine", "_target_: hcr.ConstantF\n\tf: 0.1\n", "line 2"),
        ("mine", "_target_: hcr.ConstantF\nf: 0,1\n", "hcr.f: cannot be '0,1'"),
        ("mine", "f: 0.1\n", "_target_"),
        ("mine", "just words", "contains no keys"),
        (
            "mine",
            "a: &a [1]\n"
            + "".join(f"{b}: &{b} [{f'*{a},' * 9}]\n" for a, b in zip("abcdefgh", "bcdefghi", strict=True)),
            "aliases",
        ),
        ("no_fishing", "_target_: hcr.ConstantF\n", "name of a bundled config"),
    ],
)
def test_bad_yaml_is_refused_with_its_place(tmp_path, name, text, message):
    (tmp_path / "hcr").mkdir()
    (tmp_path / "hcr" / f"{name}.yaml").write_text(text)
    with pytest.raises(mse.InputError, match=message):
        plan(f"hcr={name}", config_dirs=[tmp_path])


def test_a_huge_sweep_is_refused_at_once():
    with pytest.raises(mse.InputError, match="over 10,000 runs"):
        plan("seed=range(1,1000000000)")


def test_a_glob_sweeps_over_a_group():
    plan = make_plan(Request("run", ["scenario=glob(productive_*)"], multirun=True))
    assert [run.keys["scenario"] for run in plan.runs] == ["productive_roam", "productive_stay"]


def test_seeds_of_any_size_can_be_swept(tmp_path):
    results = small_run(tmp_path, f"seed=1,{2**70}", replicates=1, multirun=True)
    assert results.runs["seed"].to_list() == ["1", str(2**70)]


def plan_of_experiment(folder, text):
    (folder / "experiment").mkdir()
    (folder / "experiment" / "mine.yaml").write_text(text)
    return make_plan(Request("run", ["experiment=mine"], multirun=True, config_dirs=[folder]))


def test_one_grid_needs_no_list(tmp_path):
    plan = plan_of_experiment(tmp_path, "# @package _global_\nsweep: {seed: [4, 5]}")
    assert [run.keys for run in plan.runs] == [{"seed": 4}, {"seed": 5}]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("replicates: 3", "mine.yaml must open with the line `# @package _global_`"),
        ("# @package _global_\ndefaults: 3", "experiment/mine.*must be a list"),
        ("# @package _global_\ndefaults: [mine]", "includes itself"),
        ("# @package _global_\n1: 2", "1: there is no such key"),
    ],
)
def test_a_badly_formed_experiment_is_refused(tmp_path, text, message):
    with pytest.raises(mse.InputError, match=message):
        plan_of_experiment(tmp_path, text)
