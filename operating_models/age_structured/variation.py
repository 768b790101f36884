"""Rates that vary at random. Each series takes a fixed count of draws a year, so a longer run only adds to it."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from mse.core.autoregression import standard_ar1
from mse.core.errors import InputError
from mse.core.types import Correlation, Floats
from mse.core.unused_keys import report_no_effect

Coefficient = Annotated[float, Ge(-1), Le(1)]
Correlations = Coefficient | tuple[tuple[Coefficient, ...], ...]  # of every pair, or a matrix
_INSIDE = 1e-9  # keeps a truncated draw off its bounds


@dataclass(frozen=True)
class Variation:
    """AR(1) variation about a mean, truncated to the rate's range."""

    sd: Annotated[float, Ge(0), Le(10)] = 0.0  # stationary, before truncation
    correlation: Correlation = 0.0  # from one year to the next

    def series(self, generator: np.random.Generator, mean: Floats, high: float = np.inf) -> Floats:
        return truncated_ar1(generator, mean, self.sd * (1 - self.correlation**2) ** 0.5, self.correlation, high)


def truncated_normal(uniform: Floats, mean: Any, sd: Any, low: float, high: float) -> Floats:
    """Normal values truncated to (low, high), by inverting the distribution at `uniform`."""
    from scipy import special

    spread = np.maximum(sd, _INSIDE**2)
    below, above = special.ndtr((low - mean) / spread), 1.0 if high == np.inf else special.ndtr((high - mean) / spread)
    quantile = _within(below + uniform * (above - below), _INSIDE**2, 1 - _INSIDE)
    return _within(mean + sd * special.ndtri(quantile), low + _INSIDE, high - _INSIDE)


def _within(values: Floats, low: float, high: float) -> Floats:
    """`np.clip`, which on a few values takes several times as long."""
    return np.minimum(np.maximum(values, low), high)


def truncated_ar1(
    generator: np.random.Generator, mean: Floats, step_sd: float, correlation: float, high: float = np.inf
) -> Floats:
    """An AR(1) series (year, unit) about `mean`, each step truncated to (0, high). It starts one step from the mean."""
    if step_sd == 0:
        return mean
    uniform, values, gap = generator.random(mean.shape), np.empty(mean.shape), np.zeros(mean.shape[1])
    for year, centre in enumerate(mean):
        values[year] = truncated_normal(uniform[year], centre + correlation * gap, step_sd, 0.0, high)
        gap = values[year] - centre
    return values


def recruitment_deviations(shocks: Floats, sd: Floats, correlation: Floats, first: Floats) -> Floats:
    """Lognormal AR(1) multipliers (year, population) with mean one (Li et al. 2018, eq. 1).

    `shocks` are standard normal, and so is the state, whose first value is `first`. `sd` is the stationary one.
    """
    return np.exp(sd * standard_ar1(shocks, correlation, first) - 0.5 * sd**2)


def correlation_root(given: Correlations, populations: int) -> Floats | None:
    """The matrix by which independent shocks (..., population) get this correlation. None if they have none."""
    key = "recruitment.population_correlation"
    if not given:
        return None
    if populations == 1:
        report_no_effect("has no effect, since there is one population. Remove it.", key)
        return None
    if isinstance(given, tuple) and {len(given), *map(len, given)} != {populations}:
        raise InputError(f"needs one number, or {populations} rows of {populations}.", key)
    matrix = np.array(given) if isinstance(given, tuple) else np.where(np.eye(populations), 1.0, given)
    if not (np.allclose(matrix, matrix.T) and (matrix.diagonal() == 1).all() and np.linalg.eigvalsh(matrix)[0] > -1e-9):
        raise InputError(
            f"cannot be the correlation of {populations} populations. One number must be at least "
            f"{-1 / (populations - 1):.3g}; a matrix must be symmetric, positive semidefinite, and 1 on its diagonal.",
            key,
        )
    return square_root(matrix)


def square_root(covariance: Floats) -> Floats:
    """The symmetric root (..., unit, unit), which exists also where units share one error, and is unique."""
    if (covariance == np.eye(covariance.shape[-1])).all():
        return covariance
    values, vectors = np.linalg.eigh(covariance)
    values = np.where(values > 1e-12 * values[..., -1:], values, 0.0)
    return vectors * np.sqrt(values)[..., None, :] @ vectors.swapaxes(-1, -2)
