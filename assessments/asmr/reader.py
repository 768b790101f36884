"""The input file of Martell's ASMR program: numbers apart by white space, and comments after #."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import islice
from typing import ClassVar

import numpy as np

from mse.core.errors import InputError
from mse.core.marking import MAX_AGES, MAX_YEARS, marking_study
from mse.core.observations import MarkData, Observations, Source
from mse.core.types import Floats, Ints

FORMAT = "asmr"
_END = 999
_MOST_FISH = 1e12


@dataclass(frozen=True, eq=False)
class Header:
    years: Ints
    ages: Ints
    growth_rate: float
    asymptotic_length: float  # mm
    length: Floats  # (age,) mm
    terminal_age: int
    epochs: tuple[int, ...]  # the last year of each


@dataclass(frozen=True)
class AsmrReader:
    """Reads the input file of the ASMR program."""

    assessment: ClassVar[str] = "asmr"

    def recognises(self, text: str) -> bool:
        """It opens with two calendar years, and then an age."""
        words = [word for _, word in islice(_words(text), 3)]
        return len(words) == 3 and all(map(str.isdecimal, words)) and len(words[0]) == len(words[1]) == 4

    def read(self, name: str, text: str) -> Observations:
        numbers = _Numbers(name, text)
        header = _header(numbers)
        marks, recaptures = (numbers.table(field, header) for field in ("marks", "recaptures"))
        by_mark_year = None
        if numbers.left > 1:
            by_mark_year = np.array([numbers.table(f"recaptures of {year}'s marks", header) for year in header.years])
        numbers.finish()
        data = MarkData(marks, recaptures, by_mark_year, header.length)
        return marking_study(header.years, header.ages, data, Source(FORMAT, name, text))


@lru_cache(maxsize=4)
def header_of(source: Source) -> Header:
    return _header(_Numbers(source.name, source.text))


def _words(text: str) -> Iterator[tuple[int, str]]:
    for number, line in enumerate(text.split("\n"), 1):
        for word in line.partition("#")[0].replace("\x1a", "").split():
            yield number, word


class _Numbers:
    """A file's numbers in order, with errors that name the line and the field."""

    def __init__(self, name: str, text: str) -> None:
        self._name = name
        self._words = list(_words(text))
        self._read = 0

    @property
    def left(self) -> int:
        return len(self._words) - self._read

    def number(self, field: str, low: float, high: float) -> float:
        if not self.left:
            raise InputError(f"{self._name} ends before {field}. Check the years and ages against the tables' sizes.")
        word = self._words[self._read][1]
        self._read += 1
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not low <= value <= high:
            raise self.error(f"{field} is {word[:40]!r}. Give a number from {low:g} to {high:g}, with a decimal point.")
        return value

    def whole(self, field: str, low: int, high: int) -> int:
        value = self.number(field, low, high)
        if not value.is_integer():
            raise self.error(f"{field} is {value:g}. Give a whole number, or look for a missing value above.")
        return int(value)

    def table(self, field: str, header: Header) -> Floats:
        """Counts (year, age)."""
        rows = []
        for year in header.years:
            start = self._read
            rows.append([self.number(f"{field} in {year} at age {age}", 0, _MOST_FISH) for age in header.ages])
            if self._words[start][0] == self._words[start - 1][0]:
                self._read = start
                raise self.error(
                    f"the row of {field} in {year} would start within this line. Give each year a line of its own, "
                    f"with {len(header.ages)} values, and look for a missing or extra value here or just above."
                )
        return np.array(rows)

    def finish(self) -> None:
        if self.left and (self.number("the end mark", -math.inf, math.inf) != _END or self.left):
            raise self.error(f"the file should end here, with {_END}. Check the years against the tables' sizes.")

    def error(self, message: str) -> InputError:
        """About the number last read."""
        return InputError(f"{self._name}, line {self._words[self._read - 1][0]}: {message}")


def _header(numbers: _Numbers) -> Header:
    first_year = numbers.whole("the first year", 0, 9999)
    last_year = numbers.whole("the last year", first_year + 1, first_year + MAX_YEARS - 1)
    first_age = numbers.whole("the first age", 0, MAX_AGES)
    last_age = numbers.whole("the last age", first_age + 1, first_age + MAX_AGES - 1)
    ages = np.arange(first_age, last_age + 1)
    growth_rate = numbers.number("the growth rate k", 0.001, 5)
    asymptotic_length = numbers.number("the asymptotic length", 0.001, 1e5)
    length = np.array([numbers.number(f"the length at age {age}", 0.001, 1e5) for age in ages])
    terminal_age = numbers.whole("the terminal age", first_age + 1, last_age)
    count = numbers.whole("the number of epochs", 0, MAX_YEARS)
    epochs = tuple(sorted(numbers.whole(f"the end of epoch {epoch + 1}", 0, 9999) for epoch in range(count)))
    if numbers.number("the M deviation flag", -1e5, 1e5) > 0:
        raise numbers.error("the M deviation flag is on, but natural mortality is fixed here. Make it negative.")
    return Header(
        np.arange(first_year, last_year + 1), ages, growth_rate, asymptotic_length, length, terminal_age, epochs
    )
