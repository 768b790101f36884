"""Reference points by population, under mixing.

A population's F is the f that it would meet if every area with a fleet were fished alike, each by its own pattern.
Its yield is what all fleets land of it, in tonnes. Uneven fishing is put on that scale by `equivalent_f`.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mse.core import fishery
from mse.core.arrays import contiguous
from mse.core.biology import Biology
from mse.core.conditions import MAX_F, Conditions, survivorship
from mse.core.estimate import DYNAMIC_SSB0, Estimate, Series
from mse.core.pattern import recent_conditions
from mse.core.reference import Basis, Reference
from mse.core.stock_recruit import Curve, CurveArrays, StockRecruit
from mse.core.types import Bools, Floats
from mse.reference import equilibrium
from mse.reference.recruitment import is_informative
from mse.reference.recruitment_fit import fit_stock_recruit

F_LIMIT = 5.0  # no search goes higher; a reference F that equals this has no finite value below it
_TINY_F = 1e-7
_JUST_UNDER = 1 - 1e-9


@dataclass(frozen=True, eq=False)
class PerRecruit:
    """What needs no stock-recruit curve. Each value is (population,), and is worked out when first asked for."""

    conditions: Conditions

    def ssb(self, f: Floats) -> Floats:
        """SSB per recruit, each population at its own F."""
        return equilibrium.per_recruit_by_population(self.conditions.rates, contiguous(f))[0]

    def landings(self, f: Floats) -> Floats:
        """Yield per recruit in tonnes, each population at its own F."""
        return equilibrium.per_recruit_by_population(self.conditions.rates, contiguous(f))[1]

    @cached_property
    def unfished_ssb(self) -> Floats:
        """SSB per recruit without any fishing, unmanaged fleets included."""
        return equilibrium.per_recruit_by_population(self.conditions.without_unmanaged().rates, self._zeros)[0]

    def f_at_spr(self, ratio: float | Floats) -> Floats:
        """Fx%: the F (..., population) that leaves `ratio` of the unfished SSB per recruit."""
        return self._f_leaving(self.unfished_ssb * ratio)

    def equivalent_f(self, fishing_mortality: Floats, *, mixing: Floats | None = None) -> Floats:
        """The F (..., population) that leaves the same SSB per recruit as F (..., fleet, age) does.

        A population whose equivalent F is FMSY therefore settles at SSBMSY, however the areas differ. `mixing`
        (..., population, area, age) is where the fish met that F, if not where these conditions have them. The F is
        then that which leaves the same share of the unfished SSB per recruit.
        """
        held = self.conditions
        fishing = held.layout.incidence @ fishing_mortality
        if mixing is None:
            return self._f_leaving(_ssb_per_recruit(held, fishing))
        moved = held.having(distribution=mixing[..., None, :, :])
        left = _ssb_per_recruit(moved, fishing) / np.maximum(_ssb_per_recruit(moved, None), 1e-100)
        return self._f_leaving(left * self.unfished_ssb)

    @cached_property
    def fmax(self) -> Floats:
        """The F of the most yield per recruit."""
        return equilibrium.best_f(self.conditions.rates, self._one_recruit, self._zeros, F_LIMIT)

    @cached_property
    def f01(self) -> Floats:
        """F0.1: where yield per recruit rises a tenth as fast as at zero, which maximises YPR(f) - 0.1 YPR'(0) f."""
        slope = self.landings(self._zeros + _TINY_F) / _TINY_F
        return equilibrium.best_f(self.conditions.rates, self._one_recruit, 0.1 * slope, F_LIMIT)

    @cached_property
    def highest_f(self) -> Floats:
        """The F at which some age, in an area that the population visits, reaches `MAX_F`. No target lies above it."""
        held = self.conditions
        peak = ((held.layout.incidence @ held.pattern).max(axis=1) * (held.mixing > 0)).max(axis=1)
        return _JUST_UNDER * MAX_F / np.maximum(peak, MAX_F / F_LIMIT)

    def reachable(self, f: Floats) -> Floats:
        """A reference F as a target. F0.1 stands in for one that is above `highest_f`, or does not exist."""
        beyond = f > self.highest_f
        return np.where(beyond, np.minimum(self.f01, self.highest_f), f) if beyond.any() else f

    def _f_leaving(self, ssb_per_recruit: Floats) -> Floats:
        targets = contiguous(ssb_per_recruit.reshape(-1, len(self._zeros)))
        return equilibrium.f_at_ssb_per_recruit(self.conditions.rates, targets, F_LIMIT).reshape(ssb_per_recruit.shape)

    @property
    def _zeros(self) -> Floats:
        return np.zeros(len(self.conditions.mixing))

    @property
    def _one_recruit(self) -> CurveArrays:
        return StockRecruit(Curve.BEVERTON_HOLT, self._zeros + 1, self._zeros, 0).arrays


