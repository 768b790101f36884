"""ASMR's three variants as one likelihood model.

Parameters set the unmarked fish with which each cohort leaves the data, and so the whole stock.
"""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import pairwise

import numpy as np

from assessments.asmr import diagnostics, kernels, results
from assessments.asmr.kernels import HIGHEST, LOWEST, Reconstruction
from assessments.asmr.likelihood import Errors, Misfit, misfit
from assessments.asmr.problem import Problem
from assessments.asmr.settings import Likelihood
from assessments.asmr.vulnerability import Vulnerability
from assessments.inference import Label, Parameters, ParameterTable, Solution, StatisticalModel
from assessments.optimiser import Optimum, Options, difference_hessian
from mse.core.arrays import ratio
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries
from mse.core.types import Bools, Floats, Ints

DISPERSION = 25.0, 0.01, 500.0  # start and bounds; the start and the upper bound are those of Martell 2010
LAST_RATE = 0.5, 1e-6, 1.0  # the same, for ASMR-1's capture probability in the last year
OPTIONS = Options(tolerance=1e-4)
WITH_CURVES = OPTIONS._replace(curvature_tolerance=0.01)  # beside a knife edge, a flat direction bends slightly
_NUDGE = 1e-5
_LEAST_PULL = 0.01  # of the objective, per unmarked fish


