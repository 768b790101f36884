"""Paired differences. Runs share their random draws, so each replicate is compared with its twin in the baseline."""

import math
from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

import polars as pl

from mse.core.errors import InputError
from mse.statistics.cases import swept_value
from mse.statistics.expressions import aggregated
from mse.statistics.intervals import LEVEL, Interval, difference_interval, replicates_needed, t_interval
from mse.statistics.settings import StatisticSettings
from mse.statistics.statistic import PROPORTION, Better, Probability, Statistic
from mse.statistics.summary import Choice, Evaluation, Source, evaluate
from mse.storage.manifest import Name
from mse.storage.runs import StoredRuns

Baseline = int | str | Sequence[str] | Mapping[str, Any]
_ROUNDING = 1e-12  # differences this small, relative to the values, are none
_OF_EVENTS = ("", PROPORTION, "per replicate")  # the measures in which 0 and 1 can stand for no and yes
LEAST_WITHOUT_SPREAD = 6  # equal differences give no interval; six alike are the fewest that pass a sign test at 5%


class Verdict(StrEnum):
    BETTER = "better"
    WORSE = "worse"
    HIGHER = "higher"  # these two, where the difference is clear but neither is better
    LOWER = "lower"
    SAME = "same"  # in every replicate
    MIXED = "mixed"  # the paired means differ clearly, but the figures shown, such as medians, do not agree with them
    TOO_FEW = "too few replicates"


CLEAR = (Verdict.BETTER, Verdict.WORSE, Verdict.HIGHER, Verdict.LOWER)


def compare(
    results: Source,
    baseline: Baseline = 1,
    settings: StatisticSettings | None = None,
    statistics: Choice = None,
    level: float = LEVEL,
) -> pl.DataFrame:
    """Each run's mean difference from its baseline, with a t interval from paired replicates, and a verdict.

    `baseline` is a run's number, or values of swept keys such as "assessment=standard". With values, each run is
    paired with the run that has them and is otherwise the same. `replicates_needed` is about how many it would take
    to tell the two apart, if the difference seen is the true one.
    """
    if not 0 < level < 1:
        raise InputError(f"cannot be {level}. Give a number between 0 and 1, such as 0.95.", "level")
    evaluation = evaluate(results, settings, statistics)
    return evaluation.with_keys(differences(evaluation, baselines_of(evaluation.results, baseline), level))


def differences(evaluation: Evaluation, baselines: Mapping[int, int], level: float = LEVEL) -> pl.DataFrame:
    """The comparison of each run in `baselines` with the run that it maps to."""
    by_run = evaluation.values.partition_by("run", as_dict=True)
    nothing = evaluation.values.clear()
    pairs = [(by_run.get((run,), nothing), by_run.get((base,), nothing)) for run, base in baselines.items()]
    frame = pl.concat([_paired(*pair) for pair in pairs or [(nothing, nothing)]]).cast({pl.Categorical: pl.String})
    order = evaluation.summary.select("run", "statistic", "unit")
    frame = order.join(frame, on=order.columns, maintain_order="left")
    limits = [_limits(row, evaluation.statistics[row["statistic"]], level) for row in frame.iter_rows(named=True)]
    frame = frame.hstack(pl.DataFrame(limits, {"low": float, "high": float}, orient="row"))
    rows = frame.rows(named=True)
    shown = {
        (row["run"], row["statistic"], row["unit"]): row[evaluation.statistics[row["statistic"]].centre]
        for row in evaluation.summary.iter_rows(named=True)
    }
    verdicts = [
        _verdict(
            row,
            evaluation.statistics[row["statistic"]].better,
            level,
            *(shown[row[side], row["statistic"], row["unit"]] for side in ("run", "baseline")),
        )
        for row in rows
    ]
    needed = [
        _needed(row, evaluation.statistics[row["statistic"]], level) if verdict == Verdict.TOO_FEW else None
        for row, verdict in zip(rows, verdicts, strict=True)
    ]
    return frame.select(
        *["run", "baseline", "statistic", "unit", "difference", "low", "high", "se", "n"],
        verdict=pl.Series([verdict.value for verdict in verdicts], dtype=pl.String),
        replicates_needed=pl.Series(needed, dtype=pl.Int64),
    )


def counts_events(statistic: Statistic, is_binary: bool) -> bool:
    """Whether it is a probability. So is a count of failures, or a user's statistic, that `is_binary`: 0 or 1."""
    return isinstance(statistic, Probability) or (
        is_binary and statistic.better != Better.ZERO and statistic.measure in _OF_EVENTS
    )


def paired_interval(mean: float, se: float, n: int, size: float, ties: int, of_events: bool, level: float) -> Interval:
    """A t interval, unless the difference may rest on a few pairs. `size` is the mean absolute difference."""
    if of_events or ties:
        return difference_interval(mean, se, n, size, of_events, level)
    return t_interval(mean, se, n, level)


def error_ratio(n: int, more: int, of_few_pairs: bool) -> float:
    """A standard error with `more` replicates, over that with `n`. Some intervals take the variance as se² (n - 1)."""
    return math.sqrt((n - of_few_pairs) / (more - of_few_pairs))


