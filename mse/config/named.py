"""The root keys `procedures` and `cases`, in which each entry is a set of overrides with a name."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from mse.config.describe import flattened
from mse.config.overrides import as_text, from_python, key_of, parse
from mse.core.errors import InputError, suggestion

PROCEDURE, CASE, SETTINGS = "procedure", "case", "settings"
SECTIONS = {PROCEDURE: "procedures", CASE: "cases"}
SWEEP_KEYS = ("sweep", PROCEDURE, *SECTIONS.values())  # which say what the runs are, and are no settings of one
OF_THE_WHOLE = ("output", "workers", "cluster", "strict", "objectives")  # keys that a sweep has one value of
_NOT_IN_ENTRIES = (*OF_THE_WHOLE, *SWEEP_KEYS, "experiment", "stock")
_OWN_KEYS = {PROCEDURE: ("tune", "tuned"), CASE: ("weight",)}


class EntryError(InputError):
    """A mistake that arose with these entries, which a study file turns into a line."""

    def __init__(self, message: str, key: str | None = None, names: Mapping[str, str] | None = None) -> None:
        place = ", ".join(f"the {kind} “{name}”" for kind, name in (names or {}).items())
        super().__init__(f"{message} (In {place}.)" if place else message, key)
        self.names = dict(names or {})  # by kind


@dataclass(frozen=True)
class Entry:
    """A procedure, a case, or the settings beneath them all."""

    kind: str
    name: str
    given: Mapping[str, Any]  # as it was written
    lines: tuple[str, ...] = ()
    objects: Mapping[str, Any] = field(default_factory=dict)  # ready-made, by dotted key
    weight: float = 1.0
    tune: Mapping[str, Sequence[float]] = field(default_factory=dict)  # until tuned, each key has its first value
    tuned: Mapping[str, float] = field(default_factory=dict)

    @classmethod
    def of(cls, kind: str, name: str, given: Any) -> "Entry":
        if not isinstance(given, Mapping | None):
            raise InputError("It needs keys, as in {hcr: ices, hcr.f: 0.3}, with a space after each colon.")
        given = given or {}
        own = {key: given[key] for key in _OWN_KEYS.get(kind, ()) if key in given}
        tune, tuned = (_by_key(own.get(key) or {}, key) for key in ("tune", "tuned"))
        weight = own.get("weight", 1)
        if not _is_number(weight) or weight < 0:
            raise InputError(f"cannot be {weight!r}. Give a number, or 0 for a robustness trial.", "weight")
        if not all(map(_is_number, tuned.values())):
            raise InputError("needs a number for each key, as in {hcr.f: 0.3}.", "tuned")
        for ends in tune.values():
            if not (isinstance(ends, list | tuple) and all(map(_is_number, ends)) and len(ends) == len({*ends}) == 2):
                raise InputError("needs two different numbers for each key, as in {hcr.f: [0.1, 0.6]}.", "tune")
        plain = {key: value for key, value in given.items() if key not in own}
        lines, objects = from_python([plain, tuned], {key: ends[0] for key, ends in tune.items()})
        keys = [*map(key_of, lines), *objects]
        for key in keys:
            _check_key(kind, key)
            if keys.count(key) > 1:
                raise InputError("is set twice, or is both set and tuned. Keep one.", key)
        return cls(kind, name, given, tuple(lines), objects, float(weight), tune, tuned)

    @property
    def keys(self) -> list[str]:
        return [*map(key_of, self.lines), *self.objects]

    def without(self, keys: Iterable[str]) -> "Entry":
        gone = set(keys)

        def kept(values: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in values.items() if key not in gone}

        lines = tuple(line for line in self.lines if key_of(line) not in gone)
        return replace(self, lines=lines, objects=kept(self.objects), tune=kept(self.tune), tuned=kept(self.tuned))

    def beneath(self, lines: Sequence[str], objects: Iterable[str]) -> "Entry":
        """Without the keys that these set, and without those of a component that they choose differently."""
        own = {key_of(line): parse(line).value() for line in self.lines}
        changed = [key_of(line) for line in lines if key_of(line) in own and parse(line).value() != own[key_of(line)]]
        of_others = [key for key in self.keys if key.partition(".")[0] in changed and "operating_model." not in key]
        return self.without([*map(key_of, lines), *objects, *of_others])


def names_of(entries: Iterable[Entry]) -> dict[str, str]:
    return {entry.kind: entry.name for entry in entries}


def picks_among(overrides: Sequence[str]) -> tuple[list[str], dict[str, list[str]]]:
    """The other overrides, and by kind the names that `procedures=[A,B]`, `procedure=A` and `cases=[C]` pick."""
    kinds = {section: kind for kind, section in SECTIONS.items()} | {PROCEDURE: PROCEDURE}
    others, picks = [], {}
    for line in overrides:
        override = parse(line)
        value = override.value()
        if key_of(line) not in kinds or override.is_delete() or isinstance(value, dict | None):
            others.append(line)
            continue
        value = getattr(value, "list", value)  # of a sweep
        names = value if isinstance(value, list) else [value]
        picks[kinds[key_of(line)]] = [str(getattr(name, "text", name)) for name in names]
    return others, picks


def entries_of(kind: str, section: Any, picked: Sequence[str] | None = None) -> list[Entry]:
    """A section's entries, or those that are `picked`."""
    key = SECTIONS[kind]
    if not isinstance(section, Mapping | None):
        raise InputError("needs a name and keys for each, as in `My name: {key: value}`, with no dash before it.", key)
    entries: dict[str, Entry] = {}
    for written, given in (section or {}).items():
        name = str(written)
        try:
            if not name.strip() or name != name.strip() or not name.replace("\xa0", " ").isprintable() or "${" in name:
                raise InputError("A name needs one line of text, with no space at either end and no ${.")
            if name in entries:
                raise InputError("Two have this name. Rename one.")
            entries[name] = Entry.of(kind, name, given)
        except InputError as error:
            raise EntryError(error.message, error.key, {kind: name}) from error
    if picked is None:
        return list(entries.values())
    for name in picked or [""]:
        if name not in entries:
            fix = suggestion(name, entries) if entries else f"This config names no {key}."
            raise InputError(f"there is no {kind} “{name}”. {fix}", key)
    return [entry for name, entry in entries.items() if name in picked]


