"""`key=value` overrides, in Hydra's grammar."""

import functools
import re
from collections.abc import Iterable, Mapping
from os import PathLike, fspath
from typing import Any

import yaml
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.core.override_parser.types import Override, Quote, QuotedString
from hydra.errors import HydraException

from mse.core.errors import InputError

_ALWAYS_TEXT = ("output", "cluster")
_NETWORK_PATH = "\\\\"  # as on Windows; Hydra would read it as one escaped backslash


def key_of(override: str) -> str:
    return override.partition("=")[0].lstrip("+~")


@functools.lru_cache(maxsize=4096)
def parse(override: str) -> Override:
    """Parse an override. Hydra's grammar wants accents and brackets quoted; here they may be left bare."""
    key, equals, value = override.partition("=")
    if not key_of(override) or not (equals or key.startswith("~")):
        raise InputError(f"'{override}' is not an override. Write key=value, with no spaces around the =.")
    is_text = key in _ALWAYS_TEXT or value.startswith(_NETWORK_PATH)
    if is_text and value != "null" and not value.startswith(("'", '"')) and "${" not in value:
        override = f"{key}={as_text(value)}"
    parser = OverridesParser.create()
    try:
        return parser.parse_override(override)
    except HydraException:
        pass
    try:
        if value.startswith(("[", "{")):
            return parser.parse_override(f"{key}={as_text(yaml.safe_load(value))}")
        return parser.parse_override(f"{key}={','.join(as_text(part) for part in value.split(','))}")
    except (HydraException, yaml.YAMLError) as error:
        raise InputError(
            f"Cannot read '{override}'. Write key=value, key=[1,2,3] or key={{a:1,b:2}}, and close every bracket."
        ) from error


def as_text(value: Any) -> str:
    """A Python value in the override grammar."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, str | PathLike):
        return QuotedString(fspath(value), Quote.single).with_quotes()
    if isinstance(value, Mapping):
        return "{" + ",".join(f"{key}:{as_text(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ",".join(as_text(item) for item in value) + "]"
    return "null" if value is None else str(value)


def from_python(overrides: Iterable[Any], keys: Mapping[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The arguments of an API call as overrides, and apart from them any ready-made objects, by dotted key.

    Positional arguments are strings as on the command line, or lists of them, or mappings like the keywords.
    """
    texts: list[str] = []
    components: dict[str, Any] = {}
    for item in [*overrides, keys]:
        if not isinstance(item, Mapping):
            texts += [item] if isinstance(item, str) else list(item)
            continue
        for key, value in _dotted(item):
            if _fits_the_grammar(value):
                texts.append(f"{key}={as_text(value)}")
            else:
                components[key] = value
    return texts, components


def _fits_the_grammar(value: Any) -> bool:
    if isinstance(value, Mapping):
        return all(
            re.fullmatch(r"[\w.-]+", str(key), re.ASCII) and _fits_the_grammar(item) for key, item in value.items()
        )
    if isinstance(value, list | tuple):
        return all(map(_fits_the_grammar, value))
    return isinstance(value, str | PathLike | int | float | None) or hasattr(value, "tolist")


def _dotted(keys: Mapping[str, Any], prefix: str = "") -> Iterable[tuple[str, Any]]:
    for key, value in keys.items():
        if isinstance(value, Mapping) and all(str(name).isidentifier() for name in value):
            yield from _dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
