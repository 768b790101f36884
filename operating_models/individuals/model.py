"""The individual-based operating model's settings."""

from dataclasses import dataclass

from mse.core.observations import Data
from mse.core.protocols import OperatingModel
from mse.core.streams import Streams
from operating_models.individuals.settings import StudySettings
from operating_models.individuals.simulation import MarkingStudy


@dataclass(frozen=True)
class Individuals(StudySettings, OperatingModel):
    """Fish that grow, are caught, marked and released, and die, one by one. Nobody fishes them."""

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> MarkingStudy:
        return MarkingStudy(self, streams)
