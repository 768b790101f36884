"""The fit to landings, discards and indices (sections 2.7, 2.9 and 3.1), each with its derivatives.

All three are one kind of record. It sees level x selectivity x the fish present, where the level is a fleet's F or an
index's q. For a fleet, the fish present are the mean over the year, N (1 - exp(-Z)) / Z, which makes this Baranov's
equation.
"""

import math
from typing import NamedTuple

from assessments.asap.kernels.population import Dynamics
from assessments.asap.kernels.selectivity import Selectivity
from assessments.vector_maths import decay, sum_of_logs
from mse.core.compiled import tight
from mse.core.types import Bools, Floats, Ints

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
    calibrated: Bools  # (sample,) its counts depend on the parameters
    last_column: Ints  # (sample,) of the composition, which holds all older ages too
    term: Ints  # (sample, 2) where the total and the composition count


class Predicted(NamedTuple):
    """What `fit_samples` finds. Each array is (sample, age)."""

    selected: Floats  # selectivity x the fish present
    proportion: Floats  # at least SMALLEST_PROPORTION
    counts: Floats  # the values of the samples' nodes, with a lower plus group's shared out


@tight
def fit_samples(
    samples: Samples,
    predicted: Predicted,
    blocks: Selectivity,
    stock: Dynamics,
    values: Floats,
    adjoints: Floats,
    terms: Floats,
) -> None:
    _set_selected(samples, predicted, blocks, stock)
    selected, proportions, counts = predicted
    n_samples, n_ages = selected.shape
    for k in range(n_samples):
        year, block, level = samples.year[k], samples.block[k], values[samples.level[k]]
        total = composition = sample_size = 0.0
        for age in range(n_ages):
            total += selected[k, age] * samples.total_unit[k, age]
            composition += selected[k, age] * samples.composition_unit[k, age]
            counts[k, age] = values[samples.counts[k, age]]

        # Lognormal (eq. 48): precision r^2 / 2, with r = ln(level x total + padding) - ln observed.
        padded = level * total + samples.padding[k]
        residual = math.log(padded) - values[samples.log_total[k]]
        terms[samples.term[k, 0]] += 0.5 * samples.precision[k] * residual * residual
        d_padded = samples.precision[k] * residual / padded
        adjoints[samples.log_total[k]] -= samples.precision[k] * residual
        adjoints[samples.level[k]] += d_padded * total

        # Multinomial (eq. 50): -sum of n ln p, so the derivative by ln(selected fish) is (sum of n) p - n.
        per_composition = 1.0 / max(composition, 1e-300)
        for age in range(n_ages):
            share = selected[k, age] * samples.composition_unit[k, age] * per_composition
            proportions[k, age] = max(share, SMALLEST_PROPORTION)
        if samples.last_column[k] < n_ages - 1:
            terms[samples.term[k, 1]] += _share_out(
                counts[k, samples.last_column[k] :], proportions[k, samples.last_column[k] :]
            )
        for age in range(n_ages):
            sample_size += counts[k, age] if proportions[k, age] > SMALLEST_PROPORTION else 0.0
        for age in range(n_ages):
            d_log = d_padded * level * selected[k, age] * samples.total_unit[k, age]
            if proportions[k, age] > SMALLEST_PROPORTION:
                d_log += sample_size * proportions[k, age] - counts[k, age]
            blocks.d_log[block, age] += d_log
            stock.d_log_numbers[year, age] += d_log
            stock.d_total_mortality[year, age] += d_log * presence_slope(stock, samples.timing[k], year, age)
        for age in range(n_ages if samples.calibrated[k] else 0):
            adjoints[samples.counts[k, age]] -= math.log(proportions[k, age])
    _add_compositions(samples, predicted, terms)


@tight
def _share_out(counts: Floats, proportions: Floats) -> float:
    """Spread a plus group's count n over its ages as n p / P, with P the sum of their proportions p.

    Those counts give the gradient of -n ln P. Returns what they lack of its value: the sum of count ln(p / P).
    """
    whole, group = counts[0], 0.0
    for proportion in proportions:
        group += proportion
    for age in range(counts.size):
        counts[age] = whole * proportions[age] / group
    return sum_of_logs(counts, proportions) - whole * math.log(group)


@tight
def sum_log_factorials(values: Floats) -> float:
    total = 0.0
    for value in values:
        total += math.lgamma(value + 1.0) if value != 0.0 else 0.0
    return total


@tight
def presence_slope(stock: Dynamics, timing: float, year: int, age: int) -> float:
    """The derivative of ln(fish present) by Z."""
    return stock.mean_alive_slope[year, age] if math.isnan(timing) else -timing


@tight
def _set_selected(samples: Samples, predicted: Predicted, blocks: Selectivity, stock: Dynamics) -> None:
    selected, exponent = predicted.selected, predicted.proportion  # the second only as work space
    n_samples, n_ages = selected.shape
    for k in range(n_samples):
        year, span = samples.year[k], 0.0 if math.isnan(samples.timing[k]) else abs(samples.timing[k])
        for age in range(n_ages):
            exponent[k, age] = span * stock.total_mortality[year, age]
    decay(selected.reshape(selected.size), exponent.reshape(selected.size))
    for k in range(n_samples):
        year, block, timing = samples.year[k], samples.block[k], samples.timing[k]
        for age in range(n_ages):
            alive = stock.mean_alive[year, age] if math.isnan(timing) else selected[k, age]
            if timing < 0:  # an index may be dated before 1 January
                alive = 1.0 / alive
            selected[k, age] = blocks.at_age[block, age] * stock.numbers[year, age] * alive


@tight
def _add_compositions(samples: Samples, predicted: Predicted, terms: Floats) -> None:
    """Neighbouring samples of one term are summed together, since the logarithm is faster on a long vector."""
    n_samples, n_ages = predicted.counts.shape
    counts, proportions = predicted.counts.reshape(n_samples * n_ages), predicted.proportion.reshape(n_samples * n_ages)
    first = 0
    for k in range(n_samples):
        if k + 1 == n_samples or samples.term[k + 1, 1] != samples.term[k, 1]:
            end = (k + 1) * n_ages
            terms[samples.term[k, 1]] -= sum_of_logs(counts[first:end], proportions[first:end])
            first = end
