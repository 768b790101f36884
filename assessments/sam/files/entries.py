"""The syntax of model.cfg: a line `$name`, and then its values."""

import math
from dataclasses import dataclass

import numpy as np

from assessments.sam.configuration import NONE
from assessments.sam.files.lines import Line, lines_of
from mse.core.errors import InputError
from mse.core.types import Ints

MOST_KEYS = 2000  # of one kind of parameter


@dataclass(frozen=True)
class Entry:
    name: str
    heading: Line
    rows: list[Line]

    @property
    def words(self) -> list[str]:
        return [word for row in self.rows for word in row.words]

    def error(self, message: str, row: int = 0) -> InputError:
        line = self.rows[min(row, len(self.rows) - 1)] if self.rows else self.heading
        return line.error(f"{self.name} {message}")

    def numbers(self) -> list[float]:
        return [row.value(word, self.name) for row in self.rows for word in row.words]

    def integers(self, *counts: int, of: str = "") -> list[int]:
        """Its values, with -1 for NA. There must be one of `counts` of them."""
        values = [NONE if math.isnan(value) else value for value in self.numbers()]
        if len(values) not in counts:
            needed = f"{counts[0]} ({of})" if of else counts[0]
            raise self.error(f"has {len(values)} values, and needs {needed}. Correct it.")
        if not all(float(value).is_integer() for value in values):
            raise self.error("takes whole numbers only. Correct it.")
        return [int(value) for value in values]

    def keys(self, rows: int, columns: int, of: str) -> Ints:
        """A matrix of keys, with -1 for every negative number."""
        if len(self.rows) == rows and len(self.words) != rows * columns:
            row = next(row for row, line in enumerate(self.rows) if len(line.words) != columns)
            raise self.error(f"has {len(self.rows[row].words)} values in this row, and needs {columns} ({of}).", row)
        values = self.integers(rows * columns, of=of)
        if max(values, default=0) >= MOST_KEYS:
            raise self.error(f"has the key {max(values)}. Number the parameters from 0, and keep below {MOST_KEYS}.")
        return np.array([max(value, NONE) for value in values], dtype=np.int64).reshape(rows, columns)


def read_entries(file: str, text: str) -> dict[str, Entry]:
    entries: dict[str, Entry] = {}
    rows: list[Line] | None = None
    for line in lines_of(file, text.replace("#'", "# ")):
        if line.words and line.words[0].startswith("$"):
            name, rows = line.words[0][1:61], []
            if name in entries:
                raise line.error(f"{name} is also on line {entries[name].heading.number}. Keep one.")
            entries[name] = Entry(name, line, rows)
        elif line.words:
            if rows is None:
                raise line.error("there are values before any key. Start with a line such as $minAge.")
            rows.append(line)
    if not entries:
        raise InputError(f"{file}, line 1: there is no key, such as $minAge. Restore the file, or remove it.")
    return entries
