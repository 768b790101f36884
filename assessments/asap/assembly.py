"""The inputs, assembled into the arrays that the compiled objective reads."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from operator import attrgetter
from typing import Any

import numpy as np

from assessments.asap.graph import Node
from assessments.asap.inputs import Fleet, Index, Inputs, LengthSample, Record, Shape
from assessments.asap.kernels.graph import Link
from assessments.asap.kernels.objective import Arrays, Penalties, Term
from assessments.asap.kernels.population import Dynamics, Rates
from assessments.asap.kernels.samples import Predicted, Samples
from assessments.asap.kernels.selectivity import Selectivity
from assessments.asap.parameters import Processes
from assessments.asap.priors import Priors
from assessments.asap.selectivity import graph_of_selectivity
from assessments.inference import Parameters
from mse.core.errors import InputError
from mse.core.streams import log_sd
from mse.core.types import Bools, Floats, Ints

MOST_PARAMETERS = 3000
LARGEST_F_WEIGHT = 1000.0
ASAP3_CATCH_PADDING = 1e-5  # added to observed and predicted totals, so that a zero can be fitted
_NO_PADDING = 1e-300
_LIMBS = {Shape.BY_AGE: 0, Shape.LOGISTIC: 1, Shape.DOUBLE_LOGISTIC: 2}


class Kind(StrEnum):
    LANDINGS = "catch"
    DISCARDS = "discards"
    INDEX = "index"


_TERMS = {
    Kind.LANDINGS: (Term.LANDINGS, Term.LANDINGS_COMPOSITION),
    Kind.DISCARDS: (Term.DISCARDS, Term.DISCARDS_COMPOSITION),
    Kind.INDEX: (Term.INDICES, Term.INDEX_COMPOSITION),
}


@dataclass(frozen=True, eq=False)
class Channel:
    """A record, and how it sees the population."""

    kind: Kind
    name: str
    record: Record
    level: Ints  # (year,) node of F or q
    block: Ints  # (year,)
    timing: Floats  # (year,)
    share: Floats  # (year, age) of the selected fish that enter the record
    padding: float
    log_total: Ints  # (year,) node
    counts: Ints  # (year, age) nodes
    calibrated: Bools  # (year,) the counts depend on the parameters
    last_column: Ints  # (year,) of the composition, which holds all older ages too


@dataclass(frozen=True, eq=False)
class Assembly:
    """The kernels' arrays, with what it takes to search them and to read their results."""

    inputs: Inputs
    arrays: Arrays
    parameters: Parameters
    channels: tuple[Channel, ...]
    residuals: dict[str, list[int]]  # of each penalty: the steps of the graph that square them


def assemble(inputs: Inputs) -> Assembly:
    graph, nodes = graph_of_selectivity(inputs)
    priors = Priors(graph, inputs.objective)
    processes = Processes(inputs, graph, priors)
    selectivity = _selectivity(inputs, nodes)
    rates = _rates(inputs, processes)
    efficiencies = processes.relative_efficiency()
    channels = [
        channel
        for fleet, f in zip(inputs.fleets, rates.f, strict=True)
        for channel in _fleet_channels(priors, fleet, f)
    ] + [_index_channel(processes, index, efficiencies) for index in inputs.indices]
    penalties = _penalties(inputs, priors)
    samples, predicted = gather_samples(channels)
    if not 0 < len(graph.estimated) <= MOST_PARAMETERS:
        raise InputError(
            f"The model has {len(graph.estimated)} parameters to estimate, and needs from 1 to {MOST_PARAMETERS}. "
            "Change the phases of the parameters in the file."
        )
    steps, values, prior_nodes = graph.finish()
    arrays = Arrays(
        free=np.array(graph.estimated, dtype=np.int64),
        values=values,
        adjoints=np.zeros_like(values),
        priors=prior_nodes,
        terms=np.zeros(len(Term)),
        graph=steps,
        selectivity=selectivity,
        rates=rates,
        stock=_stock(len(inputs.years), inputs.n_ages),
        samples=samples,
        predicted=predicted,
        penalties=penalties,
    )
    return Assembly(inputs, arrays, graph.parameters.finish(), tuple(channels), graph.residuals)


