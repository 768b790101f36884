"""One config from a root file and overrides, as Hydra composes it, without Hydra's global state."""

import contextlib
import functools
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from hydra.core.config_loader import ConfigLoader
from hydra.core.override_parser.types import Override
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.config import hydra_keys
from mse.config.build import TARGET, ReadyMade
from mse.config.describe import flattened
from mse.config.layers import Layer, ReadOnce, Tree, holder_of, merged, node_at
from mse.config.overrides import key_of, parse
from mse.config.packages import namesake
from mse.config.released import as_released
from mse.config.replacement import suited
from mse.config.source import BUNDLED, ConfigDirs, FolderSource, bundled_state, config_folders, make_loader
from mse.core.errors import InputError, suggestion
from mse.core.findings import Finding
from mse.core.unused_keys import no_effect

Choices = dict[str, str | None]  # by group
_KnownLayers = dict[tuple[str, ...], tuple[list[Layer], Choices, frozenset[str]]]  # by root config and choices


@dataclass(frozen=True)
class Composed:
    values: dict[str, Any]  # plain and resolved
    choices: Choices
    overrides: tuple[str, ...]  # without those of an experiment's grid that were ignored
    launcher: str
    multirun: bool  # whether -m or hydra.mode asks for a sweep
    sweeper_params: dict[str, Any]
    ignored: tuple[str, ...]  # the overrides of an experiment's grid that the chosen components lack
    findings: tuple[Finding, ...]  # for each of Hydra's own keys that has no effect
    chosen: frozenset[str]  # the groups whose choice is not left to the root config
    set_keys: frozenset[str]  # the top-level keys that are set from outside their own group and the root config


