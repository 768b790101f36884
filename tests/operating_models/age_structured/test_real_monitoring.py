"""Surveys and samples as they really are: irregular, pooled, overdispersed, and of the spawning grounds."""

import numpy as np
import pytest

from operating_models.age_structured.monitoring import multinomial
from tests.operating_models.age_structured.stocks import QUIET, lived, model_of
from tests.operating_models.age_structured.test_fitted import fitted, save

STEADY = *QUIET, "fishing.mean=0.4"


def surveyed(*keys, years=5):
    return lived(model_of(*STEADY, *(f"surveys.{key}" for key in keys)), years, needs={"fishery", "surveys"})


def test_a_survey_runs_every_so_many_years_with_the_same_errors():
    yearly, rarer = (surveyed(f"interval={every}").observations(None).surveys for every in (1, "[1,2,3,1]"))
    ran = np.arange(5)[:, None] % [1, 2, 3, 1] == 0
    assert (np.isfinite(rarer.index) == ran).all() and (rarer.composition.any(axis=2) == ran).all()
    assert (rarer.index[ran] == yearly.index[ran]).all()


def test_a_lower_plus_group_holds_all_older_fish():
    whole, pooled = (surveyed("sample_size=10000000", f"plus_group={age}").observations(1).surveys for age in (12, 6))
    assert pooled.index == pytest.approx(whole.index)
    assert pooled.has_lower_plus_group.all() and not pooled.composition[..., 4:].any()
    assert pooled.composition[..., 3] == pytest.approx(whole.composition[..., 3:].sum(axis=2), rel=0.005)


def test_a_survey_of_the_spawning_grounds_counts_one_populations_spawners():
    simulation = lived(
        model_of(
            *STEADY, "weight_kg=1", "surveys={spawning_grounds:true,spawning_cv:0}", "recruitment.steepness=[1,2,1,3]"
        ),
        5,
        needs={"surveys"},
    )
    surveys = simulation.observations(None).surveys
    assert surveys.population.tolist() == [-1] * 4 + [0, 1, 2, 3]
    assert surveys.index[:, 4:] == pytest.approx(1e-4 * simulation.truth(None).ssb / (0.5 * 19733))


def test_a_fitted_stock_gains_such_surveys_and_keeps_the_draws_of_its_own(tmp_path):
    folder = save(tmp_path, surveyed(years=12), 12)
    usual, added = (
        lived(fitted(folder, "surveys={cv:0.3,interval:2}", *keys), 4, needs={"surveys"}).observations(None).surveys
        for keys in ((), ("surveys.spawning_grounds=true",))
    )
    np.testing.assert_array_equal(added.index[:, :4], usual.index)
    assert np.isfinite(usual.index[12:, 0]).tolist() == [False, True, False, True]
    assert np.isfinite(added.index[:, 4]).tolist() == [False] * 12 + [True] * 4


@pytest.mark.parametrize(("overdispersion", "expected"), [(1, 1), (4, 4), (49, 49), (1000, 50)])
def test_overdispersion_multiplies_the_variance_up_to_that_of_one_fish(overdispersion, expected):
    shares = np.array([0.5, 0.3, 0.2, 0])
    counts = multinomial(np.random.default_rng(1), np.full(40_000, 50), np.tile(shares, (40_000, 1)), overdispersion)
    assert counts.mean(axis=0) == pytest.approx(50 * shares, rel=0.03)
    assert counts.var(axis=0) == pytest.approx(expected * 50 * shares * (1 - shares), rel=0.04)


def test_samples_and_tag_returns_are_overdispersed():
    def variances(factor):
        keys = (f"{group}.overdispersion={factor}" for group in ("sampling", "surveys", "tagging"))
        model = model_of(*STEADY, "initial.depletion=0.5", "fishing=null", "tagging.retention=[1,0]", *keys)
        data = lived(model, 250, needs={"fishery", "surveys", "tags"}).observations(None)
        returns = data.tags.recoveries.sum(axis=(1, 2))
        return np.array([data.fishery.composition[..., 3].var(), data.surveys.composition[..., 3].var(), returns.var()])

    assert variances(5) / variances(1) == pytest.approx(5, rel=0.2)


def test_the_assessment_may_have_the_shedding_wrong():
    right, wrong = (
        lived(model_of(*STEADY, "tagging.retention=[0.8,0.7]", *keys), 4, needs={"tags"}).observations(None).tags
        for keys in ((), ("tagging.assumed_retention=[1,1]",))
    )
    assert (wrong.recoveries == right.recoveries).all()
    assert (right.retention == [0.8, 0.7]).all() and (wrong.retention == 1).all()
