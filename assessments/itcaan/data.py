"""Observations as the kernels take them: fleets and surveys side by side, as sources."""

from dataclasses import dataclass

import numpy as np

from assessments.itcaan.kernels.arrays import Samples, Tags
from assessments.itcaan.pools import pool_cohorts
from assessments.itcaan.settings import Conditioning, Settings
from mse.core.observations import FisheryData, Observations, SurveyData, TagData, no_tags
from mse.core.types import Bools, Floats

RELATIVE_CEILING = 100.0  # how many times the first fleet's rate another may report


@dataclass(frozen=True, eq=False)
class Sources:
    """What the declaration of parameters needs to know of the fleets and surveys, beyond `Samples`."""

    names: tuple[str, ...]
    fleets: int
    ages_seen: Bools  # (source, age)
    has_effort: Bools  # (year, fleet) fished, with a known effort
    stated_cv: Floats  # (year, source) NaN where none is given


def arrange(observations: Observations, settings: Settings) -> tuple[Samples, Sources]:
    layout, fishery, natural = observations.layout, observations.fishery, observations.biology.natural_mortality
    assert fishery is not None
    (years, fleets, ages), populations = fishery.composition.shape, len(layout.populations)
    surveys = observations.surveys or _no_surveys(years, ages)
    log_effort, has_effort = _effort(fishery)
    fished = np.isfinite(log_effort)

    def joined(of_fleets: Floats | float, of_surveys: Floats | float | None, *axes: int) -> Floats:
        both = np.empty((years, fleets + len(surveys.names), *axes))
        both[:, :fleets], both[:, fleets:] = of_fleets, 1.0 if of_surveys is None else of_surveys
        return both

    ages_seen = np.concatenate([np.ones((fleets, ages), dtype=bool), surveys.ages_seen])
    catch_weight = np.where(fishery.in_weight[:, None], observations.biology.catch_weight, 1.0)
    totals = joined(fishery.catch, surveys.index)
    origin = np.zeros((0, fleets, ages, populations))
    if settings.origin and fishery.origin is not None:
        origin = (fishery.origin * fished[:, :, None, None]).swapaxes(2, 3).copy()
    corrected = settings.correct_misclassification and fishery.misclassification is not None
    misreading = fishery.misclassification if corrected else np.eye(populations)
    samples = Samples(
        area=np.concatenate([layout.fleet_area, surveys.area]).astype(np.int64),
        timing=np.concatenate([np.full(fleets, np.nan), surveys.timing]),
        log_effort=joined(log_effort, 0.0),
        log_total=np.log(np.where(totals > 0, totals, np.nan)),
        total_weight=joined(catch_weight, surveys.index_weight, ages) * ages_seen,
        sd_shift=np.repeat([0.0, 0.5 * np.log(settings.survey_variance_ratio)], [fleets, len(surveys.names)]),
        counts=joined(fishery.composition * fished[:, :, None], surveys.composition, ages) * ages_seen,
        count_weight=joined(1.0, surveys.composition_weight, ages) * ages_seen,
        origin=origin,
        misreading=np.array(misreading, dtype=float, order="C"),
        mortality_shape=np.ascontiguousarray(natural / natural.mean(axis=2, keepdims=True)),
    )
    stated = joined(
        np.nan if fishery.catch_cv is None else fishery.catch_cv, np.nan if surveys.cv is None else surveys.cv
    )
    return samples, Sources((*layout.fleets, *surveys.names), fleets, ages_seen, has_effort, stated)


def arrange_tags(observations: Observations, settings: Settings) -> Tags:
    """The cohorts that hold any tags."""
    assert observations.fishery is not None
    tags = observations.tags or no_tags(*observations.fishery.composition.shape)
    kept = np.flatnonzero(tags.releases.sum(axis=1) > 0)
    parts = tags.year, tags.population, tags.high_reward, tags.retention, tags.releases, tags.recoveries
    types = np.int64, np.int64, bool, float, float, float
    arrays = [np.ascontiguousarray(part[kept], dtype=dtype) for part, dtype in zip(parts, types, strict=True)]
    year, population, high_reward, retention, releases, recoveries = arrays
    pools = pool_cohorts(TagData(year, population, high_reward, retention, releases, recoveries))
    relative = settings.tag_likelihood is Conditioning.RECOVERY
    weight, ceiling = float(settings.tag_weight), RELATIVE_CEILING if relative else 1.0
    return Tags(year, population, high_reward, retention, releases, recoveries, pools, weight, relative, ceiling)


def _effort(fishery: FisheryData) -> tuple[Floats, Bools]:
    """ln effort (year, fleet), which is -inf in a closed year and the fleet's mean where it is not known."""
    catch, effort = fishery.catch, fishery.effort
    fished = ((catch > 0) | (np.isnan(catch) & (effort != 0))) & (catch > 0).any(axis=0)
    known = fished & (effort > 0)
    logs = np.log(np.where(known, effort, 1.0))
    typical = logs.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(fished, np.where(known, logs, typical), -np.inf), known


def _no_surveys(years: int, ages: int) -> SurveyData:
    seen, index = np.zeros((0, ages), dtype=bool), np.zeros((years, 0))
    return SurveyData((), np.zeros(0, dtype=np.int64), np.zeros(0), seen, index, np.zeros((years, 0, ages)))
