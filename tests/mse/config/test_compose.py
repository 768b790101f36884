import re
import shutil
from dataclasses import dataclass
from pathlib import Path

import pytest
import yaml
from hydra.core.hydra_config import HydraConfig
from omegaconf import OmegaConf

import mse
from hcr import ConstantF
from mse.cli import main
from mse.config.compose import Composer
from mse.config.source import BUNDLED
from mse.core import Advice
from mse.runner.plan import Request, make_plan
from mse.tuning.goal import Goal, Tuning
from mse.tuning.procedures import candidates_of
from tests.runs import small_run


def plan(*overrides, kind="run", multirun=True, config_dirs=(), **objects):
    return make_plan(Request(kind, overrides, multirun, config_dirs, objects))


@pytest.mark.parametrize(
    "lines",
    [
        ["experiment=protect_weak_stocks", "sensitivity=data_low", "hcr=forty_ten", "hcr.points.0.1=0.05"],
        ["case=vincent_ch1/HighVar", "operating_model.sampling={catch_cv:0.3}", "~operating_model.redraw"],
        ["scenario=productive_stay", "hcr=index_based", "default_target=0.5", "management.cap=[1,2,3,4]"],
    ],
)
def test_configs_merge_as_hydra_merges_them(lines):
    composer = Composer()
    by_hydra = composer.by_hydra(lines)
    expected = OmegaConf.masked_copy(by_hydra, [key for key in by_hydra if key != "hydra"])
    assert composer.compose(lines).values == OmegaConf.to_container(expected, resolve=True)


@dataclass(frozen=True)
class Share:
    f: float = 0.3
    scale: float = 1.0

    def advise(self, forecast):
        return Advice(f=self.f * self.scale)


class Derived:
    def __init__(self, f=0.3, scale=1.0):
        self.f, self._scale, self._product = f, scale, f * scale

    def advise(self, forecast):
        return Advice(f=self._product)


class Bare:
    f = 0.3

    def advise(self, forecast):
        return Advice(f=self.f / 2)


@pytest.mark.parametrize("rule", [Share(scale=0.5), Derived(scale=0.5), Bare()], ids=lambda rule: type(rule).__name__)
def test_overrides_act_on_a_copy_of_an_object(rule):
    runs = plan("hcr.f=0.1,0.6", hcr=rule).runs
    assert [run.keys["hcr.f"] for run in runs] == [0.1, 0.6]
    assert [run.experiment.settings.hcr.advise(None).f for run in runs] == [0.05, 0.3]
    assert rule.advise(None).f == 0.15
    with pytest.raises(mse.InputError, match=r"hcr\.ff: .*Did you mean 'f'"):
        plan("hcr.ff=0.1", "strict=true", hcr=rule)
    assert plan("hcr.ff=0.1", "hcr.f=0.1", hcr=rule).settings.hcr.advise(None).f == 0.05


def test_an_object_that_cannot_be_rebuilt_is_left_as_it_is():
    class Percent(Bare):
        def __init__(self, f=30, scale=100):
            self.f, self.scale = f, scale / 100

    with pytest.raises(mse.InputError, match="alters its argument 'scale'"):
        plan("hcr.f=10", "strict=true", hcr=Percent())
    assert vars(plan("hcr.f=10", hcr=Percent()).settings.hcr) == {"f": 30, "scale": 1}
    with pytest.raises(mse.InputError, match="cannot also be swept by name"):
        plan("hcr=spr,fmsy", hcr=Share())
    with pytest.raises(mse.InputError, match=r"as in Share\(\)"):
        plan(hcr=Share)


def test_presets_act_on_objects_and_nested_objects_take_overrides():
    from assessments.overlap import Overlap

    model = plan().settings.operating_model
    assert plan("scenario=unequal_mixing", operating_model=model).settings.operating_model.stay_rates[0] == 0.91
    runs = plan("experiment=quickstart", assessment=Overlap(window=17)).runs
    settings = [run.config["assessment"] for run in runs]
    assert [(each["window"], each["recruitment_penalty"]) for each in settings] == [(17, "none"), (17, "lognormal")]
    nested = plan("assessment=separate", "assessment.model.window=9", **{"assessment.model": Overlap(origin=False)})
    assert nested.settings.assessment.model == Overlap(window=9)


def test_another_target_leaves_the_default_rules_keys_behind():
    assert plan("hcr._target_=hcr.ConstantF", "hcr.f=0.2").settings.hcr == ConstantF(0.2)
    with pytest.raises(mse.InputError, match=r"hcr\.target"):
        plan("hcr._target_=hcr.ConstantF", "hcr.target=0.5")


def test_a_presets_keys_are_ignored_only_where_they_do_not_suit():
    assert plan("experiment=protect_weak_stocks", "warm_up=no_fishing").runs[0].config["warm_up"].keys() == {"_target_"}
    assert len(plan("experiment=quickstart", "assessment=none", "hcr=constant_catch").runs) == 1
    other = plan("case=vincent_ch1/MSens", "assessment=origin", kind="simtest")
    assert other.settings.assessment == plan("assessment=origin").settings.assessment


