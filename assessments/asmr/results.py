"""A rebuilt stock as an `Estimate`, and the slopes of its totals."""

from dataclasses import replace

import numpy as np

from assessments.asmr.kernels import Reconstruction
from assessments.asmr.problem import Problem
from mse.core.arrays import ratio
from mse.core.biology import Biology
from mse.core.estimate import Estimate, Series
from mse.core.marking import HEAD_COUNT
from mse.core.types import Bools, Floats

_SELECTIVITY_YEARS = 10  # F in one cell is noisy, so selectivity is pooled over this many fished years


def estimate(problem: Problem, stock: Reconstruction, estimable: Bools) -> Estimate:
    """The recruits of a cohort that is not estimable (cohort,) are missing from the series."""
    data, (numbers, fishing) = problem.data, _all_ages(problem, stock)
    # Each fleet has its share of the catch at that age, or of the year's where the age has none.
    basis = np.where(problem.catch.any(axis=1, keepdims=True), problem.catch, problem.catch.sum(axis=2, keepdims=True))
    by_fleet = fishing[:, None] * ratio(basis, basis.sum(axis=1, keepdims=True))
    totals = {
        "recruitment": np.where(estimable[problem.cohort[:, 0]], numbers[:, 0], np.nan),
        "adults": numbers @ _adult(problem),
    }
    return Estimate(
        data.layout,
        data.years,
        numbers[:, None],
        by_fleet,
        _selectivity(by_fleet, numbers),
        _biology(problem),
        series={name: Series(data.layout.populations, values[:, None]) for name, values in totals.items()},
        managed=data.fishery.managed if data.fishery else None,
    )


def slopes(problem: Problem, stock: Reconstruction, of_unmarked: Floats, estimable: Bools) -> dict[str, Floats]:
    """Of each total (year, 1, parameter), from those of the unmarked fish (cohort, parameter).

    They leave out any plus group, and the change in the F before spawning.
    """
    biology, ages = _biology(problem), stock.numbers.shape[1]
    total_mortality = problem.counts.natural_mortality + stock.fishing_mortality
    weights = {
        "recruitment": np.where(estimable[problem.cohort[:, :1]], np.arange(ages) == 0, np.nan),
        "adults": _adult(problem)[:ages],
        "ssb": biology.fecundity[:, 0, :ages] * np.exp(-biology.spawning_time * total_mortality),
        "abundance": np.ones(ages),
    }
    by_cell = of_unmarked[problem.cohort]
    return {name: (weight * stock.slope)[:, None] @ by_cell for name, weight in weights.items()}


def _adult(problem: Problem) -> Floats:
    return np.where(problem.data.layout.ages >= problem.settings.adult_age, 1.0, 0.0)


def _biology(problem: Problem) -> Biology:
    given = replace(problem.data.biology, natural_mortality=problem.structure.natural_mortality[:, None])
    if given.ssb_unit == HEAD_COUNT:
        return replace(given, fecundity=np.ones_like(given.fecundity) * _adult(problem))
    return given


def _all_ages(problem: Problem, stock: Reconstruction) -> tuple[Floats, Floats]:
    """Numbers and F, each (year, age). A plus group gathers survivors, and has the F of the two ages below it."""
    structure, numbers, fishing = problem.structure, stock.numbers, stock.fishing_mortality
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


def _selectivity(fishing: Floats, numbers: Floats) -> Floats:
    """(fleet, age): F weighted by abundance over each fleet's last fished years. It is 1 if the fleet never fished."""
    fished = fishing[::-1].sum(axis=2) > 0
    recent = (fished & (fished.cumsum(axis=0) <= _SELECTIVITY_YEARS))[::-1]
    weights = recent[:, :, None] * numbers[:, None]
    mean = ratio((weights * fishing).sum(axis=0), weights.sum(axis=0))
    peak = mean.max(axis=1, keepdims=True)
    return np.where(peak > 0, ratio(mean, peak), 1.0)
