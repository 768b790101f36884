"""A biomass model of your own: Schaefer's, with errors in the index alone, fitted by a search over r and K."""

from dataclasses import dataclass

import numpy as np

from mse.core import BiomassEstimate, Estimate, Observations, Production, catch_in_weight


@dataclass(frozen=True)
class Schaefer:
    first_depletion: float = 0.5  # B / K in the first year

    has_ages = False  # so that a rule that needs ages is refused before the run

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        by_fleet, surveys = catch_in_weight(observations), observations.surveys
        catch = np.nan_to_num(by_fleet.sum(axis=1))
        index = surveys.index[:, 0] if surveys else by_fleet[:, 0] / observations.fishery.effort[:, 0]
        r, k = np.reshape(np.meshgrid(np.geomspace(0.05, 1.5, 60), catch.max() * np.geomspace(2, 50, 120)), (2, -1))
        biomass = [self.first_depletion * k]
        for taken in catch:
            last = biomass[-1]
            biomass.append(np.maximum(last + r * last * (1 - last / k) - taken, 0.01 * k))
        biomass = np.array(biomass)  # (year + 1, pair of r and K)
        mean = (biomass[:-1] + biomass[1:]) / 2
        best = np.log(index[index > 0, None] / mean[index > 0]).var(axis=0).argmin()  # q is the mean ratio
        return BiomassEstimate.of(observations, biomass[:-1, best], catch / mean[:, best], Production(r[best], k[best]))
