"""Where a search starts: from the data alone, or from an earlier fit."""

from dataclasses import dataclass

import numpy as np

from assessments.inference import Solution
from assessments.overlap.data import Prepared, by_year
from assessments.overlap.plan import Plan
from mse.core.conditions import survivorship
from mse.core.estimate import Estimate
from mse.core.fishery import catch_fraction
from mse.core.types import Bools, Floats

FIRST_F = 0.4  # in an area, at the most selected age
FIRST_SD = 0.15
FIRST_SURVEY_SD = 0.5
FEWEST_SHARED_YEARS = 3


@dataclass(frozen=True, eq=False)
class Guess:
    """The parameters on their own scales."""

    shapes: Floats  # (shape,)
    cohorts: Floats  # (cohort, population) numbers
    log_f: Floats  # (year, fleet)
    log_q: Floats  # (year, catchability)
    log_sigma: float
    survey_log_q: Floats  # (survey,)
    survey_log_sd: Floats  # (survey,)
    is_cold: bool = False  # from the data alone


def cold_guess(plan: Plan, data: Prepared) -> Guess:
    """An equilibrium at a moderate F, of the size that gives the mean catch."""
    layout, biology = plan.layout, data.observations.biology
    natural = biology.natural_mortality.mean(axis=0)  # (area, age)
    shapes, of_fleet = np.zeros(plan.design.shape[2]), plan.curves.of_fleet
    for group in range(len(plan.curves.names)):
        counts = data.counts[:, of_fleet == group].sum(axis=(0, 1))
        shapes[plan.selectivity[group]] = plan.forms[group].nearest(*_rising_limb(counts, natural.mean()))
    curve = np.array([plan.forms[group].curve(shapes[plan.selectivity[group]]) for group in of_fleet])  # (fleet, age)
    log_f, log_q = _fishing_from(plan, data, curve.max(axis=1))
    fishing = (np.exp(log_f) * data.fishing)[:, :, None] * curve
    total = natural + layout.incidence @ fishing
    mixing = biology.mixing.mean(axis=0)
    per_recruit = survivorship(mixing @ np.exp(-total.mean(axis=0)))
    unit = by_year(data.samples.unit[: len(curve)], len(log_f))
    taken = catch_fraction(fishing, total[:, layout.fleet_area]) * unit * (mixing.T @ per_recruit)[layout.fleet_area]
    expected = layout.incidence @ (taken.sum(axis=2) * data.has_catch).sum(axis=0)
    observed = layout.incidence @ np.where(data.has_catch, data.fishery.catch, 0).sum(axis=0)
    by_area = np.divide(
        observed, expected, out=np.full_like(observed, observed.sum() / expected.sum()), where=expected > 0
    )
    recruits = np.exp(mixing @ np.log(by_area))
    numbers = recruits[:, None] * per_recruit
    cohorts = np.concatenate([numbers.T[:0:-1], np.tile(recruits, (len(log_f), 1))])
    views = np.concatenate([numbers, mixing.T @ numbers]) * np.exp(-total.mean(axis=(0, 1)) / 2)
    survey_log_q = np.array([_fit_survey(plan, data, number, views, shapes) for number in range(len(plan.surveys))])
    survey_log_sd = np.full(len(plan.surveys), np.log(FIRST_SURVEY_SD))
    return Guess(shapes, cohorts, log_f, log_q, np.log(FIRST_SD), survey_log_q, survey_log_sd, is_cold=True)


def _rising_limb(counts: Floats, natural: float) -> tuple[Floats, int]:
    """ln of a curve (age,) that explains the rising limb of the age composition, and is flat from a place on."""
    age, full = np.arange(counts.size), min(int(counts[:-1].argmax()) + 1, counts.size - 2)
    log_curve = np.log(counts + 0.5) + (natural + FIRST_F / 2) * age
    return np.minimum(log_curve - log_curve[: full + 1].max(), 0) * (age < full), full


