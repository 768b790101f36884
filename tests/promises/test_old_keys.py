"""Each old name of a key gives the results of its current name, wherever it is written."""

import dataclasses
import math

import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

import mse
from assessments.itcaan import Itcaan
from assessments.overlap import Overlap
from mse.core.old_keys import OLD_KEYS
from mse.runner.plan import Request, make_plan
from operating_models.age_structured import AgeStructured
from tests.laws.running import planned, simulated
from tests.promises.surface import RECORD

MATRIX, HOME = [[0.6, 0.4], [0.1, 0.9]], [[1, 0], [0, 1]]
TWO = {"operating_model": "life_history", "operating_model.populations": 2, "years": 22, "assessment": "perfect"}
FITTED = {"operating_model": "fitted", "operating_model.path": RECORD.with_name("format_2_fit"), "years": 3}
FITTED |= {"assessment": "perfect"}
CV = math.sqrt(math.exp(0.4**2) - 1)  # of a lognormal error whose logarithm has an sd of 0.4
PAIRS = [  # the old key, its value, the current key's value, and the other keys
    ("operating_model.stay_rates", [0.9, 0.6], [0.9, 0.6], TWO),
    ("operating_model.stay_rates", [[1, 0.8, 0.6], [0.9]], {"by_age": [[1, 0.9], [0.8, 0.9], [0.6, 0.9]]}, TWO),
    ("operating_model.stay_rates", [[1, 0.6]], {"by_age": [HOME, [[0.6, 0.4], [0.4, 0.6]]]}, TWO),
    ("operating_model.mixing_at_age", [HOME, MATRIX], [1, [0.6, 0.9]], TWO),
    ("operating_model.seasonal_mixing", [HOME, MATRIX], [1, MATRIX], TWO),
    ("operating_model.mortality_multiplier", 1.3, 1.3, FITTED),
    ("assessment.catch_sd", 0.4, CV, TWO | {"assessment": "standard"}),
    ("assessment.catch_sd", 0.4, CV, TWO | {"assessment": "itcaan", "assessment.movement.estimate": False}),
    ("assessment.survey_sd", 0.4, CV, TWO | {"assessment": "standard", "assessment.surveys": True}),
]


def assert_same(one, other):
    for name, frame in one.items():
        assert_frame_equal(*(each.select(pl.exclude("seconds")) for each in (frame, other[name])), rel_tol=1e-7)


def model_of(*lines, config_dirs=(), **objects):
    plan = make_plan(Request("run", lines, config_dirs=config_dirs, components=objects))
    return plan.settings.operating_model


def stay_rates_of(model):
    return model.world().biology.mixing[0].diagonal()


@pytest.mark.parametrize(("old", "value", "current_value", "keys"), PAIRS)
def test_an_old_name_gives_the_results_of_the_current_one(old, value, current_value, keys):
    assert not planned(keys | {old: value}).unused
    by_old = simulated(keys | {old: value})
    assert_same(by_old, simulated(keys | {OLD_KEYS[old]: current_value}))
    with pytest.raises(AssertionError):
        assert_same(by_old, simulated(keys))


def test_every_old_name_is_compared_and_is_taught_only_on_the_upgrade_page():
    assert {old for old, *_ in PAIRS} == set(OLD_KEYS)
    root = RECORD.parents[2]
    files = [*root.glob("conf/**/*.yaml"), *root.glob("docs/**/*.md"), root / "README.md"]
    text = "".join(file.read_text(encoding="utf-8") for file in files if file.name != "upgrading.md")
    assert [
        old for old in OLD_KEYS if old in text or f" {old.partition('.')[2]}: " in text.replace(": float", "")
    ] == []


