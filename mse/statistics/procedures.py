"""Which runs of a sweep are compared with each other when no baseline is named, and what the comparison shows."""

from dataclasses import replace
from typing import Any

import polars as pl

from mse.statistics.paired import Verdict, differences
from mse.statistics.summary import Evaluation
from mse.storage.runs import StoredRuns

PROCEDURE_GROUPS = ("assessment", "hcr", "management")  # what a manager chooses; any other key sets the conditions


def procedure_keys(results: StoredRuns) -> list[str]:
    return [key for key in results.swept_keys if key.partition(".")[0] in PROCEDURE_GROUPS]


def default_baselines(results: StoredRuns) -> dict[int, int]:
    """Each finished run's baseline: the first under the same conditions, or of all if there is one procedure."""
    chosen = procedure_keys(results)
    conditions = [key for key in results.swept_keys if chosen and key not in chosen]
    first: dict[tuple, int] = {}
    rows = results.runs.filter(pl.col("finished") > 0).select("run", *conditions).rows()
    bases = {run: first.setdefault(tuple(case), run) for run, *case in rows}
    return {run: base for run, base in bases.items() if run != base}


def differences_in(evaluation: Evaluation, names: list[str], baselines: dict[int, int]) -> pl.DataFrame:
    """The paired differences of these statistics alone."""
    return differences(
        replace(evaluation, values=evaluation.values.filter(pl.col("statistic").is_in(names))), baselines
    )


def shown_verdict(evaluation: Evaluation, gap: dict[str, Any], value: float, base: float) -> Verdict | None:
    """The verdict to put beside a value. The test is of means, so a median that points the other way gets none."""
    statistic, verdict = evaluation.statistics[gap["statistic"]], Verdict(gap["verdict"])
    if statistic.centre == "median" and verdict in (Verdict.BETTER, Verdict.WORSE):
        looks_better = statistic.better.merit(value) > statistic.better.merit(base)
        return verdict if looks_better == (verdict == Verdict.BETTER) else None
    return verdict
