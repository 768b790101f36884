"""The first fit of a real history, which a process makes once for all the replicates and runs that begin with it."""

from collections import deque
from dataclasses import replace

from mse.core.estimate import Estimate
from mse.core.observations import Observations
from mse.core.protocols import Assessment
from mse.core.repeatable import is_repeatable
from mse.storage.archive import digest

_KEPT: deque[tuple[str, Assessment, Estimate]] = deque(maxlen=4)  # each with the digest of its data


def first_fit(assessment: Assessment, observations: Observations) -> Estimate:
    """Computing `details` moves a model away from its optimum, so they come from a fit that nobody shares."""
    if not is_repeatable(assessment):
        return assessment.fit(observations, None)
    data = digest(observations)
    shared = next((fit for seen, fitter, fit in tuple(_KEPT) if seen == data and fitter == assessment), None)
    if shared is None:
        shared = assessment.fit(observations, None)
        _KEPT.append((data, assessment, shared))
    return replace(
        shared,
        numbers=shared.numbers.copy(),
        fishing_mortality=shared.fishing_mortality.copy(),
        details=lambda: assessment.fit(observations, None).details(),
    )
