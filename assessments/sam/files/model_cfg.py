"""What the keys of model.cfg mean. A key that is left out keeps SAM's default."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from assessments.sam.configuration import (
    NONE,
    AgeCorrelation,
    Configuration,
    FCorrelation,
    Fleet,
    Keys,
    Measure,
    RecruitmentForm,
)
from assessments.sam.data import MOST_AGES
from assessments.sam.files.entries import Entry
from mse.core.errors import suggestion

Entries = Mapping[str, Entry]
Meaning = TypeVar("Meaning")

F_CORRELATIONS = dict(enumerate(FCorrelation))
AGE_CORRELATIONS = dict(zip(("ID", "AR", "US"), AgeCorrelation, strict=True))
RECRUITMENTS = dict(zip((0, 1, 2, 3, 61), RecruitmentForm, strict=True))
BIOMASS_INDICES = {0: Measure.SSB, 2: Measure.EXPLOITABLE, 5: Measure.TOTAL, 6: Measure.TOTAL}
COUNTS_FISH = 6

ESSENTIAL = ("keyLogFsta", "corFlag", "keyLogFpar", "keyVarF", "keyVarLogN", "keyVarObs", "fbarRange")
_READ = (
    *ESSENTIAL, "minAge", "maxAge", "maxAgePlusGroup", "keyQpow", "obsCorStruct", "keyCorObs", "constRecBreaks",
    "stockRecruitmentModelCode", "noScaledYears", "keyScaledYears", "keyParScaledYA", "keyBiomassTreat",
    "fixVarToWeight", "predVarObsLink", "obsLikelihoodFlag", "keyXtraSd",
)  # fmt: skip
_WITHOUT_EFFECT = (  # they act only with an option that is refused
    "keyVarLogP", "hockeyStickCurve", "keyStockWeightMean", "keyStockWeightObsVar", "keyCatchWeightMean",
    "keyCatchWeightObsVar", "keyMatureMean", "keyMatureObsVar", "keyMortalityMean", "keyMortalityObsVar",
)  # fmt: skip
_MUST_BE_ZERO = {
    "fracMixF": "heavy tails in F",
    "fracMixN": "heavy tails in N",
    "fracMixObs": "heavy tails in the observations",
    "logNMeanAssumption": "a mean or mode in place of the median of N",
    "initState": "a density for the first year's states",
    "stockWeightModel": "stock weight as a process",
    "catchWeightModel": "catch weight as a process",
    "matureModel": "maturity as a process",
    "mortalityModel": "natural mortality as a process",
}


def model_ages(entries: Entries, of_catch: range) -> range:
    first, last = (
        entries[name].integers(1)[0] if name in entries else usual
        for name, usual in (("minAge", of_catch[0]), ("maxAge", of_catch[-1]))
    )
    if not (0 <= first <= of_catch[0] and of_catch[-1] == last < MOST_AGES):
        raise entries["maxAge" if last != of_catch[-1] else "minAge"].error(
            f"gives the ages {first} to {last}, but the catch has {of_catch[0]} to {of_catch[-1]}. Make them agree: "
            "no age is dropped from the catch or added to its plus group."
        )
    return range(first, last + 1)


def biomass_codes(entries: Entries, fleets: Sequence[Fleet]) -> list[int]:
    """keyBiomassTreat for each fleet."""
    if "keyBiomassTreat" not in entries:
        return [0] * len(fleets)
    entry = entries["keyBiomassTreat"]
    codes = entry.integers(len(fleets), of="one for each fleet")
    for code, fleet in zip(codes, fleets, strict=True):
        if code >= 0 or not fleet.measure.at_age:
            _meaning(entry, code, BIOMASS_INDICES)
    return codes


def configured(usual: Configuration, entries: Entries) -> Configuration:
    """The default configuration, changed by the entries."""
    _refuse_unsupported(entries)
    model = _with_fishing(usual, entries)
    changes: dict[str, Any] = {"fleets": _fleets(model, entries), "scaled": _scaled(entries, model.n_ages)}
    if entry := entries.get("keyVarLogN"):
        changes["n_sd"] = _required(entry, entry.keys(1, model.n_ages, "one for each age")[0].tolist(), "every age")
    if entry := entries.get("stockRecruitmentModelCode"):
        changes["recruitment"] = _meaning(entry, entry.integers(1)[0], RECRUITMENTS)
    if (entry := entries.get("constRecBreaks")) and changes.get("recruitment") is RecruitmentForm.MEAN:
        changes["breaks"] = tuple(sorted(year for year in entry.numbers() if not np.isnan(year)))
    if entry := entries.get("fbarRange"):
        low, high = changes["fbar_ages"] = tuple(entry.integers(2, of="the first and last age"))
        if not model.first_age <= low <= high < model.first_age + model.n_ages:
            raise entry.error(f"is {low} to {high}. Give the first and then the last of some ages of the model.")
    return replace(model, **changes)


def _refuse_unsupported(entries: Entries) -> None:
    for name, entry in entries.items():
        words = {word.upper() for word in entry.words}
        if name in _MUST_BE_ZERO and any(abs(value) > 0 for value in entry.numbers()):
            raise entry.error(f"asks for {_MUST_BE_ZERO[name]}, which is not supported. Set it to 0.")
        if name == "obsLikelihoodFlag" and words - {"LN"}:
            raise entry.error(f"is {min(words - {'LN'})[:20]}, which is not supported. Set it to LN for every fleet.")
        if name == "keyXtraSd" and words - {"NA"}:
            raise entry.error("adds variance to some observations, which is not supported. Remove its rows.")
        switched_off = {"NA", "-1", "FALSE"} | (set() if name.startswith("key") else {"0"})  # a key of 0 is a parameter
        if name not in (*_READ, *_WITHOUT_EFFECT, *_MUST_BE_ZERO) and words - switched_off:
            raise entry.heading.error(
                f"{name} is not supported, and may change the model. If it does not, remove it."
                f" {suggestion(name, _READ)}"
            )


def _with_fishing(model: Configuration, entries: Entries) -> Configuration:
    catch, *surveys = model.fleets
    if entry := entries.get("keyLogFsta"):
        states, *others = _by_fleet(entry, model)
        if any(max(row) != NONE for row in others):
            raise entry.error(
                "gives an F to a second fleet, and several catch fleets are not supported. Set its row to -1.", 1
            )
        if sorted(set(states) - {NONE}) != list(range(max(*states, 0) + 1)):
            raise entry.error("must number the F states 0, 1, 2 and so on, with none left out.")
        ages = tuple(age for age in catch.ages if states[age] != NONE)
        if not ages:
            raise entry.error("gives no age of the catch an F. Number them from 0.")
        count = len(ages)
        catch = replace(
            catch, ages=ages, **{key: getattr(catch, key)[:count] for key in ("catchability", "power", "sd", "link")}
        )
        model = replace(model, fleets=(catch, *surveys), f_state=tuple(states), f_sd=(0,) * (max(states) + 1))
    if entry := entries.get("keyVarF"):
        keys = _by_fleet(entry, model)[0]
        youngest = [keys[model.f_state.index(state)] for state in range(len(model.f_sd))]
        model = replace(model, f_sd=_required(entry, youngest, "every age that has an F"))
    if entry := entries.get("corFlag"):
        model = replace(model, f_correlation=_meaning(entry, entry.integers(1)[0], F_CORRELATIONS))
    return model


def _fleets(model: Configuration, entries: Entries) -> tuple[Fleet, ...]:
    count = len(model.fleets)
    changes: list[dict[str, Any]] = [{} for _ in range(count)]
    for field, name in (
        ("catchability", "keyLogFpar"),
        ("power", "keyQpow"),
        ("sd", "keyVarObs"),
        ("link", "predVarObsLink"),
    ):
        if (entry := entries.get(name)) and (entry.words or field != "link"):
            for row, (fleet, keys) in enumerate(zip(model.fleets, _by_fleet(entry, model), strict=True)):
                own = [keys[age] if _has(fleet, field) else NONE for age in fleet.ages]
                changes[row][field] = (
                    _required(entry, own, f"every age of {fleet.name}", row) if field == "sd" else tuple(own)
                )
    if entry := entries.get("fixVarToWeight"):
        for change, flag in zip(changes, _flags(entry, count) * count, strict=False):
            change["weight_is_variance"] = flag
    if entry := entries.get("maxAgePlusGroup"):
        for change, flag in zip(changes, _plus_groups(entry, model), strict=True):
            change["plus_group"] = flag
    if "obsCorStruct" in entries:
        for change, correlation in zip(changes, _correlations(entries, model), strict=True):
            change.update(correlation)
    return tuple(replace(fleet, **change) for fleet, change in zip(model.fleets, changes, strict=True))


def _has(fleet: Fleet, field: str) -> bool:
    """Whether SAM's prediction of the fleet has this kind of parameter."""
    if field == "link":
        return fleet.measure.at_age
    return field == "sd" or (fleet.measure is not Measure.CATCH and (field, fleet.measure) != ("power", Measure.TOTAL))


