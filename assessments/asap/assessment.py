"""The ASAP assessment."""

from dataclasses import dataclass, field
from typing import ClassVar

from assessments.asap.assembly import assemble
from assessments.asap.defaults import UnitStock, default_inputs, with_partial_surveys
from assessments.asap.extension import over_years
from assessments.asap.inputs import Inputs
from assessments.asap.model import AsapModel
from assessments.asap.reader import FORMAT, parse
from assessments.inference import fit_model
from assessments.unit_stock.own import fit_each
from assessments.unit_stock.pooling import pool
from assessments.unit_stock.spreading import spread
from mse.core.estimate import Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import Assessment, World
from mse.core.repeatable import repeatable
from mse.core.unused_keys import report_unused


@repeatable
@dataclass(frozen=True)
class Asap(Assessment):
    """NOAA's Age Structured Assessment Program, versions 3 and 4 (Miller and Legault 2015).

    Data that come from an ASAP file are fitted with that file's own model, over all its years and any that were added.
    Other data are pooled into one stock, and fitted with the `unit_stock` settings.
    """

    unit_stock: UnitStock = field(default_factory=UnitStock)  # for data without an ASAP file

    needs_mixing: ClassVar[bool] = False
    aic_keys: ClassVar[tuple[str, ...]] = ("unit_stock.catch_cv", "unit_stock.index_cv")

    @property
    def needs(self) -> frozenset[Data]:
        return frozenset({Data.FISHERY, Data.SURVEYS} if self.unit_stock.surveys else {Data.FISHERY})

    def wants_in(self, world: World) -> frozenset[Data]:
        """A real stock's surveys are always fitted."""
        return frozenset({Data.SURVEYS} if world.history_years else ())

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        if observations.by_area:  # of joined stocks, each with its own file
            return fit_each([self], observations, previous)
        source = observations.source
        if source is not None and source.format == FORMAT:
            pooled, inputs = observations, over_years(parse(source), observations)
        else:
            if self.unit_stock.years:
                observations = observations.during(slice(-self.unit_stock.years, None))
            pooled = pool(observations)
            inputs = self._told(default_inputs(pooled, self.unit_stock), pooled)
            if pooled is not observations and observations.surveys and observations.surveys.of_spawners.any():
                inputs = with_partial_surveys(inputs, observations.surveys)
        return spread(fit_model(AsapModel(pooled, assemble(inputs)), previous), observations)

    def _told(self, inputs: Inputs, observations: Observations) -> Inputs:
        """The unit-stock model, with whatever is known beyond the data."""
        return inputs

    def report_unused_keys(self, observations: Observations) -> None:
        if observations.source is not None and observations.source.format == FORMAT:
            keys = "selectivity", "catch_cv", "index_cv", "recruitment_cv", "years"
            when = "on data from an ASAP file, which has its own settings"
            report_unused(self.unit_stock, when, *keys, under="unit_stock")