def _ssb_per_recruit(held: Conditions, fishing: Floats | None) -> Floats:
    numbers = survivorship(held.survival(fishing))
    return fishery.spawning_output(numbers, held.fecundity, held.survival(fishing, to_spawning=True))


@dataclass(frozen=True, eq=False)
class ReferencePoints(PerRecruit):
    """Deterministic equilibria at mean recruitment. All are zero for a population that cannot replace itself."""

    stock_recruit: StockRecruit
    reference: Reference = Reference()  # noqa: RUF009 (frozen)

    @cached_property
    def ssb0(self) -> Floats:
        return self.stock_recruit.equilibrium_ssb(self.unfished_ssb)

    @cached_property
    def fmsy(self) -> Floats:
        """The F of the population's own most yield, whatever that does to the others."""
        return equilibrium.best_f(self.conditions.rates, self.stock_recruit.arrays, self._zeros, F_LIMIT)

    @cached_property
    def ssbmsy(self) -> Floats:
        return self.stock_recruit.equilibrium_ssb(self.ssb(self.fmsy))

    @cached_property
    def msy(self) -> Floats:
        """Tonnes a year."""
        return self.stock_recruit.recruits(self.ssbmsy) * self.landings(self.fmsy)

    @cached_property
    def determines_msy(self) -> Bools:
        """The curve says how recruitment depends on SSB, and yield has a peak below `F_LIMIT`."""
        informative = is_informative(self.stock_recruit, self.unfished_ssb)
        return informative & (self.fmsy < F_LIMIT) if informative.any() else informative

    @cached_property
    def f_proxy(self) -> Floats:
        return self.f_at_spr(self._spr)

    @cached_property
    def ssb_proxy(self) -> Floats:
        """The equilibrium SSB at the proxy F. Under a hockey stick it is that of mean recruitment, above the break."""
        return self._ssb_of_proxy(self._spr * self.unfished_ssb)

    @cached_property
    def ssb01(self) -> Floats:
        """The same at F0.1, as it stands in for the proxy."""
        return self._ssb_of_proxy(self.ssb(np.minimum(self.f01, self.highest_f)))

    def _ssb_of_proxy(self, per_recruit: Floats) -> Floats:
        curve = self.stock_recruit
        return np.where(
            curve.has_shape(Curve.HOCKEY_STICK), curve.alpha * per_recruit, curve.equilibrium_ssb(per_recruit)
        )

    @cached_property
    def by_proxy(self) -> Bools:
        """The populations whose targets are not those of MSY."""
        bases = [own.basis for own in self.reference.each(len(self._zeros))]
        proxy = np.array([basis == Basis.SPR for basis in bases])
        if Basis.AUTO in bases:
            proxy |= ~self.determines_msy & [basis == Basis.AUTO for basis in bases]
        return proxy if proxy.all() else proxy | (self.fmsy > self.highest_f)

    @cached_property
    def by_f01(self) -> Bools:
        """Those of them that no F can bring down to the proxy's SPR."""
        return self.by_proxy & (self.f_proxy > self.highest_f) if self.by_proxy.any() else self.by_proxy

    @cached_property
    def f_target(self) -> Floats:
        """FMSY or its proxy."""
        return self.reachable(self._on_basis("fmsy", "f_proxy"))

    @cached_property
    def ssb_target(self) -> Floats:
        """SSBMSY or its proxy."""
        ssb = self._on_basis("ssbmsy", "ssb_proxy")
        return np.where(self.by_f01, self.ssb01, ssb) if self.by_f01.any() else ssb

    @property
    def yield_target(self) -> Floats:
        """MSY or its proxy, in tonnes a year."""
        return self.ssb_target / np.maximum(self.ssb(self.f_target), 1e-100) * self.landings(self.f_target)

    @property
    def proxy_name(self) -> str:
        """Such as "40%"."""
        return " or ".join(f"{100 * spr:g}%" for spr in dict.fromkeys(self._spr))

    def target_name(self, quantity: str) -> str:
        """What the target "F" or "SSB" is called, such as "FMSY" or "SSB40%"."""
        used = {"MSY": ~self.by_proxy, self.proxy_name: self.by_proxy & ~self.by_f01, "0.1": self.by_f01}
        return " or ".join(quantity + name for name, populations in used.items() if populations.any())

    @property
    def description(self) -> dict[str, Any]:
        """What status is measured against, as plain data."""
        bases = set(self._bases)
        return {
            "reference_basis": "mixed" if len(bases) > 1 else bases.pop().value,
            "f_reference": self.target_name("F"),
            "ssb_reference": self.target_name("SSB"),
            "f_ages": self.reference.shown_f_ages,
        }

    @cached_property
    def settled_reference(self) -> Reference:
        """The settings, with `auto` replaced by what it chose here, so that other estimates of the stock do alike."""
        return self.reference.on_basis(self._bases)

    @property
    def _bases(self) -> list[Basis]:
        return [Basis.SPR if by_proxy else Basis.MSY for by_proxy in self.by_proxy]

    @cached_property
    def _spr(self) -> Floats:
        return np.array([own.spr for own in self.reference.each(len(self._zeros))])

    def _on_basis(self, of_msy: str, of_proxy: str) -> Floats:
        """Only what is needed is worked out."""
        if self.by_proxy.all():
            return getattr(self, of_proxy)
        if not self.by_proxy.any():
            return getattr(self, of_msy)
        return np.where(self.by_proxy, getattr(self, of_proxy), getattr(self, of_msy))


