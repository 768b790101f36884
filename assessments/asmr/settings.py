"""ASMR's settings, and the natural mortality that they give."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated, Literal

import numpy as np
from annotated_types import Ge, Gt, Le

from assessments.asmr.reader import FORMAT, header_of
from mse.core.errors import InputError
from mse.core.marking import HEAD_COUNT, STAND_IN_MORTALITY
from mse.core.observations import Observations
from mse.core.types import Count, Floats, Ints, Positive

_CHUB_LENGTH, _CHUB_GROWTH_RATE = 440.0, 0.122  # Martell 2010
_FREE_AGES = 13  # which gives that report's terminal age of 15


class Likelihood(StrEnum):
    POISSON = "poisson"
    NEGATIVE_BINOMIAL = "negative_binomial"


class Survival(StrEnum):
    LENGTH = "length"  # exp(-M Linf / length at age)
    LORENZEN = "lorenzen"  # the same, integrated over a year of von Bertalanffy growth
    CONSTANT = "constant"  # exp(-M)
    BIOLOGY = "biology"  # the natural mortality that comes with the data


@dataclass(frozen=True)
class Settings:
    """Where a value is None, an ASMR file's own is used, and otherwise the one in its comment."""

    likelihood: Likelihood = Likelihood.POISSON  # of the counts of marks and recaptures
    skip_zeros: bool | None = None  # leave out counts of zero; only for the negative binomial
    survival: Survival | None = None  # length if the data have lengths at age, and otherwise biology
    natural_mortality: Annotated[float, Gt(0), Le(5)] = 0.13  # M per year, of a fish of the asymptotic length
    asymptotic_length: Positive | None = None  # 440 mm
    growth_rate: Annotated[float, Ge(0.001), Le(5)] | None = None  # von Bertalanffy k; 0.122
    terminal_age: Count | None = None  # the oldest age with a parameter of its own; the first age + 13
    adult_age: Count = 4  # the youngest age that counts as adult
    plus_group: bool | None = None  # the last age holds all older fish; true if the data have a fishery
    max_f: Annotated[float, Ge(0.1), Le(10)] = 3.0  # the largest F in a cohort's last year
    variant: Literal[1, 2, 3] = 3  # ASMR-3 frees each capture probability; 1 and 2 have a logistic vulnerability
    epochs: tuple[int, ...] | None = None  # the last year of each vulnerability curve; one curve for all years
    by_cohort: bool = False  # fit the recaptures of each year's marks apart


@dataclass(frozen=True, eq=False)
class AppliedSettings:
    """The settings as they apply to one set of data."""

    natural_mortality: Floats  # (year, age)
    survival: str  # in words
    terminal_age: int
    plus_group: bool
    epochs: Ints  # the last year of each

    @classmethod
    def of(cls, settings: Settings, data: Observations) -> "AppliedSettings":
        source, ages = data.source, data.layout.ages
        header = header_of(source) if source and source.format == FORMAT else None
        usual = header.terminal_age if header else min(ages[0] + _FREE_AGES, ages[-1])
        length = settings.asymptotic_length or (header.asymptotic_length if header else _CHUB_LENGTH)
        rate = settings.growth_rate or (header.growth_rate if header else _CHUB_GROWTH_RATE)
        natural, words = _natural_mortality(settings, data, length, rate)
        if not natural.sum(axis=-1).max() < 200:
            raise InputError(f"leaves no old fish alive: it {words}. Check the units of length.", "survival")
        return cls(
            np.array(np.broadcast_to(natural, (len(data.years), len(ages)))),
            words,
            int(usual if settings.terminal_age is None else settings.terminal_age),
            data.fishery is not None if settings.plus_group is None else settings.plus_group,
            np.array(settings.epochs or (header.epochs if header else ()), dtype=np.int64),
        )


def _natural_mortality(settings: Settings, data: Observations, length: float, rate: float) -> tuple[Floats, str]:
    """M (age,) or (year, age), and how it was found."""
    assert data.marks is not None
    ages, lengths, natural = data.layout.ages, data.marks.length, settings.natural_mortality
    survival = settings.survival or (Survival.BIOLOGY if lengths is None else Survival.LENGTH)
    match survival:
        case Survival.LENGTH:
            if lengths is None or not (lengths > 0).all():
                raise InputError("needs a length at every age. Add it to the biology, or choose another.", "survival")
            return natural * length / lengths, f"is {natural:g} x {length:g} mm / length at age"
        case Survival.LORENZEN:
            if ages[0] < 1:
                raise InputError("lorenzen gives fish of age 0 no length. Choose another.", "survival")
            # ln((exp(k (a + 1)) - 1) / (exp(k a) - 1)), without overflow
            growth = rate + np.log(np.expm1(-rate * (ages + 1)) / np.expm1(-rate * ages))
            return natural / rate * growth, f"follows Lorenzen's curve with M = {natural:g} and k = {rate:g}"
        case Survival.CONSTANT:
            return np.full(len(ages), natural), f"is {natural:g} at every age"
        case _:
            given = data.biology.natural_mortality[:, 0]
            if natural != Settings.natural_mortality:
                raise InputError(
                    "has no effect, since M comes from the biology table. Add assessment.survival=constant.",
                    "natural_mortality",
                )
            if data.biology.ssb_unit == HEAD_COUNT and (given == STAND_IN_MORTALITY).all():
                return (
                    given,
                    f"is {STAND_IN_MORTALITY:g}, which is only a placeholder unless your biology table gives it",
                )
            return given, f"is that of the biology, {given.mean():.3g} on average"
