"""The single figures of a report: its parameters and derived quantities."""

import math
import re

import numpy as np

from mse.core.types import Floats, Ints
from mse.importing.ss3.report import Report, number

_OLD_LABELS = {"spb_": "ssb_", "totyield_": "dead_catch_", "retyield_": "ret_catch_"}
_OLD_LABEL = re.compile(f"^({'|'.join(_OLD_LABELS)})")


class Quantities:
    """Derived quantities go by their labels in lower case, as SS3 now writes them. A missing one is NaN."""

    def __init__(self, report: Report) -> None:
        self.section = report.section("DERIVED_QUANTITIES")
        self._rows = {
            _OLD_LABEL.sub(lambda old: _OLD_LABELS[old[0]], words[0].lower()): words[1:3]
            for words in map(str.split, self.section.lines)
            if len(words) > 1
        }
        rows = report.section("PARAMETERS").rows("Label", "Value")
        self.parameter_section = rows.section
        self.parameters = dict(zip(rows.texts("Label").tolist(), rows.numbers("Value").tolist(), strict=True))

    def value(self, label: str) -> float:
        return number(self._rows.get(label, [""])[0])

    def required(self, label: str) -> float:
        if not self.value(label.lower()) > 0:
            raise self.section.error(f"there is no {label} above zero")
        return self.value(label.lower())

    def cv(self, label: str) -> float:
        """NaN too where the run had no Hessian, and so gives a standard error of zero."""
        value, error = (number(word) for word in [*self._rows.get(label, []), "", ""][:2])
        return error / value if value > 0 and error > 0 else math.nan

    def cvs(self, prefix: str, years: Ints) -> Floats:
        return np.array([self.cv(f"{prefix}_{year}") for year in years])

    def text(self, label: str) -> str:
        return " ".join(self._rows.get(label, []))
