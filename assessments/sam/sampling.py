"""How the data relate to a fitted stock, so that an operating model can go on as the fit describes."""

from typing import Any, NamedTuple

import numpy as np

from assessments.sam.configuration import NONE, Fleet, Measure
from assessments.sam.data import SamData, catch_rate_names
from assessments.sam.likelihood import Likelihood, observation_weights
from mse.core.arrays import ratio
from mse.core.estimate import ErrorsAtAge, ProcessError, Sampling
from mse.core.fishery import catch_fraction
from mse.core.streams import log_sd
from mse.core.types import Floats


class _Cells(NamedTuple):
    """Of each cell of the template, in the last year. Arrays are (cell,), or (cell, cell)."""

    catchability: Floats  # within the power, so that an index is (catchability x numbers) to the power
    power: Floats
    cv: Floats  # at a prediction of 1
    cv_power: Floats
    correlation: Floats


def sampling(likelihood: Likelihood, x: Floats, numbers: Floats, f: Floats) -> Sampling:
    """The likelihood must have been evaluated at x. `numbers` and `f` are (year, age)."""
    data, cells = likelihood.data, _cells(likelihood, x)
    places = {
        fleet.name: (fleet, own)
        for fleet, own in zip(data.configuration.fleets[1:], likelihood.template.fleet_cells[1:], strict=True)
    }
    catch, catch_cells = data.configuration.fleets[0], likelihood.template.fleet_cells[0]
    total = f + data.observations.biology.natural_mortality[:, 0]
    caught = (numbers * catch_fraction(f, total))[data.fished][-1]
    fleets = len(data.observations.layout.fleets)
    return Sampling(
        catch_cv=np.full(fleets, _cv_of_total(cells, catch_cells, caught[list(catch.ages)])),
        catch_at_age=_errors(cells, [(catch, catch_cells)], len(caught)) if fleets == 1 else None,
        process_error=_process_error(data, cells),
        **_of_effort(data, cells, places, f),
        **_of_surveys(data, cells, places, numbers, f),
    )


def _cells(likelihood: Likelihood, x: Floats) -> _Cells:
    """With a link, the CV squared is exp(s) times the prediction to the power kappa."""
    keys, theta = likelihood.template.cells, np.append(x, 0.0)
    power, sd, linked = np.exp(theta[keys["power"]]), np.exp(theta[keys["sd"]]), keys["link"] != NONE
    if likelihood.data.configuration.weights:
        weights, is_variance = observation_weights(likelihood.data, likelihood.template)
        weighted = np.isfinite(weights[-1])
        sd = np.where(weighted, np.where(is_variance, np.sqrt(weights[-1]), sd / np.sqrt(weights[-1])), sd)
        linked &= ~weighted
    cv = np.sqrt(np.where(linked, sd, np.expm1(sd**2)))
    cv_power = np.expm1(theta[keys["link"]]) / 2 * linked
    return _Cells(np.exp(theta[keys["level"]] / power), power, cv, cv_power, likelihood.correlation())


def _process_error(data: SamData, cells: _Cells) -> ProcessError:
    model, sd = data.configuration, log_sd(cells.cv)
    state = np.array(model.f_state)
    cell = model.n_ages + state
    f_sd = sd[cell] * (state != NONE)
    covariance = cells.correlation[cell[:, None], cell] * f_sd * f_sd[:, None]
    survival_sd = sd[None, : model.n_ages] * (np.arange(model.n_ages) > 0)
    return ProcessError(survival_sd, covariance[None].repeat(len(data.observations.layout.fleets), axis=0))


def _errors(cells: _Cells, fleets: list[tuple[Fleet, slice] | None], ages: int) -> ErrorsAtAge:
    cv, cv_power = np.full((len(fleets), ages), np.nan), np.zeros((len(fleets), ages))
    correlation = np.eye(ages)[None].repeat(len(fleets), axis=0)
    for unit, place in enumerate(fleets):
        if place and place[0].measure.at_age:
            own, rows = np.array(place[0].ages), place[1]
            cv[unit, own], cv_power[unit, own] = cells.cv[rows], cells.cv_power[rows]
            correlation[unit, own[:, None], own] = cells.correlation[rows, rows]
    return ErrorsAtAge(cv, cv_power, correlation)


def _cv_of_total(cells: _Cells, rows: slice, expected: Floats) -> float:
    spread = log_sd(cells.cv[rows] * expected ** cells.cv_power[rows]) * expected / expected.sum()
    return float(np.sqrt(np.expm1(spread @ cells.correlation[rows, rows] @ spread)))


def _of_effort(data: SamData, cells: _Cells, places: dict[str, tuple[Fleet, slice]], f: Floats) -> dict[str, Any]:
    """Catch per effort is q times the catch per unit of F summed over ages, so that sum is q times the effort."""
    found = [places[name][1].start if name in places else None for name in catch_rate_names(data.observations)]
    if all(cell is None for cell in found):
        return {}
    q, cv = np.array(
        [(np.nan, np.nan) if cell is None else (cells.catchability[cell], cells.cv[cell]) for cell in found]
    ).T
    peak = ratio(f.max(axis=1), f.sum(axis=1))
    peak = np.where(data.fished, peak, peak[data.fished][-1])
    return {"catchability": peak[:, None] * q, "effort_cv": cv}


def _of_surveys(
    data: SamData, cells: _Cells, places: dict[str, tuple[Fleet, slice]], numbers: Floats, f: Floats
) -> dict[str, Any]:
    surveys, total = data.observations.surveys, f + data.observations.biology.natural_mortality[:, 0]
    if surveys is None:
        return {}
    found = [places.get(name) for name in surveys.names]
    q, cv, power = np.zeros(surveys.composition.shape), np.full(len(found), np.nan), np.ones(surveys.ages_seen.shape)
    for number, place in enumerate(found):
        if place is None:
            q[:, number] = np.nan
            continue
        fleet, rows = place
        ages = list(fleet.ages) if fleet.measure.at_age else slice(None)
        q[:, number, ages], power[number, ages] = cells.catchability[rows], cells.power[rows]
        if fleet.measure.at_age and fleet.plus_group:
            q[:, number, fleet.ages[-1] :] = cells.catchability[rows][-1]
        if fleet.measure.at_age:
            alive = numbers[-1, ages] * np.exp(-fleet.timing * total[-1, ages])
            cv[number] = _cv_of_total(cells, rows, (cells.catchability[rows] * alive) ** cells.power[rows])
        else:
            cv[number] = cells.cv[rows.start]
        if fleet.measure is Measure.SSB:
            q[:, number] *= np.exp((surveys.timing[number] - data.spawning_time) * total)
        elif fleet.measure is Measure.EXPLOITABLE:
            q[:, number] *= ratio(f, f.sum(axis=1, keepdims=True))
    of_fishery = np.array([place is not None and place[0].measure is Measure.EXPLOITABLE for place in found])
    return {
        "survey_catchability": q,
        "survey_cv": cv,
        "survey_at_age": _errors(cells, found, f.shape[1]),
        "survey_power": power if (power != 1).any() else None,
        "survey_of_fishery": of_fishery if of_fishery.any() else None,
    }