def gather_samples(channels: Sequence[Channel], all_years: bool = False) -> tuple[Samples, Predicted]:
    """The channels' samples, and room for their results. Those that add only a constant are usually left out."""

    def joined(name: str) -> Any:
        return np.concatenate(list(map(attrgetter(name), channels)))

    years, share = len(channels[0].level), joined("share")
    weight = np.repeat([channel.record.weight for channel in channels], years) * np.isfinite(joined("record.total"))
    informative = ((weight > 0) | joined("record.counts").any(axis=1)) & share.any(axis=1)
    rows = np.flatnonzero(informative | all_years)
    channel, year = np.divmod(rows, years)
    samples = Samples(
        year=year,
        block=joined("block")[rows],
        level=joined("level")[rows],
        timing=joined("timing")[rows],
        total_unit=(share * joined("record.total_unit")).take(rows, axis=0),
        composition_unit=(share * joined("record.composition_unit")).take(rows, axis=0),
        log_total=joined("log_total")[rows],
        padding=np.array([one.padding for one in channels])[channel],
        precision=np.where(weight != 0, weight / log_sd(joined("record.cv")) ** 2, 0.0)[rows],
        counts=joined("counts").take(rows, axis=0),
        calibrated=joined("calibrated")[rows],
        last_column=joined("last_column")[rows],
        term=np.array([_TERMS[one.kind] for one in channels], dtype=np.int64).take(channel, axis=0),
    )
    return samples, Predicted(*np.zeros((len(Predicted._fields), *samples.counts.shape)))


def _selectivity(inputs: Inputs, nodes: Ints) -> Selectivity:
    shape = (len(inputs.blocks), inputs.n_ages)
    limbs = np.array([_LIMBS[block.shape] for block in inputs.blocks], dtype=np.int64)
    fixed = [parameter.start * (parameter.phase <= 0) for parameter in inputs.selectivity]
    values = [[fixed[place] for place in block.parameters] for block in inputs.blocks]
    anchor = np.array([row.index(max(row)) for row in values]) * (limbs == 0)
    return Selectivity(limbs, nodes, anchor, np.zeros(shape), np.zeros_like(anchor), np.zeros(shape))


def _rates(inputs: Inputs, processes: Processes) -> Rates:
    natural_mortality = processes.natural_mortality()
    return Rates(
        natural_mortality=natural_mortality,
        f=np.array([processes.fishing(fleet) for fleet in inputs.fleets]),
        block=np.array([fleet.block for fleet in inputs.fleets], dtype=np.int64),
        lethal=np.array([fleet.lethal_share for fleet in inputs.fleets]),
        first_numbers=processes.first_numbers(),
        curve=np.ascontiguousarray(processes.curve(natural_mortality)),
        deviation=processes.deviations(),
        fecundity=np.array(inputs.life.fecundity, order="C"),
        spawning_time=float(inputs.life.spawning_time),
    )


def _stock(n_years: int, n_ages: int) -> Dynamics:
    return Dynamics._make([*np.zeros((len(Dynamics._fields) - 3, n_years, n_ages)), *np.zeros((3, n_years))])


def _fleet_channels(priors: Priors, fleet: Fleet, f: Ints) -> list[Channel]:
    padding = ASAP3_CATCH_PADDING if priors.asap3 else _NO_PADDING
    channels, calibrated, last_column = [], np.zeros(f.size, dtype=bool), np.full(f.size, fleet.release.shape[1] - 1)
    for kind, record, fate in (
        (Kind.LANDINGS, fleet.landings, fleet.landed_share),
        (Kind.DISCARDS, fleet.discards, fleet.discard_share),
    ):
        share = fate * record.ages * fleet.fishing[:, None]
        priors.total_constants(_TERMS[kind][0], record)
        priors.composition_constants(_TERMS[kind][1], observed := record.counts, record.sample_size)
        if not (caught := share.any(axis=1)).all():  # where no fish can enter the record, its misfit is a constant
            unreachable = ~caught & (record.total > 0)
            misfit = np.log1p(record.total[unreachable] / padding) / log_sd(record.cv[unreachable])
            priors.add_constant(_TERMS[kind][0], 0.5 * record.weight * misfit.dot(misfit))
        log_total = priors.graph.constants(np.log(np.fmax(record.total, 0) + padding))
        counts = priors.graph.constants(observed * (share > 0))
        seen = f, fleet.block, np.full(f.size, np.nan), share
        channels.append(Channel(kind, fleet.name, record, *seen, padding, log_total, counts, calibrated, last_column))
    return channels


