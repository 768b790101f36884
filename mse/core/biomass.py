"""A stock without ages: its biomass, and the surplus production that carries it into the future.

The dynamics are data and not code, so a saved fit projects as it did when it was made.
"""

import math
from collections.abc import Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.arrays import ratio
from mse.core.biology import Biology
from mse.core.conditions import MAX_F, CatchUnit
from mse.core.errors import InputError
from mse.core.estimate import Estimate, Series
from mse.core.forecast import Forecast
from mse.core.layout import Layout
from mse.core.observations import Observations
from mse.core.pattern import RECENT_YEARS, recent_conditions
from mse.core.types import Floats

# A year is a function of the vector z = (ln r, ln K, n, sd of ln B, ln B, ln F, shocks to ln B, shocks to ln F).
LOG_B, LOG_F, SHOCKS = 4, 5, 6
NEAR_FOX = 1e-5  # n = 1 is a limit of the formulas, so this stands for any smaller n - 1
_NO_F = 1e-100
_IMAGINARY = 1e-30  # the step of a complex-step derivative


@dataclass(frozen=True, eq=False)
class ProductionErrors:
    """The noise of a state-space model, and what it knows of its last year."""

    biomass_sd: float  # of ln B over a year
    f_sd: float  # of the random walk of ln F over a year
    catch_sd: float  # of the ln of a reported catch
    first_f: float  # at the start of the last year
    shocks: Floats  # (2 x step,) those of the last year, to ln B and then to ln F
    covariance: Floats | None = None  # (2, z, z) of the last year's z: if the parameters were known, and in all


@dataclass(frozen=True, eq=False)
class Production:
    """The Pella-Tomlinson curve: dB/dt = B (r / (n - 1) (1 - (B / K)^(n - 1)) - F)."""

    r: float  # per year
    capacity: float  # K, in the unit of the biomass
    shape: float = 2.0  # n: 2 is Schaefer's model, and 1 is Fox's
    _: KW_ONLY
    stated_points: tuple[float, float, float] | None = None  # BMSY, FMSY and MSY, in place of the curve's own
    steps: int = 16  # in a year
    errors: ProductionErrors | None = None

    @property
    def points(self) -> tuple[float, float, float]:
        """BMSY, FMSY and MSY."""
        bmsy, fmsy = self.capacity * np.exp(-np.log1p(self._bend) / self._bend), self.r / self.shape
        return self.stated_points or (bmsy, fmsy, bmsy * fmsy)

    def growth(self, biomass: Floats) -> Floats:
        """Surplus production per unit of biomass, per year."""
        return self.r / self._bend * (1 - (biomass / self.capacity) ** self._bend)

    @property
    def _bend(self) -> float:
        return self.shape - 1 if abs(self.shape - 1) > NEAR_FOX else NEAR_FOX

    def year_from(self, biomass: float, f: float) -> "Year":
        """The last year, which starts with this biomass and has this mean F."""
        errors = self.errors or ProductionErrors(0.0, 0.0, 0.0, f, np.zeros(2 * self.steps))
        logs = np.log([self.r, self.capacity, biomass, max(errors.first_f, _NO_F)])
        z = np.concatenate([logs[:2], [1 + self._bend, errors.biomass_sd], logs[2:], errors.shocks])
        return Year(z, errors.covariance, errors)


