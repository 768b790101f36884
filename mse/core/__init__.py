"""The vocabulary that operating models, assessments, rules and the engine share. `__all__` is the public part."""

from mse.core import fishery, selectivity
from mse.core.biology import Biology
from mse.core.biomass import BiomassEstimate, Production, catch_in_weight
from mse.core.conditions import CatchUnit, Conditions
from mse.core.errors import InputError, RunError
from mse.core.estimate import Convergence, Details, Estimate, Sampling, Series
from mse.core.forecast import Advice, Forecast
from mse.core.layout import Layout
from mse.core.observations import Data, FisheryData, MarkData, Observations, SurveyData, TagData
from mse.core.protocols import (
    Assessment,
    EmpiricalRule,
    OperatingModel,
    Outcomes,
    Rule,
    Simulation,
    TruthAssessment,
    World,
)
from mse.core.stock_recruit import Curve, StockRecruit
from mse.core.streams import Streams

__all__ = [
    "Advice",
    "Assessment",
    "Biology",
    "BiomassEstimate",
    "CatchUnit",
    "Conditions",
    "Convergence",
    "Curve",
    "Data",
    "Details",
    "EmpiricalRule",
    "Estimate",
    "FisheryData",
    "Forecast",
    "InputError",
    "Layout",
    "MarkData",
    "Observations",
    "OperatingModel",
    "Outcomes",
    "Production",
    "Rule",
    "RunError",
    "Sampling",
    "Series",
    "Simulation",
    "StockRecruit",
    "Streams",
    "SurveyData",
    "TagData",
    "TruthAssessment",
    "World",
    "catch_in_weight",
    "fishery",
    "selectivity",
]
