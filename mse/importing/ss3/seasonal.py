"""Mortality, weights and fecundity by season and cell, calibrated to the report's own totals."""

from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from mse.core import fishery
from mse.core.arrays import ratio_or
from mse.core.conditions import survivorship
from mse.core.types import Bools, Floats, Ints
from mse.importing.ss3.cells import Cells, Dimensions
from mse.importing.ss3.report import Report

IDLE = 1e-12  # the F of a fleet that caught nothing, so that it still has a selectivity and weights
_LEAST_M = 1e-6  # in a season
_NEGATIVE_M = -0.01  # beyond the rounding of the report
_SCALE_SPREAD, _FORECAST_SCALE = 0.03, 0.02
_HALF_MONTHS = np.arange(24) / 24


@dataclass(frozen=True, eq=False)
class Seasonal:
    """Mortalities are those of a whole season, not yearly rates. They are zero for fish that are not yet born."""

    numbers: Floats  # (year, season, area, morph, age) at the start of the season
    natural: Floats  # (year, season, area, morph, age)
    weight: Floats  # (year, season, area, morph, age)
    fishing: Floats  # (year, season, fleet, morph, age)
    dead_weight: Floats  # (year, season, fleet, morph, age)
    retained_share: Floats  # (year, season, fleet, morph, age)
    fecundity: Floats  # (year, morph, age)
    structure: Dimensions
    fleet_area: Ints  # (fleet,)
    spawning_season: int
    spawning_share: float  # of that season's mortality, that comes before spawning

    @cached_property
    def area_fishing(self) -> Floats:
        """(year, season, area, morph, age)."""
        return by_area(self.fishing, self.fleet_area, self.numbers.shape[2])

    @cached_property
    def total(self) -> Floats:
        return self.natural + self.area_fishing

    @cached_property
    def killed(self) -> Floats:
        """Numbers (year, season, fleet, morph, age)."""
        total = np.maximum(self.total, IDLE)[:, :, self.fleet_area]
        return self.numbers[:, :, self.fleet_area] * fishery.catch_fraction(self.fishing, total)

    @property
    def spawning_output(self) -> Floats:
        """(year, area, morph, age)."""
        season = self.spawning_season
        spawners = self.numbers[:, season] * np.exp(-self.spawning_share * self.total[:, season])
        return spawners * self.fecundity[:, None]

    @property
    def spawning_time(self) -> float:
        """The fraction of the year gone."""
        durations, season = self.structure.durations, self.spawning_season
        return float(min((durations[:season].sum() + self.spawning_share * durations[season]) / durations.sum(), 1))

    def on_entry(self, values: Floats) -> Floats:
        """Values (year, area, morph, age) on 1 January, and at age 0 on entering the season of birth."""
        entered = values[:, 0].copy()
        for morph, season in enumerate(self.structure.birth_season):
            entered[:, :, morph, 0] = values[:, season, :, morph, 0]
        return entered

    def in_years(self, rows: slice) -> "Seasonal":
        yearly: dict[str, Any] = {item.name: getattr(self, item.name)[rows] for item in fields(self)[:7]}
        return replace(self, **yearly)

    def at_equilibrium(self) -> "Seasonal":
        """Each year with the numbers that its own recruits and mortality would come to. Fish must not move."""
        per_recruit = survivorship(np.exp(-self.total.sum(axis=1)))
        before = self.total.cumsum(axis=1) - self.total
        numbers = (self.on_entry(self.numbers)[..., :1] * per_recruit)[:, None] * np.exp(-before)
        return replace(self, numbers=numbers * born(self.structure))

    def in_one_area(self) -> "Seasonal":
        """The areas pooled, with the same survivors and catches in tonnes."""
        numbers = self.numbers.sum(axis=2, keepdims=True)
        shares = ratio_or(self.numbers, numbers, 1 / self.numbers.shape[2])
        natural = -np.log((shares * np.exp(-self.natural)).sum(axis=2, keepdims=True))
        fishing = shared_fishing(shares * np.exp(-self.total), self.area_fishing, axis=2)[:, :, None]
        pooled = replace(
            self,
            numbers=numbers,
            natural=natural,
            weight=(shares * self.weight).sum(axis=2, keepdims=True),
            fishing=fishing * ratio_or(self.killed, self.killed.sum(axis=2, keepdims=True), 0.0),
            fleet_area=np.zeros_like(self.fleet_area),
        )
        spawning = ratio_or(self.spawning_output.sum(axis=1), pooled.spawning_output[:, 0], 1.0)
        weight = self.dead_weight * ratio_or(self.killed, pooled.killed, 1.0)
        return replace(pooled, dead_weight=weight, fecundity=self.fecundity * spawning)

    @property
    def fish_move(self) -> bool:
        """Whether a season's survivors differ, in any area, from the fish that start the next."""
        survivors = self.numbers * np.exp(-self.total)
        within = survivors[:, :-1, ..., 1:], self.numbers[:, 1:, ..., 1:]
        between = survivors[:-1, -1, ..., :-2], self.numbers[1:, 0, ..., 1:-1]
        return any(not np.allclose(left, arrived, rtol=1e-3, atol=1e-6) for left, arrived in (within, between))


