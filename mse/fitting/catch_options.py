"""Catch options: what other levels of fishing would land and discard, and the SSB that they would leave."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from mse.core.conditions import MAX_F, CatchUnit, Conditions
from mse.core.forecast import Forecast, Tac
from mse.core.types import Floats
from mse.fitting.settings import Scenarios
from mse.reference.points import F_LIMIT
from mse.reference.status import fishable_biomass, forecast_points, mean_f_by_area, stated_ssb, status_quo_f
from mse.reference.year_ahead import YearAhead, reaching, year_ahead

RULE = "the rule"
_TAC_STEPS = -0.2, 0.0, 0.2
Amounts = Callable[[Floats], Floats]  # (draw, unit) at an f (area,)


@dataclass(frozen=True, eq=False)
class CatchOptions:
    """Each row has totals over areas, populations and managed fleets, which are medians if the forecast has draws."""

    forecast: Forecast
    draws: YearAhead | None  # for the chance of falling below Blim
    unit: CatchUnit
    knows_discards: bool
    last_tac: float
    last_advice: float | None

    def rows(self, asked: Scenarios, rule: Mapping[str, Any], tacs: Mapping[str, Tac]) -> list[dict[str, Any]]:
        """`rule` is the rule's config, and `tacs` have the names of their rows. A target out of reach is blank."""
        ahead, last, points = year_ahead(self.forecast), status_quo_f(self.forecast), forecast_points(self.forecast)
        catch = partial(ahead.catch, unit=self.unit)
        levels: dict[str, Floats | None] = {}
        for each in (self._usual(rule), asked):
            levels |= dict(scenario_levels(each, self.forecast, last, self.last_tac, catch, ahead.next_ssb))
        first = {"no fishing": np.zeros(len(last)), "status quo F": last}
        if (points.f_proxy < F_LIMIT).all():
            first[f"F{points.proxy_name}"] = mean_f_by_area(self.forecast, points.f_proxy)
        if (points.determines_msy | ~points.by_proxy).all() and (points.fmsy < F_LIMIT).all():
            first["FMSY"] = mean_f_by_area(self.forecast, points.fmsy)
        rows = {name: {} if f is None else self._outcome(ahead, f) for name, f in (first | levels).items()}
        rows |= {name: self._outcome(*self._taking(tac)) for name, tac in tacs.items()}
        blank = dict.fromkeys(rows[RULE], np.nan)
        return [{"option": name} | blank | row for name, row in rows.items()]

    def _usual(self, rule: Mapping[str, Any]) -> Scenarios:
        """The rows of an advice sheet, for a stock that has a Blim or a Bpa."""
        reference, forecast = self.forecast.reference, self.forecast
        if reference.blim is None and reference.bpa is None:
            return Scenarios()
        stated = {"Blim": reference.blim, "Bpa": reference.bpa, "Btrigger": rule.get("trigger")}
        names: dict[float, str] = {}
        for name, level in stated.items():
            if level:
                total = float(stated_ssb(level, len(forecast.numbers), forecast.populations).sum())
                names[total] = f"{names.get(total, f'SSB {forecast.year + 1}')} = {name}"
        return Scenarios(
            f=rule["f"] if isinstance(rule.get("f"), float) else (),
            ssb={name: total for total, name in names.items()},
            tac_change=_TAC_STEPS,
        )

    def _taking(self, tac: Tac) -> tuple[YearAhead, Floats]:
        """The year with each fleet at the F that takes its share of a TAC, and the f (area,) that scales them."""
        ahead, held = year_ahead(self.forecast), self.forecast.conditions
        fishing = held.fishing_for(self.forecast.numbers, tac.by_fleet, self.unit)[0]
        ahead = replace(ahead, conditions=held.having(pattern=fishing * held.pattern.any(axis=1, keepdims=True)))
        ones = np.ones(len(tac.by_area))
        if len(ahead.numbers) == 1 or not tac.by_area.any():
            return ahead, ones
        f = _scaled(ahead.conditions, ones, lambda f: ahead.catch(f, self.unit), tac.by_area.sum())
        return ahead, ones if f is None else f

    def _outcome(self, ahead: YearAhead, f: Floats) -> dict[str, float]:
        forecast, held, weights = self.forecast, ahead.conditions, fishable_biomass(self.forecast).sum(axis=0)
        fishing = held.without_unmanaged().fishing_mortality(f)
        mean_f, of_landings = (
            float(forecast.reference.area_f(held.layout, part) @ weights / max(weights.sum(), 1e-100))
            for part in (fishing, fishing * (1 - held.discard_share))
        )
        landings, total = (
            _median(ahead.catch(f, CatchUnit.of(in_weight=self.unit.in_weight, with_discards=with_discards)))
            for with_discards in (False, True)
        )
        if not self.knows_discards:
            total = of_landings = np.nan
        catch = total if self.unit.with_discards else landings
        ssb, next_ssb = _median(ahead.ssb(f)), _median(ahead.next_ssb(f))
        return {
            "catch": catch,
            "f": mean_f,
            "ssb": ssb,
            "next_ssb": next_ssb,
            "ssb_change": _change(next_ssb, ssb),
            "total_catch": total,
            "landings": landings,
            "discards": total - landings,
            "f_landings": of_landings,
            "f_discards": mean_f - of_landings,
            "tac_change": _change(catch, self.last_tac),
            "advice_change": _change(catch, self.last_advice),
            "p_below_blim": self._risk(ahead, f),
        }

    def _risk(self, ahead: YearAhead, f: Floats) -> float:
        """The share of the draws in which some population's next SSB is below its Blim."""
        forecast, blim = self.forecast, self.forecast.reference.blim
        if self.draws is None or blim is None:
            return np.nan
        ssb = replace(self.draws, conditions=ahead.conditions).next_ssb(f)
        return float((ssb < stated_ssb(blim, len(forecast.numbers), forecast.populations)).any(axis=1).mean())


