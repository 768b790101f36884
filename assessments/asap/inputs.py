"""An ASAP model: its data and settings in one form for ASAP3, ASAP4 and plain observations.

Names and equation numbers follow Miller and Legault (2015). Ages count from 1, and the last is a plus group.
A phase of zero or less fixes a parameter at its start value.
"""

from dataclasses import dataclass, fields, is_dataclass
from enum import Enum, IntEnum
from functools import cache
from math import inf
from typing import Annotated, Any, get_args

import numpy as np

from mse.core.observations import SurveyData
from mse.core.types import Bools, Floats, Ints

_BY_YEAR = "the first axis is the year"
Yearly = Annotated[Floats, _BY_YEAR]
YearlyInts = Annotated[Ints, _BY_YEAR]
YearlyBools = Annotated[Bools, _BY_YEAR]


class Version(Enum):
    ASAP3 = 3
    ASAP4 = 4


class Shape(IntEnum):
    """The kind of a selectivity block, by its code in a file."""

    BY_AGE = 1
    LOGISTIC = 2  # midpoint, width
    DOUBLE_LOGISTIC = 3  # rising midpoint and width, falling midpoint and width


class Weighting(IntEnum):
    """How the reported F averages over ages (eq. 45)."""

    EQUAL = 1
    NUMBERS = 2
    BIOMASS = 3


class UnfishedYear(IntEnum):
    """Whose unfished SSB per recruit the stock-recruit curve uses."""

    FIRST = 1
    LAST = 2
    EACH = 3


class Harvest(IntEnum):
    """What sets F in a projected year (section 2.12)."""

    LANDINGS = 1
    SPR = 2
    FMSY = 3
    CURRENT_F = 4
    GIVEN_F = 5


class ExportedRecruits(IntEnum):
    """What stands for the youngest age in AGEPRO's starting numbers."""

    ESTIMATE = 0
    CURVE = 1
    GEOMETRIC_MEAN = 2


class Density(Enum):
    LOGNORMAL = "lognormal"  # eq. 52
    TRUNCATED = "truncated lognormal"  # eq. 59
    BETA = "beta"  # eq. 60


@dataclass(frozen=True)
class Prior:
    centre: float = 1.0
    cv: float = 1.0
    weight: float = 0.0
    density: Density = Density.LOGNORMAL


@dataclass(frozen=True)
class Parameter:
    """One parameter, with its start value and bounds on the natural scale."""

    start: float
    phase: int
    lower: float = 0.0
    upper: float = inf
    prior: Prior = Prior()


@dataclass(frozen=True)
class Walk:
    """Steps that start at zero, with a normal penalty."""

    phase: int
    sd: float
    weight: float


@dataclass(frozen=True, eq=False)
class Coefficients:
    """What multiplies the columns of a design matrix."""

    start: Floats  # (coefficient,)
    phase: Ints  # (coefficient,)
    lower: float = -inf
    upper: float = inf


@dataclass(frozen=True, eq=False)
class Bounded:
    """A yearly value between two bounds, whose logit is linear in covariates (eqs. 4, 9 and 20)."""

    design: Yearly  # (year, coefficient)
    coefficients: Coefficients
    lower: float
    upper: float
    prior: Prior  # on the mean over years


@dataclass(frozen=True, eq=False)
class Record:
    """Yearly totals and age compositions: a fleet's landings or dead discards, or an index."""

    total: Yearly  # (year,) NaN where none is fitted
    cv: Yearly  # (year,)
    weight: float  # of the totals in the objective
    proportions: Yearly  # (year, age) zeros without a sample
    sample_size: Yearly  # (year,) effective
    ages: Bools  # (age,) those that the totals and compositions cover
    total_unit: Yearly  # (year, age) what one fish adds to the total
    composition_unit: Yearly  # (year, age) and to the composition

    @property
    def counts(self) -> Floats:
        """(year, age): the compositions, scaled to their sample sizes."""
        return self.proportions * self.sample_size[:, None]

    @property
    def latest_row(self) -> int:
        """Of the last total above zero, or the last row if there is none."""
        return len(self.total) - 1 - int(np.argmax(self.total[::-1] > 0))


