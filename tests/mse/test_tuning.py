import itertools
import json
import math

import pytest

import hcr
import mse
from mse.cli import main
from mse.tuning import Goal, Search, Trial, find_boundary
from mse.tuning.optimum import candidates, confirm_best, find_best

QUICK = ["assessment=perfect", "replicates=12", "years=50", "workers=1"]


def search(curve, goal, between=(0, 1), whole=False, se=0.0):
    return find_boundary(lambda value: Trial(value, curve(value), se, "1"), Search("key", between, goal), whole)


@pytest.mark.parametrize(
    ("curve", "goal", "root"),
    [
        (lambda x: 1 / (1 + math.exp(-30 * (x - 0.4))), Goal("risk", at_most=0.05), 0.4 - math.log(19) / 30),
        (lambda x: min(max(8 * (x - 0.8), 0), 1), Goal("risk", at_most=0.1), 0.8125),
        (lambda x: math.exp(-4 * x), Goal("depletion", at_least=0.3), -math.log(0.3) / 4),
        (lambda x: max(x - 0.37, 0), Goal("risk", at_most=0), 0.37),
    ],
)
@pytest.mark.parametrize("between", [(0, 1), (1, 0)])
def test_ten_runs_find_the_boundary_from_the_side_that_meets_the_goal(curve, goal, root, between):
    best, trials = search(curve, goal, between)
    assert len(trials) <= 10
    assert goal.margin(best.achieved) >= 0
    assert best.value == pytest.approx(root, abs=0.01)  # 1% of the range


def test_it_stops_once_well_within_the_monte_carlo_error():
    best, trials = search(lambda x: x**2, Goal("risk", at_most=0.3), se=0.1)
    assert len(trials) < 7
    assert 0.29 <= best.achieved <= 0.3


def test_a_whole_number_stays_whole_and_is_tried_once():
    best, trials = search(math.sqrt, Goal("risk", at_most=2.5), (1, 20), whole=True)
    assert best.value == 6
    assert len({trial.value for trial in trials}) == len(trials)


@pytest.mark.parametrize(("bound", "words"), [(2, "both ends meet"), (-1, "neither end meets")])
def test_a_range_that_does_not_bracket_the_goal_is_named(bound, words):
    with pytest.raises(mse.RunError, match=f"does not bracket .* {words} it, with 0 at key=0 and 1 at key=1"):
        search(lambda x: x, Goal("risk", at_most=bound))


def test_a_tuned_rule_meets_its_goal_on_a_fresh_seed(tmp_path):
    settings = ["assessment=shortcut", "scenario=unequal_productivity", "replicates=40", "years=60", "workers=1"]
    goal = {"statistic": "p_low_ssb", "at_most": 0.2}
    tuned = mse.tune("hcr.target", settings, between=(0.25, 0.7), output=tmp_path / "a b", progress=False, **goal)
    assert 0.2 - tuned.se < tuned.achieved <= 0.2
    assert 0 < tuned.value_se < 0.05
    assert mse.load(tuned.path).summary(statistics="worst_p_low_ssb")["mean"].item() == tuned.achieved

    fresh = mse.run(settings, f"hcr.target={tuned.value}", seed=2, output=tmp_path / "fresh", progress=False)
    mean, se = fresh.summary(statistics="worst_p_low_ssb").select("mean", "se").row(0)
    assert abs(mean - 0.2) < 3 * math.hypot(se, tuned.se)


