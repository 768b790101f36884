"""A digest of what a config does not show: the data that a component read, and the code and state of a user's class.

It follows the objects in memory, not their files, so a notebook's classes count, and so do the constants, functions
and closures that they use. Comments and line numbers do not count.
"""

import contextlib
import copyreg
import dataclasses
import dis
import functools
import hashlib
import importlib.util
import inspect
import io
import logging
import os
import sys
import threading
import uuid
from collections.abc import Iterator, Mapping
from enum import Enum
from pathlib import Path, PurePath
from types import CodeType, FunctionType, MappingProxyType, ModuleType
from typing import Any

import numpy as np

from mse.config.packages import is_installed, is_ours, is_users, public_name
from mse.core.scripts.script import ScriptKeys

UNIDENTIFIED = "unidentified"
_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, slice, type(Ellipsis))
_STATELESS = (logging.Logger, io.IOBase, type(threading.Lock()), type(threading.RLock()), type(os.environ))
_LOOKS_UP_BY_TEXT = {"eval", "exec", "globals", "__import__"}
_BOOKKEEPING = {"_abc_impl", "_is_protocol", "_is_runtime_protocol"}
_USES = ("LOAD_GLOBAL", "LOAD_NAME", "IMPORT_NAME")


def fingerprint(component: Any) -> str:
    """Empty for our own classes that read no data. If the code cannot be identified, it is never the same twice."""
    stated = str(getattr(component, "fingerprint", None) or "")
    walk = _Walk(component)
    if walk.unknown and not stated:
        return f"{UNIDENTIFIED} ({walk.unknown}) {uuid.uuid4().hex[:8]}"
    marks = stated + (walk.digest.hexdigest() if walk.met_users_code else "")
    return _short(marks) if marks else ""


def source_fingerprint(component: Any) -> str:
    """The digest in folders that fishmse 0.1.0 first wrote, which covered only the source of the outermost class."""
    with contextlib.suppress(OSError, TypeError):
        return _short(str(getattr(component, "fingerprint", None) or "") + inspect.getsource(type(component)))
    return ""


