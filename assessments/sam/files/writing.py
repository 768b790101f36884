"""Any observations as Lowestoft files with a model.cfg, which this package and SAM itself can read."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from assessments.sam.configuration import NONE, Configuration, Fleet, Measure
from assessments.sam.data import SamData
from assessments.sam.files import model_cfg
from assessments.sam.parameters import ParameterLayout
from mse.core.arrays import ratio
from mse.core.errors import InputError
from mse.core.types import Floats

EXACT_DIGITS = 12
_THOUSAND = 1000.0


def write_files(data: SamData, folder: Path, digits: int) -> None:
    """Data in fish and tonnes are written in thousands and kilograms. Those of a model's own file keep their units."""
    model, scale = data.configuration, 1.0 if data.observations.source else _THOUSAND
    texts = {f"{name}.dat": text for name, text in _tables(data, scale, digits).items()}
    texts |= {"survey.dat": _surveys(data, digits), "model.cfg": _entries(_keys(data))}
    if model.fixed:
        values = {name: [np.nan] * ParameterLayout(model).sizes[name] for name, _, _ in model.fixed}
        for name, key, value in model.fixed:
            values[name][key] = value
        texts["fixed.cfg"] = _entries({name: [row] for name, row in values.items()})
    if weights := [row for row in data.weights if row[0] in data.observations.years[_rows(data, row[1] - 1)]]:
        texts["observation_weights.csv"] = "year,fleet,age,weight\n" + _lines(weights).replace(" ", ",")
    if taken := [name for name in texts if (folder / name).exists()]:
        raise InputError(f"{folder} already has {taken[0]}. Name a new or empty folder.")
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in texts.items():
        (folder / name).write_text(text, encoding="utf-8")


def _tables(data: SamData, scale: float, digits: int) -> dict[str, str]:
    """Every fish caught counts as landed, at its landed weight per fish caught."""
    biology, catch_years = data.observations.biology, _rows(data, 0)
    catch = np.full(data.spawning_time.shape, np.nan)
    catch[:, data.configuration.fleets[0].ages] = data.values[0] / scale
    weight, maturity = biology.weight[:, 0], ratio(biology.fecundity[:, 0], biology.weight[:, 0])
    natural = biology.natural_mortality[:, 0]
    earlier = np.minimum(np.log(np.maximum(maturity, 1.0)) / natural, data.spawning_time)  # M that comes after spawning
    maturity = maturity * np.exp(-earlier * natural)
    landed = (biology.catch_weight * data.fleet_shares).sum(axis=1) * scale
    tables = {
        "cn": ("Catch in numbers", catch, catch_years),
        "cw": ("Mean weight in the catch", landed, catch_years),
        "sw": ("Mean weight in the stock", weight * scale, slice(None)),
        "mo": ("Proportion mature", maturity / max(maturity.max(), 1.0), slice(None)),
        "nm": ("Natural mortality", natural, slice(None)),
        "pf": ("Proportion of F before spawning", data.spawning_time, slice(None)),
        "pm": ("Proportion of M before spawning", data.spawning_time - earlier, slice(None)),
    }
    years, ages = data.observations.years, data.observations.layout.ages
    return {
        name: f"{title}\n" + _lines([(1, 2), years[rows][[0, -1]], ages[[0, -1]], [1], *values[rows]], digits)
        for name, (title, values, rows) in tables.items()
    }


def _surveys(data: SamData, digits: int) -> str:
    model = data.configuration
    text = f"Surveys\n{100 + len(model.fleets) - 1}\n"
    for number, fleet in enumerate(model.fleets[1:], start=1):
        rows = _rows(data, number)
        ages = np.add([fleet.ages[0], fleet.ages[-1]], model.first_age) if fleet.measure.at_age else (NONE, NONE)
        values = np.pad(data.values[number][rows], ((0, 0), (1, 0)), constant_values=1.0)
        name = " ".join(fleet.name.replace("#", " ").split())
        text += f"{name if name[:2].isalpha() else f'Index {name}'}\n"
        text += _lines(
            [data.observations.years[rows][[0, -1]], (1, 1, fleet.timing, fleet.timing), ages, *values], digits
        )
    return text


