"""From what is known to a TAC. The closed loop and `mse advise` both decide here."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.adapting import adapted
from mse.core.arrays import median
from mse.core.conditions import CatchUnit
from mse.core.errors import errors_under
from mse.core.estimate import DYNAMIC_SSB0, Estimate, Series
from mse.core.findings import Finding, Findings, report
from mse.core.forecast import Advice, Forecast, Tac
from mse.core.observations import Observations
from mse.core.pattern import last_year_as_fished
from mse.core.protocols import Component, EmpiricalRule, Management, Rule, World
from mse.core.reference import Reference
from mse.core.refishing import with_last_catch
from mse.core.saved_fit import SavedFit
from mse.core.types import Bools, Floats
from mse.reference.points import ReferencePoints, dynamic_ssb0
from mse.reference.stochastic_forecast import curve_deviations, drawn_year, median_forecast
from mse.reference.year_ahead import MedianForecast, YearAhead

_LOWEST_RHO = -0.9


@dataclass(frozen=True, eq=False)
class Procedure:
    """A rule and its management, for one stock."""

    rule: Rule | EmpiricalRule
    management: Management
    world: World
    reference: Reference
    fits: tuple[SavedFit, ...] = ()  # the stock's own, which say how uncertain an assessment of it is

    @cached_property
    def unit(self) -> CatchUnit:
        return CatchUnit(self.management.unit(self.world))

    @cached_property
    def reads_data(self) -> bool:
        """Whether the rule reads the data itself, and needs no estimate."""
        return not isinstance(self.rule, Rule)

    @property
    def lag(self) -> int:
        """From the last year of data to that of the TAC. `management.lag` counts from the last year with a catch."""
        return max(self.management.lag - self.world.survey_only_years, 0)

    @property
    def estimates_rho(self) -> bool:
        return self.management.mohns_rho == "estimated" and not self.reads_data

    def check(self) -> None:
        """Refuse management that cannot work with this rule, and report the settings that have no effect on it."""
        with errors_under("management"):
            for finding in Findings(self.management.rule_notes(not self.reads_data)):
                report(finding)

    def findings(self, points: ReferencePoints | None) -> list[Finding]:
        """Of the rule's settings, on a stock with these reference points."""
        return findings_of(self.rule, "hcr", self.world, self.reference, points)

    def forecast(
        self, estimate: Estimate, year: int, decided: Sequence[Tac | None] = (), rho: Floats | None = None
    ) -> Forecast:
        """The stock at the start of `year`, after the TACs already `decided` for the years since the last known catch.

        `rho` (population,) is Mohn's rho of SSB as estimated, for a management that asks for it.
        """
        forecast = self.projected(estimate, year, decided, rho)
        if self.management.forecasts_median and estimate.layout.has_ages:
            return median_forecast(forecast, self.draws_around(forecast, decided))
        return forecast

    def projected(self, estimate: Estimate, year: int, decided: Sequence[Tac | None], rho: Floats | None) -> Forecast:
        """The same without any chance."""
        adjustment = self._beyond_tolerance(rho) if self.estimates_rho else self.management.mohns_rho
        if adjustment is not None:
            estimate = _adjusted(estimate, adjustment)
        last, *later = self._catches(decided)
        if not estimate.layout.has_ages:
            return estimate.projected(self.management, year, last_catch=last, catches=later, unit=self.unit)
        if last is not None:
            estimate = with_last_catch(estimate, last, self.unit)
        elif self.world.survey_only_years:
            estimate = self.management.without_last_catch(estimate)
        more = {"catches": later, "unit": self.unit} if any(catch is not None for catch in later) else {}
        forecast = estimate.projected(self.management, year, **more).measured_by(self.reference)
        populations = len(self.world.layout.populations)
        return forecast if len(forecast.numbers) == populations else replace(forecast, populations=populations)

    def draws_around(self, forecast: Forecast, decided: Sequence[Tac | None]) -> YearAhead:
        """Of a forecast that is `projected`."""
        deviations = self.management.recruit_deviations(forecast.estimate)
        deviations = curve_deviations(forecast.estimate) if deviations is None else deviations
        return drawn_year(forecast, self.fits, deviations, self._catches(decided), self.unit)

    def _catches(self, decided: Sequence[Tac | None]) -> list[Floats | None]:
        """Those (fleet,) from the last year of data on. None is a year whose F does not follow from a TAC."""
        tacs = [*[None] * (1 - self.world.survey_only_years), *decided]
        return [tac.by_fleet if tac else None for tac in tacs] or [None]

    def _beyond_tolerance(self, rho: Floats | None) -> Floats | None:
        """Rho (population,), or zero where management tolerates it."""
        tolerance = self.management.rho_tolerance
        if rho is None or tolerance is None:
            return rho
        return np.where((tolerance[0] <= rho) & (rho <= tolerance[1]), 0.0, rho)

    def tac(self, forecast: Forecast | None, observations: Observations | None, last: Tac) -> Tac:
        """A rule that starts from the last TAC is given it without its buffer, which would otherwise compound."""
        advice = advice_of(
            self.rule, forecast, lambda: observations, last.by_area if last.unbuffered is None else last.unbuffered
        )
        if isinstance(forecast, MedianForecast) and advice.f is not None and advice.catch is None:
            incidence = self.world.layout.incidence
            catches = forecast.draws.catch(np.ones(len(incidence)) * advice.f, self.unit) @ incidence.T
            advice = Advice(catch=median(catches))
        return self.management.set_tac(advice, self.world, forecast, last)

    def known_tacs(self, last: Tac) -> list[Tac]:
        """`management.known_catch`, year by year, shared among fleets as the `last` catch was."""
        given = (Advice(catch=np.array(catch, dtype=np.float64)) for catch in self.management.known_catch)
        return [self.management.set_tac(advice, self.world, None, last, limits=False) for advice in given]

    def last_catch(self, observations: Observations, estimate: Estimate | None) -> Tac:
        """The last year's catch in the place of a TAC. That of unmanaged fleets is no part of it."""
        layout, managed = self.world.layout, self.world.managed
        catch = _last_catch(observations, estimate, self.unit)
        by_fleet = catch if managed is None else np.where(managed, catch, 0.0)
        by_area = np.where(layout.incidence > 0, by_fleet, 0.0).sum(axis=1)
        return Tac(by_fleet, by_area, by_area, np.zeros(len(by_area), dtype=bool), layout.fleet_area)


