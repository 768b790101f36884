"""ASAP as an update of an imported assessment, which tells it what a simpler model cannot find again."""

import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from assessments.asap.assessment import Asap
from assessments.asap.inputs import Block, Index, Inputs, LogCatchability, Parameter, Prior, Shape, Walk
from assessments.unit_stock.pooling import gear_incidence
from mse.core import fishery
from mse.core.arrays import ratio_or
from mse.core.estimate import AssumedFuture, Estimate
from mse.core.observations import Observations
from mse.core.saved_fit import SavedFit
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Floats, Positive


@dataclass(frozen=True)
class Update(Asap):
    """The unit-stock ASAP model, with the accepted assessment's yearly selectivity, catchabilities and curve.

    On its own, ASAP has one selectivity for all years, and takes the size of the stock from the age samples. Where the
    accepted selectivity changes or is domed, that size is then wrong even if the data have no error.
    """

    catchability_cv: Positive = 0.1  # of the prior on each survey's catchability, which is centred on the accepted one

    _accepted: ClassVar["_Accepted | None"] = None

    def updating(self, accepted: SavedFit) -> Self:
        told = copy.copy(self)
        vars(told)["_accepted"] = _Accepted(replace(accepted, draws=()))
        return told

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        estimate = super().fit(observations, previous)
        return self._accepted.with_curve(estimate) if self._accepted and not observations.by_area else estimate

    def _told(self, inputs: Inputs, observations: Observations) -> Inputs:
        return self._accepted.applied_to(inputs, observations, self.catchability_cv) if self._accepted else inputs


