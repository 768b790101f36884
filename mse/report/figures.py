"""Each plot of the report as a plotly figure.

The first argument is a results folder, or what `mse.load` returns for it. `runs` are numbers from `results.runs`; by
default a figure has the runs that the page opens with. Names of populations and areas are text, such as "1".
"""

from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from mse.core.errors import InputError, suggestion
from mse.core.estimate import FittedComposition, FittedSeries
from mse.core.layout import ALL
from mse.core.saved_fit import SavedFit, series_of
from mse.report.chart import Chart, Selection
from mse.report.charts import across_cases as _across_cases
from mse.report.charts import errors as _errors
from mse.report.charts import estimates as _estimates
from mse.report.charts import factors, likelihood, places, residuals, trajectories
from mse.report.charts import heat_map as _heat_map
from mse.report.charts import kobe as _kobe
from mse.report.charts import tradeoff as _tradeoff
from mse.report.study import Objective, Study
from mse.results import load
from mse.results.fit_comparison import FitComparison
from mse.statistics import Statistic
from mse.statistics.summary import Source

if TYPE_CHECKING:
    from plotly.graph_objects import Figure

__all__ = [
    "across_cases",
    "at_age",
    "catch_origin",
    "composition",
    "distribution",
    "error_profile",
    "errors",
    "errors_by_case",
    "estimates",
    "factor_effects",
    "fitted",
    "fleets",
    "heat_map",
    "jitter",
    "kobe",
    "overlaid_fits",
    "posterior",
    "profile",
    "retrospective",
    "trace",
    "tradeoff",
    "trajectory",
]

Runs = Sequence[int] | None
FitSource = SavedFit | str | Path
Part = TypeVar("Part")
Data = TypeVar("Data", FittedSeries, FittedComposition)


def tradeoff(results: Source, population: str = ALL, runs: Runs = None) -> "Figure":
    """Yield against the risk to one population, or by default to the worst, with the frontier."""
    study = _closed_loop(results)
    return _drawn(study, _tradeoff.tradeoff(study), runs, population)


def trajectory(
    results: Source, quantity: str = "depletion", unit: str = ALL, runs: Runs = None, *, side_by_side: bool = False
) -> "Figure":
    """A quantity of a population or of an area through time.

    A population has "ssb", "depletion", "dynamic_depletion", "risk" and "recruitment", and an area has "yield",
    "total_catch", "discards", "tac" and "f". "worst_depletion" and the like are those of each run's worst population,
    and "f" of all areas is that of the most heavily fished. `side_by_side` gives a panel to each population or area,
    and procedure.
    """
    _check(quantity, trajectories.QUANTITIES, "quantity")
    study = Study.of(results)
    noun = trajectories.noun_of(quantity)
    (chart,) = trajectories.trajectories(study, [quantity])
    return _drawn(study, trajectories.side_by_side(chart) if chart and side_by_side else chart, runs, unit, noun)


def across_cases(results: Source, *, statistic: str | None = None) -> "Figure":
    """Each procedure in each case. `statistic` is one of the run's objectives, or else mean_yield or p_low_ssb."""
    study = _closed_loop(results)
    return _drawn(study, _across_cases.across_cases(study, _objective(study, statistic)))


def heat_map(results: Source, *, statistic: str | None = None) -> "Figure":
    """A statistic, as for `across_cases`, over two swept keys, with the region that meets the requirements outlined."""
    study = _closed_loop(results)
    charts = _heat_map.heat_maps(study, _heat_map.mapped_keys(study, numeric=False), [_objective(study, statistic)])
    return _drawn(study, next(iter(charts), None))


def kobe(results: Source, population: str = ALL, runs: Runs = None) -> "Figure":
    """F against SSB, each relative to its reference point, for every population or with one population's replicates."""
    study = _closed_loop(results)
    return _drawn(study, _kobe.kobe(study), runs, population)


