"""Assessments that ignore mixing, and the steps by which any unit-stock model serves data from many areas."""

from assessments.unit_stock.wrappers import Pooled, Separate

__all__ = ["Pooled", "Separate"]
