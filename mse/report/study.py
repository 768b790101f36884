"""A folder's runs as the report sees them: procedures, each tried under one or more sets of conditions."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import polars as pl

from mse.core.layout import ALL
from mse.report.chart import Trace, text
from mse.report.theme import Style
from mse.statistics import Statistic, wording
from mse.statistics.procedures import procedure_keys
from mse.statistics.sources import RunData, Settings, finished_runs
from mse.statistics.statistic import PROPORTION, WORST
from mse.statistics.summary import Evaluation, Source, evaluate

FILTERED_UNITS = ("population", "area")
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


@dataclass(frozen=True)
class Study:
    evaluation: Evaluation

    @classmethod
    def of(cls, source: Source, settings: Settings = None) -> "Study":
        return cls(evaluate(source, settings))

    @cached_property
    def procedure_keys(self) -> list[str]:
        return procedure_keys(self.evaluation.results)

    @cached_property
    def every_run(self) -> list[Run]:
        """Unfinished runs too, so that colours stay the same as a folder fills."""
        results = self.evaluation.results
        others = [key for key in results.swept_keys if key not in self.procedure_keys]
        labels: dict[str, int] = {}
        cases: dict[str, int] = {}
        runs = []
        for row in results.runs.iter_rows(named=True):
            keys = {key: wording.key_value(row[key]) for key in results.swept_keys}
            conditions = _label(keys, others)
            label = _label(keys, self.procedure_keys or others) or "This procedure"
            style = Style.numbered(labels.setdefault(label, len(labels)))
            case = cases.setdefault(conditions if self.procedure_keys else "", len(cases))
            runs.append(Run(row["run"], keys, label, style, case, conditions))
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
        for _, name, unit in self.rows:
            if unit != ALL:
                found.get(self.evaluation.statistics[name].unit_noun, {})[unit] = None
        return {noun: list(names) for noun, names in found.items()}

    def choices(self, noun: str) -> list[str]:
        """What a filter offers besides `all`. One population is all of them."""
        names = self.units.get(noun, [])
        return names if len(names) > 1 else []

    def row(self, run: Run, name: str, unit: str = ALL) -> Row | None:
        """A row of the summary."""
        return self.rows.get((run.number, name, unit))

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

    def replicate_values(self, *names: str) -> pl.DataFrame:
        return self.evaluation.values.filter(pl.col("statistic").is_in(names)).cast({pl.Categorical: pl.String})

    def heading(self, key: str) -> str:
        return wording.heading_of(key, self.evaluation.results.swept_keys)

    def label(self, statistic: Statistic) -> str:
        return wording.label_of(statistic, self.evaluation)

    def measure(self, statistic: Statistic) -> str:
        return wording.measure_of(statistic, self.evaluation)

    @cached_property
    def rows(self) -> dict[tuple[int, str, str], Row]:
        """The summary by run, statistic and unit."""
        return {(row["run"], row["statistic"], row["unit"]): row for row in self.evaluation.summary.rows(named=True)}


def scale_of(statistic: Statistic) -> float:
    """Proportions are drawn as percentages."""
    return 100.0 if statistic.measure == PROPORTION else 1.0


def least_span(statistic: Statistic, values: Sequence[float]) -> float:
    """The full range of shades takes at least ten percentage points, or a tenth of the values: trifles stay pale."""
    return 0.1 * (1 if statistic.measure == PROPORTION else max(map(abs, values), default=0))


def _label(keys: dict[str, str], chosen: list[str]) -> str:
    """Such as "origin, recruitment penalty lognormal". A group's choice speaks for itself."""

    def part(key: str, value: str) -> str:
        heading = wording.heading_of(key, list(keys)).lower()
        if value == "none":
            return f"no {heading}"
        return value if "." not in key and not value[0].isdigit() else f"{heading} {value}"

    return ", ".join(part(key, keys[key]) for key in chosen if keys[key])
