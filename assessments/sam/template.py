"""One year of the model, as the pieces, totals, cells and blocks of `kernels.arrays`. `likelihood` repeats it."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from assessments.sam.configuration import (
    NONE,
    AgeCorrelation,
    Configuration,
    FCorrelation,
    Fleet,
    Measure,
    RecruitmentForm,
)
from assessments.sam.kernels.arrays import CELL, PIECE, TOTAL, Records, Shape, Structure
from assessments.sam.parameters import ParameterLayout, triangle_size
from mse.core.types import Ints

UNWEIGHTED, SPAWNING = 0, 1  # the first tables of weights by year and age; the fleets' own follow
_F_STRUCTURES = {FCorrelation.EQUAL: Structure.EQUAL, FCorrelation.AR1: Structure.POWER}
_CURVES = {
    RecruitmentForm.RICKER: Shape.RICKER,
    RecruitmentForm.BEVERTON_HOLT: Shape.BEVERTON_HOLT,
    RecruitmentForm.HOCKEY_STICK: Shape.HOCKEY_STICK,
}


class Piece(NamedTuple):
    """`number` and `fishing` are places among a year's states, and their lags count years back."""

    number: int
    fishing: int
    lag: int = 0
    fishing_lag: int = 0
    age: int = 0
    timing: float = 0.0
    table: int = UNWEIGHTED
    a: float = 0.0
    is_catch: bool = False
    sign: float = 1.0
    cell: int = 0


class Correlated(NamedTuple):
    """Cells whose residuals are correlated."""

    cells: slice
    structure: Structure
    keys: tuple[int, ...]


@dataclass(frozen=True, eq=False)
class Template:
    """The cells are those of log N at each age, then those of each F state, then those of each fleet."""

    layout: ParameterLayout
    pieces: Records
    columns: dict[str, Any]  # each field of `Piece`, as an array (piece,)
    totals: Records
    cells: Records
    block: Ints  # (cell,) the first cell of its block
    correlated: tuple[Correlated, ...]
    fleet_cells: tuple[slice, ...]


@lru_cache(maxsize=32)
def template_of(configuration: Configuration) -> Template:
    builder = _Builder(configuration)
    builder.add_numbers()
    builder.add_fishing()
    fleet_cells = tuple(builder.add_fleet(number, fleet) for number, fleet in enumerate(configuration.fleets))
    return builder.finish(fleet_cells)


