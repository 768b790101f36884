"""A low F that holds from when a population falls below one level until it reaches another."""

from dataclasses import dataclass

import numpy as np

from hcr.status import Baseline, RelativeTo, assessed_status
from mse.core.arrays import check_length
from mse.core.errors import InputError
from mse.core.forecast import Forecast
from mse.core.protocols import World
from mse.core.types import Amounts, Bools, NonNegative
from mse.core.unused_keys import report_unused


@dataclass(frozen=True, kw_only=True)
class Rebuilding:
    """Its memory is the estimate's history of SSB, so one piece of advice needs no record of earlier decisions."""

    f: Amounts | None = None  # the highest F that is advised during rebuilding, by area; None is no such plan
    below: NonNegative = 0.5  # the status below which rebuilding starts
    until: NonNegative = 1.0  # the status at which it ends
    relative_to: RelativeTo = Baseline.SSBMSY  # status is SSB over this: a reference point, or SSBs by population

    def check(self, world: World) -> None:
        check_length(self.f, len(world.layout.areas), "area", "rebuilding.f")
        check_length(self.relative_to, len(world.layout.populations), "population", "rebuilding.relative_to")
        if self.below > self.until:
            raise InputError("is above management.rebuilding.until. Lower it, or raise that.", "rebuilding.below")
        if self.f is None:
            report_unused(self, "without management.rebuilding.f", "below", "until", "relative_to", under="rebuilding")

    def holds(self, forecast: Forecast) -> Bools:
        """(population,): it has been below `below` in an assessed year, and has not reached `until` since."""
        status = assessed_status(forecast, self.relative_to)  # (year, population)
        rebuilt_since = np.logical_or.accumulate(status[::-1] >= self.until)[::-1]
        return np.logical_or.reduce((status < self.below) & ~rebuilt_since)
