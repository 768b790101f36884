"""Management strategy evaluation for mixed fish stocks. Names load on first use, so that `mse --help` is instant."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mse.api import run, simtest
    from mse.core.errors import InputError, RunError
    from mse.fitting import advise, fit
    from mse.fitting.reference_points import simulate_reference_points
    from mse.importing import import_fit
    from mse.report import write_report
    from mse.results import Results, load
    from mse.runner.replay import replay
    from mse.statistics import compare, rank, summarise
    from mse.tuning import tune

_HOMES = {
    "mse.api": ("run", "simtest"),
    "mse.core.errors": ("InputError", "RunError"),
    "mse.fitting": ("advise", "fit"),
    "mse.fitting.reference_points": ("simulate_reference_points",),
    "mse.importing": ("import_fit",),
    "mse.report": ("write_report",),
    "mse.results": ("Results", "load"),
    "mse.runner.replay": ("replay",),
    "mse.statistics": ("compare", "rank", "summarise"),
    "mse.tuning": ("tune",),
}

__all__ = [
    "InputError",
    "Results",
    "RunError",
    "advise",
    "compare",
    "fit",
    "import_fit",
    "load",
    "rank",
    "replay",
    "run",
    "simtest",
    "simulate_reference_points",
    "summarise",
    "tune",
    "write_report",
]


def __getattr__(name: str) -> Any:
    for home, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(home), name)
    if name in ("report", "statistics"):
        return importlib.import_module(f"mse.{name}")
    raise AttributeError(f"module 'mse' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__