class AsmrModel(StatisticalModel):
    def __init__(self, problem: Problem, earlier: Solution | None = None) -> None:
        settings, table = problem.settings, ParameterTable()
        self.problem = problem
        self.poisson: dict[int, float] = problem.poisson_estimates(earlier.model.poisson if earlier else {})
        self._latest: tuple[bytes, Reconstruction] | None = None
        self.estimable = problem.recaptured if settings.variant == 3 else np.ones_like(problem.recaptured)
        unmarked = problem.unmarked(np.array(list(self.poisson.values())))
        self.fixed = problem.with_stand_ins(unmarked)  # (cohort,) where no parameter sets it
        self.place = np.full(self.fixed.size, -1)  # (cohort,) in x, or -1
        if settings.variant != 1:
            self._declare_cohorts(table)
        self.n_cohort_parameters = len(table.labels)
        self.vulnerability = None if settings.variant == 3 else Vulnerability(problem, table)
        self.options = WITH_CURVES if self.vulnerability else OPTIONS
        self.last_rate = table.add("ln last capture rate", *np.log(LAST_RATE)) if settings.variant == 1 else None
        overdispersed = settings.likelihood == Likelihood.NEGATIVE_BINOMIAL
        self.log_dispersion = table.add(diagnostics.LOG_DISPERSION, *np.log(DISPERSION)) if overdispersed else None
        self.skip_zeros = overdispersed if settings.skip_zeros is None else settings.skip_zeros
        self.parameters = table.finish()

    def _declare_cohorts(self, table: ParameterTable) -> None:
        """From the youngest to the oldest. They start from the Poisson estimates of ASMR-3."""
        problem, (years, ages) = self.problem, self.problem.last_cells
        first, starts = problem.cohorts.first.tolist(), np.log(self.fixed / problem.cohorts.scale + kernels.TINY)
        for oldest, end in reversed(list(pairwise(first))):
            if self.estimable[oldest]:
                cell = f"{problem.data.years[years[end - 1]]}, age {problem.data.layout.ages[ages[end - 1]]}"
                self.place[oldest:end] = table.add(Label("log_unmarked", cell), starts[end - 1], LOWEST, HIGHEST)

    def errors(self, x: Floats) -> Errors:
        return Errors(math.inf if self.log_dispersion is None else math.exp(x[self.log_dispersion]), self.skip_zeros)

    def _unmarked(self, x: Floats) -> tuple[Floats, Floats]:
        """The unmarked fish (cohort,) in each last cell, and their derivatives (cohort, parameter)."""
        unmarked, slopes = self.fixed.copy(), np.zeros((self.fixed.size, x.size))
        own: Ints = np.flatnonzero(self.place >= 0)
        unmarked[own] = slopes[own, self.place[own]] = self.problem.cohorts.scale[own] * np.exp(x[self.place[own]])
        if self.last_rate is not None and (curves := self.vulnerability):  # U = m / (rate x vulnerability)
            own = self.problem.cohort[-1]
            unmarked[own] = self.problem.counts.marks[-1] / (math.exp(x[self.last_rate]) * curves.at(x)[-1])
            slopes[own, self.last_rate] = -unmarked[own]
            for places, slope in zip((curves.midpoint, curves.log_width), curves.log_slopes(x), strict=True):
                slopes[own, places[-1]] = -unmarked[own] * slope[-1]
        return unmarked, slopes

    def _captures(self, x: Floats, stock: Reconstruction) -> Floats:
        """(year, age). ASMR-3 has a capture probability for each, so it expects just what was caught."""
        counts = self.problem.counts
        return self.vulnerability.captures(x, stock.numbers) if self.vulnerability else counts.marks + counts.recaptures

    def _evaluate(self, x: Floats) -> tuple[Misfit, Floats]:
        unmarked, slopes = self._unmarked(x)
        stock, gradient = self.problem.rebuilt(unmarked), np.zeros_like(x)
        captures = self._captures(x, stock)
        found = misfit(self.problem, stock, captures, self.errors(x))
        by_unmarked = found.by_unmarked
        if self.vulnerability:
            by_log_numbers = self.vulnerability.reverse(x, captures, found.by_captures, gradient)
            by_unmarked = by_unmarked + by_log_numbers * ratio(stock.slope, stock.numbers)
        if self.log_dispersion is not None:
            gradient[self.log_dispersion] = found.by_log_dispersion
        return found, gradient + np.bincount(self.problem.cohort.ravel(), by_unmarked.ravel()) @ slopes

    def terms(self, x: Floats) -> Mapping[str, float]:
        return self._evaluate(x)[0].terms

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        found, gradient = self._evaluate(x)
        return sum(found.terms.values()), gradient

    def hessian(self, x: Floats) -> Floats:
        """In ASMR-3 no cohort affects another, so one difference of the gradient gives all their curvatures."""
        if self.vulnerability:
            return difference_hessian(self, x)

        def change(moved: Bools) -> Floats:
            above, below = (self.value_and_gradient(x + step * moved)[1] for step in (_NUDGE, -_NUDGE))
            return (above - below) / (2 * _NUDGE)

        of_cohorts = np.arange(x.size) < self.n_cohort_parameters
        hessian = np.diag(change(of_cohorts))
        if self.log_dispersion is not None:
            hessian[self.log_dispersion] = hessian[:, self.log_dispersion] = change(~of_cohorts)
        return hessian

    def restarts(self, parameters: Parameters, optimum: Optimum) -> Iterator[Parameters]:
        """Below one unmarked fish the objective is flat in its logarithm, so a search can stop while it should rise."""
        x = optimum.x
        few = (np.arange(x.size) < self.n_cohort_parameters) & (x < 0) & (x < parameters.upper)
        if few.any() and (stuck := few & (self.value_and_gradient(x)[1] < -_LEAST_PULL * np.exp(x))).any():
            yield replace(parameters, start=np.where(stuck, 1.0, x))

    def _rebuilt(self, x: Floats) -> Reconstruction:
        """With substitutes for cohorts that cannot be estimated. They are fixed in the likelihood."""
        if self._latest is None or self._latest[0] != x.tobytes():
            unmarked = self._unmarked(x)[0]
            stock = self.problem.rebuilt(unmarked if self.vulnerability else self.problem.with_stand_ins(unmarked))
            self._latest = x.tobytes(), stock
        return self._latest[1]

    def stock(self, x: Floats) -> Estimate:
        return results.estimate(self.problem, self._rebuilt(x), self.estimable)

    def slopes(self, x: Floats, varied: Bools) -> Mapping[str, Floats]:
        return results.slopes(self.problem, self._rebuilt(x), self._unmarked(x)[1], self.estimable)

    def predictions(self, x: Floats) -> Iterator[FittedSeries | FittedComposition]:
        stock = self._rebuilt(x)
        return diagnostics.predictions(self.problem, stock, self._captures(x, stock), self.errors(x).dispersion)

    def report(self, optimum: Optimum, shared: Details) -> Details:
        details = diagnostics.report(self.problem, self._rebuilt(optimum.x), self.estimable, shared)
        if curves := self.vulnerability:
            by_epoch = zip(curves.names, curves.at(optimum.x)[curves.first_rows], strict=True)
            padded = {name: diagnostics.to_all_ages(self.problem, curve, np.nan) for name, curve in by_epoch}
            details = replace(details, at_age={"Vulnerability": padded, **details.at_age})
        return details if self.problem.free.any() else replace(details, draw=None, fitted_model=None)
