"""ITCAAN's model of one data set: its objective and derivatives."""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace
from functools import cached_property

import numpy as np

from assessments.inference import DrawCorrection, Label, Parameters, Solution, StatisticalModel
from assessments.itcaan.data import arrange, arrange_tags
from assessments.itcaan.diagnostics import Diagnostics
from assessments.itcaan.guess import guess
from assessments.itcaan.kernels.arrays import Arrays, State, Term
from assessments.itcaan.kernels.dynamics import project
from assessments.itcaan.kernels.information import add_penalties, add_samples, add_tags
from assessments.itcaan.kernels.links import contract, expand
from assessments.itcaan.kernels.objective import differences, objective
from assessments.itcaan.parameters import Declaration
from assessments.itcaan.results import Results, known_reports
from assessments.itcaan.settings import Settings
from assessments.itcaan.table import Table
from assessments.optimiser import Optimum, Options
from mse.core.errors import InputError
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.observations import Observations
from mse.core.types import Floats, Ints

MAX_PARAMETERS = 4000
LEAST_START = 0.02  # of a population's mean recruitment; from near zero a logarithm would never find its way back


class ItcaanModel(StatisticalModel):
    options = Options(steps_per_round=40, damping=0.1)
    draw_correction = DrawCorrection.KEEP_CATCH

    def __init__(
        self, observations: Observations, settings: Settings, references: Mapping[Hashable, int] | None = None
    ) -> None:
        (samples, sources), tags = arrange(observations, settings), arrange_tags(observations, settings)
        table, start = Table(references or {}), guess(observations, settings, samples, sources, tags)
        slots = Declaration(settings, observations, samples, sources, tags, start, table).slots()
        self.observations, self.settings, self.sources = observations, settings, sources
        self.parameters, self.references = table.parameters.finish(), table.references
        if (count := self.parameters.start.size) > MAX_PARAMETERS:
            raise InputError(
                f"this model has {count:,} parameters, and the limit is {MAX_PARAMETERS:,}. Fit fewer "
                "years, or let fewer rates change with time."
            )
        self.arrays = Arrays(slots, table.links(), samples, tags, table.penalties())

    def start_after(self, previous: Estimate, solution: Solution) -> Parameters:
        """The previous fit's parameters, with the numbers that it had in the year that is now the first."""
        layout, values = previous.layout, solution.values
        least = LEAST_START * previous.recruitment.mean(axis=0)
        initial = np.log(previous.numbers[self.observations.years[0] - previous.years[0]] + 1e-3 * least[:, None])
        recruits = np.log(np.maximum(previous.recruitment, least))
        for place, population in enumerate(layout.populations):
            for age, value in zip(layout.ages[1:], initial[place, 1:], strict=True):
                values[Label("log_initial_numbers", f"{population}, age {age}")] = value
            for year, value in zip(previous.years.tolist(), recruits[:, place], strict=True):
                values[Label("log_recruitment", population, year)] = value
        return self.parameters.starting_from(values)

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return objective(x, self.arrays, gradient).sum(), gradient

    def terms(self, x: Floats) -> dict[str, float]:
        """The parts of the objective that this model has."""
        values = objective(x, self.arrays, np.empty_like(x))
        return {term.name.lower(): float(values[term]) for term in Term if values[term]}

    def hessian(self, x: Floats) -> Floats:
        """By differences of the gradient. The tags depend on the rates alone, so the other rows leave them out."""
        rates = int(np.searchsorted(self.arrays.links.parameters, self._reach[-1]))
        tags = self.arrays.tags
        untagged = self.arrays._replace(tags=tags._replace(pools=tags.pools._replace(example=tags.pools.example[:0])))
        rows = np.concatenate([differences(x, self.arrays, 0, rates), differences(x, untagged, rates, len(x))])
        return (rows + rows.T) / 2

    def state(self, x: Floats) -> tuple[Floats, State]:
        """The value of every slot, and the stock."""
        values = expand(x, self.arrays.links)
        return values, project(values, self.arrays.slots, self.arrays.samples, self.arrays.tags.ceiling)

    def step_hessian(self, x: Floats) -> Floats:
        """The expected Hessian (parameter, parameter)."""
        slots, links, samples, tags, penalties = self.arrays
        values, state = self.state(x)
        by_slot = np.zeros((links.varying, links.varying))
        add_samples(by_slot, values, state, slots, samples, self._reach)
        if len(tags.year):
            weights = known_reports(self.arrays, state)[1] if tags.on_recoveries else np.ones(len(tags.year))
            add_tags(by_slot, state, slots, tags, samples.area, self._reach, tags.weight * weights)
        add_penalties(by_slot, values, penalties)
        sds = np.concatenate([slots.sd[np.isfinite(samples.log_total)], penalties.sd])
        by_slot.flat[:: links.varying + 1] += 2 * np.bincount(sds[sds >= 0], minlength=links.varying)
        return contract(contract(by_slot, values, links).T.copy(), values, links)

    def stock(self, x: Floats) -> Estimate:
        return self._results(x).stock()

    def series(self, x: Floats) -> Mapping[str, Series]:
        return self._results(x).series()

    def predictions(self, x: Floats) -> Iterator[FittedSeries | FittedComposition]:
        return Diagnostics(self._results(x)).predictions()

    def report(self, optimum: Optimum, shared: Details) -> Details:
        own = Diagnostics(self._results(optimum.x))
        return replace(shared, at_age=own.selectivity(), notes=(*own.notes(self.settings), *shared.notes))

    def _results(self, x: Floats) -> Results:
        return Results(self.observations, self.sources, self.arrays, *self.state(x))

    @cached_property
    def _reach(self) -> Ints:
        """(year,) how many leading slots hold every rate up to that year."""
        slots = self.arrays.slots
        timeless = max(
            int(part.max()) for part in (slots.movement, slots.mortality, slots.reporting, slots.selectivity)
        )
        return np.maximum.accumulate(np.maximum(slots.catchability.max(axis=1), max(timeless, 0))) + 1
