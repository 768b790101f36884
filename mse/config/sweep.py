"""Expand a command line, and an experiment's grids, into the cells of a sweep."""

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from hydra.core.override_parser.types import Override
from hydra.errors import HydraException

from mse.config.build import TARGET
from mse.config.compose import Composed, Composer
from mse.config.named import (
    CASE,
    OF_THE_WHOLE,
    SECTIONS,
    SETTINGS,
    Entry,
    EntryError,
    entries_of,
    lines_of,
    names_of,
    picks_among,
)
from mse.config.overrides import key_of, parse
from mse.core.errors import InputError

MAX_RUNS = 10_000


@dataclass(frozen=True)
class Cell:
    """One combination of a sweep's values."""

    overrides: tuple[str, ...]
    preset: tuple[str, ...]  # those of them that an experiment brought
    composed: Composed
    objects: Mapping[str, Any] = field(default_factory=dict)  # ready-made, by dotted key
    entries: tuple[Entry, ...] = ()  # its procedure and its case, if they have names
    written: tuple[str, ...] = ()  # the overrides of those, and of a study's settings
    replaced: tuple[str, ...] = ()  # the keys of those that the command line sets instead
    weights: Mapping[str, float] = field(default_factory=dict)  # of all the named cases that do not weigh 1


def expand(
    composer: Composer,
    overrides: Sequence[str],
    multirun: bool,
    *,
    config_name: str = "config",
    objects: Mapping[str, Any] | None = None,
) -> tuple[Iterator[Cell], list[str]]:
    """Every cell, and the swept keys. A key on the command line, or an object, replaces the same key in an experiment.

    An experiment's cells are composed as they are asked for, so that a mistake in the first does not wait for the rest.
    Named procedures and cases are crossed with them. A study gives those, and its `settings`, among the `objects`.
    """
    compose = functools.partial(composer.compose, config_name=config_name, multirun=multirun)
    overrides, picks = picks_among(overrides)
    objects = dict(objects or {})
    sections = {key: objects.pop(key) for key in (SETTINGS, *SECTIONS.values()) if key in objects}
    combined, swept = combinations(composer, overrides, objects)
    taken = {*map(key_of, overrides), *objects}
    settings = Entry.of(SETTINGS, "", sections.get(SETTINGS))
    cells: dict[Any, Callable[[], Cell]] = {}
    kinds: dict[str, None] = {}

    def cell(
        grid: tuple[str, ...],
        chosen: tuple[str, ...],
        base: Composed,
        entries: tuple[Entry, ...],
        weights: dict[str, float],
    ) -> Cell:
        kept = tuple(entry.without(taken) for entry in entries)
        beneath = settings.beneath([*grid, *chosen], objects)
        lines, own = lines_of(beneath, kept)
        preset = (*(line for line in grid if key_of(line) not in map(key_of, lines)), *lines)
        try:
            composed = compose((*preset, *chosen), objects=own | objects, preset=preset) if preset else base
        except InputError as error:
            raise EntryError(error.message, error.key, names_of(entries)) from error
        kept = tuple(entry.without(map(key_of, composed.ignored)) for entry in kept)
        replaced = tuple(key for entry in entries for key in entry.keys if key in taken)
        preset, written = (tuple(line for line in some if line in composed.overrides) for some in (preset, lines))
        return Cell(composed.overrides, preset, composed, own | objects, kept, written, replaced, weights)

    for chosen in combined:
        beneath = settings.beneath(chosen, objects)
        base = compose((*beneath.lines, *chosen), objects={**beneath.objects, **objects}, preset=beneath.lines)
        if swept and not cells and not base.multirun:
            raise InputError("has several values. Add -m to sweep over them, or write a list as [1,2,3].", swept[0])
        grids = [{key: values for key, values in grid.items() if key not in taken} for grid in _grids(composer, base)]
        presets = [preset for grid in grids for preset in _crossed(grid)] or [()]
        for key in dict.fromkeys(key for grid in grids for key in grid):
            if len({frozenset(line for line in preset if key_of(line) == key) for preset in presets}) > 1:
                swept.append(key)
        named = [entries_of(kind, (base.values | sections).get(key), picks.get(kind)) for kind, key in SECTIONS.items()]
        named = [entries for entries in named if entries]
        kinds |= {entries[0].kind: None for entries in named}
        weights = {entry.name: entry.weight for entries in named for entry in entries if entry.weight != 1}
        _refuse_if_too_many(len(cells) + len(presets) * math.prod(map(len, named)))
        for entries, preset in itertools.product(itertools.product(*named), presets):
            mark = frozenset((*preset, *chosen, *names_of(entries).items()))
            cells.setdefault(mark, functools.partial(cell, preset, chosen, base, entries, weights))
    _check_swept(swept, {})
    if CASE in kinds and CASE in swept:
        raise InputError("cannot be swept beside named cases. Set it in each of them instead.", CASE)
    return (make() for make in cells.values()), list(dict.fromkeys([*kinds, *swept]))


