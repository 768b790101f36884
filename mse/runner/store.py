"""Claim a results folder, and write finished replicates into it."""

import contextlib
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import groupby
from pathlib import Path

import numpy as np
import polars as pl
import yaml
from filelock import FileLock, Timeout

from mse.core.errors import InputError, RunError
from mse.loop.columns import Labels, Table, stacked
from mse.runner.plan import Plan, identity
from mse.runner.work import Batch, Batches
from mse.storage import parts
from mse.storage.atomic import UNFINISHED, write_atomically
from mse.storage.manifest import MANIFEST, Manifest, RunEntry

LOCK = ".lock"
_MAX_ROWS_HELD = 250_000  # about 35 MB, with the copies made in writing them
_LEAST_WAIT, _LONGEST_WAIT = 1.0, 30.0  # seconds of work that a crash may cost


@contextlib.contextmanager
def claim(plan: Plan) -> Iterator[Manifest]:
    """Hold the plan's folder for this process alone, with its manifest written."""
    folder = plan.folder
    entries = [RunEntry(run.number, run.keys, run.config, run.fingerprints, run.experiment.facts) for run in plan.runs]
    wanted = Manifest(plan.request.kind, plan.request.command, plan.swept_keys, entries)
    _reconciled(folder, wanted)  # refuse before anything is made
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = FileLock(folder / LOCK, timeout=0).acquire()
    except Timeout as error:
        raise InputError(f"another process is writing to {folder}. Let it end, or choose another.", "output") from error
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}). Choose another folder.", "output") from error
    with lock:
        manifest = _reconciled(folder, wanted)
        with _writing(folder):
            manifest.write(folder)
            for entry in manifest.runs:
                name = "config.yaml" if len(entries) == 1 else f"configs/run{entry.run:05}.yaml"
                text = yaml.safe_dump(entry.config, sort_keys=False, allow_unicode=True, default_flow_style=None)
                write_atomically(folder / name, text.encode())
        yield manifest


class Writer:
    """Gathers batches into parts. It writes often at first and less so later, so that files stay few."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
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
        for batches in _consecutive(self._held):
            part = parts.Part(batches[0].task.run, batches[0].task.replicates[0], batches[-1].task.replicates[-1])
            frames = {
                name: _frame(part.run, stacked([batch.tables[name] for batch in batches])) for name in parts.TABLES
            }
            with _writing(self._folder):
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


def _frame(run: int, table: Table) -> pl.DataFrame:
    columns = [
        pl.Series(name, column.names, pl.String).gather(column.codes)
        if isinstance(column, Labels)
        else pl.Series(name, column, nan_to_null=True)
        for name, column in table.items()
    ]
    return pl.DataFrame([pl.Series("run", np.full(len(columns[0]), run, dtype=np.int64)), *columns])


@contextlib.contextmanager
def _writing(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"Cannot write to {folder} ({error.strerror}). Finished work is kept: make room, and run the same command."
        ) from error


def _reconciled(folder: Path, wanted: Manifest) -> Manifest:
    """The manifest to write, if the folder is unused or holds the same runs. Replicates are only ever added."""
    if not (folder / MANIFEST).exists():
        if folder.is_file() or any(
            path.name != LOCK and not path.name.endswith(UNFINISHED) for path in folder.glob("*")
        ):
            raise InputError(f"{folder} exists and holds no results. Choose a new or empty folder.", "output")
        return wanted
    stored = Manifest.read(folder)
    if differences := _differences(stored, wanted):
        more = f"; and {len(differences) - 5} more" if len(differences) > 5 else ""
        raise InputError(
            f"{folder} holds other runs: {'; '.join(differences[:5])}{more}. Choose another folder.",
            "output",
        )
    runs = [
        replace(new, config=new.config | {"replicates": max(old.replicates, new.replicates)})
        for old, new in zip(stored.runs, wanted.runs, strict=True)
    ]
    return replace(wanted, runs=runs)


def _differences(stored: Manifest, wanted: Manifest) -> list[str]:
    def outline(manifest: Manifest) -> dict[str, object]:
        return {
            "the command": manifest.kind,
            "the fishmse version": manifest.versions["fishmse"],
            "the sweep": ", ".join(manifest.swept_keys) or "over no key",
            "the number of runs": len(manifest.runs),
        }

    pairs = [(outline(stored), outline(wanted))]
    for old, new in zip(stored.runs, wanted.runs, strict=False):
        pairs.append((identity(old.config, old.fingerprints), identity(new.config, new.fingerprints)))
    lines = (
        f"{key} is {old.get(key, 'unset')} there and {new.get(key, 'unset')} here"
        for old, new in pairs
        for key in old | new
        if old.get(key) != new.get(key)
    )
    return list(dict.fromkeys(lines))
