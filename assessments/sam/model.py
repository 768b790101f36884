"""SAM as a likelihood model: the parameters are its fixed effects, and the states are integrated out."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from assessments.inference import Parameters, Solution, StatisticalModel
from assessments.optimiser import Optimum, Options
from assessments.optimiser.stages import symmetric
from assessments.sam import diagnostics, results, start
from assessments.sam.configuration import RecruitmentForm
from assessments.sam.data import SamData
from assessments.sam.likelihood import Likelihood
from assessments.sam.search import search_from
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.types import Bools, Floats

SHORT_STEP, LONG_STEP, MOST_ASYMMETRY = 1e-6, 1e-3, 2e-3
STRAYED = 20.0  # an objective this far above the best has states that are no start for the next evaluation
# Values of a log sd. Either least one is as good as zero, and the nearer to zero, the more rounding slows the search.
LEAST, LEAST_IN_REFIT, VANISHED, REVIVED = -9.0, -7.0, -4.0, -2.5
OTHER_STARTS = ((-1.2, 0.3), (-1.8, 0.6), (0.3, 0.1))  # every log sd, and the oldest age's F
VAGUE = 0.5  # the standard error of a log sd
BREAKPOINTS = (0.1, 0.5, 0.9)  # quantiles of SSB


class SamModel(StatisticalModel):
    # The tolerance is SAM's own. A Hessian from differences is too rough to show a smaller negative curvature.
    options = Options(tolerance=1e-4, curvature_tolerance=1e-2, max_rounds=8, steps_per_round=60, max_step=1.0)
    slope_step = 1e-5

    _at: Floats | None  # the parameters last evaluated, with their objective
    _objective: float
    _best_value: float
    _best_states: Floats

    def __init__(self, data: SamData, earlier: Solution | None = None, held: tuple[str, ...] = ()) -> None:
        """The search starts from an `earlier` fit, which must have converged under the same configuration.

        The parameters that are `held`, by name, keep its values.
        """
        self.data, self.likelihood = data, Likelihood(data)
        self.layout = self.likelihood.template.layout
        self._curvature = symmetric(earlier.optimum.triangle) if earlier else None
        self._is_first_search = earlier is None
        if earlier:
            x = earlier.optimum.x
            states = start.continued_states(earlier.model.data, earlier.model.states(x), data)
        else:
            states = start.rough_states(data)
            x = start.rough_parameters(data, self.layout, states)
        free = self.likelihood.informed()
        for name in held:
            free[self.layout.slices[name]] = False
        self.parameters = self.layout.parameters(x, free, LEAST_IN_REFIT if earlier else LEAST)
        self._begin_at(states)

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        if not self._objective < self._best_value + STRAYED:
            self.likelihood.move_to(self._best_states)
        self._objective, gradient = self.likelihood.value_and_gradient(x)
        self._at = x.copy()
        if self._objective < self._best_value:
            self._best_value, self._best_states = self._objective, self.likelihood.states.copy()
        return self._objective, gradient

    def hessian(self, x: Floats) -> Floats:
        """By differences of the exact gradient. A parameter that is fixed gets a curvature of 1.

        Where a variance is nearly zero, rounding spoils short steps. That shows as asymmetry, and long ones are taken.
        """
        hessian, varied = np.eye(x.size), np.flatnonzero(self.parameters.lower < self.parameters.upper)

        def gradients(step: float) -> Floats:
            moved = [self.value_and_gradient(x + shift)[1][varied] for shift in step * np.eye(x.size)[varied]]
            return np.reshape(moved, (varied.size, varied.size))

        slopes = (gradients(SHORT_STEP) - self.value_and_gradient(x)[1][varied]) / SHORT_STEP
        scale = np.sqrt(np.abs(slopes.diagonal()) + 1)
        if not (np.abs(slopes - slopes.T) < MOST_ASYMMETRY * scale * scale[:, None]).all():
            slopes = (gradients(LONG_STEP) - gradients(-LONG_STEP)) / (2 * LONG_STEP)
        hessian[np.ix_(varied, varied)] = (slopes + slopes.T) / 2
        return hessian

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        options = self.options._replace(max_rounds=2, steps_per_round=40) if self._has_corner else self.options
        curvature, self._curvature = self._curvature, None
        if curvature is not None:
            return search_from(self, parameters, curvature, options, checked=False)
        self._evaluate(parameters.start)
        curvature = start.rough_curvature(self.likelihood, parameters.start.size)
        return search_from(self, parameters, curvature, options, checked=self._is_first_search)

    def restarts(self, parameters: Parameters, optimum: Optimum) -> Iterator[Parameters]:
        afresh, self._is_first_search = self._is_first_search, False
        vanished = self.layout.is_log_sd & (parameters.lower < parameters.upper) & (optimum.x < VANISHED)
        if optimum.converged and vanished.any():
            # Near an sd of zero the gradient in its logarithm vanishes, even where the data would have it larger.
            trapped = vanished & (self.value_and_gradient(np.where(vanished, VANISHED, optimum.x))[1] < 0)
            if trapped.any():
                yield replace(parameters, start=np.where(trapped, REVIVED, optimum.x))
        if afresh:
            best = self._best_states
            for x, states in self._other_starts(optimum):
                self._begin_at(states)
                yield replace(parameters, start=x.clip(parameters.lower, parameters.upper))
            self._begin_at(best)

    def _other_starts(self, optimum: Optimum) -> Iterator[tuple[Floats, Floats]]:
        """Parameters and states. The noise can be shared between processes and observations in more than one way."""
        states, corner = self._best_states, self.layout.place("rec_pars", 1)
        if (
            self.data.configuration.recruitment is RecruitmentForm.HOCKEY_STICK
            and optimum.converged
            and optimum.free[corner]
        ):
            for log_ssb in np.log(np.quantile(results.series(self.data, states)["ssb"].values, BREAKPOINTS)):
                yield np.where(np.arange(optimum.x.size) == corner, log_ssb, optimum.x), states
        if optimum.converged:
            tries = int((optimum.standard_errors()[self.layout.is_log_sd] > VAGUE).any())
        else:
            tries = 0 if self._has_corner else len(OTHER_STARTS)
        for log_sd, oldest_f in OTHER_STARTS[:tries]:
            states = start.rough_states(self.data, oldest_f)
            x = start.rough_parameters(self.data, self.layout, states)
            yield np.where(self.layout.is_log_sd, log_sd, x), states

    @property
    def _has_corner(self) -> bool:
        """The objective then has jumps, and a search that meets one will not converge however long it goes on."""
        model = self.data.configuration
        return model.recruitment is RecruitmentForm.HOCKEY_STICK and not model.smooth_corner

    def states(self, x: Floats) -> Floats:
        """(year, state) at their mode, or NaN if they have none."""
        self._evaluate(x)
        return self.likelihood.states + (0.0 if math.isfinite(self._objective) else np.nan)

    def terms(self, x: Floats) -> Mapping[str, float]:
        self._evaluate(x)
        terms = diagnostics.joint_terms(self.likelihood)
        return terms | {"integral over the states": self._objective - sum(terms.values())}

    @property
    def natural_priors(self) -> list[int]:
        """A flat prior on the ln sd of a random effect would make the posterior improper, so it is flat on the sd."""
        return np.flatnonzero(self.layout.is_log_sd).tolist()

    def stock(self, x: Floats) -> Estimate:
        return results.stock(self.likelihood, x, self.states(x))

    def random_stock(self, x: Floats, generator: np.random.Generator) -> Estimate:
        self._objective = math.nan  # so that a draw does not depend on those before it
        self.value_and_gradient(x)
        states = self.likelihood.random_states(generator) if math.isfinite(self._objective) else self.states(x)
        return results.stock(self.likelihood, x, states)

    def series(self, x: Floats) -> Mapping[str, Series]:
        return results.series(self.data, self.states(x))

    def state_variances(self, x: Floats) -> Mapping[str, Floats]:
        slopes, covariance = results.series_slopes(self.data, self.states(x)), self.likelihood.state_covariance()
        return {name: (slope[:, None] @ covariance @ slope[:, :, None])[:, 0] for name, slope in slopes.items()}

    def slopes(self, x: Floats, varied: Bools) -> dict[str, Floats]:
        """Through the mode, which moves with the parameters."""
        states = self.states(x)
        moves = np.zeros((*states.shape, x.size))
        for place in np.flatnonzero(varied):
            self.likelihood.find_mode(x + self.slope_step * (np.arange(x.size) == place))
            moves[..., place] = (self.likelihood.states - states) / self.slope_step
        self._at = None
        return {name: slope[:, None] @ moves for name, slope in results.series_slopes(self.data, states).items()}

    def predictions(self, x: Floats) -> Iterator[FittedSeries | FittedComposition]:
        self._evaluate(x)
        return diagnostics.predictions(self.likelihood) if math.isfinite(self._objective) else iter(())

    def report(self, optimum: Optimum, shared: Details) -> Details:
        return diagnostics.report(self.likelihood, optimum.x, self.stock(optimum.x), shared)

    def _evaluate(self, x: Floats) -> None:
        if self._at is None or not np.array_equal(x, self._at):
            self.value_and_gradient(x)

    def _begin_at(self, states: Floats) -> None:
        self._best_value, self._best_states = math.inf, states
        self._objective, self._at = math.nan, None
