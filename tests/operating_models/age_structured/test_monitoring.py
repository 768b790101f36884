"""Samples against what the truth leads one to expect of them."""

import numpy as np
import pytest
from scipy.special import logit
from scipy.stats import norm

from tests.operating_models.age_structured.stocks import QUIET, catch_at_age, lived, model_of

HUGE = "sampling.sample_size=100000000"


def proportions(counts, axes):
    return counts / counts.sum(axis=axes, keepdims=True)


def test_catch_and_effort_have_mean_one_errors_and_efforts_sd_is_twice_the_catchs():
    simulation = lived(model_of(), 2500, f=0.5, needs={"fishery"})
    data, truth = simulation.observations(None).fishery, simulation.truth(None)
    catch, effort = data.catch / catch_at_age(truth).sum(axis=(2, 3)), data.effort * 1e-4 / truth.f
    sd = np.sqrt(np.log(1 + 0.15**2))
    assert (catch.mean(), effort.mean()) == pytest.approx((1, 1), abs=0.01)
    assert (np.log(catch).std(), np.log(effort).std()) == pytest.approx((sd, 2 * sd), rel=0.03)
    assert (data.composition.sum(axis=2) == 50).all()


def test_both_assessments_see_the_same_sample():
    plain, read = (lived(model_of(), 5, f=0.5, needs={need}).observations(None) for need in ("fishery", "origin"))
    assert plain.fishery.origin is None and plain.surveys is None and plain.tags is None
    assert (plain.fishery.composition == read.fishery.origin.sum(axis=2)).all()


def test_misread_origins_and_ages_follow_their_matrices():
    misread = np.array([[0.7, 0.3, 0, 0], [0.1, 0.9, 0, 0], [0, 0, 1, 0], [0.2, 0.2, 0.1, 0.5]])
    errors = f"sampling.misclassification={misread.tolist()}", "sampling.ageing_error=0.1"
    simulation = lived(model_of(HUGE, *errors), 3, f=0.5, needs={"origin"})
    ages = np.arange(3, 13)
    edges = np.r_[-np.inf, ages[1:] - 0.5, np.inf]
    misaged = np.diff(norm.cdf(edges, ages[:, None], 0.1 * ages[:, None]), axis=1)
    expected = np.einsum("ygpa,pk,ab->ygkb", catch_at_age(simulation.truth(None)), misread, misaged)
    data = simulation.observations(None).fishery
    assert proportions(data.origin, (2, 3)) == pytest.approx(proportions(expected, (2, 3)), abs=3e-4)
    assert data.misclassification == pytest.approx(misread)


def test_origin_can_be_read_for_some_fish_in_some_years():
    keys = "sampling={origin_share:0.3,origin_from_year:3,origin_interval:2,sample_size:1000000}"
    data = lived(model_of(keys), 6, f=0.5, needs={"origin"}).observations(None).fishery
    assert data.origin.sum(axis=(1, 2, 3)) / 4e6 == pytest.approx([0, 0, 0.3, 0, 0.3, 0], abs=1e-3)
    assert (data.origin.sum(axis=2) <= data.composition).all()


def test_a_closed_fishery_gives_no_samples():
    data = lived(model_of(), 2, f=[0, 0.5, 0.5, 0.5], needs={"origin", "tags"}).observations(None)
    for values in (data.fishery.catch, data.fishery.effort, data.fishery.composition, data.fishery.origin):
        assert not values[:, 0].any() and values[:, 1].any()
    assert not data.tags.recoveries[:, :, 0].any()


def test_only_the_assessments_stay_rates_are_uncertain():
    simulation = lived(model_of(root=["scenario=unequal_mixing", "sensitivity=mixing_uncertain"]), 3000, f=0.3)
    believed, true = (each(None).biology.mixing for each in (simulation.observations, simulation.truth))
    logits = logit(believed.diagonal(axis1=1, axis2=2))
    assert (true == true[0]).all()
    assert believed.sum(axis=2) == pytest.approx(1)
    assert logits.mean(axis=0) == pytest.approx([2.313635, 2.313635, 0.080043, 0.080043], abs=0.04)
    assert logits.var(axis=0) == pytest.approx([0.3364, 0.3364, 0.21, 0.21], rel=0.1)


