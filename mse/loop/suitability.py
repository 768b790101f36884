"""Whether a component can work with the data that there are, simulated or a user's."""

from collections.abc import Callable

from mse.core.errors import InputError, errors_under
from mse.core.observations import Data
from mse.core.protocols import Component
from mse.core.world import World

COMPONENTS = ("operating_model", "assessment", "hcr", "management", "warm_up")


def data_read(component: Component, world: World) -> frozenset[Data]:
    """What it needs, and what it also reads and this world has."""
    return frozenset({*component.needs, *(world.data & {*component.wants, *component.wants_in(world)})})


def check_component(key: str, component: Component, world: World, fix: Callable[[list[Data]], str]) -> None:
    """Refuse a component that lacks its data or fails its own check. `fix` says how to come by the missing kinds."""
    if missing := sorted(set(component.needs) - world.data):
        raise InputError(f"needs {' and '.join(missing)} data, {fix(missing)}, or choose another {key}.", key)
    with errors_under(key, unless=COMPONENTS):
        component.check(world)
