"""What a stand-in for an assessment is told, in place of the data."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from mse.core.biology import Biology
from mse.core.conditions import Conditions
from mse.core.protocols import Told
from mse.core.stock_recruit import StockRecruit
from mse.core.types import Bools
from operating_models.age_structured.stock import TrueStock
from operating_models.age_structured.yearly import Yearly


@dataclass(frozen=True, eq=False)
class Briefing:
    """The unchanged stock, and those of its changes that are known."""

    typical: Conditions
    stock_recruit: StockRecruit
    in_weight: Bools  # (fleet,) of the reported catch
    late: bool = False  # a year's catch is reported only after that year's assessment
    known: Yearly = field(default_factory=Yearly)
    misjudge: Callable[[Biology], Biology] | None = None  # adds errors to the mixing

    def of_all_years(self, stock: TrueStock) -> Told:
        future = stock.changed(self.typical.repeated(stock.ssb_unit, stock.years), self.known).annual
        if self.misjudge:
            future = future.having(distribution=self.misjudge(self.typical.as_assessed(future)).distribution)
        reported = stock.yearly.reported_share
        if reported is not None:
            reported = np.pad(reported, ((stock.history, 0), (0, 0)), constant_values=1.0)
        biology = stock.past.biology.followed_by(future) if stock.past else future
        first_year = int(stock.past.years[-1]) + 1 if stock.past else 1
        return Told(biology, self.stock_recruit, self.in_weight, reported, not self.late, first_year)
