"""Residuals, capture probabilities, intervals and notes."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from assessments.asmr.kernels import Reconstruction
from assessments.asmr.solution import Solution
from assessments.unit_stock.pooling import ratio
from mse.core.estimate import Details, FittedComposition, FittedSeries, Series
from mse.core.types import Floats

_Z95 = 1.96
_RECENT_YEARS = 10


def details(solution: Solution, stock: Reconstruction, series: Mapping[str, Series]) -> Details:
    problem = solution.problem
    counts, units = problem.counts, problem.data.layout.populations
    known = problem.estimable[problem.cohort]
    caught, numbers = known * (counts.marks + counts.recaptures), known * stock.numbers
    annual = _share(caught.sum(axis=1), numbers.sum(axis=1))
    curves = {"all years": slice(None), f"last {_RECENT_YEARS} years": slice(-_RECENT_YEARS, None)}
    fits = list(_fits(solution, stock))
    return Details(
        series={**series, "capture_probability": Series(units, annual[:, None])},
        terms={"marks and recaptures": solution.convergence.objective},
        parameters=dict(_parameters(solution)),
        fitted=tuple(totals for totals, _ in fits),
        compositions=tuple(at_age for _, at_age in fits),
        at_age={
            "Capture probability": {
                name: _to_all_ages(solution, _share(caught[rows].sum(axis=0), numbers[rows].sum(axis=0)), np.nan)
                for name, rows in curves.items()
            },
            "Survival without fishing": {"assumed": np.exp(-problem.structure.natural_mortality[-1])},
        },
        extras={
            **_with_interval("adults", series["adults"]),
            "recruitment_interval": _with_interval("recruitment", series["recruitment"])["recruitment_interval"],
            "capture_probability": _listed(annual),
            "marks": float(counts.marks.sum()),
            "recaptures": float(counts.recaptures.sum()),
        },
        notes=tuple(_notes(solution, stock)),
    )


def _share(part: Floats, whole: Floats) -> Floats:
    return np.where(whole > 1e-3, ratio(part, whole), np.nan)


def _listed(values: Floats) -> list[Any]:
    return list(np.where(np.isfinite(values), values.astype(object), np.array(None)).tolist())


def _to_all_ages(solution: Solution, values: Floats, fill: float) -> Floats:
    """With a column for any plus group."""
    if not solution.problem.structure.plus_group:
        return values
    return np.concatenate([values, np.full((*values.shape[:-1], 1), fill)], axis=-1)


def _with_interval(name: str, series: Series) -> dict[str, Any]:
    """95% limits (year, 2): exp(ln estimate -+ 1.96 se of ln estimate)."""
    assert series.se is not None
    limits = series.values * np.exp(np.array([-_Z95, _Z95]) * np.minimum(ratio(series.se, series.values), 100))
    return {
        name: _listed(series.values[:, 0]),
        f"{name}_se": _listed(series.se[:, 0]),
        f"{name}_interval": _listed(limits),
    }


def _fits(solution: Solution, stock: Reconstruction) -> Iterator[tuple[FittedSeries, FittedComposition]]:
    counts, name = solution.problem.counts, solution.problem.data.layout.populations[0]
    caught = counts.marks + counts.recaptures
    kinds = {"marks": (counts.marks, 1 - stock.marked_share), "recaptures": (counts.recaptures, stock.marked_share)}
    for kind, (observed, share) in kinds.items():
        predicted = caught * share
        variance = predicted + predicted**2 / solution.errors.dispersion
        residual = _share(observed - predicted, np.sqrt(variance))
        yearly = _share((observed - predicted).sum(axis=1), np.sqrt(variance.sum(axis=1)))
        at_age = _to_all_ages(solution, observed, 0.0), _to_all_ages(solution, predicted, 0.0)
        yield (
            FittedSeries(kind, name, observed.sum(axis=1), predicted.sum(axis=1), yearly),
            FittedComposition(kind, name, *at_age, _to_all_ages(solution, residual, np.nan)),
        )


def _parameters(solution: Solution) -> Iterator[tuple[str, tuple[float, float]]]:
    """From the youngest cohort to the oldest."""
    problem = solution.problem
    years, ages = problem.last_cells
    for parameter in np.flatnonzero(problem.free)[::-1]:
        cohort = problem.cohorts.first[parameter + 1] - 1
        name = f"log_unmarked[{problem.data.years[years[cohort]]}, age {problem.data.layout.ages[ages[cohort]]}]"
        yield name, (float(solution.x[parameter]), float(np.sqrt(solution.variance[parameter] or np.nan)))
    if np.isfinite(solution.errors.dispersion):
        yield "dispersion", (solution.errors.dispersion, solution.dispersion_se)


def _notes(solution: Solution, stock: Reconstruction) -> Iterator[str]:
    problem = solution.problem
    data, counts = problem.data, problem.counts
    yield (
        f"Natural mortality is not estimated: it {problem.structure.survival} (assessment.survival). Adults are "
        f"fish of age {problem.settings.adult_age} and over (assessment.adult_age)."
    )
    yield f"The recruits of {data.years[-1]} cannot be estimated yet. Total abundance holds a stand-in for them."
    if unknown := int((~problem.estimable[:-1]).sum()):
        yield (
            f"{unknown} more cohorts have no recaptures. Their recruits are not reported, and in totals they have "
            "stand-ins, from the capture probability of the others, which add nothing to the standard errors."
        )
    if orphans := counts.recaptures[~problem.follows_marks].sum():
        yield (
            f"{orphans:g} recaptures are from cohorts that had no marks yet, and cannot be explained. Check their "
            "ages, and that the data start when the marking did."
        )
    if problem.structure.plus_group:
        yield f"Age {data.layout.ages[-1]} is a plus group. It gathers the survivors, and its marks are not fitted."
    if capped := int((stock.fishing_mortality[problem.last_cells] > 0.99 * problem.settings.max_f).sum()):
        yield f"The catch leaves too few fish in {capped} cohorts, whose last F is held at assessment.max_f."
    if np.isfinite(solution.errors.dispersion) and np.isnan(solution.dispersion_se):
        yield f"The dispersion is on its bound of {solution.errors.dispersion:.3g}."
