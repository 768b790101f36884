"""The yardstick agrees with the dynamics: without fishing, at a reference F, and at the start. Fish are conserved."""

import tempfile
from pathlib import Path

import numpy as np
import polars as pl
import pytest
from hypothesis import assume, example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import mse
from mse.core import Streams
from tests.assessments.sam import made_up
from tests.laws.configured import SEEDS, by_year, config, stock, stocks
from tests.laws.law import law
from tests.laws.running import frames_of, lived, overrides, planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
UNFISHED = {"assessment": "none", "hcr": "no_fishing", "warm_up": "no_fishing"}
NOISES = {
    "recruitment": {"recruitment.sd": 0.5, "recruitment.correlation": 0.3},
    "first year": {"initial.cv": 0.3},
    "mean M": {"mortality_variation.sd": 0.03},
    "M": {"change.natural_mortality.sd": 0.1},
    "weight": {"change.weight.sd": 0.2},
    "maturity": {"change.maturity.sd": 0.2},
}
SOME_NOISES = st.sets(st.sampled_from(sorted(NOISES)), min_size=1, max_size=3).map(sorted)
TARGETS = st.sampled_from([("fmsy", "auto"), ("fmsy", "msy"), ("fmsy", "spr"), ("spr", "spr"), ("ices", "auto")])
SMOOTH = st.sampled_from(["beverton_holt", "ricker", "mean"])  # at FMSY, a hockey stick is on the edge of collapse
LATE = {"maturity": 1, "selectivity": [0, 0, 0.1, 1], "natural_mortality": 0.7, "weight_kg": 1, "last_age": 4}


def noisy(keys, noises):
    return keys | {key: value for name in noises for key, value in NOISES[name].items()}


def at_constant_f(run, f, years):
    """The outcomes and the SSB (year, population), when each fleet's F (fleet,) is given and no rule is asked."""
    simulation = run.experiment.operating_model.start(Streams(run.experiment.settings.seed, 1), years, frozenset())
    for _ in range(years):
        simulation.advance_at(f)
    return simulation.outcomes(), simulation.truth(None).ssb


@law(4)
@given(stocks(), SOME_NOISES)
@example(stock(1, mixing="seasonal_mixing", straying=True, spawning_time=0.4), ["first year", "mean M"])
@example(stock(2, first_age=2), ["mean M"])
@example(stock(3, mixing="seasonal_movement", by_area=True, straying=True, changes=["mixing"]), ["recruitment", "M"])
def test_unfished_dynamic_depletion_is_one(keys, noises):
    frames = simulated(config(noisy(keys, noises), **UNFISHED))
    assert_allclose(frames["populations"]["dynamic_depletion"], 1, rtol=1e-8)


@law(2)
@given(stocks(changes=()))
@example(stock(1, straying=True))
@example(stock(1, mixing="seasonal_mixing"))
@example(stock(1, mixing="seasonal_movement", by_area=True, spawning_time=0.4))
def test_unfished_and_without_noise_depletion_is_one(keys):
    assert_allclose(simulated(config(keys, **UNFISHED))["populations"]["depletion"], 1, rtol=1e-8)


@law(2)
@given(stocks(changes=(), curve="mean", first_age=1), SOME_NOISES, SEEDS)
def test_unfished_mean_depletion_is_about_one(keys, noises, seed):
    """The bound is five standard errors, and 1% for the convexity of survival in M."""
    run = planned(config(noisy(keys, noises), seed=seed, **UNFISHED))
    outcomes, ssb = at_constant_f(run, np.zeros(keys["areas"] * len(keys["gears"])), 4000)
    assert_allclose(ssb.mean(axis=0) / outcomes.unfished_ssb, 1, atol=0.07)


@law(4)
@given(stocks(changes=()), st.booleans(), st.sampled_from([0.2, 3]))
@example(stock(1, mixing="none", straying=True), True, 3)
@example(stock(1, populations=1, mixing="seasonal_mixing"), True, 3)
@example(stock(1, first_age=0, spawning_time=0.4), False, 3)
@example(stock(1, mixing="mixing_at_age", mortality_by="population"), False, 3)
@example(stock(1), False, 0.05)
@example(stock(1, populations=1, mixing="seasonal_movement", by_area=True), True, 3)
@example(stock(1, mixing="movement", mortality_by="population"), False, 3)
def test_without_noise_the_start_is_an_equilibrium(keys, by_depletion, max_f):
    """Unless a warning says that it is not. A TAC ignores the seasons, so with those the stock fishes itself."""
    cap = max_f if len(keys["gears"]) == 1 else 3  # under a cap, the balance of two gears is that of their TACs
    keys = keys | {"warm_up_years": 8, "max_f": cap}
    if by_depletion or "seasonal_mixing" in keys or keys.get("seasons", 1) > 1:
        run = planned(config(keys | {"initial.depletion": 0.7, "max_f": 3}, warm_up="history"))
        drifts = any("drift apart" in note for note in run.experiment.notes)
        depletion = by_year(frames_of(lived(run)), "populations", "depletion")
        assert_allclose(depletion[0], 0.7, rtol=0.02)
        assert drifts or np.allclose(depletion, depletion[0], rtol=1e-6)
        assert not drifts or keys["populations"] > 1
        return
    frames = simulated(config(keys | {"initial.mortality": 0.42}, warm_up__target=0.42))
    depletion = by_year(frames, "populations", "depletion")
    assume(depletion[0].min() > 0.05)  # no population has the fallback, which is no equilibrium
    assert_allclose(depletion / depletion[0], 1, rtol=1e-6)


