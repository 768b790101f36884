"""One data set under one choice of settings: the function to minimise."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assessments.itcaan.data import Sources, arrange, arrange_tags
from assessments.itcaan.guess import guess
from assessments.itcaan.kernels.arrays import Arrays, State, Term
from assessments.itcaan.kernels.dynamics import project
from assessments.itcaan.kernels.information import add_penalties, add_samples, add_tags
from assessments.itcaan.kernels.links import contract, expand
from assessments.itcaan.kernels.objective import differences, objective
from assessments.itcaan.kernels.tags import expected_reports
from assessments.itcaan.parameters import Declaration
from assessments.itcaan.settings import Settings
from assessments.itcaan.table import Table, WarmStart
from assessments.likelihood.multinomial import TINY
from mse.core.errors import InputError
from mse.core.observations import Observations
from mse.core.types import Floats, Ints

MAX_PARAMETERS = 4000


@dataclass(frozen=True, eq=False)
class Problem:
    observations: Observations
    settings: Settings
    sources: Sources
    table: Table
    arrays: Arrays

    @classmethod
    def of(cls, observations: Observations, settings: Settings, warm: WarmStart | None = None) -> "Problem":
        (samples, sources), tags = arrange(observations, settings), arrange_tags(observations, settings)
        table, start = Table(warm), guess(observations, settings, samples, sources, tags)
        slots = Declaration(settings, observations, samples, sources, tags, start, table).slots()
        if len(table.labels) > MAX_PARAMETERS:
            raise InputError(
                f"this model has {len(table.labels):,} parameters, and the limit is {MAX_PARAMETERS:,}. Fit fewer "
                "years, or let fewer rates change with time."
            )
        arrays = Arrays(slots, table.links(), samples, tags, table.penalties())
        return cls(observations, settings, sources, table, arrays)

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        gradient = np.empty_like(x)
        return objective(x, self.arrays, gradient).sum(), gradient

    def terms(self, parameters: Floats) -> dict[str, float]:
        """The parts of the objective that this model has."""
        values = objective(parameters, self.arrays, np.empty_like(parameters))
        return {term.name.lower(): float(values[term]) for term in Term if values[term]}

    def hessian(self, x: Floats) -> Floats:
        """By differences of the gradient. The tags depend on the rates alone, so the other rows leave them out."""
        rates = int(np.searchsorted(self.arrays.links.parameters, self._reach[-1]))
        tags = self.arrays.tags
        untagged = self.arrays._replace(tags=tags._replace(pools=tags.pools._replace(example=tags.pools.example[:0])))
        rows = np.concatenate([differences(x, self.arrays, 0, rates), differences(x, untagged, rates, len(x))])
        return (rows + rows.T) / 2

    def state(self, parameters: Floats) -> tuple[Floats, State]:
        """The value of every slot, and the stock."""
        values = expand(parameters, self.arrays.links)
        return values, project(values, self.arrays.slots, self.arrays.samples, self.arrays.tags.ceiling)

    def step_hessian(self, parameters: Floats) -> Floats:
        """The expected Hessian (parameter, parameter)."""
        slots, links, samples, tags, penalties = self.arrays
        values, state = self.state(parameters)
        by_slot = np.zeros((links.varying, links.varying))
        add_samples(by_slot, values, state, slots, samples, self._reach)
        if len(tags.year):
            weights = self.expected_reports(state)[1] if tags.on_recoveries else np.ones(len(tags.year))
            add_tags(by_slot, state, slots, tags, samples.area, self._reach, tags.weight * weights)
        add_penalties(by_slot, values, penalties)
        sds = np.concatenate([slots.sd[np.isfinite(samples.log_total)], penalties.sd])
        by_slot.flat[:: links.varying + 1] += 2 * np.bincount(sds[sds >= 0], minlength=links.varying)
        return contract(contract(by_slot, values, links).T.copy(), values, links)

    def expected_reports(self, state: State) -> tuple[Floats, Floats]:
        """D (cohort, year, fleet), 0 where reports are not known; and the factor (cohort,) that conditions it."""
        tags = self.arrays.tags
        expected = expected_reports(state, tags, self.arrays.samples.area) * ~np.isnan(tags.recoveries)
        if not tags.on_recoveries:
            return expected, np.ones(len(expected))
        return expected, np.nansum(tags.recoveries, axis=(1, 2)) / np.maximum(expected.sum(axis=(1, 2)), TINY)

    @cached_property
    def _reach(self) -> Ints:
        """(year,) how many leading slots hold every rate up to that year."""
        slots = self.arrays.slots
        timeless = max(
            int(part.max()) for part in (slots.movement, slots.mortality, slots.reporting, slots.selectivity)
        )
        return np.maximum.accumulate(np.maximum(slots.catchability.max(axis=1), max(timeless, 0))) + 1
