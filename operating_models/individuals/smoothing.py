"""Locally weighted regression, with the defaults of R's `lowess`."""

import numpy as np

from mse.core.types import Floats

_ROBUST_PASSES = 3


def lowess(x: Floats, y: Floats, span: float) -> Floats:
    """At each x, a line through the nearest `span` of the points, with outliers weighted down."""
    distance = np.abs(x[:, None] - x)
    neighbours = min(max(int(span * len(x) + 1e-7), 2), len(x))
    reach = np.maximum(np.sort(distance, axis=1)[:, neighbours - 1, None], 1e-12)
    nearness = (1 - np.minimum(distance / reach, 1) ** 3) ** 3
    trust = np.ones(len(x))
    for _ in range(_ROBUST_PASSES + 1):
        weights = nearness * trust
        weights = np.where(weights.any(axis=1, keepdims=True), weights, np.eye(len(x)))
        weights /= weights.sum(axis=1, keepdims=True)
        centred = x - (weights @ x)[:, None]
        spread = (weights * centred**2).sum(axis=1)
        slope = (weights * centred) @ y / np.where(np.sqrt(spread) > 1e-3 * np.ptp(x), spread, np.inf)
        fitted: Floats = weights @ y + slope * centred.diagonal()
        scale = 6 * np.median(np.abs(y - fitted))
        if scale <= 1e-7 * np.abs(y).mean():
            break
        trust = (1 - np.minimum(np.abs(y - fitted) / scale, 1) ** 2) ** 2
    return fitted
