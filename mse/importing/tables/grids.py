"""The axes of a stock in tables, and each quantity along them."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.errors import InputError
from mse.core.findings import note
from mse.core.layout import Layout
from mse.core.types import Floats, Ints
from mse.importing.history import carried_on
from mse.importing.tables.slots import Slots
from mse.readers.entries import Entries
from mse.readers.grid import gridded, with_older_ages, with_younger_ages
from mse.readers.names import Names
from mse.readers.vocabulary import DEFAULT_GEAR, HIGHEST, TOTALS, ZERO_WHEN_YOUNG
from mse.readers.wording import spans

MAX_VALUES = 50_000_000  # iterations x years x fleets (or populations x areas) x ages
MAX_ITERATIONS = 10_000
MEDIAN = -1  # in place of an iteration's index
_ONLY = "1"  # the name of a lone population or area
_SIGNED = ("rec.correlation", "f.covariance")
_COUNTS = ("catch.n", "landings.n", "discards.n")  # whose older ages are added to the plus group
_NEEDS = {f"rec.{name}": "rec.alpha" for name in ("beta", "power", "ceiling", "ssb_share", "lag")}
_NEEDS |= {"minfbar": "maxfbar", "maxfbar": "minfbar", "rec.minyear": "rec.maxyear", "rec.maxyear": "rec.minyear"}


class Grids:
    """The history is the years that have both numbers and F. A grid's first axis is the iteration."""

    def __init__(self, slots: Slots) -> None:
        self.slots = slots
        self.numbers = numbers = slots.required("numbers at age", "stock.n")
        self.fishing = fishing = slots.required("fishing mortality", "fleet.harvest", "harvest")
        for slot in slots.all():
            if slot.name not in _SIGNED:
                slot.refuse_outside(HIGHEST.get(slot.name, math.inf))
        self.layout = _layout(slots, numbers, fishing)
        self._note_unused()
        self.iterations = self._iterations()
        layout = self.layout
        years = sorted(set(numbers.labels("year")) & set(fishing.labels("year")))
        width = max(len(layout.gears), len(layout.populations) * len(layout.areas))
        if (size := len(self.iterations) * len(years) * width * len(layout.ages)) > MAX_VALUES:
            raise InputError(
                f"{slots.path}: iterations x years x fleets x ages is {size:,}, over the limit of {MAX_VALUES:,}. Keep "
                "fewer iterations."
            )
        self.years = self._history(np.array(years, dtype=np.int64), numbers, fishing)

    def sparse(self, slot: Entries, unit: str, years: Sequence[int] | Ints, ages: bool = True) -> Floats:
        """(iteration, year, unit, age), with NaN for gaps. The first axis has length 1 if all iterations are alike."""
        layout = self.layout
        names: dict[str, Sequence[Any]] = {"population": layout.populations, "area": layout.areas}
        if unit == "population" and not slot.labels("population") and layout.populations == layout.areas:
            unit = "area"
        by_unit = {unit: names[unit]} if unit in names else {"area": layout.areas, "fleet": sorted(set(layout.gears))}
        if unit == "mixing":
            by_unit = names
        for axis, known in by_unit.items():
            slot = slot.spelt_as(Names(axis, known, "the numbers and F"))
        at_age = {"age": layout.ages.tolist()} if ages else {}
        axes = {"iter": self.iterations, "year": list(years), **by_unit}
        grid = self._at_ages(slot, axes) if ages else gridded(slot, axes)
        grid = np.broadcast_to(grid, (len(grid), len(years), *map(len, (by_unit | at_age).values())))
        if unit != "fleet":
            return grid
        return grid[:, :, layout.fleet_area, [by_unit["fleet"].index(gear) for gear in layout.gears]]

    def summed(self, slot: Entries, ages: bool) -> Floats:
        """(iteration, year) or (iteration, year, age) of the whole stock, with NaN where the slot has nothing.

        A plus group younger than the stock's has nothing, since it cannot be split.
        """
        layout = self.layout
        parts = {"population": layout.populations, "area": layout.areas, "fleet": sorted(set(layout.gears))}
        axes: dict[str, Sequence[Any]] = {"iter": self.iterations, "year": self.years.tolist(), **parts}
        grid = self._at_ages(replace(slot, plus_group=None), axes) if ages else gridded(slot, axes)
        total = np.where(np.isnan(grid).all(axis=(2, 3, 4)), np.nan, np.nansum(grid, axis=(2, 3, 4)))
        if ages and slot.plus_group is not None and slot.plus_group < layout.ages[-1]:
            total[..., layout.ages >= slot.plus_group] = np.nan
        return np.broadcast_to(total, (len(total), len(self.years), len(layout.ages))[: total.ndim])

    def complete(self, slot: Entries, unit: str) -> Floats:
        """Over the history, with no gap."""
        grid = self._with_young_ages(slot, self.sparse(slot, unit, self.years))
        if np.isnan(grid).any():
            raise self._gap(slot, grid)
        return grid

    def filled(self, slot: Entries, unit: str, otherwise: Floats | None = None) -> Floats:
        """Over the history and the year after it. A gap takes the value of the year before.

        Without one, it takes `otherwise`, or else the value of the first year that has one.
        """
        grid = self.sparse(slot, unit, [*self.years, self.years[-1] + 1], ages=unit != "mixing")
        if otherwise is not None:
            grid = carried_on(grid)
            return np.where(np.isnan(grid), otherwise, grid)
        grid = self._with_young_ages(slot, grid)
        gaps = np.isnan(grid[:, :-1]).any(axis=(0, 2, 3))
        grid = carried_on(carried_on(grid)[:, ::-1])[:, ::-1]
        if np.isnan(grid).any():
            raise self._gap(slot, grid)
        if gaps.any():
            self.slots.findings.add(
                note(
                    "filled_in",
                    f"{slot.name} has gaps in {spans(self.years[gaps])}, which take the year before's value, or else "
                    "the first one.",
                )
            )
        return grid

    def single(self, name: str, unit: str = "population") -> Floats | None:
        """A setting (iteration, unit), which has no years or ages."""
        slot = self.slots.first(name)
        if slot is None:
            return None
        grid = self.sparse(slot.of_any_year(), unit, [0], ages=False)[:, 0]
        if np.isnan(grid).any():
            raise slot.table.error(None, None, f"{name} is needed for every {unit} and iteration. Add the others.")
        return grid

    def span(self, first: str, last: str, within: Ints) -> tuple[int, int] | None:
        """Two settings that are the ends of a range of ages or years."""
        low, high = self.slots.first(first), self.slots.first(last)
        if low is None or high is None:
            return None
        if not within[0] <= low.values[0] <= high.values[0] <= within[-1]:
            raise low.table.error(None, None, f"{first} to {last} must lie within {within[0]} to {within[-1]}.")
        return int(low.values[0]), int(high.values[0])

    def cvs(self, name: str, ages: bool) -> Floats:
        """(year,) or (year, age), of the populations together, from a column of standard errors. NaN without one."""
        slot = self.slots.first(name)
        if slot is None:
            return np.full(len(self.years), np.nan)
        if slot.se is None or not (slot.se > 0).any():
            return np.full((len(self.years), len(self.layout.ages))[: 1 + ages], np.nan)
        errors = replace(slot, values=slot.se).where(slot.se > 0)
        se, values = (self.sparse(own, "population", self.years, ages)[0].sum(axis=1) for own in (errors, slot))
        return se / np.where(values > 0, values, np.nan)

    def _at_ages(self, slot: Entries, axes: dict[str, Sequence[Any]]) -> Floats:
        """Along the axes and then the stock's ages. A younger plus group stands for all the older ages."""
        ages = self.layout.ages.tolist()
        older = [age for age in slot.labels("age") if age > ages[-1]] if slot.name in _COUNTS else []
        grid = gridded(slot, {**axes, "age": ages + older})
        if older:
            last, grid = grid[..., len(ages) - 1 :], grid[..., : len(ages)].copy()
            grid[..., -1] = np.where(np.isnan(last).all(axis=-1), np.nan, np.nansum(last, axis=-1))
        return with_older_ages(grid, self.layout.ages, slot.plus_group)

    def _with_young_ages(self, slot: Entries, grid: Floats) -> Floats:
        first, is_zero = min(slot.labels("age"), default=0), slot.name in ZERO_WHEN_YOUNG
        return with_younger_ages(grid, self.layout.ages, first, is_zero, slot.name, self.slots.findings)

    def _note_unused(self) -> None:
        ages, slots = self.layout.ages, self.slots
        for slot in slots.all():
            own = np.array(sorted(slot.labels("age")), dtype=np.int64)
            outside = own[(own < ages[0]) | ((own > ages[-1]) & (slot.name not in _COUNTS))]
            if slot.name in (*TOTALS, "fbar") and not slot.is_total:
                slots.leave_out(
                    f"{slot.table.name}: {slot.name} is not used, since it is not one total for each year. Numbers at "
                    "age go by names such as catch_numbers."
                )
            elif len(outside):
                slots.leave_out(
                    f"{slot.name} has age {spans(outside)}, which {self.numbers.name} lacks, so the stock is imported "
                    "without it. Check the headings of the ages."
                )
            if slot.labels("year") and len(rows := slot.at("year", None).rows):
                problem = f"{slot.name} has rows with a year, so those without one are not used. Give each year a row."
                slots.leave_out(str(slot.table.error(int(rows.min()), None, problem)))
            if slot.name in _NEEDS and _NEEDS[slot.name] not in slots:
                slots.leave_out(f"{slot.name} is not used, since the tables have no {_NEEDS[slot.name]}. Add it.")

    def _iterations(self) -> list[int]:
        varying = [(slot, sorted(slot.labels("iter"))) for slot in self.slots.all() if len(slot.labels("iter")) > 1]
        if not varying:
            return [1]
        first, iterations = varying[0]
        for slot, own in varying:
            if own != iterations or len(own) > MAX_ITERATIONS:
                raise slot.table.error(
                    None,
                    "iter",
                    f"{slot.name} has {len(own):,} iterations, and {first.name} has {len(iterations):,}. Give each "
                    f"quantity one iteration or the same ones, up to {MAX_ITERATIONS:,}.",
                )
        return iterations

    def _history(self, years: Ints, numbers: Entries, fishing: Entries) -> Ints:
        """A last year that lacks some ages is the start of a forecast, such as survivors without their recruits."""
        if len(years):
            last = self.sparse(numbers, "population", years[-1:]), self.sparse(fishing, "fleet", years[-1:])
            last = last[0], self._with_young_ages(fishing, last[1])
            years = years[: len(years) - any(np.isnan(grid).all(axis=0).any() for grid in last)]
        if len(years) < 2 or (np.diff(years) != 1).any():
            problem = f"the years with both numbers and F at every age are {spans(years) if len(years) else 'none'}."
            raise numbers.table.error(None, None, f"{problem} Give two or more, without a gap.{self.slots.unread}")
        return years

    def _gap(self, slot: Entries, grid: Floats) -> InputError:
        iteration, row, _, age = np.argwhere(np.isnan(grid))[0]
        place = f"year {self.years[0] + row}, age {self.layout.ages[0] + age}"
        if len(grid) > 1:
            place += f", iteration {self.iterations[iteration]}"
        return slot.table.error(None, None, f"{slot.name} lacks a value for {place}. Add it.{self.slots.unread}")


