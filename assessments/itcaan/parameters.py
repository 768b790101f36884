"""Which slots are estimated, shared or fixed, and the penalties between them."""

import itertools
import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from assessments.inference import Label
from assessments.itcaan import guess
from assessments.itcaan.checks import AVERAGED_OVER
from assessments.itcaan.data import Sources
from assessments.itcaan.kernels.arrays import Samples, Slots, Tags, Term
from assessments.itcaan.settings import Rate, Selectivity, Settings, Time
from assessments.itcaan.table import Table
from assessments.likelihood import RecruitmentPenalty
from mse.core.layout import ALL
from mse.core.observations import Observations
from mse.core.streams import log_sd
from mse.core.types import Ints

INITIAL_SD = 4.0  # of the first year's ln numbers at age, about their mean
NO_EFFORT_STEP_SD = 1.0  # of ln F from one year to the next, where effort is not known
NO_EFFORT_CATCH_SD = 0.1  # of ln catch in such a year, which the model can match too well for it to inform the sd
RANGE = 12.0  # how far a ln value may move from its first guess, and a logit from 0
SD_BOUNDS = math.log(0.01), math.log(3.0)
MORTALITY_BOUNDS = math.log(0.001), math.log(3.0)
SELECTIVITY_BOUNDS = -RANGE, 5.0


