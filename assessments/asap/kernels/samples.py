"""The fit to landings, discards and indices (sections 2.7, 2.9 and 3.1), each with its derivatives.

All three are one kind of record. It sees level x selectivity x the fish present, where the level is a fleet's F or an
index's q. For a fleet, the fish present are the mean over the year, N (1 - exp(-Z)) / Z, which makes this Baranov's
equation.
"""

import math
from typing import NamedTuple

from assessments.asap.kernels.population import Dynamics
from assessments.asap.kernels.selectivity import Selectivity
from mse.core.compiled import in_place
from mse.core.types import Floats, Ints

SMALLEST_PROPORTION = 1e-15


class Samples(NamedTuple):
    """One sample is one year of one record."""

    year: Ints  # (sample,)
    block: Ints  # (sample,)
    level: Ints  # (sample,) node
    timing: Floats  # (sample,) fraction of the year gone; NaN for the mean over the year
    total_unit: Floats  # (sample, age) what a selected fish adds to the total
    composition_unit: Floats  # (sample, age) and to the composition
    log_total: Ints  # (sample,) node: ln(observed + padding). Nodes, as a calibration makes the data vary
    padding: Floats  # (sample,)
    precision: Floats  # (sample,) lambda / sigma^2
    counts: Ints  # (sample, age) nodes
    term: Ints  # (sample, 2) where the total and the composition count
    exposure: Floats  # (age,) work space: the fish present, per fish alive at the start of the year
    selected: Floats  # (sample, age) the result: selectivity x the fish present


@in_place
def fit_samples(
    samples: Samples, blocks: Selectivity, stock: Dynamics, values: Floats, adjoints: Floats, terms: Floats
) -> None:
    exposure, selected = samples.exposure, samples.selected
    for k in range(samples.year.size):
        year, block, timing = samples.year[k], samples.block[k], samples.timing[k]
        level, mean_over_year = values[samples.level[k]], math.isnan(timing)
        total = composition = sample_size = 0.0
        for age in range(exposure.size):
            z = stock.total_mortality[year, age]
            exposure[age] = (1.0 - stock.survival[year, age]) / z if mean_over_year else math.exp(-timing * z)
            selected[k, age] = blocks.at_age[block, age] * stock.numbers[year, age] * exposure[age]
            total += selected[k, age] * samples.total_unit[k, age]
            composition += selected[k, age] * samples.composition_unit[k, age]

        # Lognormal (eq. 48): precision r^2 / 2, with r = ln(level x total + padding) - ln observed.
        predicted = level * total + samples.padding[k]
        residual = math.log(predicted) - values[samples.log_total[k]]
        terms[samples.term[k, 0]] += 0.5 * samples.precision[k] * residual * residual
        d_predicted = samples.precision[k] * residual / predicted
        adjoints[samples.log_total[k]] -= samples.precision[k] * residual
        adjoints[samples.level[k]] += d_predicted * total

        # Multinomial (eq. 50): -sum of n ln p, with p = u w / C for selected fish u, so d u = (sum of n) w / C - n / u.
        per_composition = 1.0 / max(composition, 1e-300)
        misfit = 0.0
        for age in range(exposure.size):
            count = values[samples.counts[k, age]]
            if count > 0.0:
                proportion = selected[k, age] * samples.composition_unit[k, age] * per_composition
                log_proportion = math.log(max(proportion, SMALLEST_PROPORTION))
                misfit -= count * log_proportion
                adjoints[samples.counts[k, age]] -= log_proportion
                sample_size += count if proportion > SMALLEST_PROPORTION else 0.0
        terms[samples.term[k, 1]] += misfit

        for age in range(exposure.size):
            share = samples.composition_unit[k, age] * per_composition
            d_selected = d_predicted * level * samples.total_unit[k, age] + sample_size * share
            if selected[k, age] * share > SMALLEST_PROPORTION:
                d_selected -= values[samples.counts[k, age]] / selected[k, age]
            # d exposure / dZ = (exp(-Z) - exposure) / Z for the mean, and -timing x exposure otherwise
            z, numbers, selectivity = (
                stock.total_mortality[year, age],
                stock.numbers[year, age],
                blocks.at_age[block, age],
            )
            slope = (stock.survival[year, age] - exposure[age]) / z if mean_over_year else -timing * exposure[age]
            blocks.d_at_age[block, age] += d_selected * numbers * exposure[age]
            stock.d_numbers[year, age] += d_selected * selectivity * exposure[age]
            stock.d_total_mortality[year, age] += d_selected * selectivity * numbers * slope
