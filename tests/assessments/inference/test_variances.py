"""The correction of error variances, against regressions whose degrees of freedom are known."""

from dataclasses import replace

import numpy as np
import pytest

from assessments.inference import Parameters, StatisticalModel, fit_model
from tests.assessments.overlap.made_up import Stock

TRUTH = Stock(populations=1, areas=1, fleet_area=(0,)).simulate()[1]
DESIGN = np.vander(np.linspace(-1, 1, 9), 4)


class Regressions(StatisticalModel):
    """A cubic through nine values and a mean of three others, each with an unknown sd."""

    parameters = Parameters.of(a=0.0, b=0.0, c=0.0, d=0.0, mean=0.0, log_sigma=0.0, log_other_sd=0.0)
    values, others = np.random.default_rng(2).normal(0, 0.3, 9), np.array([0.2, -0.5, 0.4])

    def terms(self, x):
        residuals = self.values - DESIGN @ x[:4], self.others - x[4]
        return {str(k): len(r) * x[5 + k] + r @ r * np.exp(-2 * x[5 + k]) / 2 for k, r in enumerate(residuals)}

    def stock(self, x):
        sampling = replace(TRUTH.sampling, catch_cv=np.exp(x[5:6]))
        return replace(TRUTH, numbers=TRUTH.numbers * np.exp(x[3]), sampling=sampling)


def test_errors_and_draws_are_those_of_least_squares_and_the_estimates_those_of_maximum_likelihood():
    details = fit_model(Regressions()).details()
    squares = np.linalg.lstsq(DESIGN, Regressions.values)[1][0]
    errors = np.sqrt(squares / (9 - 4) * np.linalg.inv(DESIGN.T @ DESIGN).diagonal())
    assert [details.parameters[name][1] for name in "abcd"] == pytest.approx(errors, rel=2e-3)
    assert details.parameters["mean"][1] == pytest.approx(Regressions.others.std(ddof=1) / np.sqrt(3), rel=2e-3)
    assert np.exp(details.parameters["log_sigma"][0]) == pytest.approx(np.sqrt(squares / 9), rel=2e-3)
    assert np.exp(2 * details.fitted_model.variance_correction) == pytest.approx([1] * 5 + [9 / 5, 3 / 2], rel=2e-3)
    generator = np.random.default_rng(0)
    draws = [details.draw(generator) for _ in range(1500)]
    assert np.log([one.numbers[0, 0, 0] for one in draws]).std() == pytest.approx(errors[3], rel=0.06)
    assert np.median([one.sampling.catch_cv for one in draws]) == pytest.approx(np.sqrt(squares / 5), rel=0.04)


def test_a_mean_that_other_data_determine_costs_no_degree_of_freedom():
    class Known(Regressions):
        def terms(self, x):
            return super().terms(x) | {"precise data": (x[4] / 0.01) ** 2 / 2}

    assert np.exp(2 * fit_model(Known()).details().fitted_model.variance_correction[6]) == pytest.approx(1, abs=0.01)
