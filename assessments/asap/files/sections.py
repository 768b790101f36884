"""The runs of fields that ASAP3 and ASAP4 files have in common."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from assessments.asap.files.stream import Field, Stream, as_cv
from assessments.asap.inputs import (
    Export,
    ExportedRecruits,
    Harvest,
    Life,
    ProjectedYear,
    Record,
    Reporting,
    Weighting,
    shares,
)
from mse.core.findings import note
from mse.core.types import Bools, Floats, Ints

MOST_YEARS = 500
MOST_AGES = 200
MOST_FLEETS = 50
MOST_INDICES = 200
MOST_COLUMNS = 1000  # selectivity blocks, weight matrices, covariates or lengths
END_MARKER = -23456
BIOMASS = 1  # the code for an index's unit; any other is numbers
MEAN_OVER_YEAR = -1  # the code for an index's month


@dataclass(frozen=True)
class Sizes:
    years: int
    first_year: int
    ages: int
    fleets: int
    indices: int = 0

    @property
    def calendar(self) -> Ints:
        return self.first_year + np.arange(self.years)


@dataclass(frozen=True, eq=False)
class Weights:
    matrices: Floats  # (matrix, year, age)
    landed: Floats  # (fleet, year, age)
    discarded: Floats  # (fleet, year, age)


def read_sizes(stream: Stream) -> Sizes:
    """The first four numbers. The count of indices comes later."""
    return Sizes(
        stream.whole("number of years", 2, MOST_YEARS),
        stream.whole("first year", -9999, 9999),
        stream.whole("number of ages", 2, MOST_AGES),
        stream.whole("number of fleets", 1, MOST_FLEETS),
    )


def with_indices(stream: Stream, sizes: Sizes) -> Sizes:
    return replace(sizes, indices=stream.whole("number of indices", 0, MOST_INDICES))


def read_life(stream: Stream, sizes: Sizes, natural_mortality: Floats) -> tuple[Life, Weights]:
    by_age = (sizes.years, sizes.ages)
    is_fecundity = stream.switch("fecundity option")
    spawning_time = stream.number("fraction of the year before spawning", 0, 1)
    maturity = stream.take("maturity", *by_age)
    maturity.between(0)
    count = stream.whole("number of weight matrices", 1, MOST_COLUMNS)
    matrices = np.array([stream.take(f"weight matrix {k + 1}", *by_age).values for k in range(count)])
    chosen = matrices[stream.take("weight matrix pointers", 2 * sizes.fleets + 4).whole(1, count) - 1]
    landed, discarded, spawning, january = chosen[-4:]
    fecundity = maturity.values if is_fecundity else maturity.values * spawning
    maturity.require((fecundity.sum(axis=1) > 0)[:, None], "some mature fish of some weight in each year")
    life = Life(
        natural_mortality,
        maturity.values,
        fecundity,
        spawning_time,
        january,
        landed,
        discarded,
        "eggs" if is_fecundity else "t",
    )
    return life, Weights(matrices, chosen[:-4:2], chosen[1:-4:2])


def read_catches(stream: Stream, sizes: Sizes) -> tuple[list[list[Field]], list[Floats]]:
    """By fleet: landings and dead discards (year, age + total), and the share released (year, age)."""
    fleets = range(1, sizes.fleets + 1)
    landings = [stream.take(f"landings of fleet {k}", sizes.years, sizes.ages + 1) for k in fleets]
    discards = [stream.take(f"discards of fleet {k}", sizes.years, sizes.ages + 1) for k in fleets]
    release = [stream.take(f"release shares of fleet {k}", sizes.years, sizes.ages).between(0, 1) for k in fleets]
    return [landings, discards], release


def read_catch_records(stream: Stream, tables: list[list[Field]], weights: Weights, ages: Bools) -> list[list[Record]]:
    """Read the CVs and sample sizes of the landings' and discards' tables, and return the records of each by fleet."""
    (fleets, years, _), kinds = weights.landed.shape, ("landings", "discards")
    cvs = [stream.take(f"{kind} CV", years, fleets).cvs().T for kind in kinds]
    samples = [stream.take(f"{kind} sample size", years, fleets).values.T for kind in kinds]
    by_kind = zip(tables, cvs, samples, (weights.landed, weights.discarded), strict=True)
    return [list(map(_catch_record, *by_fleet, ages)) for by_fleet in by_kind]


def _catch_record(field: Field, cv: Floats, sample_size: Floats, fish_weight: Floats, ages: Bools) -> Record:
    """Landings or discards from a table (year, age + total), with a weight of 1 and no zero totals."""
    table = field.values
    caught = table[:, -1] > 1e-15
    return Record(
        total=np.where(caught, table[:, -1], np.nan),
        cv=cv,
        weight=1.0,
        proportions=shares(np.maximum(table[:, :-1], 0) * ages * caught[:, None]),
        sample_size=np.maximum(sample_size, 0),
        ages=ages,
        total_unit=fish_weight,
        composition_unit=np.ones_like(fish_weight),
    )


def read_index_units(stream: Stream, sizes: Sizes) -> list[Field]:
    """Each (index,): the unit of the totals, that of the compositions, and the weight matrix."""
    return [stream.take(f"index {name}", sizes.indices) for name in ("units", "composition units", "weight matrix")]


def read_index_tables(stream: Stream, sizes: Sizes) -> list[Field]:
    """By index: rows of year, value, CV, the composition and its sample size."""
    return [stream.take(f"data of index {k + 1}", sizes.years, sizes.ages + 4) for k in range(sizes.indices)]


def index_record(table: Floats, index: int, units: list[Field], weights: Weights, ages: Bools, aged: bool) -> Record:
    """An index from its table in the order of the years, with a weight of 1. `aged` fits its compositions."""
    in_biomass = [field.values[index] == BIOMASS for field in units[:2]]
    needed = any(in_biomass) & (np.arange(units[2].values.size) == index)
    matrix = weights.matrices[units[2].whole(1, len(weights.matrices), where=needed)[index] - 1]
    total_unit, composition_unit = (matrix if biomass else np.ones_like(matrix) for biomass in in_biomass)
    observed = table[:, 1] > 1e-15
    return Record(
        total=np.where(observed, table[:, 1], np.nan),
        cv=as_cv(table[:, 2]),
        weight=1.0,
        proportions=shares(np.maximum(table[:, 3:-1], 0) * ages * observed[:, None]),
        sample_size=np.maximum(table[:, -1], 0) * observed * aged,
        ages=ages,
        total_unit=total_unit,
        composition_unit=composition_unit,
    )


def timing(month: Any) -> Floats:
    """The fraction of the year gone at the start of a month, or NaN for the mean over the year (eqs. 40 and 41)."""
    return np.where(month == MEAN_OVER_YEAR, np.nan, (month - 1) / 12)


def read_first_numbers(stream: Stream, sizes: Sizes) -> tuple[bool, Floats]:
    """Whether their penalty is centred on an equilibrium, and their start values (age,)."""
    near_equilibrium = stream.whole("centre of the first numbers' penalty", 1, 2) == 1
    return near_equilibrium, stream.take("start values of the first numbers", sizes.ages).between(0)


def read_reporting(stream: Stream, sizes: Sizes) -> Reporting:
    field = stream.take("ages and weighting of the reported F", 3)
    is_age = np.array([True, True, False])
    youngest, oldest, _ = field.whole(1, sizes.ages, where=is_age).tolist()
    field.require([True, oldest >= youngest, True], f"an oldest age of {youngest} or more")
    return Reporting(youngest, oldest, Weighting(field.whole(1, len(Weighting), where=~is_age)[2]))


def read_ending(stream: Stream, sizes: Sizes, reporting: Reporting) -> tuple[list[bool], Reporting, tuple[str, ...]]:
    """From the switch for the start values to the end marker: which fleets are directed, what to report, and notes."""
    notes = []
    if stream.whole("ignore start values"):
        notes.append(
            note("read_as", "The file asks to ignore its start values. They are used, since a .pin file is not read.")
        )
    projects = stream.switch("do projections")
    directed = stream.take("fleet is directed", sizes.fleets).switches()
    last_year = int(sizes.calendar[-1])
    years = stream.whole("last projection year", last_year, last_year + MOST_YEARS) - last_year
    table = stream.take("projection table", years, 5)
    projection = _projection(table) if projects else ()
    asks_for_mcmc = stream.switch("do MCMC")
    fields = "year option", "draws", "thinning", "seed", "recruit option", "first recruit year", "last recruit year"
    year, draws, _, _, recruits, first, last = (float(stream.take(f"MCMC {name}").values) for name in fields)
    export = Export(year != 0, ExportedRecruits(int(recruits) if recruits in (1, 2) else 0), first, last)
    if asks_for_mcmc:
        notes.append(
            note(
                "read_as",
                f"The file asks for MCMC with {draws:.0f} draws. That switch does not start MCMC: `mse fit` runs MCMC "
                "with uncertainty=mcmc, and the keys mcmc.samples and draws set its length and the draws kept.",
            )
        )
    stream.take("export to R")
    marker = stream.take("end marker")
    marker.require(marker.values == END_MARKER, f"{END_MARKER}, which shows that every field had the right count")
    return directed.tolist(), replace(reporting, projection=projection, export=export), tuple(notes)


def _projection(table: Field) -> tuple[ProjectedYear, ...]:
    column = np.arange(5)
    rules = table.whole(1, len(Harvest), where=column == 2)[:, 2]
    has_target = ~np.isin(rules, (Harvest.FMSY, Harvest.CURRENT_F))
    table.between(0, where=(column == 4) | (column == 3) & has_target[:, None])
    return tuple(
        ProjectedYear(None if recruits < 0 else recruits, Harvest(int(rule)), target, multiplier)
        for _, recruits, rule, target, multiplier in table.values.tolist()
    )


def names(stream: Stream, sizes: Sizes) -> tuple[list[str], list[str]]:
    """Distinct names for the fleets and the indices: the file's own, if it gives one for each."""
    defaults = [f"fleet {k + 1}" for k in range(sizes.fleets)] + [f"index {k + 1}" for k in range(sizes.indices)]
    labels = stream.labels if len(stream.labels) == len(defaults) else defaults
    chosen = [
        label if label and labels.count(label) == 1 else f"{label} ({default})".strip()
        for label, default in zip(labels, defaults, strict=True)
    ]
    return chosen[: sizes.fleets], chosen[sizes.fleets :]
