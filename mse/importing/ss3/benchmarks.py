"""SS3's benchmarks, worked out again from the collapsed stock with the schedules that SS3 used for them.

The future uses other schedules, so this tests the reading and the collapse apart from that choice.
"""

import re
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.conditions import CatchUnit, unfished_ssb_per_recruit
from mse.core.layout import Layout
from mse.core.types import Floats
from mse.importing.ss3.annual import lasting_schedules
from mse.importing.ss3.cells import Cells, Dimensions, gridded
from mse.importing.ss3.quantities import Quantities
from mse.importing.ss3.recruitment import ReportedCurve
from mse.importing.ss3.report import Report
from mse.importing.ss3.seasonal import Seasonal, born
from mse.reference.points import F_LIMIT

_MULTIPLES = np.append(0, np.geomspace(0.02, 50, 600))  # of the F at SS3's MSY


class Benchmarks(NamedTuple):
    """Yields are of dead fish, in tonnes."""

    ssb0: float
    msy: float
    ssb_msy: float
    yield_at_spr: float  # at the SPR of SS3's MSY
    ssb_at_spr: float


def benchmarks(
    report: Report, cells: Cells, rates: Seasonal, quantities: Quantities, recruitment: ReportedCurve, layout: Layout
) -> Benchmarks | None:
    """None if the report has none."""
    spr, ssb0, r0 = (quantities.value(label) for label in ("spr_msy", "ssb_unfished", "recr_unfished"))
    if not (0 < spr < 1 and ssb0 > 0 and r0 > 0 and quantities.value("dead_catch_msy") > 0):
        return None
    if recruitment.option == 7 and ssb0 <= r0:
        return None
    year = _benchmark_year(report, cells, rates)
    year = _fished_to(year, spr, _catch_shares(report, cells.structure, quantities.value("dead_catch_msy")))
    annual, fixed = lasting_schedules(year), cells.bycatch[:, None] & ~cells.bycatch.all()
    conditions = annual.counting_dead_catch(layout, annual.fishing[0] * ~fixed)
    conditions = replace(conditions, unmanaged=annual.fishing[0] * fixed)
    entering = annual.numbers[0, :, 0] / year.on_entry(year.numbers)[0, ..., 0].sum()  # (area,) per recruit of SS3's

    unfished, curve = float(unfished_ssb_per_recruit(conditions) @ entering), recruitment.curve(ssb0, r0)

    def equilibria(multiples: Floats) -> tuple[Floats, Floats, Floats]:
        """SSB per recruit, yield and SSB at multiples of the F at SS3's MSY."""
        f = multiples[:, None].repeat(len(layout.areas), axis=1)
        numbers = conditions.numbers_per_recruit(f) * entering[:, None]
        per_recruit, catch = conditions.ssb(numbers, f).sum(axis=1), conditions.catch(numbers, f, CatchUnit.WEIGHT)
        ssb = curve.equilibrium_ssb(per_recruit[:, None])[:, 0]
        return per_recruit, ratio_or(ssb, per_recruit, 0.0) * catch.sum(axis=1), ssb

    coarse = _MULTIPLES[_MULTIPLES * conditions.pattern.sum(axis=0).max() <= F_LIMIT]
    per_recruit, yields, ssb = equilibria(coarse)
    at_spr = [float(np.interp(-spr * unfished, -per_recruit, values)) for values in (yields, ssb)]
    low, high = coarse.take(yields.argmax() + np.array([-1, 1]), mode="clip")
    _, yields, ssb = equilibria(np.linspace(low, high, 201))
    return Benchmarks(r0 * unfished, float(yields.max()), float(ssb[yields.argmax()]), *at_spr)


def _benchmark_year(report: Report, cells: Cells, rates: Seasonal) -> Seasonal:
    """The last year, with each benchmark schedule that the report gives in place of its own."""
    structure, given = cells.structure, cells.schedules
    last = structure.history - 1
    year = rates.in_years(slice(last, last + 1))

    def swapped(own: Floats, schedule: Floats) -> Floats:
        if not ((schedule[-1] >= 0).all() and schedule[-1].any()):
            return own
        usual = ratio_or(own.sum(axis=(-2, -1), keepdims=True), schedule[last].sum(axis=(-2, -1), keepdims=True), 0.0)
        return schedule[-1] * ratio_or(own, schedule[last] * (schedule[last] > 1e-6), usual)

    natural = _natural_mortality(report, structure)
    if natural is not None and (natural > 0).all():
        year = replace(year, natural=np.broadcast_to(natural * born(structure), year.natural.shape))
    fecundity = given.fecundity * (np.arange(structure.ages) > 0)
    calibration = np.median(
        ratio_or(rates.fecundity.sum(axis=(1, 2)), fecundity[: len(rates.numbers)].sum(axis=(1, 2)), 0.0)
    )
    return replace(
        year,
        numbers=year.numbers * _recruit_factors(report, year),
        fishing=swapped(year.fishing, given.dead_selectivity) * born(structure),
        dead_weight=swapped(year.dead_weight, given.body_weight),
        fecundity=calibration * fecundity[-1:] if fecundity[-1].sum() > 0 else year.fecundity,
    )


