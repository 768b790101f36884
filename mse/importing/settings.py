"""The root config of an import."""

from dataclasses import dataclass
from typing import Annotated, Literal, Protocol

from annotated_types import Ge, Le, MaxLen, MinLen

from mse.core.estimate import Estimate, Sampling
from mse.core.observations import Observations
from mse.core.reference import Reference
from mse.core.types import Count, Positive


class PastMonitoring(Protocol):
    """Simulates the data that a stock came without. `conf/` names the class."""

    def observe(self, history: Estimate, seed: int) -> tuple[Observations, Sampling]:
        """The data of every year, and how they relate to the stock."""


@dataclass(frozen=True)
class ImportSettings:
    monitoring: PastMonitoring
    draws: Annotated[int, Ge(0), Le(1000)]
    seed: Count
    output: str | None
    reference: Reference
    ssb_unit: Annotated[str, MinLen(1), MaxLen(40)] | None
    pool_areas: bool
    numbers_unit: Positive | None
    weight_unit: Literal["t", "kg", "g", "lb"] | None
    data: str | None = None  # a folder or a workbook of real data
    real_data: bool = True
    strict: bool = False  # a key that has no effect is refused
