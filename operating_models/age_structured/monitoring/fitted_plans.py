"""Plans that go on sampling as a fitted stock was sampled in its last years."""

import numpy as np

from mse.core.estimate import Estimate
from mse.core.observations import FisheryData, Observations, SurveyData, TagData
from mse.core.streams import log_sd
from mse.core.types import Floats, Ints
from operating_models.age_structured.monitoring.fishery import Discards, FisheryPlan
from operating_models.age_structured.monitoring.surveys import SurveyPlan
from operating_models.age_structured.monitoring.tags import TagPlan

STOPPED_AFTER = 5  # years; a series or a sample that is missing from all of the last so many has stopped
CATCH_CV, SURVEY_CV = 0.1, 0.3  # where the fit has none


def fishery_plan(data: FisheryData, estimate: Estimate) -> FisheryPlan:
    fitted, fleets = estimate.sampling, len(data.in_weight)
    catch_cv = _known(fitted.catch_cv, np.full(fleets, CATCH_CV))
    catchability = np.full(fleets, np.nan) if fitted.catchability is None else fitted.catchability[-1]
    in_range = data.composition.any(axis=0) | estimate.biology.catch_weight.any(axis=0)
    discards = None
    if fitted.discard_share is not None and fitted.discard_weight is not None:
        aged = data.discard_composition
        sizes = np.zeros(fleets, dtype=np.int64) if aged is None else _sample_sizes(aged, data.catch)
        discards = Discards(fitted.discard_share[-1], fitted.discard_weight[-1], sizes)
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
    )


def running_surveys(data: SurveyData, estimate: Estimate) -> np.ndarray:
    """(survey,): still running, and with a catchability in the fit."""
    q = estimate.sampling.survey_catchability
    if q is None:
        return np.zeros(len(data.names), dtype=bool)
    return np.asarray((data.index[-STOPPED_AFTER:] > 0).any(axis=0) & np.isfinite(q[-1]).all(axis=1))


def survey_plan(data: SurveyData, estimate: Estimate) -> SurveyPlan:
    """Each survey keeps the catchability and the weights of the last year in which it ran."""
    latest = len(data.index) - 1 - (data.index[::-1] > 0).argmax(axis=0), np.arange(len(data.names))
    q = estimate.sampling.survey_catchability
    catchability = np.where(running_surveys(data, estimate)[:, None], np.nan if q is None else q[latest], np.nan)
    return SurveyPlan(
        data,
        np.broadcast_to(catchability, data.ages_seen.shape),
        _known(estimate.sampling.survey_cv, np.full(len(data.names), SURVEY_CV)),
        _sample_sizes(data.composition, np.nan_to_num(data.index)),
        None if data.index_weight is None else data.index_weight[latest],
        None if data.composition_weight is None else data.composition_weight[latest],
    )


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
            sizes[unit] = max(round(float(np.median(recent[recent > 0]))), 1)
    return sizes