def combinations(
    composer: Composer, overrides: Sequence[str], objects: Mapping[str, Any]
) -> tuple[list[tuple[str, ...]], list[str]]:
    """The overrides of each cell of a sweep that has no experiment, and the swept keys."""
    given = _axes(composer, overrides)
    swept = [key for key, values in given.items() if len(values) > 1]
    _check_swept(swept, objects)
    return list(_crossed(given)), swept


def _check_swept(keys: Sequence[str], objects: Mapping[str, Any]) -> None:
    for key in keys:
        if key.partition(".")[0] in OF_THE_WHOLE or key.startswith("hydra"):
            raise InputError("applies to the whole sweep. Give it one value.", key)
        if key.removesuffix(f".{TARGET}") in objects:
            raise InputError("is given as an object, so it cannot also be swept by name. Sweep the object's keys.", key)


def _axes(composer: Composer, overrides: Sequence[str]) -> dict[str, list[str]]:
    """The overrides that each key takes. As in Hydra, the last mention of a key wins."""
    axes = {}
    for override in map(parse, overrides):
        line = override.input_line or ""
        axes[key_of(line)] = _swept(composer, override) if override.is_sweep_override() else [line]
        if not axes[key_of(line)]:
            raise InputError("sweeps over no values. Widen its range.", key_of(line))
    return axes


def _swept(composer: Composer, override: Override) -> list[str]:
    """An override for each value of a sweep, or enough of them to pass the limit."""
    key = override.key_or_group
    if not override.is_discrete_sweep():
        raise InputError("cannot sweep an interval. List the values, or use range(start,stop,step).", key)
    if getattr(override.value(), "shuffle", False):
        raise InputError("cannot be shuffled, since a resumed sweep needs the same order. Remove shuffle().", key)
    try:
        values = replace(override, config_loader=composer.loader).sweep_string_iterator()  # glob() lists a group
        distinct = dict.fromkeys(itertools.islice(values, MAX_RUNS + 1))
    except (HydraException, ValueError) as error:
        raise InputError("is not a range. Write range(start,stop,step), with a step other than 0.", key) from error
    return [f"{override.get_key_element()}={value}" for value in distinct]


def _crossed(axes: Mapping[str, list[str]]) -> Iterator[tuple[str, ...]]:
    _refuse_if_too_many(math.prod(map(len, axes.values())))
    return itertools.product(*axes.values())


def _grids(composer: Composer, base: Composed) -> list[dict[str, list[str]]]:
    """An experiment's `sweep`, each grid crossed with Hydra's own `hydra.sweeper.params`."""
    grids: Any = base.values.get("sweep") or [{}]
    grids = [grids] if isinstance(grids, Mapping) else grids
    if not isinstance(grids, list) or not all(isinstance(grid, Mapping) for grid in grids):
        raise InputError("must be a list of grids, such as `- {assessment: 'standard,origin'}`.", "sweep")
    shared = base.sweeper_params
    lines = ([f"{key}={_sweep_text(value)}" for key, value in (shared | grid).items()] for grid in grids)
    return [_axes(composer, overrides) for overrides in lines]


def _sweep_text(value: Any) -> str:
    if isinstance(value, list):
        return ",".join(str(item) if isinstance(item, list) else _sweep_text(item) for item in value)
    return "null" if value is None else str(value)


def _refuse_if_too_many(count: int) -> None:
    if count > MAX_RUNS:
        raise InputError(f"The sweep has over {MAX_RUNS:,} runs, the limit. Split it, or sweep fewer values.")
