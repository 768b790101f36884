"""A replicate before its first year: all that is true of it, whatever managers will decide."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.arrays import contiguous
from mse.core.biology import Biology
from mse.core.conditions import Conditions
from mse.core.estimate import Estimate
from mse.core.kernels import Rates
from mse.core.layout import Layout
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Floats
from mse.reference.points import ReferencePoints

MAX_CELLS = 500_000_000  # years x fleets x populations x ages, and the same with areas for fleets
_YEARLY = tuple(field.name for field in fields(Biology) if field.type is Floats)


@dataclass(frozen=True, eq=False)
class TrueStock:
    conditions: Conditions  # of the typical year
    stock_recruit: StockRecruit
    points: ReferencePoints  # that status is measured against: in a robustness trial, the unchanged stock's
    seasons: Floats  # (season, population, area) mixing; the typical year has its mean
    selectivity: Floats  # (fleet, age) with a maximum of 1
    max_f: float
    ssb_unit: str
    numbers: Floats  # (population, age) at the start of year 1
    spawners: Floats  # (lag, population) SSB in the years before year 1
    deviations: Floats  # (year, population) multiplies the recruits of the year after
    mortality_scale: Floats  # (year,) multiplies the typical M
    own_f: Floats | None = None  # (year, fleet) where nobody sets a catch
    past: Estimate | None = None  # the history before year 1
    redraws: int = 0
    survival_errors: Floats | None = None  # (year, population, age) multiplies the numbers of the year after
    yearly_selectivity: Floats | None = None  # (year, fleet, age) replaces `selectivity`, which is then the typical one

    @property
    def years(self) -> int:
        return len(self.deviations)

    @property
    def history(self) -> int:
        return len(self.past.years) if self.past else 0

    @cached_property
    def rates(self) -> Rates:
        """Those of the typical year, with its seasons, and with each fleet's f as its F at its most selected age."""
        mixing = contiguous(self.seasons.swapaxes(0, 1)[..., None])
        return self.conditions.without_unmanaged().rates._replace(
            mixing=mixing, selectivity=contiguous(self.selectivity)
        )

    @cached_property
    def unmanaged_f(self) -> Floats | None:
        """The f (fleet,) that goes on whatever the TAC. It is zero for the managed fleets."""
        unmanaged = self.conditions.unmanaged
        return None if unmanaged is None else unmanaged.max(axis=1)

    def rates_in(self, row: int) -> Rates:
        """The true rates in one row of `biology`."""
        natural = self.biology.natural_mortality[row : row + 1]
        if self.yearly_selectivity is None:
            return self.rates._replace(natural=natural)
        return self.rates._replace(natural=natural, selectivity=self.selectivity_in(row))

    def selectivity_in(self, row: int) -> Floats:
        """(fleet, age). A row of the history has that of its last year."""
        if self.yearly_selectivity is None or row < self.history:
            return self.selectivity
        return self.yearly_selectivity[row - self.history]

    @cached_property
    def biology(self) -> Biology:
        """The true biology of the history and of the simulated years."""
        future = biology_of(self.conditions, self.ssb_unit, self.years)
        future.natural_mortality[:] *= self.mortality_scale[:, None, None]
        return followed_by(self.past.biology, future) if self.past else future


def max_years(layout: Layout) -> int:
    return MAX_CELLS // (max(len(layout.gears), len(layout.areas)) * len(layout.populations) * len(layout.ages))


def biology_of(conditions: Conditions, ssb_unit: str, years: int = 1) -> Biology:
    """The same conditions year after year."""
    arrays = (getattr(conditions, name)[None].repeat(years, axis=0) for name in _YEARLY)
    time = conditions.spawning_time
    return Biology(
        **dict(zip(_YEARLY, arrays, strict=True)),
        spawning_time=float(np.mean(time)),
        ssb_unit=ssb_unit,
        spawning_time_at_age=np.tile(time, (years, 1)) if np.ndim(time) else None,
    )


def followed_by(past: Biology, future: Biology) -> Biology:
    names = _YEARLY + (("spawning_time_at_age",) if past.spawning_time_at_age is not None else ())
    joined: dict[str, Any] = {name: np.concatenate([getattr(past, name), getattr(future, name)]) for name in names}
    return replace(past, **joined)


def extended(past: object, name: str, history: int, years: int, *shape: int) -> Floats:
    """Room (year, ...) for a history and the simulated years, with the history's array of that name if it has one."""
    array = np.zeros((history + years, *shape))
    if past is not None and getattr(past, name) is not None:
        array[:history] = getattr(past, name)
    return array


def peaking_at_one(selectivity: Floats) -> Floats:
    peak = selectivity.max(axis=-1, keepdims=True)
    return np.divide(selectivity, peak, out=np.zeros(selectivity.shape), where=peak > 0)
