"""Read a results folder. Nothing that it names is imported or run."""

import copy
import json
from collections.abc import Iterable, Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

import polars as pl

from mse.core.errors import InputError, suggestion
from mse.core.findings import Finding, Findings, warning
from mse.storage import parts
from mse.storage.manifest import Manifest, Name

_COLUMNS: dict[str, dict[str, Any]] = {  # of the tables that may have no files, besides the history's
    "fleets": {"fleet": str} | dict.fromkeys(("tac", "catch", "landings", "discards", "f", "yield"), float),
    "distribution": {"season": int, "population": str, "area": str, "ssb": float, "biomass": float},
}


class StoredRuns:
    """The tables and configs in the folder of a run, a sweep or a simulation test."""

    def __init__(self, path: str | Path) -> None:
        self.path = Path(path).absolute()
        self._manifest = Manifest.read(Path(path))
        self._parts, self.damaged = parts.survey(self.path)
        self.kind = self._manifest.kind
        self.command = self._manifest.command
        self.versions = self._manifest.versions
        self.swept_keys = self._manifest.swept_keys
        self.table_names = parts.TABLES

    def __repr__(self) -> str:
        finished = sum(len(part.replicates) for part in self._parts)
        return f"<Results in {self.path}: {len(self._manifest.runs)} runs, {finished} replicates finished>"

    @cached_property
    def runs(self) -> pl.DataFrame:
        """A row for each run: its swept keys, and how many `replicates` were asked for and have `finished`."""
        finished = dict.fromkeys((entry.run for entry in self._manifest.runs), 0)
        for part in self._parts:
            finished[part.run] += len(part.replicates)
        return self._keys().with_columns(
            replicates=pl.Series([entry.replicates for entry in self._manifest.runs]),
            finished=pl.Series(list(finished.values())),
        )

    @property
    def partial(self) -> bool:
        """Whether any replicate is still to be run."""
        runs = self.runs
        return bool((runs["finished"] < runs["replicates"]).any())

    @property
    def notes(self) -> list[Finding]:
        """Sentences that say which files are damaged, and whether the results are unfinished."""
        notes = [
            warning("incomplete_results", f"{self.path / name} is damaged or missing, so its replicates are left out.")
            for name in self.damaged
        ]
        if self.partial:
            finished, asked = self.runs.select("finished", "replicates").sum().row(0)
            notes.append(
                warning(
                    "incomplete_results",
                    f"These results are partial: {finished:,} of {asked:,} replicates. To resume: {self.command}",
                )
            )
        return notes

    @property
    def keys_by_run(self) -> dict[int, dict[str, Any]]:
        """Each run's values of the swept keys, as the tables have them."""
        rows = {row.pop("run"): row for row in self._keys().iter_rows(named=True)}
        for run, row in rows.items():
            for key, tuned in self._manifest.entry(run).facts.get("named", {}).items():
                row[key] = name = Name(row[key])
                name.tuned = tuned
        return rows

    @cached_property
    def named_keys(self) -> pl.DataFrame:
        """A row for each run, with its value of each key that a named procedure or case sets."""
        return self._keys(dict.fromkeys(key for entry in self._manifest.runs for key in entry.keys)).drop(
            self.swept_keys
        )

    @cached_property
    def has_history(self) -> bool:
        """Whether the years before year 1 are stored, as they are for a fitted stock."""
        return any(part.file(self.path, "history").is_file() for part in self._parts)

    def warnings_of(self, run: int = 1) -> list[str]:
        """The warnings that were given before a run started."""
        return list(self.findings_of(run).warnings)

    def findings_of(self, run: int = 1) -> Findings:
        """The notes and warnings that were given before a run started, each with its code."""
        return Findings(self._manifest.entry(run).findings)

    def config(self, run: int = 1) -> dict[str, Any]:
        """A run's resolved config, every default filled in."""
        return copy.deepcopy(self._manifest.entry(run).config)

    def facts(self, run: int = 1) -> dict[str, Any]:
        """Facts about a run, such as `ssb_unit`, `tac_unit`, `first_tac_year` and `first_year` (a calendar year)."""
        return dict(self._manifest.entry(run).facts)

    def scan(self, table: str, run: int | None = None) -> pl.LazyFrame:
        """A table of one run or of all, read lazily and without the swept keys."""
        chosen = [part for part in self._parts if run in (None, part.run)]
        if not chosen:
            return self._scan(table, self._parts[:1]).clear()
        by_run = [[part for part in chosen if part.run == number] for number in sorted({part.run for part in chosen})]
        # Operating models may store different extra columns.
        return pl.concat([self._scan(table, group) for group in by_run], how="diagonal")

    def scans(self, table: str, run: int) -> Iterator[pl.LazyFrame]:
        """One run's table in pieces of whole replicates, each small enough to hold in memory."""
        return (self._scan(table, [part]) for part in self._parts if part.run == run)

    def table(self, name: str) -> pl.DataFrame:
        """A whole table, with a column for each swept key."""
        return self._with_keys(self.scan(name))

    def batches(self, name: str) -> Iterator[pl.DataFrame]:
        """The same table in pieces, for results larger than memory."""
        empty = self.scan(name).clear()
        for part in self._parts:
            yield self._with_keys(pl.concat([empty, self._scan(name, [part])], how="diagonal"))

    def _scan(self, table: str, chosen: list[parts.Part]) -> pl.LazyFrame:
        if table not in self.table_names:
            raise InputError(f"There is no table '{table}'. {suggestion(table, self.table_names)}")
        if not chosen:
            raise InputError(f"No replicate in {self.path} has finished. Run the same command again to resume.")
        files = [part.file(self.path, table) for part in chosen]
        if table not in parts.OPTIONAL_TABLES or (files := [file for file in files if file.is_file()]):
            rows = pl.scan_parquet(files, glob=False, hive_partitioning=False)
        elif table in _COLUMNS:
            rows = pl.LazyFrame(schema=dict.fromkeys(("run", "replicate", "year"), int) | _COLUMNS[table])
        else:
            empty = self._scan(parts.HISTORY_TABLES[table], chosen[:1]).clear()
            later = ("tac", "catch", "capped", "advised", "limited", "ssb") if table == "area_history" else ()
            return empty.drop(later, strict=False)
        offset = self._manifest.entry(chosen[0].run).facts.get("first_year", 1) - 1
        if not offset:
            return rows
        return rows.with_columns(calendar_year=pl.col("year") + offset)  # last, so that no other column moves

    def _keys(self, keys: Iterable[str] = ()) -> pl.DataFrame:
        entries = self._manifest.runs
        columns = [_column(key, [entry.keys.get(key) for entry in entries]) for key in keys or self.swept_keys]
        return pl.DataFrame([pl.Series("run", [entry.run for entry in entries], pl.Int64), *columns])

    def _with_keys(self, frame: pl.LazyFrame) -> pl.DataFrame:
        keys = self._keys()
        joined = frame.join(keys.lazy(), on="run", how="left", maintain_order="left")
        return joined.select(*keys.columns, pl.exclude(keys.columns)).collect()


def _column(name: str, values: list[Any]) -> pl.Series:
    """A swept key's values: numbers if they all are, otherwise text."""
    kinds = {type(value) for value in values} - {type(None)}
    fits = all(abs(value) < 2**63 for value in values if isinstance(value, int))  # a seed may be of any size
    for allowed, dtype in (({int}, pl.Int64), ({int, float}, pl.Float64), ({bool}, pl.Boolean)):
        if kinds and kinds <= allowed and fits:
            return pl.Series(name, values, dtype)
    texts = [value if isinstance(value, str | None) else json.dumps(value, ensure_ascii=False) for value in values]
    return pl.Series(name, texts, pl.String)
