"""A key at its neutral value changes nothing. At another value it changes a result, or a warning says it does not."""

import re
from functools import lru_cache
from itertools import cycle
from typing import NamedTuple

import polars as pl
import pytest
from hypothesis import assume, given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

import hcr
import mse
from mse.config.describe import flattened
from mse.config.layers import node_at
from mse.config.overrides import as_text
from mse.core import Data
from mse.core.unused_keys import overlapping
from mse.loop import simulate_observations
from tests.laws.keys import ACTING, NEUTRAL, ROOTS, is_tried, key_of, keys_of, trials_of, under
from tests.laws.law import law
from tests.laws.running import frames_of, lived, planned

pytestmark = pytest.mark.filterwarnings("ignore:SSB has never been as low")

ONE = "last_age=6 warm_up_years=8 populations=[north] logistic_maturity.age_50=2.5 logistic_selectivity.age_50=2"
TWO = f"{ONE} populations=[north,south] stay_rates=[0.9,0.7] logistic_maturity.age_50=[2.5,3.5]"
GEARS = "gears=[net,line] logistic_selectivity.age_50="
CONFIGURED = {
    name: ("operating_model=life_history", "years=18", *under("operating_model", line)[0])
    for name, line in {
        "one": ONE,
        "two": TWO,
        "gears": f"{ONE} {GEARS}[2,3]",
        "both": f"{TWO} {GEARS}[2,3,2,3]",
    }.items()
}
STOCKS = [*CONFIGURED, "fitted", "fitted_two", "imported"]
SLOPE = "hcr.points=[[0,0],[2,1]]"  # on which any status lies
RULES = [
    *("target_mortality hcr.target=0.4", "constant_f", "fmsy", "spr", "ices", f"hockey_stick {SLOPE}"),
    *(f"weak_stock {SLOPE}", "constant_catch hcr.catch=100", "index_based", "index_target"),
]
WITHOUT_ESTIMATES = RULES[-3:]
ASSESSMENTS = ["perfect", "shortcut", "none", "standard"]
SCHEDULES = [
    "",
    "management.lag=0",
    "management.lag=2 management.interval=2",
    "management.interval=3 management.between=project",
]
BACKGROUNDS = ["", "management.implementation_cv=0", "operating_model.change.recruitment={factor:0.8,start:2,end:6}"]


class Outcome(NamedTuple):
    frames: dict
    facts: dict
    warned_of: list  # keys
    warnings: list


@pytest.fixture(scope="module")
def stocks(tmp_path_factory):
    return made_stocks(tmp_path_factory.mktemp("stocks"))


def made_stocks(folder):
    for name, source in (("fitted", "one"), ("fitted_two", "two")):
        keys = [*CONFIGURED[source], "warm_up=history", "years=12"]
        data = simulate_observations(keys, {Data.FISHERY, Data.SURVEYS, Data.ORIGIN})
        model = "assessment=origin" if source == "two" else "assessment=standard"
        mse.fit(data, model, "assessment.surveys=true", draws=2, output=folder / name, report=False)
    mse.load(folder / "fitted").table("stock").write_csv(folder / "stock.csv")
    mse.import_fit(folder / "stock.csv", output=folder / "imported", report=False)
    fitted = "operating_model=fitted", "years=18"
    return CONFIGURED | {name: (*fitted, f"operating_model.path='{folder / name}'") for name in STOCKS[-3:]}


def case_of(stock, assessment, rule, schedule="", background=""):
    if assessment == "none" and rule not in WITHOUT_ESTIMATES:
        assessment = "perfect"
    if assessment == "shortcut" and rule in WITHOUT_ESTIMATES:  # most of what it is told would show in no table
        assessment = "none"
    return (*stock, *f"hcr={rule} assessment={assessment} {schedule} {background}".split())


def cases(stocks):
    assessments = st.sampled_from([*ASSESSMENTS[:3], *ASSESSMENTS])  # a real fit takes longer
    choices = (
        st.sampled_from(STOCKS).map(stocks.get),
        assessments,
        *map(st.sampled_from, (RULES, SCHEDULES, BACKGROUNDS)),
    )
    return st.builds(case_of, *choices)


@lru_cache(maxsize=64)
def run_of(lines):
    return planned(dict(line.split("=", 1) for line in lines))


@lru_cache(maxsize=64)
def outcome_of(lines):
    """None if the keys do not suit the stock."""
    try:
        run = run_of(lines)
    except mse.InputError as error:
        assert "no effect" not in error.message, f"It should only warn: {error}"
        return None
    frames = {name: frame.select(pl.exclude("seconds")) for name, frame in frames_of(lived(run)).items()}
    if "replicates" in frames:  # a limit that never binds is counted as such
        frames["replicates"] = frames["replicates"].remove(name="area_years_at_max_f", value=0)
    return Outcome(frames, run.experiment.facts, [error.key for error in run.unused], run.findings.warnings)