def of_iteration(iteration: int, grid: Floats) -> Floats:
    """One iteration of a grid, by its index, or their `MEDIAN`."""
    if iteration == MEDIAN:
        return np.median(grid, axis=0)
    return np.ascontiguousarray(grid[iteration if len(grid) > 1 else 0])


def _layout(slots: Slots, numbers: Entries, fishing: Entries) -> Layout:
    """Without a mixing table, each area has a population of its own."""
    ages = np.array(sorted(numbers.labels("age")), dtype=np.int64)
    if len(ages) < 2 or (np.diff(ages) != 1).any():
        problem = f"the numbers have the ages {spans(ages) if len(ages) else 'none'}. Give two or more, without a gap."
        raise numbers.table.error(None, None, problem + slots.unread)
    mixing = slots.first("mixing")
    areas = tuple((mixing or numbers).labels("area") or fishing.labels("area") or [_ONLY])
    populations = tuple(numbers.labels("population") or (areas if not mixing or numbers.labels("area") else [_ONLY]))
    if mixing is None and (len(populations) > 1 or len(areas) > 1) and numbers.labels("area") != list(populations):
        raise InputError(
            f"{slots.path} has several populations or areas. Give the numbers by area, or add a mixing table "
            "(population, area, value) with each population's share in each area."
        )
    fleets = _fleets(fishing, areas)
    gears, places = tuple(gear for _, gear in fleets), np.array([areas.index(area) for area, _ in fleets])
    return Layout(populations, areas, gears, places, ages)


def _fleets(fishing: Entries, areas: tuple[str, ...]) -> list[tuple[str, str]]:
    """Each fleet's area and gear, in the order in which they first come."""
    (places, by_area), (gears, by_gear) = fishing.key("area"), fishing.key("fleet")
    _, first = np.unique(by_area * len(gears) + by_gear, return_index=True)
    pairs = [(places[by_area[row]], gears[by_gear[row]]) for row in np.sort(first)]
    if fishing.labels("fleet"):
        pairs = [pair for pair in pairs if pair[1] is not None]
    if unknown := [area for area, _ in pairs if area not in areas and (area is not None or len(areas) > 1)]:
        problem = f"F is for the area '{unknown[0] or 'all'}'. Give it for each of: {', '.join(areas[:20])}."
        raise fishing.table.error(None, None, problem)
    return list(dict.fromkeys((area or areas[0], gear or DEFAULT_GEAR) for area, gear in pairs))
