"""Fits to made-up stocks, whose truth is known."""

from dataclasses import replace

import numpy as np
import pytest

from assessments.asap import Asap
from assessments.sam import Sam
from assessments.sam.configuration import AgeCorrelation, RecruitmentForm
from assessments.unit_stock import Pooled, Separate
from mse.core import Data, InputError
from mse.loop import simulate_observations
from tests.assessments.sam import made_up

SAM = Sam(survey_correlation=AgeCorrelation.AR1)


@pytest.fixture(scope="module")
def fits():
    stocks = [made_up.simulate(seed) for seed in range(40)]
    estimates = [SAM.fit(stock.observations()) for stock in stocks]
    assert all(estimate.convergence.converged for estimate in estimates)
    return [(stock, estimate, estimate.details()) for stock, estimate in zip(stocks, estimates, strict=True)]


def test_the_errors_in_ssb_are_as_large_as_its_standard_errors_say(fits):
    errors = np.array(
        [np.log(fit.ssb[:, 0] / stock.ssb) / (own.series["ssb"].se / fit.ssb)[:, 0] for stock, fit, own in fits]
    )
    assert abs(errors.mean()) < 0.4
    assert 0.8 < errors.std() < 1.25


def test_the_noise_that_made_the_data_is_handed_to_the_operating_model(fits):
    def mean(of):
        return np.mean([of(estimate.sampling) for _, estimate, _ in fits], axis=0)

    assert mean(lambda own: own.process_error.survival_sd[0]) == pytest.approx([0, *[0.15] * 4], rel=0.15)
    steps = mean(lambda own: own.process_error.f_covariance[0])
    assert steps[0] == pytest.approx(0.12**2 * 0.8 ** np.array([0, 1, 2, 3, 3]), rel=0.3)
    assert mean(lambda own: own.catch_at_age.cv[0]) == pytest.approx([0.12] * 5, rel=0.15)
    assert mean(lambda own: own.survey_at_age.correlation[:, 0, 1]) == pytest.approx([0.6, 0], abs=0.12)
    assert mean(lambda own: own.survey_catchability[-1, 0]) == pytest.approx([0.02] * 5, rel=0.1)


def test_residuals_are_standard_normal_and_independent_although_the_errors_are_correlated(fits):
    spring = np.concatenate([details.compositions[1].residual[1:] for _, _, details in fits])
    assert abs(spring.mean()) < 0.08
    assert spring.std() == pytest.approx(1, abs=0.06)
    assert abs(np.corrcoef(spring[:, :-1].ravel(), spring[:, 1:].ravel())[0, 1]) < 0.08
    assert abs(np.corrcoef(spring[:-1, :-1].ravel(), spring[1:, 1:].ravel())[0, 1]) < 0.08


def test_draws_of_parameters_and_states_spread_as_the_standard_errors(fits):
    _, estimate, details = fits[0]
    draws = np.log([details.draw(np.random.default_rng(seed)).ssb[:, 0] for seed in range(300)])
    assert draws.std(axis=0) == pytest.approx((details.series["ssb"].se / estimate.ssb)[:, 0], rel=0.2)
    assert draws.mean(axis=0) == pytest.approx(np.log(estimate.ssb[:, 0]), abs=0.03)
    assert np.array_equal(np.log(details.draw(np.random.default_rng(0)).ssb[:, 0]), draws[0])


def test_a_refit_from_last_year_reaches_the_same_optimum_and_standard_errors(fits):
    stock, cold, details = fits[1]
    observations = stock.observations()
    warm = SAM.fit(observations, SAM.fit(observations.during(slice(-1))))
    assert warm.warm_start.optimum.outcome.gradients < cold.warm_start.optimum.outcome.gradients / 2
    assert warm.convergence.objective == pytest.approx(cold.convergence.objective, abs=1e-7)
    assert warm.details().series["ssb"].se == pytest.approx(details.series["ssb"].se, rel=1e-3)


