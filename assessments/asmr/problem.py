"""One stock's data, laid out by cohort."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessments.asmr import kernels
from assessments.asmr.kernels import Cohorts, Counts, Reconstruction
from assessments.asmr.settings import AppliedSettings, Settings
from assessments.unit_stock.pooling import catch_in_numbers
from mse.core.arrays import ratio
from mse.core.errors import InputError
from mse.core.observations import Observations
from mse.core.types import Bools, Floats, Ints

_START = 5.0  # of each parameter, as in Martell 2010


@dataclass(frozen=True, eq=False)
class Problem:
    """The ages of `counts` leave out a plus group, since it mixes cohorts."""

    data: Observations
    settings: Settings
    structure: AppliedSettings
    catch: Floats  # (year, fleet, age) fish killed

    @classmethod
    def of(cls, data: Observations, settings: Settings) -> "Problem":
        return cls(data, settings, AppliedSettings.of(settings, data), _catch_at_age(data))

    @cached_property
    def counts(self) -> Counts:
        marks = self.data.marks
        assert marks is not None
        followed = slice(-1 if self.structure.plus_group else None)
        arrays = marks.marks, marks.recaptures, self.catch.sum(axis=1), self.structure.natural_mortality
        return Counts(*(np.array(array[:, followed], dtype=np.float64, order="C") for array in arrays))

    @cached_property
    def cohort(self) -> Ints:
        """(year, age), from 0 for the oldest age in the first year."""
        years, ages = self.counts.marks.shape
        return np.arange(years)[:, None] + np.arange(ages)[::-1]

    @cached_property
    def last_cells(self) -> tuple[Ints, Ints]:
        """The year and the age, each (cohort,), at which a cohort leaves the data."""
        years, ages = self.counts.marks.shape
        cohort = np.arange(years + ages - 1)
        year = np.minimum(cohort, years - 1)
        return year, year + ages - 1 - cohort

    @cached_property
    def cohorts(self) -> Cohorts:
        """Without a plus group, cohorts that reach the last age end there, and old ones share the first parameter."""
        years, ages = self.counts.marks.shape
        floor = kernels.floors(self.counts, float(self.settings.max_f), self._blank_stock())
        scale = np.ones(len(floor))
        if self.structure.plus_group:
            return Cohorts(np.arange(len(floor) + 1), scale, floor)
        terminal = self.structure.terminal_age - int(self.data.layout.ages[0])
        youngest = years - 1 + ages - 1 - terminal
        # U[T, a] = U[T, a - 1] s[a - 1] above the terminal age
        scale[years - 1 : youngest] = np.exp(-self.counts.natural_mortality[-1, terminal:-1].cumsum())[::-1]
        return Cohorts(np.append(years - 1, np.arange(youngest + 1, len(floor) + 1)), scale, floor)

    @cached_property
    def owner(self) -> Ints:
        """The parameter (cohort,) that sets each cohort, or -1 for one that has died out."""
        return np.searchsorted(self.cohorts.first, np.arange(len(self.cohorts.floor)), side="right") - 1

    @cached_property
    def follows_marks(self) -> Bools:
        """(year, age): some of the cohort were marked in an earlier year."""
        year = np.arange(len(self.cohort))[:, None]
        first_marked = np.full(len(self.owner), len(year))
        np.minimum.at(first_marked, self.cohort.ravel(), np.where(self.counts.marks > 0, year, len(year)).ravel())
        return year > first_marked[self.cohort]

    @cached_property
    def free(self) -> Bools:
        """(parameter,): it has recaptures. Without any, the likelihood keeps rising with abundance."""
        informed = self.owner[self.cohort[self.follows_marks & (self.counts.recaptures > 0)]]
        return np.isin(np.arange(len(self.cohorts.first) - 1), informed)

    @cached_property
    def recaptured(self) -> Bools:
        """(cohort,): ASMR-3 can estimate it."""
        return (self.owner < 0) | self.free[self.owner]

    @cached_property
    def tagging_cohorts(self) -> tuple[Floats, Ints, Ints]:
        """For each batch of marks and each later year: its recaptures, their flat cell, and the cell of its marking."""
        assert self.data.marks is not None
        split, (years, ages) = self.data.marks.recaptures_by_mark_year, self.counts.marks.shape
        if split is None:
            raise InputError(
                "needs the recaptures by year of marking. Give raw records or an ASMR file that has them.", "by_cohort"
            )
        year, age = np.nonzero(self.counts.marks)
        batch, elapsed = np.nonzero(np.arange(1, min(years, ages)) < np.minimum(years - year, ages - age)[:, None])
        year, age, elapsed = year[batch], age[batch], elapsed + 1
        return split[year, year + elapsed, age + elapsed], (year + elapsed) * ages + age + elapsed, year * ages + age

    def poisson_estimates(self, known: Mapping[int, float]) -> dict[int, float]:
        """x under ASMR-3, by the year in which each parameter's youngest cohort recruits. Known ones are the start."""
        years = (self.data.years[0] + self.cohorts.first[1:] - self.counts.marks.shape[1]).tolist()
        x = np.array([known.get(year, _START) for year in years])
        x[x < 0] = _START  # the objective is too flat there to start from
        kernels.search(self.counts, self.cohorts, self.free, x, self._blank_stock())
        return dict(zip(years, x.tolist(), strict=True))

    def unmarked(self, x: Floats) -> Floats:
        """The unmarked fish (cohort,) in each last cell. All of them are caught in a cohort that dies out."""
        return np.where(self.owner < 0, self.counts.marks[self.last_cells], self.cohorts.scale * np.exp(x)[self.owner])

    def with_stand_ins(self, unmarked: Floats) -> Floats:
        """A cohort without recaptures gets its last marks over the capture probability of the other cohorts.

        That is a rate for the year times a vulnerability for the age. Where it is zero, they get the mean at their age.
        """
        counts, known = self.counts, self.recaptured[self.cohort]
        stock = self.rebuilt(np.where(self.recaptured, unmarked, 0.0))
        caught, numbers = known * (counts.marks + counts.recaptures), known * stock.numbers
        rate = ratio(caught.sum(axis=1), numbers.sum(axis=1))
        vulnerability = ratio(caught.sum(axis=0), rate @ numbers)
        year, age = last = self.last_cells
        probability = np.minimum(rate[year] * vulnerability[age], 1)
        usual = ratio(numbers.sum(axis=0), known.sum(axis=0, dtype=np.float64))[age]
        wanted = np.where(
            probability > 0, ratio(counts.marks[last], probability), np.maximum(usual, counts.marks[last])
        )
        present = stock.numbers[last] * (1 - stock.marked_share[last])  # those that the catch calls for
        return np.where(self.recaptured, unmarked, np.maximum(wanted - present, 0))

    def rebuilt(self, unmarked: Floats) -> Reconstruction:
        stock = self._blank_stock()
        kernels.reconstruct(self.counts, self.cohorts.floor, unmarked, stock)
        return stock

    def _blank_stock(self) -> Reconstruction:
        return Reconstruction(*np.zeros((len(Reconstruction._fields), *self.counts.marks.shape)))


def _catch_at_age(data: Observations) -> Floats:
    """A year without an age sample takes the fleet's mean proportions."""
    fishery = data.fishery
    if fishery is None:
        return np.zeros((len(data.years), len(data.layout.gears), len(data.layout.ages)))
    if np.isnan(fishery.catch).any():
        year = data.years[np.isnan(fishery.catch).any(axis=1).argmax()]
        raise InputError(
            f"ASMR assumes that the removals are known, and the catch of {year} is missing. Give it, or 0."
        )
    shares = ratio(fishery.composition, fishery.composition.sum(axis=2, keepdims=True))
    usual = ratio(shares.sum(axis=0), shares.sum(axis=(0, 2))[:, None])
    if (fishery.catch.any(axis=0) & ~usual.any(axis=1)).any():
        raise InputError("ASMR removes the catch by age, and a fleet has no age sample. Add its composition.")
    shares = np.where(shares.any(axis=2, keepdims=True), shares, usual)
    return catch_in_numbers(replace(fishery, composition=shares), data.biology.catch_weight)[:, :, None] * shares
