"""The equilibria of a configured stock as it is simulated, with the seasons and the straying that rules do not know."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.core.conditions import Conditions
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Floats
from mse.reference.points import ReferencePoints

_MOST_STEPS, _STEP, _TOLERANCE = 20_000, 0.25, 1e-14  # of the search for an equilibrium
_EXTINCT = 1e-9  # times the recruits that the search starts from


@dataclass(frozen=True, eq=False)
class SteadyYear:
    """The typical year, repeated for ever. It uses no kernel, so that a config can be checked at once.

    Each `f` is (area,), or (population, area) where each population meets its own.
    """

    conditions: Conditions
    moves: Floats | None = None  # (from, to, age) the shares that stray

    @property
    def closed(self) -> Floats:
        """The f of no fishing."""
        return np.zeros(len(self.conditions.layout.areas))

    def per_recruit(self, f: Floats) -> tuple[Floats, Floats]:
        """Numbers (born in, now in, age), and SSB (born in, now in)."""
        held = self.conditions
        total = held.mortality + f[..., None] * (held.layout.incidence @ held.pattern)
        surviving, (populations, ages) = held.survival_under(total), held.fecundity.shape
        same = np.eye(populations)
        moves = same[..., None] if self.moves is None else self.moves
        onward = np.broadcast_to(moves, (populations, populations, ages))
        numbers = np.zeros(onward.shape)
        numbers[..., 0] = same
        for age in range(1, ages):
            numbers[..., age] = numbers[..., age - 1] * surviving[:, age - 1] @ onward[..., age]
        numbers[..., -1] = numbers[..., -1] @ np.linalg.inv(same - surviving[:, -1:] * onward[..., -1])
        output = held.fecundity * held.survival_under(total, to_spawning=True)
        return numbers, (numbers * output).sum(axis=2)

    def recruits(self, f: Floats, curve: StockRecruit) -> Floats:
        """The recruits (population,) that replace themselves, or zero where none do."""
        ssb_per_recruit = self.per_recruit(f)[1]
        if self.moves is None:
            return curve.recruits(curve.equilibrium_ssb(ssb_per_recruit.diagonal()))
        recruits = first = curve.recruits(curve.equilibrium_ssb(self.unfished_ssb_per_recruit))
        for _ in range(_MOST_STEPS):  # short steps, since whole ones cycle about a steep Ricker curve
            gap = curve.recruits(recruits @ ssb_per_recruit) - recruits
            recruits = recruits + _STEP * gap
            if (abs(gap) <= _TOLERANCE * np.maximum(recruits, _EXTINCT * first)).all():
                break
        return np.where(recruits > _EXTINCT * first, recruits, 0.0)

    def ssb(self, f: Floats, curve: StockRecruit) -> Floats:
        """(population,), at those recruits."""
        return self.recruits(f, curve) @ self.per_recruit(f)[1]

    def ssb0(self, curve: StockRecruit) -> Floats:
        """(population,). One that its strays leave unable to replace itself keeps the SSB0 that it has without them."""
        ssb = self.ssb(self.closed, curve)
        return np.where(ssb > 0, ssb, curve.equilibrium_ssb(self.unfished_ssb_per_recruit))

    @cached_property
    def unfished_ssb_per_recruit(self) -> Floats:
        """(population,), of each population without straying. Its stock-recruit curve refers to this."""
        return SteadyYear(self.conditions).per_recruit(self.closed)[1].diagonal().copy()


@dataclass(frozen=True, eq=False, kw_only=True)
class SteadyPoints(ReferencePoints):
    """The reference Fs are those that a rule can know. The SSBs are those at which the simulated stock then settles."""

    year: SteadyYear  # under the same `conditions`, with their seasons

    @cached_property
    def ssb0(self) -> Floats:
        return self.year.ssb0(self.stock_recruit)

    @cached_property
    def ssb_target(self) -> Floats:
        ssb = self.year.ssb(self.f_target[:, None], self.stock_recruit)
        return np.where(ssb > 0, ssb, super().ssb_target)
