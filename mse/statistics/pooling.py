"""Weighted means and quantiles of statistics over cases, and their Monte Carlo error.

Runs with one seed share their random draws, so the errors of cases are not independent, nor are those of procedures.
A mean therefore keeps what each replicate adds to its error, and sums and differences are taken replicate by replicate.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mse.core.layout import ALL
from mse.core.types import Floats, Ints
from mse.statistics.intervals import (
    LEVEL,
    Interval,
    difference_interval,
    probability_interval,
    replicates_needed,
    t_interval,
)
from mse.statistics.objective_checks import check_unit, statistic_of
from mse.statistics.objectives import WORST_UNIT, Measure, Requirement
from mse.statistics.quantiles import Mixture
from mse.statistics.settings import StatisticSettings, simulated_years
from mse.statistics.sources import years_scored
from mse.statistics.statistic import PROPORTION, Z95, Better, Period, Probability, Statistic
from mse.statistics.summary import Evaluation, NoValuesError, evaluate

Weights = Mapping[int, float]  # by run; they sum to 1
LEAST_WITHOUT_SPREAD = 6  # equal values give no interval; six alike are the fewest that pass a sign test at 5%
_OF_EVENTS = ("", PROPORTION, "per replicate")  # the measures in which 0 and 1 can stand for no and yes
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class Mean:
    """The weighted mean of one statistic for one unit."""

    value: float
    unit: str
    shares: Floats  # (replicate,) of every seed in turn; their sum of squares is the variance of `value`
    n: int  # the fewest replicates behind any of its cases
    terms: Floats  # (replicate,) as `shares`; they sum to `value`
    of_events: bool  # it is a probability, or the difference between two
    ties: int | None = None  # of a difference: the number of pairs that are equal

    @classmethod
    def of(cls, values: Floats, unit: str, of_events: bool = False, ties: int | None = None) -> "Mean":
        """Of a value for each replicate."""
        n, shifted = len(values), values - values[0]  # so that equal values have an error of exactly 0
        shares = (shifted - shifted.mean()) / math.sqrt(max(n * (n - 1), 1))
        return cls(math.fsum(values) / n, unit, shares, n, values / n, of_events, ties)

    @property
    def se(self) -> float | None:
        return float(np.linalg.norm(self.shares)) if self.n > 1 else None

    def minus(self, other: "Mean") -> "Mean":
        """The paired difference."""
        n, terms = min(self.n, other.n), self.terms - other.terms
        ties = max(n - int(np.count_nonzero(np.abs(terms) > _ROUNDING * np.abs(self.terms))), 0)
        of_events = self.of_events and other.of_events
        return Mean(self.value - other.value, self.unit, self.shares - other.shares, n, terms, of_events, ties)

    def scaled(self, factor: float) -> "Mean":
        return replace(self, value=factor * self.value, shares=factor * self.shares, terms=factor * self.terms)

    def with_replicates(self, n: int) -> "Mean":
        """As it would be with `n` replicates that have the same value and spread."""
        lost = self.of_events or bool(self.ties)  # the intervals of these take the variance as se² (n - 1)
        return replace(self, n=n, shares=self.shares * math.sqrt((self.n - lost) / (n - lost)))

    def replicates_to_differ_from(self, value: float, level: float = LEVEL) -> int | None:
        """None if it already does, if one replicate shows no spread to go by, or if no practical number would do."""
        if self.n < 2 or self.differs_from(value, level):
            return None
        return replicates_needed(lambda n: self.with_replicates(n).differs_from(value, level), self.n)

    def interval(self, level: float = LEVEL) -> Interval | None:
        """None if there are too few replicates to give it two ends."""
        limits = self._limits(level)
        return limits if limits and all(map(math.isfinite, limits)) else None

    def _limits(self, level: float) -> Interval | None:
        if (se := self.se) is None:
            return None
        if self.ties is not None and (self.ties or self.of_events):  # a difference that may rest on a few pairs
            return difference_interval(self.value, se, self.n, float(np.abs(self.terms).sum()), self.of_events, level)
        return (probability_interval if self.of_events else t_interval)(self.value, se, self.n, level)

    def differs_from(self, value: float, level: float = LEVEL) -> bool:
        """Whether `value` lies outside its interval. A few replicates that agree exactly prove nothing."""
        if (interval := self._limits(level)) is None:
            return False
        low, high = interval
        if high - low <= _ROUNDING * abs(self.value - value) and self.n < LEAST_WITHOUT_SPREAD:
            return False
        return not low <= value <= high


@dataclass(frozen=True, eq=False)
class Quantile(Mean):
    """A quantile over replicates and weighted cases, or the difference between two. It serves wherever a mean does.

    Its error comes from `mixtures`. `shares` and `terms` remain those of the mean.
    """

    mixtures: tuple[tuple[float, Mixture], ...] = ()  # it is the sum of each factor times its mixture's quantile

    @property
    def se(self) -> float | None:
        """From the width of its interval, if it has one."""
        interval = self.interval()
        return None if interval is None else (interval[1] - interval[0]) / (2 * Z95)

    def minus(self, other: Mean) -> "Quantile":
        if not isinstance(other, Quantile):
            raise TypeError("A quantile can be compared only with another.")
        mixtures = self.mixtures + other.scaled(-1).mixtures
        return replace(self, value=self.value - other.value, n=min(self.n, other.n), mixtures=mixtures)

    def scaled(self, factor: float) -> "Quantile":
        mixtures = tuple((factor * own, mixture) for own, mixture in self.mixtures)
        return replace(self, value=factor * self.value, mixtures=mixtures)

    def with_replicates(self, n: int) -> "Quantile":
        return replace(self, n=n)

    def _limits(self, level: float) -> Interval | None:
        """A difference combines the widths of the two intervals as it would standard errors, with their correlation.

        A bootstrap alone is too sure of a quantile that lies in a tail, or between cases that hardly overlap.
        """
        if self.n < 2:
            return None
        if len(self.mixtures) == 1:
            [(factor, mixture)] = self.mixtures
            low, high = sorted(factor * end for end in mixture.limits(self.n, level))
            return low, high
        one, other = (factor * mixture.half_width(self.n, level) for factor, mixture in self.mixtures)
        if not math.isfinite(one * other):
            return None
        correlation = self.mixtures[0][1].correlation(self.mixtures[1][1])
        margin = math.sqrt(max(one**2 + other**2 + 2 * correlation * one * other, 0))
        return self.value - margin, self.value + margin


@dataclass(frozen=True, eq=False)
class Judgement:
    """How a requirement is met by the unit that is furthest from meeting it."""

    requirement: Requirement
    mean: Mean | None  # None if the statistic has no value in some case, which fails
    passes: bool
    deciding: Sequence[Mean] = ()  # those of the units that fail, or of all if none does

    @cached_property
    def within_error(self) -> bool:
        """Whether more replicates could reverse `passes`."""
        return bool(self.deciding) and not self._is_clear(self.deciding)

    @cached_property
    def replicates_needed(self) -> int | None:
        """About how many would make the verdict clear. None in the cases of `Mean.replicates_to_differ_from`."""
        if not self.within_error or (fewest := min(mean.n for mean in self.deciding)) < 2:
            return None
        return replicates_needed(lambda n: self._is_clear([mean.with_replicates(n) for mean in self.deciding]), fewest)

    def _is_clear(self, means: Sequence[Mean]) -> bool:
        clear = (mean.differs_from(self.requirement.bound) or _is_exactly(mean, self.requirement) for mean in means)
        return all(clear) if self.passes else any(clear)

    @property
    def margin(self) -> float:
        return self.requirement.margin(self.mean.value) if self.mean else -math.inf


class _RunValues(NamedTuple):
    """One statistic for one unit in one run."""

    mean: Mean
    places: Ints  # (replicate,) in `Mean.shares`
    values: Floats  # (replicate,)


class Pool:
    """The values of some measures in every run and replicate, ready to be weighted."""

    def __init__(self, evaluation: Evaluation, measures: Sequence[Measure]) -> None:
        """`evaluation` holds the measures' statistics over their own periods. Any other period is computed here."""
        self.evaluation = evaluation
        offered = evaluation.offered
        for measure in measures:
            if measure.statistic in offered and measure.statistic not in evaluation.statistics:
                raise NoValuesError.of(offered[measure.statistic])
            statistic_of(measure, offered)
            check_unit(measure, evaluation.summary.filter(statistic=measure.statistic)["unit"].unique())
        self._places = _replicate_places(evaluation)
        self._by_run: dict[tuple[str, object], dict[int, dict[str, _RunValues]]] = {}
        for period in dict.fromkeys(measure.period for measure in measures):
            names = list(dict.fromkeys(measure.statistic for measure in measures if measure.period == period))
            over = evaluate(evaluation.results, _settings_over(evaluation, period), names) if period else evaluation
            self._by_run |= {(name, period): self._run_means(over, name) for name in names}

    def statistic(self, measure: Measure) -> Statistic:
        return self.evaluation.statistics[measure.statistic]

    def mean(self, measure: Measure, weights: Weights) -> Mean | None:
        """That of the measure's unit. By default it is that of the total, or of the worst unit where there is none."""
        means = self._means(measure, weights, default=ALL)
        return min(means, key=lambda mean: self.statistic(measure).better.merit(mean.value), default=None)

    def judge(self, requirement: Requirement, weights: Weights) -> Judgement:
        """Every population or area must meet the requirement, unless it names one unit."""
        means = self._means(requirement.measure, weights, default=WORST_UNIT)
        if not means:
            return Judgement(requirement, None, False)
        failing = [mean for mean in means if not requirement.is_met_by(mean.value)]
        worst = min(means, key=lambda mean: requirement.margin(mean.value))
        return Judgement(requirement, worst, not failing, failing or means)

    def mean_of(self, objective: Measure | Requirement, weights: Weights) -> Mean | None:
        """The mean that an objective goes by."""
        return (
            self.judge(objective, weights).mean if isinstance(objective, Requirement) else self.mean(objective, weights)
        )

    def lead(self, measure: Measure, one: Mean, other: Mean) -> Mean:
        """How much better one mean is than another, paired by replicate."""
        merit = self.statistic(measure).better.merit
        one, other = (mean.scaled(merit(mean.value) / mean.value if mean.value else merit(1)) for mean in (one, other))
        return one.minus(other)

    def _means(self, measure: Measure, weights: Weights, default: str) -> list[Mean]:
        """The mean of the one unit that is asked for, or else those of the units to take the worst of."""
        runs = [self._by_run[measure.statistic, measure.period].get(run, {}) for run in weights]
        means = {}
        for unit in dict.fromkeys(unit for run in runs for unit in run):
            if all(unit in run for run in runs):
                parts = [run[unit].mean.scaled(weight) for run, weight in zip(runs, weights.values(), strict=True)]
                value, shares = math.fsum(part.value for part in parts), np.sum([part.shares for part in parts], axis=0)
                terms, of_events = np.sum([part.terms for part in parts], axis=0), all(part.of_events for part in parts)
                n = min(part.n for part in parts)
                means[unit] = Mean(value, unit, shares, n, terms, of_events)
                if measure.percentile is not None:
                    cases = [(run[unit].places, run[unit].values) for run in runs]
                    mixture = Mixture(cases, list(weights.values()), len(shares), measure.percentile / 100)
                    means[unit] = Quantile(mixture.quantile, unit, shares, n, terms, False, mixtures=((1, mixture),))
        wanted = measure.unit or default
        if wanted in means:
            return [means[wanted]]
        if measure.unit not in (None, WORST_UNIT):
            return []
        return [mean for unit, mean in means.items() if unit != ALL] or list(means.values())

    def _run_means(self, evaluation: Evaluation, name: str) -> dict[int, dict[str, _RunValues]]:
        starts, size = self._places
        values = evaluation.values.filter(statistic=name).partition_by("run", "unit", as_dict=True)
        found: dict[int, dict[str, _RunValues]] = {}
        for (run, unit), rows in values.items():
            own, places = rows["value"].to_numpy(), starts[run] + rows["replicate"].to_numpy() - 1
            mean = Mean.of(own, unit, counts_events(evaluation.statistics[name], own))
            shares, terms = np.zeros((2, size))
            shares[places], terms[places] = mean.shares, mean.terms
            found.setdefault(run, {})[unit] = _RunValues(replace(mean, shares=shares, terms=terms), places, own)
        return found


