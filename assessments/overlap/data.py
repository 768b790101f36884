"""Observations, checked and laid out as the kernels read them."""

import functools
from dataclasses import dataclass

import numpy as np

from assessments.overlap.kernels.arrays import Samples
from assessments.overlap.plan import Plan
from mse.core.errors import InputError
from mse.core.observations import FisheryData, Observations
from mse.core.streams import log_sd
from mse.core.types import Bools, Floats

ROUNDING = 1e-9  # of a count


@dataclass(frozen=True, eq=False)
class Prepared:
    observations: Observations
    fishery: FisheryData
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


def prepare(plan: Plan, observations: Observations) -> Prepared:
    fishery, biology, layout = observations.fishery, observations.biology, observations.layout
    assert fishery is not None
    has_catch = fishery.catch > 0
    fishing = has_catch | (np.isnan(fishery.catch) & (fishery.effort != 0))
    mixing = np.repeat(biology.mixing.transpose(1, 2, 0), layout.ages.size, axis=2)
    if not biology.mixing.all():
        fishing = _where_there_are_fish(observations, fishing, has_catch)
    has_effort = fishing & (fishery.effort > 0)
    all_open = fishing.all()
    counts = fishery.composition if all_open else fishery.composition * fishing[:, :, None]
    sample_size = np.einsum("yga->gy", counts, dtype=np.float64).copy()
    _check(plan, fishing, has_catch, sample_size)
    views = _Views(observations, mixing)
    if plan.settings.origin and fishery.origin is not None:
        matrix = fishery.misclassification if plan.settings.correct_misclassification else None
        views.add_origins(counts, fishery.origin if all_open else fishery.origin * fishing[:, :, None, None], matrix)
    else:
        views.add_areas(counts)
    samples = Samples(
        aged=by_cell(counts),
        sample_size=sample_size,
        view_weight=_joined(views.weights),
        view_count=_joined(views.counts),
        unit=_units(observations, fishery, has_catch),
        log_catch=np.log(np.where(has_catch, fishery.catch, 1.0)).T.copy(),
        catch_precision=_catch_precision(fishery, has_catch).T.copy(),
        constant=views.constant,
    )
    base = np.concatenate([np.repeat(fishing.T, layout.ages.size, axis=1), by_cell(biology.natural_mortality)])
    log_effort = np.log(np.where(has_effort, fishery.effort, 1.0))
    masks = fishing, has_catch, has_effort
    return Prepared(
        observations, fishery, *masks, log_effort, counts, views.identified, base, mixing, samples, views.notes
    )


def by_cell(array: Floats) -> Floats:
    """(year, unit, age) as a new array (unit, cell)."""
    return np.array(array.transpose(1, 0, 2), dtype=np.float64, order="C").reshape(array.shape[1], -1)


def by_year(array: Floats, years: int) -> Floats:
    """(unit, cell) as a new array (year, unit, age)."""
    return array.reshape(len(array), years, -1).transpose(1, 0, 2).copy()


def _joined(arrays: list[Floats]) -> Floats:
    return arrays[0] if len(arrays) == 1 else np.concatenate(arrays)


@functools.lru_cache(maxsize=2)
def _one_view_each(populations: int, cells: int) -> Floats:
    return np.repeat(np.eye(populations)[:, :, None], cells, axis=2)


class _Views:
    """The kinds of sampled fish, and for each the weights on populations that give its chance."""

    def __init__(self, observations: Observations, mixing: Floats) -> None:
        self._incidence = observations.layout.incidence
        self._theta = observations.biology.mixing.transpose(0, 2, 1)  # (year, area, population)
        self._mixing = mixing
        self.weights: list[Floats] = []
        self.counts: list[Floats] = []
        self.constant = 0.0
        self.identified: Floats | None = None
        self.notes: tuple[str, ...] = ()

    def add_areas(self, counts: Floats) -> None:
        """Fish of unknown origin (year, fleet, age) see the mixed stock of their area."""
        self.weights.append(self._mixing.transpose(1, 0, 2).copy())
        self.counts.append(by_cell(self._incidence @ counts))

    def add_origins(self, counts: Floats, origin: Floats, misclassification: Floats | None) -> None:
        years, fleets, populations, ages = origin.shape
        chance = self._theta if misclassification is None else self._theta @ misclassification
        read = (self._incidence @ origin.reshape(years, fleets, -1)).reshape(years, -1, populations, ages)
        unread = counts - np.einsum("ygpa->yga", origin)
        if not chance.all() and (impossible := read * (chance == 0)[..., None]).any():
            self.notes = (
                f"{impossible.sum():g} sampled fish were read as from a population that the mixing table keeps out of "
                "their area. Only their ages are used.",
            )
            read = read - impossible
            self.weights.append(self._mixing.transpose(1, 0, 2).copy())
            self.counts.append(by_cell(impossible.sum(axis=2)))
        if unread.max() > ROUNDING:
            self.add_areas(np.maximum(unread, 0))
        if misclassification is None:
            self._add_populations(read)
        else:  # read as k in area r: the sum over populations p of misclassification[p, k] theta[p, r] N[p]
            weights = np.einsum("pk,prc->rkpc", misclassification, self._mixing, order="C")
            self.weights.append(weights.reshape(-1, *weights.shape[2:]))
            self.counts.append(by_cell(read.reshape(years, -1, ages)))

    def _add_populations(self, read: Floats) -> None:
        """The chance of a fish of known origin is theta N. Theta is a constant, so all areas share one view."""
        years, _, populations, ages = read.shape
        self.identified = np.einsum("yrpa->ypa", read)
        self.constant = -float(np.vdot(read @ np.ones(ages), np.log(np.where(self._theta > 0, self._theta, 1.0))))
        self.weights.append(_one_view_each(populations, years * ages))
        self.counts.append(by_cell(self.identified))


def _units(observations: Observations, fishery: FisheryData, has_catch: Bools) -> Floats:
    years, fleets, ages = fishery.composition.shape
    if not fishery.in_weight.any():
        return np.ones((1, fleets, years * ages))
    weight = np.where(fishery.in_weight[:, None], observations.biology.catch_weight, 1.0)
    if (weightless := has_catch & ~(weight.sum(axis=2) > 0)).any():
        raise InputError(f"{_first(observations, weightless)} has a catch in weight, but no weights at age. Give them.")
    return np.stack([np.ones((fleets, years * ages)), by_cell(weight)])


def _catch_precision(fishery: FisheryData, has_catch: Bools) -> Floats:
    """Stated CVs weigh the catches against each other, and sigma is the sd of a typical one."""
    if fishery.catch_cv is None or not (stated := has_catch & (fishery.catch_cv > 0)).any():
        return has_catch.astype(np.float64)
    sd = log_sd(fishery.catch_cv[stated])
    precision = has_catch.astype(np.float64)
    precision[stated] = (np.median(sd) / sd) ** 2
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
        raise InputError("No fleet has a catch in the years fitted, so nothing shows the stock's size. Fit more years.")
    sampled = np.asarray(sample_size.any(axis=1))
    if sampled.all():
        return
    if not sampled.any():
        raise InputError("This assessment needs age compositions, and the years fitted have none. Add them.")
    curves = plan.curves
    if unseen := set(curves.of_fleet[fishing.any(axis=0)]) - set(curves.of_fleet[sampled]):
        raise InputError(
            f"Nothing shows the selectivity of '{curves.names[min(unseen)]}', which has no age compositions. "
            "Add some, or share its selectivity with assessment.selectivity_by=all and "
            "assessment.catchability_by=fleet."
        )
