"""Stocks of any size, simulated with the formulas of `mse.core`."""

from dataclasses import dataclass, field, replace

import numpy as np

from mse.core import Biology, Estimate, FisheryData, Layout, Observations, SurveyData, fishery, selectivity
from mse.core.layout import numbered

SURVEY_Q = 1e-3


@dataclass(frozen=True)
class Survey:
    area: int = 0
    population: int = -1
    timing: float = 0.4
    ages: slice = field(default_factory=lambda: slice(None))
    plus_group: bool = False
    in_weight: bool = False
    aged: bool = True
    interval: int = 1


@dataclass(frozen=True)
class Stock:
    populations: int = 2
    fleet_area: tuple[int, ...] = (0, 1)
    areas: int = 2
    gears: tuple[str, ...] = ()
    first_age: int = 2
    ages: int = 7
    years: int = 14
    sd: float = 0.1
    sample_size: int = 300
    closed: tuple[tuple[int, int], ...] = ()  # (year, fleet)
    in_weight: tuple[bool, ...] = ()
    misclassification: np.ndarray | None = None
    logistic: bool = False
    q_trend: float = 0.0  # yearly change in ln q
    seed: int = 1
    surveys: tuple[Survey, ...] = ()

    def simulate(self):
        """The observations and the truth."""
        generator = np.random.default_rng(self.seed)
        years, fleets, area = self.years, len(self.fleet_area), np.array(self.fleet_area)
        ages = self.first_age + np.arange(self.ages)
        layout = Layout(numbered(self.populations), numbered(self.areas), self.gears or ("net",) * fleets, area, ages)
        biology = self._biology(generator, fleets)
        gear = np.unique(layout.gears, return_inverse=True)[1]
        curves = np.array([self._curve(ages, kind) for kind in gear])
        f = 0.5 / np.bincount(area)[area] * generator.lognormal(0, 0.35, (years, fleets))
        for place in self.closed:
            f[place] = 0
        fishing = f[:, :, None] * curves
        total = fishery.total_mortality(biology.natural_mortality, fishing, layout.incidence)
        surviving = fishery.survival(biology.mixing, total)
        numbers = 1e5 * generator.lognormal(0, 0.4, (years, self.populations, self.ages))
        numbers[0] *= np.exp(-0.4 * np.arange(self.ages))
        for year in range(1, years):
            numbers[year] = fishery.grow_older(numbers[year - 1] * surviving[year - 1], numbers[year, :, 0])
        taken = fishery.catch_fraction(fishing, total[:, area])
        catch = np.einsum("yga,ypg,ypa->ygpa", taken, biology.mixing[:, :, area], numbers)
        q = 1e-3 * 30.0**gear * np.exp(self.q_trend * np.arange(years))[:, None]
        data = self._sample(generator, catch, f / q, biology)
        calendar = 2001 + np.arange(years)
        truth = Estimate(layout, calendar, numbers, fishing, curves, biology)
        surveys = self._survey(generator, truth) if self.surveys else None
        return Observations(layout, calendar, biology, data, surveys), truth

    def _survey(self, generator, truth):
        shape = self.years, len(self.surveys), self.ages
        index, counts, weight = np.full(shape[:2], np.nan), np.zeros(shape), np.ones(shape)
        seen = np.zeros(shape[1:], dtype=bool)
        for s, survey in enumerate(self.surveys):
            seen[s, survey.ages] = True
            last = np.flatnonzero(seen[s])[-1]
            if survey.in_weight:
                weight[:, s] = truth.biology.weight[:, 0]
            curve = selectivity.logistic(np.arange(self.ages), 1, 1) if survey.aged else np.ones(self.ages)
            curve[min(last, self.ages - 2) :] = curve[min(last, self.ages - 2)]
            covered = seen[s] | (survey.plus_group & (np.arange(self.ages) > last))
            caught = SURVEY_Q * curve * covered * available(truth, survey.area, survey.population, survey.timing)
            for year in range(0, self.years, survey.interval):
                index[year, s] = caught[year] @ weight[year, s] * generator.lognormal(0, self.sd)
                aged = generator.multinomial(self.sample_size * survey.aged, caught[year] / caught[year].sum())
                counts[year, s, : last + 1] = *aged[:last], aged[last:].sum()
        area, timing, population, plus_group = (
            np.array([getattr(survey, name) for survey in self.surveys])
            for name in ("area", "timing", "population", "plus_group")
        )
        names = numbered(len(self.surveys))
        described = {"index_weight": weight, "plus_group": plus_group, "population": population}
        return SurveyData(names, area, timing, seen, index, counts, **described)

    def _curve(self, ages, gear):
        if self.logistic:
            return selectivity.logistic(ages, ages[2] + gear / 2, 0.7)
        ages = ages + (ages[0] == 0)
        peak = ages[-3] - gear / 2
        return selectivity.gamma(ages, 0.5 * peak, 0.5, peak)

    def _biology(self, generator, fleets):
        home = np.arange(self.populations)[:, None] % self.areas == np.arange(self.areas)
        mixing = 3 * home + generator.uniform(0.5, 1, (self.years, self.populations, self.areas))
        weight = 1e-3 * np.linspace(0.5, 3, self.ages) * generator.lognormal(0, 0.05, (self.years, 1, 1))
        by_population = np.repeat(weight, self.populations, axis=1)
        natural = generator.uniform(0.18, 0.25, (self.years, self.areas, self.ages))
        mixing /= mixing.sum(axis=2, keepdims=True)
        fecundity = by_population * np.linspace(0, 1, self.ages)
        return Biology(natural, mixing, by_population, fecundity, np.repeat(weight, fleets, axis=1), 0.5)

    def _sample(self, generator, catch, effort, biology):
        in_weight = np.array(self.in_weight or [False] * catch.shape[1])
        total = (catch.sum(axis=2) * np.where(in_weight[:, None], biology.catch_weight, 1)).sum(axis=2)
        read = catch if self.misclassification is None else self.misclassification.T @ catch
        origin = np.zeros_like(catch)
        for place in zip(*np.nonzero(total), strict=True):
            shares = read[place].ravel() / read[place].sum()
            origin[place] = generator.multinomial(self.sample_size, shares).reshape(-1, self.ages)
        total, effort = (a * generator.lognormal(0, sd, a.shape) for a, sd in ((total, self.sd), (effort, 2 * self.sd)))
        return FisheryData(
            total, in_weight, effort, origin.sum(axis=2), origin, misclassification=self.misclassification
        )


def available(stock, area, population, timing):
    """The fish (year, age) in an area, or of a population, at a time of the year or on average over it."""
    total = stock.total_mortality
    alive = (1 - np.exp(-total)) / total if np.isnan(timing) else np.exp(-timing * total)
    fish = np.einsum("ypa,ypr,yra->ypra", stock.numbers, stock.biology.mixing, alive)
    return fish[:, population].sum(axis=1) if population >= 0 else fish[:, :, area].sum(axis=1)


def edited(observations, **changes):
    """The observations with some entries of the fishery's arrays replaced: name=(index, value)."""
    arrays = {name: getattr(observations.fishery, name).copy() for name in changes}
    for name, (index, value) in changes.items():
        arrays[name][index] = value
    return replace(observations, fishery=replace(observations.fishery, **arrays))
