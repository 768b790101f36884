"""The interface of a likelihood model, and the search, standard errors, draws and diagnostics that any such model gets.

Subclass `StatisticalModel`, and return `fit_model(model, previous)` from your assessment's `fit`.
"""

from assessments.inference.diagnostics import fitted_composition, fitted_series
from assessments.inference.fit import fit_model
from assessments.inference.model import DrawCorrection, Solution, StatisticalModel
from assessments.inference.parameters import Label, Parameters, ParameterTable

__all__ = [
    "DrawCorrection",
    "Label",
    "ParameterTable",
    "Parameters",
    "Solution",
    "StatisticalModel",
    "fit_model",
    "fitted_composition",
    "fitted_series",
]
