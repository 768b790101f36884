"""The Lowestoft tables as `Observations`, which any assessment can fit.

Numbers at age become a total and a composition, from which SAM gets them back exactly. The catch's total is the weight
landed, and its composition is of all the fish caught.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from assessments.sam.configuration import Configuration, Fleet, Measure
from assessments.sam.data import MID_YEAR
from assessments.sam.files.model_cfg import COUNTS_FISH
from assessments.sam.files.tables import LowestoftTable, Survey
from mse.core.arrays import ratio
from mse.core.biology import Biology
from mse.core.findings import Findings, note, warning
from mse.core.layout import Layout, numbered
from mse.core.observations import FisheryData, Observations, Source, SurveyData
from mse.core.types import Floats

CATCH_SAMPLE, SURVEY_SAMPLE = 100.0, 50.0  # effective sample sizes, for assessments other than SAM
NUMBERS_NOTE = note(
    "assumed_units",
    "Lowestoft files state no units. Numbers are taken to be thousands and weights kilograms, so biomass is in tonnes.",
)
_LEAST_MORTALITY = 1e-12
_PROPORTION = 1.01  # allows for rounding


@dataclass(frozen=True, eq=False)
class StockFiles:
    tables: Mapping[str, LowestoftTable]  # by role, such as cn
    surveys: Sequence[Survey]
    configuration: Configuration
    biomass_codes: Sequence[int]  # (fleet,)
    notes: Findings = field(default_factory=Findings)

    @cached_property
    def years(self) -> range:
        spans = [self.tables["cn"].years, *(survey.index.years for survey in self.surveys)]
        return range(min(span[0] for span in spans), max(span[-1] for span in spans) + 1)

    @cached_property
    def ages(self) -> range:
        return range(self.configuration.first_age, self.configuration.first_age + self.configuration.n_ages)

    def observations(self, source: Source) -> Observations:
        layout = Layout(numbered(1), numbered(1), ("catch",), np.zeros(1, dtype=np.int64), np.array(self.ages))
        return Observations(
            layout, np.array(self.years), self._biology, self._fishery(), self._surveys(), source=source
        )

    @cached_property
    def _biology(self) -> Biology:
        """The share of F before spawning is the spawning time. If M's share differs, the difference is in fecundity."""
        weight, natural = self._known("sw", np.inf), np.maximum(self._known("nm", 20.0), _LEAST_MORTALITY)
        before_f, before_m = self._known("pf", _PROPORTION), self._known("pm", _PROPORTION)
        maturity = self._known("mo", _PROPORTION)
        fecundity = weight * maturity * np.exp((before_f - before_m) * natural)
        if not (spawns := fecundity.any(axis=1)).all():
            problem = "no age has both a maturity and a weight above zero. Correct this or sw.dat."
            raise self._continued("mo").rows[spawns.argmin()].error(problem)
        if ((weight[-1] == 0) & fecundity[:-1].any(axis=0)).any():
            self.notes.add(
                warning(
                    "suspect_data",
                    f"A mature age has a stock weight of zero in {self.years[-1]}, which lowers the SSB.",
                )
            )
        landed, share, discarded = self._landings()
        return Biology(
            natural[:, None],
            np.ones((len(self.years), 1, 1)),
            weight[:, None],
            fecundity[:, None],
            landed[:, None],
            float(np.average(before_f[-1], weights=fecundity[-1])),
            spawning_time_at_age=before_f if np.ptp(before_f) else None,
            maturity=maturity.clip(max=1)[:, None],
            discard_share=share[:, None] if share.any() else None,
            discard_weight=discarded[:, None],
        )

    def _known(self, name: str, largest: float) -> Floats:
        """A table (year, age) that must be complete in the catch's years. An absent one is zero."""
        if name not in self.tables:
            return np.zeros((len(self.years), len(self.ages)))
        table = self._continued(name)
        values = table.over(self.years, self.ages)
        self._check(table, values, ~((values >= 0) & (values <= largest)), largest)
        return values

    def _continued(self, name: str) -> LowestoftTable:
        """A table over all the model's years and ages.

        Years without a catch may take the nearest year's values. Ages below the table's first are not mature, and are
        otherwise like that age.
        """
        table = self.tables[name]
        first, file = min(max(table.ages[0], self.ages[0]), self.ages[-1]), table.year_line.file
        table.covering(self.tables["cn"].years, range(first, self.ages.stop))
        if table.years[0] > self.years[0] or table.years[-1] < self.years[-1]:
            self.notes.add(
                note(
                    "filled_in",
                    f"{file} has the years {table.years[0]} to {table.years[-1]}, and the data {self.years[0]} to "
                    f"{self.years[-1]}. The other years take the nearest year's values.",
                )
            )
        rows = np.clip(np.array(self.years) - table.years[0], 0, len(table.years) - 1)
        values = table.values[np.ix_(rows, np.maximum(self.ages, first) - table.ages[0])]
        if name == "mo":
            values[:, : first - self.ages[0]] = 0.0
        if first > self.ages[0]:
            taken = "are not mature" if name == "mo" else "take that age's values"
            self.notes.add(note("filled_in", f"{file} starts at age {first}, so the younger fish {taken}."))
        return replace(table, years=self.years, ages=self.ages, values=values, rows=[table.rows[row] for row in rows])

    def _of_the_catch(self, name: str, largest: float = np.inf) -> Floats:
        """A table (year, age) of the catch's years, with NaN where it is missing."""
        if name not in self.tables:
            return np.full((len(self.years), len(self.ages)), np.nan)
        catch = self.tables["cn"]
        table = self.tables[name].covering(catch.years, catch.ages)
        values = table.over(self.years, self.ages)
        self._check(table, values, values > largest, largest)
        return np.where(values >= 0, values, np.nan)

    def _check(self, table: LowestoftTable, values: Floats, wrong: np.ndarray, largest: float) -> None:
        if wrong.any():
            row, column = np.argwhere(wrong)[0]
            allowed = "of 0 or more" if np.isinf(largest) else f"from 0 to {largest:.0f}"
            found = "missing" if np.isnan(values[row, column]) else f"{values[row, column]:g}"
            line = table.rows[self.years[row] - table.years[0]]
            raise line.error(
                f"the value at age {self.ages[column]} in {self.years[row]} is {found}. Give one {allowed}."
            )

    @cached_property
    def _caught(self) -> Floats:
        """Numbers (year, age), with 0 where they are missing or the model has no F."""
        return np.nan_to_num(self._of_the_catch("cn")) * (np.array(self.configuration.f_state) >= 0)

    @cached_property
    def _catch_weight(self) -> Floats:
        """(year, age). A weight that is missing or zero was not sampled, and takes that of the nearest year."""
        given = self._of_the_catch("cw")
        if unweighed := int(((self._caught > 0) & ~(given > 0)).sum()):
            self.notes.add(
                note("filled_in", f"{unweighed} catches at age have no weight in cw.dat, and take the nearest year's.")
            )
        weight = _filled(np.where(given > 0, given, np.nan))
        return np.where(np.isnan(weight), self._known("sw", np.inf), weight)

    def _landings(self) -> tuple[Floats, Floats, Floats]:
        """The weight landed, the share discarded and the weight discarded, each per fish caught (year, age)."""
        share = np.where(self._caught > 0, self._of_the_catch("lf", _PROPORTION), np.nan)
        share = np.nan_to_num(_filled(share), nan=1.0)
        weight = self._of_the_catch("lw")
        weight = np.where(weight > 0, weight, self._catch_weight)
        landed = share * weight
        if (unlanded := self._caught.any(axis=1) & ~(self._caught * landed).any(axis=1)).any():
            self.notes.add(
                warning(
                    "suspect_data",
                    f"In {unlanded.sum()} years lf.dat lands none of the catch, and all of it counts as landed.",
                )
            )
            landed[unlanded] = np.maximum(weight[unlanded], np.finfo(float).eps)
        discarded, own_weight = (1 - share).clip(min=0) * ~np.expand_dims(unlanded, 1), self._of_the_catch("dw")
        rest = (self._catch_weight - landed).clip(min=0) * (discarded > 0)
        return landed, discarded, np.where(own_weight > 0, discarded * own_weight, rest)

    def _fishery(self) -> FisheryData:
        caught = self._caught[:, None]
        landings = (caught * self._biology.catch_weight).sum(axis=2)
        lacking = np.isnan(self._of_the_catch("cn")[:, self.configuration.fleets[0].ages]).any(axis=1)
        if partial := int((lacking & self._caught.any(axis=1)).sum()):
            self.notes.add(
                note("left_out", f"In {partial} years the catch lacks some ages, so the total landings leave them out.")
            )
        composition = CATCH_SAMPLE * ratio(caught, caught.sum(axis=2, keepdims=True))
        return FisheryData(
            np.where(landings > 0, landings, np.nan),
            np.ones(1, dtype=bool),
            np.full(landings.shape, np.nan),
            composition,
            discards_in_composition=self._biology.has_discards or None,
        )

    def _surveys(self) -> SurveyData:
        fleets, shape = self.configuration.fleets[1:], (len(self.years), len(self.surveys), len(self.ages))
        index, composition, weight = np.zeros(shape[:2]), np.zeros(shape), np.ones(shape)
        seen, timing = np.ones(shape[1:], dtype=bool), np.array([fleet.timing for fleet in fleets])
        for number, (fleet, survey) in enumerate(zip(fleets, self.surveys, strict=True)):
            if fleet.measure.at_age:
                values = survey.index.over(self.years, self.ages)
                counted, seen[number] = np.where(values > 0, values, 0.0), np.isin(self.ages, survey.index.ages)
                index[:, number] = counted.sum(axis=1)
                composition[:, number] = SURVEY_SAMPLE * ratio(counted, index[:, number, None])
                weight[:, number] = (values >= 0) | ~seen[number] | (index[:, number, None] == 0)
            else:
                index[:, number] = survey.index.over(self.years, survey.index.ages)[:, 0]
                weight[:, number], timing[number] = self._biomass_index(fleet, survey, self.biomass_codes[number + 1])
        return SurveyData(
            tuple(fleet.name for fleet in fleets),
            np.zeros(len(fleets), dtype=np.int64),
            timing,
            seen,
            np.where(index > 0, index, np.nan),
            composition,
            index_weight=weight,
            composition_weight=weight,
            plus_group=np.array([fleet.plus_group and fleet.measure.at_age for fleet in fleets]),
        )

    def _biomass_index(self, fleet: Fleet, survey: Survey, code: int) -> tuple[Floats | float, float]:
        """What a fish adds to it, and when it is taken."""
        biology = self._biology
        if fleet.measure is Measure.SSB:
            return biology.fecundity[:, 0], biology.spawning_time
        if fleet.measure is Measure.TOTAL:
            return 1.0 if code == COUNTS_FISH else biology.weight[:, 0], fleet.timing
        for year, row, value in zip(survey.index.years, survey.index.rows, survey.index.values[:, 0], strict=True):
            if value > 0 and year not in self.tables["cn"].years:
                raise row.error(f"{survey.name} follows the catch's weights, and {year} has no catch. Set it to -1.")
        given = self._of_the_catch("cw")
        return np.where(given >= 0, given, self._catch_weight), MID_YEAR


def _filled(values: Floats) -> Floats:
    """Each NaN in (year, age) takes the value of the nearest year that has one at that age, if any does."""
    rows = np.arange(len(values))
    distance = np.abs(rows[:, None] - rows)[:, :, None] + np.where(np.isnan(values), np.inf, 0.0)
    return np.take_along_axis(values, distance.argmin(axis=1), axis=0)
