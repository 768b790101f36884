"""The template repeated over the years of the data, as arrays that the kernels evaluate."""

import math

import numpy as np

from assessments.sam.configuration import NONE, RecruitmentForm
from assessments.sam.data import SamData
from assessments.sam.kernels.arrays import BLOCK, PATTERN, Band, Correlations, Joint, Records, States
from assessments.sam.kernels.band import back_substitute, new_band
from assessments.sam.kernels.laplace import differentiate, find_mode
from assessments.sam.template import SPAWNING, Correlated, Template, template_of
from mse.core.types import Bools, Floats, Ints

_LEAST_WEIGHT = 1e-200  # stands for zero, whose logarithm is not finite
_PRESENT, _MISSING = 0, 1  # the patterns of a cell that is a block by itself


class Likelihood:
    """The Laplace approximation for one data set. It holds the states, and moves them to their mode when evaluated."""

    def __init__(self, data: SamData) -> None:
        self.data, self.template = data, template_of(data.configuration)
        observed = _log_observed(data, self.template)
        present = np.isfinite(observed)
        kept = present | _linked_cells(data, self.template)  # (year, cell of the template)
        self.cell_year, self.cell_column = np.nonzero(kept)
        cell_place = np.cumsum(kept).reshape(kept.shape) - 1
        cells = self.template.cells.take(self.cell_column)
        cells["observed"], cells["present"] = np.where(present, observed, 0.0)[kept], present[kept]
        _set_yearly_keys(cells, data, self.template, np.where(kept, cell_place, NONE))
        pieces, totals = _pieces_and_totals(data, self.template, kept, cell_place)
        self._first_patterns: list[int] = []  # of each correlated group
        blocks, self.correlations = self._blocks(cells, pieces, present)
        self.joint = Joint(pieces, totals, cells, blocks, self.correlations.precision)
        size = len(kept) * data.configuration.states_per_year
        self.band = _envelope(pieces, blocks, size)
        self._states = States(*np.zeros((len(States._fields), size)))
        self._theta = np.zeros(len(self.template.layout.labels) + 1)
        self._factored = False

    @property
    def states(self) -> Floats:
        """(year, state): log N at each age, then each log F."""
        return self._states.values.reshape(len(self.data.fished), -1)

    def move_to(self, states: Floats) -> None:
        self.states[:], self._factored = states, False

    def find_mode(self, x: Floats) -> float:
        """The objective at the mode, or NaN if the states have none."""
        self._theta[:-1] = x
        value = find_mode(self.joint, self.correlations, self.band, self._states, self._theta, self._factored)
        self._factored = math.isfinite(value)
        return value

    def value_and_gradient(self, x: Floats) -> tuple[float, Floats]:
        """Both are NaN where the states have no mode."""
        value, gradient = self.find_mode(x), np.full(x.size + 1, np.nan)
        if math.isfinite(value):
            value += differentiate(self.joint, self.correlations, self.band, self._states, self._theta, gradient)
        return value, gradient[:-1]

    def state_covariance(self) -> Floats:
        """(year, state, state) within each year, as the last gradient left it."""
        places = np.arange(self.states.size).reshape(self.states.shape)
        return self.band.covariance[places[:, :, None] * 2 * self.band.stride + places[:, None, :]]

    def correlation(self) -> Floats:
        """Among the residuals (cell, cell) of the template, at the parameters last evaluated."""
        correlation = np.eye(self.template.cells.size)
        for group, pattern in zip(self.template.correlated, self._first_patterns, strict=True):
            size = group.cells.stop - group.cells.start
            correlation[group.cells, group.cells] = self.correlations.matrix[pattern, :size, :size]
        return correlation

    def random_states(self, generator: np.random.Generator) -> Floats:
        """A draw (year, state) from the normal distribution around the mode last found."""
        noise = generator.standard_normal(self.states.size)
        back_substitute(self.band, noise)
        return self.states + noise.reshape(self.states.shape)

    def informed(self) -> Bools:
        """(parameter,): some residual depends on it."""
        cells, informed = self.joint.cells, np.zeros(self._theta.size, dtype=bool)
        present = cells["present"] > 0
        for name in ("level", "power", "sd", "link"):
            informed[cells[name][present]] = True
        informed[self.joint.totals["beta"]] = True
        observed = np.bincount(self.cell_column[present], minlength=self.template.cells.size) > 0
        for group in self.template.correlated:
            informed[list(group.keys)] |= observed[group.cells].sum() > 1
        return informed[:-1]

    def _blocks(self, cells: Records, pieces: Records, present: Bools) -> tuple[Records, Correlations]:
        block = self.template.block[self.cell_column]
        first = np.flatnonzero(np.diff(self.cell_year * present.shape[1] + block, prepend=-1))
        blocks = np.zeros(first.size, BLOCK)
        edges = np.append(first, cells.size)
        piece_edges = np.searchsorted(pieces["cell"], edges)
        blocks["first_cell"], blocks["stop_cell"] = edges[:-1], edges[1:]
        blocks["first_piece"], blocks["stop_piece"] = piece_edges[:-1], piece_edges[1:]
        pattern = np.where(present, _PRESENT, _MISSING)  # (year, cell of the template)
        found: list[tuple[Correlated | None, Bools]] = [(None, np.array([True])), (None, np.array([False]))]
        for group in self.template.correlated:
            self._first_patterns.append(len(found))
            seen, known = np.ascontiguousarray(present[:, group.cells]), dict[bytes, int]()
            rows = seen.view(f"V{seen.shape[1]}").ravel().tolist()  # each year's as bytes
            pattern[:, group.cells.start] = [known.setdefault(row, len(known) + len(found)) for row in rows]
            found += [(group, np.frombuffer(row, dtype=bool)) for row in known]
        blocks["pattern"] = pattern[self.cell_year[first], block[first]]
        return blocks, _correlations(found, np.bincount(blocks["pattern"], minlength=len(found)))


