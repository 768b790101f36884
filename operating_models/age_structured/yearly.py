"""How each simulated year departs from the typical one."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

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
    # By name, each (year, ...) as in `Biology`: drawn from the history, before the departures above are applied.
    drawn: Mapping[str, Floats] | None = None

    @cached_property
    def changes_biology(self) -> bool:
        return any(
            values is not None for values in (self.mortality, self.weight, self.mixing, self.maturity, self.drawn)
        )

    @cached_property
    def changes_rates(self) -> bool:
        return self.changes_biology or self.selectivity is not None

    def after(self, years: int) -> "Yearly":
        rows = slice(years, None)
        later: dict[str, Any] = {item.name: vars(self)[item.name] for item in fields(self)}
        drawn = later.pop("drawn") and {name: values[rows] for name, values in (self.drawn or {}).items()}
        return Yearly(**{name: rows_of(values, rows) for name, values in later.items()}, drawn=drawn)
