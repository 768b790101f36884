"""The areas of a stock that was fitted as one, and is still sampled, assessed and managed as one.

Each of its fleets fishes in every area. Only the inside of a year and the results know of them.
"""

from dataclasses import dataclass, replace

import numpy as np

from mse.core.arrays import contiguous, ratio
from mse.core.biology import Biology
from mse.core.estimate import Estimate, Sampling
from mse.core.kernels import Rates
from mse.core.layout import Layout
from mse.core.splitting import Allocation
from mse.core.types import Bools, Floats
from operating_models.age_structured.orders import Order


def split_layout(whole: Layout, areas: tuple[str, ...]) -> Layout:
    fleet_area = np.arange(len(areas)).repeat(len(whole.gears))
    return replace(whole, areas=areas, gears=whole.gears * len(areas), fleet_area=fleet_area)


@dataclass(frozen=True, eq=False)
class Split:
    layout: Layout  # with the areas
    history: Floats  # (population, area, age) the share of the fish in each area before year 1
    allocation: Allocation

    def in_year(self, year: int) -> "Split":
        """Until the allocation starts, all areas are fished evenly."""
        allocation = self.allocation
        if year >= allocation.first_year:
            return self
        return replace(self, allocation=Allocation(np.ones_like(allocation.is_open)))

    def rates(self, whole: Rates) -> Rates:
        return whole._replace(
            natural=self._everywhere(whole.natural),
            catch_weight=self._everywhere(whole.catch_weight),
            selectivity=self._everywhere(whole.selectivity),
            fleet_area=self.layout.fleet_area,
        )

    def f(self, order: Order, rates: Rates, numbers: Floats, capped: Bools) -> Floats:
        """`Order.f`, for an order to the whole stock's fleets and the rates of the areas."""
        (is_open, shares, _), fleets = self.allocation, len(order.amount)
        unmanaged = None if order.unmanaged is None else np.tile(order.unmanaged, len(is_open))
        if shares is None:  # the open areas count as one, and the closed ones as another
            pooled = rates._replace(
                mixing=contiguous(np.array([is_open, ~is_open]) @ rates.mixing),
                natural=contiguous(rates.natural[:, :2]),
                catch_weight=contiguous(rates.catch_weight[:, :fleets]),
                selectivity=rates.selectivity[:fleets],
                fleet_area=rates.fleet_area[:fleets],
            )
            at_cap = np.zeros(2, dtype=bool)
            f = np.outer(is_open, order.f(pooled, numbers, at_cap)).ravel()
            capped |= is_open & at_cap[0]
            return f if unmanaged is None else np.where(unmanaged > 0, unmanaged, f)
        if order.value is not None:
            amount, value = np.outer(shares, order.amount), self._everywhere(order.value)
        else:  # an effort gives the more F, the fewer of the fish it is spent on
            fishable = (numbers[:, None] * rates.mixing.mean(axis=1)).sum(axis=0) @ rates.selectivity[:fleets].T
            amount, value = shares[:, None] * order.amount * ratio(fishable.sum(axis=0), fishable), None
        return order._replace(amount=amount.ravel(), unmanaged=unmanaged, value=value).f(rates, numbers, capped)

    def as_one(self, whole: Rates, caught: Floats, surviving: Floats) -> tuple[Floats, Floats]:
        """The whole stock's chance of being caught (fleet, 1, age), and the F (fleet, age) that leaves as many fish."""
        caught = caught.reshape(len(self.layout.areas), -1, *caught.shape[1:]).sum(axis=0)
        fishing = np.maximum(-np.log(np.maximum(surviving, 1e-300)) - whole.natural[:, 0], 0.0)
        return caught, fishing * ratio(caught, caught.sum(axis=0))[:, 0]

    def biology(self, whole: Biology, distribution: Floats) -> Biology:
        by_unit = "mortality", "landed_weight", "discard_share", "discard_weight"
        return whole.having(distribution=distribution, **{key: self._everywhere(vars(whole)[key]) for key in by_unit})

    def truth(self, whole: Estimate, distribution: Floats, fishing: Floats) -> Estimate:
        """By area, from the simulated years' distribution and F. The history had the same F everywhere."""
        history = len(whole.years) - len(fishing)
        shares = np.concatenate([self.history[None].repeat(history, axis=0), distribution.mean(axis=2)])
        return replace(
            whole,
            layout=self.layout,
            fishing_mortality=np.concatenate([self._everywhere(whole.fishing_mortality[:history]), fishing]),
            selectivity=self._everywhere(whole.selectivity),
            biology=self.biology(whole.biology, shares[:, :, None]),
            sampling=Sampling(),
            managed=None if whole.managed is None else np.tile(whole.managed, len(self.layout.areas)),
            outlook=None,
        )

    def _everywhere(self, values: Floats) -> Floats:
        """(..., area or fleet, age), once for each area."""
        return np.concatenate([values] * len(self.layout.areas), axis=-2)
