"""Standard errors, residuals and notes: what a person wants from one fit."""

from dataclasses import replace

import numpy as np

from assessments.likelihood.differences import add_differences
from assessments.likelihood.draws import held_to_catch
from assessments.likelihood.residuals import fitted_composition, fitted_series
from assessments.optimiser import Optimum
from assessments.overlap.data import by_year
from assessments.overlap.kernels.objective import evaluate
from assessments.overlap.penalties import as_differences
from assessments.overlap.problem import FLOOR, SIGMA_BOUNDS, Problem
from assessments.overlap.results import estimate_of
from assessments.overlap.workspace import new_workspace
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.types import Floats

STEP = 1e-6
POORLY_KNOWN_CV = 1.0


def details(problem: Problem, optimum: Optimum) -> Details:
    return _Fit(problem, optimum).details()


class _Fit:
    def __init__(self, problem: Problem, optimum: Optimum) -> None:
        self.problem, self.optimum = problem, optimum
        self.plan, self.data, self.layout = problem.plan, problem.data, problem.plan.layout
        self.model = problem.model(new_workspace(problem.sizes))
        stock = self.model.stock
        self.estimate = self.estimate_at(optimum.x)
        years = len(self.plan.log_f)
        self.catch = by_year(stock.catch, years)  # (year, fleet, age)
        self.taken = by_year(stock.taken, years)
        self.totals = stock.totals[-1].T.copy()  # (year, fleet)
        self.sigma = float(np.exp(optimum.x[-1]))

    def details(self) -> Details:
        series = self.series()
        curves = self.estimate.selectivity / self.estimate.selectivity.max(axis=1, keepdims=True)
        names = self.plan.curves.names
        return Details(
            series=series,
            terms=self.terms(),
            parameters=self.parameters(),
            fitted=self.fitted(),
            compositions=self.compositions(),
            at_age={"Selectivity": {names[k]: curves[fleet] for fleet, k in enumerate(self.plan.curves.of_fleet)}},
            notes=(*self.data.notes, *self.data_notes(), *self.fit_notes(series["ssb"])),
            draw=self.draw if self.optimum.converged else None,
        )

    def estimate_at(self, x: Floats) -> Estimate:
        evaluate(self.model, x, np.empty_like(x))
        return estimate_of(self.problem, x, self.model.stock)

    def draw(self, generator: np.random.Generator) -> Estimate:
        drawn = held_to_catch(self.estimate_at(self.optimum.draw(generator)), self.estimate)
        return replace(drawn, convergence=self.optimum.convergence)

    def quantities(self, estimate: Estimate) -> dict[str, Series]:
        layout = self.layout
        found = {
            name: Series(layout.populations, getattr(estimate, name)) for name in ("ssb", "recruitment", "abundance")
        }
        found["f"] = Series(layout.areas, estimate.f)
        if self.plan.settings.catchability_walk and estimate.sampling.catchability is not None:
            seen = self.data.has_effort.any(axis=0)
            found["catchability"] = Series(layout.fleets, np.where(seen, estimate.sampling.catchability, np.nan))
        return found

    def series(self) -> dict[str, Series]:
        """With standard errors by the delta method, from forward differences."""
        x, centre = self.optimum.x, self.quantities(self.estimate)
        slopes = {name: np.zeros((*series.values.shape, x.size)) for name, series in centre.items()}
        for place in np.flatnonzero(self.optimum.free):
            moved = x.copy()
            moved[place] += STEP
            for name, series in self.quantities(self.estimate_at(moved)).items():
                slopes[name][..., place] = (series.values - centre[name].values) / STEP
        return {name: replace(series, se=self.optimum.standard_errors(slopes[name])) for name, series in centre.items()}

    def terms(self) -> dict[str, float]:
        x, seen = self.optimum.x, self.data.has_catch
        misfit = np.log(self.totals[seen] / self.data.fishery.catch[seen]) / self.sigma
        terms = {"catch": float((x[-1] + self.data.samples.catch_precision.T[seen] * misfit**2 / 2).sum())}
        for name, penalty in self.problem.penalties.items():
            terms[name] = add_differences(as_differences([penalty], x.size), x, np.zeros_like(x))
        return {**terms, "compositions": self.optimum.objective - sum(terms.values())}

    def parameters(self) -> dict[str, tuple[float, float]]:
        plan, x = self.plan, self.optimum.x
        errors = np.where(self.optimum.free, self.optimum.standard_errors(), np.nan)
        estimated = self.optimum.lower < self.optimum.upper
        logarithms = {"sigma": x.size - 1} | dict(zip(["multiple of M"], plan.log_m, strict=False))
        last = " in the last year" if plan.settings.catchability_walk else ""
        for name, place in zip(plan.catchabilities.names, plan.log_q[-1], strict=True):
            logarithms[_label(f"q{last}", name, plan.catchabilities.names)] = place
        for name, place in zip(self.layout.populations, plan.mean_recruitment, strict=False):
            logarithms[_label("median recruitment", name, self.layout.populations)] = place
        found = {name: (np.exp(x[k]), np.exp(x[k]) * errors[k]) for name, k in logarithms.items() if estimated[k]}
        for curve, places in zip(plan.curves.names, plan.selectivity, strict=True):
            for name, k in zip(plan.form.names, places, strict=True):
                if estimated[k]:
                    found[_label(f"selectivity {name}", curve, plan.curves.names)] = x[k], errors[k]
        return {name: (float(value), float(error)) for name, (value, error) in found.items()}

    def fitted(self) -> tuple[FittedSeries, ...]:
        plan, data, x = self.plan, self.data, self.optimum.x
        effort = np.exp(x[plan.log_f] - x[plan.fleet_log_q]) * data.fishing
        catch_sd = self.sigma / np.sqrt(np.where(data.has_catch, data.samples.catch_precision.T, 1))
        effort_sd = self.sigma * plan.settings.effort_sd_ratio
        fleets = list(enumerate(self.layout.fleets))
        catches = [
            fitted_series("catch", name, data.fishery.catch[:, g], self.totals[:, g], catch_sd[:, g])
            for g, name in fleets
        ]
        efforts = [
            fitted_series("effort", name, data.fishery.effort[:, g], effort[:, g], effort_sd)
            for g, name in fleets
            if data.has_effort[:, g].any()
        ]
        return (*catches, *efforts)

    def compositions(self) -> tuple[FittedComposition, ...]:
        counts = self.data.counts
        by_fleet = [
            fitted_composition("catch", name, counts[:, g], self.catch[:, g])
            for g, name in enumerate(self.layout.fleets)
            if counts[:, g].any()
        ]
        return (*by_fleet, *self.origins())

    def origins(self) -> list[FittedComposition]:
        """The fish read as from each population, summed over fleets."""
        fishery, settings = self.data.fishery, self.plan.settings
        if not settings.origin or fishery.origin is None:
            return []
        mixing = self.estimate.biology.mixing[:, :, self.layout.fleet_area]
        catch = np.einsum("yga,ypg,ypa->ygpa", self.taken, mixing, self.estimate.numbers)
        if settings.correct_misclassification and fishery.misclassification is not None:
            catch = fishery.misclassification.T @ catch
        read = fishery.origin * self.data.fishing[:, :, None, None]
        size, total = (array.sum(axis=(2, 3), keepdims=True) for array in (read, catch))
        share = np.divide(catch, total, out=np.zeros_like(catch), where=total > 0)
        observed, expected, variance = (a.sum(axis=1) for a in (read, size * share, size * share * (1 - share)))
        residual = (observed - expected) / np.sqrt(np.where(variance > 0, variance, np.nan))
        return [
            FittedComposition("origin", name, observed[:, p], expected[:, p], residual[:, p])
            for p, name in enumerate(self.layout.populations)
        ]

    def data_notes(self) -> list[str]:
        data, notes = self.data, []
        if not (self.plan.settings.catch_sd or (data.has_effort & data.has_catch).any()):
            notes.append(
                f"Without effort the sd of ln catch cannot be estimated, and is taken as {self.sigma:.3g}. Only the "
                "age compositions show F, so the recent years are weakly determined."
            )
        if gaps := np.count_nonzero(data.fishing & ~data.has_catch & ~data.has_effort):
            notes.append(f"Fleet-years with neither catch nor effort: {gaps}. Their F follows the years on each side.")
        if dropped := (data.fishery.composition - data.counts).sum():
            notes.append(f"{dropped:g} aged fish come from years without a catch, and are not used.")
        unused = {
            "surveys": data.observations.surveys,
            "tags": data.observations.tags,
            "discards": data.fishery.discards,
        }
        if names := [name for name, held in unused.items() if held is not None]:
            notes.append(f"This assessment does not use the {' or '.join(names)}.")
        return notes

    def fit_notes(self, ssb: Series) -> list[str]:
        if not self.optimum.converged:
            return ["There are no standard errors, since the fit did not converge."]
        notes, recruits, free = [], self.estimate.recruitment, self.optimum.free
        if collapsed := np.count_nonzero(recruits < 1e3 * FLOOR * recruits.mean()):
            notes.append(
                f"Recruitments estimated as zero, and taken as known in the standard errors: {collapsed}. "
                "assessment.recruitment_penalty=lognormal keeps them near the others."
            )
        if not self.data.fishing[-1].any():
            notes.append("Nothing was caught in the last year, so the data do not show its recruits.")
        if not free[-1] and self.optimum.lower[-1] < self.optimum.upper[-1]:
            notes.append(
                f"The sd of ln catch is on a bound, {SIGMA_BOUNDS[0]} or {SIGMA_BOUNDS[1]:g}. Set assessment.catch_sd."
            )
        if ssb.se is not None and (vague := ssb.se[-1] > POORLY_KNOWN_CV * ssb.values[-1]).any():
            names = ", ".join(np.array(ssb.units)[vague])
            notes.append(f"The last year's SSB is smaller than its standard error for: {names}.")
        return notes


def _label(quantity: str, unit: str, units: tuple[str, ...]) -> str:
    return quantity if len(units) == 1 else f"{quantity} ({unit})"
