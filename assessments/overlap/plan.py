"""The parameters of a model of given settings and size, whatever its data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from assessments.inference import Label, Parameters, ParameterTable
from assessments.likelihood import Sharing
from assessments.overlap.kernels.arrays import Structure
from assessments.overlap.settings import Selectivity, Settings
from mse.core.errors import InputError
from mse.core.layout import Layout
from mse.core.types import Floats, Ints

MOST_PARAMETERS = 5000
MOST_SHAPES = 200
LOG_F_BOUNDS = (-25.0, 5.0)
LOG_M_BOUNDS = (-3.0, 3.0)
REFERENCE_AGE = 0.75  # how far through the ages the gamma curve equals 1: age 10 of 3 to 12


class Groups(NamedTuple):
    names: tuple[str, ...]
    of_fleet: Ints  # (fleet,)

    @classmethod
    def of(cls, sharing: Sharing, layout: Layout) -> "Groups":
        by_fleet = sharing.groups(layout)
        names = tuple(dict.fromkeys(by_fleet))
        return cls(names, np.array([names.index(name) for name in by_fleet], dtype=np.int64))


class Form(NamedTuple):
    """One selectivity curve's parameters."""

    names: tuple[str, ...]
    design: Floats  # (age, parameter)
    lower: Floats  # (parameter,)
    upper: Floats


@dataclass(frozen=True, eq=False)
class Plan:
    """Each array of integers holds places in the vector of parameters."""

    settings: Settings
    layout: Layout
    curves: Groups
    catchabilities: Groups
    form: Form
    selectivity: Ints  # (curve, parameter)
    log_m: Ints  # (1,) ln of M's multiple, or empty
    cohorts: Ints  # (cohort, population)
    log_f: Ints  # (year, fleet)
    log_q: Ints  # (year, catchability) the same in every year unless it walks
    mean_recruitment: Ints  # (population,) of the lognormal penalty, or empty
    parameters: Parameters  # the last is ln(sigma); years count from 0, and the data set the starts and more bounds
    structure: Structure

    @property
    def size(self) -> int:
        return self.parameters.start.size

    @property
    def recruits(self) -> Ints:
        """(year, population)."""
        return self.cohorts[self.layout.ages.size - 1 :]

    @cached_property
    def fleet_log_q(self) -> Ints:
        """(year, fleet)."""
        return self.log_q[:, self.catchabilities.of_fleet]

    @cached_property
    def first_numbers(self) -> Ints:
        """(year, population, age): the first numbers of the cohort that has that age in that year."""
        ages = self.layout.ages.size
        cohort = np.arange(len(self.log_f))[:, None] + np.arange(ages)[::-1]
        return self.cohorts[cohort].transpose(0, 2, 1).copy()

    def describes(self, settings: Settings, layout: Layout) -> bool:
        """Whether it is the same model, over any number of years."""
        return (settings is self.settings or settings == self.settings) and (
            layout is self.layout or _axes(layout) == _axes(self.layout)
        )


def _axes(layout: Layout) -> tuple[object, ...]:
    return layout.populations, layout.areas, layout.gears, layout.fleet_area.tolist(), layout.ages.tolist()


