"""The data beside the fit, its main parameters, and what the user should know of it."""

import math
from collections.abc import Iterator

import numpy as np

from assessments.inference import fitted_composition, fitted_series
from assessments.inference.diagnostics import listing
from assessments.optimiser import Optimum
from assessments.overlap.bounds import FLOOR, SIGMA_BOUNDS
from assessments.overlap.data import Prepared, by_year
from assessments.overlap.kernels.arrays import Dynamics
from assessments.overlap.plan import Plan
from assessments.overlap.surveys import SurveySamples, fits_surveys
from mse.core.estimate import Estimate, FittedComposition, FittedSeries
from mse.core.findings import note, warning
from mse.core.types import Floats

LARGEST_CREDIBLE_F = 5.0
POOR_DISPERSION = 1.5  # sampling error alone gives a little under 1
HARDLY_SELECTED = 0.2  # of the largest F at age

Estimated = tuple[float, float]  # a value and its standard error


def main_parameters(plan: Plan, estimates: list[Estimated | None]) -> dict[str, Estimated]:
    """Those that no series shows, on their natural scales. `estimates` (parameter,) has None for a fixed one."""
    populations, last = plan.layout.populations, " in the last year" if plan.settings.catchability_walk else ""
    logarithms = {"sigma": plan.size - 1} | dict(zip(["multiple of M"], plan.log_m, strict=False))
    for name, place in zip(plan.catchabilities.names, plan.log_q[-1], strict=True):
        logarithms[_label(f"q{last}", name, plan.catchabilities.names)] = place
    for name, place in zip(populations, plan.mean_recruitment, strict=False):
        logarithms[_label("median recruitment", name, populations)] = place
    for survey, log_q, log_sd in zip(plan.surveys, plan.survey_log_q, plan.survey_log_sd, strict=True):
        logarithms |= {f"survey q ({survey.name})": log_q, f"survey sd ({survey.name})": log_sd}
    found = {name: _exponential(*pair) for name, place in logarithms.items() if (pair := estimates[place])}
    for curve, form, places in zip(plan.curves.names, plan.forms, plan.selectivity, strict=False):
        for name, place in zip(form.names, places, strict=True):
            if pair := estimates[place]:
                found[_label(f"selectivity {name}", curve, plan.curves.names)] = pair
    return found


def _exponential(logarithm: float, error: float) -> Estimated:
    value = float(np.exp(logarithm))
    return value, value * error


def _label(quantity: str, unit: str, units: tuple[str, ...]) -> str:
    return quantity if len(units) == 1 else f"{quantity} ({unit})"


def predictions(plan: Plan, data: Prepared, x: Floats, stock: Dynamics) -> Iterator[FittedSeries | FittedComposition]:
    fishery, fleets, sigma = data.fishery, plan.layout.fleets, math.exp(x[-1])
    totals, at_age = stock.totals.T.copy(), by_year(stock.catch, len(plan.log_f))
    precision = data.samples.precision.T
    sd = np.exp(np.append([x[-1]] * len(fleets), x[plan.survey_log_sd])) / np.sqrt(
        np.where(precision > 0, precision, 1)
    )
    effort = np.exp(x[plan.log_f] - x[plan.fleet_log_q]) * data.fishing
    for g, name in enumerate(fleets):
        yield fitted_series("catch", name, fishery.catch[:, g], totals[:, g], sd[:, g])
    for g in np.flatnonzero(data.has_effort.any(axis=0)).tolist():
        yield fitted_series(
            "effort", fleets[g], fishery.effort[:, g], effort[:, g], sigma * plan.settings.effort_sd_ratio
        )
    for g in np.flatnonzero(data.counts.any(axis=(0, 2))).tolist():
        yield fitted_composition("catch", fleets[g], data.counts[:, g], at_age[:, g])
    if plan.settings.origin and fishery.origin is not None:
        yield from _origins(plan, data, fishery.origin * data.fishing[:, :, None, None], stock)
    if surveys := data.surveys:
        expected = _survey_ages(plan, surveys, stock)
        for s, survey in enumerate(plan.surveys):
            if survey.has_index:
                sampler = len(fleets) + s
                yield fitted_series("index", survey.name, surveys.index[:, s], totals[:, sampler], sd[:, sampler])
            if survey.has_ages:
                yield fitted_composition("index", survey.name, surveys.counts[:, s], expected[:, s])


