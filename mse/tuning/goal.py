"""What a tuning varies, and to what end."""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from mse.core.errors import InputError
from mse.statistics.objectives import Measure, Requirement
from mse.statistics.statistic import Period

DEFAULT_RUNS = {1: 10, 2: 25}  # by the number of keys that are varied together
MAX_RUNS = 100
_SCREENED_FROM = 500  # replicates
_NOT_TUNED = ("seed", "replicates", "workers")


@dataclass(frozen=True)
class Goal:
    """A bound on a statistic's mean or percentile over replicates and weighted cases, and any further bounds."""

    statistic: str
    at_most: float | None = None
    at_least: float | None = None
    unit: str | None = None  # a population, an area or "all"; None is whichever is furthest from meeting the goal
    period: Period | tuple[int, int] | None = None
    _: KW_ONLY
    percentile: float | None = None  # None is the mean
    also: tuple["Goal", ...] = ()  # the other bounds that must be met

    def __post_init__(self) -> None:
        if (self.at_most is None) == (self.at_least is None) or not math.isfinite(self.bound):
            raise InputError("The goal needs one finite bound. Give either --at-most or --at-least.")

    @classmethod
    def given(
        cls,
        require: str | Sequence[str] | None,
        statistic: str | None,
        at_most: float | None,
        at_least: float | None,
        unit: Any,
    ) -> "Goal":
        """From requirements as `mse rank` takes them, or from the parts of one."""
        if not require and statistic is not None:
            return cls(statistic, at_most, at_least, None if unit is None else str(unit))
        if not require or any(part is not None for part in (statistic, at_most, at_least, unit)):
            raise InputError('Give the goal once: as --require "p_low_ssb<=0.1", or as --statistic with a bound.')
        texts = [require] if isinstance(require, str) else require
        first, *others = dict.fromkeys(cls._of(Requirement.parse(text)) for text in texts)
        return replace(first, also=tuple(others))

    @classmethod
    def _of(cls, parsed: Requirement) -> "Goal":
        if "=" not in parsed.relation:
            raise InputError(f"a tuned value may lie on its bound. Write {parsed.relation}=.", "--require")
        at_most, at_least = (parsed.bound, None) if parsed.is_ceiling else (None, parsed.bound)
        measure = parsed.measure
        return cls(measure.statistic, at_most, at_least, measure.unit, measure.period, percentile=measure.percentile)

    def __str__(self) -> str:
        bound = f"at {'most' if self.at_least is None else 'least'} {self.bound:g}"
        measure = self.requirement.measure
        return " and ".join([f"{measure.name} {bound}{measure.scope}", *map(str, self.also)])

    @property
    def parts(self) -> tuple["Goal", ...]:
        """Each of its bounds as a goal of its own."""
        return replace(self, also=()), *self.also

    @property
    def scale(self) -> float:
        """A margin that counts as large, by which those of different statistics are compared."""
        return abs(self.bound) or 0.01

    @property
    def bound(self) -> float:
        return next(bound for bound in (self.at_most, self.at_least) if bound is not None)

    @property
    def requirement(self) -> Requirement:
        relation = "<=" if self.at_least is None else ">="
        measure = Measure(self.statistic, self.unit, self.period, percentile=self.percentile)
        return Requirement(measure, relation, self.bound)

    def margin(self, achieved: float) -> float:
        """How far inside the goal a result is; negative if it misses."""
        return self.requirement.margin(achieved)


@dataclass(frozen=True)
class Search:
    """One key, its range, and the goal."""

    key: str
    between: Sequence[float]
    goal: Goal
    max_runs: int = DEFAULT_RUNS[1]

    def __post_init__(self) -> None:
        if len(self.between) != 2 or not all(map(math.isfinite, self.between)) or self.between[0] == self.between[1]:
            raise InputError("must be two different finite numbers, such as 0.3 0.7.", "--between")
        if not 3 <= self.max_runs <= MAX_RUNS:
            raise InputError(f"must be from 3 to {MAX_RUNS}.", "--max-runs")
        if not self.key or "=" in self.key or self.key in _NOT_TUNED:
            raise InputError(
                f"Cannot tune '{self.key}'. Name a numeric key of the procedure first, such as hcr.target."
            )


@dataclass(frozen=True)
class Tuning:
    """All that was asked for. Each procedure is tuned over those of the keys that it has."""

    searches: tuple[Search, ...]  # one for each key
    best: str | None  # the statistic to make best within the goal; None seeks where the goal is just met
    weights: Any  # of cases, as `objectives.weights` takes them; None keeps those of the config
    max_runs: int | None  # for each procedure
    screen: int | None = None  # the replicates with which a search for the best starts; 0 is no screening

    @classmethod
    def given(
        cls,
        keys: str | Sequence[str],
        between: Sequence[Any],
        goal: Goal,
        best: str | None,
        weights: Any,
        runs: int | None,
        screen: int | None = None,
    ) -> "Tuning":
        """`between` is one range for every key, or a range for each."""
        names = keys.split(",") if isinstance(keys, str) else list(keys)
        ranges = list(between) if len(between) and hasattr(between[0], "__len__") else [between]
        if len(set(names)) < len(names) or not names:
            raise InputError("Name each key to tune once, as in hcr.f,hcr.trigger.")
        if len(ranges) not in (1, len(names)):
            raise InputError(f"must be given once, or once for each of {', '.join(names)}.", "--between")
        if screen is not None and (screen < 0 or screen == 1):
            raise InputError("must be 2 or more replicates, or 0 for no screening.", "--screen")
        most = DEFAULT_RUNS[1] if runs is None else runs
        searches = (Search(key, ends, goal, most) for key, ends in zip(names, ranges * len(names), strict=False))
        return cls(tuple(searches), best, weights, runs, screen)

    def screening(self, replicates: int) -> int:
        """The replicates of a screening run, or 0 if there are too few to save any."""
        if self.screen is None:
            return replicates // 10 if replicates >= _SCREENED_FROM else 0
        return self.screen if self.screen < replicates else 0

    @property
    def goal(self) -> Goal:
        return self.searches[0].goal


def number_text(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