def errors(results: Source, statistic: str = "re_ssb", runs: Runs = None) -> "Figure":
    """The spread of an error statistic by unit and procedure."""
    study = Study.of(results)
    return _drawn(study, _errors.errors_by_unit(study, _statistic(study, statistic)), runs)


def errors_by_case(results: Source, statistic: str = "re_ssb", population: str = ALL, runs: Runs = None) -> "Figure":
    """The spread of an error statistic under each set of conditions, for one population or by default the worst."""
    study = Study.of(results)
    return _drawn(study, _errors.errors_by_case(study, _statistic(study, statistic)), runs, population)


def error_profile(results: Source, quantity: str = "recruitment", population: str = ALL, runs: Runs = None) -> "Figure":
    """The error in "recruitment", "ssb" or "abundance" along the series of each replicate's last fit."""
    _check(quantity, ("recruitment", "ssb", "abundance"), "quantity")
    study = Study.of(results)
    return _drawn(study, _errors.error_profiles(study, [quantity])[0], runs, population)


def factor_effects(results: Source) -> "Figure":
    """How far each swept key moves each main statistic."""
    study = Study.of(results)
    return _drawn(study, factors.factor_effects(study))


def catch_origin(results: Source, run: int | None = None) -> "Figure":
    """Each area's yield by population of origin, in one run."""
    study = _closed_loop(results)
    return _drawn(study, places.catch_origin(study), None if run is None else [run])


def distribution(results: Source, *, run: int | None = None) -> "Figure":
    """Each population's biomass by area and season, in one run."""
    study = _closed_loop(results)
    return _drawn(study, places.distribution(study), None if run is None else [run])


def fleets(results: Source, *, run: int | None = None) -> "Figure":
    """Each fleet's catch and quota through time, in one run."""
    study = _closed_loop(results)
    return _drawn(study, places.fleet_catches(study), None if run is None else [run])


def estimates(fit: FitSource, quantity: str = "ssb") -> "Figure":
    """One of a fit's series, such as "ssb", "recruitment" or "f", with intervals."""
    fit = _fit(fit)
    _check(quantity, fit.series, "quantity")
    return _estimates.through_time(fit, quantity).figure()


def at_age(fit: FitSource, title: str = "Selectivity") -> "Figure":
    """A fit's curves by age."""
    fit = _fit(fit)
    _check(title, _estimates.curves_at_age(fit), "title")
    return _estimates.at_age(fit, title).figure()


def fitted(fit: FitSource, kind: str | None = None, name: str | None = None) -> "Figure":
    """The first series of data of this kind and name, as in `fit.table("fitted")`, with its fit and residuals."""
    fit = _fit(fit)
    return residuals.fitted_series(fit, _first(fit.details.fitted, kind, name)).figure()


def composition(fit: FitSource, kind: str | None = None, name: str | None = None) -> "Figure":
    """The residuals of the first age composition of this kind and name, as in `fit.table("compositions")`."""
    fit = _fit(fit)
    return residuals.composition(fit, _first(fit.details.compositions, kind, name)).figure()


def retrospective(fit: FitSource, quantity: str = "ssb", unit: str | None = None) -> "Figure":
    """A series under each retrospective peel, for one unit or by default the first."""
    fit = _fit(fit)
    if not fit.peels:
        raise InputError("This fit has no retrospective peels. Fit again and ask for some.")
    _check(quantity, series_of(fit.estimate), "quantity")
    units = series_of(fit.estimate)[quantity].units
    chosen = units[0] if unit is None else str(unit)
    _check(chosen, units, "unit")
    return _estimates.retrospective(fit, quantity, chosen).figure()


def posterior(fit: FitSource, *, quantity: str = "ssb") -> "Figure":
    """The posterior of "ssb", "recruitment" or "f" beside its estimates, after `uncertainty=mcmc`."""
    fit = _fit(fit)
    sampled = _asked_for(fit.posterior, "uncertainty=mcmc")
    _check(quantity, sampled.series, "quantity")
    return likelihood.posterior_series(fit, sampled, quantity).figure()