def age_dispersion(data: Prepared, stock: Dynamics) -> float:
    """The mean squared Pearson residual of the catch's age samples, where at least one fish is expected."""
    catch = by_year(stock.catch[: data.counts.shape[1]], len(data.counts))
    expected = catch * (data.counts.sum(axis=2) / np.maximum(catch.sum(axis=2), 1e-100))[:, :, None]
    usable = expected >= 1
    return float(((data.counts - expected)[usable] ** 2 / expected[usable]).sum() / max(int(usable.sum()), 1))


def _survey_ages(plan: Plan, surveys: SurveySamples, stock: Dynamics) -> Floats:
    """(year, survey, age): what the counts are expected to be in proportion to."""
    years, fleets = plan.log_f.shape
    return surveys.by_class(by_year(stock.catch[fleets:], years) * surveys.composition_weight)


def survey_composition_term(plan: Plan, surveys: SurveySamples, stock: Dynamics) -> float:
    expected, seen = _survey_ages(plan, surveys, stock), surveys.counts > 0
    total = np.broadcast_to(expected.sum(axis=2, keepdims=True), expected.shape)
    return float(surveys.counts[seen] @ np.log(total[seen] / expected[seen]))


def survey_curves(plan: Plan, stock: Dynamics) -> dict[str, Floats]:
    """The selectivity (age,) of each survey that has one estimated, with a largest value of 1."""
    curves = zip(plan.surveys, stock.curve[len(plan.curves.names) :], plan.survey_classes, strict=False)
    seen = {survey.name: curve * (classes >= 0) for survey, curve, classes in curves if survey.has_ages}
    return {name: curve / curve.max() for name, curve in seen.items()}


def _origins(plan: Plan, data: Prepared, read: Floats, stock: Dynamics) -> Iterator[FittedComposition]:
    """The fish read (year, fleet, population, age) as from each population, summed over fleets."""
    mixing = data.observations.biology.mixing[:, :, plan.layout.fleet_area]
    years, fleets, populations, _ = read.shape
    taken, numbers = by_year(stock.taken[:fleets], years), by_year(stock.viewed[:populations], years)
    catch = np.einsum("yga,ypg,ypa->ygpa", taken, mixing, numbers)
    if plan.settings.correct_misclassification and data.fishery.misclassification is not None:
        catch = data.fishery.misclassification.T @ catch
    size, total = (array.sum(axis=(2, 3), keepdims=True) for array in (read, catch))
    share = np.divide(catch, total, out=np.zeros_like(catch), where=total > 0)
    observed, expected, variance = (a.sum(axis=1) for a in (read, size * share, size * share * (1 - share)))
    residual = (observed - expected) / np.sqrt(np.where(variance > 0, variance, np.nan))
    for p, name in enumerate(plan.layout.populations):
        yield FittedComposition("origin", name, observed[:, p], expected[:, p], residual[:, p])


def data_notes(plan: Plan, data: Prepared, optimum: Optimum) -> Iterator[str]:
    if not (plan.settings.sd_of_ln_catch or (data.has_effort & data.has_catch).any()):
        weak = "" if plan.surveys else " Only the age compositions inform F, so the recent years are weakly determined."
        sd = math.exp(optimum.x[-1])
        yield note(
            "model_assumption",
            f"Without effort the sd of ln catch cannot be estimated, and is taken as {sd:.3g}.{weak}",
        )
    if not data.has_effort.any() and (plan.settings.catchability_walk or plan.settings.catchability_by):
        yield warning(
            "no_effect",
            "There is no effort, so assessment.catchability_walk and assessment.catchability_by have no effect.",
        )
    if gaps := np.count_nonzero(data.fishing & ~data.has_catch & ~data.has_effort):
        yield note(
            "filled_in",
            f"Fleet-years with neither catch nor effort: {gaps}. Their F is interpolated from the neighbouring years.",
        )
    if dropped := (data.fishery.composition - data.counts).sum():
        yield warning("unused_data", f"{dropped:g} aged fish come from years without a catch, and are not used.")
    unused = {"tags": data.observations.tags, "discards": data.fishery.discards}
    if names := [name for name, held in unused.items() if held is not None]:
        yield note("left_out", f"This assessment does not use the {' or '.join(names)}.")
    yield from _survey_notes(plan, data)


