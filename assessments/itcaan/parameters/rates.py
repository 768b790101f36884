"""The slots of movement, natural mortality and tag reporting."""

import itertools
import math

import numpy as np

from assessments.inference import Label
from assessments.itcaan import guess
from assessments.itcaan.kernels.arrays import Term
from assessments.itcaan.parameters.table import RANGE, Declaration
from assessments.itcaan.settings import Rate, Time
from mse.core.layout import ALL
from mse.core.types import Ints

MORTALITY_BOUNDS = math.log(0.001), math.log(3.0)


def movement(model: Declaration) -> Ints:
    """(year, population, area): logits, relative to the area in which most of a population's tags came back."""
    layout, rate, table = model.observations.layout, model.settings.movement, model.table
    if not rate.estimate:
        given, places = np.unique(model.observations.biology.mixing, return_inverse=True)
        slots = np.array([table.log_constant(share) for share in given.tolist()])
        return slots[places].reshape(model.observations.biology.mixing.shape)
    firsts, period = _periods(model, rate)
    slots = np.full((len(firsts), *model.start.mixing.shape), table.constant(0.0))
    for (row, year), (population, shares) in itertools.product(
        enumerate(firsts), enumerate(model.start.mixing.tolist())
    ):
        name = layout.populations[population]
        reference = table.reference(("movement", name), shares.index(max(shares)))
        for area, share in enumerate(shares):
            if rate.shared and population == area and len(shares) > 1:
                label, start = Label("logit_stay", ALL, year), 1.0
            elif not rate.shared and area != reference:
                label = Label("logit_movement", f"{name}>{layout.areas[area]}", year)
                start = math.log(share / shares[reference])
            else:
                continue
            slots[row, population, area] = table.parameter(label, start, -RANGE, RANGE)
    return slots[period]


def mortality(model: Declaration) -> Ints:
    """(year, area): the ln of M's mean over ages."""
    rate, table, areas = model.settings.natural_mortality, model.table, model.observations.layout.areas
    stated = model.observations.biology.natural_mortality.mean(axis=2)
    if rate.value is not None:
        stated = np.full_like(stated, rate.value)
    if not rate.estimate:
        return np.array([[table.log_constant(level) for level in row] for row in stated.tolist()])
    firsts, period = _periods(model, rate)
    labels = [[Label("log_mortality", ALL if rate.shared else area, year) for area in areas] for year in firsts]
    start = math.log(guess.MORTALITY)
    slots = np.array([[table.parameter(label, start, *MORTALITY_BOUNDS) for label in row] for row in labels])[period]
    if (sd := model.settings.natural_mortality_sd) is not None:
        estimates = np.unique(slots).tolist()
        medians = [table.log_constant(stated[slots == slot].mean()) for slot in estimates]
        table.penalise(Term.MORTALITY_PRIOR, estimates, medians, table.log_constant(sd))
    return slots


def reporting(model: Declaration) -> Ints:
    """(year, fleet): logits. The fleets of a group share theirs."""
    rate, table, tags, groups = model.settings.reporting, model.table, model.tags, model.sources.reporting_groups
    if not rate.estimate or tags.high_reward.all():
        given = model.observations.tags
        stated = rate.value or (given.reporting if given else None)
        rates = np.broadcast_to(1.0 if stated is None else stated, (len(model.years), len(groups)))
        return np.array([[table.constant(_logit(value / tags.ceiling)) for value in row] for row in rates.tolist()])
    firsts, period = _periods(model, rate)
    estimated = list(dict.fromkeys(groups[fleet] for fleet in np.flatnonzero(model.sources.fished.any(axis=0))))
    start, whole = _logit(guess.REPORTING), _logit(1 / tags.ceiling)
    if tags.on_recoveries:  # only rates relative to the first group's can be known
        estimated, start = estimated[1:], whole
    slots = {
        group: [table.parameter(Label("logit_reporting", group, year), start, -RANGE, RANGE) for year in firsts]
        for group in estimated
    }
    for series in slots.values() if rate.time is Time.ANNUAL else ():
        table.penalise(Term.REPORTING, series[1:], series[:-1], table.log_constant(rate.walk_sd))
    fixed = [table.constant(whole)] * len(firsts)
    return np.ascontiguousarray(np.array([slots.get(group, fixed) for group in groups]).T[period])


def _periods(model: Declaration, rate: Rate) -> tuple[list[int | None], Ints]:
    """The first year of each period in which a rate is constant, and each year's period."""
    rows = np.arange(len(model.years))
    if rate.time is Time.CONSTANT:
        return [None], 0 * rows
    length = rate.block_years if rate.time is Time.BLOCKS else 1
    return [*model.years[::length]], rows // length


def _logit(share: float) -> float:
    share = min(max(share, 1e-15), 1 - 1e-15) if math.isfinite(share) else 0.5
    return math.log(share / (1 - share))
