"""A finished replicate beside the reference points of the unchanged stock."""

from collections.abc import Sequence

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.biology import Biology
from mse.core.conditions import CatchUnit
from mse.core.copying import copy_with
from mse.core.estimate import Estimate, Sampling
from mse.core.protocols import Outcomes
from mse.core.splitting import ByArea
from mse.core.types import Bools, Floats
from mse.reference.points import from_the_first_year, ssb_without_fishing, unfished_start
from mse.reference.status import relative_status, relative_to
from operating_models.age_structured.seasons import Detail
from operating_models.age_structured.space import fates, walk
from operating_models.age_structured.stock import TrueStock
from operating_models.age_structured.straying import strayed


def outcomes_of(
    stock: TrueStock, truth: Estimate, ssb: Floats, killed: Floats, capped: Bools, details: Sequence[Detail]
) -> Outcomes:
    """`ssb` is the truth's (year, place, population), and `killed` is (year, fleet, population, age)."""
    points, split = stock.points, stock.space.split
    same_mixing = np.array_equal(stock.conditions.full_mixing, points.conditions.full_mixing)
    moved = stock.yearly.mixing is not None or not same_mixing or (stock.space.places > 1 and not split)
    relative = relative_status(truth, points, moved=moved)
    status = dict(zip(("ssb_over_ssbmsy", "f_over_fmsy"), relative, strict=True))
    status["dynamic_depletion"] = relative_to(truth.ssb, unfished_ssb(stock, truth, ssb))
    past = {name: values[: stock.history] for name, values in status.items()}
    status = {name: values[stock.history :] for name, values in status.items()}
    counts = {"redraws": stock.redraws}
    unfished = points.ssb0
    if not unfished.all():  # a draw left a population unable to replace itself
        counts["populations_without_ssb0"] = int((unfished == 0).sum())
        unfished = np.where(unfished > 0, unfished, np.maximum(truth.ssb.max(axis=0), np.finfo(float).tiny))
    if points.by_f01.any():
        counts["populations_at_f01"] = int(points.by_f01.sum())
    years = stock.biology.during(slice(stock.history, stock.history + len(killed)))
    by_area = None
    if details:
        distribution, _, total, fishing, killed = map(np.array, zip(*details, strict=True))
        years = split.biology(years, distribution) if split else years.having(distribution=distribution)
        if split:
            by_area = ByArea(truth := split.truth(truth, distribution, fishing), split.allocation)
    else:
        total = (years.mortality + (truth.layout.incidence @ truth.fishing_mortality[stock.history :])[:, None])[
            :, None
        ]
    taken = {unit: np.einsum("yfpa,ypfa->ypf", killed, unit.per_fish(years)) for unit in CatchUnit}
    numbers, tonnes = (taken[unit] @ truth.layout.incidence.T for unit in (CatchUnit.NUMBERS, CatchUnit.WEIGHT))
    area_ssb, by_season = _whereabouts(truth.numbers[stock.history :], truth.ssb[stock.history :], years, total)
    return Outcomes(
        unfished,
        numbers,
        tonnes,
        capped,
        status,
        counts,
        history_columns=past,
        fleet_catch={unit: values.sum(axis=1) for unit, values in taken.items()},
        area_columns={"ssb": area_ssb},
        season_columns=by_season,
        by_area=by_area,
    )


def _whereabouts(numbers: Floats, ssb: Floats, years: Biology, total: Floats) -> tuple[Floats, dict[str, Floats]]:
    """The SSB (year, area) at spawning, and the fish at each season's start, under Z (year, season*, ...)."""
    if years.distribution.shape[2:4] == (1, 1):
        return ssb.sum(axis=1, keepdims=True), {}
    starts, spawners, _ = walk(
        numbers[:, None],
        years.distribution,
        years.spawning,
        np.ones(1),
        lambda season, _: total[:, season % total.shape[1]],
    )
    by_season = {
        name: np.stack([np.vecdot(fish, values[:, :, None]) for fish in starts], axis=1)
        for name, values in (("ssb", years.fecundity), ("biomass", years.weight))
    }
    return np.vecdot(spawners, years.fecundity[:, :, None]).sum(axis=1), by_season


