"""A fit in the long form in which FLR prints a stock, which `mse import` reads back."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from mse.core import fishery
from mse.core.arrays import ratio_or
from mse.core.biology import Biology
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.layout import Layout
from mse.core.observations import FisheryData
from mse.core.plausibility import catch_at_age
from mse.core.reference import Reference
from mse.core.saved_fit import SavedFit
from mse.core.schedule import survey_only_years
from mse.core.types import Bools, Floats
from mse.reference.cautions import has_reference_points
from mse.reference.future import managed_fleets
from mse.reference.recruitment import default_curve, future_curve

_EVERY = {"age": "all", "unit": "unique", "season": "all", "area": "unique", "population": "all", "fleet": "all"}


class _Slot(NamedTuple):
    name: str
    by: str  # "population", "area", "fleet" or "mixing"; empty for the whole stock
    values: Floats  # (year, unit, age), or (year, unit) for a total, or (unit,) for a setting
    units: str = ""
    first_row: int = 0  # of its years
    other_age: int | None = None  # of a covariance


def stock_table(fit: SavedFit) -> pl.DataFrame:
    """Iteration 0 is the estimate, and the others are its draws. A slot that is the same in all is written once."""
    if not has_reference_points(fit):
        raise InputError("This fit has no fishery or no spawners, so it cannot be written as a stock.")
    estimate, reference, managed = fit.estimate, fit.reference, managed_fleets(fit.observations, fit.estimate)
    future = replace(reference, curve=reference.curve or default_curve(estimate))
    stocks = [
        [*_history(stock), *_fleets(stock), *_recruitment(stock, future), *_process_error(stock)]
        for stock in (estimate, *fit.draws)
    ]
    first = int(not fit.draws)
    caught = len(estimate.years) - survey_only_years(fit.observations)
    once = [*_catches(estimate, caught), *_reported(fit.observations.fishery, estimate), *_settings(reference, managed)]
    blocks = [_block(estimate, [slot], first) for slot in once]
    for alike in zip(*stocks, strict=True):
        varies = any(not np.array_equal(slot.values, alike[0].values) for slot in alike)
        blocks.append(_block(estimate, alike if varies else alike[:1], first))
    ours = (["population"] if _mixes(estimate) else []) + (["fleet"] if _has_fleets(estimate.layout) else [])
    if estimate.sampling.process_error:
        ours.append("other_age")
    frame = pl.concat([*blocks[len(once) :], *blocks[: len(once)]])
    return frame.select("slot", "age", "year", "unit", "season", "area", *ours, "iter", "data", "units")


def _mixes(stock: Estimate) -> bool:
    """False where each population has an area of its own name to itself."""
    layout = stock.layout
    return layout.populations != layout.areas or not (stock.biology.mixing == np.eye(len(layout.areas))).all()


def _has_fleets(layout: Layout) -> bool:
    """False where each area has just the one fishery that tables without fleets mean."""
    return layout.gears != ("fishery",) * len(layout.areas) or len(set(layout.fleet_area)) < len(layout.areas)


def _with_future(stock: Estimate) -> Biology:
    """The biology, with one more year where the future's is not the last year's."""
    return stock.biology if stock.future_biology is stock.biology else stock.biology.followed_by(stock.future_biology)


def _history(stock: Estimate) -> Iterator[_Slot]:
    biology, layout = _with_future(stock), stock.layout
    fecundity, weight = biology.fecundity, biology.weight
    weight = np.where(weight > 0, weight, fecundity)
    times = np.broadcast_to(stock.biology.elapsed_at_spawning, (len(stock.years), 1, len(layout.ages)))
    yield _Slot("stock.n", "population", stock.numbers)
    yield _Slot("harvest", "area", layout.incidence @ stock.fishing_mortality, "f")
    yield _Slot("m", "area", biology.natural_mortality, "m")
    yield _Slot("stock.wt", "population", weight)
    if biology.ssb_unit == "kg":  # the output of a mature fish, so that maturity stays a share
        weight = 1000 * weight
        yield _Slot("fec", "population", weight, "kg")
    yield _Slot("mat", "population", ratio_or(fecundity, weight, 0.0))
    if not np.allclose(ratio_or(fecundity, weight, 0.0), biology.maturity, rtol=1e-12, atol=0):
        yield _Slot("mat.share", "population", biology.maturity)
    yield from (_Slot(name, "", times) for name in ("harvest.spwn", "m.spwn"))
    if _mixes(stock):
        yield _Slot("mixing", "mixing", biology.mixing.reshape(len(weight), -1))


def _fleets(stock: Estimate) -> Iterator[_Slot]:
    biology = _with_future(stock)
    if _has_fleets(stock.layout):
        yield _Slot("fleet.harvest", "fleet", stock.fishing_mortality, "f")
    if biology.has_discards:
        yield _Slot("discards.share", "fleet", biology.discard_share)
        yield _Slot("fleet.discards.wt", "fleet", ratio_or(biology.discard_weight, biology.discard_share, 0.0))
    yield _Slot("fleet.landings.wt", "fleet", ratio_or(biology.catch_weight, 1 - biology.discard_share, 0.0))
    yield _Slot("sel", "fleet", stock.selectivity[None], first_row=len(stock.years))


def _recruitment(stock: Estimate, reference: Reference) -> Iterator[_Slot]:
    """The curve that advice and the MSE would use."""
    curve = future_curve(stock, reference.curve, reference.years, breakpoint=reference.breakpoint)
    assumed = stock.outlook
    yield _Slot("rec.alpha", "population", curve.alpha, curve.curve.value)
    parts = {name: getattr(curve, name) for name in ("beta", "power", "ceiling", "ssb_share")}
    if assumed:
        parts |= {"sd": assumed.recruitment_sd, "correlation": assumed.recruitment_correlation}
    yield from (_Slot(f"rec.{name}", "population", values) for name, values in parts.items() if values is not None)
    yield _Slot("rec.lag", "", np.array([curve.lag]))
    yield from _range("rec.minyear", "rec.maxyear", reference.years or (assumed.recruitment_years if assumed else None))


def _process_error(stock: Estimate) -> Iterator[_Slot]:
    if noise := stock.sampling.process_error:
        last = len(stock.years) - 1
        yield _Slot("survival.sd", "population", noise.survival_sd[None], first_row=last)
        for column, age in enumerate(stock.layout.ages.tolist()):
            yield _Slot("f.covariance", "fleet", noise.f_covariance[None, ..., column], first_row=last, other_age=age)


def _reported(data: FisheryData | None, stock: Estimate) -> Iterator[_Slot]:
    """The landings that the assessment was given, of which the last stand for the last TAC."""
    if data is None or data.catch.shape != stock.fishing_mortality.shape[:2]:
        return
    for name, fleets, units in (("reported", data.in_weight, "t"), ("reported.n", ~data.in_weight, "")):
        if fleets.any():
            yield _Slot(name, "fleet", np.where(fleets, data.catch, np.nan), units)


def _catches(stock: Estimate, years: int) -> Iterator[_Slot]:
    """The rest of FLR's slots, which follow from the others. The catch is missing after so many `years`."""
    is_known = (np.arange(len(stock.years)) < years)[:, None]
    incidence, biology, killed = stock.layout.incidence, stock.biology, catch_at_age(stock)
    discards = killed * biology.discard_share
    tonnes = killed * biology.catch_weight, killed * np.nan_to_num(biology.discard_weight)
    parts = {
        "catch": (killed, sum(tonnes)),
        "landings": (killed - discards, tonnes[0]),
        "discards": (discards, tonnes[1]),
    }
    usual = fishery.numbers_present(biology.weight, biology.mixing)
    usual = ratio_or(usual, biology.mixing.sum(axis=1)[..., None], 0.0)
    for name, (numbers, weight) in parts.items():
        numbers, weight = incidence @ numbers, incidence @ weight
        yield _Slot(f"{name}.n", "area", np.where(is_known[..., None], numbers, np.nan))
        yield _Slot(f"{name}.wt", "area", np.where(numbers > 0, ratio_or(weight, numbers, 0.0), usual))
        yield _Slot(name, "area", np.where(is_known, weight.sum(axis=2), np.nan), "t")
    yield _Slot("stock", "population", (stock.numbers * biology.weight).sum(axis=2), "t")
    yield _Slot("ssb", "population", stock.ssb, biology.ssb_unit)


