"""Tables of the page."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import polars as pl

from mse.statistics.wording import number

Attributes = dict[str, Any]  # written as data-NAME; `run`, `population` and `area` make the filters apply


@dataclass(frozen=True)
class Cell:
    text: str
    value: float | None = None  # what it sorts by, if not its text
    aside: str = ""  # small print under the text
    mark: str = ""  # a verdict against the baseline
    hint: str = ""  # shown on hover
    shade: float = 0.0  # from 0 to 1, the best
    colour: str = ""  # of a swatch before the text
    attributes: Attributes = field(default_factory=dict)


@dataclass(frozen=True)
class Column:
    heading: str
    aside: str = ""
    hint: str = ""
    numeric: bool = False
    attributes: Attributes = field(default_factory=dict)


@dataclass(frozen=True)
class Row:
    cells: list[Cell]
    attributes: Attributes = field(default_factory=dict)


@dataclass(frozen=True)
class PageTable:
    name: str  # of its element
    title: str
    guide: str
    columns: list[Column]
    rows: list[Row]
    downloads: dict[str, pl.DataFrame]  # by file name, without ".csv"
    folded: bool = False

    @classmethod
    def of(
        cls,
        name: str,
        title: str,
        frame: pl.DataFrame,
        guide: str = "",
        folded: bool = False,
        headings: Mapping[str, str] | None = None,
    ) -> "PageTable":
        """A frame as it stands, with any `headings` for its columns. A `run` column ties its rows to the filters."""
        columns = [
            Column((headings or {}).get(key, key[:1].upper() + key[1:].replace("_", " ")), numeric=kind.is_numeric())
            for key, kind in frame.schema.items()
        ]
        rows = [
            Row([_plain(heading, value) for heading, value in row.items()], {"run": row["run"]} if "run" in row else {})
            for row in frame.iter_rows(named=True)
        ]
        return cls(name, title, guide, columns, rows, {name: frame}, folded)


def _plain(heading: str, value: Any) -> Cell:
    if isinstance(value, float):
        return Cell(number(value), value)
    if isinstance(value, int) and not isinstance(value, bool):
        return Cell(str(value) if heading == "year" else f"{value:,}", value)
    return Cell("" if value is None else str(value))
