"""A digest of all that a kernel's machine code depends on.

It is taken from the objects in memory, which are what numba compiles, and never from files, which may have been edited
since they were imported.
"""

import contextlib
import enum
import hashlib
import inspect
import sys
import typing
from collections.abc import Iterator
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from mse.compiler.marks import Intrinsic, Marked

_LIBRARIES = sys.stdlib_module_names | {"numpy", "numba", "llvmlite"}  # their versions stand for their contents


class Digests:
    """Remembers the digest of each function and class, so it must be replaced when one is redefined."""

    def __init__(self) -> None:
        self._known: dict[Any, str] = {}

    def of(self, value: Any) -> str:
        if not isinstance(value, FunctionType | type):
            return _hashed(self._parts(value))
        if value not in self._known:
            self._known[value] = name = f"{value.__module__}.{value.__qualname__}"  # for where it refers to itself
            if value.__module__.partition(".")[0] not in _LIBRARIES:
                parts = _of_class(value) if isinstance(value, type) else _of_function(value)
                self._known[value] = _hashed([name, self.of(parts)])
        return self._known[value]

    def _parts(self, value: Any) -> list[str]:
        if isinstance(value, Marked):
            return [self.of(value.py_func), self.of(value.options)]
        if isinstance(value, Intrinsic):
            return [self.of(type(value)), self.of(vars(value))]
        if isinstance(value, CodeType):
            names = value.co_names, value.co_varnames, value.co_freevars, value.co_argcount, value.co_kwonlyargcount
            return [repr((value.co_code, value.co_exceptiontable, names)), self.of(value.co_consts)]
        if isinstance(value, tuple | list):
            return [self.of(type(value)), *map(self.of, value)]
        if isinstance(value, set | frozenset | dict):
            return sorted(map(self.of, value.items() if isinstance(value, dict) else value))
        if isinstance(value, np.ndarray):
            return [repr((value.dtype, value.shape, value.strides)), value.tobytes().hex()]
        if isinstance(value, np.generic):
            return [str(value.dtype), value.tobytes().hex()]  # its text depends on the options for printing
        if isinstance(value, ModuleType):
            return [value.__name__]
        if alternatives := typing.get_args(value):
            return list(map(self.of, alternatives))
        if hasattr(value, "__wrapped__"):
            return [self.of(value.__wrapped__)]
        return [self.of(type(value)), repr(value)]


def _of_function(function: FunctionType) -> list[Any]:
    """Its code, the values that it names, and the types of its arguments, since the order of their fields matters."""
    function = inspect.unwrap(function)
    names = sorted(set(names_in(function.__code__)))
    named = {name: function.__globals__[name] for name in names if name in function.__globals__}
    modules = [value for value in named.values() if _is_followed(value)]
    for module in modules:  # the list grows by the modules within these
        members = {f"{module.__name__}.{name}": vars(module)[name] for name in names if name in vars(module)}
        modules += [value for value in members.values() if _is_followed(value) and value not in modules]
        named |= members
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, enclosed, named, _annotations(function)]


def _of_class(kind: Any) -> list[Any]:
    if issubclass(kind, tuple):
        return [getattr(kind, "_fields", ()), getattr(kind, "_field_defaults", {}), _annotations(kind)]
    if issubclass(kind, enum.Enum):
        return [(name, member.value) for name, member in kind.__members__.items()]
    return [method for method in vars(kind).values() if isinstance(method, FunctionType)]


def _annotations(owner: Any) -> dict[str, Any]:
    with contextlib.suppress(NameError):
        return typing.get_type_hints(owner)
    return {}


def names_in(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from names_in(constant)


def _is_followed(value: object) -> bool:
    return isinstance(value, ModuleType) and value.__name__.partition(".")[0] not in _LIBRARIES


def _hashed(parts: list[str]) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:20]
