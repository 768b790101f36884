"""A rule for mixed stocks: fish where the weak populations are not."""

from dataclasses import KW_ONLY, dataclass
from typing import Annotated, ClassVar

import numpy as np
from annotated_types import Gt, Le

from hcr.best_vertex import AreaYields, most_yield
from hcr.status import Baseline, ControlPoints, RelativeTo, StatusYear, check_points, check_status_year, ramp, status
from hcr.target_mortality import check_above_natural
from mse.core.arrays import check_length, contiguous
from mse.core.conditions import Conditions
from mse.core.forecast import Advice, Forecast
from mse.core.protocols import Rule, World
from mse.core.types import Floats, OpenProportion


@dataclass(frozen=True)
class WeakStock(Rule):
    """The areas' Fs that give the most yield in the forecast year while no population exceeds its mortality limit.

    A population's mortality is that of its fully selected fish over all areas: 1 - sum(mixing x exp(-M - f)). The
    fishing part of its limit, as an instantaneous rate, is scaled by a multiplier that depends on its status.
    """

    limit: OpenProportion | tuple[OpenProportion, ...] = 0.55  # annual mortality from all causes, by population
    points: ControlPoints = ((0.1, 0.0), (0.4, 1.0))  # [status, multiplier] pairs
    relative_to: RelativeTo = Baseline.SSB0  # status is SSB over this: a reference point, or SSBs by population
    max_f: Annotated[float, Gt(0), Le(10)] = 1.5  # in any one area, at its most selected age
    _: KW_ONLY
    status_year: StatusYear = StatusYear.TAC  # the year whose SSB is read

    needs_ages: ClassVar[bool] = True

    def __post_init__(self) -> None:
        check_points(self.points)

    def check(self, world: World) -> None:
        check_length(self.limit, len(world.layout.populations), "population", "limit")
        check_length(self.relative_to, len(world.layout.populations), "population", "relative_to")
        check_status_year(self.status_year, self.relative_to)
        surviving = world.biology.mixing[-1] @ np.exp(-world.biology.natural_mortality[-1].min(axis=1))
        for limit, natural in np.broadcast(self.limit, -np.log(surviving)):
            check_above_natural(limit, natural, "limit")

    def advise(self, forecast: Forecast) -> Advice:
        held = forecast.lasting or forecast.conditions
        incidence, areas = held.layout.incidence, len(held.layout.areas)
        pattern = incidence @ held.pattern
        peak = np.maximum(pattern.max(axis=1), np.finfo(float).tiny)  # 1, unless f is a mean over ages
        surviving = _unfished_survival(held, pattern)
        unfished = surviving.sum(axis=1)
        full_f = np.maximum(np.log(unfished / (1 - self._limits(len(unfished)))), 0.0)
        allowed_f = full_f * ramp(self.points, status(forecast, self.relative_to, self.status_year))
        # A population that the estimate has no fish of cannot be protected.
        exposure = surviving / unfished[:, None] * (forecast.numbers.sum(axis=1, keepdims=True) > 0)
        landed = incidence @ (held.pattern * held.landed_weight) / np.maximum(pattern, np.finfo(float).tiny)
        worth = (forecast.numbers[:, None] * held.full_mixing * landed).sum(axis=0)  # (area, age) tonnes
        natural = held.natural_mortality + (0 if held.unmanaged is None else incidence @ held.unmanaged)
        yields = AreaYields(contiguous(natural), pattern / peak[:, None], contiguous(worth))
        allowed = -np.expm1(-np.concatenate([allowed_f, np.full(areas, self.max_f)]))
        return Advice(f=-np.log1p(-most_yield(yields, np.vstack([exposure, np.eye(areas)]), allowed)) / peak)

    def _limits(self, populations: int) -> Floats:
        """An estimate that does not tell the populations apart is held to the lowest of their limits."""
        limits = np.array(self.limit, ndmin=1)
        return limits if len(limits) == populations else limits.min(keepdims=True)


def _unfished_survival(held: Conditions, pattern: Floats) -> Floats:
    """The share (population, area) of the fully selected fish that are in each area, and survive without fishing."""
    natural = held.rates.natural[:, np.arange(len(pattern)), pattern.argmax(axis=1)]
    mixing = held.full_mixing.take(pattern.sum(axis=0).argmax(), axis=2, mode="clip")
    return mixing * np.exp(-natural)
