"""Weighted means of statistics over cases, and their Monte Carlo error.

Runs with one seed share their random draws, so the errors of cases are not independent, nor are those of procedures.
A mean therefore keeps what each replicate adds to its error, and sums and differences are taken replicate by replicate.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mse.core.errors import InputError
from mse.core.layout import ALL
from mse.core.types import Floats
from mse.statistics.intervals import LEVEL, Interval, probability_interval, t_interval
from mse.statistics.objective_checks import check_unit, simulated_years, statistic_of
from mse.statistics.objectives import WORST_UNIT, Measure, Requirement
from mse.statistics.paired import LEAST_WITHOUT_SPREAD, counts_events, paired_interval
from mse.statistics.settings import StatisticSettings
from mse.statistics.sources import years_scored
from mse.statistics.statistic import Period, Statistic
from mse.statistics.summary import Evaluation, evaluate

Weights = Mapping[int, float]  # by run; they sum to 1
_ROUNDING = 1e-12


class NoValuesError(InputError):
    """The objectives are sound, but these results lack the values to judge them by."""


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

    @property
    def se(self) -> float | None:
        return float(np.linalg.norm(self.shares)) if self.n > 1 else None

    def minus(self, other: "Mean") -> "Mean":
        """The paired difference."""
        n, terms = min(self.n, other.n), self.terms - other.terms
        ties = max(n - int(np.count_nonzero(np.abs(terms) > _ROUNDING * np.abs(self.terms))), 0)
        of_events = self.of_events and other.of_events
        return Mean(self.value - other.value, self.unit, self.shares - other.shares, n, terms, of_events, ties)

    def interval(self, level: float = LEVEL) -> Interval | None:
        """None with one replicate."""
        if (se := self.se) is None:
            return None
        if self.ties is not None:
            size = float(np.abs(self.terms).sum())
            return paired_interval(self.value, se, self.n, size, self.ties, self.of_events, level)
        return (probability_interval if self.of_events else t_interval)(self.value, se, self.n, level)

    def differs_from(self, value: float, level: float = LEVEL) -> bool:
        """Whether `value` lies outside its interval. A few replicates that agree exactly prove nothing."""
        if (interval := self.interval(level)) is None:
            return False
        low, high = interval
        if high - low <= _ROUNDING * abs(self.value - value) and self.n < LEAST_WITHOUT_SPREAD:
            return False
        return not low <= value <= high


@dataclass(frozen=True, eq=False)
class Judgement:
    """How a requirement is met by the unit that is furthest from meeting it."""

    requirement: Requirement
    mean: Mean | None  # None if the statistic has no value in some case, which fails
    passes: bool
    within_error: bool  # more replicates could reverse `passes`

    @property
    def margin(self) -> float:
        return self.requirement.margin(self.mean.value) if self.mean else -math.inf


class Pool:
    """The values of some measures in every run and replicate, ready to be weighted."""

    def __init__(self, evaluation: Evaluation, measures: Sequence[Measure]) -> None:
        """`evaluation` holds the measures' statistics over their own periods. Any other period is computed here."""
        self.evaluation = evaluation
        offered = evaluation.offered
        for measure in measures:
            if measure.statistic in offered and measure.statistic not in evaluation.statistics:
                raise NoValuesError(f"{measure.statistic} has no value in any of these runs. Choose another statistic.")
            statistic_of(measure, offered)
            check_unit(measure, evaluation.summary.filter(statistic=measure.statistic)["unit"].unique())
        self._places = _replicate_places(evaluation)
        self._by_run: dict[tuple[str, object], dict[int, dict[str, Mean]]] = {}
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
            return Judgement(requirement, None, False, False)
        failing = [mean for mean in means if not requirement.is_met_by(mean.value)]
        clear = [mean.differs_from(requirement.bound) or _is_exactly(mean, requirement) for mean in failing or means]
        worst = min(means, key=lambda mean: requirement.margin(mean.value))
        return Judgement(requirement, worst, not failing, not (any(clear) if failing else all(clear)))

    def lead(self, measure: Measure, one: Mean, other: Mean) -> Mean:
        """How much better one mean is than another, paired by replicate."""
        merit = self.statistic(measure).better.merit
        one, other = (
            _scaled(mean, merit(mean.value) / mean.value if mean.value else merit(1)) for mean in (one, other)
        )
        return one.minus(other)

    def _means(self, measure: Measure, weights: Weights, default: str) -> list[Mean]:
        """The mean of the one unit that is asked for, or else those of the units to take the worst of."""
        runs = [self._by_run[measure.statistic, measure.period].get(run, {}) for run in weights]
        means = {}
        for unit in dict.fromkeys(unit for run in runs for unit in run):
            if all(unit in run for run in runs):
                parts = [_scaled(run[unit], weight) for run, weight in zip(runs, weights.values(), strict=True)]
                value, shares = math.fsum(part.value for part in parts), np.sum([part.shares for part in parts], axis=0)
                terms, of_events = np.sum([part.terms for part in parts], axis=0), all(part.of_events for part in parts)
                means[unit] = Mean(value, unit, shares, min(part.n for part in parts), terms, of_events)
        wanted = measure.unit or default
        if wanted in means:
            return [means[wanted]]
        if measure.unit not in (None, WORST_UNIT):
            return []
        return [mean for unit, mean in means.items() if unit != ALL] or list(means.values())

    def _run_means(self, evaluation: Evaluation, name: str) -> dict[int, dict[str, Mean]]:
        starts, size = self._places
        values = evaluation.values.filter(statistic=name).partition_by("run", "unit", as_dict=True)
        found: dict[int, dict[str, Mean]] = {}
        for run, unit, mean, n in evaluation.summary.filter(statistic=name).select("run", "unit", "mean", "n").rows():
            own, (shares, terms) = values[run, unit]["value"].to_numpy(), np.zeros((2, size))
            places = starts[run] + values[run, unit]["replicate"].to_numpy() - 1
            shares[places], terms[places] = (own - mean) / math.sqrt(max(n * (n - 1), 1)), own / n
            of_events = counts_events(evaluation.statistics[name], bool(np.isin(own, (0, 1)).all()))
            found.setdefault(run, {})[unit] = Mean(mean, unit, shares, n, terms, of_events)
        return found


def _scaled(mean: Mean, factor: float) -> Mean:
    return replace(mean, value=factor * mean.value, shares=factor * mean.shares, terms=factor * mean.terms)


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
