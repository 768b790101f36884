"""One replicate of a config, planned as a command plans it, and kept in memory."""

import sys

import numpy as np
import polars as pl

from mse.loop import first_fit
from mse.loop.clock import Replicate
from mse.loop.columns import Labels
from mse.loop.tables import tables_of
from mse.runner.plan import Request, make_plan

SHARERS = ("hcr.", "operating_models.", "mse.loop.", "mse.reference.", "mse.storage.", "mse.core.reference")


def text_of(value):
    """A value as an override spells it, to the last bit."""
    if isinstance(value, np.ndarray | np.generic):
        return text_of(value.tolist())
    if isinstance(value, list | tuple):
        return f"[{','.join(map(text_of, value))}]"
    if isinstance(value, dict):
        return f"{{{','.join(f'{key}:{text_of(item)}' for key, item in value.items())}}}"
    if value is None or isinstance(value, bool):
        return {None: "null", True: "true", False: "false"}[value]
    return f"'{value}'" if hasattr(value, "__fspath__") else str(value)


def overrides(keys):
    return [f"{key}={text_of(value)}" for key, value in keys.items()]


def planned(keys, kind="run"):
    """The `Run` of a mapping of dotted keys. A key that has no effect is a warning."""
    return make_plan(Request(kind, overrides(keys))).runs[0]


def lived(run, number=1):
    replicate = Replicate(run.experiment, number)
    replicate.run()
    return replicate


def frames_of(replicate):
    """The results tables, by name."""
    return {
        name: pl.DataFrame({key: _column(values) for key, values in table.items()})
        for name, table in tables_of(replicate).items()
    }


def simulated(keys, number=1):
    return frames_of(lived(planned(keys), number))


def forget():
    """Empty all that replicates share within a process."""
    first_fit._KEPT.clear()
    for name, module in list(sys.modules.items()):
        for value in vars(module).values() if name.startswith(SHARERS) else ():
            if hasattr(value, "cache_info"):
                value.cache_clear()


def _column(values):
    if isinstance(values, Labels):
        return pl.Series([values.names[code] for code in values.codes], dtype=pl.String)
    return values
