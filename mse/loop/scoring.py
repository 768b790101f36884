"""Estimates beside the truth: every fit's last year, and the last fit's whole series."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from mse.core.biomass import BiomassEstimate
from mse.core.errors import raise_if_machine_failed
from mse.core.estimate import DYNAMIC_SSB0, Estimate, Series
from mse.core.layout import ALL
from mse.core.pattern import recent_conditions
from mse.core.types import Floats
from mse.loop.assessor import Assessor, Attempt, Score
from mse.loop.columns import ColumnArrays, Labels, long_table, stacked
from mse.loop.peels import PEELS

Pairing = Callable[[Floats], Floats]


def assessments_table(assessor: Assessor | None, truth: Estimate, first_year: int) -> ColumnArrays:
    """A row for each fit and population. Estimates are NaN where the assessment gave none."""
    scores = assessor.scores if assessor else []
    count = next((len(score.ssb) for score in scores if score.ssb is not None), len(truth.layout.populations))
    units, paired = _pairing(count, truth)
    years = np.array([score.year for score in scores], dtype=np.int64)
    rows = years + first_year - 1 - truth.years[0]
    missing = np.full(count, np.nan)

    fits: Any = (
        Score._make(zip(*scores, strict=True)) if scores else Score._make([()] * len(Score._fields))
    )  # each field for all

    def estimated(values: Any) -> Floats:
        return paired(np.array([missing if value is None else value for value in values]).reshape(-1, count))

    earlier, peels = (assessor.peel_scores, assessor.peel_counts) if assessor else ([], (PEELS,))
    rho = mohns_rho([*earlier, *scores], count, peels)[len(earlier) :]
    columns = {
        "converged": np.array(fits.converged, dtype=bool)[:, None],
        "retried": np.array(fits.retried, dtype=bool)[:, None],
        "seconds": np.array(fits.seconds, dtype=float)[:, None],
        "ssb_estimate": estimated(fits.ssb),
        "ssb_true": paired(truth.ssb[rows]),
        "recruitment_estimate": estimated(fits.recruitment),
        "recruitment_true": paired(truth.recruitment[rows]),
        "mohns_rho_ssb": rho[:, -1:] if units == (ALL,) else rho[:, :-1],
        "mohns_rho_total_ssb": rho[:, -1:],
        "start_ssb_estimate": estimated(fits.start_ssb),
        "start_ssb_true": paired((truth.numbers[rows] * truth.biology.fecundity[rows]).sum(axis=2)),
    }
    if assessor and not assessor.has_ages:  # its biomass is no estimate of these
        for name in ("ssb", "recruitment", "start_ssb"):
            columns[f"{name}_estimate"] = columns[f"{name}_estimate"] * np.nan
    return long_table(years, {"population": units}, columns)


def mohns_rho(scores: Sequence[Score], populations: int, counts: Sequence[int] = (PEELS,)) -> Floats:
    """Mohn's rho of SSB (fit, population), with that of the total in a last column.

    The loop's earlier fits are a fit's peels: rho is the mean of (a peel's SSB in its last year) / (this fit's SSB in
    that year) - 1. Only converged fits count, and rho is NaN for one that has no peel within its years. `counts`
    are the most peels, for all populations or for each.
    """
    rho = np.full((len(scores), populations + 1), np.nan)
    kept = [(row, score) for row, score in enumerate(scores) if score.converged]
    series = [score.ssb_series for _, score in kept if score.ssb_series is not None]
    if len(series) < 2:
        return rho
    years, lengths = np.array([score.year for _, score in kept]), np.array([len(each) for each in series])
    ssb = np.concatenate(series)
    ssb, ends = np.hstack([ssb, _total(ssb)]), lengths.cumsum() - 1  # each fit's last row
    steps, most = np.arange(1, max(counts) + 1), [*counts, max(counts)] if len(counts) == populations else max(counts)
    peels = np.arange(len(kept))[:, None] - steps  # (fit, peel)
    back = years[:, None] - years[peels.clip(0)]
    within = (peels >= 0) & (back < lengths[:, None])
    terminal, revised = ssb[ends[peels.clip(0)]], ssb[ends[:, None] - back * within]  # (fit, peel, population)
    usable = within[..., None] & (revised > 0) & (steps[:, None] <= most)
    with np.errstate(invalid="ignore", divide="ignore", over="ignore"):
        rho[[row for row, _ in kept]] = np.where(usable, terminal / revised - 1, 0).sum(axis=1) / usable.sum(axis=1)
    return rho


def estimates_table(fit: Attempt, truth: Estimate, first_year: int, everything: bool) -> ColumnArrays:
    """A row for each quantity, year and unit that both the fit and the truth have.

    A simulation test asks for `everything`: the rates too, and standard errors, which the closed loop has no time for.
    """
    estimate = fit.estimate or truth
    years = np.intersect1d(estimate.years, truth.years) if fit.estimate else truth.years[:0]
    with_errors = _with_errors(estimate) if everything and fit.estimate and not fit.failure else estimate.series
    tables = []
    for quantity, estimated, true in _comparable(estimate, truth, everything):
        shown = years[-1:] if quantity == "selectivity" else years
        ours, stated = shown - estimate.years[0], with_errors.get(quantity)
        se = stated.se if stated and stated.values.shape == estimated.values.shape else None
        columns = {
            "estimate": estimated.values[ours],
            "se": np.nan if se is None else se[ours],
            "true": true[shown - truth.years[0]],
            "converged": not fit.failure,
        }
        table = long_table(shown - first_year + 1, {"unit": estimated.units}, columns)
        label = Labels(np.zeros(len(shown) * len(estimated.units), dtype=np.int64), [quantity])
        tables.append({"year": table["year"], "quantity": label} | table)
    return stacked(tables)


def _with_errors(estimate: Estimate) -> Mapping[str, Series]:
    """The series that have standard errors. An assessment that fails to give them is still scored by its estimates."""
    try:
        return {**estimate.series, **estimate.details().series}
    except Exception as error:  # a user's assessment may raise anything
        raise_if_machine_failed(error)
        return estimate.series


def _pairing(count: int, truth: Estimate) -> tuple[tuple[str, ...], Pairing]:
    """Populations are compared one by one if the estimate has as many as the truth, and otherwise in total."""
    if count == len(truth.layout.populations):
        return truth.layout.populations, lambda values: values
    return (ALL,), _total


def _total(values: Floats) -> Floats:
    return values.sum(axis=1, keepdims=True)


def _comparable(estimate: Estimate, truth: Estimate, everything: bool) -> Iterator[tuple[str, Series, Floats]]:
    units, paired = _pairing(len(estimate.layout.populations), truth)
    if isinstance(estimate, BiomassEstimate):
        yield "biomass", Series(units, paired(estimate.biomass)), paired(_exploitable_biomass(truth))
        return
    for name in ("ssb", "recruitment", "abundance"):
        yield name, Series(units, paired(getattr(estimate, name))), paired(getattr(truth, name))
    if units != (ALL,):
        yield "abundance", Series((ALL,), _total(estimate.abundance)), _total(truth.abundance)
    if everything:
        true = _rates(truth) | dict(truth.series)
        for name, series in (_rates(estimate) | dict(estimate.series)).items():
            if name not in ("ssb", "recruitment", DYNAMIC_SSB0) and name in true and true[name].units == series.units:
                yield name, series, true[name].values


def _exploitable_biomass(truth: Estimate) -> Floats:
    """(year, population) on 1 January, as the fleets selected it over all the years."""
    selected = truth.fishing_mortality.sum(axis=(0, 1))
    return (truth.numbers * truth.biology.weight) @ (selected / max(selected.max(), 1e-100))


def _rates(estimate: Estimate) -> dict[str, Series]:
    layout, biology = estimate.layout, estimate.biology
    biology = recent_conditions(estimate).as_assessed(biology) if biology.is_detailed else biology
    routes = tuple(f"{population}>{area}" for population in layout.populations for area in layout.areas)
    rates = {
        "natural_mortality": Series(layout.areas, biology.natural_mortality.mean(axis=2)),
        "movement": Series(routes, biology.mixing.reshape(len(estimate.years), -1)),
    }
    if estimate.sampling.reporting is not None:
        rates["reporting"] = Series(layout.fleets, estimate.sampling.reporting)
    if estimate.sampling.catchability is not None:
        rates["catchability"] = Series(layout.fleets, estimate.sampling.catchability)
    if layout.gears:
        rates |= {"f": Series(layout.areas, estimate.f), "selectivity": _last_selectivity(estimate)}
    return rates


def _last_selectivity(estimate: Estimate) -> Series:
    """That of the last year, with a peak of one, in every row."""
    layout, curves = estimate.layout, estimate.selectivity
    units = tuple(f"{fleet}, age {age}" for fleet in layout.fleets for age in layout.ages)
    scaled = curves / np.maximum(curves.max(axis=1, keepdims=True), 1e-100)
    return Series(units, np.broadcast_to(scaled.ravel(), (len(estimate.years), len(units))))
