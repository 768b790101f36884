"""The statistics of a run or a sweep, computed a run at a time."""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from mse.core.errors import InputError
from mse.core.findings import warn_caller, warning
from mse.statistics import catalogue
from mse.statistics.open_loop import relative_error_in
from mse.statistics.own import read_own
from mse.statistics.procedure_column import procedure_columns, with_procedures
from mse.statistics.samples import Samples, samples_of
from mse.statistics.settings import StatisticSettings
from mse.statistics.sources import RunData, Settings, finished_runs, open_runs
from mse.statistics.statistic import WORST, Statistic, TableName
from mse.statistics.values import scores_of
from mse.storage.runs import StoredRuns

COLUMNS = ("statistic", "unit", "median", "q25", "q75", "mean", "se", "n")
Source = StoredRuns | str | Path
Choice = Sequence[Any] | str | None  # names, and users' own statistics; None is all


class NoValuesError(InputError):
    """The statistics or objectives are sound, but these results lack the values for them."""

    @classmethod
    def of(cls, statistic: Statistic) -> "NoValuesError":
        why = " An earlier release did not store the fleets." if statistic.table == TableName.FLEETS else ""
        if any(name.startswith("total_catch") for name in statistic.needs):
            why = " It needs the weight of discards, which may be unknown, and which an earlier release did not store."
        return cls(f"{statistic.name} has no value in any of these runs.{why} Choose another statistic.")


@dataclass(frozen=True)
class Evaluation:
    """All that is known of a folder's statistics."""

    results: StoredRuns
    statistics: dict[str, Statistic]  # those that have a value, in order, with their `worst_` forms
    values: pl.DataFrame  # run, statistic, unit, replicate, value
    summary: pl.DataFrame  # run, statistic, unit, q05 to q95, mean, se, n, worst_unit
    settings: dict[int, StatisticSettings]  # by run
    offered: dict[str, Statistic]  # all that these runs could have, computed or not

    @cached_property
    def rows(self) -> dict[tuple[int, str, str], dict[str, Any]]:
        """The summary by run, statistic and unit."""
        return {(row["run"], row["statistic"], row["unit"]): row for row in self.summary.rows(named=True)}

    def table(self) -> pl.DataFrame:
        """The summary as `mse summary --csv` gives it."""
        return with_procedures(self.with_keys(self.summary.select("run", *COLUMNS)), procedure_columns(self.results))

    def with_keys(self, frame: pl.DataFrame) -> pl.DataFrame:
        keys = self.results.runs.select("run", *self.results.swept_keys)
        return keys.join(frame, on="run", maintain_order="left_right")


def summarise(results: Source, settings: StatisticSettings | None = None, statistics: Choice = None) -> pl.DataFrame:
    """Summarise the performance statistics (`mse summary --csv`) of a `Results` object or a results folder.

    The table has a row for each run, statistic and unit, with the median, the quartiles, the mean, its Monte Carlo
    error and the number of replicates. `settings` is a `StatisticSettings`, and defaults to that of each run.
    `statistics` lists names, or statistics of your own; the default is all of them.
    """
    return evaluate(results, settings, statistics).table()


def replicate_values(
    results: Source, settings: StatisticSettings | None = None, statistics: Choice = None
) -> pl.DataFrame:
    """The `value` of each run, statistic and unit in each replicate. The arguments are those of `summarise`."""
    evaluation = evaluate(results, settings, statistics)
    return evaluation.with_keys(evaluation.values.cast({pl.Categorical: pl.String}))


def evaluate(
    source: Source,
    settings: Settings = None,
    statistics: Choice = None,
    skipped: Collection[str] = (),
    unpaired: Collection[str] = (),
) -> Evaluation:
    """The chosen statistics of every finished run.

    `skipped` saves the time of some that would not be read, and `unpaired` the memory of some whose values in each
    replicate would not.
    """
    results = open_runs(source)
    asked = [statistics] if isinstance(statistics, str) else statistics
    known: dict[str, Statistic] = {}
    values, summaries, used = [], [], {}
    for data in finished_runs(results, settings):
        offered, samples = _run_samples(data, asked, skipped)
        scores = scores_of(samples, offered, unpaired)
        known |= catalogue.by_name(offered)
        used[data.run] = data.settings
        run = pl.lit(data.run, pl.Int64).alias("run")
        values.append(scores.values.select(run, pl.all()))
        summaries.append(scores.summary.select(run, pl.all()))
    names = list(known) if asked is None else _names(asked, known)
    position = pl.col("statistic").replace_strict(names, range(len(names)), return_dtype=pl.Int64)
    wanted = pl.col("statistic").is_in(names)
    summary = pl.concat(summaries).filter(wanted).sort("run", position, maintain_order=True)
    present = set(summary["statistic"])
    chosen = {name: known[name] for name in names if name in present}
    return Evaluation(results, chosen, pl.concat(values).filter(wanted), summary, used, known)


def _run_samples(
    data: RunData, asked: Sequence[Any] | None, skipped: Collection[str]
) -> tuple[list[Statistic], Samples]:
    """Every statistic that a run offers, and the samples of those asked for."""
    own = {statistic.name: statistic for statistic in data.settings.own_statistics}
    own |= {item.name: Statistic.of(item) for item in asked or () if not isinstance(item, str)}
    catalogue.check_names(list(own.values()))
    stored, stored_samples = ([], {}) if own else read_own(data)
    bundled = _bundled(data)
    names = None if asked is None else {getattr(item, "name", item).removeprefix(WORST) for item in asked}
    missed = not (own or stored) and (names is None or not names <= {statistic.name for statistic in bundled})
    if missed and (data.results.config(data.run).get("statistics") or {}).get("own"):
        warn_caller(
            warning(
                "incomplete_results",
                "Your own statistics are left out: they were stored for other settings or replicates. "
                "Run the command again with these settings, or pass the statistics in.",
            )
        )
    bundled = [item for item in bundled if item.name not in {*own, *(each.name for each in stored)}]
    live = [*(item for item in bundled if item.name not in skipped), *own.values()]
    wanted = [item for item in live if names is None or item.name in names]
    return [*bundled, *own.values(), *stored], samples_of(data, wanted) | stored_samples


def _bundled(data: RunData) -> list[Statistic]:
    """The declared statistics; in a simulation test, also the error of any other quantity that a model estimates."""
    statistics = catalogue.declared(data.results.kind, worst=False)
    if data.results.kind == "simtest":
        covered = {statistic.quantity for statistic in statistics.values() if statistic.name.startswith("error_")}
        found = data.results.scan("estimates", data.run).select(pl.col("quantity").unique().sort()).collect()
        more = [relative_error_in(name) for name in found["quantity"] if name not in covered and name.isidentifier()]
        statistics |= {statistic.name: statistic for statistic in more if statistic.name not in statistics}
    return list(statistics.values())


def _names(asked: Iterable[Any], known: dict[str, Statistic]) -> list[str]:
    names: list[str] = []
    for item in asked:
        if isinstance(item, str) and item not in known:
            raise catalogue.unknown(item, known)
        names += [item] if isinstance(item, str) else catalogue.by_name([known[item.name]])
    return list(dict.fromkeys(names))
