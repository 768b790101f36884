"""What a control rule sees, and what it answers."""

from dataclasses import dataclass

from mse.core.conditions import Conditions
from mse.core.estimate import Estimate
from mse.core.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Forecast:
    """The stock at the start of the year for which a TAC is set."""

    year: int
    numbers: Floats  # (population, age)
    conditions: Conditions
    estimate: Estimate  # the history that it was projected from


@dataclass(frozen=True, eq=False)
class Advice:
    """A rule's answer: give exactly one of the two, as one number for all areas or one for each."""

    f: float | Floats | None = None  # F at the most selected age
    catch: float | Floats | None = None  # in the TAC's unit


@dataclass(frozen=True, eq=False)
class Tac:
    """A year's catch limits, in the TAC's unit."""

    by_fleet: Floats  # (fleet,)
    by_area: Floats  # (area,)
    advised: Floats  # (area,) before any limit on its size or change
    limited: Bools  # (area,) a limit changed it
    fleet_area: Ints | None = None  # (fleet,) as in `Layout`; None where each area has one fleet, in order
    shares: Floats | None = None  # (fleet,) of its area's TAC, remembered through a closure
