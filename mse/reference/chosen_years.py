"""A future made of chosen years of the history: their mean, or one of them for each year to come."""

from dataclasses import replace

import numpy as np

from mse.core.arrays import ratio, ratio_or
from mse.core.biology import Biology
from mse.core.estimate import AssumedFuture, Estimate
from mse.core.reference import Reference
from mse.core.types import Floats, Ints


def rows_between(estimate: Estimate, ends: tuple[int, int] | None) -> Ints:
    """The rows of [first, last]. Years that the estimate lacks give way to its nearest, and None is its last."""
    years = estimate.years
    first, last = np.clip(ends or (years[-1], years[-1]), years[0], years[-1]) - years[0]
    return np.arange(first, last + 1)


def averaged(estimate: Estimate, reference: Reference) -> Estimate:
    """The estimate whose future has the mean biology and selectivity of the chosen years, if any are chosen."""
    if reference.biology_years is None and reference.selectivity_years is None:
        return estimate
    biology, selectivity = estimate.future_biology.during(slice(-1, None)), estimate.selectivity
    if reference.biology_years:
        rows = rows_between(estimate, reference.biology_years)
        life = {name: values.mean(axis=0, keepdims=True) for name, values in life_in(estimate.biology, rows).items()}
        biology = described_by(biology, life, biology.discard_share)
    if reference.selectivity_years:
        rows = rows_between(estimate, reference.selectivity_years)
        fishing = estimate.fishing_mortality[rows].mean(axis=0)
        selectivity = np.where(fishing.any(axis=1, keepdims=True), fishing, selectivity)
        life = life if reference.biology_years else life_in(estimate.future_biology, np.array([-1]))
        biology = described_by(biology, life, estimate.biology.discard_share[rows].mean(axis=0, keepdims=True))
    assumed = replace(estimate.outlook or AssumedFuture(only_biology=True), biology=biology)
    return replace(estimate, selectivity=selectivity, outlook=assumed)


def life_in(biology: Biology, rows: Ints) -> dict[str, Floats]:
    """What a year of biology supplies (row, ...), with weights per fish that is mature, landed or discarded.

    A weight of zero means no sample. It becomes that age's mean over the other rows or, failing that, over all years.
    """
    weights = {
        "weight": biology.weight,
        "mature_output": biology.mature_output * (biology.weight > 0),
        "of_landed": ratio(biology.landed_weight, 1 - biology.discard_share[:, None]),
        "of_discarded": ratio(biology.discard_weight, biology.discard_share),
    }
    rates = {name: vars(biology)[name][rows] for name in ("mortality", "maturity", "spawning")}
    return rates | {name: _sampled(_sampled(values[rows], values[rows]), values) for name, values in weights.items()}


def described_by(like: Biology, life: dict[str, Floats], discard_share: Floats) -> Biology:
    """A biology with the years of `life_in`, in which these shares (year, fleet, age*) are discarded.

    The fish mix as in the last year of `like`.
    """
    return like.having(
        **{name: life[name] for name in ("mortality", "maturity", "spawning", "weight")},
        distribution=like.distribution[np.full(len(discard_share), -1)],
        fecundity=life["maturity"] * life["mature_output"],
        landed_weight=life["of_landed"] * (1 - discard_share[:, None]),
        discard_share=discard_share,
        discard_weight=life["of_discarded"] * discard_share,
    )


def _sampled(values: Floats, others: Floats) -> Floats:
    """Values (year, ...), with each zero replaced by the mean of those of `others` that are not zero."""
    return np.where(values == 0, ratio_or(others.sum(axis=0), (others != 0).sum(axis=0), 0.0), values)
