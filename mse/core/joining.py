"""Separately assessed stocks as the populations of one, each alone in its own area.

The joined ages run from the youngest first age to the oldest plus group. A population has no fish below its own first
age, and beyond its own plus group it has that group's biology, so that its dynamics stay exactly as they were.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from mse.core.biology import Biology
from mse.core.estimate import AssumedFuture, Estimate, Series
from mse.core.layout import Layout
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Bools, Floats, Ints

UNBORN_MORTALITY = 1e-14  # below a population's first age, so that per-recruit sums lose no fish there


class Member(NamedTuple):
    """One of the stocks."""

    layout: Layout  # its own, of one population in one area
    abundance_factor: float = 1.0  # turns its numbers into the joined ones
    ssb_factor: float = 1.0  # the same for its SSB


@dataclass(frozen=True, eq=False)
class Joining:
    """Puts the members' arrays side by side. Those with years are aligned on their last year."""

    layout: Layout
    members: tuple[Member, ...]
    ssb_unit: str

    @classmethod
    def of(cls, names: tuple[str, ...], members: Sequence[Member], ssb_unit: str) -> "Joining":
        layouts = [member.layout for member in members]
        gears = [
            name if len(own.gears) == 1 else f"{name} {gear}"
            for name, own in zip(names, layouts, strict=True)
            for gear in own.gears
        ]
        fleet_area = np.arange(len(names)).repeat([len(own.gears) for own in layouts])
        first, last = np.array([own.ages[[0, -1]] for own in layouts]).T
        ages, (firsts, lasts) = (
            np.arange(first.min(), last.max() + 1),
            (ends if np.ptp(ends) else None for ends in (first, last)),
        )
        layout = Layout(names, names, tuple(gears), fleet_area, ages, first_ages=firsts, last_ages=lasts)
        return cls(layout, tuple(members), ssb_unit)

    def at_age(self, arrays: Iterable[Floats], before: float = 0.0, years: int | None = None) -> Floats:
        """Rates (..., unit, age) with the members' units end to end. Below a member's first age they are `before`."""
        ages, parts = self.layout.ages, []
        for values, member in zip(arrays, self.members, strict=True):
            first, kept = member.layout.ages[0], values if years is None else values[-years:]
            parts.append(np.where(ages < first, before, kept.take(ages - first, axis=-1, mode="clip")))
        return np.ascontiguousarray(np.concatenate(parts, axis=-2))

    def optional(self, arrays: Sequence[Floats | None], fill: float, years: int | None = None) -> Floats | None:
        """The same for rates by fleet that some members lack, and that are then `fill`. None if all lack them."""
        if all(values is None for values in arrays):
            return None
        leading = () if years is None else (years,)
        blanks = (np.full((*leading, len(one.layout.gears), 1), fill) for one in self.members)
        given = (blank if values is None else values for values, blank in zip(arrays, blanks, strict=True))
        return self.at_age(given, fill, years)

    def numbers(self, arrays: Iterable[Floats], histories: Sequence[Estimate], years: int | None = None) -> Floats:
        """Numbers (..., population, age). A lower plus group is spread over its ages as its mean survival would."""
        surviving = np.array([np.exp(-history.total_mortality[:, 0, -1].mean()) for history in histories])[:, None]
        beyond = self.layout.ages - np.array([member.layout.ages[-1] for member in self.members])[:, None]
        shares = np.where(beyond < 0, 1.0, surviving ** beyond.clip(0) * (1 - surviving))
        shares[:, -1] = surviving[:, 0] ** beyond[:, -1]
        return self.at_age(arrays, years=years) * shares * self.abundance_factors[:, None]

    @property
    def abundance_factors(self) -> Floats:
        return np.array([member.abundance_factor for member in self.members])

    @property
    def ssb_factors(self) -> Floats:
        return np.array([member.ssb_factor for member in self.members])

    def managed(self, flags: Sequence[Bools | None]) -> Bools | None:
        counts = (len(member.layout.gears) for member in self.members)
        joined = np.concatenate(
            [np.ones(n, dtype=bool) if own is None else own for own, n in zip(flags, counts, strict=True)]
        )
        return None if joined.all() else joined

    def biology(self, parts: Sequence[Biology], years: int) -> Biology:
        """That of the last `years` years, with no mixing."""
        per_fish, times = self.abundance_factors[:, None], {part.spawning_time for part in parts}
        per_caught, time = per_fish[self.layout.fleet_area], float(np.mean(list(times)))

        def joined(name: str, before: float = 0.0) -> Floats:
            return self.at_age((getattr(part, name) for part in parts), before, years)

        discards, by_population = any(part.has_discards for part in parts), len(times) > 1
        by_population |= any(part.spawning.shape[2] > 1 for part in parts)
        share, discarded = (
            joined(name)[..., : None if discards else 1] for name in ("discard_share", "discard_weight")
        )
        return Biology.of(
            mortality=joined("natural_mortality", UNBORN_MORTALITY)[:, None],
            distribution=np.tile(np.eye(len(parts))[:, None, :, None], (years, 1, 1, 1, 1)),
            weight=joined("weight") / per_fish,
            maturity=joined("maturity"),
            fecundity=joined("fecundity") * (self.ssb_factors / self.abundance_factors)[:, None],
            spawning=joined("spawning") if by_population else np.full((years, 1, 1), time),
            landed_weight=(joined("catch_weight") / per_caught)[:, None],
            discard_share=share,
            discard_weight=discarded / per_caught,
            spawning_time=time,
            ssb_unit=self.ssb_unit,
        )

    def curve(self, curves: Sequence[StockRecruit]) -> StockRecruit:
        joined = StockRecruit.joined(curves).scaled(self.ssb_factors)
        return replace(joined, alpha=joined.alpha * self.abundance_factors / self.ssb_factors)

    def ssb_series(self, parts: Sequence[Floats], years: int) -> Series:
        """From each member's own (year, 1)."""
        return Series(self.layout.populations, np.hstack([part[-years:] for part in parts]) * self.ssb_factors)

    def estimate(self, parts: Sequence[Estimate], last_year: int) -> Estimate:
        """The years that all have, without a stock-recruit curve."""
        count = min(len(part.years) for part in parts)
        years: Ints = np.arange(1 - count, 1) + last_year
        futures = [
            part.future_biology.during(np.arange(-count, 0).clip(-len(part.future_biology.weight))) for part in parts
        ]
        return Estimate(
            self.layout,
            years,
            self.numbers((part.numbers for part in parts), parts, count),
            self.at_age((part.fishing_mortality for part in parts), years=count),
            self.at_age(part.selectivity for part in parts),
            self.biology([part.biology for part in parts], count),
            series={"ssb": self.ssb_series([part.ssb for part in parts], count)},
            managed=self.managed([part.managed for part in parts]),
            outlook=AssumedFuture(self.biology(futures, count)),
        )
