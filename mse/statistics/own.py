"""Users' statistics are computed when a run ends and stored as numbers, so that reading them runs no code."""

import io
import json
from collections.abc import Mapping
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

import polars as pl

from mse.config.describe import describe
from mse.core.errors import InputError
from mse.statistics.samples import Samples, as_frame, from_frame, samples_of
from mse.statistics.settings import StatisticSettings
from mse.statistics.sources import RunData, finished_runs
from mse.statistics.statistic import Statistic
from mse.storage.atomic import write_atomically
from mse.storage.runs import StoredRuns

FOLDER = "own_statistics"
_ABOUT = "fishmse"  # the key of the Parquet metadata that holds the declarations


def store_own(results: StoredRuns, settings: Mapping[int, StatisticSettings]) -> None:
    """Compute and store each run's own statistics, given its settings as they were built for the run."""
    if not any(chosen.own for chosen in settings.values()):
        return
    for data in finished_runs(results, settings):
        if statistics := data.settings.own_statistics:
            about = {"basis": _basis(data), "statistics": [_declaration(statistic) for statistic in statistics]}
            buffer = io.BytesIO()
            as_frame(samples_of(data, statistics)).write_parquet(buffer, metadata={_ABOUT: json.dumps(about)})
            write_atomically(_file(data), buffer.getvalue())


def read_own(data: RunData) -> tuple[list[Statistic], Samples]:
    """A run's stored statistics and their samples; none if the settings or the replicates have changed since."""
    file = _file(data)
    try:
        about = json.loads(pl.read_parquet_metadata(io.BytesIO(file.read_bytes()))[_ABOUT]) if file.is_file() else {}
        if about.get("basis") != _basis(data):
            return [], {}
        statistics = [Statistic(**declaration, value=_not_kept) for declaration in about["statistics"]]
        return statistics, from_frame(pl.read_parquet(file.read_bytes()))
    except (pl.exceptions.PolarsError, ValueError, KeyError, TypeError) as error:
        raise InputError(f"{file} is damaged. Run the same command again to restore it.") from error


def _file(data: RunData) -> Path:
    return data.results.path / FOLDER / f"run{data.run:05}.parquet"


def _basis(data: RunData) -> dict[str, Any]:
    """All that the stored numbers depend on."""
    names = (data.results.config(data.run).get("statistics") or {}).get("own")
    finished = data.results.runs["finished"][data.run - 1]
    settings = describe(replace(data.settings, own=()), named=False)
    for key in ("ssb_limit", "kobe_dynamic"):
        if not settings[key]:  # as in folders stored before there was such a key
            del settings[key]
    return settings | {"own": names, "finished": finished}


def _declaration(statistic: Statistic) -> dict[str, Any]:
    return {item.name: describe(getattr(statistic, item.name)) for item in fields(statistic) if item.name != "value"}


def _not_kept(settings: StatisticSettings) -> pl.Expr:
    raise InputError("a results folder keeps this statistic's numbers, not its formula")
