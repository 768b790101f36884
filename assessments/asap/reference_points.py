"""Reference points as ASAP finds them (section 2.11), for every year at once.

They keep ASAP's bisection, its intervals and its conversion to the reported F, so that they equal the official ones.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np

from assessments.asap.inputs import Inputs, Version
from assessments.asap.state import State, reported_f
from mse.core.conditions import survivorship
from mse.core.fishery import catch_fraction, spawning_output
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Bools, Floats

BISECTIONS = 20
SLOPE_STEP = 1e-5
USUAL_PERCENTAGES = (30.0, 35.0, 40.0)
ASAP3_LIMITS = {"F01": 5.0, "Fmax": 10.0, "Fmsy": 3.0}
ASAP3_SPR_LIMIT = 5.0


@dataclass(frozen=True, eq=False)
class Pattern:
    """Each year's fishing, per unit of the directed fleets' largest landed F. Arrays are (year, age)."""

    state: State
    landed: Floats
    discarded: Floats
    bycatch: Floats  # the landed F of fleets that are not directed, which does not scale
    current: Floats  # (year,) the directed fleets' largest landed F

    @classmethod
    def of(cls, state: State) -> "Pattern | None":
        """None without a directed fleet that lands fish. A year of closure keeps the fleets' earlier shares."""
        fleets = state.inputs.fleets
        directed = np.array([fleet.directed for fleet in fleets])[:, None]
        landing = state.fleet_selectivity * [fleet.landed_share for fleet in fleets]
        discarding = state.fleet_selectivity * [fleet.discard_share for fleet in fleets]

        def summed(f: Floats, per_f: Floats) -> Floats:
            return np.einsum("fy,fya->ya", f, per_f)

        f = state.f_multiplier
        current = summed(f * directed, landing).max(axis=1)
        fished = np.flatnonzero(current > 0)
        if not fished.size:
            return None
        shares = (f * directed)[:, fished[(np.searchsorted(fished, np.arange(current.size), "right") - 1).clip(0)]]
        landed = summed(shares, landing)
        peak = np.maximum(landed.max(axis=1, keepdims=True), np.finfo(float).tiny)
        return cls(state, landed / peak, summed(shares, discarding) / peak, summed(f * ~directed, landing), current)

    def fishing(self, f: Floats) -> Floats:
        """F (..., year, age) at a directed f (..., year)."""
        return f[..., None] * (self.landed + self.discarded) + self.bycatch

    def per_recruit(self, f: Floats) -> tuple[Floats, Floats]:
        """SSB and landed weight per recruit, each (..., year)."""
        life = self.state.inputs.life
        total = self.state.natural_mortality + self.fishing(f)
        numbers = survivorship(np.exp(-total))
        landings = numbers * catch_fraction(f[..., None] * self.landed, total) * life.landed_weight
        return spawning_output(numbers, life.fecundity, np.exp(-life.spawning_time * total)), landings.sum(axis=-1)

    def ssb_per_recruit(self, f: Floats) -> Floats:
        """(..., year)."""
        return self._spawning_at(self.state.natural_mortality + self.fishing(f))

    def _spawning_at(self, total: Floats) -> Floats:
        life = self.state.inputs.life
        return spawning_output(survivorship(np.exp(-total)), life.fecundity, np.exp(-life.spawning_time * total))

    def sustained_yield(self, curve: StockRecruit, f: Floats) -> Floats:
        """At equilibrium (..., year). It goes on below zero past the crash, so that its slope still points back."""
        ssb, landings = self.per_recruit(f)
        return (curve.alpha - curve.beta / ssb) * landings

    def unfished_ssb_per_recruit(self) -> Floats:
        """(year,), without bycatch too."""
        return self._spawning_at(self.state.natural_mortality)

    def reported(self, f: Floats) -> Floats:
        """A directed f (..., year) as a reported F. ASAP weights each age by one year's survival, not survivorship."""
        inputs, fishing = self.state.inputs, self.fishing(f)
        surviving = np.exp(-self.state.natural_mortality - fishing)
        numbers = np.concatenate([np.ones_like(surviving[..., :1]), surviving[..., :-1]], axis=-1)
        numbers[..., -1] /= 1 - surviving[..., -1]
        return reported_f(inputs.reporting, fishing, numbers, inputs.life.january_weight)


@dataclass(frozen=True, eq=False)
class ReferencePoints:
    by_year: dict[str, Floats]  # Fs on the scale of the reported F, MSY and SSBmsy; each (year,)
    directed_fmsy: float  # in the last year
    at_limit: tuple[str, ...]  # the last year's points that are merely the end of their interval


def bisect(too_high: Callable[[Floats], Bools], limit: Floats) -> Floats:
    """The last midpoint tried between zero and each limit."""
    lower, upper = np.zeros_like(limit), limit
    for _ in range(BISECTIONS):
        middle = (lower + upper) / 2
        over = too_high(middle)
        lower, upper = np.where(over, lower, middle), np.where(over, middle, upper)
    return middle


def search_limits(inputs: Inputs, percentages: Iterable[float]) -> dict[str, float]:
    """The largest directed F that the search for each point tries."""
    limits = ASAP3_LIMITS | {f"F{percentage:g}": ASAP3_SPR_LIMIT for percentage in percentages}
    return dict.fromkeys(limits, inputs.objective.largest_f) if inputs.objective.version is Version.ASAP4 else limits


def reference_points(pattern: Pattern) -> ReferencePoints:
    inputs = pattern.state.inputs
    percentages = sorted({*USUAL_PERCENTAGES, *inputs.reporting.spr_percentages})
    limits = search_limits(inputs, percentages)
    curve = pattern.state.stock_recruit(slice(None))
    target_ssb = np.outer(percentages, pattern.unfished_ssb_per_recruit()) / 100
    first_gain = pattern.per_recruit(np.full(len(inputs.years), SLOPE_STEP))[1]

    def too_high(f: Floats) -> Bools:
        ssb, landings = pattern.per_recruit(f)
        gain = pattern.per_recruit(f[:2] + SLOPE_STEP)[1] - landings[:2]
        here, further = pattern.sustained_yield(curve, f[2] + np.array([[0], [SLOPE_STEP]]))
        return np.vstack([gain[0] < 0.1 * first_gain, gain[1] < 0, further <= here, ssb[3:] < target_ssb])

    limit = np.outer(list(limits.values()), np.ones(len(inputs.years)))
    f = bisect(too_high, limit)
    msy, ssbmsy = pattern.sustained_yield(curve, f[2]), curve.equilibrium_ssb(pattern.per_recruit(f[2])[0])
    by_year = dict(zip(limits, pattern.reported(f), strict=True))
    by_year |= {"MSY": np.maximum(msy, 0), "SSBmsy": ssbmsy}
    at_limit = tuple(name for name, ratio in zip(limits, f[:, -1] / limit[:, -1], strict=True) if ratio > 1 - 1e-5)
    return ReferencePoints(by_year, float(f[2, -1]), at_limit)
