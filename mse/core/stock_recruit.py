"""Stock-recruit curves."""

from dataclasses import dataclass
from enum import StrEnum

import numpy as np

from mse.core.types import Floats


class Curve(StrEnum):
    """The shape of a stock-recruit curve."""

    RICKER = "ricker"  # R = alpha S exp(-beta S)
    BEVERTON_HOLT = "beverton_holt"  # R = alpha S / (beta + S); beta = 0 is constant recruitment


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
        scale = 5 * steepness - 1
        return cls(curve, 4 * steepness * unfished_recruits / scale, unfished_ssb * (1 - steepness) / scale, lag)

    def recruits(self, ssb: Floats) -> Floats:
        """Recruits (..., population). No spawners give none."""
        if self.curve is Curve.RICKER:
            return self.alpha * ssb * np.exp(-self.beta * ssb)
        return self.alpha * ssb / np.maximum(self.beta + ssb, np.finfo(float).tiny)

    def equilibrium_ssb(self, ssb_per_recruit: Floats) -> Floats:
        """The SSB (..., population) that replaces itself, or zero where none does."""
        if self.curve is Curve.RICKER:
            return np.log(np.maximum(self.alpha * ssb_per_recruit, 1.0)) / self.beta
        return np.maximum(self.alpha * ssb_per_recruit - self.beta, 0.0)

    def scaled(self, factor: Floats) -> "StockRecruit":
        """The same curve for populations `factor` (population,) times as large."""
        if self.curve is Curve.RICKER:
            return StockRecruit(self.curve, self.alpha, self.beta / factor, self.lag)
        return StockRecruit(self.curve, self.alpha * factor, self.beta * factor, self.lag)
