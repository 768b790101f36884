"""The SPiCT assessment."""

from dataclasses import dataclass, field, replace
from functools import partial
from typing import Annotated, ClassVar, Literal

import numpy as np
from annotated_types import Ge, Le

from assessments.inference import fit_model
from assessments.spict import results
from assessments.spict.data import FEWEST_VALUES, NO_INDEX, spict_data
from assessments.spict.diagnostics import with_diagnostics
from assessments.spict.model import SpictModel
from assessments.spict.priors import Fixed, Priors, check_priors
from assessments.unit_stock.own import fit_each
from assessments.unit_stock.pooling import pool
from assessments.unit_stock.spreading import spread
from mse.core.biomass import BiomassEstimate
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import Assessment, World

_NO_POINTS = (
    "The stochastic reference points are negative, since the process error is large for this FMSY. Give a prior on "
    "logr, logn or logsdb, or set assessment.reference_points=deterministic."
)


@dataclass(frozen=True)
class Spict(Assessment):
    """The surplus production model in continuous time of Pedersen and Berg (2017), for yearly catches and indices.

    Data of several areas are pooled into one stock.
    """

    priors: Priors = field(default_factory=dict)  # name: [mean, sd] of the logarithm, or null for none
    fixed: Fixed = field(default_factory=dict)  # name: the logarithm at which it is held
    step: Annotated[float, Ge(1 / 256), Le(1)] = 1 / 16  # years from one node to the next
    spin_up: Annotated[int, Ge(0), Le(10_000)] = 0  # nodes before the first data
    reference_points: Literal["stochastic", "deterministic"] = "stochastic"  # whether they allow for process noise
    window: Annotated[int, Ge(FEWEST_VALUES)] | None = None  # how many recent years to fit; null is all

    has_ages: ClassVar[bool] = False
    needs_mixing: ClassVar[bool] = False

    def __post_init__(self) -> None:
        check_priors(self.priors, self.fixed)
        if abs(round(1 / self.step) * self.step - 1) > 1e-3:
            raise InputError("must divide a year evenly, such as 0.25 or 0.0625.", "step")

    def wants_in(self, world: World) -> frozenset[Data]:
        """A simulated stock with effort is fitted to its catch rates alone."""
        return frozenset() if world.has_effort and not world.history_years else frozenset({Data.SURVEYS})

    def check(self, world: World) -> None:
        if not (world.has_effort or Data.SURVEYS in world.data or world.history_years):
            raise InputError(NO_INDEX)

    def report_unused_keys(self, observations: Observations) -> None:
        """Real data that cannot be fitted are refused here, before any work."""
        self._model(observations)

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        if observations.by_area:  # of joined stocks
            return fit_each([self], observations, previous)
        model = self._model(observations)
        estimate = fit_model(model, previous)
        assert isinstance(estimate, BiomassEstimate) and estimate.production[0]
        optimum, production, ending = estimate.warm_start.optimum, estimate.production[0], estimate.convergence
        if optimum.converged:
            production = model.with_errors(production, optimum)
            if not (results.reference_points(optimum.x, model.stochastic) > 0).all():
                ending = replace(ending, doubt=_NO_POINTS)
        else:
            ending = replace(ending, reason=f"{ending.reason}; a prior on logn, logr or logsdb often helps")
        details = partial(with_diagnostics, estimate.details, estimate.warm_start)
        return spread(replace(estimate, production=(production,), convergence=ending, details=details), observations)

    @np.errstate(all="ignore")
    def _model(self, observations: Observations) -> SpictModel:
        data = spict_data(pool(observations), round(1 / self.step), self.spin_up)
        return SpictModel(data, self.priors, self.fixed, self.reference_points == "stochastic")
