"""The ICES advice rule."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from typing import Any

import numpy as np

from hcr.status import Baseline, Combine, StatusYear, check_combine, f_by_area, share_of_level, stated_f, status
from mse.core.arrays import check_length
from mse.core.errors import InputError
from mse.core.findings import Finding, warning
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import Rule, World
from mse.core.reference import Reference
from mse.core.types import Amounts
from mse.reference.status import forecast_points

_DEFAULT_TRIGGER = 0.5  # of SSBMSY or its proxy
_NO_FBAR = (
    "f is applied to the most selected age, since the ages of Fbar are not known. An F from ICES is a mean over ages, "
    'so the TAC may be far too low. Give them as "reference.f_ages=[FIRST,LAST]".'
)


@dataclass(frozen=True)
class Ices(Rule):
    """F = f while SSB is at or above Btrigger, and f x SSB / Btrigger below it.

    SSB is that of `status_year`. `trigger` and `blim` are in its unit: one, or one for each population.
    """

    f: Amounts | None = None  # Ftarget, by population; None is FMSY or its proxy
    trigger: Amounts | None = None  # Btrigger; None is half of SSBMSY or of its proxy
    blim: Amounts | None = None  # below this SSB, F is zero
    combine: Combine = Combine.MEAN  # an area's F, from those of the populations in it
    _: KW_ONLY
    status_year: StatusYear = StatusYear.TAC  # the year whose SSB is read

    def findings_on(self, world: World, reference: Reference, points: Any) -> Iterator[Finding]:
        if self.f is not None and world.history_years and reference.lacks_f_ages:
            yield warning("no_fbar_ages", _NO_FBAR, "f")

    def check(self, world: World) -> None:
        for key in ("f", "trigger", "blim"):
            check_length(getattr(self, key), len(world.layout.populations), "population", key)
        if self.blim is not None and self.trigger is not None and np.greater(self.blim, self.trigger).any():
            raise InputError("is above hcr.trigger. Lower it, or raise the trigger.", "blim")
        check_combine(self.combine, world)

    def advise(self, forecast: Forecast) -> Advice:
        if self.trigger is None:
            multiplier = np.minimum(status(forecast, Baseline.SSBMSY, self.status_year) / _DEFAULT_TRIGGER, 1.0)
        else:
            multiplier = share_of_level(forecast, self.trigger, self.status_year)
        if self.blim is not None:
            multiplier = multiplier * (share_of_level(forecast, self.blim, self.status_year) == 1)
        full = forecast_points(forecast).f_target if self.f is None else stated_f(self.f, forecast)
        return Advice(f=f_by_area(forecast, full * multiplier, self.combine))
