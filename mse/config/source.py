"""Where configs come from: the bundled folder, then the user's."""

import functools
import importlib
import os
import re
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

import yaml
from hydra._internal.config_loader_impl import ConfigLoaderImpl
from hydra._internal.config_search_path_impl import ConfigSearchPathImpl
from hydra.core.config_loader import ConfigLoader
from hydra.core.config_store import ConfigStore
from hydra.core.object_type import ObjectType
from hydra.core.plugins import Plugins
from hydra.core.utils import JobRuntime, setup_globals
from hydra.plugins.config_source import ConfigResult, ConfigSource
from omegaconf import DictConfig, OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mse.config.packages import share_names
from mse.core.errors import InputError
from mse.storage.text import find_yaml, is_yaml, read_text

_PACKAGE = Path(__file__).resolve().parent.parent
BUNDLED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"  # a wheel, or a checkout
CATALOGUE = ".cases.yaml"
MAX_YAML_VALUES = 50_000  # room for a mixing matrix of 200 by 200
MAX_YAML_CHARACTERS = 1_000_000

ConfigDirs = Sequence[str | Path]


def config_folders(config_dirs: ConfigDirs = ()) -> list[Path]:
    """The folders searched, in order. The user's become importable, so that their configs can name their classes."""
    own = [Path(folder).resolve() for folder in config_dirs]
    for folder in own:
        if not folder.is_dir():
            raise InputError(
                f"{folder} is not a folder. Name one that contains config groups, such as hcr/.", "--config-dir"
            )
    if Path("conf").is_dir():
        own.append(Path("conf").resolve())
    own = [folder for folder in dict.fromkeys(own) if folder != BUNDLED]
    for place in [Path.cwd(), *own, *(folder.parent for folder in own)]:
        if str(place) not in sys.path:
            sys.path.append(str(place))
    importlib.invalidate_caches()  # a notebook may have written a module a moment ago
    share_names()
    return [BUNDLED, *own]


def bundled_state() -> object:
    """A value that changes when a bundled file does, or when a config is put in Hydra's store."""
    files = (f"{folder}/{name}" for folder, _, names in os.walk(BUNDLED) for name in names)
    return tuple((file, os.stat(file).st_mtime_ns) for file in files), repr(ConfigStore.instance().repo)  # noqa: PTH116


def make_loader(folders: Sequence[Path]) -> ConfigLoader:
    """Hydra's public way to get one, `initialize`, is global, and would clash with a user's own Hydra app."""
    Plugins.instance().register(FolderSource)
    setup_globals()
    if JobRuntime.instance().get("name") == "UNKNOWN_NAME":  # outside a Hydra app of the user's
        JobRuntime.instance().set("name", "mse")
    search_path = ConfigSearchPathImpl()
    search_path.append("hydra", "pkg://hydra.conf")
    for folder in folders:
        search_path.append("fishmse", f"{FolderSource.scheme()}://{folder}")
    search_path.append("schema", "structured://")
    return ConfigLoaderImpl(search_path)


