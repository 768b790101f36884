"""A file as a stream of numbers, read field by field, that knows the line of each."""

import math
import re
from bisect import bisect_right
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Floats, Ints

LARGEST_WHOLE = 1e9
LARGEST_NUMBER = 1e100
_SMALLEST_TABLE = 4  # smaller fields often share a line or a heading
MISSING_CV = 100.0  # what ASAP makes of a CV that is not positive


@dataclass(frozen=True, eq=False)
class Field:
    """The numbers of one field. Each check returns them, or refuses the file at the first that fails."""

    stream: "Stream"
    name: str
    first: int  # place in the stream
    values: Floats

    def require(self, holds: Any, expected: str) -> Floats:
        """`holds` broadcasts against the values."""
        wrong = np.flatnonzero(~np.broadcast_to(holds, self.values.shape))
        if wrong.size:
            self.stream.refuse(self.first + int(wrong[0]), self.name, expected)
        return self.values

    def between(self, lower: float, upper: float = math.inf, where: Any = True) -> Floats:
        expected = f"a number from {lower:g} to {upper:g}" if upper < math.inf else f"a number of {lower:g} or more"
        return self.require((self.values >= lower) & (self.values <= upper) | ~np.asarray(where), expected)

    def positive(self, where: Any = True) -> Floats:
        return self.require((self.values > 0) | ~np.asarray(where), "a number above 0")

    def whole(self, lower: float = -LARGEST_WHOLE, upper: float = LARGEST_WHOLE, where: Any = True) -> Ints:
        """Whole numbers. Outside `where`, anything passes and becomes the lower limit."""
        values = self.values
        limits = f" from {lower:g} to {upper:g}" if upper < LARGEST_WHOLE else ""
        self.require(
            (values == np.round(values)) & (values >= lower) & (values <= upper) | ~np.asarray(where),
            f"a whole number{limits}",
        )
        return np.where(where, values, lower).astype(np.int64)

    def cvs(self) -> Floats:
        return as_cv(self.values)

    def switches(self) -> Any:
        """True where the value is 1."""
        return self.whole() == 1


def as_cv(values: Floats) -> Floats:
    return np.where(values > 1e-15, values, MISSING_CV)


class Stream:
    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.labels: list[str] = []  # the `#$` comments, which name the fleets and indices
        self._words: list[str] = []
        self._line_numbers: list[int] = []  # of each line that holds numbers
        self._line_starts: list[int] = []  # the place of each such line's first word
        self._heading_starts: list[int] = []  # the places of the words that follow a comment line
        self._place = 0
        self._first_misfit = ""
        # Unlike `str.splitlines`, this leaves the odd characters of legacy encodings inside their comments.
        for number, line in enumerate(re.split(r"\r*\n|\r", text.lstrip("\ufeff")), 1):
            content, hash_sign, comment = line.partition("#")
            if words := content.split():
                self._line_numbers.append(number)
                self._line_starts.append(len(self._words))
                self._words += words
            elif hash_sign:
                self._heading_starts.append(len(self._words))
                if comment.startswith("$"):
                    self.labels.append(comment[1:].strip())

    def take(self, name: str, *shape: int) -> Field:
        """The next field, stored row after row. Takes no memory for numbers that the file does not hold."""
        first, count = self._place, math.prod(shape)
        words = self._words[first : first + count]
        if len(words) < count:
            self._fail(
                len(self._words) - 1,
                f"{name}: expected {_counted(shape)}, but the file ends after {len(words)}. "
                "Restore the rest of the file, or correct the counts at its top.",
            )
        values = np.array([_number(word) for word in words], dtype=np.float64)
        field = Field(self, name, first, values.reshape(shape))
        for place in np.flatnonzero(~(np.abs(values) < LARGEST_NUMBER))[:1].tolist():
            self.refuse(first + place, name, "a number", _fix_for(words[place]))
        self._place += count
        self._first_misfit = self._first_misfit or self._misfit(field)
        return field

    def number(self, name: str, lower: float = -math.inf, upper: float = math.inf) -> float:
        return float(self.take(name).between(lower, upper))

    def whole(self, name: str, lower: float = -LARGEST_WHOLE, upper: float = LARGEST_WHOLE) -> int:
        return int(self.take(name).whole(lower, upper))

    def switch(self, name: str) -> bool:
        return self.whole(name) == 1

    def cv(self, name: str) -> float:
        return float(self.take(name).cvs())

    def refuse(self, place: int, field: str, expected: str, fix: str = "") -> NoReturn:
        self._fail(place, f"{field}: expected {expected}, but found {self._words[place][:30]!r}. {fix}".strip())

    def _fail(self, place: int, message: str) -> NoReturn:
        raise InputError(f"{self.name}, line {self._line(place)}: {message}{self._first_misfit}")

    def _line(self, place: int) -> int:
        return self._line_numbers[bisect_right(self._line_starts, place) - 1] if self._words else 1

    def _misfit(self, field: Field) -> str:
        """A miscount shows only fields later, so note a field that does not fill its own lines under one heading."""
        stop = self._place
        if field.values.size < _SMALLEST_TABLE or not self._heading_starts or stop == len(self._words):
            return ""
        heading = bisect_right(self._heading_starts, field.first)
        next_heading = self._heading_starts[heading] if heading < len(self._heading_starts) else len(self._words)
        ends_its_line = self._line_starts[bisect_right(self._line_starts, stop) - 1] == stop
        if next_heading == stop or (ends_its_line and next_heading - stop >= field.values.size):  # another would fit
            return ""
        return (
            f" A miscount may lie at or just before line {self._line(field.first)}: {field.name} takes"
            f" {_counted(field.values.shape)}, and {next_heading - field.first} stand before the next comment."
        )


def _number(word: str) -> float:
    try:
        return math.nan if "_" in word else float(word)
    except ValueError:
        return math.nan


def _fix_for(word: str) -> str:
    """What to do about a word that is no number, by how such words come about."""
    if not word.isprintable():
        return "Remove the invisible or control characters."
    if re.search(r"""[,;"']""", word):
        return "Separate numbers by spaces or tabs, with decimal points and no commas, semicolons or quotes."
    if word.upper() in ("NA", "NAN"):
        return "ASAP has no code for a missing value. Give a missing index as -999."
    if re.search(r"\d", word):
        return f"Write it in plain digits, such as -0.25 or 1.5e3, and under {LARGEST_NUMBER:g}."
    return "Start a comment with #."


def _counted(shape: tuple[int, ...]) -> str:
    count = math.prod(shape)
    layout = f" ({' x '.join(map(str, shape))})" if len(shape) > 1 else ""
    return f"{count} number{'' if count == 1 else 's'}{layout}"
