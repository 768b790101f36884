"""A folder's runs as the report sees them: procedures, each tried under one or more sets of conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

from mse.core.findings import Finding
from mse.core.layout import ALL
from mse.report.chart import Trace, text
from mse.report.theme import Style
from mse.statistics import Statistic, wording
from mse.statistics.answer import DEFAULT_MEASURES
from mse.statistics.cases import design_of
from mse.statistics.labels import heading_of, key_value, keys_label, keys_on_side
from mse.statistics.objective_checks import is_impossible
from mse.statistics.objectives import WORST_UNIT, Measure, Objectives, Requirement
from mse.statistics.pooling import Mean, Pool, Weights
from mse.statistics.procedures import procedure_keys
from mse.statistics.ranking import objectives_of
from mse.statistics.sources import RunData, Settings, finished_runs, open_runs
from mse.statistics.standings import Standings, standings_if_possible
from mse.statistics.statistic import PROPORTION, WORST
from mse.statistics.summary import Evaluation, Source, evaluate

FILTERED_UNITS = ("population", "area")
KOBE_AXES = ("mean_ssb_over_ssbmsy", "mean_f_over_fmsy")
Row = dict[str, Any]


@dataclass(frozen=True)
class Run:
    number: int
    keys: dict[str, str]
    label: str  # of its procedure; of its conditions, in a sweep of one procedure
    style: Style
    case: int  # the runs that are compared with one another share this number
    conditions: str

    def trace(self, **meta: Any) -> Trace:
        """What each of its traces has."""
        return {"name": text(self.label), "legendgroup": text(self.label), "meta": {"run": self.number} | meta}


class Objective(NamedTuple):
    """A measure to plot, with the requirement on it if it has one."""

    measure: Measure
    requirement: Requirement | None = None


@dataclass(frozen=True)
class Study:
    evaluation: Evaluation
    objectives: Objectives

    @classmethod
    def of(cls, source: Source, settings: Settings = None, objectives: Objectives | None = None) -> "Study":
        results = open_runs(source)
        objectives = objectives or objectives_of(results)
        unpaired = wording.minor_statistics(results.kind, objectives) - set(KOBE_AXES)
        return cls(evaluate(results, settings, unpaired=unpaired), objectives)

    @cached_property
    def ranked(self) -> tuple[Standings | None, list[Finding]]:
        """The standings, if there are objectives and the runs can be judged by them; and any notes on that."""
        return standings_if_possible(self.evaluation, self.objectives)

    @cached_property
    def requirements(self) -> list[Requirement]:
        """Without any whose bound is impossible, which the page warns of."""
        known = self.evaluation.statistics
        stated = [each for each in self.objectives.requirements if each.measure.statistic in known]
        return [each for each in stated if not is_impossible(each, known[each.measure.statistic])]

    @cached_property
    def plotted(self) -> list[Objective]:
        """The objectives that have values; or, without any, yield and risk."""
        best = self.objectives.criterion
        stated = [Objective(best)] if best else []
        stated += [Objective(each.measure, each) for each in self.requirements]
        chosen = stated or [Objective(measure) for measure in DEFAULT_MEASURES[:2]]
        return [each for each in chosen if each.measure.statistic in self.evaluation.statistics]

    @cached_property
    def pool(self) -> Pool:
        standings = self.ranked[0]
        return standings.pool if standings else Pool(self.evaluation, [each.measure for each in self.plotted])

    @cached_property
    def case_weights(self) -> dict[int, float]:
        """The weight of each run's case."""
        procedures, _ = design_of(self.evaluation.results.keys_by_run, self.objectives.case_weights)
        weights = {run: case.weight for each in procedures for case, run in each.runs.items()}
        return {run.number: weights.get(run.number, 0.0) for run in self.every_run}

    def mean_of(self, objective: Objective, weights: Weights) -> Mean | None:
        return self.pool.mean_of(objective.requirement or objective.measure, weights)

    def is_of_worst(self, objective: Objective) -> bool:
        """Whether it is judged by the worst of several units."""
        measure, requirement = objective
        units = self.units_of(measure.statistic)
        by_default = measure.unit is None and (requirement is not None or ALL not in units)
        return len(units) > 1 and (by_default or measure.unit == WORST_UNIT)

    @cached_property
    def procedure_keys(self) -> list[str]:
        return procedure_keys(self.evaluation.results)

    @cached_property
    def every_run(self) -> list[Run]:
        """Unfinished runs too, so that colours stay the same as a folder fills."""
        results = self.evaluation.results
        labels: dict[str, int] = {}
        cases: dict[str, int] = {}
        runs = []
        for number, row in results.keys_by_run.items():
            keys = {key: key_value(row[key]) for key in results.swept_keys}
            procedure, conditions = (keys_label(keys_on_side(row, side), list(keys)) for side in (True, False))
            label = (procedure if self.procedure_keys else conditions) or "This procedure"
            style = Style.numbered(labels.setdefault(label, len(labels)))
            case = cases.setdefault(conditions if self.procedure_keys else "", len(cases))
            runs.append(Run(number, keys, label, style, case, conditions))
        return runs

    @cached_property
    def runs(self) -> list[Run]:
        """Those with a finished replicate."""
        return [run for run in self.every_run if run.number in self.evaluation.settings]

    @cached_property
    def cases(self) -> list[list[Run]]:
        return [[run for run in self.runs if run.case == case] for case in dict.fromkeys(run.case for run in self.runs)]

    @cached_property
    def units(self) -> dict[str, list[str]]:
        """The names of the populations, and of the areas."""
        found: dict[str, dict[str, None]] = {noun: {} for noun in FILTERED_UNITS}
        for _, name, unit in self.evaluation.rows:
            if unit != ALL:
                found.get(self.evaluation.statistics[name].unit_noun, {})[unit] = None
        return {noun: list(names) for noun, names in found.items()}

    def choices(self, noun: str) -> list[str]:
        """What a filter offers besides `all`. One population is all of them."""
        names = self.units.get(noun, [])
        return names if len(names) > 1 else []

    def row(self, run: Run, name: str, unit: str = ALL) -> Row | None:
        """A row of the summary."""
        return self.evaluation.rows.get((run.number, name, unit))

    def units_of(self, name: str) -> list[str]:
        """The units that a statistic has, with `all` last, and alone if there is only one other."""
        found = self.evaluation.summary.filter(statistic=name)["unit"].unique(maintain_order=True).to_list()
        return [ALL] if ALL in found and len(found) == 2 else sorted(found, key=lambda unit: unit == ALL)

    def views(self, statistic: Statistic) -> Iterator[tuple[dict[str, str], str, str]]:
        """For each choice of unit in the filters: a trace's `meta`, and the statistic and unit to show for it."""
        noun, base = statistic.unit_noun, statistic.name.removeprefix(WORST)
        if not self.choices(noun) or self.units_of(base) == [ALL]:
            yield {}, statistic.name, ALL
            return
        yield {noun: ALL}, statistic.name, ALL
        for unit in self.choices(noun):
            yield {noun: unit}, base, unit

    def data(self) -> Iterator[tuple[Run, RunData]]:
        """Each run's tables, one run at a time."""
        return zip(self.runs, finished_runs(self.evaluation.results, self.evaluation.settings), strict=True)

    def heading(self, key: str) -> str:
        return heading_of(key, self.evaluation.results.swept_keys)

    def label(self, statistic: Statistic) -> str:
        return wording.label_of(statistic, self.evaluation)

    def measure(self, statistic: Statistic) -> str:
        return wording.measure_of(statistic, self.evaluation)


def scale_of(statistic: Statistic) -> float:
    """Proportions are drawn as percentages."""
    return 100.0 if statistic.measure == PROPORTION else 1.0


def least_span(statistic: Statistic, values: Sequence[float]) -> float:
    """The full range of shades takes at least ten percentage points, or a tenth of the values: trifles stay pale."""
    return 0.1 * (1 if statistic.measure == PROPORTION else max(map(abs, values), default=0))
