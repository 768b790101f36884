"""A small tagged stock, simulated with the core's formulas and nothing of the estimator's."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from assessments.itcaan import Itcaan
from mse.config.build import construct
from mse.core import Biology, Estimate, FisheryData, Layout, Observations, SurveyData, TagData, fishery
from mse.core.estimate import Sampling
from mse.core.layout import numbered
from mse.core.selectivity import logistic


def itcaan(**keys):
    """The assessment, as these config keys would make it."""
    return construct(Itcaan, keys, "assessment")


def source(*names, **keys):
    """An entry of `sources`."""
    return {"names": list(names), **keys}


def with_gaps(observations):
    """The same data with a hole in every series, stated CVs, and a matrix of misread origins."""
    data, surveys, tags = observations.fishery, observations.surveys, observations.tags
    catch, effort, index, recoveries = (x.copy() for x in (data.catch, data.effort, surveys.index, tags.recoveries))
    composition, origin = data.composition.copy(), data.origin.copy()
    catch[2, 1] = effort[5:7, 1] = index[:2, 0] = index[6] = recoveries[:, 7, 1] = recoveries[3, 9] = np.nan
    composition[3] = origin[3] = 0
    misread = 0.9 * np.eye(origin.shape[2]) + 0.1 * np.eye(origin.shape[2])[0]
    return replace(
        observations,
        fishery=FisheryData(
            catch, data.in_weight, effort, composition, origin, 0 * catch + 0.1, misclassification=misread
        ),
        surveys=replace(surveys, index=index, cv=0 * index + 0.2),
        tags=replace(tags, recoveries=recoveries),
    )


@dataclass(frozen=True)
class Stock:
    """With `seed=None` the data are their expected values, and the samples are huge."""

    years: int = 12
    populations: int = 2
    areas: int = 2
    ages: int = 5
    gears: int = 1
    stay: float = 0.7
    closed: tuple[int, ...] = ()  # rows in which the first fleet does not fish
    mortality: tuple[float, float] = (0.3, 0.3)  # in each half of the years
    seed: int | None = None

    def simulate(self):
        """The observations, and the truth."""
        truth = self._truth()
        noise = None if self.seed is None else np.random.default_rng(self.seed)
        data = _fishery(truth, noise), _surveys(truth, noise), _tags(truth, noise)
        return Observations(truth.layout, truth.years, truth.biology, *data), truth

    def _truth(self):
        rng, years, fleets = np.random.default_rng(7), self.years, self.areas * self.gears
        gears = tuple(f"gear{fleet % self.gears}" for fleet in range(fleets))
        ages, fleet_area = np.arange(self.ages) + 1, np.arange(fleets) // self.gears
        layout = Layout(numbered(self.populations), numbered(self.areas), gears, fleet_area, ages)
        home = np.arange(self.populations)[:, None] % self.areas == np.arange(self.areas)
        mixing = np.where(home, self.stay, (1 - self.stay) / max(self.areas - 1, 1)) if self.areas > 1 else 1.0 * home
        natural = np.repeat(self.mortality, [years // 2, years - years // 2])[:, None, None] * np.ones((self.areas, 1))
        weight = np.tile(0.001 * ages, (years, self.populations, 1))
        biology = Biology(
            natural * np.linspace(1.2, 0.8, self.ages),
            np.tile(mixing, (years, 1, 1)),
            weight,
            weight * (ages > 1),
            np.tile(0.001 * ages, (years, fleets, 1)),
            0.25,
        )
        selectivity = self._selectivity(ages, fleets)
        level = rng.uniform(0.15, 0.6, (years, fleets)) / self.gears
        level[list(self.closed), 0] = 0
        fishing = level[:, :, None] * selectivity
        survival = fishery.survival(
            biology.mixing, fishery.total_mortality(biology.natural_mortality, fishing, layout.incidence)
        )
        recruits = 1e5 * np.arange(1, self.populations + 1) * rng.lognormal(0, 0.5, (years, self.populations))
        numbers = [recruits[0][:, None] * np.exp(-0.5 * np.arange(self.ages))]
        for year in range(1, years):
            numbers.append(fishery.grow_older(numbers[-1] * survival[year - 1], recruits[year]))
        sampling = Sampling(reporting=np.tile(self._reporting(fleets), (years, 1)))
        calendar = np.arange(years) + 2001
        return Estimate(layout, calendar, np.array(numbers), fishing, selectivity[-1], biology, sampling=sampling)

    def _selectivity(self, ages, fleets):
        """(year, fleet, age)."""
        return np.tile([logistic(ages, 1.5 + 0.3 * fleet, 0.6) for fleet in range(fleets)], (self.years, 1, 1))

    def _reporting(self, fleets):
        return np.linspace(0.6, 0.3, fleets)


@dataclass(frozen=True)
class ChapterFour(Stock):
    """Each area has a commercial fleet (gear0), anglers (gear1), and anglers known only by their tags (gear2).

    All anglers report alike, and before 2006 those with a catch kept three times as many of the youngest fish.
    """

    populations: int = 3
    areas: int = 3
    gears: int = 3
    KEYS: ClassVar = {
        "sources": [
            {"names": ["gear1", "gear2"], "reporting_group": "anglers"},
            {"names": ["gear1"], "selectivity_blocks": [2006], "block_ages": [1]},
            {"names": ["gear1", "survey 2"], "variance_ratio": 1.2, "walk_variance_ratio": 1.2},
            {"names": ["1 gear0"], "walk_variance_ratio": 0},
        ],
        "survey_catchability_walk": "estimated",
        "natural_mortality": {"shared": False},
        "fewest_aged": 0,
    }

    def simulate(self):
        observations, truth = super().simulate()
        data, recorded = observations.fishery, np.array(truth.layout.gears) != "gear2"
        catch, effort = (np.where(recorded, part, np.nan) for part in (data.catch, data.effort))
        data = FisheryData(catch, data.in_weight, effort, data.composition * recorded[:, None])
        return replace(observations, fishery=data), truth

    def _selectivity(self, ages, fleets):
        selectivity = np.tile(logistic(ages, 2.2, 0.6), (self.years, fleets, 1))
        selectivity[:5, 1::3, 0] *= 3
        selectivity[:, 2::3] = 0.3
        return selectivity

    def _reporting(self, fleets):
        return np.where(np.arange(fleets) % 3, 0.6, np.linspace(0.1, 0.3, fleets))


def with_other_surveys(observations, truth):
    """Each population is surveyed on its spawning grounds every other year, and the first survey stops at age 3+."""
    surveys, (years, populations, ages) = observations.surveys, truth.numbers.shape
    alive = truth.numbers * fishery.survival(truth.biology.mixing, truth.total_mortality, 0.4)
    seen = 1e-3 * alive * logistic(truth.layout.ages, 2.5, 0.8) * (np.arange(years) % 2)[:, None, None]
    present = fishery.numbers_present(truth.numbers, truth.biology.mixing) * np.exp(-0.8 * truth.total_mortality)
    first = 1e-4 * present[:, 0] * np.minimum(truth.layout.ages - 1, 2)
    first[:, 2], first[:, 3:] = first[:, 2:].sum(axis=1), 0
    index = np.concatenate([surveys.index, np.where(seen.any(axis=2), seen.sum(axis=2), np.nan)], axis=1)
    composition = np.concatenate([surveys.composition, _sample(seen, None)], axis=1)
    ages_seen = np.concatenate([surveys.ages_seen, np.ones((populations, ages), dtype=bool)])
    index[:, 0], composition[:, 0], ages_seen[0, 3:] = first.sum(axis=1), _sample(first, None), False
    more = SurveyData(
        (*surveys.names, *(f"spawners {name}" for name in truth.layout.populations)),
        np.append(surveys.area, np.arange(populations) % len(truth.layout.areas)),
        np.append(surveys.timing, [0.4] * populations),
        ages_seen,
        index,
        composition,
        plus_group=np.arange(len(ages_seen)) == 0,
        population=np.append([-1] * len(surveys.names), np.arange(populations)),
    )
    return replace(observations, surveys=more)


def _sample(expected, noise):
    total = expected.sum(axis=-1, keepdims=True)
    shares = expected / np.where(total > 0, total, 1)
    return 1e4 * shares if noise is None else 1.0 * noise.multinomial(100, shares) * (total > 0)


def _measure(true, noise):
    return true if noise is None else true * noise.lognormal(0, 0.1, true.shape)


def _taken(truth):
    return fishery.catch_fraction(truth.fishing_mortality, truth.total_mortality[:, truth.layout.fleet_area])


def _fishery(truth, noise):
    there = truth.biology.mixing[:, :, truth.layout.fleet_area].swapaxes(1, 2)
    caught = there[..., None] * truth.numbers[:, None] * _taken(truth)[:, :, None]
    origin = _sample(caught.reshape(*caught.shape[:2], -1), noise).reshape(caught.shape)
    in_weight = np.arange(caught.shape[1]) % 2 == 1
    catch = (caught.sum(axis=2) * np.where(in_weight[:, None], truth.biology.catch_weight, 1)).sum(axis=2)
    effort = 1000 * truth.fishing_mortality.max(axis=2)
    return FisheryData(_measure(catch, noise), in_weight, _measure(effort, noise), origin.sum(axis=2), origin)


def _surveys(truth, noise):
    """One of the older ages in each area, and an index of the first area's recruits over the whole year."""
    layout, total = truth.layout, truth.total_mortality
    present = fishery.numbers_present(truth.numbers, truth.biology.mixing)
    older = present * np.exp(-0.8 * total) * logistic(layout.ages, 2.0, 1.0)
    recruits = present[:, :1] * fishery.catch_fraction(1.0, total[:, :1])
    ages_seen = np.array([layout.ages > 1] * len(layout.areas) + [layout.ages == 1])
    seen = 1e-4 * np.concatenate([older, recruits], axis=1) * ages_seen
    area, timing = np.array([*range(len(layout.areas)), 0]), np.array([0.8] * len(layout.areas) + [np.nan])
    names = (*layout.areas, "recruits")
    return SurveyData(names, area, timing, ages_seen, _measure(seen.sum(axis=2), noise), _sample(seen, noise))


