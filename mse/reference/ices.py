"""Reference points by simulation, following ICES's guidelines (doi:10.17895/ices.advice.7891)."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated

import numpy as np
from annotated_types import Ge, Le

from mse.core.autoregression import standard_ar1
from mse.core.conditions import MAX_F
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.findings import Finding, note, warning
from mse.core.reference import Candidate, Reference
from mse.core.saved_fit import SavedFit
from mse.core.stock_recruit import Curve
from mse.core.streams import Streams
from mse.core.types import Correlation, Count, Floats, NonNegative, Positive
from mse.core.unused_keys import report_unused
from mse.reference.cautions import has_reference_points
from mse.reference.future import managed_fleets, with_assumed_future
from mse.reference.long_run import Chance, Futures, LongRun, YearsToDraw
from mse.reference.mixture import CurveDraws, RecruitmentHistory
from mse.reference.recruitment import future_curve

Sd = Annotated[float, Ge(0), Le(2)]
Grid = tuple[NonNegative, Annotated[float, Ge(0), Le(20)], Annotated[int, Ge(5), Le(1000)]]  # first, last, points

RISK = 0.05
_OF_MSY = 0.95  # the yield at the ends of the range
_DEFAULT_YEARS, _SETTLED_YEARS = 10, 5  # of biology and selectivity; of fishing at FMSY, which raises MSY Btrigger
_CURVES = {
    None: (Candidate.RICKER, Candidate.SEGMENTED, Candidate.BEVERTON_HOLT),
    Curve.RICKER: (Candidate.RICKER,),
    Curve.BEVERTON_HOLT: (Candidate.BEVERTON_HOLT,),
    Curve.HOCKEY_STICK: (Candidate.SEGMENTED,),
}
_POINTS, _PILOT_POINTS, _PILOT_REPLICATES = 41, 25, 100  # of a grid, and of the trial that finds its end
_MOST_DRAWS = 20_000_000  # replicates times years
_UNSEEN = 3.0  # SSB at FMSY over the highest SSB


@dataclass(frozen=True)
class SimulationSettings:
    """The `simulation` keys of `mse reference`."""

    replicates: Annotated[int, Ge(1), Le(20_000)] = 1000  # at each F
    years: Annotated[int, Ge(1), Le(10_000)] = 200  # simulated in each replicate
    years_kept: Annotated[int, Ge(1)] = 50  # the last years, which give the results
    seed: Count = 1  # of the simulation's random numbers
    recruitment_lag: Annotated[int, Ge(0), Le(200)] | None = None  # None is the fit's
    ssb_years_left_out: tuple[int, ...] = ()  # the curves are not fitted to their recruits
    recruitment_autocorrelation: bool = True  # otherwise the years are independent
    recruitment_trim_sd: Positive | None = 3.0  # the limit on a deviation, in sds; None is no limit
    f_cv: Sd = 0.212  # the sd of the yearly innovation in ln(realised F / advised F)
    f_phi: Correlation = 0.423  # the autocorrelation of that advice error
    ssb_cv: Sd = 0.0  # the sd of the error in the ln SSB that is compared with the trigger
    btrigger: NonNegative | None = None  # None follows the guidelines
    average: bool = False  # the mean biology and selectivity, in place of a random year's
    flim_average: bool | None = None  # the same for Flim; None is as `average`
    flim_curves: tuple[Candidate, ...] = (Candidate.SEGMENTED_AT_BLIM,)  # the stock-recruit curves for Flim
    f_grid: Grid | None = None  # for FMSY; None is found by a trial, like the next two
    flim_grid: Grid | None = None  # the Fs for Flim
    fp05_grid: Grid | None = None  # the Fs for Fp.05

    def __post_init__(self) -> None:
        if self.years_kept > self.years:
            raise InputError(f"is more than the {self.years} years that are simulated. Lower it.", "years_kept")
        if self.replicates * self.years > _MOST_DRAWS:
            raise InputError(f"times the years is over {_MOST_DRAWS:,}. Lower one of them.", "replicates")
        if not self.flim_curves:
            raise InputError(f"is empty. Choose from {', '.join(Candidate)}.", "flim_curves")
        for key in ("f_grid", "flim_grid", "fp05_grid"):
            if (grid := vars(self)[key]) and grid[0] >= grid[1]:
                raise InputError("must be [first,last,points], with the last F above the first.", key)
        if not self.f_cv and self.f_phi:
            report_unused(self, "while f_cv is 0", "f_phi")


@dataclass(frozen=True, eq=False)
class IcesProcedure:
    """Each step is worked out when it is first asked for. An F that lies beyond its grid is NaN."""

    fit: SavedFit
    given: Reference
    settings: SimulationSettings

    def check(self) -> None:
        layout, years = self.fit.estimate.layout, self.fit.estimate.years
        if not has_reference_points(self.fit) or len(layout.populations) * len(layout.areas) > 1:
            raise InputError(
                f"{self.fit.name} is not one fished population in one area, which this procedure needs. `mse advise` "
                "gives each population's reference points at equilibrium."
            )
        if not np.isin(self.settings.ssb_years_left_out, years).all():
            raise InputError(f"must be years from {years[0]} to {years[-1]}.", "simulation.ssb_years_left_out")
        if not len(YearsToDraw.of(self.stock, self.reference, average=False).pattern):
            raise InputError("has no year with fishing at the ages of F. Choose others.", "reference.selectivity_years")
        _ = self.history

    @cached_property
    def reference(self) -> Reference:
        """With defaults for the years and the curves."""
        given, years = self.given.for_estimate(self.fit.estimate), self.fit.estimate.years[-_DEFAULT_YEARS:].tolist()
        return replace(
            given,
            biology_years=given.biology_years or (years[0], years[-1]),
            selectivity_years=given.selectivity_years or (years[0], years[-1]),
            curves=given.curves or _CURVES.get(given.curve, _CURVES[None]),
        )

    @cached_property
    def stock(self) -> Estimate:
        return with_assumed_future(self.fit.estimate, self.reference, managed_fleets(self.fit.observations))

    @cached_property
    def history(self) -> RecruitmentHistory:
        lags = future_curve(self.fit.estimate, lag=self.settings.recruitment_lag).each_lag
        return RecruitmentHistory.of(self.stock, self.reference, lags, 0, self.settings.ssb_years_left_out)

    @cached_property
    def curves(self) -> CurveDraws:
        """Those of FMSY and Fp.05."""
        return self._bootstrap(self.reference.curves or ())

    @property
    def blim(self) -> float:
        return self.history.blim

    @cached_property
    def bpa(self) -> float:
        if self.given.bpa is not None:
            return float(np.sum(self.given.bpa))
        return self.blim * (float(np.exp(1.645 * self._ssb_sd)) if self._ssb_sd else 1.4)

    @cached_property
    def no_error(self) -> LongRun:
        return self._run(self._exact, self.settings.flim_grid, 0.7)

    @cached_property
    def constant_f(self) -> LongRun:
        return self._run(self._advised, self.settings.f_grid, 0.5, past_the_peak=True)

    @cached_property
    def advice_rule(self) -> LongRun:
        return self._run(self._advised, self.settings.fp05_grid, 3 * RISK, self.btrigger)

    @cached_property
    def smoothed_landings(self) -> tuple[Floats, Floats]:
        """Many Fs, and the median landings there."""
        run = self.constant_f
        f = np.linspace(run.f[0], run.f[-1], 1000)
        return f, loess(run.f, run.landings[:, 1], f)

    @cached_property
    def uncapped(self) -> dict[str, float]:
        f, landings = self.smoothed_landings
        near = np.flatnonzero(landings >= min(_OF_MSY * self.constant_f.landings[:, 1].max(), landings.max()))
        rows = {"fmsy": landings.argmax(), "fmsy_lower": near[0], "fmsy_upper": near[-1]}
        return {name: float(f[row]) if 0 < row < len(f) - 1 else np.nan for name, row in rows.items()}

    @cached_property
    def btrigger(self) -> float:
        if self.settings.btrigger is not None:
            return self.settings.btrigger
        if not self._is_fished_at_fmsy:
            return self.bpa
        return max(self.bpa, float(self._exact.at(np.array([self.uncapped["fmsy"]]), self.blim).ssb[0, 0]))

    @cached_property
    def points(self) -> dict[str, float]:
        (f, landings), fp05 = self.smoothed_landings, f_at_risk(self.advice_rule, RISK)
        capped = dict(self.uncapped)
        for name in ("fmsy_upper", "fmsy"):
            is_beyond = np.isnan(capped[name]) and landings.argmax() > 0
            if fp05 < (f[-1] if is_beyond else capped[name]):
                capped[name] = fp05
        if capped["fmsy"] == fp05:
            enough = f[(landings >= _OF_MSY * np.interp(fp05, f, landings)).argmax()]
            capped["fmsy_lower"] = min(float(enough), fp05) if enough > f[0] or not f[0] else np.nan
        limits = {"fp05": fp05, "flim": f_at_risk(self.no_error, 0.5), "fpa": fp05}
        return capped | limits | {"blim": self.blim, "bpa": self.bpa, "btrigger": self.btrigger}

    def at_constant(self, f: float) -> dict[str, float]:
        """The medians at a constant F, with advice error."""
        run = self.constant_f
        ssb = loess(run.f, run.ssb[:, 1], np.array([f]))[0] if np.isfinite(f) else np.nan
        return {"msy_landings": float(np.interp(f, *self.smoothed_landings)), "ssb_at_fmsy": float(ssb)}

    @property
    def weights(self) -> Mapping[str, float]:
        """Each candidate's share of the replicates."""
        chosen = self.curves.candidates
        return {candidate.value: chosen.count(candidate) / len(chosen) for candidate in self.reference.curves or ()}

    def findings(self) -> Iterator[Finding]:
        yield from (note("reference_assumption", text) for text in self._assumptions())
        points, grids = self.points, {"flim": "flim_grid", "fp05": "fp05_grid"}
        for name, value in (self.uncapped | {name: points[name] for name in grids}).items():
            if np.isnan(value):
                key = f"simulation.{grids.get(name, 'f_grid')}"
                text = f"{name} lies outside the Fs that were simulated, or does not exist. See the plots"
                yield warning("unreachable_target", f"{text}, and try a wider {key}=[first,last,points].", key)
        if points["fp05"] == 0:
            text = f"Even without fishing, the risk of falling below Blim is {self.advice_rule.risk[0]:.0%}."
            yield warning("unreachable_target", f"{text} Check Blim, and the years and curves of recruitment.")
        if self.bpa < self.blim:
            yield warning("inconsistent_settings", "Bpa is below Blim. Check reference.blim and reference.bpa.")
        if points["flim"] < points["fpa"]:
            text = "Flim is below Fpa, so the two are not consistent. Flim has no advice rule, and curves of its own"
            yield warning("inconsistent_settings", f"{text}: compare simulation.flim_curves with reference.curves.")
        if (unseen := self.at_constant(points["fmsy"])["ssb_at_fmsy"] / self.stock.ssb.max()) > _UNSEEN:
            text = (
                f"SSB at FMSY is {unseen:.2g} times the highest SSB seen, so FMSY depends on the shape of the curves."
            )
            yield warning("extrapolated_ssb0", f"{text} Compare reference.curves=[segmented_at_blim].")

    def _assumptions(self) -> Iterator[str]:
        reference, settings, history = self.reference, self.settings, self.history
        if self.given.blim is None:
            seen = history.spawners[history.fitted]
            ends = {
                seen.min(): "the lowest SSB of the pairs, since recruitment shows no impairment",
                seen.max(): "the highest SSB of the pairs, since recruitment rises all the way to it",
            }
            yield (
                f"Blim is taken as {ends.get(self.blim, 'the breakpoint of a hockey stick')}. It is a judgement: look "
                "at the plot of recruitment, and set reference.blim."
            )
        if self.given.bpa is None:
            why = f", from an sd of {self._ssb_sd:.2g} for the last ln SSB" if self._ssb_sd else ""
            yield f"Bpa is {self.bpa / max(self.blim, 1e-100):.3g} times Blim{why}. Set reference.bpa to change it."
        if settings.btrigger is None and self.btrigger > self.bpa:
            yield (
                f"F has been at or below FMSY for {_SETTLED_YEARS} years, so MSY Btrigger is the 5th percentile of SSB "
                "at FMSY, and not Bpa. Set simulation.btrigger to change it."
            )
        weights = ", ".join(f"{name} {share:.0%}" for name, share in self.weights.items())
        years = history.years[history.fitted]
        memory = self.curves.correlation.mean() * settings.recruitment_autocorrelation
        yield (
            f"The curves ({weights}) are fitted to {len(years)} recruitments of {years[0]}-{years[-1]}, at a lag of "
            f"{history.lag}. The autocorrelation is {memory:.2f}. Flim uses {', '.join(settings.flim_curves)}."
        )
        yield "Biology is {} {}-{}, and selectivity {}-{}. F is {}.".format(
            "the mean of" if settings.average else "drawn from",
            *(*(reference.biology_years or ()), *(reference.selectivity_years or ()), reference.f_meaning),
        )
        yield f"The advice error has f_cv={settings.f_cv:g}, f_phi={settings.f_phi:g} and ssb_cv={settings.ssb_cv:g}."

    @cached_property
    def _ssb_sd(self) -> float:
        """Of the last ln SSB, or 0 if the fit does not give it."""
        series = self.fit.series["ssb"]
        return 0.0 if series.se is None else float(np.nan_to_num(series.se[-1, 0] / series.values[-1, 0]))

    @property
    def _is_fished_at_fmsy(self) -> bool:
        recent = self.reference.area_f(self.stock.layout, self.stock.fishing_mortality[-_SETTLED_YEARS:])
        return bool((recent <= self.uncapped["fmsy"]).all())

    @cached_property
    def _exact(self) -> Futures:
        own = self.settings
        average = own.average if own.flim_average is None else own.flim_average
        return self.futures(self._bootstrap(own.flim_curves), replace(own, f_cv=0, f_phi=0, ssb_cv=0, average=average))

    @cached_property
    def _advised(self) -> Futures:
        return self.futures(self.curves, self.settings)

    def _bootstrap(self, candidates: tuple[Candidate, ...]) -> CurveDraws:
        generator = Streams(self.settings.seed, 0).generator("recruitment curves")
        return self.history.draws(candidates, generator, self.settings.replicates)

    def futures(self, draws: CurveDraws, settings: SimulationSettings) -> Futures:
        years, size = YearsToDraw.of(self.stock, self.reference, settings.average), (settings.years, len(draws.sd))
        stream, trim = Streams(settings.seed, 0).generator, settings.recruitment_trim_sd or np.inf
        memory = draws.correlation * settings.recruitment_autocorrelation
        f_sd = settings.f_cv / np.sqrt(1 - settings.f_phi**2)
        chance = Chance(
            stream("biology years").integers(len(years.natural), size=size),
            stream("selectivity years").integers(len(years.pattern), size=size),
            np.exp(draws.sd * _ar1(stream("recruitment"), size, memory).clip(-trim, trim)),
            np.exp(f_sd * _ar1(stream("advice error"), size, settings.f_phi)),
            np.exp(settings.ssb_cv * stream("error in SSB").standard_normal(size)),
        )
        return Futures(years, draws.curves, chance, float(self.history.recruits.mean()), settings.years_kept)

    def _run(
        self, futures: Futures, grid: Grid | None, risk: float, trigger: float = 0.0, past_the_peak: bool = False
    ) -> LongRun:
        """Without a grid, it ends where a few replicates reach this risk, and if asked, a clear fall in landings."""
        if grid is None:
            few = futures._replace(chance=Chance._make(values[:, :_PILOT_REPLICATES] for values in futures.chance))
            highest = MAX_F / futures.years.pattern.mean(axis=0).max()
            pilot = few.at(highest * np.geomspace(0.01, 1, _PILOT_POINTS), self.blim, trigger)
            landings, enough = pilot.landings[:, 1], pilot.risk >= risk
            if past_the_peak:
                enough &= landings <= 0.85 * np.maximum.accumulate(landings)
            grid = 0.0, pilot.f[enough.argmax()] if enough.any() else highest, _POINTS
        return futures.at(np.linspace(*grid), self.blim, float(trigger))