def test_a_refit_revives_a_standard_deviation_that_had_vanished(fits):
    stock, cold, _ = fits[1]
    trapped = replace(SAM, fixed={"logSdLogN": (None, -11.0)}).fit(stock.observations())
    model, optimum = trapped.warm_start
    model.data = replace(model.data, configuration=cold.warm_start.model.data.configuration)
    assert optimum.objective > cold.convergence.objective + 1
    assert SAM.fit(stock.observations(), trapped).convergence.objective == pytest.approx(cold.convergence.objective)


def test_a_peel_ends_without_its_catch_where_the_files_do():
    stock = made_up.simulate(last_catch=False)
    peel = Sam().fit(stock.observations().during(slice(-2)))
    stock.tables = {name: values[:-2] for name, values in stock.tables.items()}
    stock.indices = [replace(index, values=index.values[:-2]) for index in stock.indices]
    assert peel.convergence.objective == pytest.approx(Sam().fit(stock.observations()).convergence.objective)


def test_other_units_only_rescale_the_results(fits):
    stock, estimate, _ = fits[2]
    rescaled = replace(stock, tables=stock.tables | {"cn": stock.tables["cn"] * 1000})
    assert SAM.fit(rescaled.observations()).ssb == pytest.approx(1000 * estimate.ssb, rel=1e-4)


@pytest.mark.parametrize("curve", [RecruitmentForm.RICKER, RecruitmentForm.BEVERTON_HOLT, RecruitmentForm.HOCKEY_STICK])
def test_the_curve_handed_on_is_of_the_mean_recruitment(fits, curve):
    estimate = replace(SAM, recruitment=curve).fit(fits[3][0].observations())
    assert estimate.convergence.converged
    ratios = estimate.recruitment[1:] / estimate.stock_recruit.recruits(estimate.ssb[:-1])
    assert ratios.mean() == pytest.approx(1, abs=0.03)


def test_a_closed_year_has_no_fishing(fits):
    observations = fits[0][0].observations()
    observations.fishery.catch[[20, -1]] = observations.fishery.composition[[20, -1]] = 0
    estimate = SAM.fit(observations)
    assert estimate.convergence.converged
    assert np.flatnonzero(estimate.f[:, 0] == 0).tolist() == [20, 34]
    assert estimate.selectivity.min() > 0


def test_asap_fits_the_same_files(fits):
    stock = fits[0][0]
    estimate = Asap().fit(stock.observations())
    assert estimate.convergence.converged
    assert np.median(estimate.ssb[:, 0] / stock.ssb) == pytest.approx(1, abs=0.25)


@pytest.mark.parametrize("assessment", [Sam(), Separate(Sam()), Pooled(Sam())], ids=["alone", "separate", "pooled"])
def test_the_bundled_stock_is_fitted_from_its_catch_and_effort(assessment):
    observations = simulate_observations(["years=30", "operating_model.sampling.sample_size=500"], {Data.FISHERY})
    estimate = assessment.fit(observations)
    assert estimate.convergence.converged
    assert estimate.fishing_mortality.shape == observations.fishery.composition.shape
    assert np.isfinite(estimate.details().series["ssb"].se).all()


def test_an_age_without_a_fish_in_the_sample_counts_as_half_a_fish():
    observations = simulate_observations(["years=30", "operating_model.populations=1"], {Data.FISHERY})
    fishery = observations.fishery
    counts = np.maximum(fishery.composition[:, 0], 0.5)
    assert (counts == 0.5).any()
    assert Sam()._data(observations).values[0] == pytest.approx(counts * fishery.catch / 50)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fixed": {"logFpars": (1.0,)}}, "Did you mean 'logFpar'"),
        ({"fixed": {"logSdLogN": (1.0, 1.0, 1.0)}}, "has 2 values of logSdLogN"),
        ({"weights": ((1990, 3, 5, 1.0),)}, r"fleet 3 \(Autumn\) has no age 5"),
    ],
)
def test_a_setting_that_does_not_suit_the_data_is_refused(fits, settings, message):
    with pytest.raises(InputError, match=message):
        Sam(**settings).fit(fits[0][0].observations())
