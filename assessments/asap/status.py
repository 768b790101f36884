"""Each year's SSB and F over that year's reference points, as smooth functions of the parameters.

Standard errors come from tiny differences, which ASAP's bisection is too coarse for. So Newton steps refine its result.
"""

from collections.abc import Callable

import numpy as np

from assessments.asap.reference_points import Pattern, bisect, search_limits
from assessments.asap.state import State
from mse.core.types import Floats
from mse.reference.recruitment import is_informative

SSB_OVER_SSBMSY, F_OVER_FMSY, F_OVER_F40 = "asap_ssb_over_ssbmsy", "asap_f_over_fmsy", "asap_f_over_f40"
RATIOS = {  # with their titles
    SSB_OVER_SSBMSY: "SSB over ASAP's own SSBMSY of each year",
    F_OVER_FMSY: "F over ASAP's own FMSY of each year",
    F_OVER_F40: "F over ASAP's own F40% of each year",
}
_AROUND = 1 + 1e-4 * np.array([-1.0, 0.0, 1.0])  # multiples of F, for differences
_NEAR = 1e-4  # the relative size of a Newton step that needs no second one


class Status:
    """It keeps the last Fs that it found, since the next parameters are nearly always close."""

    def __init__(self) -> None:
        self._last: dict[str, Floats] = {}
        self._basis: list[bytes] = []  # the rates and curves that `_points` come from
        self._points: tuple[Floats, Floats, Floats]

    @np.errstate(all="ignore")
    def ratios(self, state: State) -> dict[str, Floats]:
        """Each (year,). Most parameters, such as recruitments and catchabilities, leave the points as they were."""
        if (pattern := Pattern.of(state)) is None:
            return {name: np.full_like(state.ssb, np.nan) for name in RATIOS}
        rates = pattern.landed, pattern.discarded, pattern.bycatch, state.natural_mortality, state.curve
        if (basis := [part.tobytes() for part in rates]) != self._basis:
            self._basis = basis
            self._points = self._find(pattern)
        ssbmsy, fmsy, f40 = self._points
        return {
            SSB_OVER_SSBMSY: state.ssb / ssbmsy,
            F_OVER_FMSY: pattern.current / fmsy,
            F_OVER_F40: pattern.current / f40,
        }

    def _find(self, pattern: Pattern) -> tuple[Floats, Floats, Floats]:
        """SSBmsy, Fmsy and F40%. Each is (year,), and NaN where the point does not exist.

        Fmsy is NaN too where it assumes a steepness of 1. F40% is found only where the last year has no Fmsy.
        """
        curve, unfished = pattern.state.stock_recruit(slice(None)), pattern.unfished_ssb_per_recruit()
        limits = search_limits(pattern.state.inputs, (40.0,))
        ssbmsy = fmsy = f40 = np.full(unfished.size, np.nan)

        def yield_gain(f: Floats) -> Floats:
            below, above = pattern.sustained_yield(curve, np.multiply.outer(_AROUND[::2], f))
            return (above - below) / f

        if (informative := is_informative(curve, unfished)).any():
            fmsy = self._root("Fmsy", yield_gain, limits["Fmsy"], unfished.size)
            ssbmsy = curve.equilibrium_ssb(pattern.ssb_per_recruit(fmsy))
            ssbmsy, fmsy = np.where(informative & (ssbmsy > 0), [ssbmsy, fmsy], np.nan)
        if np.isnan(fmsy[-1]):
            f40 = self._root("F40", lambda f: pattern.ssb_per_recruit(f) - 0.4 * unfished, limits["F40"], unfished.size)
        return ssbmsy, fmsy, f40

    def _root(self, name: str, falling: Callable[[Floats], Floats], limit: float, years: int) -> Floats:
        """The F (year,) at which a falling function is zero, or NaN if that is not between zero and the limit."""

        def newton(f: Floats) -> Floats:
            below, here, above = falling(np.multiply.outer(_AROUND, f))
            return f * (1 - here * (_AROUND[2] - _AROUND[0]) / (above - below))

        ends = falling(np.outer([1e-5, 1 - 1e-5], np.full(years, limit)))
        exists = (ends[0] > 0) & (ends[1] < 0)
        start = self._last.get(name, np.full(years, np.nan))
        found = newton(start)
        if not (np.abs(found / start - 1) < _NEAR)[exists].all():
            found = self._last[name] = newton(newton(bisect(lambda f: falling(f) <= 0, np.full(years, limit))))
            self._basis = []  # differences must all be between steps from this new start
        return np.where(exists, found, np.nan)
