"""The file's projections (section 2.12): the last year's biology and fishing pattern, without deviations."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from assessments.asap.inputs import Harvest, ProjectedYear
from assessments.asap.reference_points import ASAP3_SPR_LIMIT, Pattern, bisect
from assessments.asap.state import reported_f
from mse.core.estimate import ModelTable
from mse.core.fishery import catch_fraction, grow_older, spawning_output
from mse.core.types import Floats

LARGEST_F = 3.0  # that a target for the landings can call for


@dataclass(frozen=True, eq=False)
class _Year:
    pattern: Pattern
    plan: ProjectedYear
    numbers: Floats  # (age,)

    def fishing(self, f: float) -> Floats:
        pattern = self.pattern
        return f * (pattern.landed[-1] + pattern.discarded[-1]) + self.plan.bycatch_multiplier * pattern.bycatch[-1]

    def total_mortality(self, f: float) -> Floats:
        return self.pattern.state.natural_mortality[-1] + self.fishing(f)

    def caught(self, f: float, selectivity: Floats, weight: Floats) -> float:
        return float(self.numbers * catch_fraction(f * selectivity[-1], self.total_mortality(f)) @ weight[-1])

    def landings(self, f: float) -> float:
        return self.caught(f, self.pattern.landed, self.pattern.state.inputs.life.landed_weight)

    def chosen_f(self, fmsy: float) -> float:
        """The directed fleets' largest landed F."""
        pattern, target = self.pattern, self.plan.target
        if self.plan.harvest is Harvest.LANDINGS:
            return self._f_for_landings(target)
        if self.plan.harvest is Harvest.SPR:
            ssb = target * pattern.unfished_ssb_per_recruit()
            return float(bisect(lambda f: pattern.per_recruit(f)[0] < ssb, np.full_like(ssb, ASAP3_SPR_LIMIT))[-1])
        return {Harvest.FMSY: fmsy, Harvest.CURRENT_F: float(pattern.current[-1])}.get(self.plan.harvest, target)

    def _f_for_landings(self, target: float) -> float:
        if self.landings(LARGEST_F) <= target:
            return LARGEST_F
        return float(bisect(lambda f: np.array(self.landings(float(f)) > target), np.array(LARGEST_F)))


def project(pattern: Pattern, fmsy: float) -> list[dict[str, float | str | bool]]:
    """One row for each projected year."""
    state, inputs, life = pattern.state, pattern.state.inputs, pattern.state.inputs.life
    curve = state.stock_recruit()
    survivors, ssb = state.numbers[-1] * np.exp(-state.total_mortality[-1]), state.ssb[-1:]
    rows: list[dict[str, float | str | bool]] = []
    for ahead, plan in enumerate(inputs.reporting.projection, 1):
        recruits = curve.recruits(ssb)[0] if plan.recruits is None else plan.recruits
        year = _Year(pattern, plan, grow_older(survivors, np.array(recruits)))
        f = year.chosen_f(fmsy)
        total = year.total_mortality(f)
        ssb = spawning_output(year.numbers, life.fecundity[-1:], np.exp(-life.spawning_time * total))
        survivors = year.numbers * np.exp(-total)
        rows.append(
            {
                "year": int(inputs.years[-1]) + ahead,
                "rule": plan.harvest.name.lower(),
                "recruitment": float(recruits),
                "ssb": float(ssb[0]),
                "january_biomass": float(year.numbers @ life.january_weight[-1]),
                "f": f,
                "f_report": float(reported_f(inputs.reporting, year.fishing(f), year.numbers, life.january_weight[-1])),
                "landings": year.landings(f),
                "discards": year.caught(f, pattern.discarded, life.discard_weight),
                "capped": plan.harvest is Harvest.LANDINGS and f == LARGEST_F,
            }
        )
    return rows


def projection_table(rows: list[dict[str, Any]], has_msy: bool) -> ModelTable:
    guide = (
        "These follow the file's own rules, with the last year's biology and no recruitment deviations. They are not "
        "the advice. f is the directed fleets' largest landed F, and f_report the mean F over the reported ages. "
        "Biomass and catches are in the unit of the file's catch."
    )
    if any(row["capped"] for row in rows):
        guide += f" In a capped year, the target for the landings would need an F above {LARGEST_F:g}."
    if not has_msy and any(row["rule"] == Harvest.FMSY.name.lower() for row in rows):
        guide += " The data do not determine FMSY, so the years fished at it, and those after them, are not reliable."
    return ModelTable("The projection in the ASAP file", tuple(rows), guide)
