"""What a control rule sees, and what it answers."""

from dataclasses import KW_ONLY, dataclass

from mse.core.conditions import Conditions
from mse.core.copying import copy_with
from mse.core.estimate import Estimate
from mse.core.reference import Reference
from mse.core.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class Forecast:
    """The stock at the start of the year for which a TAC is set."""

    year: int  # the year of the TAC
    numbers: Floats  # (population, age) estimated for the start of that year
    conditions: Conditions  # the biology and the fishing pattern that are assumed for that year
    estimate: Estimate  # the assessment's result, from which it was projected
    _: KW_ONLY
    reference: Reference = Reference()  # noqa: RUF009 (frozen)
    capped: bool = False  # the stock could not yield a catch that was decided for an earlier year
    populations: int | None = None  # how many the stock has, where the estimate has another number
    lasting: Conditions | None = None  # those of the reference points, where that year's are special

    def measured_by(self, reference: Reference) -> "Forecast":
        """The same forecast, with F and reference points as `reference` defines them."""
        if reference == self.reference:
            return self
        lasting = self.lasting and reference.rescaled(self.lasting)
        return copy_with(self, conditions=reference.rescaled(self.conditions), lasting=lasting, reference=reference)


@dataclass(frozen=True, eq=False)
class Advice:
    """What a rule returns. Give either `f` or `catch`, as one number for all areas or one for each area."""

    f: float | Floats | None = None  # F at the most selected age, or the mean over `reference.f_ages`
    catch: float | Floats | None = None  # the catch, in the TAC's unit


@dataclass(frozen=True, eq=False)
class Tac:
    """A year's catch limits, in the TAC's unit."""

    by_fleet: Floats  # (fleet,)
    by_area: Floats  # (area,)
    advised: Floats  # (area,) before any limit on its size or change
    limited: Bools  # (area,) a limit changed it
    fleet_area: Ints | None = None  # (fleet,) as in `Layout`; None where each area has one fleet, in order
    shares: Floats | None = None  # (fleet,) of its area's TAC, remembered through a closure
    banked: Floats | None = None  # (area,) quota carried to next year, or borrowed from it if negative
    f: Floats | None = None  # (fleet,) under effort control, each fleet's F at its most selected age
    unbuffered: Floats | None = None  # (area,) what it would be if no TAC had ever had a buffer; None is as it is
    _: KW_ONLY
    at_max_f: Bools | None = None  # (area,) the highest F lowered it; None where there is no such limit
    suspended: Bools | None = None  # (area,) none of it may be banked or borrowed; None is nowhere
    banking_years: int = 0  # the years of banking and borrowing so far, this one included
