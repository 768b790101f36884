"""Live-release marking of the whole stock, at the start of each year."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import each
from mse.core.fishery import grow_older
from mse.core.layout import Layout
from mse.core.observations import MarkData
from mse.core.streams import Streams
from mse.core.types import Floats
from operating_models.age_structured import shapes
from operating_models.age_structured.monitoring import Year
from operating_models.age_structured.stock import TrueStock
from operating_models.age_structured.straying import strayed


@dataclass(frozen=True)
class Marking:
    capture_probability: shapes.Proportions = 0.02  # per year, by age

    def at_age(self, layout: Layout) -> Floats:
        return each(self.capture_probability, len(layout.ages), "age", "marking.capture_probability")


class MarkMonitor:
    """Marked fish keep their marks, are aged without error, and live and die as the others do."""

    def __init__(self, capture_probability: Floats, stock: TrueStock, streams: Streams) -> None:
        self._chance, self._streams = capture_probability, streams
        self._marked = np.zeros(stock.numbers.shape)  # (population, age)
        self._data = MarkData(*np.zeros((2, stock.years, len(capture_probability))))

    def sample(self, year: Year) -> None:
        fish = np.maximum([year.numbers - self._marked, self._marked], 0).astype(np.int64)
        marks, recaptures = self._streams.generator("marks", year.number).binomial(fish, self._chance)
        self._data.marks[year.row], self._data.recaptures[year.row] = marks.sum(axis=0), recaptures.sum(axis=0)
        self._marked = grow_older((self._marked + marks) * year.surviving, np.zeros(len(marks)))
        if year.straying is not None:
            self._marked = strayed(self._marked, year.straying)

    def data(self, rows: slice) -> MarkData:
        return self._data.during(rows)
