"""A launched job, which does one run, and the files that keep it out of the way of other jobs and commands.

A job holds its run's lock while it works, and may write only while its parcel is in the folder. A later command removes
the parcels, so a job that was still in the queue by then does nothing. Thus no replicate is ever stored twice.
"""

import pickle
import shutil
import time
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from omegaconf import DictConfig

from mse.core.errors import InputError
from mse.loop.experiment import Experiment
from mse.runner import locks
from mse.runner.backlog import Backlog
from mse.runner.parcel import Parcel, unpack
from mse.runner.schedule import work_locally
from mse.runner.writer import Writer
from mse.storage import parts
from mse.storage.atomic import write_atomically

JOBS = "jobs"
RUN_KEY = "launched_run"
_LOCK_SECONDS = 60  # a command holds a run's lock only for a moment, to see whether it is free
_START_SECONDS = 35  # for a scheduler to start a queued job after another has ended


@dataclass(frozen=True)
class Launch:
    """The jobs of one command. This is all that the launcher sends, so no job carries the data of another run."""

    folder: Path
    name: str
    cores: int  # that each job asked for

    def pack(self, run: int, experiment: Experiment) -> None:
        write_atomically(self._parcel(run), pickle.dumps(Parcel.of(experiment)))

    def __call__(self, config: DictConfig) -> None:
        """Do what the folder lacks of one run, so that a job that is queued again carries on."""
        run = int(config[RUN_KEY])
        with locks.acquire(_lock(self.folder, run), _LOCK_SECONDS):
            if not self._parcel(run).exists():
                print(f"A later command has taken over {self.folder}, so this job has nothing to do.")
                return
            self._parcel(run).with_suffix(".started").touch()
            experiment = unpack(pickle.loads(self._parcel(run).read_bytes()))
            finished, _ = parts.survey(self.folder, run)
            parts.remove_all_but(self.folder, finished, run)
            backlog = Backlog({run: experiment.settings.replicates}, finished)
            workers = experiment.settings.workers or self.cores
            Writer(self.folder, self._parcel(run).exists).store(work_locally({run: experiment}, backlog, workers))

    def wait(self, runs: Iterable[int]) -> None:
        """Return once these jobs have ended, or those that are left seem stuck in the queue."""
        queued, idle_since = set(runs), time.monotonic()
        while True:
            queued = {run for run in queued if not self._parcel(run).with_suffix(".started").exists()}
            if _working(self.folder):
                idle_since = time.monotonic()
            else:
                any_started = any(self._parcel(0).parent.glob("*.started"))
                if not (queued and any_started and time.monotonic() < idle_since + _START_SECONDS):
                    return
            time.sleep(0.5)

    def _parcel(self, run: int) -> Path:
        return self.folder / JOBS / "parcels" / self.name / f"run{run:05}.pkl"


def withdraw_jobs(folder: Path) -> None:
    """Make sure that no job of an earlier command will write to the folder."""
    if not (running := _working(folder)):
        shutil.rmtree(folder / JOBS / "parcels", ignore_errors=True)
        running = _working(folder)  # one that began in between
    if running:
        raise InputError(
            f"jobs of an earlier command are still writing to {folder} ({', '.join(running[:5])}). Let them end or "
            f"cancel them. If none is running, delete {folder / JOBS / 'locks'}.",
            "output",
        )


def _lock(folder: Path, run: int) -> Path:
    return folder / JOBS / "locks" / f"run{run:05}.lock"


def _working(folder: Path) -> list[str]:
    return [path.stem for path in sorted(_lock(folder, 0).parent.glob("*.lock")) if locks.is_held(path)]
