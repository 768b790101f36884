"""Start values for the years that the previous fit lacked."""

import math
from dataclasses import replace

import numpy as np

from assessments.asap.assembly import Assembly, Channel, Kind
from assessments.asap.kernels.objective import Arrays, objective
from assessments.asap.parameters import F_STEP, yearly_label
from assessments.inference import Parameters

LARGEST_CHANGE = 1.5  # of ln F
LEAST_ELASTICITY = 0.3  # of the catch in F. It tends to 0 as the fleet takes all the fish.


def matching_catches(assembly: Assembly, parameters: Parameters, last_year: int) -> Parameters:
    """With Fs after the last year that about give the landings. From there, the search takes half as many steps."""
    new = [(row, year) for row, year in enumerate(assembly.inputs.years.tolist()) if year > last_year]
    if not new:
        return parameters
    start, labels = parameters.start.copy(), parameters.labels
    objective(start, assembly.arrays, np.empty_like(start))
    landings = [channel for channel in assembly.channels if channel.kind is Kind.LANDINGS]
    for fleet, channel in zip(assembly.inputs.fleets, landings, strict=True):
        before = 0.0  # the change that the earlier steps already make
        for row, year in new:
            if (label := yearly_label(F_STEP, fleet.name, year)) in labels:
                change = _change_of_log_f(assembly.arrays, channel, row)
                start[labels.index(label)] += change - before
                before = change
    return replace(parameters, start=start.clip(parameters.lower, parameters.upper))


def _change_of_log_f(arrays: Arrays, channel: Channel, row: int) -> float:
    """One Newton step on ln(landings), from where the objective was last evaluated."""
    stock, record = arrays.stock, channel.record
    fishing = arrays.values[channel.level[row]] * arrays.selectivity.at_age[channel.block[row]]
    landed = fishing * stock.numbers[row] * stock.mean_alive[row] * channel.share[row] * record.total_unit[row]
    predicted, observed = float(landed.sum()), float(record.total[row])
    if not (0 < predicted < math.inf and observed > 0):
        return 0.0
    elasticity = 1 + float(landed.dot(fishing * stock.mean_alive_slope[row])) / predicted
    change = (math.log(observed) - math.log(predicted)) / max(LEAST_ELASTICITY, elasticity)
    return min(max(change, -LARGEST_CHANGE), LARGEST_CHANGE)
