"""Small operations on arrays, and settings in the form that the numerical code takes."""

from typing import Any

import numpy as np

from mse.core.errors import InputError
from mse.core.types import Floats

_FLOAT = np.dtype(np.float64)


def contiguous(array: Floats) -> Floats:
    """The array, copied if it is strided or read-only, since each kind of array would compile a kernel anew."""
    return array if array.flags.carray and array.dtype is _FLOAT else np.array(array, dtype=np.float64, order="C")


def ratio(part: Floats, whole: Floats) -> Floats:
    """The quotient, or zero where the whole is not above zero. A part that is NaN stays NaN."""
    return part / np.where(whole > 0, whole, np.inf)


def ratio_or(part: Any, whole: Any, otherwise: Any) -> Floats:
    """The quotient, or `otherwise` where the whole is not above zero."""
    above = whole > 0
    return np.where(above, part / np.where(above, whole, 1.0), otherwise)


def median(draws: Floats) -> Floats:
    """Over the first axis. A sort is several times as quick as `np.median`."""
    ordered = np.sort(draws, axis=0)
    return (ordered[(len(draws) - 1) // 2] + ordered[len(draws) // 2]) / 2


def each(value: Any, count: int, noun: str, key: str) -> Floats:
    """A setting that is one number or a list of `count`, as (count,)."""
    check_length(value, count, noun, key)
    return np.full(count, value, dtype=np.float64)


def check_length(value: Any, count: int, noun: str, key: str) -> None:
    """Refuse a list that does not have `count` values."""
    if isinstance(value, tuple | list) and len(value) != count:
        raise InputError(f"has {len(value)} values for {count} {noun}s. Give one for each, or a single number.", key)
