"""A model ready to search: its arrays, its start and its bounds."""

from dataclasses import dataclass

import numpy as np

from assessments.likelihood.differences import Differences
from assessments.overlap.data import Prepared
from assessments.overlap.kernels.arrays import Known, Model
from assessments.overlap.penalties import Penalty, as_differences, penalties
from assessments.overlap.plan import Plan
from assessments.overlap.start import Guess
from assessments.overlap.workings import Sizes, Workings
from mse.core.streams import log_sd
from mse.core.types import Bools, Floats, Ints

FLOOR = 1e-9  # of a cohort's usual size: the nearest that its numbers come to 0
CEILING = 1e9
LIFT = 1e-3  # of the usual size: below this the gradient by a logarithm is too faint to start from
LOG_F_BOUNDS = (-25.0, 5.0)
LOG_M_BOUNDS = (-3.0, 3.0)
SIGMA_BOUNDS = (0.01, 10.0)
SD_WITHOUT_EFFORT = 0.1


@dataclass(frozen=True, eq=False)
class Problem:
    plan: Plan
    data: Prepared
    penalties: dict[str, Penalty]
    known: Known
    differences: Differences
    start: Floats
    lower: Floats
    upper: Floats

    @property
    def sizes(self) -> Sizes:
        return Sizes.of(self.plan, self.data.samples)

    def model(self, workings: Workings) -> Model:
        return Model(self.plan.structure, self.known, self.data.samples, self.differences, *workings)


def pose(plan: Plan, data: Prepared, guess: Guess) -> Problem:
    """Numbers that the data may drive to zero are searched as ln(N + usual size), with a bound at N = 0.

    On the log scale they would fall one unit a step, and could never climb back. The gradient by ln(N + shift) is at
    least as large as that by ln N, so a fit that passes the test of convergence passes it on the log scale too.
    """
    ages = plan.layout.ages.size
    usual = np.empty((len(guess.cohorts), 1))
    usual[:] = guess.cohorts[ages - 1 :].mean()
    usual[: ages - 1] = np.maximum(guess.cohorts[: ages - 1].mean(axis=1, keepdims=True), LIFT * usual[-1])
    vanishing = _may_vanish(plan, data)
    shift = usual * vanishing
    start, lower, upper = np.empty(plan.size), np.full(plan.size, -np.inf), np.full(plan.size, np.inf)
    numbers = np.where(vanishing | (guess.cohorts > 10 * FLOOR * usual), guess.cohorts, LIFT * usual)
    start[: guess.shapes.size], start[plan.cohorts] = guess.shapes, np.log(numbers + shift)
    start[plan.log_f], start[plan.log_q], start[-1] = guess.log_f, guess.log_q, guess.log_sigma
    if plan.mean_recruitment.size:
        start[plan.mean_recruitment] = start[plan.recruits].mean(axis=0)
    lower[plan.cohorts], upper[plan.cohorts] = np.log(FLOOR * usual + shift), np.log(CEILING * usual)
    collapsed = plan.cohorts[vanishing & (numbers < 100 * FLOOR * usual)]
    start[collapsed] = lower[collapsed]
    lower[plan.selectivity], upper[plan.selectivity] = plan.form.lower, plan.form.upper
    lower[plan.log_f], upper[plan.log_f] = LOG_F_BOUNDS
    lower[plan.log_m], upper[plan.log_m] = LOG_M_BOUNDS
    lower[-1], upper[-1] = np.log(_sigma_bounds(plan, data))
    if not data.has_effort.all():
        idle = _without_data(plan, data)
        lower[idle] = upper[idle] = start[idle]
    terms = penalties(plan, data)
    differences = as_differences(list(terms.values()), plan.size)
    return Problem(plan, data, terms, Known(data.base, data.mixing, shift), differences, start, lower, upper)


def _may_vanish(plan: Plan, data: Prepared) -> Bools:
    """(cohort, population): neither a penalty nor a fish of known origin keeps it above zero."""
    ages = plan.layout.ages.size
    vanishing = np.ones(plan.cohorts.shape, dtype=np.bool_)
    if plan.settings.recruitment_penalty != "none":
        vanishing[ages - 1 :] = False
    if data.identified is not None:
        year, population, age = np.nonzero(data.identified[:, :, :-1])
        vanishing[year - age + ages - 1, population] = False
    return vanishing


def _sigma_bounds(plan: Plan, data: Prepared) -> tuple[float, float]:
    """Without effort, f can match every catch exactly, so sigma must be given."""
    if plan.settings.catch_sd:
        return plan.settings.catch_sd, plan.settings.catch_sd
    if (data.has_effort & data.has_catch).any():
        return SIGMA_BOUNDS
    cv = data.fishery.catch_cv
    sd = float(np.median(log_sd(cv[cv > 0]))) if cv is not None and (cv > 0).any() else SD_WITHOUT_EFFORT
    return sd, sd


def _without_data(plan: Plan, data: Prepared) -> Ints:
    """The places of the parameters that the objective ignores."""
    curves = np.setdiff1d(plan.curves.of_fleet, plan.curves.of_fleet[data.fishing.any(axis=0)])
    groups = plan.catchabilities.of_fleet
    groups = np.setdiff1d(groups, groups[data.has_effort.any(axis=0)])
    return np.concatenate([plan.log_f[~data.fishing], plan.selectivity[curves].ravel(), plan.log_q[:, groups].ravel()])
