"""How the stock is sampled. Each kind of data has its settings, and a monitor that draws them once a year."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np

from mse.core import kernels
from mse.core.streams import Streams
from mse.core.types import Floats, Ints

_TINY = np.finfo(float).tiny


class Year(NamedTuple):
    """What happened in one simulated year."""

    number: int  # from 1; 0 is the last year of a history that ends before its catch is known
    row: int  # in arrays that hold the history too
    numbers: Floats  # (population, age) at its start
    caught: Floats  # (fleet, population, age) the chance that a fish is killed by each fleet
    surviving: Floats  # (population, age)
    killed: Floats  # (fleet, population, age)
    effort: Floats  # (fleet,) as the F at the most selected age that it gives at the typical catchability
    selectivity: Floats  # (fleet, age)
    catch_weight: Floats  # (fleet, age) tonnes landed per fish killed, over all populations
    present: Callable[[float], Floats]  # the fish (population, area, age) at a time of year; at NaN, their mean
    maturity: Floats  # (population, age)
    growth: Floats | None = None  # (population, age*) weight over the typical one
    survey_efficiency: Floats | None = None  # (survey,) catchability over the typical one
    reported_share: Floats | None = None  # (fleet,)
    straying: Floats | None = None  # (from, to, age) at its end, by the age in the next year


def present_at(numbers: Floats, mixing: Floats, total: Floats, time: float) -> Floats:
    """`Year.present`, from the kernels' mixing and Z."""
    averaged = math.isnan(time)
    exposure, presence, _ = kernels.follow(mixing, total, 1.0 if averaged else time)
    return numbers[:, None] * (exposure if averaged else presence)


class Monitor(Protocol):
    def sample(self, year: Year) -> None:
        """Draw the year's data."""

    def data(self, rows: slice) -> Any:
        """The data of some of the years sampled."""


def errors(streams: Streams, process: str, years: int, sd: Floats, mean_one: bool) -> Floats:
    """Lognormal errors (year, unit) with a mean of one or else, as assessments assume of real data, a median of one.

    With a median of one they continue real data, and one more row at the end is for year 0.
    """
    shocks = streams.generator(process).standard_normal((years, len(sd)))
    if not mean_one:
        shocks = np.vstack([shocks, streams.generator(process, -1).standard_normal(len(sd))])
    return np.exp(shocks * sd - 0.5 * mean_one * sd**2)


def multinomial(generator: np.random.Generator, sizes: Ints, amounts: Floats, overdispersion: float = 1.0) -> Ints:
    """Counts (unit, class) in proportion to `amounts`. A unit with nothing to sample has none."""
    totals = amounts.sum(axis=1, keepdims=True)
    found, drawn = totals > _TINY, sizes
    if np.count_nonzero(found) < len(found):
        totals, drawn = np.where(found, totals, 1.0), sizes * found[:, 0]
    return generator.multinomial(drawn, clustered(generator, sizes, amounts / totals, overdispersion))


def clustered(generator: np.random.Generator, sizes: Ints, shares: Floats, overdispersion: float) -> Floats:
    """Dirichlet shares (..., class), from which samples of these sizes have `overdispersion` times the variance.

    A Dirichlet-multinomial of n fish with a concentration of c has (n + c) / (1 + c) times a multinomial's variance. A
    sample can be no worse than one fish.
    """
    if overdispersion == 1:
        return shares
    shape = np.maximum(sizes - overdispersion, 1e-6)[..., None] / (overdispersion - 1) * shares
    # Gamma(a) is Gamma(a + 1) U^(1 / a), which on the log scale does not underflow where a is small.
    logs = np.log(generator.standard_gamma(shape + 1)) - generator.standard_exponential(shape.shape) / (shape + 1e-300)
    weights = np.exp(logs - logs.max(axis=-1, keepdims=True))
    return weights / weights.sum(axis=-1, keepdims=True)
