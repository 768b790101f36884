"""When each series of a user's data was collected, and so whether and when it goes on."""

from itertools import compress
from typing import NamedTuple

import numpy as np

from mse.core.observations import Observations
from mse.core.types import Bools, Floats, Ints

STOPPED_AFTER = 5  # years; a series or a sample that is missing from all of the last so many has stopped
_GAPS = 4  # the last gaps between values that show a schedule, unless the last two are equal


class Schedule(NamedTuple):
    """Each is (series,)."""

    last_row: Ints  # of its last value
    interval: Ints  # years from one value to the next
    running: Bools


def schedule_of(values: Floats) -> Schedule:
    """From values (year, series) that are NaN where there is none."""
    years, count = values.shape
    schedule = Schedule(np.full(count, years - 1), np.ones(count, dtype=np.int64), np.zeros(count, dtype=bool))
    for series in range(count):
        rows = np.flatnonzero(values[:, series] >= 0)
        if len(rows) > 2:
            gaps = np.diff(rows)[-_GAPS:]
            schedule.interval[series] = gaps[-1] if gaps[-1] == gaps[-2] else np.gcd.reduce(gaps)
        if len(rows):
            schedule.last_row[series] = rows[-1]
            schedule.running[series] = years - rows[-1] <= max(STOPPED_AFTER, schedule.interval[series])
    return schedule


def has_recent_effort(data: Observations) -> bool:
    return data.fishery is not None and bool((data.fishery.effort[-STOPPED_AFTER:] > 0).any())


def running_surveys(data: Observations) -> tuple[str, ...]:
    return tuple(compress(data.surveys.names, schedule_of(data.surveys.index).running)) if data.surveys else ()


def has_running_survey(data: Observations) -> bool:
    return bool(running_surveys(data))


def has_flat_topped_survey(data: Observations) -> bool:
    """Or real surveys beside simulated effort. Either says more of the size of the stock than effort does."""
    if (surveys := data.surveys) is None:
        return False
    return bool(surveys.outrank_effort or (surveys.flat_topped is not None and surveys.flat_topped.any()))


def survey_only_years(data: Observations) -> int:
    """1 if the last year has a survey, and a catch is known only for the years before. Otherwise 0."""
    if data.fishery is None or data.surveys is None or len(data.years) < 2:
        return 0
    before, last = (np.isfinite(catch).any() for catch in data.fishery.catch[-2:])
    before = before or not data.layout.has_ages  # its index may go on for years after the catch
    return int(before and not last and np.isfinite(data.surveys.index[-1]).any())
