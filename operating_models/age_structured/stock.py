"""A replicate before its first year: all that is true of it, whatever managers will decide."""

from dataclasses import dataclass, field, replace

import numpy as np

from mse.core.arrays import contiguous, ratio_or
from mse.core.biology import Biology
from mse.core.caching import cached_property
from mse.core.conditions import CatchUnit, Conditions
from mse.core.estimate import Estimate
from mse.core.kernels import Rates
from mse.core.layout import Layout
from mse.core.stock_recruit import StockRecruit
from mse.core.traits import compact, mean_by_area
from mse.core.types import Floats
from mse.reference.points import ReferencePoints
from operating_models.age_structured.biology import at_home_until_born, none_until_born
from operating_models.age_structured.space import Space
from operating_models.age_structured.straying import moves_at_age
from operating_models.age_structured.yearly import Yearly

MAX_CELLS = 500_000_000  # years x fleets x populations x ages, and the same with areas for fleets


@dataclass(frozen=True, eq=False)
class TrueStock:
    conditions: Conditions  # of the typical year
    stock_recruit: StockRecruit
    points: ReferencePoints  # that status is measured against: in a robustness trial, the unchanged stock's
    selectivity: Floats  # (fleet, age) with a maximum of 1
    max_f: float
    ssb_unit: str
    numbers: Floats  # (population, age) at the start of year 1
    spawners: Floats  # (population,) SSB before the first year, of the history if there is one
    deviations: Floats  # (year, population) multiplies the recruits; from year 1, to the year after the last
    yearly: Yearly = field(default_factory=Yearly)
    own_f: Floats | None = None  # (year, fleet) where nobody sets a catch
    past: Estimate | None = None  # the history before year 1
    straying: Floats | None = None  # (from, to) where the mature fish of each population spawn, and stay
    cpue_power: Floats | None = None  # (fleet,) CPUE is proportional to the fishable biomass to this power
    unfished: Floats | None = None  # (population, age) numbers in year 1 had there been no fishing, if it is known
    redraws: int = 0
    earlier_f: Floats | None = None  # (fleet, age) F before the first year, where there is no history
    first_errors: Floats | None = None  # (population, age) in survival, which the numbers of year 1 include
    errors_follow_catch: bool = False  # a year's catch is counted in the numbers without that year's errors in survival
    space: Space = field(default_factory=Space, kw_only=True)
    season_shares: Floats | None = field(default=None, kw_only=True)  # (fleet, season) of a TAC; None is one F all year

    @property
    def years(self) -> int:
        return len(self.deviations) - 1

    @cached_property
    def history(self) -> int:
        return len(self.past.years) if self.past else 0

    @cached_property
    def rates(self) -> Rates:
        """Those of the typical year, with each fleet's f as its F at its most selected age."""
        return self._typical_year.rates

    @cached_property
    def _typical_year(self) -> Conditions:
        return self.conditions.having(pattern=self.selectivity, unmanaged=None)

    @cached_property
    def unmanaged_f(self) -> Floats | None:
        """The f (fleet,) that goes on whatever the TAC. It is zero for the managed fleets."""
        unmanaged = self.conditions.unmanaged
        return None if unmanaged is None else unmanaged.max(axis=1)

    def conditions_in(self, row: int) -> Conditions:
        """The true conditions in one simulated row of `biology`, with each fleet's f as in `rates`."""
        if not self.yearly.changes_rates:
            return self._typical_year
        return Conditions.in_year(self.conditions.layout, self.biology, row, self.selectivity_in(row))

    def rates_in(self, row: int) -> Rates:
        if self.yearly.changes_biology:
            return self.conditions_in(row).rates
        rates = self.rates
        return rates._replace(selectivity=contiguous(self.selectivity_in(row))) if self.yearly.changes_rates else rates

    def counting_in(self, row: int, rates: Rates, unit: CatchUnit) -> tuple[Floats, bool]:
        """What a fish killed adds to a catch in this unit, and whether that counts at all, as the kernels take them."""
        varies = self.yearly.changes_biology and unit != CatchUnit.WEIGHT
        year = self.conditions_in(row) if varies else self._typical_year
        counted, in_weight = year.counting(rates, unit)
        return counted.catch_weight, in_weight

    def selectivity_in(self, row: int) -> Floats:
        """(fleet, age). A row of the history has that of its last year."""
        if self.yearly.selectivity is None or row < self.history:
            return self.selectivity
        return self.yearly.selectivity[row - self.history]

    def maturity_in(self, row: int) -> Floats:
        """(population, age). The year after the last is like it."""
        if not self.yearly.changes_biology:
            return self.conditions.maturity
        return self.biology.maturity[min(row, len(self.biology.maturity) - 1)]

    def errors_after_catch(self, row: int) -> Floats | None:
        """(population, age): the errors in a simulated row's numbers that its catch does not see, if there are any."""
        if not self.errors_follow_catch or self.yearly.survival is None:
            return None
        return self.yearly.survival[row - self.history - 1] if row > self.history else self.first_errors

    def straying_in(self, row: int) -> Floats | None:
        """The shares (from, to, age) that move at the end of a simulated year, by their age in the next."""
        if self.straying is None:
            return None
        return moves_at_age(self.straying, self.maturity_in(row + 1), self.conditions.layout)

    @cached_property
    def biology(self) -> Biology:
        """The true biology of the history and of the simulated years."""
        future = self.changed(self.conditions.repeated(self.ssb_unit, self.years), self.yearly)
        return self.past.biology.followed_by(future) if self.past else future

    def changed(self, future: Biology, yearly: Yearly) -> Biology:
        """A biology of the simulated years, true or assumed, after some changes."""
        layout = self.conditions.layout
        if yearly.drawn is not None:
            future = future.having(**yearly.drawn)
        if yearly.mixing is not None:
            future = future.having(distribution=at_home_until_born(yearly.mixing, layout))
        if yearly.mortality is not None:
            future = future.having(mortality=none_until_born(future.mortality * yearly.mortality[..., None], layout))
        if yearly.maturity is not None:
            future = future.having(maturity=yearly.maturity, fecundity=yearly.maturity * self.conditions.mature_output)
        if yearly.weight is not None:
            growth, by_fleet = yearly.weight[..., None], future.mixing[..., layout.fleet_area]
            landed = compact(future.landed_weight * growth[..., None])
            future = future.having(
                weight=future.weight * growth,
                fecundity=future.fecundity * growth,
                landed_weight=landed,
                discard_weight=future.discard_weight * mean_by_area(growth[..., None], by_fleet),
            )
        return future

    def after(self, years: int, history: Estimate, numbers: Floats) -> "TrueStock":
        """The same stock once some years have been lived, and have become part of its history."""
        return replace(
            self,
            numbers=numbers,
            deviations=self.deviations[years:],
            yearly=self.yearly.after(years),
            own_f=None if self.own_f is None else self.own_f[years:],
            past=history,
            first_errors=None if self.yearly.survival is None else self.yearly.survival[years - 1],
        )


def max_years(layout: Layout) -> int:
    return MAX_CELLS // (max(len(layout.gears), len(layout.areas)) * len(layout.populations) * len(layout.ages))


def extended(past: object, name: str, history: int, years: int, *shape: int) -> Floats:
    """Room (year, ...) for a history and the simulated years, with the history's array of that name if it has one."""
    array = np.zeros((history + years, *shape))
    if past is not None and getattr(past, name) is not None:
        array[:history] = getattr(past, name)
    return array


def peaking_at_one(selectivity: Floats) -> Floats:
    peak = selectivity.max(axis=-1, keepdims=True)
    return ratio_or(selectivity, peak, 0.0)
