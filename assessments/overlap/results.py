"""From parameters to an `Estimate`."""

from dataclasses import replace
from typing import Any

import numpy as np

from assessments.overlap.data import by_year
from assessments.overlap.kernels.arrays import Stock
from assessments.overlap.problem import Problem
from mse.core.estimate import Estimate, Sampling
from mse.core.types import Floats


def estimate_of(problem: Problem, x: Floats, stock: Stock, **more: Any) -> Estimate:
    """The estimate at x, whose forward pass is in `stock`. It shares no array with that."""
    plan, observations = problem.plan, problem.data.observations
    years, fleets = plan.log_f.shape
    biology = observations.biology
    if plan.log_m.size:
        biology = replace(biology, natural_mortality=biology.natural_mortality * np.exp(x[plan.log_m]))
    selectivity = stock.curve[plan.curves.of_fleet]
    catchability = np.exp(x[plan.log_q])[:, plan.catchabilities.of_fleet] * selectivity.max(axis=1)
    sd = np.full(fleets, np.exp(x[-1]))
    sampling = Sampling(catchability, catch_cv=_cv(sd), effort_cv=_cv(sd * plan.settings.effort_sd_ratio))
    numbers, fishing = by_year(stock.numbers, years), by_year(stock.rate[:fleets], years)
    return Estimate(
        observations.layout, observations.years, numbers, fishing, selectivity, biology, sampling=sampling, **more
    )


def _cv(log_sd: Floats) -> Floats:
    return np.sqrt(np.expm1(np.minimum(log_sd, 10) ** 2))
