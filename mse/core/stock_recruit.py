"""Stock-recruit curves."""

from collections.abc import Callable, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from enum import StrEnum
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import contiguous
from mse.core.caching import cached_property
from mse.core.compiled import formula
from mse.core.copying import copy_with
from mse.core.types import Bools, Floats, Ints

_TINY = float(np.finfo(float).tiny)


class Curve(StrEnum):
    """The shape of a stock-recruit curve."""

    RICKER = "ricker"  # R = alpha S exp(-beta S)
    BEVERTON_HOLT = "beverton_holt"  # R = alpha S / (beta + S); beta = 0 is constant recruitment
    HOCKEY_STICK = "hockey_stick"  # R = alpha min(S / beta, 1)
    MEAN = "mean"  # R = alpha, and beta = 0


_CODES = {curve: code for code, curve in enumerate(Curve)}
_RICKER, _HOCKEY_STICK = _CODES[Curve.RICKER], _CODES[Curve.HOCKEY_STICK]
_FLAT_TOPPED, _SURVIVAL, _RICKER_POWER = range(len(Curve), len(Curve) + 3)  # see `StockRecruit`


class CurveArrays(NamedTuple):
    """A `StockRecruit` as kernels take it."""

    code: Ints  # (population,) of the curve's shape
    alpha: Floats  # (population,)
    beta: Floats  # (population,)
    power: Floats  # (population,) unused by most shapes, like the next
    ceiling: Floats


@formula
def expected_recruits(code: int, alpha: Any, beta: Any, power: Any, ceiling: Any, ssb: Any) -> Any:
    if code == _SURVIVAL:
        return alpha * ssb * np.exp(-((beta * ssb) ** power))
    if code == _RICKER_POWER:
        return alpha * np.minimum(ssb, ceiling) * np.exp((beta * np.maximum(ceiling - ssb, 0.0)) ** power)
    if code == _FLAT_TOPPED:
        ssb = np.minimum(ssb, ceiling)
    if code == _RICKER:
        return alpha * ssb * np.exp(-beta * ssb)
    if code == _HOCKEY_STICK:
        return alpha * np.minimum(ssb, beta) / np.maximum(beta, _TINY)
    return alpha * ssb / np.maximum(beta + ssb, _TINY)


@formula
def replacing_ssb(code: int, alpha: Any, beta: Any, power: Any, ceiling: Any, ssb_per_recruit: Any) -> Any:
    if code == _SURVIVAL:
        return np.log(np.maximum(alpha * ssb_per_recruit, 1.0)) ** (1 / power) / beta
    if code == _RICKER_POWER:
        shortfall = -np.log(np.minimum(np.maximum(alpha * ssb_per_recruit, _TINY), 1.0))
        return np.maximum(ceiling * np.maximum(alpha * ssb_per_recruit, 1.0) - shortfall ** (1 / power) / beta, 0.0)
    if code == _FLAT_TOPPED:
        ssb = np.maximum(alpha * ssb_per_recruit - beta, 0.0)
        return np.minimum(ssb, alpha * ssb_per_recruit * ceiling / (beta + ceiling))
    if code == _RICKER:
        return np.log(np.maximum(alpha * ssb_per_recruit, 1.0)) / beta
    if code == _HOCKEY_STICK:
        return alpha * ssb_per_recruit * (alpha * ssb_per_recruit >= beta)
    return np.maximum(alpha * ssb_per_recruit - beta, 0.0)


def _code(curve: Curve, has_power: bool, has_ceiling: bool) -> int:
    if curve is Curve.RICKER and has_power:
        return _RICKER_POWER if has_ceiling else _SURVIVAL
    return _FLAT_TOPPED if curve is Curve.BEVERTON_HOLT and has_ceiling else _CODES[curve]


