"""Fits to made-up stocks, and refusals."""

from dataclasses import replace

import numpy as np
import pytest

from mse.core import Data, InputError, selectivity
from mse.loop import simulate_observations
from tests.assessments.itcaan.made_up import Stock, itcaan, with_gaps, with_other_surveys

FIXED = {"estimate": False}


def assert_gives_back(estimate, truth, tolerance=2e-3):
    assert estimate.convergence.converged, estimate.convergence.reason
    np.testing.assert_allclose(estimate.numbers, truth.numbers, rtol=tolerance)
    np.testing.assert_allclose(estimate.fishing_mortality, truth.fishing_mortality, rtol=tolerance)
    np.testing.assert_allclose(estimate.biology.natural_mortality, truth.biology.natural_mortality, rtol=tolerance)
    np.testing.assert_allclose(estimate.biology.mixing, truth.biology.mixing, atol=tolerance)
    if estimate.sampling.reporting is not None:
        np.testing.assert_allclose(estimate.sampling.reporting, truth.sampling.reporting, rtol=tolerance)


@pytest.mark.parametrize(
    ("stock", "keys"),
    [
        (Stock(), {}),
        (Stock(), {"tag_likelihood": "recovery", "recruitment_penalty": "lognormal"}),
        (Stock(), {"movement": FIXED, "natural_mortality": FIXED, "reporting": FIXED, "recruitment_penalty": "none"}),
        (Stock(), {"movement": {"shared": True}, "selectivity": "logistic", "recruitment_index_power": True}),
        (Stock(), {"movement": {"time": "blocks"}, "reporting": {"time": "annual"}}),
        (Stock(mortality=(0.2, 0.4)), {"natural_mortality": {"time": "blocks", "block_years": 6, "shared": False}}),
        (Stock(mortality=(0.2, 0.4)), {"natural_mortality": {"time": "annual"}}),
        (Stock(populations=1, areas=1, gears=2), {"catchability_walk": None}),
        (Stock(populations=2, areas=3), {}),
        (Stock(populations=3, areas=2), {"origin": True}),
        (Stock(stay=1.0), {}),
        (Stock(stay=1.0), {"movement": FIXED, "origin": True}),
        (Stock(closed=(0, 5, 11)), {}),
    ],
    ids=str,
)
def test_data_without_noise_give_back_the_truth(stock, keys):
    observations, truth = stock.simulate()
    assert_gives_back(itcaan(**keys).fit(observations), truth)


def test_gaps_and_misread_origins_do_not_bias_it():
    observations, truth = Stock(gears=2, closed=(4,)).simulate()
    observations = with_gaps(observations)
    data = observations.fishery
    misread = replace(data, origin=np.einsum("ygpa,pq->ygqa", data.origin, data.misclassification))
    assert_gives_back(itcaan(origin=True).fit(replace(observations, fishery=misread)), truth)


def test_surveys_of_spawning_grounds_and_with_a_lower_plus_group_do_not_bias_it():
    observations, truth = Stock().simulate()
    estimate = itcaan().fit(with_other_surveys(observations, truth))
    assert_gives_back(estimate, truth)
    np.testing.assert_allclose(estimate.sampling.survey_catchability[-1, 0], [0, 1e-4, 2e-4, 2e-4, 2e-4], rtol=2e-3)
    assert all(np.nanmax(np.abs(part.residual)) < 0.05 for part in estimate.details().compositions)


def test_it_needs_neither_surveys_nor_effort():
    observations, truth = Stock().simulate()
    data = replace(observations.fishery, effort=observations.fishery.effort * np.nan)
    estimate = itcaan().fit(replace(observations, surveys=None, fishery=data))
    assert_gives_back(estimate, truth, 0.02)
    assert any("Effort is missing" in note for note in estimate.details().notes)


def test_a_prior_on_mortality_stands_in_for_tags():
    observations, truth = Stock(populations=1, areas=1).simulate()
    assessment = itcaan(natural_mortality_sd=0.1)
    assert assessment.needs == {Data.FISHERY}
    assert_gives_back(assessment.fit(replace(observations, tags=None)), truth, 0.02)


def test_estimated_rates_owe_nothing_to_those_given_with_the_data():
    observations = Stock(seed=1).simulate()[0]
    biology, tags = observations.biology, observations.tags
    wrong = replace(biology, natural_mortality=2 * biology.natural_mortality, mixing=biology.mixing[:, ::-1])
    misled = replace(observations, biology=wrong, tags=replace(tags, reporting=None))
    np.testing.assert_array_equal(itcaan().fit(misled).numbers, itcaan().fit(observations).numbers)


def test_a_warm_start_in_a_moved_window_ends_where_a_cold_one_does():
    observations, assessment = Stock(years=14, seed=2).simulate()[0], itcaan(reporting={"time": "blocks"})
    previous, later = assessment.fit(observations.during(slice(12))), observations.during(slice(2, None))
    assert_gives_back(assessment.fit(later, previous), assessment.fit(later), 1e-3)


def test_the_last_recruitments_can_be_the_mean_of_those_before():
    recruits = itcaan(averaged_recruitments=2).fit(Stock(seed=1).simulate()[0]).recruitment
    np.testing.assert_allclose(recruits[-2:], [recruits[-5:-2].mean(axis=0)] * 2)


