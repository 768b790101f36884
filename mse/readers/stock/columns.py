"""Columns of ages, units and flags in data to fit, and the checks that their rows agree."""

import math
from collections.abc import Mapping, Sequence

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Bools, Floats, Ints
from mse.readers.entries import Entries, EntryReader, Rules
from mse.readers.labels import MAX_AGE, age_columns, first_alike, is_marked_plus, key_in
from mse.readers.names import BLANK
from mse.readers.stock.schema import weighed
from mse.readers.table import Table
from mse.readers.vocabulary import EVERY, PER_TONNE, unit_named
from mse.readers.wording import quoted

_YES, _NO = ("yes", "y", "true", "t", "1"), ("no", "n", "false", "f", "0")


def ages_in(table: Table, column: str = "age") -> tuple[Ints, Bools]:
    """A column of ages, with `BLANK` where none is given, and which of them are written as a plus group."""
    labels, codes = key_in(table, column, "age", EVERY, MAX_AGE)
    ages = np.array([BLANK if age is None else age for age in labels], dtype=np.int64)
    return ages[codes], np.array(list(map(is_marked_plus, table.coded(column)[0])), dtype=bool)[codes]


def ages_listed(table: Table) -> tuple[set[int], set[int]]:
    """The ages that a table has, and those that it calls a plus group."""
    if "age" not in table:
        across = age_columns(table, MAX_AGE)
        return set(across.values()), {age for name, age in across.items() if is_marked_plus(table.heading(name))}
    ages, is_plus = ages_in(table)
    return set(ages.tolist()) - {BLANK}, set(ages[is_plus].tolist())


def entries_of(table: Table, rules: Rules, name: str, columns: Sequence[str], highest: float = math.inf) -> Entries:
    """The values under the ages, or else in the one of `columns` that the table has."""
    reader, present = EntryReader(table, rules), [column for column in columns if column in table]
    if age_columns(table):
        return reader.wide(name, highest)
    if not present:
        raise needs_column(table, columns[0], columns[0])
    return reader.in_column(name, _only(table, present), highest)


def needs_column(table: Table, absent: str, values: str) -> InputError:
    fix = f"Give the columns age and {values}, or one column for each age (3, 4, ..., 12+)."
    return table.error(None, None, f"there is no column '{absent}'. {fix}")


def _only(table: Table, columns: Sequence[str]) -> str:
    if len(columns) > 1:
        raise table.error(None, columns[1], f"it repeats what '{table.heading(columns[0])}' gives. Keep one of them.")
    return columns[0]


def refuse_repeats(table: Table, keys: Mapping[str, Ints], entries: Entries | None = None) -> None:
    """Refuse two rows that have the same `keys`, each (row,), and the same labels in `entries`."""
    rows = np.arange(len(table))
    if entries:
        rows, keys = entries.rows, {column: key[entries.rows] for column, key in keys.items()}
        for axis, (labels, _) in entries.keys.items():
            keys[axis] = entries.places(axis, {label: place for place, label in enumerate(labels)})
    first = rows[first_alike(list(keys.values()), len(rows))]
    if len(repeats := np.flatnonzero(first != rows)):
        row, shared = int(rows[repeats[0]]), [column for column in keys if column in table]
        same = ", ".join(f"{table.heading(column)} {quoted(table.cells(column)[row])}" for column in shared)
        raise table.error(
            row,
            shared[0] if shared else None,
            f"the row is a duplicate of row {table.row_numbers[first[repeats[0]]]} "
            f"({same or 'nothing tells them apart'}). Delete one, merge the two, or add the column that tells them "
            "apart.",
        )


def yes_or_no(table: Table, column: str) -> Floats:
    """(row,): 1 for yes, 0 for no, and NaN for an empty cell."""
    words = [text.lower() for text in table.texts(column, required=False)]
    table.refuse(~np.isin(words, (*_YES, *_NO, "")), column, "is neither yes nor no. Give one of them.")
    return np.where(np.isin(words, _YES), 1.0, np.where(np.isin(words, _NO), 0.0, np.nan))


def one_each(table: Table, column: str, values: Floats, groups: Ints, count: int, what: str) -> Floats:
    """The value (group,) that all of a group's rows share. It may be left empty in some of them."""
    given = np.flatnonzero(~np.isnan(values))
    first = given[first_alike([groups[given]], len(given))]
    if len(differing := np.flatnonzero(values[given] != values[first])):
        row, other = given[differing[0]], first[differing[0]]
        problem = f"{values[row]:g} differs from {values[other]:g} in row {table.row_numbers[other]}"
        raise table.error(int(row), column, f"{problem}. Give the same value in every row of {what}.")
    result = np.full(count, np.nan)
    result[groups[given]] = values[given]
    return result


def relative_sds(table: Table) -> Floats | None:
    """(row,), if the table has any. NaN stands for 1."""
    values = table.numbers("relative_sd", 0) if "relative_sd" in table else np.full(len(table), np.nan)
    table.refuse(values == 0, "relative_sd", "would mean no error. Give a number above 0; 1 is the usual error.")
    return None if np.isnan(values).all() else values


def weight_column(table: Table, name: str) -> tuple[str, float] | None:
    """The column that gives a weight with its unit in the heading, and that unit's number per tonne."""
    present = [column for column in weighed(name) if column in table]
    return (_only(table, present), PER_TONNE[present[0].rpartition("_")[2]]) if present else None


def units_in(table: Table, allowed: Sequence[str], rows: Ints, column: str = "unit") -> list[str]:
    """The units of some rows, in our spelling."""
    texts, codes = table.coded(column)
    units = np.array([unit_named(text) for text in texts])[codes]
    unknown = ~np.isin(units, allowed) & np.isin(np.arange(len(table)), rows)
    table.refuse(unknown, column, f"is not a unit. Choose from: {', '.join(allowed)}.")
    return list(units[rows].tolist())


def needs_unit(table: Table, column: str | None, name: str) -> InputError:
    return table.error(None, column, f"the unit of the weights is not given. Name it {name}_kg, or _g, _lb or _t.")
