"""Refits without the last years, from which Mohn's rho comes in `mse fit` and at the start of the loop."""

from mse.core.estimate import Estimate
from mse.core.findings import Finding, warning
from mse.core.observations import Observations
from mse.core.protocols import Assessment
from mse.loop.events import cause_of
from mse.storage.archive import digest

PEELS = 5  # that Mohn's rho is the mean over, unless a saved fit has another number


class Peels:
    """Those of a run's first assessment. Replicates that start from the same real data share them."""

    def __init__(self, counts: tuple[int, ...]) -> None:
        self.counts = counts  # for all populations, or for each joined stock
        self._last: tuple[str, tuple[Estimate, ...]] = "", ()

    def of(self, assessment: Assessment, observations: Observations, full: Estimate) -> tuple[Estimate, ...]:
        data, last = digest(observations), self._last
        if last[0] != data:
            count = min(max(self.counts), len(observations.years) - 3)
            last = self._last = data, peels_of(assessment, observations, count, full)[0]
        return last[1]


def peels_of(
    assessment: Assessment, observations: Observations, count: int, full: Estimate
) -> tuple[tuple[Estimate, ...], list[Finding]]:
    """Each peel starts from scratch, as the assessment of that year would have, and from the full fit if that fails."""
    peels, notes = [], []
    for years in range(1, count + 1):
        shorter = observations.during(slice(-years))
        peel, failure = _attempt(assessment, shorter, None)
        if failure:
            again, second_failure = _attempt(assessment, shorter, full)
            peel, failure = (peel, failure) if second_failure else (again, "")
        if peel is not None:
            peels.append(peel)
        if failure:
            notes.append(
                warning(
                    "failed_refits", f"The peel that ends in {shorter.years[-1]} is left out of Mohn's rho: {failure}."
                )
            )
    return tuple(peels), notes


def _attempt(
    assessment: Assessment, observations: Observations, previous: Estimate | None
) -> tuple[Estimate | None, str]:
    try:
        estimate = assessment.fit(observations, previous)
    except Exception as error:  # one peel's failure must not lose the fit
        return None, cause_of(error).rstrip(".")
    return estimate, "" if estimate.convergence.converged else estimate.convergence.reason or "it did not converge"
