"""How each simulated year departs from the typical one."""

from dataclasses import dataclass, fields
from functools import cached_property

from mse.core.biology import rows_of
from mse.core.types import Floats


@dataclass(frozen=True, eq=False)
class Yearly:
    """None is no departure, and costs nothing. An axis marked * may have length one, which stands for all."""

    # These multiply the typical value.
    mortality: Floats | None = None  # (year, population*, area*)
    weight: Floats | None = None  # (year, population)
    catchability: Floats | None = None  # (year, fleet)
    survey_catchability: Floats | None = None  # (year, survey)
    reported_share: Floats | None = None  # (year, fleet)
    survival: Floats | None = None  # (year, population, age) of the numbers of the year after
    # These replace it.
    mixing: Floats | None = None  # (year, population, season, area, age*)
    selectivity: Floats | None = None  # (year, fleet, age)
    maturity: Floats | None = None  # (year, population, age)

    @cached_property
    def changes_biology(self) -> bool:
        return any(values is not None for values in (self.mortality, self.weight, self.mixing, self.maturity))

    @cached_property
    def changes_rates(self) -> bool:
        return self.changes_biology or self.selectivity is not None

    def after(self, years: int) -> "Yearly":
        return Yearly(*(rows_of(getattr(self, item.name), slice(years, None)) for item in fields(self)))
