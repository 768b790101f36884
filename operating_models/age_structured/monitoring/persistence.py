"""Errors of an index that persist from year to year, and go on from its last real residual."""

from typing import NamedTuple

import numpy as np

from mse.core.types import Floats, Ints


class Persistence(NamedTuple):
    """Each is (survey,)."""

    correlation: Floats  # of the log errors, from one year to the next
    residual: Floats  # the last, on the log scale
    years_since: Ints  # from it to the last year of the history

    def applied_to(self, errors: Floats) -> Floats:
        """An AR(1) with the variance of these independent lognormal errors (year, survey), whose last row is year 0."""
        logs, kept = np.log(errors), self.correlation**self.years_since
        logs[-1] = kept * self.residual + np.sqrt(1 - kept**2) * logs[-1]
        for row in range(len(logs) - 1):
            logs[row] = self.correlation * logs[row - 1] + np.sqrt(1 - self.correlation**2) * logs[row]
        return np.where(self.correlation > 0, np.exp(logs), errors)
