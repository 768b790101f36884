"""What must hold under every catch-at-age assessment and wrapper."""

from dataclasses import replace

import numpy as np
import pytest

import mse
from assessments.asap import Asap, AsapReader
from assessments.asap.defaults import UnitStock
from assessments.asmr import Asmr
from assessments.itcaan import Itcaan
from assessments.overlap import Overlap
from assessments.spict import Spict
from assessments.unit_stock import Pooled, Separate
from assessments.unit_stock.splitting import area_data
from mse.config.build import construct
from mse.core import Data, InputError, World, fishery
from tests.assessments.asap.made_up import asap4_text
from tests.assessments.itcaan.made_up import itcaan
from tests.assessments.overlap.made_up import Stock

FIXED = {"estimate": False}
ASSESSMENTS = {
    "standard": Overlap(),
    "itcaan": itcaan(movement=FIXED, natural_mortality=FIXED),
    "asap": Asap(),
    "pooled": Pooled(Overlap()),
    "separate": Separate(Overlap()),
    "separate asap": Separate(Asap()),
}
SPICT = Spict({"logr": (-0.5, 0.3), "logsdb": (-2.0, 0.3)}, {"logn": 0.693})
STOCK = Stock(fleet_area=(0, 0, 1), gears=("trap", "gill", "trap"), sd=0.02, sample_size=5000)
each_assessment = pytest.mark.parametrize("assessment", ASSESSMENTS.values(), ids=ASSESSMENTS)


def landings(stock):
    """(fleet,) tonnes over all years."""
    area = stock.layout.fleet_area
    present = fishery.numbers_present(stock.numbers, stock.biology.mixing)[:, area]
    killed = present * fishery.catch_fraction(stock.fishing_mortality, stock.total_mortality[:, area])
    return (killed * stock.biology.catch_weight).sum(axis=(0, 2))


@each_assessment
@pytest.mark.parametrize(
    "in_weight", [(False,) * 3, (True,) * 3, (False, True, False)], ids=["counted", "weighed", "both"]
)
def test_landings_are_tonnes_and_another_unit_only_rescales_them(assessment, in_weight):
    data, truth = replace(STOCK, in_weight=in_weight).simulate()
    estimate = assessment.fit(data)
    assert landings(estimate).sum() == pytest.approx(landings(truth).sum(), rel=0.05)
    larger = assessment.fit(replace(data, fishery=replace(data.fishery, catch=1000 * data.fishery.catch)))
    np.testing.assert_allclose(larger.ssb, 1000 * estimate.ssb, rtol=2e-3)


@each_assessment
def test_unmanaged_fleets_and_the_age_of_recruitment_reach_the_estimate_and_its_draws(assessment):
    data, managed = STOCK.simulate()[0], [True, False, True]
    estimate = assessment.fit(replace(data, fishery=replace(data.fishery, managed=np.array(managed))).during(slice(12)))
    for stock in (estimate, estimate.details().draw(np.random.default_rng(0))):
        assert stock.managed.tolist() == managed and stock.sampling.catch_cv.shape == (3,)
        assert stock.stock_recruit is None or stock.stock_recruit.lag == STOCK.first_age


def test_an_asap_files_bycatch_fleet_is_unmanaged():
    assert Asap().fit(AsapReader().read("stock.dat", asap4_text())).managed.tolist() == [True, False]


@pytest.mark.parametrize("assessment", [SPICT, Separate(SPICT)], ids=["spict", "separate spict"])
def test_a_model_without_ages_keeps_the_unit_the_unmanaged_fleets_and_the_handle(assessment):
    data, managed = STOCK.simulate()[0], [True, False, True]
    data = replace(data, fishery=replace(data.fishery, managed=np.array(managed)))
    estimate = assessment.fit(data)
    larger = assessment.fit(replace(data, fishery=replace(data.fishery, catch=1000 * data.fishery.catch)))
    np.testing.assert_allclose(larger.biomass, 1000 * estimate.biomass, rtol=2e-3)
    model = estimate.details().fitted_model
    assert estimate.convergence.converged and estimate.managed.tolist() == managed
    assert model.objective(model.x)[0] == pytest.approx(estimate.convergence.objective)
    np.testing.assert_allclose(model.stock(model.x, None).biomass, estimate.biomass)


