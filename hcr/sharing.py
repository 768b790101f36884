"""How a TAC is shared among areas and among fleets."""

from functools import lru_cache

import numpy as np

from hcr import kernels
from mse.core.arrays import contiguous
from mse.core.errors import InputError, suggestion
from mse.core.forecast import Forecast, Tac
from mse.core.layout import Layout
from mse.core.protocols import World
from mse.core.types import Bools, Floats
from mse.core.unused_keys import report_no_effect


@lru_cache(maxsize=16)
def open_areas(world: World, closed: tuple[str, ...] = ()) -> Bools:
    """(area,): those that have a managed fleet and are not closed. Never write to it."""
    layout = world.layout
    fished = layout.incidence.sum(axis=1) if world.managed is None else layout.incidence @ world.managed
    return (fished > 0) & ~np.isin(layout.areas, closed) if closed else fished > 0


@lru_cache(maxsize=16)
def has_one_fleet_per_area(world: World) -> bool:
    """Whether the fleets are all managed and in the order of the areas, so that each takes its area's whole TAC."""
    return world.managed is None and world.layout.fleet_area.tolist() == list(range(len(world.layout.areas)))


def fleet_shares(balance: Floats, world: World) -> Floats:
    """Each fleet's share (fleet,) of its area's TAC, in proportion to `balance`. An unmanaged fleet has none."""
    if world.managed is None:
        return kernels.shares_within_areas(balance, world.layout.fleet_area)
    return kernels.shares_within_areas((balance + 1e-100) * world.managed, world.layout.fleet_area) * world.managed


def stated_balance(shares: tuple[float, ...], layout: Layout) -> Floats:
    """Shares by gear or by fleet, as (fleet,)."""
    if len(shares) == len(layout.gears):
        return np.array(shares, dtype=np.float64)
    by_gear = dict(zip(dict.fromkeys(layout.gears), shares, strict=True))
    return np.array([by_gear[gear] for gear in layout.gears], dtype=np.float64)


def last_balance(last: Tac) -> Floats:
    return contiguous(last.by_fleet if last.shares is None else last.shares)


def visited_by(populations: Bools, forecast: Forecast) -> Bools:
    """(area,): those that any of these populations (population,) visits."""
    return populations @ forecast.conditions.mixing > 0


def check_fleet_shares(shares: tuple[float, ...], world: World) -> None:
    layout = world.layout
    gears, managed = tuple(dict.fromkeys(layout.gears)), True if world.managed is None else world.managed
    if (layout.incidence * managed).sum(axis=1).max() <= 1:
        report_no_effect(
            "has no effect, since no area has two managed fleets to share its TAC. To share one TAC among areas, use "
            "management.area_shares.",
            "fleet_shares",
        )
    if len(shares) not in (len(gears), len(layout.gears)):
        raise InputError(
            f"has {len(shares)} values. Give one for each gear ({', '.join(gears)}), or one for each of the "
            f"{len(layout.gears)} fleets.",
            "fleet_shares",
        )
    unshared = (layout.incidence @ (stated_balance(shares, layout) * managed) == 0) & open_areas(world)
    if unshared.any():
        raise InputError(
            f"gives no fleet in area {layout.areas[unshared.argmax()]} a share. Raise one above 0, or close the area "
            "with management.closed_areas.",
            "fleet_shares",
        )


def check_areas(shares: tuple[float, ...] | None, closed: tuple[str, ...], world: World) -> None:
    areas = world.layout.areas
    for name in closed:
        if name not in areas:
            raise InputError(f"there is no area '{name}'. {suggestion(name, areas)}", "closed_areas")
    if shares is None:
        return
    if len(areas) == 1:
        report_no_effect("has no effect, since there is one area. Remove it.", "area_shares")
    if len(shares) != len(areas):
        raise InputError(f"has {len(shares)} values. Give one for each area: {', '.join(areas)}.", "area_shares")
    if not np.dot(shares, open_areas(world, closed)):
        raise InputError("gives no open area with a fleet a share. Raise one above 0.", "area_shares")
