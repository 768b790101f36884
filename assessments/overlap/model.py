"""The overlap model of one data set: its objective, and the stock at given parameters."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial

import numpy as np

from assessments.inference import DrawCorrection, Parameters, StatisticalModel
from assessments.likelihood.differences import add_differences
from assessments.optimiser import Optimum
from assessments.optimiser.stages import whole_hessian
from assessments.optimiser.workspace import new_point
from assessments.overlap import diagnostics
from assessments.overlap.bounds import SIGMA_BOUNDS, start_and_bounds
from assessments.overlap.data import Prepared, by_year
from assessments.overlap.kernels.arrays import Arrays, Dynamics, Known
from assessments.overlap.kernels.fit import find_optimum
from assessments.overlap.kernels.objective import evaluate
from assessments.overlap.penalties import BRIDGES, as_differences, penalties
from assessments.overlap.plan import Plan
from assessments.overlap.start import Guess
from assessments.overlap.structure import indices_of
from assessments.overlap.workspace import OPTIONS, borrow_workspace, sizes_of
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Sampling, Series
from mse.core.streams import cv_of
from mse.core.types import Floats

_NARROW_SIGMA = 0.5


class OverlapModel(StatisticalModel):
    draw_correction = DrawCorrection.KEEP_CATCH

    def __init__(self, plan: Plan, data: Prepared, guess: Guess) -> None:
        self.plan, self.data, self.penalties = plan, data, penalties(plan, data)
        self.parameters, shift = start_and_bounds(plan, data, guess)
        self._is_cold = guess.is_cold
        self.known = Known(data.base, data.mixing, shift)
        self._differences = as_differences(list(self.penalties.values()), plan.size)
        self._indices = indices_of(plan, BRIDGES in self.penalties)
        self._sizes = sizes_of(self._indices, data.samples)

    def _arrays(self) -> Arrays:
        workspace, (structure, front, links) = borrow_workspace(self._sizes), self._indices
        workspace.optimum, stages = None, workspace.metric.stages
        assert stages
        if stages.links is not links:
            stages = stages._replace(links=links)
            workspace.metric = workspace.metric._replace(stages=stages)
        return Arrays(structure, front, self.known, self.data.samples, self._differences, *workspace.passes, stages)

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
        if self.minimise(replace(self.parameters, start=x, lower=x, upper=x)).outcome.hessians == 0:
            return np.full((x.size, x.size), np.nan)
        return whole_hessian(self._arrays().stages)

    def minimise(self, parameters: Parameters, early_phase: int | None = None) -> Optimum:
        """The shared search, compiled around this model. The whole Hessian is formed only if it is asked for."""
        point, arrays = new_point(parameters.start, parameters.lower, parameters.upper), self._arrays()
        workspace = borrow_workspace(self._sizes)
        outcome = find_optimum(arrays, point, workspace.metric, OPTIONS)
        workspace.optimum, whole = point.x, partial(self.hessian, point.x)
        return Optimum(point.x, point.lower, point.upper, outcome, workspace.metric.hessian, whole_hessian=whole)

    def restarts(self, parameters: Parameters, optimum: Optimum) -> Iterator[Parameters]:
        """Ages that are fitted badly may conflict with the catch, and a better optimum then gives up the catch.

        A search seldom crosses from one to the other, so the second one starts with a wide sigma.
        """
        is_narrow = parameters.lower[-1] < 0 < parameters.upper[-1] and optimum.x[-1] < math.log(_NARROW_SIGMA)
        if self._is_cold and is_narrow and self._age_dispersion(optimum) > diagnostics.POOR_DISPERSION:
            is_sigma = np.arange(optimum.x.size) == optimum.x.size - 1
            yield replace(parameters, start=np.where(is_sigma, 0.0, optimum.x), phase=1 + is_sigma)

    def _age_dispersion(self, optimum: Optimum) -> float:
        return diagnostics.age_dispersion(self.data, self._dynamics(optimum.x))

    def terms(self, x: Floats) -> dict[str, float]:
        value, fleets, precision = self.value_and_gradient(x)[0], self.plan.log_f.shape[1], self.data.samples.precision
        (stock, adjoints, _), log_sd = borrow_workspace(self._sizes).passes, x[self._indices.structure.sd_place, None]
        by_sampler = (log_sd * (precision > 0) + precision * (adjoints.misfit / np.exp(log_sd)) ** 2 / 2).sum(axis=1)
        terms = {"catch": float(by_sampler[:fleets].sum())}
        if self.data.surveys:
            terms["survey indices"] = float(by_sampler[fleets:].sum())
            terms["survey compositions"] = diagnostics.survey_composition_term(self.plan, self.data.surveys, stock)
        for name, penalty in self.penalties.items():
            terms[name] = add_differences(as_differences([penalty], x.size), x, np.zeros_like(x))
        return {**terms, "compositions": value - sum(terms.values())}

    def stock(self, x: Floats) -> Estimate:
        plan, observations, dynamics = self.plan, self.data.observations, self._dynamics(x)
        years, fleets = plan.log_f.shape
        biology = observations.biology
        if plan.log_m.size:
            biology = replace(biology, natural_mortality=biology.natural_mortality * np.exp(x[plan.log_m]))
        selectivity = dynamics.curve[plan.curves.of_fleet]
        catchability = np.exp(x[plan.fleet_log_q]) * selectivity.max(axis=1)
        sds = [min(ratio * math.exp(x[-1]), SIGMA_BOUNDS[1]) for ratio in (1, plan.settings.effort_sd_ratio)]
        catch_cv, effort_cv = cv_of(np.array(sds))[:, None].repeat(fleets, axis=1)
        sampling = Sampling(catchability, catch_cv=catch_cv, effort_cv=effort_cv)
        if plan.surveys:
            sampling = self._with_surveys(sampling, x, dynamics)
        numbers = by_year(dynamics.viewed[: len(dynamics.surviving)], years)
        fishing = by_year(dynamics.rate[:fleets], years)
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

    def _with_surveys(self, sampling: Sampling, x: Floats, dynamics: Dynamics) -> Sampling:
        """Both are NaN for a survey that has no index in the years fitted."""
        plan, surveys, (years, fleets) = self.plan, self.data.observations.surveys, self.plan.log_f.shape
        assert surveys
        catchability, cv = np.full(surveys.composition.shape, np.nan), np.full(len(surveys.names), np.nan)
        at_age, sds = dynamics.rate[fleets:, ::years], np.exp(x[plan.survey_log_sd])
        for survey, q, classes, sd in zip(plan.surveys, at_age, plan.survey_classes, sds, strict=False):
            if survey.has_index:
                catchability[:, survey.column], cv[survey.column] = q * (classes >= 0), cv_of(sd)
        return replace(sampling, survey_catchability=catchability, survey_cv=cv)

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
        at_age = {"Selectivity": {plan.curves.names[k]: curves[g] for g, k in enumerate(plan.curves.of_fleet)}}
        if of_surveys := diagnostics.survey_curves(plan, self._dynamics(optimum.x)):
            at_age["Survey selectivity"] = of_surveys
        return replace(
            shared,
            parameters=diagnostics.main_parameters(plan, in_order),
            at_age=at_age,
            notes=(*data.notes, *notes, *shared.notes),
            warnings=(*diagnostics.fit_warnings(plan, data, stock, self._age_dispersion(optimum)), *shared.warnings),
        )
