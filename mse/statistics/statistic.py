"""What a statistic declares. The summary, the report, tuning and the docs all read this."""

from collections.abc import Callable
from dataclasses import dataclass, fields, replace
from enum import StrEnum
from typing import TYPE_CHECKING, Any

from mse.core.errors import InputError, suggestion

if TYPE_CHECKING:
    import polars as pl

WORST = "worst_"
Z95 = 1.96  # standard errors to each side of a 95% interval
PROPORTION = "proportion"  # a measure that people are shown as a percentage
SSB_UNIT = "SSB unit"  # a measure that stands for the operating model's own
TAC_UNIT = "TAC unit"  # and one that stands for tonnes or fish, as management has it


class Better(StrEnum):
    """Which way a statistic improves."""

    HIGHER = "higher"
    LOWER = "lower"
    ZERO = "nearer zero"
    NEITHER = "neither"

    def merit(self, value: float) -> float:
        """A score that rises as the value gets better."""
        return {Better.LOWER: -value, Better.ZERO: -abs(value)}.get(self, value)


class Period(StrEnum):
    MAIN = "main"
    SHORT_TERM = "short term"
    LONG_TERM = "long term"
    WHOLE = "whole run"


class Pooling(StrEnum):
    """How `Statistic.value` becomes one number for each replicate and unit."""

    REPLICATE = "replicate"  # it is that number: an aggregate of the replicate's years
    YEARS = "years"  # it is a number a year. The replicate has their mean; quantiles pool years and replicates
    WORST_YEAR = "worst year"  # it is a number a year, taken in the year when its mean over replicates is largest
    MEDIAN = "median"  # it is a number a year, and the statistic is their median over years and replicates together


class TableName(StrEnum):
    """The results tables as statistics see them: with `replicate`, `year`, `unit`, and totals as the unit `all`."""

    POPULATIONS = "populations"
    AREAS = "areas"
    ASSESSMENTS = "assessments"
    ESTIMATES = "estimates"
    EVENTS = "events"
    REPLICATES = "replicates"
    FLEETS = "fleets"


class Units(StrEnum):
    """The units that a statistic is given for."""

    EACH_AND_ALL = "each and all"
    EACH = "each"
    ALL = "all"


@dataclass(frozen=True)
class Statistic:
    """One performance statistic. In `label` and `formula`, `{limit}` and the like stand for the settings."""

    name: str
    table: TableName
    value: "Callable[[Any], pl.Expr]"  # of the settings; over the rows of one replicate and unit, in order of year
    label: str = ""
    formula: str = ""
    measure: str = ""  # such as "t" or "proportion"
    better: Better = Better.NEITHER
    period: Period = Period.MAIN
    pooling: Pooling = Pooling.REPLICATE
    units: Units = Units.EACH_AND_ALL
    quantity: str | None = None  # the rows of `estimates` that it reads
    needs: tuple[str, ...] = ()  # columns that not every operating model stores; without them it is left out

    def __post_init__(self) -> None:
        if not (isinstance(self.name, str) and self.name.isidentifier()):
            raise InputError(f"cannot be {self.name!r}. Use letters, digits and underscores.", "name")
        choices = {"table": TableName, "better": Better, "period": Period, "pooling": Pooling, "units": Units}
        for key, kind in choices.items():
            given, valid = getattr(self, key), [member.value for member in kind]
            if given not in valid:
                raise InputError(f"cannot be {given!r}. {suggestion(str(given), valid)}", key)
            object.__setattr__(self, key, kind(given))
        object.__setattr__(self, "label", self.label or self.name)

    @classmethod
    def of(cls, own: Any) -> "Statistic":
        """The declaration made by any object that has these fields as attributes, and `value` as a method."""
        if isinstance(own, Statistic):
            return own
        if not (hasattr(own, "name") and hasattr(own, "table") and callable(getattr(own, "value", None))):
            raise InputError("must name, in `_target_`, a class that has name, table and value(settings).")
        return cls(**{field.name: getattr(own, field.name) for field in fields(cls) if hasattr(own, field.name)})

    @property
    def centre(self) -> str:
        """The summary column that stands for it. Relative errors have long tails, so they go by their median."""
        return "median" if self.pooling in (Pooling.YEARS, Pooling.MEDIAN) else "mean"

    @property
    def unit_noun(self) -> str:
        """What its units are."""
        by_quantity = {"natural_mortality": "area", "f": "area", "reporting": "fleet", "catchability": "fleet"}
        by_quantity |= {"movement": "route", "selectivity": "fleet and age"}
        by_table = {TableName.AREAS: "area", TableName.FLEETS: "fleet"}
        return by_table.get(self.table) or by_quantity.get(self.quantity or "", "population")

    @property
    def worst(self) -> "Statistic | None":
        """The same statistic for whichever unit does worst by it, where that has a meaning."""
        if self.better == Better.NEITHER or self.units == Units.ALL:
            return None
        return replace(self, name=WORST + self.name, label=f"{self.label}, worst {self.unit_noun}", units=Units.ALL)


class Probability(Statistic):
    """A chance, or a share of years or of fits. In every replicate it lies from 0 to 1."""