def lines_of(settings: Entry, entries: Sequence[Entry]) -> tuple[tuple[str, ...], dict[str, Any]]:
    """The overrides and objects of a procedure in a case. They hold the procedure's name, which also picks it."""
    keys = [key for entry in entries for key in entry.keys]
    if shared := [key for key in keys if keys.count(key) > 1]:
        raise EntryError("is set by both the procedure and the case. Keep one.", shared[0], names_of(entries))
    lines = [line for entry in entries for line in entry.lines]
    objects = {key: value for entry in entries for key, value in entry.objects.items()}
    settings = settings.beneath(lines, objects)
    name = [f"{PROCEDURE}={as_text(entry.name)}" for entry in entries if entry.kind == PROCEDURE]
    return (*settings.lines, *lines, *name), {**settings.objects, **objects}


def _check_key(kind: str, key: str) -> None:
    if ":" in key or " " in key:
        raise InputError("is not a key. Write `key: value`, with a colon and a space.", key)
    if kind != SETTINGS and (key.partition(".")[0] in _NOT_IN_ENTRIES or key.startswith("hydra")):
        raise InputError(f"applies to the whole study. Move it out of the {kind}.", key)
    for owner, own in _OWN_KEYS.items():
        if key.partition(".")[0] in own:
            raise InputError(f"belongs to a {owner}. Move it under {SECTIONS[owner]}.", key)


def _by_key(node: Any, key: str) -> dict[str, Any]:
    if not isinstance(node, Mapping):
        raise InputError("needs keys, as in `tune: {hcr.f: [0.1, 0.6]}` or `tuned: {hcr.f: 0.3}`.", key)
    return dict(flattened(node)) if node else {}


def _is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and math.isfinite(value)
