"""Build components from plain config, checking each value against its class's annotations."""

import copy
import dataclasses
import functools
import inspect
import math
import typing
from collections.abc import Callable, Mapping, Sequence
from enum import Enum
from pathlib import Path
from types import UnionType
from typing import Annotated, Any, Literal, NamedTuple, TypeVar, Union

import pydantic

from mse.config.packages import find_class, is_bundled, is_ours, namesake
from mse.config.shell import user_path
from mse.core.adapting import Role
from mse.core.errors import InputError, errors_under, suggestion
from mse.core.unused_keys import report_no_effect

TARGET = "_target_"
Built = TypeVar("Built")


class UnknownKeyError(InputError):
    """A key that the class does not have."""


class _UnchangeableError(InputError):
    """An object that cannot be made again with other settings."""


class ReadyMade(NamedTuple):
    """In the place of a class's name under `_target_`: an object, of which the node's other keys change a copy."""

    component: Any


def build(node: Any, key: str) -> Any:
    """The object that a node names in `_target_`, built from its other keys. Any other node is returned as it is."""
    if isinstance(node, Mapping) and TARGET in node:
        if isinstance(node[TARGET], ReadyMade):
            return _overridden(node[TARGET].component, node, key)
        return construct(locate(node[TARGET], key), node, key)
    if isinstance(node, list):
        return [build(item, f"{key}[{index}]") for index, item in enumerate(node)]
    return node


def construct(cls: Callable[..., Built], node: Mapping[str, Any], key: str, base: Any = None) -> Built:
    """An instance of `cls` from checked values. Those not given come from `base`, or else the class's defaults."""
    try:
        parameters, open_ended = _parameters(cls)
    except ValueError as error:  # a built-in class has no signature
        raise InputError(f"{cls.__name__} is not a component. Name another class.", f"{key}.{TARGET}") from error
    values = {}
    for name, value in node.items():
        place = f"{key}.{name}" if key else name
        if name in parameters:
            hint, default = parameters[name]
            values[name] = _convert(value, hint, place, getattr(base, name, default))
        elif name != TARGET and _is_attribute(base, name):
            values[name] = _convert(value, Any, place, getattr(base, name))
        elif name != TARGET and open_ended:
            values[name] = build(value, place)
        elif name != TARGET:
            owner = f"{cls.__name__} has no such key" if key else "there is no such key"
            known = [*parameters, *(other for other in dir(base) if _is_attribute(base, other))]
            raise UnknownKeyError(f"{owner}. {suggestion(str(name), set(known)) if known else 'Remove it.'}", place)
    for name, (_, default) in parameters.items():
        if default is inspect.Parameter.empty and name not in values and base is None:
            place = f"{key}.{name}" if key else name
            raise InputError(f"needs a value. Add {place}=...", place)
    try:
        with errors_under(key):
            return cls(**values) if base is None else _changed(base, values)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{cls.__name__} refused these settings: {error}", key) from error


def _overridden(component: Any, node: Mapping[str, Any], key: str) -> Any:
    """A copy of an object with the node's keys. Those that it cannot take were perhaps meant for another choice."""
    known = [name for name in dir(component) if not name.startswith("_") and has_key(component, name)]
    kept = {name: value for name, value in node.items() if name != TARGET and has_key(component, name)}
    for name in sorted(node.keys() - kept.keys() - {TARGET}):
        fix = suggestion(name, known) if known else "Remove it."
        report_no_effect(f"has no effect, since {type(component).__name__} has no such key. {fix}", f"{key}.{name}")
    try:
        return construct(type(component), kept, key, component) if kept else component
    except InputError as error:
        if not isinstance(error.__cause__, _UnchangeableError):
            raise
        for name in kept:
            report_no_effect(f"has no effect, since {error.message}", f"{key}.{name}")
        return component


def has_key(component: Any, name: str) -> bool:
    """Whether a class, or an object, takes this setting."""
    is_class = inspect.isclass(component)
    cls: Any = component if is_class else type(component)
    try:
        parameters, open_ended = _parameters(cls)
    except ValueError:  # a built-in class, which `construct` refuses
        return False
    return open_ended or name in parameters or (not is_class and _is_attribute(component, name))


