"""A table's values one by one, whether it is long or has its ages across the columns."""

import math
import re
import unicodedata
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Bools, Floats, Ints
from mse.readers import numerals
from mse.readers.stock.names import BLANK
from mse.readers.stock.schema import PER_TONNE, unit_named, weighed
from mse.readers.table import Table, quoted

MAX_AGE = 200
_YES, _NO = ("yes", "y", "true", "t", "1"), ("no", "n", "false", "f", "0")
_AGE = re.compile(r"(>= ?|\u2265 ?)?(?:age[ _-]?)?([0-9]{1,4})(?:[.,]0+)? ?(\+ ?gp|\+|plus)?")


class Entries(NamedTuple):
    table: Table
    rows: Ints  # (entry,)
    ages: Ints  # (entry,) BLANK where none is given
    values: Floats  # (entry,) NaN where missing
    column: str | None  # of the values; None if there is one for each age

    def error(self, entry: int, message: str) -> InputError:
        return self.table.error(int(self.rows[entry]), self.column or f"age_{self.ages[entry]}", message)


def is_marked_plus(age: str) -> bool:
    """Whether an age is written as a plus group. R turns the heading 8+ into X8. when it reads a table."""
    return bool(re.search(r"\+(?![0-9])|p|>=|\u2265|[0-9]\.$", unicodedata.normalize("NFKC", age).lower()))


def is_unnumbered_plus(age: str) -> bool:
    """Such as +gp, which is one year older than the oldest age that has a number."""
    return bool(re.fullmatch(r"'?(age|x)?[ _.]*(\+|[+.]? ?(gp|grp|pg|plus[ _.-]?(gp|grp|group)?))", age.lower()))


def age_columns(table: Table) -> dict[str, int]:
    ages = {column: int(match[1]) for column in table.columns if (match := re.fullmatch(r"age_([0-9]+)", column))}
    last = [column for column in table.columns if is_unnumbered_plus(table.heading(column))]
    return ages | {last[0]: max(ages.values()) + 1} if ages and last else ages


def ages_in(table: Table, column: str = "age", required: bool = True) -> tuple[Ints, Bools]:
    """A column of ages, and which of them are written as a plus group."""
    cells = table.cells(column)
    read = {}
    for cell in dict.fromkeys(cells):
        match = _AGE.fullmatch(unicodedata.normalize("NFKC", numerals.without_exponent(cell)).casefold().lstrip("'"))
        if match and int(match[2]) <= MAX_AGE:
            read[cell] = int(match[2]), bool(match[1] or match[3])
        elif numerals.is_missing(cell) and not required:
            read[cell] = BLANK, False
        elif not is_unnumbered_plus(cell) or not read:
            fix = f"Give a whole number up to {MAX_AGE}, such as 3, or 12+ for the plus group."
            raise table.error(cells.index(cell), column, f"{quoted(cell)} is not an age. {fix}")
    oldest = max((age for age, _ in read.values()), default=0) + 1, True
    pairs = np.array([read.get(cell, oldest) for cell in cells], dtype=np.int64).reshape(-1, 2)
    return pairs[:, 0], pairs[:, 1] > 0


def ages_listed(table: Table) -> tuple[set[int], set[int]]:
    """The ages that a table has, and those that it calls a plus group."""
    if across := age_columns(table):
        if max(across.values()) > MAX_AGE:
            oldest = max(across, key=across.__getitem__)
            raise table.error(
                None, oldest, f"this is not an age up to {MAX_AGE}. Put years down the rows, ages across."
            )
        plus = {age for name, age in across.items() if is_marked_plus(table.heading(name))}
        return set(across.values()), plus
    if "age" not in table:
        return set(), set()
    ages, is_plus = ages_in(table, required=False)
    return set(ages.tolist()) - {BLANK}, set(ages[is_plus].tolist())


def entries_of(table: Table, columns: Sequence[str], high: float = math.inf, aged: bool = True) -> Entries:
    """The values, none negative, under the ages or else in the one of `columns` that the table has."""
    rows, across = np.arange(len(table)), age_columns(table)
    present = [column for column in columns if column in table]
    if across and "age" not in table:
        _refuse_stray_columns(table, across)
        values = np.array([table.numbers(column, 0, high) for column in across]).T
        return Entries(table, rows.repeat(len(across)), np.tile(list(across.values()), len(rows)), values.ravel(), None)
    if len(present) > 1:
        raise table.error(None, present[1], f"it repeats what '{table.heading(present[0])}' gives. Keep one of them.")
    if not present or (aged and "age" not in table):
        absent = "age" if present else columns[0]
        fix = f"Give the columns age and {columns[0]}, or one column for each age (3, 4, ..., 12+)."
        raise table.error(None, None, f"there is no column '{absent}'. {fix}")
    ages = ages_in(table, required=aged)[0] if "age" in table else np.full(len(rows), BLANK)
    return Entries(table, rows, ages, table.numbers(present[0], 0, high), present[0])


