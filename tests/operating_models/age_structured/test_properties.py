"""What must hold for any life history, size and mixing."""

from dataclasses import replace

import numpy as np
import pytest

from mse.core import CatchUnit, Curve, Streams
from operating_models.age_structured import AgeStructured
from operating_models.age_structured.life_history import Recruitment
from operating_models.age_structured.start import Start

SEEDS, YEARS = range(40), 12


def nested(array):
    return tuple(map(nested, array)) if np.ndim(array) else float(array)


def random_model(seed, sd=0.6):
    """Movement of exactly 0 or 1, empty areas and more areas than populations all come up."""
    rng = np.random.default_rng(seed)
    populations, areas, gears, seasons = rng.integers(1, [5, 5, 4, 4]).tolist()
    first, ages = rng.integers([1, 2], [5, 12]).tolist()
    mixing = rng.random((seasons, populations, areas)) * (rng.random((populations, areas)) < 0.6)
    mixing[:, np.arange(populations), rng.integers(areas, size=populations)] += 0.1
    model = AgeStructured(
        first,
        first + ages - 1,
        nested(rng.uniform(0.05, 1, (areas, ages))),
        Recruitment(nested(rng.uniform(50, 200, populations)), nested(rng.uniform(1e-6, 1e-4, populations)), sd=sd),
        populations,
        gears=tuple("abc"[:gears]),
        seasonal_mixing=nested(mixing / mixing.sum(axis=2, keepdims=True)),
        weight_kg=nested(np.sort(rng.uniform(0.2, 5, ages))),
        maturity=nested(np.sort(rng.uniform(0.4, 1, ages))),
        spawning_time=rng.choice([0, 1, rng.random()]),
        selectivity=nested(rng.uniform(0.01, 1, (areas * gears, ages))),
        initial=Start(mortality=rng.uniform(0, 0.7)),
    )
    scale = 10 ** rng.uniform(2, 6.5, (YEARS, areas, 1))
    catches = rng.random((YEARS, areas, gears)) * scale * (rng.random((YEARS, areas, gears)) < 0.8)
    return model, catches.reshape(YEARS, -1), (CatchUnit.NUMBERS, CatchUnit.WEIGHT)[seed % 2]


def run(model, catches, unit):
    simulation = model.start(Streams(1, 1), YEARS, model.world().data)
    for catch in catches / (1000 if unit is CatchUnit.WEIGHT else 1):
        simulation.advance(catch, unit)
        simulation.sample()
    return simulation


@pytest.mark.parametrize("seed", SEEDS)
def test_all_is_finite_and_the_catch_is_the_tac_unless_capped(seed):
    model, catches, unit = random_model(seed)
    simulation = run(model, catches, unit)
    truth, outcomes, data = simulation.truth(None), simulation.outcomes(), simulation.observations(None)
    samples = data.fishery.catch, data.fishery.origin, data.surveys.index, data.tags.recoveries, data.marks.marks
    for values in (truth.numbers, truth.ssb, truth.fishing_mortality, outcomes.catch, outcomes.landings, *samples):
        assert np.isfinite(values).all() and (values >= 0).all()
    taken = (1000 * outcomes.landings if unit is CatchUnit.WEIGHT else outcomes.catch).sum(axis=1)
    wanted, capped = catches @ truth.layout.incidence.T, outcomes.capped
    assert taken[~capped] == pytest.approx(wanted[~capped], rel=1e-8)
    assert (taken[capped] < wanted[capped]).all()
    assert truth.f[capped] == pytest.approx(3) and (truth.f <= 3 + 1e-9).all()


@pytest.mark.parametrize("seed", SEEDS)
def test_fish_are_conserved(seed):
    """With M the same everywhere and a flat selectivity, natural deaths are the catch times M / F."""
    model, _, _ = random_model(seed)
    model = replace(model, natural_mortality=0.3, selectivity=1.0)
    simulation = run(model, np.full((YEARS, len(model.world().layout.gears)), 500.0), CatchUnit.NUMBERS)
    truth, catch = simulation.truth(None), simulation.outcomes().catch
    deaths = (catch * (1 + 0.3 / truth.f[:, None])).sum(axis=2)
    assert truth.abundance[1:] - truth.recruitment[1:] == pytest.approx((truth.abundance - deaths)[:-1], rel=1e-9)


@pytest.mark.parametrize("seed", SEEDS)
def test_relabelling_populations_only_relabels_results(seed):
    model, catches, unit = random_model(seed, sd=0)
    old = model.recruitment
    turned = replace(
        model,
        recruitment=replace(old, alpha=old.alpha[::-1], beta=old.beta[::-1]),
        seasonal_mixing=tuple(matrix[::-1] for matrix in model.seasonal_mixing),
    )
    one, other = (run(each, catches, unit).truth(None) for each in (model, turned))
    assert other.numbers[:, ::-1] == pytest.approx(one.numbers, rel=1e-7)


@pytest.mark.parametrize("seed", SEEDS)
def test_a_change_of_units_only_rescales_results(seed):
    """Count fish in thousands, and weigh the thousands."""
    model, catches, unit = random_model(seed)
    thousands = replace(
        model,
        weight_kg=nested(1000 * np.array(model.weight_kg)),
        recruitment=replace(model.recruitment, alpha=nested(np.array(model.recruitment.alpha) / 1000)),
    )
    one = run(model, catches, unit)
    other = run(thousands, catches / (1000 if unit is CatchUnit.NUMBERS else 1), unit)
    assert 1000 * other.truth(None).numbers == pytest.approx(one.truth(None).numbers, rel=1e-7)
    assert other.outcomes().landings == pytest.approx(one.outcomes().landings, rel=1e-7)


@pytest.mark.parametrize("curve", [Curve.RICKER, Curve.BEVERTON_HOLT, Curve.HOCKEY_STICK])
def test_another_steepness_keeps_the_unfished_state(curve):
    recruitment = Recruitment(50.0, 1e-5) if curve is Curve.RICKER else Recruitment(1e5, 1e3, curve)
    model = AgeStructured(1, 5, 0.3, recruitment, weight_kg=1.0, maturity=1.0, selectivity=1.0)
    bent = replace(model, recruitment=replace(recruitment, steepness=0.6))
    one, other = (run(each, np.zeros((YEARS, 1)), CatchUnit.NUMBERS).truth(None) for each in (model, bent))
    assert other.numbers == pytest.approx(one.numbers)
    assert other.stock_recruit.recruits(0.2 * other.ssb[0]) == pytest.approx(0.6 * other.recruitment[0])