def locate(name: Any, key: str) -> type:
    """The class with this dotted name."""
    try:
        found = find_class(str(name))
    except Exception as error:  # importing a user's file may raise anything
        fix = "Write module.Class, and keep the module in the working folder or beside the config folder."
        if file := namesake(str(name)):
            fix = f"{file} has the name of a module of fishmse. Rename it."
        raise InputError(f"cannot load '{name}' ({type(error).__name__}: {error}). {fix}", f"{key}.{TARGET}") from error
    if not inspect.isclass(found):
        raise InputError(f"'{name}' is not a class. Name a class, as module.Class.", f"{key}.{TARGET}")
    if is_bundled(str(name)) and not is_ours(found.__module__):  # so that a bundled name can be trusted
        raise InputError(f"'{name}' is not one of ours. Name it by its own module.", f"{key}.{TARGET}")
    return found


def _is_attribute(component: Any, name: Any) -> bool:
    """Whether a setting of an object that is not a dataclass is a plain attribute."""
    if component is None or dataclasses.is_dataclass(component) or str(name).startswith("_"):
        return False
    held = inspect.getattr_static(component, str(name), property())
    return not (inspect.isroutine(held) or isinstance(held, property))


def _changed(component: Any, values: Mapping[str, Any]) -> Any:
    """A copy with other settings. Its constructor runs again, so that whatever that derives from them follows."""
    if dataclasses.is_dataclass(component) and not isinstance(component, type):
        return dataclasses.replace(component, **values)
    cls: Any = type(component)
    parameters, _ = _parameters(cls)
    changed = copy.copy(component)
    if parameters.keys() & values:
        arguments = {}
        for name in parameters.keys() - values:
            kept = next((own for own in (name, f"_{name}") if hasattr(component, own)), None)
            if kept is None:
                raise _UnchangeableError(
                    f"{type(component).__name__} does not keep its argument '{name}'. Store "
                    f"it as self.{name}, or make the class a dataclass."
                )
            arguments[name] = kept
        given = {name: values[name] for name in parameters.keys() & values}
        cls.__init__(changed, **given, **{name: getattr(component, own) for name, own in arguments.items()})
        for name, own in arguments.items():
            if repr(getattr(changed, own)) != repr(getattr(component, own)):
                raise _UnchangeableError(
                    f"{type(component).__name__} alters its argument '{name}' as it stores "
                    "it. Store it as it is given, or make the class a dataclass."
                )
    for name in values.keys() - parameters:
        setattr(changed, name, values[name])
    for name in [*getattr(changed, "__dict__", ())]:
        if isinstance(getattr(type(changed), name, None), functools.cached_property):
            delattr(changed, name)
    return changed


@functools.cache
def _parameters(cls: Any) -> tuple[dict[str, tuple[Any, Any]], bool]:
    """Each constructor argument's annotation and default, and whether the class takes any others."""
    owner = cls if dataclasses.is_dataclass(cls) else cls.__init__
    try:
        hints = typing.get_type_hints(owner, include_extras=True)
    except NameError:  # annotations that exist only for a type checker
        hints = {}
    listed = inspect.signature(cls).parameters.values()
    named = {
        item.name: (hints.get(item.name, Any), item.default)
        for item in listed
        if item.kind not in (item.VAR_POSITIONAL, item.VAR_KEYWORD)
    }
    if dataclasses.is_dataclass(cls):
        for field in dataclasses.fields(cls):
            if field.init and field.default_factory is not dataclasses.MISSING:
                named[field.name] = named[field.name][0], field.default_factory()
    has_own_init = inspect.isfunction(cls.__init__) and cls.__init__.__module__ != "typing"  # and not a protocol's
    takes_others = any(item.kind is item.VAR_KEYWORD for item in listed)
    return named, takes_others and has_own_init and not dataclasses.is_dataclass(cls)