def _survey_notes(plan: Plan, data: Prepared) -> Iterator[str]:
    given = data.observations.surveys
    if given is None:
        return
    if not fits_surveys(plan.settings, data.observations):
        since = ", since there is effort" if plan.settings.surveys is None else ""
        yield note("left_out", f"This assessment does not use the surveys{since}. assessment.surveys=true fits them.")
        return
    used = [survey.name for survey in plan.surveys]
    flat = [survey.name for survey in plan.surveys if len(survey.seen) > 1 and not survey.has_ages]
    empty = [name for name in given.names if name not in used]
    yield from listing(note("left_out", "Surveys without data in the years fitted"), empty)
    text = "Surveys without age compositions, assumed to select all their ages equally"
    yield from listing(note("model_assumption", text), flat)
    if zeros := np.count_nonzero(given.index == 0):
        yield note(
            "left_out", f"Survey indices of zero, which a lognormal error cannot give, and which are left out: {zeros}."
        )


def fit_notes(data: Prepared, optimum: Optimum, recruits: Floats) -> Iterator[str]:
    if not optimum.converged:
        return
    if vanished := np.count_nonzero(recruits < 1e3 * FLOOR * recruits.mean()):
        yield note(
            "standard_errors",
            f"Recruitments estimated as zero, and taken as known in the standard errors: {vanished}. "
            "assessment.recruitment_penalty=lognormal keeps them near the others.",
        )
    if not data.fishing[-1].any():
        yield note(
            "standard_errors", "Nothing was caught in the last year, so the data do not determine its recruitment."
        )
    if not optimum.free[-1] and optimum.lower[-1] < optimum.upper[-1]:
        yield note(
            "standard_errors",
            f"The sd of ln catch is on a bound, {SIGMA_BOUNDS[0]} or {SIGMA_BOUNDS[1]:g}. Set assessment.catch_cv.",
        )


def fit_warnings(plan: Plan, data: Prepared, stock: Estimate, dispersion: float) -> Iterator[str]:
    recorded = data.counts.sum(axis=(0, 1)) + stock.biology.catch_weight.sum(axis=(0, 1)) > 0
    if not recorded[-1]:
        yield warning(
            "model_mismatch",
            f"The catch has neither samples nor weights above age {plan.layout.ages[recorded][-1]}, as when an ASAP "
            "file ends its fleets' age range there. This assessment takes that to mean that no older fish were caught, "
            "so its SSB may be far off. assessment=asap allows for the range.",
        )
    if (years := stock.years[(stock.f > LARGEST_CREDIBLE_F).any(axis=1)]).size:
        yield warning(
            "weakly_determined",
            f"F is above {LARGEST_CREDIBLE_F:g} in {years.size} of the years from {years[0]} to {years[-1]}, so the "
            "data do not show the stock of that time. If few fish were aged then, fit fewer years with "
            "assessment.window.",
        )
    if dispersion > POOR_DISPERSION:
        yield warning(
            "poor_fit",
            f"The age compositions are fitted poorly: their residuals have {dispersion:.2g} times the variance that "
            "the sample sizes allow. The standard errors are too small, and if selectivity has changed or has another "
            "shape, the stock size is biased. Look at the residuals, and try another assessment.selectivity, a shorter "
            "assessment.window or assessment=sam.",
        )
    if not plan.surveys and (share := _cryptic_share(stock)) > 0.5:
        yield warning(
            "cryptic_biomass",
            f"{share:.0%} of the spawning output is from old fish that the fishery hardly selects. The data say little "
            "about them, so SSB rests on the shape of the selectivity curve and may be wrong many times over. Compare "
            "it with an assessment that fits a survey of the adults.",
        )


def _cryptic_share(stock: Estimate) -> float:
    """The share of SSB, over all years, at ages beyond the peak of F that have little of it."""
    f = stock.fishing_mortality.sum(axis=(0, 1))
    cryptic = (np.arange(f.size) > f.argmax()) & (f < HARDLY_SELECTED * f.max())
    output = (stock.numbers * stock.biology.fecundity).sum(axis=(0, 1))
    return float(output[cryptic].sum() / max(output.sum(), 1e-100))