def _plus_groups(entry: Entry, model: Configuration) -> list[bool]:
    flags = _flags(entry, len(model.fleets))
    reaches = [fleet.measure.at_age and fleet.ages[-1] == model.n_ages - 1 for fleet in model.fleets]
    if len(flags) == 1:
        return flags + reaches[1:]
    for fleet, flag, oldest in zip(model.fleets, flags, reaches, strict=True):
        if oldest and flag != flags[0]:
            raise entry.error(
                f"differs between the catch and {fleet.name}, which ends at the same age. Make them agree."
            )
    return flags


def _correlations(entries: Entries, model: Configuration) -> list[dict[str, Any]]:
    entry, count = entries["obsCorStruct"], len(model.fleets)
    if len(entry.words) != count:
        raise entry.error(f"has {len(entry.words)} values, and needs {count} (one for each fleet). Correct it.")
    found: list[dict[str, Any]] = []
    for row, (word, fleet) in enumerate(zip(entry.words, model.fleets, strict=True)):
        correlation = _meaning(entry, "ID" if word == "NA" else word.strip("'"), AGE_CORRELATIONS)
        found.append({"correlation": correlation} if len(fleet.ages) > 1 else {})
        if correlation is AgeCorrelation.AR1 and len(fleet.ages) > 1:
            if not (gaps := entries.get("keyCorObs")):
                raise entry.error(f"is AR for {fleet.name}, which needs keyCorObs. Add that key.")
            if fleet.ages[-1] - fleet.ages[0] >= len(fleet.ages):
                raise entry.error("is AR for the catch, which needs an F at every age between its first and last.")
            keys = gaps.keys(count, model.n_ages - 1, "a row for each fleet, and a column for each pair of ages")
            found[-1]["gaps"] = _required(
                gaps, keys[row, list(fleet.ages[:-1])].tolist(), f"every pair of ages of {fleet.name}", row
            )
    return found


