"""Tables of shares that sum to 1 for each population: mixing, and the misreading of origin."""

import numpy as np

from mse.core.findings import note
from mse.core.types import Floats, Ints
from mse.readers.entries import Entries, EntryReader
from mse.readers.labels import area_columns, numbered_columns
from mse.readers.stock.axes import Axes
from mse.readers.stock.book import Book
from mse.readers.stock.columns import refuse_repeats
from mse.readers.stock.grid import note_unused
from mse.readers.table import Table
from mse.readers.vocabulary import VALUE_COLUMNS
from mse.readers.wording import spans

ROUNDING = 0.005  # shares this close to 1, such as three of 0.333, are rescaled with a note


def read_mixing(book: Book, axes: Axes, needed: bool) -> Floats:
    """(year, population, area). Without the table, each population keeps to its own area."""
    shape = len(axes.years), len(axes.populations), len(axes.areas)
    if "mixing" in book:
        return _by_year(book["mixing"], axes)
    if shape[2] == 1:
        return np.ones(shape)
    if needed or shape[1] != shape[2]:
        raise book.lacks(
            "mixing",
            f"There are {shape[2]} areas, so give the share of each population in each (population, area, rate). If "
            "fish stay in their areas, give each area a population with a rate of 1.",
        )
    return np.tile(np.eye(shape[2]), (shape[0], 1, 1))


def read_misclassification(table: Table, axes: Axes) -> Floats:
    """(true population, read population)."""
    true, read = axes.populations.index(table), axes.populations.index(table, "read_as")
    refuse_repeats(table, {"population": true, "read_as": read})
    rates = np.zeros((len(axes.populations),) * 2)
    rates[true, read] = table.numbers("rate", 0, 1, required=True)
    if absent := [name for place, name in enumerate(axes.populations.names) if place not in true]:
        raise table.error(None, "population", f"there are no rows for {absent[0]}. Add them.")
    return _summing_to_one(table, rates, np.arange(len(table)), true, "rate")


def _shares(table: Table, axes: Axes) -> Entries:
    reader = EntryReader(table, axes.rules()._replace(axes=("year", "population", "area")))
    if area_columns(table):
        return reader.by_area("mixing", 1)
    axes.areas.index(table)  # refuses an empty cell
    if column := table.first_of("rate", *VALUE_COLUMNS):
        table.numbers(column, 0, 1, required=True)
        return reader.in_column("mixing", column)
    if numbered_columns(table) and "year" not in table:
        return reader.wide("mixing", 1)
    raise table.error(None, None, "there is no column 'rate'. Add the share of the population in the area.")


def _by_year(table: Table, axes: Axes) -> Floats:
    population, populations = axes.populations.index(table), len(axes.populations)
    entries = _shares(table, axes).spelt_as(axes.populations).spelt_as(axes.areas)
    refuse_repeats(table, {}, entries)
    note_unused(entries, "year", axes.years)
    # The years are followed by two more places: for those that are not used, and for an empty cell.
    year = entries.places("year", {year: place for place, year in enumerate(axes.years.tolist())} | {None: -1}, -2)
    group = year * populations + population[entries.rows]
    rates = np.zeros(((len(axes.years) + 2) * populations, len(axes.areas)))
    rates[group, entries.places("area", axes.areas.order, 0)] = np.nan_to_num(entries.values)
    rates[-2 * populations : -populations] = 1 / len(axes.areas)
    stated = _summing_to_one(table, rates, entries.rows, group, entries.column).reshape(-1, populations, rates.shape[1])
    mixing = np.where(stated[:-2].any(axis=2, keepdims=True), stated[:-2], stated[-1])
    for name, unknown in zip(axes.populations.names, mixing.sum(axis=2).T == 0, strict=True):
        if unknown.any():
            fix = "Add them, or add rows with an empty year, which apply to all years that have no row."
            raise table.error(None, None, f"population {name} has no rates in {spans(axes.years[unknown])}. {fix}")
    return mixing


def _summing_to_one(table: Table, rates: Floats, rows: Ints, group: Ints, column: str | None) -> Floats:
    """Check the rates (group, share). `rows` and `group` are those of each entry."""
    sums = rates.sum(axis=1)
    worst = int(abs(sums[group] - 1).argmax())
    row, total = int(rows[worst]), sums[group[worst]]
    shown = spans([table.row_numbers[index] for index in np.unique(rows[group == group[worst]])])
    problem = f"the rates of population {table.cells('population')[row]} in the rows {shown} sum to {total:.6g}"
    if abs(total - 1) > ROUNDING:
        raise table.error(row, column, f"{problem}, not 1. Correct them, or add the share that is left out.")
    if abs(total - 1) > 1e-6:
        table.tell(note("read_as", f"{problem}. Rates are rescaled to sum to 1."), row, column)
    return rates / np.where((abs(sums - 1) > 1e-12) & (sums > 0), sums, 1)[:, None]
