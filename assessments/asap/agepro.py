"""The starting numbers for AGEPRO, NOAA's projection program."""

import numpy as np

from assessments.asap.inputs import Export, ExportedRecruits
from mse.core import fishery
from mse.core.estimate import Estimate
from mse.core.types import Floats


def bootstrap_file(export: Export, draws: tuple[Estimate, ...]) -> dict[str, str]:
    """A line of numbers at age for each draw, in the unit of the input file. Without draws there is no file."""
    lines = (" ".join(f"{number:.8g}" for number in _numbers(export, draw)) + "\n" for draw in draws)
    return {"agepro.bsn": "".join(lines)} if draws else {}


def _numbers(export: Export, stock: Estimate) -> Floats:
    """(age,) at the start of the last year, or of the next."""
    numbers, recruits = stock.numbers[-1, 0].copy(), stock.numbers[:, 0, 0]
    if export.next_year:
        surviving = fishery.survival(stock.biology.mixing, stock.total_mortality)[-1, 0]
        numbers = fishery.grow_older(numbers * surviving, np.array(0.0))
    if export.recruits is ExportedRecruits.GEOMETRIC_MEAN:
        chosen = (export.first_year <= stock.years) & (stock.years <= export.last_year)
        numbers[0] = np.exp(np.log(recruits[chosen] if chosen.any() else recruits).mean())
    elif export.recruits is ExportedRecruits.CURVE or export.next_year:
        assert stock.stock_recruit is not None
        numbers[0] = stock.stock_recruit.recruits(stock.ssb[-1 if export.next_year else -2])[0]
    return numbers
