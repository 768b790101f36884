"""The layout of an ASAP3 file."""

from dataclasses import dataclass, replace
from math import exp

import numpy as np

from assessments.asap.files import sections
from assessments.asap.files.sections import Sizes, Weights
from assessments.asap.files.stream import Field, Stream, as_cv
from assessments.asap.inputs import (
    Block,
    Coefficients,
    FirstNumbers,
    Fleet,
    Index,
    Inputs,
    LogCatchability,
    Objective,
    Parameter,
    Prior,
    Record,
    RecruitmentSettings,
    Shape,
    UnfishedYear,
    Version,
    Walk,
)
from mse.core.streams import log_sd
from mse.core.types import Bools, Floats, Ints

_PHASES = ("first F", "F steps", "recruitment", "first numbers", "first q", "q steps", "scaler", "steepness")


class _Selectivity:
    """Gathers the blocks, and their parameters, from tables that hold the rows of all three shapes."""

    def __init__(self, ages: int) -> None:
        self.ages = ages
        self.blocks: list[Block] = []
        self.parameters: list[Parameter] = []

    def add(self, shape: Shape, table: Field) -> int:
        ages = self.ages
        first, count = {Shape.BY_AGE: (0, ages), Shape.LOGISTIC: (ages, 2), Shape.DOUBLE_LOGISTIC: (ages + 2, 4)}[shape]
        rows = np.zeros((ages + 6, 1), dtype=bool)
        rows[first : first + count] = True
        column = np.arange(4)
        table.whole(where=rows & (column == 1))
        penalised = (table.values[:, 1:2] > 0) & (table.values[:, 2:3] > 0)
        table.positive(where=rows & penalised & (column == 0))
        self.blocks.append(Block(shape, tuple(range(len(self.parameters), len(self.parameters) + count))))
        upper = 1.0 if shape is Shape.BY_AGE else float(ages)
        for start, phase, weight, cv in table.values[first : first + count].tolist():
            prior = Prior(start, float(as_cv(np.array(cv))), weight)
            self.parameters.append(Parameter(start, int(phase), 0.0, upper, prior))
        return len(self.blocks) - 1


@dataclass(frozen=True, eq=False)
class _Penalty:
    """A weight and a CV for each fleet or index."""

    weight: Floats
    cv: Floats

    @classmethod
    def read(cls, stream: Stream, name: str, count: int) -> "_Penalty":
        return cls(stream.take(f"{name} lambda", count).values, stream.take(f"{name} CV", count).cvs())

    def prior(self, k: int, centre: float) -> Prior:
        return Prior(float(centre), float(self.cv[k]), float(self.weight[k]))

    def walk(self, k: int, phase: int) -> Walk:
        return Walk(phase, float(log_sd(self.cv[k])), float(self.weight[k]))


