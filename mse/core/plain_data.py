"""Results as data that JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any


def json_ready(value: Any) -> Any:
    """A value as strict JSON can hold it: lists for arrays, and None for what is not finite."""
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {str(key): json_ready(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [json_ready(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