class Year(NamedTuple):
    """What is known of one year of one population. Its errors are carried to first order."""

    z: Floats
    covariance: Floats | None
    errors: ProductionErrors

    def at_f(self, f: float) -> "Year":
        """With F multiplied by the constant that makes it start at `f`."""
        z = self.z.copy()
        z[LOG_F] = math.log(max(f, _NO_F))
        return self._replace(z=z)

    def catch_at(self, fractile: float) -> float:
        """The catch so many standard errors above its median."""
        return math.exp(_through(self.z)[2] + (fractile * self.catch_sd if fractile else 0.0))

    @property
    def end(self) -> float:
        """The median biomass at its end."""
        return math.exp(_through(self.z)[0])

    @property
    def catch_sd(self) -> float:
        """The standard error of ln catch."""
        slope = _linearised(self.z)[1][2]
        return 0.0 if self.covariance is None else math.sqrt(slope @ self.covariance[1] @ slope)

    def next(self) -> "Year":
        z, steps = np.zeros(self.z.size), (self.z.size - SHOCKS) // 2
        z[:LOG_B] = self.z[:LOG_B]
        if self.covariance is None:
            z[LOG_B:SHOCKS] = _through(self.z)[:2]
            return self._replace(z=z)
        (ends, slopes), moves = _linearised(self.z), np.diag(np.arange(z.size) < LOG_B).astype(np.float64)
        z[LOG_B:SHOCKS], moves[LOG_B:SHOCKS] = ends[:2], slopes[:2]
        noise = np.repeat([0.0, self.errors.biomass_sd**2, self.errors.f_sd**2], [SHOCKS, steps, steps]) / steps
        return self._replace(z=z, covariance=moves @ self.covariance @ moves.T + np.diag(noise))

    def given(self, catch: float) -> "Year":
        """With its catch known: an observation like any other, or without errors, the F up to `MAX_F` that takes it.

        This is an iterated Kalman update, in which the parameters keep their values.
        """
        exact = self.covariance is None
        z = self.at_f(min(catch / math.exp(self.z[LOG_B]), MAX_F)).z if exact else self.z
        spread = np.diag(np.arange(z.size) == LOG_F)[None] * 1.0 if self.covariance is None else self.covariance
        noise = 0.0 if exact else self.errors.catch_sd**2
        for _ in range(50):
            ends, slopes = _linearised(z)
            shared = spread @ slopes[2]  # (2, z)
            gain = shared / (shared @ slopes[2] + noise)[:, None]
            move = self.z + gain[0] * (math.log(catch) - ends[2] + slopes[2] @ (z - self.z)) - z
            z = z + move / max(abs(move).max(), 1.0)
            z[LOG_F] = min(z[LOG_F], max(math.log(MAX_F), self.z[LOG_F]))
            if abs(move).max() < 1e-10:
                break
        return self._replace(z=z, covariance=None if exact else spread - gain[:, :, None] * shared[:, None])


def _through(z: Any) -> Any:
    """Ln B and ln F at the end of the year, and ln catch, by the Euler steps of Pedersen and Berg (2017)."""
    log_r, log_k, n, sd, b, f = z[:SHOCKS]
    steps = (len(z) - SHOCKS) // 2
    rate, catch = np.exp(log_r) / (n - 1), 0.0
    for to_b, to_f in zip(z[SHOCKS : SHOCKS + steps], z[SHOCKS + steps :], strict=True):
        catch = catch + np.exp(b + f) / steps
        b, f = b + (rate * (1 - np.exp((n - 1) * (b - log_k))) - np.exp(f) - sd**2 / 2) / steps + to_b, f + to_f
    return np.array([b, f, np.log(catch)])


def _linearised(z: Floats) -> tuple[Floats, Floats]:
    """Those three, and their derivatives (3, z)."""
    ends = _through(z[:, None] + 1j * _IMAGINARY * np.eye(z.size))
    return ends[:, 0].real, ends.imag / _IMAGINARY


class ProductionPoints(NamedTuple):
    """Each is (population,). The names are those by which rules read any `ReferencePoints`."""

    ssb0: Floats  # K
    ssb_target: Floats  # BMSY
    f_target: Floats  # FMSY
    yield_target: Floats  # MSY


