"""One replicate, year by year."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from mse.core import kernels
from mse.core.arrays import contiguous
from mse.core.biology import Biology
from mse.core.conditions import CatchUnit, Conditions
from mse.core.estimate import Estimate, Sampling, Series
from mse.core.fishery import grow_older
from mse.core.forecast import Forecast
from mse.core.observations import Observations, Source
from mse.core.protocols import Outcomes
from mse.core.types import Floats
from mse.reference.points import dynamic_ssb0
from mse.reference.status import ratio, relative_status
from operating_models.age_structured.monitoring import Monitor, Year
from operating_models.age_structured.stock import TrueStock, extended

_SHOWN_TO_WARM_UP = 20  # years of the truth


@dataclass(frozen=True, eq=False)
class Monitoring:
    """All that an assessor learns. Arrays by year cover the history too."""

    assumed: Biology
    monitors: Mapping[str, Monitor] = field(default_factory=dict)  # by their field in `Observations`
    reporting: Floats | None = None  # (year, fleet) the true rates, where there are tags
    source: Source | None = None


class StockSimulation:
    def __init__(self, stock: TrueStock, monitoring: Monitoring) -> None:
        self._stock, self._monitoring = stock, monitoring
        self._layout = layout = stock.conditions.layout
        (populations, ages), areas, past = stock.numbers.shape, len(layout.areas), stock.past
        span = stock.history, stock.years
        self._years = np.arange(sum(span)) + (past.years[0] if past else 1)
        self._numbers = extended(past, "numbers", stock.history, stock.years + 1, populations, ages)
        self._numbers[stock.history] = stock.numbers
        self._fishing = extended(past, "fishing_mortality", *span, len(layout.gears), ages)
        self._ssb = extended(past, "ssb", *span, populations)
        self._taken = np.zeros((stock.years, 2, populations, areas))  # numbers and tonnes landed
        self._capped = np.zeros((stock.years, areas), dtype=bool)
        self._discarded = past.sampling.discard_share if past else None  # (year, fleet, age)
        if self._discarded is not None:
            self._discarded = np.pad(self._discarded, ((0, stock.years), (0, 0), (0, 0)), mode="edge")
        self._done = 0  # simulated years that have ended
        self._last: Year | None = None

    def advance(self, catch: Floats | None, unit: CatchUnit) -> None:
        stock, done, row = self._stock, self._done, self._stock.history + self._done
        if catch is None:
            assert stock.own_f is not None
            self.advance_at(stock.own_f[done])
            return
        rates = stock.rates_in(row)
        counted, in_weight = stock.conditions.counting(rates, unit)
        if stock.unmanaged_f is not None:
            counted = counted._replace(natural=kernels.total_mortality(rates, stock.unmanaged_f))
        numbers, capped = self._numbers[row], self._capped[done]
        self._live(rates, kernels.solve_f(counted, numbers, contiguous(catch), in_weight, float(stock.max_f), capped))

    def advance_at(self, f: Floats) -> None:
        """Live through the year with each managed fleet at an F (fleet,) for its most selected age."""
        stock, f = self._stock, np.array(f, dtype=np.float64)
        rates = stock.rates_in(stock.history + self._done)
        kernels.hold_to_cap(rates, f, float(stock.max_f), self._capped[self._done])
        self._live(rates, f)

    def _live(self, rates: kernels.Rates, f: Floats) -> None:
        stock, done, row = self._stock, self._done, self._stock.history + self._done
        numbers, landed = self._numbers[row], stock.conditions.landed
        if stock.unmanaged_f is not None:
            f = np.where(stock.unmanaged_f > 0, stock.unmanaged_f, f)
        total, caught, surviving = kernels.live(rates, numbers, f, self._taken[done], self._ssb[row])
        if landed is not None:
            self._taken[done, 0] = np.einsum("fpa,pa,fa,rf->pr", caught, numbers, landed, self._layout.incidence)
        self._fishing[row] = f[:, None] * rates.selectivity
        lag = len(stock.spawners)
        parents = stock.spawners[done + 1] if done + 1 < lag else self._ssb[row + 1 - lag]
        recruits = stock.stock_recruit.recruits(parents) * stock.deviations[done]
        self._numbers[row + 1] = grow_older(numbers * surviving, recruits)
        if stock.survival_errors is not None:
            self._numbers[row + 1] *= stock.survival_errors[done]
        self._done += 1
        self._last = Year(self._done, row, numbers, f, total, caught, surviving)

    def sample(self) -> None:
        assert self._last
        for monitor in self._monitoring.monitors.values():
            monitor.sample(self._last)

    def observations(self, window: int | None) -> Observations:
        rows, monitoring = self._rows(window), self._monitoring
        data = {name: monitor.data(rows) for name, monitor in monitoring.monitors.items()}
        biology = monitoring.assumed.during(rows)
        return Observations(self._layout, self._years[rows], biology, **data, source=monitoring.source)

    def truth(self, window: int | None) -> Estimate:
        rows, stock, reporting = self._rows(window), self._stock, self._monitoring.reporting
        discarded = None if self._discarded is None else self._discarded[rows]
        return Estimate(
            self._layout,
            self._years[rows],
            self._numbers[rows],
            self._fishing[rows],
            stock.selectivity_in(rows.stop - 1),
            stock.biology.during(rows),
            stock_recruit=stock.stock_recruit,
            sampling=Sampling(reporting=None if reporting is None else reporting[rows], discard_share=discarded),
            series={"ssb": Series(self._layout.populations, self._ssb[rows])},
            managed=stock.past.managed if stock.past else None,
        )

    def present(self) -> Forecast:
        stock, row = self._stock, self._stock.history + self._done
        conditions = Conditions.in_year(self._layout, stock.biology, row, stock.conditions.pattern)
        if stock.past:
            conditions = replace(conditions, unmanaged=stock.conditions.unmanaged, landed=stock.conditions.landed)
        return Forecast(int(self._years[row]), self._numbers[row], conditions, self.truth(_SHOWN_TO_WARM_UP))

    def outcomes(self) -> Outcomes:
        stock, points, truth = self._stock, self._stock.points, self.truth(None)
        taken = self._taken[: self._done]
        status = dict(zip(("ssb_over_ssbmsy", "f_over_fmsy"), relative_status(truth, points), strict=True))
        status["dynamic_depletion"] = ratio(truth.ssb, dynamic_ssb0(truth))
        past = {name: values[: stock.history] for name, values in status.items()}
        status = {name: values[stock.history :] for name, values in status.items()}
        counts = {"redraws": stock.redraws}
        unfished = points.ssb0
        if not unfished.all():  # a draw left a population unable to replace itself
            counts["populations_without_ssb0"] = int((unfished == 0).sum())
            unfished = np.where(unfished > 0, unfished, np.maximum(truth.ssb.max(axis=0), np.finfo(float).tiny))
        return Outcomes(unfished, taken[:, 0], taken[:, 1], self._capped[: self._done], status, counts, past)

    def _rows(self, window: int | None) -> slice:
        end = self._stock.history + self._done
        return slice(0 if window is None else max(end - window, 0), end)
