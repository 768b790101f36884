"""A stock that follows SPiCT's own model, and its tables."""

from dataclasses import dataclass

import numpy as np

from mse.readers.stock import read_tables

R, K, STEPS = 0.6, 50_000.0, 16
PRIORS = {"logn": (np.log(2), 0.2)}
LIFE_HISTORY = {
    "last_age": 10,
    "natural_mortality": 0.35,
    "growth": {"asymptotic_length": 60, "rate": 0.3, "weight_factor": 1e-5, "weight_exponent": 3},
    "logistic_maturity": {"age_50": 2, "age_95": 3.5},
}


@dataclass(frozen=True)
class Stock:
    """Schaefer's, fished down and then let grow. The first survey's time of year varies."""

    seed: int = 0
    years: int = 30
    first_year: int = 1990
    catch_unit: float = 1.0
    index_unit: float = 1.0
    early_survey: bool = False  # the second goes on for a year after the catch

    def write(self, folder):
        """Returns the true biomass on 1 January."""
        random, nodes = np.random.default_rng(self.seed), (self.years + 1) * STEPS
        trend = np.interp(np.arange(nodes), [0, nodes / 2, nodes], np.log([0.08, 0.6, 0.2]))
        f, biomass = np.exp(trend + np.cumsum(random.normal(0, 0.05 / 4, nodes))), [0.9 * K]
        for own, shock in zip(f, random.normal(0, 0.08 / 4, nodes), strict=True):
            biomass.append(biomass[-1] * np.exp((R * (1 - biomass[-1] / K) - own) / STEPS + shock))
        by_year = np.reshape(biomass[:-1], (-1, STEPS))
        catch = (by_year * f.reshape(-1, STEPS)).mean(axis=1) * random.lognormal(0, 0.05, self.years + 1)
        catches, values = ["year,catch,relative_sd"], ["index,time,value,relative_sd"]
        for row in range(self.years + 1):
            year, errors = self.first_year + row, random.lognormal(0, 0.1, 2) * self.index_unit
            if row < self.years:
                step = 8 + row % 3
                catches.append(f"{year},{catch[row] * self.catch_unit},{2 if row < 5 else 1}")
                values.append(f"1,{year + step / STEPS},{1e-3 * by_year[row, step] * errors[0]},{1 + row % 2 / 2}")
            if 8 < row < self.years + self.early_survey:
                values.append(f"2,{year + 0.25},{0.02 * by_year[row, 4] * errors[1]},1")
        folder.mkdir(parents=True, exist_ok=True)
        (folder / "catch.csv").write_text("\n".join(catches))
        (folder / "indices.csv").write_text("\n".join(values))
        return by_year[: self.years, 0] * self.catch_unit

    def data(self, folder):
        self.write(folder)
        return read_tables(folder)[0]
