"""The imported stock beside the report's own figures, with the reasons why they may differ."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from mse.core import fishery
from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate
from mse.core.types import Floats
from mse.importing.history import dead_tonnes, landed_tonnes, survival_check
from mse.importing.ss3.annual import Annual
from mse.importing.ss3.benchmarks import Benchmarks
from mse.importing.ss3.cells import Cells
from mse.importing.ss3.quantities import Quantities
from mse.importing.ss3.recruitment import ReportedCurve
from mse.importing.stock import Check
from mse.reference.points import ReferencePoints, estimated_reference_points

_HISTORY, _SSB0, _YIELD, _FORECAST = 1e-4, 0.02, 0.05, 0.02  # the differences from which a warning is given
_MISREAD = "The report may use a feature that is not imported: compare the two with care."


@dataclass(frozen=True, eq=False)
class SelfCheck:
    estimate: Estimate
    future: Annual  # the schedules of its assumed future
    forecast_years: int  # that can be compared
    cells: Cells
    quantities: Quantities
    recruitment: ReportedCurve
    benchmarks: Benchmarks | None
    msy_basis: str  # as printed, if it is

    def checks(self) -> dict[str, Check]:
        found = self._future() | self._forecast() | self._benchmarks() | self._history()
        return {name: check for name, check in found.items() if np.max(check.theirs) > 0}

    @cached_property
    def _points(self) -> ReferencePoints:
        return estimated_reference_points(self.estimate)

    def _history(self) -> dict[str, Check]:
        estimate, totals, years = self.estimate, self.cells.totals, self.estimate.years
        landed, dead = landed_tonnes(estimate).sum(axis=1), dead_tonnes(estimate).sum(axis=1)
        pairs = {
            "ssb": ("Past SSB", estimate.ssb.sum(axis=1), totals.ssb),
            "dead_catch": ("Past dead catch", dead, totals.dead.sum(axis=(1, 2))),
            "retained_catch": ("Past retained catch", landed, totals.retained.sum(axis=(1, 2))),
        }
        return {
            name: Check(label, ours, theirs[: len(years)], _HISTORY, _MISREAD, years)
            for name, (label, ours, theirs) in pairs.items()
        } | {"survivors": survival_check(estimate, _MISREAD)}

    def _future(self) -> dict[str, Check]:
        """The reference points that advice and the MSE use."""
        points, value = self._points, self.quantities.value
        biology = (
            "SS3's virgin stock has the growth, maturity and M of the first year, and the future has those of "
            f"{self.estimate.years[-1] + bool(self.forecast_years)}, under the same stock-recruit curve."
        )
        reason = self._why_msy_differs()
        return {
            "ssb0": Check("SSB0", points.ssb0.sum(), self.recruitment.ssb0, _SSB0, biology),
            "msy": Check("MSY", points.msy.sum(), value("ret_catch_msy"), _YIELD, reason),
            "ssb_msy": Check("SSB at MSY", points.ssbmsy.sum(), value("ssb_msy"), 2 * _YIELD, reason),
        }

    def _benchmarks(self) -> dict[str, Check]:
        if self.benchmarks is None:
            return {}
        ours, value, reason = self.benchmarks, self.quantities.value, self._why_msy_differs(same_schedules=True)
        with_its = "with SS3's benchmark schedules"
        at_spr = f"Yield at the SPR of MSY {with_its}"
        return {
            "benchmark_ssb0": Check(f"SSB0 {with_its}", ours.ssb0, value("ssb_unfished"), _SSB0, _MISREAD),
            "benchmark_yield": Check(
                at_spr, ours.yield_at_spr, value("dead_catch_msy"), _YIELD, reason, warns=not self._is_off_curve
            ),
            "benchmark_msy": Check(f"MSY {with_its}", ours.msy, value("dead_catch_msy"), _YIELD, reason, warns=False),
            "benchmark_ssb_msy": Check(
                f"SSB at MSY {with_its}", ours.ssb_msy, value("ssb_msy"), 2 * _YIELD, reason, warns=False
            ),
        }

    def _forecast(self) -> dict[str, Check]:
        if not self.forecast_years:
            return {}
        history = len(self.estimate.years)
        rows, fecundity = slice(history, history + self.forecast_years), self.cells.schedules.fecundity
        causes = {
            "Growth or maturity continues to change in SS3's forecast, and here it stays as in the first year.": (
                not np.allclose(fecundity[rows], fecundity[history], rtol=0.02, atol=1e-3 * fecundity[history].max())
            ),
            **self._simplifications(),
        }
        reason = _joined(causes) or "SS3's forecast changes selectivity, retention or M after its first year."
        years, theirs = self.cells.structure.years[rows], self.cells.totals.ssb[rows]
        return {"forecast_ssb": Check("Forecast SSB", self._projected(rows), theirs, _FORECAST, reason, years)}

    def _projected(self, rows: slice) -> Floats:
        """SSB (year,) under SS3's dead catch by fleet, and its ratio of recruits to the curve."""
        estimate, totals, curve = self.estimate, self.cells.totals, self.estimate.stock_recruit
        assert curve
        conditions = self.future.counting_dead_catch(estimate.layout, estimate.selectivity)
        deviations = self.recruitment.recruits[rows] / self.recruitment.curve().recruits(totals.ssb[rows, None])[:, 0]
        numbers, total, ssb = estimate.numbers[-1], estimate.total_mortality[-1], []
        for catch, deviation in zip(totals.dead[rows].sum(axis=1), deviations, strict=True):
            numbers = fishery.grow_older(numbers * np.exp(-total), numbers[:, 0])
            for _ in range(4):  # the year's recruits follow its SSB, and both may depend on its F
                fishing, _ = conditions.fishing_for(numbers, catch, CatchUnit.WEIGHT)
                total = fishery.total_mortality(conditions.natural_mortality, fishing, estimate.layout.incidence)
                surviving = np.exp(-conditions.spawning_time * total)
                spawners = fishery.spawning_output(numbers, conditions.fecundity, surviving)
                numbers[:, 0] = curve.recruits(spawners) * deviation
            ssb.append(spawners.sum())
        return np.array(ssb)

    def _why_msy_differs(self, same_schedules: bool = False) -> str:
        ours, msy, off_curve = self.benchmarks, self.quantities.value("dead_catch_msy"), self._is_off_curve
        spr = self.quantities.value("spr_msy")
        is_proxy = "set_" in self.msy_basis.lower() or (0 < spr < 1 and abs(20 * spr - round(20 * spr)) < 2e-4)
        below_peak = ours is not None and ours.msy > 1.02 * ours.yield_at_spr and ours.msy > 1.02 * msy
        causes = {
            f"The file's MSY is a proxy, at an SPR of {spr:.2g}.": is_proxy,
            "The file's SSB and SPR at MSY do not lie on its own stock-recruit curve.": off_curve,
            "The file's MSY is not the maximum of its yield curve.": below_peak and not (is_proxy or off_curve),
            "With a steepness of about 1, yield has no clear peak.": self.recruitment.is_flat,
            "SS3's benchmarks take selectivity, weights and the fleets' shares from other years than ours do.": (
                not same_schedules and (ours is None or not np.isclose(ours.msy, self._points.msy.sum(), rtol=0.02))
            ),
        }
        return _joined(causes | self._simplifications()) or _MISREAD

    @property
    def _is_off_curve(self) -> bool:
        ssb = self.quantities.value("ssb_msy")
        return self.benchmarks is not None and abs(self.benchmarks.ssb_at_spr - ssb) > _YIELD * ssb

    def _simplifications(self) -> dict[str, bool]:
        structure = self.cells.structure
        return {
            "Only females are followed, so the males' share of the catch at each age is fixed.": (
                not structure.female.all()
            ),
            "Seasons are pooled into years.": len(structure.durations) > 1,
            "Growth patterns, platoons or seasons of birth are pooled.": bool(structure.female.sum() > 1),
            "Areas are pooled.": len(structure.areas) > len(self.estimate.layout.areas),
            "SS3 took the catch in the middle of the year (Pope's method).": self.cells.totals.pope,
        }


def _joined(causes: dict[str, bool]) -> str:
    return " ".join(cause for cause, applies in causes.items() if applies)
