"""Other mixing or M for a stock, whose populations may be joined stocks with different first ages."""

import numpy as np

from mse.core.joining import UNBORN_MORTALITY
from mse.core.layout import Layout
from mse.core.traits import compact
from mse.core.types import Floats


def at_home_until_born(distribution: Floats, layout: Layout) -> Floats:
    """Mixing (..., population, season, area, age*) in which no fleet meets a fish below its population's first age.

    Per-recruit sums start at the youngest age of all.
    """
    if layout.first_ages is None:
        return distribution
    return np.where(layout.has_fish[:, None, None], distribution, np.eye(len(layout.areas))[:, None, :, None])


def none_until_born(mortality: Floats, layout: Layout) -> Floats:
    """M (..., population*, area, age), so that those sums lose no fish there."""
    if layout.first_ages is not None:
        mortality = np.where(layout.has_fish[:, None], mortality, UNBORN_MORTALITY)
    return compact(mortality)
