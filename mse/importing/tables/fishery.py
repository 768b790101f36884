"""What tables say of the ages of Fbar, of the catch as it was reported, and of a state-space model's noise."""

from collections.abc import Iterator
from itertools import combinations_with_replacement

import numpy as np

from mse.core.estimate import ProcessError
from mse.core.findings import note, warning
from mse.core.types import Floats
from mse.importing.stock import ReportedCatch
from mse.importing.tables.grids import Grids, of_iteration
from mse.readers.wording import spans

_CATCHES = ("catch", "landings", "catch.n", "landings.n", "reported", "reported.n")
_ROUNDING = 0.006  # of an F that is printed with two decimals


class TableFishery:
    """`fishing` is the estimate's F (year, fleet, age), and `first` that of the first iteration."""

    def __init__(self, grids: Grids, fishing: Floats, first: Floats) -> None:
        self._grids, self._slots, self._fishing = grids, grids.slots, fishing
        self.f_ages = grids.span("minfbar", "maxfbar", grids.layout.ages)
        if self.f_ages == tuple(grids.layout.ages[[0, -1]]):
            self._slots.findings.add(
                note("f_ages", "Fbar is over all ages, as FLR has it if none were set. reference.f_ages sets others.")
            )
        self._compare_fbar(first)
        self.lacks_last_catch = self._lacks_last_catch()
        self._noise = tuple(self._read_noise())

    def reported(self) -> ReportedCatch | None:
        """Each fleet's landings are in one of two slots, by their unit."""
        if not self._slots.first("reported", "reported.n"):
            return None
        grids, unknown = self._grids, np.full(self._fishing.shape[:2], np.nan)
        tonnes, numbers = (
            grids.sparse(slot, "fleet", grids.years, ages=False)[0] if slot else unknown
            for slot in map(self._slots.first, ("reported", "reported.n"))
        )
        in_weight = np.isnan(numbers).all(axis=0)
        return ReportedCatch(np.where(in_weight, tonnes, numbers), in_weight)

    def process_error(self, iteration: int) -> ProcessError | None:
        return ProcessError(*(of_iteration(iteration, values) for values in self._noise)) if self._noise else None

    def _read_noise(self) -> Iterator[Floats]:
        """The sd of survival (iteration, population, age), and the covariance of F (iteration, fleet, age, age)."""
        grids, ages = self._grids, self._grids.layout.ages
        survival, steps = self._slots.first("survival.sd"), self._slots.first("f.covariance")
        if not (survival or steps):
            return
        last, layout = grids.years[-1:], grids.layout
        if survival:
            yield np.nan_to_num(grids.sparse(survival.of_any_year(), "population", last)[:, 0])
        else:
            yield np.zeros((1, len(layout.populations), len(ages)))
        if steps:
            columns = [grids.sparse(steps.of_any_year().at("other_age", age), "fleet", last)[:, 0] for age in ages]
            yield np.nan_to_num(np.stack(np.broadcast_arrays(*columns), axis=-1))
        else:
            yield np.zeros((1, len(layout.gears), len(ages), len(ages)))

    def _compare_fbar(self, first: Floats) -> None:
        """A series of Fbar shows its ages, if they are not given."""
        grids, slot = self._grids, self._slots.first("fbar")
        if slot is None or not slot.is_total:
            return
        series, ages = grids.summed(slot, ages=False), grids.layout.ages.tolist()
        stated, fishing = series[0], first if len(series) > 1 else self._fishing
        known, at_age = stated > 0, fishing.sum(axis=1)

        def misfit(span: tuple[int, int]) -> float:
            mean = at_age[:, span[0] - ages[0] : span[1] - ages[0] + 1].mean(axis=1)
            return float((abs(mean - stated) / np.maximum(0.01 * stated, _ROUNDING))[known].max(initial=0))

        best = self.f_ages or min(combinations_with_replacement(ages, 2), key=lambda span: round(misfit(span), 6))
        if misfit(best) > 1 or not known.any():
            which = f"ages {best[0]}-{best[1]}" if self.f_ages else "any range of ages"
            self._slots.leave_out(
                f"{slot.table.name}: Fbar is not the mean F over {which}, and is not used. It may be weighted by "
                "numbers, or come from another run."
            )
        elif not self.f_ages:
            self.f_ages = best
            self._slots.findings.add(
                note("f_ages", f"Fbar is taken over ages {best[0]}-{best[1]}, which gives that of {slot.table.name}.")
            )

    def _lacks_last_catch(self) -> bool:
        """Whether the catch ends one year before N and F do. A catch of zero beside an F above zero is no catch."""
        years = self._grids.years
        given = [slot.where(slot.values > 0).labels("year") for slot in map(self._slots.first, _CATCHES) if slot]
        last = max((max(own) for own in given if own), default=years[-1])
        lacking = years[(years > last) & self._fishing.any(axis=(1, 2))]
        if lacking.tolist() == [years[-1]] and last == years[-2]:
            self._slots.findings.add(
                note(
                    "read_as",
                    f"The tables have no catch for {years[-1]}, so that year counts as having only surveys, and "
                    f"management.lag counts from {last}.",
                )
            )
            return True
        if len(lacking):
            self._slots.findings.add(
                warning(
                    "suspect_data",
                    f"The tables have N and F but no catch for {spans(lacking)}. These count as years with data. If "
                    "they are a forecast, remove them, since the TAC would be for too late a year.",
                )
            )
        return False
