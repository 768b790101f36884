"""The stock against closed forms, and against figures worked out apart from this code."""

import numpy as np
import pytest

from mse.core import CatchUnit, InputError, Streams
from mse.reference.points import reference_points
from operating_models.age_structured import mixing
from tests.operating_models.age_structured.stocks import QUIET, catch_at_age, lived, model_of

QUARTERS = "seasonal_mixing=[[[1,0],[0,1]],[[0.6,0.4],[0.1,0.9]],[[0.2,0.8],[0.5,0.5]],[[0.6,0.4],[0.1,0.9]]]"


@pytest.mark.parametrize("species", ["whitefish", "walleye"])
def test_without_fishing_or_noise_the_unfished_equilibrium_holds(species):
    simulation = lived(model_of(*QUIET, species=species, root=["warm_up=no_fishing"]), 60, f=0)
    truth = simulation.truth(None)
    assert truth.numbers == pytest.approx(np.broadcast_to(truth.numbers[0], truth.numbers.shape), rel=1e-12)
    assert truth.ssb[-1] == pytest.approx(simulation.outcomes().unfished_ssb, rel=1e-12)


def test_a_whitefish_recruit_gives_15021_eggs():
    truth = lived(model_of(*QUIET, root=["warm_up=no_fishing"]), 1, f=0).truth(None)
    assert truth.ssb / truth.recruitment == pytest.approx(15_021, abs=0.5)


def test_walleye_start_at_the_unfished_state_of_their_ricker_curves():
    truth = lived(model_of(*QUIET, species="walleye"), 1).truth(None)
    assert truth.ssb[0] == pytest.approx([1.8575e6, 6.2409e7, 1.5158e6, 1.6537e7], rel=1e-4)
    assert truth.recruitment[0] == pytest.approx([407_991, 13_707_508, 332_923, 3_632_189], rel=1e-5)


def test_the_start_is_the_equilibrium_of_the_target_or_else_one_percent():
    harder = lived(model_of(*QUIET, root=["scenario=productive_roam", "hcr.target=0.8"]), 30, f=-np.log(0.2) - 0.25)
    ssb = harder.truth(None).ssb
    assert ssb[0, :2] / harder.outcomes().unfished_ssb[:2] == pytest.approx(0.01)
    assert (ssb[-1, :2] < ssb[0, :2]).all()
    assert ssb[-1, 2:] == pytest.approx(ssb[0, 2:], rel=1e-9)


@pytest.mark.parametrize("keys", [(), ("populations=1",), ("gears=[net,line]",)])
def test_fishing_at_fmsy_settles_at_ssbmsy_and_yields_msy(keys):
    model = model_of(*QUIET, *keys)
    first = model.start(Streams(1, 1), 1, frozenset()).present()
    points = reference_points(first.conditions, first.estimate.stock_recruit)
    simulation = lived(model, 300, f=points.fmsy[0])
    outcomes = simulation.outcomes()
    assert simulation.truth(1).ssb[0] == pytest.approx(points.ssbmsy, rel=1e-6)
    assert outcomes.landings[-1].sum(axis=1) == pytest.approx(points.msy, rel=1e-6)
    for name in ("ssb_over_ssbmsy", "f_over_fmsy"):
        assert outcomes.population_columns[name][-1] == pytest.approx(1, rel=1e-6)


def test_dynamic_depletion_is_one_without_fishing():
    outcomes = lived(model_of(root=["warm_up=no_fishing"]), 40, f=0).outcomes()
    assert outcomes.population_columns["dynamic_depletion"] == pytest.approx(1)


def test_strays_prefer_the_areas_where_more_stay():
    matrix = mixing.from_stay_rates(np.array([0.91, 0.91, 0.52, 0.52]))
    assert matrix[0] == pytest.approx([0.91, 0.09 * 0.91 / 1.95, 0.09 * 0.52 / 1.95, 0.09 * 0.52 / 1.95])
    assert mixing.from_stay_rates(np.zeros(3))[0] == pytest.approx([0, 0.5, 0.5])


@pytest.mark.parametrize(("unit", "keys"), [(CatchUnit.NUMBERS, ()), (CatchUnit.WEIGHT, (QUARTERS,))])
def test_fleets_that_share_an_area_each_take_their_catch(unit, keys):
    curves = "selectivity=[[1,0.5,0.2],[0.1,0.6,1],[1,1,1],[0,1,0.5]]"
    model = model_of("populations=2", "first_age=8", "last_age=10", "gears=[net,line]", curves, *keys)
    simulation = model.start(Streams(1, 1), 1, frozenset({"fishery"}))
    now = simulation.present()
    wanted = now.conditions.catch(now.numbers, np.array([1.5, 0.3]), unit) * [1.2, 0.5, 1, 2]
    simulation.advance(wanted, unit)
    outcomes = simulation.outcomes()
    taken = outcomes.landings if unit is CatchUnit.WEIGHT else outcomes.catch
    assert taken[0].sum(axis=0) == pytest.approx(wanted.reshape(2, 2).sum(axis=1), rel=1e-9)
    if not keys:
        assert catch_at_age(simulation.truth(1))[0].sum(axis=(1, 2)) == pytest.approx(wanted, rel=1e-9)


