"""The rules and the management that agencies use."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.stats import norm

from hcr import ConstantF, Fmsy, Ices, IndexTarget, Management, Spr, TargetMortality, WeakStock
from mse.config.compose import compose
from mse.core import Advice, CatchUnit, Curve, InputError, Observations, SurveyData
from mse.core.forecast import Tac
from mse.core.reference import Basis, Reference
from mse.loop.clock import Replicate
from mse.loop.decision import Procedure
from mse.loop.experiment import Experiment, RunSettings
from tests.hcr import stocks

ONE = stocks.conditions()
TWO = stocks.conditions([[1.0, 0.0], [0.0, 1.0]])
FORECAST = stocks.forecast(ONE, stocks.curve(ONE), [0.3], years=60)
SSB = ONE.ssb(FORECAST.numbers, np.array([0.3])).item()


def tac_of(*amounts):
    amounts = np.array(amounts, dtype=float)
    return Tac(amounts, amounts, amounts, amounts < 0)


def experiment(*keys):
    return Experiment(RunSettings.from_config(compose(["assessment=perfect", "years=30", *keys])))


def lived(*keys):
    replicate = Replicate(experiment(*keys), 1)
    replicate.run()
    return replicate


@pytest.mark.parametrize(
    ("trigger", "blim", "f"), [(0, None, 0.2), (0.9, None, 0.2), (4, None, 0.05), (4, 0.9, 0.05), (4, 1.1, 0)]
)
def test_the_ices_rule_lowers_f_in_proportion_below_the_trigger(trigger, blim, f):
    assert Ices(0.2, trigger * SSB, blim and blim * SSB).advise(FORECAST).f == pytest.approx([f])


def test_fbar_is_what_a_rule_asks_for_and_leaves_the_other_rules_catches_alone():
    world, fbar = stocks.world(ONE), FORECAST.measured_by(Reference(f_ages=(2, 4)))
    assert fbar.conditions.fishing_mortality(ConstantF(0.3).advise(fbar).f[None])[0, 1:4].mean() == pytest.approx(0.3)
    for rule in (TargetMortality(), Spr(), Fmsy(), WeakStock(), Ices()):
        both = [Management().set_tac(rule.advise(seen), world, seen, None).by_area for seen in (FORECAST, fbar)]
        assert both[0] > 0 and both[1] == pytest.approx(both[0], rel=1e-4)


def test_fmsy_gives_way_to_the_proxy_where_steepness_is_one():
    flat = stocks.forecast(ONE, stocks.curve(ONE, steepness=1.0), [0.3], years=20)
    assert Fmsy().advise(flat).f == pytest.approx(Spr(0.4).advise(flat).f)
    assert Fmsy().advise(flat.measured_by(Reference(spr=0.3))).f == pytest.approx(Spr(0.3).advise(flat).f)
    assert Fmsy().advise(flat.measured_by(Reference(Basis.MSY))).f > 2 * Spr(0.4).advise(flat).f


def test_an_index_at_half_its_target_cuts_the_tac_by_the_stated_power():
    index = np.array([[10.0]] * 10 + [[5.0]] * 6)
    surveys = SurveyData(("s",), np.zeros(1, int), np.zeros(1), np.ones((1, 10), bool), index, np.zeros((16, 1, 10)))
    data = Observations(ONE.layout, np.arange(1, 17), stocks.biology(ONE, 16), surveys=surveys)

    def advised(**keys):
        return IndexTarget(**keys).advise_from_data(data, np.array([100.0])).catch

    assert advised() == pytest.approx(100 * 0.5**0.1)
    assert advised(level=0.5) == advised(years=(11, 16)) == pytest.approx(100)
    assert advised(limit=1.0) == pytest.approx(100 * 0.5**0.1 * 0.5)


def test_p_star_is_the_chance_that_the_tac_is_above_a_lognormal_limit():
    tac = Management(p_star=0.25, p_star_sd=0.7).set_tac(Advice(catch=100.0), stocks.world(ONE), None, None)
    assert norm.cdf(np.log(tac.by_area / 100) / 0.7) == pytest.approx(0.25)


def test_one_tac_is_split_by_fixed_shares_among_the_open_areas():
    def tac(**keys):
        return Management(**keys).set_tac(Advice(catch=np.array([10.0, 30.0])), stocks.world(TWO), None, tac_of(20, 20))

    assert tac(area_shares=(3, 1)).by_area == pytest.approx([30, 10])
    assert tac(area_shares=(3, 1), closed_areas=("1",)).by_area == pytest.approx([0, 40])
    assert tac(closed_areas=("1",), max_change=0.1, floor=5).by_area == pytest.approx([0, 22])


def test_limits_on_change_are_lifted_only_where_a_population_is_below_the_trigger():
    forecast = stocks.forecast(TWO, stocks.curve(TWO), [0.3, 0.3], years=20)
    ssb = TWO.ssb(forecast.numbers, np.full(2, 0.3))
    management = Management(max_change=0.1, lift_limits_below=(1.1 * ssb[0], 0.9 * ssb[1]))
    tac = management.set_tac(Advice(catch=1.0), stocks.world(TWO), forecast, tac_of(100, 100))
    assert tac.by_area == pytest.approx([1, 90])


def test_what_is_banked_or_borrowed_is_settled_the_next_year():
    management, last, quotas = Management(banking=0.1, borrowing=0.05), tac_of(100), []
    for amount in (200, 200, 100, 100, 100):
        last = management.carry_over(tac_of(amount), last, stocks.world(ONE))
        quotas.append(last.by_fleet.item())
    assert quotas == pytest.approx([180, 200, 125, 100, 100])
    assert sum(quotas) + last.banked.item() == pytest.approx(700)


def test_a_rho_adjustment_scales_the_survivors():
    world, year = stocks.world(ONE), 61
    usual = Management().project(FORECAST.estimate, year).numbers
    for stated, rho in ((0.25, None), ("estimated", np.array([0.25]))):
        procedure = Procedure(Fmsy(), Management(mohns_rho=stated), world, Reference())
        adjusted = procedure.forecast(FORECAST.estimate, year, rho=rho)
        assert adjusted.numbers[:, 1:] == pytest.approx(usual[:, 1:] / 1.25)


def test_a_tac_in_numbers_counts_only_the_fish_landed():
    halved = replace(FORECAST, conditions=replace(ONE, landed=np.full((1, 10), 0.5)))
    world = stocks.world(ONE, CatchUnit.NUMBERS)
    tacs = [Management().set_tac(Advice(f=0.3), world, seen, None).by_area for seen in (FORECAST, halved)]
    assert tacs[1] == pytest.approx(tacs[0] / 2)


def test_effort_control_gives_the_advised_f_unless_the_past_f_is_misjudged():
    """Twice the fish give the same catch at a little under half the F, so the effort seems that much less deadly."""
    keys = "hcr=constant_f", "management.implementation_cv=0"
    by_effort = *keys, "management.control=effort"
    assert lived("assessment=perfect", *by_effort).simulation.truth(9).f == pytest.approx(np.full((9, 4), 0.3))
    assert lived("assessment=perfect", *keys).simulation.truth(9).f.std() > 1e-3
    doubled = lived("assessment=shortcut", "assessment.cv=0", "assessment.bias=1", *by_effort).simulation.truth(9).f
    assert ((doubled > 0.6) & (doubled < 0.75)).all()


def test_assessments_take_place_in_the_listed_years():
    assert [score.year for score in lived("management.assessment_years=[23,27]").assessor.scores] == [20, 23, 27]


def test_a_projection_with_the_tacs_already_set_comes_true():
    keys = "hcr=constant_f", "management.implementation_cv=0", "operating_model.recruitment={curve:mean,sd:0}"
    exact = lived(*keys, "management.projection.use_tacs=true").simulation.truth(9).f
    assert exact == pytest.approx(np.full((9, 4), 0.3))
    assert abs(lived(*keys).simulation.truth(9).f - 0.3).max() > 0.01


@pytest.mark.parametrize("curve", Curve)
def test_another_curve_on_a_bundled_stock_keeps_its_ssb0(curve):
    ssb0 = experiment().operating_model.reference_points.ssb0
    other = experiment(f"operating_model.recruitment.curve={curve}").operating_model.reference_points
    assert other.stock_recruit.curve is curve and other.ssb0 == pytest.approx(ssb0)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("management.fleet_shares=[1,2,3,4]", "fleet_shares: has no effect.*area_shares"),
        ("management.closed_areas=[5]", "no area '5'"),
        ("management.known_catch=[1,2]", "lag leaves 1"),
        ("management.assessment_years=[3]", "from 20 to 30"),
        ("management.lift_limits_below=5", "no limit to lift"),
        ("hcr=index_based management.control=effort", "management.control: needs a rule that acts on an assessment"),
        ("hcr=hockey_stick hcr.f=0.2 hcr.spr=0.3", "hcr.spr: has no effect"),
        ("reference.f_ages=[1,5]", "which are 3 to 12"),
        ("reference.years=[1,5]", "has none"),
        ("operating_model.populations=1 operating_model.sampling.misclassification=0.1", "one population"),
    ],
)
@pytest.mark.usefixtures("unused_keys_raise")
def test_a_key_that_cannot_act_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        experiment(*keys.split())
