"""A report's tables as arrays. A cell is one morph (sex, growth pattern, settlement and platoon) in one area.

Fish are in thousands, weights in kg and catches in tonnes.
"""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from mse.core.types import Bools, Floats, Ints
from mse.importing.history import carried_on
from mse.importing.ss3.report import Report, Rows

MAX_VALUES = 30_000_000  # years x seasons x fleets (or areas) x morphs x ages
_ERAS = ("TIME", "FORE")
_TRAITS = ("Bio_Pattern", "Sex", "Settlement")
_BYCATCH_TYPES = (2, 4)  # a bycatch fleet, and a predator
_FACTORS = ("Fecund", "bodywt", "Asel2", "sel_nums", "dead_nums", "sel*wt", "dead*wt", "sel*ret*wt")
_BENCHMARK_OFFSET = 3  # AGE_SELEX holds the benchmark schedules under the first year less this


@dataclass(frozen=True, eq=False)
class Dimensions:
    """The axes of the model."""

    years: Ints  # (year,) the history, then the forecast
    history: int  # how many of them are history
    durations: Floats  # (season,) in years
    areas: Ints  # (area,) as SS3 numbers them, like the next two
    morphs: Ints  # (morph,)
    fleets: Ints  # (fleet,) those that catch something
    female: Bools  # (morph,) all of a one-sex model
    birth_season: Ints  # (morph,) from 0
    ages: int  # how many, from age 0
    traits: Mapping[str, Ints]  # (morph,) by the columns that some tables have in place of Morph

    @property
    def seasons(self) -> Ints:
        return np.arange(1, len(self.durations) + 1)

    @property
    def by_fleet(self) -> dict[str, Ints]:
        return {"Yr": self.years, "Seas": self.seasons, "Fleet": self.fleets, "Morph": self.morphs}

    @property
    def by_area(self) -> dict[str, Ints]:
        return {"Yr": self.years, "Seas": self.seasons, "Area": self.areas, "Morph": self.morphs}


@dataclass(frozen=True, eq=False)
class Totals:
    """From TIME_SERIES, summed over areas."""

    ssb: Floats  # (year,)
    spawning_season: int  # from 0
    dead: Floats  # (year, season, fleet) tonnes
    retained: Floats  # (year, season, fleet) tonnes
    dead_numbers: Floats  # (year, season, fleet)
    pope: bool  # catches are taken in the middle of the season, by Pope's approximation


@dataclass(frozen=True, eq=False)
class Schedules:
    """From AGE_SELEX. They have one more year than the model, at the end: that of the benchmarks."""

    fecundity: Floats  # (year, morph, age)
    body_weight: Floats  # (year, season, fleet, morph, age) of the fish killed, roughly
    dead_selectivity: Floats  # (year, season, fleet, morph, age)
    retained_share: Floats  # (season, fleet, morph, age) of the tonnes killed, in one year only
    has_fecundity: Bools  # (year,) of the history. The others had zeros, and have the nearest year's


@dataclass(frozen=True, eq=False)
class Cells:
    """NaN marks what the report does not give. The history is complete."""

    structure: Dimensions
    totals: Totals
    schedules: Schedules
    begin: Floats  # (year, season, area, morph, age) numbers at the start of the season
    middle: Floats  # the same in its middle
    biomass: Floats  # the same as tonnes, at its start
    dead: Floats  # (year, season, fleet, morph, age) numbers, and zero where none are given
    retained_share: Floats  # (year, season, fleet, morph, age) of those
    fleet_area: Ints  # (fleet,) index of the area
    fleet_names: tuple[str, ...]
    bycatch: Bools  # (fleet,) SS3 does not scale its F with the others'


def read_cells(report: Report) -> Cells:
    durations = report.section("DEFINITIONS").numbers_after("Season_Durations")
    if not len(durations) or not durations.all():
        raise report.section("DEFINITIONS").error("there are no Season_Durations above zero")
    series = _in_eras(report.section("TIME_SERIES").rows("Area", "Yr", "Era", "Seas", "SpawnBio"))
    selex = report.section("AGE_SELEX").rows("Factor", "Fleet", "Yr", "Seas", "Morph", "0", starts=_FACTORS)
    numbers = _in_eras(report.section("NUMBERS_AT_AGE").rows("Area", "Sex", "Morph", "Yr", "Beg/Mid", "Era", "0"))
    catch = _in_eras(report.section("CATCH_AT_AGE").rows("Area", "Fleet", "Morph", "Yr", "Seas", "Era", "0"))
    structure = _structure(series, numbers, durations)
    begin, middle = (_complete(_moment(numbers, moment), structure) for moment in "BM")
    catch = _of_type(catch, "dead")
    return Cells(
        structure,
        _totals(series, structure),
        _schedules(selex, structure),
        begin,
        middle,
        _biomass(report, structure),
        np.nan_to_num(gridded(catch, structure.by_fleet, structure.ages)),
        _retained_share(report, structure),
        _fleet_areas(catch, structure),
        _fleet_names(report, structure.fleets),
        _bycatch(report, structure.fleets),
    )


