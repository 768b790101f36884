"""The catch, its effort and its age composition."""

from dataclasses import replace

import numpy as np

from mse.core.findings import note, warning
from mse.core.observations import FisheryData
from mse.core.types import Bools, Floats, Ints
from mse.readers.stock.axes import Axes
from mse.readers.stock.book import Book
from mse.readers.stock.columns import (
    needs_unit,
    one_each,
    refuse_repeats,
    relative_sds,
    units_in,
    weight_column,
    yes_or_no,
)
from mse.readers.stock.mixing import read_misclassification
from mse.readers.stock.samples import read_composition
from mse.readers.table import Table
from mse.readers.vocabulary import FISH, PER_TONNE
from mse.readers.wording import listed, spans


class _ByFleet:
    """A table with one row for each year and fleet."""

    def __init__(self, table: Table, axes: Axes) -> None:
        self.year, self.fleet = axes.year_index(table), axes.fleet_index(table)
        self._shape = len(axes.years), len(axes.fleets)
        refuse_repeats(table, {"year": self.year, "area": self.fleet, "fleet": self.fleet})

    def spread(self, values: Floats) -> Floats:
        """Values by row as (year, fleet), NaN where there is no row."""
        result = np.full(self._shape, np.nan)
        result[self.year, self.fleet] = values
        return result

    def optional(self, values: Floats) -> Floats | None:
        return None if np.isnan(values).all() else self.spread(values)


def read_fishery(book: Book, axes: Axes) -> FisheryData | None:
    if not book.has("catch", needed_by=("effort", "composition", "discard_composition", "misclassification")):
        return None
    table = book["catch"]
    rows = _ByFleet(table, axes)
    amounts, is_weight = _catch(table)
    if len(axes.ages) == 1 and "catch" in table and "unit" not in table:
        is_weight = ~is_weight
        text = "the catch has no unit, and is taken as tonnes. In another unit, the biomass and the TAC are in that too"
        table.tell(note("assumed_units", f"{text}."))
    in_weight = _units_by_fleet(table, rows.fleet, len(axes.fleets), amounts, is_weight)
    catch = rows.spread(amounts)
    listed_years = slice(rows.year.min(), rows.year.max() + 1)
    _note_unknown(table, axes.layout.fleets, axes.years[listed_years], catch[listed_years])
    data = FisheryData(
        catch,
        in_weight,
        _effort(book, axes, catch),
        np.zeros((*catch.shape, len(axes.ages))),
        catch_cv=rows.optional(table.numbers("cv", 0)) if "cv" in table else None,
        discards=rows.optional(_tonnes(table, "discards")),
        reported_share=rows.optional(table.numbers("reported_share", 0, 1)) if "reported_share" in table else None,
        managed=_managed(table, rows.fleet, len(axes.fleets)),
        relative_sd=None if (sds := relative_sds(table)) is None else rows.spread(sds),
    )
    return _with_samples(data, book, axes)


def _managed(table: Table, fleet: Ints, count: int) -> Bools | None:
    """(fleet,): those whose catch a TAC limits, as it does wherever the cells are empty. None where it limits all."""
    if "managed" not in table:
        return None
    managed = one_each(table, "managed", yes_or_no(table, "managed"), fleet, count, "a fleet") != 0
    if not managed.any():
        raise table.error(None, "managed", "no fleet is managed, so a TAC would limit nothing. Write yes for one.")
    return None if managed.all() else managed


def _catch(table: Table) -> tuple[Floats, Bools]:
    """Each row's catch, in numbers where they can be worked out, and whether it is in tonnes instead."""
    amounts, is_weight = _as_given(table)
    mean_weight = _tonnes(table, "mean_weight")
    if not np.isnan(mean_weight).all():
        column = (weight_column(table, "mean_weight") or ("",))[0]
        if not is_weight.any() and "catch_numbers" not in table and "unit" not in table:
            fix = "Name it catch_kg (or _t, _lb) if it is a weight, and catch_numbers if it is not."
            raise table.error(None, "catch", f"there are mean weights, but the catch has no unit. {fix}")
        table.refuse(is_weight & (amounts > 0) & (mean_weight == 0), column, "cannot be a fish's weight. Give one.")
        if not is_weight.any():
            table.tell(note("read_as", "the catch is in numbers, so the mean weights are not used."))
        divided = is_weight & (mean_weight > 0)
        amounts, is_weight = np.divide(amounts, mean_weight, out=amounts, where=divided), is_weight & ~divided
    if "reported_share" in table:
        share = table.numbers("reported_share", 0, 1)
        table.refuse(
            (amounts > 0) & ~(share > 0),
            "reported_share",
            "is not a valid share. Give one above 0; 1 means that all is reported.",
        )
        amounts = np.divide(amounts, share, out=amounts, where=share > 0)
    return amounts, is_weight


