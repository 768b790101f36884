"""Stock-recruit curves."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import contiguous
from mse.core.compiled import formula
from mse.core.types import Floats

_TINY = float(np.finfo(float).tiny)


class Curve(StrEnum):
    """The shape of a stock-recruit curve."""

    RICKER = "ricker"  # R = alpha S exp(-beta S)
    BEVERTON_HOLT = "beverton_holt"  # R = alpha S / (beta + S); beta = 0 is constant recruitment
    HOCKEY_STICK = "hockey_stick"  # R = alpha min(S / beta, 1)
    MEAN = "mean"  # R = alpha, and beta = 0


_CODES = {curve: code for code, curve in enumerate(Curve)}
_RICKER, _HOCKEY_STICK = _CODES[Curve.RICKER], _CODES[Curve.HOCKEY_STICK]


class CurveArrays(NamedTuple):
    """A `StockRecruit` as kernels take it."""

    code: int  # of the curve's shape
    alpha: Floats  # (population,)
    beta: Floats  # (population,)


@formula
def expected_recruits(code: int, alpha: Any, beta: Any, ssb: Any) -> Any:
    if code == _RICKER:
        return alpha * ssb * np.exp(-beta * ssb)
    if code == _HOCKEY_STICK:
        return alpha * np.minimum(ssb, beta) / np.maximum(beta, _TINY)
    return alpha * ssb / np.maximum(beta + ssb, _TINY)


@formula
def replacing_ssb(code: int, alpha: Any, beta: Any, ssb_per_recruit: Any) -> Any:
    if code == _RICKER:
        return np.log(np.maximum(alpha * ssb_per_recruit, 1.0)) / beta
    if code == _HOCKEY_STICK:
        return alpha * ssb_per_recruit * (alpha * ssb_per_recruit >= beta)
    return np.maximum(alpha * ssb_per_recruit - beta, 0.0)


@dataclass(frozen=True, eq=False)
class StockRecruit:
    """The mean recruitment of each population, given its SSB `lag` years before."""

    curve: Curve
    alpha: Floats  # (population,)
    beta: Floats  # (population,)
    lag: int

    @classmethod
    def from_steepness(
        cls, curve: Curve, steepness: Floats, unfished_recruits: Floats, ssb_per_recruit: Floats, lag: int
    ) -> "StockRecruit":
        """The curve that gives `steepness` of the unfished recruits at a fifth of the unfished SSB."""
        unfished_ssb = unfished_recruits * ssb_per_recruit
        if curve is Curve.RICKER:
            log_ratio = 1.25 * np.log(5 * steepness)
            return cls(curve, np.exp(log_ratio) / ssb_per_recruit, log_ratio / unfished_ssb, lag)
        if curve is Curve.HOCKEY_STICK:
            return cls(curve, unfished_recruits, 0.2 * unfished_ssb / steepness, lag)
        if curve is Curve.MEAN:
            return cls(curve, unfished_recruits, np.zeros_like(unfished_ssb), lag)
        scale = 5 * steepness - 1
        return cls(curve, 4 * steepness * unfished_recruits / scale, unfished_ssb * (1 - steepness) / scale, lag)

    def reshaped(self, curve: Curve, ssb_per_recruit: Floats, steepness: Floats | None = None) -> "StockRecruit":
        """Another curve through the same unfished equilibrium.

        Without a `steepness`, this curve must be a Ricker, and the new one has the same slope at the origin.
        """
        if steepness is None:
            ratio = self.alpha * ssb_per_recruit  # the compensation ratio
            of_curve = {Curve.RICKER: 0.2 * ratio**0.8, Curve.HOCKEY_STICK: 0.2 * ratio}
            steepness = of_curve.get(curve, ratio / (4 + ratio))
        recruits = np.maximum(self.equilibrium_ssb(ssb_per_recruit) / ssb_per_recruit, 1e-100)
        return StockRecruit.from_steepness(curve, steepness, recruits, ssb_per_recruit, self.lag)

    @property
    def arrays(self) -> CurveArrays:
        return CurveArrays(_CODES[self.curve], contiguous(self.alpha), contiguous(self.beta))

    def recruits(self, ssb: Floats) -> Floats:
        """Recruits (..., population). No spawners give none."""
        return expected_recruits(_CODES[self.curve], self.alpha, self.beta, ssb)

    def equilibrium_ssb(self, ssb_per_recruit: Floats) -> Floats:
        """The SSB (..., population) that replaces itself, or zero where none does."""
        return replacing_ssb(_CODES[self.curve], self.alpha, self.beta, ssb_per_recruit)

    def scaled(self, factor: Floats) -> "StockRecruit":
        """The same curve for populations `factor` (population,) times as large."""
        if self.curve is Curve.RICKER:
            return StockRecruit(self.curve, self.alpha, self.beta / factor, self.lag)
        return StockRecruit(self.curve, self.alpha * factor, self.beta * factor, self.lag)
