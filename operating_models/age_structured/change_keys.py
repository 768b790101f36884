"""The keys of one quantity under `operating_model.change`, and its course through the years."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, Literal, NamedTuple

import numpy as np
from annotated_types import Ge, Le

from mse.core.autoregression import standard_ar1
from mse.core.errors import InputError
from mse.core.types import Correlation, Floats, Proportion
from mse.core.unused_keys import report_no_effect
from operating_models.age_structured import shapes

Year = Annotated[int, Ge(1), Le(20_000)]
Multiple = Annotated[float, Ge(0.001), Le(1000)]
Multiples = Multiple | tuple[Multiple, ...]
Share = Annotated[float, Ge(0), Le(1000)]
Shares = Share | tuple[Share, ...]
AgeShift = Annotated[float, Ge(-200), Le(200)]
CALENDAR = 1000  # a history that ends after this year has calendar years


class Calendar(NamedTuple):
    years: int  # how many are simulated
    first_year: int = 1  # what the data call simulated year 1
    skipped: int = 0  # simulated years before the one that a change calls year 1

    def simulated(self, year: int, key: str) -> int:
        if not (year > CALENDAR < self.first_year):
            return year + self.skipped
        if year < self.first_year:
            raise InputError(f"lies in the history, which stays as fitted. Give {self.first_year} or later.", key)
        return year - self.first_year + 1


@dataclass(frozen=True, kw_only=True)
class Course:
    """When a change happens, and the random variation about it."""

    start: Year | None = None  # the simulated or calendar year in which it starts; None is year 1
    end: Year | None = None  # the year from which it is complete; None is `start`, which makes a step
    series: Any = None
    sd: Annotated[float, Ge(0), Le(3)] = 0.0  # of yearly variation, on the log or the logit scale
    correlation: Correlation = 0.0  # of that variation, from one year to the next

    def _check(self, goals: tuple[str, ...]) -> None:
        """`goals` are the keys that say where a step or a ramp ends."""
        has_goal = any(getattr(self, key) is not None for key in goals)
        if not has_goal and self.series is None:
            for key in ("start", "end"):
                if getattr(self, key) is not None:
                    report_no_effect(f"has no effect without {goals[0]}. Give that too.", key)
        if self.series is not None and (not self.series or self.end is not None):
            raise InputError("needs a value for each year from `start` on, and no `end`.", "series")
        if self.correlation and not self.sd:
            report_no_effect("has no effect without sd. Give that too.", "correlation")

    def ends(self, calendar: Calendar) -> tuple[int, int]:
        """The simulated years in which it starts, and is complete."""
        start = calendar.simulated(self.start or 1, "start")
        end = start if self.end is None else calendar.simulated(self.end, "end")
        if end < start:
            raise InputError(f"is before start, which is {self.start}. Raise it.", "end")
        return start, end

    def ramp(self, calendar: Calendar) -> Floats:
        """(year,): 0 before the start, 1 from the end on, and a straight line between."""
        (start, end), years = self.ends(calendar), np.arange(1, calendar.years + 1)
        return np.where(years >= end, 1.0, np.maximum(years - start, 0) / max(end - start, 1))

    def in_turn(self, values: Floats, before: float, calendar: Calendar) -> Floats:
        """A series (year, ...) from the start on, whose last value then holds."""
        since = np.arange(1, calendar.years + 1) - self.ends(calendar)[0]
        return np.concatenate([np.full_like(values[:1], before), values])[(since + 1).clip(0, len(values))]

    def noise(self, generator: np.random.Generator, years: int, *shape: int) -> Floats:
        """Normal AR(1) deviations (year, ...) in every simulated year."""
        if not self.sd:
            return np.zeros((years, *shape))
        shocks = generator.standard_normal((years, *shape))
        return self.sd * standard_ar1(shocks, self.correlation, shocks[0])


@dataclass(frozen=True, kw_only=True)
class Factor(Course):
    """A multiplier of a quantity."""

    factor: Multiples | None = None  # the multiplier when the change is complete
    series: tuple[Multiples, ...] | None = None  # a factor for each year; the last one then holds

    def __post_init__(self) -> None:
        self._check(("factor",))
        if self.factor is not None and self.series is not None:
            raise InputError("replaces factor. Keep one of them.", "series")

    @property
    def list_length(self) -> int | None:
        lists = (value for value in self.series or (self.factor,) if isinstance(value, tuple))
        return next(map(len, lists), None)

    def factors(self, calendar: Calendar, by_unit: Callable[[Any, str], Floats]) -> Floats:
        """(year, unit), without the random variation. `by_unit` takes a value and its key."""
        if self.series is not None:
            return self.in_turn(np.array([by_unit(value, "series") for value in self.series]), 1.0, calendar)
        ramp = self.ramp(calendar)[:, None]
        return 1 - ramp + ramp * by_unit(1.0 if self.factor is None else self.factor, "factor")


@dataclass(frozen=True, kw_only=True)
class RecruitmentChange(Factor):
    """By population. A factor of 0 is a failure of recruitment."""

    factor: Shares | None = None
    series: tuple[Shares, ...] | None = None


@dataclass(frozen=True, kw_only=True)
class MortalityChange(Factor):
    by: Literal["population", "area"] | None = None  # what a list is by; None is population, if it is as long
    known: bool = False  # the assessment is told


@dataclass(frozen=True, kw_only=True)
class WeightChange(Factor):
    """By population."""

    known: bool = True  # the assessment is told, as it would be by the samples


@dataclass(frozen=True, kw_only=True)
class Movement(Course):
    """A move from the typical values to others: those of `to`, or the typical ones after a `shift`."""

    to: Any = None
    shift: Any = None
    series: tuple[Proportion, ...] | None = None  # the share of the way that has been gone in each year

    def __post_init__(self) -> None:
        self._check(("to", "shift"))
        if self.to is not None and self.shift is not None:
            raise InputError("replaces shift. Keep one of them.", "to")
        if self.series is not None and self.to is None and self.shift is None:
            raise InputError("is the share of the way to `to` in each year. Give that too.", "series")

    def progress(self, calendar: Calendar) -> Floats:
        """(year,): the share of the way."""
        return self.ramp(calendar) if self.series is None else self.in_turn(np.array(self.series), 0.0, calendar)


@dataclass(frozen=True, kw_only=True)
class MixingChange(Movement):
    to: shapes.Proportions | shapes.Matrix | None = None  # stay rates by population, or a matrix (population, area)
    shift: Proportion | None = None  # this share of the fish in each area moves on to the next
    known: bool = False  # the assessment is told


@dataclass(frozen=True, kw_only=True)
class SelectivityChange(Movement):
    to: shapes.Curves | None = None  # by age, or such a list for each fleet or area
    shift: AgeShift | None = None  # years of age; the curve moves to younger fish if it is negative


@dataclass(frozen=True, kw_only=True)
class MaturityChange(Movement):
    to: shapes.Proportions | shapes.Matrix | None = None  # by age, or such a list for each population
    shift: AgeShift | None = None  # years of age; fish mature earlier if it is negative
    known: bool = True  # the assessment is told, as it would be by the samples