def _recruit_factors(report: Report, year: Seasonal) -> Floats:
    """Factors (area, 1, 1) that give each area its benchmark share of the recruits."""
    own = year.on_entry(year.numbers)[0, ..., 0].sum(axis=1)
    rows = report.optional_rows("RECRUITMENT_DIST_Bmark", "Area", "Time_w/in_seas", first_table=True)
    if len(own) == 1 or rows is None:
        return np.ones(1)
    female_share = "recr_dist_f" if "recr_dist_f" in rows.columns else rows.columns[-1]
    shares = np.array([rows.numbers(female_share)[rows.numbers("Area") == area].sum() for area in year.structure.areas])
    return (shares / own)[:, None, None] if (shares > 0).all() else np.ones(1)


def _natural_mortality(report: Report, structure: Dimensions) -> Floats | None:
    """Over each season (season, 1, morph, age). SS3 has printed it in two forms."""
    durations, ages = structure.durations[:, None, None], structure.ages
    if (rows := report.optional_rows("Natural_Mortality", "Morph", "Era", "0")) is not None:
        axes = {"Seas": structure.seasons, "Morph": structure.morphs}
        return (gridded(rows.where(rows.texts("Era") == "BENCH"), axes, ages) * durations)[:, None]
    rows = report.optional_rows("Natural_Mortality_Bmark", *structure.traits, "Seas", "0", first_table=True)
    if rows is not None:
        kinds = {column: np.unique(values, return_inverse=True) for column, values in structure.traits.items()}
        axes = {"Seas": structure.seasons} | {column: labels for column, (labels, _) in kinds.items()}
        grid = gridded(rows, axes, ages)
        morphs = tuple(places for _, places in kinds.values())
        return (np.stack([season[morphs] for season in grid]) * durations)[:, None]
    return None


def _catch_shares(report: Report, structure: Dimensions, msy: float) -> Floats | None:
    """Each fleet's share (fleet,) of the dead catch at MSY, which is loop 6 of the profile."""
    if (rows := report.optional_rows("SPR/YPR_Profile", "SPRloop", "Tot_Catch")) is None:
        return None
    rows = rows.where(rows.texts("SPRloop") == "6")
    named = ((re.search(r"\((\d{1,4})\)(dead)?$", column), column) for column in reversed(rows.columns))
    columns = {int(found[1]): column for found, column in named if found}
    if not len(rows) or not set(structure.fleets.tolist()) <= set(columns):
        return None
    row = np.nan_to_num(abs(rows.numbers("Tot_Catch") - msy), nan=np.inf).argmin()
    catches = np.array([rows.numbers(columns[fleet])[row] for fleet in structure.fleets.tolist()])
    return catches / catches.sum() if (catches >= 0).all() and catches.any() else None


def _fished_to(year: Seasonal, spr: float, shares: Floats | None) -> Seasonal:
    """The equilibrium of the year's schedules, with the fleets' F scaled to this SPR and these shares of the catch."""
    unfished = replace(year, fishing=0 * year.fishing).at_equilibrium().spawning_output.sum()
    pattern = ratio_or(year.fishing, year.fishing.sum(axis=(1, 2)).max(), 0.0)
    levels = np.full(len(year.fleet_area), 0.1)
    for _ in range(100):
        fished = replace(year, fishing=pattern * levels[:, None, None]).at_equilibrium()
        step = np.full(len(levels), np.log(spr) / np.log(np.clip(fished.spawning_output.sum() / unfished, 1e-9, 0.999)))
        if shares is not None:
            catches = (fished.killed * fished.dead_weight).sum(axis=(0, 1, 3, 4))
            step *= ratio_or(shares * catches.sum(), catches, 0.0)
        if (abs(step - 1) < 1e-5)[levels > 0].all():
            break
        levels = np.minimum(levels * step**0.7, ratio_or(F_LIMIT, pattern.max(axis=(0, 1, 3, 4)), 0.0))
    return fished
