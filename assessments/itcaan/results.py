"""From the optimum to an `Estimate`, its standard errors and its draws."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from assessments.itcaan.diagnostics import Diagnostics
from assessments.itcaan.problem import Problem
from assessments.itcaan.table import WarmStart
from assessments.likelihood.draws import held_to_catch
from assessments.optimiser import Optimum
from mse.core.estimate import Details, Estimate, Sampling, Series
from mse.core.types import Floats

STEP = 1e-6


@dataclass(frozen=True, eq=False)
class Results:
    problem: Problem
    optimum: Optimum

    def estimate(self) -> Estimate:
        table = self.problem.table
        warm_start = WarmStart(dict(zip(table.labels, self.optimum.x.tolist(), strict=True)), table.references)
        stock = self._stock(self.optimum.x)
        return replace(stock, convergence=self.optimum.convergence, details=self._details, warm_start=warm_start)

    def _stock(self, parameters: Floats) -> Estimate:
        observations, fleets = self.problem.observations, self.problem.sources.fleets
        values, state = self.problem.state(parameters)
        return Estimate(
            observations.layout,
            observations.years,
            state.numbers,
            state.rate[:, :fleets].copy(),
            np.exp(values[self.problem.arrays.slots.selectivity[:fleets]]),
            replace(observations.biology, natural_mortality=state.natural, mixing=state.mixing),
            sampling=self._sampling(values, state.reporting),
        )

    def _sampling(self, values: Floats, reporting: Floats) -> Sampling:
        (slots, _, samples, tags, _), sources = self.problem.arrays, self.problem.sources
        fleets, selectivity = sources.fleets, np.exp(values[slots.selectivity]) * sources.ages_seen
        catchability = np.exp(values[slots.catchability[:, :fleets]]) * selectivity[:fleets].max(axis=1)
        scale = np.exp(values[slots.scale[:, fleets:]])
        cv = np.sqrt(np.expm1(np.exp(2 * (values[slots.sd] + samples.sd_shift)))).mean(axis=0)
        surveyed = len(sources.names) > fleets
        proportional = (slots.power < 0).all()  # an index with an exponent has no catchability to continue it with
        return Sampling(
            catchability=_carried(catchability, sources.has_effort),
            survey_catchability=scale[:, :, None] * selectivity[fleets:] if surveyed and proportional else None,
            reporting=None if tags.on_recoveries or tags.high_reward.all() else reporting,
            catch_cv=cv[:fleets],
            survey_cv=cv[fleets:] if surveyed else None,
        )

    def _details(self) -> Details:
        optimum, diagnostics = self.optimum, Diagnostics(self.problem, self.optimum.x)
        estimates = zip(optimum.x.tolist(), optimum.standard_errors().tolist(), strict=True)
        return Details(
            series=self._series(),
            terms=self.problem.terms(optimum.x),
            parameters=dict(zip(map(str, self.problem.table.labels), estimates, strict=True)),
            fitted=diagnostics.series(),
            compositions=diagnostics.compositions(),
            at_age=diagnostics.selectivity(),
            notes=diagnostics.notes(~optimum.free),
            draw=partial(self._draw, self._stock(optimum.x)) if optimum.converged else None,
        )

    def _draw(self, fitted: Estimate, generator: np.random.Generator) -> Estimate:
        return held_to_catch(self._stock(self.optimum.draw(generator)), fitted)

    def _series(self) -> dict[str, Series]:
        """Standard errors are by the delta method, with derivatives by forward differences."""
        x = self.optimum.x
        series = _quantities(self._stock(x))
        moved = [_quantities(self._stock(x + shift)) for shift in STEP * np.eye(len(x))]
        for name, one in series.items():
            jacobian = np.stack([(other[name].values - one.values) / STEP for other in moved], axis=-1)
            series[name] = replace(one, se=self.optimum.standard_errors(jacobian))
        return series


def _quantities(stock: Estimate) -> dict[str, Series]:
    layout, biology = stock.layout, stock.biology
    series = {name: Series(layout.populations, getattr(stock, name)) for name in ("ssb", "recruitment", "abundance")}
    series["f"] = Series(layout.areas, stock.f)
    series["natural_mortality"] = Series(layout.areas, biology.natural_mortality.mean(axis=2))
    if len(layout.areas) > 1:
        routes = tuple(f"{population}>{area}" for population in layout.populations for area in layout.areas)
        series["movement"] = Series(routes, biology.mixing.reshape(len(stock.years), -1))
    if stock.sampling.reporting is not None:
        series["reporting"] = Series(layout.fleets, stock.sampling.reporting)
    return series


def _carried(values: Floats, known: np.ndarray) -> Floats:
    """Values (year, fleet), with each unknown one taken from the last known or else the first; NaN without any."""
    rows = np.maximum.accumulate(np.where(known, np.arange(len(known))[:, None], known.argmax(axis=0)), axis=0)
    return np.where(known.any(axis=0), np.take_along_axis(values, rows, axis=0), np.nan)
