"""Tables of shares that sum to 1 for each population: mixing, and the misreading of origin."""

import numpy as np

from mse.core.types import Floats, Ints
from mse.readers.stock.axes import Axes, mixing_columns
from mse.readers.stock.book import Book
from mse.readers.stock.entries import refuse_repeats, spans
from mse.readers.stock.grid import optional_years
from mse.readers.table import Table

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
    return _summing_to_one(table, rates, true, "rate")


def _by_year(table: Table, axes: Axes) -> Floats:
    year, slot = optional_years(table, axes)
    population, populations = axes.populations.index(table), len(axes.populations)
    group = slot * populations + population
    rates = np.zeros(((len(axes.years) + 2) * populations, len(axes.areas)))  # by the slots of `optional_years`
    if across := mixing_columns(table):
        refuse_repeats(table, {"year": year, "population": population})
        for column in across:
            rates[group, axes.areas.places(table, column, [table.heading(column)])] = np.nan_to_num(
                table.numbers(column, 0, 1)
            )
    elif "rate" in table:
        area = axes.areas.index(table)
        refuse_repeats(table, {"year": year, "population": population, "area": area})
        rates[group, area] = table.numbers("rate", 0, 1, required=True)
    else:
        raise table.error(None, None, "there is no column 'rate'. Add the share of the population in the area.")
    rates[-2 * populations : -populations] = 1 / len(axes.areas)  # years that are not used
    stated = _summing_to_one(table, rates, group, None if across else "rate").reshape(-1, populations, len(axes.areas))
    mixing = np.where(stated[:-2].any(axis=2, keepdims=True), stated[:-2], stated[-1])
    for name, unknown in zip(axes.populations.names, mixing.sum(axis=2).T == 0, strict=True):
        if unknown.any():
            fix = "Add them, or add rows with an empty year, which apply to all years that have no row."
            raise table.error(None, None, f"population {name} has no rates in {spans(axes.years[unknown])}. {fix}")
    return mixing


def _summing_to_one(table: Table, rates: Floats, group: Ints, column: str | None) -> Floats:
    """Check the rates (group, share) of each row's group."""
    sums = rates.sum(axis=1)
    off = abs(sums[group] - 1)
    row = int(off.argmax())
    rows = spans([table.row_numbers[index] for index in np.flatnonzero(group == group[row])])
    problem = (
        f"the rates of population {table.cells('population')[row]} in the rows {rows} sum to {sums[group[row]]:.6g}"
    )
    if off[row] > ROUNDING:
        raise table.error(row, column, f"{problem}, not 1. Correct them, or add the share that is left out.")
    if off[row] > 1e-6:
        table.notes.append(str(table.error(row, column, f"{problem}. Rates are rescaled to sum to 1.")))
    return rates / np.where((abs(sums - 1) > 1e-12) & (sums > 0), sums, 1)[:, None]
