"""The equilibria of a stock as it is simulated, with the seasons, movement and straying that rules do not know."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.conditions import Conditions
from mse.core.reference import Reference
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Floats
from mse.reference.points import ReferencePoints
from operating_models.age_structured.space import Space, Walk, fates, shares_of, walk

_MOST_STEPS, _STEP, _TOLERANCE = 20_000, 0.25, 1e-14  # of the search for an equilibrium
_EXTINCT = 1e-9  # times the recruits that the search starts from
_MOST_ROUNDS, _SAME_SHARES = 30, 1e-6  # of the search for a reference F and a spread of the fish that agree


@dataclass(frozen=True, eq=False)
class SteadyYear:
    """The typical year, repeated for ever. It uses no kernel, so that a config can be checked at once.

    Each `f` is (area,), or (population, area) where each population meets its own. Recruits are (place, population).
    """

    conditions: Conditions
    moves: Floats | None = None  # (from, to, age) the shares that stray
    space: Space = field(default_factory=Space)

    @property
    def closed(self) -> Floats:
        """The f of no fishing."""
        return np.zeros(len(self.conditions.layout.areas))

    @property
    def one_recruit(self) -> Floats:
        """Of each population."""
        return self.space.entry * np.ones(len(self.conditions.fecundity))

    def stock(self, f: Floats, recruits: Floats) -> tuple[Floats, Floats]:
        """Numbers (place, population, age) and SSB (place, population), if the same recruits enter every year."""
        numbers, ssb = self._per_recruit(f)
        return np.tensordot(recruits, numbers), np.tensordot(recruits, ssb)

    def recruits(self, f: Floats, curve: StockRecruit) -> Floats:
        """Those that replace themselves, or zero where none do."""
        space, ssb_per_recruit = self.space, self._per_recruit(f)[1]
        if self.moves is None and not space.by_area:
            ssb = curve.equilibrium_ssb(np.tensordot(self.one_recruit, ssb_per_recruit).sum(axis=0))
            return space.entry * curve.recruits(ssb)
        recruits = first = space.entry * curve.recruits(curve.equilibrium_ssb(self.unfished_ssb_per_recruit))
        by_cell = ssb_per_recruit.reshape(first.size, -1)
        for _ in range(_MOST_STEPS):  # short steps, since whole ones cycle about a steep Ricker curve
            gap = space.recruits(curve, (recruits.ravel() @ by_cell).reshape(first.shape)) - recruits
            recruits = recruits + _STEP * gap
            if (abs(gap) <= _TOLERANCE * np.maximum(recruits, _EXTINCT * first)).all():
                break
        return np.where(recruits > _EXTINCT * first, recruits, 0.0)

    def ssb(self, f: Floats, curve: StockRecruit) -> Floats:
        """(population,), at those recruits."""
        return self.stock(f, self.recruits(f, curve))[1].sum(axis=0)

    def ssb0(self, curve: StockRecruit) -> Floats:
        """(population,). One that its strays leave unable to replace itself keeps the SSB0 that it has without them."""
        ssb = self.ssb(self.closed, curve)
        return np.where(ssb > 0, ssb, curve.equilibrium_ssb(self.unfished_ssb_per_recruit))

    def own_ssb_per_recruit(self, f: Floats) -> Floats:
        """(population,): what a recruit adds to the SSB of the population in which it was born."""
        return np.einsum("ip,ipjp->p", self.one_recruit, self._per_recruit(f)[1])

    @cached_property
    def unfished_ssb_per_recruit(self) -> Floats:
        """(population,), of each population without straying. Its stock-recruit curve refers to this."""
        return replace(self, moves=None).own_ssb_per_recruit(self.closed)

    def walk(self, f: Floats, fish: Floats) -> Walk:
        held, total = self.conditions, self._total(f)
        return walk(fish, held.distribution, held.spawning, self.space.moves[0], lambda *_: total)

    def distribution(self, f: Floats, recruits: Floats) -> Floats:
        """The shares (population, season, area, age) in which the fish settle."""
        one = shares_of(self.stock(f, np.where(recruits.any(axis=0), recruits, self.one_recruit))[0], 1.0)
        starts = np.stack(self.walk(f, one).starts, axis=1)
        return ratio_or(starts, starts.sum(axis=2, keepdims=True), 1 / starts.shape[2])

    def _total(self, f: Floats) -> Floats:
        held = self.conditions
        return held.mortality + f[..., None] * (held.layout.incidence @ held.pattern)

    def _per_recruit(self, f: Floats) -> tuple[Floats, Floats]:
        """Numbers (place, population, later place, later population, age), and SSB without the age."""
        surviving, output = fates(self.conditions, self.space.moves[0], self._total(f))
        _, places, populations, ages = surviving.shape
        cells, straying = places * populations, np.eye(populations)[..., None] if self.moves is None else self.moves
        by_next_age = straying.take(np.arange(1, ages + 1), axis=2, mode="clip")
        onward = np.einsum("ijpa,pqa->aipjq", surviving, by_next_age).reshape(ages, cells, cells)
        by_age = [np.eye(cells)]
        for step in onward[:-1]:
            by_age.append(by_age[-1] @ step)
        by_age[-1] = by_age[-1] @ np.linalg.inv(by_age[0] - onward[-1])
        numbers = np.stack(by_age, axis=-1).reshape(places, populations, places, populations, ages)
        return numbers, np.einsum("bqipa,ijpa->bqjp", numbers, output)


@dataclass(frozen=True, eq=False, kw_only=True)
class SteadyPoints(ReferencePoints):
    """The reference Fs are those that a rule can know. The SSBs are those at which the simulated stock then settles."""

    year: SteadyYear  # under the same `conditions`, with their seasons

    @classmethod
    def of(cls, year: SteadyYear, curve: StockRecruit, reference: Reference) -> "SteadyPoints":
        """Fishing changes where fish that keep their place are. A rule then sees them as the target F leaves them."""
        points = cls(year.conditions.annual, curve, reference, year=year)
        for _ in range(_MOST_ROUNDS if year.space.places > 1 else 0):
            held, f = points.year.conditions, points.f_target[:, None]
            settled = held.having(distribution=year.distribution(f, year.recruits(f, curve)))
            if abs(settled.distribution - held.distribution).max() < _SAME_SHARES:
                break
            points = cls(settled.annual, curve, reference, year=replace(year, conditions=settled))
        return points

    @cached_property
    def ssb0(self) -> Floats:
        return self.year.ssb0(self.stock_recruit)

    @cached_property
    def ssb_target(self) -> Floats:
        ssb = self.year.ssb(self.f_target[:, None], self.stock_recruit)
        return np.where(ssb > 0, ssb, super().ssb_target)
