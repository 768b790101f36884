"""Tables of config keys, from the fields of the classes that take them."""

import dataclasses
import inspect
import json
import pkgutil
import re
import types
import typing
from collections.abc import Iterator, Mapping
from enum import Enum
from pathlib import Path
from typing import Annotated, Any, Literal, NamedTuple, get_args, get_origin

import yaml

from docs.tools.comments import field_comment, yaml_comments
from mse.core.old_keys import OLD_KEYS

CONF = Path(__file__).parents[2] / "conf"
_NAMES = {float: "number", int: "integer", bool: "true or false", str: "text", Path: "path", Any: "anything"}
_BOUNDS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


class Key(NamedTuple):
    name: str
    type: str
    default: str
    meaning: str


def _alternatives(hint: Any) -> Iterator[Any]:
    if get_origin(hint) in (typing.Union, types.UnionType):
        for one in get_args(hint):
            yield from _alternatives(one)
    elif hint is not types.NoneType:
        yield hint


def _is_enum(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, Enum)


def _element(hint: Any) -> Any:
    """The type in a list of any length, or None."""
    return get_args(hint)[0] if get_origin(hint) is tuple and get_args(hint)[-1] is ... else None


def _type_name(hint: Any) -> str:
    origin, arguments = get_origin(hint), get_args(hint)
    if origin is Annotated:
        limits = [(sign, getattr(one, name, None)) for one in arguments[1:] for name, sign in _BOUNDS.items()]
        bounds = ", ".join(f"{sign}\u00a0{value:,.9g}" for sign, value in limits if value is not None)
        return f"{type_name(arguments[0])} {bounds}".strip()
    if origin is Literal or _is_enum(hint):
        return ", ".join(f"`{one}`" for one in arguments or hint)
    if element := _element(hint):
        if _element(element):
            return "list of lists"
        return f"list of {_type_name(element)}" if _is_enum(element) else "list"
    if origin is tuple:
        return f"list of {len(arguments)}"
    if origin in (dict, Mapping) or dataclasses.is_dataclass(hint):
        return "mapping"
    return _NAMES.get(hint, "component")


def type_name(hint: Any) -> str:
    return "; ".join(dict.fromkeys(map(_type_name, _alternatives(hint))))


def _choices(hint: Any) -> str:
    members = (member for one in _alternatives(hint) if _is_enum(one) for member in one)
    return "".join(f"<br>`{one}`: {text}" for one in members if (text := field_comment(type(one), one.name)))


def _shown(value: Any) -> str:
    if value is dataclasses.MISSING:
        return "required"
    return "`" + json.dumps(value, separators=(",", ":"), default=str).replace('"', "") + "`"


def _prose(comment: str) -> str:
    return re.sub(r"\b(None|null)\b", "`null`", comment).replace("|", "/")


def keys_of(cls: type, prefix: str = "", default: Any = None, skip: tuple[str, ...] = ()) -> Iterator[Key]:
    """Each key, with those of nested settings. `default` is the instance that the enclosing settings start with."""
    hints = typing.get_type_hints(cls, include_extras=True)
    for field in dataclasses.fields(cls):
        name, hint, comment = prefix + field.name, hints[field.name], field_comment(cls, field.name)
        if not field.init or field.name.startswith("_") or name in OLD_KEYS or field.name in skip:
            continue
        own = field.default if field.default_factory is dataclasses.MISSING else field.default_factory()
        value = getattr(default, field.name, own)
        inner = next(_alternatives(hint))
        listed = _element(inner)
        if dataclasses.is_dataclass(nested := listed or inner) and nested is not cls:
            if comment or value is None:
                summary = "" if nested.__doc__.startswith(f"{nested.__name__}(") else inspect.getdoc(nested)
                shown = "" if dataclasses.is_dataclass(value) else _shown(value)
                yield Key(name, type_name(hint), shown, _prose(comment or summary.partition("\n")[0]))
            yield from keys_of(nested, f"{name}[]." if listed else f"{name}.", value if not listed else None)
        else:
            yield Key(name, type_name(hint), _shown(value), (_prose(comment) + _choices(hint)).removeprefix("<br>"))


def _table(keys: Iterator[Key], prefix: str) -> str:
    rows = [f"| `{key.name.removeprefix(prefix)}` | {key.type} | {key.default} | {key.meaning} |" for key in keys]
    heading = f"`{prefix}`" if prefix else "Key"
    return "\n".join([f"| {heading} | Type | Default | Meaning |", "|---|---|---|---|", *rows]) if rows else ""


def table(prefix: str, target: str, *without: str) -> str:
    """The keys of a class, as they are written under `prefix`."""
    return _table(keys_of(pkgutil.resolve_name(target), f"{prefix}.", skip=without), f"{prefix}.")


def root_table(file: str, target: str) -> str:
    """The plain keys of a root config. Its class gives their types, and the file their defaults and meanings."""
    path = CONF / file
    values, comments = yaml.safe_load(path.read_text(encoding="utf-8")), yaml_comments(path)
    hints = typing.get_type_hints(pkgutil.resolve_name(target), include_extras=True)
    plain = {name: value for name, value in values.items() if not isinstance(value, dict | list)}
    types_ = {name: type_name(hints[name]) if name in hints else "" for name in plain}
    return _table((Key(name, types_[name], _shown(plain[name]), _prose(comments.get(name, ""))) for name in plain), "")


def group_tables(group: str, *without: str) -> str:
    """A section for each class that the group's options name, with what each option sets."""
    options: dict[str | None, dict[str, str]] = {}
    for file in sorted((CONF / group).glob("*.yaml")):
        text = file.read_text(encoding="utf-8")
        tree = yaml.safe_load(text)
        target = (tree.get(group, tree) or {}).get("_target_")
        options.setdefault(target, {})[file.stem] = text.removeprefix("# @package _global_\n")
    blocks = []
    for target, texts in options.items():
        blocks.append("## " + ", ".join(texts))
        for name, text in texts.items():
            summary, _, settings = text.partition("\n")
            blocks.append(f"`{group}={name}`: {summary.removeprefix('# ').removesuffix('.')}.")
            if len(settings.strip().splitlines()) > 1:
                blocks.append(f"```yaml\n{settings.strip()}\n```")
        if target:
            blocks.append(table(group, target, *without))
    return "\n\n".join(blocks)
