"""The layout of an ASAP4 file."""

from dataclasses import dataclass, replace

import numpy as np

from assessments.asap.files import sections
from assessments.asap.files.sections import MOST_COLUMNS, Sizes, Weights
from assessments.asap.files.stream import Stream
from assessments.asap.inputs import (
    Block,
    Bounded,
    Calibration,
    Coefficients,
    Density,
    FirstNumbers,
    Fleet,
    Index,
    Inputs,
    LengthSample,
    MortalityEffects,
    Objective,
    Parameter,
    Prior,
    Record,
    RecruitmentSettings,
    Shape,
    SplitCatchability,
    UnfishedYear,
    Version,
    Walk,
)
from mse.core.streams import log_sd
from mse.core.types import Floats

_BETA = 1  # the code for a penalty's type; any other is the truncated lognormal


@dataclass(frozen=True, eq=False)
class _Settings:
    """The fields from the start values to the CVs."""

    catch_weights: list[Floats]  # (fleet,) of the landings, and of the discards
    index_weight: Floats  # (index,)
    first_f: list[Parameter]
    f_steps: list[Walk]
    first_numbers: FirstNumbers
    phase: dict[str, int]
    scaler_is_recruits: bool
    scaler_prior: Prior
    steepness_prior: Prior
    recruitment_cv: Floats  # (year,)
    recruitment_weight: float


def read(stream: Stream) -> Inputs:
    sizes = sections.with_indices(stream, sections.read_sizes(stream))
    natural_mortality, mortality_effects = _read_mortality(stream, sizes)
    life, weights = sections.read_life(stream, sizes, natural_mortality)
    tables, release = sections.read_catches(stream, sizes)
    release_mortality = stream.take("release mortality", sizes.fleets).between(0, 1)
    records = sections.read_catch_records(stream, tables, weights, np.ones((sizes.fleets, sizes.ages), dtype=bool))
    indices, timing = _read_indices(stream, sizes, weights)
    calibrations, length_samples = _read_calibrations(stream, sizes, indices)
    catchability = _read_catchability(stream, sizes)
    settings = _read_settings(stream, sizes)
    n_blocks = stream.whole("number of selectivity blocks", 1, MOST_COLUMNS)
    fleet_block = stream.take("selectivity blocks of the fleets", sizes.years, sizes.fleets).whole(1, n_blocks) - 1
    of_indices = stream.take("selectivity blocks of the indices", sizes.years, sizes.indices)
    index_block = of_indices.whole(1, n_blocks, np.isin(np.arange(sizes.indices), list(indices))) - 1
    blocks, selectivity = _read_selectivity(stream, sizes, n_blocks)
    reporting = sections.read_reporting(stream, sizes)
    objective = Objective(
        Version.ASAP4,
        largest_f=float(stream.take("largest F").positive()),
        penalise_large_f=stream.switch("use the largest-F penalty"),
        steer_f_to_m=stream.switch("use the F-near-M penalty"),
    )
    percentages = stream.take("SPR percentages", stream.whole("number of SPR percentages", 0, 100)).between(0, 100)
    recruitment = _read_recruitment(stream, sizes, settings)
    directed, reporting, notes = sections.read_ending(stream, sizes, reporting)
    fleet_names, index_names = sections.names(stream, sizes)
    landings, discards = (map(_weighted, *kind) for kind in zip(records, settings.catch_weights, strict=True))
    is_open = [np.isfinite(record.total) for record in records[0]]
    fishing = fleet_block.T, is_open, settings.first_f, settings.f_steps, directed
    return Inputs(
        years=sizes.calendar,
        life=replace(life, mortality_effects=mortality_effects),
        fleets=tuple(map(Fleet, fleet_names, landings, discards, release, release_mortality.tolist(), *fishing)),
        indices=tuple(
            Index(
                index_names[k],
                _weighted(record, settings.index_weight[k]),
                timing[:, k],
                index_block[:, k],
                catchability[k],
                tuple(length_samples.get(k, ())),
            )
            for k, record in indices.items()
        ),
        blocks=blocks,
        selectivity=selectivity,
        recruitment=recruitment,
        first_numbers=settings.first_numbers,
        objective=objective,
        reporting=replace(reporting, spr_percentages=tuple(percentages.tolist())),
        calibrations=calibrations,
        notes=notes,
    )