def by_area(values: Floats, fleet_area: Ints, areas: int) -> Floats:
    """Sums (..., area, morph, age) of values (..., fleet, morph, age)."""
    return np.stack([values[..., fleet_area == area, :, :].sum(axis=-3) for area in range(areas)], axis=-3)


def shared_fishing(survivors: Floats, fishing: Floats, axis: int) -> Floats:
    """The F of a pool of fish: ln(U / S), where S survive and U would have survived without fishing."""
    return np.log1p(ratio_or((survivors * np.expm1(fishing)).sum(axis=axis), survivors.sum(axis=axis), 0.0))


def born(structure: Dimensions) -> Bools:
    """(season, 1, morph, age): false for age 0 before its season of birth."""
    seasons = np.arange(len(structure.durations))[:, None, None, None]
    return (seasons >= structure.birth_season[:, None]) | (np.arange(structure.ages) > 0)


def seasonal_rates(report: Report, cells: Cells) -> tuple[Seasonal, Floats]:
    """The rates of the history and of the forecast's complete years, and the scale (year,) that `Fecund` needed."""
    structure, totals, schedules = cells.structure, cells.totals, cells.schedules
    years = slice(_complete_years(cells))
    numbers = cells.begin[years] * born(structure)
    natural, fishing = _mortalities(report, cells, numbers)
    body_weight, share = schedules.body_weight[years], cells.retained_share[years]
    weight = ratio_or(cells.biomass[years], numbers, np.nan)
    rates = Seasonal(
        numbers,
        natural,
        np.where(weight >= 0, weight, body_weight.mean(axis=2, keepdims=True)),
        fishing,
        body_weight,
        np.where(share >= 0, share, schedules.retained_share),
        schedules.fecundity[years] * (np.arange(structure.ages) > 0),
        structure,
        cells.fleet_area,
        totals.spawning_season,
        0.0,
    )
    known = (
        np.flatnonzero(schedules.has_fecundity) if schedules.has_fecundity.any() else np.array([structure.history - 1])
    )
    rates = _with_spawning_time(report, rates, totals.ssb[years], known)
    return _calibrated_fecundity(report, _calibrated_catch(report, rates, cells), totals.ssb[years], known)


def _complete_years(cells: Cells) -> int:
    """A forecast is used up to its first year that has a gap, or a cohort that vanishes within a season."""
    totals = cells.totals
    given = cells.begin, cells.middle, totals.dead, totals.retained, totals.dead_numbers
    whole = np.all([(values >= 0).reshape(len(values), -1).all(axis=1) for values in given], axis=0)
    whole &= (totals.ssb > 0) & (cells.middle <= cells.begin * 1.001).all(axis=(1, 2, 3, 4))
    return max(int(np.append(whole, False).argmin()), cells.structure.history)


