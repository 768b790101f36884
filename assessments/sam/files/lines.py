"""The lines of a file as words and numbers, with errors that name the file, the line and the fix."""

import math
import re
from typing import NamedTuple

from mse.core.errors import InputError

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eEdD][+-]?[0-9]+)?")
_MISSING = ("NA", "NAN")
_LARGEST = 1e30


class Line(NamedTuple):
    file: str
    number: int  # from 1
    text: str

    @property
    def words(self) -> list[str]:
        """Those before any comment, without their quotes."""
        return self.text.partition("#")[0].replace('"', " ").replace("\N{MINUS SIGN}", "-").split()

    @property
    def is_numeric(self) -> bool:
        """It has words, and all are numbers or NA."""
        return bool(self.words) and all(_NUMBER.fullmatch(word) or word.upper() in _MISSING for word in self.words)

    def error(self, message: str) -> InputError:
        return InputError(f"{self.file}, line {self.number}: {message}")

    def numbers(self, count: int, what: str) -> list[float]:
        """The first `count` numbers, with NaN for NA. Anything after them is dropped."""
        values = [self.value(word, what) for word in self.words[:count]]
        if len(values) < count:
            raise self.error(
                f"expected {count} numbers ({what}), and found {len(values)}. Complete the line, with NA or -1 for a "
                "missing observation."
            )
        return values

    def integers(self, count: int, what: str) -> list[int]:
        values = self.numbers(count, what)
        if not all(value.is_integer() for value in values):
            raise self.error(f"expected whole numbers ({what}), and found {self.text.strip()[:60]!r}. Correct them.")
        return [int(value) for value in values]

    def value(self, word: str, what: str) -> float:
        if word.upper() in _MISSING:
            return math.nan
        if not _NUMBER.fullmatch(word):
            fix = (
                "Separate numbers with spaces or tabs, and write decimals with a point."
                if {",", ";"} & set(word)
                else "Correct it."
            )
            raise self.error(f"{word[:30]!r} is not a number ({what}). {fix}")
        value = float(word.upper().replace("D", "E"))
        if abs(value) > _LARGEST:
            raise self.error(f"{word[:30]} is beyond the limit of {_LARGEST:g} ({what}). Correct it.")
        return value


def lines_of(file: str, text: str, skip: int = 0) -> list[Line]:
    """The lines that are not blank, after the first `skip`."""
    lines = [Line(file, number, line) for number, line in enumerate(text.split("\n"), start=1) if line.strip()]
    for line in lines:
        if line.text.lstrip().startswith("#'") and line.number > skip:
            raise line.error(
                "SAM runs a comment that starts with #' as R code, and that is not supported. Remove it, and put any "
                "weights that it sets in observation_weights.csv."
            )
    return [line for line in lines if line.number > skip]