def _convert(value: Any, hint: Any, key: str, default: Any) -> Any:
    options = _options(hint)
    if isinstance(value, Mapping) and TARGET in value:
        return build(value, key)
    if isinstance(value, Mapping):
        if dataclasses.is_dataclass(default) or _is_component(default):
            return construct(type(default), value, key, default)
        if settings := next(filter(dataclasses.is_dataclass, options), None):
            return construct(typing.cast(type, settings), value, key)
        if any(_is_role(option) for option in options):
            raise InputError("names no class. Add a line `_target_: module.Class` to its config.", key)
    if isinstance(value, list) and any(isinstance(item, Mapping) for item in value):
        item_hints = [typing.get_args(option)[0] for option in options if _is_sequence(option)]
        if item_hints or {Any, list, tuple, Sequence} & set(options):
            item_hint = next(iter(item_hints), Any)
            return tuple(_convert(item, item_hint, f"{key}[{index}]", None) for index, item in enumerate(value))
    if not isinstance(value, str | int | float | list | Mapping | None):
        return value  # a ready-made object
    if any(dataclasses.is_dataclass(option) or _is_role(option) for option in options):
        if value is None and type(None) in options:
            return None
        if len(set(options) - {type(None)}) == 1:
            raise InputError(f"is a group of keys, not {value!r}. Set one of them, as {key}.KEY=VALUE.", key)
    return _checked(value, hint, key)


def _is_role(hint: Any) -> bool:
    return getattr(hint, "_is_protocol", False) or (inspect.isclass(hint) and Role in hint.__mro__)


def _is_component(value: Any) -> bool:
    return hasattr(value, "__dict__") and not (callable(value) or isinstance(value, Mapping | Enum))


def _checked(value: Any, hint: Any, key: str) -> Any:
    leaves = _leaves(value)
    if any(isinstance(leaf, float) and not math.isfinite(leaf) for leaf in leaves):
        raise InputError(f"{value!r} is not finite. Give a number.", key)
    if any(isinstance(leaf, bool) for leaf in leaves) and not _mentions(hint, (bool, Any)):
        raise InputError(f"cannot be {value!r}. Give a number or a name; quote yes, no, on and off in YAML.", key)
    if Path in _options(hint) and isinstance(value, str | int | float):
        return user_path(str(value), key).resolve()
    if tuple[Path, ...] in _options(hint) and isinstance(value, list):
        return tuple(_checked(item, Path, key) for item in value)
    try:
        return _adapter(hint).validate_python(value)
    except pydantic.ValidationError as error:
        names = _names(hint)
        if isinstance(value, str) and names:
            raise InputError(f"cannot be '{value}'. {suggestion(value, names)}", key) from error
        # Of a union's complaints, one about a range says more than one about the alternatives' types.
        best = min(error.errors(), key=lambda item: item["type"].endswith("_type"))
        raise InputError(f"cannot be {best['input']!r}. {best['msg'].replace('Input', 'It', 1)}.", key) from error


@functools.cache
def _adapter(hint: Any) -> pydantic.TypeAdapter:
    config = pydantic.ConfigDict(arbitrary_types_allowed=True, coerce_numbers_to_str=True, allow_inf_nan=False)
    return pydantic.TypeAdapter(hint, config=config)


def _options(hint: Any) -> list[Any]:
    """The alternatives of a union, without their ranges."""
    if typing.get_origin(hint) is Annotated:
        return _options(typing.get_args(hint)[0])
    if typing.get_origin(hint) in (Union, UnionType):
        return [option for part in typing.get_args(hint) for option in _options(part)]
    return [hint]


def _is_sequence(hint: Any) -> bool:
    return bool(typing.get_args(hint)) and typing.get_origin(hint) is not Literal


def _mentions(hint: Any, kinds: tuple[Any, ...]) -> bool:
    return hint in kinds or any(_mentions(part, kinds) for part in typing.get_args(hint))


def _names(hint: Any) -> list[str]:
    """The names that an enum or a literal allows."""
    names: list[Any] = []
    for option in _options(hint):
        if typing.get_origin(option) is Literal:
            names += typing.get_args(option)
        elif inspect.isclass(option) and issubclass(option, Enum):
            names += [member.value for member in option]
    return [str(name) for name in names]


def _leaves(value: Any) -> list[Any]:
    if isinstance(value, Mapping | list):
        return [leaf for item in (value.values() if isinstance(value, Mapping) else value) for leaf in _leaves(item)]
    return [value]