def _refuse_stray_columns(table: Table, across: Mapping[str, int]) -> None:
    """A column of values with a mistyped age above it must not be passed over as an unknown column."""
    places = [place for place, column in enumerate(table.columns) if column in across]
    has_gap = len(across) <= max(across.values()) - min(across.values())
    for place, column in enumerate(table.columns):
        is_beside = places[0] - 1 <= place <= places[-1] + 1
        is_amid = places[0] < place < places[-1]
        like_an_age = re.search("[0-9]|^inf(inity)?$", column) or numerals.is_missing(table.heading(column))
        if column not in across and ((is_beside and like_an_age) or (is_amid and has_gap)):
            fix = "Head it with one age, such as 4 or 12+, or remove it."
            raise table.error(None, column, f"it is among the age columns, but its heading is not an age. {fix}")


def refuse_repeats(table: Table, keys: Mapping[str, Ints], entries: Entries | None = None) -> None:
    """Refuse two rows that have the same `keys`, each (row,), and the same age if the entries are long."""
    if entries and entries.column:
        keys = {**keys, "age": entries.ages}
    first = first_alike(list(keys.values()), len(table))
    repeats = np.flatnonzero(first != np.arange(len(table)))
    if len(repeats):
        row = int(repeats[0])
        shared = [column for column in keys if column in table]
        same = ", ".join(f"{table.heading(column)} {quoted(table.cells(column)[row])}" for column in shared)
        raise table.error(
            row,
            shared[0] if shared else None,
            f"the row is a duplicate of row {table.row_numbers[first[row]]} ({same or 'nothing tells them apart'}). "
            "Delete one, merge the two, or add the column that tells them apart.",
        )


def yes_or_no(table: Table, column: str) -> Floats:
    """(row,): 1 for yes, 0 for no, and NaN for an empty cell."""
    words = [text.lower() for text in table.texts(column, required=False)]
    table.refuse(~np.isin(words, (*_YES, *_NO, "")), column, "is neither yes nor no. Give one of them.")
    return np.where(np.isin(words, _YES), 1.0, np.where(np.isin(words, _NO), 0.0, np.nan))


def first_alike(keys: Sequence[Ints], count: int) -> Ints:
    """For each item, the first that has the same keys."""
    seen: dict[tuple[int, ...], int] = {}
    items = zip(*(key.tolist() for key in keys), strict=True) if keys else [()] * count
    return np.array([seen.setdefault(item, place) for place, item in enumerate(items)], dtype=np.int64)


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


def weight_column(table: Table, name: str) -> tuple[str, float] | None:
    """The column that gives a weight with its unit in the heading, and that unit's number per tonne."""
    present = [column for column in weighed(name) if column in table]
    if len(present) > 1:
        raise table.error(None, present[1], f"it repeats what '{table.heading(present[0])}' gives. Keep one of them.")
    return (present[0], PER_TONNE[present[0].rpartition("_")[2]]) if present else None


def units_in(table: Table, allowed: Sequence[str]) -> list[str]:
    """The column `unit`, in our spelling."""
    texts = table.texts("unit")
    units = {text: unit_named(text) for text in set(texts)}
    unknown = np.array([units[text] not in allowed for text in texts])
    table.refuse(unknown, "unit", f"is not a unit. Choose from: {', '.join(allowed)}.")
    return [units[text] for text in texts]


def needs_unit(table: Table, column: str | None, name: str) -> InputError:
    return table.error(None, column, f"the unit of the weights is not given. Name it {name}_kg, or _g, _lb or _t.")


def spans(numbers: Sequence[int] | Ints) -> str:
    """Sorted whole numbers as "1990-1993, 1997"."""
    runs = np.split(np.asarray(numbers), np.flatnonzero(np.diff(numbers) > 1) + 1)
    shown = [f"{run[0]}-{run[-1]}" if len(run) > 1 else str(run[0]) for run in runs[:8]]
    return ", ".join(shown) + ", ..." * (len(runs) > 8)
