"""The ICES advice rule."""

from collections.abc import Iterator
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Any

import numpy as np

from hcr.status import Baseline, Combine, StatusYear, check_combine, f_by_area, share_of_level, stated_f, status
from mse.core.arrays import check_length
from mse.core.errors import InputError
from mse.core.findings import Finding, warning
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import Rule, World
from mse.core.reference import Reference
from mse.core.types import Amounts, Floats
from mse.core.unused_keys import no_effect
from mse.reference.status import forecast_points, stated_ssb
from mse.reference.year_ahead import reaching, year_ahead

_DEFAULT_TRIGGER = 0.5  # of SSBMSY or its proxy
_QUARTER = 0.25
_NO_FBAR = (
    "f is applied to the most selected age, since the ages of Fbar are not known. An F from ICES is a mean over ages, "
    'so the TAC may be far too low. Give them as "reference.f_ages=[FIRST,LAST]".'
)


class BelowBlim(StrEnum):
    """The F that is advised below Blim."""

    PROPORTIONAL = "proportional"  # as between Blim and Btrigger: WKNSMSE's rule A
    QUARTER = "quarter"  # a quarter of f: rule B
    AT_LEAST_QUARTER = "at_least_quarter"  # the larger of those two: rule C
    ZERO = "zero"
    REACH_BLIM = "reach_blim"  # ICES's advice: no more than leaves Blim in the year after the TAC's, or else zero


@dataclass(frozen=True)
class Ices(Rule):
    """F = f while SSB is at or above Btrigger, and f x SSB / Btrigger below it.

    SSB is that of `status_year`. `trigger` and `blim` are in its unit: one, or one for each population.
    """

    f: Amounts | None = None  # Ftarget, by population; None is FMSY or its proxy
    trigger: Amounts | None = None  # Btrigger; None is reference.bpa, or else half of SSBMSY or of its proxy
    blim: Amounts | None = None  # the SSB below which `below_blim` holds; None is reference.blim
    combine: Combine = Combine.MEAN  # an area's F, from those of the populations in it
    _: KW_ONLY
    status_year: StatusYear = StatusYear.TAC  # the year whose SSB is read
    below_blim: BelowBlim | None = None  # None is zero if `blim` is given, and otherwise proportional

    @property
    def needs_ages(self) -> bool:
        return self.below_blim == BelowBlim.REACH_BLIM

    def findings_on(self, world: World, reference: Reference, points: Any) -> Iterator[Finding]:
        if self.f is not None and world.history_years and world.layout.has_ages and reference.lacks_f_ages:
            yield warning("no_fbar_ages", _NO_FBAR, "f")
        if self.below_blim and self.blim is None and reference.blim is None:
            yield no_effect("has no effect without a Blim. Give reference.blim too.", "below_blim")

    def check(self, world: World) -> None:
        for key in ("f", "trigger", "blim"):
            check_length(getattr(self, key), len(world.layout.populations), "population", key)
        if self.blim is not None and self.trigger is not None and np.greater(self.blim, self.trigger).any():
            raise InputError("is above hcr.trigger. Lower it, or raise the trigger.", "blim")
        check_combine(self.combine, world)

    def advise(self, forecast: Forecast) -> Advice:
        full = forecast_points(forecast).f_target if self.f is None else stated_f(self.f, forecast)
        share, blim = self._share_of_f(forecast), forecast.reference.blim if self.blim is None else self.blim
        step = self.below_blim or (BelowBlim.PROPORTIONAL if self.blim is None else BelowBlim.ZERO)
        if blim is None or step == BelowBlim.PROPORTIONAL:
            f = full * share
        elif step == BelowBlim.REACH_BLIM:
            f = _leaving(blim, full * share, forecast)
        else:
            low = np.maximum(share, _QUARTER) if step == BelowBlim.AT_LEAST_QUARTER else _QUARTER
            below = share_of_level(forecast, blim, self.status_year) < 1
            f = full * np.where(below, 0.0 if step == BelowBlim.ZERO else low, share)
        return Advice(f=f_by_area(forecast, f, self.combine))

    def _share_of_f(self, forecast: Forecast) -> Floats:
        """(population,): SSB over Btrigger, up to 1. A Bpa of zero is one that is not known."""
        if self.trigger is not None:
            return share_of_level(forecast, self.trigger, self.status_year)
        bpa = forecast.reference.bpa or 0.0
        known = stated_ssb(bpa, len(forecast.numbers), forecast.populations) > 0
        share = share_of_level(forecast, bpa, self.status_year) if known.any() else np.ones(len(known))
        if known.all():
            return share
        usual = np.minimum(status(forecast, Baseline.SSBMSY, self.status_year) / _DEFAULT_TRIGGER, 1.0)
        return np.where(known, share, usual)


def _leaving(level: Amounts, f: Floats, forecast: Forecast) -> Floats:
    """F (population,), lowered to that which leaves this SSB in the next year if all areas are fished alike."""
    ahead, areas = year_ahead(forecast), np.ones(len(forecast.conditions.layout.areas))

    def lowered(place: int, least: float, own: float) -> float:
        def left(f: float) -> Floats:
            return ahead.next_ssb(f * areas)[:, place]

        return own if np.median(left(own)) >= least else reaching(least, left, own) or 0.0

    levels = stated_ssb(level, len(f), forecast.populations)
    return np.array([lowered(place, *pair) for place, pair in enumerate(zip(levels, f, strict=True))])