class _Walk:
    def __init__(self, component: Any) -> None:
        self.digest = hashlib.sha256()
        self.met_users_code = False
        self.unknown = ""  # the first thing that could not be identified
        self._seen: dict[int, tuple[int, Any]] = {}  # it holds each object, so that no id is used twice
        self._plug_ins: set[str] = set()  # installed packages that components come from
        try:
            self._setting(component)
        except RecursionError:
            self.unknown = "objects that are nested too deeply"

    def _add(self, *marks: Any) -> None:
        self.digest.update(repr(marks).encode())

    def _follows(self, module: Any) -> bool:
        """Whether a module's code is examined. A library's is known by name alone."""
        name = str(module)
        return is_users(name) or (name.partition(".")[0] in self._plug_ins and not is_ours(name))

    def _setting(self, value: Any) -> None:
        """A component, or a setting of one of ours, which may be a component in turn."""
        module = type(value).__module__
        if isinstance(value, ScriptKeys):
            self.met_users_code = True
            self._add(value.fingerprint)
        if is_ours(module) and dataclasses.is_dataclass(value):
            for field in dataclasses.fields(value):
                self._setting(getattr(value, field.name) if field.init else None)
        elif isinstance(value, list | tuple):
            for item in value:
                self._setting(item)
        elif not isinstance(value, (*_PLAIN, Enum, PurePath, np.ndarray, np.generic)):  # the config shows these
            if module.partition(".")[0] not in sys.stdlib_module_names:
                self._plug_ins.add(module.partition(".")[0])
            self._visit(value)

    def _visit(self, value: Any) -> None:
        if type(value) in _PLAIN:
            self._add(value)
        elif type(value) is tuple:  # whether equal tuples are one object is an accident of compiling
            self._items(value)
        elif type(value) in (set, frozenset):
            self._items(sorted(value, key=repr))
        elif id(value) in self._seen:
            self._add("again", self._seen[id(value)][0])
        else:
            self._seen[id(value)] = len(self._seen), value
            self._object(value)

    def _items(self, items: Any) -> None:
        self._add("items", len(items))
        for item in items:
            self._visit(item)

    def _object(self, value: Any) -> None:
        if type(value) is list:
            self._items(value)
        elif type(value) in (dict, MappingProxyType):
            self._items(list(value.items()))
        elif type(value) is np.ndarray and not value.dtype.hasobject:
            self._add(str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).digest())
        elif isinstance(value, ModuleType):
            self._module(value, None)
        elif isinstance(value, type):
            self._class(value)
        elif isinstance(value, FunctionType):
            self._function(value)
        elif isinstance(value, property | functools.cached_property):
            self._visit(value.fget if isinstance(value, property) else value.func)
        elif callable(value) and (wrapped := _wrapped(value)) and not self._follows(type(value).__module__):
            self._visit(wrapped)
        elif isinstance(value, classmethod):
            self._visit(value.__func__)
        elif not (isinstance(value, _STATELESS) or inspect.ismemberdescriptor(value)):
            self._instance(value)

    def _instance(self, value: Any) -> None:
        """An object is its class and its state, as pickling would record them."""
        kind = type(value)
        self._visit(kind)
        if self._follows(kind.__module__):
            self._add(str(getattr(value, "fingerprint", None) or ""))
        try:
            reducer = copyreg.dispatch_table.get(kind)
            reduced: Any = reducer(value) if reducer else value.__reduce_ex__(4)
        except Exception:  # an object may refuse in any way
            self.unknown = self.unknown or f"an object of the class {kind.__name__}"
            return
        if isinstance(reduced, str):
            self._add(reduced)
            return
        _, arguments, state, items, pairs = (*reduced, None, None, None)[:5]
        if isinstance(state, Mapping):  # a cached property is filled in by use
            cached = functools.cached_property
            state = {key: item for key, item in state.items() if not isinstance(getattr(kind, str(key), 0), cached)}
        self._items([arguments, state or None, list(items or ()), list(pairs or ())])

    def _class(self, cls: type) -> None:
        self._add("class", cls.__qualname__)
        if not self._follows(cls.__module__):
            self._add(cls.__module__)
            return
        self.met_users_code = True
        if issubclass(cls, Enum):
            members: dict[str, Any] = {name: held for name, held in vars(cls).items() if not name.startswith("_")}
            members |= {member.name: member.value for member in cls}
        else:
            members = {name: held for name, held in vars(cls).items() if _is_written(name, held)}
        self._items([cls.__bases__, *sorted(members.items(), key=lambda item: item[0])])

    def _function(self, function: FunctionType) -> None:
        closure = [cell.cell_contents for cell in function.__closure__ or () if _is_filled(cell)]
        if not self._follows(function.__globals__.get("__name__")):
            self._add(function.__module__, function.__qualname__)
            self._items([held for held in closure if isinstance(held, (FunctionType, *_PLAIN))])  # as in a decorator
            return
        self.met_users_code = True
        codes = list(_nested(function.__code__))
        for code in codes:
            constants = tuple(constant for constant in code.co_consts if not isinstance(constant, CodeType))
            self._add(code.co_code, code.co_names, code.co_varnames, code.co_exceptiontable)
            self._visit(constants)
        self._items([function.__defaults__, function.__kwdefaults__, *closure])
        names = {name for code in codes for name in code.co_names}
        steps = [step for code in codes for step in dis.get_instructions(code) if step.opname in _USES]
        if "import_module" in names or any(step.argval in _LOOKS_UP_BY_TEXT for step in steps):
            self.unknown = self.unknown or f"{function.__qualname__}, which looks up code by its name"
        for operation, name in dict.fromkeys((step.opname, step.argval) for step in steps):
            held = function.__globals__.get(name)
            if operation == "IMPORT_NAME":
                self._imported(name, function)
            elif isinstance(held, ModuleType):
                self._module(held, names)
            elif name not in ("__name__", "__file__"):
                self._visit(held)

    def _module(self, module: ModuleType, names: set[str] | None) -> None:
        """Those of its members that a function names, or all of them if it names none."""
        self._add("module", public_name(module.__name__))
        if self._follows(module.__name__):
            members = {name: held for name, held in vars(module).items() if not name.startswith("__")}
            for name in sorted(members.keys() & (names or ()) or members):
                self._visit((name, members[name]))

    def _imported(self, name: str, function: FunctionType) -> None:
        """An import inside a function may not have happened yet, so its files stand for it."""
        package = name.partition(".")[0]
        if package == "mse" or package in sys.stdlib_module_names:
            return
        spec = importlib.util.find_spec(package) if package and package != "__main__" else None
        places: list[Any] = list(spec.submodule_search_locations or [spec.origin or ""]) if spec else []
        if not places and function.__globals__.get("__package__"):  # a relative import
            places = [Path(function.__code__.co_filename).parent]
        for place in places:
            if place and not is_installed(str(place)):
                files = sorted(Path(place).rglob("*.py")) if Path(place).is_dir() else [Path(place)]
                self._add([hashlib.sha256(file.read_bytes()).digest() for file in files if file.is_file()])


def _is_written(name: str, held: Any) -> bool:
    """Whether a member of a class comes from its author, and not from Python or the dataclass decorator."""
    if not name.startswith("__"):
        return name not in _BOOKKEEPING
    if isinstance(held, FunctionType):
        generated = inspect.unwrap(held).__code__.co_qualname.startswith("__create_fn__")
        return not generated and held.__globals__.get("__name__") not in sys.stdlib_module_names - {"__main__"}
    return isinstance(held, staticmethod | classmethod)


def _wrapped(value: Any) -> Any:
    """The function inside a cache, a numba dispatcher, `staticmethod` or `np.vectorize`."""
    return next((inner for name in ("py_func", "pyfunc", "__wrapped__") if (inner := getattr(value, name, None))), None)


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)


def _is_filled(cell: Any) -> bool:
    try:
        cell.cell_contents  # noqa: B018
    except ValueError:
        return False
    return True


def _short(marks: str) -> str:
    return hashlib.sha256(marks.encode()).hexdigest()[:16]
