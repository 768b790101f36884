"""What `mse fit` and `mse advise` do with a prepared job: fit, advise, warn, and write the report."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from mse.core.errors import InputError, MachineError, RunError
from mse.core.findings import Findings, warning
from mse.core.streams import Streams
from mse.fitting.advice import TacAdvice, advise_on
from mse.fitting.checks import check_procedure
from mse.fitting.estimation import fit_and_store
from mse.fitting.job import Job
from mse.reference.cautions import has_reference_points
from mse.results.fit import Fit
from mse.storage.atomic import write_atomically
from mse.storage.fit_folder import ADVICE


def run_fit(job: Job, told: Findings, report: bool = True) -> Fit:
    """The job's fit, in its folder. Its report has the advice too, where the fit and the rule allow any."""
    fit, advice = _seeded(fit_and_store, job, told), None
    told.add(*fit.findings)
    if report and (has_reference_points(fit) or not job.estimates_ages):
        try:
            check_procedure(job)
            advice = _seeded(advise_on, job, fit)
        except MachineError:
            raise
        except (InputError, RunError) as error:  # the fit stands without advice
            if job.rule_chosen:
                told.add(warning("no_advice", f"The report has no advice. {error}"))
    return _published(fit, advice, report)


def run_advise(job: Job, told: Findings, report: bool = True) -> TacAdvice:
    """The advice, from a new fit, a saved one, or the data alone. A saved fit's folder is left as it is."""
    if job.needs_fit and not job.observations.layout.gears:
        raise InputError(f"{job.request.name} has no fishery, so there is no TAC to set. Add a catch table.")
    fit = (job.saved or _seeded(fit_and_store, job, told)) if job.needs_fit else None
    advice = None
    try:
        advice = _seeded(advise_on, job, fit)
    finally:  # where there is no advice, the report shows why
        if fit and not job.saved:
            fit = _published(fit, advice, report)
    told.add(*(one for one in advice.findings if one not in advice.assumptions))
    return replace(advice, fit=fit)


def _seeded(work: Callable[[Job, Any], Any], job: Job, given: Any) -> Any:
    with Streams(job.saved.config.get("seed", 1) if job.saved else job.settings.seed, 0).acting():
        return work(job, given)


def _published(fit: Fit, advice: TacAdvice | None, report: bool) -> Fit:
    if advice:
        fit = replace(fit, advice=advice.to_dict())
        write_atomically(fit.path / ADVICE, json.dumps(fit.advice, indent=1).encode())
    if report:
        from mse.report import write_report

        write_report(fit)
    return fit
