"""A finished replicate beside the reference points of the unchanged stock."""

from dataclasses import replace
from typing import Any

import numpy as np

from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate, Sampling, Series
from mse.core.protocols import Outcomes
from mse.core.types import Bools, Floats
from mse.reference.points import ssb_without_fishing, unfished_start
from mse.reference.status import relative_status, relative_to
from operating_models.age_structured.stock import TrueStock


def outcomes_of(stock: TrueStock, truth: Estimate, killed: Floats, capped: Bools) -> Outcomes:
    """`killed` is (year, fleet, population, age)."""
    points = stock.points
    same_mixing = np.array_equal(stock.conditions.full_mixing, points.conditions.full_mixing)
    relative = relative_status(truth, points, moved=stock.yearly.mixing is not None or not same_mixing)
    status = dict(zip(("ssb_over_ssbmsy", "f_over_fmsy"), relative, strict=True))
    status["dynamic_depletion"] = relative_to(truth.ssb, unfished_ssb(stock, truth))
    past = {name: values[: stock.history] for name, values in status.items()}
    status = {name: values[stock.history :] for name, values in status.items()}
    counts = {"redraws": stock.redraws}
    unfished = points.ssb0
    if not unfished.all():  # a draw left a population unable to replace itself
        counts["populations_without_ssb0"] = int((unfished == 0).sum())
        unfished = np.where(unfished > 0, unfished, np.maximum(truth.ssb.max(axis=0), np.finfo(float).tiny))
    years = stock.biology.during(slice(stock.history, stock.history + len(killed)))
    taken = {unit: (killed.swapaxes(1, 2) * unit.per_fish(years)).sum(axis=3) for unit in CatchUnit}
    numbers, tonnes = (taken[unit] @ truth.layout.incidence.T for unit in (CatchUnit.NUMBERS, CatchUnit.WEIGHT))
    by_fleet = {unit: values.sum(axis=1) for unit, values in taken.items()}
    return Outcomes(unfished, numbers, tonnes, capped, status, counts, history_columns=past, fleet_catch=by_fleet)


def unfished_ssb(stock: TrueStock, truth: Estimate) -> Floats:
    """Dynamic SSB0 (year, population). That stock has the same changes, seasons, straying and survival errors."""
    curve, moves = stock.stock_recruit, _moves(stock, truth)
    whole = replace(truth, biology=stock.biology.during(slice(len(truth.years))), sampling=Sampling())
    if stock.unfished is not None:
        return ssb_without_fishing(whole, curve, stock.unfished, stock.spawners, moves)
    whole = whole if stock.earlier is None else _continued(stock.earlier, whole)
    if moves is not None:
        staying = np.eye(moves.shape[1])[..., None] + 0 * moves[0]
        moves = np.concatenate([np.broadcast_to(staying, (len(whole.years) - len(moves), *staying.shape)), moves])
    return ssb_without_fishing(whole, curve, unfished_start(whole, curve), whole.ssb[0], moves)[-len(truth.years) :]


def _continued(earlier: Estimate, later: Estimate) -> Estimate:
    names = "years", "numbers", "fishing_mortality", "ssb"
    joined: dict[str, Any] = {name: np.concatenate([getattr(earlier, name), getattr(later, name)]) for name in names}
    series = {"ssb": Series(later.layout.populations, joined.pop("ssb"))}
    return replace(
        later, **joined, biology=earlier.biology.followed_by(later.biology), sampling=Sampling(), series=series
    )


def _moves(stock: TrueStock, truth: Estimate) -> Floats | None:
    """(year, from, to, age): what a year's survivor counts for in the next, after straying and errors in survival."""
    errors = stock.yearly.survival
    if stock.straying is None and errors is None:
        return None
    (years, populations, ages), first = truth.numbers.shape, stock.history
    moves = np.tile(np.eye(populations)[..., None], (years, 1, 1, ages))
    for row in range(first, years) if stock.straying is not None else ():
        moves[row] = stock.straying_in(row)
    if errors is not None and stock.first_errors is not None:
        moves[first:] *= errors[: years - first, None]
        moves[first - 1] *= stock.first_errors
    return moves
