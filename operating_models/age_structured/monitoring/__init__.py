"""How the stock is sampled. Each kind of data has its settings, and a monitor that draws them once a year."""

from typing import Any, NamedTuple, Protocol

import numpy as np

from mse.core.streams import Streams
from mse.core.types import Floats, Ints


class Year(NamedTuple):
    """What happened in one simulated year."""

    number: int  # from 1; 0 is the last year of a history that ends before its catch is known
    row: int  # in arrays that hold the history too
    numbers: Floats  # (population, age) at its start
    f: Floats  # (fleet,) at the most selected age
    total: Floats  # (population, area, age) Z, with one row where all populations are alike
    caught: Floats  # (fleet, population, age) the chance that a fish is killed by each fleet
    surviving: Floats  # (population, age)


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


def multinomial(generator: np.random.Generator, sizes: Ints, amounts: Floats) -> Ints:
    """Counts (unit, class) in proportion to `amounts`. A unit with nothing to sample has none."""
    totals = amounts.sum(axis=1, keepdims=True)
    found = totals > np.finfo(float).tiny
    return generator.multinomial(sizes * found[:, 0], amounts / np.where(found, totals, 1.0))