def make_plan(settings: Settings, layout: Layout, years: int) -> Plan:
    settings.check_keys()
    ages = layout.ages.size
    if ages < 3:
        raise InputError(f"This assessment needs at least 3 ages, and there are {ages}. Choose another.")
    curves = Groups.of(settings.selectivity_by, layout)
    catchabilities = Groups.of(settings.catchability_by or settings.selectivity_by, layout)
    form = _form(settings.selectivity, layout.ages)
    table = ParameterTable()
    selectivity = np.array([_declare_curve(table, form, name) for name in curves.names])
    log_m = table.add_each("log_mortality_multiple", [""] * (settings.natural_mortality_sd is not None), LOG_M_BOUNDS)
    cohorts, log_f = _declare_stock(table, layout, years)
    walk = range(years) if settings.catchability_walk else [None]
    log_q = np.array([table.add_each("log_catchability", catchabilities.names, year=year) for year in walk])
    means = table.add_each("mean_log_recruitment", layout.populations * (settings.recruitment_penalty == "lognormal"))
    table.add("log_sigma")
    _check_size(len(table.labels), selectivity.size)
    design = np.zeros((len(curves.names) + log_m.size, ages, selectivity.size + log_m.size))
    for curve, own in enumerate(selectivity):
        design[curve][:, own] = form.design
    design[len(curves.names) :, :, selectivity.size :] = 1.0
    areas = np.arange(len(layout.areas), dtype=np.int64)
    structure = Structure(
        source_area=np.concatenate([layout.fleet_area, areas]),
        source_curve=np.concatenate([curves.of_fleet, np.full(areas.size * log_m.size, len(curves.names))]),
        design=design,
        logistic=(np.arange(len(design)) < len(curves.names)) & (settings.selectivity == Selectivity.LOGISTIC),
        cohort_place=cohorts[:, 0].copy(),
        f_place=log_f[:, 0].copy(),
    )
    places = selectivity, log_m, cohorts, log_f, np.broadcast_to(log_q, (years, log_q.shape[1])).copy(), means
    return Plan(settings, layout, curves, catchabilities, form, *places, table.finish(), structure)


def _declare_curve(table: ParameterTable, form: Form, curve: str) -> list[int]:
    ranges = zip(form.names, form.lower, form.upper, strict=True)
    return [table.add(Label(f"selectivity {name}", curve), 0.0, lower, upper) for name, lower, upper in ranges]


def _declare_stock(table: ParameterTable, layout: Layout, years: int) -> tuple[Ints, Ints]:
    """The places of each cohort's first numbers (cohort, population), and of ln f (year, fleet)."""
    older = [[f"{name}, age {age}" for name in layout.populations] for age in layout.ages[:0:-1]]
    cohorts, log_f = [table.add_each("log_initial_numbers", units) for units in older], []
    for year in range(years):
        cohorts.append(table.add_each("log_recruitment", layout.populations, year=year))
        log_f.append(table.add_each("log_f", layout.fleets, LOG_F_BOUNDS, year))
    return np.array(cohorts), np.array(log_f)


def _check_size(parameters: int, shapes: int) -> None:
    if parameters > MOST_PARAMETERS:
        raise InputError(
            f"The model would have {parameters} parameters, and the limit is {MOST_PARAMETERS}. Fit fewer years.",
            "window",
        )
    if shapes > MOST_SHAPES:
        raise InputError(
            f"Selectivity would have {shapes} parameters, and the limit is {MOST_SHAPES}. Share it among more fleets.",
            "selectivity_by",
        )


def _form(selectivity: Selectivity, ages: Ints) -> Form:
    if selectivity == Selectivity.GAMMA:  # Li et al. 2018, eq. 7, which needs ages above 0
        age = ages + float(ages[0] == 0)
        reference = age[round(REFERENCE_AGE * (ages.size - 1))]
        design = np.stack([np.log(age / reference), reference - age], axis=1)
        limit = 100 / np.abs(design).max(axis=0)
        return Form(("eta", "tau"), design, -limit / 5, limit)
    if selectivity == Selectivity.LOGISTIC:
        design = np.stack([np.ones(ages.size), ages - ages.mean()], axis=1)
        return Form(("logit at the middle age", "slope"), design, np.array([-10.0, 0]), np.array([5.0 * ages.size, 10]))
    # The two oldest ages share a value, or it could not be told from the size of the plus group.
    level = np.minimum(np.arange(ages.size), ages.size - 2)
    free = np.delete(np.arange(ages.size - 1), (ages.size - 1) // 2)
    names = tuple(f"ln at age {age}" for age in ages[free])
    return Form(names, (level[:, None] == free).astype(np.float64), np.full(free.size, -15.0), np.full(free.size, 8.0))
