"""Catch, effort, and samples of the catch by age and population of origin (Li et al. 2018, eqs. 8 and 9)."""

import math
from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass, replace
from functools import cached_property, partial
from typing import Annotated, NamedTuple

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core.biology import Biology
from mse.core.copying import copy_with
from mse.core.errors import InputError
from mse.core.estimate import ErrorsAtAge
from mse.core.layout import Layout
from mse.core.observations import FisheryData
from mse.core.streams import Streams, cv_of, log_sd
from mse.core.types import Bools, Floats, Ints, PositiveCount, Proportion
from mse.core.unused_keys import report_no_effect, report_unused
from operating_models.age_structured import mixing, shapes
from operating_models.age_structured.monitoring import Year, errors, multinomial
from operating_models.age_structured.monitoring.at_age import AtAge
from operating_models.age_structured.stock import TrueStock, extended

Variance = Annotated[float, Ge(0), Le(25)]


class Discards(NamedTuple):
    share: Floats  # (fleet, age) of the fish killed
    weight: Floats  # (fleet, age) tonnes per fish killed
    sample_size: Ints  # (fleet,)


@dataclass(frozen=True, eq=False)
class FisheryPlan:
    """The sampling of each fleet. Arrays are (fleet,) unless they say otherwise."""

    catchability: Floats  # NaN where effort is not recorded
    in_weight: Bools
    catch_sd: Floats
    effort_sd: Floats | None  # None is twice the catch's
    sample_size: Ints
    landed: Floats | None = None  # (fleet, age) share of the fish killed that the samples can reach; None is all
    discards: Discards | None = None
    ageing: Floats | None = None  # (true age, read age)
    misclassification: Floats | None = None  # (true population, read population)
    past: FisheryData | None = None
    at_age: ErrorsAtAge | None = None  # replaces the error in the total and the sample of ages

    @cached_property
    def observer(self) -> AtAge | None:
        return AtAge.of(self.at_age, self.sample_size) if self.at_age else None


