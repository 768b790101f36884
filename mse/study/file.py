"""Read a study from its file or from Python, and tell the line of a mistake."""

import contextlib
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from os import PathLike, fspath
from pathlib import Path
from typing import Any

import yaml
from omegaconf import OmegaConf

from mse.config.named import SECTIONS, SETTINGS, EntryError
from mse.config.overrides import from_python, key_of, parse
from mse.config.shell import user_path
from mse.config.source import as_typed, parse_yaml
from mse.core.errors import InputError, suggestion
from mse.storage.text import read_text

STOCK, OBJECTIVES = "stock", "objectives"
PARTS = (STOCK, SETTINGS, *SECTIONS.values(), OBJECTIVES)
FILE_NAME = "study.yaml"
_PATH_KEYS = ("path", "output", "dir", "movement")
Place = tuple[str, ...]  # the keys that lead to a value


@dataclass(frozen=True)
class StudyFile:
    """A study's sections. One from Python has no path and no lines."""

    sections: Mapping[str, Any]
    path: Path | None = None
    lines: Mapping[Place, int] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "StudyFile":
        text = read_text(path)
        sections: Any = OmegaConf.to_container(parse_yaml(text, str(path)), resolve=False)
        study = cls(sections, path, dict(_lines(yaml.compose(as_typed(text), yaml.SafeLoader), path)))
        if not sections:
            raise InputError(f"{path} is empty. `mse new DIR` writes a study to start from.")
        for key, node in sections.items():
            if key not in PARTS:
                fix = f"{suggestion(str(key), PARTS)} Any other key goes under {SETTINGS}."
                raise InputError(f"{study.where((str(key),))}: there is no section '{key}'. {fix}")
            names = [place[1] for place in study.lines if len(place) == 2 and place[0] == key]
            if key in SECTIONS.values() and isinstance(node, dict):  # YAML would read the names No and 0.10 as values
                if len(names) != len(node):
                    raise InputError(
                        f"{study.where((key,))}: YAML reads two of these names as one. Put them in quotes."
                    )
                node = dict(zip(names, node.values(), strict=True))
            sections[key] = node if key in (STOCK, OBJECTIVES) else study.with_paths(node)
        return study

    @property
    def folder(self) -> Path:
        return self.path.parent if self.path else Path()

    def with_paths(self, node: Any, key: str = "") -> Any:
        """With each path taken from the file's folder: the value of a key such as `path`, or the name of a file."""
        if isinstance(node, dict):
            return {name: self.with_paths(value, str(name)) for name, value in node.items()}
        if isinstance(node, list):
            return [self.with_paths(value, key) for value in node]
        if isinstance(node, str) and "${" not in node:
            with contextlib.suppress(OSError):  # text that is too long for a file's name
                if key.rpartition(".")[2] in _PATH_KEYS or (Path(node).suffix and (self.folder / node).is_file()):
                    return str((self.folder / user_path(node)).resolve())
        return node

    def where(self, place: Place) -> str:
        return f"{self.path}, line {self.lines[place]}" if place in self.lines else str(self.path)

    @contextlib.contextmanager
    def locating(self, overrides: Sequence[str] = (), within: Place = ()) -> Iterator[None]:
        """Add the line to an error, unless its key is among the command's `overrides`."""
        try:
            yield
        except InputError as error:
            is_typed = any(_overlap(error.key or "", key_of(line)) for line in overrides)
            if not is_typed and (place := self._place_of(error, within)) in self.lines:
                raise InputError(f"{self.where(place)}: {error}") from error
            raise

    def _place_of(self, error: InputError, within: Place) -> Place:
        """The deepest line whose key is the error's, or else that of the entry in which it arose."""
        names = error.names if isinstance(error, EntryError) else {}
        entries = [(SECTIONS[kind], name) for kind, name in names.items()]
        key, words = error.key or "", error.message.partition(" Did you")[0].partition(" Choose from")[0]
        fits: dict[Place, tuple[int, bool, bool]] = {}
        for root in [within] if within else [*entries, (SETTINGS,), ()]:
            for place in (place for place in self.lines if place[: len(root)] == root and place != root):
                own = place[len(root) :]
                dotted = ".".join(own[1:] if own[0] in ("tune", "tuned") and key != own[0] else own)
                dotted, _, item = dotted.partition(".- ")
                is_quoted = bool(item) and item in words
                if _overlap(key, dotted) and (not item or re.split(r"\W", item)[0] in re.split(r"\W", words)):
                    fits[place] = len(dotted) if key.startswith(dotted) else 0, is_quoted, bool(item)
        if fits:
            return max(fits, key=fits.__getitem__)
        if key == "objectives.weights":
            return (SECTIONS["case"],)
        return within or (entries[-1 if key.startswith("operating_model") else 0] if entries else ())


