"""Refuse objectives that a run could not be judged by, before it is simulated."""

from collections.abc import Iterable, Mapping
from typing import Any

from mse.core.errors import InputError, errors_under, suggestion
from mse.core.findings import Finding, warn_caller, warning
from mse.core.layout import ALL, Layout
from mse.statistics import catalogue
from mse.statistics.objectives import WORST_UNIT, Measure, Objectives, Requirement
from mse.statistics.settings import StatisticSettings, simulated_years
from mse.statistics.statistic import (
    PROPORTION,
    WORST,
    Better,
    Period,
    Pooling,
    Probability,
    Statistic,
    TableName,
    Units,
)

_LARGE_SHARE = 2.0  # from which a bound on a proportion is more likely a percentage without its sign


class ImpossibleBoundError(InputError):
    """A bound that no value of its statistic can reach, so that any verdict on it would mislead."""


def check_objectives(
    objectives: Objectives, kind: str, settings: StatisticSettings, layout: Layout, years: int, first_year: int
) -> None:
    """`kind` is "run" or "simtest", and `first_year` is the calendar's name for simulated year 1."""
    known = catalogue.declared(kind) | catalogue.by_name(settings.own_statistics)
    for key, measure in measures_of(objectives):
        with errors_under(f"objectives.{key}"):
            statistic = statistic_of(measure, known, ranks=key == "best")
            units = {"area": layout.areas, "population": layout.populations}
            if each := layout.fleets if statistic.table == TableName.FLEETS else units.get(statistic.unit_noun):
                check_unit(measure, {Units.EACH: each, Units.ALL: (ALL,)}.get(statistic.units, (*each, ALL)))
            if isinstance(measure.period, tuple):
                simulated_years(measure.period, years, first_year)
    with errors_under("objectives.require"):
        warn_caller(*check_bounds(objectives, known))


def check_bounds(objectives: Objectives, known: Mapping[str, Statistic]) -> list[Finding]:
    """Refuse a bound that is impossible. Returns a warning for each that is possible, but looks like a percentage."""
    notes = []
    for requirement in objectives.requirements:
        statistic, bound = statistic_of(requirement.measure, known), requirement.bound
        fix = f"If you mean {bound:g}%, write {bound:g}% or {bound / 100:g}."
        if is_impossible(requirement, statistic):
            raise ImpossibleBoundError(
                f"{statistic.name} is a probability from 0 to 1, so its bound cannot be {bound:g}. "
                + (fix if 1 < bound <= 100 else "Write a bound such as 5% or 0.05.")
            )
        always_met = isinstance(statistic, Probability) and bound == 1 and requirement.is_ceiling
        if always_met or (statistic.measure == PROPORTION and abs(bound) >= _LARGE_SHARE):
            notes.append(
                warning(
                    "doubtful_bound", f"In {requirement}, the bound is {100 * bound:,g}%. {fix}", "objectives.require"
                )
            )
    return notes


def is_impossible(requirement: Requirement, statistic: Statistic) -> bool:
    return isinstance(statistic, Probability) and not 0 <= requirement.bound <= 1


def measures_of(objectives: Objectives) -> list[tuple[str, Measure]]:
    """Each measure that the objectives name, with the key that names it."""
    required = [("require", requirement.measure) for requirement in objectives.requirements]
    return required + ([("best", objectives.criterion)] if objectives.criterion else [])


def statistic_of(measure: Measure, known: Mapping[str, Statistic], ranks: bool = False) -> Statistic:
    """A measure's statistic, if it can be taken over the measure's period and, where it `ranks`, has a direction."""
    name = measure.statistic
    if name not in known:
        raise catalogue.unknown(name, known)
    if ranks and known[name].better == Better.NEITHER:
        raise InputError(f"{name} does not say which way is better. Give its class a `better`, or choose another.")
    if measure.percentile is not None and name.removeprefix(WORST).startswith("ices_risk_"):
        raise InputError(f"{name} is a chance over all replicates. Leave out '{measure.quantile_in_words}'.")
    if measure.percentile is not None and known[name].pooling == Pooling.MEDIAN:
        raise InputError(f"{name} is a median over all replicates and years. Leave out '{measure.quantile_in_words}'.")
    if measure.period and known[name].period == Period.WHOLE:
        raise InputError(f"{name} is taken over the whole run. Leave out its period.")
    if measure.period and not catalogue.is_bundled(known[name]):
        raise InputError(f"{name} is your own, and is stored for one period. Set the `period` of its class instead.")
    return known[name]


def check_unit(measure: Measure, units: Iterable[Any]) -> None:
    units = list(units)
    if measure.unit not in (None, WORST_UNIT, *units):
        raise InputError(f"{measure.statistic} has no unit '{measure.unit}'. {suggestion(str(measure.unit), units)}")
