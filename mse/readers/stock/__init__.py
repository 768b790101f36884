"""A stock's data as a folder of CSV files or one workbook. docs/data-tables.md describes the tables."""

from mse.readers.stock.reading import read_tables
from mse.readers.stock.writing import write_tables

__all__ = ["read_tables", "write_tables"]
