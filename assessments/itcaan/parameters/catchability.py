"""The slots of catchability and of the errors' standard deviations, and the penalties that tie q to effort."""

import itertools
import math

import numpy as np

from assessments.inference import Label
from assessments.itcaan import guess
from assessments.itcaan.kernels.arrays import Term
from assessments.itcaan.parameters.table import RANGE, Declaration, label_of
from mse.core.streams import log_sd
from mse.core.types import Ints

NO_EFFORT_STEP_SD = 1.0  # of ln F from one year to the next, where effort is not known
NO_EFFORT_CATCH_SD = 0.1  # of ln catch in such a year, which the model can match too well for it to inform the sd
SD_BOUNDS = math.log(0.01), math.log(3.0)
FEWEST_FOR_SD = 5  # years with a catch and its effort


def of_fleets(model: Declaration) -> Ints:
    """(year, source): the ln of F per unit of observed effort; 0 for a survey."""
    sources, years = model.sources, model.years
    slots = np.full(model.samples.effort.shape, model.table.constant(0.0))
    starts, known = model.start.log_catchability.tolist(), sources.has_effort.tolist()
    varies = [bool(own.walk_variance_ratio or model.settings.effort_sd_ratio) for own in sources.treatments]
    rows, fleets = np.nonzero(sources.fished)
    labels = [
        label_of(
            "log_catchability", sources.names[fleet], years[row] if varies[fleet] or not known[row][fleet] else None
        )
        for row, fleet in zip(rows.tolist(), fleets.tolist(), strict=True)
    ]
    fleet_of = dict(zip(labels, fleets.tolist(), strict=True))
    declared = model.table.near_each(fleet_of, [starts[fleet] for fleet in fleet_of.values()])
    slot_of = dict(zip(fleet_of, declared, strict=True))
    slots[rows, fleets] = [slot_of[label] for label in labels]
    return slots


def of_surveys(model: Declaration) -> Ints:
    """(year, source): the ln of the index per fish seen; 0 for a fleet."""
    sources, table, years = model.sources, model.table, model.years
    slots = np.full(model.samples.log_total.shape, table.constant(0.0))
    for source in range(sources.fleets, len(sources.names)):
        observed = np.flatnonzero(np.isfinite(model.samples.log_total[:, source])).tolist()
        start, walks = float(model.start.log_scale[source]), sources.treatments[source].walk_variance_ratio
        for row in observed if walks else observed[:1]:
            label = Label("log_survey_catchability", sources.names[source], years[row] if walks else None)
            since = 0 if row == observed[0] else row  # a year without an index keeps the last value
            slots[since:, source] = table.parameter(label, start, start - 4 * RANGE, start + 4 * RANGE)
    return slots


def power(model: Declaration) -> Ints:
    sources, table = model.sources, model.table
    slots = np.full(len(sources.names), table.constant(1.0))
    if model.settings.recruitment_index_power:
        of_recruits = ~sources.ages_seen[:, 1:].any(axis=1) & (np.isfinite(model.samples.log_total).sum(axis=0) > 2)
        for source in np.flatnonzero(of_recruits):
            slots[source] = table.parameter(Label("index_power", sources.names[source]), 1.0, 0.1, 3.0)
    return slots


def area_sds(model: Declaration) -> list[int]:
    """(source,): the slot of the ln sd of ln catch in its area. It takes some years of effort to estimate one."""
    sources, table, layout = model.sources, model.table, model.observations.layout
    fixed = model.settings.sd_of_ln_catch
    years = (sources.has_effort & np.isfinite(model.samples.log_total[:, : sources.fleets])).sum(axis=0)
    informed = set(layout.fleet_area[years >= FEWEST_FOR_SD].tolist())
    return [
        table.parameter(Label("log_catch_sd", layout.areas[area]), math.log(guess.SD), *SD_BOUNDS)
        if fixed is None and area in informed
        else table.log_constant(fixed or guess.SD)
        for area in model.samples.strata.area[: len(sources.names)].tolist()
    ]


def sds(model: Declaration, area_sd: list[int]) -> Ints:
    """(year, source): the ln sd of the ln total, less the source's shift."""
    table, sources = model.table, model.sources
    slots = np.array([area_sd]).repeat(len(model.years), axis=0)
    without_effort = model.settings.sd_of_ln_catch or NO_EFFORT_CATCH_SD
    slots[:, : sources.fleets][~sources.has_effort] = table.log_constant(without_effort)
    for row, source in np.argwhere(sources.stated_cv > 0) if model.settings.stated_cvs else ():
        stated = math.log(log_sd(sources.stated_cv[row, source]))
        slots[row, source] = table.constant(stated - model.samples.sd_shift[source])
    return slots


def penalise(model: Declaration, of_fleets: Ints, of_surveys: Ints, area_sd: list[int]) -> None:
    sources = model.sources
    for source, sd in enumerate(area_sd):
        if source < sources.fleets:
            _tie_years_without_effort(model, source, of_fleets[:, source].tolist())
            rows = np.flatnonzero(sources.has_effort[:, source])
            slots = _allow_errors_of_effort(model, source, rows, of_fleets[rows, source].tolist(), sd)
            _walk(model, source, rows, slots, sd)
        elif sources.treatments[source].walk_variance_ratio:
            rows = np.flatnonzero(np.isfinite(model.samples.log_total[:, source]))
            _walk(model, source, rows, of_surveys[rows, source].tolist(), sd)


def _allow_errors_of_effort(model: Declaration, fleet: int, rows: Ints, slots: list[int], sd: int) -> list[int]:
    """Where effort has errors of its own, F per unit of it varies about the true catchability, which is returned."""
    if (ratio := model.settings.effort_sd_ratio) is None:
        return slots
    name, start = model.sources.names[fleet], float(model.start.log_catchability[fleet])
    years = (
        model.observations.years[rows].tolist()
        if model.sources.treatments[fleet].walk_variance_ratio
        else [None] * len(rows)
    )
    true = [model.table.near(Label("mean_log_catchability", name, year), start) for year in years]
    model.table.penalise(Term.EFFORT, slots, true, sd, [ratio**2] * len(rows))
    return true


def _walk(model: Declaration, source: int, rows: Ints, slots: list[int], sd: int) -> None:
    """A walk steps over the years that lack data, with the variance of them all."""
    if ratio := model.sources.treatments[source].walk_variance_ratio:
        walk = model.settings.walk(of_fleet=source < model.sources.fleets)
        sd = model.table.log_constant(walk) if isinstance(walk, float | int) else sd
        model.table.penalise(Term.CATCHABILITY, slots[1:], slots[:-1], sd, (ratio * (rows[1:] - rows[:-1])).tolist())


def _tie_years_without_effort(model: Declaration, fleet: int, slots: list[int]) -> None:
    fished, known = np.flatnonzero(model.sources.fished[:, fleet]).tolist(), model.sources.has_effort[:, fleet].tolist()
    for before, after in itertools.pairwise(fished):
        if not (known[before] and known[after]):
            sd = model.table.log_constant(NO_EFFORT_STEP_SD)
            model.table.penalise(Term.CATCHABILITY, [slots[after]], [slots[before]], sd)
