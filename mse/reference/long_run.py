"""The long-run distribution of one stock at each of many target Fs, as in ICES's EqSim."""

from collections import deque
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mse.core.arrays import ratio
from mse.core.conditions import survivorship
from mse.core.estimate import Estimate
from mse.core.fishery import catch_fraction, grow_older
from mse.core.reference import Reference
from mse.core.stock_recruit import CurveArrays, StockRecruit, expected_recruits
from mse.core.types import Floats, Ints
from mse.reference.chosen_years import life_in, rows_between

QUANTILES = 0.05, 0.5, 0.95
_AT_ONCE = 400_000  # kept years of all the Fs that are simulated together, which stay in the processor's cache


class YearsToDraw(NamedTuple):
    """One population in one area. A `life` is a year of biology, and a `fishery` is a year of selectivity."""

    natural: Floats  # (life, age) M, with the F of any unmanaged fleets
    fecundity: Floats  # (life, age)
    spawning: Floats  # (life, age) fraction of the year gone at spawning
    pattern: Floats  # (fishery, age) F per unit of the stock's F
    landed: Floats  # (life, fishery, age) tonnes landed per fish killed
    caught: Floats  # (life, fishery, age) the same, with discards

    @classmethod
    def of(cls, stock: Estimate, reference: Reference, average: bool) -> "YearsToDraw":
        """`stock` has its assumed future, whose means are the only year if `average`. Unfished years are left out."""
        biology, fishing = stock.future_biology, stock.selectivity[None]
        lives = fisheries = np.array([-1])
        managed = np.ones((fishing.shape[1], 1), dtype=bool) if stock.managed is None else stock.managed[:, None]
        if not average:
            biology, lives = stock.biology, rows_between(stock, reference.biology_years)
            fisheries = rows_between(stock, reference.selectivity_years)
            fishing = stock.fishing_mortality[fisheries]
        fishing = fishing * managed  # (fishery, fleet, age)
        f = reference.area_f(stock.layout, fishing)[:, 0]
        fishing, discarded = fishing[f > 0] / f[f > 0, None, None], biology.discard_share[fisheries[f > 0]]
        life, pattern = life_in(biology, lives), fishing.sum(axis=1)
        shares = ratio(fishing, pattern[:, None])
        landed = (life["of_landed"] * (shares * (1 - discarded))).sum(axis=2)
        natural = life["mortality"][:, 0, 0] + (stock.fishing_mortality[-1] * ~managed).sum(axis=0)
        return cls(
            natural,
            (life["maturity"] * life["mature_output"])[:, 0],
            life["spawning"][:, 0] + 0 * natural,
            pattern,
            landed,
            landed + (life["of_discarded"][:, None] * (shares * discarded)).sum(axis=2),
        )


class Chance(NamedTuple):
    """What is random, and the same at every F. Each is (year, replicate)."""

    life: Ints
    fishery: Ints
    recruits: Floats  # these three are multipliers
    f: Floats
    ssb: Floats  # as the advice sees it


class LongRun(NamedTuple):
    """Over all replicates and kept years together. All but `f` and `risk` are (F, quantile), at `QUANTILES`."""

    f: Floats
    risk: Floats  # that SSB is at or below Blim
    ssb: Floats
    recruits: Floats
    landings: Floats
    catch: Floats


class Futures(NamedTuple):
    """The replicates of one stock."""

    years: YearsToDraw
    curves: StockRecruit  # with replicates in the place of populations
    chance: Chance
    first_recruits: float
    kept: int  # the last years

    def at(self, grid: Floats, blim: float, trigger: float = 0.0) -> LongRun:
        """The target Fs are reduced in proportion to SSB below the trigger."""
        count = self.chance.recruits.shape[1] * self.kept
        ranks, together = np.rint(np.multiply(QUANTILES, count - 1)).astype(int), max(_AT_ONCE // count, 1)
        risks, quantiles = [], []
        for first in range(0, len(grid), together):
            pooled = self._lived(grid[first : first + together, None], trigger).reshape(4, -1, count)
            pooled.sort()
            risks.append((pooled[0] <= blim).mean(axis=1))
            quantiles.append(pooled[..., ranks])
        return LongRun(grid, np.concatenate(risks), *np.concatenate(quantiles, axis=1))

    def _lived(self, target: Floats, trigger: float) -> Floats:
        """SSB, recruits, landings and catch (4, F, kept year, replicate), from the equilibrium ages at each F (F, 1).

        A year's F depends on its SSB, so the F before spawning is that of the year before. Arrays by age are
        (age, F, replicate), since NumPy is fastest along the last axis.
        """
        years, chance, lag = self.years, self.chance, self.curves.lag
        (length, replicates), spawns_late = chance.recruits.shape, years.spawning.any()
        start = survivorship(np.exp(-years.natural.mean(axis=0) - target * years.pattern.mean(axis=0)))
        numbers = self.first_recruits * start.T[..., None].repeat(replicates, axis=2)
        fishing = target * _drawn(years.pattern, chance.fishery[0])
        outcomes, parents = np.empty((4, len(target), self.kept, replicates)), deque[Floats](maxlen=max(lag, 1))
        recruits = _recruiting(self.curves.arrays, replicates)
        for year, (life, fishery, deviation, f_error, ssb_error) in enumerate(zip(*chance, strict=True)):
            natural, spawners = _drawn(years.natural, life), numbers
            if spawns_late:
                spawners = numbers * np.exp(-_drawn(years.spawning, life) * (natural + fishing))
            ssb = np.einsum("afr,ar->fr", spawners, _drawn(years.fecundity, life)[:, 0])
            parents.append(ssb)
            if not lag:  # the recruits are then immature
                numbers[0] = deviation * recruits(ssb)
            f = target * f_error * (np.minimum(ssb * ssb_error / trigger, 1.0) if trigger else 1.0)
            fishing = f * _drawn(years.pattern, fishery)
            total = natural + fishing
            if (row := year - length + self.kept) >= 0:
                killed = numbers * catch_fraction(fishing, total)
                weights = (per_fish[life, fishery].T.copy() for per_fish in (years.landed, years.caught))
                tonnes = (np.einsum("afr,ar->fr", killed, weight) for weight in weights)
                outcomes[:, :, row] = ssb, numbers[0], *tonnes
            numbers *= np.exp(np.negative(total, out=total), out=total)
            born = chance.recruits[(year + 1) % length] * recruits(parents[0])
            numbers = grow_older(numbers.T, born.T).T
        return outcomes


def _drawn(values: Floats, rows: Ints) -> Floats:
    """Each replicate's row of values (row, age), as (age, 1, replicate)."""
    return values.T.take(rows, axis=1)[:, None]


def _recruiting(curves: CurveArrays, replicates: int) -> Callable[[Floats], Floats]:
    """The function from SSB to expected recruits, each (F, replicate). It takes all curves of one shape together."""
    shapes = [(code, np.flatnonzero(curves.code[:replicates] == code)) for code in set(curves.code)]

    def recruits(ssb: Floats) -> Floats:
        expected = np.empty(ssb.shape)
        for code, own in shapes:
            expected[:, own] = expected_recruits(code, curves.alpha[own], curves.beta[own], 0, 0, ssb.take(own, axis=1))
        return expected

    return recruits
