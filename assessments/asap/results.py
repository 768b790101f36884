"""A fit, told in the terms that every assessment shares."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from assessments.asap.assembly import Kind
from assessments.asap.diagnostics import diagnose
from assessments.asap.inputs import Record, Version
from assessments.asap.kernels.objective import Term
from assessments.asap.projection import project
from assessments.asap.reader import biology_of
from assessments.asap.reference_points import Pattern, reference_points
from assessments.asap.search import Fit
from assessments.asap.state import State
from assessments.asap.uncertainty import Uncertainty
from mse.core.estimate import Details, Estimate, Sampling, Series
from mse.core.layout import ALL, Layout
from mse.core.types import Floats

SERIES = ("ssb", "recruitment", "abundance", "f", "f_report", "january_biomass")
RECENT_YEARS = 10  # whose stated CVs stand for the future's


class _Line(NamedTuple):
    centre: Floats  # (year,) at the optimum
    slopes: Floats  # (year, parameter)


@dataclass(frozen=True, eq=False)
class Results:
    """Where absurd values in a file overflow, the results hold NaN, without a warning for each."""

    layout: Layout
    fit: Fit

    @np.errstate(all="ignore")
    def estimate(self) -> Estimate:
        stock = self._stock(State.at(self.fit.assembly, self.fit.x))
        return replace(stock, details=self.details, warm_start=self.fit.warm_start)

    def _drawn(self, log_recruits: _Line, generator: np.random.Generator) -> Estimate:
        """The stock under one draw of the parameters.

        The data fix recruitment well, but as a curve times a deviation it is far from linear in the parameters, and a
        normal draw of those strays from the data. So ln(recruitment) follows its linear approximation instead.
        """
        x = self.fit.optimum.draw(generator)
        recruits = np.exp(log_recruits.centre + log_recruits.slopes @ (x - self.fit.x))
        return self._stock(State.at(self.fit.assembly, x).with_recruits(recruits))

    def _stock(self, state: State) -> Estimate:
        killing = state.fleet_selectivity * state.assembly.arrays.rates.lethal
        return Estimate(
            layout=self.layout,
            years=state.inputs.years,
            numbers=state.numbers[:, None],
            fishing_mortality=np.ascontiguousarray((state.f_multiplier[..., None] * killing).swapaxes(0, 1)),
            selectivity=killing[:, -1].copy(),
            biology=biology_of(state.inputs, state.natural_mortality),
            convergence=self.fit.convergence,
            stock_recruit=state.stock_recruit(),
            sampling=_sampling(state),
        )

    @np.errstate(all="ignore")
    def details(self) -> Details:
        fit = self.fit
        state, uncertainty = State.at(fit.assembly, fit.x), Uncertainty(fit)
        diagnostics = diagnose(state)
        values = _series(state)
        slopes = uncertainty.slopes(lambda x: _series(State.at(fit.assembly, x)))
        errors = uncertainty.standard_errors(slopes)
        log_recruits = _Line(np.log(state.numbers[:, 0]), slopes[SERIES.index("recruitment")] / state.numbers[:, :1])
        units = {"f": self.layout.areas, "f_report": (ALL,)}
        management, management_notes = _management(state)
        recruits, ssb, steepness = state.curve[-1]
        extras = {
            "f_report": state.f_report,
            "f_report_se": errors[SERIES.index("f_report")],
            "stock_recruit": {"R0": recruits, "SSB0": ssb, "steepness": steepness},
            "rmse": diagnostics.rmse(),
            "penalty_residuals": diagnostics.penalties,
            "effective_sample_sizes": diagnostics.sample_sizes(),
        }
        return Details(
            series={
                name: Series(units.get(name, self.layout.populations), value[:, None], error[:, None])
                for name, value, error in zip(SERIES, values, errors, strict=True)
            },
            terms={term.name.lower(): float(state.terms[term]) for term in Term if abs(state.terms[term]) > 1e-9},
            parameters={
                unknown.name: (float(value), float(error))
                for unknown, value, error in zip(
                    fit.assembly.unknowns, fit.x, uncertainty.parameter_errors, strict=True
                )
            },
            fitted=diagnostics.totals,
            compositions=diagnostics.compositions,
            at_age={
                "Selectivity": _selectivity(state),
                "Natural mortality": {"last year": state.natural_mortality[-1]},
            },
            extras=_as_json(extras | management),
            notes=(*state.inputs.notes, *uncertainty.notes, *management_notes),
            draw=partial(self._drawn, log_recruits) if fit.optimum.converged else None,
        )


def _series(state: State) -> Floats:
    """(series, year), in the order of `SERIES`."""
    numbers = state.numbers
    biomass = (numbers * state.inputs.life.january_weight).sum(axis=1)
    f = state.fishing_mortality.max(axis=1)
    return np.array([state.ssb, numbers[:, 0], numbers.sum(axis=1), f, state.f_report, biomass])


def _sampling(state: State) -> Sampling:
    inputs = state.inputs
    indices = [channel for channel in state.assembly.channels if channel.kind is Kind.INDEX]
    q, survey_cv = [], []
    catchability, effort_cv = (
        np.full((len(inputs.years), len(inputs.fleets)), np.nan),
        np.full(len(inputs.fleets), np.nan),
    )
    for index, channel in zip(inputs.indices, indices, strict=True):
        at_age = state.values[channel.level, None] * state.selectivity[channel.block] * channel.share
        if index.of_fleet is None:
            q.append(at_age)
            survey_cv.append(_recent_cv(channel.record))
        else:  # catch per effort is q times the mean numbers, and the catch is F times them, so F = q effort
            catchability[:, index.of_fleet], effort_cv[index.of_fleet] = at_age.max(axis=1), _recent_cv(channel.record)
    has_effort = len(q) < len(indices)
    discarded = np.stack([fleet.discarded_of_killed for fleet in inputs.fleets], axis=1)
    weight = np.stack([fleet.discards.total_unit * fleet.discards.ages for fleet in inputs.fleets], axis=1)
    return Sampling(
        catchability=catchability if has_effort else None,
        effort_cv=effort_cv if has_effort else None,
        survey_catchability=np.stack(q, axis=1) if q else None,
        catch_cv=np.array([_recent_cv(fleet.landings) for fleet in inputs.fleets]),
        survey_cv=np.array(survey_cv) if q else None,
        discard_share=discarded if discarded.any() else None,
        discard_weight=discarded * weight if discarded.any() else None,
    )


def _recent_cv(record: Record) -> float:
    stated = record.cv[record.total > 0]
    return float(np.median(stated[-RECENT_YEARS:] if stated.size else record.cv))


def _selectivity(state: State) -> dict[str, Floats]:
    """A curve for each fleet and index, or one for each of its blocks, named by the block's first and last year."""
    curves = {}
    for channel in state.assembly.channels:
        blocks = [] if channel.kind is Kind.DISCARDS else list(dict.fromkeys(channel.block.tolist()))
        for block in blocks:
            years = state.inputs.years[channel.block == block]
            name = channel.name if len(blocks) == 1 else f"{channel.name}, {years[0]}-{years[-1]}"
            curves[name] = state.selectivity[block] * (channel.share[-1] if channel.kind is Kind.INDEX else 1)
    return curves


def _management(state: State) -> tuple[dict[str, Any], list[str]]:
    """Reference points and projections, and the notes on them."""
    pattern = Pattern.of(state)
    if pattern is None:
        return {"reference_points": {}}, [
            "No directed fleet lands fish, so there are no reference points or projections."
        ]
    points = reference_points(pattern)
    extras: dict[str, Any] = {"reference_points": {name: values[-1] for name, values in points.by_year.items()}}
    if state.inputs.objective.version is Version.ASAP4:
        extras["reference_points_by_year"] = points.by_year
    if state.inputs.reporting.projection:
        extras["projection"] = project(pattern, points.directed_fmsy)
    limited = f"The search for {', '.join(points.at_limit)} ended at its largest F, so that is a limit and no estimate."
    return extras, [limited] if points.at_limit else []


def _as_json(value: Any) -> Any:
    """Arrays as lists, and None for a number that is not finite."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _as_json(item) for key, item in value.items()}
    if isinstance(value, list):
        return [_as_json(item) for item in value]
    return None if isinstance(value, float) and not np.isfinite(value) else value
