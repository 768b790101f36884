"""A sweep as a design: procedures, each tried in weighted cases."""

import json
import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import yaml

from mse.core.errors import InputError, suggestion
from mse.statistics.labels import is_procedure_key, keys_on_side
from mse.statistics.objectives import Objectives, Weight

Keys = Mapping[str, Any]  # values of swept keys; None where a run lacks the key


@dataclass(frozen=True, eq=False)
class Case:
    """One set of conditions. A case of no weight is a robustness trial."""

    keys: dict[str, Any]
    weight: float  # its share of the whole


@dataclass(frozen=True, eq=False)
class Procedure:
    keys: dict[str, Any]
    runs: dict[Case, int]  # the number of its run in each case that it was tried in


def with_case_weights(objectives: Objectives, weights: Mapping[str, float]) -> Objectives:
    """With the weights of named cases, but for any that it states itself."""
    stated = {text.rpartition(":")[0]: text for text in objectives.weights}
    for name, weight in weights.items():
        # An = would start another key, so it is escaped as in YAML.
        text = json.dumps(name, ensure_ascii=False).replace("=", r"\u003d") if "=" in name else name
        stated.setdefault(f"case={text}", f"case={text}:{weight:.12g}")
    return replace(objectives, weights=tuple(stated.values()))


def design_of(runs: Mapping[int, Keys], weights: Sequence[Weight] = ()) -> tuple[list[Procedure], list[Case]]:
    """The procedures and cases of these runs, in order of first appearance. Weights that share a case multiply."""
    chosen, conditions = ({run: keys_on_side(keys, side) for run, keys in runs.items()} for side in (True, False))
    distinct = {repr(keys): keys for keys in conditions.values()}
    factors = [(_selected(weight, list(runs.values())), weight.factor) for weight in weights]
    sizes = {
        name: math.prod(factor for wanted, factor in factors if keys == keys | wanted)
        for name, keys in distinct.items()
    }
    total = sum(sizes.values())
    if not 0 < total < math.inf:
        raise InputError("must leave at least one case with a finite weight above 0.", "weights")
    cases = {name: Case(keys, sizes[name] / total) for name, keys in distinct.items()}
    procedures: dict[str, Procedure] = {}
    for run, keys in chosen.items():
        procedures.setdefault(repr(keys), Procedure(keys, {})).runs.setdefault(cases[repr(conditions[run])], run)
    return list(procedures.values()), list(cases.values())


def swept_value(runs: Iterable[Keys], key: str, given: Any, place: str) -> Any:
    """The value of a swept key that the user means. An error names `place`."""
    runs = list(runs)
    if key not in runs[0]:
        advice = suggestion(key, runs[0]) if runs[0] else "There is only one run."
        raise InputError(f"'{key}' was not swept. {advice}", place)
    for keys in sorted(runs, key=lambda keys: str(keys[key]) != str(given)):  # the names 1 and 1.0 differ
        if str(keys[key]) == str(given) or _parsed(given) in (keys[key], _parsed(keys[key])):
            return keys[key]
    choices = {str(keys[key]) for keys in runs}
    raise InputError(f"no run has {key}={given}. {suggestion(str(given), choices)}", place)


def _selected(weight: Weight, runs: list[Keys]) -> dict[str, Any]:
    """The swept values of the cases that a weight applies to."""
    for key, _ in weight.values:
        if is_procedure_key(key):
            raise InputError(f"{key} belongs to the procedure. Weights are for cases, such as scenario.", "weights")
    wanted = {key: swept_value(runs, key, value, "weights") for key, value in weight.values}
    if not any(all(keys[key] == value for key, value in wanted.items()) for keys in runs):
        named = " and ".join(f"{key}={value}" for key, value in weight.values)
        raise InputError(f"no run has {named}. Name a combination that was swept.", "weights")
    return wanted


def _parsed(value: Any) -> Any:
    """So that 0.50 finds 0.5, 0.3 finds the 0.30000000000000004 of a range, and [1,2] finds [1, 2]."""
    try:
        parsed = yaml.safe_load(value) if isinstance(value, str) else value
    except (yaml.YAMLError, ValueError):
        return value
    return float(f"{parsed:.12g}") if isinstance(parsed, float) else parsed
