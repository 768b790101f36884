"""Claim a results folder, if it is unused or holds the same runs."""

import contextlib
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import yaml
from filelock import Timeout

from mse.config.packages import code_digest
from mse.core.errors import InputError
from mse.runner import locks
from mse.runner.jobs import withdraw_jobs
from mse.runner.plan import Plan, Run, identity
from mse.runner.writer import writing
from mse.storage.atomic import UNFINISHED, write_atomically
from mse.storage.folders import LOCK, STEPS
from mse.storage.manifest import MANIFEST, Manifest, RunEntry


@contextlib.contextmanager
def claim(plan: Plan) -> Iterator[Manifest]:
    """Hold the plan's folder for this process alone, with its manifest written."""
    folder = plan.folder
    wanted = _manifest_of(plan)
    _reconciled(folder, wanted)  # refuse before anything is made
    try:
        lock = locks.acquire(folder / LOCK)
    except Timeout as error:
        raise InputError(
            f"another process is writing to {folder}. Let it end, or choose another folder. If none is, delete "
            f"{error.lock_file}.",
            "output",
        ) from error
    except OSError as error:
        raise InputError(f"cannot write to {folder} ({error.strerror}). Choose another folder.", "output") from error
    with lock:
        withdraw_jobs(folder)
        manifest = _reconciled(folder, wanted)
        with writing(folder):
            manifest.write(folder)
            for entry in manifest.runs:
                text = yaml.safe_dump(entry.config, sort_keys=False, allow_unicode=True, default_flow_style=None)
                write_atomically(config_file(folder, entry.run, len(plan.runs)), text.encode())
        yield manifest


def config_file(folder: Path, run: int, runs: int) -> Path:
    """Where the config of one of so many runs is stored."""
    return folder / ("config.yaml" if runs == 1 else f"configs/run{run:05}.yaml")


def holds_other_runs(plan: Plan) -> bool:
    """Whether the plan's folder has results that the plan cannot resume."""
    return (plan.folder / MANIFEST).exists() and bool(_differences(Manifest.read(plan.folder), _manifest_of(plan)))


def _manifest_of(plan: Plan) -> Manifest:
    entries = [
        RunEntry(run.number, run.keys, run.config, run.fingerprints, run.experiment.facts | _names(run), run.findings)
        for run in plan.runs
    ]
    return Manifest(plan.request.kind, plan.request.command, plan.swept_keys, entries, code=code_digest())


def _names(run: Run) -> dict[str, object]:
    """The fact that tells which of a run's keys hold names, each with the tuned values to show beside it."""
    return {"named": {entry.kind: dict(entry.tuned) for entry in run.cell.entries}} if run.cell.entries else {}


def _reconciled(folder: Path, wanted: Manifest) -> Manifest:
    """The manifest to write, if the folder is unused or holds the same runs. Replicates are only ever added."""
    if not (folder / MANIFEST).exists():
        if folder.is_file() or any(
            not path.name.startswith((LOCK, STEPS)) and not path.name.endswith(UNFINISHED) for path in folder.glob("*")
        ):
            raise InputError(f"{folder} exists and contains no results. Choose a new or empty folder.", "output")
        return wanted
    stored = Manifest.read(folder)
    if differences := _differences(stored, wanted):
        more = f"; and {len(differences) - 5} more" if len(differences) > 5 else ""
        raise InputError(
            f"{folder} contains other runs: {'; '.join(differences[:5])}{more}. Choose another folder.",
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
            "the digest of fishmse's own code": manifest.code or "not recorded",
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
