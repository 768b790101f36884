"""A solution as an `Estimate`, with delta-method standard errors."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from assessments.asmr import diagnostics
from assessments.asmr.kernels import Reconstruction
from assessments.asmr.solution import Solution, rebuilt
from assessments.unit_stock.pooling import ratio
from mse.core.biology import Biology
from mse.core.estimate import Details, Estimate, Series
from mse.core.marking import HEAD_COUNT
from mse.core.types import Floats

_SELECTIVITY_YEARS = 10  # F in one cell is noisy, so selectivity is pooled over this many fished years
_WIDEST_DRAW = 1.5  # standard deviation of ln(fish); beyond it the likelihood is far from normal


@dataclass(frozen=True, eq=False)
class Results:
    solution: Solution

    @cached_property
    def stock(self) -> Reconstruction:
        return rebuilt(self.solution.problem, self.solution.unmarked, self.solution.errors)[0]

    def estimate(self) -> Estimate:
        problem = self.solution.problem
        numbers, fishing = self._all_ages
        by_fleet = fishing[:, None] * self._fleet_shares()
        recruits = np.arange(numbers.shape[1]) == 0
        return Estimate(
            problem.data.layout,
            problem.data.years,
            numbers[:, None],
            by_fleet,
            _selectivity(by_fleet, numbers),
            self._biology,
            self.solution.convergence,
            series={
                "recruitment": self._total(recruits, problem.estimable[problem.cohort[:, 0]]),
                "adults": self._total(self._adult),
            },
            details=self.details,
            warm_start=self.solution.warm_start,
            managed=problem.data.fishery.managed if problem.data.fishery else None,
        )

    def details(self) -> Details:
        estimate, biology = self.estimate(), self._biology
        spawning = biology.fecundity[:, 0] * np.exp(-biology.spawning_time * estimate.total_mortality[:, 0])
        series = {
            **estimate.series,
            "ssb": self._total(spawning),
            "abundance": self._total(np.ones(len(self._adult))),
        }
        details = diagnostics.details(self.solution, self.stock, series)
        return replace(details, draw=self._draw) if self.solution.convergence.converged else details

    def _draw(self, generator: np.random.Generator) -> Estimate:
        solution, problem = self.solution, self.solution.problem
        x = solution.x + np.minimum(np.sqrt(solution.variance), _WIDEST_DRAW) * generator.normal(size=len(solution.x))
        unmarked = np.where(problem.estimable, problem.unmarked(x), solution.unmarked)
        return replace(Results(replace(solution, x=x, unmarked=unmarked)).estimate(), details=Details, warm_start=None)

    @property
    def _adult(self) -> np.ndarray:
        problem = self.solution.problem
        return problem.data.layout.ages >= problem.settings.adult_age

    @cached_property
    def _biology(self) -> Biology:
        problem = self.solution.problem
        given = replace(problem.data.biology, natural_mortality=problem.structure.natural_mortality[:, None])
        return (
            replace(given, fecundity=np.ones_like(given.fecundity) * self._adult)
            if given.ssb_unit == HEAD_COUNT
            else given
        )

    @cached_property
    def _all_ages(self) -> tuple[Floats, Floats]:
        """Numbers and F, each (year, age). A plus group gathers survivors, and has the F of the two ages below it."""
        structure, numbers, fishing = self.solution.problem.structure, self.stock.numbers, self.stock.fishing_mortality
        if not structure.plus_group:
            return numbers, fishing
        oldest_f = ratio((fishing * numbers)[:, -2:].sum(axis=1), numbers[:, -2:].sum(axis=1))
        fishing = np.column_stack([fishing, oldest_f])
        survival = np.exp(-(structure.natural_mortality + fishing)[:, -2:])
        entering = numbers[:, -1] * survival[:, 0]
        oldest = [entering[0] / (1 - survival[0, 1])]  # at equilibrium
        for newcomers, surviving in zip(entering[:-1].tolist(), survival[:-1, 1].tolist(), strict=True):
            oldest.append(oldest[-1] * surviving + newcomers)
        return np.column_stack([numbers, oldest]), fishing

    def _fleet_shares(self) -> Floats:
        """(year, fleet, age): of the catch at that age, or of the year's where the age has none."""
        catch = self.solution.problem.catch
        basis = np.where(catch.any(axis=1, keepdims=True), catch, catch.sum(axis=2, keepdims=True))
        return ratio(basis, basis.sum(axis=1, keepdims=True))

    def _total(self, weights: np.ndarray, reported: np.ndarray | bool = True) -> Series:
        """The sum of numbers times weights, (age,) or (year, age). Its error leaves out plus group and stand-ins."""
        solution, problem = self.solution, self.solution.problem
        owner = problem.owner[problem.cohort]
        # d total / dx = weight (dN / d unmarked) unmarked, since unmarked = scale exp(x)
        slopes = weights[..., : owner.shape[1]] * self.stock.slope * solution.unmarked[problem.cohort]
        # Only the first parameter can set several cohorts.
        variance = (slopes * (owner == 0)).sum(axis=1) ** 2 * solution.variance[0]
        variance += (slopes**2 * (owner > 0) * solution.variance[owner]).sum(axis=1)
        values, se = np.where(reported, [(self._all_ages[0] * weights).sum(axis=1), np.sqrt(variance)], np.nan)
        return Series(problem.data.layout.populations, values[:, None], se[:, None])


def _selectivity(fishing: Floats, numbers: Floats) -> Floats:
    """(fleet, age): F weighted by abundance over each fleet's last fished years. It is 1 if the fleet never fished."""
    fished = fishing[::-1].sum(axis=2) > 0
    recent = (fished & (fished.cumsum(axis=0) <= _SELECTIVITY_YEARS))[::-1]
    weights = recent[:, :, None] * numbers[:, None]
    mean = ratio((weights * fishing).sum(axis=0), weights.sum(axis=0))
    peak = mean.max(axis=1, keepdims=True)
    return np.where(peak > 0, ratio(mean, peak), 1.0)
