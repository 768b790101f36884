"""A folder of Lowestoft files: their data, and the model that they configure."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import PurePath
from typing import ClassVar

import numpy as np

from assessments.sam.configuration import Configuration, Fleet, Measure, default_configuration
from assessments.sam.data import CATCH, check_size, main_ages
from assessments.sam.files import model_cfg
from assessments.sam.files.catch import disagreements, with_whole_catch
from assessments.sam.files.entries import Entry, read_entries
from assessments.sam.files.roles import (
    CONFIG,
    FIXED,
    REQUIRED,
    WEIGHTS,
    files_of_a_stock,
    find_roles,
    is_in_usual_folder,
    notes_on_files,
)
from assessments.sam.files.script import read_fixed, read_weights
from assessments.sam.files.source import as_source
from assessments.sam.files.stock import NUMBERS_NOTE, StockFiles
from assessments.sam.files.tables import LowestoftTable, Survey, read_surveys, read_table
from mse.core.errors import InputError
from mse.core.findings import note, warning
from mse.core.observations import Observations

_IF_ABSENT = {"lf": "all fish are landed", "pf": "no F comes before spawning", "pm": "no M comes before spawning"}
_TABLES = ("cn", "cw", "sw", "mo", "nm", "lf", "lw", "dw", "pf", "pm", "ln", "dn")


@dataclass(frozen=True)
class LowestoftReader:
    """Reads the files of a SAM assessment or of the VPA suite, from the folder itself or from one within it."""

    assessment: ClassVar[str] = "sam"

    def choose(self, names: Sequence[str]) -> tuple[str, ...]:
        return files_of_a_stock(names)

    def read_folder(self, folder: str, texts: Mapping[str, str]) -> tuple[Observations, tuple[str, ...]]:
        roles = find_roles(folder, texts)
        tables, names, found = _tables(folder, texts, roles), list(texts), tuple[str, ...]()
        if CONFIG in roles and not is_in_usual_folder(roles[CONFIG]):
            try:  # it may be of another model, or of other data
                observations, notes = _stock(folder, texts, roles, tables)
            except InputError as error:
                names.remove(model := roles.pop(CONFIG))
                found = (warning("unused_model_settings", f"{model} cannot be used with these data. {error}"),)
            else:
                found = (note("read_as", f"{folder}: the model is taken from {roles[CONFIG]}."),)
                return observations, (*found, *notes, *notes_on_files(folder, names, roles))
        observations, notes = _stock(folder, texts, roles, tables)
        return observations, (*found, *notes, *notes_on_files(folder, names, roles))


def _tables(folder: str, texts: Mapping[str, str], roles: dict[str, str]) -> dict[str, LowestoftTable]:
    """By role. A file of total catches serves only as a check, so it leaves `roles` if it cannot be read."""
    paths = {role: str(PurePath(folder, name)) for role, name in roles.items()}
    tables = with_whole_catch({role: read_table(paths[role], texts[roles[role]]) for role in _TABLES if role in roles})
    if lacking := [f"{role}.dat ({holds})" for role, holds in REQUIRED.items() if role not in (*roles, *tables)]:
        notes = "".join(f" {text}" for text in notes_on_files(folder, texts, roles))
        raise InputError(
            f"{folder} has Lowestoft files, but lacks {' and '.join(lacking)}. Add what is missing, or give a file "
            f"that name.{notes}"
        )
    if "caton" in roles:
        try:
            tables["caton"] = read_table(paths["caton"], texts[roles["caton"]])
        except InputError:
            del roles["caton"]
    return tables


def _stock(
    folder: str, texts: Mapping[str, str], roles: Mapping[str, str], tables: Mapping[str, LowestoftTable]
) -> tuple[Observations, tuple[str, ...]]:
    files = {role: (str(PurePath(folder, name)), texts[name]) for role, name in roles.items()}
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
        note("filled_in", f"There is no {role}.dat, so {then}.")
        for role, then in _IF_ABSENT.items()
        if role not in tables
    ]
    notes += [*stock.notes, *disagreements(tables)]
    return observations, (*_notes_on_defaults(entries, configuration), NUMBERS_NOTE, *notes)


def _within_ages(surveys: list[Survey], ages: range, cut: bool) -> tuple[list[Survey], list[str]]:
    """Without a model.cfg, the ages of a survey that the catch does not have are left out."""
    kept, notes = [], list[str]()
    for survey in surveys:
        own = survey.index.ages
        shared = range(max(own[0], ages[0]), min(own[-1], ages[-1]) + 1) if survey.has_ages else own
        if shared != own:
            problem = f"{survey.name} has the ages {own[0]} to {own[-1]}, and the model {ages[0]} to {ages[-1]}"
            if not cut:
                raise survey.index.age_line.error(f"{problem}. Remove the others from the survey.")
            notes.append(note("left_out", f"{problem}. The others are left out."))
        if shared:
            index = replace(survey.index, ages=shared, values=survey.index.over(survey.index.years, shared))
            kept.append(replace(survey, index=index))
    if not kept:
        raise surveys[0].index.age_line.error("no survey has an age that the catch has. SAM needs at least one.")
    return kept, notes


def _configuration(
    catch: LowestoftTable, surveys: list[Survey], ages: range, entries: Mapping[str, Entry]
) -> tuple[Configuration, list[int]]:
    """With keyBiomassTreat for each fleet."""

    def fleet(name: str, measure: Measure, table: LowestoftTable, timing: float = 0.0) -> Fleet:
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
            note(
                "model_assumption",
                "There is no model.cfg, so SAM takes its defaults: a random walk in recruitment, one variance for each "
                f"fleet, the same F and catchability at the two oldest ages, and Fbar over ages {low} to {high}. An "
                "index without ages is taken to be of SSB.",
            )
        ]
    absent = [name for name in model_cfg.ESSENTIAL if name not in entries]
    return (
        [note("model_assumption", f"The model's .cfg file lacks {', '.join(absent)}, so SAM takes its defaults there.")]
        if absent
        else []
    )
