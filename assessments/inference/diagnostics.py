"""Residuals, and the notes that any fit may need."""

from collections.abc import Iterable, Iterator

import numpy as np

from assessments.inference.uncertainty import Uncertainty
from mse.core.estimate import FittedComposition, FittedSeries, Series
from mse.core.findings import Finding, note, warning
from mse.core.types import Floats

UNDETERMINED_SD = 10.0  # of a parameter, on the scale of the search: nearly always a logarithm
MOST_NAMED = 5


def fitted_series(kind: str, name: str, observed: Floats, predicted: Floats, sd: float | Floats) -> FittedSeries:
    """A lognormal series (year,), with its log-scale sd. A zero or missing value has no residual."""
    with np.errstate(divide="ignore", invalid="ignore"):
        residual = np.log(observed / predicted) / sd
    return FittedSeries(kind, name, observed, predicted, np.where(np.isfinite(residual), residual, np.nan))


def fitted_composition(kind: str, name: str, counts: Floats, expected: Floats) -> FittedComposition:
    """Multinomial counts (year, age), with Pearson residuals. `expected` may be on any scale."""
    size = counts.sum(axis=1, keepdims=True)
    with np.errstate(divide="ignore", invalid="ignore"):
        share = np.nan_to_num(expected / expected.sum(axis=1, keepdims=True))
        residual = (counts - size * share) / np.sqrt(size * share * (1 - share))
    return FittedComposition(kind, name, counts, size * share, np.where(np.isfinite(residual), residual, np.nan))


def fit_notes(uncertainty: Uncertainty, ssb: Series | None) -> Iterator[str]:
    if not uncertainty.optimum.converged:
        yield note("standard_errors", "There are no standard errors, since the fit did not converge.")
        return
    parameters, errors = uncertainty.model.parameters, uncertainty.parameter_errors
    names, estimated = np.array(parameters.names), parameters.lower < parameters.upper
    on_bound = note("standard_errors", "On a bound, and taken as known in the standard errors")
    yield from listing(on_bound, names[estimated & np.isnan(errors)])
    yield from listing(note("standard_errors", "Not determined by the data"), names[errors > UNDETERMINED_SD])
    if ssb is not None and ssb.se is not None:
        vague = warning("weakly_determined", "The last year's SSB is smaller than its standard error for")
        yield from listing(vague, np.array(ssb.units)[ssb.se[-1] > ssb.values[-1]])
    yield from _corrected_sds(uncertainty)


def _corrected_sds(uncertainty: Uncertainty) -> Iterator[str]:
    labels, estimates, corrected = uncertainty.model.parameters.names, uncertainty.optimum.x, uncertainty.corrected.x
    remark = "Corrected for the parameters fitted, in the standard errors, the draws and simulated data"
    changes = [
        f"{labels[place].removeprefix('log_')} from {np.exp(estimates[place]):.3g} to {np.exp(corrected[place]):.3g}"
        for place in np.flatnonzero(corrected != estimates)
    ]
    return listing(note("standard_errors", remark), changes)


def listing(heading: Finding, found: Iterable[str]) -> Iterator[Finding]:
    """The heading with the first few names, if it applies to any."""
    if names := list(found):
        more = f"; and {len(names) - MOST_NAMED} more" if len(names) > MOST_NAMED else ""
        yield heading.reworded(f"{heading}: {'; '.join(names[:MOST_NAMED])}{more}.")
