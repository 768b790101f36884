"""A statistical catch-at-age model of one stock and one fleet, with F in proportion to effort."""

from dataclasses import dataclass

import numpy as np

from assessments.inference import Label, ParameterTable, StatisticalModel, fit_model, fitted_composition, fitted_series
from mse.core import Estimate, InputError, fishery, selectivity


@dataclass(frozen=True)
class CatchAtAge:
    catch_sd: float = 0.3  # of ln catch, given the effort
    recruitment_sd: float = 1.0  # of ln recruits about their mean
    window: int = 12  # the loop shows it this many recent years

    def fit(self, observations, previous=None):
        data = observations.fishery
        if data.catch.shape[1] > 1 or data.in_weight.any() or np.isnan(data.effort).any():
            raise InputError("This model needs one fleet, with its catch in numbers and its effort in every year.")
        return fit_model(Model(observations, self), previous)


class Model(StatisticalModel):
    def __init__(self, data, settings):
        self.data, self.settings, self.ages, table = data, settings, data.layout.ages, ParameterTable()
        table.add("log_q", np.log(0.4 / data.fishery.effort.mean()))
        table.add("selectivity_midpoint", self.ages.mean(), self.ages[0], self.ages[-1])
        table.add("selectivity_width", 1.0, 0.2, 3.0)
        for year in range(data.years[0] - self.ages.size + 1, data.years[-1] + 1):  # each year class in the data
            table.add(Label("log_recruits", year=year), np.log(5 * np.nanmean(data.fishery.catch)))
        self.parameters = table.finish()

    def stock(self, x):
        data, recruits, selected = self.data, np.exp(x[3:]), selectivity.logistic(self.ages, x[1], x[2])
        f = np.exp(x[0]) * data.fishery.effort[:, :, None] * selected  # (year, fleet, age)
        survival = np.exp(-f - data.biology.natural_mortality)
        first = recruits[self.ages.size - 1 :: -1] * np.append(1, survival[0, 0, :-1]).cumprod()
        first[-1] /= 1 - survival[0, 0, -1]  # the plus group
        numbers = [first[None]]
        for surviving, entering in zip(survival, recruits[self.ages.size :, None], strict=False):
            numbers.append(fishery.grow_older(numbers[-1] * surviving, entering))
        return Estimate(data.layout, data.years, np.array(numbers), f, selected[None], data.biology)

    def predictions(self, x):
        stock, seen = self.stock(x), self.data.fishery
        catch = (stock.numbers * fishery.catch_fraction(stock.fishing_mortality, stock.total_mortality))[:, 0]
        totals = fitted_series("catch", "fleet", seen.catch[:, 0], catch.sum(axis=1), self.settings.catch_sd)
        return totals, fitted_composition("catch", "fleet", seen.composition[:, 0], catch)

    def terms(self, x):
        totals, ages = self.predictions(x)
        return {
            "catch": np.nansum(totals.residual**2) / 2,
            "ages": np.nansum(ages.observed * np.log(ages.observed / ages.predicted)),
            "recruitment": np.sum((x[3:] - x[3:].mean()) ** 2) / (2 * self.settings.recruitment_sd**2),
        }
