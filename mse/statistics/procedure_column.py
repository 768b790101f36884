"""The column `procedure`, which every table of results has."""

import polars as pl

from mse.config.named import PROCEDURE
from mse.statistics.labels import procedure_name
from mse.storage.runs import StoredRuns


def procedure_columns(results: StoredRuns) -> pl.DataFrame:
    """A row for each run, with what follows the other columns of a table: `procedure`, and the keys that names set."""
    if PROCEDURE in results.swept_keys:
        return results.named_keys
    return results.named_keys.with_columns(
        pl.Series(PROCEDURE, list(map(procedure_name, results.keys_by_run.values())))
    )


def with_procedures(frame: pl.DataFrame, columns: pl.DataFrame) -> pl.DataFrame:
    """A table with those of the `procedure_columns` that it lacks."""
    lacking = [name for name in columns.columns if name not in frame.columns]
    return frame.join(columns.select("run", *lacking), on="run", how="left", maintain_order="left")
