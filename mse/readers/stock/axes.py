"""The years, ages, areas, populations and fleets that a stock's tables speak of."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from mse.core.errors import InputError
from mse.core.findings import note
from mse.core.layout import ALL, Layout
from mse.core.types import Ints
from mse.readers.entries import Rules
from mse.readers.labels import age_columns, area_columns
from mse.readers.names import BLANK, MAX_NAMES, Names, distinct_names, folded, names_in, natural_order
from mse.readers.sheets import is_workbook
from mse.readers.stock.book import Book
from mse.readers.stock.columns import ages_in, ages_listed, refuse_repeats
from mse.readers.stock.schema import OF_BIOMASS
from mse.readers.table import Table
from mse.readers.vocabulary import DEFAULT_GEAR, EVERY
from mse.readers.wording import spans

MAX_YEARS = 2_000
MAX_GAP = 25  # years without a row; a longer gap is a mistyped year
MAX_VALUES = 20_000_000  # in one array
UNREAD = ("unknown", "unassigned", "unread")  # in place of a population
SAMPLES = ("composition", "discard_composition", "survey_composition", "tag_releases", "marks", "recaptures")
_KINDS = ("area", "population", "fleet", "survey")


@dataclass(frozen=True, eq=False)
class Axes:
    years: Ints  # consecutive
    year_source: str  # the table that sets them
    ages: Ints  # consecutive
    areas: Names
    populations: Names
    gears: Names
    fleets: tuple[tuple[int, int], ...]  # (area, gear)

    @cached_property
    def layout(self) -> Layout:
        gears = tuple(self.gears.names[gear] for _, gear in self.fleets)
        fleet_area = np.array([area for area, _ in self.fleets], dtype=np.int64)
        return Layout(self.populations.names, self.areas.names, gears, fleet_area, self.ages)

    def rules(self, *others: Names) -> Rules:
        """For a table by year, place and age. A place that is called "all" is only that place."""
        named = self.areas, self.gears, self.populations, *others
        every = [word for word in EVERY if all(names.find(word) is None for names in named)]
        return Rules(tuple(dict.fromkeys(("year", *(names.kind for names in named), "age"))), every, strict=True)

    def year_index(self, table: Table, column: str = "year") -> Ints:
        """Each row's place among the years."""
        years = table.integers(column)
        table.refuse(
            (years < self.years[0]) | (years > self.years[-1]),
            column,
            f"is outside the years of {self.year_source} ({spans(self.years)}). Correct the year, delete the row, or "
            "add that year there.",
        )
        return years - self.years[0]

    def fleet_index(self, table: Table) -> Ints:
        """Each row's fleet. `area` or `fleet` may be left out if the other settles it."""
        named = [axis for axis in (self.areas, self.gears) if axis.kind in table]
        keys = [tuple(fleet[axis is self.gears] for axis in named) for fleet in self.fleets]
        if len(set(keys)) < len(keys) or not keys:
            named, keys = [self.areas, self.gears], list(self.fleets)
        places = {key: place for place, key in enumerate(keys)}
        given = zip(*(axis.index(table).tolist() for axis in named), strict=True) if named else [()] * len(table)
        index = np.array([places.get(key, BLANK) for key in given], dtype=np.int64)
        if (index == BLANK).any():
            fix = f"{self.gears.source} has no such fleet in this area. Add its catch there, or fix the row."
            raise table.error(int((index == BLANK).argmax()), named[-1].kind, fix)
        return index

    def age_index(self, ages: Ints) -> Ints:
        """The place of sampled ages, the oldest of them pooled."""
        return np.minimum(ages, self.ages[-1]) - self.ages[0]


def check_size(what: str, *shape: int) -> tuple[int, ...]:
    """The shape, if an array of it is within the limit."""
    if math.prod(shape) > MAX_VALUES:
        raise InputError(
            f"{what} would take {' x '.join(map(str, shape))} values, over the limit of {MAX_VALUES:,}. Use fewer "
            "years, or pool ages, fleets or populations."
        )
    return shape


