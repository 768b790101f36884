"""The two files that hold what SAM's users set in an R script: fixed parameters, and weights of observations."""

import math

from assessments.sam.configuration import Configuration
from assessments.sam.files.entries import read_entries
from assessments.sam.files.lines import Line, lines_of
from assessments.sam.parameters import ParameterLayout

_COLUMNS = ("year", "fleet", "age", "weight")


def read_fixed(file: str, text: str, configuration: Configuration) -> tuple[tuple[str, int, float], ...]:
    sizes, fixed = ParameterLayout(configuration).sizes, []
    for name, entry in read_entries(file, text).items():
        if not sizes.get(name):
            raise entry.heading.error(
                f"this model has no parameter {name}. Choose from: {', '.join(filter(sizes.get, sizes))}."
            )
        if len(values := entry.numbers()) != sizes[name]:
            raise entry.error(f"has {len(values)} values, and needs {sizes[name]}. Write NA for those to be estimated.")
        fixed += [(name, key, value) for key, value in enumerate(values) if not math.isnan(value)]
    return tuple(fixed)


def read_weights(file: str, text: str, configuration: Configuration) -> tuple[tuple[int, int, int, float], ...]:
    """The columns may be in any order, among others. With semicolons between them, decimals may have a comma."""
    header, *lines = [line for line in lines_of(file, text) if _cells(line, line)] or [Line(file, 1, "")]
    names = [name.lower() for name in _cells(header, header)]
    if not lines or any(names.count(name) != 1 for name in _COLUMNS):
        raise header.error(f"expected the header {','.join(_COLUMNS)}, and then a row for each weight. Add them.")
    weights = []
    for line in lines:
        if len(cells := _cells(line, header)) != len(names):
            raise line.error(f"there are {len(cells)} values for {len(names)} columns. Complete the row, or remove it.")
        ordered = line._replace(text=" ".join(cells[names.index(name)] for name in _COLUMNS))
        year, fleet, age = ordered.integers(3, "year, fleet and age")
        row = year, fleet, age, ordered.numbers(4, "the weight")[3]
        if problem := configuration.problem_with_weight(*row):
            raise line.error(problem)
        weights.append(row)
    return tuple(weights)


def _cells(line: Line, header: Line) -> list[str]:
    text = line.text.replace(",", ".").replace(";", " ") if ";" in header.text else line.text.replace(",", " ")
    return line._replace(text=text).words
