"""Write docs/api.md from the docstrings: python docs/make_api.py"""

import dataclasses
import inspect
import pkgutil
import re
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path
from typing import Any

from mse.report import figures

PAGE = Path(__file__).with_name("api.md")
INTRODUCTION = """\
# Python API

Each `mse` command has a function that takes the same [overrides](configuration.md#from-python). Tables are polars data
frames, and plots are plotly figures. The [example notebook](../examples/python_api.ipynb) shows them in use.

Words in brackets, such as (year, population, age), are the axes of a NumPy array. The `Member` tables list the main
attributes and methods of each class.

The names in `tests/promises/surface.txt` are public and will keep working in later releases. Anything else may change.
This page is generated from the docstrings by `python docs/make_api.py`.
"""
SECTIONS = {
    "Running and fitting": "mse.run mse.simtest mse.fit mse.advise mse.import_fit mse.tune mse.replay",
    "Reading results": "mse.load mse.summarise mse.compare mse.rank mse.write_report mse.statistics.replicate_values",
    "What the functions return": (
        "mse.Results mse.fitting.Fit mse.fitting.FitComparison mse.fitting.TacAdvice mse.statistics.ranking.Ranking "
        "mse.tuning.Tuned"
    ),
    "Errors": "mse.InputError mse.RunError",
    "For your own components": (
        "mse.core.Forecast mse.core.Conditions mse.core.Advice mse.core.Observations mse.core.FisheryData "
        "mse.core.SurveyData mse.core.Layout mse.core.Biology mse.core.Estimate mse.core.Convergence "
        "assessments.inference.fit_model"
    ),
}
ENGINE_MEMBERS = {"under", "rates", "counting", "elapsed_at_spawning", "set_recruits", "measured_by", "brief_table"}
_FIELD_COMMENT = re.compile(r"^    (\w+): .*?  # (?!noqa)(.*)$", re.MULTILINE)


def call(name: str, function: Any) -> str:
    """How the function is called, with its defaults and without its annotations."""
    listed = inspect.signature(function).parameters.values()
    bare = [item.replace(annotation=item.empty) for item in listed if item.name != "self"]
    return f"{name}{inspect.Signature(bare)}"


def first_paragraph(value: Any) -> str:
    return " ".join((inspect.getdoc(value) or "").partition("\n\n")[0].split())


def members(cls: type) -> Iterator[tuple[str, str]]:
    """Each public field that has a comment, and each public property and method that has a docstring."""
    for base in reversed(cls.__mro__):
        if base.__module__ == "builtins":
            continue
        if dataclasses.is_dataclass(base):
            for name, comment in _FIELD_COMMENT.findall(inspect.getsource(base)):
                yield name, comment[0].upper() + comment[1:] if comment.split()[0].isalpha() else comment
        for name, value in vars(base).items():
            if name.startswith("_") or name in ENGINE_MEMBERS or not value.__doc__:
                continue
            if isinstance(value, property | cached_property):
                yield name, first_paragraph(value)
            elif inspect.isfunction(value):
                yield call(name, value), first_paragraph(value)


def table(heading: str, rows: dict[str, str]) -> str:
    lines = [f"| `{name}` | {text.replace('|', '/')} |" for name, text in rows.items()]
    return "\n".join([f"| {heading} | Description |", "|---|---|", *lines])


def entry(name: str) -> Iterator[str]:
    value = pkgutil.resolve_name(name)
    yield f"### {name}"
    if inspect.isfunction(value):
        yield f"`{call(name, value)}`"
    yield inspect.getdoc(value) or ""
    if inspect.isclass(value) and (rows := dict(members(value))):
        yield table("Member", rows)


def page() -> str:
    blocks = [INTRODUCTION.rstrip()]
    for title, names in SECTIONS.items():
        blocks += [f"## {title}", *(block for name in names.split() for block in entry(name))]
    plots = {call(name, plot): first_paragraph(plot) for name in figures.__all__ if (plot := getattr(figures, name))}
    blocks += ["## Figures", "These functions are in `mse.report.figures`.", table("Function", plots)]
    return "\n\n".join(blocks) + "\n"


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