def unfished_ssb(stock: TrueStock, truth: Estimate, by_place: Floats) -> Floats:
    """Dynamic SSB0 (year, population). That stock has the same changes, seasons, moves and survival errors."""
    curve, moves = stock.stock_recruit, _moves(stock, truth)
    whole = copy_with(truth, biology=stock.biology.during(slice(len(truth.years))), sampling=Sampling())
    if stock.unfished is not None:
        start, earlier = stock.unfished, stock.spawners
    else:
        whole = from_the_first_year(whole, curve)
        start, earlier = unfished_start(whole, curve), whole.ssb[0]
        if moves is not None and len(moves) < len(whole.years):
            staying = np.eye(moves.shape[1])[..., None] + 0 * moves[0]
            moves = np.concatenate([np.broadcast_to(staying, (len(whole.years) - len(moves), *staying.shape)), moves])
    if stock.space.places == 1:
        return ssb_without_fishing(whole, curve, start, earlier, moves)[-len(truth.years) :]
    return _unfished_by_place(stock, whole, start, earlier, moves, by_place[stock.history :])[-len(truth.years) :]


def _unfished_by_place(
    stock: TrueStock, whole: Estimate, start: Floats, earlier: Floats, moves: Floats | None, lived: Floats
) -> Floats:
    """`ssb_without_fishing`, for fish that keep their place. `lived` is the true SSB (year, place, population)."""
    space, curve, layout, biology = stock.space, stock.stock_recruit, whole.layout, whole.biology
    history, lags = len(whole.years) - len(lived), curve.each_lag
    surviving, output = fates(biology, space.moves_in(np.arange(len(whole.years)) - history + 1), biology.mortality)
    before = np.vstack([np.tile(earlier, (curve.lag, 1)), whole.ssb[:history]])[:, None] * space.spawners
    true, fish = np.concatenate([before, lived]), start * layout.has_fish * space.unfished
    ssb, first = np.zeros(true.shape), layout.recruits(fish).copy()

    def recruits(spawners: Floats, row: int) -> Floats:
        return space.recruits(curve, spawners[row + curve.lag - lags, :, np.arange(len(lags))].T)

    def spawn(row: int) -> None:
        found = np.einsum("ipa,ijpa->jp", fish, output[:, row])
        ssb[row + curve.lag] = found if row >= history else found.sum(axis=0) * space.spawners  # as it was fitted

    for row, numbers in enumerate(whole.numbers):
        layout.set_recruits(fish, 0 * first)
        spawn(row)
        deviation = ratio_or(layout.recruits(numbers), recruits(true, row).sum(axis=0), 1.0)
        layout.set_recruits(fish, np.where(row < lags, first, recruits(ssb, row)) * deviation)
        spawn(row)
        fish = layout.next_numbers(np.einsum("ipa,ijpa->jpa", fish, surviving[:, row]), 0 * first)
        fish = fish if moves is None else strayed(fish, moves[row])
    return ssb[curve.lag :].sum(axis=1)


def _moves(stock: TrueStock, truth: Estimate) -> Floats | None:
    """(year, from, to, age): what a year's survivor counts for in the next, after straying and errors in survival."""
    errors = stock.yearly.survival
    if stock.straying is None and errors is None:
        return None
    (years, populations, ages), first = truth.numbers.shape, stock.history
    moves = np.full((years, populations, populations, ages), np.eye(populations)[..., None])
    for row in range(first, years) if stock.straying is not None else ():
        moves[row] = stock.straying_in(row)
    if errors is not None and stock.first_errors is not None:
        moves[first:] *= errors[: years - first, None]
        moves[first - 1] *= stock.first_errors
    return moves