@dataclass(frozen=True)
class Block:
    shape: Shape
    parameters: tuple[int, ...]  # places in `Inputs.selectivity`


@dataclass(frozen=True, eq=False)
class Fleet:
    name: str
    landings: Record
    discards: Record
    release: Yearly  # (year, age) share of the fish caught that are released
    release_mortality: float
    block: YearlyInts  # (year,)
    fishing: YearlyBools  # (year,) F is zero in the other years
    first_f: Parameter
    f_steps: Walk
    directed: bool = True

    @property
    def landed_share(self) -> Floats:
        """(year, age) of the fish caught (eq. 12)."""
        return 1 - self.release

    @property
    def discard_share(self) -> Floats:
        """(year, age) of the fish caught that are released and die (eq. 13)."""
        return self.release * self.release_mortality

    @property
    def lethal_share(self) -> Floats:
        """(year, age) of the fish caught that die (eq. 14)."""
        return self.landed_share + self.discard_share

    @property
    def discarded_of_killed(self) -> Floats:
        """(year, age): the share of the fish killed that are discards."""
        return self.discard_share / np.maximum(self.lethal_share, 1e-300)


@dataclass(frozen=True)
class LogCatchability:
    """ASAP3's q, which may take a step on the log scale at each observation."""

    first: Parameter
    steps: Walk


@dataclass(frozen=True, eq=False)
class SplitCatchability:
    """ASAP4's q = availability x efficiency (eq. 3). Availability may take a step on the logit scale each year."""

    availability: Bounded
    efficiency: Bounded
    steps: Walk


@dataclass(frozen=True, eq=False)
class Calibration:
    """The relative efficiency of two gears at length (section 2.8)."""

    design: Floats  # (length, coefficient)
    coefficients: Floats  # (coefficient,)
    covariance: Floats  # (coefficient, coefficient)
    phase: int
    weight: float


@dataclass(frozen=True, eq=False)
class LengthSample:
    """One observation of an index, before its calibration."""

    year: int
    calibration: int
    numbers: Floats  # (length,)
    key: Floats  # (age, length) share of each length that is of each age


@dataclass(frozen=True)
class PlusGroup:
    """An index's compositions count all older fish at this age. ASAP's own files have no such setting."""

    column: int  # the age's place, from 0
    first_year: int


@dataclass(frozen=True, eq=False)
class Index:
    name: str
    record: Record
    timing: Yearly  # (year,) fraction of the year gone; NaN for the mean over the year
    block: YearlyInts  # (year,)
    catchability: LogCatchability | SplitCatchability
    length_samples: tuple[LengthSample, ...] = ()
    of_fleet: int | None = None  # it is this fleet's catch per effort, and no survey
    plus_group: PlusGroup | None = None


@dataclass(frozen=True, eq=False)
class MortalityEffects:
    """ln M as the sum of a year's and an age's covariate effects (eq. 15)."""

    year_design: Yearly  # (year, coefficient)
    year_coefficients: Coefficients
    age_design: Floats  # (age, coefficient)
    age_coefficients: Coefficients


@dataclass(frozen=True, eq=False)
class Life:
    natural_mortality: Yearly  # (year, age)
    maturity: Yearly  # (year, age) as in the file, where it is the fecundity itself if SSB is in eggs
    fecundity: Yearly  # (year, age) maturity included
    spawning_time: float
    january_weight: Yearly  # (year, age)
    landed_weight: Yearly  # (year, age) over all fleets
    discard_weight: Yearly  # (year, age) over all fleets
    ssb_unit: str = "t"
    mortality_effects: MortalityEffects | None = None  # where given, they replace `natural_mortality`


@dataclass(frozen=True, eq=False)
class RecruitmentSettings:
    """A Beverton-Holt curve (eq. 18), and deviations from it that sum to zero."""

    scaler_design: Yearly  # (year, coefficient) for ln R0 or ln SSB0
    scaler: Coefficients
    scaler_is_recruits: bool
    scaler_prior: Prior
    steepness: Parameter | Bounded | None  # None: no curve, and the scaler is the mean recruitment
    unfished_year: UnfishedYear
    phase: int  # of the deviations
    cv: Yearly  # (year,)
    weight: float


