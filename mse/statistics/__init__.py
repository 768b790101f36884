"""Performance statistics. Names load on first use, so that checking a config needs no data-frame library."""

import importlib
from typing import TYPE_CHECKING, Any

from mse.statistics.settings import StatisticSettings
from mse.statistics.statistic import Better, Statistic

if TYPE_CHECKING:
    from mse.statistics.catalogue import declared
    from mse.statistics.paired import compare
    from mse.statistics.ranking import rank
    from mse.statistics.summary import replicate_values, summarise

_HOMES = {
    "compare": "paired",
    "declared": "catalogue",
    "rank": "ranking",
    "replicate_values": "summary",
    "summarise": "summary",
}

__all__ = ["Better", "Statistic", "StatisticSettings", "compare", "declared", "rank", "replicate_values", "summarise"]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module '{__name__}' has no attribute '{name}'")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
