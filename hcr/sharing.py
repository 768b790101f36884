"""How a TAC is shared among areas, fleets and seasons."""

from dataclasses import replace
from functools import lru_cache

import numpy as np

from hcr import kernels
from hcr.status import ControlPoints
from mse.core.arrays import contiguous
from mse.core.errors import InputError, suggestion
from mse.core.forecast import Forecast, Tac
from mse.core.layout import Layout
from mse.core.protocols import World
from mse.core.types import Bools, Floats, NonNegative
from mse.core.unused_keys import report_no_effect

SeasonShares = tuple[NonNegative, ...] | tuple[tuple[NonNegative, ...], ...]


@lru_cache(maxsize=16)
def open_areas(world: World, closed: tuple[str, ...] = ()) -> Bools:
    """(area,): those that have a managed fleet and are not closed. Never write to it."""
    layout = world.layout
    fished = layout.incidence.sum(axis=1) if world.managed is None else layout.incidence @ world.managed
    return (fished > 0) & ~np.isin(layout.areas, closed) if closed and not world.split else fished > 0


@lru_cache(maxsize=16)
def has_one_fleet_per_area(world: World) -> bool:
    """Whether the fleets are all managed and in the order of the areas, so that each takes its area's whole TAC."""
    return world.managed is None and world.layout.fleet_area.tolist() == list(range(len(world.layout.areas)))


def fleet_shares(balance: Floats, world: World) -> Floats:
    """Each fleet's share (fleet,) of its area's TAC, in proportion to `balance`. An unmanaged fleet has none."""
    if world.managed is None:
        return kernels.shares_within_areas(balance, world.layout.fleet_area)
    return kernels.shares_within_areas((balance + 1e-100) * world.managed, world.layout.fleet_area) * world.managed


def of_fleets(values: tuple[float, ...], layout: Layout, key: str) -> Floats:
    """Values by gear or by fleet, as (fleet,)."""
    if len(values) == len(layout.gears):
        return np.array(values, dtype=np.float64)
    gears = list(dict.fromkeys(layout.gears))
    if len(values) != len(gears):
        raise InputError(
            f"has {len(values)} values. Give one for each gear ({', '.join(gears)}), or one for each of the "
            f"{len(layout.gears)} fleets.",
            key,
        )
    return np.array([values[gears.index(gear)] for gear in layout.gears], dtype=np.float64)


def season_shares(given: SeasonShares, world: World) -> Floats:
    """(fleet, season), from one list of relative shares, or one for each fleet or area."""
    layout, lists = (
        world.layout,
        [np.array(each) for each in given] if given and np.ndim(given[0]) else [np.array(given)],
    )
    if any(len(each) != world.seasons or not each.any() for each in lists):
        raise InputError(f"needs a share for each of the {world.seasons} seasons, and one above 0.", "season_shares")
    if len(lists) not in (1, len(layout.gears), len(layout.areas)):
        raise InputError(
            f"has {len(lists)} lists. Give one, or one for each area ({', '.join(layout.areas)}) or fleet "
            f"({', '.join(layout.fleets)}).",
            "season_shares",
        )
    shares = np.array(lists) / np.sum(lists, axis=1, keepdims=True)
    return shares if len(lists) == len(layout.gears) else shares[layout.fleet_area % len(lists)]


def through_points(advised: Floats, points: ControlPoints) -> Floats:
    """The advice (area,), scaled so that its total follows straight lines from 0 through [advice, TAC] points."""
    total, (x, y) = advised.sum(), np.transpose([(0.0, 0.0), *points])
    beyond = max(total - x[-1], 0.0) * (y[-1] - y[-2]) / (x[-1] - x[-2])  # the last line goes on
    return advised * max(np.interp(total, x, y) + beyond, 0.0) / total if total else advised


def check_tac_points(points: ControlPoints) -> None:
    advice = [0.0, *(x for place, (x, y) in enumerate(points) if place or x or y)]
    if len(advice) < 2 or (np.diff(advice) <= 0).any():
        raise InputError(
            "must be [advice,TAC] pairs in rising order of advice, such as [[100,100],[200,140]]. The line starts "
            "from [0,0]; for a least TAC, use management.floor.",
            "tac_from_advice",
        )


def last_balance(last: Tac) -> Floats:
    return contiguous(last.by_fleet if last.shares is None else last.shares)


def visited_by(populations: Bools, forecast: Forecast) -> Bools:
    """(area,): those that any of these populations (population,) visits."""
    return populations @ forecast.conditions.mixing > 0


def check_fleet_shares(shares: tuple[float, ...], world: World) -> None:
    layout = world.layout
    managed = True if world.managed is None else world.managed
    if (layout.incidence * managed).sum(axis=1).max() <= 1:
        report_no_effect(
            "has no effect, since no area has two managed fleets to share its TAC. To share one TAC among areas, use "
            "management.area_shares.",
            "fleet_shares",
        )
    unshared = (layout.incidence @ (of_fleets(shares, layout, "fleet_shares") * managed) == 0) & open_areas(world)
    if unshared.any():
        raise InputError(
            f"gives no fleet in area {layout.areas[unshared.argmax()]} a share. Raise one above 0, or close the area "
            "with management.closed_areas.",
            "fleet_shares",
        )


def check_areas(shares: tuple[float, ...] | None, closed: tuple[str, ...], world: World) -> None:
    if world.split:
        world = replace(world, layout=world.split, managed=None, split=None)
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
