"""The config's growth, selectivity and recruitment."""

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core import selectivity
from mse.core.arrays import each
from mse.core.errors import InputError
from mse.core.findings import warning
from mse.core.layout import Layout
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.streams import Streams
from mse.core.types import Correlation, Floats, Ints, NonNegative, Positive, Proportion
from mse.core.unused_keys import report_no_effect
from operating_models.age_structured.shapes import Lists
from operating_models.age_structured.variation import (
    Correlations,
    correlation_root,
    recruitment_deviations,
    truncated_normal,
)

LogSd = Annotated[float, Ge(0), Le(5)]
Steepness = Annotated[float, Gt(0.2), Le(100)]
Slope = Annotated[float, Gt(0), Le(1e15)]  # recruits per unit of SSB
Positives = Positive | tuple[Positive, ...]
Exponent = Annotated[float, Gt(0), Le(10)]
AnyAge = Annotated[float, Ge(-200), Le(200)]
MAX_CORRELATION = 0.99  # of one that is drawn or estimated


@dataclass(frozen=True)
class Growth:
    """Von Bertalanffy length in cm, with weight and maturity at length (Li et al. 2018, Table 4).

    Lists are by population. The methods return (population, age).
    """

    asymptotic_length: Positives  # cm
    rate: Positives  # von Bertalanffy k, per year
    weight_factor: Positives  # kg at a length of 1 cm
    weight_exponent: Exponent | tuple[Exponent, ...]  # the power of length
    maturity_length: Positives | None = None  # at which half are mature
    maturity_slope: Positives | None = None  # of the logit, per cm
    t0: AnyAge | tuple[AnyAge, ...] = 0.0  # the age at which the length would be zero
    first_mature_age: Annotated[int, Ge(0), Le(200)] = 0  # younger fish are immature, whatever their length

    def weight_kg(self, layout: Layout) -> Floats:
        return self._each("weight_factor", layout) * self._length(layout) ** self._each("weight_exponent", layout)

    def maturity(self, layout: Layout) -> Floats:
        for key in ("maturity_length", "maturity_slope"):
            if getattr(self, key) is None:
                raise InputError("needs a value, unless maturity or logistic_maturity is given.", f"growth.{key}")
        midpoint: Any = self._each("maturity_length", layout)
        width: Any = 1 / self._each("maturity_slope", layout)
        return _logistic(self._length(layout), midpoint, width) * (layout.ages >= self.first_mature_age)

    def _length(self, layout: Layout) -> Floats:
        grown = self._each("rate", layout) * np.maximum(layout.ages - self._each("t0", layout), 0.0)
        return -self._each("asymptotic_length", layout) * np.expm1(-grown)

    def _each(self, key: str, layout: Layout) -> Floats:
        return each(getattr(self, key), len(layout.populations), "population", f"growth.{key}")[:, None]


@dataclass(frozen=True)
class Logistic:
    """A curve over age that rises to 1. Lists are by population for maturity, and by area or fleet for selectivity."""

    age_50: AnyAge | tuple[AnyAge, ...]  # at which it is one half
    age_95: AnyAge | tuple[AnyAge, ...]  # at which it is 0.95

    def at(self, ages: Ints, by_unit: Callable[[Any, str], Floats], key: str) -> Floats:
        """(unit, age). `by_unit` takes a value and its key."""
        half, most = (by_unit(getattr(self, name), f"{key}.{name}")[:, None] for name in ("age_50", "age_95"))
        if (most <= half).any():
            raise InputError("must be above age_50. Raise it.", f"{key}.age_95")
        return _logistic(ages.astype(np.float64), half, (most - half) / np.log(19))


def _logistic(values: Floats, midpoint: Any, width: Any) -> Floats:
    with np.errstate(over="ignore"):  # far below the midpoint of a steep curve
        return selectivity.logistic(values, midpoint, width)


@dataclass(frozen=True)
class Gamma:
    """A dome-shaped selectivity (Li et al. 2018, eq. 7)."""

    eta: Annotated[float, Ge(0), Le(100)]  # selectivity is age^eta exp(-tau age), scaled to a maximum of 1
    tau: Annotated[float, Ge(0), Le(20)]  # of the same curve

    def at(self, ages: Ints) -> Floats:
        above_zero = np.maximum(ages, 1e-9)
        peak = np.clip(self.eta / max(self.tau, 1e-9), above_zero[0], above_zero[-1])
        return selectivity.gamma(above_zero, self.eta, self.tau, peak)


