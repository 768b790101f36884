"""`Separate` and `Pooled` keep what a state-space fit says of its errors."""

from dataclasses import dataclass

import numpy as np

from assessments.unit_stock import Pooled, Separate
from mse.core import Estimate, Sampling
from mse.core.estimate import ErrorsAtAge, ProcessError
from tests.operating_models.age_structured.stocks import lived, model_of


@dataclass(frozen=True)
class Stating:
    """States an error whose size is the first year's catch, which tells the areas apart."""

    def fit(self, observations, previous=None):
        size, (years, _, ages) = observations.fishery.catch[0, 0], observations.fishery.composition.shape
        errors = ErrorsAtAge(np.full((1, ages), size), np.zeros((1, ages)), np.eye(ages)[None])
        process = ProcessError(np.full((1, ages), size), size * np.eye(ages)[None])
        sampling, ones = Sampling(catch_at_age=errors, process_error=process), np.ones((years, 1, ages))
        return Estimate(
            observations.layout, observations.years, ones, ones, ones[0], observations.biology, sampling=sampling
        )


def test_errors_at_age_and_process_errors_reach_every_fleet():
    data = lived(model_of(), 3, 0.3, needs={"fishery"}).observations(None)
    catch = data.fishery.catch[0]
    for wrapper, by_fleet, by_stock in ((Separate, catch, catch), (Pooled, [catch.sum()] * 4, [catch.sum()])):
        sampling = wrapper(Stating()).fit(data).sampling
        np.testing.assert_allclose(sampling.catch_at_age.cv[:, 0], by_fleet)
        np.testing.assert_allclose(sampling.process_error.f_covariance[:, 0, 0], by_fleet)
        np.testing.assert_allclose(sampling.process_error.survival_sd[:, 0], by_stock)
