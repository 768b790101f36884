"""The slots of selectivity: flat without age samples, and otherwise logistic or at age, in blocks of years."""

import itertools
import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from assessments.inference import Label
from assessments.itcaan.parameters.table import RANGE, Declaration
from assessments.itcaan.settings import Selectivity
from mse.core.errors import InputError
from mse.core.types import Floats, Ints

BOUNDS = -RANGE, 5.0
WIDTH_BOUNDS = math.log(0.1), math.log(20)


class Curve(NamedTuple):
    """One selectivity curve, and the data of the sources that share it."""

    name: str
    source: int  # the first of them
    counts: list[float]  # (age,) over all years
    start: list[float]  # (age,)
    seen: list[bool]  # (age,)
    ages: list[int]  # (age,) under which each is counted
    changing: set[int]  # the only ages that change between blocks; empty is all


def curves(model: Declaration) -> Ints:
    """(year, source, age): ln selectivity."""
    settings, sources, layout = model.settings, model.sources, model.observations.layout
    counts, slots = model.samples.counts, np.full(model.samples.counts.shape, model.table.constant(0.0))
    sharing: dict[str, list[int]] = {}
    of_surveys = (f"survey {name}" for name in sources.names[sources.fleets :])
    for source, name in enumerate([*settings.selectivity_by.groups(layout), *of_surveys]):
        sharing.setdefault(name, []).append(source)
    totals, seen, ages = counts.sum(axis=0), sources.ages_seen.tolist(), layout.ages[model.samples.counted_as].tolist()
    for name, own in sharing.items():
        first, treated = own[0], [sources.treatments[source] for source in own]
        if len({one.selectivity for one in treated}) > 1:
            raise InputError(f"gives the fleets that share the curve '{name}' two forms. Give them one.", "sources")
        start, changing = (
            model.start.selectivity[own].sum(axis=0) / len(own),
            {age for one in treated for age in one.block_ages},
        )
        curve = Curve(name, first, totals[own].sum(axis=0).tolist(), start.tolist(), seen[first], ages[first], changing)
        classes = len(set(itertools.compress(curve.ages, curve.seen)))
        if classes < 2 or not any(curve.counts):
            continue
        declare = _logistic if treated[0].selectivity is Selectivity.LOGISTIC and classes > 2 else _at_age
        changes = {year for one in treated for year in one.selectivity_blocks}
        for row, year in _blocks(model, changes, counts[:, own]) if changes else [(0, None)]:
            slots[row:, own] = declare(model, curve, year)
    return slots


def _blocks(model: Declaration, changes: set[int], counts: Floats) -> list[tuple[int, int | None]]:
    """Each block's first row, and the year that names it. A block without age samples joins its neighbour."""
    firsts = sorted(changes)
    block = np.searchsorted(firsts, model.observations.years, side="right")
    sampled = np.unique(block[counts.any(axis=(1, 2))]).tolist()
    names = [firsts[number - 1] if number else None for number in sampled]
    return list(zip([0, *np.searchsorted(block, sampled[1:]).tolist()], names, strict=True))


def _logistic(model: Declaration, curve: Curve, year: int | None) -> list[int]:
    table, ages = model.table, curve.ages
    half = next(
        (age for age, value, seen in zip(ages, curve.start, curve.seen, strict=True) if seen and value >= 0.5), ages[0]
    )
    midpoint = table.parameter(Label("selectivity_midpoint", curve.name, year), half - 0.5, ages[0] - 3, ages[-1])
    width = table.parameter(Label("log_selectivity_width", curve.name, year), math.log(0.7), *WIDTH_BOUNDS)
    return [table.logistic(midpoint, width, age) for age in ages]


@lru_cache(maxsize=10_000)
def _label(curve: str, age: int, year: int | None) -> Label:
    return Label("log_selectivity", f"{curve}, age {age}", year)


def _at_age(model: Declaration, curve: Curve, year: int | None) -> list[int]:
    """Relative to the commonest age, which is never one that alone changes between blocks."""
    table, settings, changing, flat = model.table, model.settings, curve.changing, model.settings.flat_from_age
    steady = [count * (age not in changing) for age, count in zip(curve.ages, curve.counts, strict=True)]
    commonest = curve.ages[steady.index(max(steady)) if any(steady) else curve.counts.index(max(curve.counts))]
    reference = table.reference(("selectivity", curve.name), commonest if flat is None else min(commonest, flat))
    if flat is None and curve.source < model.sources.fleets:
        # Rules scale F by the largest selectivity, and the largest of several noisy values is too high.
        well_sampled = sum(older >= settings.fewest_aged for older in itertools.accumulate(reversed(curve.counts)))
        flat = max(curve.ages[0] + well_sampled - 1, reference)
    slots = []
    for age, value, seen in zip(curve.ages, curve.start, curve.seen, strict=True):
        group = age if flat is None or age < flat else flat
        label = _label(curve.name, group, year if not changing or group in changing else None)
        slots.append(
            table.parameter(label, math.log(value), *BOUNDS) if seen and group != reference else table.constant(0.0)
        )
    return slots