def _weighted(record: Record, weight: float) -> Record:
    return replace(record, weight=float(weight))


def _read_mortality(stream: Stream, sizes: Sizes) -> tuple[Floats, MortalityEffects | None]:
    """M (year, age), at its start values if it is estimated."""
    given = stream.take("natural mortality", sizes.years, sizes.ages)
    estimated = stream.switch("estimate M")
    year_design, by_year = _read_mortality_covariates(stream, "year", sizes.years)
    age_design, by_age = _read_mortality_covariates(stream, "age", sizes.ages)
    if not estimated:
        return given.positive(), None
    log_start = (year_design @ by_year.start)[:, None] + age_design @ by_age.start
    return np.exp(log_start.clip(-30, 30)), MortalityEffects(year_design, by_year, age_design, by_age)


def _read_mortality_covariates(stream: Stream, axis: str, rows: int) -> tuple[Floats, Coefficients]:
    count = stream.whole(f"number of {axis} covariates of M", 0, MOST_COLUMNS)
    design = stream.take(f"{axis} covariates of M", rows, count).values
    phase = stream.take(f"phases of M's {axis} coefficients", count).whole()
    return design, Coefficients(stream.take(f"start values of M's {axis} coefficients", count).values, phase)


def _read_indices(stream: Stream, sizes: Sizes, weights: Weights) -> tuple[dict[int, Record], Floats]:
    """The record of each index in use, and the timing (year, index) of all."""
    units = sections.read_index_units(stream, sizes)
    month = stream.take("index months", sizes.years, sizes.indices)
    fit_composition = stream.take("fit the index composition", sizes.indices).switches()
    used = stream.take("use the index", sizes.indices).switches()
    tables = sections.read_index_tables(stream, sizes)
    records, ages = {}, np.ones(sizes.ages, dtype=bool)
    for k in np.flatnonzero(used).tolist():
        records[k] = sections.index_record(tables[k].values, k, units, weights, ages, fit_composition[k])
        month.between(-1, 14, where=np.isfinite(records[k].total)[:, None] & (np.arange(sizes.indices) == k))
    return records, sections.timing(month.values.clip(-1, 14))


def _read_calibrations(
    stream: Stream, sizes: Sizes, indices: dict[int, Record]
) -> tuple[tuple[Calibration, ...], dict[int, list[LengthSample]]]:
    """The calibrations, and each index's samples. The file holds them even where they are switched off."""
    switched_on = stream.switch("use calibration")
    count = stream.whole("number of calibrations", 0, 100)
    lengths = stream.whole("number of lengths", 0, MOST_COLUMNS)
    weight = stream.take("calibration lambdas", count).values
    phase = stream.take("calibration phases", count).whole()
    widths = stream.take("number of coefficients of each calibration", count).whole(0, MOST_COLUMNS).tolist()
    starts = [stream.take(f"coefficients of calibration {k + 1}", n).values for k, n in enumerate(widths)]
    covariances = [stream.take(f"covariance of calibration {k + 1}", n, n) for k, n in enumerate(widths)]
    designs = [stream.take(f"design of calibration {k + 1}", lengths, n).values for k, n in enumerate(widths)]
    applied = stream.take("calibration of each index and year", sizes.indices, sizes.years).whole(0, count)
    cells = np.argwhere(applied).tolist()
    numbers = stream.take("numbers at length", len(cells), lengths)
    keys = stream.take("age-length keys", len(cells), sizes.ages, lengths)
    if not switched_on:
        return (), {}
    for covariance, estimated in zip(covariances, phase > 0, strict=True):
        symmetric = (covariance.values + covariance.values.T) / 2
        covariance.require(not estimated or (np.linalg.eigvalsh(symmetric) > 0).all(), "a positive definite matrix")
    samples: dict[int, list[LengthSample]] = {}
    for (index, row), at_length, key in zip(cells, numbers.between(0), keys.between(0), strict=True):
        if index in indices and np.isfinite(indices[index].total[row]) and at_length.any():
            sample = LengthSample(sizes.first_year + row, int(applied[index, row]) - 1, at_length, key)
            samples.setdefault(index, []).append(sample)
    calibrations = tuple(
        Calibration(designs[k], starts[k], covariances[k].values, int(phase[k]), float(weight[k])) for k in range(count)
    )
    return calibrations, samples