@dataclass(frozen=True, eq=False)
class BiomassEstimate(Estimate):
    """The estimate of a model without ages. Its one age holds the exploitable biomass, which `ssb` then gives."""

    _: KW_ONLY
    production: tuple[Production | None, ...] = ()  # by population; None for one that has no fish

    @classmethod
    def of(
        cls, observations: Observations, biomass: Floats, f: Floats, production: Production, **more: Any
    ) -> "BiomassEstimate":
        """One stock, from its biomass (year,) on 1 January and its F (year,), the catch over the mean biomass.

        The biomass is in the unit of `catch_in_weight`. `more` are other fields, such as `convergence`.
        """
        layout, data, years = observations.layout, observations.fishery, len(observations.years)
        if data is None or len(layout.populations) * len(layout.areas) > 1:
            raise InputError("This model fits the catch of one stock. Use it under assessment=separate or pooled.")
        weights = mean_weights(observations)
        caught = np.nan_to_num(data.catch) * np.where(data.in_weight, 1.0, weights)
        recent = caught[caught.any(axis=1)][-RECENT_YEARS:].sum(axis=0) + _NO_F
        caught = np.where(caught.any(axis=1, keepdims=True), caught, recent)
        shares = caught / caught.sum(axis=1, keepdims=True)  # (year, fleet)
        weight = 1 / (shares / weights).sum(axis=1)[:, None, None]
        unit = "t" if layout.has_ages else observations.biology.ssb_unit
        net_loss = -production.growth(biomass)[:, None, None]  # in place of M, so that Baranov's equation nearly holds
        return cls(
            without_ages(layout),
            observations.years,
            biomass[:, None, None] / weight,
            (f[:, None] * shares)[..., None],
            np.ones((len(layout.gears), 1)),
            Biology(net_loss, np.ones((years, 1, 1)), weight, weight, weights[..., None], 0.0, unit),
            managed=data.managed,
            production=(production,),
            **more,
        )

    @property
    def biomass(self) -> Floats:
        """(year, population) on 1 January."""
        return (self.numbers * self.biology.weight)[..., 0]

    @property
    def population_f(self) -> Floats:
        """(year, population), over all areas."""
        return (self.biology.mixing @ self.f[..., None])[..., 0]

    @property
    def points(self) -> ProductionPoints:
        rows = [(one.capacity, *one.points) if one else (0.0,) * 4 for one in self.production]
        return ProductionPoints(*np.array(rows).T)

    @property
    def quantities(self) -> dict[str, Series]:
        """What is shown of it, in place of SSB, recruitment and abundance."""
        names, points = self.layout.populations, self.points
        own = {
            "biomass": self.biomass,
            "f": self.population_f,
            "b_over_bmsy": ratio(self.biomass, points.ssb_target),
            "f_over_fmsy": ratio(self.population_f, points.f_target),
        }
        stated = {name: series for name, series in self.series.items() if name != "ssb"}  # which `pooled` adds
        return {name: Series(names, values) for name, values in own.items()} | stated

    @np.errstate(all="ignore")
    def projected(self, management: Any, year: int, **decided: Any) -> "BiomassForecast":
        """F goes on as it ended, except in years with `catches`. `last_catch` is one that the last data year lacks."""
        unit, conditions = CatchUnit(decided.get("unit", CatchUnit.WEIGHT)), recent_conditions(self)
        catches: Sequence[Floats | None] = [decided.get("last_catch"), *decided.get("catches", ())]
        weights = 1.0 if unit.in_weight else self.biology.catch_weight[-1, :, 0]
        present = self.biomass[-1, :, None] * conditions.mixing
        origin = ratio(present, present.sum(axis=0))[:, self.layout.fleet_area]  # (population, fleet)
        unmanaged = 0.0 if conditions.unmanaged is None else conditions.unmanaged[:, 0]
        others = (present[:, self.layout.fleet_area] * unmanaged).sum(axis=1)
        states, capped, last_f = [], False, self.population_f[-1]
        for place, production in enumerate(self.production):
            state = production.year_from(self.biomass[-1, place], last_f[place]) if production else None
            for ahead in range(int(year - self.years[-1]) if state else 0):
                assert state
                catch = catches[ahead] if ahead < len(catches) else None
                total = None if catch is None else float(origin[place] @ (catch * weights) + others[place])
                if total == 0:  # after a closure, F is as uncertain as it was before
                    left, state = state.at_f(0.0).end, state.next()
                    state.z[LOG_B] = math.log(left)
                    continue
                state = state if total is None else state.given(total)
                capped = capped or (total is not None and state.z[LOG_F] >= math.log(MAX_F))
                state = state.next()
            states.append(state)
        biomass = np.array([np.exp(state.z[LOG_B]) if state else 0.0 for state in states])
        numbers = biomass[:, None] / conditions.weight
        return BiomassForecast(year, numbers, conditions, self, capped=bool(capped), states=tuple(states), unit=unit)


