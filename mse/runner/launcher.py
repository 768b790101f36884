"""Hand each run to a Hydra launcher, such as submitit's for Slurm. Its jobs write into the shared results folder."""

import contextlib
import io
import re
import subprocess
import uuid
from typing import Any

from hydra.core.plugins import Plugins
from hydra.experimental.callback import Callback
from hydra.types import HydraContext
from omegaconf import DictConfig

from mse.config.overrides import as_text
from mse.core.errors import RunError
from mse.runner.jobs import JOBS, RUN_KEY, Launch, withdraw_jobs
from mse.runner.plan import Plan
from mse.runner.writer import writing
from mse.storage import parts

_MOST_JOBS = 1000  # at a time; Slurm's MaxArraySize is 1001 unless a site sets it


def launch(plan: Plan, runs: list[int]) -> None:
    """Launch a job for each of these runs, and wait for them all, even after one has failed."""
    folder, config = plan.folder.resolve(), launcher_config(plan)
    jobs = Launch(folder, uuid.uuid4().hex[:8], int(config.hydra.launcher.get("cpus_per_task") or 1))
    with writing(folder):
        for run in plan.runs:
            if run.number in runs:
                jobs.pack(run.number, run.experiment)
    no_callbacks: Any = Callback()
    context = HydraContext(config_loader=plan.composer.loader, callbacks=no_callbacks)
    launcher = Plugins.instance().instantiate_launcher(hydra_context=context, task_function=jobs, config=config)
    size = _largest_array() if "Slurm" in type(launcher).__name__ else _MOST_JOBS
    causes = []
    for start in range(0, len(runs), size):
        array = runs[start : start + size]
        try:
            ended = launcher.launch([[f"+{RUN_KEY}={run}"] for run in array], initial_job_idx=start)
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


def launcher_config(plan: Plan) -> DictConfig:
    """Hydra's config for the launcher. A job composes nothing of the user's, since its parcel holds the run."""
    places = [f"hydra.sweep.dir={as_text(plan.folder.resolve() / JOBS)}", "hydra.job.chdir=false"]
    places += ["hydra.output_subdir=null"]
    config = plan.composer.by_hydra([*plan.runs[0].cell.overrides, *places], sweep=True)
    if config.hydra.job.name == "mse":
        config.hydra.job.name = f"mse-{plan.folder.resolve().name}"
    config.hydra.overrides.hydra, config.hydra.job.config_name = places, None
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
