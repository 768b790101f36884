"""Plans that go on sampling as a fitted stock was sampled in its last years."""

from statistics import median

import numpy as np

from mse.core.estimate import Estimate
from mse.core.indices import log_residuals, sampled_selectivity, within_reach
from mse.core.observations import FisheryData, Observations, SurveyData, TagData
from mse.core.schedule import STOPPED_AFTER, schedule_of
from mse.core.streams import cv_of, log_sd
from mse.core.types import Floats, Ints
from operating_models.age_structured.monitoring.fishery import Discards, FisheryPlan
from operating_models.age_structured.monitoring.persistence import Persistence
from operating_models.age_structured.monitoring.surveys import SurveyPlan
from operating_models.age_structured.monitoring.tags import TagPlan

_CALIBRATED = 15  # a survey's last values that set its catchability, where the fit has none
CATCH_CV, SURVEY_CV = 0.1, 0.3  # where the fit has none


def fishery_plan(data: FisheryData, estimate: Estimate) -> FisheryPlan:
    fitted, fleets = estimate.sampling, len(data.in_weight)
    catch_cv = _known(fitted.catch_cv, np.full(fleets, CATCH_CV))
    catchability = _known(
        None if fitted.catchability is None else fitted.catchability[-1], _f_per_effort(data, estimate)
    )
    in_range = data.composition.any(axis=0) | estimate.biology.catch_weight.any(axis=0)
    discards, biology = None, estimate.future_biology
    if biology.has_discards and np.isfinite(biology.discard_weight).all() and not data.discards_in_composition:
        aged = data.discard_composition
        sizes = np.zeros(fleets, dtype=np.int64) if aged is None else _sample_sizes(aged, data.catch)
        discards = Discards(biology.discard_share[-1], biology.discard_weight[-1], sizes)
    return FisheryPlan(
        catchability=np.where((data.effort > 0).any(axis=0), catchability, np.nan),
        in_weight=data.in_weight,
        catch_sd=log_sd(catch_cv),
        effort_sd=log_sd(_known(fitted.effort_cv, catch_cv)),
        sample_size=_sample_sizes(data.composition, data.catch),
        landed=np.where(in_range, 1.0 - discards.share if discards else 1.0, 0.0),
        discards=discards,
        misclassification=data.misclassification,
        past=data,
        at_age=fitted.catch_at_age,
    )


def _f_per_effort(data: FisheryData, estimate: Estimate) -> Floats:
    """The catchability (fleet,) that a fit without one implies, or NaN without recent effort."""
    effort, f = data.effort[-STOPPED_AFTER:], estimate.fishing_mortality[-STOPPED_AFTER:].max(axis=2)
    recorded = (effort > 0) & (f > 0)
    total = np.where(recorded, effort, 0.0).sum(axis=0)
    return (f * recorded).sum(axis=0) / np.where(total > 0, total, np.nan)


def survey_plan(data: SurveyData, estimate: Estimate) -> SurveyPlan:
    """Each survey keeps its schedule, and the catchability and the weights of the last year in which it ran."""
    schedule = schedule_of(data.index)
    latest = schedule.last_row, np.arange(len(data.names))
    q, cv = estimate.sampling.survey_catchability, estimate.sampling.survey_cv
    catchability = np.full(data.ages_seen.shape, np.nan)
    if q is not None:
        catchability[:] = q[latest]
    cv = _known(cv, np.full(len(data.names), SURVEY_CV)).copy()
    for survey in np.flatnonzero(schedule.running & np.isnan(catchability).any(axis=1)):
        catchability[survey], cv[survey] = _calibrated(data, int(survey), estimate)
    return SurveyPlan(
        data,
        np.where(schedule.running[:, None], catchability, np.nan),
        cv,
        _sample_sizes(data.composition, np.nan_to_num(data.index)),
        _latest_weights(data.index_weight, latest),
        _latest_weights(data.composition_weight, latest),
        schedule,
        estimate.sampling.survey_at_age,
        estimate.sampling.survey_power,
        estimate.sampling.survey_of_fishery,
        persistence=_persistence(data, estimate),
    )


