"""Another program's assessment as a fit: a Stock Synthesis report, or tables of results."""

from mse.importing.job import import_fit

__all__ = ["import_fit"]
