"""`mse rank`: procedures in order of how they meet the objectives, from stored results."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import polars as pl

from mse.core.errors import InputError
from mse.core.findings import Findings
from mse.statistics.answer import answer
from mse.statistics.cases import Case
from mse.statistics.labels import procedure_name
from mse.statistics.objective_checks import measures_of
from mse.statistics.objectives import Objectives
from mse.statistics.pooling import Mean
from mse.statistics.run_warnings import run_findings
from mse.statistics.sources import Settings, open_runs
from mse.statistics.standings import Performance, Standing, Standings
from mse.statistics.summary import Source, evaluate
from mse.statistics.wording import warm_up_notes
from mse.storage.runs import StoredRuns

GivenWeights = Sequence[str] | str | Mapping[str, Any] | None


@dataclass(frozen=True, eq=False, repr=False)
class Ranking:
    """Procedures judged by objectives over weighted cases, best first."""

    _standings: Standings

    def __repr__(self) -> str:
        return "\n".join(self.answer)

    @property
    def answer(self) -> list[str]:
        """Which procedure to choose, and how sure that is, in a few sentences."""
        return answer(self._standings)

    @cached_property
    def findings(self) -> Findings:
        """Every note and warning on the runs and their ranking, each with its code."""
        evaluation = self._standings.pool.evaluation
        return Findings([*run_findings(evaluation.results), *warm_up_notes(evaluation), *self._standings.notes])

    @property
    def warnings(self) -> list[str]:
        return list(self.findings.warnings)

    @property
    def procedures(self) -> list[dict[str, Any]]:
        """Each procedure as `mse rank --json` lists it."""
        return [self._procedure(place, standing) for place, standing in enumerate(self._standings.ranked, start=1)]

    @property
    def table(self) -> pl.DataFrame:
        """A row for each procedure: its keys, whether it passes, each weighted mean with its error, and its regret."""
        rows = [
            {"rank": each["rank"], **each["keys"], "passes": each["passes"], "within_error": each["within_error"]}
            | each["values"]
            | {f"{name} se": se for name, se in each["se"].items()}
            | {name: each[name] for name in ("ties_with_first", "regret")}
            for each in self.procedures
        ]
        return pl.DataFrame(rows, infer_schema_length=None)

    @property
    def cases(self) -> pl.DataFrame:
        """A row for each procedure and case. A `weight` of 0 marks a robustness trial."""
        rows = [
            {"rank": each["rank"], "run": case["run"], **each["keys"], **case["keys"]}
            | {"weight": case["weight"], "passes": case["passes"], **case["values"], "regret": case["regret"]}
            for each in self.procedures
            for case in each["cases"] + each["robustness_trials"]
        ]
        return pl.DataFrame(rows, infer_schema_length=None)

    def to_dict(self) -> dict[str, Any]:
        """All that `mse rank --json` prints."""
        standings, objectives = self._standings, self._standings.objectives
        return {
            "answer": self.answer,
            **self.findings.to_dict(),
            "require": list(map(str, objectives.requirements)),
            "best": objectives.criterion and str(objectives.criterion),
            "cases": [{"keys": case.keys, "weight": case.weight} for case in standings.cases],
            "procedures": self.procedures,
        }

    def _procedure(self, place: int, standing: Standing) -> dict[str, Any]:
        standings, pooled = self._standings, standing.pooled
        means, shortfall = self._means(pooled), standings.shortfall(standing)
        cases: dict[Case, dict[str, Any]] = {
            case: {"keys": case.keys, "run": standing.procedure.runs[case], "weight": case.weight}
            | {"passes": performance.passes, "values": self._values(performance), "regret": standing.regrets.get(case)}
            for case, performance in standing.by_case.items()
        }
        return {
            "rank": place,
            "name": procedure_name(standing.procedure.keys),
            "keys": standing.procedure.keys,
            "passes": pooled.passes,
            "within_error": pooled.within_error,
            "replicates_needed": pooled.replicates_needed,
            "values": self._values(pooled),
            "se": {name: mean and mean.se for name, mean in means.items()},
            "units": {name: mean and mean.unit for name, mean in means.items()},
            "requirements": {
                str(each.requirement): {
                    name: getattr(each, name) for name in ("passes", "within_error", "replicates_needed")
                }
                for each in pooled.judgements
            },
            "behind_first": shortfall and {"difference": shortfall.value, "se": shortfall.se},
            "ties_with_first": shortfall and not shortfall.differs_from(0),
            "replicates_to_break_tie": shortfall and shortfall.replicates_to_differ_from(0),
            "worst_case": {
                name: {"keys": case.keys, "value": cases[case]["values"][name]}
                for name, case in zip(self._names, standings.worst_cases(standing), strict=True)
            },
            "regret": standing.regret,
            "cases": [entry for case, entry in cases.items() if case.weight],
            "robustness_trials": [entry for case, entry in cases.items() if not case.weight],
        }

    def _values(self, performance: Performance) -> dict[str, float | None]:
        return {name: mean.value if mean else None for name, mean in self._means(performance).items()}

    def _means(self, performance: Performance) -> dict[str, Mean | None]:
        means = [judgement.mean for judgement in performance.judgements] + [performance.best]
        return dict(zip(self._names, means, strict=False))

    @cached_property
    def _names(self) -> list[str]:
        return self._standings.objectives.value_names


def rank(
    results: Source,
    *,
    require: Sequence[str] | str | None = None,
    best: str | None = None,
    weights: GivenWeights = None,
    settings: Settings = None,
) -> Ranking:
    """Rank the procedures of a sweep over its weighted cases. Nothing is simulated.

    `require` lists bounds such as "p_low_ssb<=0.1". `best` names the statistic by which to order the procedures that
    meet them. `weights` gives the weights of cases, such as "scenario=baseline:2". Each defaults to the run's
    `objectives`. `settings` is as for `summarise`. Returns a `Ranking`.
    """
    stored = open_runs(results)
    return Ranking(standings_of(stored, objectives_of(stored, require=require, best=best, weights=weights), settings))


def objectives_of(results: StoredRuns, **changes: Any) -> Objectives:
    """A folder's objectives, with any of their keys replaced."""
    given = {key: value for key, value in changes.items() if value is not None}
    return replace(Objectives.stored(results.config(1)), **given)


def standings_of(results: StoredRuns, objectives: Objectives, settings: Settings = None) -> Standings:
    if not objectives.stated:
        raise InputError('There is nothing to rank by. Add, for example, --require "p_low_ssb<=0.1" --best mean_yield.')
    names = [measure.statistic for _, measure in measures_of(objectives)]
    return Standings.of(evaluate(results, settings, names), objectives)
