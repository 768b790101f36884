"""The parameters of a model of given settings and size, whatever its data."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from assessments.inference import Label, Parameters, ParameterTable
from assessments.likelihood import Sharing
from assessments.overlap.selectivity import Form, fleet_form
from assessments.overlap.settings import Settings
from assessments.overlap.surveys import Survey
from mse.core.errors import InputError
from mse.core.layout import Layout
from mse.core.types import Floats, Ints

MOST_PARAMETERS = 5000
MOST_SHAPES = 200
MOST_SURVEY_SHAPES = 500
LOG_F_BOUNDS = (-25.0, 5.0)
LOG_M_BOUNDS = (-3.0, 3.0)


class Groups(NamedTuple):
    names: tuple[str, ...]
    of_fleet: Ints  # (fleet,)

    @classmethod
    def of(cls, sharing: Sharing, layout: Layout) -> "Groups":
        by_fleet = sharing.groups(layout)
        names = tuple(dict.fromkeys(by_fleet))
        return cls(names, np.array([names.index(name) for name in by_fleet], dtype=np.int64))


@dataclass(frozen=True, eq=False)
class Plan:
    """Each array of integers contains indices into the vector of parameters."""

    settings: Settings
    layout: Layout
    curves: Groups
    catchabilities: Groups
    surveys: tuple[Survey, ...]
    forms: tuple[Form, ...]  # (curve,) the fleets' curves, then each survey's
    selectivity: tuple[Ints, ...]  # for each curve, (parameter,)
    log_m: Ints  # (1,) ln of M's multiple, or empty
    cohorts: Ints  # (cohort, population)
    log_f: Ints  # (year, fleet)
    log_q: Ints  # (year, catchability) the same in every year unless it walks
    mean_recruitment: Ints  # (population,) of the lognormal penalty, or empty
    survey_log_q: Ints  # (survey,)
    survey_log_sd: Ints  # (survey,)
    parameters: Parameters  # the last is ln(sigma); years count from 0, and the data set the starts and more bounds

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

    @cached_property
    def survey_classes(self) -> Ints:
        """(survey, age), as `Survey.classes` gives them."""
        return np.array([survey.classes(self.layout.ages.size) for survey in self.surveys])

    @cached_property
    def design(self) -> Floats:
        """(curve, age, shape), with a last curve for any multiple of M."""
        ages, shapes = self.layout.ages.size, sum(places.size for places in self.selectivity)
        design = np.zeros((len(self.forms) + self.log_m.size, ages, shapes + self.log_m.size))
        classes = [*[np.arange(ages)] * len(self.curves.names), *self.survey_classes]
        for curve, (form, places, rows) in enumerate(zip(self.forms, self.selectivity, classes, strict=True)):
            design[curve][:, places] = form.design[rows] * (rows >= 0)[:, None]
        design[len(self.forms) :, :, shapes:] = 1.0
        return design

    def describes(self, settings: Settings, layout: Layout, surveys: tuple[Survey, ...]) -> bool:
        """Whether it is the same model, over any number of years."""
        return (
            (settings is self.settings or settings == self.settings)
            and (layout is self.layout or _axes(layout) == _axes(self.layout))
            and surveys == self.surveys
        )


def _axes(layout: Layout) -> tuple[object, ...]:
    return layout.populations, layout.areas, layout.gears, layout.fleet_area.tolist(), layout.ages.tolist()


def make_plan(settings: Settings, layout: Layout, years: int, surveys: tuple[Survey, ...] = ()) -> Plan:
    ages = layout.ages.size
    if ages < 3:
        raise InputError(f"This assessment needs at least 3 ages, and there are {ages}. Choose another.")
    curves = Groups.of(settings.selectivity_by, layout)
    catchabilities = Groups.of(settings.catchability_by or settings.selectivity_by, layout)
    forms = [fleet_form(settings.selectivity, layout.ages)] * len(curves.names)
    forms += [survey.form(layout.ages) for survey in surveys]
    names, table = [survey.name for survey in surveys], ParameterTable()
    kinds = ["selectivity"] * len(curves.names) + ["survey selectivity"] * len(surveys)
    selectivity = [_declare_curve(table, *curve) for curve in zip(forms, kinds, [*curves.names, *names], strict=True)]
    log_m = table.add_each("log_mortality_multiple", [""] * (settings.natural_mortality_sd is not None), LOG_M_BOUNDS)
    cohorts, log_f = _declare_stock(table, layout, years)
    walk = range(years) if settings.catchability_walk else [None]
    log_q = np.array([table.add_each("log_catchability", catchabilities.names, year=year) for year in walk])
    means = table.add_each("mean_log_recruitment", layout.populations * (settings.recruitment_penalty == "lognormal"))
    of_surveys = table.add_each("log_survey_catchability", names), table.add_each("log_survey_sd", names)
    table.add("log_sigma")
    shapes = [places.size for places in selectivity]
    _check_size(len(table.labels), sum(shapes[: len(curves.names)]), sum(shapes[len(curves.names) :]))
    places = log_m, cohorts, log_f, np.broadcast_to(log_q, (years, log_q.shape[1])).copy(), means, *of_surveys
    groups = curves, catchabilities, surveys
    return Plan(settings, layout, *groups, tuple(forms), tuple(selectivity), *places, table.finish())


def _declare_curve(table: ParameterTable, form: Form, kind: str, unit: str) -> Ints:
    ranges = zip(form.names, form.lower, form.upper, strict=True)
    return np.array(
        [table.add(Label(f"{kind} {name}", unit), 0.0, *bounds) for name, *bounds in ranges], dtype=np.int64
    )


def _declare_stock(table: ParameterTable, layout: Layout, years: int) -> tuple[Ints, Ints]:
    """The places of each cohort's first numbers (cohort, population), and of ln f (year, fleet)."""
    older = [[f"{name}, age {age}" for name in layout.populations] for age in layout.ages[:0:-1]]
    cohorts, log_f = [table.add_each("log_initial_numbers", units) for units in older], []
    for year in range(years):
        cohorts.append(table.add_each("log_recruitment", layout.populations, year=year))
        log_f.append(table.add_each("log_f", layout.fleets, LOG_F_BOUNDS, year))
    return np.array(cohorts), np.array(log_f)


def _check_size(parameters: int, shapes: int, survey_shapes: int) -> None:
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
    if survey_shapes > MOST_SURVEY_SHAPES:
        raise InputError(
            f"The surveys' selectivity would have {survey_shapes} parameters, and the limit is {MOST_SURVEY_SHAPES}. "
            "Choose logistic or gamma.",
            "survey_selectivity",
        )
