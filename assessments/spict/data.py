"""The catch and the indices of one stock, on SPiCT's grid of nodes."""

from dataclasses import dataclass

import numpy as np

from mse.core.arrays import ratio
from mse.core.biomass import catch_in_weight
from mse.core.errors import InputError
from mse.core.observations import Observations
from mse.core.types import Bools, Floats, Ints

FEWEST_VALUES = 5  # of the catch, and of all indices together
CLOSED_SHARE = 0.01  # of the mean catch, which stands for that of a closed year
NO_INDEX = "SPiCT needs an index of biomass. Add a surveys table, or the effort beside the catch."
_MID_YEAR = 0.5


@dataclass(frozen=True, eq=False)
class SpictData:
    observations: Observations
    steps: int  # in a year
    origin: int  # the node at which the first year starts; negative if the first value comes later
    catch: Floats  # (year,) NaN where there is none
    catch_sd: Floats  # (year,) relative
    closed: Bools  # (year,)
    names: tuple[str, ...]  # (index,) those that have values
    places: Ints  # (index,) among all that were given
    given: int  # how many those are
    index: Floats  # (year, index) NaN where there is none
    index_sd: Floats  # (year, index) relative
    index_node: Ints  # (year, index)

    @property
    def starts(self) -> Ints:
        """(year + 1,): the node at which each year starts, and the last ends."""
        return np.maximum(self.origin + self.steps * np.arange(len(self.catch) + 1), 0)


def spict_data(observations: Observations, steps: int, spin_up: int) -> SpictData:
    """Of one population in one area. The fleets' catches are summed."""
    data, by_fleet = observations.fishery, catch_in_weight(observations)
    assert data
    catch = by_fleet.sum(axis=1)
    if (catch > 0).sum() < FEWEST_VALUES:
        raise InputError(f"SPiCT needs a catch in {FEWEST_VALUES} years or more. Give more years.")
    catch_sd = np.ones(len(catch))
    if data.relative_sd is not None:
        catch_sd = np.nan_to_num(ratio((np.nan_to_num(data.relative_sd, nan=1.0) * by_fleet).sum(axis=1), catch))
    closed = (catch == 0) & np.logical_or.accumulate(catch > 0)
    catch = np.where(closed, CLOSED_SHARE * catch[catch > 0].mean(), np.where(catch > 0, catch, np.nan))
    names, index, sd, times = indices_of(observations, by_fleet)
    seen = index > 0
    if seen.sum() < FEWEST_VALUES:
        raise InputError(f"{NO_INDEX} It must have {FEWEST_VALUES} values or more.")
    node = np.ceil(times * steps - 0.5 - 1e-6).astype(np.int64) + steps * np.arange(len(catch))[:, None]
    origin, kept = spin_up - min(steps * int((catch > 0).argmax()), int(node[seen].min())), np.asarray(seen.any(axis=0))
    return SpictData(
        observations,
        steps,
        origin,
        catch,
        np.where(catch_sd > 0, catch_sd, 1.0),
        closed,
        tuple(name for name, is_kept in zip(names, kept.tolist(), strict=True) if is_kept),
        np.flatnonzero(kept),
        len(names),
        np.where(seen, index, np.nan)[:, kept],
        sd[:, kept],
        node[:, kept] + origin,
    )


def indices_of(observations: Observations, catch: Floats) -> tuple[list[str], Floats, Floats, Floats]:
    """The surveys, and then the catch rate of each fleet with effort: names, values, relative sds and times of year.

    A survey that counts fish is weighed by its age samples, and one that sees a single age of several has no values.
    """
    data, surveys, years = observations.fishery, observations.surveys, len(catch)
    assert data
    rated = np.flatnonzero((data.effort > 0).any(axis=0))
    names = [f"CPUE {observations.layout.gears[fleet]}" for fleet in rated]
    index = ratio(catch[:, rated], np.nan_to_num(data.effort[:, rated]))
    sd, times = np.ones(index.shape), np.full(index.shape, _MID_YEAR)
    if surveys is None:
        return names, index, sd, times
    own = surveys.index
    if observations.layout.has_ages:
        counts, weights = surveys.composition, surveys.index_weight
        weighed = counts.any(axis=(0, 2)) & (weights is None or np.isin(weights, (0, 1)).all(axis=(0, 2)))
        counts = np.where(counts.any(axis=2, keepdims=True), counts, counts.sum(axis=0))
        mean = ratio((counts * observations.biology.weight).sum(axis=2), counts.sum(axis=2))
        own = own * np.where(weighed, mean, 1.0) * (surveys.ages_seen.sum(axis=1) > 1)
    usual = np.tile(np.where(np.isnan(surveys.timing), _MID_YEAR, surveys.timing), (years, 1))
    own_times = usual if surveys.times is None else np.where(np.isnan(surveys.times), usual, surveys.times)
    own_sd = np.ones(own.shape) if surveys.relative_sd is None else np.nan_to_num(surveys.relative_sd, nan=1.0)
    return [*surveys.names, *names], np.hstack([own, index]), np.hstack([own_sd, sd]), np.hstack([own_times, times])