def is_same(one, other):
    try:
        for name, frame in one.frames.items():
            assert_frame_equal(frame, other.frames[name], rel_tol=1e-9, abs_tol=1e-12)
    except AssertionError:
        return False
    return one.facts == other.facts


def is_about(warning, key):
    """Whether a warning says that this key, or a group that it is in, does nothing."""
    if " acts only with " in warning:
        return any(name in key and name in warning for name in ("cpue_power", "catchability"))
    named = re.search(r"([\w.]+) has no effect", warning)
    return bool(named and overlapping(named[1], [key]))


def trials_in(case):
    """The trials of each key that the case's components have."""
    run = run_of(case)
    components = {root: getattr(run.experiment.settings, root) for root in ROOTS}
    keys = (key for root, each in components.items() if each for key in keys_of(type(each), root))
    return {key: trials_of(key, types, node_at(run.config, key)) for key, types in keys if is_tried(key)}


def check_acts_or_warns(case, trial):
    key, shared = key_of(trial), (*case, *trial[1:])
    before, after = outcome_of(shared), outcome_of((*shared, trial[0]))
    if not (before and after) or run_of(shared).config == run_of((*shared, trial[0])).config:
        return False
    is_reported = any(overlapping(other, [key]) for other in after.warned_of)
    if is_same(before, after):  # the warning may be of the value that was replaced
        is_noted = any(is_about(text, key) for text in (*before.warnings, *after.warnings))
        assert is_reported or is_noted, f"{trial[0]} changes nothing, and no warning says so"
    else:
        assert not is_reported, f"{trial[0]} changes a result, but a warning says that it does not"
    return True


def check_changes_nothing(case, trial):
    shared = (*case, *trial[1:])
    if any(overlapping(key_of(trial), [key_of([line])]) and "." in key_of([line]) for line in case):
        return False
    before, after = outcome_of(shared), outcome_of((*shared, trial[0]))
    assert not (before and after) or is_same(before, after), f"{trial[0]} is neutral, but changes a result"
    return bool(before and after)


@law(examples=15)
@given(data=st.data())
def test_another_value_changes_a_result_or_is_warned_of(stocks, data):
    case = data.draw(cases(stocks), "case")
    trials = trials_in(case)
    chosen = []
    for root in ("operating_model", *ROOTS):
        if own := [trial for key in trials if key.startswith(f"{root}.") for trial in trials[key]]:
            chosen.append(data.draw(st.sampled_from(own), root))
    assume(any([check_acts_or_warns(case, trial) for trial in chosen]))  # noqa: C419 (each is to be checked)


@law(examples=6)
@given(data=st.data())
def test_a_neutral_value_changes_nothing(stocks, data):
    case = data.draw(cases(stocks), "case")
    trials = data.draw(st.lists(st.sampled_from(NEUTRAL), min_size=4, max_size=4), "trials")
    assume(any([check_changes_nothing(case, trial) for trial in trials]))  # noqa: C419


@law(examples=3)
@given(data=st.data())
def test_writing_out_every_default_changes_nothing(stocks, data):
    case = data.draw(cases(stocks), "case")
    config = run_of(case).config
    values = flattened({root: config[root] for root in ROOTS if config[root]})
    stated = [f"{key}={as_text(value)}" for key, value in values if not key.endswith("_target_")]
    assert is_same(outcome_of(case), outcome_of((*case, *stated)))


def test_every_key_has_a_trial_or_a_reason_to_have_none(stocks):
    some = [(stock, "standard", RULES[0]) for stock in ("one", "fitted")]
    some += [("one", assessment, rule) for assessment, rule in zip(cycle(ASSESSMENTS[:2]), RULES)]
    found = [trials_in(case_of(stocks[stock], *procedure)) for stock, *procedure in some]
    assert not {key for trials in found for key in trials if not trials[key]}, "Add these to ACTING or NOT_TRIED"
    keys = {key for trials in found for key in trials}
    assert not {key_of(trial) for trial in ACTING} - keys, "These are in ACTING, but no component has them"
    rules = {type(run_of(case_of(stocks["one"], "perfect", rule)).experiment.settings.hcr) for rule in RULES}
    offered = [getattr(hcr, name) for name in hcr.__all__]
    assert {cls for cls in offered if hasattr(cls, "advise") or hasattr(cls, "advise_from_data")} - rules == {
        hcr.NoFishing,  # which has no keys
        hcr.Fractile,  # whose keys are tried on a stock without ages
    }