def _tags(truth, noise):
    """A standard cohort for each population and year, and a high-reward one every fourth year."""
    (years, populations, ages), fleet_area = truth.numbers.shape, truth.layout.fleet_area
    cohorts = [(year, home, False) for year in range(years) for home in range(populations)]
    cohorts += [(year, home, True) for year in range(0, years, 4) for home in range(populations)]
    survival, taken = fishery.survival(truth.biology.mixing, truth.total_mortality), _taken(truth)
    releases = np.full((len(cohorts), ages), 1e4 if noise is None else 200.0)
    recoveries = np.zeros((len(cohorts), years, len(fleet_area)))
    for cohort, (released, home, rewarded) in enumerate(cohorts):
        alive = 0.9 * releases[cohort]
        for year in range(released, years):
            reported = 1 if rewarded else truth.sampling.reporting[year]
            recoveries[cohort, year] = reported * truth.biology.mixing[year, home, fleet_area] * (taken[year] @ alive)
            alive = 0.8 * fishery.grow_older(alive * survival[year, home], 0.0)
        if noise is not None:
            chances = recoveries[cohort].ravel() / releases[cohort].sum()
            drawn = noise.multinomial(int(releases[cohort].sum()), [*chances, 0])
            recoveries[cohort] = drawn[:-1].reshape(years, -1)
    year, home, rewarded = np.array(cohorts).T
    retention = np.tile([0.9, 0.8], (len(cohorts), 1))
    return TagData(year, home, rewarded > 0, retention, releases, recoveries, truth.sampling.reporting)
