"""A finished replicate as results tables."""

import numpy as np

from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate
from mse.core.protocols import Outcomes
from mse.loop.assessor import Fit
from mse.loop.clock import Replicate
from mse.loop.columns import Labels, Table, long_table
from mse.loop.scoring import assessments_table, estimates_table


def tables_of(replicate: Replicate) -> dict[str, Table]:
    experiment, assessor = replicate.experiment, replicate.assessor
    truth, outcomes = replicate.simulation.truth(None), replicate.simulation.outcomes()
    layout, first_year = truth.layout, experiment.world.first_year
    years = np.arange(1, len(outcomes.catch) + 1)
    tables = {
        "populations": long_table(years, {"population": layout.populations}, _populations(truth, outcomes)),
        "areas": long_table(years, {"area": layout.areas}, _areas(replicate, truth, outcomes)),
        "catch_origin": long_table(
            years,
            {"area": layout.areas, "population": layout.populations},
            {"catch": outcomes.catch.swapaxes(1, 2), "yield": outcomes.landings.swapaxes(1, 2)},
        ),
        "assessments": assessments_table(assessor.scores if assessor else [], truth, first_year),
        "estimates": estimates_table(
            assessor.latest if assessor else Fit(None, ""), truth, first_year, everything=experiment.open_loop
        ),
        "events": _events(replicate),
        "replicates": long_table(
            years[-1:],
            {"name": list(outcomes.replicate_columns)},
            {"value": np.array(list(outcomes.replicate_columns.values()), dtype=float)},
        ),
    }
    return {
        name: {"replicate": np.full_like(table["year"], replicate.number), **table} for name, table in tables.items()
    }


def _populations(truth: Estimate, outcomes: Outcomes) -> dict[str, np.ndarray]:
    simulated = slice(-len(outcomes.catch), None)
    return {
        "ssb": truth.ssb[simulated],
        "depletion": truth.ssb[simulated] / outcomes.unfished_ssb,
        "recruitment": truth.recruitment[simulated],
        "abundance": truth.abundance[simulated],
        **outcomes.population_columns,
    }


def _areas(replicate: Replicate, truth: Estimate, outcomes: Outcomes) -> dict[str, np.ndarray]:
    """In a year with no TAC, the catch stands in for it."""
    landed = outcomes.landings.sum(axis=1)
    catch = landed if replicate.manager.unit == CatchUnit.WEIGHT else outcomes.catch.sum(axis=1)
    by_year = list(zip(replicate.manager.tacs, catch, strict=True))
    unlimited = np.zeros(catch.shape[1], dtype=bool)
    return {
        "tac": np.array([tac.by_area if tac else taken for tac, taken in by_year]),
        "catch": catch,
        "yield": landed,
        "f": truth.f[-len(catch) :],
        "capped": outcomes.capped,
        "advised": np.array([tac.advised if tac else taken for tac, taken in by_year]),
        "limited": np.array([tac.limited if tac else unlimited for tac, _ in by_year]),
    }


def _events(replicate: Replicate) -> Table:
    events = replicate.events
    texts = {name: Labels.of([getattr(event, name) for event in events]) for name in ("kind", "cause", "action")}
    return {"year": np.array([event.year for event in events], dtype=np.int64), **texts}