def scenario_levels(
    asked: Scenarios, forecast: Forecast, last: Floats, last_tac: float, catch_at: Amounts, left_at: Amounts
) -> Iterator[tuple[str, Floats | None]]:
    """Each row's f (area,). For a catch or a stock to be left, the areas keep their balance in the `last` F (area,)."""
    held, balance = forecast.conditions, last if last.any() else np.ones(len(last))
    yield from ((name, np.full(len(last), f)) for name, f in asked.named("f", "F = {:g}"))
    yield from ((name, last * times) for name, times in asked.named("f_multiplier", "status quo F x {:g}"))
    for name, ssb in asked.named("ssb", f"{'SSB' if held.layout.has_ages else 'B'} {forecast.year + 1} = {{:,.10g}}"):
        yield name, _scaled(held, balance, left_at, ssb)
    for name, catch in asked.named("catch", "TAC = {:,.10g}"):
        yield name, _scaled(held, balance, catch_at, catch)
    for name, change in asked.named("tac_change", "last TAC {:+.4g}%", 100):
        yield name.removesuffix(" +0%"), _scaled(held, balance, catch_at, last_tac * (1 + change))


def _scaled(held: Conditions, f: Floats, amounts: Amounts, target: float) -> Floats | None:
    """The multiple of f (area,) at which the median total of `amounts` is the target, if there is one."""
    peak = (held.layout.incidence @ held.without_unmanaged().fishing_mortality(f)).max()
    times = reaching(target, lambda times: amounts(times * f).sum(axis=1), MAX_F / max(peak, 1e-100))
    return None if times is None else times * f


def _median(amounts: Floats) -> float:
    """Of the totals of (draw, unit)."""
    return float(np.median(amounts.sum(axis=1)))


def _change(new: float, old: float | None) -> float:
    return round(new / old - 1, 10) + 0 if old else np.nan
