"""The root config key `objectives`: what a procedure must achieve, what makes one best, and how cases are weighted."""

import math
import operator
import re
from collections.abc import Iterator, Mapping
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any

from mse.config.build import construct
from mse.core.errors import InputError, errors_under, suggestion
from mse.statistics.statistic import Period

WORST_UNIT = "worst"
_PERIODS = {"main": Period.MAIN, "short_term": Period.SHORT_TERM, "long_term": Period.LONG_TERM}
_RELATIONS = {"<=": operator.le, ">=": operator.ge, "<": operator.lt, ">": operator.gt}
_SCOPE = r"(?:\s+for\s+(?P<unit>.+?))??(?:\s+over\s+(?P<period>\S+))?"
_QUANTILE = r"(?:(?P<quantile>median|(?P<percent>\d+(?:\.\d+)?)(?:st|nd|rd|th)\s+percentile)\s+(?:of\s+)?)?"
_MEASURE = re.compile(rf"{_QUANTILE}(?P<statistic>\w+){_SCOPE}")
_REQUIREMENT = re.compile(rf"(?P<name>{_QUANTILE}\w+)\s*(?P<relation>[<>]=?)\s*(?P<bound>\S+)(?P<scope>\s.*)?")
_ORDINALS = {str(n): ("st", "nd", "rd")[n % 10 - 1] for n in range(100) if n % 10 in (1, 2, 3) and n // 10 != 1}
_YEARS = re.compile(r"(\d{1,9})(?:-(\d{1,9}))?")


@dataclass(frozen=True)
class Measure:
    """A statistic, written as `NAME`, `NAME for UNIT`, `NAME over PERIOD` or `NAME for UNIT over PERIOD`.

    It stands for the mean over replicates, unless `median` or such as `10th percentile of` comes before it.
    """

    statistic: str
    unit: str | None = None  # a population, an area, "all" or "worst"; None is the objective's default
    period: Period | tuple[int, int] | None = None  # simulated or calendar years; None is the statistic's own
    _: KW_ONLY
    percentile: float | None = None  # over replicates, between 0 and 100; None is the mean

    @classmethod
    def parse(cls, text: str) -> "Measure":
        match = _MEASURE.fullmatch(text.strip())
        if not match:
            raise InputError(
                f"cannot read '{text}'. Write a statistic, as in \"mean_yield for north over long_term\", "
                '"median mean_yield" or "10th percentile of mean_yield".'
            )
        percentile = float(match["percent"] or 50) if match["quantile"] else None
        if percentile is not None and not 0 < percentile < 100:
            raise InputError(f"there is no {match['quantile']}. Give one above 0 and under 100, such as the 10th.")
        period = _period(match["period"]) if match["period"] else None
        return cls(match["statistic"], match["unit"], period, percentile=percentile)

    def __str__(self) -> str:
        return self.name + self.scope

    @property
    def name(self) -> str:
        """Its statistic, after the words for any quantile."""
        if self.percentile is None:
            return self.statistic
        return f"{self.quantile_in_words}{'' if self.percentile == 50 else ' of'} {self.statistic}"

    @property
    def quantile_in_words(self) -> str:
        """Such as "median" or "10th percentile". It is empty for the mean."""
        if self.percentile is None:
            return ""
        number = f"{self.percentile:.12g}"
        return "median" if number == "50" else f"{number}{_ORDINALS.get(number, 'th')} percentile"

    @property
    def scope(self) -> str:
        """The words that name its unit and period."""
        words = "" if self.unit is None else f" for {self.unit}"
        if isinstance(self.period, tuple):
            return f"{words} over {self.period[0]}-{self.period[1]}"
        return words + (f" over {self.period.replace(' ', '_')}" if self.period else "")


@dataclass(frozen=True)
class Requirement:
    """A bound on a measure over the weighted cases."""

    measure: Measure
    relation: str  # <=, >=, < or >
    bound: float

    @classmethod
    def parse(cls, text: str) -> "Requirement":
        match = _REQUIREMENT.fullmatch(text.strip().replace("≤", "<=").replace("≥", ">="))
        bound = number_or_percentage(match["bound"]) if match else None
        if not match or bound is None:
            raise InputError(
                f"cannot read '{text}'. Write a statistic, <= or >=, and a number, all in double quotes, as in "
                '"p_low_ssb<=0.1", "p_low_ssb<=0.1 for north over long_term" or "10th percentile of mean_yield>=500".'
            )
        return cls(Measure.parse(match["name"] + (match["scope"] or "")), match["relation"], bound)

    def __str__(self) -> str:
        return f"{self.measure.name}{self.relation}{self.bound:.12g}{self.measure.scope}"

    @property
    def is_ceiling(self) -> bool:
        return self.relation.startswith("<")

    def margin(self, value: float) -> float:
        """How far inside the bound a value is; negative if it is outside."""
        return self.bound - value if self.is_ceiling else value - self.bound

    def is_met_by(self, value: float) -> bool:
        """A value that differs from the bound by rounding alone counts as equal to it."""
        equal = math.isclose(value, self.bound, rel_tol=1e-12)
        return _RELATIONS[self.relation](self.bound if equal else value, self.bound)


@dataclass(frozen=True)
class Weight:
    """A factor on the weight of the cases that have these values, written as `KEY=VALUE:WEIGHT`."""

    values: tuple[tuple[str, str], ...]  # (swept key, value)
    factor: float

    @classmethod
    def parse(cls, text: str) -> "Weight":
        cases, _, number = text.rpartition(":")
        pairs = [part.partition("=") for part in re.split(r"\s+and\s+(?=[\w.]+=)", cases)]
        factor = number_or_percentage(number)
        if factor is None or factor < 0 or not all(key and equals for key, equals, _ in pairs):
            raise InputError(
                f"cannot read '{text}'. Write KEY=VALUE:WEIGHT with a weight of 0 or more, as in scenario=baseline:2."
            )
        return cls(tuple(sorted((key.strip(), value.strip()) for key, _, value in pairs)), factor)


@dataclass(frozen=True)
class Objectives:
    """What `mse rank` judges procedures by. A change to these never simulates anything again."""

    require: tuple[str, ...] | str = ()  # each such as "p_low_ssb<=0.1"
    best: str | None = None  # the statistic that orders the procedures that meet every requirement
    weights: tuple[str, ...] | str | dict[Any, Any] = ()  # each such as "scenario=baseline:2", or a mapping of the same

    def __post_init__(self) -> None:
        object.__setattr__(self, "require", (self.require,) if isinstance(self.require, str) else tuple(self.require))
        object.__setattr__(self, "weights", tuple(_weight_texts(self.weights)))
        for key, parsed in {"require": "requirements", "best": "criterion", "weights": "case_weights"}.items():
            with errors_under(key):
                getattr(self, parsed)

    @classmethod
    def stored(cls, config: Mapping[str, Any]) -> "Objectives":
        """The objectives in a results folder's config. Only text is read, so no code named there is run."""
        values = config.get("objectives") or {}
        items = [item for value in values.values() for item in (value if isinstance(value, list) else [value])]
        if not all(isinstance(item, str | None) for item in items):
            raise InputError("is not plain text in this folder's manifest. Restore the manifest.", "objectives")
        return construct(cls, values, "objectives")

    @property
    def stated(self) -> bool:
        """Whether there is anything to rank by."""
        return bool(self.require or self.best)

    @property
    def requirements(self) -> tuple[Requirement, ...]:
        return tuple(dict.fromkeys(map(Requirement.parse, self.require)))

    @property
    def criterion(self) -> Measure | None:
        """`best`, parsed."""
        return Measure.parse(self.best) if self.best else None

    @property
    def each(self) -> list[Requirement | Measure]:
        """The requirements, and then `best`."""
        return [*self.requirements, *([self.criterion] if self.criterion else [])]

    @property
    def value_names(self) -> list[str]:
        """A name for the value of each requirement, and then of `best`: its measure, unless that would be ambiguous."""
        names: list[str] = []
        for requirement in self.requirements:
            measure = requirement.measure
            if measure == self.criterion and measure.unit is None:  # `best` is of the total
                measure = replace(measure, unit=WORST_UNIT)
            names.append(str(requirement) if str(measure) in names else str(measure))
        return names + ([str(self.criterion)] if self.criterion else [])

    @property
    def case_weights(self) -> tuple[Weight, ...]:
        weights = tuple(map(Weight.parse, self.weights))
        if len({weight.values for weight in weights}) < len(weights):
            raise InputError("names the same cases twice. Give them one weight.")
        return weights


def _period(text: str) -> Period | tuple[int, int]:
    if text in _PERIODS:
        return _PERIODS[text]
    match = _YEARS.fullmatch(text)
    if not match:
        raise InputError(f"there is no period '{text}'. {suggestion(text, _PERIODS)} Or give years, as in 31-40.")
    first, last = int(match[1]), int(match[2] or match[1])
    if first >= 1000 and len(match[2] or "") == 2:  # as in 2019-23
        last += first - first % 100
    if first > last:
        raise InputError(f"the period {text} ends before it starts. Write FIRST-LAST.")
    return first, last


def number_or_percentage(text: str) -> float | None:
    """A finite number or percentage, or None."""
    try:
        value = float(text.removesuffix("%")) / (100 if text.endswith("%") else 1)
    except ValueError:
        return None
    return value if math.isfinite(value) else None


def _weight_texts(given: Any, key: str = "") -> Iterator[str]:
    """Weights as text, also from `{"scenario=baseline": 2}` and from `{"scenario": {"baseline": 2}}`."""
    if not isinstance(given, Mapping):
        yield from [given] if isinstance(given, str) else map(str, given)
        return
    for name, value in given.items():
        if isinstance(value, Mapping):
            yield from _weight_texts(value, f"{key}.{name}" if key else str(name))
        else:
            yield f"{key}={name}:{value}" if key else f"{name}:{value}"
