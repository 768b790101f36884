"""Observations, checked and laid out as the kernels read them."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assessments.overlap.kernels.arrays import Samples
from assessments.overlap.plan import Plan
from assessments.overlap.surveys import SurveySamples, survey_samples
from mse.core.errors import InputError
from mse.core.findings import warning
from mse.core.observations import FisheryData, Observations
from mse.core.streams import log_sd
from mse.core.types import Bools, Floats

ROUNDING = 1e-9  # of a count


@dataclass(frozen=True, eq=False)
class Prepared:
    observations: Observations
    fishery: FisheryData
    surveys: SurveySamples | None
    fishing: Bools  # (year, fleet) not closed
    has_catch: Bools  # (year, fleet)
    has_effort: Bools  # (year, fleet)
    log_effort: Floats  # (year, fleet) 0 where there is none
    counts: Floats  # (year, fleet, age) in open years
    identified: Floats | None  # (year, population, age) fish that must have come from that population
    base: Floats  # as in `Known`
    mixing: Floats
    samples: Samples
    notes: tuple[str, ...]


class _Views(NamedTuple):
    """The sampled fish, by what is known of where they come from."""

    counts: Floats  # (year, view, age)
    mixtures: Floats  # (year, mixture, population) the weights of the views that follow the populations
    identified: Floats | None = None
    constant: float = 0.0
    notes: tuple[str, ...] = ()


def prepare(plan: Plan, observations: Observations) -> Prepared:
    fishery, biology, ages = observations.fishery, observations.biology, observations.layout.ages.size
    assert fishery is not None
    has_catch = fishery.catch > 0
    fishing = has_catch | (np.isnan(fishery.catch) & (fishery.effort != 0))
    if not biology.mixing.all():
        fishing = _where_there_are_fish(observations, fishing, has_catch)
    has_effort = fishing & (fishery.effort > 0)
    all_open = fishing.all()
    counts = fishery.composition if all_open else fishery.composition * fishing[:, :, None]
    sample_size = np.einsum("yga->gy", counts, dtype=np.float64, order="C")
    _check(plan, fishing, has_catch, sample_size)
    if plan.settings.origin and fishery.origin is not None:
        matrix = fishery.misclassification if plan.settings.correct_misclassification else None
        origin = fishery.origin if all_open else fishery.origin * fishing[:, :, None, None]
        views = _by_origin(observations, counts, origin, matrix)
    else:
        views = _by_area(observations, counts)
    samples = Samples(
        aged=by_cell(counts),
        view_count=by_cell(views.counts),
        total_sampler=np.arange(len(sample_size)),
        unit=np.ones((len(sample_size), ages * len(counts))),
        size=sample_size,
        log_observed=np.log(np.where(has_catch, fishery.catch, 1.0)).T.copy(),
        precision=_precision(fishery.catch_cv, has_catch).T.copy(),
        constant=views.constant,
    )
    surveys = survey_samples(plan.surveys, plan.survey_classes, observations) if plan.surveys else None
    if surveys:
        samples = _with_surveys(samples, plan, surveys)
    if surveys or fishery.in_weight.any():
        samples = _with_units(samples, _catch_units(observations, fishery, has_catch), surveys)
    running = np.hstack([fishing, np.ones((len(fishing), len(plan.surveys)))]) if surveys else fishing
    base = np.concatenate([_at_every_age(running.T, ages), by_cell(biology.natural_mortality)])
    mixing = _at_every_age(views.mixtures.transpose(1, 2, 0), ages)
    masks, log_effort = (fishing, has_catch, has_effort), np.log(np.where(has_effort, fishery.effort, 1.0))
    return Prepared(
        observations, fishery, surveys, *masks, log_effort, counts, views.identified, base, mixing, samples, views.notes
    )


def by_cell(array: Floats) -> Floats:
    """(year, unit, age) as a new array (unit, cell)."""
    return np.array(array.transpose(1, 2, 0), dtype=np.float64, order="C").reshape(array.shape[1], -1)


def by_year(array: Floats, years: int) -> Floats:
    """(unit, cell) as a new array (year, unit, age)."""
    return array.reshape(len(array), -1, years).transpose(2, 0, 1).copy()


def _at_every_age(array: Floats | Bools, ages: int) -> Floats:
    """(..., year) as (..., cell)."""
    return array[..., None, :].repeat(ages, axis=-2).reshape(*array.shape[:-1], -1).astype(np.float64, copy=False)


def _by_area(observations: Observations, counts: Floats | None) -> _Views:
    """Fish of unknown origin (year, fleet, age), if there are any, come from the mixed stock of their area."""
    theta = observations.biology.mixing.transpose(0, 2, 1)
    years, areas, populations = theta.shape
    views = np.zeros((years, populations + areas, observations.layout.ages.size))
    if counts is not None:
        views[:, populations:] = observations.layout.incidence @ counts
    return _Views(views, theta)


def _by_origin(observations: Observations, counts: Floats, read: Floats, misclassification: Floats | None) -> _Views:
    """`read` (year, fleet, population, age) holds those of the fish counted whose origin was read."""
    (years, _, populations, ages), layout = read.shape, observations.layout
    unread = None if abs(counts.sum() - read.sum()) < ROUNDING else counts - read.sum(axis=2)
    views = _by_area(observations, None if unread is None else unread * (unread > ROUNDING))
    theta = views.mixtures
    chance = (theta if misclassification is None else theta @ misclassification).take(layout.fleet_area, axis=1)
    notes: tuple[str, ...] = ()
    if not chance.all() and (impossible := read * (chance == 0)[..., None]).any():
        notes = (
            warning(
                "suspect_data",
                f"{impossible.sum():g} sampled fish were read as from a population that the mixing table keeps out of "
                "their area. Only their ages are used.",
            ),
        )
        read = read - impossible
        views.counts[:, populations:] += layout.incidence @ impossible.sum(axis=2)
    if misclassification is None:  # the chance is theta N, and theta is a constant, so all areas share one view
        identified = views.counts[:, :populations] = read.sum(axis=1)
        constant = -float(np.log(np.where(chance > 0, chance, 1.0)).ravel().dot(read.reshape(-1, ages)).sum())
        return _Views(views.counts, theta, identified, constant, notes)
    # Read as k in area r: the sum over populations p of misclassification[p, k] theta[p, r] N[p].
    misread = np.einsum("pk,yrp->yrkp", misclassification, theta).reshape(years, -1, populations)
    by_area = (layout.incidence @ read.reshape(*read.shape[:2], -1)).reshape(years, -1, ages)
    return _Views(np.hstack([views.counts, by_area]), np.hstack([theta, misread]), notes=notes)


def _with_surveys(samples: Samples, plan: Plan, surveys: SurveySamples) -> Samples:
    """The surveys as more samplers. The fish of a plus group are of no one age, so `_with_units` counts them."""
    of_one_age, seen = surveys.counts * ~surveys.pooled, surveys.has_index
    aged, view_count = by_cell(of_one_age), samples.view_count.copy()
    for survey, counts in zip(plan.surveys, aged, strict=True):
        view_count[survey.view] += counts
    precision = [_precision(None if surveys.cv is None else surveys.cv[:, s], seen[:, s]) for s in range(len(aged))]
    of_weights = np.vdot(of_one_age, np.log(np.where(of_one_age > 0, surveys.composition_weight, 1.0)))
    return samples._replace(
        aged=np.concatenate([samples.aged, aged]),
        view_count=view_count,
        size=np.concatenate([samples.size, surveys.counts.sum(axis=2).T.copy()]),
        log_observed=np.concatenate([samples.log_observed, np.log(np.where(seen, surveys.index, 1.0)).T.copy()]),
        precision=np.concatenate([samples.precision, precision]),
        constant=samples.constant - float(of_weights),
    )


def _with_units(samples: Samples, catch_unit: Floats, surveys: SurveySamples | None) -> Samples:
    """A composition in another unit than its catch or index has a total of its own, and so has its plus group."""
    unit, aged_unit = catch_unit, np.ones_like(catch_unit)
    if surveys:
        unit = np.concatenate([unit, by_cell(surveys.index_weight)])
        aged_unit = np.concatenate([aged_unit, by_cell(surveys.composition_weight)])
    apart = (unit != aged_unit).any(axis=1) & samples.size.any(axis=1)
    totals = [(np.arange(len(unit)), unit, samples.size * ~apart[:, None])]
    totals += [(np.flatnonzero(apart), aged_unit[apart], samples.size[apart])]
    if surveys and (pooled := np.flatnonzero(surveys.pooled.any(axis=1))).size:
        weight, size = by_cell(surveys.composition_weight * surveys.pooled), (surveys.counts * surveys.pooled).sum(2).T
        totals += [(len(catch_unit) + pooled, weight[pooled], -size[pooled])]
    sampler, unit, size = (np.ascontiguousarray(np.concatenate(parts)) for parts in zip(*totals, strict=True))
    return samples._replace(total_sampler=sampler, unit=unit, size=size)


def _catch_units(observations: Observations, fishery: FisheryData, has_catch: Bools) -> Floats:
    """(fleet, cell): what a fish adds to the catch."""
    weight = np.where(fishery.in_weight[:, None], observations.biology.catch_weight, 1.0)
    if (weightless := has_catch & ~(weight.sum(axis=2) > 0)).any():
        raise InputError(f"{_first(observations, weightless)} has a catch in weight, but no weights at age. Give them.")
    return by_cell(weight)


def typical_sd(cv: Floats | None, observed: Bools) -> float | None:
    """The median log-scale sd of the observations that state a CV, if any do."""
    stated = None if cv is None else np.sort(log_sd(cv[observed & (cv > 0)]))
    if stated is None or not stated.size:
        return None
    return float(stated[stated.size // 2] + stated[~(stated.size // 2)]) / 2  # np.median takes ten times as long


def _precision(cv: Floats | None, observed: Bools) -> Floats:
    """Stated CVs weigh observations against each other, and sigma is the sd of a typical one."""
    precision = observed.astype(np.float64)
    if cv is not None and (typical := typical_sd(cv, observed)):
        stated = observed & (cv > 0)
        precision[stated] = (typical / log_sd(cv[stated])) ** 2
    return precision


def _where_there_are_fish(observations: Observations, fishing: Bools, has_catch: Bools) -> Bools:
    occupied = observations.biology.mixing.sum(axis=1)[:, observations.layout.fleet_area] > 0
    if (impossible := has_catch & ~occupied).any():
        raise InputError(
            f"{_first(observations, impossible)} has a catch, but the mixing table puts no fish in its area. "
            "Give some population a share there."
        )
    return fishing & occupied


def _first(observations: Observations, faulty: Bools) -> str:
    year, fleet = np.argwhere(faulty)[0]
    return f"In {observations.years[year]}, fleet {observations.layout.fleets[fleet]}"


def _check(plan: Plan, fishing: Bools, has_catch: Bools, sample_size: Floats) -> None:
    if not has_catch.any():
        raise InputError(
            "No fleet has a catch in the years fitted, so the size of the stock cannot be estimated. Fit more years."
        )
    sampled = np.asarray(sample_size.any(axis=1))
    if sampled.all():
        return
    if not sampled.any():
        raise InputError("This assessment needs age compositions, and the years fitted have none. Add them.")
    curves = plan.curves
    if unseen := set(curves.of_fleet[fishing.any(axis=0)]) - set(curves.of_fleet[sampled]):
        raise InputError(
            f"The data cannot determine the selectivity of '{curves.names[min(unseen)]}', which has no age "
            "compositions. Add some, or share its selectivity with assessment.selectivity_by=all and "
            "assessment.catchability_by=fleet."
        )
