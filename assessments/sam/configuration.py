"""What a SAM model is made of: its fleets, its states, and which of them share a parameter.

A key is an index into one of SAM's named parameter vectors, and -1 means none. Ages are counted from the model's first
unless a name says otherwise. All of it is hashable, so what is derived from a configuration can be cached.
"""

from dataclasses import dataclass, replace
from enum import StrEnum, auto

Keys = tuple[int, ...]
NONE = -1


class Measure(StrEnum):
    """What a fleet observes."""

    CATCH = auto()  # at age
    NUMBERS = auto()  # at age
    SSB = auto()
    EXPLOITABLE = auto()  # the biomass in mid-year, weighted by each age's share of F
    TOTAL = auto()  # biomass or numbers

    @property
    def at_age(self) -> bool:
        return self in (Measure.CATCH, Measure.NUMBERS)


class RecruitmentForm(StrEnum):
    RANDOM_WALK = "random_walk"
    RICKER = "ricker"
    BEVERTON_HOLT = "beverton_holt"
    MEAN = "mean"  # constant within each period
    HOCKEY_STICK = "hockey_stick"

    @property
    def follows_ssb(self) -> bool:
        return self not in (RecruitmentForm.RANDOM_WALK, RecruitmentForm.MEAN)


class FCorrelation(StrEnum):
    """Of the yearly steps in log F among ages, in the order of SAM's corFlag."""

    INDEPENDENT = "independent"
    EQUAL = "equal"
    AR1 = "ar1"


class AgeCorrelation(StrEnum):
    """Of a fleet's observation errors among ages."""

    INDEPENDENT = "independent"
    AR1 = "ar1"
    UNSTRUCTURED = "unstructured"


@dataclass(frozen=True)
class Fleet:
    """The catch or an index. Each key has one entry for each of `ages`, and an index without ages has the one age 0."""

    name: str
    measure: Measure
    ages: Keys = (0,)
    timing: float = 0.0  # fraction of the year gone
    plus_group: bool = False
    years: tuple[int, int] | None = None  # the first and last of its file
    catchability: Keys = ()
    power: Keys = ()
    sd: Keys = ()
    link: Keys = ()
    correlation: AgeCorrelation = AgeCorrelation.INDEPENDENT
    gaps: Keys = ()  # between neighbouring ages, for AR1
    weight_is_variance: bool = False


@dataclass(frozen=True)
class Configuration:
    first_age: int  # in years of age
    fleets: tuple[Fleet, ...]  # the catch first
    f_state: Keys  # (age,)
    f_sd: Keys  # (F state,)
    n_sd: Keys  # (age,)
    fbar_ages: tuple[int, int]  # in years of age
    f_correlation: FCorrelation = FCorrelation.AR1
    recruitment: RecruitmentForm = RecruitmentForm.RANDOM_WALK
    breaks: tuple[float, ...] = ()  # the last year of each period of mean recruitment but the last
    scaled: tuple[tuple[int, Keys], ...] = ()  # years whose catch has a multiplier, with its key at each age
    weights: tuple[tuple[int, int, int, float], ...] = ()  # year, fleet from 1, years of age, weight
    fixed: tuple[tuple[str, int, float], ...] = ()  # the name of a parameter vector, a key, and its value
    least_sd: float = 0.0  # bounds every standard deviation, and keeps the correlation of F as far from one
    first_year_prior: bool = False  # the first year's unobserved ages lie near equilibrium; SAM's have no density
    smooth_corner: bool = False  # of the hockey stick

    @property
    def n_ages(self) -> int:
        return len(self.f_state)

    @property
    def states_per_year(self) -> int:
        return self.n_ages + len(self.f_sd)

    def problem_with_weight(self, year: int, number: int, age: int, weight: float) -> str:
        """What is wrong with a row of `weights` and how to fix it, or nothing."""
        if not 1 <= number <= len(self.fleets):
            return f"there is no fleet {number}. Give 1 for the catch, or 2 to {len(self.fleets)} for a survey."
        fleet = self.fleets[number - 1]
        if fleet.measure.at_age and age - self.first_age not in fleet.ages:
            return f"fleet {number} ({fleet.name}) has no age {age}. Correct the age or the fleet."
        if fleet.years and not fleet.years[0] <= year <= fleet.years[1]:
            return f"fleet {number} ({fleet.name}) has no year {year}. Correct the year or the fleet."
        return "" if weight > 0 else f"the weight is {weight}. Give one above zero, or remove the row."


def default_configuration(
    first_age: int, n_ages: int, fleets: tuple[Fleet, ...], fbar_ages: tuple[int, int]
) -> Configuration:
    """SAM's own defaults, for fleets that have no keys yet.

    A fleet's two oldest ages share their F or catchability, and all its ages share a standard deviation. Recruitment
    has one process error, and the older ages another.
    """
    caught = fleets[0].ages
    states = dict(zip(caught, _last_two_shared(len(caught), 0), strict=True))
    keyed, catchabilities = [], 0
    for number, fleet in enumerate(fleets):
        none = (NONE,) * len(fleet.ages)
        catchability = _last_two_shared(len(none), catchabilities) if number else none
        catchabilities = catchability[-1] + 1
        keyed.append(replace(fleet, catchability=catchability, power=none, sd=(number,) * len(none), link=none))
    return Configuration(
        first_age,
        tuple(keyed),
        f_state=tuple(states.get(age, NONE) for age in range(n_ages)),
        f_sd=(0,) * (max(states.values()) + 1),
        n_sd=(0,) + (1,) * (n_ages - 1),
        fbar_ages=fbar_ages,
    )


def with_age_correlation(configuration: Configuration, correlation: AgeCorrelation) -> Configuration:
    """Every survey at age gets this correlation, with parameters of its own."""
    catch, *surveys = configuration.fleets
    key = max(catch.gaps, default=NONE) + 1
    for number, survey in enumerate(surveys):
        if len(survey.ages) > 1:
            gaps = (key,) * (len(survey.ages) - 1) if correlation is AgeCorrelation.AR1 else ()
            surveys[number], key = replace(survey, correlation=correlation, gaps=gaps), key + 1
    return replace(configuration, fleets=(catch, *surveys))


def _last_two_shared(count: int, first: int) -> Keys:
    return tuple(first + min(place, max(count - 2, 0)) for place in range(count))
