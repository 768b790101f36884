"""The names of areas, populations, gears and surveys."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mse.core.errors import suggestion
from mse.core.findings import note
from mse.core.types import Ints
from mse.readers.numerals import without_exponent
from mse.readers.table import Table
from mse.readers.wording import listed, quoted

MAX_NAMES = 200  # of each kind
BLANK = -1  # the index of an empty cell


def names_in(table: Table, column: str, required: bool = True) -> list[str]:
    texts = table.texts(column, required)
    bare = {text: _bare(text) for text in set(texts)}
    return [bare[text] for text in texts]


def unguarded(name: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking it for a formula."""
    return re.sub(r"^'(?=\s*[=+@-])", "", name)


def _bare(name: str) -> str:
    """Without what spreadsheets add, such as the .0 of 1.0."""
    return without_exponent(re.sub(r"^(\d\d?)[.,]0$", r"\1", unguarded(name)))


def folded(name: str) -> str:
    """What two spellings of one name share."""
    return unicodedata.normalize("NFKC", name).casefold().replace("_", " ").rstrip(".")


def natural_order(name: str) -> list[tuple[int, str]]:
    """A sort key that puts "2" before "10"."""
    return [(int(digits or -1), rest) for digits, rest in re.findall(r"([0-9]{1,18})|([^0-9]+)", folded(name))]


def distinct_names(table: Table, column: str, skip: Iterable[str] = ()) -> tuple[str, ...]:
    """The names in a column, in natural order. Spellings that differ only in case count as one, with a note."""
    spellings: dict[str, list[str]] = {}
    counts = Counter(names_in(table, column, required=False))
    for name in sorted(counts, key=lambda name: (-counts[name], name)):
        if name and folded(name) not in skip:
            spellings.setdefault(folded(name), []).append(name)
    if len(spellings) > MAX_NAMES:
        raise table.error(None, column, f"it has {len(spellings):,} names, over the limit of {MAX_NAMES}. Pool some.")
    for usual, *others in spellings.values():
        if others:
            table.tell(note("read_as", f"{quoted(others[0])} is read as {quoted(usual)}."), column=column)
    return tuple(sorted((usual for usual, *_ in spellings.values()), key=natural_order))


class Names:
    """One axis of names, and the table that they come from."""

    def __init__(self, kind: str, names: Sequence[str], source: str) -> None:
        self.kind = kind
        self.names = tuple(names)
        self.source = source
        self.order = {name: place for place, name in enumerate(names)}
        self._places = {folded(name): place for place, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def find(self, name: str) -> int | None:
        return self.order.get(name, self._places.get(folded(name), self._places.get(folded(_bare(name)))))

    def missing(self, name: str) -> str:
        """The message for a name that is not on the axis."""
        problem = f"the {self.kind} {quoted(name)} is missing from {self.source}. Add it there, or fix the name."
        return f"{problem} {suggestion(name, self.names)}" if self.names else problem

    def index(self, table: Table, column: str | None = None) -> Ints:
        """Each row's place on the axis. The column may be left out where there is one name."""
        column = column or self.kind
        if column in table:
            return self.places(table, column, names_in(table, column))
        if len(self) > 1 and len(table):
            fix = f"Add one, to tell {listed(self.names, 5)} apart."
            raise table.error(None, None, f"there is no column '{column}'. {fix}")
        return np.zeros(len(table), dtype=np.int64)

    def optional_index(self, table: Table) -> Ints:
        """The same, with `BLANK` where a row names none."""
        if self.kind not in table:
            return np.full(len(table), BLANK)
        return self.places(table, self.kind, names_in(table, self.kind, required=False))

    def places(self, table: Table, column: str, names: list[str]) -> Ints:
        """The places of names that were read from a column."""
        found = {name: self.find(name) if name else BLANK for name in dict.fromkeys(names)}
        for name, place in found.items():
            if place is None:
                raise table.error(names.index(name), column, self.missing(name))
        return np.array([found[name] for name in names], dtype=np.int64)