def acting_rule(rule: Rule | EmpiricalRule, is_assessed: bool) -> Rule | EmpiricalRule:
    roles: tuple[Any, ...] = Rule, EmpiricalRule
    rule = adapted(rule, *roles)
    return adapted(rule.without_assessment(), *roles) if isinstance(rule, Rule) and not is_assessed else rule


def findings_of(
    rule: Component, key: str, world: World, reference: Reference, points: ReferencePoints | None
) -> list[Finding]:
    found = Findings(rule.findings_on(world, reference, points) if isinstance(rule, Rule) else ())
    return [finding.under(key) for finding in found]


def advice_of(rule: Rule | EmpiricalRule, forecast: Forecast | None, data: Callable[[], Any], last: Floats) -> Advice:
    if forecast and isinstance(rule, Rule):
        return rule.advise(forecast)
    assert isinstance(rule, EmpiricalRule)
    return rule.advise_from_data(data(), last)


class _DynamicSsb0(Series):
    """An estimate's, which is calculated only if a rule reads it."""

    _estimate: Estimate

    def __init__(self, estimate: Estimate) -> None:
        vars(self).update(units=estimate.layout.populations, _estimate=estimate)

    @cached_property
    def values(self) -> Floats:
        return dynamic_ssb0(self._estimate)


def _adjusted(estimate: Estimate, rho: Any) -> Estimate:
    """The last year's numbers over 1 + rho. A population without a rho stays as it is, and so does the dynamic SSB0."""
    scale = np.ones(estimate.ssb.shape)
    scale[-1] /= 1 + np.maximum(np.nan_to_num(rho), _LOWEST_RHO)
    series = {**estimate.series, "ssb": Series(estimate.layout.populations, estimate.ssb * scale)}
    if estimate.stock_recruit:
        series[DYNAMIC_SSB0] = _DynamicSsb0(estimate)
    return replace(estimate, numbers=estimate.numbers * scale[..., None], series=series)


def _last_catch(observations: Observations, estimate: Estimate | None, unit: CatchUnit) -> Floats:
    """The reported catch (fleet,) of the last year, in a TAC's unit.

    The estimate's mean weight converts one in the other unit, and its catch stands in for one that is unknown.
    Without an estimate, either is NaN.
    """
    layout, (reported, in_weight) = observations.layout, _last_reported(observations)
    alike = (in_weight == unit.in_weight) & (not unit.with_discards) | (reported == 0)
    if estimate is None or (alike & np.isfinite(reported)).all():
        return np.where(alike, reported, np.nan)
    fished, ones = last_year_as_fished(estimate), np.ones(len(layout.areas))
    fitted = {each: fished.catch(estimate.numbers[-1], ones, each) for each in CatchUnit}
    as_reported = np.where(in_weight, fitted[CatchUnit.WEIGHT], fitted[CatchUnit.NUMBERS])
    converted = np.where(alike, reported, fitted[unit] * reported / np.maximum(as_reported, 1e-100))
    return np.where(np.isnan(reported), fitted[unit], converted)


def _last_reported(observations: Observations) -> tuple[Floats, Bools]:
    """The catch (fleet,), and whether it is in tonnes. Joined stocks report all their ages only in their own data."""
    data, fleets = observations.fishery, len(observations.layout.gears)
    if data is None:
        return np.full(fleets, np.nan), np.zeros(fleets, dtype=bool)
    if observations.by_area is None:
        return data.catch[-1], data.in_weight
    catch = np.concatenate([_last_reported(own.observations)[0] for own in observations.by_area])
    factors = np.array([own.abundance_factor for own in observations.by_area])[observations.layout.fleet_area]
    return catch * np.where(data.in_weight, 1.0, factors), data.in_weight
