"""A rule that lowers F as the stock falls."""

from collections.abc import Iterable
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from hcr.reference_f import f_at_spr
from hcr.status import (
    Baseline,
    Combine,
    ControlPoints,
    RelativeTo,
    StatusYear,
    check_combine,
    check_points,
    check_status_year,
    f_by_area,
    ramp,
    stated_f,
    status,
)
from mse.core.arrays import check_length
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import Rule, World
from mse.core.reference import Reference
from mse.core.types import Amounts, OpenProportion
from mse.core.unused_keys import report_no_effect
from mse.reference.cautions import spr_warnings


class Linear(StrEnum):
    """What runs in straight lines between the control points."""

    F = "f"
    CATCH = "catch"  # F times status, as in the 40-10 rule


@dataclass(frozen=True)
class HockeyStick(Rule):
    """Each population's F is the full F times a multiplier that depends on its status."""

    f: Amounts | None = None  # the full F, by population; None takes it from spr
    spr: OpenProportion | None = None  # without f, the full F is Fx% at this share; None is reference.spr
    points: ControlPoints = ((0.1, 0.0), (0.4, 1.0))  # [status, multiplier] pairs
    relative_to: RelativeTo = Baseline.SSB0  # status is SSB over this: a reference point, or SSBs by population
    linear_in: Linear = Linear.F  # what is interpolated between the points
    combine: Combine = Combine.MEAN  # an area's F, from those of the populations in it
    _: KW_ONLY
    status_year: StatusYear = StatusYear.TAC  # the year whose SSB is read

    def __post_init__(self) -> None:
        check_points(self.points)

    @property
    def needs_ages(self) -> bool:
        return self.f is None or self.relative_to == Baseline.DYNAMIC_SSB0

    def check(self, world: World) -> None:
        if self.f is not None and self.spr not in (None, Reference.spr):
            report_no_effect("has no effect when hcr.f is given. Keep one of them.", "spr")
        check_length(self.relative_to, len(world.layout.populations), "population", "relative_to")
        check_length(self.f, len(world.layout.populations), "population", "f")
        check_combine(self.combine, world)
        check_status_year(self.status_year, self.relative_to)

    def findings_on(self, world: World, reference: Reference, points: Any) -> Iterable[str]:
        return spr_warnings(points, self.spr) if points and self.spr and self.spr != reference.spr else ()

    def advise(self, forecast: Forecast) -> Advice:
        level = status(forecast, self.relative_to, self.status_year)
        multiplier = ramp(self.points, level)
        if self.linear_in == Linear.CATCH:
            # Below the last point the ramp scales the catch taken there, but F never exceeds its highest listed value.
            top, highest = self.points[-1][0], max(value for _, value in self.points)
            multiplier = np.minimum(multiplier * np.maximum(top / np.maximum(level, 1e-12), 1.0), highest)
        full = f_at_spr(forecast, self.spr) if self.f is None else stated_f(self.f, forecast)
        return Advice(f=f_by_area(forecast, full * multiplier, self.combine))