def _settings(reference: Reference, managed: Bools | None) -> Iterator[_Slot]:
    f_ages: Any = reference.f_ages
    yield from _range("minfbar", "maxfbar", f_ages if np.ndim(f_ages) == 1 else None)
    if (reference.basis, reference.spr) != (Reference.basis, Reference.spr):
        yield _Slot("ref.spr", "", np.array([reference.spr]), reference.basis.value)
    if managed is not None:
        yield _Slot("managed", "fleet", managed.astype(np.float64))


def _range(first: str, last: str, ends: tuple[int, int] | None) -> Iterator[_Slot]:
    for name, end in zip((first, last), ends or (), strict=False):
        yield _Slot(name, "", np.array([end]))


def _block(estimate: Estimate, iterations: Sequence[_Slot], first: int) -> pl.DataFrame:
    slot, ages = iterations[0], estimate.layout.ages
    values = np.stack([own.values for own in iterations]).astype(np.float64)
    first_year = estimate.years[0] + slot.first_row
    if slot.values.ndim == 1:
        values, first_year = values[:, None], estimate.years[-1]
    has_ages = values.ndim == 4
    values = values if has_ages else values[..., None]
    iteration, row, unit, age = np.indices(values.shape, dtype=np.int32).reshape(4, -1)
    texts = {name: pl.Series(labels).gather(unit) for name, labels in _labels(estimate, slot.by).items()}
    if has_ages:
        texts["age"] = pl.Series(ages.astype(str)).gather(age)
    frame = pl.DataFrame(
        {"year": row + np.int64(first_year), "iter": iteration + np.int64(first), "data": values.ravel(), **texts}
    )
    constants = {name: text for name, text in _EVERY.items() if name not in texts} | {"slot": slot.name}
    frame = frame.with_columns(
        **{name: pl.lit(text) for name, text in constants.items()},
        units=pl.lit(slot.units or None, pl.String),
        other_age=pl.lit(slot.other_age, pl.Int64),
        data=pl.col("data").fill_nan(None),
    )
    return frame.select(sorted(frame.columns))


def _labels(estimate: Estimate, by: str) -> Mapping[str, Sequence[str]]:
    """The columns that tell a slot's units apart. Without mixing, a population goes by its area."""
    layout = estimate.layout
    populations, areas = layout.populations, layout.areas
    named_areas = areas if areas != ("1",) else ("unique",)
    if by == "fleet":
        return {"area": [named_areas[area] for area in layout.fleet_area], "fleet": layout.gears}
    if by == "mixing":
        return {"population": [name for name in populations for _ in areas], "area": areas * len(populations)}
    if by == "population":
        return {"population": populations} if _mixes(estimate) else {"area": named_areas}
    return {"area": named_areas} if by else {}
