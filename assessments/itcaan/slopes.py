"""The derivatives of the reported series by the parameters, for their standard errors."""

import numpy as np

from assessments.itcaan.kernels.arrays import Arrays, State, Workspace
from assessments.itcaan.kernels.hessian.assembly import Order, tangents_of_numbers
from assessments.itcaan.kernels.links import contract
from mse.core.observations import Observations
from mse.core.types import Floats


def series_slopes(observations: Observations, arrays: Arrays, work: Workspace, order: Order) -> dict[str, Floats]:
    """(year, unit, parameter) for each series, where the objective was last evaluated."""
    state, slots, (years, fleets) = work.state, arrays.slots, arrays.slots.reporting.shape
    of_slot = _slot_slopes(arrays, state)
    to_parameters = np.zeros((order.size, of_slot.shape[1]))
    to_parameters[order.stock.of_slot] = of_slot
    tangents = tangents_of_numbers(arrays, work, order)
    to_parameters = to_parameters[: tangents.shape[-1]]

    logits, level = of_slot[slots.movement], of_slot[slots.mortality]
    mixing = state.mixing[..., None] * (logits - state.mixing[:, :, None] @ logits)

    def fishing(weights: Floats) -> Floats:
        """Of the sum of F times weights (year, unit, area, age)."""
        flows = weights[:, :, observations.layout.fleet_area] * state.rate[:, None, :fleets]
        by_age = (
            flows[year].reshape(weights.shape[1], -1) @ of_slot[slots.selectivity[year, :fleets].ravel()]
            for year in range(years)
        )
        return flows.sum(axis=3) @ of_slot[slots.catchability[:, :fleets]] + np.array(list(by_age))

    # SSB = the sum of N fecundity T exp(-t Z)
    biology = observations.biology
    elapsed = biology.elapsed_at_spawning * np.ones(state.total.shape)
    surviving = np.exp(-elapsed * state.total)
    spawning = (state.numbers * biology.fecundity)[:, :, None] * surviving[:, None]
    by_total = -spawning * state.mixing[..., None] * elapsed[:, None]
    ssb = ((biology.fecundity * (state.mixing @ surviving))[:, :, None] @ tangents)[:, :, 0] @ to_parameters
    ssb += (spawning.sum(axis=3)[:, :, None] @ mixing)[:, :, 0]
    ssb += (by_total * state.natural[:, None]).sum(axis=3) @ level + fishing(by_total)

    peak = (observations.layout.incidence @ state.rate[:, :fleets]).argmax(axis=2)
    at_peak = np.eye(peak.shape[1])[:, :, None] * (peak[..., None] == np.arange(state.total.shape[2]))[:, None]
    unreported = 1 - state.reporting / arrays.tags.ceiling
    return {
        "ssb": ssb,
        "recruitment": tangents[:, :, 0] @ to_parameters,
        "abundance": tangents.sum(axis=2) @ to_parameters,
        "f": fishing(at_peak),
        "natural_mortality": state.natural.mean(axis=2)[..., None] * level,
        "movement": mixing.reshape(years, -1, of_slot.shape[1]),
        "reporting": (state.reporting * unreported)[..., None] * of_slot[slots.reporting],
    }


def _slot_slopes(arrays: Arrays, state: State) -> Floats:
    """(slot, parameter)."""
    links = arrays.links
    slopes = np.zeros((len(links.constants), len(links.parameters)))
    slopes[links.parameters, np.arange(len(links.parameters))] = 1.0
    for slot in [*links.logistic[:, 0], *links.averaged[:, 0]]:
        contract(1.0 * (np.arange(len(slopes)) == slot), state.values, links, slopes[slot])
    return slopes
