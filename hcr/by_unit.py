"""Settings that are one number for all areas or populations, or a list with one for each."""

from collections.abc import Sequence

from mse.core.errors import InputError
from mse.core.types import NonNegative

Amounts = NonNegative | tuple[NonNegative, ...]


def check_length(value: object, names: Sequence[str], what: str, key: str) -> None:
    """Refuse a list that does not have one value for each of the names."""
    if isinstance(value, tuple | list) and len(value) != len(names):
        raise InputError(
            f"has {len(value)} values for {len(names)} {what}s. Give one number for all, or one for each {what}.", key
        )