def read(stream: Stream) -> Inputs:
    sizes = sections.read_sizes(stream)
    n_blocks = stream.whole("number of selectivity blocks", 1, sections.MOST_COLUMNS)
    sizes = sections.with_indices(stream, sizes)
    natural_mortality = stream.take("natural mortality", sizes.years, sizes.ages).positive()
    life, weights = sections.read_life(stream, sizes, natural_mortality)
    block, selectivity = _read_fleet_selectivity(stream, sizes, n_blocks)
    ages = _AgeRanges(stream, "fleet", sizes.ages, sizes.fleets)
    reporting = sections.read_reporting(stream, sizes)
    constants = stream.switch("likelihood constants")
    release_mortality = stream.take("release mortality", sizes.fleets).between(0, 1)
    fleet_ages, (tables, release) = ages.ranges(), sections.read_catches(stream, sizes)
    indices = _read_indices(stream, sizes, weights, block, selectivity)
    phase = {name: stream.whole(f"phase of {name}") for name in _PHASES}
    recruitment_cv = stream.take("recruitment CV", sizes.years).cvs()
    index_weight = stream.take("index lambda", sizes.indices).values
    catch_weights = [stream.take(f"{kind} lambda", sizes.fleets).values for kind in ("landings", "discards")]
    records = sections.read_catch_records(stream, tables, weights, fleet_ages)
    first_f, f_steps, q, first_numbers, recruitment = _read_starts(stream, sizes, phase, recruitment_cv, list(indices))
    largest_f = float(stream.take("largest F").positive())
    directed, reporting, notes = sections.read_ending(stream, sizes, reporting)
    fleet_names, index_names = sections.names(stream, sizes)
    landings, discards = (map(_with_zeros, *kind) for kind in zip(records, tables, catch_weights, strict=True))
    fishing = block, np.ones(block.shape, dtype=bool), first_f, f_steps, directed
    return Inputs(
        years=sizes.calendar,
        life=life,
        fleets=tuple(map(Fleet, fleet_names, landings, discards, release, release_mortality.tolist(), *fishing)),
        indices=tuple(
            Index(index_names[k], replace(record, weight=float(index_weight[k])), timing, blocks, q[k])
            for k, (record, timing, blocks) in indices.items()
        ),
        blocks=tuple(selectivity.blocks),
        selectivity=tuple(selectivity.parameters),
        recruitment=recruitment,
        first_numbers=first_numbers,
        objective=Objective(Version.ASAP3, largest_f, constants),
        reporting=reporting,
        notes=notes,
    )


def _read_fleet_selectivity(stream: Stream, sizes: Sizes, n_blocks: int) -> tuple[Ints, _Selectivity]:
    fields = (stream.take(f"selectivity blocks of fleet {k + 1}", sizes.years) for k in range(sizes.fleets))
    block = np.array([field.whole(1, n_blocks) - 1 for field in fields])
    selectivity = _Selectivity(sizes.ages)
    for k, shape in enumerate(stream.take("selectivity block types", n_blocks).whole(1, len(Shape))):
        selectivity.add(Shape(shape), stream.take(f"parameters of selectivity block {k + 1}", sizes.ages + 6, 4))
    return block, selectivity


class _AgeRanges:
    def __init__(self, stream: Stream, owner: str, n_ages: int, count: int) -> None:
        self.first, self.last = (stream.take(f"{end} age of each {owner}", count) for end in ("first", "last"))
        self.n_ages = n_ages

    def ranges(self, used: Bools | bool = True) -> Bools:
        """(fleet or index, age)."""
        first, last = self.first.whole(1, self.n_ages, used), self.last.whole(1, self.n_ages, used)
        self.last.require(last >= first, "an age no lower than the first")
        ages = np.arange(1, self.n_ages + 1)
        return (ages >= first[:, None]) & (ages <= last[:, None])


def _read_indices(
    stream: Stream, sizes: Sizes, weights: Weights, fleet_block: Ints, selectivity: _Selectivity
) -> dict[int, tuple[Record, Floats, Ints]]:
    """The record, timing and blocks of each index in use. The values of unused indices are skipped."""
    count = sizes.indices
    units = sections.read_index_units(stream, sizes)
    month, link, shape = (stream.take(f"index {name}", count) for name in ("month", "fleet link", "selectivity type"))
    age_ranges = _AgeRanges(stream, "index", sizes.ages, count)
    fit_composition = stream.take("fit the index composition", count).switches()
    used = stream.take("use the index", count).switches()
    ages = age_ranges.ranges(used)
    linked = used & (link.values > 0)
    fleet = link.whole(1, sizes.fleets, where=linked) - 1
    shapes = shape.whole(1, len(Shape), where=used & ~linked)
    month.between(-1, 14, where=used)
    curves = [stream.take(f"selectivity of index {k + 1}", sizes.ages + 6, 4) for k in range(count)]
    tables = sections.read_index_tables(stream, sizes)
    indices = {}
    for k in np.flatnonzero(used).tolist():
        if not linked[k]:
            block = np.full(sizes.years, selectivity.add(Shape(shapes[k]), curves[k]))
        else:
            block = fleet_block[fleet[k]]
            if shape.values[k] in tuple(Shape):  # its own parameters go unused, but their penalties count
                selectivity.add(Shape(int(shape.values[k])), curves[k])
        record = sections.index_record(_in_year_order(tables[k], sizes), k, units, weights, ages[k], fit_composition[k])
        timing = sections.timing(np.full(sizes.years, month.values[k]))
        indices[k] = record, timing, block
    return indices


