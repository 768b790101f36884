"""Data that reach the assessment a year late.

Many assessments are made in spring, with that year's early surveys but with the catch only of the year before. Where a
fitted stock's data end in this way, so do those of every assessment in its future.
"""

from collections.abc import Mapping
from functools import partial
from typing import Any

import numpy as np

from mse.core import kernels
from mse.core.arrays import contiguous
from mse.core.copying import copy_with
from mse.core.estimate import Estimate
from mse.core.observations import Observations
from mse.core.pattern import last_year_as_fished
from mse.core.types import Bools
from operating_models.age_structured.monitoring import Monitor, Year, present_at
from operating_models.age_structured.stock import peaking_at_one

_MISSING = dict.fromkeys(("catch", "effort", "discards", "index"), np.nan)
_MISSING |= dict.fromkeys(("composition", "origin", "discard_composition"), 0.0)


class _Late:
    def __init__(self, monitor: Monitor, late: Bools) -> None:
        """`late` is (fleet,) or (survey,)."""
        self._monitor, self._is_late = monitor, late
        self._late = np.flatnonzero(late).tolist()

    def sample(self, year: Year) -> None:
        self._monitor.sample(year)

    def data(self, rows: slice) -> Any:
        data, known = self._monitor.data(rows), {}
        for name, values in _observed(data).items():
            known[name] = values = values.copy()
            for unit in self._late:
                values[-1, unit] = _MISSING[name]
        return copy_with(data, **known)

    def complete(self, year: Year) -> None:
        """Sample the last year of the history, but keep the real data that it has."""
        stored = _observed(self._monitor.data(slice(year.row, year.row + 1)))
        real = {name: values.copy() for name, values in stored.items()}
        self._monitor.sample(year)
        for unit in np.flatnonzero(~self._is_late).tolist():
            for name, values in stored.items():
                values[0, unit] = real[name][0, unit]


def reporting_late(monitors: Mapping[str, Monitor], history: Observations, last: Year) -> dict[str, Monitor]:
    """The monitors, with the newest year withheld from the catch, and from each survey that lacks its last year."""
    late = {"fishery": np.ones(len(history.layout.fleets), dtype=bool)}
    if history.surveys is not None and "surveys" in monitors:
        late["surveys"] = np.isnan(history.surveys.index[-1])
    delayed = {name: _Late(monitors[name], units) for name, units in late.items()}
    for monitor in delayed.values():
        monitor.complete(last)
    return {**monitors, **delayed}


def _observed(data: Any) -> dict[str, Any]:
    held = vars(data)
    return {name: held[name] for name in _MISSING if held.get(name) is not None}


def last_year_of(fitted: Estimate) -> Year:
    """What happened in the last year of a history."""
    rates, numbers = last_year_as_fished(fitted).rates, contiguous(fitted.numbers[-1])
    ones = np.ones(len(rates.selectivity))
    total, caught, surviving = kernels.live(rates, numbers, ones, np.zeros(len(numbers)))
    return Year(
        0,
        len(fitted.years) - 1,
        numbers,
        caught,
        surviving,
        caught * numbers,
        rates.selectivity.max(axis=1),
        peaking_at_one(fitted.selectivity),
        fitted.biology.catch_weight[-1],
        partial(present_at, numbers, rates.mixing, total),
        np.ones(numbers.shape),
    )
