"""The overlap model of one data set: its objective, and the stock at given parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from assessments.inference import DrawCorrection, Parameters, StatisticalModel
from assessments.likelihood.differences import add_differences
from assessments.optimiser import Optimum
from assessments.optimiser.workspace import new_point
from assessments.overlap import diagnostics
from assessments.overlap.bounds import SIGMA_BOUNDS, start_and_bounds
from assessments.overlap.data import Prepared, by_year
from assessments.overlap.kernels.arrays import Arrays, Dynamics, Known
from assessments.overlap.kernels.fit import find_optimum
from assessments.overlap.kernels.objective import evaluate
from assessments.overlap.penalties import as_differences, penalties
from assessments.overlap.plan import Plan
from assessments.overlap.start import Guess
from assessments.overlap.workspace import OPTIONS, borrow_workspace, sizes_of
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Sampling, Series
from mse.core.streams import cv_of
from mse.core.types import Floats


class OverlapModel(StatisticalModel):
    draw_correction = DrawCorrection.KEEP_CATCH

    def __init__(self, plan: Plan, data: Prepared, guess: Guess) -> None:
        self.plan, self.data, self.penalties = plan, data, penalties(plan, data)
        self.parameters, shift = start_and_bounds(plan, data, guess)
        self.known = Known(data.base, data.mixing, shift)
        self._differences = as_differences(list(self.penalties.values()), plan.size)
        self._sizes = sizes_of(plan, data.samples)

    def _arrays(self) -> Arrays:
        workspace = borrow_workspace(self._sizes)
        workspace.optimum = None
        return Arrays(self.plan.structure, self.known, self.data.samples, self._differences, *workspace.passes)

    def _dynamics(self, x: Floats) -> Dynamics:
        """The forward pass, in arrays that this thread's next evaluation overwrites."""
        workspace = borrow_workspace(self._sizes)
        if workspace.optimum is not x:
            self.value_and_gradient(x)
        workspace.optimum = None
        return workspace.passes[0]

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return evaluate(self._arrays(), x, gradient), gradient

    def hessian(self, x: Floats) -> Floats:
        """Exact. A search with every parameter fixed only takes the Hessian."""
        return self.minimise(replace(self.parameters, start=x, lower=x, upper=x)).hessian

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        """The shared search, compiled around this model."""
        point = new_point(parameters.start, parameters.lower, parameters.upper)
        workspace = borrow_workspace(self._sizes)
        metric = workspace.metric._replace(
            hessian=np.empty_like(workspace.metric.hessian)
        )  # the optimum keeps its Hessian
        outcome = find_optimum(self._arrays(), point, metric, OPTIONS)
        workspace.optimum = point.x
        return Optimum.at(point, metric, outcome)

    def terms(self, x: Floats) -> dict[str, float]:
        data, seen = self.data, self.data.has_catch
        misfit = np.log(self._dynamics(x).totals[-1].T[seen] / data.fishery.catch[seen]) / np.exp(x[-1])
        terms = {"catch": float((x[-1] + data.samples.catch_precision.T[seen] * misfit**2 / 2).sum())}
        for name, penalty in self.penalties.items():
            terms[name] = add_differences(as_differences([penalty], x.size), x, np.zeros_like(x))
        return {**terms, "compositions": self.value_and_gradient(x)[0] - sum(terms.values())}

    def stock(self, x: Floats) -> Estimate:
        plan, observations, dynamics = self.plan, self.data.observations, self._dynamics(x)
        years, fleets = plan.log_f.shape
        biology = observations.biology
        if plan.log_m.size:
            biology = replace(biology, natural_mortality=biology.natural_mortality * np.exp(x[plan.log_m]))
        selectivity = dynamics.curve[plan.curves.of_fleet]
        catchability = np.exp(x[plan.fleet_log_q]) * selectivity.max(axis=1)
        catch_cv, effort_cv = (
            np.full(fleets, cv_of(min(ratio * math.exp(x[-1]), SIGMA_BOUNDS[1])))
            for ratio in (1, plan.settings.effort_sd_ratio)
        )
        sampling = Sampling(catchability, catch_cv=catch_cv, effort_cv=effort_cv)
        numbers, fishing = by_year(dynamics.numbers, years), by_year(dynamics.rate[:fleets], years)
        return Estimate(
            observations.layout,
            observations.years,
            numbers,
            fishing,
            selectivity,
            biology,
            sampling=sampling,
            managed=self.data.fishery.managed,
        )

    def series(self, x: Floats) -> Mapping[str, Series]:
        series = dict(super().series(x))
        if self.plan.settings.catchability_walk:
            catchability = np.where(self.data.has_effort.any(axis=0), self.stock(x).sampling.catchability, np.nan)  # type: ignore[arg-type]
            series["catchability"] = Series(self.plan.layout.fleets, catchability)
        return series

    def predictions(self, x: Floats) -> Iterator[FittedSeries | FittedComposition]:
        return diagnostics.predictions(self.plan, self.data, x, self._dynamics(x))

    def report(self, optimum: Optimum, shared: Details) -> Details:
        plan, data, stock = self.plan, self.data, self.stock(optimum.x)
        curves = stock.selectivity / stock.selectivity.max(axis=1, keepdims=True)
        in_order = [shared.parameters.get(name) for name in self.parameters.names]
        notes = *diagnostics.data_notes(plan, data, optimum), *diagnostics.fit_notes(data, optimum, stock.recruitment)
        return replace(
            shared,
            parameters=diagnostics.main_parameters(plan, in_order),
            at_age={"Selectivity": {plan.curves.names[k]: curves[g] for g, k in enumerate(plan.curves.of_fleet)}},
            notes=(*data.notes, *notes, *shared.notes),
        )
