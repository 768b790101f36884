"""What a model gets from the interface, against a regression whose answers are known in closed form."""

from dataclasses import replace

import numpy as np
import pytest

from assessments.inference import Label, Parameters, ParameterTable, StatisticalModel, fit_model, fitted_series
from tests.assessments.overlap.made_up import Stock

TRUTH = Stock(populations=1, areas=1, fleet_area=(0,)).simulate()[1]
DESIGN = np.column_stack([np.ones(14), np.linspace(0, 1, 14)])
SD = 0.2
INDEX = np.exp(DESIGN @ [3.0, -1.0] + np.random.default_rng(0).normal(0, SD, 14))
BEST = np.linalg.lstsq(DESIGN, np.log(INDEX))[0]
COVARIANCE = SD**2 * np.linalg.inv(DESIGN.T @ DESIGN)
LOG_VARIANCE = np.einsum("yi,ij,yj->y", DESIGN, COVARIANCE, DESIGN)


class Trend(StatisticalModel):
    """ln abundance is a straight line, and is observed with normal errors."""

    parameters = Parameters.of(level=0.0, slope=0.0)

    def predictions(self, x):
        return [fitted_series("index", "survey", INDEX, np.exp(DESIGN @ x), SD)]

    def terms(self, x):
        return {"index": (self.predictions(x)[0].residual ** 2).sum() / 2}

    def stock(self, x):
        return replace(TRUTH, numbers=TRUTH.numbers * (np.exp(DESIGN @ x)[:, None] / TRUTH.abundance)[..., None])


def test_terms_and_a_stock_are_enough_for_estimates_errors_residuals_and_draws():
    details, generator = fit_model(Trend()).details(), np.random.default_rng(1)
    expected = np.column_stack([BEST, np.sqrt(COVARIANCE.diagonal())])
    np.testing.assert_allclose([details.parameters["level"], details.parameters["slope"]], expected, rtol=1e-4)
    abundance = details.series["abundance"]
    np.testing.assert_allclose((abundance.se / abundance.values)[:, 0], np.sqrt(LOG_VARIANCE), rtol=1e-4)
    np.testing.assert_allclose(details.fitted[0].residual, (np.log(INDEX) - DESIGN @ BEST) / SD, atol=1e-3)
    drawn = np.log([details.draw(generator).abundance[:, 0] for _ in range(1000)])
    np.testing.assert_allclose(drawn.var(axis=0), LOG_VARIANCE, rtol=0.15)


def test_the_variance_of_random_effects_adds_to_that_of_the_parameters():
    class WithStates(Trend):
        def state_variances(self, x):
            return {"abundance": np.full((14, 1), 4.0)}

    series = fit_model(WithStates()).details().series["abundance"]
    np.testing.assert_allclose(series.se[:, 0] ** 2, LOG_VARIANCE * series.values[:, 0] ** 2 + 4, rtol=1e-3)


def test_a_profile_through_the_handle_is_the_regressions_parabola():
    estimate = fit_model(Trend())
    model, slope = estimate.details().fitted_model, BEST[1] + 2 * np.sqrt(COVARIANCE[1, 1])
    _, ending = model.refit(model.x, np.array([-np.inf, slope]), np.array([np.inf, slope]))
    assert (ending.objective - estimate.convergence.objective, ending.n_parameters) == pytest.approx((2, 1), rel=1e-4)
    np.testing.assert_allclose(model.covariance_root @ model.covariance_root.T, COVARIANCE, rtol=1e-4)


def test_a_parameter_on_a_bound_is_named_and_counts_as_known():
    class Rising(Trend):
        parameters = Parameters.of(level=0.0, slope=(1.0, 0.0, 2.0))

    details = fit_model(Rising()).details()
    assert details.notes == ("On a bound, and taken as known in the standard errors: slope.",)
    assert details.parameters["level"][1] == pytest.approx(SD / np.sqrt(14), rel=1e-4)
    assert np.isnan(details.parameters["slope"][1])


def test_a_failed_fit_has_neither_errors_nor_draws():
    class Broken(Trend):
        def terms(self, x):
            return {"index": np.nan}

    estimate = fit_model(Broken())
    assert not estimate.convergence.converged and estimate.details().draw is None
    assert np.isnan(estimate.details().series["ssb"].se).all()


@pytest.mark.parametrize("start", [-1.0, 1.0])
def test_a_restart_is_kept_only_if_it_is_better(start):
    class TwoValleys(Trend):
        parameters = Parameters.of(level=start, slope=0.0)

        def terms(self, x):
            return {"valleys": 10 * (x[0] ** 2 - 1) ** 2 + x[0] + x[1] ** 2}

        def restarts(self, parameters, optimum):
            yield replace(parameters, start=-optimum.x)

    assert fit_model(TwoValleys()).details().parameters["level"][0] == pytest.approx(-1.012, abs=1e-3)


def test_a_warm_start_follows_labels_and_gives_a_new_year_the_latest_value():
    table = ParameterTable()
    table.add("q", 5.0, upper=6.0)
    for year in (2, 3):
        table.add_each("recruits", ["north", "south"], year=year)
    earlier = {Label("q"): 9.0, Label("recruits", "north", 1): 1.0, Label("recruits", "north", 2): 2.0}
    warm = table.finish().starting_from(earlier)
    assert warm.start.tolist() == [6, 2, 0, 2, 0] and warm.names[:2] == ("q", "recruits[north, 2]")