def _persistence(data: SurveyData, estimate: Estimate) -> Persistence | None:
    correlation, q = estimate.sampling.survey_correlation, estimate.sampling.survey_catchability
    if correlation is None or q is None:
        return None
    latest_first = log_residuals(data, q, estimate)[::-1]
    since = np.isfinite(latest_first).argmax(axis=0)
    return Persistence(correlation, np.nan_to_num(latest_first[since, np.arange(len(since))]), since)


def _latest_weights(weights: Floats | None, latest: tuple[Ints, Ints]) -> Floats | None:
    """(survey, age). Where a survey's weights are only 0 or 1, a 0 marks an age that is missing in that year alone."""
    if weights is None:
        return None
    is_mask = np.asarray(((weights == 0) | (weights == 1)).all(axis=(0, 2)))
    return np.where(is_mask[:, None], weights.max(axis=0), weights[latest])


def _calibrated(data: SurveyData, survey: int, estimate: Estimate) -> tuple[Floats, float]:
    """The catchability (age,) and the CV of a survey that the fit did not use, from its values beside the estimates."""
    rows = np.flatnonzero(data.index[:, survey] > 0)[-_CALIBRATED:]
    if not len(rows):
        return np.zeros(len(data.ages_seen[survey])), SURVEY_CV
    selectivity, counted = sampled_selectivity(data, survey, estimate, rows), within_reach(data, survey, estimate)[rows]
    if data.index_weight is not None:
        counted = counted * data.index_weight[rows, survey]
    residuals = np.log(data.index[rows, survey] / np.maximum(counted @ selectivity, 1e-100))
    cv = cv_of(residuals.std(ddof=1)) if len(rows) > 2 else SURVEY_CV
    return selectivity * np.exp(residuals.mean()), float(cv)


def tag_reporting(observations: Observations, estimate: Estimate) -> Floats | None:
    """(year, fleet): as estimated or assumed. None if there are no tags, or standard ones whose rate is unknown."""
    tags = observations.tags
    if tags is None:
        return None
    for rates in (estimate.sampling.reporting, tags.reporting):
        if rates is not None and np.isfinite(rates[-1]).all():
            return rates
    return np.ones(tags.recoveries.shape[1:]) if tags.high_reward.all() else None


def tag_plan(data: TagData, reporting: Floats, years: int) -> TagPlan:
    """The last year's releases are repeated every year, unless tagging has stopped."""
    sizes = data.releases.sum(axis=1)
    last = max(data.year[sizes > 0].max(initial=0), len(reporting) - STOPPED_AFTER)
    kept = (data.year == last) & (sizes > 0)

    def continued(rates: Floats) -> Floats:
        return np.pad(rates, ((0, years), (0, 0)), mode="edge")

    return TagPlan(
        data.population[kept],
        data.high_reward[kept],
        data.retention[kept],
        sizes[kept],
        data.releases[kept] / sizes[kept, None],
        np.ones(kept.sum(), dtype=np.int64),
        continued(reporting),
        None if data.reporting is None else continued(data.reporting),
        random_shedding=True,
        past=data,
    )


def _known(values: Floats | None, otherwise: Floats) -> Floats:
    return otherwise if values is None else np.where(np.isfinite(values), values, otherwise)


def _sample_sizes(counts: Floats, totals: Floats) -> Ints:
    """(unit,): the median size of its samples in the last years that it was open, and at least 1 if it had any."""
    sizes = np.zeros(counts.shape[1], dtype=np.int64)
    for unit in range(len(sizes)):
        recent = counts[totals[:, unit] != 0, unit].sum(axis=1)[-STOPPED_AFTER:]
        if (recent > 0).any():
            sizes[unit] = max(round(median(recent[recent > 0].tolist())), 1)
    return sizes
