"""How a class that inherits from none of ours takes on a role, such as `Assessment`."""

import inspect
from abc import ABCMeta
from collections.abc import Callable
from functools import cache
from itertools import repeat
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from mse.core.errors import InputError

Adapted = TypeVar("Adapted", bound="Role")
_RELEASED_NAMES = {"why_unused": "why_idle", "report_unused_keys": "report_idle_keys"}

if TYPE_CHECKING:
    default = property
else:

    class default:
        """A property that a subclass may replace with a field, or set as a plain attribute."""

        def __init__(self, function: Callable[[Any], Any]) -> None:
            self.fget, self.__doc__ = function, function.__doc__

        def __get__(self, instance: Any, owner: type | None = None) -> Any:
            if instance is None:  # or a dataclass would take this for the default of its field
                raise AttributeError(self.fget.__name__)
            return self.fget(instance)


class _Structural(ABCMeta):
    def __instancecheck__(cls, instance: Any) -> bool:
        needed = vars(cls).get("_REQUIRED")
        return all(map(hasattr, repeat(instance), needed)) if needed else super().__instancecheck__(instance)


class Role(metaclass=_Structural):
    """Any object that has the members in a role's `_REQUIRED` is an instance of it."""

    _REQUIRED: ClassVar[tuple[str, ...]] = ()


def adapted(component: Any, *roles: type[Adapted], key: str = "") -> Adapted:
    """The component in the first of these roles that it can take, with the defaults of the members that it lacks."""
    role = next((role for role in roles if isinstance(component, role)), None)
    if role is None:
        members = " or ".join(", ".join(role._REQUIRED) for role in roles)
        raise InputError(f"must name, in `_target_`, a class that has {members}.", key)
    if role in type(component).__mro__:
        return component
    adapter = object.__new__(role)
    for name in _members(role):
        if own := next((own for own in (name, _RELEASED_NAMES.get(name, "")) if hasattr(component, own)), None):
            vars(adapter)[name] = getattr(component, own)
    return adapter


@cache
def _members(role: type) -> list[str]:
    return [name for base in role.__mro__ for name in (*vars(base), *inspect.get_annotations(base)) if name[0] != "_"]
