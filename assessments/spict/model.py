"""SPiCT as a likelihood model: the states are integrated out by the Laplace approximation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import compress

import numpy as np

from assessments.inference import Label, Parameters, Solution, StatisticalModel
from assessments.optimiser import Optimum, Options
from assessments.optimiser.workspace import Ending, Outcome
from assessments.spict import kernels, results
from assessments.spict.data import SpictData
from assessments.spict.kernels import LOG_K, LOG_M, LOG_N, LOG_Q, LOG_SDB, Problem
from assessments.spict.priors import BY_INDEX, SINGLE, Fixed, Priors, fixed_values, prior_arrays
from mse.core.biomass import BiomassEstimate, Production
from mse.core.estimate import Series
from mse.core.types import Bools, Floats

STEP = 2e-6  # of the differences that give the Hessian, and the slopes of the mode
LEAST_LOG_SD, LOG_N_RANGE = -9.0, (-7.0, 5.0)
_NO_MOVES = np.zeros((0, 0, 2))
MOST_FAILURES = 12
OTHER_STARTS = ((1.0, 0.0), (-0.7, 0.0), (2.0, -1.0), (0.0, 0.7))  # added to ln K, and to every ln sd


class _LostError(Exception):
    pass


class SpictModel(StatisticalModel):
    options = Options(
        tolerance=1e-4, curvature_tolerance=1e-3, max_rounds=12, steps_per_round=25, max_step=1.0, damping=1e-3
    )

    def __init__(self, data: SpictData, priors: Priors, fixed: Fixed, stochastic: bool) -> None:
        self.data, self.settings, self.stochastic = data, (priors, fixed, stochastic), stochastic
        self.problem, self.parameters = _problem(data, priors), _parameters(data, fixed)
        self._curvature: Floats | None = None  # steers the first steps of a warm start
        self._is_warm = False
        self._failures = -math.inf  # evaluations that found no mode; they are counted only within a search
        self._moved: tuple[Floats, Floats] | None = None  # an x, and the slopes (parameter, node, 2) of its mode
        self.begin_at(self.parameters.start)

    def begin_at(self, x: Floats, states: Floats | None = None) -> None:
        """Forget the best mode so far. By default the states start at B = K / 2 and F = r / 5."""
        if states is None:
            states = np.full((len(self.problem.nodes), 2), [x[LOG_K] - math.log(2), results.curve(x)[0] - math.log(5)])
        self._best_x, self._best_states, self._best_value, self._at = x, states, math.inf, b""

    def start_after(self, previous: object, solution: Solution) -> Parameters:
        earlier: SpictModel = solution.model
        if not solution.optimum.converged or earlier.data.steps != self.data.steps:
            return self.parameters
        parameters, old, new = self.parameters.starting_from(solution.values), earlier.data, self.data
        shift = old.origin - new.origin + new.steps * int(new.observations.years[0] - old.observations.years[0])
        nodes = (np.arange(len(self.problem.nodes)) + shift).clip(0, len(earlier.problem.nodes) - 1)
        self.begin_at(parameters.start, earlier.states(solution.optimum.x)[nodes])
        if old.names == new.names:
            self._curvature = solution.optimum.hessian
            self._moved = parameters.start, earlier.moves(solution.optimum.x).take(nodes, axis=1)
        self._is_warm = True
        return parameters

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """J can have several modes, so each search for one starts from that of the best x so far."""
        states, gradient, moves = np.empty_like(self._best_states), np.zeros(x.size), self._moved or (x, _NO_MOVES)
        value = kernels.objective_near(self.problem, x, self._best_x, self._best_states, moves[1], states, gradient)
        self._failures += not math.isfinite(value)
        if self._failures > MOST_FAILURES:
            raise _LostError
        self._at, self._found = x.tobytes(), (value, gradient, states)
        if value < self._best_value:
            self._best_x, self._best_value, self._best_states = x, value, states
        return value, gradient

    def states(self, x: Floats) -> Floats:
        """(node, 2) at their mode, or NaN if they have none. `problem` is left with the factors of H there."""
        if x.tobytes() != self._at:
            self.value_and_gradient(x.copy())
        value, _, states = self._found
        return states if math.isfinite(value) else states * np.nan

    def hessian(self, x: Floats) -> Floats:
        """By differences of the exact gradient. A parameter that is fixed gets a curvature of 1."""
        states, varied = self.states(x), self.parameters.lower < self.parameters.upper
        moved, slopes = states[None].repeat(x.size, axis=0), np.zeros((x.size, x.size))
        for arguments in compress(zip(x + STEP * np.eye(x.size), moved, slopes, strict=True), varied):
            kernels.objective(self.problem, *arguments)
        slopes, self._at = (slopes - self._found[1]) / STEP, b""
        moved -= states
        moved /= STEP
        self._moved = (x, moved) if math.isfinite(slopes.sum()) else None
        return np.where(varied & varied[:, None], (slopes + slopes.T) / 2, np.eye(x.size))

    def step_hessian(self, x: Floats) -> Floats:
        curvature, self._curvature = self._curvature, None
        return self.hessian(x) if curvature is None else curvature

    def moves(self, x: Floats) -> Floats:
        """The slopes (parameter, node, 2) of the mode."""
        if not (self._moved and np.array_equal(x, self._moved[0])):
            self.hessian(x.copy())
        return self._moved[1] if self._moved else np.full((x.size, len(self.problem.nodes), 2), np.nan)

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        """Where two modes of the states merge, det H vanishes and the objective falls without limit. A search that is
        drawn there finds no mode time after time, and is given up."""
        self._failures = 0
        try:
            return super().minimise(parameters)
        except _LostError:
            x = self._best_x.clip(parameters.lower, parameters.upper)
            outcome = Outcome(Ending.STALLED, self._best_value, math.nan, 0, 0)
            return Optimum(x, parameters.lower, parameters.upper, outcome, np.eye(x.size))
        finally:
            self._failures = -math.inf

    def restarts(self, parameters: Parameters, optimum: Optimum) -> Iterator[Parameters]:
        if not (optimum.converged or self._is_warm):
            kept = self._best_x, self._best_states
            yield from self.other_starts(parameters)
            self.begin_at(*kept)
            self._moved = None

    def other_starts(self, parameters: Parameters) -> Iterator[Parameters]:
        """The model begins afresh at each."""
        names = np.array([label.name for label in parameters.declared])
        scale, sds = (names == "logK") * 1.0 - (names == "logq"), np.char.startswith(names, "logsd")
        for larger, noisier in OTHER_STARTS:
            start = (parameters.start + larger * scale + noisier * sds).clip(parameters.lower, parameters.upper)
            self.begin_at(start)
            self._moved = None
            yield replace(parameters, start=start)

    def terms(self, x: Floats) -> Mapping[str, float]:
        self.states(x)
        return {"likelihood and priors, with the states integrated out": self._found[0]}

    @property
    def log_sds(self) -> tuple[int, ...]:
        """The standard errors are SPiCT's own, without a correction of the variances."""
        return ()

    def stock(self, x: Floats) -> BiomassEstimate:
        return self._stock(x, self._best_states if np.array_equal(x, self._best_x) else self.states(x))

    def _stock(self, x: Floats, states: Floats) -> BiomassEstimate:
        biomass, _, f = results.yearly(self.data, states)
        production = results.production(self.problem, x, states, self.stochastic)
        return BiomassEstimate.of(self.data.observations, biomass, f, production)

    def random_stock(self, x: Floats, generator: np.random.Generator) -> BiomassEstimate:
        """The states are drawn on 1 January of each year, and take their conditional mean in between."""
        states, nodes = self.states(x), np.unique(self.data.starts)
        if not np.isfinite(states).all():
            return self._stock(x, states)
        columns = np.zeros((len(nodes), 2, *states.shape))
        columns[np.arange(len(nodes)), :, nodes] = np.eye(2)
        columns = columns.reshape(-1, *states.shape)
        kernels.solve_each(self.problem, columns, 0)
        variances, directions = np.linalg.eigh(columns[:, nodes].reshape(len(columns), -1))
        weights = directions @ (generator.standard_normal(len(columns)) / np.sqrt(np.maximum(variances, 1e-12)))
        return self._stock(x, states + np.tensordot(weights, columns, 1))

    def with_errors(self, production: Production, optimum: Optimum) -> Production:
        """With the covariance of its last year, from which a forecast has its own."""
        x, steps = optimum.x, self.data.steps
        moves, states = self.moves(x)[:, -steps - 1 :], self.states(x)[-steps - 1 :]
        shifts = STEP * np.eye(x.size + 1, x.size)
        z = results.last_year(self.problem, x + shifts, np.concatenate([states + STEP * moves, states[None]]))
        through = (z[:-1] - z[-1]).T / STEP @ optimum.covariance_root
        slopes = results.last_year_slopes(self.problem, steps)
        known = results.state_covariance(self.problem, slopes, len(self.problem.catch) - 1)
        assert production.errors
        errors = replace(production.errors, covariance=np.array([known, known + through @ through.T]))
        return replace(production, errors=errors)

    def series(self, x: Floats) -> Mapping[str, Series]:
        return self._series(x, self.states(x))

    def _series(self, x: Floats, states: Floats) -> dict[str, Series]:
        (biomass, first_f, f), names = results.yearly(self.data, states), self.data.observations.layout.populations
        bmsy, fmsy, _ = results.usable_points(x, self.stochastic)
        values = {"biomass": biomass, "f": f, "b_over_bmsy": biomass / bmsy, "f_over_fmsy": f / fmsy}
        values["january_f_over_fmsy"] = first_f / fmsy
        return {name: Series(names, own[:, None]) for name, own in values.items()}

    def slopes(self, x: Floats, varied: Bools) -> dict[str, Floats]:
        """Through the mode, which moves with the parameters."""
        moves, states = self.moves(x), self.states(x)
        moved = [
            self._series(x + shift, states + STEP * move)
            for shift, move in zip(STEP * np.eye(x.size), moves, strict=True)
        ]
        return {
            name: np.stack([(other[name].values - own.values) / STEP for other in moved], axis=2)
            for name, own in self._series(x, states).items()
        }

    def state_variances(self, x: Floats) -> Mapping[str, Floats]:
        series = self.series(x)
        slopes = results.yearly_slopes(self.data, self.states(x))
        b, first_f, f = (results.state_covariance(self.problem, own).diagonal()[:, None] for own in slopes)
        return {
            name: own.values**2 * logs for (name, own), logs in zip(series.items(), (b, f, b, f, first_f), strict=True)
        }


