"""The names, units and settings of each of the joined stocks."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from enum import StrEnum
from pathlib import Path
from typing import Any

import numpy as np

from mse.core.arrays import check_length, each
from mse.core.conditions import Conditions
from mse.core.errors import InputError
from mse.core.findings import note, warning
from mse.core.joining import Joining, Member
from mse.core.layout import ALL, Layout
from mse.core.schedule import schedule_of
from mse.core.types import Floats
from mse.reference.status import joined_ssb
from operating_models.age_structured import shapes
from operating_models.age_structured.fitted_stock import FittedStock, JoinedPlace
from operating_models.age_structured.monitoring.surveys import measures_ssb
from operating_models.age_structured.process_error import FittedProcessError

_UNLIKE = 3.0  # fish of one age that differ so many times in weight are hardly of one species


class Align(StrEnum):
    """Where year 1 lies, if the stocks' last years differ."""

    CALENDAR = "calendar"  # after the latest; a stock that ends earlier is fished at status quo F until then
    LAST_YEAR = "last_year"  # after each stock's own last year, as if they all ended in the latest


def stock_names(given: tuple[str, ...] | None, paths: Sequence[Path]) -> tuple[str, ...]:
    """By default their folders' names, or those of the folders above, or else numbers."""
    check_length(given, len(paths), "stock", "names")
    numbered = tuple(f"{Path(path).name} {number}" for number, path in enumerate(paths, start=1))
    choices = tuple(Path(path).name for path in paths), tuple(Path(path).parent.name for path in paths), numbered
    for names in (given,) if given else choices:
        if len(set(names) - {"", ALL}) == len(paths):
            return names
    raise InputError("needs distinct names, none of them empty or 'all', which stands for their total.", "names")


def joining_of(names: tuple[str, ...], stocks: Sequence[FittedStock], units: tuple[float, ...] | None) -> Joining:
    """Numbers are in the first stock's unit. SSB is in tonnes if the units differ and all are weights."""
    layouts = [stock.last_year.layout for stock in stocks]
    for name, layout in zip(names, layouts, strict=True):
        if len(layout.populations) > 1 or len(layout.areas) > 1:
            raise InputError(f"{name} has several populations or areas, and cannot be joined. Run it alone.", "path")
    if len(shared_ages(layouts)) < 2:
        spans = " and ".join(f"{layout.ages[0]}-{layout.ages[-1]}" for layout in layouts)
        raise InputError(f"joins stocks of ages {spans}, which must have two ages in common.", "path")
    if units is None:
        factors = 1000.0 ** np.rint(np.log10(_relative_weights(stocks)) / 3)
    else:
        factors = each(units, len(stocks), "stock", "abundance_units") / units[0]
    unit, to_unit = joined_ssb([stock.saved.estimate.biology.ssb_unit for stock in stocks])
    return Joining.of(names, list(map(Member, layouts, factors.tolist(), to_unit)), unit)


def shared_ages(layouts: Sequence[Layout]) -> np.ndarray:
    """Those that all the stocks have."""
    return np.arange(max(layout.ages[0] for layout in layouts), min(layout.ages[-1] for layout in layouts) + 1)


def unit_notes(joining: Joining, stocks: Sequence[FittedStock]) -> Iterator[str]:
    first, *_ = names = joining.layout.populations
    key = "operating_model.abundance_units"
    for name, factor, weight in zip(names, joining.abundance_factors, _relative_weights(stocks), strict=True):
        if factor != 1:
            yield note(
                "joined_stocks",
                f"The numbers of {name} are multiplied by {factor:g}, to be in the unit of {first}'s ({key}).",
            )
        if not 1 / _UNLIKE < weight / factor < _UNLIKE:
            yield warning(
                "doubtful_units",
                f"A fish of {name} weighs {weight / factor:.2g} times as much as one of {first} at the same age. If "
                f"the fits count fish in different units, give them as {key}.",
            )
    if " or " in joining.ssb_unit:
        yield warning(
            "doubtful_units",
            f"The stocks' SSBs are in different units ({joining.ssb_unit}), so their total means nothing.",
        )


