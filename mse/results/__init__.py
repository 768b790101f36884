"""Stored runs and fits, as users meet them."""

from mse.results.runs import Results, load

__all__ = ["Results", "load"]
