"""Where a search starts: rough states and parameters from the data, or those of last year's fit."""

import numpy as np

from assessments.sam.configuration import NONE, Measure, RecruitmentForm
from assessments.sam.data import SamData
from assessments.sam.likelihood import Likelihood
from assessments.sam.parameters import ParameterLayout
from mse.core.fishery import catch_fraction
from mse.core.types import Floats

OLDEST_F = 0.3


def rough_states(data: SamData, oldest_f: float = OLDEST_F) -> Floats:
    """(year, state), by Pope's cohort analysis. The last year's F at an age is the median of the years before."""
    model, natural = data.configuration, data.observations.biology.natural_mortality[:, 0]
    catch = np.zeros(natural.shape)
    catch[:, model.fleets[0].ages] = _interpolated(data.values[0])
    numbers, f = np.zeros(natural.shape), np.full(natural.shape, oldest_f)
    least = 1e-3 * catch[catch > 0].min()
    numbers[:, -2:] = np.maximum(catch[:, -2:], least) / catch_fraction(oldest_f, oldest_f + natural[:, -2:])
    for age in range(model.n_ages - 3, -1, -1):
        survivors = numbers[1:, age + 1] * np.exp(natural[:-1, age])
        numbers[:-1, age] = survivors + catch[:-1, age] * np.exp(natural[:-1, age] / 2)
        f[:-1, age] = np.log(numbers[:-1, age] / survivors).clip(1e-5, 2.0)
        last = f[-1, age] = np.median(f[-6:-1, age])
        caught = catch[-1, age] / catch_fraction(last, last + natural[-1, age])
        numbers[-1, age] = caught or numbers[-2, age]
    log_f = np.log(f) @ (data.uses_state / data.uses_state.sum(axis=0))
    return np.concatenate([np.log(numbers), (log_f + log_f.mean(axis=0)) / 2], axis=1)


def rough_parameters(data: SamData, layout: ParameterLayout, states: Floats) -> Floats:
    """Catchabilities and a recruitment curve that suit the states, and the usual start for the rest."""
    model, biology, x = data.configuration, data.observations.biology, layout.usual_start()
    numbers = np.exp(states[:, : model.n_ages])
    keys, ratios = [], []
    for fleet, values, weights in zip(model.fleets[1:], data.values[1:], data.index_weights[1:], strict=True):
        alive = numbers * np.exp(-fleet.timing * (biology.natural_mortality[:, 0] + OLDEST_F))
        if fleet.measure.at_age:
            expected = alive[:, fleet.ages]
        else:
            expected = (alive * weights).sum(axis=1, keepdims=True)
            expected /= model.n_ages if fleet.measure is Measure.EXPLOITABLE else 1
        usable = np.isfinite(log_ratio := np.log(values / expected)) & (np.array(fleet.catchability) != NONE)
        keys.append(np.broadcast_to(fleet.catchability, values.shape)[usable])
        ratios.append(log_ratio[usable])
    key, count = np.concatenate(keys), layout.sizes["logFpar"]
    x[layout.slices["logFpar"]] = np.bincount(key, np.concatenate(ratios), count) / np.bincount(key, None, count).clip(
        1
    )
    recruits, ssb = states[:, 0].mean(), np.log((numbers * biology.fecundity[:, 0]).sum(axis=1)).mean()
    x[layout.slices["rec_pars"]] = {
        RecruitmentForm.RICKER: (recruits - ssb + 1, -ssb),
        RecruitmentForm.BEVERTON_HOLT: (recruits - ssb + np.log(3), np.log(2) - ssb),
        RecruitmentForm.HOCKEY_STICK: (recruits + 0.2, ssb),
    }.get(model.recruitment, recruits)
    return x


def rough_curvature(likelihood: Likelihood, size: int) -> Floats:
    """A first guess at the Hessian, from the residuals last evaluated: the information if the states were known.

    A cell's prediction has the information 1 / sd^2, and its log sd has 2. Half is left, as the states take their part.
    """
    cells, totals, template = likelihood.joint.cells, likelihood.joint.totals, likelihood.template
    rows, present = np.arange(cells.size), cells["present"]
    by_mean, by_sd = np.zeros((2, cells.size, size + 1))
    by_mean[rows, cells["level"]], by_mean[rows, cells["power"]] = 1.0, cells["b"] * cells["x"]
    by_mean[totals["cell"], totals["beta"]] = totals["shift"]
    by_mean *= (present * cells["inverse_sd"])[:, None]
    by_sd[rows, cells["sd"]] = slope = present * np.where(cells["link"] == NONE, 1.0, 0.45)
    by_sd[rows, cells["link"]] = slope * (1 + cells["kappa"]) * (cells["offset"] + cells["b"] * cells["x"])
    curvature = 0.5 * by_mean.T @ by_mean + 0.7 * by_sd.T @ by_sd + np.eye(size + 1)
    years = np.bincount(likelihood.cell_column, present, template.cells.size)
    for group in template.correlated:
        informing = years[group.cells].sum() if len(group.keys) == 1 else years[group.cells].mean()
        np.add.at(curvature, (list(group.keys), list(group.keys)), 0.3 * informing)
    return curvature[:-1, :-1]


def continued_states(earlier: SamData, states: Floats, data: SamData) -> Floats:
    """The states of an earlier fit over these years. A year outside it takes F and recruitment from the nearest."""
    rows = data.observations.years - earlier.observations.years[0]
    continued, model = states[rows.clip(0, len(states) - 1)], data.configuration
    ages, f_state = model.n_ages, np.array(model.f_state)
    for row in np.flatnonzero(rows[1:] >= len(states)):
        f = np.where(f_state == NONE, 0.0, np.exp(continued[row, ages + f_state]))
        survivors = continued[row, :ages] - f - data.observations.biology.natural_mortality[row, 0]
        continued[row + 1, 1:ages] = survivors[:-1]
        if model.fleets[0].plus_group:
            continued[row + 1, ages - 1] = np.logaddexp(survivors[-2], survivors[-1])
    return continued


def _interpolated(values: Floats) -> Floats:
    """(year, age) with each age's gaps filled on the log scale. An age without any value has zeros."""
    years, filled = np.arange(len(values)), np.zeros(values.shape)
    for age, column in enumerate(values.T):
        if (known := np.isfinite(column)).any():
            filled[:, age] = np.exp(np.interp(years, years[known], np.log(column[known])))
    return filled
