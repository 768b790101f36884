"""The source that a kernel's compiled code depends on."""

import functools
import hashlib
import sys
from pathlib import Path
from types import ModuleType

_OUR_PACKAGES = ("mse.", "operating_models.", "assessments.", "hcr.")


@functools.cache
def remember_source(module: str) -> bytes:
    """Called as a module is imported, so that a later edit of its file cannot give its name to the old code."""
    return hashlib.sha256(Path(sys.modules[module].__file__ or "").read_bytes()).digest()


@functools.cache
def source_digest(module: str) -> str:
    """A digest of a module, and of each module from which it takes a kernel or a named tuple, at any depth."""
    found, waiting = {module}, [module]
    while waiting:
        for value in vars(sys.modules[waiting.pop()]).values():
            home = _home(value)
            if home.startswith(_OUR_PACKAGES) and home not in found:
                found.add(home)
                waiting.append(home)
    digest = hashlib.sha256()
    for name in sorted(found):
        digest.update(remember_source(name))
        for key, value in vars(sys.modules[name]).items():
            if key.isupper() and _is_number(value):  # it may have been imported from a module that is not among these
                digest.update(repr((key, value)).encode())
    return digest.hexdigest()[:16]


def is_kernel(value: object) -> bool:
    return hasattr(type(value), "_numba_type_") and hasattr(value, "py_func")


def _home(value: object) -> str:
    """The module that defines a global which numba would compile into a kernel, or "" for any other."""
    if isinstance(value, ModuleType):
        return value.__name__
    compiled_in = is_kernel(value) or (isinstance(value, type) and issubclass(value, tuple | int))
    return value.__module__ if compiled_in else ""


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) or (isinstance(value, tuple) and all(map(_is_number, value)))