def reference_points(conditions: Conditions, stock_recruit: StockRecruit) -> ReferencePoints:
    """The reference points under one year's biology and fishing pattern."""
    return ReferencePoints(conditions, stock_recruit)


def estimated_reference_points(
    estimate: Estimate, conditions: Conditions | None = None, reference: Reference | None = None
) -> ReferencePoints:
    """Those of an estimate's recent conditions, with its own stock-recruit curve or else one fitted to it."""
    reference = reference or Reference()
    conditions = conditions or reference.rescaled(recent_conditions(estimate))
    return ReferencePoints(conditions, estimate.stock_recruit or fit_stock_recruit(estimate), reference)


def dynamic_ssb0(estimate: Estimate, stock_recruit: StockRecruit | None = None) -> Floats:
    """The SSB (year, population) had there never been fishing, under the same biology and recruitment deviations.

    That stock starts at its unfished equilibrium. The curve is `stock_recruit`, or else the estimate's, or else one
    fitted to it. Spawners before the first year are taken to equal the first year's.
    """
    if DYNAMIC_SSB0 in estimate.series:
        return estimate.series[DYNAMIC_SSB0].values
    curve = stock_recruit or estimate.stock_recruit or fit_stock_recruit(estimate)
    whole = from_the_first_year(estimate, curve)
    return ssb_without_fishing(whole, curve, unfished_start(whole, curve), whole.ssb[0])[-len(estimate.years) :]


def from_the_first_year(estimate: Estimate, curve: StockRecruit) -> Estimate:
    """With its `earlier` years. Until a stock's own first year, it has that year's spawners and their mean recruits."""
    if (earlier := estimate.earlier) is None:
        return estimate
    layout, names = estimate.layout, ("years", "numbers", "fishing_mortality", "ssb")
    years, numbers, fishing, ssb = (np.concatenate([getattr(earlier, one), getattr(estimate, one)]) for one in names)
    first = numbers.any(axis=2).argmax(axis=0)
    before = np.arange(len(years))[:, None] < first
    ssb = np.where(before, ssb[first, np.arange(len(first))], ssb)
    layout.set_recruits(numbers, np.where(before, curve.recruits(ssb), layout.recruits(numbers)))
    biology, series = earlier.biology.followed_by(estimate.biology), {"ssb": Series(layout.populations, ssb)}
    return Estimate(layout, years, numbers, fishing, estimate.selectivity, biology, series=series)


def unfished_start(estimate: Estimate, curve: StockRecruit) -> Floats:
    """The unfished equilibrium (population, age) under the biology of the first year."""
    surviving, output = _unfished_rates(estimate.biology.during(slice(1)))
    per_recruit = survivorship(surviving[0])
    return per_recruit * curve.recruits(curve.equilibrium_ssb((per_recruit * output[0]).sum(axis=1)))[:, None]


def ssb_without_fishing(
    estimate: Estimate,
    curve: StockRecruit,
    start: Floats,
    earlier_ssb: Floats,
    straying: Floats | None = None,
) -> Floats:
    """The SSB (year, population) of a stock that starts with numbers (population, age), and is never fished.

    It has the estimate's biology and recruitment deviations. `earlier_ssb` (population,) is the estimate's before its
    first year, and `straying` is (year, from, to, age).
    """
    layout, lags = estimate.layout, curve.each_lag
    parents = np.arange(len(estimate.years))[:, None] - lags
    expected = curve.recruits(np.where(parents < 0, earlier_ssb, estimate.ssb[parents.clip(0), np.arange(len(lags))]))
    deviations = np.divide(layout.recruits(estimate.numbers), expected, out=np.ones(expected.shape), where=expected > 0)
    surviving, output = map(contiguous, _unfished_rates(estimate.biology))
    moves = np.zeros((0, 0, 0, 0)) if straying is None else contiguous(straying)
    stock = equilibrium.Unfished(surviving, output, deviations, moves, lags, layout.recruit_ages - layout.ages[0])
    return equilibrium.unfished_history(contiguous(start * layout.has_fish), stock, curve.arrays)


def _unfished_rates(biology: Biology) -> tuple[Floats, Floats]:
    """Survival, and SSB per fish at the start of the year. Each is (year, population, age)."""
    return biology.survival(), biology.fecundity * biology.survival(to_spawning=True)
