"""Generated configured stocks: the keys under `operating_model.`, flat and dotted, which `plain.py` also reads.

Hypothesis chooses the features, and a seed gives the numbers. `stock(seed, ...)` therefore names a case in one line.
"""

import atexit
import shutil
import tempfile
from pathlib import Path

import numpy as np
from hypothesis import strategies as st

FOLDER = tempfile.mkdtemp(prefix="laws")
atexit.register(shutil.rmtree, FOLDER, ignore_errors=True)
MIXINGS = "stay_rates", "stay_rates_at_age", "mixing", "mixing_at_age", "seasonal_mixing"
MOVEMENTS = "movement", "seasonal_movement"
CHANGES = "recruitment", "natural_mortality", "weight", "reported_share", "mixing", "selectivity", "maturity"
SEEDS = st.integers(0, 2**32 - 1)
FEATURES = {
    "populations": st.integers(1, 3),
    "areas": st.integers(1, 3),
    "gears": st.integers(1, 2),
    "first_age": st.integers(0, 2),
    "mixing": st.sampled_from(MIXINGS + MOVEMENTS),
    "mortality_by": st.sampled_from(["area", "population"]),
    "curve": st.sampled_from(["beverton_holt", "ricker", "hockey_stick", "mean"]),
    "straying": st.booleans(),
    "spawning_time": st.sampled_from([0.0, 0.4, 1.0]),
    "by_area": st.booleans(),
    "by_growth": st.booleans(),
    "changes": st.sets(st.sampled_from(CHANGES), max_size=3).map(sorted),
}


def stocks(**fixed):
    """Each keyword replaces the strategy of a feature, by another or by a value."""
    chosen = {name: own if isinstance(own, st.SearchStrategy) else st.just(own) for name, own in fixed.items()}
    return st.builds(stock, SEEDS, **FEATURES | chosen)


