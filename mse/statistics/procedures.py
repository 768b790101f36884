"""Which runs of a sweep are compared with each other when no baseline is named, and what the comparison shows."""

from dataclasses import replace

import polars as pl

from mse.statistics.labels import is_procedure_key
from mse.statistics.paired import differences
from mse.statistics.summary import Evaluation
from mse.storage.runs import StoredRuns


def procedure_keys(results: StoredRuns) -> list[str]:
    return [key for key in results.swept_keys if is_procedure_key(key)]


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
