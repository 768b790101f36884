"""Assessments whose likelihoods are known in closed form. Their stock is the toy's, times exp(the first parameter)."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from assessments.inference import Parameters, StatisticalModel, fit_model
from tests.mse.fitting.toy import Toy

VALUES = np.array([0.3, -0.1, 0.5, 0.2, 0.0, 0.4, 0.1, 0.2])
COUNT, EXPOSURE = 3, 2.0
SUCCESSES, TRIALS = 2, 12


class _Model(StatisticalModel):
    def __init__(self, observations, parameters, terms, gradient=None, natural=()):
        self.parameters, self._terms, self._gradient, self._natural = parameters, terms, gradient, natural
        self._base = Toy().fit(observations)

    @property
    def natural_priors(self):
        return self._natural

    def terms(self, x):
        return self._terms(*x)

    def value_and_gradient(self, x):
        if self._gradient is None:
            return super().value_and_gradient(x)
        return sum(self._terms(*x).values()), np.array(self._gradient(*x))

    def stock(self, x):
        sampling = replace(self._base.sampling, catch_cv=np.exp(x[[1, 1]]))
        return replace(self._base, numbers=self._base.numbers * np.exp(x[0]), sampling=sampling)


@dataclass(frozen=True)
class Conjugate:
    """A normal sample, a Poisson count, a binomial share, and a waiting time whose optimum is on its bound."""

    def fit(self, observations, previous=None):
        def terms(mean, log_sigma, log_rate, share, wait):
            return {
                "normal": VALUES.size * log_sigma + ((VALUES - mean) ** 2).sum() * np.exp(-2 * log_sigma) / 2,
                "Poisson": EXPOSURE * np.exp(log_rate) - COUNT * log_rate,
                "binomial": -SUCCESSES * np.log(share) - (TRIALS - SUCCESSES) * np.log1p(-share),
                "exponential": 4 * wait,
            }

        def gradient(mean, log_sigma, log_rate, share, wait):
            scaled = (mean - VALUES) * np.exp(-2 * log_sigma)
            by_share = (TRIALS - SUCCESSES) / (1 - share) - SUCCESSES / share
            return (
                scaled.sum(),
                VALUES.size - scaled @ (mean - VALUES),
                EXPOSURE * np.exp(log_rate) - COUNT,
                by_share,
                4,
            )

        start = Parameters.of(mean=0.0, log_sigma=0.0, log_rate=0.0, share=(0.5, 1e-9, 1 - 1e-9), wait=(1.0, 0.0))
        return fit_model(_Model(observations, start, terms, gradient, natural=[2]))


@dataclass(frozen=True)
class Wells:
    """The search starts in a well at 0, and there is another at 0.4 that is deeper by about `depth`."""

    depth: float = 5.0

    def fit(self, observations, previous=None):
        def terms(level, other):
            wells = np.logaddexp(-((level / 0.05) ** 2) / 2, self.depth - ((level - 0.4) / 0.05) ** 2 / 2)
            return {"wells": -wells, "other": other**2 / 2}

        return fit_model(_Model(observations, Parameters.of(level=0.0, other=0.0), terms))


@dataclass(frozen=True)
class Line:
    """A regression of VALUES with a known sd, in which the two halves of the data are two terms."""

    sloping: bool = True
    sd: float = 0.2

    aic_keys: ClassVar = ("sloping",)

    def fit(self, observations, previous=None):
        def terms(level, slope):
            squares = ((VALUES - level - slope * np.arange(8)) / self.sd) ** 2 / 2
            return {"early": squares[:4].sum(), "late": squares[4:].sum()}

        parameters = Parameters.of(level=0.0, slope=0.0 if self.sloping else (0.0, 0.0, 0.0))
        return fit_model(_Model(observations, parameters, terms))
