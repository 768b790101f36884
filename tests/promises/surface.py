"""The public surface, a line for each promise. After adding to it: python -m tests.promises.surface"""

import argparse
import dataclasses
import importlib
import inspect
import typing
from enum import Enum
from pathlib import Path

from mse.cli import COMMANDS
from mse.config.compose import Composer
from mse.fitting.settings import FitSettings
from mse.loop.experiment import RunSettings
from mse.statistics import declared

RECORD = Path(__file__).with_name("surface.txt")
ENGINE = (
    *("mse", "mse.core", "mse.core.fishery", "mse.core.selectivity", "mse.core.types"),
    *("mse.fitting", "mse.report", "mse.report.figures", "mse.statistics", "assessments.inference"),
)
COMPONENTS = (
    "hcr",
    *(f"assessments.{name}" for name in ("asap", "asmr", "itcaan", "overlap", "sam", "truth", "unit_stock")),
    *(f"operating_models.{name}" for name in ("age_structured", "individuals")),
)
GROUPS = (
    *("assessment", "case", "experiment", "hcr", "management", "operating_model"),
    *("scenario", "sensitivity", "species", "warm_up"),
)


def exported():
    """(dotted name, object) for all that an `__all__` names."""
    for home in (*ENGINE, *COMPONENTS):
        module = importlib.import_module(home)
        yield from ((f"{home}.{name}", getattr(module, name)) for name in module.__all__)


def arguments(name, function):
    """Each argument, with its place if it can be given by position."""
    listed = [item for item in inspect.signature(function).parameters.values() if item.name != "self"]
    for place, item in enumerate(listed, start=1):
        yield f"python {name}({item.name})" + (f" at {place}" if item.kind is item.POSITIONAL_OR_KEYWORD else "")


def keys(name, cls):
    """A settings class's config keys, at any depth, and the names that each may take."""
    hints = typing.get_type_hints(cls)
    for field in dataclasses.fields(cls):
        if field.init:
            yield f"key {name}.{field.name}"
            for option in (hints[field.name], *typing.get_args(hints[field.name])):
                if (
                    dataclasses.is_dataclass(option)
                    and option is not cls
                    and not getattr(option, "_is_protocol", False)
                ):
                    yield from keys(f"{name}.{field.name}", option)
                elif inspect.isclass(option) and issubclass(option, Enum):
                    yield from (f"key {name}.{field.name}={member.value}" for member in option)


def members(cls):
    """A class's own members, and those that it inherits from our classes."""
    ours = [base for base in reversed(cls.__mro__) if base.__module__.startswith("mse.")]
    return {name: held for base in (*ours, cls) for name, held in vars(base).items()}


def python():
    for name, value in exported():
        yield f"python {name}"
        if name.startswith(COMPONENTS) and dataclasses.is_dataclass(value):
            yield from keys(name, value)
        elif inspect.isclass(value):
            fields = dataclasses.fields(value) if dataclasses.is_dataclass(value) else ()
            placed = [field for field in fields if not field.kw_only]
            yield from (f"python {name}.{field.name} at {place}" for place, field in enumerate(placed, start=1))
            yield from (f"python {name}.{field.name}" for field in fields if field.kw_only)
            for member, held in members(value).items():
                if not member.startswith("_") and member not in {field.name for field in fields}:
                    yield f"python {name}.{member}"
                    yield from arguments(f"{name}.{member}", held) if inspect.isfunction(held) else ()
        elif inspect.isfunction(inspect.unwrap(value)):
            yield from arguments(name, value)


def commands():
    for name in COMMANDS:
        parser = argparse.ArgumentParser(add_help=False)
        importlib.import_module(f"mse.cli.{name}").add_arguments(parser)
        yield f"command mse {name}"
        yield from (f"command mse {name} {flag}" for action in parser._actions for flag in action.option_strings)


def surface():
    composer = Composer()
    return {
        *python(),
        *commands(),
        *keys("run", RunSettings),
        *keys("fit", FitSettings),
        *(f"choice {group}={choice}" for group in GROUPS for choice in composer.choices(group)),
        *(f"statistic {name}" for name in statistic_names()),
    }


def statistic_names():
    return {name for kind in ("run", "simtest") for name in declared(kind)}


if __name__ == "__main__":
    kept = set(RECORD.read_text(encoding="utf-8").splitlines()) if RECORD.exists() else set()
    RECORD.write_text("\n".join(sorted(kept | surface())) + "\n", encoding="utf-8")
