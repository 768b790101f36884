"""Life history and mixing, year by year."""

from dataclasses import dataclass
from typing import Any

from mse.core.types import Floats


@dataclass(frozen=True, eq=False)
class Biology:
    """What is true of the fish in an operating model, assumed in data, or estimated in a fit.

    Weights are tonnes per unit of abundance, so numbers times weight is always tonnes.
    """

    natural_mortality: Floats  # (year, area, age) per year, above zero
    mixing: Floats  # (year, population, area) share of the population in each area; rows sum to 1
    weight: Floats  # (year, population, age)
    fecundity: Floats  # (year, population, age) spawning output of one fish, maturity included
    catch_weight: Floats  # (year, fleet, age) tonnes landed per fish killed, so less any dead discards
    spawning_time: float  # fraction of the year gone at spawning
    ssb_unit: str = "t"  # the unit of numbers times fecundity
    spawning_time_at_age: Floats | None = None  # (year, age) replaces spawning_time

    @property
    def elapsed_at_spawning(self) -> Any:
        """The spawning time, shaped to multiply Z (year, area, age)."""
        return self.spawning_time if self.spawning_time_at_age is None else self.spawning_time_at_age[:, None]

    def during(self, rows: slice) -> "Biology":
        """The same biology over some of its years."""
        return Biology(
            self.natural_mortality[rows],
            self.mixing[rows],
            self.weight[rows],
            self.fecundity[rows],
            self.catch_weight[rows],
            self.spawning_time,
            self.ssb_unit,
            None if self.spawning_time_at_age is None else self.spawning_time_at_age[rows],
        )