def _read_catchability(stream: Stream, sizes: Sizes) -> list[SplitCatchability]:
    availability = _read_bounded(stream, sizes, "availability")
    weight = stream.take("lambda of the availability walk", sizes.indices).values
    sd = stream.take("SD of the availability walk", sizes.indices).values
    phase = stream.take("phase of the availability walk", sizes.indices).whole()
    efficiency = _read_bounded(stream, sizes, "efficiency")
    return [
        SplitCatchability(availability[k], efficiency[k], Walk(int(phase[k]), sd[k] if sd[k] > 0 else 1e-4, weight[k]))
        for k in range(sizes.indices)
    ]


def _read_bounded(stream: Stream, sizes: Sizes, name: str) -> list[Bounded]:
    """The availability or efficiency of each index. Bounds out of order are corrected as ASAP4 does."""
    edges = np.cumsum([0, *stream.take(f"number of {name} coefficients", sizes.indices).whole(0, MOST_COLUMNS)])
    total = int(edges[-1])
    design = stream.take(f"{name} covariates", sizes.years, total).values
    start = stream.take(f"start values of the {name} coefficients", total).values
    phase = stream.take(f"phases of the {name} coefficients", total).whole()
    centre, cv, kind, lower, upper, weight = (
        stream.take(f"{name} {part}", sizes.indices)
        for part in ("penalty centre", "penalty CV", "penalty type", "lower bound", "upper bound", "lambda")
    )
    least = np.maximum(lower.values, 0)
    most = np.where(upper.values < least, least + 1, upper.values)
    return [
        Bounded(
            design[:, edges[k] : edges[k + 1]],
            Coefficients(start[edges[k] : edges[k + 1]], phase[edges[k] : edges[k + 1]]),
            float(least[k]),
            float(most[k]),
            _bounded_prior(centre.values[k], cv.cvs()[k], weight.values[k], kind.values[k]),
        )
        for k in range(sizes.indices)
    ]


def _bounded_prior(centre: float, cv: float, weight: float, kind: float) -> Prior:
    return Prior(float(centre), float(cv), float(weight), Density.BETA if kind == _BETA else Density.TRUNCATED)


def _read_settings(stream: Stream, sizes: Sizes) -> _Settings:
    near_equilibrium, numbers = sections.read_first_numbers(stream, sizes)
    f_start = stream.take("start values of F", sizes.fleets).positive().tolist()
    scaler_is_recruits = stream.switch("scaler is R0")
    scaler_centre, steepness_centre = stream.take("scaler penalty centre"), stream.number("steepness penalty centre")
    f_phase, step_phase = (stream.take(f"phase of {name}", sizes.fleets).whole() for name in ("first F", "F steps"))
    phase = {name: stream.whole(f"phase of {name}") for name in ("recruitment", "first numbers", "scaler", "steepness")}
    catch_weights = [stream.take(f"{kind} lambda", sizes.fleets).values for kind in ("landings", "discards")]
    index_weight = stream.take("index lambda", sizes.indices).values
    f_weight, step_weight = (stream.take(f"{name} lambda", sizes.fleets).values for name in ("first F", "F steps"))
    weight = {name: stream.number(f"{name} lambda") for name in ("first numbers", "recruitment", "steepness", "scaler")}
    scaler_centre.positive(where=weight["scaler"] > 0)
    recruitment_cv = stream.take("recruitment CV", sizes.years).cvs()
    f_cv, step_cv = (stream.take(f"{name} CV", sizes.fleets).cvs() for name in ("first F", "F steps"))
    numbers_cv, steepness_cv = stream.cv("first numbers CV"), stream.cv("steepness CV")
    steepness_kind, scaler_cv = stream.whole("steepness penalty type"), stream.cv("scaler CV")
    return _Settings(
        catch_weights,
        index_weight,
        [Parameter(f, int(f_phase[k]), prior=Prior(f, f_cv[k], f_weight[k])) for k, f in enumerate(f_start)],
        [Walk(int(step_phase[k]), float(log_sd(step_cv[k])), step_weight[k]) for k in range(sizes.fleets)],
        FirstNumbers(numbers, phase["first numbers"], numbers_cv, weight["first numbers"], near_equilibrium),
        phase,
        scaler_is_recruits,
        Prior(float(scaler_centre.values), scaler_cv, weight["scaler"]),
        _bounded_prior(steepness_centre, steepness_cv, weight["steepness"], steepness_kind),
        recruitment_cv,
        weight["recruitment"],
    )


