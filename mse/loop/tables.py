"""A finished replicate as results tables."""

import numpy as np

from mse.core.estimate import Estimate
from mse.core.protocols import Outcomes
from mse.core.types import Floats
from mse.loop.assessor import Attempt
from mse.loop.clock import Replicate
from mse.loop.columns import ColumnArrays, Labels, long_table
from mse.loop.scoring import assessments_table, estimates_table


def tables_of(replicate: Replicate) -> dict[str, ColumnArrays]:
    experiment, assessor = replicate.experiment, replicate.assessor
    truth, outcomes = replicate.simulation.truth(None), replicate.simulation.outcomes()
    layout, first_year = truth.layout, experiment.world.first_year
    years = np.arange(1, len(outcomes.catch) + 1)
    history = np.arange(len(years) - len(truth.years), 0) + 1  # it ends in year 0
    past, simulated = slice(len(history)), slice(len(history), None)
    status = outcomes.population_columns
    past_status = dict.fromkeys(status, np.nan) | dict(outcomes.history_columns)
    f = experiment.settings.reference.area_f(layout, truth.fishing_mortality)
    populations = {"population": layout.populations}
    counts = dict(outcomes.replicate_columns)
    if experiment.management.max_f is not None and not (experiment.procedure.reads_data or experiment.open_loop):
        held = (tac.at_max_f.sum() for tac in replicate.manager.tacs if tac and tac.at_max_f is not None)
        counts["area_years_at_max_f"] = sum(held)
    tables = {
        "populations": long_table(years, populations, _populations(truth, outcomes, simulated) | dict(status)),
        "history": long_table(history, populations, _populations(truth, outcomes, past) | past_status),
        "area_history": long_table(history, {"area": layout.areas}, {"yield": _past_yield(truth, past), "f": f[past]}),
        "areas": long_table(years, {"area": layout.areas}, _areas(replicate, outcomes, f[simulated])),
        "catch_origin": long_table(
            years,
            {"area": layout.areas, "population": layout.populations},
            {"catch": outcomes.catch.swapaxes(1, 2), "yield": outcomes.landings.swapaxes(1, 2)},
        ),
        "assessments": assessments_table(assessor, truth, first_year),
        "estimates": estimates_table(
            assessor.latest if assessor else Attempt(None, ""), truth, first_year, everything=experiment.open_loop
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


def _past_yield(truth: Estimate, rows: slice) -> Floats:
    """The landings (year, area), in tonnes, that the history's numbers and fishing mortality give."""
    biology = truth.biology.during(rows)
    killed = biology.killed(truth.numbers[rows], truth.fishing_mortality[rows], truth.layout)
    return (killed * biology.landed_weight).sum(axis=(1, 3)) @ truth.layout.incidence.T


def _areas(replicate: Replicate, outcomes: Outcomes, f: Floats) -> dict[str, np.ndarray]:
    """In a year with no TAC, the catch stands in for it."""
    landed = outcomes.landings.sum(axis=1)
    catch = landed if replicate.manager.unit.in_weight else outcomes.catch.sum(axis=1)
    by_year = list(zip(replicate.manager.tacs, catch, strict=True))
    unlimited = np.zeros(catch.shape[1], dtype=bool)
    return {
        "tac": np.array([tac.by_area if tac else taken for tac, taken in by_year]),
        "catch": catch,
        "yield": landed,
        "f": f,
        "capped": outcomes.capped,
        "advised": np.array([tac.advised if tac else taken for tac, taken in by_year]),
        "limited": np.array([tac.limited if tac else unlimited for tac, _ in by_year]),
    }


def _events(replicate: Replicate) -> ColumnArrays:
    events = replicate.events
    texts = {name: Labels.of([getattr(event, name) for event in events]) for name in ("kind", "cause", "action")}
    return {"year": np.array([event.year for event in events], dtype=np.int64), **texts}