def _keys(data: SamData) -> dict[str, Iterable[Iterable[Any]]]:
    model, fleets = data.configuration, data.configuration.fleets
    unused = [[NONE] * model.n_ages] * (len(fleets) - 1)
    return {
        "minAge": [[model.first_age]],
        "maxAge": [[model.first_age + model.n_ages - 1]],
        "maxAgePlusGroup": [[int(_has_plus_group(fleet, model)) for fleet in fleets]],
        "keyLogFsta": [model.f_state, *unused],
        "corFlag": [[_code(model_cfg.F_CORRELATIONS, model.f_correlation)]],
        "keyLogFpar": _matrix(model, "catchability"),
        "keyQpow": _matrix(model, "power"),
        "keyVarF": [[NONE if state == NONE else model.f_sd[state] for state in model.f_state], *unused],
        "keyVarLogN": [model.n_sd],
        "keyVarObs": _matrix(model, "sd"),
        "obsCorStruct": [[f'"{_code(model_cfg.AGE_CORRELATIONS, fleet.correlation)}"' for fleet in fleets]],
        "keyCorObs": _matrix(model, "gaps")[:, :-1],
        "stockRecruitmentModelCode": [[_code(model_cfg.RECRUITMENTS, model.recruitment)]],
        "constRecBreaks": [model.breaks],
        "noScaledYears": [[len(model.scaled)]],
        "keyScaledYears": [[year for year, _ in model.scaled]],
        "keyParScaledYA": [keys for _, keys in model.scaled],
        "fbarRange": [model.fbar_ages],
        "keyBiomassTreat": [list(map(_biomass_code, fleets, data.index_weights))],
        "fixVarToWeight": [[int(fleet.weight_is_variance) for fleet in fleets]],
        "predVarObsLink": _matrix(model, "link"),
    }


def _has_plus_group(fleet: Fleet, model: Configuration) -> bool:
    """SAM wants every fleet that reaches the oldest age to agree with the catch."""
    return (model.fleets[0] if fleet.ages[-1] == model.n_ages - 1 else fleet).plus_group


def _biomass_code(fleet: Fleet, weights: Floats | None) -> int:
    if fleet.measure.at_age:
        return NONE
    counts_fish = fleet.measure is Measure.TOTAL and bool(np.all(weights == 1))
    return model_cfg.COUNTS_FISH if counts_fish else _code(model_cfg.BIOMASS_INDICES, fleet.measure)


def _matrix(model: Configuration, field: str) -> np.ndarray:
    matrix = np.full((len(model.fleets), model.n_ages), NONE)
    for row, fleet in zip(matrix, model.fleets, strict=True):
        keys = getattr(fleet, field)
        row[list(fleet.ages[: len(keys)])] = keys
    return matrix


def _code(meanings: Mapping[Any, Any], meaning: Any) -> Any:
    return next(code for code, own in meanings.items() if own is meaning)


def _rows(data: SamData, number: int) -> slice:
    """From a fleet's first year to its last."""
    rows = np.flatnonzero(data.running[number])
    return slice(rows[0], rows[-1] + 1) if rows.size else slice(1)


def _entries(keys: Mapping[str, Iterable[Iterable[Any]]]) -> str:
    return "\n".join(f"${name}\n{_lines(rows)}" for name, rows in keys.items())


def _lines(rows: Iterable[Iterable[Any]], digits: int = EXACT_DIGITS) -> str:
    def word(value: Any) -> str:
        if not isinstance(value, float):
            return str(value)
        return "NA" if np.isnan(value) else f"{float(f'{value:.{digits}g}'):.{EXACT_DIGITS}g}"

    return "".join(" ".join(map(word, row)) + "\n" for row in rows)
