"""The named arrays that the kernels take.

A *source* is a fleet or a survey, fleets first. A *slot* is a place in one vector of values: a parameter, a value
derived from parameters, or, at a negative index, a constant. Sharing a rate among years or areas, or fixing it, is only
a choice of slots, so the kernels know nothing of it.
"""

from enum import IntEnum
from typing import NamedTuple

from mse.core.types import Bools, Floats, Ints


class Term(IntEnum):
    """The parts of the objective."""

    CATCH = 0
    CATCH_AGES = 1
    INDEX = 2
    INDEX_AGES = 3
    ORIGIN = 4
    TAGS = 5
    CATCHABILITY = 6
    RECRUITMENT = 7
    INITIAL_NUMBERS = 8
    REPORTING = 9
    MORTALITY_PRIOR = 10


N_TERMS = len(Term)


class Slots(NamedTuple):
    """Where each quantity stands in the vector of values."""

    recruits: Ints  # (year, population) ln numbers at the first age
    initial: Ints  # (population, age - 1) ln numbers at the older ages, in the first year
    catchability: Ints  # (year, source) ln F per unit of effort; 0 for a survey
    selectivity: Ints  # (source, age) ln
    mortality: Ints  # (year, area) ln of the factor on `Samples.mortality_shape`
    movement: Ints  # (year, population, area) logits
    reporting: Ints  # (year, fleet) logit of the rate over `Tags.ceiling`
    scale: Ints  # (year, source) ln of a survey's catchability; 0 for a fleet
    power: Ints  # (source,) exponent on the abundance that a source sees
    sd: Ints  # (year, source) ln sd of the ln total, less `Samples.sd_shift`


class Links(NamedTuple):
    """How the vector of values follows from the parameters."""

    constants: Floats  # (slot,) the vector with only its constants set
    parameters: Ints  # (parameter,) slots
    logistic: Ints  # (link, 3) the slots of a ln selectivity, its midpoint and its ln width
    logistic_age: Floats  # (link,)
    averaged: Ints  # (link, 4) the slot of the ln of a mean, and of the three ln values averaged
    varying: int  # how many slots are not constant


class Samples(NamedTuple):
    """The catches and the surveys."""

    area: Ints  # (source,)
    timing: Floats  # (source,) fraction of the year gone; NaN for the mean over the year, as every fleet has
    log_effort: Floats  # (year, source) -inf where closed; 0 for a survey
    log_total: Floats  # (year, source) NaN where missing
    total_weight: Floats  # (year, source, age) what a fish adds to the total
    sd_shift: Floats  # (source,)
    counts: Floats  # (year, source, age)
    count_weight: Floats  # (year, source, age) what a fish adds to the composition
    origin: Floats  # (year, fleet, age, population read); no years without such data
    misreading: Floats  # (true population, population read)
    mortality_shape: Floats  # (year, area, age)


class Pools(NamedTuple):
    """Cohorts that differ only in their release, one a year at most. *Late* reports are from the plus group alone."""

    example: Ints  # (pool,) one of its cohorts
    known: Floats  # (pool, fleet, year) 1 where the reports are known; elsewhere they count as never made
    released: Floats  # (pool, release year) R
    retained: Floats  # (pool, age, release year) the tags left after the first shedding
    seen: Floats  # (pool, release year) all the reports
    early_reports: Floats  # (pool, years since release, fleet, release year)
    late: Floats  # (pool, release year) the late reports
    late_reports: Floats  # (pool, fleet, year) the same, by when and where they were made
    to_come: Floats  # (pool, year) those made after this year, of the cohorts by then in the plus group
    perfect: float  # the sum of d ln d over all reports


class Tags(NamedTuple):
    """As `TagData`, with the form of the likelihood."""

    year: Ints
    population: Ints
    high_reward: Bools
    retention: Floats
    releases: Floats
    recoveries: Floats
    pools: Pools
    weight: float
    on_recoveries: bool  # conditioned on being recovered, not on being released
    ceiling: float  # the largest reporting rate: 1, or more where the rates are relative


class Penalties(NamedTuple):
    """Normal densities of `values[first] - values[second]`."""

    first: Ints  # (penalty,) slots
    second: Ints
    sd: Ints  # the slot of the ln sd, less the shift
    sd_shift: Floats
    term: Ints


class Arrays(NamedTuple):
    slots: Slots
    links: Links
    samples: Samples
    tags: Tags
    penalties: Penalties


class State(NamedTuple):
    """The stock under one set of parameters."""

    mixing: Floats  # (year, population, area) T
    natural: Floats  # (year, area, age) M
    rate: Floats  # (year, source, age) a fleet's F; a survey's selectivity
    surviving: Floats  # (year, area, age) S = exp(-Z)
    exposure: Floats  # (year, source, age) the share of the fish present that a source takes or sees
    exposure_slope: Floats  # (year, source, age) d ln(exposure) / dZ
    survival: Floats  # (year, population, age) sum over areas of T S
    numbers: Floats  # (year, population, age) N
    present: Floats  # (year, area, age) X = sum over populations of N T
    reporting: Floats  # (year, fleet)


class Adjoint(NamedTuple):
    """The objective's derivatives by parts of the state, each with that part's axes."""

    values: Floats
    mixing: Floats
    log_exposure: Floats
    survival: Floats
    numbers: Floats
    present: Floats
