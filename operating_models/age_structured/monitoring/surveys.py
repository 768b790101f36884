"""Surveys of the mixed stock in an area: an index with lognormal error, and a sample of ages."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Gt, Le

from mse.core import kernels
from mse.core.arrays import each
from mse.core.errors import InputError
from mse.core.estimate import ErrorsAtAge
from mse.core.layout import Layout
from mse.core.observations import SurveyData
from mse.core.schedule import Schedule
from mse.core.streams import Streams, log_sd
from mse.core.types import Bools, Floats, Ints, NonNegative
from operating_models.age_structured import shapes
from operating_models.age_structured.monitoring import Year, errors, multinomial
from operating_models.age_structured.monitoring.at_age import AtAge, as_sample, with_plus_groups
from operating_models.age_structured.stock import TrueStock

Catchability = Annotated[float, Gt(0), Le(1e6)]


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


@dataclass(frozen=True)
class Surveys:
    """One survey in each area. Lists are by area."""

    catchability: Catchability | tuple[Catchability, ...] = 1e-4
    selectivity: NonNegative | tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...] = 1.0  # by age
    timing: shapes.Proportions = 0.5  # fraction of the year gone
    cv: shapes.Cvs = 0.2
    sample_size: shapes.SampleSizes = 100
    recruitment_index: bool = False  # each area also has an index of its first age, at the start of the year
    recruitment_index_cv: shapes.Cv = 0.4

    def __post_init__(self) -> None:
        if not self.recruitment_index and self.recruitment_index_cv != Surveys.recruitment_index_cv:
            raise InputError("has no effect without recruitment_index=true. Give that too.", "recruitment_index_cv")

    def plan(self, layout: Layout) -> SurveyPlan:
        areas, ages = len(layout.areas), len(layout.ages)
        keys = "catchability", "timing", "cv", "sample_size"
        level, timing, cv, sizes = (each(getattr(self, key), areas, "area", f"surveys.{key}") for key in keys)
        q = level[:, None] * shapes.at_age(self.selectivity, areas, "area", ages, "surveys.selectivity")
        if not q.any(axis=1).all():
            raise InputError("is zero at every age. Raise it, or set surveys=null.", "surveys.selectivity")
        names = [f"survey {area}" for area in layout.areas]
        if self.recruitment_index:
            names += [f"recruits {area}" for area in layout.areas]
            q = np.concatenate([q, level[:, None] * (np.arange(ages) == 0)])
            timing, sizes, cv = (
                np.pad(values, (0, areas), constant_values=more)
                for values, more in ((timing, 0), (sizes, 0), (cv, self.recruitment_index_cv))
            )
        area = np.arange(len(names)) % areas
        none = SurveyData(tuple(names), area, timing, q > 0, np.zeros((0, len(names))), np.zeros((0, *q.shape)))
        return SurveyPlan(none, q, cv, sizes.astype(np.int64))


class SurveyMonitor:
    def __init__(self, plan: SurveyPlan, ageing: Floats | None, stock: TrueStock, streams: Streams) -> None:
        self._plan, self._ageing, self._mixing, self._streams = plan, ageing, stock.rates.mixing, streams
        self._stock, past = stock, plan.past
        self._at_age = plan.at_age and AtAge(plan.at_age, streams, "survey at age")
        self._errors = errors(streams, "survey", stock.years, log_sd(plan.cv), stock.past is None)
        future = {
            "index": np.full(len(past.names), np.nan),
            "composition": np.zeros(past.ages_seen.shape),
            "cv": plan.cv,
            "index_weight": plan.index_weight,
            "composition_weight": plan.composition_weight,
        }
        joined = {
            name: np.concatenate([getattr(past, name), values[None].repeat(stock.years, axis=0)])
            for name, values in future.items()
            if values is not None and getattr(past, name) is not None
        }
        self._data = replace(past, **joined)  # type: ignore[arg-type]

    def sample(self, year: Year) -> None:
        plan, data, seen = self._plan, self._data, self._expected(year)
        index = (seen if plan.index_weight is None else seen * plan.index_weight).sum(axis=1)
        if plan.power is not None:
            index **= plan.power[:, 0]
        data.index[year.row] = index * self._errors[year.number - 1]
        aged = self._as_read(np.nan_to_num(seen if plan.composition_weight is None else seen * plan.composition_weight))
        generator = self._streams.generator("survey composition", year.number)
        data.composition[year.row] = multinomial(generator, plan.sample_size, aged)
        if self._at_age:
            self._sample_at_age(self._at_age, seen, year)

    def _sample_at_age(self, errors: AtAge, expected: Floats, year: Year) -> None:
        plan, data, chosen = self._plan, self._data, errors.units & np.isfinite(expected).all(axis=1)
        read = self._as_read(np.nan_to_num(expected))
        seen = errors.observe(read if plan.power is None else read**plan.power, year.number)
        counted, aged = (
            seen if weight is None else seen * weight for weight in (plan.index_weight, plan.composition_weight)
        )
        data.index[year.row, chosen] = counted.sum(axis=1)[chosen]
        data.composition[year.row, chosen] = as_sample(aged, plan.sample_size)[chosen]

    def _expected(self, year: Year) -> Floats:
        """What each survey catches (survey, age), which is NaN if it does not run this year."""
        plan, data, present = self._plan, self._data, self._present(year)
        if data.plus_group is not None:
            present = with_plus_groups(present, data.ages_seen, data.plus_group)
        seen = plan.catchability * present * data.ages_seen
        if plan.of_fishery is not None:
            now, typical = (
                self._shares_of_f(own) for own in (self._stock.selectivity_in(year.row), self._stock.selectivity)
            )
            seen *= np.divide(now, typical, out=np.ones(seen.shape), where=plan.of_fishery[:, None] & (typical > 0))
        if plan.schedule:
            seen[(year.row - plan.schedule.last_row) % plan.schedule.interval > 0] = np.nan
        return seen

    def _shares_of_f(self, selectivity: Floats) -> Floats:
        """Each age's share (survey, age) of the F in the survey's area."""
        in_area = self._stock.conditions.layout.incidence[self._data.area] @ selectivity
        return in_area / np.maximum(in_area.sum(axis=1, keepdims=True), np.finfo(float).tiny)

    def _as_read(self, fish: Floats) -> Floats:
        return fish if self._ageing is None else fish @ self._ageing * self._data.ages_seen

    def data(self, rows: slice) -> SurveyData:
        return self._data.during(rows)

    def _present(self, year: Year) -> Floats:
        """The fish (survey, age) in each survey's area at its time, or on average over the year."""
        timing, area = self._data.timing, self._data.area
        present = np.empty(self._plan.catchability.shape)
        for moment in np.unique(timing).tolist():
            averaged = np.isnan(moment)
            exposure, presence, _ = kernels.follow(self._mixing, year.total, 1.0 if averaged else moment)
            chosen = np.isnan(timing) if averaged else timing == moment
            present[chosen] = np.einsum("pa,pra->ra", year.numbers, exposure if averaged else presence)[area[chosen]]
        return present