def baselines_of(results: StoredRuns, baseline: Baseline) -> dict[int, int]:
    """For each run that has a baseline other than itself, that baseline's number."""
    runs = results.keys_by_run
    if len(runs) < 2:
        raise InputError("this folder holds one run, so there is nothing to compare. Sweep with -m.", "baseline")
    words = [baseline] if isinstance(baseline, int | str) else baseline
    if not isinstance(words, Mapping) and len(words) == 1 and "=" not in (number := str(words[0])):
        if not number.isdecimal() or int(number) not in runs:
            raise InputError(f"there is no run {number}. Give 1 to {len(runs)}, or KEY=VALUE.", "baseline")
        return {run: int(number) for run in runs if run != int(number)}
    given = words if isinstance(words, Mapping) else dict(str(word).partition("=")[::2] for word in words)
    if given.keys() & set(results.named_keys.columns):
        runs = _without_names(results)
    wanted = {key: swept_value(runs.values(), key, value, "baseline") for key, value in given.items()}
    bases = {run: keys for run, keys in runs.items() if keys == keys | wanted}
    found = {run: _twin(keys | wanted, bases) for run, keys in runs.items() if run not in bases}
    if not any(found.values()):
        raise InputError("no run differs from another in just these keys. Add a key, or give a number.", "baseline")
    return {run: base for run, base in found.items() if base}


def _without_names(results: StoredRuns) -> dict[int, dict[str, Any]]:
    """Each run's keys, with those that a named procedure or case sets in place of its name. Tuned keys match any."""
    runs = results.keys_by_run
    for row in results.named_keys.iter_rows(named=True):
        keys = runs[row.pop("run")]
        names = [keys.pop(key) for key in list(keys) if isinstance(keys[key], Name)]
        keys |= row | dict.fromkeys(key for name in names for key in name.tuned)
    return runs


def _twin(keys: dict[str, Any], bases: dict[int, dict[str, Any]]) -> int | None:
    """The baseline with these keys. One that a run lacks, as `perfect` lacks a penalty, matches any value."""
    exact = [run for run, base in bases.items() if base == keys]
    near = (run for run, base in bases.items() if all(None in (v, base[k]) or v == base[k] for k, v in keys.items()))
    return exact[0] if exact else next(near, None)


def _paired(values: pl.DataFrame, base: pl.DataFrame) -> pl.DataFrame:
    twins = base.rename({"run": "baseline", "value": "base"})
    joined = values.join(twins, on=["statistic", "unit", "replicate"], maintain_order="left")
    gap = pl.col("value") - pl.col("base")
    gap = pl.when(gap.abs() > _ROUNDING * pl.col("base").abs().clip(1)).then(gap).otherwise(0.0)
    return aggregated(
        joined.with_columns(gap=gap),
        ["run", "baseline", "statistic", "unit"],
        pl.col("value", "base").mean(),
        difference=pl.col("gap").mean(),
        se=pl.col("gap").std() / pl.len().sqrt(),
        se_of_sum=(pl.col("value") + pl.col("base")).std() / pl.len().sqrt(),
        n=pl.len().cast(pl.Int64),
        size=pl.col("gap").abs().mean(),
        ties=(pl.col("gap") == 0).sum(),
        is_binary=(pl.col("value").is_in([0.0, 1.0]) & pl.col("base").is_in([0.0, 1.0])).all(),
    )


def _limits(row: Mapping[str, Any], statistic: Statistic, level: float) -> Interval | tuple[None, None]:
    if row["se"] is None:
        return None, None
    of_events = counts_events(statistic, row["is_binary"])
    return paired_interval(row["difference"], row["se"], row["n"], row["size"], row["ties"], of_events, level)


def _verdict(row: Mapping[str, Any], better: Better, level: float, shown: float, shown_base: float) -> Verdict:
    """The test is of paired means. Its verdict must also agree with the two figures that the summary shows."""
    if row["se"] is None:
        return Verdict.TOO_FEW
    if row["se"] == 0 and row["difference"] == 0:
        return Verdict.SAME
    if not _is_clear(row, row["low"], row["high"]):
        return Verdict.TOO_FEW
    if row["difference"] * (shown - shown_base) <= 0:
        return Verdict.MIXED
    # On opposite sides of zero, it is the sum that says which is nearer to it.
    opposite = better == Better.ZERO and row["value"] * row["base"] < 0
    low, high = t_interval(row["value"] + row["base"], row["se_of_sum"], row["n"], level)
    if better == Better.NEITHER or (opposite and low <= 0 <= high):
        return Verdict.HIGHER if row["difference"] > 0 else Verdict.LOWER
    gain = better.merit(row["value"]) - better.merit(row["base"])
    if gain * (better.merit(shown) - better.merit(shown_base)) <= 0:
        return Verdict.MIXED
    return Verdict.BETTER if gain > 0 else Verdict.WORSE


def _is_clear(row: Mapping[str, Any], low: Any, high: Any) -> bool:
    return not low <= 0 <= high and (row["se"] > 0 or row["n"] >= LEAST_WITHOUT_SPREAD)


def _needed(row: Mapping[str, Any], statistic: Statistic, level: float) -> int | None:
    """The replicates that would make the same difference clear, with the same spread."""
    if not row["difference"] or row["se"] is None:
        return None
    of_few_pairs = counts_events(statistic, row["is_binary"]) or row["ties"] > 0

    def is_clear(n: int) -> bool:
        more = {**row, "n": n, "se": row["se"] * error_ratio(row["n"], n, of_few_pairs)}
        return _is_clear(more, *_limits(more, statistic, level))

    return replicates_needed(is_clear, row["n"])
