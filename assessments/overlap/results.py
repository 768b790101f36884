"""From parameters to an `Estimate`."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from assessments.overlap.data import by_year
from assessments.overlap.kernels.arrays import Dynamics
from assessments.overlap.problem import SIGMA_BOUNDS, Problem
from mse.core.estimate import Estimate, Sampling
from mse.core.types import Floats


def estimate_of(problem: Problem, x: Floats, stock: Dynamics, **more: Any) -> Estimate:
    """The estimate at x, whose forward pass is in `stock`. It shares no array with that."""
    plan, observations = problem.plan, problem.data.observations
    years, fleets = plan.log_f.shape
    biology = observations.biology
    if plan.log_m.size:
        biology = replace(biology, natural_mortality=biology.natural_mortality * np.exp(x[plan.log_m]))
    selectivity = stock.curve[plan.curves.of_fleet]
    catchability = np.exp(x[plan.fleet_log_q]) * selectivity.max(axis=1)
    catch_cv, effort_cv = (
        np.full(fleets, _cv(ratio * math.exp(x[-1]))) for ratio in (1, plan.settings.effort_sd_ratio)
    )
    sampling = Sampling(catchability, catch_cv=catch_cv, effort_cv=effort_cv)
    numbers, fishing = by_year(stock.numbers, years), by_year(stock.rate[:fleets], years)
    return Estimate(
        observations.layout, observations.years, numbers, fishing, selectivity, biology, sampling=sampling, **more
    )


def _cv(log_sd: float) -> float:
    return math.sqrt(math.expm1(min(log_sd, SIGMA_BOUNDS[1]) ** 2))