def gridded(rows: Rows, axes: Mapping[str, Ints], ages: int) -> Floats:
    """Values (*axes, age), with NaN where there is no row. Rows that lie off the axes are left out."""
    if rows.ages != ages:
        raise rows.section.error(f"it has {rows.ages} ages, and NUMBERS_AT_AGE has {ages}")
    places, kept = _places(rows, axes)
    grid = np.full((*map(len, axes.values()), ages), np.nan)
    grid[places] = rows.where(kept).at_age()
    return grid


def _places(rows: Rows, axes: Mapping[str, Ints]) -> tuple[tuple[Ints, ...], Bools]:
    """The index on each axis of the rows that lie on all of them, and which rows those are."""
    keys = {column: rows.integers(column) for column in axes}
    kept = np.all([np.isin(keys[column], labels) for column, labels in axes.items()], axis=0)
    orders = {column: np.argsort(labels) for column, labels in axes.items()}
    return tuple(
        orders[column][np.searchsorted(labels, keys[column][kept], sorter=orders[column])]
        for column, labels in axes.items()
    ), kept


def _in_eras(rows: Rows) -> Rows:
    return rows.where(np.isin(rows.texts("Era"), _ERAS))


def _moment(rows: Rows, moment: str) -> Rows:
    return rows.where(rows.texts("Beg/Mid") == moment)


def _of_type(rows: Rows, kind: str) -> Rows:
    return rows.where(rows.texts("Type") == kind) if "type" in rows.columns else rows


def _structure(series: Rows, numbers: Rows, durations: Floats) -> Dimensions:
    years, is_history = series.integers("Yr"), series.texts("Era") == "TIME"
    history, years = np.unique(years[is_history]), np.unique(years)
    if len(history) < 2 or (np.diff(years) != 1).any() or not np.array_equal(history, years[: len(history)]):
        raise series.section.error("the years of era TIME, and then of era FORE, do not run on for two years or more")
    fleets = [
        int(found[1])
        for column in series.columns
        if (found := re.fullmatch(r"dead\(b\):_(\d{1,4})", column)) and (series.numbers(column) > 0).any()
    ]
    if not fleets:
        raise series.section.error("no fleet has a dead(B) above zero, so there is no fishery to simulate.")
    morphs, first = np.unique(numbers.integers("Morph"), return_index=True)
    female, birth = numbers.integers("Sex")[first] == 1, numbers.integers("BirthSeas")[first] - 1
    if not female.any() or numbers.ages < 3 or not ((birth >= 0) & (birth < len(durations))).all():
        raise numbers.section.error("it needs females, three ages or more, and birth seasons within the year")
    areas = np.unique(series.integers("Area"))
    size = math.prod((len(years), len(durations), max(len(fleets), len(areas)), len(morphs), numbers.ages))
    if size > MAX_VALUES:
        raise numbers.section.error(
            f"years x seasons x fleets x morphs x ages is {size:,}, over the limit of {MAX_VALUES:,}. Shorten the "
            "forecast, or import the results as tables."
        )
    traits = {column: numbers.integers(column)[first] for column in _TRAITS if column.lower() in numbers.columns}
    return Dimensions(
        years, len(history), durations, areas, morphs, np.unique(fleets), female, birth, numbers.ages, traits
    )


def _totals(series: Rows, structure: Dimensions) -> Totals:
    axes = {"Yr": structure.years, "Seas": structure.seasons, "Area": structure.areas}
    places, kept = _places(series, axes)

    def by_season(column: str) -> Floats:
        grid = np.full([len(labels) for labels in axes.values()], np.nan)
        grid[places] = series.numbers(column)[kept]
        return grid.sum(axis=2)

    def by_fleet(name: str) -> Floats:
        values = np.stack([by_season(f"{name}:_{fleet}") for fleet in structure.fleets], axis=2)
        if len(wrong := np.argwhere(~(values[: structure.history] >= 0))):
            raise series.section.error(f"{name} is missing or negative in {structure.years[wrong[0, 0]]}")
        return values

    ssb = by_season("SpawnBio")
    season = int((ssb > 0).sum(axis=0).argmax())
    if len(wrong := np.flatnonzero(~(ssb[: structure.history, season] > 0))):
        raise series.section.error(f"there is no SpawnBio above zero in {structure.years[wrong[0]]}")
    pope = any(column.startswith("hrate") for column in series.columns)
    return Totals(ssb[:, season], season, by_fleet("dead(B)"), by_fleet("retain(B)"), by_fleet("dead(N)"), pope)


def _complete(rows: Rows, structure: Dimensions) -> Floats:
    """A table by area, which must hold every year of the history."""
    axes = structure.by_area
    grid = gridded(rows, axes, structure.ages)
    if len(wrong := np.argwhere(~(grid[: structure.history] >= 0).all(axis=-1))):
        place = ", ".join(f"{name} {axes[name][index]}" for name, index in zip(axes, wrong[0], strict=True))
        raise rows.section.error(f"the row of {place} is missing, or has a value that is not a number of 0 or more")
    return grid


