"""An ASAP4 model for observations that come without an ASAP file: one stock in one area."""

from dataclasses import dataclass, replace
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Le

from assessments.asap.inputs import (
    Block,
    Coefficients,
    FirstNumbers,
    Fleet,
    Index,
    Inputs,
    Life,
    LogCatchability,
    Objective,
    Parameter,
    PlusGroup,
    Prior,
    Record,
    RecruitmentSettings,
    Reporting,
    Shape,
    UnfishedYear,
    Version,
    Walk,
    lower_plus_group,
    shares,
)
from mse.core.conditions import survivorship
from mse.core.errors import InputError
from mse.core.findings import note
from mse.core.observations import FisheryData, Observations, SurveyData
from mse.core.selectivity import logistic
from mse.core.types import Bools, Floats, Positive

START_F = 0.3  # of all fleets together
LARGEST_F = 5.0
F_STEP_SD = 2.0  # loose, since the catches decide F
SELECTIVITY_CV = 10.0  # around the start values; loose too
FIRST_NUMBERS_CV = 2.0
PARTIAL_SURVEY_WEIGHT = 0.01


@dataclass(frozen=True)
class UnitStock:
    """The settings that an ASAP file would hold. CVs stated with the data come first."""

    selectivity: Literal["by_age", "logistic", "double_logistic"] = "by_age"  # of each fleet and survey
    catch_cv: Positive = 0.1  # of the catch, where the data state none
    index_cv: Positive = 0.25  # of surveys, and of catch per effort
    recruitment_cv: Positive = 1.0  # around the mean
    surveys: bool = False  # have an operating model run its surveys; any that the data hold are used anyway
    years: Annotated[int, Ge(2), Le(500)] | None = None  # how many recent years to fit; null is all


def default_inputs(observations: Observations, settings: UnitStock) -> Inputs:
    """The observations must have one population and one area."""
    fishery = observations.fishery
    if fishery is None or not (fishery.catch > 0).any() or not fishery.composition.any():
        raise InputError("ASAP needs catches, and age compositions of the catch for at least one year.")
    if len(observations.years) < 2 or len(observations.layout.ages) < 2:
        raise InputError("ASAP needs at least two years and two ages.")
    return _Builder(observations, fishery, settings).inputs()


def with_partial_surveys(inputs: Inputs, surveys: SurveyData) -> Inputs:
    """For a pooled stock, of which a survey of one population's spawning grounds sees a part with its own trend.

    Beside any other index, such a survey keeps just enough weight to give it a catchability and residuals.
    """
    partial = {name for name, of_spawners in zip(surveys.names, surveys.of_spawners, strict=True) if of_spawners}
    text = "Each survey of a spawning ground samples one population, but this model has only one stock. "
    if not any(np.isfinite(index.record.total).any() for index in inputs.indices if index.name not in partial):
        text += (
            "They are its only indices, so it assumes that the populations' shares are constant. Check their residuals."
        )
        return replace(inputs, notes=(*inputs.notes, note("model_assumption", text)))

    def faint(index: Index) -> Index:
        sample_size = PARTIAL_SURVEY_WEIGHT * index.record.sample_size
        return replace(index, record=replace(index.record, weight=PARTIAL_SURVEY_WEIGHT, sample_size=sample_size))

    text += f"They get {PARTIAL_SURVEY_WEIGHT:.0%} of their weight. assessment=itcaan fits them in full."
    indices = tuple(faint(index) if index.name in partial else index for index in inputs.indices)
    return replace(inputs, indices=indices, notes=(*inputs.notes, note("model_assumption", text)))