def test_the_command_prints_json_for_a_named_unit_and_resumes(tmp_path, capsys):
    goal = ["--statistic", "mean_depletion", "--at-least", "0.6", "--unit", "2", "--max-runs", "8"]
    words = [
        "tune",
        "hcr.f",
        "--between",
        "0",
        "2",
        *goal,
        "hcr=constant_f",
        "warm_up=no_fishing",
        *QUICK,
        f"output={tmp_path}",
        "--json",
    ]
    assert main(words) == 0
    first = json.loads(capsys.readouterr().out)
    assert first["unit"] == "2"
    assert first["achieved"] >= 0.6
    assert first["se"] > 0
    assert 0 < first["value"] < 2
    written = {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.parquet")}
    assert main(words[:-1]) == 0
    assert f"hcr.f={first['value']} gives" in capsys.readouterr().out
    assert written == {file: file.stat().st_mtime_ns for file in tmp_path.rglob("*.parquet")}


@pytest.mark.parametrize(
    ("key", "changes", "message"),
    [
        ("hcr.targte", {}, "Did you mean 'target'"),
        ("hcr.target", {"between": (0.1, 0.6)}, "below natural mortality"),
        ("hcr.target", {"between": (0.3, 1.5)}, "cannot be 1.5"),
        ("hcr.target", {"between": (0.3, 0.3)}, "two different"),
        ("hcr.target", {"statistic": "p_low_sbb"}, "Did you mean 'p_low_ssb'"),
        ("hcr.target", {"unit": "9"}, "no unit '9'"),
        ("hcr.target", {"at_least": 0.2}, "either"),
        ("hcr.target", {"at_most": math.nan}, "finite"),
        ("hcr.target", {"hcr.target": 0.5}, "being tuned"),
        ("management.lag", {}, "integer"),
        ("seed", {}, "Cannot tune"),
    ],
)
def test_bad_input_is_refused_before_any_run(tmp_path, key, changes, message):
    options = {"between": (0.3, 0.6), "statistic": "p_low_ssb", "at_most": 0.1} | changes
    with pytest.raises(mse.InputError, match=message):
        mse.tune(key, QUICK, output=tmp_path / "out", **options)
    assert not (tmp_path / "out").exists()


def rule_surface(f, trigger):
    """Risk rises steeply with F, and less so under a high trigger, which costs yield."""
    risk = 1 / (1 + math.exp(-18 * (f - 0.4 - 0.35 * trigger)))
    return 0.05 - risk, f * math.exp(-1.5 * f) * (1 - 0.45 * trigger**2)


def test_two_keys_reach_the_best_of_a_fine_grid_in_far_fewer_runs():
    axes, tried = [candidates((0.05, 0.8), False), candidates((0, 1), False)], []
    found = find_best(lambda point: tried.append(point) or rule_surface(*point), axes, 25, 0.05)
    on_grid = max(
        merit for point in itertools.product(*axes) for margin, merit in [rule_surface(*point)] if margin >= 0
    )
    assert len(set(tried)) == len(tried) <= 25
    assert rule_surface(*found)[0] >= 0
    assert rule_surface(*found)[1] > 0.98 * on_grid


@pytest.mark.parametrize("shift", [-0.04, 0, 0.04])
def test_a_few_full_runs_correct_a_screening_that_is_too_bold_or_too_careful(shift):
    axes, rough, full = [candidates((0.05, 0.8), False), candidates((0, 1), False)], {}, []

    def screened(point):
        return rough.setdefault(point, (rule_surface(point[0] + shift, point[1])[0], 1.03 * rule_surface(*point)[1]))

    find_best(screened, axes, 21, 0.05)
    found = confirm_best(lambda point: full.append(point) or rule_surface(*point), rough, axes, 10, 0.05)
    scores = [rule_surface(*point) for point in itertools.product(*axes)]
    assert found in full
    assert len(full) <= 4
    assert rule_surface(*found)[0] >= 0
    assert rule_surface(*found)[1] > 0.98 * max(merit for margin, merit in scores if margin >= 0)


def test_a_screened_answer_has_all_the_replicates_and_the_search_resumes_on_the_same_path(tmp_path):
    keys = ["hcr=constant_f", "assessment=perfect", "years=30", "replicates=6", "workers=1", f"output={tmp_path}"]
    goal = {"between": (0.05, 1.5), "require": "mean_depletion>=0.3", "best": "mean_yield", "max_runs": 6}
    tuned, again = (mse.tune("hcr.f", keys, **goal, screen=2, progress=False) for _ in range(2))
    assert set(tuned.trials["replicates"]) == {2, 6}
    assert tuned.trials.height <= 6
    assert tuned.achieved >= 0.3
    assert mse.load(tuned.path).table("populations")["replicate"].max() == 6
    assert again.trials.equals(tuned.trials)


def test_a_search_over_two_keys_may_find_nothing():
    assert find_best(lambda point: (-1 - point[0], 1), [[0, 1, 2, 3], [0, 1, 2]], 25, 1) is None


def test_rules_with_their_own_keys_are_compared_at_equal_risk_over_weighted_cases(tmp_path, capsys):
    ranges = ["hcr.target,hcr.f", "--between", "0.3", "0.7", "--between", "0.05", "1"]
    sweep = ["hcr=target_mortality,constant_f", "scenario=baseline,unequal_productivity", "warm_up.target=0.35"]
    goal = ["--require", "mean_depletion>=0.35", "--weight", "scenario=baseline:3", "--max-runs", "3"]
    assert main(["tune", *ranges, *goal, *sweep, *QUICK, "replicates=2", f"output={tmp_path}", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)["procedures"]
    assert {each["keys"]["hcr"]: each["key"] for each in found} == {
        "target_mortality": "hcr.target",
        "constant_f": "hcr.f",
    }
    assert found[0]["values"]["mean_yield"] > found[1]["values"]["mean_yield"]
    for each in found:
        means = mse.summarise(each["path"], statistics="mean_depletion")["mean"].to_numpy().reshape(2, 5)[:, :4]
        assert each["achieved"] == pytest.approx(min([0.75, 0.25] @ means))
        assert each["achieved"] >= 0.35


def test_two_keys_need_a_statistic_to_make_best(tmp_path):
    keys = ["hcr.target", "management.interval"]
    options = {"between": [(0.3, 0.7), (1, 2)], "require": "mean_depletion>=0.4", "output": tmp_path, "progress": False}
    with pytest.raises(mse.InputError, match="Say which is best"):
        mse.tune(keys, QUICK, **options)
    with pytest.warns(UserWarning, match="end of its range"):
        tuned = mse.tune(
            keys, QUICK, "replicates=2", hcr=hcr.TargetMortality(), best="mean_yield", max_runs=7, **options
        )
    best = tuned.trials.filter(tuned.trials["achieved"] >= 0.4).sort("mean_yield").row(-1, named=True)
    assert tuned.settings == {key: best[key] for key in keys}
    assert mse.load(tuned.path).config()["hcr"]["target"] == tuned.value
