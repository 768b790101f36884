"""How an operating model is told what status is measured against."""

import copy
from typing import Self

from mse.core.protocols import OperatingModel
from mse.core.reference import Reference


class Measured(OperatingModel):
    """A model whose cached `reference_points` follow a run's `reference` settings, which are not among its own."""

    _reference = Reference()

    def measured_by(self, reference: Reference) -> Self:
        model = copy.copy(self)
        vars(model).pop("reference_points", None)
        vars(model)["_reference"] = reference
        return model
