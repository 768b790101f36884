"""The settings that define reference points, for advice, rules and statistics alike."""

from dataclasses import dataclass, replace
from enum import StrEnum

import numpy as np

from mse.core.arrays import check_length
from mse.core.conditions import Conditions
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.layout import Layout
from mse.core.stock_recruit import Curve
from mse.core.types import Count, Floats, Ints, OpenProportion


class Basis(StrEnum):
    """What the target F and SSB are."""

    AUTO = "auto"  # MSY where the stock-recruit curve determines it, and otherwise the proxy
    MSY = "msy"
    SPR = "spr"  # the proxy: the F that leaves a share of the unfished SSB per recruit


Ages = tuple[Count, Count]  # the first and the last


@dataclass(frozen=True)
class Reference:
    """What status is measured against."""

    basis: Basis = Basis.AUTO
    spr: OpenProportion = 0.4  # of the proxy; 0.4 gives F40%
    # F is the mean over these ages, or over each area's own. None is F at the most selected age.
    f_ages: Ages | tuple[Ages, ...] | None = None
    curve: Curve | None = None  # of an estimated stock; None is the fit's own if it is informative
    years: tuple[int, int] | None = None  # the first and last whose recruits set that curve's level; None is all

    def check(self, layout: Layout, history: Ints) -> None:
        """`history` holds the years of real data, if there are any."""
        if np.ndim(self.f_ages or ()) == 2:
            check_length(self.f_ages, len(layout.areas), "area", "reference.f_ages")
        for first, last in self._ranges:
            check_range((first, last), layout.ages, "ages", "reference.f_ages")
        check_range(self.years, history, "years of real data", "reference.years")

    def for_estimate(self, estimate: Estimate) -> "Reference":
        """The same, with the fit's own ages for F unless others are given."""
        return self if self.f_ages or not estimate.f_ages else replace(self, f_ages=estimate.f_ages)

    @property
    def f_meaning(self) -> str:
        """What F is, in words."""
        return f"the mean over ages {self.f_range}" if self.f_ages else "that of the most selected age"

    @property
    def f_range(self) -> str:
        """Such as "2-6", or "2-6 and 3-6" where the areas differ."""
        return " and ".join(f"{first}-{last}" for first, last in self._ranges)

    @property
    def _ranges(self) -> list[list[int]]:
        return np.reshape(self.f_ages or (), (-1, 2)).tolist()

    def area_f(self, layout: Layout, fishing_mortality: Floats) -> Floats:
        """Each area's F (..., area), from F (..., fleet, age). Ages beyond the layout's count as its nearest."""
        at_age = layout.incidence @ fishing_mortality
        if self.f_ages is None:
            return at_age.max(axis=-1)
        columns = (np.arange(first, last + 1) - layout.ages[0] for first, last in self._ranges)
        means = [at_age.take(own, axis=-1, mode="clip").mean(axis=-1) for own in columns]
        return means[0] if len(means) == 1 else np.stack([own[..., area] for area, own in enumerate(means)], axis=-1)

    def rescaled(self, conditions: Conditions) -> Conditions:
        """The conditions in which an area's f is its F as defined here."""
        if self.f_ages is None:
            return conditions
        layout, pattern = conditions.layout, conditions.pattern
        mean = self.area_f(layout, pattern)[layout.fleet_area, None]
        if pattern[mean[:, 0] == 0].any():
            raise InputError("are ages that are not fished. Choose ages that are.", "reference.f_ages")
        return replace(conditions, pattern=pattern / np.where(mean > 0, mean, 1.0))


def check_range(ends: tuple[int, int] | None, values: Ints, plural: str, key: str) -> None:
    """Refuse a [first, last] that does not lie within consecutive `values`."""
    if ends is None:
        return
    if not len(values):
        raise InputError(f"needs {plural}, and this stock has none. Remove it.", key)
    if not values[0] <= ends[0] <= ends[1] <= values[-1]:
        raise InputError(f"must be [first,last] within the {plural}, which are {values[0]} to {values[-1]}.", key)
