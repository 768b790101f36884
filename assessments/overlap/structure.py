"""A plan in the terms of the kernels: which parameter does what, and where it stands in a year's Hessian."""

import functools
from typing import NamedTuple

import numpy as np

from assessments.likelihood import RecruitmentPenalty
from assessments.optimiser.stages import NO_PLACE, Links
from assessments.overlap.kernels.arrays import Front, Structure
from assessments.overlap.plan import Plan
from mse.core.types import Bools, Ints


class Indices(NamedTuple):
    structure: Structure
    front: Front
    links: Links


@functools.lru_cache(maxsize=64)
def indices_of(plan: Plan, bridged: bool) -> Indices:
    """`bridged` says that a penalty ties some ln f to that of an earlier year."""
    structure = _structure(plan)
    return Indices(structure, *_front(plan, structure, bridged))


def _structure(plan: Plan) -> Structure:
    layout, surveys, curves = plan.layout, plan.surveys, len(plan.curves.names)
    areas, fleets = np.arange(len(layout.areas)), len(layout.gears)
    of_mortality = np.full(areas.size * plan.log_m.size, curves + len(surveys))
    timing = [np.nan if survey.timing is None else survey.timing for survey in surveys]
    return Structure(
        source_area=_joined(layout.fleet_area, [-1] * len(surveys), areas),
        source_curve=_joined(plan.curves.of_fleet, curves + np.arange(len(surveys)), of_mortality),
        design=plan.design,
        logistic=np.array([form.logistic for form in plan.forms] + [False] * plan.log_m.size),
        cohort_place=plan.cohorts[:, 0].copy(),
        level_place=np.vstack([plan.log_f.T, plan.survey_log_q[:, None].repeat(len(plan.log_f), axis=1)]).copy(),
        sd_place=_joined([plan.size - 1] * fleets, plan.survey_log_sd),
        sampler_view=_joined(len(layout.populations) + layout.fleet_area, [survey.view for survey in surveys]),
        timing=np.array([np.nan] * fleets + timing),
    )


def _joined(*parts: Ints | list[int]) -> Ints:
    return np.concatenate(parts).astype(np.int64)


def _front(plan: Plan, structure: Structure, bridged: bool) -> tuple[Front, Links]:
    """A front is the numbers after the first age, the memories and the shared parameters; then the year's own."""
    settings, (populations, ages) = plan.settings, plan.first_numbers.shape[1:]
    kinds = [(plan.recruits, settings.recruitment_penalty == RecruitmentPenalty.RANDOM_WALK), (plan.log_f, bridged)]
    kinds += [(plan.log_q, True)] if settings.catchability_walk else []
    own = np.hstack([places for places, _ in kinds])
    remembered = _joined(*(places[0, : places.shape[1] * tied] for places, tied in kinds))
    older, shared = plan.first_numbers[0, :, 1:].ravel(), np.ones(plan.size, dtype=np.bool_)
    shared[own] = shared[older] = False
    first = _joined(older, [NO_PLACE] * remembered.size, np.flatnonzero(shared))
    size = first.size + own.shape[1]

    position, year = np.empty(plan.size, dtype=np.int64), np.full(plan.size, -1)
    position[first[first != NO_PLACE]] = np.flatnonzero(first != NO_PLACE)
    position[own], year[own] = np.arange(first.size, size), np.arange(len(own))[:, None]
    numbers = position[plan.first_numbers[0]]
    variables = position[_joined(np.arange(plan.design.shape[2]), structure.level_place[:, 0])]
    target = np.arange(size) * (np.arange(size) < first.size)
    target[numbers] = numbers[:, np.minimum(np.arange(1, ages + 1), ages - 1)]

    sets, moves, touches = _dependence(structure, populations, len(plan.layout.areas))
    drivers = np.union1d(variables[moves.any(axis=0)], position[remembered])
    driver, memory, fleet = np.full((3, size), -1)
    driver[drivers] = np.arange(drivers.size)
    memory[position[remembered]] = older.size + np.arange(remembered.size)
    fleet[position[plan.log_f[0]]] = np.arange(plan.log_f.shape[1])
    front = Front(
        numbers, variables, _ages_acted_on(structure), sets, moves, touches, driver, memory, fleet, position, year
    )
    return front, Links(first, own, target, drivers)


def _dependence(structure: Structure, populations: int, areas: int) -> tuple[Bools, Bools, Bools]:
    """Which variables are in each source's rate, in each area's Z, and in each sampler's U."""
    sources, view = structure.source_curve.size, structure.sampler_view[:, None]
    sets = np.hstack(
        [np.asarray(structure.design.any(axis=1))[structure.source_curve], np.eye(sources, view.size, dtype=np.bool_)]
    )
    moves = (np.arange(areas)[:, None] == structure.source_area[:sources]) @ sets
    dies_in = (view < populations) | (view == populations + np.arange(areas))
    return sets, moves, sets[: view.size] | dies_in @ moves


def _ages_acted_on(structure: Structure) -> Ints:
    by_shape = np.asarray(structure.design.any(axis=0))  # (age, shape)
    acts = np.hstack([by_shape, np.ones((len(by_shape), structure.sampler_view.size), dtype=np.bool_)])
    return np.stack([acts.argmax(axis=0), len(acts) - acts[::-1].argmax(axis=0)], axis=1)
