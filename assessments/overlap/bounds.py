"""The parameters of one data set on the scale of the search: their start values and bounds."""

import math
from collections.abc import Iterator

import numpy as np

from assessments.inference import Parameters
from assessments.overlap.data import Prepared, typical_sd
from assessments.overlap.plan import Plan
from assessments.overlap.start import Guess
from mse.core.types import Bools, Floats, Ints

FLOOR = 1e-9  # of a cohort's usual size: the nearest that its numbers come to 0
CEILING = 1e9
LIFT = 1e-3  # of the usual size: the least start, since below it the gradient by a logarithm is too small
SIGMA_BOUNDS = (0.01, 10.0)
SD_WITHOUT_EFFORT = 0.1
SURVEY_SD_BOUNDS = (0.1, 3.0)  # recruits are free to match a recruitment index, which would take its sd to 0
FEWEST_INDICES = 5  # from which a survey's sd is estimated
SD_OF_FEW_INDICES = 0.3


def start_and_bounds(plan: Plan, data: Prepared, guess: Guess) -> tuple[Parameters, Floats]:
    """Also returns each cohort's shift (cohort, population).

    Numbers that the data may drive to zero are searched as ln(N + shift), with the usual size as the shift and a bound
    at N = 0. On the log scale they would fall one unit a step, and could never climb back. The gradient by
    ln(N + shift) is at least as large as that by ln N, so a fit that converges would converge on the log scale too.
    """
    start, lower, upper = np.empty(plan.size), plan.parameters.lower.copy(), plan.parameters.upper.copy()
    cohorts, usual, vanishing = plan.cohorts, _usual_sizes(plan, guess), _may_vanish(plan, data)
    floor = FLOOR * usual
    numbers = np.where(guess.cohorts > 100 * floor, guess.cohorts, np.where(vanishing, floor, LIFT * usual))
    shift = usual * vanishing
    start[cohorts], lower[cohorts] = np.log(numbers + shift), np.log(floor + shift)
    upper[cohorts] = np.log(CEILING * usual)
    start[: guess.shapes.size], start[plan.log_f], start[plan.log_q] = guess.shapes, guess.log_f, guess.log_q
    start[-1], (lower[-1], upper[-1]) = guess.log_sigma, map(math.log, _sigma_bounds(plan, data))
    if plan.mean_recruitment.size:
        start[plan.mean_recruitment] = start[plan.recruits].sum(axis=0) / len(plan.log_f)
    if plan.surveys:
        sds, unseen = plan.survey_log_sd, plan.survey_log_q[[not survey.has_index for survey in plan.surveys]]
        lower[sds], upper[sds] = np.log(list(_survey_sd_bounds(plan, data))).T
        start[plan.survey_log_q], start[sds] = guess.survey_log_q, guess.survey_log_sd.clip(lower[sds], upper[sds])
        lower[unseen] = upper[unseen] = start[unseen]
    if not data.has_effort.all():
        idle = _without_data(plan, data)
        lower[idle] = upper[idle] = start[idle]
    return Parameters(plan.parameters.declared, start, lower, upper, year_zero=int(data.observations.years[0])), shift


def _usual_sizes(plan: Plan, guess: Guess) -> Floats:
    """(cohort, 1): the mean over populations of the first year's numbers at that age, or of all recruitments."""
    older = plan.layout.ages.size - 1
    usual = guess.cohorts.sum(axis=1, keepdims=True) / guess.cohorts.shape[1]
    recruits = usual[older:].sum() / len(plan.log_f)
    usual[older:] = recruits
    return np.maximum(usual, LIFT * recruits)


def _may_vanish(plan: Plan, data: Prepared) -> Bools:
    """(cohort, population): neither a penalty nor a fish of known origin and age keeps it above zero."""
    vanishing = np.ones(plan.size, dtype=np.bool_)
    if plan.settings.recruitment_penalty != "none":
        vanishing[plan.recruits] = False
    if data.identified is not None:
        seen = data.identified > 0
        seen[:, :, -1] = False  # the plus group holds many cohorts
        vanishing[plan.first_numbers[seen]] = False
    return vanishing[plan.cohorts]


def _sigma_bounds(plan: Plan, data: Prepared) -> tuple[float, float]:
    """Without effort, f can match every catch exactly, so sigma must be given."""
    if fixed := plan.settings.sd_of_ln_catch:
        return fixed, fixed
    if (data.has_effort & data.has_catch).any():
        return SIGMA_BOUNDS
    sd = typical_sd(data.fishery.catch_cv, np.ones_like(data.has_catch)) or SD_WITHOUT_EFFORT
    return sd, sd


def _survey_sd_bounds(plan: Plan, data: Prepared) -> Iterator[tuple[float, float]]:
    assert data.surveys
    cv = data.surveys.cv
    for survey, seen in enumerate(data.surveys.has_index.T):
        sd = plan.settings.sd_of_ln_index or typical_sd(None if cv is None else cv[:, survey], seen)
        if sd or np.count_nonzero(seen) < FEWEST_INDICES:
            yield sd or SD_OF_FEW_INDICES, sd or SD_OF_FEW_INDICES
        else:
            yield SURVEY_SD_BOUNDS


def _without_data(plan: Plan, data: Prepared) -> Ints:
    """The places of the parameters that the objective ignores."""
    open_curves = set(plan.curves.of_fleet[data.fishing.any(axis=0)].tolist())
    shapes = [plan.selectivity[curve] for curve in range(len(plan.curves.names)) if curve not in open_curves]
    unseen = np.ones(plan.log_q.shape[1], dtype=np.bool_)
    unseen[plan.catchabilities.of_fleet[data.has_effort.any(axis=0)]] = False
    return np.concatenate([plan.log_f[~data.fishing], *shapes, plan.log_q[:, unseen].ravel()])