def _mortalities(report: Report, cells: Cells, numbers: Floats) -> tuple[Floats, Floats]:
    """M by area and F by fleet, from the numbers that die and the numbers that are caught."""
    years, area, alive = slice(len(numbers)), cells.fleet_area, born(cells.structure)
    total = -2 * np.log(ratio_or(cells.middle[years], numbers, 0.0).clip(1e-10, 1))
    total = np.where(numbers > 0, total, 0.0)
    exposed = (numbers * ratio_or(-np.expm1(-total), total, 1.0))[:, :, area]
    selectivity = cells.schedules.dead_selectivity[years] * alive
    catch = _catch_at_age(report, cells, selectivity * (numbers[:, :, area] if cells.totals.pope else exposed))
    if cells.totals.pope:
        caught = by_area(catch, area, numbers.shape[2])
        natural, total = _by_pope(total, ratio_or(caught, numbers, 0.0), cells.structure.history)
        fishing = (total - natural).clip(min=0)[:, :, area] * ratio_or(catch, caught[:, :, area], 0.0)
    else:
        fishing = ratio_or(catch, exposed, 0.0)
    natural = total - by_area(fishing, area, numbers.shape[2])
    known = (numbers > 0) & (cells.middle[years] > 0) & (natural > 0)
    if len(wrong := np.argwhere((natural < _NEGATIVE_M)[: cells.structure.history])):
        year, age = cells.structure.years[wrong[0, 0]], wrong[0, -1]
        raise report.section("CATCH_AT_AGE").error(f"in {year}, more fish of age {age} are caught than die")
    idle = (catch.sum(axis=(1, 3, 4)) == 0)[:, None, :, None, None]
    return _filled(natural, known) * alive, np.where(idle, IDLE * selectivity, fishing)


def _by_pope(total: Floats, caught: Floats, history: int) -> tuple[Floats, Floats]:
    """M and Z, where a share `caught` of the fish is taken in the middle of the season, so exp(-Z) = x^2 - caught x.

    Here x = exp(-M / 2). A forecast may print the fish alive when half the catch is taken, instead of those that
    exp(-Z / 2) leaves. The reading that keeps M nearer to the last year's is used.
    """
    natural = -2 * np.log((caught + np.sqrt(caught**2 + 4 * np.exp(-total))) / 2)
    half_taken = -2 * np.log(np.exp(-total[history:] / 2) + caught[history:] / 2)
    if abs(half_taken - natural[history - 1]).sum() < abs(natural[history:] - natural[history - 1]).sum():
        natural[history:], x = half_taken, np.exp(-half_taken / 2)
        total = np.concatenate([total[:history], -np.log((x * (x - caught[history:])).clip(min=1e-20))])
    return natural, total


def _catch_at_age(report: Report, cells: Cells, expected: Floats) -> Floats:
    """The report's. Where a forecast has none, it is in proportion to what is `expected`."""
    structure, years = cells.structure, slice(len(expected))
    catch, stated = cells.dead[years], cells.totals.dead_numbers[years]
    agrees = np.isclose(catch.sum(axis=(3, 4)), stated, rtol=0.02, atol=1e-6) & (catch >= 0).all(axis=(3, 4))
    if len(wrong := np.argwhere(~agrees[: structure.history])):
        year, fleet = structure.years[wrong[0, 0]], structure.fleets[wrong[0, 2]]
        raise report.section("CATCH_AT_AGE").error(f"fleet {fleet} in {year} does not add up to TIME_SERIES' dead(N)")
    scaled = expected * ratio_or(stated, expected.sum(axis=(3, 4)), 0.0)[..., None, None]
    return np.where(agrees[..., None, None], catch, scaled)


def _filled(natural: Floats, known: Bools) -> Floats:
    """M, where a cell has no fish to show it, is that of the same age in other cells and years, or else of any."""
    for axes in ((0, 2), (0, 2, 3), (0, 2, 3, 4)):
        counts = known.sum(axis=axes, keepdims=True)
        natural = np.where(known, natural, ratio_or((natural * known).sum(axis=axes, keepdims=True), counts, 0.0))
        known = known | (counts > 0)
    return np.maximum(natural, _LEAST_M)