def _in_year_order(table: Field, sizes: Sizes) -> Floats:
    """Each observed row, moved to the year that its first column names."""
    observed = table.values[:, 1] > 0
    is_year = observed[:, None] & (np.arange(sizes.ages + 4) == 0)
    rows = table.whole(sizes.first_year, int(sizes.calendar[-1]), where=is_year)[:, 0] - sizes.first_year
    repeated = np.tril((rows[:, None] == rows) & observed, -1).any(axis=1)
    table.require(~(is_year & repeated[:, None]), "a year that the index does not have already")
    ordered = np.zeros_like(table.values)
    ordered[rows[observed]] = table.values[observed]
    return ordered


def _read_starts(
    stream: Stream, sizes: Sizes, phase: dict[str, int], recruitment_cv: Floats, used: list[int]
) -> tuple[list[Parameter], list[Walk], list[LogCatchability], FirstNumbers, RecruitmentSettings]:
    """The penalties and start values: each fleet's first F and its steps, each index's q, and those of the stock."""
    first_f, f_steps = (_Penalty.read(stream, name, sizes.fleets) for name in ("first F", "F steps"))
    numbers_weight, numbers_cv = stream.number("first numbers lambda"), stream.cv("first numbers CV")
    recruitment_weight = stream.number("recruitment lambda")
    first_q, q_steps = (_Penalty.read(stream, name, sizes.indices) for name in ("first q", "q steps"))
    steepness, scaler = (_Penalty.read(stream, name, 1) for name in ("steepness", "scaler"))
    near_equilibrium, numbers = sections.read_first_numbers(stream, sizes)
    f_start = stream.take("start values of F", sizes.fleets).positive()
    q_start = stream.take("start values of q", sizes.indices).positive(where=np.isin(np.arange(sizes.indices), used))
    scaler_is_recruits = stream.switch("scaler is R0")
    scaler_start = float(stream.take("start value of the scaler").positive())
    steepness_start = stream.number("start value of steepness", 0.2, 1)
    recruitment = RecruitmentSettings(
        scaler_design=np.ones((sizes.years, 1)),
        scaler=Coefficients(np.log([scaler_start]), np.array([phase["scaler"]]), -1.0, 200.0),
        scaler_is_recruits=scaler_is_recruits,
        scaler_prior=scaler.prior(0, scaler_start),
        steepness=Parameter(steepness_start, phase["steepness"], 0.20001, 1.0, steepness.prior(0, steepness_start)),
        unfished_year=UnfishedYear.LAST,
        phase=phase["recruitment"],
        cv=recruitment_cv,
        weight=recruitment_weight,
    )
    q_first = [Parameter(q, phase["first q"], exp(-30), exp(5), first_q.prior(k, q)) for k, q in enumerate(q_start)]
    return (
        [Parameter(f, phase["first F"], exp(-15), exp(2), first_f.prior(k, f)) for k, f in enumerate(f_start)],
        [f_steps.walk(k, phase["F steps"]) for k in range(sizes.fleets)],
        [LogCatchability(first, q_steps.walk(k, phase["q steps"])) for k, first in enumerate(q_first)],
        FirstNumbers(numbers, phase["first numbers"], numbers_cv, numbers_weight, near_equilibrium),
        recruitment,
    )


def _with_zeros(record: Record, table: Field, weight: float) -> Record:
    """ASAP3 fits a total of zero like any other, and has no code for a missing one."""
    table.between(0, where=(weight > 0) & (np.arange(record.ages.size + 1) == record.ages.size))
    return replace(record, total=np.nan_to_num(record.total), weight=float(weight))