def _log_observed(data: SamData, template: Template) -> Floats:
    """(year, cell). A process has the observation 0 in every year but the first, whose states have no density."""
    observed = np.zeros((len(data.fished), template.cells.size))
    observed[0] = np.nan
    if data.configuration.first_year_prior:  # the year before the first is then the first itself
        observed[0, np.flatnonzero(data.unseen_at_first)] = 0.0
    observed[:, template.fleet_cells[0].start :] = np.log(np.concatenate(data.values, axis=1))
    return observed


def _linked_cells(data: SamData, template: Template) -> Bools:
    """(year, cell): the cells with a link, in their fleet's years. They count even where they are missing."""
    linked = np.zeros((len(data.fished), template.cells.size), dtype=bool)
    for cells, running in zip(template.fleet_cells, data.running, strict=True):
        linked[running, cells] = template.cells["link"][cells] != NONE
    linked[~data.fished, template.fleet_cells[0]] = False
    return linked


def _set_yearly_keys(cells: Records, data: SamData, template: Template, place: Ints) -> None:
    """`place` (year, cell of the template) is -1 for a cell that is left out."""
    model, years, layout = data.configuration, data.observations.years, template.layout
    if model.first_year_prior:
        cells["sd"][place[0, np.flatnonzero(data.unseen_at_first)]] = NONE  # which gives an sd of 1
    if model.recruitment is RecruitmentForm.MEAN:
        cells["level"][place[1:, 0]] += np.searchsorted(model.breaks, years[1:])
    if scaled := [(year - years[0], keys) for year, keys in model.scaled if years[0] <= year <= years[-1]]:
        rows, keys = map(np.array, zip(*scaled, strict=True))
        where, keys = place[rows, template.fleet_cells[0]], keys[:, model.fleets[0].ages]
        chosen = (where != NONE) & (keys != NONE)
        cells["level"][where[chosen]] = layout.slices["logScale"].start + keys[chosen]
    if model.weights:
        weights, is_variance = observation_weights(data, template)
        chosen = np.isfinite(weights) & (place != NONE)
        cells["log_scale"][place[chosen]] = (np.where(is_variance, 0.5, -0.5) * np.log(weights))[chosen]
        cells["link"][place[chosen]] = NONE
        cells["sd"][place[chosen & is_variance]] = NONE


