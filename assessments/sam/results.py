"""The stock at given parameters and states, in the terms that every assessment shares."""

import numpy as np

from assessments.sam.configuration import RecruitmentForm
from assessments.sam.data import SamData
from assessments.sam.likelihood import Likelihood
from assessments.sam.sampling import sampling
from mse.core.estimate import Estimate, Series
from mse.core.pattern import RECENT_YEARS
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Floats


def stock(likelihood: Likelihood, x: Floats, states: Floats) -> Estimate:
    """The likelihood must have been evaluated at x."""
    data, observations = likelihood.data, likelihood.data.observations
    numbers, f = numbers_and_f(data, states)
    return Estimate(
        observations.layout,
        observations.years,
        numbers[:, None],
        f[:, None] * data.fleet_shares,
        f[data.fished][-1] * _recent_shares(data),
        observations.biology,
        stock_recruit=_stock_recruit(likelihood, x),
        sampling=sampling(likelihood, x, numbers, f),
        series={"fbar": Series(observations.layout.areas, f @ _in_fbar(data)[:, None])},
        managed=observations.fishery.managed if observations.fishery else None,
        f_ages=data.configuration.fbar_ages,
    )


def _recent_shares(data: SamData) -> Floats:
    """Each fleet's share (fleet, age) of F, as a mean over its last open years, since one year's sample is noisy."""
    assert data.observations.fishery
    is_open = data.observations.fishery.catch != 0
    recent = is_open & (np.cumsum(is_open[::-1], axis=0)[::-1] <= RECENT_YEARS)
    return (data.fleet_shares * recent[:, :, None]).sum(axis=0) / np.maximum(recent.sum(axis=0), 1)[:, None]


def _stock_recruit(likelihood: Likelihood, x: Floats) -> StockRecruit | None:
    """SAM's curve is of the median, and this one is of the mean. Without a curve in SSB there is none."""
    model, layout = likelihood.data.configuration, likelihood.template.layout
    if not model.recruitment.follows_ssb:
        return None
    alpha, beta = np.exp(x[layout.slices["rec_pars"], None])
    if model.recruitment is RecruitmentForm.BEVERTON_HOLT:
        alpha, beta = alpha / beta, 1 / beta
    variance = np.exp(2 * x[layout.place("logSdLogN", model.n_sd[0])])
    return StockRecruit(Curve(model.recruitment.value), alpha * np.exp(variance / 2), beta, model.first_age)


def numbers_and_f(data: SamData, states: Floats) -> tuple[Floats, Floats]:
    """Each (year, age)."""
    model, natural = data.configuration, np.exp(states)
    return natural[:, : model.n_ages], natural[:, model.n_ages :] @ data.uses_state.T * data.fished[:, None]


def series(data: SamData, states: Floats) -> dict[str, Series]:
    layout, (numbers, f) = data.observations.layout, numbers_and_f(data, states)
    return {
        name: Series(layout.areas if name.startswith("f") else layout.populations, parts.sum(axis=1, keepdims=True))
        for name, parts in _parts(data, numbers, f).items()
    }


def series_slopes(data: SamData, states: Floats) -> dict[str, Floats]:
    """The derivatives (year, state) of each series in the states of its own year."""
    numbers, f = numbers_and_f(data, states)
    slopes = {}
    for name, parts in _parts(data, numbers, f).items():
        by_n, by_f = (0 * parts, parts) if name.startswith("f") else (parts, 0 * parts)
        if name == "ssb":
            by_f = -parts * data.spawning_time * f
        slopes[name] = np.concatenate([by_n, by_f @ data.uses_state], axis=1)
    return slopes


def _parts(data: SamData, numbers: Floats, f: Floats) -> dict[str, Floats]:
    """Each series as a sum over ages of these parts (year, age)."""
    biology, ages = data.observations.biology, data.observations.layout.ages
    spawning = np.exp(-data.spawning_time * (f + biology.natural_mortality[:, 0]))
    return {
        "ssb": numbers * biology.fecundity[:, 0] * spawning,
        "recruitment": numbers * (ages == ages[0]),
        "abundance": numbers,
        "january_biomass": numbers * biology.weight[:, 0],
        "f": f * (ages == ages[f.argmax(axis=1), None]),
        "fbar": f * _in_fbar(data),
    }


def _in_fbar(data: SamData) -> Floats:
    """Each age's weight (age,)."""
    ages, (low, high) = data.observations.layout.ages, data.configuration.fbar_ages
    return ((ages >= low) & (ages <= high)) / (high - low + 1)