def trace(fit: FitSource, *, name: str | None = None) -> "Figure":
    """The chains of one of the names in `fit.table("mcmc")`, by default the last SSB."""
    sampled = _asked_for(_fit(fit).posterior, "uncertainty=mcmc")
    _check(name or sampled.shown[0], sampled.names, "name")
    return likelihood.trace(sampled, name or sampled.shown[0]).figure()


def jitter(fit: FitSource) -> "Figure":
    """Where each search from a jittered start ended."""
    saved = _fit(fit)
    return likelihood.jitter(_asked_for(saved.jitter, "jitter=20"), saved.estimate.layout.stock_measure).figure()


def profile(fit: FitSource, *, name: str | None = None) -> "Figure":
    """A likelihood profile by term, for one of the names in `fit.profiles`, by default the first."""
    profiles = _asked_for(_fit(fit).profiles, "profile=NAME")
    name = name or next(iter(profiles))
    _check(name, profiles, "name")
    return likelihood.profile(name, profiles[name]).figure()


def overlaid_fits(fits: FitComparison | str | Path, *, quantity: str = "ssb", unit: str | None = None) -> "Figure":
    """A series of each fit of `mse fit -m`, such as "ssb", "biomass" or "f", for one population or area, or for all."""
    comparison = load(fits) if isinstance(fits, str | Path) else fits
    if not isinstance(comparison, FitComparison):
        raise InputError("This figure needs the result of `mse fit -m`.")
    _check(quantity, likelihood.overlaid_quantities(comparison), "quantity")
    if unit is not None:
        held = [fit.series[quantity] for fit in comparison.fits if quantity in fit.series]
        _check(unit, {name for series in held for name in series.units}, "unit")
    return likelihood.overlaid(comparison, quantity, unit).figure()


def _asked_for(part: Part | None, key: str) -> Part:
    if not part:
        raise InputError(f"This fit has nothing for this figure. Fit again with {key}.")
    return part


def _drawn(study: Study, chart: Chart | None, runs: Runs = None, unit: str = ALL, noun: str = "population") -> "Figure":
    if chart is None:
        raise InputError("These results hold nothing for this figure to draw.")
    cases = {run.number: run.case for run in study.runs}
    for run in runs or ():
        _check(str(run), map(str, cases), "runs")
    _check(str(unit), [ALL, *study.units[noun]], noun)
    chosen = {noun: str(unit) if study.choices(noun) else ALL}
    return chart.figure(Selection({int(run): 0 for run in runs} if runs else cases, **chosen))


def _closed_loop(results: Source) -> Study:
    study = Study.of(results)
    if study.evaluation.results.kind != "run":
        raise InputError("This figure needs the results of `mse run`, not of a simulation test.")
    return study


def _statistic(study: Study, name: str) -> Statistic:
    _check(name, study.evaluation.statistics, "statistic")
    return study.evaluation.statistics[name]


def _objective(study: Study, name: str | None) -> Objective:
    plotted = {str(each.measure): each for each in reversed(study.plotted)}
    if name is None and plotted:
        return study.plotted[0]
    plotted = {each.measure.statistic: each for each in reversed(study.plotted)} | plotted
    _check(str(name), plotted, "statistic")
    return plotted[str(name)]


def _fit(source: FitSource) -> SavedFit:
    fit = load(source) if isinstance(source, str | Path) else source
    if not isinstance(fit, SavedFit):
        raise InputError("This figure needs the result of `mse fit`.")
    return fit


def _first(items: Sequence[Data], kind: str | None, name: str | None) -> Data:
    for item in items:
        if kind in (None, item.kind) and name in (None, item.name):
            return item
    held = ", ".join(f"({item.kind}, {item.name})" for item in items) or "none"
    raise InputError(f"This fit has no such data. By kind and name, it has: {held}.")


def _check(name: str, choices: Iterable[str], key: str) -> None:
    valid = list(choices)
    if name not in valid:
        raise InputError(f"cannot be '{name}'. {suggestion(name, valid)}", key)
