"""A finished replicate as results tables."""

from collections.abc import Mapping

import numpy as np

from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate
from mse.core.forecast import Tac
from mse.core.layout import Layout
from mse.core.protocols import Outcomes
from mse.core.reference import Reference
from mse.core.types import Bools, Floats, Ints
from mse.loop.assessor import Attempt
from mse.loop.clock import Replicate
from mse.loop.columns import ColumnArrays, Labels, long_table
from mse.loop.scoring import assessments_table, estimates_table

FleetCatch = Mapping[CatchUnit, Floats]  # each (year, fleet)


def tables_of(replicate: Replicate) -> dict[str, ColumnArrays]:
    experiment, assessor = replicate.experiment, replicate.assessor
    truth, outcomes = replicate.simulation.truth(None), replicate.simulation.outcomes()
    assessed, unit, managed = truth, replicate.manager.unit, experiment.world.managed
    tacs = replicate.manager.tacs
    if split := outcomes.by_area:
        truth, tacs = split.truth, split.tacs(tacs, outcomes.fleet_catch[unit])
        managed = None if managed is None else np.tile(managed, len(truth.layout.areas))
    layout, first_year = truth.layout, experiment.world.first_year
    years = np.arange(1, len(outcomes.catch) + 1)
    history = np.arange(len(years) - len(truth.years), 0) + 1  # it ends in year 0
    past, simulated = slice(len(history)), slice(len(history), None)
    status = outcomes.population_columns
    past_status = dict.fromkeys(status, np.nan) | dict(outcomes.history_columns)
    f = experiment.settings.reference.area_f(layout, truth.fishing_mortality)
    populations, areas = {"population": layout.populations}, {"area": layout.areas}
    caught = outcomes.fleet_catch or _shared_among_fleets(outcomes, truth, simulated)
    by_area = _areas(tacs, unit, outcomes, caught, layout, f[simulated]) | dict(outcomes.area_columns)
    by_fleet = _fleets(tacs, unit, caught, managed)
    fleet_f = _fleet_f(experiment.settings.reference, layout, truth.fishing_mortality[simulated])
    counts = dict(outcomes.replicate_columns)
    if experiment.management.max_f is not None and not (experiment.procedure.reads_data or experiment.open_loop):
        held = (tac.at_max_f.sum() for tac in replicate.manager.tacs if tac and tac.at_max_f is not None)
        counts["area_years_at_max_f"] = sum(held)
    tables = {
        "populations": long_table(years, populations, _populations(truth, outcomes, simulated) | dict(status)),
        "history": long_table(history, populations, _populations(truth, outcomes, past) | past_status),
        "area_history": long_table(history, areas, _area_history(truth, past, f[past])),
        "areas": long_table(years, areas, by_area),
        "fleets": long_table(
            years, {"fleet": layout.fleets}, by_fleet | {"f": fleet_f, "yield": caught[CatchUnit.WEIGHT]}
        ),
        "distribution": _distribution(years, layout, outcomes.season_columns),
        "catch_origin": long_table(
            years,
            areas | populations,
            {"catch": outcomes.catch.swapaxes(1, 2), "yield": outcomes.landings.swapaxes(1, 2)},
        ),
        "assessments": assessments_table(assessor, assessed, first_year),
        "estimates": estimates_table(
            assessor.latest if assessor else Attempt(None, ""), assessed, first_year, everything=experiment.open_loop
        ),
        "events": _events(replicate),
        "replicates": long_table(
            years[-1:],
            {"name": list(counts)},
            {"value": np.array(list(counts.values()), dtype=float)},
        ),
    }
    return {
        name: {"replicate": np.full_like(table["year"], replicate.number), **table} for name, table in tables.items()
    }


def _populations(truth: Estimate, outcomes: Outcomes, rows: slice) -> dict[str, np.ndarray]:
    return {
        "ssb": truth.ssb[rows],
        "depletion": truth.ssb[rows] / outcomes.unfished_ssb,
        "recruitment": truth.recruitment[rows],
        "abundance": truth.numbers[rows].sum(axis=2),
    }


def _fitted_catch(truth: Estimate, rows: slice) -> FleetCatch:
    """What the numbers and the fishing mortality of these years give."""
    numbers = truth.numbers[rows]
    if not len(numbers):
        return dict.fromkeys(CatchUnit, np.zeros((0, len(truth.layout.gears))))
    biology = truth.biology.during(rows)
    killed = biology.killed(numbers, truth.fishing_mortality[rows], truth.layout)
    return {unit: (killed * unit.per_fish(biology)).sum(axis=(1, 3)) for unit in CatchUnit}


