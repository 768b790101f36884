"""One config from a root file and overrides, by Hydra, without its global state."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra._internal.sources_registry import SourcesRegistry
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime, setup_globals
from hydra.errors import HydraException
from hydra.types import RunMode
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.config.overrides import key_of, parse
from mse.config.source import ConfigDirs, FolderSource, config_folders
from mse.core.errors import InputError, suggestion


@dataclass(frozen=True)
class Composed:
    values: dict[str, Any]  # plain and resolved
    choices: dict[str, str | None]  # by group
    full: DictConfig  # with Hydra's own node, for a launcher


class Composer:
    """Composes configs from the bundled folder and the user's."""

    def __init__(self, config_dirs: ConfigDirs = ()) -> None:
        Plugins.instance()  # registers Hydra's own sources, and the launchers' configs
        SourcesRegistry.instance().register(FolderSource)
        setup_globals()
        if not JobRuntime.instance().conf:
            JobRuntime.instance().set("name", "mse")
        search_path = ConfigSearchPathImpl()
        search_path.append("hydra", "pkg://hydra.conf")
        for folder in config_folders(config_dirs):
            search_path.append("fishmse", f"{FolderSource.scheme()}://{folder}")
        search_path.append("schema", "structured://")
        self.loader = ConfigLoaderImpl(search_path)
        self._folders = [source for source in self.loader.get_sources() if isinstance(source, FolderSource)]

    def compose(self, overrides: Sequence[str], config_name: str = "config") -> Composed:
        """A case's settings for its own assessment lapse when the overrides pick another."""
        composed, lines = self._by_hydra(overrides, config_name), {key_of(line): line for line in overrides}
        if not {"case", "assessment"} <= set(lines):
            return composed
        if self._by_hydra([lines["case"]], config_name).choices["assessment"] == composed.choices["assessment"]:
            return composed
        own = [line for key, line in lines.items() if key.partition(".")[0] == "assessment"]
        assessment = self._by_hydra(own, config_name).values["assessment"]
        return replace(composed, values=composed.values | {"assessment": assessment})

    def _by_hydra(self, overrides: Sequence[str], config_name: str) -> Composed:
        try:
            full = self.loader.load_configuration(config_name, self.for_hydra(overrides), RunMode.RUN)
            names: list[Any] = [name for name in full if name != "hydra"]
            values = OmegaConf.to_container(OmegaConf.masked_copy(full, names), resolve=True, throw_on_missing=True)
        except InputError:
            raise
        except RecursionError as error:
            raise InputError("A config includes itself. Remove its own name from its `defaults`.") from error
        except (HydraException, OmegaConfBaseException) as error:
            raise _explained(error) from error
        except ValueError as error:
            raise InputError(
                f"Cannot compose the config ({error}). In a `defaults` list, write a `- group: name` on each line; "
                "and set a list whole, as key=[1,2]."
            ) from error
        choices = {group: name for group, name in full.hydra.runtime.choices.items() if not group.startswith("hydra/")}
        for group, name in choices.items():
            self._refuse_if_shadowed(f"{group}/{name}")
        assert isinstance(values, dict)
        return Composed({str(key): value for key, value in values.items()}, choices, full)

    def for_hydra(self, overrides: Sequence[str]) -> list[str]:
        """Check each group's choice, and let a value be set whether or not a YAML file lists its key.

        The classes decide which keys exist, and refuse the rest.
        """
        lines = []
        for override in map(parse, overrides):
            key, value = override.key_or_group, override.value()
            line = override.input_line or ""
            bare = not line.startswith(("+", "~")) and not override.is_hydra_override()
            is_group = self.loader.repository.group_exists(key)
            if is_group and bare and isinstance(value, list):
                raise InputError(f"takes one name, not a list. To sweep, write -m {key}=a,b with no brackets.", key)
            if override.is_delete() or isinstance(value, dict | list) or not is_group:
                lines.append(f"++{line}" if bare else line)
            elif self.loader.repository.config_exists(f"{key}/{value}"):
                lines.append(line)
            else:
                mend = suggestion(str(value), self.loader.get_group_options(key))
                if key == "hydra/launcher" and str(value).startswith("submitit"):
                    mend = 'Install the launchers: pip install ".[cluster]" in the fishmse checkout.'
                raise InputError(f"there is no '{'null' if value is None else value}'. {mend}", key)
        return lines

    def choices(self, group: str) -> dict[str, str]:
        """Each choice of a group, with a line on it."""
        return {
            name: folder.describe(f"{group}/{name}")
            for folder in reversed(self._folders)
            for name in folder.list(group, None)
        }

    def _refuse_if_shadowed(self, name: str) -> None:
        bundled, *own = self._folders
        for folder in own:
            if folder.is_config(name) and bundled.is_config(name) and _differ(folder, bundled, name):
                raise InputError(
                    f"{folder.path}/{name}.yaml has the name of a bundled config. Give yours another name."
                )


def compose(overrides: Sequence[str], config_name: str = "config", config_dirs: ConfigDirs = ()) -> dict[str, Any]:
    """One resolved config, as plain data."""
    return Composer(config_dirs).compose(overrides, config_name).values


def _differ(one: FolderSource, other: FolderSource, name: str) -> bool:
    """A checkout's conf/ repeats the installed one, and is no clash."""
    return bool(one.load_config(name).config != other.load_config(name).config)


def _explained(error: Exception) -> InputError:
    """Hydra's or OmegaConf's error without its search path and node types."""
    cause = error.__cause__
    lines = f"{error}\n{cause if isinstance(cause, OmegaConfBaseException) else ''}".split("Config search path")[0]
    kept = [line.strip() for line in lines.splitlines() if line.strip() and "_type=" not in line]
    key = getattr(error, "full_key", None)
    if key and "Missing mandatory value" in lines:
        return InputError(f"needs a value. Add {key}=...", key)
    return InputError(" ".join(kept))
