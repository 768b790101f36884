"""The forms that a curve over age can take."""

from typing import NamedTuple

import numpy as np

from assessments.overlap.settings import Selectivity
from mse.core.types import Floats, Ints

REFERENCE_AGE = 0.75  # how far through the ages the gamma curve equals 1: age 10 of 3 to 12
TOP_LOGIT = 2.0  # a survey's logistic curve passes this, or 88%, between its first and last ages
STEEPEST = 5.0  # per age; a steeper curve is a step, which has no gradient to bring a warm start back


class Form(NamedTuple):
    """One selectivity curve's parameters."""

    names: tuple[str, ...]
    design: Floats  # (age, parameter)
    lower: Floats  # (parameter,)
    upper: Floats
    logistic: bool = False  # the curve is the logistic of design @ parameters, not the exponential

    def curve(self, parameters: Floats) -> Floats:
        value = np.exp(self.design @ parameters)
        return value / (1 + value) if self.logistic else value

    def nearest(self, log_curve: Floats, full: int) -> Floats:
        """The parameters that best follow a curve (age,) whose logarithm has risen to 0 by the place `full`."""
        if self.logistic:
            rising = 0.9 * np.exp(log_curve[: full + 1])
            fitted = np.linalg.lstsq(self.design[: rising.size], np.log(rising / (1 - rising)))[0]
        else:
            fitted = np.linalg.lstsq(np.column_stack([self.design, np.ones(log_curve.size)]), log_curve)[0][:-1]
        return fitted.clip(self.lower, self.upper)


def fleet_form(selectivity: Selectivity, ages: Ints) -> Form:
    if selectivity == Selectivity.AT_AGE:
        return _at_age(ages, oldest_shared=True)
    if selectivity == Selectivity.GAMMA:  # Li et al. 2018, eq. 7, which needs ages above 0
        age = ages + float(ages[0] == 0)
        reference = age[round(REFERENCE_AGE * (ages.size - 1))]
        design = np.stack([np.log(age / reference), reference - age], axis=1)
        limit = 100 / np.abs(design).max(axis=0)
        return Form(("eta", "tau"), design, -limit / 5, limit)
    design, names = np.stack([np.ones(ages.size), ages - ages.mean()], axis=1), ("logit at the middle age", "slope")
    return Form(names, design, np.array([-10.0, 0]), np.array([5.0 * ages.size, 10]), logistic=True)


def survey_form(selectivity: Selectivity, ages: Ints, reaches_last_age: bool) -> Form:
    """Many surveys see all ages alike. The logistic's bounds make that one point, and not a ridge along q."""
    if selectivity == Selectivity.AT_AGE or ages.size < 3:
        return _at_age(ages, oldest_shared=reaches_last_age and ages.size > 2)
    if selectivity == Selectivity.GAMMA:
        return fleet_form(selectivity, ages)
    since, span = ages - ages[0], ages[-1] - ages[0]
    names = "logit at the first age", "logit at the last age, over the span of ages"
    bounds = np.array([-50.0, TOP_LOGIT / span]), np.array([TOP_LOGIT, STEEPEST])
    return Form(names, np.stack([1 - since / span, since], axis=1), *bounds, logistic=True)


def _at_age(ages: Ints, oldest_shared: bool) -> Form:
    """A value of its own for the stock's plus group could not be told from that group's size."""
    levels = ages.size - oldest_shared
    level, free = np.minimum(np.arange(ages.size), levels - 1), np.delete(np.arange(levels), levels // 2)
    names = tuple(f"ln at age {age}" for age in ages[free])
    return Form(names, (level[:, None] == free).astype(np.float64), np.full(free.size, -15.0), np.full(free.size, 8.0))