@dataclass(frozen=True, eq=False)
class StockRecruit:
    """The mean recruitment of each population, given its SSB `lag` years before.

    An imported curve may have more parameters. A `ceiling` holds a Beverton-Holt level from that SSB on. A `power`
    makes a Ricker R = alpha S exp(-(beta S)^power), or with a ceiling too, alpha S exp((beta (ceiling - S))^power).
    """

    curve: Curve
    alpha: Floats  # (population,)
    beta: Floats  # (population,)
    lag: int
    _: KW_ONLY
    power: Floats | None = None  # (population,)
    ceiling: Floats | None = None  # (population,)
    ssb_share: Floats | None = None  # (population,) this share of all populations' SSB stands for a population's own
    curves: tuple[Curve, ...] | None = None  # by population, where joined stocks differ; replaces `curve`
    lags: Ints | None = None  # (population,) the same for `lag`, which is then the longest

    @classmethod
    def joined(cls, parts: Sequence["StockRecruit"]) -> "StockRecruit":
        """The curves of separate populations as one. A `power` or a `ceiling` is NaN for those that have none."""

        def together(name: str) -> Any:
            given = [getattr(part, name) for part in parts]
            if all(values is None for values in given):
                return None
            return np.concatenate([[np.nan] if values is None else values for values in given])

        curves = tuple(part.curve for part in parts)
        parameters = {name: together(name) for name in ("alpha", "beta", "power", "ceiling")}
        curve = cls(curves[0], lag=0, curves=curves if len(set(curves)) > 1 else None, **parameters)
        return curve.lagged(np.array([part.lag for part in parts]))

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
        reshaped = StockRecruit.from_steepness(curve, steepness, recruits, ssb_per_recruit, self.lag)
        return replace(reshaped, ssb_share=self.ssb_share, lags=self.lags)

    def lagged(self, lags: Ints) -> "StockRecruit":
        """The same curve, of the SSB these many years (population,) before."""
        return replace(self, lag=int(lags.max()), lags=None if lags.min() == lags.max() else lags)

    @property
    def each_lag(self) -> Ints:
        """(population,)."""
        return np.full(len(self.alpha), self.lag) if self.lags is None else self.lags

    def has_shape(self, curve: Curve | None) -> Bools:
        """(population,)."""
        return np.array([own is curve for own in self.curves or (self.curve,) * len(self.alpha)])

    @cached_property
    def arrays(self) -> CurveArrays:
        alpha = contiguous(self.alpha)
        power, ceiling = (alpha if values is None else contiguous(values) for values in (self.power, self.ceiling))
        return CurveArrays(np.array(self._codes), alpha, contiguous(self.beta), power, ceiling)

    @cached_property
    def _codes(self) -> list[int]:
        count = len(self.alpha)
        powers, ceilings = ([False] * count if values is None else values > 0 for values in (self.power, self.ceiling))
        return list(map(_code, self.curves or (self.curve,) * count, powers, ceilings))

    def _evaluated(self, formula: Callable[..., Floats], values: Floats) -> Floats:
        codes, (_, alpha, beta, power, ceiling) = self._codes, self.arrays
        if codes.count(codes[0]) == len(codes):
            return formula(codes[0], alpha, beta, power, ceiling, values)
        columns = np.moveaxis(values * np.ones(len(codes)), -1, 0)
        return np.stack(
            [formula(*own) for own in zip(codes, alpha, beta, power, ceiling, columns, strict=True)], axis=-1
        )

    def recruits(self, ssb: Floats) -> Floats:
        """Recruits (..., population). No spawners give none."""
        if self.ssb_share is not None:
            ssb = ssb.sum(axis=-1, keepdims=True) * self.ssb_share
        return self._evaluated(expected_recruits, ssb)

    def equilibrium_ssb(self, ssb_per_recruit: Floats) -> Floats:
        """The SSB (..., population) that replaces itself, or zero where none does.

        Populations that share their spawners are taken to be equally depleted.
        """
        return self._evaluated(replacing_ssb, ssb_per_recruit)

    def scaled(self, factor: Floats) -> "StockRecruit":
        """The same curve for populations `factor` (population,) times as large."""
        (of_alpha, of_beta), ceiling = self._dimensions, None if self.ceiling is None else self.ceiling * factor
        return copy_with(self, alpha=self.alpha * factor**of_alpha, beta=self.beta * factor**of_beta, ceiling=ceiling)

    @cached_property
    def _dimensions(self) -> tuple[Floats, Floats]:
        """The powers (population,) of a population's size to which alpha and beta are proportional."""
        ricker = self.has_shape(Curve.RICKER)
        return np.where(ricker, 0.0, 1.0), np.where(ricker, -1.0, 1.0)

    def shared_out(self, recruit_share: Floats, ssb_share: Floats) -> "StockRecruit":
        """One stock's curve for its populations, which take these shares of its recruits and of its unfished SSB."""
        parts = self.scaled(ssb_share)
        return replace(
            parts,
            alpha=parts.alpha * recruit_share / ssb_share,
            power=None if self.power is None else self.power.repeat(len(ssb_share)),
            ssb_share=ssb_share if len(ssb_share) > 1 else None,
        )