def _fit_survey(plan: Plan, data: Prepared, number: int, views: Floats, shapes: Floats) -> float:
    """Put into `shapes` the selectivity that gives a survey's ages from the fish (view, age), and return its ln q."""
    survey, samples, curve = plan.surveys[number], data.surveys, len(plan.curves.names) + number
    assert samples
    form, places, present, seen = plan.forms[curve], plan.selectivity[curve], views[survey.view], list(survey.seen)
    if survey.has_ages:
        expected = samples.by_class(samples.composition_weight * present)[:, number, seen].sum(axis=0)
        log_curve = np.log((samples.counts[:, number, seen].sum(axis=0) + 0.5) / (expected + 1e-6 * expected.max()))
        shapes[places] = form.nearest(log_curve - log_curve.max(), max(int(log_curve.argmax()), 1))
    selected, years = form.curve(shapes[places])[plan.survey_classes[number]], samples.has_index[:, number]
    ratios = samples.index[years, number] / (samples.index_weight[years, number] @ (present * selected))
    return float(np.log(ratios).mean()) if survey.has_index else 0.0


def _fishing_from(plan: Plan, data: Prepared, peak: Floats) -> tuple[Floats, Floats]:
    """ln f, shared among an area's fleets as their catches are, and following effort; and the ln q that gives it."""
    layout, groups = plan.layout, plan.catchabilities
    unit = data.samples.unit[: peak.size].mean(axis=1)
    catch = np.where(data.has_catch, data.fishery.catch, 0).mean(axis=0) / np.where(unit > 0, unit, 1)
    catch += 1e-3 * catch.max()
    share = catch / (layout.incidence @ catch)[layout.fleet_area]
    log_f = np.tile(np.log(FIRST_F * share / peak), (len(data.fishing), 1))
    log_q = np.zeros(plan.log_q.shape)
    for group in range(len(groups.names)):
        if (seen := data.has_effort & (groups.of_fleet == group)).any():
            log_q[:, group] = np.log(np.exp(log_f[seen]).sum() / data.fishery.effort[seen].sum())
    return np.where(data.has_effort, log_q[:, groups.of_fleet] + data.log_effort, log_f), log_q


def warm_guess(plan: Plan, data: Prepared, previous: Estimate, solution: Solution) -> Guess | None:
    """The earlier fit where the years overlap, and average recruits after it. None if it is of no use."""
    old, earlier, x, ages = solution.model.plan, solution.model.data, solution.optimum.x, plan.layout.ages.size
    years, shift = len(plan.log_f), int(data.observations.years[0]) - int(previous.years[0])
    shared = min(len(old.log_f) - shift, years)
    if shift < 0 or shared < FEWEST_SHARED_YEARS or not old.describes(plan.settings, plan.layout, plan.surveys):
        return None
    if not earlier.has_effort.all() and (data.has_effort.any(axis=0) > earlier.has_effort.any(axis=0)).any():
        return None  # a catchability is new
    rows = np.minimum(np.arange(shift, shift + years), len(old.log_f) - 1)
    log_q, log_f = x[old.log_q[rows]], x[old.log_f[rows]]
    fresh = ~earlier.fishing[rows]
    fresh[shared:] = True
    np.copyto(log_f, log_q[:, plan.catchabilities.of_fleet] + data.log_effort, where=fresh & data.has_effort)
    recruits = previous.numbers[:, :, 0]
    usual = recruits[:-2].sum(axis=0) / (len(recruits) - 2)
    cohorts = np.concatenate([previous.numbers[shift, :, :0:-1].T, recruits[rows]])
    cohorts[ages - 1 + shared :] = 0.7 * usual
    barely_seen = cohorts[ages - 1 + len(recruits) - shift - 2 :]
    barely_seen[:] = np.minimum(np.maximum(barely_seen, 0.2 * usual), 3 * usual)
    if plan.settings.recruitment_penalty == "none" and not plan.surveys:
        cohorts[-2:] *= ~_never_sampled(data)
    return Guess(x[: old.design.shape[2]], cohorts, log_f, log_q, x[-1], x[old.survey_log_q], x[old.survey_log_sd])


def _never_sampled(data: Prepared) -> Bools:
    """(2, population): the last two cohorts that no sampled fish can have come from, which will be estimated as 0."""
    years, populations = data.observations.biology.mixing.shape[:2]
    counts, aged = data.samples.view_count, data.counts[-1].any(axis=1).all()
    by_view = counts[:, years - 2 : years].copy()  # age x years + year
    by_view[:, 0] += counts[:, 2 * years - 1]
    return aged & (by_view[:populations] + by_view[populations:].sum(axis=0) == 0).T
