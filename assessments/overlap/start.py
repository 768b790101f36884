"""Where a search starts: from the data alone, or from an earlier fit."""

from dataclasses import dataclass

import numpy as np

from assessments.inference import Solution
from assessments.overlap.data import Prepared
from assessments.overlap.plan import Plan
from assessments.overlap.settings import Selectivity
from mse.core.conditions import survivorship
from mse.core.estimate import Estimate
from mse.core.fishery import catch_fraction
from mse.core.types import Floats

FIRST_F = 0.4  # in an area, at the most selected age
FIRST_SD = 0.15
FEWEST_SHARED_YEARS = 3


@dataclass(frozen=True, eq=False)
class Guess:
    """The parameters on their own scales."""

    shapes: Floats  # (shape,)
    cohorts: Floats  # (cohort, population) numbers
    log_f: Floats  # (year, fleet)
    log_q: Floats  # (year, catchability)
    log_sigma: float


def cold_guess(plan: Plan, data: Prepared) -> Guess:
    """An equilibrium at a moderate F, of the size that gives the mean catch."""
    layout, biology = plan.layout, data.observations.biology
    natural = biology.natural_mortality.mean(axis=0)  # (area, age)
    shapes = np.zeros(plan.structure.design.shape[2])
    for group, places in enumerate(plan.selectivity):
        counts = data.counts[:, plan.curves.of_fleet == group].sum(axis=(0, 1))
        shapes[places] = _selectivity_from(plan, counts, natural.mean())
    curve = np.exp(plan.structure.design[plan.curves.of_fleet] @ shapes)  # (fleet, age)
    if plan.settings.selectivity == Selectivity.LOGISTIC:
        curve /= 1 + curve
    log_f, log_q = _fishing_from(plan, data, curve.max(axis=1))
    fishing = (np.exp(log_f) * data.fishing)[:, :, None] * curve
    total = natural + layout.incidence @ fishing
    mixing = biology.mixing.mean(axis=0)
    per_recruit = survivorship(mixing @ np.exp(-total.mean(axis=0)))
    unit = data.samples.unit[-1].reshape(len(curve), len(log_f), -1).transpose(1, 0, 2)
    taken = catch_fraction(fishing, total[:, layout.fleet_area]) * unit * (mixing.T @ per_recruit)[layout.fleet_area]
    expected = layout.incidence @ (taken.sum(axis=2) * data.has_catch).sum(axis=0)
    observed = layout.incidence @ np.where(data.has_catch, data.fishery.catch, 0).sum(axis=0)
    by_area = np.divide(
        observed, expected, out=np.full_like(observed, observed.sum() / expected.sum()), where=expected > 0
    )
    recruits = np.exp(mixing @ np.log(by_area))
    first = (recruits[:, None] * per_recruit).T[:0:-1]
    return Guess(shapes, np.concatenate([first, np.tile(recruits, (len(log_f), 1))]), log_f, log_q, np.log(FIRST_SD))


def _selectivity_from(plan: Plan, counts: Floats, natural: float) -> Floats:
    """The curve nearest to one that explains the rising limb of the age composition, and is flat after it."""
    form, age = plan.form, np.arange(counts.size)
    full = min(int(counts[:-1].argmax()) + 1, counts.size - 2)
    log_curve = np.log(counts + 0.5) + (natural + FIRST_F / 2) * age
    log_curve = np.minimum(log_curve - log_curve[: full + 1].max(), 0) * (age < full)
    if plan.settings.selectivity == Selectivity.LOGISTIC:
        rising = 0.9 * np.exp(log_curve[: full + 1])
        fitted = np.linalg.lstsq(form.design[: full + 1], np.log(rising / (1 - rising)))[0]
    else:
        fitted = np.linalg.lstsq(np.column_stack([form.design, np.ones(age.size)]), log_curve)[0][:-1]
    return fitted.clip(form.lower, form.upper)


def _fishing_from(plan: Plan, data: Prepared, peak: Floats) -> tuple[Floats, Floats]:
    """ln f, shared among an area's fleets as their catches are, and following effort; and the ln q that gives it."""
    layout, groups = plan.layout, plan.catchabilities
    unit = data.samples.unit[-1].mean(axis=1)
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
    if shift < 0 or shared < FEWEST_SHARED_YEARS or not old.describes(plan.settings, plan.layout):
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
    return Guess(x[: plan.structure.design.shape[2]], cohorts, log_f, log_q, x[-1])
