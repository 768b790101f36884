"""The ranking against a calculation by hand."""

import json

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.statistics.objectives import Objectives
from tests import made_up

CASES = ["calm", "rough", "storm"]
# By rule and case: the years of the last 25 that north and south are under the limit, and the yield of each area.
LOW_YEARS = {
    "greedy": [(5, 0), (10, 0), (25, 25)],
    "steady": [(3, 0), (0, 6), (20, 0)],
    "timid": [(0, 0), (0, 0), (1, 0)],
}
YIELDS = {"greedy": [150, 120, 10], "steady": [100, 55, 10], "timid": [50, 70, 10]}
LUCK = np.array([-3.0, 3, -1, 1, -2, 2])  # in each replicate, shared by every run
WEIGHTS = ["scenario=calm:2", "scenario=storm:0"]


def series(run):
    (rule, case), made = divmod(run - 1, 3), made_up.arrays(units=2)
    rule = list(YIELDS)[rule]
    made["depletion"][:] = 0.5
    for population, years in enumerate(LOW_YEARS[rule][case]):
        made["depletion"][:, 40 - years :, population] = 0.1
    made["yield"][:], made["converged"][:] = YIELDS[rule][case] + LUCK[:, None, None], True
    return made


def sweep(path, **options):
    return made_up.folder(path, {"hcr": list(YIELDS), "scenario": CASES}, series, ["north", "south"], **options)


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    return sweep(tmp_path_factory.mktemp("rank"))


def order(ranking):
    return [(each["keys"]["hcr"], each["passes"]) for each in ranking.procedures]


def test_the_command_agrees_with_the_calculation_by_hand(results, capsys):
    words = ["--require", "p_low_ssb<=0.1", "--best", "mean_yield", *(f"--weight={each}" for each in WEIGHTS)]
    assert main(["rank", str(results.path), *words, "--json"]) == 0
    steady, timid, greedy = json.loads(capsys.readouterr().out)["procedures"]
    assert [(each["keys"], each["passes"]) for each in (steady, timid, greedy)] == [
        ({"hcr": "steady"}, True),
        ({"hcr": "timid"}, True),
        ({"hcr": "greedy"}, False),
    ]
    # Each population's weighted mean is 2 years in 25. The mean of each case's worst would be 4, and fail.
    assert steady["values"] == pytest.approx({"p_low_ssb": 0.08, "mean_yield": 2 * (2 * 100 + 55) / 3})
    assert greedy["values"] == pytest.approx({"p_low_ssb": (2 * 5 + 10) / 3 / 25, "mean_yield": 280})
    # The cases share their luck, so pooling them removes none of it; pairing removes all.
    assert steady["se"]["mean_yield"] == pytest.approx(2 * LUCK.std(ddof=1) / np.sqrt(6))
    assert timid["behind_first"] == pytest.approx({"difference": 170 - 340 / 3, "se": 0}, abs=1e-9)
    assert timid["ties_with_first"] is False
    assert steady["worst_case"]["p_low_ssb"] == {"keys": {"scenario": "rough"}, "value": pytest.approx(0.24)}
    # Only the timid rule meets the requirement in either case alone.
    assert (steady["regret"], timid["regret"]) == pytest.approx((2 * (70 - 55), 0))
    assert [(each["keys"], each["passes"]) for each in steady["robustness_trials"]] == [({"scenario": "storm"}, False)]


def test_weights_are_equal_by_default_and_the_nearest_failure_comes_first(results):
    ranking = mse.rank(results, require="p_low_ssb<=0.1", best="mean_yield")
    assert order(ranking) == [("timid", True), ("steady", False), ("greedy", False)]
    assert ranking.table["p_low_ssb"].to_list() == pytest.approx([1 / 75, 23 / 75, 40 / 75])
    assert ranking.answer[0].startswith("Of the 3 procedures, only “timid” meets the requirement")
    assert mse.rank(results, require="p_low_ssb<=0.001").answer[0].startswith("None of the 3")


