"""The one age-structured operating model, set up from a config or from a saved fit."""

from operating_models.age_structured.fitted import Fitted
from operating_models.age_structured.model import AgeStructured
from operating_models.age_structured.past_monitoring import PastMonitoring

__all__ = ["AgeStructured", "Fitted", "PastMonitoring"]
