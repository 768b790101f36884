"""Which slots are estimated, shared or fixed, and the penalties between them."""

from assessments.itcaan.kernels.arrays import Slots
from assessments.itcaan.parameters import catchability, numbers, rates, selectivity
from assessments.itcaan.parameters.table import Declaration, ParameterSlots

__all__ = ["Declaration", "ParameterSlots", "declare"]


def declare(model: Declaration) -> Slots:
    """Fill the model's table."""
    movement, mortality, reporting = rates.movement(model), rates.mortality(model), rates.reporting(model)
    curves, of_fleets = selectivity.curves(model), catchability.of_fleets(model)
    initial, recruits = numbers.initial(model), numbers.recruits(model)
    scale, power = catchability.of_surveys(model), catchability.power(model)
    area_sd = catchability.area_sds(model)
    catchability.penalise(model, of_fleets, scale, area_sd)
    sd = catchability.sds(model, area_sd)
    return Slots(recruits, initial, of_fleets, curves, mortality, movement, reporting, scale, power, sd)