def _calibrated_catch(report: Report, rates: Seasonal, cells: Cells) -> Seasonal:
    """Weights that give dead(B), and retained shares within 0 and 1 that give retain(B)."""
    years, totals = slice(len(rates.numbers)), cells.totals
    dead, retained = totals.dead[years, ..., None, None], totals.retained[years, ..., None, None]
    tonnes = rates.killed * rates.dead_weight
    expected = tonnes.sum(axis=(3, 4), keepdims=True)
    if len(wrong := np.argwhere(((dead > 1e-6) & (expected == 0))[: rates.structure.history])):
        raise report.section("AGE_SELEX").error(
            f"the fish caught in {rates.structure.years[wrong[0, 0]]} weigh nothing"
        )
    kept = ratio_or((tonnes * rates.retained_share).sum(axis=(3, 4), keepdims=True), expected, 1.0)
    wanted = ratio_or(retained, dead, kept).clip(max=1)
    fewer, more = (
        rates.retained_share * ratio_or(wanted, kept, 0.0),
        1 - (1 - rates.retained_share) * ratio_or(1 - wanted, 1 - kept, 0.0),
    )
    return replace(
        rates,
        dead_weight=rates.dead_weight * np.where(dead > 0, ratio_or(dead, expected, 1.0), 1.0),
        retained_share=np.where(wanted < kept, fewer, more),
    )


def _with_spawning_time(report: Report, rates: Seasonal, ssb: Floats, known: Ints) -> Seasonal:
    """SS3 applies the offset that it prints as a time in years. Where none is printed, or it is far off, SSB tells."""
    duration = rates.structure.durations[rates.spawning_season]
    start, total = rates.spawning_output[known], rates.total[known, rates.spawning_season]

    def misfit(offset: float) -> float:
        """SS3 may have halved the SSB of a one-sex model."""
        scale = ratio_or(ssb[known], (start * np.exp(-offset / duration * total)).sum(axis=(1, 2, 3)), 0.0)
        return float(min(abs(scale - 1).mean(), abs(2 * scale - 1).mean()))

    printed = report.section("DEFINITIONS").numbers_after("Spawn_timing_in_season", "spawntiming as frac. of year")
    offset = min(_HALF_MONTHS.tolist(), key=misfit)
    if len(printed) and printed[0] <= 1 and misfit(printed[0]) < max(0.002, 5 * misfit(offset)):
        offset = printed[0]
    return replace(rates, spawning_share=float(offset / duration))


def _calibrated_fecundity(report: Report, rates: Seasonal, ssb: Floats, known: Ints) -> tuple[Seasonal, Floats]:
    """`known` are the years of the history that have Fecund rows of their own, and so must need the same scale."""
    history, fecundity = rates.structure.history, rates.fecundity.copy()
    spawners = replace(rates, fecundity=np.ones(fecundity.shape)).spawning_output.sum(axis=1)
    scale = ratio_or(ssb, (spawners * fecundity).sum(axis=(1, 2)), 0.0)
    low, high = scale[known].min(), scale[known].max()
    if not 0 < high <= (1 + _SCALE_SPREAD) * low:
        raise report.section("AGE_SELEX").error(
            f"the Fecund rows must be scaled by {low:.3g} in one year and by {high:.3g} in another to give SpawnBio, "
            "so SSB counts something else, such as males. Import the results as tables."
        )
    for year in range(history, len(scale)):
        if abs(scale[year] / scale[known[-1]] - 1) > _FORECAST_SCALE:  # some versions print these rows wrongly
            fecundity[year] = fecundity[year - 1]
            scale[year] = ratio_or(ssb[year], (spawners[year] * fecundity[year]).sum(), 0.0)
    return replace(rates, fecundity=fecundity * scale[:, None, None]), scale
