"""What the engine knows of a stock that is managed as one, but lives in several areas."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.estimate import Estimate
from mse.core.forecast import Tac
from mse.core.types import Bools, Floats


class Allocation(NamedTuple):
    """How its one TAC is shared among the areas."""

    is_open: Bools  # (area,)
    shares: Floats | None = None  # (area,) sum to 1; None is those that give every open area the same F
    first_year: int = 1  # the simulated year from which this holds

    @classmethod
    def of(cls, areas: Sequence[str], shares: Sequence[float] | None, closed: Sequence[str], year: int) -> "Allocation":
        is_open = ~np.isin(areas, closed)
        return cls(is_open, None if shares is None else is_open * shares / (is_open @ shares), year)


class ByArea(NamedTuple):
    """A finished replicate of such a stock."""

    truth: Estimate  # with the areas, and a fleet for each gear in each
    allocation: Allocation

    def tacs(self, whole: Sequence[Tac | None], catch: Floats) -> list[Tac | None]:
        """Each year's TAC by area. Without fixed shares, it is divided as the `catch` (year, fleet) was."""
        layout, (_, fixed, first_year) = self.truth.layout, self.allocation
        count = len(layout.areas)
        catch = catch.reshape(len(catch), count, -1)
        shares = ratio_or(catch, catch.sum(axis=1, keepdims=True), 1 / count)
        if fixed is not None:
            shares[first_year - 1 :] = fixed[:, None]

        def shared(tac: Tac, share: Floats) -> Tac:
            by_fleet = share * tac.by_fleet
            part = ratio_or(by_fleet.sum(axis=1), by_fleet.sum(), share.mean(axis=1))
            limited = tac.limited.repeat(count)
            return Tac(by_fleet.ravel(), tac.by_area * part, tac.advised * part, limited, layout.fleet_area)

        return [tac and shared(tac, share) for tac, share in zip(whole, shares, strict=True)]
