"""Cohorts tagged on the spawning grounds, and the tags that fleets report (Vincent 2017)."""

from dataclasses import dataclass, field, replace
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from mse.core import fishery
from mse.core.arrays import each
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.layout import Layout
from mse.core.observations import TagData, no_tags
from mse.core.streams import Streams
from mse.core.types import Bools, Floats, Ints, NonNegative, Proportion
from operating_models.age_structured import shapes
from operating_models.age_structured.monitoring import Year, clustered
from operating_models.age_structured.stock import TrueStock
from operating_models.age_structured.variation import Variation


@dataclass(frozen=True, eq=False)
class TagPlan:
    """The releases that are repeated, each (kind,) unless it says otherwise. Yearly arrays cover the history too."""

    population: Ints
    high_reward: Bools
    retention: Floats  # (kind, 2)
    size: Floats
    age_shares: Floats | None  # (kind, age); None follows the spawners
    interval: Ints  # years from one release to the next
    reporting: Floats  # (year, fleet) true
    assumed_reporting: Floats | None  # (year, fleet)
    random_shedding: bool = False
    past: TagData | None = None
    true_retention: tuple[float, float] | None = None  # of all cohorts, where `retention` is only what is assumed
    overdispersion: float = 1.0


@dataclass(frozen=True)
class Tagging:
    releases: shapes.SampleSizes = 2000  # standard tags a year, by population
    age_shares: tuple[NonNegative, ...] | None = None  # None is in proportion to the mature fish at each age
    reporting: shapes.Proportions = 0.5  # by area or fleet
    final_reporting: shapes.Proportions | None = None  # reached along a line in `trend_years`, and then kept
    trend_years: Annotated[int, Ge(2), Le(10_000)] = 40  # the years over which reporting changes
    reporting_variation: Variation = field(default_factory=Variation)  # independent by fleet, and hidden from the fit
    retention: tuple[Proportion, Proportion] = (1.0, 1.0)  # of tags, in the release year and in each later one
    random_shedding: bool = False  # each tag is lost by chance; otherwise the number kept is rounded
    reward_releases: shapes.SampleSizes = 0  # high-reward tags, which are always reported, by population
    reward_interval: Annotated[int, Ge(1), Le(10_000)] = 1  # years from one such release to the next, from year 1
    assumed_retention: tuple[Proportion, Proportion] | None = None  # what the assessment is told; None is the truth
    overdispersion: shapes.Overdispersion = 1.0  # of the tags' fates, as where tagged fish school together

    def sizes(self, layout: Layout) -> Floats:
        """(2, population): standard tags, and high-reward ones."""
        count, keys = len(layout.populations), ("releases", "reward_releases")
        return np.array([each(getattr(self, key), count, "population", f"tagging.{key}") for key in keys])

    def expected_reporting(self, layout: Layout, years: int) -> Floats:
        """(year, fleet)."""
        first = last = shapes.by_fleet(self.reporting, layout, "tagging.reporting")
        if self.final_reporting is not None:
            last = shapes.by_fleet(self.final_reporting, layout, "tagging.final_reporting")
        return first + np.minimum(np.arange(years) / (self.trend_years - 1), 1)[:, None] * (last - first)

    def shares(self, layout: Layout) -> Floats | None:
        if self.age_shares is None:
            return None
        shares = each(self.age_shares, len(layout.ages), "age", "tagging.age_shares")
        if not shares.any():
            raise InputError("is zero at every age. Raise one, or set tagging.releases=0.", "tagging.age_shares")
        return shares / shares.sum()

    def plan(self, layout: Layout, years: int, streams: Streams) -> TagPlan:
        sizes, shares, expected = self.sizes(layout), self.shares(layout), self.expected_reporting(layout, years)
        rewarded, population = sizes.nonzero()
        return TagPlan(
            population,
            rewarded > 0,
            np.tile(self.assumed_retention or self.retention, (len(population), 1)),
            sizes[rewarded, population],
            None if shares is None else np.tile(shares, (len(population), 1)),
            np.where(rewarded, self.reward_interval, 1),
            self.reporting_variation.series(streams.generator("reporting"), expected, high=1.0),
            expected,
            self.random_shedding,
            true_retention=self.retention,
            overdispersion=self.overdispersion,
        )


@dataclass(frozen=True)
class FittedTagging:
    """How the tags of a fitted stock truly fare from year 1 on. The assessment is not told."""

    retention: tuple[Proportion, Proportion] | None = (
        None  # in the release year and in each later one; None is the data's
    )
    overdispersion: shapes.Overdispersion = 1.0  # of the tags' fates

    def applied_to(self, plan: TagPlan) -> TagPlan:
        return replace(plan, true_retention=self.retention, overdispersion=self.overdispersion)