@pytest.mark.parametrize(
    ("kind", "lines", "message"),
    [
        ("run", ["default_target=0.5", "hcr=spr", "warm_up=no_fishing"], "default_target:? has no effect"),
        ("run", ["cluster=tcp://127.0.0.1:1", "hydra/launcher=submitit_local"], "cluster:? has no effect"),
        ("simtest", ["hcr=spr"], "hcr:? has no effect in `mse simtest`"),
        ("simtest", ["management.interval=3"], "interval:? has no effect"),
        ("run", ["+hydra.sweeper.n_trials=5"], "Sweep with -m"),
        ("run", ["hydra.sweep.subdir=x"], "output="),
        ("run", ["hydra.job.chdir=true"], "output="),
        ("run", ["hydra.searchpath=[x]"], "--config-dir"),
        ("run", ["hydra.verbose=true"], "standard error"),
        ("run", ["hydra.launcher.partition=long"], "without a launcher"),
        ("run", ["hydra.sweep.dir=a", "output=b"], "since output names"),
        ("run", ["hydra.run.dir=."], "a folder of their own"),
        ("run", ["+hydra.job.env_set.A=1"], "without a launcher"),
        ("run", ["hydra/job_logging=stdout"], "without a launcher"),
        ("run", ["hydra.mode=RUN"], "-m asks for a sweep"),
    ],
)
def test_a_key_without_effect_is_warned_of_and_refused_only_if_strict(kind, lines, message):
    if "submitit" in "".join(lines):
        pytest.importorskip("submitit")
    assert [text for text in plan(*lines, kind=kind).runs[0].findings.warnings if re.search(message, text)]
    with pytest.raises(mse.InputError, match=message):
        plan(*lines, "strict=true", kind=kind)


@pytest.mark.parametrize("line", ["objectives.best=mean_yield,p_low_ssb", "strict=true,false"])
def test_a_key_of_the_whole_sweep_cannot_be_swept(line):
    with pytest.raises(mse.InputError, match="applies to the whole sweep"):
        plan(line)


def test_the_same_report_of_two_keys_names_both():
    [run] = plan("operating_model.change.weight.start=3", "operating_model.change.recruitment.start=3").runs
    assert sorted(error.key.split(".")[2] for error in run.unused) == ["recruitment", "weight"]


def test_strict_changes_neither_the_folder_nor_resuming(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first = small_run(None, replicates=1)
    parts = {path: path.stat().st_mtime_ns for path in first.path.glob("areas/*")}
    assert small_run(None, replicates=2, strict=True).path == first.path
    assert parts and parts == {path: path.stat().st_mtime_ns for path in parts}


def test_a_template_and_a_tuning_warn_unless_strict(tmp_path, capsys):
    words = ["template", str(tmp_path / "data"), "management.lag=2", "years=5"]
    assert main([*words, "strict=true"]) == 2 and not (tmp_path / "data").exists()
    assert main(words) == 0
    assert "warning: management.lag has no effect" in capsys.readouterr().err
    tuning = Tuning.given("hcr.target", (0.4, 0.7), Goal.given("p_low_ssb<=0.1", *[None] * 4), None, None, None)

    def candidates(*lines):
        return candidates_of(tuning, Request("run", [*lines, "operating_model.surveys.cv=0.3"], True))

    assert len(candidates("assessment=perfect,shortcut")) == len(candidates("assessment=perfect,itcaan", "strict=true"))
    with pytest.raises(mse.InputError, match=r"surveys\.cv: has no effect"):
        candidates("assessment=perfect,shortcut", "strict=true")


def test_hydras_own_keys_work(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert len(plan("+experiment=quickstart").runs) == 4
    assert len(plan("hydra.mode=MULTIRUN", "seed=1,2", multirun=False).runs) == 2
    both = ["hydra.run.dir=one/${seed}", "hydra.sweep.dir=many", "hydra.job.chdir=false"]
    assert [plan(*both, multirun=flag).folder for flag in (False, True)] == [Path("one/1"), Path("many")]
    assert plan("output=${hydra:runtime.cwd}/x").folder == Path.cwd() / "x"
    assert plan("seed=3", "hydra.run.dir=${hydra.job.name}/${hydra.job.override_dirname}").folder == Path("mse/seed=3")
    assert not HydraConfig.initialized()
    assert small_run(None, "hydra.run.dir=here").path == tmp_path / "here"


def test_hydras_flags_print_and_run_nothing(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)

    def printed(*words):
        assert main(["run", *words]) == 0
        return capsys.readouterr().out

    assert yaml.safe_load(printed("--cfg", "job", "seed=4"))["hcr"]["target"] == "${default_target}"
    assert yaml.safe_load(printed("--cfg", "job", "--resolve", "-p", "hcr"))["target"] == 0.65
    assert yaml.safe_load(printed("--cfg", "job", "operating_model=fitted"))["operating_model"]["path"] == "???"
    assert yaml.safe_load(printed("--cfg", "hydra"))["hydra"]["runtime"]["cwd"] == str(Path.cwd())
    info = printed("scenario=productive_roam", "--info")
    assert all(text in info for text in ("scenario: productive_roam", "scenario/unequal_mixing", "BasicLauncher"))
    assert not any(tmp_path.iterdir())


def test_the_list_fits_on_a_screen(capsys):
    assert main(["list"]) == 0
    lines = capsys.readouterr().out.splitlines()
    assert len(lines) <= 24
    assert max(map(len, lines)) < 80
    assert main(["list", "case"]) == 0
    assert "vincent_ch1/MSens" in capsys.readouterr().out


def test_composers_share_the_bundled_files_until_one_changes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    bundled = shutil.copytree(BUNDLED, tmp_path / "bundled")
    for module in ("source", "compose"):
        monkeypatch.setattr(f"mse.config.{module}.BUNDLED", bundled)
    assert Composer().compose([]).values["years"] == 100
    with monkeypatch.context() as patch:
        patch.delattr("mse.config.source.read_text")
        assert Composer().compose(["seed=2"]).values["years"] == 100
    root = bundled / "config.yaml"
    root.write_text(root.read_text().replace("years: 100", "years: 7"))
    assert Composer().compose([]).values["years"] == 7
