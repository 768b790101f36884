"""Separately assessed stocks as one. The fits are known truths of unlike ages, units, years and curves."""

from dataclasses import replace

import numpy as np
import polars as pl
import pytest

import mse
from assessments.unit_stock import Separate
from mse.core import InputError
from mse.core.estimate import Details, Sampling
from mse.core.saved_fit import SavedFit
from mse.storage.fit_folder import fit_files
from mse.storage.folders import write_folder
from tests.operating_models.age_structured.stocks import lived, model_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NEEDS = {"fishery", "origin", "surveys"}
STOCKS = {  # its years, and its keys beside those of operating_model=life_history
    "young": (18, "first_age=0", "last_age=7", "spawning_time=0.6", "natural_mortality=0.35", "growth.rate=0.25"),
    "old": (
        15,
        "first_age=2",
        "gears=[net,line]",
        "logistic_selectivity={age_50:[3,5],age_95:[5,8]}",
        "recruitment={curve:ricker,r0:2000}",  # in thousands, like the weights
        "growth.weight_factor=0.01",
    ),
}


@pytest.fixture(scope="module")
def fits(tmp_path_factory):
    folder = tmp_path_factory.mktemp("fits")
    for name, (years, *keys) in STOCKS.items():
        simulation = lived(model_of(*keys, species="life_history"), years, needs={"fishery", "surveys"})
        truth, data = simulation.truth(None), simulation.observations(None)
        fleets, survey_q = len(truth.layout.gears), np.full((years, 1, len(truth.layout.ages)), 1e-4)
        sampling = Sampling(
            truth.sampling.catchability, survey_q, None, np.zeros(fleets), np.zeros(fleets), np.zeros(1)
        )
        in_tonnes = replace(data.fishery, in_weight=np.ones(fleets, dtype=bool), catch=_tonnes(truth))
        saved = SavedFit(replace(data, fishery=in_tonnes), replace(truth, sampling=sampling), Details())
        write_folder(folder / name, fit_files(saved))
    return folder


def _tonnes(truth):
    fishing, total = truth.fishing_mortality, truth.total_mortality
    return (truth.numbers * fishing / total * -np.expm1(-total) * truth.biology.catch_weight).sum(axis=2)


def path_of(fits, *names):
    return "path=[" + ",".join(f"'{fits / name}'" for name in names or STOCKS) + "]"


def continued(fits, *keys, names=()):
    return model_of(path_of(fits, *names), "recruitment.sd=0", *keys, species="fitted")


@pytest.mark.parametrize("rule", ["fmsy", "forty_ten"])
def test_without_mixing_or_noise_they_equal_their_separate_runs(fits, tmp_path, rule):
    def run(*names):
        keys = path_of(fits, *names), "recruitment.sd=0", *["align=last_year"] * (not names)
        lines = "assessment=perfect", f"hcr={rule}", "management.implementation_cv=0", "replicates=1", "years=12"
        own = (f"operating_model.{key}" for key in keys)
        folder = tmp_path / "".join(("run", *names))
        return mse.run("operating_model=fitted", *own, *lines, "workers=1", output=folder, progress=False)

    both = run()
    for name, per_unit in (("young", 1), ("old", 1000)):
        alone = run(name)
        ours, theirs = both.table("populations").filter(pl.col("population") == name), alone.table("populations")
        for column in ("ssb", "depletion", "f_over_fmsy", "ssb_over_ssbmsy", "recruitment", "abundance"):
            scale = per_unit if column in ("recruitment", "abundance") else 1
            assert ours[column].to_numpy() == pytest.approx(scale * theirs[column].to_numpy(), rel=1e-6), column
        ours, theirs = both.table("areas").filter(pl.col("area") == name), alone.table("areas")
        assert ours.select("tac", "f").to_numpy() == pytest.approx(theirs.select("tac", "f").to_numpy(), rel=1e-6)


def test_each_agency_gets_the_data_that_it_would_get_alone(fits):
    """The stock that ends three years earlier lives those years alone, at status quo F."""
    joined = lived(continued(fits), 4, needs=NEEDS).observations(None)
    assert joined.years.tolist() == list(range(1, 23))
    for own, name, years in zip(joined.by_area, STOCKS, (4, 7), strict=True):
        ours, alone = own.observations, lived(continued(fits, names=[name]), years).observations(None)
        assert (ours.years == alone.years).all() and (ours.layout.ages == alone.layout.ages).all()
        assert ours.fishery.origin is None
        for part, field in (
            ("fishery", "catch"),
            ("fishery", "effort"),
            ("surveys", "index"),
            ("biology", "catch_weight"),
        ):
            assert getattr(getattr(ours, part), field) == pytest.approx(getattr(getattr(alone, part), field))