def _schedules(selex: Rows, structure: Dimensions) -> Schedules:
    factors, years = selex.texts("Factor"), np.append(structure.years, structure.years[0] - _BENCHMARK_OFFSET)
    by_fleet = structure.by_fleet | {"Yr": years}

    def yearly(factor: str, axes: Mapping[str, Ints], needed: Bools) -> Floats:
        """A year without a row is like the one before. `needed` (morph,) must have rows.

        SS3 prints no number, or a negative one, for fish that are too young to have a size.
        """
        grid = gridded(selex.where(factors == factor), axes, structure.ages)
        grid = np.where(np.isnan(grid).all(axis=-1, keepdims=True), grid, np.nan_to_num(grid).clip(min=0))
        grid[:-1] = carried_on(grid[:-1], axis=0)
        if not (grid[:-1, ..., needed, :] >= 0).all():
            raise selex.section.error(f"the {factor} rows are missing or incomplete")
        grid[..., ~needed, :] = 0
        return grid

    def share(part: str, whole: str) -> Floats:
        axes = {name: labels for name, labels in by_fleet.items() if name != "Yr"}
        parts, wholes = (gridded(selex.where(factors == factor), axes, structure.ages) for factor in (part, whole))
        return np.divide(parts, wholes, out=np.ones(parts.shape), where=(wholes > 0) & (parts >= 0)).clip(max=1)

    everyone, dying = np.ones(len(structure.morphs), dtype=bool), share("dead_nums", "sel_nums")
    fecundity = yearly("Fecund", {"Yr": years, "Morph": structure.morphs}, structure.female)
    is_given, history = fecundity[:-1, :, 1:].sum(axis=(1, 2)) > 0, np.arange(structure.history)
    if not len(given := np.flatnonzero(is_given)):
        raise selex.section.error("the Fecund rows are zero in every year. Import the results as tables.")
    fecundity[history] = fecundity[given[abs(history[:, None] - given).argmin(axis=1)]]
    return Schedules(
        fecundity,
        yearly("bodywt", by_fleet, everyone) * share("dead*wt", "sel*wt") / np.where(dying > 0, dying, 1.0),
        yearly("Asel2", by_fleet, everyone) * dying,
        share("sel*ret*wt", "dead*wt"),
        is_given[history],
    )


def _biomass(report: Report, structure: Dimensions) -> Floats:
    if (rows := report.optional_rows("BIOMASS_AT_AGE", "Beg/Mid", "0")) is None:
        return np.full((*map(len, structure.by_area.values()), structure.ages), np.nan)
    return gridded(_moment(_in_eras(rows), "B"), structure.by_area, structure.ages)


def _retained_share(report: Report, structure: Dimensions) -> Floats:
    share = np.full((*map(len, structure.by_fleet.values()), structure.ages), np.nan)
    if (rows := report.optional_rows("DISCARD_AT_AGE", "Type", "0")) is None:
        return share
    rows = _in_eras(rows)
    kept, dead = (gridded(_of_type(rows, kind), structure.by_fleet, structure.ages) for kind in ("ret", "dead"))
    return np.divide(kept, dead, out=share, where=(dead > 0) & (kept >= 0)).clip(max=1)


def _fleet_areas(catch: Rows, structure: Dimensions) -> Ints:
    (fleets, areas), _ = _places(catch, {"Fleet": structure.fleets, "Area": structure.areas})
    found = np.zeros(len(structure.fleets), dtype=np.int64)
    found[fleets] = areas
    return found


def _fleet_names(report: Report, fleets: Ints) -> tuple[str, ...]:
    named = {}
    if rows := report.optional_rows("CATCH", "Fleet", "Fleet_Name"):
        named = dict(zip(rows.numbers("Fleet").tolist(), rows.texts("Fleet_Name").tolist(), strict=True))
    names = [as_name(named.get(fleet, "")) or "fleet" for fleet in fleets.tolist()]
    return tuple(
        f"{name} {fleet}" if name == "fleet" or names.count(name) > 1 else name
        for name, fleet in zip(names, fleets, strict=True)
    )


def as_name(name: str) -> str:
    """SS3 copies a name's bytes, which may have been UTF-8."""
    with suppress(UnicodeError):
        name = name.encode("latin-1").decode()
    return "".join(filter(str.isprintable, name))


def _bycatch(report: Report, fleets: Ints) -> Bools:
    if (rows := report.optional_rows("DEFINITIONS", "Fleet", "fleet_type", first_table=True)) is None:
        return np.zeros(len(fleets), dtype=bool)
    return np.isin(fleets, rows.numbers("Fleet")[np.isin(rows.numbers("fleet_type"), _BYCATCH_TYPES)])
