"""The ITCAAN assessment."""

from dataclasses import dataclass

import numpy as np

from assessments.inference import Solution, fit_model
from assessments.itcaan.checks import check_data, check_recoveries, check_structure
from assessments.itcaan.model import ItcaanModel
from assessments.itcaan.names import treatments
from assessments.itcaan.settings import Settings, Time
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import Assessment, World


@dataclass(frozen=True)
class Itcaan(Settings, Assessment):
    """Catch at age and tag returns together, for populations that mix and return home (Vincent et al. 2017)."""

    @property
    def needs(self) -> frozenset[Data]:
        """Tags are only wanted, since which rates cannot do without them depends on the stock: `check` says."""
        return frozenset({Data.FISHERY, Data.ORIGIN} if self.origin else {Data.FISHERY})

    @property
    def wants(self) -> frozenset[Data]:
        return frozenset({Data.SURVEYS, Data.TAGS})

    @property
    def needs_mixing(self) -> bool:
        return not self.movement.estimate

    @property
    def reads_mortality(self) -> bool:
        rate = self.natural_mortality
        return rate.value is None and (not rate.estimate or self.natural_mortality_sd is not None)

    @property
    def aic_keys(self) -> tuple[str, ...]:
        """The keys that change only the parameters, and neither the data, their weights nor the penalties."""
        keys = ["selectivity", "selectivity_by", "survey_selectivity", "flat_from_age", "fewest_aged", "movement"]
        if all(entry.variance_ratio is entry.walk_variance_ratio is None for entry in self.sources):
            keys.append("sources")
        if self.natural_mortality_sd is None:
            keys.append("natural_mortality")
        keys.append("recruitment_index_power")
        return tuple(keys) if self.reporting.time is Time.ANNUAL else (*keys, "reporting")

    def check(self, world: World) -> None:
        self.check_keys()
        check_structure(self, world.layout, world.biology)
        if Data.SURVEYS not in world.data:  # otherwise a name may be a survey's, and those come only with the data
            treatments(self, world.layout, (), ())
        if Data.TAGS not in world.data:
            check_recoveries(self, world.layout, np.zeros(len(world.layout.populations)), "no tags are released")

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        check_structure(self, observations.layout, observations.biology)
        check_data(self, observations)
        usable = previous if previous and observations.years[0] in previous.years else None
        earlier = Solution.of(usable, ItcaanModel)
        return fit_model(ItcaanModel(observations, self, earlier.model if earlier else None), usable)
