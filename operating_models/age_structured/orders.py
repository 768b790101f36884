"""What the fleets are told to do in a year or a season, and the F that follows."""

from typing import NamedTuple

import numpy as np

from mse.core import kernels
from mse.core.types import Bools, Floats


class Order(NamedTuple):
    amount: Floats  # (fleet,) each managed fleet's catch, or its f
    max_f: float
    unmanaged: Floats | None  # (fleet,) the f that goes on regardless; zero for the managed fleets
    value: Floats | None = None  # (population*, fleet, age) of a fish killed, as `Rates.catch_weight`; None is for an f
    in_weight: bool = False  # otherwise every fish counts as one

    def f(self, rates: kernels.Rates, numbers: Floats, capped: Bools) -> Floats:
        """The f (fleet,) on these numbers (population, age). Marks the areas (area,) that are `capped`."""
        amount, max_f, unmanaged, value, in_weight = self
        if value is None:
            f = np.array(amount, dtype=np.float64)
            kernels.hold_to_cap(rates, f, max_f, capped)
        else:
            if unmanaged is not None:
                rates = rates._replace(natural=kernels.total_mortality(rates, unmanaged))
            counted = rates if value is rates.catch_weight else rates._replace(catch_weight=value)
            f = kernels.solve_f(counted, numbers, amount, in_weight, max_f, capped)
        return f if unmanaged is None else np.where(unmanaged > 0, unmanaged, f)
