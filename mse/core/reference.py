"""The settings that define reference points, for advice, rules and statistics alike."""

from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, field, replace
from enum import StrEnum
from functools import cached_property, lru_cache

import numpy as np

from mse.core.arrays import check_length
from mse.core.conditions import Conditions
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.layout import Layout
from mse.core.stock_recruit import Curve
from mse.core.types import Amounts, Bools, Count, Floats, Ints, OpenProportion, Positive
from mse.core.unused_keys import report_no_effect


class Basis(StrEnum):
    """What the target F and SSB are."""

    AUTO = "auto"  # MSY where the stock-recruit curve determines it, and otherwise the proxy
    MSY = "msy"
    SPR = "spr"  # the proxy: the F that leaves a share of the unfished SSB per recruit


class Candidate(StrEnum):
    """A curve of a mixture."""

    RICKER = "ricker"
    BEVERTON_HOLT = "beverton_holt"
    SEGMENTED = "segmented"  # a hockey stick, whose breakpoint is estimated unless it is given
    SEGMENTED_AT_BLIM = "segmented_at_blim"


Ages = tuple[Count, Count]  # the first and the last


@dataclass(frozen=True)
class Reference:
    """What status is measured against."""

    basis: Basis = Basis.AUTO  # whether the targets are those of MSY or of its proxy
    spr: OpenProportion = 0.4  # of the proxy; 0.4 gives F40%
    # F is the mean over these ages, or over each area's own. None is F at the most selected age.
    f_ages: Ages | tuple[Ages, ...] | None = None
    curve: Curve | None = None  # of an estimated stock; None is the fit's own if it is informative
    years: tuple[int, int] | None = None  # the first and last whose recruits set that curve's level; None is all
    # Each joined stock's own settings. The others then hold only for an estimate that pools the stocks.
    stocks: "tuple[Reference, ...]" = field(default=(), kw_only=True)
    _: KW_ONLY
    blim: Amounts | None = None  # the SSB, by population, below which recruitment is impaired
    bpa: Amounts | None = None  # the SSB, by population, at which the stock is probably above Blim
    # The future has the mean of these years' M, weights and maturity, or of their F at age and discarded shares.
    biology_years: tuple[int, int] | None = None  # the first and last; None is the last year alone
    selectivity_years: tuple[int, int] | None = None  # the same, for F at age and discarded shares
    breakpoint: Positive | tuple[Positive, ...] | None = None  # the SSB, by population, at which a hockey stick bends
    curves: tuple[Candidate, ...] | None = None  # each replicate has the one that best fits a resample of the history

    def __post_init__(self) -> None:
        if self.breakpoint and not self.curve:
            object.__setattr__(self, "curve", Curve.HOCKEY_STICK)

    def check(self, layout: Layout, history: Ints, joined: int = 1) -> None:
        """`history` holds the years of real data, if there are any."""
        if self.stocks and not len(self.stocks) == joined > 1:
            raise InputError("is for joined stocks, and needs one entry for each.", "reference.stocks")
        if np.ndim(self.f_ages or ()) == 2:
            check_length(self.f_ages, len(layout.areas), "area", "reference.f_ages")
        for ends in self._ranges:
            check_range(ends, layout.ages, "ages", "reference.f_ages")
        for key in ("years", "biology_years", "selectivity_years"):
            check_range(vars(self)[key], history, "years of real data", f"reference.{key}")
        for key in ("blim", "bpa", "breakpoint"):
            check_length(vars(self)[key], len(layout.populations), "population", f"reference.{key}")
        for key in ("breakpoint", "curves"):
            if vars(self)[key] and not len(history):
                raise InputError("needs years of real data, and this stock has none. Remove it.", f"reference.{key}")
        if self.curves == ():
            raise InputError(f"is empty. Choose from {', '.join(Candidate)}.", "reference.curves")
        if self.breakpoint and self.curve is not Curve.HOCKEY_STICK and Candidate.SEGMENTED not in (self.curves or ()):
            report_no_effect(f"has no effect, since the curve is {self.curve}. Remove it.", "reference.breakpoint")

    def for_estimate(self, estimate: Estimate) -> "Reference":
        """The same, with the fit's own ages for F unless others are given."""
        return self if self.f_ages or not estimate.f_ages else replace(self, f_ages=estimate.f_ages)

    def each(self, populations: int) -> "tuple[Reference, ...]":
        """The settings of each of an estimate's populations."""
        return self.stocks if len(self.stocks) == populations else (self,) * populations

    def on_basis(self, bases: Sequence[Basis]) -> "Reference":
        """With a basis for each population. Those of one stock share theirs, which stays as it is if they differ."""
        stocks = tuple(replace(own, basis=basis) for own, basis in zip(self.stocks, bases, strict=False))
        return replace(self, basis=bases[0] if len(set(bases)) == 1 else self.basis, stocks=stocks)

    @cached_property
    def has_f_ages(self) -> bool:
        return any(self._ranges)

    @cached_property
    def lacks_f_ages(self) -> bool:
        """In some area."""
        return not all(self._ranges)

    @property
    def f_meaning(self) -> str:
        """What F is, in words."""
        return f"the mean over ages {self.f_range}" if self.has_f_ages else "that of the most selected age"

    @property
    def f_range(self) -> str:
        """Such as "2-6", or "2-6 and 3-6" where the areas differ."""
        return " and ".join("{}-{}".format(*ends) if ends else "the most selected" for ends in self._ranges)

    @property
    def shown_f_ages(self) -> str | list[int] | None:
        """As plain data: the first and the last, or `f_range` where the areas differ."""
        ranges = set(self._ranges)
        if len(ranges) > 1:
            return self.f_range
        return next((list(ends) for ends in ranges if ends), None)

    @cached_property
    def _ranges(self) -> tuple[Ages | None, ...]:
        """For all areas, or for each."""
        if self.stocks:
            return tuple(own._ranges[0] for own in self.stocks)
        return tuple((first, last) for first, last in np.reshape(self.f_ages or (), (-1, 2)).tolist()) or (None,)

    def area_f(self, layout: Layout, fishing_mortality: Floats) -> Floats:
        """Each area's F (..., area), from F (..., fleet, age). Ages beyond the layout's count as its nearest."""
        at_age, (weights, has_ages) = layout.incidence @ fishing_mortality, _age_weights(layout, self._ranges)
        if not self.has_f_ages:
            return at_age.max(axis=-1)
        mean = np.vecdot(at_age, weights)
        return np.where(has_ages, mean, at_age.max(axis=-1)) if self.lacks_f_ages else mean

    def rescaled(self, conditions: Conditions) -> Conditions:
        """The conditions in which an area's f is its F as defined here."""
        if not self.has_f_ages:
            return conditions
        layout, pattern = conditions.layout, conditions.pattern
        mean = self.area_f(layout, pattern).take(layout.fleet_area)
        if np.count_nonzero(mean) < len(mean):
            if pattern[mean == 0].any():
                raise InputError("are ages that are not fished. Choose ages that are.", "reference.f_ages")
            mean[mean == 0] = 1.0
        return conditions.having(pattern=pattern / mean[:, None])


@lru_cache(maxsize=16)
def _age_weights(layout: Layout, ranges: tuple[Ages | None, ...]) -> tuple[Floats, Bools]:
    """Each age's weight (area*, age) in the mean over a range of ages, and the areas (area*,) that have a range."""
    ages, ranges = layout.ages, ranges[: len(layout.areas)]
    weights = np.zeros((len(ranges), len(ages)))
    for area, ends in enumerate(ranges):
        if ends:
            columns = np.arange(ends[0], ends[1] + 1).clip(ages[0], ages[-1]) - ages[0]
            weights[area] = np.bincount(columns, minlength=len(ages)) / len(columns)
    return weights, weights.sum(axis=1) > 0


def check_range(ends: tuple[int, int] | None, values: Ints, plural: str, key: str) -> None:
    """Refuse a [first, last] that does not lie within consecutive `values`."""
    if ends is None:
        return
    if not len(values):
        raise InputError(f"needs {plural}, and this stock has none. Remove it.", key)
    if not values[0] <= ends[0] <= ends[1] <= values[-1]:
        raise InputError(f"must be [first,last] within the {plural}, which are {values[0]} to {values[-1]}.", key)
