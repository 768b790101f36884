"""A configuration as the text of a `Source`, in which it travels with the data into stored fits and the closed loop."""

import json
from dataclasses import asdict
from functools import lru_cache
from typing import Any

from assessments.sam.configuration import AgeCorrelation, Configuration, FCorrelation, Fleet, Measure, RecruitmentForm
from mse.core.observations import Source

FORMAT = "sam"
_CHOICES: dict[str, Any] = {
    "measure": Measure,
    "correlation": AgeCorrelation,
    "f_correlation": FCorrelation,
    "recruitment": RecruitmentForm,
}


def as_source(name: str, configuration: Configuration) -> Source:
    return Source(FORMAT, name, json.dumps(asdict(configuration)))


@lru_cache(maxsize=8)
def configuration_in(source: Source) -> Configuration:
    return json.loads(source.text, object_hook=_decoded)


def _decoded(fields: dict[str, Any]) -> Configuration | Fleet:
    values = {name: _CHOICES.get(name, _with_tuples)(value) for name, value in fields.items()}
    return Configuration(**values) if "fleets" in values else Fleet(**values)


def _with_tuples(value: Any) -> Any:
    return tuple(map(_with_tuples, value)) if isinstance(value, list) else value
