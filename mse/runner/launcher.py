"""Hand each run to a Hydra launcher, such as submitit's for Slurm. Its jobs write into the shared results folder."""

import contextlib
import copy
import io
import re
import subprocess
import uuid
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import yaml
from hydra._internal.callbacks import Callbacks
from hydra.core.plugins import Plugins
from hydra.errors import HydraException
from hydra.types import HydraContext
from omegaconf import DictConfig, open_dict

from mse.config.overrides import as_text, parse
from mse.core.errors import InputError, RunError
from mse.runner.jobs import JOBS, RUN_KEY, Launch, withdraw_jobs
from mse.runner.plan import Plan
from mse.runner.store import config_file
from mse.runner.writer import writing
from mse.storage import parts

_MOST_JOBS = 1000  # at a time; Slurm's MaxArraySize is 1001 unless a site sets it


class Launcher:
    """The launcher of a plan, with the user's keys under `hydra`."""

    def __init__(self, plan: Plan) -> None:
        self._plan, self._folder = plan, plan.folder.resolve()
        places = [f"hydra.sweep.dir={as_text(self._folder / JOBS)}", "hydra.job.chdir=false"]
        places += ["hydra.output_subdir=null"]
        self._config = plan.composer.by_hydra([*plan.runs[0].cell.overrides, *places], sweep=True)
        if self._config.hydra.job.name == "mse":
            self._config.hydra.job.name = f"mse-{self._folder.name}"
        try:
            self._callbacks = Callbacks(self._config)
        except HydraException as error:
            fix = "Give each a `_target_` that names a class, and that class's arguments."
            raise InputError(f"cannot be made ({_summary(error)}). {fix}", "hydra.callbacks") from error

    def launch(self, runs: list[int]) -> None:
        """Launch a job for each of these runs, and wait for them all, even after one has failed."""
        plan, folder, config = self._plan, self._folder, self._config
        jobs = Launch(folder, uuid.uuid4().hex[:8], int(config.hydra.launcher.get("cpus_per_task") or 1))
        with writing(folder):
            for run in runs:
                jobs.pack(run, plan.runs[run - 1].experiment)
        loader: Any = _StoredConfigs(folder, len(plan.runs))
        context = HydraContext(config_loader=loader, callbacks=self._callbacks)
        launcher = Plugins.instance().instantiate_launcher(hydra_context=context, task_function=jobs, config=config)
        size = _largest_array() if "Slurm" in type(launcher).__name__ else _MOST_JOBS
        causes = []
        for start in range(0, len(runs), size):
            array = runs[start : start + size]
            try:
                ended = launcher.launch([self._overrides(run) for run in array], initial_job_idx=start)
            except Exception as error:  # launchers have errors of their own, and raise them before the other jobs end
                causes.append(_summary(error))
                jobs.wait(array)
                break
            causes += filter(None, map(_failure_of, ended))
        withdraw_jobs(folder)
        parts.remove_all_but(folder, parts.survey(folder)[0])
        if causes:
            which = "A job failed" if len(causes) == 1 else f"{len(causes)} jobs failed; the first"
            cause = causes[0].partition(" Finished work is kept")[0].rstrip(".")
            raise RunError(
                f"{which}: {cause}. The logs are under {folder / JOBS}. Finished work is kept, and the same command "
                "launches only what is missing. After a timeout, raise hydra.launcher.timeout_min."
            )

    def _overrides(self, run: int) -> list[str]:
        """What Hydra shows to callbacks and in logs. Only the last, which names the run, is acted on."""
        lines = self._plan.runs[run - 1].cell.overrides
        return [*(line for line in lines if not parse(line).is_hydra_override()), f"+{RUN_KEY}={run}"]


@dataclass(frozen=True)
class _StoredConfigs:
    """In the place of Hydra's loader. A job composes nothing, since the user's files may change while it waits."""

    folder: Path
    runs: int

    def load_sweep_config(self, master_config: DictConfig, sweep_overrides: list[str]) -> DictConfig:
        """The command's keys under `hydra`, with the stored config of the job's run."""
        run, config = int(sweep_overrides[-1].partition("=")[2]), copy.deepcopy(master_config)
        stored = yaml.safe_load(config_file(self.folder, run, self.runs).read_bytes())
        with open_dict(config):
            config.update(stored | {RUN_KEY: run})
        config.hydra.overrides.task = sweep_overrides
        config.hydra.job.override_dirname = ",".join(sorted(sweep_overrides[:-1]))
        return config


def _failure_of(job: Any) -> str | None:
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # where Hydra prints the job's overrides, which say nothing
            job.return_value  # noqa: B018 (raises what the job raised)
    except Exception as error:
        return _summary(error)
    return None


def _summary(error: Exception) -> str:
    """Submitit's error messages end with the job's whole log."""
    return " ".join(str(error).strip().splitlines()[:2]) or type(error).__name__


def _largest_array() -> int:
    with contextlib.suppress(OSError, subprocess.SubprocessError):
        shown = subprocess.run(["scontrol", "show", "config"], capture_output=True, text=True, timeout=30).stdout
        if limit := re.search(r"MaxArraySize\s*=\s*(\d+)", shown):
            return max(1, min(int(limit[1]), _MOST_JOBS))
    return _MOST_JOBS
