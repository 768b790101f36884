"""Stocks simulated from SAM's own equations, as the texts of their files."""

from dataclasses import dataclass, field

import numpy as np

from assessments.sam.files.folder import LowestoftReader

FIRST_YEAR = 1981


@dataclass
class Index:
    name: str
    timing: float
    ages: tuple[int, int]  # (-1, -1) has none
    first_year: int
    values: np.ndarray  # (year, age)


@dataclass
class Stock:
    first_age: int
    tables: dict  # (year, age) by the name of the file
    indices: list[Index]
    numbers: np.ndarray
    f: np.ndarray
    config: dict = field(default_factory=dict)  # the keys of model.cfg
    weights: list = field(default_factory=list)

    @property
    def ssb(self):
        t = self.tables
        return (self.numbers * t["sw"] * t["mo"] * np.exp(-t["pf"] * self.f - t["pm"] * t["nm"])).sum(axis=1)

    def texts(self):
        texts = {}
        for name, values in self.tables.items():
            years, ages = (
                (FIRST_YEAR, FIRST_YEAR + len(values) - 1),
                (self.first_age, self.first_age + values.shape[1] - 1),
            )
            texts[f"{name}.dat"] = f"{name}\n" + lines([(1, 2), years, ages, [1], *values])
        texts["survey.dat"] = "Surveys\n101\n"
        for index in self.indices:
            years, rows = (
                (index.first_year, index.first_year + len(index.values) - 1),
                [(2, *row) for row in 2 * index.values],
            )
            timing = 1, 1, index.timing - 0.05, index.timing + 0.05
            texts["survey.dat"] += f"{index.name}\n" + lines([years, timing, index.ages, *rows])
        if self.config:
            texts["model.cfg"] = "".join(
                f"${key}\n# a comment\n{lines(np.atleast_2d(rows))}\n" for key, rows in self.config.items()
            )
        if self.weights:
            texts["observation_weights.csv"] = "year,fleet,age,weight\n" + lines(self.weights).replace(" ", ",")
        return texts

    def observations(self):
        return read(self.texts())[0]

    def write(self, folder):
        folder.mkdir(exist_ok=True)
        for name, text in self.texts().items():
            (folder / name).write_text(text, encoding="utf-8")
        return folder


def read(texts):
    return LowestoftReader().read_folder("stock", texts)


def lines(rows):
    return "".join(" ".join("NA" if value != value else str(value) for value in row) + "\n" for row in rows)


def correlated(rng, rho, years, ages):
    apart = np.abs(np.subtract.outer(np.arange(ages), np.arange(ages)))
    return rng.multivariate_normal(np.zeros(ages), rho**apart, years, method="cholesky")


def simulate(seed=1, years=35, ages=5, first_age=1, last_catch=True):
    """A stock with a survey in spring, whose errors are correlated, and one of its three youngest ages in autumn."""
    rng, age = np.random.default_rng(seed), np.arange(ages)
    f = (
        np.array([0.1, 0.3, *[0.45] * (ages - 2)])
        * np.exp(0.12 * correlated(rng, 0.8, years, ages - 1).cumsum(axis=0))[:, age.clip(max=ages - 2)]
    )
    each = np.ones((years, 1))
    natural, weight = each * (0.2 + 0.3 * 0.5**age), 0.3 * (1 + age) ** 1.5 * rng.lognormal(0, 0.05, (years, ages))
    total, numbers = f + natural, np.empty((years, ages))
    numbers[0], numbers[:, 0] = 1e5 * np.exp(-0.6 * age), 1e5 * np.exp(0.3 * rng.standard_normal(years).cumsum() / 2)
    for year in range(1, years):
        survivors = numbers[year - 1] * np.exp(-total[year - 1])
        survivors[-2] += survivors[-1]
        numbers[year, 1:] = survivors[:-1] * rng.lognormal(0, 0.15, ages - 1)
    catch = numbers * f / total * -np.expm1(-total) * rng.lognormal(0, 0.12, f.shape)
    caught = slice(None if last_catch else -1)
    tables = {
        "cn": catch[caught],
        "cw": 1.1 * weight[caught],
        "lw": 1.2 * weight[caught],
        "lf": (each * np.minimum(0.5 + 0.25 * age, 1))[caught],
        "sw": weight,
        "mo": each * np.minimum(0.05 + 0.3 * age, 1),
        "nm": natural,
        "pf": each * (0.1 + 0.05 * age),
        "pm": each * np.full(ages, 0.3),
    }
    spring = 0.02 * numbers * np.exp(-0.15 * total + 0.25 * correlated(rng, 0.6, years, ages))
    autumn = (0.005 * numbers * np.exp(-0.75 * total) * rng.lognormal(0, 0.3, f.shape))[caught]
    indices = [
        Index("Spring survey", 0.15, (first_age, first_age + ages - 1), FIRST_YEAR, spring),
        Index("Autumn", 0.75, (first_age, first_age + 2), FIRST_YEAR + 2, autumn[2:, :3]),
    ]
    return Stock(first_age, tables, indices, numbers, f)


