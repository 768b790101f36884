"""The future recruitment that tables may give."""

from typing import Any

import numpy as np

from mse.core.biology import Biology
from mse.core.errors import suggestion
from mse.core.estimate import AssumedFuture
from mse.core.stock_recruit import Curve, StockRecruit
from mse.importing.tables.grids import Grids, of_iteration

_OF_CURVE = ("alpha", "beta", "power", "ceiling", "ssb_share")
_RANGES = {"sd": (0, 5), "correlation": (-1, 1), "power": (0.01, 100), "lag": (0, 100)}


class TableRecruitment:
    def __init__(self, grids: Grids) -> None:
        slots, alpha = grids.slots, grids.slots.first("rec.alpha")
        if alpha and alpha.units not in tuple(Curve):
            raise alpha.table.error(None, "units", f"rec.alpha must name its curve. {suggestion(alpha.units, Curve)}")
        self._shape = Curve(alpha.units) if alpha else None
        if alpha:
            slots.required("rec.beta beside its rec.alpha", "rec.beta")
        for name in _OF_CURVE:
            if (slot := slots.first(f"rec.{name}")) and (name != "beta" or self._shape is Curve.RICKER):
                slot.refuse(slot.values == 0, "cannot be used. Give a value above zero.")
        for name, (low, high) in _RANGES.items():
            if slot := slots.first(f"rec.{name}"):
                slot.refuse((slot.values < low) | (slot.values > high), f"is out of range. Give {low} to {high}.")
        given = {name: grids.single(f"rec.{name}") for name in (*_OF_CURVE, *_RANGES)}
        self._values = {name: values for name, values in given.items() if values is not None}
        self._lag = int(np.max(self._values.get("lag", grids.layout.ages[0])))
        self._years = grids.span("rec.minyear", "rec.maxyear", grids.years)

    def curve(self, iteration: int) -> StockRecruit | None:
        own: dict[str, Any] = {
            name: of_iteration(iteration, values) for name, values in self._values.items() if name in _OF_CURVE
        }
        return StockRecruit(self._shape, lag=self._lag, **own) if self._shape else None

    def assumed_future(self, iteration: int, biology: Biology | None) -> AssumedFuture | None:
        own = {name: of_iteration(iteration, values) for name, values in self._values.items()}
        return AssumedFuture(biology, own.get("sd"), own.get("correlation"), self._years) if own or biology else None
