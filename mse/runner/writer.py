"""Write finished replicates into a results folder."""

import contextlib
import time
from collections.abc import Callable, Iterator
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl

from mse.core.errors import RunError
from mse.loop.columns import ColumnArrays, Labels, stacked
from mse.runner.work import Batch, Batches
from mse.storage import parts

_MAX_ROWS_HELD = 250_000  # about 35 MB, with the copies made in writing them
_LEAST_WAIT, _LONGEST_WAIT = 1.0, 30.0  # seconds of work that a crash may cost


class Writer:
    """Gathers batches into parts. It writes often at first and less so later, so that files stay few."""

    def __init__(self, folder: Path, may_write: Callable[[], bool] = lambda: True) -> None:
        self._folder, self._may_write = folder, may_write
        self._held: list[Batch] = []
        self._rows = 0
        self._began = self._due = time.monotonic()

    def store(self, batches: Batches, count: Callable[[int], None] = lambda replicates: None) -> None:
        """Store every batch, and whatever has finished if the work is cut short."""
        try:
            with contextlib.closing(batches):
                for batch in batches:
                    self._held.append(batch)
                    self._rows += sum(len(table["year"]) for table in batch.tables.values())
                    count(len(batch.task.replicates))
                    if time.monotonic() >= self._due or self._rows > _MAX_ROWS_HELD:
                        self._flush()
        finally:
            self._flush()

    def _flush(self) -> None:
        if self._held and not self._may_write():
            raise RunError(f"A later command has taken over {self._folder}, so this job ends.")
        for batches in _consecutive(self._held):
            part = parts.Part(batches[0].task.run, batches[0].task.replicates[0], batches[-1].task.replicates[-1])
            frames = {
                name: _frame(part.run, stacked([batch.tables[name] for batch in batches])) for name in parts.TABLES
            }
            with writing(self._folder):
                parts.write_part(self._folder, part, frames)
        self._held, self._rows = [], 0
        now = time.monotonic()
        self._due = now + min(max((now - self._began) / 4, _LEAST_WAIT), _LONGEST_WAIT)


def _consecutive(batches: list[Batch]) -> list[list[Batch]]:
    """Batches in groups that each cover one unbroken range of a run."""
    groups: list[list[Batch]] = []
    ordered = sorted(batches, key=lambda batch: (batch.task.run, batch.task.replicates.start))
    for _, of_run in groupby(ordered, key=lambda batch: batch.task.run):
        following = None
        for batch in of_run:
            if batch.task.replicates.start != following:
                groups.append([])
            groups[-1].append(batch)
            following = batch.task.replicates.stop
    return groups


def _frame(run: int, table: ColumnArrays) -> pl.DataFrame:
    columns = [
        pl.Series(name, column.names, pl.String).gather(column.codes)
        if isinstance(column, Labels)
        else pl.Series(name, column, nan_to_null=True)
        for name, column in table.items()
    ]
    return pl.DataFrame([pl.Series("run", np.full(len(columns[0]), run, dtype=np.int64)), *columns])


@contextlib.contextmanager
def writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write to {folder} ({error.strerror}). Finished work is kept: make room, and run the same command."
        ) from error
