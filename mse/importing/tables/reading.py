"""Tables of results as an imported stock."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.errors import InputError, suggestion
from mse.core.estimate import Estimate, Sampling
from mse.core.findings import Findings, note, warning
from mse.core.reference import Basis
from mse.core.types import Floats
from mse.importing.stock import ImportedStock, StandardErrors
from mse.importing.tables.biology import TableBiology
from mse.importing.tables.checks import TableChecks
from mse.importing.tables.fishery import TableFishery
from mse.importing.tables.grids import MEDIAN, Grids, of_iteration
from mse.importing.tables.recruitment import TableRecruitment
from mse.importing.tables.slots import Slots
from mse.readers.table import key_of
from mse.readers.vocabulary import TOTALS


def read_tables(
    path: Path, *, numbers_unit: float | None = None, weight_unit: str | None = None, ssb_unit: str | None = None
) -> ImportedStock:
    grids = Grids(Slots(path))
    return _Import(grids, TableBiology(grids, numbers_unit, weight_unit, ssb_unit)).stock()


class _Import:
    def __init__(self, grids: Grids, biology: TableBiology) -> None:
        self._grids, self._slots, self._biology = grids, grids.slots, biology
        if key_of(grids.fishing.units) in ("hr", "u"):
            raise grids.fishing.table.error(None, None, "harvest is a harvest rate. Give the instantaneous rate F.")
        self._numbers = grids.complete(grids.numbers, "population")
        self._fishing = grids.complete(grids.fishing, "fleet")
        self._selectivity, self._recruitment = self._read_selectivity(), TableRecruitment(grids)
        managed = grids.single("managed", "fleet")
        self._managed = None if managed is None or managed.all() or not managed.any() else managed[0] > 0
        self._has_estimate = grids.iterations[0] == 0 or len(grids.iterations) == 1
        central = of_iteration(0 if self._has_estimate else MEDIAN, self._fishing)
        self._fishery = TableFishery(grids, central, of_iteration(0, self._fishing))

    def stock(self) -> ImportedStock:
        grids = self._grids
        draws = tuple(map(self._estimate, range(self._has_estimate, len(grids.iterations))))
        estimate = self._estimate(0) if self._has_estimate else self._median_of(draws)
        if not all((stock.ssb > 0).all() and stock.fishing_mortality.any() for stock in (estimate, *draws)):
            raise InputError(
                f"{self._slots.path} has a year without spawners, or no fishing at all. Check the numbers, maturity, "
                "weight and F of every population and iteration."
            )
        biology, fishery = self._biology, self._fishery
        return ImportedStock(
            "tables",
            estimate,
            draws,
            StandardErrors(grids.cvs("ssb", ages=False), grids.cvs("stock.n", ages=True)[-1]),
            TableChecks(grids, biology, estimate if self._has_estimate else draws[0], estimate).checks(),
            findings=Findings([*self._slots.findings, *self._findings(len(draws))]),
            reported=fishery.reported(),
            lacks_last_catch=fishery.lacks_last_catch,
            reference=self._reference(),
        )

    def _reference(self) -> dict[str, Any]:
        """The slot ref.spr has the SPR of the proxy, and its units are the basis."""
        if (slot := self._slots.first("ref.spr")) is None:
            return {}
        slot.refuse((slot.values <= 0) | (slot.values >= 1), "is not a share. Give it between 0 and 1, such as 0.4.")
        if (basis := slot.units or Basis.AUTO.value) not in tuple(Basis):
            raise slot.table.error(None, "units", f"ref.spr must name its basis. {suggestion(basis, Basis)}")
        return {"spr": float(slot.values[0]), "basis": basis}

    def _estimate(self, iteration: int) -> Estimate:
        return Estimate(
            self._grids.layout,
            self._grids.years,
            of_iteration(iteration, self._numbers),
            of_iteration(iteration, self._fishing),
            of_iteration(iteration, self._selectivity),
            self._biology.past(iteration),
            stock_recruit=self._recruitment.curve(iteration),
            sampling=Sampling(process_error=self._fishery.process_error(iteration)),
            managed=self._managed,
            f_ages=self._fishery.f_ages,
            outlook=self._recruitment.assumed_future(iteration, self._biology.future(iteration)),
        )

    def _median_of(self, draws: tuple[Estimate, ...]) -> Estimate:
        """The median of each value, with each year's numbers scaled so that SSB is the draws' median too."""
        median = self._estimate(MEDIAN)
        scale = np.median([draw.ssb for draw in draws], axis=0) / np.where(median.ssb > 0, median.ssb, 1.0)
        return replace(median, numbers=median.numbers * scale[..., None])

    def _read_selectivity(self) -> Floats:
        """(iteration, fleet, age): as given, or else each fleet's F in the last year in which it fished."""
        fished = self._fishing.max(axis=3) > 0
        last = fished.shape[1] - 1 - fished[:, ::-1].argmax(axis=1)
        latest = np.take_along_axis(self._fishing, last[:, None, :, None], axis=1)
        if slot := self._slots.first("sel"):
            latest = self._grids.filled(slot, "fleet", latest)
            if not latest[:, -1].max(axis=(1, 2)).all():
                raise slot.table.error(None, None, "selectivity is zero at every age. Correct it, or remove it.")
        return latest[:, -1] / np.maximum(latest[:, -1].max(axis=2, keepdims=True), np.finfo(float).tiny)

    def _findings(self, draws: int) -> Iterator[str]:
        if draws and self._has_estimate:
            yield note("draws", f"Iteration 0 is the estimate, and the other {draws:,} are its draws.")
        elif draws:
            text = f"The {draws:,} iterations are the draws, and the estimate is their median."
            yield note("draws", f"{text} The checks are made within the first iteration.")
        yield note("import_assumption", f"The oldest age, {self._grids.layout.ages[-1]}, is taken as a plus group.")
        # A total in tonnes confirms the units, or else its check warns of them.
        totals = map(self._slots.first, TOTALS)
        if not self._biology.has_units and not any(slot and slot.is_total and slot.values.any() for slot in totals):
            yield warning(
                "doubtful_units",
                "The tables do not state both units, so numbers times weight is taken as tonnes, as with thousands of "
                "fish and kg. If that is wrong, set numbers_unit= and weight_unit=.",
            )
