"""The process error of a state-space fit, continued into the simulated years."""

from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.streams import Streams
from mse.core.types import Floats
from operating_models.age_structured.stock import TrueStock, peaking_at_one
from operating_models.age_structured.variation import square_root

Multiple = Annotated[float, Ge(0), Le(10)]


@dataclass(frozen=True)
class FittedProcessError:
    """Multiples of the fit's standard deviations. With 0, that process is deterministic."""

    survival: Multiple = 1.0
    f: Multiple = 1.0  # under a TAC, the random walk in F changes only the selectivity

    def check(self, estimate: Estimate) -> None:
        if estimate.sampling.process_error is None and self != FittedProcessError():
            raise InputError(
                "has no effect, since the fit has no process error. Remove it, or fit with assessment=sam.",
                "process_error",
            )

    def applied_to(self, stock: TrueStock, streams: Streams) -> TrueStock:
        fitted = stock.past.sampling.process_error if stock.past else None
        if fitted is None:
            return stock
        if self.survival:
            shocks = streams.generator("survival").standard_normal((stock.years + 1, *stock.numbers.shape))
            errors = np.exp(self.survival * fitted.survival_sd * shocks)
            stock = replace(stock, numbers=stock.numbers * errors[0], yearly=replace(stock.yearly, survival=errors[1:]))
        if self.f:
            walked = stock.selectivity * np.exp(self.f * self._walk(stock, fitted.f_covariance, streams))
            own_f = None if stock.own_f is None else stock.own_f * walked.max(axis=2)
            stock = replace(stock, yearly=replace(stock.yearly, selectivity=peaking_at_one(walked)), own_f=own_f)
        return stock

    @staticmethod
    def _walk(stock: TrueStock, covariance: Floats, streams: Streams) -> Floats:
        """The change in log F (year, fleet, age) since the last fitted year. An area's fleets share their shocks."""
        layout = stock.conditions.layout
        shocks = streams.generator("steps in F").standard_normal((stock.years, len(layout.areas), len(layout.ages)))
        return np.einsum("fab,yfb->yfa", square_root(covariance), shocks[:, layout.fleet_area]).cumsum(axis=0)
