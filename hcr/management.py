"""From a rule's advice to the catch that the fleets attempt."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from hcr import kernels
from hcr.projection import Projection
from mse.core.arrays import check_length, contiguous
from mse.core.conditions import CatchUnit
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.forecast import Advice, Forecast, Tac
from mse.core.kernels import catch_rates
from mse.core.layout import Layout
from mse.core.protocols import Between, OnFailure, World
from mse.core.streams import Streams, log_sd, lognormal_errors
from mse.core.types import Amounts, Bools, Floats, NonNegative, Proportion

_LIGHT_FISHING = 1e-6  # an f at which catches stand in the proportions of the fishing pattern


@dataclass(frozen=True)
class Management:
    """The schedule of decisions, the limits on the TAC, and how well it is kept to."""

    lag: Annotated[int, Ge(0), Le(100)] = 1  # data through year y set the TAC of year y + 1 + lag
    interval: Annotated[int, Ge(1), Le(10_000)] = 1  # years from one assessment to the next
    between: Between = Between.KEEP_TAC  # what sets the TAC in a year without a new assessment
    on_failure: OnFailure = OnFailure.KEEP_TAC  # what follows a fit or a rule that fails
    projection: Projection = Projection()  # noqa: RUF009 (frozen)
    tac_unit: CatchUnit | None = None  # None is the operating model's own
    max_change: NonNegative | None = None  # largest change in an area's TAC, as a share of the last; none after a zero
    max_decrease: Proportion | None = None  # replaces max_change for cuts; 1 leaves them free
    floor: Amounts | None = None  # the least TAC, by area; wins over the limits on change
    cap: Amounts | None = None  # the largest TAC, by area; wins over the limits on change
    fleet_shares: tuple[NonNegative, ...] | None = None  # of an area's TAC, by gear or by fleet; None follows recent F
    implementation_cv: Annotated[float, Ge(0), Le(10)] = 0.1  # lognormal error in the catch, by area and year
    implementation_bias: Annotated[float, Gt(-1), Le(100)] = 0.0  # 0.2 is a mean catch 20% above the TAC

    def check(self, world: World) -> None:
        layout = world.layout
        check_length(self.floor, len(layout.areas), "area", "floor")
        check_length(self.cap, len(layout.areas), "area", "cap")
        if self.floor is not None and self.cap is not None and np.greater(self.floor, self.cap).any():
            raise InputError("is above management.cap. Lower it, or raise the cap.", "floor")
        if self.fleet_shares is not None:
            self._check_shares(self.fleet_shares, layout)

    def unit(self, world: World) -> CatchUnit:
        return self.tac_unit or world.catch_unit

    def project(self, estimate: Estimate, year: int) -> Forecast:
        return self.projection.forecast(estimate, year)

    def set_tac(
        self, advice: Advice, world: World, forecast: Forecast | None, last: Tac | None, limits: bool = True
    ) -> Tac:
        layout = world.layout
        fleet_area = layout.fleet_area
        advised, balance = self._advised(advice, world, forecast, last)
        if self.fleet_shares is not None:
            balance = _by_fleet(self.fleet_shares, layout)
        shares = kernels.shares_within_areas(balance, fleet_area)
        by_area = self._limited(advised, last, layout) if limits else advised
        return Tac(by_area[fleet_area] * shares, by_area, advised, by_area != advised, fleet_area, shares)

    def implement(self, tac: Tac, streams: Streams, year: int) -> Floats:
        """Fleets in an area share one error, which is the same draw whatever the procedure (Li et al. 2018)."""
        errors = lognormal_errors(streams.generator("implementation", year), self._log_sd, len(tac.by_area))
        if self.implementation_bias:
            errors *= 1 + self.implementation_bias
        return tac.by_fleet * (errors if tac.fleet_area is None else errors[tac.fleet_area])

    @cached_property
    def _log_sd(self) -> float:
        return float(log_sd(self.implementation_cv))

    def _advised(
        self, advice: Advice, world: World, forecast: Forecast | None, last: Tac | None
    ) -> tuple[Floats, Floats]:
        """The advised catch (area,), and amounts (fleet,) in whose proportions the fleets would share it."""
        layout = world.layout
        if not isinstance(advice, Advice) or (advice.f is None) == (advice.catch is None):
            raise ValueError("a rule must return Advice(f=...) or Advice(catch=...)")
        if advice.catch is None:
            if forecast is None:
                raise ValueError("a rule without an assessment must advise a catch, not an F")
            by_fleet = _catch_at(forecast, _by_area(advice.f, layout, "F"), self.unit(world))
            advised = _checked(layout.incidence.dot(by_fleet), "catch")
            if last is not None and 0.0 in advised.tolist():
                by_fleet = np.where(advised[layout.fleet_area] > 0, by_fleet, _last_balance(last))
            return advised, by_fleet
        advised = _by_area(advice.catch, layout, "catch") * _has_fleets(layout)
        if last is not None:
            return advised, _last_balance(last)
        if forecast is not None:
            return advised, _catch_at(forecast, np.full(len(advised), _LIGHT_FISHING), self.unit(world))
        return advised, np.ones(len(layout.gears))

    def _limited(self, advised: Floats, last: Tac | None, layout: Layout) -> Floats:
        tac = advised
        decrease = self.max_change if self.max_decrease is None else self.max_decrease
        if last is not None and self.max_change is not None:
            # No share of zero is above zero, so a closed fishery reopens freely.
            tac = np.where(last.by_area > 0, np.minimum(tac, last.by_area * (1 + self.max_change)), tac)
        if last is not None and decrease is not None:
            tac = np.maximum(tac, last.by_area * (1 - decrease))
        if self.floor is not None:
            tac = np.maximum(tac, self.floor) * _has_fleets(layout)
        return tac if self.cap is None else np.minimum(tac, self.cap)

    @staticmethod
    def _check_shares(shares: tuple[float, ...], layout: Layout) -> None:
        gears = tuple(dict.fromkeys(layout.gears))
        if len(shares) not in (len(gears), len(layout.gears)):
            raise InputError(
                f"has {len(shares)} values. Give one for each gear ({', '.join(gears)}), or one for each of the "
                f"{len(layout.gears)} fleets.",
                "fleet_shares",
            )
        unshared = (layout.incidence @ _by_fleet(shares, layout) == 0) & _has_fleets(layout)
        if unshared.any():
            raise InputError(
                f"gives no fleet in area {layout.areas[unshared.argmax()]} a share. Raise one above 0, or close the "
                "area with management.cap.",
                "fleet_shares",
            )


def _catch_at(forecast: Forecast, f: Floats, unit: CatchUnit) -> Floats:
    """The catch (fleet,) when the areas are fished at f (area,)."""
    rates = forecast.conditions.rates
    by_fleet = f[rates.fleet_area]
    return by_fleet * catch_rates(rates, contiguous(forecast.numbers), by_fleet, unit == CatchUnit.WEIGHT)[0]


def _by_area(advised: float | Floats | None, layout: Layout, what: str) -> Floats:
    """One value for each area, each finite and not negative."""
    values = np.array(advised, dtype=np.float64)
    if values.shape in ((), (1,)):
        values = values.repeat(len(layout.areas))
    elif values.shape != (len(layout.areas),):
        raise ValueError(f"the advised {what} has shape {values.shape}, but there are {len(layout.areas)} areas")
    return _checked(values, what)


def _checked(values: Floats, what: str) -> Floats:
    for value in values.tolist():
        if not 0 <= value < math.inf:
            raise ValueError(f"the advised {what} is negative or not finite")
    return values


def _by_fleet(shares: tuple[float, ...], layout: Layout) -> Floats:
    if len(shares) == len(layout.gears):
        return np.array(shares, dtype=np.float64)
    by_gear = dict(zip(dict.fromkeys(layout.gears), shares, strict=True))
    return np.array([by_gear[gear] for gear in layout.gears], dtype=np.float64)


def _last_balance(last: Tac) -> Floats:
    return contiguous(last.by_fleet if last.shares is None else last.shares)


def _has_fleets(layout: Layout) -> Bools:
    return layout.incidence.sum(axis=1) > 0
