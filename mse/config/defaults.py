"""A default belongs to the stock. The root config's own choices were made for one species, and suit few others."""

from collections.abc import Callable, Mapping
from itertools import product
from typing import TypeVar

from mse.config.compose import Composed
from mse.core.errors import InputError

Built = TypeVar("Built")
_ALSO_SET_BY = {"hcr": "default_target"}


def with_stock_defaults(choices: Mapping[str, str], composed: Composed, build: Callable[[list[str]], Built]) -> Built:
    """What `build` makes of the overrides for those of the stock's `choices`, by group, that hold.

    A group that the user or a file chose stays as it is. One whose keys they set keeps the root's choice if that has
    such keys, as `hcr.target` does. A choice that cannot run gives way to the other.
    """
    options = []
    for group, choice in choices.items():
        if group not in composed.chosen:
            either = [[f"{group}={choice}"], []]
            options.append(either[::-1] if composed.set_keys & {group, _ALSO_SET_BY.get(group)} else either)
    errors = []
    for lines in product(*options):
        try:
            return build([line for own in lines for line in own])
        except InputError as error:
            errors.append(error)
    raise errors[0]
