"""When a study changes, its earlier results are kept, and the runs that did not change are not done again."""

import contextlib
import itertools
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path

import polars as pl
from filelock import Timeout

from mse.config.packages import code_digest
from mse.core.errors import InputError
from mse.runner import locks
from mse.runner.jobs import JOBS, withdraw_jobs
from mse.runner.plan import Plan, identity
from mse.runner.store import claim, holds_other_runs
from mse.runner.writer import writing
from mse.statistics import own
from mse.storage import parts
from mse.storage.folders import LOCK, STEPS
from mse.storage.manifest import MANIFEST, Manifest

EARLIER = "earlier"
_RESULTS = (
    *parts.TABLES,
    parts.RECEIPTS,
    JOBS,
    "configs",
    "config.yaml",
    "report.html",
    "replays",
    own.FOLDER,
    MANIFEST,
)


def set_aside(plan: Plan) -> Path | None:
    """Move the results of other runs out of the plan's folder, and return where to. The user's own files stay."""
    folder = plan.folder
    # If another process holds the folder, claiming it says so.
    with contextlib.suppress(Timeout), locks.acquire(folder / LOCK), writing(folder):
        if holds_other_runs(plan):
            withdraw_jobs(folder)
            places = (folder / STEPS / EARLIER / str(number) for number in itertools.count(1))
            target = next(place for place in places if not (place / MANIFEST).exists())
            target.mkdir(parents=True, exist_ok=True)
            for name in _RESULTS:  # the manifest last, so that the same command completes a move that was cut short
                if (folder / name).exists():
                    (folder / name).rename(target / name)
            return target
    return None


def take_over(plan: Plan, folders: Iterable[Path]) -> None:
    """Copy in the replicates that these folders hold of each run that the plan's own folder has not begun."""
    others = []
    for folder in sorted(folders):
        with contextlib.suppress(InputError):
            manifest = Manifest.read(folder)
            if (manifest.kind, manifest.code) == (plan.request.kind, code_digest()) and folder != plan.folder:
                others += [(identity(each.config, each.fingerprints), folder, each.run) for each in manifest.runs]
    if not others:
        return
    with claim(plan), writing(plan.folder):
        begun = {part.run for part in parts.survey(plan.folder)[0]}
        for run in (run for run in plan.runs if run.number not in begun):
            wanted, following = identity(run.config, run.fingerprints), 1
            same = [(folder, number) for other, folder, number in others if other == wanted]
            held = [(part, place) for place, number in same for part in parts.survey(place, number)[0]]
            for part, source in sorted(held):
                if following <= part.first and part.last <= run.config["replicates"]:
                    _copy(part, source, plan.folder, run.number)
                    following = part.last + 1


def _copy(part: parts.Part, source: Path, target: Path, run: int) -> None:
    files = {name: file for name in parts.TABLES if (file := part.file(source, name)).is_file()}
    tables = {name: pl.read_parquet(file.read_bytes()) for name, file in files.items()}
    numbered = {
        name: rows.with_columns(pl.repeat(run, rows.height, dtype=rows.schema["run"], eager=True).alias("run"))
        for name, rows in tables.items()
    }
    parts.write_part(target, replace(part, run=run), numbered)
