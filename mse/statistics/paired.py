"""Paired differences. Runs share their random draws, so each replicate is compared with its twin in the baseline."""

from collections.abc import Mapping, Sequence
from enum import StrEnum
from typing import Any

import numpy as np
import polars as pl

from mse.core.errors import InputError
from mse.core.types import Floats
from mse.statistics.cases import swept_value
from mse.statistics.intervals import LEVEL
from mse.statistics.pooling import Mean, counts_events
from mse.statistics.settings import StatisticSettings
from mse.statistics.statistic import Better, Statistic
from mse.statistics.summary import Choice, Evaluation, Source, evaluate
from mse.storage.manifest import Name
from mse.storage.runs import StoredRuns

Baseline = int | str | Sequence[str] | Mapping[str, Any]
_ROUNDING = 1e-12  # differences this small, relative to the values, are none
_COLUMNS: dict[str, Any] = {"run": int, "baseline": int, "statistic": str, "unit": str}
_COLUMNS |= dict.fromkeys(("difference", "low", "high", "se"), float)
_COLUMNS |= {"n": int, "verdict": str, "replicates_needed": int}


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
    values, rows = evaluation.values.partition_by("run", "statistic", "unit", as_dict=True), []
    for run, name, unit in evaluation.rows:
        if run not in baselines:
            continue
        statistic, sides = evaluation.statistics[name], ((run, name, unit), (baselines[run], name, unit))
        if all(side in values for side in sides) and (pairs := _paired(*(values[side] for side in sides))).size:
            gap = _difference(pairs, unit, statistic)
            shown = [evaluation.rows[side][statistic.centre] for side in sides]
            verdict = _verdict(gap, pairs, statistic.better, level, *shown)
            needed = gap.replicates_to_differ_from(0, level) if gap.value else None
            low, high = gap.interval(level) or (None, None)
            rows.append((run, baselines[run], name, unit, gap.value, low, high, gap.se, gap.n, verdict.value, needed))
    return pl.DataFrame(rows, _COLUMNS, orient="row")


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


def _paired(values: pl.DataFrame, base: pl.DataFrame) -> Floats:
    """(2, replicate) a run's values and its baseline's, in the replicates that have both."""
    _, own, twins = np.intersect1d(values["replicate"], base["replicate"], assume_unique=True, return_indices=True)
    return np.array([values["value"].to_numpy()[own], base["value"].to_numpy()[twins]])


def _difference(pairs: Floats, unit: str, statistic: Statistic) -> Mean:
    gaps = pairs[0] - pairs[1]
    gaps[np.abs(gaps) <= _ROUNDING * np.abs(pairs[1]).clip(1)] = 0
    return Mean.of(gaps, unit, counts_events(statistic, pairs), ties=int((gaps == 0).sum()))


def _verdict(gap: Mean, pairs: Floats, better: Better, level: float, shown: float, shown_base: float) -> Verdict:
    """The test is of paired means. Its verdict must also agree with the two figures that the summary shows."""
    if gap.se == 0 and gap.value == 0:
        return Verdict.SAME
    if not gap.differs_from(0, level):
        return Verdict.TOO_FEW
    if gap.value * (shown - shown_base) <= 0:
        return Verdict.MIXED
    # On opposite sides of zero, it is the sum that says which is nearer to it.
    value, base = pairs.mean(axis=1)
    opposite = better == Better.ZERO and value * base < 0
    if better == Better.NEITHER or (opposite and not Mean.of(pairs.sum(axis=0), gap.unit).differs_from(0, level)):
        return Verdict.HIGHER if gap.value > 0 else Verdict.LOWER
    gain = better.merit(value) - better.merit(base)
    if gain * (better.merit(shown) - better.merit(shown_base)) <= 0:
        return Verdict.MIXED
    return Verdict.BETTER if gain > 0 else Verdict.WORSE