def counts_events(statistic: Statistic, values: Floats) -> bool:
    """Whether it is a probability. So is a count of failures, or a user's statistic, whose values are all 0 or 1."""
    return isinstance(statistic, Probability) or (
        statistic.better != Better.ZERO and statistic.measure in _OF_EVENTS and bool(np.isin(values, (0, 1)).all())
    )


def _is_exactly(mean: Mean, requirement: Requirement) -> bool:
    """Whether enough replicates all lie on the bound itself, as a TAC that is held at its floor does."""
    return mean.interval() == (requirement.bound, requirement.bound) and mean.n >= LEAST_WITHOUT_SPREAD


def _replicate_places(evaluation: Evaluation) -> tuple[dict[int, int], int]:
    """Where each run's first replicate lies in `Mean.shares`, and their length. Each seed has its own stretch."""
    results = evaluation.results
    most = max(results.runs["replicates"])
    seeds: dict[object, int] = {}
    starts = {run: most * seeds.setdefault(results.config(run).get("seed"), len(seeds)) for run in evaluation.settings}
    return starts, most * len(seeds)


def _settings_over(evaluation: Evaluation, period: Period | tuple[int, int]) -> dict[int, StatisticSettings]:
    """Each run's settings, with every period made the given one."""
    results, changed = evaluation.results, {}
    for run, settings in evaluation.settings.items():
        if isinstance(period, tuple):
            span = simulated_years(period, results.config(run)["years"], results.facts(run).get("first_year", 1))
        else:
            span = years_scored(results, run, settings, period)
        changed[run] = replace(settings, period=span, short_term=span, long_term=span, own=())
    return changed
