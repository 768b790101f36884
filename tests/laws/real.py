"""Small made-up stocks that arrive as real ones do: imported from tables, or fitted to simulated data."""

import atexit
import shutil
import tempfile
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

import mse
from mse.core import Data
from mse.loop import simulate_observations
from tests.laws.running import overrides

FOLDER = Path(tempfile.mkdtemp(prefix="laws"))
atexit.register(shutil.rmtree, FOLDER, ignore_errors=True)

# Nothing is random with these keys, whichever stream a draw would come from.
NO_NOISE = {
    "operating_model.uncertainty": False,
    "operating_model.recruitment.sd": 0,
    "operating_model.sampling.catch_cv": 0,
    "operating_model.sampling.effort_cv": 0,
    "operating_model.surveys.cv": 0,
    "management.implementation_cv": 0,
}


def fresh():
    return Path(tempfile.mkdtemp(dir=FOLDER))


@dataclass(frozen=True)
class Tables:
    """An assessment's results. `seed` decides the values, which all vary from year to year."""

    seed: int = 0
    first_age: int = 1
    ages: int = 6
    years: int = 14
    last_year: int = 2020
    fleets: tuple = ("trawl",)
    unmanaged: bool = False  # the fleet "gillnet" is
    discards: bool = False
    spawning_time: float = 0.0
    forecast_biology: bool = False
    own_curve: bool = False
    last_catch: bool = True  # without it, the last year has only surveys
    f_ages: tuple | None = None  # counted from the first age
    reference_years: tuple | None = None  # counted back from the last year
    reference: tuple = ()  # more (key, value) pairs
    fish: float = 1000.0  # in a unit of abundance
    weight: float = 1.0  # multiplies all weights
    halves: bool = False  # the first fleet is written as two, of 30% and 70% of its F
    index_unit: float | None = None  # of a real survey of biomass, in a table beside the results

    @property
    def path(self):
        return _imported(self)

    @property
    def shares(self):
        """Each written fleet's name, the fleet whose values it has, and its share of that one's F."""
        whole = [(name, name, 1.0) for name in self.fleets]
        first = self.fleets[0]
        return [(first, first, 0.3), (f"{first} too", first, 0.7), *whole[1:]] if self.halves else whole


@cache
def _imported(stock):
    folder, keys = fresh(), dict(stock.reference)
    (folder / "stock.csv").write_text("slot,age,year,fleet,iter,data,units\n" + "".join(_lines(stock)))
    if stock.f_ages:
        keys["reference.f_ages"] = [stock.first_age + age for age in stock.f_ages]
    if stock.reference_years:
        keys["reference.years"] = [stock.last_year - back for back in stock.reference_years]
    keys |= {"monitoring.survey_cv": 1e-9, "monitoring.effort_cv": 1e-9}
    if stock.index_unit:
        keys["data"] = _real_survey(stock)
    mse.import_fit(folder / "stock.csv", *overrides(keys), output=folder / "fit", report=False)
    return folder / "fit"


def _real_survey(stock):
    """A folder with an index that follows the SSB of the stock without it, with errors that persist."""
    history, folder = saved(replace(stock, index_unit=None)).estimate, fresh()
    errors = np.exp(0.2 * np.cos(stock.seed + np.arange(stock.years) / 2))
    index = stock.index_unit * history.ssb[:, 0] * errors
    rows = (f"{year},net,{float(value)!r},0.25\n" for year, value in zip(history.years, index, strict=True))
    (folder / "surveys.csv").write_text("year,survey,index,timing\n" + "".join(rows))
    return folder


def _lines(stock):
    generator, rows, steps = np.random.default_rng(stock.seed), stock.years + 1, np.arange(stock.ages)

    def wobbling(values, by=generator):
        return values * np.exp(0.1 * by.standard_normal((rows, 1)))

    def rising(midpoint):
        return 1 / (1 + np.exp(-1.8 * (steps - midpoint)))

    natural = wobbling(generator.uniform(0.15, 0.35) * (1 + 0.5 * np.exp(-steps)))
    weight = wobbling(stock.weight * generator.uniform(1, 4) * (1 - np.exp(-0.35 * (steps + 1))) ** 3)  # kg
    maturity = np.tile(rising(generator.uniform(1.2, 2.5)) * (steps > 0), (rows, 1))
    fishing = {}
    for name in stock.fleets:
        own = np.random.default_rng([stock.seed, *name.encode()])
        level = own.uniform(0.02, 0.05) if name == "gillnet" else own.uniform(0.12, 0.4)
        fishing[name] = wobbling(level * rising(own.uniform(0.8, 2)) * np.exp(-own.uniform(0, 0.08) * steps), own)
    total = natural + sum(fishing.values())
    recruits = 1e4 * np.exp(0.4 * generator.standard_normal(rows))  # thousands
    numbers = np.zeros((rows, stock.ages))
    numbers[0] = recruits[0] * np.exp(-total[0].cumsum() + total[0])
    for row in range(1, rows):
        survivors = numbers[row - 1] * np.exp(-total[row - 1])
        numbers[row] = [recruits[row], *survivors[:-2], survivors[-2:].sum()]

    def slot(name, values, units="", fleet="all", years=stock.years):
        for (row, age), value in np.ndenumerate(values[:years]):
            year = stock.last_year - stock.years + 1 + row
            yield f"{name},{stock.first_age + age},{year},{fleet},1,{float(value)!r},{units}\n"

    def single(name, value, units="", fleet="all"):
        return f"{name},all,{stock.last_year},{fleet},1,{value},{units}\n"

    in_unit, biology = 1000 / stock.fish, stock.years + stock.forecast_biology
    yield from slot("stock.n", numbers * in_unit, f"{stock.fish:g}")
    yield from slot("m", natural, years=biology)
    yield from slot("stock.wt", weight, "kg", years=biology)
    yield from slot("mat", maturity, years=biology)
    yield from slot("harvest.spwn", np.full(natural.shape, stock.spawning_time))
    yield from slot("harvest", sum(fishing.values()), "f")
    killed = numbers * in_unit * (1 - np.exp(-total)) * sum(fishing.values()) / total
    yield from slot("catch.n", killed, f"{stock.fish:g}", years=stock.years - (not stock.last_catch))
    for name, source, share in stock.shares:
        yield from slot("fleet.harvest", share * fishing[source], "f", name)
        yield from slot("fleet.landings.wt", weight * (1 + 0.02 * len(source)), "kg", name, biology)
        if stock.discards:
            yield from slot("discards.share", np.tile(0.8 * (1 - rising(1.5)), (rows, 1)), "", name)
        if stock.unmanaged:
            yield single("managed", int(source != "gillnet"), fleet=name)
    if stock.own_curve:
        yield single("rec.alpha", 1.3e4 * in_unit, "beverton_holt")
        yield single("rec.beta", 0.2 * float((numbers * weight * maturity).sum(axis=1).mean()))


