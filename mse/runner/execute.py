"""Carry out a plan: claim its folder, do what the folder lacks, and check the outcome."""

import contextlib

import polars as pl

from mse.compiler.waiting import WAIT, for_now
from mse.core.errors import RunError
from mse.core.findings import Findings, warning
from mse.results import Results
from mse.runner import cluster
from mse.runner.backlog import Backlog
from mse.runner.launcher import Launcher
from mse.runner.plan import Plan
from mse.runner.progress import progress_bar
from mse.runner.schedule import work_locally
from mse.runner.store import claim
from mse.runner.writer import Writer
from mse.statistics.own import store_own
from mse.statistics.run_warnings import unlikely_outcomes
from mse.storage import parts


def execute(plan: Plan, told: Findings, progress: bool = True) -> Results:
    settings, folder = plan.settings, plan.folder
    experiments = {run.number: run.experiment for run in plan.runs}
    launcher = Launcher(plan) if plan.uses_launcher else None  # a mistake in its keys is refused before any work
    with contextlib.ExitStack() as stack:
        stack.enter_context(for_now(WAIT, announce=WAIT.announce and progress))
        told.add(*(one for run in plan.runs for one in run.findings))
        client = stack.enter_context(cluster.connect(settings.cluster)) if settings.cluster and not launcher else None
        manifest = stack.enter_context(claim(plan))
        asked = {number: experiment.settings.replicates for number, experiment in experiments.items()}
        backlog = Backlog(asked, _sound_parts(plan, told))
        if any(entry.replicates > asked[entry.run] for entry in manifest.runs):
            text = f"{folder} was begun with more replicates than this. They are kept, and count in its statistics."
            told.add(warning("resumed", text))
        if backlog and launcher:
            launcher.launch(backlog.runs)
        elif backlog:
            count = stack.enter_context(progress_bar(sum(asked.values()) - len(backlog), sum(asked.values()), progress))
            if client:
                Writer(folder).store(cluster.work_on_cluster(client, experiments, backlog), count)
            else:
                Writer(folder).store(work_locally(experiments, backlog, settings.workers), count)
        results = Results(folder)
        store_own(results, {number: each.settings.statistics for number, each in experiments.items()})
    return results


def _sound_parts(plan: Plan, told: Findings) -> list[parts.Part]:
    """The parts that count. All others are deleted."""
    finished, damaged = parts.survey(plan.folder)
    for name in damaged:
        told.add(warning("resumed", f"{plan.folder / name} is damaged or missing, so its replicates are run again."))
    parts.remove_all_but(plan.folder, finished)
    return finished


def check_outcome(results: Results, told: Findings) -> None:
    """Say what failed. A run in which every fit failed is no success."""
    told.add(*unlikely_outcomes(results))
    events = results.scan("events")
    kinds = events.group_by("kind", "action").agg(pl.len(), pl.col("cause").mode().min()).sort("kind", "action")
    actions = {"keep_tac": " The last TAC was kept.", "use_fit": " The fit was used anyway."}
    for kind, action, count, cause in kinds.collect().iter_rows():
        text = f"{count:,}, most often: {cause.rstrip('.')}.{actions.get(action, '')} See the events table."
        if kind == "fit_failed":
            told.add(warning("failed_fits", f"Failed fits: {text}"))
        else:
            told.add(warning("rule_failed", f"Failures of the rule: {text}"))
    fitted = results.scan("assessments").group_by("run").agg(pl.col("converged").any()).sort("run").collect()
    if failed := fitted.filter(~pl.col("converged"))["run"].to_list():
        cause = events.filter(run=failed[0], kind="fit_failed").select(pl.col("cause").first()).collect().item()
        raise RunError(
            f"Every fit failed in run {', '.join(map(str, failed))}, so its results in {results.path} test no "
            f"assessment. The first cause: {cause}"
        )
