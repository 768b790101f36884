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
    assert set(LowestoftReader().choose([*texts, "notes.txt", "old/cn.dat", "run.R"])) == {*texts, "notes.txt"}
    assert digest(read(texts)[0]) == digest(STOCK.observations())
    assert not LowestoftReader().choose(["catch.csv", "survey.txt"])


SUITE = {"cn": "canum", "cw": "weca", "sw": "west", "mo": "matprop", "nm": "natmor", "survey": "fleet"}
SUITE |= {"pf": "fprop", "pm": "mprop", "lw": "wela", "dw": "wedi"}


def found_in(texts):
    return read({name: texts[name] for name in LowestoftReader().choose(sorted(texts))})


def renamed(rename, model="model.cfg"):
    names = {name: rename(name[:-4]) for name in TEXTS if name.endswith(".dat")} | {"model.cfg": model}
    weights = rename("cn").rpartition("/")[0] + "/observation_weights.csv"
    return {names.get(name, weights.lstrip("/")): text for name, text in TEXTS.items()}


def table(values, first_age):
    rows = "\n".join(" ".join(map(repr, row)) for row in values.tolist())
    return f"title\n1 2\n1981 {1980 + len(values)}\n{first_age} 5\n1\n{rows}\n"


@pytest.mark.parametrize(
    ("rename", "model"),
    [
        (lambda role: f"cod_west_{role}.dat", "SAM/model.cfg"),
        (lambda role: f"COD7E{role.upper()}.DAT".replace("SURVEY", "TU3a"), "cod.cfg"),
        (lambda role: f"{role}_2020.txt", "run 1/model.cfg"),
        (lambda role: f"input/-{SUITE.get(role, role).upper()}.txt", "model.cfg"),
        (lambda role: f"boot/initial/data/{role}.dat", "boot/config/model.cfg"),
    ],
)
def test_the_usual_names_and_places_give_the_same_stock(rename, model):
    assert digest(found_in(renamed(rename, model))[0]) == digest(STOCK.observations())


def test_an_index_file_chooses_among_files_and_their_codes_tell_what_they_hold():
    texts = made_up.simulate().texts()
    codes = {"cn": 25, "cw": 26, "sw": 4, "nm": 5, "mo": 6, "pf": 7, "pm": 8, "lw": 3, "dw": 23}
    coded = {
        f"file{code}.txt": re.sub(r"\n.*", f"\n1 {code}", texts[f"{role}.dat"], count=1)
        for role, code in codes.items()
        if f"{role}.dat" in texts
    }
    index = "Cod\n1\n" + "\n".join(f"C:\\VPA\\{name.upper()}" for name in coded) + "\n*****\n"
    others = {"cod.idx": index, "cod.tun": texts["survey.dat"], "canum_old.txt": "unreadable"}
    observations, notes = found_in(coded | others | {name: texts[name] for name in texts.keys() & {"lf.dat"}})
    assert digest(observations) == digest(read(texts)[0])
    assert notes[-1].endswith("not used: canum_old.txt.")


def test_landings_and_discards_add_up_to_the_catch():
    texts = {name: text for name, text in made_up.simulate().texts().items() if name[:2] in ("sw", "mo", "nm", "su")}
    years = len(read(made_up.simulate().texts())[0].years)
    first = int(texts["sw.dat"].split("\n")[2].split()[0])
    parts = {"lanum": 30.0, "dinum": 10.0, "wela": 2.0, "wedi": 0.4}
    for name, value in parts.items():
        texts[f"{name}.txt"] = f"{name}\n1 2\n{first} {first + years - 1}\n1 5\n3\n{value}\n"
    observations, _ = found_in(texts)
    assert observations.fishery.catch == pytest.approx(5 * 30 * 2.0)
    assert observations.biology.discard_share == pytest.approx(10 / 40)
    assert observations.biology.discard_weight == pytest.approx(0.4 * 10 / 40)  # per fish killed
    assert sam_data(observations, configuration_in(observations.source)).values[0] == pytest.approx(40.0)
    assert any("differs by +25%" in note for note in found_in(texts | {"weca.txt": texts["wela.txt"]})[1])  # 2 / 1.6


def test_every_file_that_is_not_used_is_named():
    others = {"tag.dat": "", "mo_raw.dat": "", "a/model.cfg": "", "run.R": ""}
    observations, notes = found_in(TEXTS | others)
    assert digest(observations) == digest(STOCK.observations())
    tags, model, rest = notes[-3:]
    assert "tag recaptures are not supported" in tags and "a/model.cfg" in model and rest.endswith(": mo_raw.dat.")


def test_a_model_in_a_subfolder_is_asked_for_if_there_are_several_or_it_does_not_suit():
    texts = made_up.simulate().texts()
    for models, told in (
        ({"a/model.cfg": "$corFlag\n0", "b/model.cfg": "$corFlag\n1"}, "not taken from a/model.cfg, b/model.cfg"),
        ({"a/model.cfg": "# Min Age\n1"}, "a/model.cfg cannot be used"),
    ):
        observations, notes = found_in(texts | models)
        assert digest(observations) == digest(read(texts)[0]) and told in " ".join(notes)


def test_several_stocks_or_fleets_are_not_chosen_among_and_own_tables_come_first():
    two = renamed(lambda role: f"cod/{role}.dat") | renamed(lambda role: f"ling/{role}.dat")
    with pytest.raises(InputError, match="has Lowestoft files in cod, ling"):
        found_in(two)
    assert not LowestoftReader().choose([*two, "catch.csv"])
    with pytest.raises(InputError, match=r"both cn_A\.dat and cn_B\.dat"):
        found_in({name.replace("cn.", "cn_A."): text for name, text in TEXTS.items()} | {"cn_B.dat": ""})


def test_biology_may_lack_the_youngest_age_and_a_year_that_has_only_surveys():
    weight, mature = STOCK.tables["sw"][:-1, 1:], STOCK.tables["mo"][:-1, 1:]
    observations, notes = read(TEXTS | {"sw.dat": table(weight, first_age=2), "mo.dat": table(mature, first_age=2)})
    assert observations.biology.weight[:, 0] == pytest.approx(np.pad(weight, ((0, 1), (1, 0)), mode="edge"))
    assert not observations.biology.fecundity[..., 0].any() and observations.biology.fecundity[..., 1].all()
    assert sum("starts at age 2" in note or "nearest year's values" in note for note in notes) == 4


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
        ("sw.dat", "1981 1987", "1979 1985", "line 3: .* the model needs 1981 to 1986"),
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