def with_every_option(recruitment, first_age, f_correlation, plus_group):
    """Seven years of five ages, under a configuration that uses all that the other arguments do not choose."""
    stock, rng, x = simulate(2, 7, 5, first_age, last_catch=False), np.random.default_rng(3), -1
    biomass = (stock.numbers * stock.tables["sw"]).sum(axis=1, keepdims=True)
    for name in ("SSB", "Exploitable", "Biomass", "Numbers"):
        stock.indices.append(
            Index(name, 0.4, (-1, -1), FIRST_YEAR + 1, 1e-3 * biomass[1:-1] * rng.lognormal(0, 0.2, (5, 1)))
        )
    stock.tables["cn"][2, 3], stock.tables["cn"][4] = 0, np.nan
    stock.indices[0].values[[1, 3, 3], [0, 2, 4]] = -1, np.nan, 0
    stock.indices[1].values[[0, 2], [1, 0]] = np.nan
    stock.indices[2].values[2] = -1
    stock.weights = [
        (FIRST_YEAR + 4, 2, first_age + 1, 0.3),
        (FIRST_YEAR + 3, 3, first_age, 2.0),
        (FIRST_YEAR + 2, 4, -1, 0.2),
    ]

    def by_fleet(catch, spring, autumn, *others):
        return [catch, spring, [*autumn, x, x], *([key, x, x, x, x] for key in others)]

    none = [x] * 5
    stock.config = {
        "minAge": first_age,
        "maxAge": first_age + 4,
        "maxAgePlusGroup": [plus_group, plus_group, 1, 0, 0, 0, 0],
        "keyLogFsta": [[x, 0, 1, 2, 2], *[none] * 6],
        "corFlag": f_correlation,
        "keyLogFpar": by_fleet(none, [0, 1, 1, 2, 2], [3, 3, 4], 5, 6, 7, 8),
        "keyQpow": by_fleet(none, [0, 0, x, x, x], [x, x, 1], 2, 3, x, x),
        "keyVarF": [[x, 0, 1, 1, 0], *[none] * 6],
        "keyVarLogN": [0, 1, 1, 1, 2],
        "keyVarObs": by_fleet([x, 0, 1, 1, 1], [2] * 5, [3, 4, 4], 5, 5, 6, 6),
        "obsCorStruct": ['"ID"', '"AR"', '"US"', *['"ID"'] * 4],
        "keyCorObs": [none[1:], [0, 1, 1, 0], *[none[1:]] * 5],
        "stockRecruitmentModelCode": recruitment,
        "constRecBreaks": [FIRST_YEAR + 2, FIRST_YEAR + 4],
        "noScaledYears": 2,
        "keyScaledYears": [FIRST_YEAR + 1, FIRST_YEAR + 3],
        "keyParScaledYA": [[0, 0, 0, 1, x], [1] * 5],
        "fbarRange": [first_age + 1, first_age + 3],
        "keyBiomassTreat": [x, x, x, 0, 2, 5, 6],
        "fixVarToWeight": [0, 0, 0, 1, 0, 0, 0],
        "predVarObsLink": by_fleet([x, x, 0, 0, 0], [1, 1, 1, 1, x], [x] * 3, x, x, x, x),
    }
    return stock
