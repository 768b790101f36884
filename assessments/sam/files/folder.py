"""A folder of Lowestoft files: which files it has, and the model that they configure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath

import numpy as np

from assessments.sam.configuration import Configuration, Fleet, Measure, default_configuration
from assessments.sam.data import CATCH, check_size, main_ages
from assessments.sam.files import model_cfg
from assessments.sam.files.entries import Entry, read_entries
from assessments.sam.files.script import read_fixed, read_weights
from assessments.sam.files.source import as_source
from assessments.sam.files.stock import NUMBERS_NOTE, StockFiles
from assessments.sam.files.tables import Survey, Table, read_surveys, read_table
from mse.core.errors import InputError
from mse.core.observations import Observations

REQUIRED = {
    "cn": "the catch in numbers at age",
    "cw": "the mean weight in the catch",
    "sw": "the mean weight in the stock",
    "mo": "the proportion mature",
    "nm": "natural mortality",
    "survey": "the indices",
}
OPTIONAL = {
    "lf": "all fish are landed",
    "lw": "",
    "dw": "",
    "pf": "no F comes before spawning",
    "pm": "no M comes before spawning",
}
CONFIG, FIXED, WEIGHTS = "model", "fixed", "observation_weights"
_SUFFIXES = dict.fromkeys([*REQUIRED, *OPTIONAL], (".dat", ".txt")) | {
    CONFIG: (".cfg",),
    FIXED: (".cfg",),
    WEIGHTS: (".csv", ".dat", ".txt"),
}
_FOLDERS = (".", "data", "conf")


@dataclass(frozen=True)
class LowestoftReader:
    """Reads the files of a SAM assessment. They may lie in the folder itself, or in data/ and conf/ within it."""

    @property
    def assessment(self) -> str:
        return "sam"

    def choose(self, names: Sequence[str]) -> tuple[str, ...]:
        chosen = tuple(name for name in names if _role(name))
        return chosen if {"cn", "sw", "cw"} & set(map(_role, chosen)) else ()

    def read_folder(self, folder: str, texts: Mapping[str, str]) -> tuple[Observations, tuple[str, ...]]:
        files = {role: (str(PurePath(folder, name)), texts[name]) for role, name in _by_role(folder, texts).items()}
        if lacking := [f"{role}.dat ({holds})" for role, holds in REQUIRED.items() if role not in files]:
            raise InputError(f"{folder} has Lowestoft files, but lacks {' and '.join(lacking)}. Add what is missing.")
        tables = {
            role: read_table(*files[role]) for role in (*REQUIRED, *OPTIONAL) if role in files and role != "survey"
        }
        entries = read_entries(*files[CONFIG]) if CONFIG in files else {}
        ages = model_cfg.model_ages(entries, tables["cn"].ages)
        surveys, notes = _within_ages(read_surveys(*files["survey"]), ages, cut=not entries)
        configuration, codes = _configuration(tables["cn"], surveys, ages, entries)
        if FIXED in files:
            configuration = replace(configuration, fixed=read_fixed(*files[FIXED], configuration))
        if WEIGHTS in files:
            configuration = replace(configuration, weights=read_weights(*files[WEIGHTS], configuration))
        stock = StockFiles(tables, surveys, configuration, codes)
        check_size(len(stock.years), len(ages))
        observations = stock.observations(as_source(folder, configuration))
        notes += [
            f"There is no {role}.dat, so {then}." for role, then in OPTIONAL.items() if then and role not in files
        ]
        return observations, (*_notes_on_defaults(entries, configuration), NUMBERS_NOTE, *notes, *stock.notes)


def _role(name: str) -> str | None:
    """What a file holds. Any .cfg file may be the model's."""
    path = PurePath(name.lower())
    if str(path.parent) not in _FOLDERS or path.name.startswith("."):
        return None
    if path.suffix in _SUFFIXES.get(path.stem, ()):
        return path.stem
    return CONFIG if path.suffix == ".cfg" else None


def _by_role(folder: str, texts: Mapping[str, str]) -> dict[str, str]:
    named = [name for name in texts if PurePath(name.lower()).stem == _role(name)]
    found: dict[str, str] = {}
    for name in named if CONFIG in map(_role, named) else texts:
        if (role := _role(name)) in found:
            raise InputError(
                f"{folder} has both {found[role]} and {name}, and only one can be read. Move the other away."
            )
        if role:
            found[role] = name
    return found


def _within_ages(surveys: list[Survey], ages: range, cut: bool) -> tuple[list[Survey], list[str]]:
    """Without a model.cfg, the ages of a survey that the catch does not have are left out."""
    kept, notes = [], []
    for survey in surveys:
        own = survey.index.ages
        shared = range(max(own[0], ages[0]), min(own[-1], ages[-1]) + 1) if survey.has_ages else own
        if shared != own:
            problem = f"{survey.name} has the ages {own[0]} to {own[-1]}, and the model {ages[0]} to {ages[-1]}"
            if not cut:
                raise survey.index.age_line.error(f"{problem}. Remove the others from the survey.")
            notes.append(f"{problem}. The others are left out.")
        if shared:
            index = replace(survey.index, ages=shared, values=survey.index.over(survey.index.years, shared))
            kept.append(replace(survey, index=index))
    if not kept:
        raise surveys[0].index.age_line.error("no survey has an age that the catch has. SAM needs at least one.")
    return kept, notes


def _configuration(
    catch: Table, surveys: list[Survey], ages: range, entries: Mapping[str, Entry]
) -> tuple[Configuration, list[int]]:
    """With keyBiomassTreat for each fleet."""

    def fleet(name: str, measure: Measure, table: Table, timing: float = 0.0) -> Fleet:
        own = tuple(age - ages[0] for age in table.ages) if measure.at_age else (0,)
        return Fleet(name, measure, own, timing, table.ages[-1] == ages[-1], (table.years[0], table.years[-1]))

    if not (catch.values > 0).any():
        raise catch.rows[0].error("no catch is above zero, in this row or any other. Give the catch at age.")
    fleets = [fleet(CATCH, Measure.CATCH, catch)]
    fleets += [
        fleet(one.name, Measure.NUMBERS if one.has_ages else Measure.SSB, one.index, one.timing) for one in surveys
    ]
    codes = model_cfg.biomass_codes(entries, fleets)
    fleets = [
        one if one.measure.at_age else replace(one, measure=model_cfg.BIOMASS_INDICES[code])
        for one, code in zip(fleets, codes, strict=True)
    ]
    fbar_ages = main_ages(np.where(catch.values > 0, catch.values, 0.0), catch.ages[0])
    return model_cfg.configured(default_configuration(ages[0], len(ages), tuple(fleets), fbar_ages), entries), codes


def _notes_on_defaults(entries: Mapping[str, Entry], configuration: Configuration) -> list[str]:
    if not entries:
        low, high = configuration.fbar_ages
        return [
            "There is no model.cfg, so SAM takes its defaults: a random walk in recruitment, one variance for each "
            f"fleet, the same F and catchability at the two oldest ages, and Fbar over ages {low} to {high}. An index "
            "without ages is taken to be of SSB."
        ]
    absent = [name for name in model_cfg.ESSENTIAL if name not in entries]
    return [f"The model's .cfg file lacks {', '.join(absent)}, so SAM takes its defaults there."] if absent else []
