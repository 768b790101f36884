"""What marks code for numba, before numba is imported."""

from collections.abc import Callable
from typing import Any


class Marked:
    """A function, and the options with which numba is to compile it."""

    py_func: Callable[..., Any]
    options: dict[str, Any]


class Intrinsic:
    """A callable that Python runs as it is, and for which a kernel gets LLVM instructions."""

    def definition(self) -> Callable[..., Any]:
        """The function for `numba.extending.intrinsic`."""
        raise NotImplementedError
