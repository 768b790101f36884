"""How an operating model is told what status is measured against, and when the TAC is caught."""

import copy
from typing import Self

from mse.core.protocols import OperatingModel
from mse.core.reference import Reference
from mse.core.types import Floats


class Measured(OperatingModel):
    """A model whose cached `reference_points` follow a run's `reference` settings, which are not among its own."""

    _reference = Reference()
    _season_shares: Floats | None = None

    def measured_by(self, reference: Reference) -> Self:
        model = copy.copy(self)
        vars(model).pop("reference_points", None)
        vars(model)["_reference"] = reference
        return model

    def caught_in(self, shares: Floats) -> Self:
        model = copy.copy(self)
        vars(model)["_season_shares"] = shares if shares.shape[1] > 1 else None
        return model
