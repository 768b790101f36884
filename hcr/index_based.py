"""A rule that follows an abundance index, and needs no assessment."""

from dataclasses import dataclass
from enum import StrEnum
from typing import Annotated

import numpy as np
from annotated_types import Ge, Gt, Le

from hcr.projection import Years
from mse.core.forecast import Advice
from mse.core.observations import Data, Observations
from mse.core.types import Floats, Ints


class Index(StrEnum):
    CPUE = "cpue"  # each fleet's catch over its effort
    SURVEY = "survey"


@dataclass(frozen=True)
class IndexBased:
    """TAC = last TAC x multiplier x (recent mean index / earlier mean index) ^ responsiveness, in each area.

    An area with several indices takes the geometric mean of their ratios. One with none keeps its TAC.
    """

    multiplier: Annotated[float, Gt(0), Le(10)] = 1.0  # applied at every decision, so it compounds
    responsiveness: Annotated[float, Ge(0), Le(10)] = 0.4  # 2 / (recent + earlier) makes a yearly TAC track the index
    recent_years: Years = 2
    earlier_years: Years = 3  # the years just before the recent ones
    index: Index = Index.CPUE

    @property
    def needs(self) -> frozenset[Data]:
        return frozenset({Data.SURVEYS if self.index == Index.SURVEY else Data.FISHERY})

    def advise_from_data(self, observations: Observations, last_tac: Floats) -> Advice:
        series, area = self._indices(observations)
        recent, earlier = _mean(series[-self.recent_years :]), _mean(series[: -self.recent_years])
        usable = (recent > 0) & (earlier > 0)
        if not usable.any() and last_tac.any():
            raise ValueError(f"no {self.index} index has values in both the recent and the earlier years")
        counts = np.bincount(area[usable], minlength=len(last_tac))
        trend = np.bincount(area[usable], np.log(recent[usable] / earlier[usable]), len(last_tac))
        change = self.multiplier * np.exp(self.responsiveness * trend / np.maximum(counts, 1))
        return Advice(catch=last_tac * np.where(counts > 0, change, 1.0))

    def _indices(self, observations: Observations) -> tuple[Floats, Ints]:
        """The indices (year, series) of the years compared, NaN where missing, and the area (series,) of each."""
        rows = slice(-self.recent_years - self.earlier_years, None)
        fishery, surveys = observations.fishery, observations.surveys
        if self.index == Index.SURVEY and surveys is not None:
            return surveys.index[rows], surveys.area
        if self.index == Index.CPUE and fishery is not None:
            effort = fishery.effort[rows]
            return fishery.catch[rows] / np.where(effort > 0, effort, np.nan), observations.layout.fleet_area
        raise ValueError(f"the data hold no {self.index} index")


def _mean(values: Floats) -> Floats:
    """The mean (series,) of the values that are present, or zero if none is."""
    present = np.isfinite(values)
    return np.where(present, values, 0.0).sum(axis=0) / np.maximum(present.sum(axis=0), 1)