class Composer:
    """Composes configs from the bundled folder and the user's."""

    def __init__(self, config_dirs: ConfigDirs = ()) -> None:
        folders = config_folders(config_dirs)
        self.loader, self._quick_loader = make_loader(folders), make_loader(folders)
        self._files, self._layers = _bundled(bundled_state()) if folders == [BUNDLED] else _unread(self.loader)
        self._quick_loader.get_sources().insert(0, self._files)
        self._folders = [source for source in self.loader.get_sources() if isinstance(source, FolderSource)]
        self._by_hydra: dict[tuple[str, ...], DictConfig] = {}

    def compose(
        self,
        overrides: Sequence[str],
        config_name: str = "config",
        *,
        objects: Mapping[str, Any] | None = None,
        preset: Sequence[str] = (),
        multirun: bool = False,
    ) -> Composed:
        """`objects` are ready-made values by dotted key, on which overrides act as they would on a named choice.

        `preset` are those of the overrides that come from an experiment's grid, and not from the user.
        """
        objects = objects or {}
        with _explained():
            tree, choices, ignored = self.merge(overrides, config_name, objects=objects, preset=preset)
            own = tree.get("hydra") or {}
            launcher = str(choices[hydra_keys.LAUNCHER])
            unused = list(hydra_keys.without_effect(own, choices, can_launch=config_name == "config"))
            mode = hydra_keys.mode_of(own)
            if multirun and mode == "RUN":
                unused.append(no_effect("has no effect, since -m asks for a sweep. Remove it.", "hydra.mode"))
            multirun = multirun or mode == "MULTIRUN"
            with self._resolvable(tree, overrides, config_name) as config:
                if folder := hydra_keys.folder_key(own, multirun):
                    unused += _set_output(config, folder, overrides)
                params = dict(config.hydra.sweeper.params) if node_at(own, "sweeper.params") else {}
                values = {str(name): _plain(config, name) for name in config if name != "hydra"}
        groups = self._choices_among(overrides, config_name)
        layers, _, chosen = self._layers_of(config_name, *groups.values())
        set_keys = {key_of(line).partition(".")[0] for line in (*overrides, *objects) if line not in groups}
        set_keys |= {name for layer in layers if layer.group for name in layer.values if name != layer.group}
        for key, value in objects.items():
            _put_object(values, key, value)
        ours = {group: None if group in objects else name for group, name in choices.items() if "hydra/" not in group}
        kept = tuple(line for line in overrides if line not in ignored)
        return Composed(
            values,
            ours,
            kept,
            launcher,
            multirun,
            params,
            tuple(sorted(ignored)),
            tuple(unused),
            chosen.union(objects),
            frozenset(set_keys),
        )

    def merge(
        self, overrides: Sequence[str], config_name: str, *, objects: Mapping[str, Any], preset: Sequence[str] = ()
    ) -> tuple[Tree, Choices, set[str]]:
        """The values before interpolation, every group's choice, and the lines of `preset` that are ignored."""
        with _explained():
            groups = self._choices_among(overrides, config_name)
            layers, choices, _ = self._layers_of(config_name, *groups.values())
            values = {line: parse(line) for line in overrides if line not in groups}
            grid = [override for line, override in values.items() if line in preset]
            given = [override for line, override in values.items() if line not in preset]
            _refuse_namesakes({override.key_or_group: override.value() for override in values.values()})

            def cases_assessment() -> Any:
                alone, *_ = self._layers_of(config_name, f"case={choices['case']}")
                return node_at(merged(alone, ()), f"assessment.{TARGET}")

            chosen = {key_of(line) for line in groups if line not in preset}
            spelt = as_released(layers, [*grid, *given], objects)
            layers, kept = suited(spelt, grid, given, chosen, objects, cases_assessment)
            ignored = {line for line in preset if line in values and values[line] not in kept}
            return merged(layers, [*kept, *given]), choices, ignored

    def as_written(self, overrides: Sequence[str], *, resolve: bool, with_hydra: bool, multirun: bool) -> Tree:
        """The config as Hydra's --cfg prints it: what the files and overrides set, unchecked."""
        with _explained():
            tree, _, _ = self.merge(overrides, "config", objects={})
            if resolve:
                with self._resolvable(tree, overrides, "config") as config:
                    tree = {name: _plain(config, name, strict=False) for name in config if name != "hydra"}
            tree.pop("hydra", None)
            if with_hydra:
                return {"hydra": OmegaConf.to_container(self.by_hydra(overrides, sweep=multirun).hydra)} | tree
            return tree

    def by_hydra(self, overrides: Sequence[str], config_name: str = "config", sweep: bool = False) -> DictConfig:
        """The config with Hydra's own node, for a launcher. This takes a tenth of a second."""
        with _explained():
            lines = [self._choice(line, config_name) or _forced(parse(line)) for line in overrides]
            config = self.loader.load_configuration(config_name, lines, RunMode.MULTIRUN if sweep else RunMode.RUN)
        config.hydra.mode = RunMode.MULTIRUN if sweep else config.hydra.mode or RunMode.RUN
        return config

    def defaults_list(self, overrides: Sequence[str]) -> Any:
        """Hydra's list and tree of the files that these overrides choose."""
        with _explained():
            lines = list(self._choices_among(overrides, "config").values())
            return self._quick_loader.compute_defaults_list("config", lines, RunMode.RUN)

    def choices(self, group: str) -> dict[str, str]:
        """Each choice of a group, with a line on it."""
        return {
            name: folder.describe(f"{group}/{name}")
            for folder in reversed(self._folders)
            for name in folder.list(group, None)
        }

    def _choices_among(self, overrides: Sequence[str], config_name: str) -> dict[str, str]:
        return {line: text for line in overrides if (text := self._choice(line, config_name))}

    def _choice(self, line: str, config_name: str) -> str | None:
        """A checked choice for Hydra, or None if the override sets a value."""
        override = parse(line)
        key, value = override.key_or_group, override.value()
        if isinstance(value, dict) or not self._files.is_group(key):
            if override.package is not None:
                raise InputError(f"is not a group, so it takes no @. Write {key}=VALUE.", key)
            return None
        text = override.input_line or ""
        if override.is_delete():
            return text
        if text.startswith("+") and override.package is None and key in self._layers_of(config_name)[1]:
            text = text.lstrip("+")  # as in +experiment=NAME, which Hydra's docs teach
        if isinstance(value, list):
            if not text.startswith("+"):
                raise InputError(f"takes one name, not a list. To sweep, write -m {key}=a,b with no brackets.", key)
        elif not self._files.is_config(f"{key}/{value}"):
            fix = suggestion(str(value), self.loader.get_group_options(key))
            if key == hydra_keys.LAUNCHER and str(value).startswith("submitit"):
                fix = 'Install the launchers: pip install ".[cluster]" in the fishmse checkout.'
            raise InputError(f"there is no '{'null' if value is None else value}'. {fix}", key)
        return text

    def _layers_of(self, config_name: str, *groups: str) -> tuple[list[Layer], Choices, frozenset[str]]:
        if (config_name, *groups) not in self._layers:
            found = self._quick_loader.compute_defaults_list(config_name, list(groups), RunMode.RUN)
            choices = dict(found.overrides.known_choices)
            for group, name in choices.items():
                if not group.startswith("hydra/"):
                    self._refuse_if_shadowed(f"{group}/{name}")
            layers = self._files.layers(found.defaults, config_name)
            for layer in layers:
                if not layer.is_bundled:
                    _refuse_namesakes(layer.values)
            self._layers[config_name, *groups] = layers, choices, frozenset(found.overrides.override_choices)
        return self._layers[config_name, *groups]

    @contextlib.contextmanager
    def _resolvable(self, tree: Tree, overrides: Sequence[str], config_name: str) -> Iterator[DictConfig]:
        """The tree in OmegaConf, with the whole of Hydra's node only if an interpolation reads it."""
        config = OmegaConf.create(tree)
        if "${hydra" not in repr(tree):
            yield config
            return
        hydras = [line for line in overrides if parse(line).is_hydra_override()]
        lines = (*(line for line in overrides if line in hydras or self._choice(line, config_name)), config_name)
        if lines not in self._by_hydra:
            self._by_hydra[lines] = self.by_hydra(lines[:-1], config_name)
        config["hydra"] = self._by_hydra[lines].hydra
        config.hydra.job.override_dirname = ",".join(sorted(line for line in overrides if line not in hydras))
        with hydra_keys.resolving(config):
            yield config

    def _refuse_if_shadowed(self, name: str) -> None:
        """A checkout's conf/ repeats the installed one, and is no clash."""
        bundled, *own = self._folders
        for folder in own:
            both = folder.is_config(name) and bundled.is_config(name)
            if both and folder.load_config(name).config != bundled.load_config(name).config:
                raise InputError(
                    f"{folder.path}/{name}.yaml has the name of a bundled config. Give yours another name."
                )


