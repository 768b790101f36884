"""The text that passes to and from a script: a line for each vector, with tabs between its fields."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import lru_cache
from typing import Any

import numpy as np

MARK = "@mse\t"  # it starts each line of a reply, which sets those apart from what the script prints
END = "end"
_SEPARATORS = re.compile(r"[\x00-\x1f]")

Reply = dict[str, np.ndarray]


def line(name: str, values: Any, each: int = 1) -> str:
    """A vector in which every value stands for `each` rows."""
    array = np.asarray(values)
    return _line(name, array.tobytes(), array.dtype, each)


@lru_cache(maxsize=128)
def _line(name: str, content: bytes, dtype: np.dtype, each: int) -> str:
    """Most lines of a request are as in the last."""
    values = np.frombuffer(content, dtype).tolist()
    if dtype.kind == "b":
        kind, texts = "logical", map(repr, map(int, values))
    else:
        kind, texts = ("number", map(repr, values)) if dtype.kind in "iuf" else ("text", map(_plain, values))
    return "\t".join((_plain(name), kind, str(each), *texts))


def table(name: str, axes: Mapping[str, Any], **columns: Any) -> Iterator[str]:
    """A row for each combination of the axes, the last of which varies fastest. The columns broadcast to them.

    What repeats along the outer axes, as biology does through the years, is written once.
    """
    shape = tuple(map(len, axes.values()))
    for place, (axis, labels) in enumerate(axes.items()):
        yield line(f"{name}${axis}", labels, math.prod(shape[place + 1 :]))
    for column, values in columns.items():
        values = np.asarray(np.nan if values is None else values)
        while values.ndim > 1 and values.tobytes() == values[0].tobytes() * len(values):
            values = values[0]
        own = shape[len(shape) - values.ndim :]
        yield line(f"{name}${column}", values if values.shape == own else np.broadcast_to(values, own))


def reply_of(lines: Iterable[str]) -> Reply:
    reply: Reply = {}
    for text in lines:
        fields = text.split("\t")
        if len(fields) < 3 or fields[1] not in ("number", "logical", "text") or not fields[2].isdecimal():
            raise ValueError(f"the reply has the line {text[:60]!r}, and not NAME, TYPE, EACH and the values")
        name, kind, each, *values = fields
        held = np.array(values, dtype=str) if kind == "text" else np.array(list(map(float, values)))
        reply[name] = held.repeat(int(each))
    return reply


def _plain(text: Any) -> str:
    return _SEPARATORS.sub(" ", str(text))
