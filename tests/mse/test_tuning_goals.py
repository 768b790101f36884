"""Several requirements, quantiles and flat optima, on made-up results whose answers are known."""

import json

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.tuning import tuner
from mse.tuning.optimum import candidates
from mse.tuning.plateau import find_plateau
from tests import made_up

KEYS = ["hcr=constant_f", "warm_up=no_fishing", "assessment=perfect", "years=25", "workers=1"]
LUCK = np.array([-3.0, -2, -1, 0, 1, 2, 24]) / 100  # its median is 0, and its mean 0.03


@pytest.fixture
def world(monkeypatch, tmp_path):
    """In place of simulating: depletion is 1 - F in population 1, and 1 - F / 2 in population 2."""

    def make(landed):
        def execute(plan, *_):
            config, made = plan.runs[0].config, made_up.arrays(replicates=len(LUCK), years=25, units=2)
            f = config["hcr"]["f"]
            made["depletion"][:], made["yield"][:] = 1 - f / np.array([1, 2]), (landed(f) + LUCK)[:, None, None] / 2
            made["converged"][:] = True
            stored = {key: config[key] for key in ("objectives", "warm_up")}
            return made_up.folder(plan.folder, series=lambda run: made, config=stored)

        monkeypatch.setattr(tuner, "execute", execute)
        monkeypatch.setattr(tuner, "check_outcome", lambda *_: None)
        return [*KEYS, f"output={tmp_path}"]

    return make


def tune(keys, **options):
    return mse.tune("hcr.f", keys, between=(0.1, 0.9), **options)


@pytest.mark.parametrize(("bound", "f", "binding"), [(0.6, 0.55, 0), (0.81, 0.38, 1)])
def test_the_stock_whose_requirement_is_reached_first_binds(world, bound, f, binding):
    require = ["mean_depletion>=0.45 for 1", f"mean_depletion>={bound} for 2", "p_closure<=0"]
    tuned = tune(world(lambda f: f), require=require)
    assert f - 0.01 < tuned.value <= f
    assert (tuned.binding, tuned.unit) == (require[binding], str(binding + 1))
    assert tuned.achieved == pytest.approx(1 - tuned.value / (binding + 1))
    assert tuned.trials["mean_depletion for 2"].to_numpy() == pytest.approx(1 - tuned.trials["value"].to_numpy() / 2)


def test_requirements_that_pull_apart_are_met_between_the_ends(world, capsys):
    words = ["tune", "hcr.f", "--between", "0.1", "0.9", *world(lambda f: f), "--require", "mean_depletion>=0.69"]
    assert main([*words, "--require", "median mean_yield>=0.28 for all"]) == 0
    printed = capsys.readouterr().out
    assert "hcr.f=0.308 gives" in printed  # the last of the values tried, 0.008 apart, that is under 0.31
    assert "The requirement that binds is mean_depletion>=0.69." in printed
    assert main([*words, "--require", "median mean_yield>=0.32 for all", "--max-runs", "4"]) == 1
    assert "None of the 4 runs meets" in capsys.readouterr().err


def test_the_objectives_of_the_config_are_the_default_goal(world, capsys):
    stated = "objectives.require=['mean_depletion>=0.05','median mean_yield>=0.42 for all']"
    assert main(["tune", "hcr.f", "--between", "0.1", "0.9", *world(lambda f: f), stated, "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert 0.42 <= found["value"] < 0.43  # the mean would be met from 0.39
    assert found["binding"] == "median mean_yield>=0.42 for all"
    with pytest.raises(mse.InputError, match="Give the goal"):
        tune(KEYS)


@pytest.mark.filterwarnings("error")
def test_a_flat_optimum_gives_its_range_and_a_value_inside(world):
    noise = np.array([1.0, -1, 1, -1, 1, -1, 0]) / 100
    keys = world(lambda f: min(f, 0.6) + f * (noise + 1e-4))  # beyond 0.6 it gains far less than its error
    tuned = tune(keys, require="mean_depletion>=0.01", best="mean_yield")
    low, high = tuned.plateau["hcr.f"]
    assert (low, high) == (pytest.approx(0.63, abs=0.035), 0.9)
    assert low <= tuned.value < high
    assert tuned.binding is None


def test_an_optimum_that_still_rises_at_the_end_is_no_plateau(world):
    with pytest.warns(UserWarning, match="end of its range"):
        tuned = tune(world(lambda f: f), require="mean_depletion>=0.01", best="median mean_yield")
    assert (tuned.value, tuned.plateau) == (0.9, {})


def test_a_plateau_in_one_of_two_keys_leaves_the_other_at_its_best():
    def merit(point):
        return -abs(point[0] - 0.5) - max(point[1] - 0.7, 0)

    axes, tried = [candidates((0, 1), False)] * 2, [(x, y) for x in (0, 0.5, 1) for y in (0, 0.5, 1)]
    point, ranges = find_plateau((0.5, 0), tried, merit, lambda one, best: merit(one) == merit(best), axes, 25)
    assert point == (0.5, 0.5)
    assert ranges == {1: (0, pytest.approx(0.665, abs=0.035))}