def compose(overrides: Sequence[str], config_name: str = "config", config_dirs: ConfigDirs = ()) -> dict[str, Any]:
    """One resolved config, as plain data."""
    return Composer(config_dirs).compose(overrides, config_name).values


def _unread(loader: ConfigLoader) -> tuple[ReadOnce, _KnownLayers]:
    return ReadOnce(loader.get_sources()), {}


@functools.lru_cache(maxsize=1)
def _bundled(state: object) -> tuple[ReadOnce, _KnownLayers]:
    """Composers without a folder of the user's share what they have read, for as long as `state` stays the same."""
    return _unread(make_loader([BUNDLED]))


def _forced(override: Override) -> str:
    """Let a value be set whether or not a YAML file lists its key. The classes decide which keys exist."""
    line = override.input_line or ""
    is_hydras = override.is_hydra_override() and not hydra_keys.is_open(override.key_or_group)
    return line if override.is_delete() or is_hydras else f"++{line.lstrip('+')}"


def _plain(config: DictConfig, name: Any, strict: bool = True) -> Any:
    value = config[name]
    return OmegaConf.to_container(value, resolve=True, throw_on_missing=strict) if OmegaConf.is_config(value) else value


def _set_output(config: DictConfig, key: str, overrides: Sequence[str]) -> list[Finding]:
    """Let this key of Hydra's name the results folder, or say why it cannot. A tuning puts its runs inside it."""
    lines = {key_of(line): line for line in overrides}
    output = parse(lines["output"]).value() if "output" in lines else None
    if output:
        if key in lines and not str(output).startswith(str(parse(lines[key]).value()).partition("${")[0]):
            return [no_effect("has no effect, since output names the results folder. Remove one of them.", key)]
    elif Path(folder := str(OmegaConf.select(config, key))).resolve() == Path.cwd().resolve():
        return [no_effect("has no effect, since results need a folder of their own. Name one, or remove it.", key)]
    else:
        config["output"] = folder
    return []


def _put_object(values: Tree, key: str, value: Any) -> None:
    if isinstance(value, type):
        raise InputError(f"is a class. Give an object of it, as in {value.__name__}().", key)
    holder, name = holder_of(values, key)
    changes = holder.get(name) if isinstance(holder, dict) else None
    has_changes = isinstance(changes, dict) and changes.keys() - {TARGET} and not isinstance(value, dict | list | tuple)
    holder[name] = dict(changes or {}) | {TARGET: ReadyMade(value)} if has_changes else value


def _refuse_namesakes(values: Tree) -> None:
    for key, target in flattened(values):
        if key.endswith(TARGET) and (file := namesake(str(target))):
            raise InputError(
                f"'{target}' could mean the one in fishmse or yours in {file}. Rename that file, for example to "
                f"my_{file.parent.name if file.stem == '__init__' else file.name}, and change this key to match.",
                key,
            )


@contextlib.contextmanager
def _explained() -> Iterator[None]:
    """Turn Hydra's and OmegaConf's errors into ours, without their search path and node types."""
    try:
        yield
    except InputError:
        raise
    except RecursionError as error:
        raise InputError("A config includes itself. Remove its own name from its `defaults`.") from error
    except (HydraException, OmegaConfBaseException) as error:
        cause = error.__cause__
        text = f"{error}\n{cause if isinstance(cause, OmegaConfBaseException) else ''}".split("Config search path")[0]
        key = getattr(error, "full_key", None)
        if key and "Missing mandatory value" in text:
            raise InputError(f"needs a value. Add {key}=...", key) from error
        kept = [line.strip() for line in text.splitlines() if line.strip() and "_type=" not in line]
        raise InputError(" ".join(kept)) from error
    except ValueError as error:
        raise InputError(
            f"Cannot compose the config ({error}). In a `defaults` list, write a `- group: name` on each line; "
            "and set a list whole, as key=[1,2]."
        ) from error