@pytest.mark.parametrize(
    ("lines", "expected"),
    [
        ("", [0.7] * 4),
        ("operating_model.stay_rates=0.5", [0.5] * 4),
        ("operating_model={stay_rates:0.5}", [0.5] * 4),
        ("operating_model.mixing=null", [0.7] * 4),
        ("operating_model.mixing=0.4 operating_model.stay_rates=0.5", [0.4] * 4),
        ("~operating_model.stay_rates", [1] * 4),
        ("~operating_model.mixing", [1] * 4),
        ("scenario=unequal_mixing operating_model.stay_rates.1=0.3", [0.91, 0.3, 0.52, 0.52]),
        ("scenario=unequal_mixing operating_model.mixing.1=0.3", [0.91, 0.3, 0.52, 0.52]),
        ("scenario=unequal_mixing operating_model.mixing.by_age=[0.3]", [0.3] * 4),
        ("operating_model.spawning_time=${operating_model.stay_rates}", [0.7] * 4),
        ("case=SeasonConst operating_model.seasonal_mixing=null", [0.4] * 4),
        ("case=SeasonConst operating_model.mixing=0.8", [0.8] * 4),
    ],
)
def test_either_name_acts_on_the_bundled_files(lines, expected):
    model = model_of(*lines.replace("case=", "case=vincent_ch3/").split())
    assert stay_rates_of(model) == pytest.approx(expected)


@pytest.mark.parametrize("name", ["stay_rates", "mixing"])
def test_a_scenario_and_an_override_replace_the_stay_rates_of_a_users_file(tmp_path, name):
    (tmp_path / "operating_model").mkdir()
    (tmp_path / "operating_model/mine.yaml").write_text(f"defaults: [whitefish, _self_]\n{name}: 0.6\n")
    for line, first in (("years=30", 0.6), ("scenario=unequal_mixing", 0.91), ("operating_model.mixing=0.2", 0.2)):
        assert stay_rates_of(model_of("operating_model=mine", line, config_dirs=[tmp_path]))[0] == pytest.approx(first)


def test_old_names_are_arguments_and_attributes():
    bundled = model_of()
    assert bundled.stay_rates == bundled.mixing == 0.7
    keys = {field.name: getattr(bundled, field.name) for field in dataclasses.fields(bundled) if field.name != "mixing"}
    model = dataclasses.replace(AgeStructured(**keys), stay_rates=0.5)
    assert stay_rates_of(model) == pytest.approx([0.5] * 4)
    assert stay_rates_of(model_of("operating_model.stay_rates=0.3", operating_model=model))[0] == pytest.approx(0.3)
    for cls in (Overlap, Itcaan):
        assert cls(catch_sd=0.4).catch_sd == 0.4 == pytest.approx(cls(catch_cv=CV).sd_of_ln_catch)


@pytest.mark.parametrize("key", ["operating_model.stay_rates", "operating_model.mixing"])
def test_a_sweep_and_a_message_keep_the_name_that_was_given(key):
    runs = make_plan(Request("run", [f"{key}=1,0.5"], multirun=True)).runs
    assert [run.keys for run in runs] == [{key: 1}, {key: 0.5}]
    np.testing.assert_allclose([stay_rates_of(run.experiment.settings.operating_model)[0] for run in runs], [1, 0.5])
    with pytest.raises(mse.InputError, match=f"^{key}: has 2 values"):
        planned({key: [0.5, 0.5]})
    assert [one.key for one in planned(TWO | {"operating_model.populations": 1, key: 0.5}).unused] == [key]


@pytest.mark.parametrize(
    ("keys", "value", "message"),
    [
        (TWO, {"by_age": [1], "by_season": [1]}, "mixing: needs either by_age or by_season"),
        (TWO, {"by_year": [1]}, "'by_age' or 'by_season'"),
        (TWO, {"by_age": [1] * 13}, "mixing.by_age: has values for 13 ages"),
        (TWO, {"by_season": []}, "mixing.by_season: has values for 0 seasons"),
        (TWO, {"by_age": [1.2]}, "cannot be 1.2"),
    ],
)
def test_a_bad_mixing_is_refused(keys, value, message):
    with pytest.raises(mse.InputError, match=message):
        planned(keys | {"operating_model.mixing": value})
