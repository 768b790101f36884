"""A future whose biology and selectivity are, each year, those of a random year of the history."""

import numpy as np

from mse.core.arrays import ratio_or
from mse.core.conditions import Conditions
from mse.core.copying import copy_with
from mse.core.estimate import Estimate
from mse.core.reference import Reference
from mse.core.streams import Streams
from mse.core.traits import ARRAYS
from mse.core.types import Ints
from mse.reference.chosen_years import described_by, life_in, rows_between
from operating_models.age_structured.stock import TrueStock, peaking_at_one

DRAWN = tuple(name for name in ARRAYS if name != "distribution")


def with_resampled_years(stock: TrueStock, fitted: Estimate, reference: Reference, streams: Streams) -> TrueStock:
    """A year of selectivity brings its discarded shares. A part for which no years are chosen stays as it is."""

    def rows(process: str, ends: tuple[int, int]) -> Ints:
        chosen = rows_between(fitted, ends)
        return chosen[(streams.generator(process).random(stock.years) * len(chosen)).astype(int)]

    if not (reference.biology_years or reference.selectivity_years):
        return stock
    typical, selectivity = stock.conditions.repeated(stock.ssb_unit, stock.years), None
    life, discarded = life_in(typical, np.arange(stock.years)), typical.discard_share
    if ends := reference.biology_years:
        chosen = rows_between(fitted, ends)
        drawn = rows("biology years", ends) - chosen[0]
        life = {name: values[drawn] for name, values in life_in(fitted.biology, chosen).items()}
    if ends := reference.selectivity_years:
        drawn = rows("selectivity years", ends)
        fishing = fitted.fishing_mortality[drawn]
        selectivity = np.where(fishing.any(axis=2, keepdims=True), peaking_at_one(fishing), stock.selectivity)
        discarded = fitted.biology.discard_share[drawn] if fitted.biology.has_discards else discarded
    future = vars(described_by(typical, life, discarded))
    yearly = copy_with(stock.yearly, selectivity=selectivity, drawn={name: future[name] for name in DRAWN})
    return copy_with(stock, yearly=yearly)


def years_differ(fitted: Estimate, reference: Reference) -> bool:
    """Whether there is anything to resample."""
    fisheries = rows_between(fitted, reference.selectivity_years)
    lives = life_in(fitted.biology, rows_between(fitted, reference.biology_years))
    parts = (
        *lives.values(),
        peaking_at_one(fitted.fishing_mortality[fisheries]),
        fitted.biology.discard_share[fisheries],
    )
    return not all(np.allclose(values, values[:1], rtol=1e-9, atol=0, equal_nan=True) for values in parts)


def with_typical_year(stock: TrueStock, typical: Conditions) -> TrueStock:
    """The stock under a trial's conditions. Any resampled M varies about the trial's, as it did about the fit's."""
    if drawn := stock.yearly.drawn:
        mortality = typical.mortality * ratio_or(drawn["mortality"], stock.conditions.mortality, 1.0)
        stock = copy_with(stock, yearly=copy_with(stock.yearly, drawn={**drawn, "mortality": mortality}))
    return copy_with(stock, conditions=typical)
