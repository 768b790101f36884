"""One replicate, year by year."""

import numpy as np

from mse.core.arrays import contiguous
from mse.core.biology import Biology, rows_of
from mse.core.caching import cached_property
from mse.core.conditions import CatchUnit, Conditions
from mse.core.estimate import AssumedFuture, Estimate, Sampling, Series
from mse.core.forecast import Forecast
from mse.core.kernels import Rates
from mse.core.observations import Observations
from mse.core.pattern import balanced_pattern
from mse.core.protocols import Outcomes, Simulation, Told
from mse.core.types import Bools, Floats
from operating_models.age_structured.monitoring import Year
from operating_models.age_structured.monitoring.programme import Monitoring
from operating_models.age_structured.orders import Order
from operating_models.age_structured.seasons import BySeason, Detail, Lived, at_once
from operating_models.age_structured.space import summed
from operating_models.age_structured.status import outcomes_of
from operating_models.age_structured.stock import TrueStock, extended
from operating_models.age_structured.straying import strayed

_SHOWN_TO_WARM_UP = 20  # years of the truth
_MOST_PASSES, _TOLERANCE = 100, 1e-12  # of the search for recruits and F that agree


class StockSimulation(Simulation):
    def __init__(self, stock: TrueStock, monitoring: Monitoring) -> None:
        self._stock, self._monitoring = stock, monitoring
        self._layout = layout = stock.conditions.layout
        (populations, ages), areas, past = stock.numbers.shape, len(layout.areas), stock.past
        span, curve = (stock.history, stock.years), stock.stock_recruit
        self._years = np.arange(sum(span)) + (past.years[0] if past else 1)
        self._space = space = stock.space
        numbers = extended(past, "numbers", stock.history, stock.years + 1, populations, ages)
        numbers[stock.history] = stock.numbers
        self._fish = numbers[:, None] * space.start  # (year, place, population, age)
        self._fishing = extended(past, "fishing_mortality", *span, len(layout.gears), ages)
        if stock.earlier_f is not None and not past:  # it stands for last year's F until year 1 is lived
            self._fishing[0] = stock.earlier_f
        # SSB, after as many rows for the years before the first as the longest lag.
        ssb = np.vstack([np.tile(stock.spawners, (curve.lag, 1)), extended(past, "ssb", *span, populations)])
        self._spawners = ssb[:, None] * space.spawners  # (year, place, population)
        self._ssb = self._spawners[curve.lag :]
        self._by_season = space.places > 1 or stock.season_shares is not None
        self._details: list[Detail] = []  # of the years that are lived season by season
        self._moves = space.places > 1 and not space.split  # the truth shows where the fish turned out to be
        self._same_year = None if curve.each_lag.all() else curve.each_lag == 0  # (population,) of recruits and SSB
        self._killed = np.zeros((stock.years, len(layout.gears), populations, ages))
        self._capped = np.zeros((stock.years, max(areas, space.places)), dtype=bool)
        self._efficiency = np.ones(self._fishing.shape[:2])  # (year, fleet) catchability over the typical one
        if stock.yearly.catchability is not None:
            self._efficiency[stock.history :] = stock.yearly.catchability
        self._catchability = monitoring.catchability * self._efficiency
        if past and past.sampling.catchability is not None:
            self._catchability[: stock.history] = past.sampling.catchability
        varying = past, stock.yearly.catchability, stock.cpue_power, monitoring.reporting
        self._is_steady = not (stock.yearly.changes_biology or self._moves) and all(part is None for part in varying)
        self._window: tuple[int, Biology, Sampling] | None = None
        self._first_fishable: Floats | None = None
        self._done = 0  # simulated years that have ended
        self._last: tuple[Rates, Lived] | None = None

    def advance(self, catch: Floats | None, unit: CatchUnit) -> None:
        stock, done, rates = self._stock, self._done, self._begin_year()
        if catch is None:
            assert stock.own_f is not None
            self._live(rates, self._order(stock.own_f[done]), None)
            return
        if stock.yearly.reported_share is not None:
            catch = catch / stock.yearly.reported_share[done]
        order = self._order(contiguous(catch), *stock.counting_in(stock.history + done, rates, unit))
        self._live(rates, order, stock.season_shares)

    def advance_at(self, f: Floats) -> None:
        """Live through the year with the effort that, at the typical catchability, gives each managed fleet this F."""
        stock, rates = self._stock, self._begin_year()
        self._live(rates, self._order(f * self._efficiency[stock.history + self._done]), stock.season_shares)

    def effort(self, window: int | None) -> Floats:
        """The true effort (year, fleet) of the last years, as the F that it gives at the typical catchability."""
        rows = self._rows(window)
        return self._fishing[rows].max(axis=2) / self._efficiency[rows]

    def _begin_year(self) -> Rates:
        stock, row = self._stock, self._stock.history + self._done
        rates = stock.rates_in(row)
        if stock.cpue_power is not None:
            mixing = self._expected(rates).mean(axis=1)
            present = self._numbers_in(row)[:, None] * mixing[:, rates.fleet_area]
            fishable = np.maximum((present * rates.selectivity * rates.catch_weight).sum(axis=(0, 2)), 1e-100)
            self._first_fishable = fishable if self._first_fishable is None else self._first_fishable
            density_effect = (fishable / self._first_fishable).clip(1e-6, 1e6) ** (stock.cpue_power - 1)
            self._efficiency[row] *= density_effect
            self._catchability[row] *= density_effect
        return rates

    def _order(self, amount: Floats, value: Floats | None = None, in_weight: bool = False) -> Order:
        return Order(amount, float(self._stock.max_f), self._stock.unmanaged_f, value, in_weight)

    def _live(self, rates: Rates, order: Order, shares: Floats | None) -> None:
        """`shares` (fleet, season) divide the order among the seasons."""
        stock, done, row = self._stock, self._done, self._stock.history + self._done
        for _ in range(_MOST_PASSES):  # F may depend on the recruits, and they on the SSB that it leaves
            lived = self._lived(rates, order, shares, self._capped[done])
            if self._same_year is None or not self._recruit_from_this_year(lived.ssb):
                break
            self._capped[done] = False
        self._ssb[row], self._fishing[row] = lived.ssb, lived.fishing
        np.multiply(lived.caught, self._numbers_in(row), out=self._killed[done])
        if (unseen := stock.errors_after_catch(row)) is not None:
            self._killed[done] /= unseen
        recruits = self._space.recruits(stock.stock_recruit, self._parents_of(row + 1)) * stock.deviations[done + 1]
        following = self._layout.next_numbers(lived.survivors, recruits)
        if (moves := stock.straying_in(row)) is not None:
            following = strayed(following, moves)
        self._fish[row + 1] = following if stock.yearly.survival is None else following * stock.yearly.survival[done]
        self._done += 1
        self._last = rates, lived
        if lived.detail:
            self._details.append(lived.detail)

    def _lived(self, rates: Rates, order: Order, shares: Floats | None, capped: Bools) -> Lived:
        """The coming year, which changes nothing yet."""
        row = self._stock.history + self._done
        fish, unseen = self._fish[row], self._stock.errors_after_catch(row)
        if unseen is not None:
            order = Order(order.f(rates, fish[0] / unseen, capped), np.inf, None)
        if self._by_season:
            return BySeason(rates, fish, self._space, self._done + 1).lived(order, shares, capped)
        return at_once(rates, fish, order, capped)

    def _at_last_f(self, rates: Rates) -> Lived:
        f = self._fishing[max(self._stock.history + self._done - 1, 0)].max(axis=1)
        return self._lived(rates, Order(f, np.inf, None), None, np.zeros_like(self._capped[0]))

    def _expected(self, rates: Rates) -> Floats:
        """The mixing (population, season, area, age*) of the coming year."""
        detail = self._at_last_f(rates).detail if self._moves else None
        return detail.distribution if detail else rates.mixing

    def _numbers_in(self, row: int) -> Floats:
        """(population, age)."""
        return self._fish[row, 0] if self._fish.shape[1] == 1 else self._fish[row].sum(axis=0)

    def _parents_of(self, row: int) -> Floats:
        """The SSB (place, population) of a year's recruits. Until that year is lived, the last stands for its own."""
        curve = self._stock.stock_recruit
        if curve.lags is None:
            return self._spawners[row - (curve.lag == 0)]
        return self._spawners[row + curve.lag - np.maximum(curve.lags, 1), :, np.arange(len(curve.lags))].T

    def _recruit_from_this_year(self, ssb: Floats) -> bool:
        """Set the recruits of age 0 by this SSB (place, population), and say whether that changed them."""
        stock, fish = self._stock, self._fish[self._stock.history + self._done]
        old, new = self._layout.recruits(fish), self._space.recruits(stock.stock_recruit, ssb)
        new = np.where(self._same_year, new * stock.deviations[self._done], old)  # type: ignore[arg-type]
        changed = bool((abs(new - old) > _TOLERANCE * new).any())
        if changed:
            self._layout.set_recruits(fish, new)
        return changed

    def sample(self) -> None:
        if self._monitoring.is_active:
            self._monitoring.sample(self._last_year())

    def _last_year(self) -> Year:
        assert self._last
        stock, done, row = self._stock, self._done - 1, self._stock.history + self._done - 1
        (rates, lived), yearly = self._last, stock.yearly
        killed, weight = self._killed[done], rates.catch_weight
        if len(weight) > 1:  # the mean of the fish caught; or of the populations, where none are
            shares = killed.swapaxes(0, 1) + 1e-100 * (weight > 0) + 1e-200
            weight = (shares * weight).sum(axis=0, keepdims=True) / shares.sum(axis=0)
        return Year(
            self._done,
            row,
            self._numbers_in(row),
            lived.caught,
            lived.surviving,
            killed,
            lived.f / self._efficiency[row],
            rates.selectivity,
            weight[0],
            lived.present,
            stock.maturity_in(row),
            None if yearly.weight is None else yearly.weight[done, :, None],
            rows_of(yearly.survey_catchability, done),
            rows_of(yearly.reported_share, done),
            stock.straying_in(row),
        )

    def observations(self, window: int | None) -> Observations:
        rows = self._rows(window)
        return self._monitoring.observations(self._layout, self._years[rows], rows)

    def truth(self, window: int | None) -> Estimate:
        rows, stock = self._rows(window), self._stock
        biology, sampling = self._true_rates(rows)
        return Estimate(
            self._layout,
            self._years[rows],
            summed(self._fish[rows]),
            self._fishing[rows],
            stock.selectivity_in(rows.stop - 1),
            biology,
            stock_recruit=stock.stock_recruit,
            sampling=sampling,
            series={"ssb": Series(self._layout.populations, summed(self._ssb[rows]))},
            managed=stock.past.managed if stock.past else None,
            outlook=self._outlook,
            earlier=self._earlier(rows),
        )

    def _earlier(self, rows: slice) -> Estimate | None:
        return self._stock.past.earlier if self._stock.past and not rows.start else None

    def told(self, window: int | None) -> Told:
        rows, told, shown = self._rows(window), self._all_told, self._monitoring.as_shown
        future, earlier = self._outlook.biology if self._outlook else None, self._earlier(rows)
        return Told(
            shown(told.biology, rows),
            told.stock_recruit,
            told.in_weight,
            rows_of(told.reported_share, rows),
            told.last_catch or not self._done,  # the history's F is the fit's, which did not know it either
            told.first_year,
            future and shown(future, slice(None)),
            shown(earlier.biology, slice(None)) if earlier else None,
        )

    @property
    def _outlook(self) -> AssumedFuture | None:
        """What the fit assumed of the future, until that begins."""
        return self._stock.past.outlook if self._stock.past and not self._done else None

    @cached_property
    def _all_told(self) -> Told:
        assert self._monitoring.briefing
        return self._monitoring.briefing.of_all_years(self._stock)

    def _true_rates(self, rows: slice) -> tuple[Biology, Sampling]:
        """Where they never change, all windows of one length are alike, and the last is used again."""
        length = rows.stop - rows.start
        if self._window is None or not (self._is_steady and self._window[0] == length):
            biology, reporting = self._as_lived(rows).annual, rows_of(self._monitoring.reporting, rows)
            share, weight = (biology.discard_share, biology.discard_weight) if biology.has_discards else (None, None)
            sampling = Sampling(
                self._catchability[rows], reporting=reporting, discard_share=share, discard_weight=weight
            )
            self._window = length, biology, sampling
        return self._window[1:]

    def _as_lived(self, rows: slice) -> Biology:
        biology = self._stock.biology.during(rows)
        details = self._details[max(rows.start - self._stock.history, 0) :] if self._moves else None
        if not details:
            return biology
        lived = np.array([detail.distribution for detail in details])
        past = biology.distribution[: len(biology.weight) - len(lived)]
        return biology.having(distribution=np.concatenate([past, lived]))

    def present(self) -> Forecast:
        stock, layout, row = self._stock, self._layout, self._stock.history + self._done
        if self._same_year is not None:  # at last year's F
            self._recruit_from_this_year(self._at_last_f(stock.rates_in(row)).ssb)
        pattern = stock.conditions.pattern
        if stock.yearly.selectivity is not None:
            selectivity = stock.selectivity_in(row) * pattern.any(axis=1, keepdims=True)
            pattern = balanced_pattern(selectivity, pattern.max(axis=1), layout.fleet_area, len(layout.areas))
        conditions = stock.conditions
        if stock.yearly.changes_rates:
            conditions = Conditions.in_year(layout, stock.biology, row, pattern).having(unmanaged=conditions.unmanaged)
        if self._moves:
            conditions = conditions.having(distribution=self._expected(stock.rates_in(row)))
        return Forecast(int(self._years[row]), self._numbers_in(row), conditions.annual, self.truth(_SHOWN_TO_WARM_UP))

    def outcomes(self) -> Outcomes:
        killed, capped, ssb = self._killed[: self._done], self._capped[: self._done], self._ssb[self._rows(None)]
        return outcomes_of(self._stock, self.truth(None), ssb, killed, capped, self._details)

    def remaining(self) -> TrueStock:
        """The stock from now on, with the years lived so far as a part of its history."""
        return self._stock.after(self._done, self.truth(None), self._numbers_in(self._stock.history + self._done))

    def _rows(self, window: int | None) -> slice:
        end = self._stock.history + self._done
        return slice(0 if window is None else max(end - window, 0), end)