def _as_given(table: Table) -> tuple[Floats, Bools]:
    """Numbers or tonnes by row, and which. Numbers come first in a table that has both."""
    weight = weight_column(table, "catch")
    counted = [column for column in ("catch", "catch_numbers") if column in table]
    if len(counted) > 1 or (counted and weight and "catch" in table):
        fix = "Keep one column of catch, or name them catch_numbers and catch_kg (or _t, _lb)."
        raise table.error(None, "catch", f"another column gives the catch too. {fix}")
    if counted == ["catch"] and "unit" in table:
        table.texts("unit")  # refuses an empty cell
        units = units_in(table, [*FISH, *PER_TONNE], np.arange(len(table)))
        amounts = table.numbers("catch", 0) * [FISH.get(unit, 1) for unit in units]
        return amounts / [PER_TONNE.get(unit, 1) for unit in units], np.isin(units, list(PER_TONNE))
    if not counted and not weight:
        found = ", ".join(map(table.heading, table.columns[:15]))
        fix = "Add one: catch for numbers of fish, or catch_t, catch_kg or catch_lb for weight."
        raise table.error(None, None, f"there is no column 'catch' among {found}. {fix}")
    numbers = table.numbers(counted[0], 0) if counted else np.full(len(table), np.nan)
    if not weight:
        return numbers, np.zeros(len(table), dtype=bool)
    tonnes = _tonnes(table, "catch")
    if (~np.isnan(numbers + tonnes)).any():
        table.tell(note("read_as", "where a row has both numbers and weight, the numbers are used."))
    return np.where(np.isnan(numbers), tonnes, numbers), np.isnan(numbers)


def _tonnes(table: Table, name: str) -> Floats:
    if found := weight_column(table, name):
        return table.numbers(found[0], 0) / found[1]
    if name in table:
        raise needs_unit(table, name, name)
    return np.full(len(table), np.nan)


def _units_by_fleet(table: Table, fleet: Ints, count: int, amounts: Floats, is_weight: Bools) -> Bools:
    """Whether each fleet's catch is in tonnes. Closed and unknown years have no say, unless there are no others."""
    fished = amounts > 0
    counted, weighed = (np.bincount(fleet[fished & kind], minlength=count) > 0 for kind in (~is_weight, is_weight))
    if (mixed := (counted & weighed)[fleet] & fished & is_weight).any():
        column = (weight_column(table, "mean_weight") or weight_column(table, "catch") or ("unit",))[0]
        fix = "Give this row a mean weight (mean_weight_kg), or give all of the fleet's catch in one unit."
        raise table.error(int(mixed.argmax()), column, f"this catch is a weight, and other years' are numbers. {fix}")
    return np.where(counted | weighed, weighed, np.bincount(fleet[is_weight], minlength=count) > 0)


def _note_unknown(table: Table, fleets: tuple[str, ...], years: Ints, catch: Floats) -> None:
    gaps = [f"{name} in {spans(years[gap])}" for name, gap in zip(fleets, np.isnan(catch).T, strict=True) if gap.any()]
    if np.isnan(catch).all():
        raise table.error(None, None, "no row has a catch. Fill in the catch column.")
    if gaps:
        fix = "It is taken as unknown; write 0 for a closed year."
        table.tell(warning("suspect_data", f"no catch for {listed(gaps, 6, '; ')}. {fix}"))


def _effort(book: Book, axes: Axes, catch: Floats) -> Floats:
    tables = [table for table in book.among("catch", "effort") if "effort" in table]
    if not tables:
        return np.full(catch.shape, np.nan)
    if len(tables) > 1:
        raise tables[0].error(None, "effort", f"{tables[1].name} gives the effort too. Keep one of them.")
    rows, effort = _ByFleet(tables[0], axes), tables[0].numbers("effort", 0)
    unexplained = (effort == 0) & (catch[rows.year, rows.fleet] > 0)
    tables[0].refuse(unexplained, "effort", "means no effort, but there is a catch. Leave it empty if it is not known.")
    return rows.spread(effort)


def _with_samples(data: FisheryData, book: Book, axes: Axes) -> FisheryData:
    fleets = len(axes.fleets)
    for table in book.among("composition"):
        fleet = axes.fleet_index(table)
        composition, origin = read_composition(table, axes, fleet, fleets, by_origin=True)
        closed = ((data.catch == 0) & composition.any(axis=2))[axes.year_index(table), fleet]
        if closed.any():
            message = "there is a sample, but the catch is 0, which means closed. Leave a catch empty if it is unknown."
            table.tell(warning("suspect_data", message), int(closed.argmax()), "year")
        data = replace(data, composition=composition, origin=origin)
    for table in book.among("discard_composition"):
        data = replace(data, discard_composition=read_composition(table, axes, axes.fleet_index(table), fleets)[0])
    for table in book.among("misclassification"):
        data = replace(data, misclassification=read_misclassification(table, axes))
    return data