def assert_settled(frames):
    last = frames["populations"].filter(year=frames["populations"]["year"].max())
    assert_allclose(last.select("ssb_over_ssbmsy", "f_over_fmsy").to_numpy(), 1, rtol=2e-3)
    assert frames["events"].is_empty()
    assert not frames["areas"]["capped"][-1]


@law(4)
@given(
    stocks(changes=(), straying=False, curve=SMOOTH, mixing="none")
    | stocks(changes=(), populations=1, curve=SMOOTH, mixing=st.sampled_from(["mixing", "mixing_at_age"])),
    TARGETS,
    st.booleans(),
)
@example(stock(1, mixing="none", curve="mean") | LATE, ("spr", "spr"), False)
@example(stock(1, mixing="none", curve="mean") | LATE, ("fmsy", "msy"), True)
@example(stock(1, populations=1, mixing="movement"), ("fmsy", "msy"), False)
def test_a_rule_that_aims_at_the_reference_f_settles_at_the_reference_point(keys, target, by_ages):
    """Populations that share an area cannot each have their own F, so these do not.

    Two gears are held to an effort. Under TACs, each error in the forecast recruits shifts their balance for good.
    """
    more = {"reference__f_ages": [keys["first_age"] + 1, keys["last_age"]]} if by_ages else {}
    more |= {"management__control": "effort"} if len(keys["gears"]) > 1 else {}
    loop = config(keys, years=150, hcr=target[0], reference__basis=target[1], warm_up="no_fishing", **more)
    assert_settled(simulated(loop | {"management.lag": 0}))


@law(3)
@given(stocks(changes=(), curve=SMOOTH, straying=False) | stocks(changes=(), curve=SMOOTH, mixing="none"))
@example(stock(1, mixing="none", straying=True))
@example(stock(1, mixing="seasonal_mixing"))
@example(stock(1, mixing="seasonal_movement", by_area=True, spawning_time=0.4))
def test_at_its_reference_f_a_population_settles_at_its_reference_point(keys):
    """This holds with the seasons and the straying too, which a rule's projection does not know."""
    run = planned(config(keys))
    points = run.experiment.operating_model.reference_points
    held = points.conditions
    by_area = points.f_target if "straying" in keys else np.full(keys["areas"], points.f_target[0])
    status = at_constant_f(run, held.fishing_mortality(by_area).max(axis=1), 400)[0].population_columns
    assert_allclose([status["ssb_over_ssbmsy"][-1, 0], status["f_over_fmsy"][-1, 0]], 1, rtol=1e-4)


@law(3)
@given(stocks(by_growth=False, changes=st.sets(st.sampled_from(["recruitment", "mixing", "maturity"])).map(sorted)))
@example(stock(1, mixing="seasonal_movement", straying=True, changes=["mixing"]))
def test_fish_are_conserved(keys):
    """With one M and a flat selectivity, M / F fish die of natural causes for each one that is caught."""
    frames = simulated(config(keys | {"natural_mortality": 0.3, "selectivity": 1}, hcr="constant_f"))
    alive, born = (by_year(frames, "populations", name).sum(axis=1) for name in ("abundance", "recruitment"))
    dead = (by_year(frames, "areas", "catch") * (1 + 0.3 / by_year(frames, "areas", "f"))).sum(axis=1)
    assert_allclose(alive[1:], (alive - dead)[:-1] + born[1:], rtol=1e-9)


