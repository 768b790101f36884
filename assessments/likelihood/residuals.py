"""Data beside a model's values for them, as `Details` holds them."""

import numpy as np

from mse.core.estimate import FittedComposition, FittedSeries
from mse.core.types import Floats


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
