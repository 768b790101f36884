"""The plain arguments and attributes of `Biology` and `Conditions`, as views of `Traits`.

A plain array has no axis for what seldom differs, such as M by population. An optional second array then gave it.
"""

from typing import Any

import numpy as np

from mse.core.arrays import ratio
from mse.core.traits import Traits
from mse.core.types import Floats


class PlainViews(Traits):
    @property
    def mixing_at_age(self) -> Floats | None:
        return self.full_mixing if self.distribution.shape[-1] > 1 else None

    @property
    def population_mortality(self) -> Floats | None:
        return self.mortality if self.mortality.shape[-3] > 1 else None

    @property
    def population_catch_weight(self) -> Floats | None:
        return self.landed_weight if self.landed_weight.shape[-3] > 1 else None

    @property
    def population_spawning_time(self) -> Floats | None:
        return np.broadcast_to(self.spawning, self.weight.shape) if self.spawning.shape[-2] > 1 else None

    @property
    def spawning_time_at_age(self) -> Floats | None:
        return self.spawning[..., 0, :] if self.spawning.shape[-2] == 1 < self.spawning.shape[-1] else None

    @property
    def is_detailed(self) -> bool:
        by_population = self.mortality.shape[-3], self.landed_weight.shape[-3], self.spawning.shape[-2]
        return max(self.distribution.shape[-1], *by_population) > 1

    @property
    def full_mortality(self) -> Floats:
        return self.mortality

    @property
    def full_catch_weight(self) -> Floats:
        return self.landed_weight

    @property
    def landed(self) -> Floats | None:
        return 1 - self.discard_share if self.has_discards else None

    def _hold(
        self,
        *plain: Floats,
        maturity: Any = None,
        discard_share: Any = None,
        discard_weight: Floats | None = None,
        mixing_at_age: Floats | None = None,
        population_mortality: Floats | None = None,
        population_catch_weight: Floats | None = None,
        population_spawning_time: Floats | None = None,
    ) -> None:
        def either(given: Floats | None, otherwise: Floats) -> Floats:
            return otherwise if given is None else given

        mortality, mixing, weight, fecundity, landed, time = map(np.asarray, plain)
        if np.shape(maturity) != fecundity.shape:  # not given, or left from before `replace` changed the axes
            maturity = _inferred_maturity(weight, fecundity)
        if np.shape(discard_share) != landed.shape:
            discard_share = discard_weight = np.zeros((*landed.shape[:-1], 1))
        vars(self).update(
            mortality=either(population_mortality, mortality[..., None, :, :]),
            distribution=either(mixing_at_age, mixing[..., None])[..., None, :, :],
            weight=weight,
            maturity=maturity,
            fecundity=fecundity,
            spawning=either(population_spawning_time, time[..., None, :]),
            landed_weight=either(population_catch_weight, landed[..., None, :, :]),
            discard_share=discard_share,
            discard_weight=either(discard_weight, np.full(discard_share.shape, np.nan)),
        )


def _inferred_maturity(weight: Floats, fecundity: Floats) -> Floats:
    """For a source that gives none. The oldest fish are taken to be mature, and their output to follow their weight."""
    return ratio(fecundity, np.maximum(weight * fecundity[..., -1:] / np.maximum(weight[..., -1:], 1e-100), fecundity))