class FolderSource(ConfigSource):
    """A config folder whose files may be in any encoding, and which may hold catalogues.

    A catalogue `GROUP/BOOK.cases.yaml` maps names to lists of files in `factor/`, and so offers `GROUP=BOOK/NAME`.
    """

    @staticmethod
    def scheme() -> str:
        return "fishmse"

    def available(self) -> bool:
        return Path(self.path).is_dir()

    def load_config(self, config_path: str) -> ConfigResult:
        path = Path(self.path, self._normalize_file_name(config_path))
        header: dict[str, str | None]
        if file := find_yaml(path):
            text = read_text(file)
            config, header = parse_yaml(text, str(file)), {"package": _package_of(text)}
        else:
            factors = self._catalogue(path.parent)[path.stem]
            config = OmegaConf.create({"defaults": [f"/factor/{factor}" for factor in factors]})
            header = {"package": "_global_"}
        return ConfigResult(config=config.copy(), path=self.full_path(), provider=self.provider, header=header)

    def is_config(self, config_path: str) -> bool:
        path = Path(self.path, self._normalize_file_name(config_path))
        return bool(find_yaml(path)) or path.stem in self._catalogue(path.parent)

    def is_group(self, config_path: str) -> bool:
        path = Path(self.path, config_path)
        return path.is_dir() or bool(self._catalogue(path))

    def list(self, config_path: str, results_filter: ObjectType | None) -> list[str]:
        """The choices of a group, at any depth."""
        folder = Path(self.path, config_path)
        names = [*self._catalogue(folder)]
        for path in filter(is_yaml, folder.rglob("*")):
            name = path.relative_to(folder).with_suffix(".yaml").as_posix()
            book = name.removesuffix(CATALOGUE)
            names += [f"{book}/{case!s}" for case in self._catalogue(folder / book)] or [name.removesuffix(".yaml")]
        return [] if results_filter is ObjectType.GROUP else sorted(names)

    def describe(self, config_path: str) -> str:
        """A choice's opening comment, or the factors of a catalogue's entry."""
        path = Path(self.path, self._normalize_file_name(config_path))
        if not (file := find_yaml(path)):
            return " + ".join(Path(factor).name for factor in self._catalogue(path.parent)[path.stem])
        comments = (line for line in _opening_comments(read_text(file)) if not line.startswith("@package"))
        return next(comments, "")

    @staticmethod
    def _catalogue(book: Path) -> DictConfig | dict:
        path = find_yaml(Path(f"{book}{CATALOGUE}"))
        return parse_yaml(read_text(path), str(path)) if path else {}


def _opening_comments(text: str) -> Iterator[str]:
    """The comments above the first key."""
    for line in map(str.strip, text.splitlines()):
        if line.startswith("#"):
            yield line.lstrip("#").strip()
        elif line and not line.startswith(("---", "```")):
            return


def _package_of(text: str) -> str | None:
    """Hydra's `# @package`, on any of the opening lines, whereas Hydra itself reads only the first."""
    declared = (re.match(r"@package\s+(\S+)", line) for line in _opening_comments(text))
    return next((match[1] for match in declared if match), None)


@functools.lru_cache(maxsize=512)
def parse_yaml(text: str, name: str) -> DictConfig:
    """Parse a file of keys and values, or say where it goes wrong. The result is shared: copy it to change it."""
    if len(text) > MAX_YAML_CHARACTERS or text.count(",") + text.count("\n") > MAX_YAML_VALUES:
        raise InputError(
            f"{name} is over the limit of {MAX_YAML_CHARACTERS // 10**6} MB or {MAX_YAML_VALUES:,} values. Keep "
            "settings in it, and data in tables."
        )
    text = as_typed(text)
    try:
        tree = yaml.compose(text, yaml.SafeLoader)
        if tree is not None and not isinstance(tree, yaml.MappingNode):
            raise InputError(
                f"{name} contains no keys. Write one `key: value` on each line, with a space after the colon."
            )
        _refuse_if_huge(tree, name)
        config = OmegaConf.create(text) if tree else OmegaConf.create({})
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        where = f"{name}, line {mark.line + 1}, column {mark.column + 1}" if mark else name
        raise InputError(
            f"{where}: {error.problem}. Indent with spaces, write each key once, and quote text that contains : or #."
        ) from error
    except (yaml.YAMLError, OmegaConfBaseException, RecursionError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name} is not valid YAML ({str(error).splitlines()[0]}). Fix or remove that.") from error
    assert isinstance(config, DictConfig)
    return config


def as_typed(text: str) -> str:
    """Text copied from a web page brings no-break spaces, and perhaps its code fence."""
    return re.sub(r"(?m)^```\w*[ \t]*$", "", text.replace("\N{NO-BREAK SPACE}", " "))


def _refuse_if_huge(tree: yaml.Node | None, name: str) -> None:
    """A few nested aliases can stand for billions of values, so count them before they are expanded."""
    waiting, seen = [tree], 0
    while waiting:
        node = waiting.pop()
        if isinstance(node, yaml.MappingNode):
            waiting += [value for _, value in node.value]
        elif isinstance(node, yaml.SequenceNode):
            waiting += node.value
        seen += 1
        if seen + len(waiting) > MAX_YAML_VALUES:
            raise InputError(f"{name} expands to over {MAX_YAML_VALUES:,} values. Remove its nested aliases.")