def study_in(overrides: Sequence[str], objects: Mapping[str, Any]) -> tuple[StudyFile | None, list[str]]:
    """The study that the arguments give, if any, and the other overrides."""
    files = [word for word in overrides if _is_study(word)]
    others = [word for word in overrides if word not in files]
    if len(files) > 1:
        raise InputError(f"{files[0]} and {files[1]} are both study files. Name one.")
    given = {key: objects[key] for key in PARTS[:-1] if key in objects}
    if not (files or given or STOCK in map(key_of, others)):
        return None, others
    if not files:
        return StudyFile(given), others
    path = user_path(files[0])
    study = StudyFile.read(path / FILE_NAME if path.is_dir() else path)
    lines = {place: line for place, line in study.lines.items() if place[0] not in given}
    return StudyFile({**study.sections, **given}, study.path, lines), others


def arguments_of(overrides: Iterable[Any], keys: Mapping[str, Any]) -> tuple[list[str], dict[str, Any]]:
    """The arguments of an API call as overrides and objects. A study's sections stay whole, among the objects."""
    sections, others = dict[str, Any](), list[Any]()
    for item in [*overrides, keys]:
        if isinstance(item, Mapping):
            whole = [key for key in PARTS[:-1] if key in item and (key == STOCK or isinstance(item[key], Mapping))]
            sections |= {key: item[key] for key in whole}
            item = {key: value for key, value in item.items() if key not in whole}
        others.append(fspath(item) if isinstance(item, PathLike) else item)
    texts, objects = from_python(others, {})
    return texts, objects | sections


def typed_stock(overrides: Sequence[str]) -> Any:
    """The value of `stock=` on the command line. A path is text, whatever Hydra would make of it."""
    for line in reversed(overrides):
        if key_of(line) == STOCK:
            text = line.partition("=")[2]
            return parse(line).value() if text.startswith(("[", "{", "'", '"')) else text
    return None


def _is_study(word: str) -> bool:
    if word.lower().endswith((".yaml", ".yml")):
        return "=" not in word or Path(word).is_file()
    return "=" not in word and bool(word) and Path(word, FILE_NAME).is_file()


def _overlap(key: str, other: str) -> bool:
    """Whether two dotted keys are the same, or one lies within the other."""
    one, two = (f"{text.replace('[', '.')}." for text in (key, other))
    return bool(key and other) and (one.startswith(two) or two.startswith(one))


def _lines(node: yaml.Node | None, path: Path, above: Place = ()) -> Iterator[tuple[Place, int]]:
    """The line of every key, and of each plain item of a list, as `- item`."""
    if isinstance(node, yaml.SequenceNode):
        for item in node.value:
            if isinstance(item, yaml.ScalarNode):
                yield (*above, f"- {item.value}"), item.start_mark.line + 1
    elif isinstance(node, yaml.MappingNode):
        seen: dict[str, int] = {}
        for key, value in node.value:
            name, line = str(key.value), key.start_mark.line + 1
            if name in seen:
                raise InputError(f"{path}, line {line}: '{name}' is on line {seen[name]} too. Rename or remove one.")
            seen[name] = line
            yield (*above, name), line
            yield from _lines(value, path, (*above, name))