class _Builder:
    def __init__(self, configuration: Configuration) -> None:
        self.model, self.layout = configuration, ParameterLayout(configuration)
        self.ages = range(configuration.n_ages)
        self.pieces: list[Piece] = []
        self.totals: list[dict[str, int]] = []
        self.cells: list[dict[str, float]] = []
        self.correlated: list[Correlated] = []

    def add_numbers(self) -> None:
        """The residual of each log N is the state less its prediction."""
        model, place = self.model, self.layout.place
        for age in self.ages:
            has_level = age == 0 and model.recruitment is not RecruitmentForm.RANDOM_WALK
            self._cell(sd=place("logSdLogN", model.n_sd[age]), level=place("rec_pars", 0 if has_level else NONE))
            self._add([Piece(age, age, sign=-1.0)])
            if age > 0:
                pooled = age == self.ages[-1] and model.fleets[0].plus_group
                self._add([self._alive(before, 1.0, lag=1) for before in range(age - 1, age + pooled)])
            elif model.recruitment is RecruitmentForm.RANDOM_WALK:
                self._add([Piece(0, 0, lag=1, fishing_lag=1)])
            elif model.recruitment.follows_ssb:
                spawners = [self._alive(parent, table=SPAWNING, lag=model.first_age) for parent in self.ages]
                shape = Shape.SMOOTH_HOCKEY_STICK if model.smooth_corner else _CURVES[model.recruitment]
                self._add(spawners, shape, place("rec_pars", 1))

    def add_fishing(self) -> None:
        model, first = self.model, len(self.cells)
        for state, key in enumerate(model.f_sd, start=model.n_ages):
            self._cell(sd=self.layout.place("logSdLogFsta", key))
            self._add([Piece(state, state, fishing_lag=1, a=-1.0, sign=-1.0)])
        if model.f_correlation in _F_STRUCTURES:
            self._correlate(first, _F_STRUCTURES[model.f_correlation], (self.layout.place("itrans_rho", 0),))

    def add_fleet(self, number: int, fleet: Fleet) -> slice:
        first, place = len(self.cells), self.layout.place
        for row, age in enumerate(fleet.ages):
            self._cell(
                level=place("logFpar", fleet.catchability[row]),
                level_sign=-1.0 if fleet.measure is Measure.CATCH else 1.0,
                power=place("logQpow", fleet.power[row]),
                sd=place("logSdLogObs", fleet.sd[row]),
                link=place("predVarObs", fleet.link[row]),
            )
            self._add_prediction(fleet, age, SPAWNING + 1 + number)
        if fleet.correlation is AgeCorrelation.AR1:
            self._correlate(first, Structure.DISTANCE, tuple(place("transfIRARdist", gap) for gap in fleet.gaps))
        elif fleet.correlation is AgeCorrelation.UNSTRUCTURED:
            start = place("sigmaObsParUS", sum(map(triangle_size, self.model.fleets[:number])))
            self._correlate(first, Structure.UNSTRUCTURED, tuple(range(start, start + triangle_size(fleet))))
        return slice(first, len(self.cells))

    def finish(self, fleet_cells: tuple[slice, ...]) -> Template:
        columns = {
            name: np.array(values) for name, values in zip(Piece._fields, zip(*self.pieces, strict=True), strict=True)
        }
        pieces = np.zeros(len(self.pieces), PIECE)
        for name in ("a", "is_catch", "sign"):
            pieces[name] = columns[name]
        pieces["weight"] = columns["sign"]
        cells, block = _records(self.cells, CELL), np.arange(len(self.cells))
        for group in self.correlated:
            cells["row"][group.cells] = block[group.cells] - group.cells.start
            block[group.cells] = group.cells.start
        totals = _records(self.totals, TOTAL)
        return Template(self.layout, pieces, columns, totals, cells, block, tuple(self.correlated), fleet_cells)

    def _add_prediction(self, fleet: Fleet, age: int, table: int) -> None:
        if fleet.measure is Measure.CATCH:
            self._add([self._alive(age)._replace(a=1.0, is_catch=True)])
        elif fleet.measure is Measure.NUMBERS:
            pooled = self.ages[age:] if fleet.plus_group and age == fleet.ages[-1] else [age]
            self._add([self._alive(each, fleet.timing) for each in pooled])
        elif fleet.measure is Measure.SSB:
            self._add([self._alive(each, table=SPAWNING) for each in self.ages])
        elif fleet.measure is Measure.TOTAL:
            self._add([self._alive(each, fleet.timing, table) for each in self.ages])
        else:
            fished = [self._alive(each, 0.5, table) for each in self.ages if self.model.f_state[each] != NONE]
            self._add([piece._replace(a=1.0) for piece in fished])
            self._add([Piece(piece.fishing, piece.fishing) for piece in fished], Shape.MINUS)

    def _alive(self, age: int, timing: float = 0.0, table: int = UNWEIGHTED, lag: int = 0) -> Piece:
        """The fish of an age that live through a part of the year. Without an F, `fishing` repeats `number`."""
        state = self.model.f_state[age]
        return Piece(age, age if state == NONE else self.model.n_ages + state, lag, lag, age, timing, table)

    def _cell(self, **values: float) -> None:
        self.cells.append({"level": NONE, "level_sign": 1.0, "power": NONE, "link": NONE} | values)

    def _add(self, pieces: list[Piece], shape: Shape = Shape.PLUS, beta: int = NONE) -> None:
        """Add to the last cell one piece, or the total of several."""
        cell, first = len(self.cells) - 1, len(self.pieces)
        if len(pieces) > 1 or shape is not Shape.PLUS:
            self.totals.append(
                {"cell": cell, "first": first, "stop": first + len(pieces), "shape": shape, "beta": beta}
            )
            pieces = [piece._replace(sign=0.0) for piece in pieces]
        self.pieces += [piece._replace(cell=cell) for piece in pieces]

    def _correlate(self, first: int, structure: Structure, keys: tuple[int, ...]) -> None:
        if len(self.cells) - first > 1:
            self.correlated.append(Correlated(slice(first, len(self.cells)), structure, keys))


def _records(rows: list[dict[str, Any]], kind: np.dtype) -> Records:
    return np.array([tuple(row.get(name, 0) for name in kind.names or ()) for row in rows], kind)
