"""Banking and borrowing: quota that is moved from one year to the next, and when that is suspended."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from hcr import sharing
from hcr.status import share_of_level
from mse.core.arrays import check_length
from mse.core.conditions import CatchUnit
from mse.core.forecast import Forecast, Tac
from mse.core.protocols import World
from mse.core.types import Amounts, Bools, Floats
from mse.core.unused_keys import report_unused


class Alternation(StrEnum):
    """The fleets bank and borrow all that they may, in turn. This is what they do with the first TAC."""

    BANK_FIRST = "bank_first"
    BORROW_FIRST = "borrow_first"


@dataclass(frozen=True, kw_only=True)
class Suspension:
    """When nothing may be banked or borrowed. If there are further conditions, one of them must hold too."""

    below: Amounts | None = None  # the SSB of the TAC's year, by population; None is never
    f_above: Amounts | None = None  # a further condition: the F that takes the TAC, by area
    next_below: Amounts | None = None  # another: the SSB that the TAC leaves for the year after, by population

    def check(self, world: World) -> None:
        check_length(self.f_above, len(world.layout.areas), "area", "suspension.f_above")
        for key in ("below", "next_below"):
            check_length(getattr(self, key), len(world.layout.populations), "population", f"suspension.{key}")
        if self.below is None:
            report_unused(self, "without management.suspension.below", "f_above", "next_below", under="suspension")

    def holds(self, forecast: Forecast, tac: Floats, unit: CatchUnit) -> Bools | None:
        """(area,), under a TAC (fleet,)."""
        if self.below is None:
            return None
        low = share_of_level(forecast, self.below) < 1
        if not low.any() or (self.f_above is None and self.next_below is None):
            return sharing.visited_by(low, forecast)
        conditions, numbers, layout = forecast.conditions, forecast.numbers, forecast.conditions.layout
        fishing, further = conditions.fishing_for(numbers, tac, unit)[0], np.zeros(len(layout.areas), dtype=bool)
        if self.f_above is not None:
            further |= forecast.reference.area_f(layout, fishing) > self.f_above
        if self.next_below is not None:  # with the same recruits as in the TAC's year
            survivors = numbers * conditions.survival(layout.incidence @ fishing)
            later = replace(forecast, numbers=layout.next_numbers(survivors, layout.recruits(numbers)))
            further |= sharing.visited_by(low & (share_of_level(later, self.next_below) < 1), forecast)
        return sharing.visited_by(low, forecast) & further


def carried_over(tac: Tac, last: Tac, world: World, banking: float, borrowing: float, turns: Alternation | None) -> Tac:
    """The TAC with the quota that the fleets take of it.

    Unless they take `turns`, they keep their catch as near to last year's as the shares that they may bank and borrow
    allow. What they banked is added to this year's TAC, and what they borrowed is taken from it, even during a
    suspension. A TAC of zero closes the fishery all the same.
    """
    layout = world.layout
    available = tac.by_area + (0.0 if last.banked is None else last.banked)
    movable = tac.by_area if tac.suspended is None else tac.by_area * ~tac.suspended
    least, most = available - banking * movable, available + borrowing * movable
    if turns is None:
        quota = np.clip(layout.incidence @ last.by_fleet, least, most)
    else:
        quota = least if (turns == Alternation.BANK_FIRST) == (last.banking_years % 2 == 0) else most
    quota = np.maximum(quota, 0.0) * (tac.by_area > 0)
    shares = sharing.fleet_shares(sharing.last_balance(tac), world)
    by_fleet, banked = quota[layout.fleet_area] * shares, np.minimum(available - quota, banking * movable)
    return replace(tac, by_fleet=by_fleet, shares=shares, banked=banked, banking_years=last.banking_years + 1)
