"""Noise that remembers the year before."""

from itertools import pairwise
from typing import Any

import numpy as np

from mse.core.types import Floats


def standard_ar1(shocks: Floats, correlation: Any, first: Floats) -> Floats:
    """An AR(1) series (year, ...) with a variance of one, from standard normal shocks and its first value."""
    state = shocks * np.sqrt(1 - correlation**2)
    state[0] = first
    if np.any(correlation):
        for before, now in pairwise(state[:, None]):
            now += correlation * before
    return state