def _problem(data: SpictData, priors: Priors) -> Problem:
    edges, caught = np.append(0, data.starts), data.catch > 0
    catch = np.zeros((len(edges) - 1, 2))
    catch[1:][caught] = np.column_stack([np.log(data.catch), data.catch_sd])[caught]
    seen = np.nonzero(data.index > 0)
    index = np.column_stack([np.log(data.index[seen]), data.index_sd[seen]])
    at = np.ascontiguousarray(np.column_stack([data.index_node[seen], seen[1]]), dtype=np.int64)
    nodes = int(edges[-1]) + 1
    work = np.zeros((nodes, kernels.SW + 1)), np.zeros((len(catch), kernels.CARRIED + 1)), np.zeros((4, nodes, 2))
    return Problem(1 / data.steps, edges, catch, index, at, *prior_arrays(priors, data), *work)


def _parameters(data: SpictData, fixed: Fixed) -> Parameters:
    """The start is the package's, except that each q comes from its own index."""
    labels = [*map(Label, SINGLE), *(Label(name, index) for name in BY_INDEX for index in data.names)]
    given, start = fixed_values(fixed, data), np.full(len(labels), math.log(0.2))
    start[:LOG_SDB] = np.log([_rough_msy(data), 4 * np.fmax.reduce(data.catch), 2.0])
    start[LOG_K] = start[LOG_K] if np.isnan(given[LOG_K]) else given[LOG_K]
    start[LOG_Q : LOG_Q + len(data.names)] = np.log(np.fmax.reduce(data.index)) - start[LOG_K]
    lower, upper = np.full(len(labels), LEAST_LOG_SD), np.full(len(labels), np.inf)
    lower[[LOG_M, LOG_K]] = lower[LOG_Q : LOG_Q + len(data.names)] = -np.inf
    lower[LOG_N], upper[LOG_N] = LOG_N_RANGE
    return Parameters(labels, np.where(np.isnan(given), start, given), lower, upper).fixing(~np.isnan(given))


def _rough_msy(data: SpictData) -> float:
    """From the regression of the first index on the effort that it implies, or else the mean catch."""
    paired = np.isfinite(data.catch + data.index[:, 0])
    if paired.sum() > 2:
        index, effort = data.index[paired, 0], (data.catch / data.index[:, 0])[paired]
        y, x = index - index.mean(), effort - effort.mean()
        if x @ y < 0 and (x @ y) ** 2 >= 0.3 * (x @ x) * (y @ y):
            slope = x @ y / (x @ x)
            return -((index.mean() - slope * effort.mean()) ** 2) / (4 * slope)
    return data.catch[data.catch > 0].mean()
