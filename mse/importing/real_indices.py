"""How each real index relates to the imported history, as its residuals imply."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.estimate import Estimate
from mse.core.findings import Findings, note, warning
from mse.core.indices import log_residuals, within_reach
from mse.core.observations import SurveyData
from mse.core.schedule import schedule_of
from mse.core.streams import Streams, cv_of
from mse.core.types import Floats
from mse.importing.stock import RealIndex

_FEW = 5  # values or pairs; fewer say little of a variance, and nothing of a correlation
_USUAL_CV = 0.3  # of a short series that states none
_MOST_CORRELATION = 0.9  # from one value to the next
_NO_SIGNAL = 1.0  # a CV


class Calibrated(NamedTuple):
    """One index, and all that it takes to continue it."""

    data: SurveyData
    catchability: Floats  # (year, age)
    cv: float
    correlation: float  # of its log errors, from one year to the next


def calibrated(
    indices: Sequence[RealIndex], estimate: Estimate, simulated: SurveyData | None, seed: int, found: Findings
) -> Iterator[Calibrated]:
    """A survey that lacks its ages gets samples of the size of the `simulated` survey's in its area."""
    for number, index in enumerate(indices):
        data, name = index.data, index.data.names[0]
        residuals = log_residuals(data, index.catchability[:, None], estimate)[:, 0]
        if np.isfinite(residuals).sum() < 2:
            found.add(
                warning("unused_data", f"The index {name} is not used, since it has under two values above zero.")
            )
            continue
        q = index.catchability * np.exp(np.nanmean(residuals))
        if index.lacks_ages and simulated:
            sizes = (simulated.composition.sum(axis=2) * (simulated.area == data.area)).max(axis=1) * (
                data.index[:, 0] > 0
            )
            fish = q * within_reach(data, 0, estimate) + 1e-300
            generator = Streams(seed, -1).generator("ages of an index", number)
            counts = generator.multinomial(sizes.astype(np.int64), fish / fish.sum(axis=1, keepdims=True))
            data = replace(data, composition=counts[:, None].astype(np.float64))
        residuals -= np.nanmean(residuals)
        own = Calibrated(data, q, _cv(residuals, data.cv), _correlation(residuals, schedule_of(data.index).interval[0]))
        found.add(*_described(own, index.remark, estimate))
        yield own


def _cv(residuals: Floats, stated: Floats | None) -> float:
    """A few residuals may be small by chance, so they never make an index more precise than it is said to be."""
    cv = float(cv_of(np.nanstd(residuals, ddof=1)))
    if np.isfinite(residuals).sum() >= _FEW:
        return cv
    return max(cv, _USUAL_CV if stated is None or not (stated > 0).any() else float(np.median(stated[stated > 0])))


def _correlation(residuals: Floats, interval: int) -> float:
    """The yearly coefficient of an AR(1), from values that are `interval` years apart. It is never negative."""
    products = residuals[interval:] * residuals[:-interval]
    if np.isfinite(products).sum() < _FEW:
        return 0.0
    between_values = np.nanmean(products) / (np.nanmean(residuals**2) + 1e-12)
    return float(np.clip(between_values, 0, _MOST_CORRELATION) ** (1 / interval))


def _described(index: Calibrated, remark: str, estimate: Estimate) -> Iterator[str]:
    data, schedule = index.data, schedule_of(index.data.index)
    name, years, interval = data.names[0], estimate.years[data.index[:, 0] >= 0], schedule.interval[0]
    in_numbers = data.index_weight is None or np.isin(data.index_weight, (0, 1)).all()
    facts = [f"{len(years)} values of {years[0]}-{years[-1]}", "in numbers" if in_numbers else "in weight", remark]
    future = "It has stopped."
    if schedule.running[0]:
        future = (
            f"It goes on {'every year' if interval == 1 else f'every {interval} years'}, with a CV of {index.cv:.2g} "
            f"and a yearly autocorrelation of {index.correlation:.2f}."
        )
    yield note("real_data", f"The index {name} is real: {', '.join(filter(None, facts))}. {future}")
    if index.cv > _NO_SIGNAL and schedule.running[0]:
        yield warning(
            "suspect_data",
            f"The index {name} hardly follows the imported stock: its residuals have a CV of {index.cv:.2g}. Leave it "
            "out of an index rule, by naming the others in hcr.series.",
        )