def _relative_weights(stocks: Sequence[FittedStock]) -> Floats:
    """(stock,): the median over ages of the weight of its unit of abundance, over the first stock's."""
    ages = shared_ages([stock.last_year.layout for stock in stocks])

    def weights(last: Conditions) -> Floats:
        own = ages - last.layout.ages[0]
        return np.where(last.weight[0, own] > 0, last.weight[0, own], last.catch_weight[:, own].max(axis=0))

    by_stock = np.array([weights(stock.last_year) for stock in stocks])
    known = by_stock[:, (by_stock > 0).all(axis=0)]
    return np.median(known / known[0], axis=1) if known.size else np.ones(len(stocks))


def survey_names(names: tuple[str, ...], stocks: Sequence[FittedStock]) -> list[tuple[str, ...]]:
    """Each stock's surveys, as they are called once the stocks are joined."""
    return [tuple(f"{name} {one}" for one in stock.survey_names) for name, stock in zip(names, stocks, strict=True)]


def with_own_settings(stocks: Sequence[FittedStock], layout: Layout, place: int, gap: int) -> FittedStock:
    """One stock with its part of each list, which the user gives for all. It lives `gap` years alone before year 1."""
    stock, by_stock = stocks[place], survey_names(layout.populations, stocks)
    surveys = np.arange(len(stocks)).repeat([len(names) for names in by_stock])

    def own_part(group: str, keys: str, noun: str, owner: np.ndarray) -> dict[str, Any]:
        parts = {}
        for key in keys.split():
            value = getattr(getattr(stock, group), key)
            if isinstance(value, tuple):
                if noun == "fleet":
                    value = tuple(value[row] for row in shapes.fleet_rows(value, layout, f"{group}.{key}"))
                check_length(value, len(owner), noun, f"{group}.{key}")
                value = tuple(np.array(value)[owner == place].tolist())
                value = value[0] if noun == "stock" else value
            parts[key] = value if (owner == place).any() else None
        return parts

    each_stock = np.arange(len(stocks))
    recruitment = own_part("recruitment", "steepness sd correlation", "stock", each_stock)
    sampling = own_part("sampling", "catch_cv effort_cv sample_size", "fleet", layout.fleet_area)
    if not stock.has_effort and any(other.has_effort for other in stocks):
        sampling["effort_cv"] = None
    surveyed = own_part("surveys", "interval cv sample_size", "survey", surveys)
    surveyed |= own_part("surveys", "spawning_cv spawning_sample_size spawning_interval", "stock", each_stock)
    has_error = [other.saved.estimate.sampling.process_error is not None for other in stocks]
    return replace(
        stock,
        recruitment=replace(stock.recruitment, population_correlation=0.0, **recruitment),
        sampling=replace(
            stock.sampling, stay_variance=0.0, origin_from_year=stock.sampling.origin_from_year + gap, **sampling
        ),
        surveys=replace(stock.surveys, of_own_population=None, **surveyed),
        process_error=FittedProcessError() if any(has_error) and not has_error[place] else stock.process_error,
        joined=JoinedPlace(layout.populations, place, _of_own_population(stock, by_stock[place])),
    )


def _of_own_population(stock: FittedStock, names: tuple[str, ...]) -> tuple[bool, ...]:
    """An index of SSB, such as a survey of larvae, is taken on the spawning grounds unless the user says otherwise."""
    chosen, data = stock.surveys.of_own_population, stock.data
    if chosen is not None or data.surveys is None or data.surveys.index_weight is None:
        return tuple(name in (chosen or ()) for name in names)
    rows, weights = schedule_of(data.surveys.index).last_row, data.surveys.index_weight
    return tuple(measures_ssb(weights[row, [one]], data.biology.fecundity[row])[0] for one, row in enumerate(rows))
