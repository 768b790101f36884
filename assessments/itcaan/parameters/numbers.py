"""The slots of the first year's numbers and of the recruits."""

import numpy as np

from assessments.inference import Label
from assessments.itcaan.checks import AVERAGED_OVER
from assessments.itcaan.kernels.arrays import Term
from assessments.itcaan.parameters.table import Declaration, label_of
from assessments.likelihood import RecruitmentPenalty
from mse.core.types import Ints

INITIAL_SD = 4.0  # of the first year's ln numbers at age, about their mean


def initial(model: Declaration) -> Ints:
    """(population, age - 1): ln numbers."""
    table, layout, slots = model.table, model.observations.layout, []
    for name, starts in zip(layout.populations, np.log(model.start.numbers[:, 1:]).tolist(), strict=True):
        labels = [label_of("log_initial_numbers", f"{name}, age {age}") for age in layout.ages[1:].tolist()]
        slots.append(table.near_each(labels, starts))
        mean = table.near(Label("mean_log_initial_numbers", name), sum(starts) / len(starts))
        table.penalise(Term.INITIAL_NUMBERS, slots[-1], [mean] * len(starts), table.log_constant(INITIAL_SD))
    return np.array(slots)


def recruits(model: Declaration) -> Ints:
    """(year, population): ln numbers."""
    table, penalty, averaged = model.table, model.settings.recruitment_penalty, model.settings.averaged_recruitments
    years, columns = model.years[: len(model.years) - averaged], []
    for name, start in zip(
        model.observations.layout.populations, np.log(model.start.numbers[:, 0]).tolist(), strict=True
    ):
        slots = table.near_each([label_of("log_recruitment", name, year) for year in years], [start] * len(years))
        columns.append(slots + [table.average(slots[-AVERAGED_OVER:])] * averaged if averaged else slots)
        if penalty is RecruitmentPenalty.NONE:
            continue
        sd = table.log_constant(model.settings.recruitment_sd or penalty.usual_sd)
        if penalty is RecruitmentPenalty.RANDOM_WALK:
            table.penalise(Term.RECRUITMENT, slots[1:], slots[:-1], sd)
        else:
            mean = table.near(Label("mean_log_recruitment", name), start)
            table.penalise(Term.RECRUITMENT, slots, [mean] * len(slots), sd)
    return np.array(columns).T.copy()