class _Builder:
    def __init__(self, observations: Observations, fishery: FisheryData, settings: UnitStock) -> None:
        self.observations, self.fishery, self.settings = observations, fishery, settings
        self.n_years, self.n_ages = fishery.composition[:, 0].shape
        self.ages = np.arange(1.0, self.n_ages + 1)
        self.blocks: list[Block] = []
        self.parameters: list[Parameter] = []
        self.curves: list[Floats] = []  # (age,) of each block, at its start values
        # The start: an equilibrium at START_F, with ages selected from the commonest in the catch on.
        commonest = 1 + int(fishery.composition.sum(axis=(0, 1)).argmax())
        self.fishing = START_F * logistic(self.ages, commonest - 1, 0.7)
        self.per_recruit = survivorship(np.exp(-observations.biology.natural_mortality[0, 0] - self.fishing))
        self.f_report_ages = commonest, self.n_ages

    def inputs(self) -> Inputs:
        observations = self.observations
        fleets = [self._fleet(number, name) for number, name in enumerate(observations.layout.fleets)]
        recruits = sum(self._scale(fleet.landings, fleet.block[0]) for fleet in fleets) / START_F
        f_starts = [self._scale(fleet.landings, fleet.block[0]) / recruits or START_F for fleet in fleets]
        indices = [index for number, fleet in enumerate(fleets) for index in self._catch_rate(number, fleet, recruits)]
        if (surveys := observations.surveys) is not None:
            indices += [self._survey(surveys, number, recruits) for number in range(len(surveys.names))]
        notes = [
            note(
                "model_assumption",
                "ASAP treats all populations and areas as one stock, with known M and a mean recruitment.",
            )
        ]
        if self.fishery.discards is not None:
            notes.append(note("left_out", "The discards are not fitted, as that needs an ASAP file."))
        return Inputs(
            years=observations.years,
            life=self._life(),
            fleets=tuple(replace(fleet, first_f=Parameter(f, 1)) for fleet, f in zip(fleets, f_starts, strict=True)),
            indices=tuple(indices),
            blocks=tuple(self.blocks),
            selectivity=tuple(self.parameters),
            recruitment=self._recruitment(recruits),
            first_numbers=FirstNumbers(recruits * self.per_recruit, 2, FIRST_NUMBERS_CV, 1.0, near_equilibrium=True),
            objective=Objective(Version.ASAP4, LARGEST_F),
            reporting=Reporting(*self.f_report_ages),
            from_file=False,
            notes=tuple(notes),
        )

    def _life(self) -> Life:
        biology = self.observations.biology
        landed = biology.catch_weight.mean(axis=1)
        return Life(
            biology.natural_mortality[:, 0],
            biology.maturity[:, 0],
            biology.fecundity[:, 0],
            biology.spawning_time,
            biology.weight[:, 0],
            landed,
            landed,
            biology.ssb_unit,
        )

    def _recruitment(self, recruits: float) -> RecruitmentSettings:
        return RecruitmentSettings(
            scaler_design=np.ones((self.n_years, 1)),
            scaler=Coefficients(np.log([recruits]), np.array([1])),
            scaler_is_recruits=True,
            scaler_prior=Prior(),
            steepness=None,
            unfished_year=UnfishedYear.LAST,
            phase=2,
            cv=np.full(self.n_years, self.settings.recruitment_cv),
            weight=1.0,
        )

    def _fleet(self, number: int, name: str) -> Fleet:
        fishery = self.fishery
        catch, counts = fishery.catch[:, number], fishery.composition[:, number]
        landings = self._record(catch, _column(fishery.catch_cv, number), self.settings.catch_cv, counts)
        if fishery.in_weight[number]:
            landings = replace(landings, total_unit=self.observations.biology.catch_weight[:, number])
        aged = counts if counts.any() else fishery.composition.sum(axis=1)
        return Fleet(
            name=name,
            landings=landings,
            discards=self._record(np.zeros_like(catch), None, 1.0, np.zeros_like(counts)),
            release=np.zeros_like(counts),
            release_mortality=0.0,
            block=np.full(self.n_years, self._block(aged, landings.ages, estimated=bool(counts.any()))),
            fishing=catch != 0,
            first_f=Parameter(START_F, 1),
            f_steps=Walk(2, F_STEP_SD, 1.0),
            directed=fishery.managed is None or bool(fishery.managed[number]),
        )

    def _catch_rate(self, number: int, fleet: Fleet, recruits: float) -> list[Index]:
        """Catch per effort follows the mean numbers over the year, under the fleet's selectivity."""
        effort = self.fishery.effort[:, number]
        rate = fleet.landings.total / np.where(effort > 0, effort, np.nan)
        if not (rate > 0).any():
            return []
        record = self._record(rate, None, self.settings.index_cv, np.zeros_like(fleet.release))
        record = replace(record, total_unit=fleet.landings.total_unit)
        index = self._index(f"{fleet.name} catch per effort", record, np.nan, fleet.block[0], recruits)
        return [replace(index, of_fleet=number)]

    def _survey(self, surveys: SurveyData, number: int, recruits: float) -> Index:
        ages, counts = surveys.recorded_as[number] >= 0, surveys.composition[:, number] * surveys.ages_seen[number]
        plus_group = lower_plus_group(surveys, number, int(self.observations.years[0]))
        record = self._record(surveys.index[:, number], _column(surveys.cv, number), self.settings.index_cv, counts)
        total_unit, composition_unit = (
            np.ones_like(counts) if unit is None else unit[:, number]
            for unit in (surveys.index_weight, surveys.composition_weight)
        )
        record = replace(record, ages=ages, total_unit=total_unit, composition_unit=composition_unit)
        if counts.any() and surveys.ages_seen[number].sum() > 1:
            form = "logistic" if surveys.flat_topped is not None and surveys.flat_topped[number] else None
            block = self._block(counts, ages, estimated=True, form=form, plus_group=plus_group)
        else:
            block = self._add(Shape.BY_AGE, ages * 1.0, ages & False)
        index = self._index(surveys.names[number], record, surveys.timing[number], block, recruits)
        return replace(index, plus_group=plus_group)

    def _index(self, name: str, record: Record, timing: float, block: int, recruits: float) -> Index:
        q = LogCatchability(Parameter(self._scale(record, block) / recruits or 1.0, 1), Walk(0, 1.0, 0.0))
        return Index(name, record, np.full(self.n_years, timing), np.full(self.n_years, block), q)

    def _record(self, total: Floats, stated_cv: Floats | None, usual_cv: float, counts: Floats) -> Record:
        """In numbers, over all ages."""
        cv = np.full(self.n_years, usual_cv) if stated_cv is None else np.where(stated_cv > 0, stated_cv, usual_cv)
        ages, ones = np.ones(self.n_ages, dtype=bool), np.ones_like(counts)
        return Record(np.where(total > 0, total, np.nan), cv, 1.0, shares(counts), counts.sum(axis=1), ages, ones, ones)

    def _scale(self, record: Record, block: int) -> float:
        """Level x recruits that would give the record's mean total at the start values, or 0 without totals."""
        observed = np.isfinite(record.total)
        per_recruit = record.total_unit.mean(axis=0) @ (self.per_recruit * self.curves[block] * record.ages)
        return float(record.total[observed].mean() / per_recruit) if observed.any() else 0.0

    def _block(
        self, counts: Floats, seen: Bools, estimated: bool, form: str | None = None, plus_group: PlusGroup | None = None
    ) -> int:
        """A new block, which starts from the ratio of the counts (year, age) to the equilibrium numbers."""
        commonest = int(counts.sum(axis=0).argmax())
        last, per_recruit = plus_group.column if plus_group else self.n_ages - 1, self.per_recruit.copy()
        per_recruit[last] = per_recruit[last:].sum()
        ratio = counts.sum(axis=0) / per_recruit
        start = np.where(self.ages <= commonest, ratio / ratio[commonest], 1.0).clip(0.01, 1)
        form = form or self.settings.selectivity
        if form == "by_age":
            # Values are relative to the commonest age, and the plus group shares that of the age before it.
            free = seen & (self.ages != commonest + 1) & estimated
            return self._add(Shape.BY_AGE, start * seen, free, shared_from=last - bool(free[last - 1 : last + 1].all()))
        limbs = [np.argmax(start >= 0.5) + 0.5, 0.7, self.n_ages, 2.0]
        shape = Shape[form.upper()]
        starts = np.array(limbs[:2] if shape is Shape.LOGISTIC else limbs)
        return self._add(shape, starts, np.full(starts.size, estimated))

    def _add(self, shape: Shape, starts: Floats, estimated: Bools, shared_from: int | None = None) -> int:
        """A new block. Its last values may share one parameter."""
        last = starts.size if shared_from is None else shared_from
        places = [len(self.parameters) + min(k, last) for k in range(starts.size)]
        upper = 100.0 if shape is Shape.BY_AGE else 3.0 * self.n_ages
        self.parameters += [
            Parameter(start, 3 * free, 0.0, upper, Prior(start, SELECTIVITY_CV, 1.0))
            for start, free in zip(starts.tolist(), estimated.tolist(), strict=True)
        ]
        self.blocks.append(Block(shape, tuple(places)))
        self.curves.append(starts if shape is Shape.BY_AGE else logistic(self.ages, starts[0], starts[1]))
        return len(self.blocks) - 1


def _column(table: Floats | None, number: int) -> Floats | None:
    return None if table is None else table[:, number]
