"""Fit an assessment to a user's data, and advise on the TAC."""

from mse.fitting.advice import TacAdvice
from mse.fitting.api import advise, fit
from mse.results.fit import Fit, load_fit
from mse.results.fit_comparison import FitComparison

__all__ = ["Fit", "FitComparison", "TacAdvice", "advise", "fit", "load_fit"]
