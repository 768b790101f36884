"""CSV in which a user's text stays text."""

import polars as pl

# What a spreadsheet would run as a formula. A plain signed number is safe.
_FORMULA = r"^\s*[=+\-@]|^[\t\r]"
_NUMBER = r"^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$"


def to_csv(frame: pl.DataFrame, header: bool = True) -> str:
    """A frame as CSV. Text that a spreadsheet would take for a formula gains a leading apostrophe."""
    texts = [name for name, kind in frame.schema.items() if kind in (pl.String, pl.Categorical, pl.Enum)]
    safe = frame.with_columns(_guarded(pl.nth(frame.get_column_index(name))).alias(name) for name in texts)
    names = pl.DataFrame({"name": frame.columns}, schema={"name": pl.String}).select(_guarded(pl.col("name")))
    return safe.rename(dict(zip(frame.columns, names.to_series(), strict=True))).write_csv(include_header=header)


def _guarded(column: pl.Expr) -> pl.Expr:
    text = column.cast(pl.String)
    return pl.when(text.str.contains(_FORMULA) & ~text.str.contains(_NUMBER)).then("'" + text).otherwise(text)
