"""Refuse settings that do not suit the data, before anything is fitted, and a fit that cannot be used."""

from mse.core.errors import InputError, RunError, errors_under
from mse.core.observations import Data
from mse.core.protocols import Component, EmpiricalRule, OnFailure
from mse.core.schedule import running_surveys
from mse.core.unused_keys import report_no_effect
from mse.fitting.job import Job
from mse.loop.suitability import check_component, check_rule_reads
from mse.results.fit import Fit

_OF_SIMULATIONS = (
    *("interval", "between", "assessment_years", "implementation_cv", "implementation_bias"),
    *("banking", "borrowing", "control", "projection.use_tacs"),
)
_OF_AGES = (
    *("management.projection.mortality_years", "management.projection.recruitment_years"),
    *("management.projection.recruitment", "last_advice"),
    *(f"reference.{key}" for key in ("basis", "spr", "f_ages", "curve", "years", "biology_years", "selectivity_years")),
)
_TABLES_OF = {
    Data.FISHERY: "a catch table",
    Data.ORIGIN: "a column 'population' in the composition table",
    Data.SURVEYS: "a surveys table",
    Data.TAGS: "the tables tag_releases and tag_recoveries",
    Data.MARKS: "the tables marks and recaptures",
}


def check_job(job: Job) -> None:
    if job.needs_fit and not job.saved:
        _check_assessment(job)
    job.settings.reference.check(job.observations.layout, job.observations.years)
    if job.request.kind != "fit" or any(key.partition(".")[0] in ("hcr", "management") for key in job.given):
        check_procedure(job)
    for key in () if job.estimates_ages else sorted(job.given.intersection(_OF_AGES)):
        report_no_effect("has no effect on a model without ages. Remove it.", key)
    if job.request.kind == "advise" and "reference.curves" in job.given:
        fix = "It acts in `mse reference` and in an MSE. Choose the curve of the advice with reference.curve."
        report_no_effect(f"has no effect on advice, which has one stock-recruit curve. {fix}", "reference.curves")
    for key in _OF_SIMULATIONS:
        if f"management.{key}" in job.given:
            report_no_effect(
                "has no effect on one year's advice, and acts only in an MSE. Remove it.", f"management.{key}"
            )


def check_procedure(job: Job) -> None:
    """Refuse a rule or a management that cannot advise on these data."""
    check_rule_reads("hcr", job.procedure.rule, job.estimates_ages)
    _check(job, "hcr", job.procedure.rule)
    _check(job, "management", job.procedure.management)
    job.procedure.check()
    areas = job.observations.layout.areas
    if job.stated_tac is not None and len(job.stated_tac) != len(areas):
        raise InputError(f"has {len(job.stated_tac)} values. Give one for each area: {', '.join(areas)}.", "last_tac")
    has_peels = job.saved.mohns_rho if job.saved else job.settings.retrospective
    if job.procedure.estimates_rho and not has_peels:
        raise InputError("needs a fit with peels. Fit with retrospective=5, or give a number.", "management.mohns_rho")


def _check_assessment(job: Job) -> None:
    if job.settings.assessment is None:
        raise InputError("is none, so nothing can be fitted. Choose one: see `mse list assessment`.", "assessment")
    if job.settings.model.has_ages and not job.observations.layout.has_ages:
        raise InputError(
            f"needs ages, and {job.request.name} has none. Add the catch's age composition (a table 'composition'), "
            "and biology by age or species=; or choose assessment=spict.",
            "assessment",
        )
    _check(job, "assessment", job.settings.model)
    with errors_under("assessment"):
        job.settings.model.report_unused_keys(job.observations)
    years = len(job.observations.years)
    if job.settings.retrospective > max(years - 3, 0):
        raise InputError(
            f"would leave under 3 of the {years} years. Give {max(years - 3, 0)} or fewer.", "retrospective"
        )


def _check(job: Job, key: str, component: Component) -> None:
    def fix(missing: list[Data]) -> str:
        held = ", ".join(sorted(job.observations.kinds)) or "biology"
        return f"and {job.request.name} has only {held}. Add {' and '.join(_TABLES_OF[kind] for kind in missing)}"

    check_component(key, component, job.world, fix)


def refuse_simulated_indices(saved: Fit, rule: EmpiricalRule) -> None:
    """Real advice must not rest on the simulated indices of an imported stock."""
    real, running = saved.real_series, running_surveys(saved.observations)
    read = set(rule.surveys_read or running).intersection(running) if Data.SURVEYS in rule.needs else set()
    simulated = [f"'{name}'" for name in sorted(read - set(real["surveys"]))]
    if rule.needs != {Data.SURVEYS} and not real["effort"]:
        simulated.append("the effort")
    if not simulated:
        return
    fix = "Import it with the real ones in data=, or choose a rule that reads the assessment, such as hcr=fmsy."
    if usable := [f"'{name}'" for name in running if name in real["surveys"]]:
        fix = f'Name some of the real ones: "hcr.series=[{",".join(usable)}]".'
    raise InputError(
        f"reads indices, and these of the imported stock {saved.name} are simulated: {', '.join(simulated)}. {fix}",
        "hcr",
    )


def refuse_unsound(job: Job, fit: Fit, consequence: str) -> None:
    """Nothing follows from a fit that failed, unless the user asks for that."""
    if job.settings.management.on_failure == OnFailure.USE_FIT or (fit.converged and fit.plausible):
        return
    raise RunError(
        f"{' '.join([fit.verdict, *fit.doubts])} {consequence} Look at the fit in {fit.path} and change the model, or "
        "add management.on_failure=use_fit to take it as it is."
    )