def stock(
    seed,
    populations=2,
    areas=2,
    gears=1,
    first_age=1,
    mixing="mixing",
    mortality_by="area",
    curve="beverton_holt",
    straying=False,
    spawning_time=0.0,
    by_growth=False,
    changes=(),
    by_area=False,
):
    """It starts unfished, and has no noise. With the `mixing` "none", each population stays in its own area.

    A `movement` is a table (season, age, population, from, to) for each year from which it holds. `config` writes it.
    """
    rng = np.random.default_rng(seed)
    areas = populations if mixing.startswith(("stay", "none")) else areas
    areas = max(areas, 2) if mixing in MOVEMENTS else areas
    ages, fleets = int(rng.integers(4, 7)), areas * gears

    def between(low, high, *shape):
        return rng.uniform(low, high, shape).round(3).tolist()

    def shares(*shape):
        return rng.dirichlet(np.full(shape[-1], 2.0), shape[:-1]).tolist()

    def rising(count):
        return np.sort(between(0.1, 1, count, ages)).tolist()

    def maturity():
        return (np.array(rising(populations)) * (first_age + np.arange(ages) > 0)).tolist()

    keys = {
        "populations": populations,
        "areas": areas,
        "gears": ["net", "line"][:gears],
        "first_age": first_age,
        "last_age": first_age + ages - 1,
        "mortality_by": mortality_by,
        "natural_mortality": between(0.2, 0.5, areas if mortality_by == "area" else populations, ages),
        "spawning_time": spawning_time,
        "recruitment.curve": curve,
        "recruitment.r0": between(1e5, 1e6, populations),
        "recruitment.sd": 0,
    }
    if curve != "mean":
        keys["recruitment.steepness"] = between(0.6, 0.9, populations)
    if by_growth:
        keys |= {
            "growth.asymptotic_length": between(50, 100, populations),
            "growth.rate": between(0.2, 0.5, populations),
            "growth.t0": -0.5,
            "growth.weight_factor": 1e-5,
            "growth.weight_exponent": between(2.8, 3.2),
            "logistic_maturity.age_50": between(first_age + 1, first_age + 2, populations),
            "logistic_maturity.age_95": first_age + 3,
            "logistic_selectivity.age_50": between(first_age, first_age + 1.5, fleets),
            "logistic_selectivity.age_95": first_age + 2.5,
            "female_share": 0.5,
            "eggs_per_kg": 1000,
        }
    else:
        keys |= {"weight_kg": rising(populations), "maturity": maturity(), "selectivity": between(0.3, 1, fleets, ages)}
    keys |= {
        "none": {"stay_rates": 1},
        "stay_rates": {"stay_rates": between(0.4, 1, populations)},
        "stay_rates_at_age": {"stay_rates": between(0.4, 1, populations, 3)},
        "mixing": {"mixing": shares(populations, areas)},
        "mixing_at_age": {"mixing_at_age": shares(3, populations, areas)},
        "seasonal_mixing": {"seasonal_mixing": shares(3, populations, areas)},
    }.get(mixing, {})
    if mixing in MOVEMENTS:
        seasons = 1 if mixing == "movement" else 3
        years = [0, 3] if "mixing" in changes else [0]
        tables = 0.6 * np.eye(areas) + 0.4 * np.array(shares(len(years), seasons, ages, populations, areas, areas))
        keys |= {"seasons": seasons, "movement": dict(zip(years, tables.tolist(), strict=True))}
        keys |= {"recruitment.area_shares": shares(populations, areas), "recruitment.by_area": by_area}
    if straying and populations > 1:
        matrix = 0.8 * np.eye(populations) + 0.2 * np.array(shares(populations, populations))
        keys["straying"] = matrix.tolist() if seed % 2 else between(0.01, 0.1, populations)
    for name in changes:
        if name == "mixing" and areas == 1:
            continue
        start = int(rng.integers(1, 4))
        moves = {"mixing": shares(populations, areas), "selectivity": rising(fleets), "maturity": maturity()}
        if name not in moves:
            goal = {"factor": between(0.6, 1.4, fleets if name == "reported_share" else populations)}
        elif rng.random() < 0.5 and not (name == "mixing" and "movement" in keys):
            goal = {"to": moves[name]}
        else:
            goal = {"shift": between(0.1, 0.6) if name == "mixing" else between(-1.5, 1.5)}
        course = {"end": start + int(rng.integers(3))} if rng.random() < 0.7 else {"series": between(0.5, 1, 2)}
        goal = {} if "series" in course and "factor" in goal else goal
        keys |= {f"change.{name}.{key}": value for key, value in ({"start": start} | goal | course).items()}
    return keys


def movement_file(tables, first_age):
    lines = ["year,season,age,population,from,to,rate"]
    for year, table in tables.items():
        for (season, age, p, r, to), rate in np.ndenumerate(table):
            lines.append(f"{year or ''},{season + 1},{first_age + age},{p + 1},{r + 1},{to + 1},{rate}")
    path = Path(tempfile.mkdtemp(dir=FOLDER), "movement.csv")
    path.write_text("\n".join(lines))
    return path


def config(keys, **more):
    """The whole config of a stock, in a loop that has no errors of its own. A `__` in a keyword is a dot."""
    cleared = ["initial.depletion", "recruitment.steepness"]
    cleared += ["growth", "logistic_maturity", "logistic_selectivity"] if "weight_kg" in keys else []
    model = dict.fromkeys(cleared) | {"warm_up_years": 3} | keys
    if "movement" in keys:
        model["movement"] = movement_file(keys["movement"], keys["first_age"])
    loop = {"operating_model": "life_history", "assessment": "perfect", "hcr": "fmsy", "years": 8}
    loop |= {"warm_up.target": 0.5, "management.implementation_cv": 0}
    if "warm_up" in more:
        del loop["warm_up.target"]
    more = {key.replace("__", "."): value for key, value in more.items()}
    return loop | {f"operating_model.{key}": value for key, value in model.items()} | more


def by_year(frames, table, column):
    """A column of a results table, as (year, unit)."""
    frame = frames[table]
    return frame[column].to_numpy().reshape(frame["year"].n_unique(), -1)
