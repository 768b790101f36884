"""Tag cohorts arranged side by side, as the objective follows them."""

from collections import Counter

import numpy as np

from assessments.itcaan.kernels.arrays import Pools
from mse.core.observations import TagData
from mse.core.types import Ints


def pool_cohorts(tags: TagData) -> Pools:
    (_, years, fleets), ages, pool = tags.recoveries.shape, tags.releases.shape[1], _assign(tags)
    example = np.unique(pool, return_index=True)[1]
    count, unknown = len(example), np.isnan(tags.recoveries)
    reports = np.zeros((count, years, years + ages, fleets))  # (pool, release year, year, fleet)
    reports[pool, tags.year, :years] = np.where(unknown, 0.0, tags.recoveries)
    elapsed = np.arange(years + ages) - np.arange(years)[:, None]
    reports[:, elapsed < 0] = 0
    early = reports[:, (elapsed >= 0) & (elapsed < ages - 1)].reshape(count, years, ages - 1, fleets)
    pooled = elapsed[:, :years] >= ages - 1
    late = reports[:, :, :years] * pooled[:, :, None]
    by_year, counts = late.sum(axis=3), reports[reports > 0]

    retained, released = np.zeros((count, ages, years)), np.zeros((count, years))
    retained[pool, :, tags.year] = tags.releases * tags.retention[:, :1]
    released[pool, tags.year] = tags.releases.sum(axis=1)
    known = np.zeros((count, fleets, years + ages))
    known[:, :, :years] = ~unknown[example].swapaxes(1, 2)
    return Pools(
        example=example,
        known=known,
        released=released,
        retained=retained,
        seen=reports.sum(axis=(2, 3)),
        early_reports=early.transpose(0, 2, 3, 1).copy(),
        late=by_year.sum(axis=2),
        late_reports=late.sum(axis=1).swapaxes(1, 2).copy(),
        to_come=(pooled * (by_year.sum(axis=2, keepdims=True) - by_year.cumsum(axis=2))).sum(axis=1),
        perfect=float(counts @ np.log(counts)),
    )


def _assign(tags: TagData) -> Ints:
    """Each cohort's pool. A second cohort of one kind and year goes to a second pool."""
    gaps = map(np.ndarray.tobytes, np.isnan(tags.recoveries))
    kinds = zip(tags.population.tolist(), tags.high_reward.tolist(), tags.retention[:, 1].tolist(), gaps, strict=True)
    met: Counter[tuple] = Counter()
    places: dict[tuple, int] = {}
    pools = []
    for kind, year in zip(kinds, tags.year.tolist(), strict=True):
        met[kind, year] += 1
        pools.append(places.setdefault((kind, met[kind, year]), len(places)))
    return np.array(pools, dtype=np.int64)
