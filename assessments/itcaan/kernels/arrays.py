"""The named arrays that the kernels take.

A *source* is a fleet or a survey, fleets first. A *slot* is a place in one vector of values: a parameter, a value
derived from parameters, or, at a negative index, a constant. Sharing a rate among years or areas, or fixing it, is only
a choice of slots, so the kernels know nothing of it.

A *mixture* is some of the populations in one area. The first mixtures are the areas with all their fish. A *stratum* is
one source's view of one mixture, and the first strata are the sources in their own areas. Only a survey of a spawning
ground has more: it sees one population, whose fish have lived in every area.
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
    EFFORT = 11


N_TERMS = len(Term)


class Slots(NamedTuple):
    """Where each quantity stands in the vector of values."""

    recruits: Ints  # (year, population) ln numbers at the first age
    initial: Ints  # (population, age - 1) ln numbers at the older ages, in the first year
    catchability: Ints  # (year, source) ln F per unit of effort; 0 for a survey
    selectivity: Ints  # (year, source, age) ln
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


class Strata(NamedTuple):
    """The fish that each source sees."""

    source: Ints  # (stratum,)
    mixture: Ints  # (stratum,)
    area: Ints  # (stratum,)
    mixture_area: Ints  # (mixture,)
    members: Bools  # (mixture, population)


class Samples(NamedTuple):
    """The catches and the surveys."""

    strata: Strata
    timing: Floats  # (source,) fraction of the year gone; NaN for the mean over the year, as every fleet has
    effort: Floats  # (year, source) 0 where closed; 1 for a survey
    log_total: Floats  # (year, source) NaN where missing
    total_weight: Floats  # (year, source, age) what a fish adds to the total
    sd_shift: Floats  # (source,)
    counts: Floats  # (year, source, age)
    counted_as: Ints  # (source, age) the age under which a fish is counted: its own, or the source's plus group
    count_weight: Floats  # (year, source, age) what a fish adds to the composition
    origin: Floats  # (year, fleet, age, population read); no years without such data
    misreading: Floats  # (true population, population read)
    mortality_shape: Floats  # (year, area, age)


class Pools(NamedTuple):
    """Cohorts that differ only in their release, one a year at most. *Late* reports are from the plus group alone.

    The years and release years are padded with empty ones, to the width that `combine_years` needs.
    """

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

    values: Floats  # (slot,)
    factors: Floats  # (slot,) exp(value)
    mixing: Floats  # (year, population, area) T
    natural: Floats  # (year, area, age) M
    rate: Floats  # (year, source, age) a fleet's F; a survey's selectivity
    total: Floats  # (year, area, age) Z
    surviving: Floats  # (year, area, age) S = exp(-Z)
    exposure: Floats  # (year, stratum, age) e, the share of the fish present that a source takes or sees
    exposure_slope: Floats  # (year, stratum, age) d ln(e) / dZ
    survival: Floats  # (year, population, age) s = sum over areas of T S
    numbers: Floats  # (year, population, age) N
    present: Floats  # (year, mixture, age) X = sum over its populations of N T
    seen: Floats  # (year, source, age) m = sum over its strata of X e
    reporting: Floats  # (year, fleet)


class Adjoint(NamedTuple):
    """The objective's derivatives by parts of the state, each with that part's axes."""

    values: Floats
    mixing: Floats
    total: Floats
    log_exposure: Floats
    survival: Floats
    numbers: Floats
    present: Floats
    seen: Floats
    whole: Floats  # the vector of which all the others are views


class Fates(NamedTuple):
    """Each pool's rates and tags, or the derivatives of the tags' term by them. Years past the data have rates of 0."""

    staying: Floats  # (pool, age, year) s L: the share of tags still on live fish a year later
    chance: Floats  # (pool, fleet, age, year) u = reporting T F / Z (1 - S)
    ahead: Floats  # (pool, year) reports from this year on, for each tag in the plus group
    alive: Floats  # (pool, years since release, age, release year) n
    reports: Floats  # (pool, years since release, fleet, release year) D = sum over ages of n u
    total: Floats  # (pool, release year) the sum of D


class Workspace(NamedTuple):
    """All that one evaluation of the objective writes. The Hessian reads it."""

    state: State
    by: Adjoint
    fates: Fates
    by_fates: Fates
    scratch: Floats  # (2, age, population or fleet)
    ratios: Floats  # (2, year, source, age) observed over expected counts: the fleets', and the surveys'; elsewhere 1
