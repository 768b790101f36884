"""Fit, draw parameters, peel off years, and store it all."""

from dataclasses import replace

from mse.core.compiled import working_seconds
from mse.core.errors import InputError, RunError, Warn
from mse.core.estimate import Estimate
from mse.core.observations import Observations
from mse.core.protocols import Assessment
from mse.fitting.job import Job
from mse.fitting.store import claim_folder, stored_config, write_fit
from mse.fitting.uncertainty import with_uncertainty
from mse.loop.events import cause_of
from mse.results.fit import Fit
from mse.storage.manifest import package_versions


def fit_and_store(job: Job, warn: Warn) -> Fit:
    """The job's fit, converged or not, in its folder."""
    settings, folder = job.settings, claim_folder(job)
    assert settings.assessment is not None
    for note in job.notes:
        warn(note)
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
    peels, peel_notes = _peels(settings.assessment, job.observations, settings.retrospective, estimate)
    details = replace(result.details, draw=None, fitted_model=None)
    result = replace(result, details=details, peels=peels, notes=(*result.notes, *peel_notes))
    write_fit(result)
    return result


def _peels(
    assessment: Assessment, observations: Observations, count: int, full: Estimate
) -> tuple[tuple[Estimate, ...], list[str]]:
    """Each peel starts from scratch, as the assessment of that year would have, and from the full fit if that fails."""
    peels, notes = [], []
    for years in range(1, count + 1):
        shorter = observations.during(slice(-years))
        peel, failure = _attempt(assessment, shorter, None)
        if failure:
            again, second_failure = _attempt(assessment, shorter, full)
            peel, failure = (peel, failure) if second_failure else (again, "")
        if peel is not None:
            peels.append(peel)
        if failure:
            notes.append(f"The peel that ends in {shorter.years[-1]} is left out of Mohn's rho: {failure}.")
    return tuple(peels), notes


def _attempt(
    assessment: Assessment, observations: Observations, previous: Estimate | None
) -> tuple[Estimate | None, str]:
    try:
        estimate = assessment.fit(observations, previous)
    except Exception as error:  # one peel's failure must not lose the fit
        return None, cause_of(error).rstrip(".")
    return estimate, "" if estimate.convergence.converged else estimate.convergence.reason or "it did not converge"
