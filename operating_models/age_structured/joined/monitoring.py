"""Each agency goes on sampling its own area, in its own ages and units, and takes all the fish there for its stock."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mse.core.biology import Biology
from mse.core.estimate import Estimate
from mse.core.joining import Joining
from mse.core.layout import Layout
from mse.core.observations import Observations, OwnData
from mse.core.reference import Reference
from mse.core.types import Floats, Ints
from operating_models.age_structured.joined.shared_data import Contribution, shared_observations
from operating_models.age_structured.monitoring import Year
from operating_models.age_structured.monitoring.briefing import Briefing
from operating_models.age_structured.monitoring.programme import Monitoring
from operating_models.age_structured.stock import TrueStock
from operating_models.age_structured.yearly import Yearly


@dataclass(frozen=True, eq=False)
class Agency:
    """The monitoring of one of the joined stocks."""

    joining: Joining
    place: int
    stock: TrueStock  # as it would be alone, from year 1
    monitoring: Monitoring
    gap: int  # years that were simulated before year 1
    fitted: Estimate
    reference: Reference

    def told(self, known: Yearly, weighs_catch: bool) -> "Agency":
        """With its own population's part of the changes that are known."""
        own = Yearly(
            mortality=None if known.mortality is None else self._own(self._own(known.mortality, 1), 2),
            weight=None if known.weight is None else self._own(known.weight, 1),
            maturity=None if known.maturity is None else self._own(known.maturity, 1)[..., self._columns],
        )
        told = self.monitoring.told(own, self.stock, None)
        assumed = told.assumed.having(landed_weight=told.assumed.landed_weight.copy())  # sampling may write to it
        return replace(self, monitoring=replace(told, assumed=assumed, weighs_catch=weighs_catch))

    def sample(self, year: Year, weight: Floats, surveys: np.ndarray) -> None:
        """`weight` (population, age) is that of the typical year, and `surveys` (survey,) marks this agency's."""
        fleets, columns = self.joining.layout.fleet_area == self.place, self._columns
        killed, host = year.killed[fleets], weight[self.place]
        shares = killed.sum(axis=1) + 1e-100
        growth = np.where(host > 0, weight / np.maximum(host, 1e-100), 1.0) * (
            1.0 if year.growth is None else year.growth
        )
        seen = year._replace(
            number=year.number + self.gap,
            row=year.number - 1 + self.stock.history,
            killed=killed @ self._counting,
            effort=year.effort[fleets],
            selectivity=year.selectivity[fleets][:, columns],
            catch_weight=(shares * year.catch_weight[fleets]) @ (self._counting > 0) / (shares @ self._counting),
            present=lambda time: self._here_and_elsewhere(year.present(time)),
            maturity=year.maturity[:, columns],
            growth=growth[:, columns],
            survey_efficiency=None if year.survey_efficiency is None else year.survey_efficiency[surveys],
            reported_share=None if year.reported_share is None else year.reported_share[fleets],
        )
        self.monitoring.sample(seen)

    def contribution(self, done: int) -> Contribution:
        """All its data once `done` years have been simulated."""
        count, member = self.stock.history + done, self.joining.members[self.place]
        data = self.monitoring.observations(member.layout, np.arange(count) + self.fitted.years[0], slice(0, count))
        return Contribution(data, self._usual_numbers)

    @cached_property
    def _usual_numbers(self) -> Floats:
        return self.fitted.numbers[:, 0].mean(axis=0) + 1e-100

    @cached_property
    def _columns(self) -> Ints:
        """Its ages among the joined ones."""
        return self.stock.conditions.layout.ages - self.joining.layout.ages[0]

    @cached_property
    def _counting(self) -> Floats:
        """(joined age, own age): turns joined numbers into its own. Older fish join its plus group."""
        joined = np.minimum(np.arange(len(self.joining.layout.ages)), self._columns[-1])
        return (joined[:, None] == self._columns) / self.joining.members[self.place].abundance_factor

    def _here_and_elsewhere(self, fish: Floats) -> Floats:
        here = fish[:, self.place]
        return np.stack([here, fish.sum(axis=1) - here], axis=1) @ self._counting

    def _own(self, values: Floats, axis: int) -> Floats:
        return values.take([self.place], axis=axis, mode="clip")


@dataclass(frozen=True, eq=False, kw_only=True)
class JoinedMonitoring(Monitoring):
    """Of `assumed`, only the mixing is used. An assessment of all the areas together is told the stocks' mixing."""

    agencies: tuple[Agency, ...]
    survey_area: Ints  # (survey,)
    typical_weight: Floats  # (population, age)

    @classmethod
    def of(cls, agencies: Sequence[Agency], stock: TrueStock, survey_area: Ints) -> "JoinedMonitoring":
        own = [agency.monitoring.briefing for agency in agencies if agency.monitoring.briefing]
        in_weight, late = np.concatenate([one.in_weight for one in own]), all(one.late for one in own)
        return cls(
            stock.biology,
            catchability=np.concatenate([agency.monitoring.catchability for agency in agencies]),
            briefing=Briefing(stock.conditions, stock.points.stock_recruit, in_weight, late),
            agencies=tuple(agencies),
            survey_area=survey_area,
            typical_weight=stock.conditions.weight,
        )

    @property
    def is_active(self) -> bool:
        return True

    def told(self, known: Yearly, stock: TrueStock, misjudge: Callable[[Biology], Biology] | None) -> "Monitoring":
        assessed = stock.conditions.as_assessed
        assumed = assessed(self.assumed.during(slice(stock.history))).followed_by(
            assessed(stock.conditions.repeated(stock.ssb_unit, stock.years))
        )
        mixed = Monitoring(assumed).told(Yearly(mixing=known.mixing), stock, misjudge)
        agencies = tuple(agency.told(known, self.sees_weights(known, stock)) for agency in self.agencies)
        briefing = self.briefing and replace(self.briefing, known=known, misjudge=misjudge)
        return replace(self, assumed=mixed.assumed, agencies=agencies, briefing=briefing)

    def with_mortality_factor(self, factor: float) -> "Monitoring":
        agencies = (replace(one, monitoring=one.monitoring.with_mortality_factor(factor)) for one in self.agencies)
        return replace(self, mortality_factor=factor, agencies=tuple(agencies))

    def sample(self, year: Year) -> None:
        for agency in self.agencies:
            agency.sample(year, self.typical_weight, self.survey_area == agency.place)

    def observations(self, layout: Layout, years: Ints, rows: slice) -> Observations:
        first, joining = self.agencies[0], self.agencies[0].joining
        done = rows.stop - (len(self.assumed.mixing) - first.stock.years)
        parts = [agency.contribution(done) for agency in self.agencies]
        all_years = np.arange(-rows.stop, 0) + years[-1] + 1
        shared = shared_observations(joining, parts, all_years, self.assumed.mixing[: rows.stop])
        by_area = tuple(
            OwnData(_blind(part.observations), member.abundance_factor, member.ssb_factor, agency.reference)
            for part, member, agency in zip(parts, joining.members, self.agencies, strict=True)
        )
        return replace(shared, by_area=by_area).during(rows)


def _blind(data: Observations) -> Observations:
    """Without what tells the populations apart."""
    fishery = data.fishery and replace(data.fishery, origin=None, misclassification=None)
    return replace(data, fishery=fishery, surveys=data.surveys and replace(data.surveys, population=None))
