"""What `mse fit` learns of a likelihood beyond its optimum: the posterior, jittered starts and profiles."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from mse.core.types import Bools, Floats

PROFILE_CUT = 1.9207  # the rise in the objective that bounds a 95% interval: half the chi-squared quantile
SAME_OPTIMUM = 0.01  # two searches whose objectives are this close have found one optimum
QUANTILES = (0.025, 0.5, 0.975)


@dataclass(frozen=True, eq=False)
class Posterior:
    """Markov chains after their warm-up. A quantity is the log density, an SSB, a last year's F or a parameter."""

    names: tuple[str, ...]  # (quantity,) the log density first; parameters are on the scale of the search
    chains: Floats  # (chain, sample, quantity)
    divergent: Bools  # (chain, sample)
    rhat: Floats  # (quantity,) rank-normalised and split; NaN for a constant
    ess_bulk: Floats  # (quantity,) effective sample size of the centre
    ess_tail: Floats  # (quantity,) that of the 5% and 95% quantiles
    shown: tuple[str, ...]  # the quantities whose traces are shown: the last SSB, and those that mixed worst
    series: Mapping[str, Floats]  # (quantile, year, unit) at `QUANTILES`, for "ssb", "recruitment" and "f"
    priors: tuple[str, ...]  # in sentences
    warmup: int  # iterations of each chain
    seconds: float  # of processor time
    cut_short: int  # transitions that reached the greatest depth

    @property
    def max_rhat(self) -> float:
        return float(np.fmax.reduce(self.rhat))

    @property
    def min_ess(self) -> float:
        return float(np.fmin.reduce(np.fmin(self.ess_bulk, self.ess_tail)))

    @property
    def divergences(self) -> int:
        return int(self.divergent.sum())

    def trace(self, name: str) -> Floats:
        """(chain, sample)."""
        return self.chains[:, :, self.names.index(name)]

    @property
    def verdict(self) -> str:
        chains, samples = self.divergent.shape
        return (
            f"MCMC: {chains} chains of {samples:,} samples after a warm-up of {self.warmup:,}, in {self.seconds:.3g} "
            f"s. The largest R-hat is {self.max_rhat:.3f}, the smallest effective sample size {self.min_ess:,.0f}, "
            f"and {self.divergences:,} transitions diverged."
        )


@dataclass(frozen=True, eq=False)
class Refits:
    """More searches of one likelihood. Arrays are (refit,), and NaN where a search gave nothing."""

    setting: Floats  # the sd of a jittered start, or the value at which a profile fixes its parameter
    converged: Bools
    change: Floats  # the objective less that of the fit
    term_changes: Mapping[str, Floats]  # the same for each of its terms
    last_ssb: Floats  # of all populations

    @property
    def interval(self) -> tuple[float, float]:
        """A profile's 95% limits. One that lies beyond the values tried is NaN.

        The root of the change is nearly straight on each side of the optimum, so that is interpolated.
        """
        values, change = self.setting[self.converged], self.change[self.converged]
        inside = np.flatnonzero(change <= PROFILE_CUT)
        if not inside.size:
            return np.nan, np.nan
        root = np.sqrt(np.maximum(change, 0))
        low, high = (
            float(np.interp(np.sqrt(PROFILE_CUT), root[pair], values[pair])) if 0 <= pair[1] < len(values) else np.nan
            for pair in ([inside[0], inside[0] - 1], [inside[-1], inside[-1] + 1])
        )
        return low, high
