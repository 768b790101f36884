"""Fit an assessment to a user's data, and advise on the TAC."""

from mse.fitting.advice import TacAdvice
from mse.fitting.api import advise, fit
from mse.results.fit import Fit, load_fit

__all__ = ["Fit", "TacAdvice", "advise", "fit", "load_fit"]
