"""The config's growth, selectivity and recruitment."""

from dataclasses import dataclass
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from mse.core import selectivity
from mse.core.arrays import each
from mse.core.errors import InputError
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.streams import Streams
from mse.core.types import Correlation, Floats, Ints, NonNegative, Positive, Proportion
from operating_models.age_structured.variation import recruitment_deviations, truncated_normal

LogSd = Annotated[float, Ge(0), Le(5)]
Steepness = Annotated[float, Gt(0.2), Le(100)]
Slope = Annotated[float, Gt(0), Le(1e15)]  # recruits per unit of SSB
MAX_CORRELATION = 0.99  # of one that is drawn or estimated


@dataclass(frozen=True)
class Growth:
    """Von Bertalanffy length in cm, with weight and maturity at length (Li et al. 2018, Table 4)."""

    asymptotic_length: Positive
    rate: Positive
    weight_factor: Positive  # kg at a length of 1 cm
    weight_exponent: Annotated[float, Gt(0), Le(10)]
    maturity_length: Positive  # at which half are mature
    maturity_slope: Positive  # of the logit, per cm

    def weight_kg(self, ages: Ints) -> Floats:
        return self.weight_factor * self._length(ages) ** self.weight_exponent

    def maturity(self, ages: Ints) -> Floats:
        return selectivity.logistic(self._length(ages), self.maturity_length, 1 / self.maturity_slope)

    def _length(self, ages: Ints) -> Floats:
        return -self.asymptotic_length * np.expm1(-self.rate * ages)


@dataclass(frozen=True)
class Gamma:
    """A dome-shaped selectivity (Li et al. 2018, eq. 7)."""

    eta: Annotated[float, Ge(0), Le(100)]
    tau: Annotated[float, Ge(0), Le(20)]

    def at(self, ages: Ints) -> Floats:
        peak = np.clip(self.eta / max(self.tau, 1e-9), ages[0], ages[-1])
        return selectivity.gamma(ages.astype(np.float64), self.eta, self.tau, peak)


@dataclass(frozen=True)
class Ricker:
    """The Ricker curve that was published for a stock."""

    alpha: Slope | tuple[Slope, ...]
    beta: NonNegative | tuple[NonNegative, ...]


@dataclass(frozen=True)
class Recruitment:
    """Mean recruits at the first age, from the SSB that many years before. Lists are by population."""

    alpha: Slope | tuple[Slope, ...]
    beta: NonNegative | tuple[NonNegative, ...]
    curve: Curve = Curve.RICKER
    ssb_unit: str | None = None  # the unit that alpha and beta are for, to be checked against the stock's
    steepness: Steepness | tuple[Steepness, ...] | None = None  # bends the curve, and keeps its unfished equilibrium
    sd: LogSd | tuple[LogSd, ...] = 0.0  # of ln recruits, stationary
    correlation: Correlation | tuple[Correlation, ...] = 0.0  # from one year to the next
    sd_spread: LogSd = 0.0  # each population of each replicate draws its own sd, with this sd
    correlation_spread: Proportion = 0.0  # the same for its correlation
    stationary_start: bool = True  # otherwise the first deviation is one innovation, as in Vincent (2017)
    ricker: Ricker | None = None  # while alpha and beta are these, another curve keeps their SSB0 and slope at zero

    def stock_recruit(self, ssb_per_recruit: Floats, ssb_unit: str, lag: int) -> StockRecruit:
        if self.ssb_unit not in (None, ssb_unit):
            raise InputError(
                f"alpha and beta are for SSB in {self.ssb_unit}, but this stock's is in {ssb_unit}. The scenarios of "
                "unequal productivity are for whitefish: drop the scenario, and set recruitment.steepness instead.",
                "recruitment.ssb_unit",
            )
        alpha, beta, *_ = self._by_population(len(ssb_per_recruit), "alpha", "beta", "sd", "correlation")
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
                self.curve, ssb_per_recruit, checked_steepness(self.steepness, len(alpha), self.curve)
            )
        return curve if stated is self.curve else curve.reshaped(self.curve, ssb_per_recruit)

    @property
    def _curve_of_parameters(self) -> Curve:
        """The curve that alpha and beta belong to."""
        if self.ricker is None or self.curve is Curve.RICKER:
            return self.curve
        same = {key: getattr(self, key) == getattr(self.ricker, key) for key in ("alpha", "beta")}
        if all(same.values()):
            return Curve.RICKER
        if same["alpha"] or (same["beta"] and self.curve is not Curve.MEAN):
            raise InputError(
                f"is still that of the Ricker curve, but the curve is {self.curve}. Give both alpha and beta, or "
                "neither to keep the stock's SSB0.",
                "recruitment.alpha" if same["alpha"] else "recruitment.beta",
            )
        return self.curve

    def deviations(self, streams: Streams, attempt: int, years: int, populations: int) -> Floats:
        """Multipliers (year, population) of the recruits, from year 2."""
        generator = streams.generator("recruitment", attempt)
        sd, correlation = self._by_population(populations, "sd", "correlation")
        uniform = generator.random((2, populations))
        if self.sd_spread:
            sd = truncated_normal(uniform[0], sd, self.sd_spread, 0.0, np.inf)
        if self.correlation_spread:
            limits = -MAX_CORRELATION, MAX_CORRELATION
            correlation = truncated_normal(uniform[1], correlation, self.correlation_spread, *limits)
        shocks = generator.standard_normal((years, populations))
        # An innovation's mean is -sd^2 / 2 times sqrt((1 - r) / (1 + r)), where a stationary deviation's is -sd^2 / 2.
        lift = 0.0 if self.stationary_start else 0.5 * sd * (1 - np.sqrt((1 - correlation) / (1 + correlation)))
        return recruitment_deviations(shocks, sd, correlation, shocks[0] + lift)

    def _by_population(self, count: int, *keys: str) -> list[Floats]:
        return [each(getattr(self, key), count, "population", f"recruitment.{key}") for key in keys]


def checked_steepness(steepness: float | tuple[float, ...], populations: int, curve: Curve) -> Floats:
    values = each(steepness, populations, "population", "recruitment.steepness")
    if curve is Curve.MEAN:
        raise InputError("has no effect when the curve is mean. Remove one of them.", "recruitment.steepness")
    if curve is Curve.BEVERTON_HOLT and (values > 1).any():
        raise InputError("cannot pass 1 in a Beverton-Holt curve. Lower it.", "recruitment.steepness")
    return values
