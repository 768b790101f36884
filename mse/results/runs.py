"""The results of a run, and the one way to open any stored folder."""

from pathlib import Path
from typing import Any

import polars as pl

from mse.results.fit import load_fit
from mse.statistics.summary import summarise
from mse.storage.manifest import read_plain
from mse.storage.runs import StoredRuns


class Results(StoredRuns):
    """The runs of one command: a single run, a sweep or a simulation test, finished or not."""

    def summary(self, **options: Any) -> pl.DataFrame:
        """The performance statistics, as `mse summary --csv` gives them."""
        return summarise(self, **options)


def load(path: str | Path) -> Any:
    """Open a results folder: `Results` for a run, a sweep or a simulation test, and the saved fit for a fit."""
    return load_fit(path) if read_plain(Path(path))["kind"] == "fit" else Results(path)