@dataclass(frozen=True)
class Ricker:
    """The Ricker curve that was published for a stock."""

    alpha: Slope | tuple[Slope, ...]  # of the published curve, alpha S exp(-beta S)
    beta: NonNegative | tuple[NonNegative, ...]  # of the same curve


@dataclass(frozen=True)
class Recruitment:
    """Mean recruits at the first age, from the SSB that many years before. Lists are by population."""

    alpha: Slope | tuple[Slope, ...] | None = None  # the first parameter of the curve
    beta: NonNegative | tuple[NonNegative, ...] | None = None  # the second
    curve: Curve | None = None  # None is a Ricker where alpha and beta are given, and otherwise a Beverton-Holt
    ssb_unit: str | None = None  # the unit that alpha and beta are for, to be checked against the stock's
    steepness: Steepness | tuple[Steepness, ...] | None = None  # bends the curve, and keeps its unfished equilibrium
    sd: LogSd | tuple[LogSd, ...] = 0.0  # of ln recruits, stationary
    correlation: Correlation | tuple[Correlation, ...] = 0.0  # from one year to the next
    sd_spread: LogSd = 0.0  # each population of each replicate draws its own sd, with this sd
    correlation_spread: Proportion = 0.0  # the same for its correlation
    stationary_start: bool = True  # otherwise the first deviation is one innovation, as in Vincent (2017)
    ricker: Ricker | None = None  # while alpha and beta are these, another curve keeps their SSB0 and slope at zero
    r0: Slope | tuple[Slope, ...] | None = None  # unfished recruits; with steepness, it replaces alpha and beta
    population_correlation: Correlations = 0.0  # of the yearly shocks to ln recruits, between populations
    _: KW_ONLY
    area_shares: Lists | None = None  # where the recruits enter, by area; or such a list for each population
    by_area: bool = False  # each area's recruits come from the spawners that are there

    def __post_init__(self) -> None:
        if self.curve is None:
            object.__setattr__(self, "curve", Curve.BEVERTON_HOLT if self.alpha is None else Curve.RICKER)
        for key in ("alpha", "beta") if self.r0 is None or self.alpha is not None else ():
            if getattr(self, key) is None:
                raise InputError("needs a value. Give alpha and beta, or else r0 and steepness.", key)
        has_parameters = (self.alpha, self.beta) != (None, None)
        if self.r0 is not None and has_parameters and not (self._is_published("alpha") and self._is_published("beta")):
            raise InputError("replaces alpha and beta. Keep r0 and steepness, or those two.", "r0")
        if self.alpha is None and self.steepness is None and self.curve is not Curve.MEAN:
            raise InputError("needs a value beside r0, such as 0.7; or set recruitment.curve=mean.", "steepness")

    def stock_recruit(self, ssb_per_recruit: Floats, ssb_unit: str, lag: int) -> StockRecruit:
        count = len(ssb_per_recruit)
        _ = self._by_population(count, "sd", "correlation"), correlation_root(self.population_correlation, count)
        if self.r0 is None:
            return self._from_parameters(ssb_per_recruit, ssb_unit, lag)
        r0 = self._by_population(count, "r0")[0]
        if self.steepness is None and self._shape is not Curve.MEAN:  # the published curve, for a stock of this size
            curve = self._from_parameters(ssb_per_recruit, ssb_unit, lag)
            return curve.scaled(r0 * ssb_per_recruit / curve.equilibrium_ssb(ssb_per_recruit))
        steepness = np.ones(count) if self.steepness is None else checked_steepness(self.steepness, count, self._shape)
        return StockRecruit.from_steepness(self._shape, steepness, r0, ssb_per_recruit, lag)

    def _is_published(self, key: str) -> bool:
        """Whether alpha or beta is that of `ricker`. One number is the same as a list of it."""
        given, published = np.ravel(getattr(self, key)), np.ravel(getattr(self.ricker, key, np.nan))
        return (len(given) == len(published) or 1 in (len(given), len(published))) and bool((given == published).all())

    @property
    def _shape(self) -> Curve:
        assert self.curve
        return self.curve

    def _from_parameters(self, ssb_per_recruit: Floats, ssb_unit: str, lag: int) -> StockRecruit:
        if self.ssb_unit not in (None, ssb_unit):
            raise InputError(
                f"alpha and beta are for SSB in {self.ssb_unit}, but this stock's is in {ssb_unit}. The scenarios of "
                "unequal productivity are for whitefish: drop the scenario, and set recruitment.steepness instead.",
                "recruitment.ssb_unit",
            )
        alpha, beta = self._by_population(len(ssb_per_recruit), "alpha", "beta")
        stated = self._curve_of_parameters
        if stated in (Curve.RICKER, Curve.HOCKEY_STICK) and not beta.all():
            raise InputError(f"must be above zero when the curve is {stated}.", "recruitment.beta")
        curve = StockRecruit(stated, alpha, beta * (stated is not Curve.MEAN), lag)
        unfished = curve.equilibrium_ssb(ssb_per_recruit)
        if not unfished.all():
            raise InputError(
                f"is too low for population {unfished.argmin() + 1} to replace itself even unfished, since a recruit "
                f"gives {ssb_per_recruit[unfished.argmin()]:.4g} {ssb_unit}. Raise it, or lower natural_mortality.",
                "recruitment.alpha",
            )
        if self.steepness is not None:
            return curve.reshaped(
                self._shape, ssb_per_recruit, checked_steepness(self.steepness, len(alpha), self._shape)
            )
        return curve if stated is self.curve else curve.reshaped(self._shape, ssb_per_recruit)

    @property
    def _curve_of_parameters(self) -> Curve:
        """The curve that alpha and beta belong to."""
        return Curve.RICKER if len(self._published_keys) == 2 else self._shape

    @property
    def _published_keys(self) -> list[str]:
        """Those of alpha and beta that are still the published Ricker curve's."""
        return [key for key in ("alpha", "beta") if self.ricker and self._is_published(key)]

    @property
    def notes(self) -> tuple[str, ...]:
        kept = self._published_keys
        if len(kept) != 1 or self.curve is Curve.RICKER or (self.curve is Curve.MEAN and kept == ["beta"]):
            return ()
        return (
            warning(
                "inconsistent_settings",
                f"operating_model.recruitment.{kept[0]} is still that of the Ricker curve, but the curve is "
                f"{self.curve}. Give both alpha and beta, or neither to keep the stock's SSB0.",
            ),
        )

    def deviations(self, streams: Streams, attempt: int, years: int, populations: int) -> Floats:
        """Multipliers (year, population) of the recruits, from year 1, which has none, to the year after the last."""
        generator = streams.generator("recruitment", attempt)
        sd, correlation = self._by_population(populations, "sd", "correlation")
        uniform = generator.random((2, populations))
        if self.sd_spread:
            sd = truncated_normal(uniform[0], sd, self.sd_spread, 0.0, np.inf)
        if self.correlation_spread:
            limits = -MAX_CORRELATION, MAX_CORRELATION
            correlation = truncated_normal(uniform[1], correlation, self.correlation_spread, *limits)
        shocks = generator.standard_normal((years, populations))
        if (root := correlation_root(self.population_correlation, populations)) is not None:
            shocks = shocks @ root
        # An innovation's mean is -sd^2 / 2 times sqrt((1 - r) / (1 + r)), where a stationary deviation's is -sd^2 / 2.
        lift = 0.0 if self.stationary_start else 0.5 * sd * (1 - np.sqrt((1 - correlation) / (1 + correlation)))
        return np.vstack([np.ones(populations), recruitment_deviations(shocks, sd, correlation, shocks[0] + lift)])

    def _by_population(self, count: int, *keys: str) -> list[Floats]:
        return [each(getattr(self, key), count, "population", f"recruitment.{key}") for key in keys]


def checked_steepness(steepness: float | tuple[float, ...], populations: int, curve: Curve) -> Floats:
    values = each(steepness, populations, "population", "recruitment.steepness")
    if curve is Curve.MEAN:
        report_no_effect("has no effect when the curve is mean. Remove one of them.", "recruitment.steepness")
    if curve is Curve.BEVERTON_HOLT and (values > 1).any():
        raise InputError("cannot pass 1 in a Beverton-Holt curve. Lower it.", "recruitment.steepness")
    return values