def _read_selectivity(stream: Stream, sizes: Sizes, n_blocks: int) -> tuple[tuple[Block, ...], tuple[Parameter, ...]]:
    shapes = [Shape(code) for code in stream.take("selectivity block types", n_blocks).whole(1, len(Shape))]
    count = stream.whole("number of selectivity parameters", 1, 10 * MOST_COLUMNS)
    start, phase, upper, lower, weight, cv, kind = (
        stream.take(f"selectivity {part}", count)
        for part in ("start values", "phases", "upper bounds", "lower bounds", "lambdas", "CVs", "penalty types")
    )
    blocks = []
    ceiling = np.full(count, np.inf)  # the most that each parameter's place allows
    role = np.full(count, -1)
    for k, shape in enumerate(shapes):
        size = {Shape.BY_AGE: sizes.ages, Shape.LOGISTIC: 2, Shape.DOUBLE_LOGISTIC: 4}[shape]
        pointers = stream.take(f"parameter numbers of selectivity block {k + 1}", size)
        places = pointers.whole(1, count) - 1
        roles = np.zeros(size, dtype=np.int64) if shape is Shape.BY_AGE else 1 + np.arange(size) % 2
        earlier = role[places]
        role[places] = roles
        same_role = ((earlier < 0) | (earlier == roles)) & (role[places] == roles)
        pointers.require(same_role, "a parameter that is a selectivity, a midpoint or a width in all its uses")
        ceiling[places] = np.array([1, sizes.ages, np.inf])[roles]
        blocks.append(Block(shape, tuple(places.tolist())))
    least = lower.values.clip(0, ceiling)
    most = np.where(
        upper.values < least, np.where(np.isinf(ceiling), least + 1, ceiling), upper.values.clip(0, ceiling)
    )
    values, phases, cvs = start.values.clip(least, most), phase.whole() * (role >= 0), cv.cvs()
    priors = map(_bounded_prior, values, cvs, weight.values, kind.values)
    return tuple(blocks), tuple(map(Parameter, values, phases.tolist(), least, most, priors))


def _read_recruitment(stream: Stream, sizes: Sizes, settings: _Settings) -> RecruitmentSettings:
    def covariates(name: str) -> tuple[Floats, Coefficients]:
        count = stream.whole(f"number of {name} coefficients", 1, MOST_COLUMNS)
        start = stream.take(f"start values of the {name} coefficients", count).values
        design = stream.take(f"{name} covariates", sizes.years, count).values
        return design, Coefficients(start, np.full(count, settings.phase[name]))

    scaler_design, scaler = covariates("scaler")
    steepness = Bounded(*covariates("steepness"), 0.2, 1.0, settings.steepness_prior)
    unfished_year = UnfishedYear(stream.whole("year of the unfished SSB per recruit", 1, len(UnfishedYear)))
    uses_curve = stream.switch("use the stock-recruit curve")
    return RecruitmentSettings(
        scaler_design,
        scaler,
        settings.scaler_is_recruits or not uses_curve,
        settings.scaler_prior,
        steepness if uses_curve else None,
        unfished_year,
        settings.phase["recruitment"],
        settings.recruitment_cv,
        settings.recruitment_weight,
    )
