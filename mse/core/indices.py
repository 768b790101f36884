"""A survey's values beside a stock's history: what it could see, and what its residuals imply."""

import numpy as np

from mse.core.estimate import Estimate
from mse.core.observations import SurveyData
from mse.core.types import Floats


def within_reach(data: SurveyData, survey: int, estimate: Estimate) -> Floats:
    """The fish (year, age) that are at a survey's place at its time."""
    total, timing = estimate.total_mortality, data.timing[survey]
    population = -1 if data.population is None else data.population[survey]
    alive = -np.expm1(-total) / total if np.isnan(timing) else np.exp(-timing * total)
    fish = estimate.numbers[:, :, None] * estimate.biology.mixing[..., None] * alive[:, None]
    return (fish[:, :, data.area[survey]] if population < 0 else fish[:, population]).sum(axis=1)


def expected_indices(data: SurveyData, catchability: Floats, estimate: Estimate) -> Floats:
    """(year, survey), under a catchability (year, survey, age)."""
    fish = np.stack([within_reach(data, survey, estimate) for survey in range(len(data.names))], axis=1)
    return (fish * catchability * (1.0 if data.index_weight is None else data.index_weight)).sum(axis=2)


def log_residuals(data: SurveyData, catchability: Floats, estimate: Estimate) -> Floats:
    """ln(observed / expected) (year, survey), which is NaN without a value above zero."""
    expected = expected_indices(data, catchability, estimate)
    known = (data.index > 0) & (expected > 0)
    return np.log(np.divide(data.index, expected, out=np.full(known.shape, np.nan), where=known))


def sampled_selectivity(data: SurveyData, survey: int, estimate: Estimate, rows: np.ndarray) -> Floats:
    """The selectivity (age,) that its samples of some years imply, on any scale. Without any, it is flat."""
    fish, columns = within_reach(data, survey, estimate)[rows], data.recorded_as[survey]
    if data.composition_weight is not None:
        fish = fish * data.composition_weight[rows, survey]
    aged = fish @ (columns[:, None] == np.arange(len(columns)))  # by the age at which they are recorded
    counts, selectivity = data.composition[rows, survey], data.ages_seen[survey].astype(np.float64)
    for _ in range(20 * counts.any()):  # iterative scaling to the multinomial maximum
        expected = aged * selectivity
        expected *= (counts.sum(axis=1) / np.maximum(expected.sum(axis=1), 1e-100))[:, None]
        selectivity = selectivity * counts.sum(axis=0) / np.maximum(expected.sum(axis=0), 1e-100)
    return selectivity[columns] * (columns >= 0)
