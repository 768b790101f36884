"""A file's model over other years than its own: fewer in a peel, more in a closed loop."""

from dataclasses import replace

import numpy as np

from assessments.asap.inputs import Fleet, Index, Inputs, Record, SplitCatchability, at_rows, lower_plus_group, shares
from mse.core.errors import InputError
from mse.core.observations import Observations
from mse.core.types import Floats


def over_years(original: Inputs, observations: Observations) -> Inputs:
    """The model over the observations' years.

    The file's own years keep the file's data, but take M from the observations. Later years take their data and
    biology from the observations, and all else (selectivity blocks, release shares, covariates, the recruitment CV)
    from the file's last year.
    """
    years, natural = observations.years, observations.biology.natural_mortality[:, 0]
    if np.array_equal(years, original.years) and np.array_equal(natural, original.life.natural_mortality):
        return original
    if len(years) < 2 or years[0] != original.years[0]:
        raise InputError(
            f"An ASAP file's model needs two years or more, from its first year ({original.years[0]}) on. "
            "Peel fewer years, and set no window."
        )
    inputs = at_rows(original, np.arange(len(years)).clip(max=len(original.years) - 1))
    inputs.years[:] = years
    inputs.life.natural_mortality[:] = natural
    if len(years) > len(original.years):
        later = slice(len(original.years), None)
        biology = observations.biology
        inputs.life.fecundity[later] = biology.fecundity[later, 0]
        inputs.life.january_weight[later] = biology.weight[later, 0]
        for number, fleet in enumerate(inputs.fleets):
            _continue_fleet(fleet, number, observations, later)
        return replace(inputs, indices=tuple(_continued_index(index, observations, later) for index in inputs.indices))
    return inputs


def _continue_fleet(fleet: Fleet, number: int, observations: Observations, later: slice) -> None:
    """A year without catch is a closure, as in ASAP4: ASAP3 would chase its F towards zero without end."""
    fishery = observations.fishery
    assert fishery is not None
    catch = fishery.catch[:, number]
    fleet.fishing[later] = catch[later] != 0
    _continue(fleet.landings, later, catch, fishery.composition[:, number])
    if fishery.catch_cv is not None:
        _keep_known(fleet.landings.cv, later, fishery.catch_cv[:, number])
    landed_of_killed = 1 - fleet.discarded_of_killed
    with np.errstate(divide="ignore", invalid="ignore"):  # landed and discarded fish change weight alike
        growth = observations.biology.catch_weight[:, number] / (landed_of_killed * fleet.landings.total_unit)
        for record in (fleet.landings, fleet.discards):
            _keep_known(record.total_unit, later, record.total_unit * growth)
    discards = np.full_like(catch, np.nan) if fishery.discards is None else fishery.discards[:, number]
    aged = fishery.discard_composition
    _continue(fleet.discards, later, discards, np.zeros_like(landed_of_killed) if aged is None else aged[:, number])


def _continued_index(index: Index, observations: Observations, later: slice) -> Index:
    record, surveys = index.record, observations.surveys
    if isinstance(index.catchability, SplitCatchability) and index.catchability.steps.phase > 0:
        index.catchability.availability.design[later] = 0  # in a walk, a covariate is a yearly drift
    if surveys is None or index.name not in surveys.names:
        record.total[later], record.sample_size[later] = np.nan, 0
        return index
    number = surveys.names.index(index.name)
    _continue(record, later, surveys.index[:, number], surveys.composition[:, number])
    record.sample_size[later] *= np.isfinite(record.total[later])
    index.timing[later] = surveys.timing[number]
    for ours, theirs in (
        (record.cv, surveys.cv),
        (record.total_unit, surveys.index_weight),
        (record.composition_unit, surveys.composition_weight),
    ):
        if theirs is not None:
            _keep_known(ours, later, theirs[:, number])
    plus_group = lower_plus_group(surveys, number, int(observations.years[later.start]))
    return replace(index, plus_group=plus_group) if plus_group else index


def _continue(record: Record, later: slice, total: Floats, counts: Floats) -> None:
    """Write totals (year,) and counts (year, age) into the later rows. Errors stay those last stated with data."""
    stated = (record.total[: later.start] > 0).nonzero()[0]
    if stated.size:
        record.cv[later] = record.cv[stated[-1]]
    record.total[later] = np.where(total[later] > 0, total[later], np.nan)
    in_range = counts[later] * record.ages
    record.proportions[later], record.sample_size[later] = shares(in_range), in_range.sum(axis=1)


def _keep_known(ours: Floats, later: slice, theirs: Floats) -> None:
    given = theirs[later]
    np.copyto(ours[later], given, where=np.isfinite(given) & (given > 0))
