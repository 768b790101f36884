"""The likelihood of the marks and recaptures, given the stock and the captures that it leads one to expect."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from assessments.asmr.kernels import TINY, Reconstruction
from assessments.asmr.problem import Problem
from mse.core.arrays import ratio
from mse.core.types import Floats


@dataclass(frozen=True)
class Errors:
    dispersion: float  # tau, in variance = mean + mean^2 / tau; infinite for Poisson counts
    skip_zeros: bool

    def misfit(self, observed: Floats, mean: Floats) -> tuple[float, Floats, float]:
        """The negative log-likelihood of counts, and its derivatives by each mean and by ln(tau).

        The Poisson's leaves out ln(y!).
        """
        tau, counted = self.dispersion, observed > 0 if self.skip_zeros else True
        value, slope = -observed * np.log(mean + TINY), -observed / (mean + TINY)
        if tau == math.inf:
            return ((value + mean) * counted).sum(), (slope + 1) * counted, 0.0
        from scipy.special import digamma, gammaln

        spread, excess = np.log1p(mean / tau), (observed + tau) / (mean + tau)
        value += gammaln(tau) + gammaln(observed + 1) - gammaln(observed + tau)
        value += (observed + tau) * spread + observed * math.log(tau)
        by_tau = digamma(tau) - digamma(observed + tau) + spread + excess - 1
        return (value * counted).sum(), (slope + excess) * counted, tau * (by_tau * counted).sum()


class Misfit(NamedTuple):
    """The terms of the objective, and the derivatives of their sum."""

    terms: dict[str, float]
    by_unmarked: Floats  # (year, age) by the unmarked fish of the cell's cohort, at fixed captures
    by_captures: Floats  # (year, age)
    by_log_dispersion: float


def misfit(problem: Problem, stock: Reconstruction, captures: Floats, errors: Errors) -> Misfit:
    """Of the expected captures (year, age), the marked share are recaptures. Those of the first age are not fitted."""
    counts, share = problem.counts, stock.marked_share
    marks, by_marks, tau_of_marks = errors.misfit(counts.marks, captures * (1 - share))
    by_unmarked, by_captures = -by_marks * captures * stock.share_slope, by_marks * (1 - share)
    if problem.settings.by_cohort:
        # The fish that were marked in one year stay the share m / N of their cohort that they were then.
        observed, cell, origin = problem.tagging_cohorts
        share = ratio(counts.marks, stock.numbers).ravel()[origin]
        share_slope = -share * ratio(stock.slope, stock.numbers).ravel()[origin]
    else:
        cell = np.arange(share.size).reshape(share.shape)[:, 1:].ravel()
        observed, share, share_slope = (one.ravel()[cell] for one in (counts.recaptures, share, stock.share_slope))
    recaptures, slope, tau_of_recaptures = errors.misfit(observed, captures.ravel()[cell] * share)
    by_unmarked += captures * np.bincount(cell, slope * share_slope, captures.size).reshape(captures.shape)
    by_captures += np.bincount(cell, slope * share, captures.size).reshape(captures.shape)
    return Misfit(
        {"marks": marks, "recaptures": recaptures}, by_unmarked, by_captures, tau_of_marks + tau_of_recaptures
    )
