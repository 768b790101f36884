"""ITCAAN's model of one data set: its objective and derivatives."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

import numpy as np

from assessments.inference import DrawCorrection, Parameters, Solution, StatisticalModel
from assessments.itcaan.data import arrange, arrange_tags
from assessments.itcaan.diagnostics import Diagnostics
from assessments.itcaan.guess import guess
from assessments.itcaan.kernels.arrays import N_TERMS, Arrays, State, Term, Workspace
from assessments.itcaan.kernels.fit import Problem, curve, find_optimum
from assessments.itcaan.kernels.hessian.assembly import Order, borrow_room, order_of, same_order
from assessments.itcaan.kernels.memory import borrow_metric, new_workspace
from assessments.itcaan.kernels.objective import objective
from assessments.itcaan.parameters import Declaration, ParameterSlots, declare
from assessments.itcaan.results import Results
from assessments.itcaan.settings import Settings
from assessments.itcaan.slopes import series_slopes
from assessments.optimiser import Optimum, Options
from assessments.optimiser.stages import symmetric
from assessments.optimiser.workspace import new_point
from mse.core.errors import InputError
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.observations import Observations
from mse.core.types import Bools, Floats

MAX_PARAMETERS = 4000
LEAST_START = 0.02  # of a population's mean recruitment; from near zero a logarithm would never find its way back
WARM_OPTIONS = Options(steps_per_round=40, damping=0.005)  # near the optimum, one Hessian steers all the way
RECOVERY_OPTIONS = Options(steps_per_round=40, damping=0.1)  # an exact Hessian far from the optimum needs more damping


class ItcaanModel(StatisticalModel):
    options = Options(steps_per_round=25, damping=0.05, max_step=1.0)
    draw_correction = DrawCorrection.KEEP_CATCH
    references: Mapping[Hashable, int]  # the ages and areas that others are relative to
    arrays: Arrays
    _order: Order

    def __init__(self, observations: Observations, settings: Settings, earlier: "ItcaanModel | None" = None) -> None:
        """`earlier` is the model of the fit that this one is to start from."""
        (samples, sources), tags = arrange(observations, settings), arrange_tags(observations, settings)
        table = ParameterSlots(earlier.references if earlier else {})
        start = guess(observations, settings, samples, sources, tags)
        slots = declare(Declaration(settings, observations, samples, sources, tags, start, table))
        self.observations, self.settings, self.sources = observations, settings, sources
        self.parameters, self.references = table.parameters(), table.references
        if (count := self.parameters.start.size) > MAX_PARAMETERS:
            raise InputError(
                f"this model has {count:,} parameters, and the limit is {MAX_PARAMETERS:,}. Fit fewer "
                "years, or let fewer rates change with time."
            )
        self.arrays = Arrays(slots, table.links(), samples, tags, table.penalties())
        self._order = earlier._order if earlier and same_order(self.arrays, earlier.arrays) else order_of(self.arrays)
        self._work, self._terms = new_workspace(self.arrays), np.zeros(N_TERMS)
        self._evaluated = b""  # the parameters whose results the workspace holds
        self._is_warm = earlier is not None

    def start_after(self, previous: Estimate, solution: Solution) -> Parameters:
        """The previous fit's parameters, with the numbers that it had in the year that is now the first."""
        slots, links, parameters = self.arrays.slots, self.arrays.links, self.parameters.starting_from(solution.values)
        first, least = self.observations.years[0] - previous.years[0], LEAST_START * previous.recruitment.mean(axis=0)
        recruits, values = np.log(np.maximum(previous.recruitment, least)), links.constants.copy()
        values[links.parameters] = parameters.start
        values[slots.initial] = np.log(previous.numbers[first, :, 1:] + 1e-3 * least[:, None])
        values[slots.recruits] = recruits[np.minimum(first + np.arange(len(slots.recruits)), len(recruits) - 1)]
        return replace(parameters, start=values[links.parameters].clip(parameters.lower, parameters.upper))

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        cold = RECOVERY_OPTIONS if self.arrays.tags.on_recoveries else self.options
        options = WARM_OPTIONS if self._is_warm else cold
        point = new_point(parameters.start, parameters.lower, parameters.upper)
        metric = borrow_metric(point.x.size, options)
        outcome = find_optimum(self._problem(self._work), point, metric, options)
        self._evaluated = point.x.tobytes()
        return Optimum.at(point, metric, outcome)

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        self._evaluated, gradient = x.tobytes(), np.empty_like(x)
        return objective(x, self.arrays, self._work, self._terms, gradient), gradient

    def terms(self, x: Floats) -> dict[str, float]:
        """The parts of the objective that this model has."""
        self._workspace_at(x)
        return {term.name.lower(): float(self._terms[term]) for term in Term if self._terms[term]}

    def hessian(self, x: Floats) -> Floats:
        return self._symmetric(x, exact=True)

    def step_hessian(self, x: Floats) -> Floats:
        """The Gauss-Newton approximation, which takes the parts of a report from the plus group as independent."""
        return self._symmetric(x, exact=False)

    def state(self, x: Floats) -> State:
        return State._make(part.copy() for part in self._workspace_at(x).state)

    def _problem(self, work: Workspace) -> Problem:
        return Problem(self.arrays, work, self._terms, self._order, borrow_room(self.arrays, work, self._order))

    def _symmetric(self, x: Floats, exact: bool) -> Floats:
        lower = np.zeros((x.size, x.size))
        curve(self._problem(self._workspace_at(x)), x, exact, lower)
        return symmetric(lower)

    def _workspace_at(self, x: Floats) -> Workspace:
        if x.tobytes() != self._evaluated:
            self.value_and_gradient(x)
        return self._work

    def stock(self, x: Floats) -> Estimate:
        return self._results(x).stock()

    def series(self, x: Floats) -> Mapping[str, Series]:
        return self._results(x).series()

    def slopes(self, x: Floats, varied: Bools) -> Mapping[str, Floats]:
        slopes = series_slopes(self.observations, self.arrays, self._workspace_at(x), self._order)
        return {name: slopes[name] * varied for name in self.series(x)}

    def predictions(self, x: Floats) -> Iterator[FittedSeries | FittedComposition]:
        return Diagnostics(self._results(x)).predictions()

    def report(self, optimum: Optimum, shared: Details) -> Details:
        own = Diagnostics(self._results(optimum.x))
        return replace(
            shared,
            at_age=own.selectivity(),
            notes=(*own.notes(self.settings), *own.warnings(self.settings), *shared.notes),
        )

    def _results(self, x: Floats) -> Results:
        return Results(self.observations, self.settings, self.sources, self.arrays, self.state(x))