@dataclass(frozen=True, eq=False)
class Declaration:
    """Fills a table from the settings and the data."""

    settings: Settings
    observations: Observations
    samples: Samples
    sources: Sources
    tags: Tags
    start: guess.Guess
    table: Table

    def slots(self) -> Slots:
        """The rates come first, and catchability last among them, in order of year: the information relies on that."""
        movement, mortality, reporting = self._movement(), self._mortality(), self._reporting()
        selectivity = np.array([self._selectivity(source) for source in range(len(self.sources.names))])
        catchability = self._catchability()
        initial, recruits = self._initial(), self._recruits()
        scale, power, sd = self._scale(), self._power(), self._sd()
        self._penalise_catchability(catchability, scale)
        return Slots(recruits, initial, catchability, selectivity, mortality, movement, reporting, scale, power, sd)

    @cached_property
    def _years(self) -> list[int]:
        return self.observations.years.tolist()

    def _periods(self, rate: Rate) -> tuple[list[int | None], Ints]:
        """The first year of each period in which a rate is constant, and each year's period."""
        rows = np.arange(len(self._years))
        if rate.time is Time.CONSTANT:
            return [None], 0 * rows
        length = rate.block_years if rate.time is Time.BLOCKS else 1
        return [*self._years[::length]], rows // length

    def _near(self, label: Label, start: float) -> int:
        return self.table.parameter(label, start, start - RANGE, start + RANGE)

    def _movement(self) -> Ints:
        layout, rate = self.observations.layout, self.settings.movement
        if not rate.estimate:
            given, places = np.unique(self.observations.biology.mixing, return_inverse=True)
            slots = np.array([self.table.log_constant(share) for share in given])
            return slots[places].reshape(self.observations.biology.mixing.shape)
        firsts, period = self._periods(rate)
        slots = np.full((len(firsts), *self.start.mixing.shape), self.table.constant(0.0))
        for (row, year), (population, area) in itertools.product(enumerate(firsts), np.ndindex(slots.shape[1:])):
            shares, name = self.start.mixing[population], layout.populations[population]
            reference = self.table.reference(("movement", name), int(shares.argmax()))
            if rate.shared and population == area and len(layout.areas) > 1:
                label, start = Label("logit_stay", ALL, year), 1.0
            elif not rate.shared and area != reference:
                label = Label("logit_movement", f"{name}>{layout.areas[area]}", year)
                start = math.log(shares[area] / shares[reference])
            else:
                continue
            slots[row, population, area] = self.table.parameter(label, start, -RANGE, RANGE)
        return slots[period]

    def _mortality(self) -> Ints:
        rate, table, areas = self.settings.natural_mortality, self.table, self.observations.layout.areas
        stated = self.observations.biology.natural_mortality.mean(axis=2)
        if rate.value is not None:
            stated = np.full_like(stated, rate.value)
        if not rate.estimate:
            return np.array([[table.log_constant(level) for level in row] for row in stated.tolist()])
        firsts, period = self._periods(rate)
        labels = [[Label("log_mortality", ALL if rate.shared else area, year) for area in areas] for year in firsts]
        start = math.log(guess.MORTALITY)
        slots = np.array([[table.parameter(label, start, *MORTALITY_BOUNDS) for label in row] for row in labels])[
            period
        ]
        if (sd := self.settings.natural_mortality_sd) is not None:
            for slot in np.unique(slots):
                median = table.log_constant(stated[slots == slot].mean())
                table.penalise(Term.MORTALITY_PRIOR, slot, median, table.log_constant(sd))
        return slots

    def _reporting(self) -> Ints:
        rate, table, tags, fleets = self.settings.reporting, self.table, self.tags, self.sources.fleets
        if not rate.estimate or tags.high_reward.all():
            given = self.observations.tags
            stated = rate.value or (given.reporting if given else None)
            rates = np.broadcast_to(1.0 if stated is None else stated, (len(self._years), fleets))
            return np.array([[table.constant(self._logit(value)) for value in row] for row in rates.tolist()])
        firsts, period = self._periods(rate)
        slots = np.full((len(firsts), fleets), table.constant(self._logit(1.0)))
        estimated = np.flatnonzero(np.isfinite(self.samples.log_effort[:, :fleets]).any(axis=0))
        start = self._logit(guess.REPORTING)
        if tags.on_recoveries:  # only rates relative to the first fleet's can be known
            estimated, start = estimated[:0] if rate.shared else estimated[1:], self._logit(1.0)
        for fleet, (row, year) in itertools.product(estimated, enumerate(firsts)):
            label = Label("logit_reporting", ALL if rate.shared else self.sources.names[fleet], year)
            slots[row, fleet] = table.parameter(label, start, -RANGE, RANGE)
        if rate.time is Time.ANNUAL:
            for fleet in estimated[:1] if rate.shared else estimated:
                for before, after in itertools.pairwise(slots[:, fleet]):
                    table.penalise(Term.REPORTING, after, before, table.log_constant(rate.walk_sd))
        return slots[period]

    def _logit(self, rate: float) -> float:
        share = min(max(rate / self.tags.ceiling, 1e-15), 1 - 1e-15) if math.isfinite(rate) else 0.5
        return math.log(share / (1 - share))

    def _curve(self, source: int) -> tuple[str, list[int], Selectivity]:
        """The name of a source's selectivity curve, the sources that share it, and its form."""
        settings, layout = self.settings, self.observations.layout
        if source >= self.sources.fleets:
            return f"survey {self.sources.names[source]}", [source], settings.survey_selectivity
        names = settings.selectivity_by.groups(layout)
        return names[source], [fleet for fleet, name in enumerate(names) if name == names[source]], settings.selectivity

    def _selectivity(self, source: int) -> list[int]:
        """Flat without age samples; otherwise logistic, or at age relative to the commonest one."""
        table, ages, seen = self.table, self.observations.layout.ages.tolist(), self.sources.ages_seen[source]
        name, sharing, form = self._curve(source)
        counts = self.samples.counts[:, sharing].sum(axis=(0, 1))
        if not counts.any() or seen.sum() < 2:
            return [table.constant(0.0)] * len(ages)
        start = self.start.selectivity[sharing].mean(axis=0)
        if form is Selectivity.LOGISTIC and seen.sum() > 2:
            half = ages[np.argmax(seen & (start >= 0.5))] - 0.5
            midpoint = table.parameter(Label("selectivity_midpoint", name), half, ages[0] - 3, ages[-1])
            width = table.parameter(Label("log_selectivity_width", name), math.log(0.7), math.log(0.1), math.log(20))
            return [table.logistic(midpoint, width, age) for age in ages]
        flat = self.settings.flat_from_age
        commonest = ages[counts.argmax()]
        reference = table.reference(("selectivity", name), commonest if flat is None else min(commonest, flat))
        if flat is None and source < self.sources.fleets:
            # Rules scale F by the largest selectivity, and the largest of several noisy values is too high.
            well_sampled = np.count_nonzero(counts[::-1].cumsum() >= self.settings.fewest_aged)
            flat = max(ages[0] + well_sampled - 1, reference)
        groups = [age if flat is None else min(age, flat) for age in ages]
        return [
            table.parameter(Label("log_selectivity", f"{name}, age {group}"), math.log(value), *SELECTIVITY_BOUNDS)
            if group != reference and visible
            else table.constant(0.0)
            for group, value, visible in zip(groups, start, seen, strict=True)
        ]

    def _catchability(self) -> Ints:
        slots = np.full(self.samples.log_effort.shape, self.table.constant(0.0))
        for row, fleet in np.argwhere(np.isfinite(self.samples.log_effort[:, : self.sources.fleets])).tolist():
            own = self.settings.catchability_walk or not self.sources.has_effort[row, fleet]
            label = Label("log_catchability", self.sources.names[fleet], self._years[row] if own else None)
            slots[row, fleet] = self._near(label, self.start.log_catchability[fleet])
        return slots

    def _scale(self) -> Ints:
        slots = np.full(self.samples.log_total.shape, self.table.constant(0.0))
        for source in range(self.sources.fleets, len(self.sources.names)):
            observed = np.flatnonzero(np.isfinite(self.samples.log_total[:, source])).tolist()
            start = self.start.log_scale[source]
            for row in observed if self.settings.survey_catchability_walk else observed[:1]:
                year = self._years[row] if self.settings.survey_catchability_walk else None
                label = Label("log_survey_catchability", self.sources.names[source], year)
                since = 0 if row == observed[0] else row  # a year without an index keeps the last value
                slots[since:, source] = self.table.parameter(label, start, start - 4 * RANGE, start + 4 * RANGE)
        return slots

    def _power(self) -> Ints:
        slots = np.full(len(self.sources.names), self.table.constant(1.0))
        of_recruits = ~self.sources.ages_seen[:, 1:].any(axis=1) & (np.isfinite(self.samples.log_total).sum(axis=0) > 2)
        for source in np.flatnonzero(of_recruits & self.settings.recruitment_index_power):
            slots[source] = self.table.parameter(Label("index_power", self.sources.names[source]), 1.0, 0.1, 3.0)
        return slots

    def _area_sd(self, source: int) -> int:
        """The slot of the ln sd of ln catch in a source's area. It takes some years of effort to estimate one."""
        area, layout = self.samples.area[source], self.observations.layout
        if self.settings.catch_sd is not None:
            return self.table.log_constant(self.settings.catch_sd)
        informed = self.sources.has_effort & np.isfinite(self.samples.log_total[:, : self.sources.fleets])
        if informed[:, layout.fleet_area == area].sum(axis=0).max(initial=0) < 5:
            return self.table.log_constant(guess.SD)
        return self.table.parameter(Label("log_catch_sd", layout.areas[area]), math.log(guess.SD), *SD_BOUNDS)

    def _sd(self) -> Ints:
        table, sources = self.table, self.sources
        slots = np.tile([self._area_sd(source) for source in range(len(sources.names))], (len(self._years), 1))
        slots[:, : sources.fleets][~sources.has_effort] = table.log_constant(
            self.settings.catch_sd or NO_EFFORT_CATCH_SD
        )
        for row, source in np.argwhere((sources.stated_cv > 0) & self.settings.stated_cvs):
            stated = math.log(log_sd(sources.stated_cv[row, source]))
            slots[row, source] = table.constant(stated - self.samples.sd_shift[source])
        return slots

    def _penalise_catchability(self, catchability: Ints, scale: Ints) -> None:
        """A walk steps over the years that lack data, with the variance of them all."""
        settings, sources, table = self.settings, self.sources, self.table
        for source in range(len(sources.names)):
            if source < sources.fleets:
                slots, walk, known = catchability[:, source], settings.catchability_walk, sources.has_effort[:, source]
                self._tie_years_without_effort(source, slots)
            else:
                slots, walk = scale[:, source], settings.survey_catchability_walk
                known = np.isfinite(self.samples.log_total[:, source])
            if walk is None:
                continue
            sd, ratio = self._area_sd(source), settings.walk_variance_ratio
            if walk != "estimated":
                sd, ratio = table.log_constant(walk), 1.0
            for before, after in itertools.pairwise(np.flatnonzero(known).tolist()):
                factor = math.sqrt(ratio * (after - before))
                table.penalise(Term.CATCHABILITY, slots[after], slots[before], sd, factor)

    def _tie_years_without_effort(self, fleet: int, slots: Ints) -> None:
        fished, known = np.isfinite(self.samples.log_effort[:, fleet]), self.sources.has_effort[:, fleet]
        for before, after in itertools.pairwise(np.flatnonzero(fished).tolist()):
            if not (known[before] and known[after]):
                sd = self.table.log_constant(NO_EFFORT_STEP_SD)
                self.table.penalise(Term.CATCHABILITY, slots[after], slots[before], sd)

    def _initial(self) -> Ints:
        layout, slots = self.observations.layout, []
        for name, starts in zip(layout.populations, np.log(self.start.numbers[:, 1:]), strict=True):
            labels = [Label("log_initial_numbers", f"{name}, age {age}") for age in layout.ages[1:]]
            slots.append([self._near(label, start) for label, start in zip(labels, starts, strict=True)])
            mean = self._near(Label("mean_log_initial_numbers", name), starts.mean())
            for slot in slots[-1]:
                self.table.penalise(Term.INITIAL_NUMBERS, slot, mean, self.table.log_constant(INITIAL_SD))
        return np.array(slots)

    def _recruits(self) -> Ints:
        table, penalty, averaged = self.table, self.settings.recruitment_penalty, self.settings.averaged_recruitments
        years, columns = self._years[: len(self._years) - averaged], []
        for name, start in zip(self.observations.layout.populations, np.log(self.start.numbers[:, 0]), strict=True):
            slots = [self._near(Label("log_recruitment", name, year), start) for year in years]
            columns.append(slots + [table.average(slots[-AVERAGED_OVER:])] * averaged if averaged else slots)
            if penalty is RecruitmentPenalty.NONE:
                continue
            sd = table.log_constant(self.settings.recruitment_sd or penalty.usual_sd)
            if penalty is RecruitmentPenalty.RANDOM_WALK:
                for before, after in itertools.pairwise(slots):
                    table.penalise(Term.RECRUITMENT, after, before, sd)
            else:
                mean = self._near(Label("mean_log_recruitment", name), start)
                for slot in slots:
                    table.penalise(Term.RECRUITMENT, slot, mean, sd)
        return np.array(columns).T.copy()