REFERENCES = {
    "reference.curve": st.sampled_from(["mean", "ricker", "beverton_holt", "hockey_stick"]),
    "reference.spr": st.sampled_from([0.3, 0.5]),
    "reference.basis": st.just("spr"),
}


def some_of(choices, most):
    """A mapping with up to so many of the keys, each with a value from its strategy."""
    keys = st.lists(st.sampled_from(sorted(choices)), max_size=most, unique=True)
    return keys.flatmap(lambda chosen: st.fixed_dictionaries({key: choices[key] for key in chosen}))


@st.composite
def tables(draw, **fixed):
    fleets = draw(st.sampled_from([("trawl",), ("trawl", "gillnet"), ("seine", "trawl", "gillnet")]))
    stock = Tables(
        seed=draw(st.integers(0, 10_000)),
        first_age=draw(st.integers(0, 2)),
        ages=draw(st.integers(5, 8)),
        years=draw(st.integers(11, 18)),
        fleets=fleets,
        unmanaged=len(fleets) > 1 and draw(st.booleans()),
        discards=draw(st.booleans()),
        spawning_time=draw(st.sampled_from([0.0, 0.3])),
        forecast_biology=draw(st.booleans()),
        own_curve=draw(st.booleans()),
        last_catch=draw(st.sampled_from([True, True, False])),
        f_ages=draw(st.sampled_from([None, (1, 3), (2, 4)])),
        reference_years=draw(st.sampled_from([None, (5, 0), (8, 3)])),
        reference=tuple(draw(some_of(REFERENCES, 2)).items()),
        fish=draw(st.sampled_from([1000.0, 1.0])),
    )
    return replace(stock, **fixed)


@dataclass(frozen=True)
class Fitted:
    """A real assessment of data from the simulator."""

    assessment: str = "standard"
    seed: int = 1
    last_catch: bool = True
    peels: int = 3
    f_ages: tuple | None = None
    populations: int = 1
    draws: int = 0

    @property
    def path(self):
        return _fitted(self)


@cache
def _fitted(stock):
    world = {
        "operating_model": "life_history",
        "operating_model.last_age": 7,
        "operating_model.logistic_selectivity": {"age_50": 2, "age_95": 3.5},
        "operating_model.populations": stock.populations,
        "operating_model.surveys.timing": 0.1,
        "warm_up": "target_mortality",
        "default_target": 0.4,
        "years": 18,
        "seed": stock.seed,
    }
    data = simulate_observations(overrides(world), {Data.FISHERY, Data.SURVEYS})
    if not stock.last_catch:
        data.fishery.catch[-1], data.fishery.effort[-1], data.fishery.composition[-1] = np.nan, np.nan, 0
    keys = {"assessment": stock.assessment, "retrospective": stock.peels, "draws": stock.draws}
    if stock.assessment == "standard":
        keys |= {"assessment.selectivity": "logistic", "assessment.recruitment_penalty": "lognormal"}
    if stock.f_ages:
        keys["reference.f_ages"] = stock.f_ages
    return mse.fit(data, *overrides(keys), output=fresh() / "fit", report=False).path


@st.composite
def fits(draw, **fixed):
    assessment = draw(st.sampled_from(["standard", "asap", "sam"]))
    stock = Fitted(
        assessment,
        seed=draw(st.integers(1, 3)),
        last_catch=assessment == "standard" or draw(st.booleans()),
        peels=draw(st.sampled_from([2, 6])),
        f_ages=draw(st.sampled_from([None, (3, 5)])),
        populations=draw(st.integers(1, 2)) if assessment == "standard" else 1,
        draws=draw(st.sampled_from([0, 0, 5])),
    )
    return replace(stock, **fixed)


@cache
def saved(stock):
    return mse.load(stock.path)


def running(*stocks):
    """The keys of an MSE of one stock, or of several joined."""
    paths = [stock.path for stock in stocks]
    return {"operating_model": "fitted", "operating_model.path": paths if len(paths) > 1 else paths[0]}
