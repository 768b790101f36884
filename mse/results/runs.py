"""The results of a run, and the one way to open any stored folder."""

from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from mse.core.findings import Findings
from mse.results.fit import load_fit
from mse.results.fit_comparison import FitComparison, load_comparison
from mse.statistics.procedure_column import procedure_columns, with_procedures
from mse.statistics.run_warnings import run_findings
from mse.statistics.summary import summarise
from mse.storage.manifest import read_plain
from mse.storage.runs import StoredRuns


class Results(StoredRuns):
    """The runs of one command: a single run, a sweep or a simulation test, finished or not."""

    @property
    def findings(self) -> Findings:
        """Every note and warning on these runs, each with its code."""
        return run_findings(self)

    def summary(self, **options: Any) -> pl.DataFrame:
        """The performance statistics, as `mse summary --csv` gives them."""
        return summarise(self, **options)

    @cached_property
    def _procedures(self) -> pl.DataFrame:
        return procedure_columns(self)

    def _with_keys(self, frame: pl.LazyFrame) -> pl.DataFrame:
        return with_procedures(super()._with_keys(frame), self._procedures)


def load(path: str | Path) -> Any:
    """Open a results folder: `Results` for a run, a sweep or a simulation test; a `Fit`; or a `FitComparison`."""
    readers: dict[str, Any] = {"fit": load_fit, FitComparison.kind: load_comparison}
    return readers.get(read_plain(Path(path))["kind"], Results)(path)