@pytest.mark.parametrize(
    ("requirement", "value"),
    [
        ("p_low_ssb<=10% for south", 6 / 75),
        ("p_low_ssb <= 0.1 over 38-40", 2 / 3),
        ("p_low_ssb<=0.1 for south over long_term", 0.2),
        ("worst_p_low_ssb<=0.1", 4 / 25),
        ("mean_yield>=100", 85),
        ("mean_yield>=100 for all", 170),
    ],
)
def test_a_requirement_may_name_a_unit_or_a_period(results, requirement, value):
    ranking = mse.rank(results, require=requirement, best="mean_yield", weights=WEIGHTS)
    steady = next(each for each in ranking.procedures if each["keys"] == {"hcr": "steady"})
    assert next(iter(steady["values"].values())) == pytest.approx(value)
    assert steady["values"]["mean_yield"] == pytest.approx(170)


@pytest.mark.parametrize(("bound", "passes", "unsure"), [(160, True, False), (168, True, True), (172, False, True)])
def test_a_pass_within_monte_carlo_error_is_said_to_be(results, bound, passes, unsure):
    """The 95% interval of the steady rule's yield is 170 ± 2.571 x 1.93."""
    steady = mse.rank(results, require=f"mean_yield>={bound} for all", best="mean_yield", weights=WEIGHTS).procedures[1]
    assert (steady["keys"]["hcr"], steady["passes"], steady["within_error"]) == ("steady", passes, unsure)


def test_a_lead_within_monte_carlo_error_is_said_to_be(tmp_path):
    def noisy(run):
        made = made_up.arrays()
        made["yield"][:] = 100 + (run == 2) * (1 + LUCK[:, None, None])
        return made

    ranking = mse.rank(made_up.folder(tmp_path, {"hcr": ["a", "b"]}, noisy), best="mean_yield")
    assert order(ranking) == [("b", True), ("a", True)]
    assert "lead over “a” is within Monte Carlo error" in ranking.answer[1]


def test_stored_objectives_reach_the_summary_and_an_unfinished_procedure_is_left_out(tmp_path, capsys):
    objectives = {"require": ["p_low_ssb<=0.1"], "best": "mean_yield", "weights": WEIGHTS}
    sweep(tmp_path, config={"objectives": objectives}, unfinished=[5])
    assert main(["summary", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "only “timid” meets" in printed.out
    assert "Left out because results are missing in “rough”: “steady”" in printed.err
    assert main(["summary", str(tmp_path), "objectives.require=p_low_ssb<=0.5"]) == 0
    assert "“greedy” is best" in capsys.readouterr().out


@pytest.mark.parametrize("weights", [{"scenario=calm": 2}, {"scenario": {"calm": 2}}, "scenario=calm:2"])
def test_weights_may_be_a_mapping(weights):
    assert Objectives(weights=weights).weights == ("scenario=calm:2",)


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("--require=p_low_ssb", "cannot read"),
        ("--require=p_low_ssb<=nan", "cannot read"),
        ("--require=p_low_sbb<=0.1", "mean 'p_low_ssb'"),
        ("--require=p_low_ssb<=0.1 for nort", "mean 'north'"),
        ("--require=p_low_ssb<=0.1 over 30-50", "years 1 to 40"),
        ("--require=convergence>=0.9 over long_term", "whole run"),
        ("--weight=scenario=clam:2", "mean 'calm'"),
        ("--weight=scenario=calm:-1", "0 or more"),
        ("--weight=hcr=timid:2", "belongs to the procedure"),
    ],
)
def test_bad_input_exits_2(results, capsys, word, message):
    assert main(["rank", str(results.path), "--best=mean_yield", word]) == 2
    assert message in capsys.readouterr().err


def test_there_must_be_an_objective_and_a_weighted_case(results):
    with pytest.raises(mse.InputError, match="nothing to rank by"):
        mse.rank(results)
    with pytest.raises(mse.InputError, match="at least one case"):
        mse.rank(results, best="mean_yield", weights=[f"scenario={case}:0" for case in CASES])
