"""An FLStock in one of R's own files, as a table in FLR's long form. No R is needed, and no code in the file is run."""

import math
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import InputError, raise_if_machine_failed
from mse.core.findings import Findings, note, warning
from mse.core.types import Floats, Ints
from mse.importing.tables.columns import LargeTable
from mse.readers import numerals
from mse.readers.wording import listed, quoted

R_SUFFIXES = (".rds", ".rdata", ".rda")
_AXES = "age", "year", "unit", "season", "area", "iter"  # of an FLQuant
_NOT_DATA = "class", "name", "desc", "range"


class StockTable(LargeTable):
    """A row for each value of each FLQuant, and for each end of the ages of Fbar."""

    def __init__(self, path: Path) -> None:
        self.name, self.notes, self._separator, self._headings = str(path), Findings(), "", {}
        self._labels: dict[str, dict[str, int]] = {column: {} for column in ("slot", "units", *_AXES)}
        self._codes: dict[str, list[np.ndarray]] = {column: [] for column in self._labels}
        self._values: list[Floats] = []
        slots = _attributes(self._only_stock(path))
        if others := [
            name for name, slot in slots.items() if name not in _NOT_DATA and not self._add_quant(name, slot)
        ]:
            self.notes.add(warning("unused_data", f"{path}: these slots are not used: {listed(others)}."))
        self._add_range(slots["range"])
        self._cells, self._used = dict.fromkeys((*self._labels, "data"), ()), set()
        self.row_numbers = range(sum(map(len, self._values)))

    def coded(self, column: str) -> tuple[list[str], Ints]:
        texts = ["" if numerals.is_missing(text) else text for text in self._labels[column]]
        return texts, np.concatenate([codes.ravel("F") for codes in self._codes[column]], dtype=np.int64)

    def cells(self, column: str) -> list[str]:
        texts, codes = self.coded(column)
        return [texts[code] for code in codes]

    def numbers(self, column: str, low: float = -math.inf, high: float = math.inf, required: bool = False) -> Floats:
        values = np.concatenate(self._values)
        if (wrong := abs(values) > 1e100).any():
            raise self.error(int(wrong.argmax()), column, "the value is infinite or too large. Correct it, or set NA.")
        return values

    def error(self, row: int | None, column: str | None, message: str) -> InputError:
        """The place is the slot and the names of the dimensions, since the file has no rows."""
        place = [self.name]
        for axis in () if row is None else ("slot", "age", "year", "iter"):
            texts, codes = self.coded(axis)
            if texts[codes[row]]:
                place.append(f"{axis} {texts[codes[row]]}")
        return InputError(f"{', '.join(place)}: {message}")

    def _only_stock(self, path: Path) -> Any:
        stocks = list(_stocks_in(_parsed(path), ""))
        if len(stocks) != 1:
            names = listed([quoted(name) for name, _ in stocks])
            found = f"{len(stocks)} FLStocks ({names})" if stocks else "no FLStock"
            raise InputError(f'{path} contains {found}. Save one by itself, as in saveRDS(stock, "stock.rds").')
        name, stock = stocks[0]
        if name:
            self.notes.add(note("read_as", f"{path}: the FLStock {quoted(name)} is read, and nothing else."))
        return stock

    def _add_quant(self, name: str, slot: Any) -> bool:
        """False if the slot is no FLQuant."""
        about = _attributes(slot)
        if "units" not in about or "dimnames" not in about or len(about["dimnames"].value) != len(_AXES):
            return False
        first = _texts(_attributes(about["dimnames"]).get("names"))[:1]
        labels = [_texts(names) for names in about["dimnames"].value]
        if len(labels[0]) > 1 and first and first[0].lower().startswith("len"):
            raise self.error(None, None, f"{name} is by length, and a stock by age is needed. Convert it first.")
        values = np.ma.filled(np.ma.asarray(slot.value, dtype=np.float64), np.nan)
        if values.size != math.prod(map(len, labels)):
            raise self.error(None, None, f"{name} lacks the names of some dimensions. Set its dimnames.")
        if name in ("stock.n", "harvest") and np.isnan(values).all():
            raise self.error(None, None, f"{name} has no values. Add the assessment's results to the stock first.")
        self._add_rows(values, [[name], _texts(about["units"])[:1] or [""], *labels])
        return True

    def _add_range(self, ranges: Any) -> None:
        ends = dict(zip(_texts(_attributes(ranges).get("names")), np.ma.filled(ranges.value, -1), strict=False))
        for name in ("minfbar", "maxfbar"):
            if ends.get(name, -1) >= 0:
                self._add_rows(np.array([ends[name]], dtype=np.float64), [[name], *[[""]] * (1 + len(_AXES))])
        if "max" in ends and ends.get("plusgroup") != ends["max"]:
            problem = "its range does not give the oldest age as the plus group, but that age is read as one"
            self.notes.add(warning("suspect_data", f"{self.name}: {problem}. Check it, or use setPlusGroup()."))

    def _add_rows(self, values: Floats, labels: list[list[str]]) -> None:
        """`labels` are along each column, and `values` are in R's order, in which the first varies fastest."""
        codes = [
            np.array([known.setdefault(text, len(known)) for text in own], dtype=np.int32)
            for known, own in zip(self._labels.values(), labels, strict=True)
        ]
        for held, grid in zip(self._codes.values(), np.meshgrid(*codes, indexing="ij", copy=False), strict=True):
            held.append(grid)
        self._values.append(values)


def _parsed(path: Path) -> Any:
    try:
        from rdata.parser import parse_data
    except ImportError as error:
        raise InputError(
            f'{path} is a file of R, which needs the package rdata: pip install ".[flr]" in the fishmse checkout.'
        ) from error
    try:
        with warnings.catch_warnings(action="ignore"):  # of its guesses at the kind of file
            return parse_data(path.read_bytes(), extension=path.suffix).object
    except Exception as error:  # a damaged file may raise anything
        raise_if_machine_failed(error)
        raise InputError(
            f"{path} cannot be read as a file of R ({str(error)[:100] or 'it is damaged'}). Save the stock by "
            'itself, as in saveRDS(stock, "stock.rds").'
        ) from error


def _stocks_in(node: Any, name: str) -> Iterator[tuple[str, Any]]:
    """Those in a workspace or in lists, such as FLStocks, by name. Any class with an FLStock's slots counts."""
    kind, about = node.info.type.name, _attributes(node)
    if kind == "S4" and {"stock.n", "harvest", "range"} <= about.keys():
        yield name, node
    elif kind == "LIST":
        for own, item in _pairs(node).items():
            yield from _stocks_in(item, own)
    elif kind == "VEC":
        names = _texts(about.get("names"))
        for place, item in enumerate(node.value):
            own = names[place] if place < len(names) else ""
            yield from _stocks_in(item, f"{name}${own}" if own else f"{name}[[{place + 1}]]")


def _attributes(node: Any) -> dict[str, Any]:
    return _pairs(node.attributes)


def _pairs(node: Any) -> dict[str, Any]:
    """One of R's linked lists, by its tags."""
    pairs = {}
    while node is not None and node.info.type.name == "LIST":
        if node.tag is not None:
            pairs[_text((node.tag.referenced_object or node.tag).value)] = node.value[0]
        node = node.value[1]
    return pairs


def _texts(node: Any) -> list[str]:
    return [_text(item) for item in node.value] if node is not None and node.info.type.name == "STR" else []


def _text(node: Any) -> str:
    raw = node.value or b""
    try:
        return raw.decode().strip()
    except UnicodeDecodeError:  # as R on Windows wrote it before version 4.2
        return raw.decode("latin1").strip()
