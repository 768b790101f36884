"""Small data sets, and a comparison of everything in two of them."""

import dataclasses

import numpy as np

from mse.core import Biology, FisheryData, Layout, MarkData, Observations, SurveyData, TagData
from mse.core.observations import Source

TABLES = {
    "catch.csv": """year,area,catch,effort
2001,Nörth,12345.5,1.25
2001,South bay,2000,2.5
2002,Nörth,1100.25,1.5
2002,South bay,0,0
2003,Nörth,1234567,0.75
2003,South bay,2200,3
""",
    "composition.csv": """year,area,age,count
2001,Nörth,3,10
2001,Nörth,4,20
2001,Nörth,5,30
2001,South bay,3,5
2001,South bay,5,15
2003,Nörth,4,8
""",
    "mixing.csv": """population,area,rate
Nörth,Nörth,0.75
Nörth,South bay,0.25
South bay,Nörth,0.1
South bay,South bay,0.9
""",
    "biology.csv": """age,natural_mortality,weight_kg,maturity
3,0.3,0.5,0.2
4,0.25,1.25,0.8
5,0.2,2,1
""",
}


def write_folder(folder, **changes):
    """`TABLES`, with some replaced by text or bytes, or left out with None."""
    folder.mkdir(exist_ok=True)
    for name, content in (TABLES | {f"{name}.csv": text for name, text in changes.items()}).items():
        if content is not None:
            (folder / name).write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder


def assert_same(one, other, place="observations"):
    if dataclasses.is_dataclass(one):
        assert type(one) is type(other), place
        for field in dataclasses.fields(one):
            if field.name not in ("details", "warm_start", "draw"):
                assert_same(getattr(one, field.name), getattr(other, field.name), f"{place}.{field.name}")
    elif isinstance(one, np.ndarray):
        np.testing.assert_array_equal(one, other, err_msg=place, strict=True)
    elif isinstance(one, dict):
        assert list(one) == list(other), place
        for key in one:
            assert_same(one[key], other[key], f"{place}[{key}]")
    else:
        assert one == other or (one != one and other != other), place


def random_observations(seed):
    """Every kind of data, with each optional part present or not by chance, and awkward names in any order."""
    rng = np.random.default_rng(seed)
    years, ages = rng.integers(2, 6), rng.integers(2, 5)

    def names(most):
        pool = ["1", "2", "10", "Léman", "=SUM(A1)", 'West, "deep"', "27.4", "a;b", "-x"]
        return tuple(rng.permutation(pool)[: rng.integers(1, most + 1)].tolist())

    def values(*shape):
        drawn = rng.lognormal(0, 3, shape)
        return drawn if rng.random() < 0.7 else np.broadcast_to(drawn[:1], shape).copy()

    def gappy(*shape):
        drawn = np.where(rng.random(shape) < 0.2, np.nan, values(*shape))
        drawn.flat[0] = 1.234
        return drawn

    def maybe(value):
        return value if rng.random() < 0.6 else None

    populations, areas, gears, surveys = names(3), names(3), names(2), names(3)
    fleets = rng.permutation([(area, gear) for area in range(len(areas)) for gear in range(len(gears))])
    fleets = fleets[: rng.integers(1, len(fleets) + 1)]
    layout = Layout(populations, areas, tuple(gears[g] for g in fleets[:, 1]), fleets[:, 0], np.arange(ages) + seed % 3)
    p, r, g, s, cohorts = len(populations), len(areas), len(fleets), len(surveys), rng.integers(1, 5)
    biology = Biology(
        rng.uniform(0.1, 1, (years, r, ages)),
        rng.dirichlet(np.ones(r), (years, p)),
        values(years, p, ages),
        values(years, p, ages),
        values(years, g, ages),
        rng.random(),
        ["t", "eggs"][seed % 2],
    )
    origin = maybe(values(years, g, p, ages))
    fishery = FisheryData(
        gappy(years, g),
        rng.random(g) < 0.5,
        gappy(years, g),
        values(years, g, ages) * (seed % 4 > 0) + (0 if origin is None else origin.sum(axis=2)),
        origin,
        maybe(gappy(years, g)),
        maybe(gappy(years, g)),
        maybe(values(years, g, ages)),
        maybe(rng.dirichlet(np.ones(p), p)),
    )
    seen = rng.random((s, ages)) < 0.6
    seen[:, 0] |= ~seen.any(axis=1)
    timing = np.where(rng.random(s) < 0.3, np.nan, rng.random(s))
    weights = [maybe(values(years, s, ages)) for _ in range(2)]
    survey_data = SurveyData(
        surveys,
        rng.integers(0, r, s),
        timing,
        seen,
        gappy(years, s),
        values(years, s, ages),
        maybe(gappy(years, s)),
        *weights,
    )
    released = rng.integers(0, years, cohorts)
    tags = TagData(
        released,
        rng.integers(0, p, cohorts),
        rng.random(cohorts) < 0.3,
        rng.random((cohorts, 2)),
        100 + values(cohorts, ages),
        rng.poisson(0.5, (cohorts, years, g)) * 1.0 * (np.arange(years) >= released[:, None])[:, :, None],
        maybe(rng.random((years, g))),
    )
    split = rng.poisson(2, (years, years, ages)) * np.triu(np.ones((years, years)), 1)[:, :, None]
    recaptures = split.sum(axis=0) + rng.poisson(1, (years, ages))
    marks = MarkData(rng.poisson(9, (years, ages)) * 1.0, recaptures, maybe(split), maybe(values(ages)))
    source = Source("asap", "cod é.dat", '# a, "b"\n\n  1\t2 \n=3;\\ é')
    parts = [maybe(part) for part in (survey_data, tags, marks, source)]
    return Observations(layout, np.arange(years) + (1990 if seed % 5 else -2), biology, fishery, *parts)
