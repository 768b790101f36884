"""All the monitoring of a replicate, and the biology that its assessor takes as known."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mse.core.biology import Biology
from mse.core.copying import copy_with
from mse.core.layout import Layout
from mse.core.observations import Observations, Source
from mse.core.types import Floats, Ints
from operating_models.age_structured.monitoring import Monitor, Year
from operating_models.age_structured.monitoring.briefing import Briefing
from operating_models.age_structured.stock import TrueStock
from operating_models.age_structured.yearly import Yearly


@dataclass(frozen=True, eq=False)
class Monitoring:
    """Arrays by year cover the history too."""

    assumed: Biology
    monitors: Mapping[str, Monitor] = field(default_factory=dict)  # by their field in `Observations`
    reporting: Floats | None = None  # (year, fleet) the true rates, where there are tags
    source: Source | None = None
    catchability: Any = np.nan  # (fleet,) the true F per unit of effort, before any change
    weighs_catch: bool = False  # the assumed catch weights are those of each year's catch, whatever its origin
    one_mixing: bool = False  # an assessment takes its last year's assumed mixing for all of its years
    briefing: Briefing | None = None  # None is of a configured stock, before any change
    mortality_factor: float = field(default=1.0, kw_only=True)  # on the M that is shown, in all years

    @property
    def is_active(self) -> bool:
        return bool(self.monitors)

    def told(self, known: Yearly, stock: TrueStock, misjudge: Callable[[Biology], Biology] | None) -> "Monitoring":
        """With the changes that the assessor learns of. `misjudge` adds errors to the future biology."""
        weighs = self.sees_weights(known, stock) and stock.biology.landed_weight.shape[1] > 1
        briefing = copy_with(self.briefing or _plain_briefing(stock), known=known, misjudge=misjudge)
        if not (known.changes_biology or misjudge or weighs):
            return copy_with(self, briefing=briefing)
        future = stock.conditions.as_assessed(stock.changed(self.assumed.during(slice(stock.history, None)), known))
        future = misjudge(future) if misjudge else future
        assumed = self.assumed.during(slice(stock.history)).followed_by(future)
        return copy_with(self, assumed=assumed, weighs_catch=weighs, briefing=briefing)

    def with_mortality_factor(self, factor: float) -> "Monitoring":
        return copy_with(self, mortality_factor=factor)

    @staticmethod
    def sees_weights(known: Yearly, stock: TrueStock) -> bool:
        return known.weight is not None or stock.yearly.weight is None

    def sample(self, year: Year) -> None:
        if self.weighs_catch:
            self.assumed.landed_weight[year.row, 0] = year.catch_weight
        for monitor in self.monitors.values():
            monitor.sample(year)

    def observations(self, layout: Layout, years: Ints, rows: slice) -> Observations:
        data = {name: monitor.data(rows) for name, monitor in self.monitors.items()}
        return Observations(layout, years, self.as_shown(self.assumed, rows), **data, source=self.source)

    def as_shown(self, assumed: Biology, rows: slice) -> Biology:
        """The biology of some years, as the assessment that ends with them has it."""
        biology = assumed.during(rows)
        if self.mortality_factor != 1:
            biology = biology.having(mortality=biology.mortality * self.mortality_factor)
        if not self.one_mixing:
            return biology
        return biology.having(distribution=biology.distribution[-1:].repeat(len(biology.weight), axis=0))


def _plain_briefing(stock: TrueStock) -> Briefing:
    return Briefing(stock.conditions, stock.stock_recruit, np.zeros(len(stock.selectivity), dtype=bool))
