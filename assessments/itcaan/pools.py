"""Tag cohorts arranged side by side, as the objective follows them."""

import math

import numpy as np

from assessments.itcaan.kernels.arrays import Pools
from assessments.vector_rows import combine_years
from mse.core.observations import TagData
from mse.core.types import Floats, Ints


def pool_cohorts(tags: TagData) -> Pools:
    (_, years, fleets), ages, pool = tags.recoveries.shape, tags.releases.shape[1], _assign(tags)
    example, width = np.unique(pool, return_index=True)[1], combine_years.padded(years)
    count = len(example)
    after_release = np.arange(years * fleets) >= fleets * tags.year[:, None]
    cells = np.flatnonzero((tags.recoveries > 0) & after_release.reshape(tags.recoveries.shape))
    cohort, year, fleet = np.unravel_index(cells, tags.recoveries.shape)
    reports, own, release = tags.recoveries.take(cells), pool[cohort], tags.year[cohort]
    elapsed = year - release
    late = reports * (elapsed >= ages - 1)
    early_place = (np.minimum(elapsed, ages - 2) * fleets + fleet) * width + release

    def summed(values: Floats, places: Ints, *shape: int) -> Floats:
        """`places` are in one pool's array, flattened."""
        size = math.prod(shape)
        return np.bincount(own * size + places, values, count * size).astype(float, copy=False).reshape(count, *shape)

    retained, released = np.zeros((count, ages, width)), np.zeros((count, width))
    retained[pool, :, tags.year] = tags.releases * tags.retention[:, :1]
    released[pool, tags.year] = tags.releases.sum(axis=1)
    known = np.zeros((count, fleets, width + ages))
    known[:, :, :years] = ~np.isnan(tags.recoveries[example]).swapaxes(1, 2)
    late_reports = summed(late, fleet * width + year, fleets, width)
    joining = summed(late, np.minimum(release + ages - 1, width - 1), width)
    return Pools(
        example=example,
        known=known,
        released=released,
        retained=retained,
        seen=summed(reports, release, width),
        early_reports=summed(reports - late, early_place, ages - 1, fleets, width),
        late=summed(late, release, width),
        late_reports=late_reports,
        to_come=(joining - late_reports.sum(axis=1)).cumsum(axis=1),
        perfect=float(reports @ np.log(reports)),
    )


def _assign(tags: TagData) -> Ints:
    """Each cohort's pool. A second cohort of one kind and year goes to a second pool."""
    gaps = map(np.ndarray.tobytes, np.isnan(tags.recoveries))
    kinds = zip(tags.population.tolist(), tags.high_reward.tolist(), tags.retention[:, 1].tolist(), gaps, strict=True)
    met: dict[tuple, int] = {}
    places: dict[tuple, int] = {}
    pools = []
    for kind, year in zip(kinds, tags.year.tolist(), strict=True):
        count = met[kind, year] = met.get((kind, year), 0) + 1
        pools.append(places.setdefault((kind, count), len(places)))
    return np.array(pools, dtype=np.int64)
