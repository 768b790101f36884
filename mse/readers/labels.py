"""What a table's rows and columns stand for: years, ages, plus groups and places."""

import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Any, NamedTuple

import numpy as np

from mse.core.types import Ints
from mse.readers import numerals
from mse.readers.names import unguarded
from mse.readers.table import Table
from mse.readers.vocabulary import EVERY, FIRST_YEAR, NUMBERED
from mse.readers.wording import quoted

MAX_AGE = 200  # in data to fit
_LARGEST = 10**9  # year or iteration
_WHOLE = re.compile(r"(?:>= ?|\u2265 ?)?(?:age[ _-]?)?([0-9]{1,6})(?:[.,]0*)? ?(?:\+ ?gp|\+|plus)?")


class Key(NamedTuple):
    """Where rows or entries lie along one axis."""

    labels: Sequence[Any]  # None stands for the whole axis
    codes: Ints  # each one's place among the labels


def key_in(table: Table, column: str, axis: str, every: Collection[str] = EVERY, oldest: int | None = None) -> Key:
    """A column as labels along an axis. The words in `every` stand for all of it."""
    texts, codes = table.coded(column)
    given = {text for text in texts if text.lower() not in every}
    labels: dict[str, Any]
    if axis in ("age", "other_age"):
        labels = _ages(table, column, given, oldest)
    elif axis in ("year", "iter"):
        labels = {text: _whole(text) for text in given}
        if None in labels.values() or any(map(numerals.is_ambiguous, given)):  # such as -3, or 2,001
            labels = _as_numbers(table, column, given)
    else:
        labels = {text: unguarded(numerals.without_exponent(text)) for text in given}
    return Key([labels.get(text) for text in texts], codes)


def _whole(text: str) -> int | None:
    match = _WHOLE.fullmatch(unicodedata.normalize("NFKC", numerals.without_exponent(text)).casefold().lstrip("'"))
    return int(match[1]) if match else None


def _ages(table: Table, column: str, given: set[str], oldest: int | None) -> dict[str, int]:
    ages = {text: age for text in given if (age := _whole(text)) is not None and age <= (oldest or age)}
    if ages:
        ages |= dict.fromkeys(filter(_is_unnumbered_plus, given), max(ages.values()) + 1)
    number = f"a whole number up to {oldest}" if oldest else "a whole number"
    fix = f"Give {number}, such as 3, or 12+ for the plus group. Delete any row of totals or notes."
    _refuse(table, column, given - set(ages), f"is not an age. {fix}")
    return ages


def _as_numbers(table: Table, column: str, given: set[str]) -> dict[str, int]:
    numbers = table.numbers_of(column, sorted(given))
    wrong = {text for text, number in numbers.items() if not (number.is_integer() and abs(number) <= _LARGEST)}
    _refuse(table, column, wrong, f"is not a whole number of up to {_LARGEST:,}. Give one.")
    return {text: int(number) for text, number in numbers.items()}


def _refuse(table: Table, column: str, wrong: set[str], problem: str) -> None:
    if wrong:
        texts, codes = table.coded(column)
        row = int(np.array([text in wrong for text in texts])[codes].argmax())
        raise table.error(row, column, f"{quoted(table.cells(column)[row])} {problem}")


def first_alike(keys: Sequence[Ints], count: int) -> Ints:
    """For each of `count` items, the first that has the same keys."""
    first = np.zeros(count, dtype=np.int64)
    for key in keys:
        pairs = first * count + np.unique(key, return_inverse=True)[1]
        _, firsts, groups = np.unique(pairs, return_index=True, return_inverse=True)
        first = firsts[groups]
    return first


def is_marked_plus(age: str) -> bool:
    """Whether an age is written as a plus group. R turns the heading 8+ into X8. when it reads a table."""
    return bool(re.search(r"\+(?![0-9])|p|>=|\u2265|[0-9]\.$", unicodedata.normalize("NFKC", age).lower()))


def _is_unnumbered_plus(age: str) -> bool:
    """Such as +gp, which is one year older than the oldest age that has a number."""
    return bool(re.fullmatch(r"'?(age|x)?[ _.]*(\+|[+.]? ?(gp|grp|pg|plus[ _.-]?(gp|grp|group)?))", age.lower()))


def numbered_columns(table: Table) -> dict[str, int]:
    """The columns that are headed by an age or a year."""
    return {column: int(match[1]) for column in table.columns if (match := NUMBERED.fullmatch(column))}


def age_columns(table: Table, oldest: int | None = None) -> dict[str, int]:
    """The age of each column, if the table has its ages across."""
    ages = numbered_columns(table)
    if not ages or "age" in table or (min(ages.values()) >= FIRST_YEAR and "year" not in table):
        return {}
    if oldest and max(ages.values()) > oldest:
        fix = "Put years down the rows, ages across."
        raise table.error(None, max(ages, key=ages.__getitem__), f"this is not an age up to {oldest}. {fix}")
    last = [column for column in table.columns if _is_unnumbered_plus(table.heading(column))]
    return ages | dict.fromkeys(last[:1], max(ages.values()) + 1)


def area_columns(table: Table) -> list[str]:
    """The areas' columns, in a mixing table that is a matrix."""
    if "area" in table or "rate" in table:
        return []
    others = [column for column in table.columns if column not in ("iter", "year", "population", "note")]
    return [column for column in others if not table.holds_words(column)]
