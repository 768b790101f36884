"""Surveys of an area's mixed stock, or of one population's spawners: an index with lognormal error, and ages."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from mse.core.copying import copy_with
from mse.core.estimate import ErrorsAtAge
from mse.core.observations import SurveyData, together
from mse.core.schedule import Schedule
from mse.core.streams import Streams, log_sd
from mse.core.types import Bools, Floats, Ints
from operating_models.age_structured.monitoring import Monitor, Year, errors, multinomial
from operating_models.age_structured.monitoring.at_age import AtAge, with_plus_groups
from operating_models.age_structured.monitoring.persistence import Persistence
from operating_models.age_structured.stock import TrueStock


@dataclass(frozen=True, eq=False)
class SurveyPlan:
    past: SurveyData  # the surveys' description, and any years of history
    catchability: Floats  # (survey, age) selectivity included; NaN for a survey that has stopped
    cv: Floats  # (survey,)
    sample_size: Ints  # (survey,)
    index_weight: Floats | None = None  # (survey, age)
    composition_weight: Floats | None = None  # (survey, age)
    schedule: Schedule | None = None  # None is every year
    at_age: ErrorsAtAge | None = None  # for the surveys that have them, replaces the CV and the sample of ages
    power: Floats | None = None  # (survey, age) as `Sampling.survey_power`
    of_fishery: Bools | None = None  # (survey,) its selectivity changes as that of its area's fleets
    overdispersion: float = 1.0  # of the samples of ages
    of_mature: bool = False  # they catch only mature fish, which `catchability` leaves out
    process: str = "survey"  # names their random streams
    first: int = 0  # the place of the first of them among all the surveys
    persistence: Persistence | None = None  # None is independent errors
    reach: Floats | None = field(default=None, kw_only=True)  # (survey, area) 1 where it goes; None is its one area

    @cached_property
    def observer(self) -> AtAge | None:
        return AtAge.of(self.at_age, self.sample_size) if self.at_age else None

    @cached_property
    def recorded_catchability(self) -> Floats:
        """(survey, age), with zero at the ages that a survey does not record."""
        return self.catchability * (self.past.recorded_as >= 0)

    @cached_property
    def seen_at_age(self) -> Bools:
        """(survey,): it still runs, and has errors at age."""
        has_errors = self.at_age is not None and np.isfinite(self.at_age.cv).any(axis=1)
        return np.asarray(np.isfinite(self.catchability).all(axis=1) & has_errors)

    @cached_property
    def all_at_age(self) -> bool:
        """Whether every survey that still runs is observed so."""
        return bool((self.seen_at_age | np.isnan(self.catchability).all(axis=1)).all())

    @cached_property
    def pools(self) -> Bools | None:
        """`SurveyData.has_lower_plus_group`, or None if no survey has one."""
        lower = self.past.has_lower_plus_group
        return lower if lower.any() else None

    @cached_property
    def times(self) -> list[tuple[float, list[int]]]:
        """Each time of year, with the surveys that are made then."""
        timing = self.past.timing
        return [
            (time, np.flatnonzero(np.isnan(timing) if math.isnan(time) else timing == time).tolist())
            for time in np.unique(timing).tolist()
        ]

    @cached_property
    def skips_years(self) -> bool:
        return bool(self.schedule and self.schedule.interval.max() > 1)


def measures_ssb(weights: Floats | None, fecundity: Floats) -> Any:
    """(survey,): whether its weights (survey, age) are the fecundity (population, age) of some population."""
    if weights is None:
        return False
    return np.asarray(np.isclose(weights[:, None], fecundity, rtol=1e-6, atol=0).all(axis=2)).any(axis=1)


class SurveyMonitor:
    def __init__(self, plan: SurveyPlan, ageing: Floats | None, stock: TrueStock, streams: Streams) -> None:
        self._plan, self._ageing, self._streams = plan, ageing, streams
        self._stock, past = stock, plan.past
        self._spawning = np.flatnonzero(past.of_spawners).tolist()
        self._ones = np.ones(past.ages_seen.shape)
        future = {
            "index": np.full(len(past.names), np.nan),
            "composition": np.zeros(past.ages_seen.shape),
            "cv": plan.cv,
            **dict.fromkeys(("relative_sd", "times"), np.full(len(past.names), np.nan)),
            "index_weight": plan.index_weight,
            "composition_weight": plan.composition_weight,
        }
        joined = {
            name: np.concatenate([getattr(past, name), values[None].repeat(stock.years, axis=0)])
            for name, values in future.items()
            if values is not None and getattr(past, name) is not None
        }
        self._data = copy_with(past, **joined)

    @cached_property
    def _errors(self) -> Floats:
        plan, stock = self._plan, self._stock
        independent = errors(self._streams, plan.process, stock.years, log_sd(plan.cv), stock.past is None)
        return plan.persistence.applied_to(independent) if plan.persistence else independent

    @cached_property
    def _of_ssb(self) -> Bools:
        return np.asarray(measures_ssb(self._plan.index_weight, self._stock.conditions.fecundity))

    def sample(self, year: Year) -> None:
        plan, data, present = self._plan, self._data, self._present(year)
        seen = self._expected(year, present.sum(axis=1))
        weights = self._weights("index_weight", year, present), self._weights("composition_weight", year, present)
        index, composition = (np.nan, 0.0) if plan.all_at_age else self._sampled(year, seen, *weights)
        data.index[year.row], data.composition[year.row] = index, composition
        if plan.observer:
            read, generator = self._as_read(seen), self._streams.generator(f"{plan.process} at age", year.number)
            expected = read if plan.power is None else read**plan.power
            chosen = plan.seen_at_age & np.isfinite(seen[:, 0]) if plan.skips_years else plan.seen_at_age
            rows = data.index[year.row], data.composition[year.row]
            plan.observer.observe(generator, expected, weights, chosen, *rows)

    def _sampled(self, year: Year, seen: Floats, per_index: Floats, per_sample: Floats) -> tuple[Any, Any]:
        """Each survey's index with one error, and its sample of ages."""
        plan, index = self._plan, (seen * per_index).sum(axis=1)
        if plan.power is not None:
            index **= plan.power[:, 0]
        generator = self._streams.generator(f"{plan.process} composition", year.number)
        counts = multinomial(generator, plan.sample_size, self._as_read(seen * per_sample), plan.overdispersion)
        return index * self._errors[year.number - 1], counts

    def data(self, rows: slice) -> SurveyData:
        return self._data.during(rows)

    def _present(self, year: Year) -> Floats:
        """The fish (survey, population, age) within each survey's reach at its time."""
        plan, data, present = self._plan, self._data, np.empty((len(self._ones), *year.killed.shape[1:]))
        for time, chosen in plan.times:
            fish = year.present(time)
            for survey in chosen:
                if survey in self._spawning:
                    own = min(data.population[survey], len(fish) - 1)  # type: ignore[index]  # a joined stock may be alone
                    present[survey] = 0.0
                    present[survey, own] = fish[own].sum(axis=0) * (year.maturity[own] if plan.of_mature else 1.0)
                else:
                    present[survey] = fish[:, data.area[survey]] if plan.reach is None else plan.reach[survey] @ fish
        return present

    def _expected(self, year: Year, present: Floats) -> Floats:
        """What each survey catches (survey, age), which is NaN if it does not run this year."""
        plan, seen = self._plan, self._plan.recorded_catchability * present
        if year.survey_efficiency is not None:
            seen *= year.survey_efficiency[plan.first : plan.first + len(seen), None]
        if plan.of_fishery is not None:
            now, typical = self._shares_of_f(year.selectivity), self._shares_of_f(self._stock.selectivity)
            seen *= np.divide(now, typical, out=np.ones(seen.shape), where=plan.of_fishery[:, None] & (typical > 0))
        if plan.schedule and plan.skips_years:
            seen[(year.row - plan.schedule.last_row) % plan.schedule.interval > 0] = np.nan
        return seen

    def _weights(self, name: str, year: Year, present: Floats) -> Floats:
        """What a fish adds (survey, age) to the index or the composition. A survey that weighs fish records it too."""
        usual = getattr(self._plan, name)
        if usual is None:
            return self._ones
        typical = self._stock.conditions.maturity
        if not year.number or (year.growth is None and (year.maturity is typical or not self._of_ssb.any())):
            return usual
        relative = np.ones(present.shape) * (1.0 if year.growth is None else year.growth)
        relative[self._of_ssb] *= np.where(typical > 0, year.maturity / np.maximum(typical, 1e-100), 1.0)
        shares = present + 1e-100
        counts_fish = ((usual == 0) | (usual == 1)).all(axis=1, keepdims=True)
        weights = np.where(counts_fish, usual, usual * (shares * relative).sum(axis=1) / shares.sum(axis=1))
        getattr(self._data, name)[year.row] = weights
        return weights

    def _shares_of_f(self, selectivity: Floats) -> Floats:
        """Each age's share (survey, age) of the F in the survey's area."""
        in_area = self._stock.conditions.layout.incidence[self._data.area] @ selectivity
        return in_area / np.maximum(in_area.sum(axis=1, keepdims=True), np.finfo(float).tiny)

    def _as_read(self, fish: Floats) -> Floats:
        """The fish (survey, age) by the age at which they are recorded."""
        fish, seen, pools = np.fmax(fish, 0.0), self._data.ages_seen, self._plan.pools
        if self._ageing is None and pools is None:
            return fish
        read = fish if self._ageing is None else fish @ self._ageing
        return (read if pools is None else with_plus_groups(read, seen, pools)) * seen


@dataclass(frozen=True, eq=False)
class _Both:
    monitors: tuple[Monitor, Monitor]

    def sample(self, year: Year) -> None:
        for monitor in self.monitors:
            monitor.sample(year)

    def data(self, rows: slice) -> SurveyData:
        return together([monitor.data(rows) for monitor in self.monitors])


def beside(monitor: Monitor | None, added: Monitor) -> Monitor:
    """More surveys after those of a monitor, whose draws stay as they were."""
    return added if monitor is None else _Both((monitor, added))
