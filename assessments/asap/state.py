"""The population that one set of parameters gives."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assessments.asap.assembly import Assembly
from assessments.asap.inputs import Inputs, Reporting, Weighting
from assessments.asap.kernels.objective import objective
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.types import Floats


@dataclass(frozen=True, eq=False)
class State:
    assembly: Assembly
    x: Floats  # (parameter,)
    values: Floats  # (node,)
    terms: Floats  # (term,)
    selectivity: Floats  # (block, age)
    numbers: Floats  # (year, age)
    total_mortality: Floats  # (year, age)
    arguments: Floats  # (step,) of the graph's links
    first_residual: Floats  # (age,) ln(first numbers / the centre of their penalty)
    ssb: Floats  # (year,)

    @classmethod
    def at(cls, assembly: Assembly, x: Floats) -> "State":
        objective(x, assembly.arrays, np.empty_like(x))
        return cls.last_evaluated(assembly, x)

    @classmethod
    def last_evaluated(cls, assembly: Assembly, x: Floats) -> "State":
        """The state at x, which must be where the objective was last evaluated."""
        arrays, stock = assembly.arrays, assembly.arrays.stock
        kept = (arrays.values, arrays.terms, arrays.selectivity.at_age, stock.numbers, stock.total_mortality)
        copies = [array.copy() for array in (x, *kept, arrays.graph.argument, arrays.penalties.first_residual)]
        return cls(assembly, *copies, ssb=(stock.numbers * stock.spawning).sum(axis=1))  # type: ignore[misc]

    @property
    def inputs(self) -> Inputs:
        return self.assembly.inputs

    @cached_property
    def natural_mortality(self) -> Floats:
        """(year, age)."""
        return self.values[self.assembly.arrays.rates.natural_mortality]

    @property
    def f_multiplier(self) -> Floats:
        """(fleet, year)."""
        return self.values[self.assembly.arrays.rates.f]

    @property
    def fleet_selectivity(self) -> Floats:
        """(fleet, year, age)."""
        return self.selectivity[self.assembly.arrays.rates.block]

    @property
    def fishing_mortality(self) -> Floats:
        """(year, age) of all fleets, dead discards included."""
        return np.maximum(self.total_mortality - self.natural_mortality, 0)

    @property
    def f_report(self) -> Floats:
        """(year,)."""
        inputs = self.inputs
        return reported_f(inputs.reporting, self.fishing_mortality, self.numbers, inputs.life.january_weight)

    @property
    def exploitable_biomass(self) -> Floats:
        """(year,) on 1 January, at the catch's weights and the selectivity of all fleets. NaN in a closed year."""
        fishing, peak = self.fishing_mortality, self.fishing_mortality.max(axis=1)
        return (self.numbers * fishing * self.inputs.life.landed_weight).sum(axis=1) / np.where(peak > 0, peak, np.nan)

    @property
    def curve(self) -> Floats:
        """(year, 3): R0, SSB0 and steepness of the curve that each year's spawners follow."""
        return self.values[self.assembly.arrays.rates.curve[1:]]

    def stock_recruit(self, rows: slice = slice(-1, None)) -> StockRecruit:
        """The curves of some years, with the year in the place of the population."""
        recruits, ssb, steepness = self.curve[rows].T
        return StockRecruit.from_steepness(Curve.BEVERTON_HOLT, steepness, recruits, ssb / recruits, lag=1)


def reported_f(reporting: Reporting, fishing: Floats, numbers: Floats, weight: Floats) -> Floats:
    """The mean of F (..., age) over the reported ages (eq. 45). Weights that are all zero count as equal."""
    ages = slice(reporting.youngest - 1, reporting.oldest)
    if reporting.weighting is Weighting.EQUAL:
        return fishing[..., ages].mean(axis=-1)
    weights = (numbers if reporting.weighting is Weighting.NUMBERS else numbers * weight)[..., ages] + 1e-300
    return (fishing[..., ages] * weights).sum(axis=-1) / weights.sum(axis=-1)