def test_a_survey_sees_the_mixed_stock_at_its_time():
    keys = "surveys={cv:0,sample_size:100000000,selectivity:[1,0.8,0.6,0.5,0.5,0.3],catchability:0.001}"
    model = model_of(keys, "surveys.recruitment_index=true", "surveys.recruitment_index_cv=0", species="walleye")
    simulation = lived(model, 3, needs={"surveys"})
    data, truth = simulation.observations(None).surveys, simulation.truth(None)
    mixed = np.einsum("ypa,ypr->yra", truth.numbers, truth.biology.mixing)
    seen = 0.001 * np.array([1, 0.8, 0.6, 0.5, 0.5, 0.3]) * mixed * np.exp(-10 / 12 * truth.total_mortality)
    assert data.index == pytest.approx(np.column_stack([seen.sum(axis=2), 0.001 * mixed[:, :, 0]]))
    assert proportions(data.composition[:, :4], 2) == pytest.approx(proportions(seen, 2), abs=3e-4)


@pytest.mark.parametrize("random_shedding", [False, True])
def test_tag_reports_match_their_expectation(random_shedding):
    tagging = "releases:50000,reward_releases:50000,reward_interval:2,retention:[0.8,0.7],reporting:[0.3,0.7,0.1,0.5]"
    keys = f"tagging={{{tagging},random_shedding:{random_shedding}}}", "recruitment.beta=1e-9"
    simulation = lived(model_of(*keys, *QUIET, species="walleye"), 6, needs={"tags"})
    tags, truth = simulation.observations(None).tags, simulation.truth(None)
    assert tags.year[tags.high_reward].tolist() == [0] * 4 + [2] * 4 + [4] * 4
    assert (tags.releases == 50_000 * np.array([0.05, 0.1, 0.2, 0.2, 0.2, 0.25])).all()
    expected, total = np.zeros(tags.recoveries.shape), truth.total_mortality
    for cohort, alive in enumerate(tags.releases):
        spread = truth.biology.mixing[0, tags.population[cohort], :, None]
        reported = 1 if tags.high_reward[cohort] else np.array([0.3, 0.7, 0.1, 0.5])
        for year in range(tags.year[cohort], 6):
            here = alive * (0.8 if year == tags.year[cohort] else 0.7) * spread
            caught = here * truth.fishing_mortality[year] / total[year] * (1 - np.exp(-total[year]))
            expected[cohort, year] = reported * caught.sum(axis=1)
            left = (here * np.exp(-total[year])).sum(axis=0)
            alive = np.r_[0, left[:-2], left[-2:].sum()]
    residuals = (tags.recoveries - expected)[expected > 5] / np.sqrt(expected[expected > 5])
    assert not tags.recoveries[expected == 0].any()
    assert (residuals.mean(), residuals.std()) == pytest.approx((0, 1), abs=0.15)
    window = simulation.observations(3).tags
    assert (window.recoveries == tags.during(slice(-3, None)).recoveries).all()


def test_reporting_declines_along_a_line_and_its_noise_is_hidden_from_the_fit():
    keys = "tagging={reporting:0.55,final_reporting:0.33,reporting_variation:{sd:0.05,correlation:0.7}}"
    simulation = lived(model_of(keys, species="walleye"), 400, needs={"tags"})
    assumed, true = simulation.observations(None).tags.reporting, simulation.truth(None).sampling.reporting
    assert assumed[[0, 13, 39, 399], 0] == pytest.approx([0.55, 0.55 - 0.22 / 3, 0.33, 0.33])
    assert ((true - assumed).mean(), (true - assumed).std()) == pytest.approx((0, 0.05), abs=0.009)


def test_no_more_fish_are_tagged_than_there_are():
    simulation = lived(model_of("recruitment.beta=1e-6"), 5, f=0.5, needs={"tags"})
    releases = simulation.observations(None).tags.releases
    assert releases.any() and (releases <= simulation.truth(None).numbers.reshape(releases.shape)).all()


def test_marked_fish_are_recaptured_as_they_survive():
    simulation = lived(model_of("populations=1", "marking.capture_probability=0.2"), 2, f=0.4, needs={"marks"})
    marks, truth = simulation.observations(None).marks, simulation.truth(None)
    assert not marks.recaptures[0].any()
    assert (marks.marks + marks.recaptures)[:, :5] == pytest.approx(0.2 * truth.numbers[:, 0, :5], rel=0.03)
    survivors = marks.marks[0, :4] * np.exp(-truth.total_mortality[0, 0, :4])
    assert marks.recaptures[1, 1:5] == pytest.approx(0.2 * survivors, rel=0.05)
