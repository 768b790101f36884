"""Results folders: Parquet tables in parts, and a manifest."""

from mse.results.reading import Results, load

__all__ = ["Results", "load"]
