"""Fit, draw parameters, peel off years, and store it all."""

from dataclasses import replace

from mse.core.compiled import working_seconds
from mse.core.errors import InputError, RunError
from mse.core.findings import Findings
from mse.fitting.job import Job
from mse.fitting.store import claim_folder, stored_config, write_fit
from mse.fitting.uncertainty import with_uncertainty
from mse.loop.events import cause_of
from mse.loop.peels import peels_of
from mse.results.fit import Fit
from mse.storage.manifest import package_versions


def fit_and_store(job: Job, told: Findings) -> Fit:
    """The job's fit, converged or not, in its folder."""
    settings, folder = job.settings, claim_folder(job)
    assert settings.assessment is not None
    told.add(*job.notes)
    start = working_seconds()
    try:
        estimate = settings.assessment.fit(job.observations, None)
        details = estimate.details()
    except InputError as error:
        raise (error.under("assessment") if error.key and not error.key.startswith("assessment") else error) from error
    except Exception as error:  # a user's assessment may raise anything
        raise RunError(f"The fit to {job.request.name} failed ({cause_of(error)}).") from error
    seconds = working_seconds() - start
    result = Fit(
        job.observations,
        estimate,
        details,
        name=job.request.name,
        command=job.request.command,
        config=stored_config(job),
        versions=package_versions(),
        seconds=seconds,
        notes=job.notes,
        path=folder,
    )
    result = with_uncertainty(result, settings)
    peels, peel_notes = peels_of(settings.assessment, job.observations, settings.retrospective, estimate)
    details = replace(result.details, draw=None, fitted_model=None)
    result = replace(result, details=details, peels=peels, notes=(*result.notes, *peel_notes))
    write_fit(result)
    return result
