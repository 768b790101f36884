"""A fit beside its data, and what its user should know of it."""

import contextlib
import math
from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from assessments.inference import fitted_series
from assessments.inference.diagnostics import listing
from assessments.sam.configuration import Fleet, Measure
from assessments.sam.data import CATCH, LEAST_SD, SamData, are_counts
from assessments.sam.kernels.joint import SMOOTHING
from assessments.sam.likelihood import Likelihood
from assessments.sam.residuals import one_step_ahead
from mse.core.estimate import Details, Estimate, FittedComposition, FittedSeries
from mse.core.findings import note, warning
from mse.core.layout import ALL
from mse.core.types import Floats, Ints

_NEGLIGIBLE_SD = 0.01


def joint_terms(likelihood: Likelihood) -> dict[str, float]:
    """The parts of the joint negative log-likelihood at the mode, without the observations that are missing."""
    cells, blocks, model = likelihood.joint.cells, likelihood.joint.blocks, likelihood.data.configuration
    each = cells["present"] * (0.5 * cells["z"] * cells["y"] + cells["log_sd"] + 0.5 * math.log(2 * math.pi))
    each[blocks["first_cell"]] += 0.5 * likelihood.correlations.patterns["log_determinant"][blocks["pattern"]]
    by_column = np.bincount(likelihood.cell_column, each, likelihood.template.cells.size)
    parts = {
        "recruitment": slice(1),
        "survival": slice(1, model.n_ages),
        "steps in F": slice(model.n_ages, model.states_per_year),
    }
    for fleet, own in zip(model.fleets, likelihood.template.fleet_cells, strict=True):
        parts[CATCH if fleet.measure is Measure.CATCH else f"index {fleet.name}"] = own
    return {name: float(by_column[own].sum()) for name, own in parts.items()}


def predictions(likelihood: Likelihood) -> Iterator[FittedSeries | FittedComposition]:
    """Each fleet's total over the ages observed, and its numbers at age."""
    data, cells, correlation = likelihood.data, likelihood.joint.cells, likelihood.correlation()
    predicted, sd, residuals = np.full((3, len(data.fished), len(correlation)), np.nan)
    places = likelihood.cell_year, likelihood.cell_column
    predicted[places], sd[places] = np.exp(cells["offset"] + cells["b"] * cells["x"]), 1 / cells["inverse_sd"]
    with contextlib.suppress(np.linalg.LinAlgError):  # a fit that has failed may have a variance of zero
        residuals = one_step_ahead(likelihood)
    for fleet, own, observed in zip(
        data.configuration.fleets, likelihood.template.fleet_cells, data.values, strict=True
    ):
        kind, name, value = _description(data, fleet)
        seen, expected = np.nan_to_num(observed * value), np.nan_to_num(predicted[:, own] * value * (observed > 0))
        spread = np.nan_to_num(sd[:, own]) * expected / expected.sum(axis=1, keepdims=True)
        totals = [np.where(seen.any(axis=1), part.sum(axis=1), np.nan) for part in (seen, expected)]
        yield fitted_series(
            kind, name, totals[0], totals[1], np.sqrt((spread @ correlation[own, own] * spread).sum(axis=1))
        )
        if len(fleet.ages) > 1:
            at_age = np.full((3, len(observed), data.configuration.n_ages), np.nan)
            at_age[:, :, fleet.ages] = observed, np.where(observed > 0, predicted[:, own], np.nan), residuals[:, own]
            yield FittedComposition(kind, name, at_age[0], at_age[1], at_age[2], "One-step-ahead")


