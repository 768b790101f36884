"""Assessments that ignore mixing, and the steps by which any unit-stock model serves data from many areas."""

from assessments.unit_stock.own import Own
from assessments.unit_stock.wrappers import Pooled, Separate

__all__ = ["Own", "Pooled", "Separate"]