def write_tables(folder, seed, discards, unmanaged, late):
    """Twenty years of a stock with two fleets. If it is caught `late`, no F leaves as little as 40% of its spawners."""
    rng, years, ages = np.random.default_rng(seed), np.arange(2001, 2021), np.arange(1, 7)
    m = 0.7 if late else rng.uniform(0.2, 0.4)
    selected = np.array([0, 0, 0.02, 0.1, 0.5, 1]) if late else np.sort(rng.uniform(0.2, 1, 6))
    f = rng.uniform(0.3, 0.6, (20, 1, 1)) * np.array([selected, 0.1 * selected * rng.uniform(0.3, 1, 6)])
    z, numbers = m + f.sum(axis=1), np.zeros((20, 6))
    numbers[:, 0], numbers[0] = 1e4 * rng.lognormal(0, 0.2, 20), 1e4 * np.exp(-z[0].mean() * (ages - 1))
    for year in range(19):
        left = numbers[year] * np.exp(-z[year])
        numbers[year + 1, 1:] = [*left[:-2], left[-2:].sum()]
    killed = f * (numbers * (1 - np.exp(-z)) / z)[:, None]
    landed = np.minimum(ages / 4, 1) if discards else np.ones(6)
    index = pl.DataFrame({"year": years}).join(pl.DataFrame({"fleet": ["a", "b"]}), how="cross")
    index = index.join(pl.DataFrame({"age": ages}), how="cross").sort("year", "fleet", "age")
    by_fleet = {"f": f, "landings_numbers": killed * landed, "discards_numbers": killed * (1 - landed)}
    tables = {name: index.with_columns(value=by_fleet[name].ravel()) for name in list(by_fleet)[: 1 + 2 * discards]}
    tables["numbers"] = index.filter(fleet="a").drop("fleet").with_columns(value=numbers.ravel())
    mature = np.minimum((ages - 1) / (1 if late else 3), 1)
    tables["biology"] = pl.DataFrame({"age": ages, "m": m, "weight_kg": 0.15 * ages**1.4, "maturity": mature})
    tables["managed"] = pl.DataFrame({"fleet": ["a", "b"], "value": [1, int(not unmanaged)]})
    folder.mkdir()
    for name, table in tables.items():
        table.write_csv(folder / f"{name}.csv")
    return folder, landed


def continued(fit, **keys):
    model = {"operating_model": "fitted", "operating_model.path": fit.path, "management.implementation_cv": 0}
    return model | {key.replace("__", "."): value for key, value in keys.items()}


@law(3)
@given(SEEDS, st.booleans(), st.booleans(), st.booleans(), TARGETS, st.booleans())
@example(1, False, False, True, ("fmsy", "auto"), False)
@example(2, True, True, False, ("fmsy", "msy"), True)
def test_an_imported_stock_agrees_with_its_yardstick(seed, discards, unmanaged, late, target, by_ages):
    keys = {"hcr": target[0], "reference.basis": target[1], "management.lag": 0}
    keys |= {"reference.curve": "beverton_holt" if target[1] == "msy" else "mean"}
    keys |= {"reference.f_ages": [4, 6]} if by_ages else {}
    with tempfile.TemporaryDirectory() as name:
        tables, landed = write_tables(Path(name) / "tables", seed, discards, unmanaged, late)
        fit = mse.import_fit(tables, "numbers_unit=1000", "draws=0", output=Path(name) / "fit", report=False)
        advice = mse.advise(fit, *overrides(keys))
        run = planned(continued(fit, assessment="perfect", years=150, operating_model__recruitment__sd=0) | keys)
        replicate, closed = lived(run), simulated(continued(fit, years=150, **UNFISHED))
    frames, truth = frames_of(replicate), replicate.simulation.truth(150)
    assert_settled(frames)
    assert advice.options.filter(option="the rule")["catch"].item() == pytest.approx(advice.total["tac"], rel=1e-6)
    for said in advice.warnings, run.experiment.notes:
        assert any("cannot be reached" in text for text in said) == (advice.reference["f_reference"] == "F0.1")
    if late:
        assert advice.populations.select("f40%", "ssb40%").row(0) == (None, None)
    assert (closed["populations"]["dynamic_depletion"][-1] == pytest.approx(1)) != unmanaged

    numbers, z = truth.numbers[:, 0], truth.total_mortality[:, 0]
    dead = numbers * (1 - np.exp(-z))
    assert_allclose(numbers[1:, 1:].sum(axis=1), (numbers - dead).sum(axis=1)[:-1])
    caught = (dead * truth.fishing_mortality.sum(axis=1) / z * landed).sum(axis=1)
    assert_allclose(frames["catch_origin"]["catch"], caught, rtol=1e-6)


@pytest.fixture(scope="module")
def sam(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sam")
    files = made_up.simulate(5).write(folder / "stock")
    return mse.fit(files, "draws=0", "retrospective=0", "reference.curve=mean", output=folder / "fit", report=False)


@law(1)
@given(seed=SEEDS)
def test_unfished_a_stock_with_process_error_stays_at_ssb0(sam, seed):
    """The errors are doubled, so that with a median of one they would raise SSB by far more than the bound."""
    keys = continued(sam, seed=seed, operating_model__process_error__survival=2, operating_model__recruitment__sd=0.1)
    outcomes, ssb = at_constant_f(planned(keys | UNFISHED), np.zeros(1), 8000)
    assert_allclose(outcomes.population_columns["dynamic_depletion"][200:], 1, rtol=1e-6)
    assert ssb[200:].mean() / outcomes.unfished_ssb == pytest.approx(1, abs=0.08)


@law(1)
@given(target=TARGETS)
def test_without_its_errors_a_sam_stock_settles_at_its_reference_point(sam, target):
    quiet = {f"operating_model.{key}": 0 for key in ("recruitment.sd", "process_error.survival", "process_error.f")}
    keys = continued(sam, assessment="perfect", years=150, hcr=target[0], reference__basis=target[1])
    assert_settled(simulated(keys | quiet))
