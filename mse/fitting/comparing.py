"""`mse fit -m`: a fit for each combination of swept keys, and which of them AIC can compare."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from mse.config.compose import Composer
from mse.config.describe import flattened
from mse.config.overrides import key_of
from mse.config.shell import user_path
from mse.config.sweep import combinations
from mse.core.errors import InputError, MachineError, RunError, errors_under
from mse.core.findings import Findings
from mse.fitting.commands import run_fit
from mse.fitting.job import Job, Request
from mse.fitting.preparing import prepare_each
from mse.fitting.store import claim_folder
from mse.results.fit import Fit
from mse.results.fit_comparison import Candidate, FitComparison
from mse.storage import archive
from mse.storage.fit_folder import MANIFEST
from mse.storage.folders import check_empty, check_writable, write_folder
from mse.storage.manifest import read_plain

MOST_FITS = 200


def compare_fits(request: Request, told: Findings, report: bool = True) -> FitComparison:
    """Every combination is checked before the first is fitted. One that fails does not stop the others."""
    cells, swept = combinations(Composer(request.config_dirs), request.overrides, request.components)
    if len(cells) > MOST_FITS:
        raise InputError(f"The sweep has {len(cells):,} fits, and the limit is {MOST_FITS}. Sweep fewer values.")
    keys = [{key_of(line): line.partition("=")[2] for line in cell if key_of(line) in swept} for cell in cells]
    jobs = prepare_each(request, cells)
    command, folder = request.command.replace("mse fit", "mse fit -m", 1), _claim_folder(request, jobs[0])
    jobs = [_within(folder, job, number, own) for number, (job, own) in enumerate(zip(jobs, keys, strict=True), 1)]
    if not (folder / MANIFEST).exists():  # so that the same command can take up a folder that it left unfinished
        write_folder(folder, {MANIFEST: FitComparison((), folder, command).manifest()})
    done, failures = [], []
    for job, own in zip(jobs, keys, strict=True):
        try:
            done.append((own, job, run_fit(job, Findings(), report)))  # its findings are given with its keys
        except MachineError:
            raise
        except RunError as error:
            failures.append(f"With {', '.join(f'{key}={value}' for key, value in own.items())}: {error}")
    if not done:
        raise RunError(f"Every fit failed. {failures[0]}")
    groups = _aic_groups([(job, fit) for _, job, fit in done])
    candidates = tuple(Candidate(own, fit, group) for (own, _, fit), group in zip(done, groups, strict=True))
    comparison = FitComparison(candidates, folder, command, tuple(failures))
    write_folder(folder, {MANIFEST: comparison.manifest()})
    told.add(*comparison.findings)
    if report:
        from mse.report import write_report

        write_report(comparison)
    return comparison


def _claim_folder(request: Request, job: Job) -> Path:
    label = _plain_name(Path(request.name).stem)
    lines = [line for line in request.overrides if key_of(line) != "strict"]
    default = Path("outputs", f"{label}_fits-{archive.digest([job.observations, lines])[:8]}")
    folder = user_path(job.settings.output, "output") if job.settings.output else default
    with errors_under("output"):
        check_writable(folder)
        if not ((folder / MANIFEST).exists() and read_plain(folder)["kind"] == FitComparison.kind):
            check_empty(folder)
    return folder


def _within(folder: Path, job: Job, number: int, keys: dict[str, str]) -> Job:
    """The job, with a folder of its own that is known to be free."""
    own = folder / _plain_name("_".join([str(number), *keys.values()]))
    overrides = [*(line for line in job.request.overrides if key_of(line) != "output"), f"output={own}"]
    request, settings = replace(job.request, overrides=overrides), replace(job.settings, output=str(own))
    job = replace(job, request=request, settings=settings)
    claim_folder(job)
    return job


def _plain_name(text: str) -> str:
    return re.sub(r"\W+", "_", text)[:40]


def _aic_groups(fits: Sequence[tuple[Job, Fit]]) -> list[int | None]:
    """A number for each set of two or more sound fits that have one likelihood."""
    kinds = [
        _likelihood_of(job) if fit.converged and fit.plausible and _has_objective(fit) else None for job, fit in fits
    ]
    shared = [kind for kind, count in Counter(kinds).items() if kind and count > 1]
    return [shared.index(kind) + 1 if kind in shared else None for kind in kinds]


def _has_objective(fit: Fit) -> bool:
    return fit.estimate.convergence.n_parameters > 0


def _likelihood_of(job: Job) -> str:
    """A digest of the data, and of every setting but those that the assessment says change only its parameters."""
    free = tuple(f"{key}." for key in job.settings.model.aic_keys)
    settings = {key: str(value) for key, value in flattened(job.config["assessment"]) if not f"{key}.".startswith(free)}
    return archive.digest([job.observations, settings])