def _shared_among_fleets(outcomes: Outcomes, truth: Estimate, rows: slice) -> FleetCatch:
    """For a model that keeps only its areas' landings. The fleets' shares and discards follow from its F."""
    fitted, layout, caught = _fitted_catch(truth, rows), truth.layout, {}
    for unit, landed in ((CatchUnit.NUMBERS, outcomes.catch), (CatchUnit.WEIGHT, outcomes.landings)):
        total, balance = CatchUnit.of(in_weight=unit.in_weight, with_discards=True), fitted[unit] + 1e-100
        caught[unit] = balance / _by_area(balance, layout)[:, layout.fleet_area] * landed.sum(1)[:, layout.fleet_area]
        caught[total] = caught[unit] + (fitted[total] - fitted[unit])
    return caught


def _by_area(by_fleet: Floats, layout: Layout) -> Floats:
    """Sums (year, area). A fleet's unknown value leaves only its own area's unknown."""
    return np.where(layout.incidence > 0, by_fleet[:, None], 0.0).sum(axis=2)


def _discards(caught: FleetCatch, layout: Layout, *, in_weight: bool = True) -> Floats:
    """(year, area), and NaN where their weight is not known."""
    total, landed = (caught[CatchUnit.of(in_weight=in_weight, with_discards=each)] for each in (True, False))
    return _by_area(total - landed, layout)


def _area_history(truth: Estimate, rows: slice, f: Floats) -> dict[str, np.ndarray]:
    caught = _fitted_catch(truth, rows)
    landed, discards = caught[CatchUnit.WEIGHT] @ truth.layout.incidence.T, _discards(caught, truth.layout)
    return {"yield": landed, "f": f, "discards": discards, "total_catch": landed + discards}


def _areas(
    tacs: list[Tac | None], unit: CatchUnit, outcomes: Outcomes, caught: FleetCatch, layout: Layout, f: Floats
) -> dict[str, np.ndarray]:
    """`catch` is what the TAC counts, and stands in for it in a year that has none."""
    landed, discards = outcomes.landings.sum(axis=1), _discards(caught, layout)
    catch = landed if unit.in_weight else outcomes.catch.sum(axis=1)
    if unit.with_discards:
        catch = catch + _discards(caught, layout, in_weight=unit.in_weight)
    by_year = list(zip(tacs, catch, strict=True))
    unlimited = np.zeros(catch.shape[1], dtype=bool)
    return {
        "tac": np.array([tac.by_area if tac else taken for tac, taken in by_year]),
        "catch": catch,
        "yield": landed,
        "f": f,
        "capped": outcomes.capped,
        "advised": np.array([tac.advised if tac else taken for tac, taken in by_year]),
        "limited": np.array([tac.limited if tac else unlimited for tac, _ in by_year]),
        "discards": discards,
        "total_catch": landed + discards,
    }


def _fleets(tacs: list[Tac | None], unit: CatchUnit, caught: FleetCatch, managed: Bools | None) -> dict[str, Floats]:
    """In fish or in tonnes, as the TAC is."""
    total, landed = (caught[CatchUnit.of(in_weight=unit.in_weight, with_discards=each)] for each in (True, False))
    quota = np.array([tac.by_fleet if tac else taken for tac, taken in zip(tacs, caught[unit], strict=True)])
    tac = quota if managed is None else np.where(managed, quota, np.nan)
    return {"tac": tac, "catch": total, "landings": landed, "discards": total - landed}


def _fleet_f(reference: Reference, layout: Layout, fishing: Floats) -> Floats:
    """(year, fleet): the F that its area would have if it fished alone."""
    if layout.fleet_area.tolist() == list(range(len(layout.areas))):
        return reference.area_f(layout, fishing)
    alone = (fishing * own[:, None] for own in np.eye(len(layout.gears)))
    return np.column_stack([reference.area_f(layout, each).sum(axis=1) for each in alone])


def _distribution(years: Ints, layout: Layout, columns: Mapping[str, Floats]) -> ColumnArrays:
    """It has no rows if the model gives no columns."""
    if not columns:
        return {"year": years[:0]}
    seasons = np.arange(1, columns["biomass"].shape[1] + 1)
    axes = {"season": seasons.tolist(), "population": layout.populations, "area": layout.areas}
    table = long_table(years, axes, columns)
    return table | {"season": seasons[table["season"][0]]}


def _events(replicate: Replicate) -> ColumnArrays:
    events = replicate.events
    texts = {name: Labels.of([getattr(event, name) for event in events]) for name in ("kind", "cause", "action")}
    return {"year": np.array([event.year for event in events], dtype=np.int64), **texts}