@dataclass(frozen=True, eq=False)
class BiomassForecast(Forecast):
    """The forecast of a `BiomassEstimate`."""

    estimate: BiomassEstimate
    _: KW_ONLY
    states: tuple[Year | None, ...]  # by population
    unit: CatchUnit  # of the TAC

    @property
    def biomass(self) -> Floats:
        """(population,) at the start of the year."""
        return (self.numbers * self.conditions.weight)[:, 0]

    def measured_by(self, reference: Any) -> "BiomassForecast":
        """It has one F and one set of reference points, whatever the settings for ages."""
        return self

    def years_at(self, f: Floats) -> list[Year | None]:
        """Each population's year, when the managed fleets fish the areas at f (area,)."""
        return [state and state.at_f(own) for state, own in zip(self.states, self._f(f).sum(axis=1), strict=True)]

    def catch_at(self, f: Floats, fractile: float = 0.0) -> Floats:
        """The managed catch (fleet,) in the TAC's unit, so many standard errors above its median."""
        held, fishing = self.conditions, self._f(f)
        catch = [year.catch_at(fractile) if year else 0.0 for year in self.years_at(f)]
        managed = held.mixing[:, held.layout.fleet_area] * f[held.layout.fleet_area] * held.pattern[:, 0]
        tonnes = ratio(np.array(catch, dtype=np.float64), fishing.sum(axis=1)) @ managed
        return tonnes if self.unit.in_weight else tonnes / held.catch_weight[:, 0]

    def _f(self, f: Floats) -> Floats:
        """(population, fleet)."""
        return self.conditions.mixing[:, self.conditions.layout.fleet_area] * self.conditions.fishing_mortality(f)[:, 0]


def without_ages(layout: Layout) -> Layout:
    return replace(layout, ages=layout.ages[:1], first_ages=None, last_ages=None)


def mean_weights(observations: Observations) -> Floats:
    """Tonnes per fish caught (year, fleet). A year without a sample has the fleet's mean composition."""
    data, weight = observations.fishery, observations.biology.catch_weight
    assert data
    if not data.composition.any():
        return np.maximum(weight.mean(axis=2), _NO_F)
    usual = data.composition.sum(axis=0) + 1e-9 * data.composition.sum(axis=(0, 1))
    counts = np.where(data.composition.any(axis=2, keepdims=True), data.composition, usual)
    kept = 1.0 if data.discards_in_composition else 1 - observations.biology.discard_share
    return np.maximum((counts * ratio(weight, kept * np.ones(weight.shape))).sum(axis=2) / counts.sum(axis=2), _NO_F)


def catch_in_weight(observations: Observations) -> Floats:
    """The catch (year, fleet) in tonnes, or as it was given in data that have no ages."""
    data = observations.fishery
    assert data
    if observations.layout.has_ages and not (data.in_weight.all() or data.composition.any()):
        raise InputError("The catch is in numbers, and no sample gives its mean weight. Give it in a column catch_t.")
    return (
        data.catch if data.in_weight.all() else data.catch * np.where(data.in_weight, 1.0, mean_weights(observations))
    )