def test_seasons_spread_the_survivors_afresh():
    simulation = lived(model_of("populations=2", QUARTERS), 2, f=[1.2, 0.1])
    truth = simulation.truth(None)
    alive, caught, total = truth.numbers[0], 0, truth.total_mortality[0]
    for stay in ((1, 1), (0.6, 0.9), (0.2, 0.5), (0.6, 0.9)):
        here = alive[:, None] * np.array([[stay[0], 1 - stay[0]], [1 - stay[1], stay[1]]])[:, :, None]
        caught += (here * truth.fishing_mortality[0] / total * (1 - np.exp(-total / 4))).sum(axis=2)
        alive = (here * np.exp(-total / 4)).sum(axis=1)
    assert simulation.outcomes().catch[0] == pytest.approx(caught)
    assert truth.numbers[1, :, 1:-1] == pytest.approx(alive[:, :-2])


def test_a_catch_beyond_the_stock_is_capped_and_shared_in_proportion():
    simulation = model_of("populations=2", "gears=[net,line]").start(Streams(1, 1), 1, frozenset())
    simulation.advance(np.array([3e9, 1e9, 1000, 0]), CatchUnit.NUMBERS)
    truth = simulation.truth(1)
    catch = catch_at_age(truth)[0].sum(axis=(1, 2))
    assert simulation.outcomes().capped.tolist() == [[True, False]]
    assert truth.f[0, 0] == pytest.approx(3)
    assert (catch[0] / catch[1], catch[2], catch[3]) == pytest.approx((3, 1000, 0))


@pytest.mark.parametrize(("sensitivity", "sd", "rho"), [("none", 0.8734, 0.45), ("recruitment_white", 0.8734, 0)])
def test_recruitment_has_mean_one_and_its_stated_spread_and_memory(sensitivity, sd, rho):
    truth = lived(model_of(root=[f"sensitivity={sensitivity}"]), 5000, f=0.3).truth(None)
    deviations = truth.recruitment[3:] / truth.stock_recruit.recruits(truth.ssb[:-3])
    logs = np.log(deviations)
    assert deviations.mean() == pytest.approx(1, abs=0.04)
    assert logs.std() == pytest.approx(sd, abs=0.02)
    assert np.corrcoef(logs[1:].ravel(), logs[:-1].ravel())[0, 1] == pytest.approx(rho, abs=0.025)


def test_truncation_lifts_the_walleye_fs_and_m_varies_as_stated():
    variation = "mortality_variation={sd:0.05,correlation:0.8}"
    truth = lived(model_of(variation, "redraw=null", species="walleye"), 8000).truth(None)
    natural = truth.biology.natural_mortality[:, 0, 0]
    generator, f = np.random.default_rng(1), np.full(2000, 0.1941417)
    for _ in range(60):  # the same chain, by rejection
        centre, rejected = 0.1941417 + 0.8441864 * (f - 0.1941417), np.ones(2000, dtype=bool)
        while rejected.any():
            f[rejected] = generator.normal(centre[rejected], 0.06019978)
            rejected = f <= 0
    # The means of the model's series have a standard error of 0.003.
    assert truth.f[:, 0].mean() == pytest.approx(0.438, abs=0.012)
    assert (truth.f[:, [1, 3]].mean(), truth.f[:, [1, 3]].std()) == pytest.approx((f.mean(), f.std()), abs=0.009)
    assert (natural.mean(), natural.std()) == pytest.approx((0.32, 0.05), abs=0.005)


def test_a_longer_run_only_adds_years():
    needs = {"fishery", "origin", "surveys", "tags", "marks"}
    short, long = (lived(model_of(species="walleye"), years, needs=needs).observations(None) for years in (8, 50))
    long = long.during(slice(8))
    assert (short.fishery.catch == long.fishery.catch).all()
    assert (short.surveys.index == long.surveys.index).all()
    assert (short.tags.recoveries == long.tags.recoveries).all()
    assert (short.marks.marks == long.marks.marks).all()


def test_a_replicate_that_falls_too_low_is_drawn_again():
    model = model_of("redraw.below=300000", species="walleye")
    simulations = [lived(model, 40, replicate=number) for number in range(1, 6)]
    assert min(each.truth(None).abundance.min() for each in simulations) >= 300_000
    assert sum(each.outcomes().replicate_columns["redraws"] for each in simulations) > 0
    with pytest.raises(InputError, match="each of 3 draws"):
        lived(model_of("redraw={below:1e12,attempts:3}", species="walleye"), 1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (["stay_rates=[0.7,0.7]"], "stay_rates: has 2 values for 4 populations"),
        (["populations=2", "mixing=[[0.5,0.4],[0,1]]"], "mixing: row 1 sums to 0.9"),
        (["populations=2", "mixing=[[1],[0,1]]"], "mixing: needs a row for each"),
        (["areas=5"], "mixing: is needed"),
        (["populations=[a,a,b,c]"], "populations: needs distinct names"),
        (["last_age=3"], "last_age: must be above"),
        (["natural_mortality=2"], "recruitment.alpha: is too low for population 1"),
        (["recruitment.beta=1e-30"], "recruitment.beta: gives over the limit"),
        (["selectivity=0"], "selectivity: is zero"),
        (["sampling.catch_cv=[0.1,0.2]"], "sampling.catch_cv: has 2 entries for 4 areas"),
        (["tagging.age_shares=[1,1]"], "tagging.age_shares: has 2 values for 10 ages"),
        (["surveys.cv=[1,1]"], "surveys.cv: has 2 values"),
        (["fishing.mean=[1,1]"], "fishing.mean: has 2 entries"),
        (["recruitment.ssb_unit=kg"], "SSB in kg, but this stock's is in eggs"),
    ],
)
def test_bad_settings_are_refused_by_their_key(keys, message):
    with pytest.raises(InputError, match=message):
        model_of(*keys)