@dataclass(frozen=True)
class FisherySampling:
    """None leaves a value as the model has it: a fit's own, or else a CV of 0.15 and 50 fish."""

    catch_cv: shapes.Cvs | None = None  # by area or fleet
    effort_cv: shapes.Cvs | None = None  # without a fit, None is twice the catch's sd on the log scale
    sample_size: shapes.SampleSizes | None = None  # fish aged, for each fleet and year
    ageing_error: shapes.Cv | shapes.Matrix = 0.0  # the CV of the age read, or a matrix (true age, read age)
    origin_share: Proportion = 1.0  # of the fish aged, whose origin is read too
    origin_from_year: PositiveCount = 1  # the first year in which it is read
    origin_interval: PositiveCount = 1  # years from one reading to the next
    misclassification: Proportion | shapes.Matrix = 0.0  # the share misread, or a matrix (true, read population)
    misclassification_known: bool = True  # the assessment is told those rates
    # Of the yearly error in the logit of the stay rates that the assessment is given: one, or [stay rate, variance]s.
    stay_variance: Variance | tuple[tuple[Proportion, Variance], ...] = 0.0
    overdispersion: shapes.Overdispersion = 1.0  # of the samples of ages; the assessment is told only their size
    stay_error_by_assessment: bool = False  # each assessment has one error in the stay rates for all of its years
    redraw_data: bool = False  # each assessment gets new errors and samples for all of its years; effort persists
    _: KW_ONLY
    assumed_mortality_factor: Annotated[float, Gt(0), Le(10)] = 1.0  # on the M that is told, in all years

    def __post_init__(self) -> None:
        if isinstance(self.stay_variance, tuple) and not (
            self.stay_variance and (np.diff([stay for stay, _ in self.stay_variance]) > 0).all()
        ):
            raise InputError("needs one number, or [stay rate, variance] pairs with rising rates.", "stay_variance")

    def applied_to(self, plan: FisheryPlan, layout: Layout) -> FisheryPlan:
        self._report_unused_keys(plan, layout)
        if self.catch_cv is not None or self.sample_size is not None or self.overdispersion > 1:
            plan = replace(plan, at_age=None)
        if self.catch_cv is not None:
            plan = replace(plan, catch_sd=log_sd(shapes.by_fleet(self.catch_cv, layout, "sampling.catch_cv")))
        if self.effort_cv is not None:
            plan = replace(plan, effort_sd=log_sd(shapes.by_fleet(self.effort_cv, layout, "sampling.effort_cv")))
        if self.sample_size is not None:
            sizes = shapes.by_fleet(self.sample_size, layout, "sampling.sample_size")
            plan = replace(plan, sample_size=sizes.astype(np.int64))
        misread = self._misreading(len(layout.populations))
        return replace(
            plan,
            ageing=self._ageing(layout.ages),
            misclassification=plan.misclassification if misread is None else misread,
        )

    def misjudging(self, streams: Streams) -> Callable[[Biology], Biology] | None:
        """What adds the errors in the stay rates to the biology of the simulated years, if there are any."""
        return partial(self._misjudged, streams) if self.stay_variance else None

    def _misjudged(self, streams: Streams, future: Biology) -> Biology:
        pairs = self.stay_variance if isinstance(self.stay_variance, tuple) else ((0.0, self.stay_variance),)
        shocks = streams.generator("assumed mixing").standard_normal(future.mixing.shape[:2])
        starts = [0, *np.flatnonzero(np.diff(future.mixing, axis=0).any(axis=(1, 2))) + 1]  # of years that are alike
        believed = []
        for true, own in zip(future.mixing[starts], np.split(shocks, starts[1:]), strict=True):
            sd = np.sqrt(np.interp(mixing.stay_rates(true), *np.transpose(pairs)))
            believed.append(mixing.misjudged(true, sd * own))
        return future.having(distribution=np.concatenate(believed)[:, :, None, :, None])

    def reads_origin_in(self, year: int) -> bool:
        return year >= self.origin_from_year and (year - self.origin_from_year) % self.origin_interval == 0

    def _report_unused_keys(self, plan: FisheryPlan, layout: Layout) -> None:
        if self.effort_cv is not None and np.isnan(plan.catchability).all():
            report_no_effect("has no effect, since no fleet records its effort. Remove it.", "sampling.effort_cv")
        if len(layout.areas) == 1 and self.stay_variance:
            report_no_effect("has no effect, since there is one area. Remove it.", "sampling.stay_variance")
        if self.stay_error_by_assessment and not self.stay_variance:
            report_no_effect("has no effect without stay_variance. Give that too.", "sampling.stay_error_by_assessment")
        if len(layout.populations) == 1:
            keys = "origin_share", "origin_from_year", "origin_interval", "misclassification"
            report_unused(self, "with one population", *keys, under="sampling")

    def _ageing(self, ages: Ints) -> Floats | None:
        """With a CV, the age read is normal about the true one, rounded, and kept within the model's ages."""
        error = self.ageing_error
        if isinstance(error, tuple):
            return shapes.shares(error, len(ages), len(ages), "age", "sampling.ageing_error")
        if not error:
            return None
        scores = (ages[1:] - 0.5 - ages[:, None]) / (error * np.maximum(ages[:, None], 0.5))
        younger = 0.5 * np.vectorize(math.erfc, otypes=[float])(-scores / math.sqrt(2))
        return np.diff(younger, axis=1, prepend=0.0, append=1.0)

    def _misreading(self, populations: int) -> Floats | None:
        error = self.misclassification
        if isinstance(error, tuple):
            return shapes.shares(error, populations, populations, "population", "sampling.misclassification")
        if not error or populations == 1:
            return None
        return np.where(np.eye(populations), 1 - error, error / (populations - 1))


