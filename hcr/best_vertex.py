"""The search behind the weak-stock rule: the most yield under linear limits.

Let u = 1 - exp(-f) in each area. A population's mortality is linear in u, so the allowed u form a polytope. Yield is
convex in u, so its maximum lies at a vertex. Simplex pivots climb from no fishing to the best neighbouring vertex,
until none yields more.
"""

from typing import NamedTuple

import numpy as np

from mse.core.compiled import kernel
from mse.core.fishery import catch_fraction
from mse.core.types import Floats, Ints


class AreaYields(NamedTuple):
    """What each area yields."""

    natural: Floats  # (area, age) M
    pattern: Floats  # (area, age) F per unit of f
    biomass: Floats  # (area, age) tonnes landed if every fish were caught


@kernel
def most_yield(yields: AreaYields, exposure: Floats, allowed: Floats) -> Floats:
    """The u (area,) >= 0 of most yield for which exposure (limit, area) @ u <= allowed (limit,)."""
    limits, areas = exposure.shape
    # Row i reads: variable basic[i] = table[i, -1] - sum over j of table[i, j] x variable free[j]. Slacks follow areas.
    table, basic, free = np.empty((limits, areas + 1)), np.empty(limits, np.int64), np.empty(areas, np.int64)
    for row in range(limits):
        basic[row] = areas + row
        table[row, areas] = allowed[row] * (1 - 1e-9 * (row + 1) ** 0.5)  # parts ties, at which a climb would stall
        for column in range(areas):
            table[row, column], free[column] = exposure[row, column], column
    u, best = np.zeros(areas), 0.0
    while True:
        entering = -1
        for column in range(areas):
            neighbour = _neighbour(table, basic, free, column)
            gain = _yield(yields, neighbour)
            if gain > best * (1 + 1e-14):
                entering, best, u = column, gain, neighbour
        if entering < 0:
            return u
        leaving = _blocking_row(table, entering)
        _pivot(table, leaving, entering)
        basic[leaving], free[entering] = free[entering], basic[leaving]


@kernel
def _blocking_row(table: Floats, column: int) -> int:
    """The row whose variable reaches zero first as the column's rises."""
    blocking, nearest = 0, np.inf
    for row in range(len(table)):
        if table[row, column] > 1e-12 and table[row, -1] / table[row, column] < nearest:
            blocking, nearest = row, table[row, -1] / table[row, column]
    return blocking


@kernel
def _neighbour(table: Floats, basic: Ints, free: Ints, column: int) -> Floats:
    """u at the vertex reached by raising the column's variable."""
    areas, blocking = len(free), _blocking_row(table, column)
    step = table[blocking, -1] / table[blocking, column]
    u = np.zeros(areas)
    if free[column] < areas:
        u[free[column]] = max(step, 0.0)
    for row in range(len(basic)):
        if basic[row] < areas and row != blocking:
            u[basic[row]] = max(table[row, -1] - step * table[row, column], 0.0)
    return u


@kernel
def _pivot(table: Floats, row: int, column: int) -> None:
    rows, columns = table.shape
    pivot, table[row, column] = table[row, column], 1.0
    for other in range(columns):
        table[row, other] /= pivot
    for changed in range(rows):
        if changed != row:
            factor, table[changed, column] = table[changed, column], 0.0
            for other in range(columns):
                table[changed, other] -= factor * table[row, other]


@kernel
def _yield(yields: AreaYields, u: Floats) -> float:
    total = 0.0
    for area in range(len(u)):
        if u[area] > 0:
            f = -np.log1p(-u[area])
            for age in range(yields.natural.shape[1]):
                fishing = f * yields.pattern[area, age]
                total += yields.biomass[area, age] * catch_fraction(fishing, yields.natural[area, age] + fishing)
    return total
