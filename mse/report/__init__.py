"""report.html: one page that works offline. `figures` gives each of its plots as a plotly figure."""

from mse.report import figures
from mse.report.writing import write_report

__all__ = ["figures", "write_report"]