def find_axes(book: Book, plus_group: int | None, species_ages: Ints | None) -> Axes:
    main = book.among("catch", "marks", "surveys")
    if not main:
        raise book.lacks("catch", "Give the catch by year; `mse template FOLDER` writes an example of each table.")
    areas = _ordered(book, _areas(book, main[0]))
    gears, fleets = _fleets(book, areas)
    populations = _ordered(book, _populations(book, areas))
    years, ages = _years(main[0]), np.ones(1, dtype=np.int64)
    if species_ages is not None or not _is_of_biomass(book):
        ages = _ages(book, plus_group, species_ages)
    elif "surveys" in book:  # an index may begin before the catch, and go on after it
        table, given = book["surveys"], book["surveys"].integers("year")
        far = (given < years[0] - 4 * MAX_GAP) | (given > years[-1] + MAX_GAP)
        table.refuse(far, "year", f"is far from the years of {main[0].name} ({spans(years)}). Correct it.")
        years = np.arange(min(years[0], given.min()), max(years[-1], given.max()) + 1)
    units = max(len(fleets), len(areas))
    check_size(f"{book.path}: the years, fleets, populations and ages", len(years), units, len(populations), len(ages))
    return Axes(years, main[0].name, ages, areas, populations, gears, fleets)


def lacks_ages(path: Path) -> bool:
    """Whether a folder or a workbook has only a catch and indices."""
    return (path.is_dir() or is_workbook(path)) and _is_of_biomass(Book(path))


def _is_of_biomass(book: Book) -> bool:
    has_index = "catch" in book and ("surveys" in book or "effort" in book or "effort" in book["catch"])
    return has_index and set(book.tables) <= OF_BIOMASS


def ordered_names(book: Book, kind: str) -> list[tuple[str, str]]:
    """The names of one kind in the `layout` table, in its order, each with its area."""
    if "layout" not in book:
        return []
    table = book["layout"]
    kinds = Names("kind", _KINDS, "the kinds that have an order").index(table)
    order = table.integers("order")
    refuse_repeats(table, {"kind": kinds, "order": order})
    names = names_in(table, "name")
    areas = names_in(table, "area", required=False) if "area" in table else [""] * len(table)
    listed = [(names[row], areas[row]) for row in np.argsort(order) if _KINDS[kinds[row]] == kind]
    if len({(folded(name), folded(area) if kind == "fleet" else "") for name, area in listed}) < len(listed):
        raise table.error(None, "name", f"a {kind} is listed twice. Delete one of the rows.")
    if len(listed) > MAX_NAMES:
        raise table.error(None, "name", f"there are over {MAX_NAMES} of the kind {kind}, which is the limit.")
    return listed


def _ordered(book: Book, found: Names) -> Names:
    listed = [name for name, _ in ordered_names(book, found.kind)]
    return Names(found.kind, listed, book["layout"].name) if listed else found


def _years(table: Table) -> Ints:
    given = table.integers("year")
    years = np.unique(given)
    if len(gaps := np.flatnonzero(np.diff(years) > MAX_GAP + 1)):
        before = given <= years[gaps[0]]
        table.refuse(
            before if before.mean() < 0.5 else ~before,
            "year",
            f"is over {MAX_GAP} years from the others. Correct it, or give the years between rows with empty cells.",
        )
    if years[-1] - years[0] >= MAX_YEARS:
        raise table.error(None, "year", f"the years span more than the limit of {MAX_YEARS:,}. Keep the latest.")
    return np.arange(years[0], years[-1] + 1)


