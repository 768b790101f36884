"""A fit without ages, and a life history, as an ordinary fit with ages that has the same scale and status.

Steepness is chosen to give the fit's FMSY, and R0 to give its BMSY. The past recruits are then those that follow its
biomass under its F, and so take its catch. F and biomass are the production model's: the catch over the mean biomass
that the fishery selects, and that biomass.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Any

import numpy as np
from annotated_types import Gt, Le

from mse.core.biology import Biology
from mse.core.biomass import BiomassEstimate
from mse.core.conditions import MAX_F, Conditions, survivorship
from mse.core.errors import InputError, errors_under
from mse.core.estimate import AssumedFuture, Estimate, Sampling
from mse.core.findings import note, warning
from mse.core.observations import Observations
from mse.core.saved_fit import SavedFit
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.streams import cv_of
from mse.core.types import Floats, Positive
from operating_models.age_structured import shapes
from operating_models.age_structured.description import Age, Description, Weights
from operating_models.age_structured.life_history import Growth, Logistic, Recruitment

KEY = "life_history"
_STEEPNESS = 0.21, 0.98  # the range that is searched
_FOLLOWING_SD = 0.02  # of the ln biomass with ages about the fit's
_TOLERATED = 0.15  # a relative difference from the fit
_NEEDED = (
    f"is needed, since this fit has no ages. Give operating_model.{KEY}.last_age, .natural_mortality, .growth (with "
    "asymptotic_length, rate, weight_factor and weight_exponent) and .logistic_maturity (with age_50 and age_95), as "
    "in operating_model=life_history. Or fit the data with assessment=spict and species= or a biology table."
)


@dataclass(frozen=True, kw_only=True)
class LifeHistory:
    """The keys are those of a configured stock. Data that have a biology by age need none of the first seven."""

    first_age: Age | None = None  # None is 1
    last_age: Age | None = None  # a plus group
    natural_mortality: shapes.Mortalities | None = None  # one value, or a list by age
    growth: Growth | None = None
    weight_kg: Weights | None = None  # by age; replaces growth's
    maturity: shapes.Proportions | None = None  # the same
    logistic_maturity: Logistic | None = None
    selectivity: shapes.Proportions | None = None  # None is the maturity
    logistic_selectivity: Logistic | None = None
    steepness: Annotated[float, Gt(0.2), Le(1)] | None = None  # of a Beverton-Holt curve; None gives the fit's FMSY
    recruitment_sd: Annotated[Positive, Le(5)] = 0.5  # of ln recruits
    placeholder: bool = False  # the values are not yet the stock's own, as in the file that `mse new` writes

    def conditions(self, data: Observations) -> Conditions:
        """A typical year of one fleet, whose pattern is the selectivity. SSB is in tonnes."""
        names = "first_age last_age natural_mortality growth weight_kg maturity logistic_maturity"
        keys: dict[str, Any] = {name: vars(self)[name] for name in names.split() if vars(self)[name] is not None}
        if data.layout.has_ages:
            for name in keys:
                raise InputError(
                    "cannot be given, since the fit's data have a biology by age. Remove it.", f"{KEY}.{name}"
                )
            last, ages = data.biology.during(slice(-1, None)), data.layout.ages.tolist()
            at_age = last.natural_mortality, 1000 * last.weight, last.maturity
            mortality, weight, maturity = (tuple(values[0, 0].tolist()) for values in at_age)
            keys = {"first_age": ages[0], "last_age": ages[-1], "natural_mortality": mortality}
            keys |= {"weight_kg": weight, "maturity": maturity}
        if not {"last_age", "natural_mortality"} <= keys.keys():
            raise InputError(_NEEDED, KEY)
        with errors_under(KEY):
            if self.last_age is not None and self.last_age <= keys.setdefault("first_age", 1):
                raise InputError("must be above first_age.", "last_age")
            keys |= {"selectivity": self.selectivity or 1.0, "logistic_selectivity": self.logistic_selectivity}
            typical = Description(**keys, recruitment=Recruitment(r0=1.0, steepness=1.0))._typical
        pattern = typical.pattern if self.selectivity or self.logistic_selectivity else typical.maturity
        return typical.having(pattern=pattern / pattern.max(), fecundity=typical.fecundity / 1000)


def with_ages(fit: SavedFit, life: LifeHistory) -> SavedFit:
    """The fit as a stock with ages. Its past data are the real catch and indices."""
    estimate, data = fit.estimate, fit.observations
    assert isinstance(estimate, BiomassEstimate)
    if len(estimate.layout.areas) > 1 or estimate.biology.ssb_unit != "t":
        fix = "Fit each area by itself, with its catch as a weight, and give the list of those fits."
        raise InputError(f"{fit.name} has no ages, and has several areas or a catch in numbers. {fix}", "path")
    if not estimate.convergence.converged:
        raise InputError(f"{fit.name} did not converge, so it gives no stock. Change its priors.", "path")
    typical = life.conditions(data)
    stock = _stock(estimate, typical, life)
    if data.surveys:  # NaN has the monitoring work each catchability out from the survey's past values
        unknown = np.full((*data.surveys.index.shape, len(stock.layout.ages)), np.nan)
        stock = replace(stock, sampling=replace(stock.sampling, survey_catchability=unknown))
    details = replace(fit.details, warnings=(*fit.details.warnings, *_findings(estimate, stock, typical, life)))
    draws: Any = AgedDraws(fit.draws, typical, life)
    data = data if data.fishery and data.fishery.composition.any() else _aged(data, stock, typical)
    return replace(fit, observations=data, estimate=stock, details=details, draws=draws, peels=())


@dataclass(frozen=True)
class AgedDraws:
    """Each is given ages when a replicate takes it."""

    drawn: Sequence[Any]
    typical: Conditions
    life: LifeHistory

    def __len__(self) -> int:
        return len(self.drawn)

    def __getitem__(self, place: int) -> Estimate:
        return _stock(self.drawn[place], self.typical, self.life)


def _aged(data: Observations, stock: Estimate, typical: Conditions) -> Observations:
    """Each index is of the biomass that the fishery selects, and nothing has been aged."""
    assert data.fishery
    years, ages, surveys = len(data.years), len(stock.layout.ages), data.surveys
    fishery = replace(data.fishery, composition=np.zeros((*data.fishery.catch.shape, ages)), discards=None)
    if surveys:
        blank = np.zeros((years, len(surveys.names), ages))
        weights = blank + typical.weight * typical.pattern
        surveys = replace(surveys, ages_seen=blank[0] == 0, composition=blank, index_weight=weights)
    return replace(data, layout=stock.layout, biology=stock.biology, fishery=fishery, surveys=surveys)


def _selected(typical: Conditions, f: Floats) -> tuple[Floats, Floats]:
    """Under each F (...): survival, and the mean biomass over the year that is selected per fish (..., age)."""
    total = typical.natural_mortality[0] + f[..., None] * typical.pattern[0]
    return np.exp(-total), -np.expm1(-total) / total * typical.pattern[0] * typical.weight[0]


def _at_msy(typical: Conditions, steepness: Floats) -> tuple[Floats, Floats, float]:
    """FMSY, and BMSY per unfished recruit, for each steepness; and the unfished SSB per recruit."""
    f = np.append(0.0, np.geomspace(1e-3, MAX_F, 1500))
    surviving, selected = _selected(typical, f)
    numbers = survivorship(surviving)
    ssb, biomass = numbers @ typical.fecundity[0], (numbers * selected).sum(axis=1)
    slope = steepness[:, None]
    biomass = biomass * (4 * slope - (1 - slope) * ssb[0] / ssb) / (5 * slope - 1)
    best = (f * biomass).argmax(axis=1)
    return f[best], biomass[np.arange(len(best)), best], float(ssb[0])


def _stock(fit: BiomassEstimate, typical: Conditions, life: LifeHistory) -> Estimate:
    production, ages, years = fit.production[0], typical.layout.ages, len(fit.years)
    assert production
    (bmsy, fmsy, _), steepness = production.points, life.steepness
    if steepness is None:
        tried = np.linspace(*_STEEPNESS, 78)
        steepness = float(np.interp(fmsy, _at_msy(typical, tried)[0], tried))
    _, per_recruit, unfished = _at_msy(typical, np.array([steepness]))
    arrays = np.array([steepness]), bmsy / per_recruit, np.array([unfished])
    curve = StockRecruit.from_steepness(Curve.BEVERTON_HOLT, *arrays, int(ages[0]))
    numbers = _numbers(_mean_biomass(fit), fit.f[:, 0], typical, curve, life.recruitment_sd)
    fleets, one = len(fit.layout.gears), typical.repeated("t", years)
    landed = one.catch_weight.repeat(fleets, axis=1)
    return Estimate(
        replace(fit.layout, ages=ages),
        fit.years,
        numbers[:, None],
        fit.fishing_mortality * typical.pattern,
        typical.pattern.repeat(fleets, axis=0),
        Biology(one.natural_mortality, one.mixing, one.weight, one.fecundity, landed, 0.0, maturity=one.maturity),
        fit.convergence,
        curve,
        Sampling(catch_cv=np.full(fleets, cv_of(production.errors.catch_sd)) if production.errors else None),
        managed=fit.managed,
        outlook=AssumedFuture(None, np.array([life.recruitment_sd]), np.zeros(1)),
    )


def _mean_biomass(fit: BiomassEstimate) -> Floats:
    """(year,), of a biomass that changes at a steady rate from one 1 January to the next."""
    assert fit.production[0]
    end = fit.production[0].year_from(fit.biomass[-1, 0], fit.f[-1, 0]).end
    return np.sqrt(fit.biomass[:, 0] * np.append(fit.biomass[1:, 0], end))


def _numbers(biomass: Floats, f: Floats, typical: Conditions, curve: StockRecruit, sd: float) -> Floats:
    """(year, age), by least squares in the ln recruits of each cohort, which are drawn towards the curve.

    With F known, the numbers are linear in the recruits. Before the first year, F and SSB were as in that year.
    """
    (surviving, selected), years, ages = _selected(typical, f), len(f), len(typical.layout.ages)
    left = np.zeros((years, ages, years + ages - 1))  # of one recruit of each cohort, from the oldest
    left[0, np.arange(ages), np.arange(ages)[::-1]] = survivorship(surviving[0])
    for year in range(1, years):
        alive = left[year - 1] * surviving[year - 1, :, None]
        left[year, 1:], left[year, 0, year + ages - 1] = alive[:-1], 1.0
        left[year, -1] += alive[-1]
    seen = (left * selected[..., None]).sum(axis=1)
    spawners = (typical.fecundity[0] @ left)[(np.arange(1 - ages, years) - curve.lag).clip(0)]
    recruits = np.full(left.shape[2], np.mean(biomass / seen.sum(axis=1)))
    for _ in range(100):
        fitted, ssb = seen @ recruits, spawners @ recruits
        errors = np.log(fitted / biomass) / _FOLLOWING_SD, np.log(recruits / curve.recruits(ssb[:, None])[:, 0]) / sd
        of_curve = np.eye(len(recruits)) - (curve.beta / (curve.beta + ssb) / ssb)[:, None] * spawners * recruits
        slopes = np.vstack([seen * recruits / fitted[:, None] / _FOLLOWING_SD, of_curve / sd])
        step = np.linalg.solve(slopes.T @ slopes + np.eye(len(recruits)), slopes.T @ np.concatenate(errors))
        recruits = recruits * np.exp(-step / max(abs(step).max(), 1.0))
        if abs(step).max() < 1e-6:
            break
    return left @ recruits


def _findings(fit: BiomassEstimate, stock: Estimate, typical: Conditions, life: LifeHistory) -> Iterator[str]:
    if life.placeholder:
        yield warning(
            "model_mismatch",
            "The life history is a placeholder, so these results are not for your stock. Give its own values under "
            f"operating_model.{KEY}, and remove its key placeholder.",
        )
    curve, unfished = stock.stock_recruit, _at_msy(typical, np.ones(1))[2]
    assert curve
    steepness = curve.alpha * unfished / (4 * curve.beta + curve.alpha * unfished)
    fmsy, wanted = _at_msy(typical, steepness)[0][0], fit.points.f_target[0]
    yield note(
        "filled_in",
        f"The fit has no ages. The simulated stock has the given life history, a steepness of {steepness[0]:.2f}, and "
        "the fit's BMSY, past biomass and past F. Its indices are of the biomass that the fishery selects.",
    )
    if abs(fmsy / wanted - 1) > _TOLERATED:
        yield warning(
            "model_mismatch",
            f"This life history gives an FMSY of {fmsy:.2g}, and the fit has {wanted:.2g}, so their MSY and F/FMSY "
            f"differ as much. Check natural mortality, selectivity and any steepness in operating_model.{KEY}.",
        )
    ratios = (stock.numbers[:, 0] * _selected(typical, fit.f[:, 0])[1]).sum(axis=1) / _mean_biomass(fit)
    if abs((worst := ratios[abs(ratios - 1).argmax()]) - 1) > _TOLERATED:
        yield warning(
            "model_mismatch",
            f"A stock with this life history cannot change as fast as the fit's: in one year it has {worst:.2g} times "
            f"its biomass and catch. Check operating_model.{KEY}.",
        )