@each_assessment
def test_the_handle_gives_back_the_fit(assessment):
    estimate = assessment.fit(STOCK.simulate()[0])
    model, objective = estimate.details().fitted_model, estimate.convergence.objective
    assert len(set(model.names)) == model.x.size == len(model.covariance_root)
    assert (model.objective(model.x)[0], sum(model.terms(model.x).values())) == pytest.approx((objective, objective))
    np.testing.assert_allclose(model.stock(model.x, None).fishing_mortality, estimate.fishing_mortality)
    x, ending = model.refit(model.x + 0.05, model.lower, model.upper)
    assert ending.converged and ending.objective == pytest.approx(objective, abs=1e-3)
    np.testing.assert_allclose(model.stock(x, None).ssb, estimate.ssb, rtol=2e-3)


@pytest.mark.parametrize(
    ("kind", "keys", "refused"),
    [
        (Overlap, {"recruitment_sd": 1}, "recruitment_sd"),
        (Overlap, {"correct_misclassification": False}, "correct_misclassification"),
        (Itcaan, {"recruitment_penalty": "none", "recruitment_sd": 1}, "recruitment_sd"),
        (Itcaan, {"correct_misclassification": False}, "correct_misclassification"),
        (Itcaan, {"movement": {"estimate": False, "time": "annual"}}, "time"),
        (Itcaan, {"natural_mortality": {"estimate": False, "shared": False}}, "shared"),
        (Itcaan, {"natural_mortality": {"block_years": 3}}, "block_years"),
        (Itcaan, {"reporting": {"walk_sd": 1}}, "walk_sd"),
        (Itcaan, {"catchability_walk": 0.1, "walk_variance_ratio": 2}, "walk_variance_ratio"),
        (Itcaan, {"selectivity": "logistic", "survey_selectivity": "logistic", "flat_from_age": 5}, "flat_from_age"),
        (Itcaan, {"flat_from_age": 5, "fewest_aged": 100}, "fewest_aged"),
        (Asmr, {"survival": "constant", "growth_rate": 0.2}, "growth_rate"),
        (Asmr, {"survival": "lorenzen", "asymptotic_length": 300}, "asymptotic_length"),
        (
            Pooled,
            {"model": {"_target_": "assessments.asap.Asap"}, "allocation": "equal", "allocation_years": 5},
            "years",
        ),
    ],
)
@pytest.mark.usefixtures("unused_keys_raise")
def test_a_key_without_effect_is_refused_before_any_work(kind, keys, refused):
    data = STOCK.simulate()[0]
    with pytest.raises(InputError, match=f"{refused}: has no effect"):
        construct(kind, keys, "assessment").check(World(data.layout, data.biology, frozenset(Data)))


def test_a_wrappers_penalty_gives_the_models_sd_its_effect():
    data = Stock(sample_size=20).simulate()[0]
    loose, strict = (Pooled(Overlap(recruitment_sd=sd), "lognormal").fit(data).recruitment for sd in (2.0, 0.01))
    assert np.log(strict).std() < 0.02 < np.log(loose).std()


def test_settings_for_plain_data_are_refused_beside_an_asap_file(tmp_path):
    (file := tmp_path / "stock.dat").write_text(asap4_text())
    with pytest.raises(InputError, match=r"unit_stock.years: has no effect"):
        mse.fit(file, assessment=Asap(UnitStock(years=8)), strict=True)


@pytest.mark.parametrize("assessment", [Overlap(), SPICT], ids=["standard", "spict"])
def test_an_unmanaged_fleet_stays_so_in_an_area_without_a_catch(assessment):
    data, managed = STOCK.simulate()[0], [True, True, False]
    fishery = replace(data.fishery, catch=data.fishery.catch * [1, 1, 0], managed=np.array(managed))
    assert Separate(assessment).fit(replace(data, fishery=fishery)).managed.tolist() == managed


@each_assessment
def test_the_discards_that_the_data_assume_reach_the_estimate(assessment):
    data = STOCK.simulate()[0]
    share = np.ones_like(data.biology.catch_weight) * np.array([0.2, 0.4, 0.2])[:, None]
    weight = share * np.array([0.003, np.nan, 0.003])[:, None]
    biology = assessment.fit(
        replace(data, biology=data.biology.having(discard_share=share, discard_weight=weight))
    ).biology
    np.testing.assert_allclose(biology.discard_share, share)
    np.testing.assert_allclose(biology.discard_weight, weight)


def test_an_areas_own_data_keep_the_discards_of_its_fleets():
    data = STOCK.simulate()[0]
    share = np.ones_like(data.biology.catch_weight) * np.array([0.2, 0.4, 0.3])[:, None]
    own = area_data(replace(data, biology=data.biology.having(discard_share=share, discard_weight=share)), 1).biology
    np.testing.assert_array_equal([own.discard_share, own.discard_weight], np.full((2, *own.catch_weight.shape), 0.3))