def _scaled(entries: Entries, ages: int) -> tuple[tuple[int, Keys], ...]:
    entry = entries.get("noScaledYears")
    count = entry.integers(1)[0] if entry else 0
    if not entry or count <= 0:
        return ()
    if not {"keyScaledYears", "keyParScaledYA"} <= entries.keys():
        raise entry.error("is above 0, which needs keyScaledYears and keyParScaledYA. Add them.")
    years = entries["keyScaledYears"].integers(count, of="as noScaledYears says")
    keys = entries["keyParScaledYA"].keys(count, ages, "a row for each scaled year, and a column for each age")
    return tuple(zip(years, map(tuple, keys.tolist()), strict=True))


def _by_fleet(entry: Entry, model: Configuration) -> list[list[int]]:
    of = f"a row for the catch and each of the {len(model.fleets) - 1} surveys, and a column for each age"
    return entry.keys(len(model.fleets), model.n_ages, of).tolist()


def _flags(entry: Entry, fleets: int) -> list[bool]:
    values = entry.integers(fleets, 1, of="one for each fleet, or a single one")
    return [_meaning(entry, value, {0: False, 1: True}) for value in values]


def _required(entry: Entry, keys: list[int], where: str, row: int = 0) -> Keys:
    if NONE in keys:
        raise entry.error(f"needs a key of 0 or more for {where}. Replace the -1 or NA.", row)
    return tuple(keys)


def _meaning(entry: Entry, code: Any, meanings: Mapping[Any, Meaning]) -> Meaning:
    if code not in meanings:
        raise entry.error(f"{str(code)[:20]} is not supported. Choose from: {', '.join(map(str, meanings))}.")
    return meanings[code]
