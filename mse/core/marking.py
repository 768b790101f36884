"""What the readers, the assessment and the simulation of a live-release marking study share."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Le

from mse.core.biology import Biology
from mse.core.errors import InputError
from mse.core.layout import Layout, numbered
from mse.core.observations import MarkData, Observations, Source
from mse.core.types import Floats, Ints, Positive

MAX_YEARS = MAX_AGES = 300  # of a study that is read from a file
HEAD_COUNT = "fish"  # the `ssb_unit` of a biology that knows nothing of weight or maturity
STAND_IN_MORTALITY = 0.2  # per year, where a marking study's data give none

# Humpback chub, in mm (Martell 2010): age as a polynomial in length, and length as a line in ln(age)
_CHUB_POLYNOMIAL = (-53.55077549, 0.878738367, -0.005058694, 1.25697e-5, -1.05952e-8)
_CHUB_GROWTH = (97.5716, 86.02455)
_LONGEST = 5000.0  # mm, as far as a polynomial is followed


@dataclass(frozen=True)
class Ageing:
    """How a length in mm becomes an age. Give one rule; with none, it is that of humpback chub."""

    # age = c0 + c1 length + c2 length^2 + ..., rounded, and capped at its peak.
    polynomial: tuple[float, ...] | None = None
    von_bertalanffy: tuple[float, ...] | None = None  # Linf, k, t0
    # The mean at each age, from the first; the nearest wins.
    lengths: tuple[Annotated[Positive, Le(1e5)], ...] | None = None

    def __post_init__(self) -> None:
        curve = self.von_bertalanffy
        if curve is not None and not (len(curve) == 3 and min(curve[:2]) > 0):
            raise InputError("must be [Linf,k,t0], with Linf and k above zero.", "von_bertalanffy")
        if curve is not None and (self.polynomial is not None or self.lengths is not None):
            raise InputError("cannot be combined with polynomial or lengths. Give only one of them.", "von_bertalanffy")
        if self.polynomial is not None and len(self.polynomial) < 2:
            raise InputError("needs at least two coefficients: the constant, then that of length.", "polynomial")
        if self.lengths is not None and not (len(self.lengths) > 1 and (np.diff(self.lengths) > 0).all()):
            raise InputError("must rise from each age to the next.", "lengths")

    @property
    def is_for_chub(self) -> bool:
        return self.polynomial is None and self.von_bertalanffy is None and self.lengths is None

    def length_at(self, ages: Ints) -> Floats:
        """Mean length (age,). A polynomial without `lengths` is inverted, and is constant beyond its ends."""
        if self.lengths is not None:
            if len(self.lengths) != len(ages):
                raise InputError(f"needs {len(ages)} values, for the ages {ages[0]} to {ages[-1]}.", "lengths")
            return np.array(self.lengths, dtype=np.float64)
        if self.von_bertalanffy is not None:
            return self._grown(ages.astype(np.float64))
        if self.polynomial is not None:
            return np.interp(ages, *self._rising_stretch())
        return _CHUB_GROWTH[0] + _CHUB_GROWTH[1] * np.log(np.maximum(ages, 0.5))

    def boundaries(self, ages: Ints) -> Floats:
        """The shortest length (age - 1,) that is given each age after the first; infinite if none is."""
        halfway = ages[1:].astype(np.float64) - 0.5
        if self.von_bertalanffy is not None:
            return self._grown(halfway)
        if self.lengths is not None and self.polynomial is None:
            means = self.length_at(ages)
            return (means[:-1] + means[1:]) / 2
        return np.interp(halfway, *self._rising_stretch(), left=-np.inf, right=np.inf)

    def age_of(self, lengths: Floats, ages: Ints) -> Ints:
        """The age, within `ages`, that each length is given."""
        return ages[np.searchsorted(self.boundaries(ages), lengths, side="right")]

    def _grown(self, ages: Floats) -> Floats:
        assert self.von_bertalanffy is not None
        asymptote, rate, start = self.von_bertalanffy
        return -asymptote * np.expm1(-rate * np.maximum(ages - start, 0))

    def _rising_stretch(self) -> tuple[Floats, Floats]:
        """Ages and lengths, from where the polynomial starts to rise to its first peak."""
        lengths = np.linspace(0, _LONGEST, 50_001)
        ages = np.polynomial.polynomial.polyval(lengths, self.polynomial or _CHUB_POLYNOMIAL)
        rising = np.append(ages[1:] > ages[:-1], False)
        if not rising.any():
            raise InputError("never rises with length. Give the constant first, then that of length.", "polynomial")
        start = int(rising.argmax())
        stretch = slice(start, start + int(rising[start:].argmin()) + 1)
        return ages[stretch].astype(np.float64), lengths[stretch]


def unfished_layout(ages: Ints) -> Layout:
    """One population in one area, with a fleet that takes nothing."""
    return Layout(numbered(1), numbered(1), ("unfished",), np.zeros(1, dtype=np.int64), ages)


def head_count(years: int, natural_mortality: Floats, spawners: Floats) -> Biology:
    """A biology in which every fish weighs 1, and SSB counts the `spawners` (age,)."""
    ones = np.ones((years, 1, len(spawners)))
    return Biology(ones * natural_mortality, np.ones((years, 1, 1)), ones, ones * spawners, ones, 0.0, HEAD_COUNT)


def marking_study(years: Ints, ages: Ints, marks: MarkData, source: Source | None = None) -> Observations:
    """Marks with lengths at age, and a placeholder biology."""
    biology = head_count(len(years), np.full(len(ages), STAND_IN_MORTALITY), np.ones(len(ages)))
    return Observations(unfished_layout(ages), years, biology, marks=marks, source=source)
