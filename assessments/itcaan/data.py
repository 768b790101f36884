"""Observations as the kernels take them: fleets and surveys side by side, as sources."""

from dataclasses import dataclass

import numpy as np

from assessments.itcaan.kernels.arrays import Samples, Strata, Tags
from assessments.itcaan.names import Treatment, treatments
from assessments.itcaan.pools import pool_cohorts
from assessments.itcaan.settings import Conditioning, Settings
from mse.core.layout import Layout
from mse.core.observations import FisheryData, Observations, SurveyData, TagData, no_tags
from mse.core.types import Bools, Floats

RELATIVE_CEILING = 100.0  # how many times the first fleet's rate another may report


@dataclass(frozen=True, eq=False)
class Sources:
    """What the declaration of parameters needs to know of the fleets and surveys, beyond `Samples`."""

    names: tuple[str, ...]
    fleets: int
    ages_seen: Bools  # (source, age) those counted in a lower plus group included
    fished: Bools  # (year, fleet)
    has_effort: Bools  # (year, fleet) fished, with a known effort
    tags_only: Bools  # (fleet,) it has no catch on record, but reports tags
    stated_cv: Floats  # (year, source) NaN where none is given
    treatments: list[Treatment]  # (source,)

    @property
    def reporting_groups(self) -> list[str]:
        """(fleet,)."""
        return [own.reporting_group for own in self.treatments[: self.fleets]]


def arrange(observations: Observations, settings: Settings) -> tuple[Samples, Sources]:
    fishery, natural = observations.fishery, observations.biology.natural_mortality
    assert fishery is not None
    (years, fleets, ages), populations = fishery.composition.shape, len(observations.layout.populations)
    surveys = observations.surveys or _no_surveys(years, ages)
    sources = _sources(observations, fishery, surveys, settings)
    fished, ages_seen = sources.fished, sources.ages_seen

    def joined(of_fleets: Floats | float, of_surveys: Floats | float | None, *axes: int) -> Floats:
        both = np.empty((years, len(sources.names), *axes))
        both[:, :fleets], both[:, fleets:] = of_fleets, 1.0 if of_surveys is None else of_surveys
        return both

    catch_weight = np.where(fishery.in_weight[:, None], observations.biology.catch_weight, 1.0)
    totals = joined(fishery.catch, surveys.index)
    origin = np.zeros((0, fleets, ages, populations))
    if settings.origin and fishery.origin is not None:
        origin = (fishery.origin * fished[:, :, None, None]).swapaxes(2, 3).copy()
    corrected = settings.correct_misclassification and fishery.misclassification is not None
    misreading = fishery.misclassification if corrected else np.eye(populations)
    oldest = np.concatenate([np.full(fleets, ages - 1), surveys.recorded_as[:, -1] % ages])
    samples = Samples(
        strata=_strata(observations.layout, surveys),
        timing=np.concatenate([np.full(fleets, np.nan), surveys.timing]),
        effort=joined(_effort(fishery.effort, sources), 1.0),
        log_total=np.log(np.where(totals > 0, totals, np.nan)),
        total_weight=joined(catch_weight, surveys.index_weight, ages) * ages_seen,
        sd_shift=0.5 * np.log([own.variance_ratio for own in sources.treatments]),
        counts=joined(fishery.composition * fished[:, :, None], surveys.composition, ages) * ages_seen,
        counted_as=np.minimum(np.arange(ages), oldest[:, None]),
        count_weight=joined(1.0, surveys.composition_weight, ages) * ages_seen,
        origin=origin,
        misreading=np.array(misreading, dtype=float, order="C"),
        mortality_shape=np.ascontiguousarray(natural / natural.mean(axis=2, keepdims=True)),
    )
    return samples, sources


def _sources(observations: Observations, fishery: FisheryData, surveys: SurveyData, settings: Settings) -> Sources:
    layout, catch, effort, fleets = observations.layout, fishery.catch, fishery.effort, len(observations.layout.fleets)
    unknown, landed = np.isnan(catch) & (effort != 0), (catch > 0).any(axis=0)
    tags_only = np.array(~landed)
    if tags_only.any():
        tags_only &= ((observations.tags.recoveries > 0) & unknown).any(axis=(0, 1)) if observations.tags else False
    fished = (catch > 0) | (unknown & (landed | tags_only))
    stated = np.full((len(catch), fleets + len(surveys.names)), np.nan)
    for columns, cv in ((slice(fleets), fishery.catch_cv), (slice(fleets, None), surveys.cv)):
        stated[:, columns] = np.nan if cv is None else cv
    logistic = [False] * len(surveys.names) if surveys.flat_topped is None else surveys.flat_topped.tolist()
    return Sources(
        names=(*layout.fleets, *surveys.names),
        fleets=fleets,
        ages_seen=np.concatenate([np.ones((fleets, len(layout.ages)), dtype=bool), surveys.recorded_as >= 0]),
        fished=fished,
        has_effort=fished & (effort > 0),
        tags_only=tags_only,
        stated_cv=stated,
        treatments=treatments(settings, layout, surveys.names, logistic),
    )


def _strata(layout: Layout, surveys: SurveyData) -> Strata:
    """A survey of a spawning ground has a stratum, and a mixture of its one population, in every area."""
    areas, populations, fleets = len(layout.areas), len(layout.populations), len(layout.fleets)
    area = np.concatenate([layout.fleet_area, surveys.area]).tolist()
    source, mixture = list(range(len(area))), list(area)
    mixtures = {(place, -1): place for place in range(areas)}  # by area and population; -1 is all of them
    for survey, population in enumerate([] if surveys.population is None else surveys.population.tolist()):
        for place in range(areas if population >= 0 else 0):
            own = mixtures.setdefault((place, population), len(mixtures))
            if place == area[fleets + survey]:
                mixture[fleets + survey] = own
            else:
                source, mixture, area = [*source, fleets + survey], [*mixture, own], [*area, place]
    mixture_area, only = np.array(list(mixtures)).T.copy()
    members = (only[:, None] < 0) | (only[:, None] == np.arange(populations))
    return Strata(np.array(source), np.array(mixture), np.array(area, dtype=np.int64), mixture_area, members)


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


def _effort(effort: Floats, sources: Sources) -> Floats:
    """(year, fleet), which is 0 in a closed year and the fleet's geometric mean where it is not known."""
    known = sources.has_effort
    logs = np.log(np.where(known, effort, 1.0))
    typical = logs.sum(axis=0) / np.maximum(known.sum(axis=0), 1)
    return np.where(known, effort, np.exp(typical)) * sources.fished


def _no_surveys(years: int, ages: int) -> SurveyData:
    seen, index = np.zeros((0, ages), dtype=bool), np.zeros((years, 0))
    return SurveyData((), np.zeros(0, dtype=np.int64), np.zeros(0), seen, index, np.zeros((years, 0, ages)))