def observation_weights(data: SamData, template: Template) -> tuple[Floats, Bools]:
    """The weights (year, cell), NaN for none, and whether they are variances (cell,)."""
    model, first_year = data.configuration, data.observations.years[0]
    weights, is_variance = np.full((len(data.fished), template.cells.size), np.nan), np.zeros(template.cells.size, bool)
    for year, number, age, weight in data.weights:
        fleet = model.fleets[number - 1]
        row = fleet.ages.index(age - model.first_age) if fleet.measure.at_age else 0
        cell = template.fleet_cells[number - 1].start + row
        weights[year - first_year, cell], is_variance[cell] = weight, fleet.weight_is_variance
    return weights, is_variance


def _pieces_and_totals(data: SamData, template: Template, kept: Bools, cell_place: Ints) -> tuple[Records, Records]:
    columns, biology, width = template.columns, data.observations.biology, data.configuration.states_per_year
    has_piece = kept[:, columns["cell"]]
    year, column = np.nonzero(has_piece)
    pieces = template.pieces.take(column)
    row, age, table = np.maximum(year - columns["lag"][column], 0), columns["age"][column], columns["table"][column]
    pieces["cell"] = cell_place[year, columns["cell"][column]]
    pieces["number"] = row * width + columns["number"][column]
    pieces["fishing"] = np.maximum(year - columns["fishing_lag"][column], 0) * width + columns["fishing"][column]
    ones = np.ones(data.spawning_time.shape)
    weights = np.array([ones, biology.fecundity[:, 0], *(ones if own is None else own for own in data.index_weights)])
    timing = np.where(table == SPAWNING, data.spawning_time[row, age], columns["timing"][column])
    natural = pieces["natural"] = biology.natural_mortality[row, 0, age]
    pieces["constant"] = np.log(np.maximum(weights[table, row, age], _LEAST_WEIGHT)) - timing * natural
    pieces["timing"] = timing * (data.fished[row] & (columns["number"] != columns["fishing"])[column])

    year, column = np.nonzero(kept[:, template.totals["cell"]])
    totals = template.totals.take(column)
    first = np.cumsum(has_piece).reshape(has_piece.shape)[year, totals["first"]] - 1
    totals["stop"] += first - totals["first"]
    totals["first"], totals["cell"] = first, cell_place[year, totals["cell"]]
    return pieces, totals


def _correlations(found: list[tuple[Correlated | None, Bools]], counts: Ints) -> Correlations:
    size = max(rows.size for _, rows in found)
    patterns, keys = np.zeros(len(found), PATTERN), np.full((len(found), size), NONE)
    present = np.zeros(keys.shape, dtype=bool)
    for index, (group, rows) in enumerate(found):
        patterns[index], present[index, : rows.size] = (
            (group.structure if group else 0, rows.size, counts[index], 0),
            rows,
        )
        if group:
            keys[index, : min(len(group.keys), size)] = group.keys[:size]
    matrix, precision, precision_bar = np.zeros((3, len(found), size, size))
    return Correlations(patterns, keys, present, matrix, precision, precision_bar, np.zeros((2, size, size)))


def _envelope(pieces: Records, blocks: Records, size: int) -> Band:
    """A block ties together all the states of its pieces."""
    number, fishing, starts = pieces["number"], pieces["fishing"], blocks["first_piece"]
    lowest = np.minimum.reduceat(np.minimum(number, fishing), starts)
    highest = np.maximum.reduceat(np.maximum(number, fishing), starts)
    last = np.arange(size)
    np.maximum.at(last, lowest, highest.astype(np.int64))
    return new_band(np.maximum.accumulate(last))