def report(likelihood: Likelihood, x: Floats, stock: Estimate, shared: Details) -> Details:
    data, sampling, surveys = likelihood.data, stock.sampling, likelihood.data.observations.surveys
    f = stock.fishing_mortality.sum(axis=1)[data.fished]
    years = stock.years[data.fished]
    at_age = {"Selectivity": {f"fishery, {years[row]}": f[row] / f[row].max() for row in (0, len(f) // 2, -1)}}
    sds = {} if sampling.catch_at_age is None else {CATCH: _sd_at_age(likelihood, 0)}
    if surveys and sampling.survey_catchability is not None:
        aged = [
            (number, fleet)
            for number, fleet in enumerate(data.configuration.fleets)
            if fleet.measure is Measure.NUMBERS
        ]
        q = dict(zip(surveys.names, sampling.survey_catchability[-1], strict=True))
        at_age["Selectivity"] |= {
            fleet.name: np.where(q[fleet.name] > 0, q[fleet.name] / q[fleet.name].max(), np.nan)
            for _, fleet in aged
            if len(fleet.ages) > 1 and fleet.name in q
        }
        sds |= {fleet.name: _sd_at_age(likelihood, number) for number, fleet in aged}
    if sds:
        at_age["Observation error (log sd)"] = sds
    extras = {"fbar_ages": list(data.configuration.fbar_ages), "n_states": likelihood.states.size}
    return replace(
        shared, at_age=at_age, extras=extras, notes=(*_notes(likelihood, x), *_warnings(data), *shared.notes)
    )


def _description(data: SamData, fleet: Fleet) -> tuple[str, str, Floats | float]:
    """The kind and name of a fleet's series, and what each fish adds to its total."""
    observations = data.observations
    if fleet.measure is not Measure.CATCH:
        return "index", fleet.name, 1.0
    names, weight = observations.layout.fleets, (observations.biology.catch_weight * data.fleet_shares).sum(axis=1)
    in_weight = observations.fishery is not None and observations.fishery.in_weight.all()
    return CATCH, names[0] if len(names) == 1 else ALL, weight[:, fleet.ages] if in_weight else 1.0


def _sd_at_age(likelihood: Likelihood, number: int) -> Floats:
    """A fleet's mean (age,) over the years."""
    count, model = likelihood.template.cells.size, likelihood.data.configuration
    sums = np.bincount(likelihood.cell_column, 1 / likelihood.joint.cells["inverse_sd"], count)
    sd = np.full(model.n_ages, np.nan)
    sd[list(model.fleets[number].ages)] = (sums / np.bincount(likelihood.cell_column, None, count))[
        likelihood.template.fleet_cells[number]
    ]
    return sd


def _notes(likelihood: Likelihood, x: Floats) -> Iterator[str]:
    data, layout = likelihood.data, likelihood.template.layout
    model, years, names = data.configuration, data.observations.years, np.array([str(label) for label in layout.labels])
    if not model.fleets[0].years:
        yield note(
            "model_assumption",
            "SAM treats all populations, areas and fleets as one stock with one catch at age. It takes its defaults: "
            "one variance for each series, the same F and catchability at the two oldest ages, and no standard "
            f"deviation below {LEAST_SD}. Fbar is over ages {model.fbar_ages[0]} to {model.fbar_ages[1]}. "
            "An age of which a sample has no fish counts as half a fish.",
        )
    if model.first_year_prior and data.unseen_at_first.any():
        yield note(
            "model_assumption",
            f"Some ages have no observation in {years[0]}. SAM itself leaves their numbers free, and may then fail. "
            "Here they have a weak prior around equilibrium, with a log sd of 1.",
        )
    if model.smooth_corner:
        yield note(
            "model_assumption",
            "The fit with a sharp corner in the hockey stick did not converge, since the objective jumps where an SSB "
            f"passes it. So the corner is rounded, with a width of {SMOOTHING} in log SSB.",
        )
    gaps = sum(int(np.isnan(values[(values > 0).any(axis=1)]).sum()) for values in data.values)
    if gaps:
        yield note(
            "left_out",
            f"{gaps} observations at age are zero or missing. SAM works with logarithms, so it leaves both out.",
        )
    if data.fished[-1] and np.isnan(data.values[0][-1]).all():
        yield note(
            "model_assumption",
            f"There is no catch for {years[-1]}, so only the random walk and the surveys determine its F.",
        )
    listed: dict[str, Iterable[str]] = {
        "Fixed as given": [f"{name}[{key}]" for name, key, _ in model.fixed],
        "Not estimated, since no observation depends on it": names[~likelihood.informed()],
        "A standard deviation is estimated as nearly zero, so the model follows that part exactly": names[
            layout.is_log_sd & (x < math.log(_NEGLIGIBLE_SD))
        ],
    }
    for text, found in listed.items():
        yield from listing(note("model_assumption", text), found)


def _warnings(data: SamData) -> Iterator[str]:
    fishery = data.observations.fishery
    if fishery is not None and (
        unaged := int(((fishery.catch > 0) & ~fishery.composition.any(axis=2)).any(axis=1).sum())
    ):
        yield warning(
            "unused_data",
            f"In {unaged} years a catch has no age composition, and SAM cannot use the catch of those years. To use "
            "them, choose assessment=standard or assessment=asap.",
        )
    if not data.configuration.fleets[0].years and (ages := _seldom_sampled_ages(data)).size:
        yield warning(
            "model_mismatch",
            f"Most samples have no fish of {ages.size} of the older ages, from age {ages[0]}. Counting half a fish "
            "there makes mortality seem too low, and SSB may be overestimated up to three times. Lower the plus "
            "group, or choose assessment=asap, which fits the counts as they are.",
        )
    if not data.configuration.fleets[0].plus_group:
        yield warning(
            "model_mismatch",
            "The oldest age is not a plus group in this fit (maxAgePlusGroup), but is one in reference points, "
            "advice and an MSE. They will count older fish that the fit does not.",
        )


def _seldom_sampled_ages(data: SamData) -> Ints:
    """The ages past the commonest at which most samples of the catch, or of a survey, have no fish, and some do."""
    fishery, surveys, ages = data.observations.fishery, data.observations.surveys, data.observations.layout.ages
    assert fishery
    series = [fishery.composition.sum(axis=1), *(surveys.composition.transpose(1, 0, 2) if surveys else ())]
    seldom = np.zeros(ages.size, dtype=np.bool_)
    for counts in series:  # (year, age)
        samples = counts[counts.any(axis=1) & are_counts(counts[:, None])]
        with_fish = np.count_nonzero(samples, axis=0)
        seldom |= (with_fish > 0) & (2 * with_fish < len(samples)) & (ages > ages[counts[:, :-1].sum(axis=0).argmax()])
    return ages[seldom]
