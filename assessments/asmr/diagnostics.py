"""Residuals, capture probabilities, intervals and notes."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from assessments.asmr.kernels import Reconstruction
from assessments.asmr.problem import Problem
from mse.core.arrays import ratio
from mse.core.estimate import Details, FittedComposition, FittedSeries, Series
from mse.core.findings import note, warning
from mse.core.plain_data import json_ready
from mse.core.types import Bools, Floats

LOG_DISPERSION = "ln dispersion"
_Z95 = 1.96
_RECENT_YEARS = 10


def report(problem: Problem, stock: Reconstruction, estimable: Bools, shared: Details) -> Details:
    counts, known, parameters = problem.counts, estimable[problem.cohort], dict(shared.parameters)
    adults, recruits = shared.series["adults"], shared.series["recruitment"]
    caught, numbers = known * (counts.marks + counts.recaptures), known * stock.numbers
    annual = _share(caught.sum(axis=1), numbers.sum(axis=1))
    curves = {"all years": slice(None), f"last {_RECENT_YEARS} years": slice(-_RECENT_YEARS, None)}
    if LOG_DISPERSION in parameters:
        value, se = parameters.pop(LOG_DISPERSION)
        parameters["dispersion"] = math.exp(value), math.exp(value) * se
    extras = {
        "adults": adults.values[:, 0],
        "adults_se": np.ravel(adults.se),  # type: ignore[arg-type]
        "adults_interval": _interval(adults),
        "recruitment_interval": _interval(recruits),
        "capture_probability": annual,
        "marks": counts.marks.sum(),
        "recaptures": counts.recaptures.sum(),
    }
    return replace(
        shared,
        series={**shared.series, "capture_probability": Series(problem.data.layout.populations, annual[:, None])},
        parameters=parameters,
        at_age={
            "Capture probability": {
                name: to_all_ages(problem, _share(caught[rows].sum(axis=0), numbers[rows].sum(axis=0)), np.nan)
                for name, rows in curves.items()
            },
            "Survival without fishing": {"assumed": np.exp(-problem.structure.natural_mortality[-1])},
        },
        extras=json_ready(extras),
        notes=(*_notes(problem, stock, estimable), *shared.notes),
    )


def _share(part: Floats, whole: Floats) -> Floats:
    return np.where(whole > 1e-3, ratio(part, whole), np.nan)


def to_all_ages(problem: Problem, values: Floats, fill: float) -> Floats:
    """With a column for any plus group."""
    if not problem.structure.plus_group:
        return values
    return np.concatenate([values, np.full((*values.shape[:-1], 1), fill)], axis=-1)


def _interval(series: Series) -> Floats:
    """95% limits (year, 2): exp(ln estimate -+ 1.96 se of ln estimate)."""
    assert series.se is not None
    return series.values * np.exp(np.array([-_Z95, _Z95]) * np.minimum(ratio(series.se, series.values), 100))


def predictions(
    problem: Problem, stock: Reconstruction, captures: Floats, dispersion: float
) -> Iterator[FittedSeries | FittedComposition]:
    counts, name = problem.counts, problem.data.layout.populations[0]
    kinds = {"marks": (counts.marks, 1 - stock.marked_share), "recaptures": (counts.recaptures, stock.marked_share)}
    for kind, (observed, share) in kinds.items():
        predicted = captures * share
        variance = predicted + predicted**2 / dispersion
        residual = _share(observed - predicted, np.sqrt(variance))
        yearly = _share((observed - predicted).sum(axis=1), np.sqrt(variance.sum(axis=1)))
        at_age = to_all_ages(problem, observed, 0.0), to_all_ages(problem, predicted, 0.0)
        yield FittedSeries(kind, name, observed.sum(axis=1), predicted.sum(axis=1), yearly)
        yield FittedComposition(kind, name, *at_age, to_all_ages(problem, residual, np.nan))


def _notes(problem: Problem, stock: Reconstruction, estimable: Bools) -> Iterator[str]:
    data, counts = problem.data, problem.counts
    yield note(
        "model_assumption",
        f"Natural mortality is not estimated: it {problem.structure.survival} (assessment.survival). Adults are "
        f"fish of age {problem.settings.adult_age} and over (assessment.adult_age).",
    )
    if not estimable[-1]:
        yield note(
            "filled_in",
            f"The recruits of {data.years[-1]} cannot be estimated yet. Total abundance includes a rough "
            "substitute for them.",
        )
    if unknown := int((~estimable[:-1]).sum()):
        yield note(
            "filled_in",
            f"{unknown} more cohorts have no recaptures. Their recruits are not reported, and in totals they have "
            "substitutes, from the capture probability of the others, which add nothing to the standard errors.",
        )
    if orphans := counts.recaptures[~problem.follows_marks].sum():
        yield warning(
            "suspect_data",
            f"{orphans:g} recaptures are from cohorts that had no marks yet, and cannot be explained. Check their "
            "ages, and that the data start when the marking did.",
        )
    if problem.structure.plus_group:
        yield note(
            "model_assumption",
            f"Age {data.layout.ages[-1]} is a plus group. It accumulates the survivors, and its marks are not fitted.",
        )
    if capped := int((stock.fishing_mortality[problem.last_cells] > 0.99 * problem.settings.max_f).sum()):
        yield warning(
            "capped_f",
            f"The catch leaves too few fish in {capped} cohorts, whose last F is capped at assessment.max_f.",
        )