def test_few_old_fish_do_not_inflate_the_peak_of_selectivity():
    """A rule's F applies at the peak, so a peak that is too high lowers the F at the commonest ages, 7 and 8."""
    needs = itcaan().needs | itcaan().wants
    data = [simulate_observations(["years=40", f"seed={seed}"], needs).during(slice(-20, None)) for seed in range(8)]
    true = selectivity.gamma(np.arange(3, 13), 13.074, 1.26, 10)

    def share_of_target(assessment):
        curves = np.concatenate([assessment.fit(observations).selectivity for observations in data])
        return (curves / curves.max(axis=1, keepdims=True))[:, 4:6].mean() / (true / true.max())[4:6].mean()

    assert share_of_target(itcaan(fewest_aged=0)) < 0.95 < share_of_target(itcaan()) < 1.05


def test_standard_errors_and_draws_match_the_spread_of_estimates():
    assessment = itcaan(catchability_walk=None)
    fits = [assessment.fit(Stock(seed=seed).simulate()[0]) for seed in range(60)]
    details, generator = fits[0].details(), np.random.default_rng(0)
    drawn = [details.draw(generator) for _ in range(200)]
    for stocks in (fits, drawn):
        ssb = np.std([stock.ssb[6] for stock in stocks], axis=0)
        stay = np.std([stock.biology.mixing[0, 0, 0] for stock in stocks])
        np.testing.assert_allclose(details.series["ssb"].se[6], ssb, rtol=0.3)
        np.testing.assert_allclose(details.series["movement"].se[0, 0], stay, rtol=0.3)


def test_every_kind_of_data_has_residuals_of_about_unit_size():
    details = itcaan(origin=True).fit(Stock(years=25, closed=(3,), seed=3).simulate()[0]).details()
    for parts, kinds in (
        (details.fitted, ("catch", "index", "tags")),
        (details.compositions, ("catch", "index", "origin")),
    ):
        for kind in kinds:
            residuals = np.concatenate([part.residual.ravel() for part in parts if part.kind == kind])
            assert 0.6 < np.nanstd(residuals) < 1.4, kind


def without_tags(observations, populations=(0, 1)):
    tags = observations.tags
    kept = ~np.isin(tags.population, populations)
    tags = replace(tags, releases=tags.releases * kept[:, None], recoveries=tags.recoveries * kept[:, None, None])
    return replace(observations, tags=tags)


@pytest.mark.parametrize(
    ("change", "keys", "reason"),
    [
        (without_tags, {}, "no tags were released, so movement"),
        (lambda data: without_tags(data, [1]), {}, "from population 2"),
        (without_tags, {"movement": FIXED}, "natural deaths cannot be told from fishing"),
        (lambda data: replace(data, tags=replace(data.tags, reporting=None)), {"reporting": FIXED}, "lack its rates"),
        (lambda data: data.during(slice(3)), {}, "5 years of data"),
        (lambda data: replace(data, fishery=replace(data.fishery, origin=None)), {"origin": True}, "no sample"),
        (lambda data: replace(data, fishery=replace(data.fishery, catch=0 * data.fishery.catch)), {}, "no catch"),
        (lambda _: Stock(stay=0.5).simulate()[0], {"movement": FIXED}, "cannot be told apart"),
        (lambda _: Stock(populations=3).simulate()[0], {}, "cannot be told apart"),
        (lambda data: data, {"natural_mortality": {"value": 0.2}}, "no effect while M is estimated"),
        (lambda data: data, {"flat_from_age": 9}, "from 1 to 5"),
    ],
)
@pytest.mark.usefixtures("unused_keys_raise")
def test_what_cannot_be_identified_is_refused_with_the_reason(change, keys, reason):
    with pytest.raises(InputError, match=reason):
        itcaan(**keys).fit(change(Stock().simulate()[0]))


def test_independent_errors_of_effort_inflate_the_cv_unless_they_are_modelled():
    """Whitefish has a catch CV of 0.15, and errors of effort with twice that sd."""
    data = [simulate_observations(["years=20", f"seed={seed}"], itcaan().needs | itcaan().wants) for seed in range(4)]
    walking, right = itcaan().fit(data[0]), itcaan(catchability_walk=None, effort_sd_ratio=2)
    assert walking.sampling.catch_cv.mean() > 0.2
    assert any("effort_sd_ratio=2" in text for text in walking.details().warnings)
    fits = [right.fit(observations) for observations in data]
    assert np.mean([fit.sampling.catch_cv for fit in fits]) == pytest.approx(0.15, rel=0.15)
    assert np.mean([fit.sampling.effort_cv for fit in fits]) == pytest.approx(0.3, rel=0.15)
    assert not any("effort_sd_ratio" in text for text in fits[0].details().findings)


def test_fits_conditioned_on_recovery_converge_in_few_rounds_even_with_the_wrong_reporting():
    assessment = itcaan(tag_likelihood="recovery", reporting=FIXED, averaged_recruitments=2, fewest_aged=0)
    for seed in range(4):
        data = simulate_observations(["case=vincent_ch2/RV1Canc", f"seed={seed}"], assessment.needs | assessment.wants)
        optimum = assessment.fit(replace(data, tags=replace(data.tags, reporting=None))).warm_start.optimum
        assert optimum.converged
        assert optimum.outcome.hessians < 12