def f_at_risk(run: LongRun, risk: float) -> float:
    """Between the last F with a lower risk and the next. It is 0 if even no fishing is as risky."""
    safe = np.flatnonzero(run.risk < risk)
    if not len(safe):
        return 0.0 if run.f[0] == 0 else np.nan
    rows = slice(safe[-1], safe[-1] + 2)
    return float(np.interp(risk, run.risk[rows], run.f[rows], right=np.nan))


def loess(x: Floats, y: Floats, at: Floats) -> Floats:
    """Local quadratics with tricube weights, over the nearest fifth of the points, and at least five."""
    offset = x - at[:, None]  # (at, point)
    offset /= np.sort(abs(offset), axis=1)[:, [max(len(x) // 5, 5) - 1]]
    powers = offset[..., None] ** np.arange(3)
    weighted = (powers * (1 - abs(offset[..., None]) ** 3).clip(0) ** 3).swapaxes(1, 2)
    return np.linalg.solve(weighted @ powers, (weighted @ y)[..., None])[:, 0, 0]


def _ar1(generator: np.random.Generator, size: tuple[int, int], correlation: Floats | float) -> Floats:
    """Stationary series (year, replicate) with a variance of one."""
    shocks = generator.standard_normal(size)
    return standard_ar1(shocks, correlation, shocks[0])