def test_under_mixing_fish_are_conserved_and_agencies_count_the_visitors(fits):
    simulation = lived(continued(fits, "stay_rates=[0.7,0.9]"), 6, needs=NEEDS)
    truth, outcomes, data = simulation.truth(6), simulation.outcomes(), simulation.observations(6)
    natural, fishing = (
        np.array([0.35, 0.25])[:, None, None],
        (truth.layout.incidence @ truth.fishing_mortality)[:, None],
    )
    present = truth.numbers[:, :, None] * np.array([[0.7, 0.3], [0.1, 0.9]])[..., None]
    dying = present * -np.expm1(-natural - fishing)
    assert outcomes.catch == pytest.approx((dying * fishing / (natural + fishing)).sum(axis=3))
    assert (truth.abundance - truth.recruitment)[1:] == pytest.approx((truth.abundance - dying.sum(axis=(2, 3)))[:-1])
    halfway = (present * np.exp(-0.5 * (natural + fishing))).sum(axis=1)
    for area, (own, first_age) in enumerate(zip(data.by_area, (0, 2), strict=True)):
        assert own.observations.fishery.catch.sum(axis=1) == pytest.approx(outcomes.landings[:, :, area].sum(axis=1))
        seen = 1e-4 * halfway[:, area, first_age:].sum(axis=1) / own.abundance_factor
        assert own.observations.surveys.index[:, 0] == pytest.approx(seen)


def test_the_shared_data_have_the_common_ages_the_origins_and_the_mixing(fits):
    data = lived(continued(fits, "stay_rates=[0.7,1]", "sampling.sample_size=100000"), 2, needs=NEEDS).observations(3)
    assert data.layout.ages.tolist() == list(range(2, 8))
    assert data.biology.mixing[:, 0] == pytest.approx(np.array([[1, 0], [0.7, 0.3], [0.7, 0.3]]), abs=1e-15)
    assert data.fishery.origin.sum(axis=3)[-1].astype(bool).tolist() == [[True, False], [True, True], [True, True]]
    assert (data.fishery.composition[-1, 1:].sum(axis=1) == 100_000).all()
    assert (data.fishery.catch[:, 0] < data.by_area[0].observations.fishery.catch[:, 0]).all()


def test_the_yardstick_ignores_the_mixing_and_f_follows_the_fish(fits):
    apart, mixed = (
        lived(continued(fits, f"stay_rates=[{stay},1]"), 2, np.array([0, 0.3])).outcomes() for stay in (1, 0.5)
    )
    assert mixed.unfished_ssb == pytest.approx(apart.unfished_ssb)
    assert not apart.population_columns["f_over_fmsy"][:, 0].any()
    assert (mixed.population_columns["f_over_fmsy"][:, 0] > 0.1).all()


def test_separate_fits_each_stock_in_its_own_terms(fits):
    class Knowing:
        def fit(self, observations, previous=None):
            return truths[int(observations.layout.ages[0])]

    alone = [lived(continued(fits, names=[name]), years) for name, years in zip(STOCKS, (2, 5), strict=True)]
    truths = {int(one.truth(1).layout.ages[0]): one.truth(None) for one in alone}
    simulation = lived(continued(fits), 2, needs=NEEDS)
    estimate, truth = Separate(Knowing()).fit(simulation.observations(None)), simulation.truth(None)
    for name in ("ssb", "recruitment", "abundance", "f"):
        assert getattr(estimate, name) == pytest.approx(getattr(truth, name))


def test_a_change_in_one_stock_reaches_its_own_agency(fits):
    usual, lighter = (lived(continued(fits, *keys), 1, needs=NEEDS) for keys in ((), ("change.weight.factor=[1,0.5]",)))
    assert lighter.truth(1).ssb == pytest.approx(usual.truth(1).ssb * [1, 0.5])
    weights = [one.observations(1).by_area[1].observations.biology.catch_weight for one in (lighter, usual)]
    assert weights[0] == pytest.approx(0.5 * weights[1])


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("names=[a]", "has 1 values for 2 stocks"),
        ("names=[a,a]", "distinct names"),
        ("recruitment.steepness=[0.7,0.7,0.7]", "3 values for 2 stocks"),
        ("surveys.of_own_population=[eggs]", "there is no survey 'eggs'"),
        ("recruitment.years=[16,18]", r"years of the fit, which are 1 to 15\. \(For old\.\)"),
    ],
)
def test_what_cannot_be_joined_is_refused(fits, key, message):
    with pytest.raises(InputError, match=message):
        continued(fits, key)


@pytest.mark.parametrize("assessment", ["own", "origin"])
def test_two_asap_files_keep_their_models_or_share_one(reference, tmp_path, assessment):
    for name in ("gom_cod", "simple"):
        mse.fit(reference / "asap" / name / "input.dat", "draws=0", output=tmp_path / name)
    keys = path_of(tmp_path, "gom_cod", "simple"), "align=last_year", "stay_rates=0.9"
    lines = f"assessment={assessment}", "hcr=spr", "replicates=1", "years=3", "workers=1"
    own = (f"operating_model.{key}" for key in keys)
    fitted = mse.run("operating_model=fitted", *own, *lines, output=tmp_path / "run", progress=False).table(
        "assessments"
    )
    first = fitted.filter(pl.col("year") == 0)
    assert fitted["converged"].all()
    tolerance = 1e-4 if assessment == "own" else 0.5
    assert first["ssb_estimate"].to_numpy() == pytest.approx(first["ssb_true"].to_numpy(), rel=tolerance)
