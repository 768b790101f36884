"""From a rule's advice to the catch that the fleets attempt."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum
from functools import cached_property, lru_cache
from statistics import NormalDist
from typing import Annotated, Any, Literal, Self

import numpy as np
from annotated_types import Ge, Gt, Le

from hcr import sharing
from hcr.banking import Alternation, Suspension, carried_over
from hcr.cohort_weights import with_cohort_weights
from hcr.projection import Projection, Recruits
from hcr.rebuilding import Rebuilding
from hcr.status import ControlPoints, share_of_level
from mse.core import protocols
from mse.core.arrays import check_length, contiguous
from mse.core.biomass import BiomassForecast
from mse.core.conditions import CatchUnit
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.forecast import Advice, Forecast, Tac
from mse.core.kernels import catch_rates
from mse.core.layout import Layout
from mse.core.protocols import Between, OnFailure, World
from mse.core.streams import Streams, log_sd
from mse.core.types import Amounts, Floats, NonNegative, Proportion
from mse.core.unused_keys import report_no_effect, report_unused

Cv = Annotated[float, Ge(0), Le(10)]
Bias = Annotated[float, Gt(-1), Le(100)]
_LIGHT_FISHING = 1e-6  # an f at which catches stand in the proportions of the fishing pattern


class Control(StrEnum):
    """What the fleets are held to."""

    CATCH = "catch"
    EFFORT = "effort"  # that which the forecast says would take the TAC


class TacUnit(StrEnum):
    NUMBERS = "numbers"
    WEIGHT = "weight"


class Covers(StrEnum):
    """What a TAC limits."""

    LANDINGS = "landings"
    CATCH = "catch"  # landings and discards


@dataclass(frozen=True)
class Management(protocols.Management):
    """The schedule of decisions, the limits on the TAC, and how well it is kept to."""

    lag: Annotated[int, Ge(0), Le(100)] = 1  # data through year y set the TAC of year y + 1 + lag
    interval: Annotated[int, Ge(1), Le(10_000)] = 1  # years from one assessment to the next
    between: Between = Between.KEEP_TAC  # what sets the TAC in a year without a new assessment
    on_failure: OnFailure = OnFailure.KEEP_TAC  # what follows a fit or a rule that fails
    projection: Projection = Projection()  # noqa: RUF009 (frozen)
    tac_unit: TacUnit | None = None  # None is the operating model's own
    max_change: NonNegative | None = None  # largest change in an area's TAC, as a share of the last; none after a zero
    max_decrease: Proportion | None = None  # replaces max_change for cuts; 1 leaves them free
    floor: Amounts | None = None  # the least TAC, by area; wins over the limits on change
    cap: Amounts | None = None  # the largest TAC, by area; wins over the limits on change
    fleet_shares: tuple[NonNegative, ...] | None = None  # of an area's TAC, by gear or by fleet; None follows recent F
    implementation_cv: Cv | tuple[Cv, ...] = 0.1  # of a lognormal error in the catch; one, or by gear or by fleet
    implementation_bias: Bias | tuple[Bias, ...] = 0.0  # 0.2 is a mean catch 20% above the TAC; one, or a list
    known_catch: tuple[Amounts, ...] = ()  # by area, for the years from the last data to the first advice
    assessment_years: tuple[int, ...] | None = None  # the last data year of each after the first; replaces interval
    mohns_rho: Bias | Literal["estimated"] | None = None  # numbers are divided by 1 + rho
    p_star: Annotated[float, Gt(0), Le(0.5)] | None = None  # the chance that the TAC is above the rule's true catch
    p_star_sd: Annotated[float, Gt(0), Le(5)] = 0.5  # of the log of that catch
    area_shares: tuple[NonNegative, ...] | None = None  # one TAC, the sum of the areas' advice, is split by these
    closed_areas: tuple[str, ...] = ()  # by name; from the first TAC on
    lift_limits_below: Amounts | None = None  # the SSB, by population, below which the TAC may change freely
    banking: Proportion = 0.0  # share of a TAC that may be left for the next year
    borrowing: Proportion = 0.0  # share of a TAC that may be taken from the next year's
    control: Control = Control.CATCH  # whether the fleets are limited by their catch or their effort
    _: KW_ONLY
    max_f: Amounts | None = None  # no TAC is above the forecast's catch at this F, by area; wins over all other limits
    rebuilding: Rebuilding = Rebuilding()  # noqa: RUF009 (frozen)
    rho_tolerance: tuple[float, float] | None = None  # [lowest, highest] estimated rho that is not adjusted for
    tac_covers: Covers = Covers.LANDINGS  # known_catch, floor and cap count the same
    alternation: Alternation | None = None  # of banking and borrowing; None uses them to keep the catch steady
    suspension: Suspension = Suspension()  # noqa: RUF009 (frozen)
    tac_from_advice: ControlPoints | None = None  # [advice, TAC] pairs, of all areas together, joined by straight lines
    season_shares: sharing.SeasonShares | None = None  # of the catch; one list, or one for each area or fleet

    def __post_init__(self) -> None:
        if len(self.known_catch) > self.lag:
            raise InputError(
                f"has {len(self.known_catch)} years, but management.lag leaves {self.lag} between the last data and "
                "the TAC. Raise the lag, or give one year's catches by area as [[A,B]].",
                "known_catch",
            )
        if self.assessment_years is not None and self.interval != 1:
            raise InputError("replaces management.interval. Keep one of them.", "assessment_years")
        if self.control == Control.EFFORT and (self.banking or self.borrowing):
            raise InputError("is effort, which leaves no quota to bank or borrow. Keep one of them.", "control")
        if self.tac_from_advice is not None:
            sharing.check_tac_points(self.tac_from_advice)
        if self.rho_tolerance is not None and not self.rho_tolerance[0] <= 0 <= self.rho_tolerance[1]:
            raise InputError(
                "must be [lowest,highest] with 0 between them, such as [-0.15,0.2], or [-1,0] to adjust only downward.",
                "rho_tolerance",
            )

    def check(self, world: World) -> None:
        areas = len(world.layout.areas)
        for key, value in (("floor", self.floor), ("cap", self.cap), *(("known_catch", c) for c in self.known_catch)):
            check_length(value, areas, "area", key)
        check_length(self.lift_limits_below, len(world.layout.populations), "population", "lift_limits_below")
        if self.floor is not None and self.cap is not None and np.greater(self.floor, self.cap).any():
            raise InputError("is above management.cap. Lower it, or raise the cap.", "floor")
        if self.control == Control.EFFORT and not world.takes_effort:
            raise InputError("is effort, but this operating model takes only a catch. Remove it.", "control")
        if self.p_star is None and self.p_star_sd != Management.p_star_sd:
            report_no_effect("has no effect without management.p_star. Give that too.", "p_star_sd")
        if self.lift_limits_below is not None and self.max_change is None and self.max_decrease is None:
            report_no_effect("has no limit to lift. Give management.max_change too.", "lift_limits_below")
        if self.rho_tolerance is not None and self.mohns_rho != "estimated":
            report_no_effect("has no effect without management.mohns_rho=estimated. Give that too.", "rho_tolerance")
        check_length(self.max_f, areas, "area", "max_f")
        self.projection.check(world)
        if not self.unit(world).in_weight:
            report_unused(self.projection, "on a TAC in numbers", "cohort_weights_from", under="projection")
        if self.unit(world) == CatchUnit.TOTAL_WEIGHT and np.isnan(world.biology.discard_weight).any():
            raise InputError(
                "is catch, but the weight of this stock's discards is not known. Remove it, or set "
                "management.tac_unit=numbers.",
                "tac_covers",
            )
        if not (self.banking or self.borrowing):
            report_unused(self, "without management.banking or management.borrowing", "alternation", "suspension")
        if world.seasons == 1:
            report_unused(self, "in a year without seasons", "season_shares")
        self.suspension.check(world)
        self.rebuilding.check(world)
        sharing.check_areas(self.area_shares, self.closed_areas, world)
        if self.fleet_shares is not None:
            sharing.check_fleet_shares(self.fleet_shares, world)

    def by_fleet(self, world: World) -> Self:
        if not world.biology.has_discards:  # not in `check`, which advice calls before its fit has shown any discards
            report_unused(self, "on a stock without discards", "tac_covers")
        changes: dict[str, Any] = {
            key: tuple(sharing.of_fleets(values, world.layout, key))
            for key in ("implementation_cv", "implementation_bias")
            if np.size(values := getattr(self, key)) != 1
        }
        if self.season_shares is not None:
            changes["season_shares"] = sharing.season_shares(self.season_shares, world) if world.seasons > 1 else None
        return replace(self, **changes) if changes else self

    def rule_notes(self, reads_estimate: bool) -> tuple[str, ...]:
        """Refuse the settings that need an estimate if the rule has none, and report those that then have no effect."""
        if reads_estimate:
            if self.interval == 1 and self.assessment_years is None:
                report_unused(self, "with an assessment every year", "between")
        elif self.control != Control.CATCH:
            raise InputError("needs a rule that acts on an assessment. Remove it, or choose another hcr.", "control")
        else:
            keys = "mohns_rho", "lift_limits_below", "between", "projection", "max_f", "rebuilding", "rho_tolerance"
            report_unused(self, "on a rule that uses no assessment", *keys, "suspension")
        return ()

    def unit(self, world: World) -> CatchUnit:
        return _unit(self.tac_unit, self.tac_covers, world)

    @property
    def intermediate_tacs(self) -> bool:
        return self.projection.use_tacs

    @property
    def limits_change(self) -> bool:
        return any(value is not None for value in (self.max_change, self.max_decrease))

    @property
    def holds_effort(self) -> bool:
        return self.control == Control.EFFORT

    @property
    def forecasts_median(self) -> bool:
        return self.projection.recruitment == Recruits.RESAMPLED

    def recruit_deviations(self, estimate: Estimate) -> Floats | None:
        return self.projection.deviations(estimate)

    def without_last_catch(self, estimate: Estimate) -> Estimate:
        return self.projection.without_last_catch(estimate)

    def project(
        self,
        estimate: Estimate,
        year: int,
        *,
        catches: Sequence[Floats | None] = (),
        unit: CatchUnit = CatchUnit.WEIGHT,
    ) -> Forecast:
        forecast = self.projection.forecast(estimate, year, catches=catches, unit=unit)
        if (age := self.projection.cohort_weights_from) is None:
            return forecast
        this_year = with_cohort_weights(forecast, age, year - 1 - self.lag)
        return replace(forecast, conditions=this_year, lasting=forecast.conditions)

    def set_tac(
        self, advice: Advice, world: World, forecast: Forecast | None, last: Tac | None, limits: bool = True
    ) -> Tac:
        advised, balance = self._advised(advice, world, forecast, last)
        by_area, unbuffered, at_max_f = advised, None, None
        if limits:
            asked, advised = advised, self._allowed(advised, world, forecast)
            if self.p_star is not None or self.tac_from_advice:
                before = last if last is None or last.unbuffered is None else replace(last, by_area=last.unbuffered)
                unbuffered = self._limited(advised, before, world, forecast)
            if self.tac_from_advice:
                advised = self._allowed(sharing.through_points(asked, self.tac_from_advice), world, forecast)
            if self.p_star is not None:
                advised = advised * math.exp(self.p_star_sd * NormalDist().inv_cdf(self.p_star))
            by_area = self._limited(advised, last, world, forecast)
            if forecast and self.max_f is not None:
                held = self._within_f(by_area, self.max_f, world, forecast)
                by_area, at_max_f = held, held < by_area
                if unbuffered is not None:
                    unbuffered = self._within_f(unbuffered, self.max_f, world, forecast)
        by_fleet, fleet_area, shares, f = by_area, world.layout.fleet_area, None, None
        if not sharing.has_one_fleet_per_area(world):
            if self.fleet_shares is not None:
                balance = sharing.of_fleets(self.fleet_shares, world.layout, "fleet_shares")
            elif last is not None and self._biases_differ:  # or the quota that a fleet leaves would lower its next
                balance = sharing.last_balance(last)
            shares = sharing.fleet_shares(balance, world)
            by_fleet = by_area[fleet_area] * shares
        if limits and forecast and self.control == Control.EFFORT:
            f = forecast.conditions.fishing_for(forecast.numbers, by_fleet, self.unit(world))[0].max(axis=1)
        suspended = self.suspension.holds(forecast, by_fleet, self.unit(world)) if limits and forecast else None
        amounts = by_fleet, by_area, advised, by_area != advised
        return Tac(*amounts, fleet_area, shares, f=f, unbuffered=unbuffered, at_max_f=at_max_f, suspended=suspended)

    def carry_over(self, tac: Tac, last: Tac, world: World) -> Tac:
        if not (self.banking or self.borrowing):
            return tac
        return carried_over(tac, last, world, self.banking, self.borrowing, self.alternation)

    def implement(self, tac: Tac, streams: Streams, year: int) -> Floats:
        """Fleets in an area share one draw, which is the same whatever the procedure (Li et al. 2018)."""
        draws = streams.generator("implementation", year).standard_normal(len(tac.by_area))
        sd, log_median = self._error
        return tac.by_fleet * np.exp((draws if tac.fleet_area is None else draws[tac.fleet_area]) * sd + log_median)

    @cached_property
    def _biases_differ(self) -> bool:
        return len(np.unique(self.implementation_bias)) > 1

    @cached_property
    def _error(self) -> tuple[Floats, Floats]:
        """The sd and the mean of the log of the catch over the TAC: one, or (fleet,)."""
        sd = log_sd(self.implementation_cv)
        return sd, np.log1p(self.implementation_bias) - 0.5 * sd * sd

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
                by_fleet = np.where(advised[layout.fleet_area] > 0, by_fleet, sharing.last_balance(last))
            return advised, by_fleet
        advised = _by_area(advice.catch, layout, "catch") * sharing.open_areas(world)
        if last is not None:
            return advised, sharing.last_balance(last)
        if forecast is not None:
            return advised, _catch_at(forecast, np.full(len(advised), _LIGHT_FISHING), self.unit(world))
        return advised, np.ones(len(layout.gears))

    def _allowed(self, advised: Floats, world: World, forecast: Forecast | None) -> Floats:
        """The advice (area,) after the closures, the fixed shares and any rebuilding plan."""
        if self.area_shares is not None and not world.split:  # a split stock shares its TAC itself
            shares = self.area_shares * sharing.open_areas(world, self.closed_areas)
            advised = advised.sum() * shares / shares.sum()
        elif self.closed_areas:
            advised = advised * sharing.open_areas(world, self.closed_areas)
        if forecast and self.rebuilding.f is not None:
            visited = sharing.visited_by(self.rebuilding.holds(forecast), forecast)
            advised = np.where(visited, self._within_f(advised, self.rebuilding.f, world, forecast), advised)
        return advised

    def _limited(self, advised: Floats, last: Tac | None, world: World, forecast: Forecast | None) -> Floats:
        tac = advised
        decrease = self.max_change if self.max_decrease is None else self.max_decrease
        if last is not None and self.max_change is not None:
            # No share of zero is above zero, so a closed fishery reopens freely.
            tac = np.where(last.by_area > 0, np.minimum(tac, last.by_area * (1 + self.max_change)), tac)
        if last is not None and decrease is not None:
            tac = np.maximum(tac, last.by_area * (1 - decrease))
        if forecast and self.lift_limits_below is not None:
            depleted = share_of_level(forecast, self.lift_limits_below) < 1
            tac = np.where(sharing.visited_by(depleted, forecast), advised, tac)
        if self.floor is not None or self.closed_areas:
            tac = np.maximum(tac, self.floor or 0.0) * sharing.open_areas(world, self.closed_areas)
        return tac if self.cap is None else np.minimum(tac, self.cap)

    def _within_f(self, catch: Floats, f: Amounts, world: World, forecast: Forecast) -> Floats:
        """The catch (area,), lowered to what a rule would get by advising this F."""
        return np.minimum(catch, self._advised(Advice(f=np.array(f)), world, forecast, None)[0])


@lru_cache(maxsize=16)
def _unit(chosen: TacUnit | None, covers: Covers, world: World) -> CatchUnit:
    with_discards = covers == Covers.CATCH and world.biology.has_discards
    return CatchUnit.of(in_weight=CatchUnit(chosen or world.catch_unit).in_weight, with_discards=with_discards)


def _catch_at(forecast: Forecast, f: Floats, unit: CatchUnit) -> Floats:
    """The catch (fleet,) when the areas are fished at f (area,)."""
    if isinstance(forecast, BiomassForecast):
        return forecast.catch_at(f)
    rates, in_weight = forecast.conditions.counting(forecast.conditions.rates, unit)
    by_fleet = f[rates.fleet_area]
    return by_fleet * catch_rates(rates, contiguous(forecast.numbers), by_fleet, in_weight)[0]


def _by_area(advised: float | Floats | None, layout: Layout, what: str) -> Floats:
    """One value for each area, each finite and not negative."""
    values = np.array(advised, dtype=np.float64, ndmin=1)
    if values.shape == (1,) and len(layout.areas) > 1:
        values = values.repeat(len(layout.areas))
    if values.shape != (len(layout.areas),):
        raise ValueError(f"the advised {what} has shape {values.shape}, but there are {len(layout.areas)} areas")
    return _checked(values, what)


def _checked(values: Floats, what: str) -> Floats:
    for value in values.tolist():
        if not 0 <= value < math.inf:
            raise ValueError(f"the advised {what} is negative or not finite")
    return values