def _ages(book: Book, plus_group: int | None, species_ages: Ints | None) -> Ints:
    """From the youngest to the oldest age of the samples, or else of the biology."""
    for tables in (book.among(*SAMPLES), book.among("biology", "weight", "maturity")):
        listed = [ages_listed(table) for table in tables]
        if ages := set().union(*(own for own, _ in listed)):
            break
    else:
        if species_ages is None:
            raise book.lacks("composition", "Give the catch's age composition, and biology by age or species=.")
        ages = set(species_ages.tolist())
    oldest = plus_group or max(ages)
    if oldest <= min(ages):
        raise InputError(
            f"{book.path}: the only age is {oldest}. Give two ages or more, with any plus_group above the first."
        )
    for table, (_, plus) in zip(tables, listed, strict=True):
        if plus and min(plus) < oldest and table in book.among(*set(SAMPLES) - {"survey_composition"}):
            raise _young_plus_group(table, min(plus), oldest)
    return np.arange(min(ages), oldest + 1)


def _young_plus_group(table: Table, age: int, oldest: int) -> InputError:
    message = (
        f"{age}+ is a plus group, but the data have ages up to {oldest}. Use one oldest age in all samples, or pool "
        f"the older fish with the row `plus_group,{age}` in the stock table."
    )
    if "age" not in table:
        return table.error(None, next(name for name, own in age_columns(table).items() if own == age), message)
    ages, is_plus = ages_in(table)
    return table.error(int((is_plus & (ages == age)).argmax()), "age", message)


def _areas(book: Book, main: Table) -> Names:
    fished = distinct_names(main, "area") if "area" in main else ()
    if "mixing" not in book:
        return Names("area", fished or ("1",), main.name)
    mixing = book["mixing"]
    if across := area_columns(mixing):
        names: Sequence[str] = sorted(map(mixing.heading, across), key=natural_order)
    else:
        names = distinct_names(mixing, "area") if "area" in mixing else ()
    if not 0 < len(names) <= MAX_NAMES:
        raise mixing.error(None, None, f"give the columns population, area and rate, for up to {MAX_NAMES} areas.")
    spelt = {folded(name): name for name in fished}
    return Names("area", [spelt.get(folded(name), name) for name in names], mixing.name)


def _populations(book: Book, areas: Names) -> Names:
    for table in book.among("mixing", "composition", "tag_releases"):
        skip = () if table is book.tables.get("mixing") else (ALL, *UNREAD)
        if "population" in table and (names := distinct_names(table, "population", skip)):
            if "mixing" not in book and len(areas) > 1:
                raise book.lacks("mixing", f"{table.name} names populations, so give the share of each in each area.")
            if {folded(name) for name in names} == {folded(name) for name in areas.names}:
                names = tuple(sorted(names, key=lambda name: areas.find(name) or 0))
            return Names("population", names, table.name)
    return Names("population", areas.names, areas.source)


def _fleets(book: Book, areas: Names) -> tuple[Names, tuple[tuple[int, int], ...]]:
    if listed := ordered_names(book, "fleet"):
        table = book["layout"]
        gears = Names("fleet", list({folded(gear): gear for gear, _ in listed}.values()), table.name)
        places = [(areas.find(area), gears.find(gear) or 0) for gear, area in listed]
        if any(area is None for area, _ in places):
            raise table.error(None, "area", f"give each fleet one of the areas {', '.join(areas.names)}.")
        return gears, tuple((area or 0, gear) for area, gear in places)
    if "catch" not in book:
        return Names("fleet", (), "the catch table"), ()
    table = book["catch"]
    gears = Names("fleet", (distinct_names(table, "fleet") if "fleet" in table else ()) or (DEFAULT_GEAR,), table.name)
    fleets = tuple(sorted(set(zip(areas.index(table).tolist(), gears.index(table).tolist(), strict=True))))
    if unfished := [name for place, name in enumerate(areas.names) if all(area != place for area, _ in fleets)]:
        book.notes.add(
            note(
                "filled_in",
                f"{table.name} has no rows for area {', '.join(unfished)}, which is therefore taken as unfished.",
            )
        )
    return gears, fleets
