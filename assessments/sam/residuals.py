"""One-step-ahead residuals (Thygesen et al. 2017), by a Kalman filter on the model linearised at its mode.

The residuals at the mode are too small, and are correlated, since the states have been fitted to the same data. Here
each observation is compared with its prediction from those before it, in the order of year, fleet and age. If the model
is right, the results are independent and standard normal.
"""

import numpy as np

from assessments.sam.likelihood import Likelihood
from mse.core.types import Floats

_VAGUE_SD = 30.0  # of the first year's states
_UNPREDICTABLE = 5.0  # an observation whose prediction has a larger log sd has no residual


def one_step_ahead(likelihood: Likelihood) -> Floats:
    """(year, cell of the template), with NaN where there is no observation. The likelihood must be at its mode."""
    model, cells, column = likelihood.data.configuration, likelihood.joint.cells, likelihood.cell_column
    width, years = model.states_per_year, len(likelihood.states)
    looks_back = max(model.first_age if model.recruitment.follows_ssb else 1, 1)  # years
    kept = width * looks_back
    slopes, correlation, z = _slopes(likelihood, kept), likelihood.correlation(), cells["z"]
    residuals = np.full((years, len(correlation)), np.nan)
    mean, covariance = np.zeros(kept + width), _VAGUE_SD**2 * np.eye(kept + width)
    edges = np.searchsorted(likelihood.cell_year, np.arange(years + 1))
    for year in range(years):
        rows = np.arange(edges[year], edges[year + 1])
        if year:
            process, rows = rows[:width], rows[width:]
            noise = correlation[:width, :width]
            mean, covariance = _advance(mean[width:], covariance[width:, width:], slopes[process], z[process], noise)
        rows = rows[cells["present"][rows] > 0]
        own, shared = column[rows], slopes[rows] @ covariance
        root = np.linalg.cholesky(shared @ slopes[rows].T + correlation[own[:, None], own])
        solved = np.linalg.solve(root, np.column_stack([z[rows] + slopes[rows] @ mean, shared]))
        standardised, gain = solved[:, 0], solved[:, 1:]
        mean, covariance = mean - standardised @ gain, covariance - gain.T @ gain
        known = root.diagonal() < _UNPREDICTABLE * cells["inverse_sd"][rows]
        residuals[year, own] = np.where(known, standardised, np.nan)
    return residuals


def _slopes(likelihood: Likelihood, kept: int) -> Floats:
    """The derivatives (cell, state) of the standardised residuals, in the states looked back on and the year's own."""
    cells, pieces, width = likelihood.joint.cells, likelihood.joint.pieces, likelihood.states.shape[1]
    cell = pieces["cell"]
    by_number = -(cells["b"] * cells["inverse_sd"])[cell] * pieces["weight"]
    origin = likelihood.cell_year[cell] * width - kept
    slopes = np.zeros((cells.size, kept + width))
    np.add.at(slopes, (cell, pieces["number"] - origin), by_number)
    np.add.at(slopes, (cell, pieces["fishing"] - origin), by_number * pieces["slope"])
    return slopes


def _advance(mean: Floats, covariance: Floats, slopes: Floats, z: Floats, noise: Floats) -> tuple[Floats, Floats]:
    """Append the next year's states, which solve z + slopes @ (old states, new states) = noise."""
    inverse = np.linalg.inv(slopes[:, mean.size :])
    transition = -inverse @ slopes[:, : mean.size]
    across = transition @ covariance
    new = across @ transition.T + inverse @ noise @ inverse.T
    return np.append(mean, transition @ mean - inverse @ z), np.block([[covariance, across.T], [across, new]])
