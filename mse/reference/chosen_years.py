"""A future made of chosen years of the history: their mean, or one of them for each year to come."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from mse.core.arrays import ratio, ratio_or
from mse.core.biology import Biology
from mse.core.estimate import AssumedFuture, Estimate
from mse.core.layout import Layout
from mse.core.reference import Reference
from mse.core.types import Floats, Ints


def rows_between(estimate: Estimate, ends: tuple[int, int] | None) -> Ints:
    """The rows of [first, last]. Years that the estimate lacks give way to its nearest, and None is its last."""
    start, end = int(estimate.years[0]), int(estimate.years[-1])
    first, last = (min(max(year, start), end) - start for year in ends or (end, end))
    return np.arange(first, last + 1)


def recent_rows(estimate: Estimate, years: int | Sequence[int | None]) -> slice | Ints:
    """The rows of so many last years, or of [first, last], where a last of None is the latest."""
    if isinstance(years, int):
        return slice(-years, None)
    first, last = (int(estimate.years[-1]) if end is None else end for end in years)
    return rows_between(estimate, (first, last))


def discarding_as_in(estimate: Estimate, rows: slice | Ints) -> Biology:
    """The biology of the future, with the mean discarded share of some rows."""
    future, share = estimate.future_biology, estimate.biology.discard_share[rows].mean(axis=0, keepdims=True)
    return described_by(future, life_in(future, np.array([-1])), share)


def has_chosen_years(reference: Reference) -> bool:
    return any(own.biology_years or own.selectivity_years for own in (reference, *reference.stocks))


def slid(reference: Reference, years: int, gaps: Sequence[int] = ()) -> Reference:
    """With the chosen years so much later. A joined stock's also move by the gap from its last year to the latest."""
    stocks = tuple(slid(own, years + gap) for own, gap in zip(reference.stocks, gaps, strict=False))
    biology, selectivity = (
        None if ends is None else (ends[0] + years, ends[1] + years)
        for ends in (reference.biology_years, reference.selectivity_years)
    )
    return replace(reference, biology_years=biology, selectivity_years=selectivity, stocks=stocks)


def averaged(estimate: Estimate, reference: Reference) -> Estimate:
    """The estimate whose future has the mean biology and selectivity of the chosen years, if any are chosen."""
    if not has_chosen_years(reference):
        return estimate
    each = [(own.biology_years, own.selectivity_years) for own in reference.each(len(estimate.layout.populations))]
    means = {chosen: _means(estimate, *chosen) for chosen in set(each)}
    mean = means[each[0]]
    if len(means) > 1:
        mean = {name: _of_own_stock(name, [means[chosen][name] for chosen in each], estimate.layout) for name in mean}
    biology = described_by(estimate.future_biology, mean, mean["discard_share"].repeat(len(mean["weight"]), axis=0))
    assumed = replace(estimate.outlook or AssumedFuture(only_biology=True), biology=biology)
    return replace(estimate, selectivity=mean["selectivity"][0], outlook=assumed)


def _means(
    estimate: Estimate, biology_years: tuple[int, int] | None, selectivity_years: tuple[int, int] | None
) -> dict[str, Floats]:
    """`life_in`, with the selectivity and the discarded share. A fleet that was closed keeps its selectivity.

    The mean of chosen years is one row. Without biology years, the rows stay, since a projection averages recent M.
    """
    past, future, selectivity = estimate.biology, estimate.future_biology, estimate.selectivity[None]
    share = future.discard_share[-1:]
    if selectivity_years:
        rows = rows_between(estimate, selectivity_years)
        fishing, share = estimate.fishing_mortality[rows], past.discard_share[rows]
        selectivity = np.where(fishing.any(axis=(0, 2), keepdims=True), fishing, selectivity)
    chosen = {"selectivity": selectivity, "discard_share": share}
    chosen |= life_in(past, rows_between(estimate, biology_years)) if biology_years else {}
    kept = {} if biology_years else life_in(future, np.arange(len(future.weight)))
    return kept | {name: values.sum(axis=0, keepdims=True) / len(values) for name, values in chosen.items()}


def _of_own_stock(name: str, parts: Sequence[Floats], layout: Layout) -> Floats:
    """From an array (row*, ..., age) for each joined stock, each one's own population, area or fleets."""
    whole = np.array(np.broadcast_arrays(*parts))
    if whole.ndim == 5 and whole.shape[2] == 1:  # all populations are alike within an area
        return _of_own_stock(name, [part[:, 0] for part in whole], layout)[:, None]
    by_fleet = whole.ndim == 4 and name in ("selectivity", "discard_share", "of_discarded", "of_landed")
    owners = layout.fleet_area if by_fleet else np.arange(whole.shape[2])
    return whole[owners, :, np.arange(len(owners))].swapaxes(0, 1)


def life_in(biology: Biology, rows: Ints) -> dict[str, Floats]:
    """What a year of biology supplies (row, ...), with weights per fish that is mature, landed or discarded.

    A weight of zero or NaN means no sample. It becomes that age's mean over the other rows, or else over all years.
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
    """Values (year, ...), with each one that is not above zero replaced by the mean of those of `others` that are."""
    if np.count_nonzero(values > 0) == values.size:
        return values
    given = others > 0
    return np.where(values > 0, values, ratio_or(others.sum(axis=0, where=given), given.sum(axis=0), values))
