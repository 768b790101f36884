"""The interface that every likelihood model has."""

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping, Sequence
from enum import Enum, auto
from typing import Any, ClassVar, NamedTuple

import numpy as np

from assessments.inference.parameters import Label, Parameters
from assessments.optimiser import Optimum, Options, difference_hessian, minimise
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.saved_fit import series_of
from mse.core.types import Bools, Floats

GRADIENT_STEP = 1e-5
CURVATURE_STEP = 1e-3
LOG_SD = re.compile(r"log_(\w+_)?(sd|sigma)")


class DrawCorrection(Enum):
    """How a stock drawn from the normal approximation is kept close to the data. `draws` explains each."""

    NONE = auto()
    KEEP_CATCH = auto()
    LINEAR_RECRUITMENT = auto()


class StatisticalModel(ABC):
    """One data set under one choice of settings. A subclass must have `parameters`, `terms` and `stock`.

    Throughout, x is a vector (parameter,).
    """

    parameters: Parameters
    options: Options = Options()
    draw_correction: ClassVar[DrawCorrection] = DrawCorrection.NONE
    slope_step: ClassVar[float] = 1e-6  # of the differences in the delta method

    @abstractmethod
    def terms(self, x: Floats) -> Mapping[str, float]:
        """The named parts of the objective, which is the negative log-likelihood with its penalties."""

    @abstractmethod
    def stock(self, x: Floats) -> Estimate:
        """The stock, with any random effects at their mode."""

    # Derivatives

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """The objective and its gradient. Central differences serve for a few parameters; more need an exact one."""
        points = x + GRADIENT_STEP * np.concatenate([np.eye(x.size), -np.eye(x.size), np.zeros((1, x.size))])
        values = np.array([self._value(point) for point in points])
        return values[-1], (values[: x.size] - values[x.size : -1]) / (2 * GRADIENT_STEP)

    def hessian(self, x: Floats) -> Floats:
        """(parameter, parameter). A model may also have a cheaper `step_hessian(x)`, which then steers the search."""
        if type(self).value_and_gradient is not StatisticalModel.value_and_gradient:
            return difference_hessian(self, x)
        # With b(s) = f(x + s) + f(x - s) - 2 f(x) = s' H s, each element is (b(u + v) - b(u) - b(v)) / (2 |u| |v|).
        shifts, centre, bends = CURVATURE_STEP * np.eye(x.size), self._value(x), np.empty((x.size, x.size))
        for i, j in zip(*np.tril_indices(x.size), strict=True):
            shift = shifts[i] + shifts[j]
            bends[i, j] = bends[j, i] = self._value(x + shift) + self._value(x - shift) - 2 * centre
        alone = bends.diagonal() / 4
        return (bends - alone - alone[:, None]) / (2 * CURVATURE_STEP**2)

    def _value(self, x: Floats) -> float:
        return sum(self.terms(x).values())

    # The search

    def start_after(self, previous: Estimate, solution: "Solution") -> Parameters:
        """A warm start from an earlier fit of the same kind of model."""
        return self.parameters.starting_from(solution.values)

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        """One local search. `early_phase` is None in the last phase."""
        return minimise(self, parameters.start, parameters.lower, parameters.upper, self.options)

    def restarts(self, parameters: Parameters, optimum: Optimum) -> Iterable[Parameters]:
        """Other starts to try, if the search from these parameters ended at a suspect optimum."""
        return ()

    # Uncertainty

    @property
    def log_sds(self) -> Sequence[int]:
        """The places of the parameters that are the ln sd of normal residuals, which `variances` corrects.

        By default they are those named `log_sigma`, `log_sd` or like `log_catch_sd`.
        """
        return [place for place, label in enumerate(self.parameters.declared) if LOG_SD.fullmatch(label.name)]

    @property
    def natural_priors(self) -> Sequence[int]:
        """The places of the logarithms whose prior, flat or a penalty, is a density of the value itself.

        MCMC adds their Jacobians. Every other prior is a density on the scale of the search.
        """
        return ()

    def series(self, x: Floats) -> Mapping[str, Series]:
        """The quantities that get standard errors."""
        return series_of(self.stock(x))

    def slopes(self, x: Floats, varied: Bools) -> Mapping[str, Floats]:
        """The derivatives (year, unit, parameter) of each series by the varied parameters, by forward differences."""
        centre, step = self.series(x), self.slope_step
        slopes = {name: np.zeros((*series.values.shape, x.size)) for name, series in centre.items()}
        for place in np.flatnonzero(varied):
            for name, series in self.series(x + step * (np.arange(x.size) == place)).items():
                slopes[name][..., place] = (series.values - centre[name].values) / step
        return slopes

    def covariance_root(self, optimum: Optimum) -> Floats:
        """(parameter, any): times its transpose, the covariance of the estimates."""
        return optimum.covariance_root

    def state_variances(self, x: Floats) -> Mapping[str, Floats]:
        """The variance (year, unit) that random effects give each series when the parameters are known."""
        return {}

    def random_stock(self, x: Floats, generator: np.random.Generator) -> Estimate:
        """The stock, with any random effects drawn given the parameters."""
        return self.stock(x)

    # Diagnostics

    def predictions(self, x: Floats) -> Iterable[FittedSeries | FittedComposition]:
        """The data beside the model's values for them, from `fitted_series` and `fitted_composition`."""
        return ()

    def report(self, optimum: Optimum, shared: Details) -> Details:
        """The details that every model gets, with this model's own notes, curves at age and extras added."""
        return shared


class Solution(NamedTuple):
    """A model and its optimum. It is the `warm_start` of the estimate."""

    model: Any
    optimum: Optimum

    @classmethod
    def of(cls, previous: Estimate | None, kind: type[StatisticalModel]) -> "Solution | None":
        """That of an earlier estimate, if it came from this kind of model."""
        solution = previous and previous.warm_start
        return solution if isinstance(solution, Solution) and isinstance(solution.model, kind) else None

    @property
    def values(self) -> dict[Label, float]:
        return dict(zip(self.model.parameters.labels, self.optimum.x.tolist(), strict=True))
