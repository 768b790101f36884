"""Hand each run to a Hydra launcher, such as submitit's for Slurm. Its jobs write into the shared results folder."""

import functools
from collections.abc import Mapping
from pathlib import Path

from hydra._internal.callbacks import Callbacks
from hydra.core.hydra_config import HydraConfig
from hydra.core.plugins import Plugins
from hydra.types import HydraContext, RunMode
from omegaconf import DictConfig

from mse.config.overrides import as_text, key_of
from mse.core.errors import RunError
from mse.runner.backlog import Backlog
from mse.runner.plan import Plan
from mse.runner.schedule import work_locally
from mse.runner.store import Writer
from mse.runner.work import Parcel, unpack
from mse.storage import parts

_RUN_KEY = "launched_run"


def uses_launcher(plan: Plan) -> bool:
    return plan.runs[0].cell.composed.full.hydra.runtime.choices["hydra/launcher"] != "basic"


def launch(plan: Plan, runs: list[int]) -> None:
    """Launch a job for each of these runs, and wait for them all."""
    folder = plan.folder.resolve()
    loader = plan.composer.loader
    lines = {run.number: plan.composer.for_hydra(run.cell.overrides) for run in plan.runs if run.number in runs}
    first = next(iter(lines.values()))
    places = [f"hydra.sweep.dir={as_text(folder / 'jobs')}", "hydra.job.chdir=false", "hydra.output_subdir=null"]
    config = loader.load_configuration("config", first + places, RunMode.MULTIRUN)
    parcels = {run.number: Parcel.of(run.experiment) for run in plan.runs if run.number in runs}
    launcher = Plugins.instance().instantiate_launcher(
        hydra_context=HydraContext(config_loader=loader, callbacks=Callbacks(config)),
        task_function=functools.partial(_job, folder, parcels),
        config=config,
    )
    jobs = [
        [line for line in given if not key_of(line).startswith("hydra")] + [f"+{_RUN_KEY}={number}"]
        for number, given in lines.items()
    ]
    try:
        for job in launcher.launch(jobs, initial_job_idx=0):
            job.return_value  # noqa: B018 (raises what the job raised)
    except Exception as error:  # launchers have errors of their own
        raise RunError(
            f"A job failed ({error}). Its log is under {folder / 'jobs'}. Finished work is kept; the same "
            "command resumes."
        ) from error


def _job(folder: Path, parcels: Mapping[int, Parcel], config: DictConfig) -> None:
    """Do what the folder lacks of one run, so that a job that is queued again carries on."""
    run = int(config[_RUN_KEY])
    experiment = unpack(parcels[run])
    backlog = Backlog({run: experiment.settings.replicates}, parts.survey(folder, run)[0])
    workers = experiment.settings.workers or _cores_granted()
    Writer(folder).store(work_locally({run: experiment}, backlog, workers))


def _cores_granted() -> int:
    """The cores that the launcher asked for on behalf of this job."""
    return int(getattr(HydraConfig.get().launcher, "cpus_per_task", None) or 1)