class FisheryMonitor:
    """A fleet's sample is one draw over population and age, so it is the same whether or not origins are read."""

    def __init__(
        self, plan: FisheryPlan, settings: FisherySampling, stock: TrueStock, streams: Streams, origins: int
    ) -> None:
        """`origins` is the count of populations that can be told apart, or 0 if origins are not read."""
        self._plan, self._settings, self._streams = plan, settings, streams
        self._stock, self._origins_read = stock, origins
        self._sampled: list[Year] = []  # kept only to be drawn again
        past, (fleets, ages), span = plan.past, stock.selectivity.shape, (stock.history, stock.years)
        self._in_weight, self._per_fish = plan.in_weight[:, None], 1 - stock.conditions.discard_share
        self._ones, self._all_fleets = np.ones((fleets, ages)), np.ones(fleets, dtype=bool)
        self._data = FisheryData(
            catch=extended(past, "catch", *span, fleets),
            in_weight=plan.in_weight,
            effort=extended(past, "effort", *span, fleets),
            composition=extended(past, "composition", *span, fleets, ages),
            origin=extended(past, "origin", *span, fleets, origins, ages) if origins else None,
            misclassification=plan.misclassification if origins and settings.misclassification_known else None,
            managed=past.managed if past else None,
            discards_in_composition=past.discards_in_composition if past else None,
        )
        if past and past.catch_cv is not None:
            stated = np.tile(cv_of(plan.catch_sd), (stock.years, 1))
            self._data = copy_with(self._data, catch_cv=np.concatenate([past.catch_cv, stated]))
        if past and past.relative_sd is not None:
            self._data = replace(self._data, relative_sd=np.vstack([past.relative_sd, np.ones((stock.years, fleets))]))
        if past and past.discards is not None:
            self._discard_errors = errors(streams, "discards", stock.years, plan.catch_sd, False)
            self._data = copy_with(
                self._data,
                discards=extended(past, "discards", *span, fleets),
                discard_composition=extended(past, "discard_composition", *span, fleets, ages),
            )

    @cached_property
    def _catch_errors(self) -> Floats:
        return errors(self._streams, "catch", self._stock.years, self._plan.catch_sd, self._plan.past is None)

    @cached_property
    def _effort_per_f(self) -> Floats:
        plan, years = self._plan, self._stock.years
        if np.isnan(plan.catchability).all():
            return np.full((years, len(plan.catchability)), np.nan)
        sd = 2 * plan.catch_sd if plan.effort_sd is None else plan.effort_sd
        return errors(self._streams, "effort", years, sd, plan.past is None) / plan.catchability

    def sample(self, year: Year) -> None:
        plan, data, index, observer = self._plan, self._data, year.number - 1, self._plan.observer
        if self._settings.redraw_data:
            self._sampled.append(year)
        killed = year.killed
        at_age = killed.sum(axis=1)
        weight = year.catch_weight
        if observer and self._stock.yearly.drawn:  # numbers are observed, and stated at the assumed weights
            weight = self._stock.conditions.catch_weight * (1.0 if year.growth is None else year.growth.mean())
        value = np.where(self._in_weight, weight, self._per_fish)
        if year.reported_share is not None:
            value = value * year.reported_share[:, None]
        data.effort[year.row] = year.effort * self._effort_per_f[index]
        if observer:
            read = at_age if plan.ageing is None else at_age @ plan.ageing
            generator = self._streams.generator("catch at age", year.number)
            rows = data.catch[year.row], data.composition[year.row]
            observer.observe(generator, read, (value, self._ones), self._all_fleets, *rows)
        else:
            data.catch[year.row] = (at_age * value).sum(axis=1) * self._catch_errors[index]
            landed = killed if plan.landed is None else killed * plan.landed[:, None]
            counts = self._aged("composition", year, plan.sample_size, landed)
            data.composition[year.row] = counts.sum(axis=1)
        if data.origin is not None and self._settings.reads_origin_in(year.number):
            data.origin[year.row] = self._origins_at_age(year) if observer else self._origins(counts, year)
        if plan.discards and data.discards is not None and data.discard_composition is not None:
            share, weight, sizes = plan.discards
            grown = at_age if year.growth is None else (killed * year.growth).sum(axis=1)
            data.discards[year.row] = (grown * weight).sum(axis=1) * self._discard_errors[index]
            data.discard_composition[year.row] = self._aged("discard composition", year, sizes, at_age * share)

    def data(self, rows: slice) -> FisheryData:
        return self._redrawn(rows) if self._sampled else self._data.during(rows)

    def _redrawn(self, rows: slice) -> FisheryData:
        """The same years through another monitor, whose draws are keyed by the last year too."""
        streams = self._streams.renamed(f"redrawn in year {self._sampled[-1].number}")
        settings = replace(self._settings, redraw_data=False)
        again = FisheryMonitor(self._plan, settings, self._stock, streams, self._origins_read)
        for year in self._sampled:
            if year.row >= rows.start:
                again.sample(year)
        return replace(again.data(rows), effort=self._data.effort[rows])

    def _aged(self, process: str, year: Year, sizes: Ints, fish: Floats) -> Ints:
        """A sample (fleet, ..., age read)."""
        read = fish if self._plan.ageing is None else fish @ self._plan.ageing
        generator = self._streams.generator(process, year.number)
        return multinomial(generator, sizes, read.reshape(len(sizes), -1), self._settings.overdispersion).reshape(
            fish.shape
        )

    def _origins_at_age(self, year: Year) -> Floats:
        """The origins (fleet, population, age) of a composition that is not a count of fish, read in as many fish."""
        composition, fish = self._data.composition[year.row], year.killed
        fish = (fish if self._plan.ageing is None else fish @ self._plan.ageing).swapaxes(1, 2)
        whole = np.ceil(composition).astype(np.int64)
        generator = self._streams.generator("origin at age", year.number)
        counts = multinomial(generator, whole.ravel(), fish.reshape(whole.size, -1)).reshape(fish.shape)
        return self._origins(counts.swapaxes(1, 2), year) * (composition / np.maximum(whole, 1))[:, None]

    def _origins(self, counts: Ints, year: Year) -> Ints:
        share, matrix = self._settings.origin_share, self._plan.misclassification
        if share == 1 and matrix is None:
            return counts
        generator = self._streams.generator("origin", year.number)
        read = generator.binomial(counts, share)
        return read if matrix is None else generator.multinomial(read, matrix[:, None]).sum(axis=1).swapaxes(1, 2)