class TagMonitor:
    """Each tag's fate is drawn, but tagged fish are too few to change the stock."""

    def __init__(self, plan: TagPlan, stock: TrueStock, streams: Streams) -> None:
        self._plan, self._streams = plan, streams
        row, self._kind = (np.arange(stock.years)[:, None] % plan.interval == 0).nonzero()
        past = plan.past or no_tags(0, *stock.selectivity.shape)
        self._earlier = len(past.year)
        self._year = np.concatenate([past.year, row + stock.history])
        self._population, self._high_reward, self._retention = (
            np.concatenate([getattr(past, name), getattr(plan, name)[self._kind]])
            for name in ("population", "high_reward", "retention")
        )
        self._releases = np.concatenate([past.releases, np.zeros((len(row), past.releases.shape[1]))])
        self._kept = (
            self._retention if plan.true_retention is None else np.tile(plan.true_retention, (len(self._year), 1))
        )
        # (cohort, group, age). A cohort is one group, or with straying one for each population that it may join.
        self._strays = stock.straying is not None
        self._group = self._population * self._strays  # that a cohort is released into
        groups, ages = len(stock.numbers) if self._strays else 1, past.releases.shape[1]
        self._alive = np.zeros((len(self._year), groups, ages), dtype=np.int64)
        if stock.past:
            earlier = np.arange(self._earlier)
            self._alive[earlier, self._group[earlier]] = np.rint(_expected_alive(past, stock.past))
        # By year: some cohorts, and their reports (cohort, fleet). A full table would grow as years squared.
        self._reports = [(np.arange(self._earlier), counts) for counts in past.recoveries.swapaxes(0, 1)]

    def sample(self, year: Year) -> None:
        self._release(year)
        cohorts, groups = self._alive.sum(axis=2).nonzero()
        plan, generator = self._plan, self._streams.generator("tags", year.number)
        kept = self._kept[cohorts, (self._year[cohorts] < year.row).astype(int), None]
        alive = self._alive[cohorts, groups]
        alive = generator.binomial(alive, kept) if plan.random_shedding else np.rint(alive * kept).astype(np.int64)
        chances = self._chances(cohorts, groups if self._strays else self._population[cohorts], year)
        if plan.overdispersion > 1:
            chances[:, :, -1] = np.maximum(1 - chances.sum(axis=2), 0.0)
            chances = clustered(generator, alive, chances, plan.overdispersion)
        fates = generator.multinomial(alive, chances)
        reports = fates[:, :, 1:-1].sum(axis=1)
        self._alive[cohorts, groups] = fishery.grow_older(fates[:, :, 0].astype(float), np.zeros(len(cohorts)))
        if year.straying is not None and len(cohorts):
            cohorts, firsts = np.unique(cohorts, return_index=True)
            reports = np.add.reduceat(reports, firsts)
            moved = generator.multinomial(self._alive[cohorts], year.straying.swapaxes(1, 2).clip(0, 1))
            self._alive[cohorts] = moved.sum(axis=1).swapaxes(1, 2)
        self._reports.append((cohorts, reports))

    def data(self, rows: slice) -> TagData:
        """The cohorts released within the rows."""
        kept = (self._year >= rows.start) & (self._year < rows.stop)
        place, assumed = kept.cumsum() - 1, self._plan.assumed_reporting
        recoveries = np.zeros((kept.sum(), rows.stop - rows.start, self._plan.reporting.shape[1]))
        if by_year := self._reports[rows]:
            cohorts, counts = map(np.concatenate, zip(*by_year, strict=True))
            columns = np.arange(len(by_year)).repeat([len(own) for own, _ in by_year])
            within = np.flatnonzero(kept[cohorts])
            recoveries[place[cohorts[within]], columns[within]] = counts.take(within, axis=0)
        described = self._population, self._high_reward, self._retention, self._releases
        population, high_reward, retention, releases = (array[kept] for array in described)
        reporting = None if assumed is None else assumed[rows]
        return TagData(
            self._year[kept] - rows.start, population, high_reward, retention, releases, recoveries, reporting
        )

    def _release(self, year: Year) -> None:
        """No age gets more tags than it has fish."""
        plan, new = self._plan, np.flatnonzero(self._year == year.row)
        kind, fish = self._kind[new - self._earlier], year.numbers[self._population[new]]
        if plan.age_shares is None:
            mature = fish * year.maturity[self._population[new]]
            shares = mature / np.maximum(mature.sum(axis=1, keepdims=True), np.finfo(float).tiny)
        else:
            shares = plan.age_shares[kind]
        whole = np.diff(np.rint(plan.size[kind, None] * shares.cumsum(axis=1)), axis=1, prepend=0)  # keeps the total
        self._releases[new] = self._alive[new, self._group[new]] = np.minimum(whole, np.floor(fish))

    def _chances(self, cohorts: Ints, population: Ints, year: Year) -> Floats:
        """(cohort, age, fate): it survives, is reported by each fleet, or else is lost. NumPy fills in the last."""
        reported = np.where(self._high_reward[cohorts, None], 1.0, self._plan.reporting[year.row])
        chances = np.zeros((len(cohorts), year.numbers.shape[1], len(year.caught) + 2))
        chances[:, :, 0] = year.surviving[population]
        chances[:, :, 1:-1] = year.caught[:, population].transpose(1, 2, 0) * reported[:, None]
        return chances


def _expected_alive(tags: TagData, history: Estimate) -> Floats:
    """The tags (cohort, age) still at large after a history."""
    alive = np.zeros(tags.releases.shape)
    for row, surviving in enumerate(fishery.survival(history.biology.mixing, history.total_mortality)):
        alive = alive * tags.retention[:, 1:] + tags.releases * tags.retention[:, :1] * (tags.year == row)[:, None]
        alive = fishery.grow_older(alive * surviving[tags.population], np.zeros(len(alive)))
    return alive
