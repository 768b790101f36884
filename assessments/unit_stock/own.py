"""Each of several joined stocks assessed from its own data, as its agency would: blind to the others."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, ClassVar

from assessments.unit_stock.joining import join_biomass, joined_convergence, joined_details
from mse.core.adapting import adapted
from mse.core.errors import InputError
from mse.core.estimate import DYNAMIC_SSB0, Details, Estimate, Series
from mse.core.joining import Joining, Member
from mse.core.observations import Data, Observations, OwnData
from mse.core.plausibility import why_implausible
from mse.core.protocols import Assessment, World
from mse.core.repeatable import repeatable
from mse.reference.future import managed_fleets, with_assumed_future
from mse.reference.points import dynamic_ssb0


@repeatable
@dataclass(frozen=True)
class Own(Assessment):
    """The assessment that each stock of `operating_model.path` was fitted with, and its settings."""

    otherwise: Assessment  # for an imported stock, which was not fitted here
    models: tuple[Assessment, ...] = ()  # one for each stock; by default those of the fits

    needs_mixing: ClassVar[bool] = False
    repeats_fits: ClassVar[bool] = True

    @cached_property
    def _only(self) -> Assessment:
        """That of a single stock. Each of several joined stocks has its own data, which the others may lack."""
        return adapted(self.models[0], Assessment) if len(self.models) == 1 else Assessment()

    @property
    def needs(self) -> frozenset[Data]:
        return frozenset(self._only.needs)

    @property
    def wants(self) -> frozenset[Data]:
        return frozenset({Data.SURVEYS, *self._only.wants})

    @property
    def has_ages(self) -> bool:
        return all(adapted(model, Assessment).has_ages for model in self.models)

    @property
    def reads_mortality(self) -> bool:
        return self._only.reads_mortality

    @property
    def write_input(self) -> Any:
        return self._only.write_input

    def unread_in(self, observations: Observations) -> frozenset[Data]:
        return self._only.unread_in(observations)

    def check(self, world: World) -> None:
        if not self.models:
            raise InputError("is own, which repeats the assessments of saved fits. Use it with operating_model=fitted.")
        if len(self.models) != world.joined_stocks:
            raise InputError(f"has {len(self.models)} for {world.joined_stocks} stocks. Give one for each.", "models")
        if not all(isinstance(model, Assessment) for model in self.models):
            raise InputError("must each name, in `_target_`, a class that has fit(observations, previous).", "models")
        if len({adapted(model, Assessment).has_ages for model in self.models}) > 1:
            raise InputError("mix models with and without ages. Choose one kind, such as assessment=spict.", "models")

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        if observations.by_area is None:
            return self.models[0].fit(observations, previous)
        return fit_each(self.models, observations, previous)


def fit_each(models: Sequence[Assessment], observations: Observations, previous: Estimate | None) -> Estimate:
    """Fit the `by_area` data of joined stocks, with one model for all or one for each.

    Every stock keeps the recruitment curve and the dynamic SSB0 that it would have alone.
    """
    assert observations.by_area
    names, starts, fits = observations.layout.areas, previous.warm_start if previous else {}, {}
    for area, own in enumerate(observations.by_area):
        try:
            fits[area] = models[area % len(models)].fit(own.observations, starts.get(area))
        except InputError as error:
            raise InputError(f"In area {names[area]}: {error}") from error
    if not any(fit.layout.has_ages for fit in fits.values()):
        return join_biomass(fits, observations)
    pairs = list(zip(fits.values(), observations.by_area, strict=True))
    members = [Member(fit.layout, own.abundance_factor, own.ssb_factor) for fit, own in pairs]
    joining = Joining.of(names, members, observations.biology.ssb_unit)
    stocks = [with_assumed_future(fit, own.reference, managed_fleets(own.observations)) for fit, own in pairs]
    joined = joining.estimate(stocks, int(observations.years[-1]))
    unfished = joining.ssb_series([dynamic_ssb0(stock) for stock in stocks], len(joined.years))
    endings = [replace(fit.convergence, doubt=" ".join(why_implausible(fit, own.observations))) for fit, own in pairs]
    shown = [replace(fit, details=partial(_in_joined_terms, fit, own, len(joined.years))) for fit, own in pairs]
    return replace(
        joined,
        convergence=joined_convergence(dict(zip(names, endings, strict=True))),
        stock_recruit=joining.curve([stock.stock_recruit for stock in stocks if stock.stock_recruit]),
        series={**joined.series, DYNAMIC_SSB0: unfished},
        details=partial(joined_details, dict(enumerate(shown)), observations),
        warm_start=fits,
    )


def _in_joined_terms(fit: Estimate, own: OwnData, years: int) -> Details:
    """Its series over the years that all have, and in the joined units. Draws are not joined."""
    details, factors = fit.details(), {"ssb": own.ssb_factor, "f": 1.0}
    factors |= dict.fromkeys(("recruitment", "abundance"), own.abundance_factor)
    series = {}
    for name in filter(details.series.__contains__, factors):
        one, factor = details.series[name], factors[name]
        series[name] = Series(
            one.units, one.values[-years:] * factor, None if one.se is None else one.se[-years:] * factor
        )
    return replace(details, series=series, draw=None, fitted_model=None)
