"""The core's dataclasses as plain data and back. Only the types listed here are ever built."""

import dataclasses
import functools
import hashlib
import io
import json
import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from mse.core import biology, biomass, estimate, layout, likelihood_studies, observations, stock_recruit
from mse.core.stock_recruit import Curve

_STORED_NAMES = {"AssumedFuture": "Outlook"}  # of classes that have been renamed
_TYPES: dict[str, Any] = {
    _STORED_NAMES.get(name, name): value
    for module in (biomass, biology, estimate, layout, likelihood_studies, observations, stock_recruit)
    for name, value in vars(module).items()
    if isinstance(value, type) and dataclasses.is_dataclass(value) and not issubclass(value, biomass.Forecast)
}
_SUBCLASSES_FIRST = sorted(_TYPES.items(), key=lambda item: -len(item[1].__mro__))
_NOT_DATA = ("details", "draw", "files", "fitted_model", "warm_start")  # code, or an assessment's private state
_DTYPES = {"f": "float64", "i": "int64", "u": "int64", "b": "bool"}


def pack(value: Any) -> tuple[bytes, bytes]:
    """A value as JSON, and the arrays that the JSON refers to as Parquet. Equal arrays are stored once."""
    import polars as pl

    arrays: dict[str, np.ndarray] = {}
    tree = _encode(value, arrays)
    frame = pl.DataFrame(
        {
            "key": list(arrays),
            "dtype": [array.dtype.name for array in arrays.values()],
            "shape": [list(array.shape) for array in arrays.values()],
            "values": [pl.Series(array.astype(np.float64).ravel()) for array in arrays.values()],  # in C order
        },
        schema={"key": pl.String, "dtype": pl.String, "shape": pl.List(pl.Int64), "values": pl.List(pl.Float64)},
    )
    stored = io.BytesIO()
    frame.write_parquet(stored)
    return json.dumps(tree, allow_nan=False, separators=(",", ":")).encode(), stored.getvalue()


def unpack(tree: bytes, stored: bytes) -> Any:
    """The inverse of `pack`. Fields that a type has gained since take their defaults; unknown ones are left out."""
    import polars as pl

    frame = pl.read_parquet(io.BytesIO(stored))
    flat = frame["values"].filter(frame["values"].list.len() > 0).explode().to_numpy()
    arrays, start = {}, 0
    for key, dtype, shape in frame.select("key", "dtype", "shape").iter_rows():
        size = math.prod(shape)
        arrays[key] = flat[start : start + size].astype(_DTYPES[dtype[0]]).reshape(shape)
        start += size
    return _decode(json.loads(tree), arrays)


def digest(value: Any) -> str:
    """A short hash that is the same for equal data."""
    return hashlib.sha256(json.dumps(_encode(value, {})).encode()).hexdigest()[:16]


def _encode(value: Any, arrays: dict[str, np.ndarray]) -> Any:
    if isinstance(value, np.ndarray):
        array = value.astype(_DTYPES[value.dtype.kind], copy=False)
        key = hashlib.sha256(f"{array.dtype}{array.shape}".encode() + array.tobytes()).hexdigest()[:16]
        arrays[key] = array
        return {"array": key}
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, Curve):
        return {"curve": value.value}
    if isinstance(value, float) and not math.isfinite(value):
        return {"float": str(value)}
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, list | tuple):
        items = [_encode(item, arrays) for item in value]
        return items if isinstance(value, list) else {"tuple": items}
    if isinstance(value, Mapping):
        return {"map": {str(key): _encode(item, arrays) for key, item in value.items()}}
    for name, kind in _SUBCLASSES_FIRST:
        if isinstance(value, kind):
            held = {item.name: getattr(value, item.name) for item in dataclasses.fields(kind)}
            kept = {
                key: item
                for key, item in held.items()
                if key not in _NOT_DATA and not (item is None and getattr(kind, key, ...) is None)
            }
            return {"type": name, "fields": {key: _encode(item, arrays) for key, item in kept.items()}}
    raise TypeError(f"a {type(value).__name__} cannot be saved with a fit: use numbers, text, lists, dicts and arrays")


@functools.cache
def _stored_fields(name: str) -> frozenset[str]:
    return frozenset(item.name for item in dataclasses.fields(_TYPES[name])).difference(_NOT_DATA)


def _decode(node: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    match node:
        case list():
            return [_decode(item, arrays) for item in node]
        case {"array": key}:
            return arrays[key]
        case {"type": name, "fields": fields}:
            known = _stored_fields(name)
            return _TYPES[name](**{key: _decode(item, arrays) for key, item in fields.items() if key in known})
        case {"tuple": items}:
            return tuple(_decode(item, arrays) for item in items)
        case {"map": items}:
            return {key: _decode(item, arrays) for key, item in items.items()}
        case {"float": text}:
            return float(text)
        case {"curve": name}:
            return Curve(name)
    return node
