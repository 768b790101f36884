"""A stock's tables as the `Observations` that an assessment sees."""

import json
from pathlib import Path

import numpy as np

from mse.core.biology import Biology
from mse.core.observations import FisheryData, Observations, Source
from mse.core.types import Floats
from mse.readers.stock.axes import find_axes
from mse.readers.stock.biology import BiologyReader, Species
from mse.readers.stock.book import Book
from mse.readers.stock.columns import refuse_repeats
from mse.readers.stock.facts import Facts, read_facts
from mse.readers.stock.fishery import read_fishery
from mse.readers.stock.mixing import read_mixing
from mse.readers.stock.surveys import read_surveys
from mse.readers.stock.tags import read_marks, read_tags


def read_tables(
    path: str | Path, species: Species | None = None, needs_mixing: bool = True
) -> tuple[Observations, tuple[str, ...]]:
    """The data in a folder of CSV files or a workbook, and notes on all that was skipped or assumed.

    `species` gives the biology that the tables do not. Without `needs_mixing`, several areas may have no mixing table.
    """
    book = Book(Path(path))
    facts = read_facts(book)
    axes = find_axes(book, facts.plus_group, species.world.layout.ages if species else None)
    fishery, surveys = read_fishery(book, axes), read_surveys(book, axes)
    tags, marks = read_tags(book, axes), read_marks(book, axes)
    mixing = read_mixing(book, axes, needs_mixing)
    if axes.layout.has_ages or fishery is None:
        biology = BiologyReader(book, axes, facts, species).read(mixing)
    else:
        biology = _no_biology(book, fishery, mixing)
    observations = Observations(axes.layout, axes.years, biology, fishery, surveys, tags, marks, _source(book, facts))
    return observations, book.close()


def _no_biology(book: Book, fishery: FisheryData, mixing: Floats) -> Biology:
    """Data without ages have one that stands for the biomass, in the unit of the catch."""
    if fishery.in_weight.any() != fishery.in_weight.all():
        raise book["catch"].error(None, None, "some fleets' catch is a weight, and others' is not. Give one unit.")
    years, populations, areas = mixing.shape
    mortality, weight, landed = (np.ones((years, count, 1)) for count in (areas, populations, len(fishery.in_weight)))
    return Biology(mortality, mixing, weight, weight, landed, 0.0, "t" if fishery.in_weight.all() else "fish")


def _source(book: Book, facts: Facts) -> Source | None:
    """A model's own input file, kept in parts that are each a JSON string, so that no space or line end is lost."""
    if "source" not in book:
        return None
    table = book["source"]
    order, parts = table.integers("part"), []
    refuse_repeats(table, {"part": order})
    for row in np.argsort(order).tolist():
        try:
            parts.append(json.JSONDecoder().decode('"' + table.cells("text")[row][1:]))
        except ValueError as error:
            raise table.error(row, "text", "this is not a quoted line of the model's file. Restore it.") from error
    return Source(facts.source_format, facts.source_name, "".join(parts))
