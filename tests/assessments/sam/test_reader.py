"""Lowestoft files and model.cfg: as they are found, damaged, and at random."""

import re

import numpy as np
import pytest

from assessments.sam import Sam
from assessments.sam.data import sam_data
from assessments.sam.files.folder import LowestoftReader
from assessments.sam.files.source import configuration_in
from mse.core import InputError
from mse.storage.archive import digest
from tests.assessments.sam import made_up
from tests.assessments.sam.made_up import read

STOCK = made_up.with_every_option(2, 1, 2, 1)
TEXTS = STOCK.texts()


def edited(name, old, new):
    assert re.search(old, TEXTS[name])
    return TEXTS | {name: re.sub(old, new, TEXTS[name], count=1)}


def with_key(key, values):
    return TEXTS | {"model.cfg": re.sub(rf"\${key}\n[^$]*", "", TEXTS["model.cfg"]) + f"${key}\n{values}\n"}


def test_the_numbers_at_age_come_back_exactly_and_the_catch_is_the_weight_landed():
    observations, tables = STOCK.observations(), STOCK.tables
    data = sam_data(observations, configuration_in(observations.source))
    assert data.values[0][:-1] == pytest.approx(np.where(tables["cn"] > 0, tables["cn"], np.nan)[:, 1:], nan_ok=True)
    spring = STOCK.indices[0].values
    assert data.values[1] == pytest.approx(np.where(spring > 0, spring, np.nan), nan_ok=True)
    assert observations.fishery.catch[0, 0] == pytest.approx((tables["cn"] * tables["lf"] * tables["lw"])[0, 1:].sum())
    assert np.flatnonzero(np.isnan(observations.fishery.catch)).tolist() == [4, 6]


@pytest.mark.parametrize(
    "change",
    [
        lambda text: text.replace(" ", " \t"),
        lambda text: text.replace("\n", "\t\t\n"),
        lambda text: text.rstrip(),
        lambda text: re.sub(r"(?<=\d\d\d)\n(?=\d+\.)", "\n\n", text) + "\n \n",
        lambda text: text.replace("Surveys\n101", '"Surveys"\n666').replace("Autumn", '"Autumn"'),
        lambda text: re.sub(r"(?m)^(\d+\.\d+ .*)$", r"\1 77 # surplus", text),
        lambda text: text.replace("\n2 ", "\n2e+00 ").replace("0.3 ", "3.0D-01 "),
    ],
    ids=["tabs", "trailing tabs", "no last newline", "blank lines", "quotes", "surplus columns", "exponents"],
)
def test_the_quirks_of_real_files_change_nothing(change):
    changed = {name: change(text) if name.endswith(".dat") else text for name, text in TEXTS.items()}
    assert changed != TEXTS
    assert digest(read(changed)[0]) == digest(STOCK.observations())


@pytest.mark.parametrize("body", ["2\n0.3 0.3 0.3 0.3 0.3", "3\n0.3", "5" + "\n0.3" * 9, "5\n" + "0.3 " * 9])
def test_every_layout_is_read_and_years_outside_the_model_are_dropped(body):
    assert digest(read(TEXTS | {"pm.dat": f"pm\n1 2\n1980 1988\n1 5\n{body}"})[0]) == digest(STOCK.observations())


def test_files_are_found_in_any_case_and_in_the_folders_that_sam_users_keep():
    texts = {("conf/my.cfg" if name == "model.cfg" else f"data/{name.upper()}"): text for name, text in TEXTS.items()}
    assert set(LowestoftReader().choose([*texts, "notes.txt", "old/cn.dat"])) == set(texts)
    assert digest(read(texts)[0]) == digest(STOCK.observations())
    assert not LowestoftReader().choose(["catch.csv", "survey.txt"])


def test_without_a_config_the_defaults_are_sams_and_a_note_says_so():
    observations, notes = read(made_up.simulate().texts())
    model = configuration_in(observations.source)
    assert "no model.cfg" in notes[0]
    assert model.f_state == (0, 1, 2, 3, 3)
    assert [fleet.catchability for fleet in model.fleets[1:]] == [(0, 1, 2, 3, 3), (4, 5, 5)]


def test_weights_may_be_saved_as_a_spreadsheet_saves_them():
    rows = "".join(f"{weight};x;{year};{fleet};{age}\n" for year, fleet, age, weight in STOCK.weights).replace(".", ",")
    saved = '"Weight";note;Year;Fleet;Age\n;;;;\n' + rows
    assert digest(read(TEXTS | {"observation_weights.csv": saved})[0]) == digest(STOCK.observations())


