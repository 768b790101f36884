"""A finished replicate beside the reference points of the unchanged stock."""

import numpy as np

from mse.core.estimate import Estimate
from mse.core.protocols import Outcomes
from mse.core.types import Bools, Floats
from mse.reference.points import ssb_without_fishing, unfished_start
from mse.reference.status import relative_status, relative_to
from operating_models.age_structured.stock import TrueStock


def outcomes_of(stock: TrueStock, truth: Estimate, taken: Floats, capped: Bools) -> Outcomes:
    """`taken` (year, 2, population, area) holds the numbers and the tonnes landed."""
    points = stock.points
    same_mixing = np.array_equal(stock.conditions.full_mixing, points.conditions.full_mixing)
    relative = relative_status(truth, points, moved=stock.yearly.mixing is not None or not same_mixing)
    status = dict(zip(("ssb_over_ssbmsy", "f_over_fmsy"), relative, strict=True))
    status["dynamic_depletion"] = relative_to(truth.ssb, _dynamic_ssb0(stock, truth))
    past = {name: values[: stock.history] for name, values in status.items()}
    status = {name: values[stock.history :] for name, values in status.items()}
    counts = {"redraws": stock.redraws}
    unfished = points.ssb0
    if not unfished.all():  # a draw left a population unable to replace itself
        counts["populations_without_ssb0"] = int((unfished == 0).sum())
        unfished = np.where(unfished > 0, unfished, np.maximum(truth.ssb.max(axis=0), np.finfo(float).tiny))
    return Outcomes(unfished, taken[:, 0], taken[:, 1], capped, status, counts, history_columns=past)


def _dynamic_ssb0(stock: TrueStock, truth: Estimate) -> Floats:
    """The stock that is never fished goes through the same changes, and strays alike."""
    curve, straying = stock.stock_recruit, None
    if stock.straying is not None:
        none = np.eye(len(stock.straying))[..., None].repeat(stock.numbers.shape[1], axis=2)
        rows = range(len(truth.years))
        straying = np.array([none if row < stock.history else stock.straying_in(row) for row in rows])
    if stock.unfished is None:
        return ssb_without_fishing(truth, curve, unfished_start(truth, curve), truth.ssb[0], straying)
    return ssb_without_fishing(truth, curve, stock.unfished, stock.spawners, straying)
