"""SPiCT's priors and fixed parameters, by the names that its R package gives them."""

import math
from collections.abc import Mapping
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from assessments.spict.data import SpictData
from mse.core.errors import InputError, suggestion
from mse.core.types import Floats

Logarithm = Annotated[float, Ge(-100), Le(100)]
Prior = tuple[float, float]  # the mean and sd of a logarithm
Priors = Mapping[str, Prior | tuple[Prior | None, ...] | None]
Fixed = Mapping[str, Logarithm | tuple[Logarithm | None, ...] | None]

SINGLE = "logm", "logK", "logn", "logsdb", "logsdf", "logsdc"  # in the order of x
BY_INDEX = "logq", "logsdi"
_PRIORS = (*SINGLE, *BY_INDEX, "logr", "logalpha", "logbeta", "logbkfrac", "logngamma")
_UNSUPPORTED = "logB", "logF", "logBBmsy", "logFFmsy", "BmsyB0", "logqf", "logsde", "logsdu", "logsdm", "logpsi", "mu"
_DEFAULTS = {"logn": (math.log(2), 2.0), "logalpha": (0.0, 2.0), "logbeta": (0.0, 2.0)}
_FIRST_NODE = -0.2234, 10.0
_STABILISERS = {"logn": (0.6931472, 10.0), "logalpha": (0.0, 10.0), "logbeta": (0.0, 10.0)}  # where there is no other
_UNUSED_EFFORT = -0.9162907 - math.log(0.2), 10.0  # a constant that the package's objective always has


def check_priors(priors: Priors, fixed: Fixed) -> None:
    for name, given in priors.items():
        if name in _UNSUPPORTED:
            raise InputError(f"is not supported. Choose from: {', '.join(_PRIORS)}.", f"priors.{name}")
        if name not in _PRIORS:
            raise InputError(f"is no prior of SPiCT. {suggestion(name, _PRIORS)}", f"priors.{name}")
        if _is_list(given, 1) and name not in (*BY_INDEX, "logalpha"):
            raise InputError("is not by index. Give one [mean,sd].", f"priors.{name}")
        pairs: Any = given if _is_list(given, 1) else [given]
        if any(not (1e-6 <= sd <= 1e6 and abs(mean) <= 1e6) for mean, sd in filter(None, pairs)):
            raise InputError("needs [mean,sd] of the logarithm, with an sd from 1e-6 to 1e6.", f"priors.{name}")
    for name, value in fixed.items():
        if name not in (*SINGLE, *BY_INDEX):
            raise InputError(f"is no parameter of SPiCT. {suggestion(name, (*SINGLE, *BY_INDEX))}", f"fixed.{name}")
        if _is_list(value, 0) and name in SINGLE:
            raise InputError("is not by index. Give one logarithm.", f"fixed.{name}")
    gamma, log_n = np.array(priors.get("logngamma") or (1, 1)), fixed.get("logn")
    if gamma[0] <= 0 or (priors.get("logngamma") and isinstance(log_n, float | int) and log_n <= 0):
        raise InputError("needs a shape and a rate above 0, and n above 1.", "priors.logngamma")


def _is_list(value: Any, depth: int) -> bool:
    """Whether it has an entry for each index, where one entry is a number (depth 0) or a pair (depth 1)."""
    return isinstance(value, tuple | list) and not (depth and value and isinstance(value[0], float | int))


def _by_index(value: Any, depth: int, data: SpictData, key: str) -> list[Any]:
    if not _is_list(value, depth):
        return [value] * len(data.names)
    if len(value) != data.given:
        raise InputError(f"has {len(value)} entries for {data.given} indices. Give one for each, or null.", key)
    return [value[place] for place in data.places]


def fixed_values(fixed: Fixed, data: SpictData) -> Floats:
    """(parameter,), NaN for one that is estimated."""
    by_index = [value for name in BY_INDEX for value in _by_index(fixed.get(name), 0, data, f"fixed.{name}")]
    return np.array([*map(fixed.get, SINGLE), *by_index], dtype=np.float64)


def prior_arrays(priors: Priors, data: SpictData) -> tuple[Floats, Floats, Floats]:
    """`first`, `priors` and `gamma` of a `Problem`."""
    given: dict[str, Any] = {**_DEFAULTS, **priors}
    count = len(data.names)
    unit = np.eye(len(SINGLE) + 2 * count + 1)
    single, (log_q, log_sdi) = dict(zip(SINGLE, unit, strict=False)), unit[len(SINGLE) : -1].reshape(2, count, -1)
    single |= {"logr": unit[-1], "logbeta": single["logsdc"] - single["logsdf"]}
    rows = [(row, given.get(name) or _STABILISERS.get(name)) for name, row in single.items()]
    for name, own in {"logq": log_q, "logsdi": log_sdi, "logalpha": log_sdi - single["logsdb"]}.items():
        each = _by_index(given.get(name), 1, data, f"priors.{name}")
        rows += [(row, prior or _STABILISERS.get(name)) for row, prior in zip(own, each, strict=True)]
    factors, pairs = zip(*(row for row in (*rows, (0 * unit[0], _UNUSED_EFFORT)) if row[1]), strict=True)
    first = np.array([given.get("logbkfrac") or _FIRST_NODE, _FIRST_NODE], dtype=np.float64)
    return first, np.hstack([factors, pairs]), np.array(given.get("logngamma") or (0, 0), dtype=np.float64)
