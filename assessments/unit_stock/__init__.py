"""Assessments that ignore mixing: one unit-stock fit for each area, or one for all."""

from assessments.unit_stock.pooling import pool, pool_world
from assessments.unit_stock.spreading import Allocation, spread
from assessments.unit_stock.wrappers import Pooled, Separate

__all__ = ["Allocation", "Pooled", "Separate", "pool", "pool_world", "spread"]
