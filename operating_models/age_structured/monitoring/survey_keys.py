"""`operating_model.surveys`: the surveys of a configured stock, and changes to those of a fitted one."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass, replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.arrays import each
from mse.core.conditions import Conditions
from mse.core.errors import InputError, suggestion
from mse.core.findings import warning
from mse.core.layout import Layout
from mse.core.observations import SurveyData
from mse.core.schedule import Schedule
from mse.core.types import Count, Floats, Ints
from mse.core.unused_keys import report_no_effect
from operating_models.age_structured import mixing, shapes
from operating_models.age_structured.monitoring.surveys import SurveyPlan

Catchability = Annotated[float, Gt(0), Le(1e6)]
Interval = Annotated[int, Ge(1), Le(10_000)]
_SPAWNING_CATCHABILITY = 1e-4  # it only sets the unit of the index


@dataclass(frozen=True, kw_only=True)
class _SurveyKeys:
    overdispersion: shapes.Overdispersion = 1.0  # of the samples of ages; the assessment is told only their size
    spawning_grounds: bool = False  # each population's mature fish are surveyed too, at the time of spawning
    spawning_cv: shapes.Cvs = 0.2  # by population, like the next two
    spawning_sample_size: shapes.SampleSizes = 100  # fish aged in each such survey
    spawning_interval: Interval | tuple[Interval, ...] = 1  # years from one survey to the next, from year 1

    def __post_init__(self) -> None:
        for key in ("spawning_cv", "spawning_sample_size", "spawning_interval"):
            if not self.spawning_grounds and getattr(self, key) != getattr(_SurveyKeys, key):
                report_no_effect("has no effect without spawning_grounds=true. Give that too.", key)

    def spawning_plan(self, typical: Conditions, history: int, first: int) -> SurveyPlan | None:
        """They come after `first` other surveys, and have no values in the years of `history`."""
        if not self.spawning_grounds:
            return None
        names, mature = tuple(f"spawners {name}" for name in typical.layout.populations), typical.fecundity > 0
        keys = "spawning_cv", "spawning_sample_size", "spawning_interval"
        cv, sizes, interval = (each(getattr(self, key), len(names), "population", f"surveys.{key}") for key in keys)
        timing = np.full(len(names), np.mean(typical.spawning_time))
        none = np.full((history, len(names)), np.nan), np.zeros((history, *mature.shape))
        past = SurveyData(names, mixing.homes(typical.mixing), timing, mature, *none, population=np.arange(len(names)))
        return SurveyPlan(
            past,
            np.full(mature.shape, _SPAWNING_CATCHABILITY),
            cv,
            sizes.astype(np.int64),
            schedule=_every(interval, history),
            overdispersion=self.overdispersion,
            of_mature=True,
            process="spawning survey",
            first=first,
        )


@dataclass(frozen=True)
class Surveys(_SurveyKeys):
    """One survey in each area, unless `areas` groups them. Lists are by survey."""

    catchability: Catchability | tuple[Catchability, ...] = 1e-4  # the index for each fully selected fish
    selectivity: shapes.Curves = 1.0  # by age
    timing: shapes.Proportions = 0.5  # fraction of the year gone
    cv: shapes.Cvs = 0.2  # of the index
    sample_size: shapes.SampleSizes = 100  # fish aged in each survey
    recruitment_index: bool = False  # each area also has an index of its first age, at the start of the year
    recruitment_index_cv: shapes.Cv = 0.4  # of that index
    interval: Interval | tuple[Interval, ...] = 1  # years from one survey to the next, from year 1
    plus_group: Count | tuple[Count, ...] | None = None  # older fish are recorded at this age; None is the stock's
    _: KW_ONLY
    areas: tuple[str, ...] | tuple[tuple[str, ...], ...] | None = None  # those of one survey, or of each

    def __post_init__(self) -> None:
        super().__post_init__()
        if not self.recruitment_index and self.recruitment_index_cv != Surveys.recruitment_index_cv:
            report_no_effect("has no effect without recruitment_index=true. Give that too.", "recruitment_index_cv")

    def plan(self, layout: Layout) -> SurveyPlan:
        groups, ages = self._groups(layout), len(layout.ages)
        areas, noun = len(groups), "area" if self.areas is None else "survey"
        keys = "catchability", "timing", "cv", "sample_size", "interval"
        level, timing, cv, sizes, interval = (each(getattr(self, key), areas, noun, f"surveys.{key}") for key in keys)
        q = level[:, None] * shapes.at_age(self.selectivity, areas, noun, ages, "surveys.selectivity")
        if not q.any(axis=1).all():
            raise InputError("is zero at every age. Raise it, or set surveys=null.", "surveys.selectivity")
        names, seen = [f"survey {' + '.join(group)}" for group in groups], self._ages_seen(q, layout)
        if self.recruitment_index:
            names += [f"recruits {' + '.join(group)}" for group in groups]
            q = np.concatenate([q, level[:, None] * (np.arange(ages) == 0)])
            seen = np.concatenate([seen, q[areas:] > 0])
            timing, sizes, cv, interval = (
                np.pad(values, (0, areas), constant_values=more)
                for values, more in ((timing, 0), (sizes, 0), (cv, self.recruitment_index_cv), (interval, 1))
            )
        place, no_years = np.arange(len(names)), (np.zeros((0, len(names))), np.zeros((0, *q.shape)))
        pools = None if self.plus_group is None else (place < areas) & (seen != (q > 0)).any(axis=1)
        reach = np.array([np.isin(layout.areas, group) for group in groups])[place % areas]
        past = SurveyData(tuple(names), reach.argmax(axis=1), timing, seen, *no_years, plus_group=pools)
        plan = SurveyPlan(
            past, q, cv, sizes.astype(np.int64), schedule=_every(interval, 0), overdispersion=self.overdispersion
        )
        if reach.sum() == len(reach):
            return plan
        if len(layout.populations) == 1:  # assessments know a survey of all areas as one of a whole population
            past = replace(past, population=np.where(reach.all(axis=1), 0, -1))
        return replace(plan, past=past, reach=reach.astype(np.float64))

    def notes(self, layout: Layout) -> Iterator[str]:
        whole = len(layout.areas) if len(layout.populations) == 1 else 1
        if any(len(group) not in (1, whole) for group in self._groups(layout)):
            yield warning(
                "model_mismatch",
                "An assessment by area, or a rule on the index, takes a survey of several areas for one of the first. "
                "assessment=pooled does not.",
                "operating_model.surveys.areas",
            )

    def _groups(self, layout: Layout) -> list[tuple[str, ...]]:
        """The areas of each survey."""
        if self.areas is None:
            return [(area,) for area in layout.areas]
        given: Any = self.areas if shapes.is_nested(self.areas) else (self.areas,)
        for name in {name for group in given for name in group} - set(layout.areas):
            raise InputError(f"there is no area '{name}'. {suggestion(name, layout.areas)}", "surveys.areas")
        groups = [tuple(area for area in layout.areas if area in group) for group in given]
        if not all(groups) or len(set(groups)) < len(groups):
            raise InputError("needs some areas for each survey, and other ones for each.", "surveys.areas")
        return groups

    def _ages_seen(self, catchability: Floats, layout: Layout) -> Any:
        ages, caught = layout.ages, catchability > 0
        if self.plus_group is None:
            return caught
        last = each(self.plus_group, len(caught), "area", "surveys.plus_group")[:, None]
        if ((last <= ages[0]) | (last > ages[-1])).any():
            raise InputError(f"must be an age from {ages[1]} to {ages[-1]}.", "surveys.plus_group")
        return (caught & (ages < last)) | ((ages == last) & (caught & (ages >= last)).any(axis=1, keepdims=True))


@dataclass(frozen=True)
class FittedSurveys(_SurveyKeys):
    """How a fitted stock's surveys go on. Lists are by survey, and None leaves a value as the fit has it."""

    interval: Interval | tuple[Interval, ...] | None = None  # years from one survey to the next, from its last
    cv: shapes.Cvs | None = None  # of the index; None is the fit's
    sample_size: shapes.SampleSizes | None = None  # fish aged in each survey; None is the fit's
    # Of joined stocks, those that see only their own population, and not an area's mix. None is those of SSB.
    of_own_population: tuple[str, ...] | None = None

    def check(self, names: tuple[str, ...], joined: bool) -> None:
        for key in ("interval", "cv", "sample_size"):
            if getattr(self, key) is not None and not names:
                report_no_effect("has no effect, since the fit has no surveys. Remove it.", f"surveys.{key}")
            each(getattr(self, key) or 0, len(names), "survey", f"surveys.{key}")
        if self.of_own_population is not None and not joined:
            report_no_effect("has no effect, since no stocks are joined. Remove it.", "surveys.of_own_population")
        for name in set(self.of_own_population or ()) - set(names):
            raise InputError(f"there is no survey '{name}'. {suggestion(name, names)}", "surveys.of_own_population")

    def applied_to(self, plan: SurveyPlan) -> SurveyPlan:
        def by_survey(key: str) -> Floats:
            return each(getattr(self, key), len(plan.cv), "survey", f"surveys.{key}")

        if self.cv is not None or self.sample_size is not None or self.overdispersion > 1:
            plan = replace(plan, at_age=None, overdispersion=self.overdispersion)
        if self.cv is not None:
            plan = replace(plan, cv=by_survey("cv"))
        if self.sample_size is not None:
            plan = replace(plan, sample_size=by_survey("sample_size").astype(np.int64))
        if self.interval is not None and plan.schedule:
            plan = replace(plan, schedule=plan.schedule._replace(interval=by_survey("interval").astype(np.int64)))
        return plan


def survey_areas(*plans: SurveyPlan | None) -> Ints:
    """The area (survey,) of all the surveys, in their order."""
    return np.concatenate([np.zeros(0, dtype=np.int64), *(plan.past.area for plan in plans if plan)])


def _every(interval: Floats, first_row: int) -> Schedule | None:
    if (interval == 1).all():
        return None
    return Schedule(np.full(len(interval), first_row), interval.astype(np.int64), np.ones(len(interval), dtype=bool))
