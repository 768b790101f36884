"""Rules that follow an abundance index, and need no assessment."""

from abc import abstractmethod
from dataclasses import KW_ONLY, dataclass
from enum import StrEnum
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from hcr import kernels
from hcr.projection import Years
from mse.core.arrays import contiguous
from mse.core.errors import InputError, suggestion
from mse.core.forecast import Advice
from mse.core.observations import Data, Observations
from mse.core.protocols import EmpiricalRule, World
from mse.core.reference import check_range
from mse.core.types import Floats, Ints, Positive, Proportion

Responsiveness = Annotated[float, Ge(0), Le(10)]
_BASE_VALUES = 10


class Index(StrEnum):
    CPUE = "cpue"  # each fleet's catch over its effort
    SURVEY = "survey"


class _IndexRule(EmpiricalRule):
    """What the rules share. An area with several indices takes the geometric mean of their ratios."""

    index: Index
    series: tuple[str, ...] | None

    @property
    def surveys_read(self) -> tuple[str, ...] | None:
        return self.series

    @property
    def _kind(self) -> Index:
        """Named series are always surveys."""
        return Index.SURVEY if self.series else self.index

    @property
    def needs(self) -> frozenset[Data]:
        return frozenset({Data.SURVEYS if self._kind == Index.SURVEY else Data.FISHERY})

    def check(self, world: World) -> None:
        has_surveys = Data.SURVEYS in world.data and world.surveys_running
        for name in self.series or ():
            if (known := world.running_surveys) is not None and name not in known:
                raise InputError(f"no index '{name}' goes on in the last years. {suggestion(name, known)}", "series")
        if self._kind == Index.CPUE and not world.has_effort:
            fix = "Use hcr.index=survey" if has_surveys else "Choose another hcr"
            raise InputError(f"is cpue, but no fleet records its effort in the last years. {fix}.", "index")
        if self._kind == Index.SURVEY and not has_surveys:
            fix = "Use hcr.index=cpue" if world.has_effort else "Choose another hcr"
            raise InputError(f"is survey, but no survey has a value in the last years. {fix}.", "index")

    def advise_from_data(self, observations: Observations, last_tac: Floats) -> Advice:
        """Each of several joined stocks has its own indices, with all of its years and ages."""
        if observations.by_area is None:
            return Advice(catch=self._catch(observations, last_tac))
        catch, failures = last_tac.copy(), []
        for area, own in enumerate(observations.by_area):
            try:
                catch[area] = self._catch(own.observations, last_tac[[area]])[0]
            except ValueError as error:
                failures.append(error)
        if len(failures) == len(catch):
            raise failures[0]
        return Advice(catch=catch)

    @abstractmethod
    def _catch(self, observations: Observations, last_tac: Floats) -> Floats:
        """The advice (area,)."""

    def _indices(self, observations: Observations, rows: slice) -> tuple[Floats, Ints]:
        """The indices (year, series), NaN where missing, and the area (series,) of each."""
        fishery, surveys = observations.fishery, observations.surveys
        if self._kind == Index.SURVEY and surveys is not None:
            chosen = [name in self.series for name in surveys.names] if self.series else slice(None)
            return surveys.index[rows][:, chosen], surveys.area[chosen]
        if self._kind == Index.CPUE and fishery is not None:
            effort = fishery.effort[rows]
            return fishery.catch[rows] / np.where(effort > 0, effort, np.nan), observations.layout.fleet_area
        raise ValueError(f"the data hold no {self._kind} index")

    def _ratios(self, recent: Floats, base: Floats, area: Ints, last_tac: Floats) -> tuple[Floats, Floats]:
        """Each area's recent index over its base, and how many indices it has."""
        ratios, counts = kernels.ratios_by_area(recent, base, np.array(area, dtype=np.int64), len(last_tac))
        if not np.count_nonzero(counts) and last_tac.any():
            raise ValueError(f"no {self._kind} index has values in both the recent and the earlier years")
        return ratios, counts


@dataclass(frozen=True)
class IndexBased(_IndexRule):
    """TAC = last TAC x multiplier x (recent mean index / earlier mean index) ^ responsiveness, in each area.

    An area without an index keeps its TAC.
    """

    multiplier: Annotated[float, Gt(0), Le(10)] = 1.0  # applied at every decision, so it compounds
    responsiveness: Responsiveness = 0.4  # 2 / (recent + earlier) makes a yearly TAC track the index
    recent_years: Years = 2  # the years in the recent mean
    earlier_years: Years = 3  # the years just before the recent ones
    index: Index = Index.CPUE  # what the rule follows
    _: KW_ONLY
    series: tuple[str, ...] | None = None  # the names of the surveys to follow, in place of all that `index` means

    def _catch(self, observations: Observations, last_tac: Floats) -> Floats:
        series, area = self._indices(observations, slice(-self.recent_years - self.earlier_years, None))
        recent, earlier = _mean(series[-self.recent_years :]), _mean(series[: -self.recent_years])
        ratio, counts = self._ratios(recent, earlier, area, last_tac)
        return last_tac * np.where(counts, self.multiplier * ratio**self.responsiveness, 1.0)


@dataclass(frozen=True)
class IndexTarget(_IndexRule):
    """TAC = last TAC x (recent mean index / target index) ^ responsiveness x trend ^ damping, in each area.

    The trend is the recent mean over that of as many years before; it keeps the TAC from overshooting. Below `limit`
    of the target, the TAC is cut further in proportion. An area without an index keeps its TAC.
    """

    level: Positive = 1.0  # the target, as a multiple of each index's mean over `years`
    years: tuple[int, int] | None = None  # the first and the last; None is each index's first ten values
    responsiveness: Responsiveness = 0.1  # how strongly the TAC follows the distance from the target
    damping: Responsiveness = 0.4  # how strongly it follows the trend
    limit: Proportion = 0.2  # below this share of the target, the TAC is cut further in proportion
    recent_years: Years = 3  # the years in the recent mean
    index: Index = Index.SURVEY  # what the rule follows
    _: KW_ONLY
    series: tuple[str, ...] | None = None  # the names of the surveys to follow, in place of all that `index` means

    def check(self, world: World) -> None:
        super().check(world)
        first, last = world.first_year - world.history_years, world.first_year - 1 + world.warm_up_years
        check_range(self.years, np.arange(first, last + 1), "years of data before the first TAC", "years")

    def _catch(self, observations: Observations, last_tac: Floats) -> Floats:
        series, area = self._indices(observations, slice(None))
        if self.years is None:
            base = _mean(series, _BASE_VALUES)
        else:
            base = _mean(series[(observations.years >= self.years[0]) & (observations.years <= self.years[1])])
        span = self.recent_years
        recent, earlier = _mean(series[-span:]), _mean(series[-2 * span : -span])
        ratio, _ = self._ratios(recent, self.level * base, area, last_tac)
        trend, _ = self._ratios(recent, np.where(earlier > 0, earlier, recent), area, last_tac)
        cut = np.minimum(ratio / self.limit, 1.0) if self.limit else 1.0
        return last_tac * ratio**self.responsiveness * trend**self.damping * cut


def _mean(values: Floats, most: int | None = None) -> Floats:
    """The mean (series,) of the values that are present, or of the first `most` of them. It is NaN if none is."""
    return kernels.mean_present(contiguous(values), most or len(values))