def test_fixed_parameters_come_from_a_file():
    observations, _ = read(made_up.simulate().texts() | {"fixed.cfg": "$logSdLogN\nNA -2"})
    assert Sam().fit(observations).sampling.process_error.survival_sd[0, 1] == pytest.approx(np.exp(-2))


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("corFlag", "3"),
        ("corFlag", "4"),
        ("stockRecruitmentModelCode", "62"),
        *(("keyBiomassTreat", f"-1 -1 -1 {code} 2 5 6") for code in (1, 3, 4, 10, -1)),
        ("obsLikelihoodFlag", '"LN" "ALN"'),
        ("keyXtraSd", "1 1983 2 0"),
        *((key, "0 0.1") for key in ("fracMixF", "fracMixN", "fracMixObs", "logNMeanAssumption")),
        *((key, "1") for key in ("initState", "stockWeightModel", "catchWeightModel", "matureModel", "mortalityModel")),
        ("recruitmentAutocorrelation", "1"),
        ("keyLogFmu", "0 0 0 0 0"),
        ("keyLogFsta", "0 1 2 3 3\n4 4 4 4 4" + "\n-1 -1 -1 -1 -1" * 5),
        ("keyLogFsta", "0 1 3 3 3" + "\n-1 -1 -1 -1 -1" * 6),
        ("keyVarLogN", "0 1 1 1"),
        ("keyVarObs", "0 0 0 0 0\n" + "1 1 -1 1 1\n" * 6),
        ("maxAgePlusGroup", "1 0 0 0 0 0 0"),
        ("fbarRange", "2 9"),
        ("maxAge", "4"),
    ],
)
def test_an_unsupported_or_impossible_key_is_refused_by_name(key, values):
    with pytest.raises(InputError, match=rf"model.cfg, line \d+: {key} "):
        read(with_key(key, values))


@pytest.mark.parametrize(
    ("key", "values"), [("later", ""), ("keyLater", "NA -1"), ("later", "0"), ("hockeyStickCurve", "20")]
)
def test_an_unknown_key_that_is_switched_off_is_ignored(key, values):
    assert digest(read(with_key(key, values))[0]) == digest(STOCK.observations())


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        ("cn.dat", r"1\n\d+\.", "1\n12,", "line 6: '12,.*write decimals with a point"),
        ("cn.dat", r" \S+\n$", "\n", "line 11: expected 5 numbers"),
        ("cn.dat", "1981 1986", "1981 1987", "line 11: .* take 7 rows, and there are 6"),
        ("cn.dat", r"\n1\n", "\n4\n", "line 5: the layout code is 4"),
        ("nm.dat", r"1\n0.5", "1\nNA", "line 6: the value at age 1 in 1981 is missing"),
        ("mo.dat", r"1\n0.05", "1\n5", "line 6: .* from 0 to 1"),
        ("sw.dat", "1981 1987", "1980 1986", "line 3: .* the model needs 1981 to 1987"),
        ("survey.dat", "Autumn", "#' attr(x, 'weight') <- 1\nAutumn", "line 14: SAM runs a comment"),
        ("survey.dat", "1983 1986", "1983 1985", "line 21: Autumn has 4 rows for the 3 years"),
        ("survey.dat", r"1 1 0.7 \S+", "1 1 8 9", "line 16: .* fractions of the year"),
        ("survey.dat", r"\n1 3\n", "\n0 2\n", "line 17: Autumn has the ages 0 to 2"),
        ("observation_weights.csv", "1985,2", "1985,9", "line 2: there is no fleet 9"),
    ],
)
def test_a_damaged_file_is_named_with_its_line(name, old, new, message):
    with pytest.raises(InputError, match=f"{name}, {message}"):
        read(edited(name, old, new))


def test_a_missing_file_is_named():
    with pytest.raises(InputError, match=r"lacks nm.dat \(natural mortality\)"):
        read({name: text for name, text in TEXTS.items() if name != "nm.dat"})


def damaged(rng):
    name = rng.choice([*TEXTS, *["model.cfg", "survey.dat"] * 4])
    parts = re.split(r"(\s+)", TEXTS[name])
    place = rng.integers(len(parts))
    words = [
        "",
        "NA",
        "-1",
        "0",
        "1",
        "2",
        "7",
        "0.5",
        "1e30",
        "1e-300",
        "1e999",
        "99999999999",
        "x",
        "$",
        "#",
        "\n",
        "é",
    ]
    stop = place + rng.choice([1, 1, 1, 1, 12, 10_000])
    return TEXTS | {name: "".join([*parts[:place], rng.choice(words), *parts[stop:]])}


@pytest.mark.filterwarnings("error")
def test_random_damage_is_refused_with_its_place_or_gives_a_model_that_can_be_evaluated():
    from assessments.sam.model import SamModel

    rng, refused = np.random.default_rng(0), 0
    for _ in range(600):
        try:
            observations, _ = read(damaged(rng))
        except InputError as error:
            assert re.search(r"\.(dat|cfg|csv), line \d+: ", str(error)), error
            refused += 1
            continue
        with np.errstate(all="ignore"):
            model = SamModel(sam_data(observations, configuration_in(observations.source)))
            assert model.stock(model.parameters.start).numbers.shape[2] == len(observations.layout.ages)
    assert 200 < refused < 550