def _index_channel(processes: Processes, index: Index, efficiencies: list[list[Node]]) -> Channel:
    graph, priors, record = processes.graph, processes.priors, index.record
    log_total = graph.constants(np.log(np.where(np.isnan(record.total), 1.0, record.total)))
    counts = graph.constants(observed := record.counts)
    as_given = np.ones(record.total.size, dtype=bool)
    for sample in index.length_samples:
        for row in np.flatnonzero(processes.inputs.years == sample.year):
            efficiency = efficiencies[sample.calibration]
            log_total[row] = graph.apply(Link.LOG, zip(sample.numbers.tolist(), efficiency, strict=True))  # eq. 36
            if observed[row].any() and (sample.key * sample.numbers).any():
                counts[row] = _calibrated_counts(priors, sample, efficiency, record.sample_size[row])
                as_given[row] = False
    priors.total_constants(Term.INDICES, record)
    priors.composition_constants(Term.INDEX_COMPOSITION, observed * as_given[:, None], record.sample_size)
    last_column = np.full(record.total.size, record.ages.size - 1)
    if index.plus_group:
        last_column[processes.inputs.years >= index.plus_group.first_year] = index.plus_group.column
    seen = processes.catchability(index), index.block, index.timing, np.ones(record.proportions.shape) * record.ages
    return Channel(Kind.INDEX, index.name, record, *seen, _NO_PADDING, log_total, counts, ~as_given, last_column)


def _calibrated_counts(priors: Priors, sample: LengthSample, efficiency: list[Node], sample_size: float) -> list[Node]:
    """Eqs. 38 and 39, scaled to the sample size. Their multinomial coefficient is no longer a constant."""
    graph, aged = priors.graph, sample.key * sample.numbers
    log_sum = graph.apply(Link.LOG, zip(aged.sum(axis=0).tolist(), efficiency, strict=True))
    counts = [graph.zero] * len(aged)
    for age in np.flatnonzero(aged.any(axis=1)):
        log_numbers = graph.apply(Link.LOG, zip(aged[age].tolist(), efficiency, strict=True))
        counts[age] = graph.apply(Link.EXP, [(1, log_numbers), (-1, log_sum)], math.log(sample_size))
        graph.penalise(Term.INDEX_COMPOSITION, 1, graph.apply(Link.LOG_GAMMA, [(1, counts[age])], 1.0))
    priors.add_constant(Term.INDEX_COMPOSITION, -math.lgamma(sample_size + 1))
    return counts


def _penalties(inputs: Inputs, priors: Priors) -> Penalties:
    recruitment, first, objective = inputs.recruitment, inputs.first_numbers, inputs.objective
    weight, sd = max(first.weight, 0.0) * (first.phase > 0), float(log_sd(first.cv))
    if weight > 0 and not (first.start[int(first.near_equilibrium) :] > 0).all():
        raise InputError("The first year's numbers have a penalty, so their start values must be above 0.")
    count = 1 if priors.asap3 else inputs.n_ages
    priors.add_constant(Term.FIRST_NUMBERS, weight * count * (math.log(sd) + priors.normal_constant))
    return Penalties(
        log_expected_weight=float(max(recruitment.weight, 0.0) * (recruitment.phase > 0) * priors.log_centre_weight),
        first_numbers_precision=float(weight / sd**2),
        log_centre_weight=float(weight * priors.asap3),
        first_centre=np.array(first.start, dtype=np.float64),
        first_residual=np.zeros(inputs.n_ages),
        near_equilibrium=bool(first.near_equilibrium),
        largest_f=float(objective.largest_f),
        largest_f_weight=LARGEST_F_WEIGHT * objective.penalise_large_f,
        f_near_m_weight=0.0,
    )
