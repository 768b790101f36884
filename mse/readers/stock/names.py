"""The names of areas, populations, gears and surveys."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable, Sequence

import numpy as np

from mse.core.errors import suggestion
from mse.core.types import Ints
from mse.readers.numerals import without_exponent
from mse.readers.table import Table, quoted

MAX_NAMES = 200  # of each kind
BLANK = -1  # the index of an empty cell


def names_in(table: Table, column: str, required: bool = True) -> list[str]:
    """A column of names, without what spreadsheets add: the .0 of 1.0, and the apostrophe before =, +, - or @."""
    texts = table.texts(column, required)
    bare = {text: re.sub(r"^'(?=[=+@-])|(?<=^\d)[.,]0$|(?<=^\d\d)[.,]0$", "", text) for text in set(texts)}
    bare = {text: without_exponent(name) for text, name in bare.items()}
    return [bare[text] for text in texts]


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
            table.notes.append(str(table.error(None, column, f"{quoted(others[0])} is read as {quoted(usual)}.")))
    return tuple(sorted((usual for usual, *_ in spellings.values()), key=natural_order))


class Names:
    """One axis of names, and the table that they come from."""

    def __init__(self, kind: str, names: Sequence[str], source: str) -> None:
        self.kind = kind
        self.names = tuple(names)
        self.source = source
        self._places = {folded(name): place for place, name in enumerate(names)}

    def __len__(self) -> int:
        return len(self.names)

    def find(self, name: str) -> int | None:
        return self._places.get(folded(name))

    def index(self, table: Table, column: str | None = None) -> Ints:
        """Each row's place on the axis. The column may be left out where there is one name."""
        column = column or self.kind
        if column in table:
            return self.places(table, column, names_in(table, column))
        if len(self) > 1 and len(table):
            raise table.error(None, None, f"there is no column '{column}'. Add one, to tell {self._listed} apart.")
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
                problem = f"the {self.kind} {quoted(name)} is missing from {self.source}."
                fix = f"Add it there, or fix the name. {suggestion(name, self.names) if self.names else ''}"
                raise table.error(names.index(name), column, f"{problem} {fix}".strip())
        return np.array([found[name] for name in names], dtype=np.int64)

    @property
    def _listed(self) -> str:
        return ", ".join(self.names[:5]) + ", ..." * (len(self) > 5)
