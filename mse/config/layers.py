"""The files that make up a config, as plain data in the order that Hydra would merge them.

Hydra works out which files those are. Merging them here is many times quicker, and tells which file set each key.
"""

import copy
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

from hydra.core.object_type import ObjectType
from hydra.core.override_parser.types import Override
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import MISSING, OmegaConf

from mse.config.source import BUNDLED
from mse.core.errors import InputError

Tree = dict[Any, Any]


@dataclass(frozen=True)
class Layer:
    values: Tree  # from the root of the config
    group: str  # the group whose choice brought it; empty for the root file
    is_bundled: bool


class ReadOnce(ConfigSource):
    """Stands in front of Hydra's sources. It reads each file once, and shows Hydra only its header and defaults."""

    def __init__(self, sources: Sequence[ConfigSource]) -> None:
        super().__init__("fishmse", f"{self.scheme()}://")
        self._sources = list(sources)
        self._files: dict[str, tuple[ConfigResult, Tree] | None] = {}
        self._groups: dict[str, bool] = {}

    def __deepcopy__(self, memo: Any) -> "ReadOnce":
        return self  # Hydra copies its sources for every config

    @staticmethod
    def scheme() -> str:
        return "once"

    def available(self) -> bool:
        return True

    def is_config(self, config_path: str) -> bool:
        return self._read(config_path) is not None

    def is_group(self, config_path: str) -> bool:
        if config_path not in self._groups:
            self._groups[config_path] = any(source.is_group(config_path) for source in self._sources)
        return self._groups[config_path]

    def load_config(self, config_path: str) -> ConfigResult:
        result, values = self._found(config_path)
        outline = {"defaults": values["defaults"]} if "defaults" in values else {}
        return replace(result, config=OmegaConf.create(outline))

    def layers(self, defaults: Sequence[Any], config_name: str) -> list[Layer]:
        """The contents of Hydra's defaults list, without Hydra's own files."""
        parents = {default.config_path: default.parent for default in defaults}
        layers = []
        for default in defaults:
            if default.config_path.startswith("hydra/"):
                continue
            result, values = self._found(default.config_path)
            values = {key: value for key, value in values.items() if key != "defaults"}
            for key in reversed(default.package.split(".") if default.package else ()):
                values = {key: values}
            top = default.config_path
            while parents.get(top) in parents and parents[top] not in (config_name, top):
                top = parents[top]
            group = "" if top == config_name else top.partition("/")[0]
            layers.append(Layer(values, group, result.path.partition("://")[2].startswith(str(BUNDLED))))
        return layers

    def _found(self, config_path: str) -> tuple[ConfigResult, Tree]:
        found = self._read(config_path)
        assert found is not None
        return found

    def _read(self, config_path: str) -> tuple[ConfigResult, Tree] | None:
        if config_path not in self._files:
            source = next((source for source in self._sources if source.is_config(config_path)), None)
            result = source and source.load_config(config_path)
            values: Any = result and OmegaConf.to_container(result.config, resolve=False)
            self._files[config_path] = (result, values) if result else None
        return self._files[config_path]

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        return []  # the sources behind it list their own


def merged(layers: Sequence[Layer], overrides: Sequence[Override]) -> Tree:
    """A new tree of the files' values, and then the overrides'."""
    tree: Tree = {}
    for layer in layers:
        tree = _merge(tree, layer.values)
    for override in overrides:
        (_delete if override.is_delete() else _set)(tree, override.key_or_group, override.value())
    return tree


def node_at(tree: Any, key: str) -> Any:
    """The value of a dotted key, or None."""
    for name in key.split("."):
        tree = tree.get(name) if isinstance(tree, Mapping) else None
    return tree


def without(tree: Tree, key: str) -> Tree:
    """A tree that lacks a dotted key."""
    name, _, rest = key.partition(".")
    if not rest:
        return {other: value for other, value in tree.items() if other != name}
    return tree | {name: without(tree[name], rest)} if isinstance(tree.get(name), dict) else tree


def holder_of(tree: Tree, key: str) -> tuple[Any, Any]:
    """The mapping or list that holds a dotted key, made if need be, and the key's name or index in it."""
    names = key.split(".")
    node: Any = tree
    for name, following in pairwise(names):
        place = _place(node, name, key)
        held = node[place] if isinstance(node, list) else node.get(place)
        is_value = isinstance(held, list) and following.isidentifier() and not any(isinstance(x, dict) for x in held)
        if is_value or not isinstance(held, dict | list):  # a key may take either a value or a mapping
            node[place] = {}
        node = node[place]
    return node, _place(node, names[-1], key)


def _merge(old: Any, new: Any) -> Any:
    """As in OmegaConf: mappings merge, anything else replaces, and ??? does not replace a value."""
    if isinstance(old, dict) and isinstance(new, dict):
        return old | {key: _merge(old.get(key, MISSING), value) for key, value in new.items()}
    return old if new == MISSING else copy.deepcopy(new)


def _set(tree: Tree, key: str, value: Any) -> None:
    node, place = holder_of(tree, key)
    old = node[place] if isinstance(node, list) else node.get(place)
    node[place] = _merge(old, value) if isinstance(value, dict) else copy.deepcopy(value)


def _delete(tree: Tree, key: str, value: Any) -> None:
    node, place = holder_of(tree, key)
    if isinstance(node, dict) and place not in node:
        raise InputError("cannot be deleted, since no config sets it. Remove that override.", key)
    if value is not None and value != node[place]:
        raise InputError(f"is {node[place]!r}, not {value!r}. To delete it, write ~{key}.", key)
    del node[place]


def _place(node: Any, name: str, key: str) -> Any:
    if not isinstance(node, list):
        return int(name) if name.isdecimal() and int(name) in node else name
    if not name.isdecimal() or int(name) >= len(node):
        raise InputError(f"is in a list of {len(node)}. Number its items from 0, or set it whole, as key=[1,2].", key)
    return int(name)