@dataclass(frozen=True, eq=False)
class _Accepted:
    """An imported stock, with all its areas as one. Arrays by year have one more row, for all later years."""

    fit: SavedFit

    def applied_to(self, inputs: Inputs, observations: Observations, catchability_cv: float) -> Inputs:
        """Fleets and surveys are found by name, and any others keep the selectivity that ASAP estimates."""
        estimate, (blocks, parameters, by_gear) = self.fit.estimate, self._blocks
        rows = (inputs.years - estimate.years[0]).clip(0, len(estimate.years))
        first = len(inputs.blocks)  # the place of the accepted blocks, of which the first is flat
        fleets = [
            replace(fleet, block=first + by_gear[gear][rows]) if gear in by_gear else fleet
            for fleet, gear in zip(inputs.fleets, observations.layout.gears, strict=True)
        ]
        real, indices = self.fit.real_series, []
        for index in inputs.indices:
            if index.of_fleet is None:
                indices.append(self._survey(index, rows, first, catchability_cv))
            elif real["effort"] or not real["surveys"]:  # simulated effort must not outweigh the real indices
                indices.append(replace(index, block=fleets[index.of_fleet].block))
        in_use = {own.block[0] for own in fleets} | {own.block[0] for own in indices}
        free = {place for block in in_use if block < first for place in inputs.blocks[block].parameters}
        own = [one if place in free else Parameter(one.start, 0) for place, one in enumerate(inputs.selectivity)]
        moved = [Block(block.shape, tuple(len(own) + place for place in block.parameters)) for block in blocks]
        numbers = np.maximum(estimate.numbers.sum(axis=1), 1e-9)
        start = numbers[min(rows[0], len(numbers) - 1)]
        recruitment = inputs.recruitment
        return replace(
            inputs,
            fleets=tuple(fleets),
            indices=tuple(indices),
            blocks=(*inputs.blocks, *moved),
            selectivity=(*own, *parameters),
            recruitment=replace(recruitment, scaler=replace(recruitment.scaler, start=np.log(numbers[:, :1]).mean(0))),
            first_numbers=replace(inputs.first_numbers, start=start, near_equilibrium=False),
        )

    def with_curve(self, update: Estimate) -> Estimate:
        """With any accepted stock-recruit curve, at the same steepness, for a stock of the size that it estimates."""
        if self._curve is None:
            return update
        accepted = self.fit.estimate
        _, ours, theirs = np.intersect1d(update.years, accepted.years, return_indices=True)
        recruits = update.layout.recruits(update.numbers[ours]), accepted.layout.recruits(accepted.numbers[theirs])
        size = ratio_or(recruits[0].sum(axis=0), recruits[1].sum(), 1.0)
        return replace(update, stock_recruit=self._curve.scaled(size), outlook=AssumedFuture())

    @cached_property
    def _curve(self) -> StockRecruit | None:
        """That of the whole stock. Populations that each have their own have none."""
        curve = self.fit.estimate.stock_recruit if self.fit.estimate.keeps_curve else None
        if curve is None or curve.ssb_share is None:
            return curve if curve and len(curve.alpha) == 1 else None
        whole = curve.scaled(1 / curve.ssb_share)
        power, ceiling = (None if values is None else values[:1] for values in (whole.power, whole.ceiling))
        alpha = np.array([whole.alpha @ curve.ssb_share])
        return StockRecruit(curve.curve, alpha, whole.beta[:1], curve.lag, power=power, ceiling=ceiling)

    def _survey(self, index: Index, rows: np.ndarray, flat: int, catchability_cv: float) -> Index:
        """The accepted catchability goes into what a fish adds to the index, so q is a factor on it."""
        surveys, sampling = self.fit.observations.surveys, self.fit.estimate.sampling
        q, cv = sampling.survey_catchability, sampling.survey_cv
        if surveys is None or q is None or cv is None or index.name not in surveys.names:
            return index
        survey, record, numbers = surveys.names.index(index.name), index.record, self.fit.estimate.numbers
        share = self._shares[:, surveys.area[survey]]
        if surveys.population is not None and surveys.population[survey] >= 0:
            share = ratio_or(numbers[:, surveys.population[survey]], numbers.sum(axis=1), 0.0)
        seen = np.maximum(q[:, survey] * share, 1e-9 * q[:, survey].max())[rows.clip(max=len(q) - 1)]
        record = replace(
            record,
            cv=np.maximum(record.cv, cv[survey]),
            total_unit=record.total_unit * seen,
            composition_unit=record.composition_unit * seen / seen.max(),
        )
        factor = LogCatchability(Parameter(1.0, 1, prior=Prior(1.0, catchability_cv, 1.0)), Walk(0, 1.0, 0.0))
        return replace(index, record=record, block=np.full(len(rows), flat), catchability=factor)

    @cached_property
    def _shares(self) -> Floats:
        """Each area's share (year, area, age) of the fish."""
        present = fishery.numbers_present(self.fit.estimate.numbers, self.fit.estimate.biology.mixing)
        return ratio_or(present, present.sum(axis=1, keepdims=True), 1 / present.shape[1])

    @cached_property
    def _blocks(self) -> tuple[list[Block], list[Parameter], dict[str, np.ndarray]]:
        """Each distinct selectivity as a block of fixed parameters, and each gear's block (year + 1,)."""
        estimate, layout = self.fit.estimate, self.fit.estimate.layout
        past = estimate.fishing_mortality
        future = estimate.selectivity * np.maximum(past[-1].max(axis=1, keepdims=True), 1e-9)
        fishing = np.concatenate([past + 1e-9 * future, future[None]])
        by_gear = gear_incidence(layout) @ (fishing * self._shares[[*range(len(past)), -1]][:, layout.fleet_area])
        curves = ratio_or(by_gear, by_gear.max(axis=2, keepdims=True), 1.0).round(5).clip(min=1e-6)
        ages = len(layout.ages)
        distinct, places = np.unique(curves.reshape(-1, ages), axis=0, return_inverse=True)
        values = [1.0] * ages + distinct.ravel().tolist()
        blocks = [Block(Shape.BY_AGE, tuple(range(start, start + ages))) for start in range(0, len(values), ages)]
        by_year = 1 + places.reshape(curves.shape[:2]).T
        return (
            blocks,
            [Parameter(value, 0) for value in values],
            dict(zip(dict.fromkeys(layout.gears), by_year, strict=True)),
        )
