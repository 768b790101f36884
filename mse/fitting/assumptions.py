"""What a piece of advice rests on, in words."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from mse.config.build import TARGET
from mse.config.describe import flattened
from mse.core.conditions import CatchUnit
from mse.core.pattern import RECENT_YEARS
from mse.core.types import Floats
from mse.fitting.biomass_advice import biomass_assumptions
from mse.fitting.job import Job
from mse.reference.cautions import basis_note, catch_notes
from mse.reference.points import ReferencePoints
from mse.reference.stochastic_forecast import DRAWS
from mse.results.fit import Fit
from mse.results.landings import landings_notes, tac_covers

_LIMITS = (
    "max_change",
    "max_decrease",
    "floor",
    "cap",
    "max_f",
    "lift_limits_below",
    "fleet_shares",
    "area_shares",
    "closed_areas",
    "p_star",
)


def assumptions(
    job: Job, fit: Fit | None, year: int, unit: CatchUnit, draws: int, points: ReferencePoints | None
) -> tuple[str, ...]:
    """`draws` is how many gave the interval."""
    years, management = job.observations.years, job.config["management"]
    limits = {key: management[key] for key in _LIMITS if management.get(key) not in (None, [])}
    if (management.get("rebuilding") or {}).get("f") is not None:
        limits |= dict(flattened(management["rebuilding"], "rebuilding"))
    known = management.get("known_catch") or []
    caught = years[-1] - job.world.survey_only_years  # the last year with a catch
    taken = tac_covers(job.observations, fit, unit)
    catch = f"{taken} of {caught + len(known)}" if known or caught == years[-1] else f"fitted {taken} of {years[-1]}"
    last = "as given" if job.settings.last_tac is not None else f"the {catch}, unless you give last_tac="
    surveys = f", and the early surveys of {years[-1]}," if job.world.survey_only_years else ""
    chosen = "" if job.rule_chosen else ", which is the default for this stock"
    latest = int(years[-1])
    discarding = job.projection.get("discard_years") or job.settings.reference.selectivity_years or (latest, latest)
    lines = [
        f"Data for {years[0]}-{caught}{surveys} set the TAC of {year} (management.lag={job.settings.management.lag}).",
        f"Rule: {_component(job.config['hcr'], job.choices.get('hcr'))}{chosen}.",
        f"Limits on the TAC: {_listed(limits) or 'none'}. The last TAC is {last}.",
        *(f"The projection takes {catch} by area as the {taken} of {caught + n}." for n, catch in enumerate(known, 1)),
        *landings_notes(job.observations, fit, unit, _period(discarding, latest)),
        *catch_notes(job.observations, fit.estimate if fit else None),
    ]
    if fit and not fit.estimate.layout.has_ages:
        return (*lines, *biomass_assumptions(fit, draws > 0))
    if fit is None or points is None:
        return (*lines, "The rule reads the data itself, so there is no assessment and no interval.")
    return (
        *lines,
        *_of_the_fit(job, fit),
        _of_the_reference(points, fit),
        _of_the_interval(job, fit, draws),
        *_of_the_options(job, draws),
        *([fit.posterior.verdict] if fit.posterior else []),
        *fit.details.notes,
    )


def _of_the_fit(job: Job, fit: Fit) -> list[str]:
    estimate, species = fit.estimate, fit.config.get("species")
    source = f"species={species['operating_model']}, where the tables give none" if species else "the data"
    name = (
        "imported" if fit.imported_from else _component(fit.config["assessment"], job.choices.get("assessment"), False)
    )
    source, natural = fit.imported_from or source, estimate.future_biology.natural_mortality[-1]
    lines = [
        f"Assessment: {name}{f', as saved by `{fit.command}`' if job.saved else ''}. {fit.verdict}",
        f"Biology is from {source}. Natural mortality is {_range(natural)} a year.",
    ]
    reference = job.settings.reference
    for words, ends in (
        ("M, weights and maturity", reference.biology_years),
        ("selectivity", reference.selectivity_years),
    ):
        if ends:
            lines.append(f"The forecast and the reference points have the mean {words} of {_period(ends, 0)}.")
    if projection := job.projection:
        lines.append(
            f"After {estimate.years[-1]}, mortality without a known catch is the mean of the last "
            f"{projection['mortality_years'] or RECENT_YEARS} years, "
            f"and recruitment is {_recruitment(projection, int(estimate.years[-1]))}."
        )
        if job.world.survey_only_years and not job.config["management"].get("known_catch"):
            years = projection["mortality_years"]
            f = f"the mean of the {years} years before" if years else "as the assessment estimates it"
            lines.append(f"{estimate.years[-1]} has no catch, so its F is {f}. management.known_catch replaces that.")
    if len(estimate.layout.populations) > 1:
        shares = _range(estimate.biology.mixing[-1].max(axis=1))
        lines.append(f"Mixing is assumed to stay the same: a population's share in its main area is {shares}.")
    stated = job.config["management"].get("mohns_rho")
    if rho := fit.mohns_rho.get("ssb"):
        done = (
            "the last year's numbers are divided by 1 + rho"
            if stated == "estimated"
            else "the TAC is not adjusted for it"
        )
        if stated == "estimated" and (tolerance := job.config["management"].get("rho_tolerance")):
            done += f" only where it is outside {tolerance[0]:g} to {tolerance[1]:g}"
        lines.append(f"Mohn's rho for SSB is {_range(np.array(list(rho.values())))}; {done}.")
    if isinstance(stated, float):
        lines.append(f"The last year's numbers are divided by {1 + stated:g} for the TAC, but not for status.")
    return lines


def _recruitment(projection: Mapping[str, Any], latest: int) -> str:
    kind, years = projection.get("recruitment", "mean"), projection["recruitment_years"]
    if not isinstance(kind, str):
        return f"{kind}, as given"
    of = _period(years, latest)
    return f"resampled from {of}" if kind == "resampled" else f"the {kind.replace('_', ' ')} of {of}"


def _of_the_options(job: Job, draws: int) -> Iterator[str]:
    if job.procedure.management.forecasts_median:
        errors = f"the fit's {draws} draws" if draws else "no error in the estimates, since the fit has no draws"
        yield f"The TAC and the catch options are medians over {DRAWS:,} forecasts, with {errors}."
    if draws and job.settings.reference.blim is not None:
        yield f"The chance of falling below Blim is that in the year after the TAC's, among {DRAWS:,} random forecasts."


def _period(years: Any, latest: int) -> str:
    """A number of last years, or [first, last], where a last of None is the latest."""
    if isinstance(years, int):
        return f"the last {years} years" if years > 1 else "the last year"
    first, last = years[0], years[1] or latest
    return str(first) if first == last else f"{first}-{last}"


def _of_the_reference(points: ReferencePoints, fit: Fit) -> str:
    reference, curve = points.reference, points.stock_recruit.curve
    years = "the recruits of {}-{}".format(*reference.years) if reference.years else "all years' recruits"
    own = fit.estimate.stock_recruit
    if fit.estimate.keeps_curve and own and own.curve is curve and not reference.years:
        years = "the imported assessment"
    return (
        f"Status is relative to {points.target_name('F')} and {points.target_name('SSB')}, and depletion to SSB0. F is "
        f"{reference.f_meaning}. Mean recruitment follows the curve {curve}, at the level of {years}. "
        f"{basis_note(points)}"
    ).rstrip()


def _of_the_interval(job: Job, fit: Fit, draws: int) -> str:
    if not draws:
        return "There is no interval: the fit has too few parameter draws (draws=), or no covariance to draw them from."
    return (
        f"The interval covers the middle {job.settings.coverage:.0%} of the TACs from {draws} draws of the "
        f"parameters{' by MCMC' if fit.posterior else ''}, each with random recruitment after "
        f"{fit.estimate.years[-1]}. It leaves out errors in the model, and in what it takes as known."
    )


def _component(node: Mapping[str, Any], choice: str | None, with_settings: bool = True) -> str:
    name = choice or str(node[TARGET]).rpartition(".")[2]
    settings = _listed({key: value for key, value in flattened(node) if key != TARGET and value is not None})
    return f"{name} ({settings})" if settings and with_settings else name


def _listed(settings: Mapping[str, Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in settings.items())


def _range(values: Floats) -> str:
    low, high = f"{values.min():.3g}", f"{values.max():.3g}"
    return low if low == high else f"{low} to {high}"
