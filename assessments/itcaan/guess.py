"""A first, rough stock from the data alone: steady recruitment under a moderate F."""

from dataclasses import dataclass

import numpy as np

from assessments.itcaan.data import Sources
from assessments.itcaan.kernels.arrays import Samples, Tags
from assessments.itcaan.settings import Settings
from mse.core.conditions import survivorship
from mse.core.fishery import catch_fraction
from mse.core.observations import Observations
from mse.core.types import Floats

MORTALITY = 0.25
FISHING = 0.25  # of all an area's fleets, at their commonest ages
REPORTING = 0.3
SD = 0.3


@dataclass(frozen=True, eq=False)
class Guess:
    mixing: Floats  # (population, area)
    selectivity: Floats  # (source, age) 1 at the commonest age
    log_catchability: Floats  # (fleet,)
    log_scale: Floats  # (source,) of use for the surveys
    numbers: Floats  # (population, age)


def guess(observations: Observations, settings: Settings, samples: Samples, sources: Sources, tags: Tags) -> Guess:
    layout, fleets = observations.layout, sources.fleets
    total = MORTALITY + FISHING
    structure = survivorship(np.full(len(layout.ages), np.exp(-total)))
    counted_as, counts = samples.counted_as, samples.counts.sum(axis=0)
    source = np.arange(len(counts))[:, None]
    in_class = (counted_as[:, :, None] == counted_as[:, None]) @ structure  # a plus group holds the older ages too
    selectivity = np.where(counts.any(axis=1, keepdims=True), (counts[source, counted_as] + 0.1) / in_class, 1.0)
    selectivity /= selectivity[source, counts.argmax(axis=1)[:, None]]

    # Each source's mean total, in recruits' worth of the fish that it sees.
    per_recruit = (samples.total_weight.mean(axis=0) * selectivity) @ structure
    recruits_seen = _mean(np.exp(samples.log_total)) / np.maximum(per_recruit, 1e-300)
    caught = layout.incidence @ recruits_seen[:fleets]
    present = np.where(caught > 0, caught, caught[caught > 0].min()) / catch_fraction(FISHING, total)
    share = np.maximum(recruits_seen[:fleets] / np.maximum(caught[layout.fleet_area], 1e-300), 1e-9)
    if sources.tags_only.any():
        reports = np.nansum(tags.recoveries, axis=(0, 1)) + 0.5
        share = np.where(sources.tags_only, reports / (layout.incidence @ reports)[layout.fleet_area], share)

    estimated = settings.movement.estimate
    mixing = _recovered_shares(observations, samples, tags) if estimated else observations.biology.mixing.mean(axis=0)
    recruits = np.maximum(np.linalg.lstsq(mixing.T, present)[0], 0.3 * present.min())
    available = present[samples.strata.area[: len(counts)]]
    if (surveys := observations.surveys) and surveys.population is not None:
        available[fleets:] = np.where(surveys.of_spawners, recruits[surveys.population], available[fleets:])
    return Guess(
        mixing,
        selectivity,
        np.log(FISHING * share) - _mean(np.log(np.where(sources.fished, samples.effort[:, :fleets], np.nan))),
        np.log(np.maximum(recruits_seen / available, 1e-300)),
        recruits[:, None] * structure,
    )


def _recovered_shares(observations: Observations, samples: Samples, tags: Tags) -> Floats:
    """Where each population's tags, or without any its sampled fish, were caught."""
    layout = observations.layout
    of_population = tags.population == np.arange(len(layout.populations))[:, None]
    found = np.tensordot(of_population, np.fmax(tags.recoveries, 0), axes=1).sum(axis=1)
    found = np.where(found.any(axis=1, keepdims=True), found, samples.origin.sum(axis=(0, 2)).T)
    by_area = found @ layout.incidence.T + 0.5
    return by_area / by_area.sum(axis=1, keepdims=True)


def _mean(values: Floats) -> Floats:
    """Over the years that have a finite value; 0 without any."""
    finite = np.isfinite(values)
    return np.where(finite, values, 0).sum(axis=0) / np.maximum(finite.sum(axis=0), 1)