@dataclass(frozen=True, eq=False)
class FirstNumbers:
    """Numbers at age in the first year (section 3.2.4)."""

    start: Floats  # (age,)
    phase: int
    cv: float
    weight: float
    near_equilibrium: bool  # the penalty's centre is the decline at the first year's Z, not the start values


@dataclass(frozen=True)
class ProjectedYear:
    recruits: float | None  # None: from the curve
    harvest: Harvest
    target: float
    bycatch_multiplier: float  # on the F of fleets that are not directed


@dataclass(frozen=True)
class Export:
    """AGEPRO's starting numbers."""

    next_year: bool = False  # they are of the year after the last
    recruits: ExportedRecruits = ExportedRecruits.ESTIMATE
    first_year: float = -inf  # of the geometric mean
    last_year: float = inf


@dataclass(frozen=True)
class Reporting:
    youngest: int  # the ages in the reported F, from 1
    oldest: int
    weighting: Weighting = Weighting.EQUAL
    spr_percentages: tuple[float, ...] = (30.0, 40.0)
    projection: tuple[ProjectedYear, ...] = ()
    export: Export = Export()


@dataclass(frozen=True)
class Objective:
    """Choices that shape the objective as a whole."""

    version: Version
    largest_f: float
    constants: bool = True  # ASAP3's switch for the likelihood constants
    penalise_large_f: bool = True  # eq. 66
    steer_f_to_m: bool = True  # eq. 64


@dataclass(frozen=True, eq=False)
class Inputs:
    years: YearlyInts
    life: Life
    fleets: tuple[Fleet, ...]
    indices: tuple[Index, ...]  # only those in use
    blocks: tuple[Block, ...]
    selectivity: tuple[Parameter, ...]
    recruitment: RecruitmentSettings
    first_numbers: FirstNumbers
    objective: Objective
    reporting: Reporting
    calibrations: tuple[Calibration, ...] = ()
    notes: tuple[str, ...] = ()
    from_file: bool = True  # otherwise the settings are our defaults, which no analyst chose

    @property
    def n_ages(self) -> int:
        return len(self.first_numbers.start)


def at_rows(part: Any, rows: Ints) -> Any:
    """A model, or a part of one, with fresh copies of these rows of everything that runs by year."""
    if isinstance(part, tuple):
        return tuple([at_rows(item, rows) for item in part])
    yearly, nested = _fields_by_year(type(part))  # type: ignore[arg-type]
    if not yearly and not nested:
        return part
    values = vars(part).copy()
    for name in yearly:
        values[name] = values[name].take(rows, axis=0)
    for name in nested:
        values[name] = at_rows(values[name], rows)
    return type(part)(**values)


@cache
def _fields_by_year(kind: Any) -> tuple[list[str], list[str]]:
    """The fields of a class that run by year, and those that may hold such fields."""

    def holds_years(annotation: Any) -> bool:
        return any(_fields_by_year(annotation)) or any(map(holds_years, get_args(annotation)))

    types = {field.name: field.type for field in fields(kind)} if is_dataclass(kind) else {}
    yearly = [name for name, annotation in types.items() if _BY_YEAR in getattr(annotation, "__metadata__", ())]
    return yearly, [name for name, annotation in types.items() if holds_years(annotation)]


def lower_plus_group(surveys: SurveyData, number: int, first_year: int) -> PlusGroup | None:
    """That of a survey, if it starts below the stock's."""
    if surveys.plus_group is None or not surveys.has_lower_plus_group[number]:
        return None
    return PlusGroup(int(surveys.recorded_as[number, -1]), first_year)


def shares(at_age: Floats) -> Floats:
    """Each row (..., age) over its sum, or zeros where that is not positive."""
    total = at_age.sum(axis=-1, keepdims=True)
    return np.divide(at_age, total, out=np.zeros_like(at_age), where=total > 0)
