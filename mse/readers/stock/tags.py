"""Tag releases and recoveries, and live-release marks."""

import numpy as np

from mse.core.findings import warning
from mse.core.observations import MarkData, TagData
from mse.core.types import Floats, Ints
from mse.readers.names import BLANK
from mse.readers.stock.axes import Axes, check_size
from mse.readers.stock.biology import read_quantity
from mse.readers.stock.book import Book
from mse.readers.stock.columns import entries_of, one_each, refuse_repeats, yes_or_no
from mse.readers.stock.grid import Units, read_grid
from mse.readers.stock.samples import counts_at_age, tally
from mse.readers.table import Table


def read_tags(book: Book, axes: Axes) -> TagData | None:
    if not book.has("tag_releases", "tag_recoveries", needed_by=["tag_reporting"]):
        return None
    table = book["tag_releases"]
    keys, entries = _cohort_keys(table, axes, "year"), counts_at_age(table)
    refuse_repeats(table, keys, entries)
    cohorts, cohort = np.unique(np.array(list(keys.values())).T, axis=0, return_inverse=True)
    _, year, high_reward, population = cohorts.T.copy()
    check_size(table.name, len(cohorts), len(axes.years), max(len(axes.fleets), 1))
    releases = tally(entries, axes, cohort, len(cohorts))
    recoveries = _recoveries(book["tag_recoveries"], axes, cohorts, releases.sum(axis=1))
    reporting = None
    for rates in book.among("tag_reporting"):
        grid = read_grid(entries_of(rates, axes.rules(), "reporting rate", ["rate"], 1), axes, Units.fleets(axes))
        reporting = grid[:, :, 0].copy()
    retention = np.stack([_retention(table, name, cohort, len(cohorts)) for name in ("first", "later")], axis=1)
    return TagData(year, population, high_reward > 0, retention, releases, recoveries, reporting)


def _cohort_keys(table: Table, axes: Axes, year: str) -> dict[str, Ints]:
    """What tells cohorts apart, by row, in the order that sorts them."""
    none = np.zeros(len(table), dtype=np.int64)
    high_reward = (yes_or_no(table, "high_reward") == 1).astype(np.int64) if "high_reward" in table else none
    return {
        "cohort": table.integers("cohort") if "cohort" in table else none,
        year: axes.year_index(table, year),
        "high_reward": high_reward,
        "population": axes.populations.index(table),
    }


def _retention(table: Table, when: str, cohort: Ints, count: int) -> Floats:
    column = f"retention_{when}"
    if column not in table:
        return np.ones(count)
    return one_each(table, column, table.numbers(column, 0, 1, required=True), cohort, count, "a cohort")


def _recoveries(table: Table, axes: Axes, cohorts: Ints, released: Floats) -> Floats:
    """(cohort, year, fleet). No row is no tag; a missing count is unknown."""
    keys = _cohort_keys(table, axes, "release_year")
    places = {tuple(key): place for place, key in enumerate(cohorts.tolist())}
    cohort = np.array([places.get(tuple(key), BLANK) for key in np.array(list(keys.values())).T.tolist()])
    fix = "Match the year, the population, and any high_reward and cohort to a row of the releases."
    table.refuse(cohort == BLANK, "release_year", f"has no such release. {fix}")
    year, fleet, count = axes.year_index(table), axes.fleet_index(table), table.numbers("count", 0)
    table.refuse(
        (year < keys["release_year"]) & (count > 0), "year", "is before the release. Correct one of the years."
    )
    refuse_repeats(table, keys | {"year": year, "area": fleet, "fleet": fleet})
    recoveries = np.zeros((len(cohorts), len(axes.years), len(axes.fleets)))
    recoveries[cohort, year, fleet] = count
    too_many = np.nansum(recoveries, axis=(1, 2)) > released * (1 + 1e-9)
    table.refuse(too_many[cohort], "release_year", "has more tags recovered than released. Correct the counts.")
    return recoveries


def read_marks(book: Book, axes: Axes) -> MarkData | None:
    length = read_quantity(book, axes, "length", Units.named(axes.populations))
    if not book.has("marks", "recaptures"):
        if length is not None:
            book.notes.add(
                warning(
                    "unused_data",
                    f"{book.path}: length at age applies only to marks and recaptures, so it is not used.",
                )
            )
        return None
    if length is not None and (length != length[0, 0]).any():
        raise book.among("length", "biology")[0].error(None, None, "length varies by age only. Give one for each age.")
    table = book["marks"]
    year, entries = axes.year_index(table), counts_at_age(table)
    refuse_repeats(table, {"year": year}, entries)
    marks = tally(entries, axes, year, len(axes.years))
    return MarkData(marks, *_recaptures(book["recaptures"], axes), None if length is None else length[0, 0].copy())


def _recaptures(table: Table, axes: Axes) -> tuple[Floats, Floats | None]:
    """(year, age), and (year marked, year, age) if that is given. An empty `mark_year` is before the data start."""
    year, entries, years = axes.year_index(table), counts_at_age(table), len(axes.years)
    if "mark_year" not in table:
        refuse_repeats(table, {"year": year}, entries)
        return tally(entries, axes, year, years), None
    marked = table.numbers("mark_year", axes.years[0], axes.years[-1]) - axes.years[0]
    table.refuse(marked % 1 > 0, "mark_year", "is not a whole number. Give one.")
    caught = np.bincount(entries.rows, entries.values, len(table)) > 0
    table.refuse((marked >= year) & caught, "mark_year", "is not before the recapture. Count a fish once in a year.")
    slot = np.nan_to_num(marked, nan=years).astype(np.int64)
    refuse_repeats(table, {"year": year, "mark_year": slot}, entries)
    shape = check_size(table.name, years + 1, years, len(axes.ages))
    split = tally(entries, axes, slot * years + year, (years + 1) * years).reshape(shape)
    return split.sum(axis=0), split[:-1]
