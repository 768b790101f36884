"""What a reader makes of another program's results."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from mse.core.estimate import Estimate, Series
from mse.core.findings import Findings, warning
from mse.core.observations import SurveyData
from mse.core.types import Bools, Floats, Ints


@dataclass(frozen=True, eq=False)
class StandardErrors:
    """As CVs. NaN is one that the source does not give."""

    ssb: Floats  # (year,)
    last_numbers: Floats  # (age,) of the last year's numbers
    recruitment: Floats | None = None  # (year,)
    ssb0: float = math.nan
    depletion: float = math.nan  # of the last year's SSB over SSB0

    @property
    def are_given(self) -> bool:
        return bool(np.isfinite(self.ssb).any() or np.isfinite(self.last_numbers).any())


@dataclass(frozen=True, eq=False)
class Check:
    """A figure of the imported stock beside the source's own: one number, or one for each of `years`."""

    label: str
    ours: Any
    theirs: Any
    tolerance: float  # the relative difference from which a warning is given
    reason: str  # why the two may differ, in sentences
    years: Ints | None = None
    warns: bool = True  # false where another check's warning already says it

    @property
    def _differences(self) -> Floats:
        ours, theirs = np.atleast_1d(self.ours, self.theirs)
        return np.divide(ours - theirs, theirs, out=np.zeros(theirs.shape), where=theirs > 1e-9 * theirs.max())

    @property
    def worst(self) -> int:
        return int(abs(self._differences).argmax())

    @property
    def difference(self) -> float:
        """Ours over theirs, less 1, in the worst year."""
        return float(self._differences[self.worst])

    @property
    def agrees(self) -> bool:
        return abs(self.difference) <= self.tolerance

    @property
    def sentence(self) -> str:
        when = "" if self.years is None else f" in {self.years[self.worst]}"
        side = "above" if self.difference > 0 else "below"
        return f"{self.label} is {100 * abs(self.difference):.3g}% {side} the imported file's{when}."

    def to_dict(self) -> dict[str, Any]:
        """Of a series, `ours` and `file` are the worst year's, and `by_year` has them all."""
        ours, theirs = (float(values[self.worst]) for values in np.atleast_1d(self.ours, self.theirs))
        found = {"label": self.label, "ours": ours, "file": theirs, "difference": self.difference}
        found |= {"agrees": self.agrees, "reason": "" if self.agrees else self.reason}
        if self.years is None:
            return found
        by_year = {"years": self.years.tolist(), "ours": self.ours.tolist(), "file": self.theirs.tolist()}
        return found | {"year": int(self.years[self.worst]), "by_year": by_year}


class ReportedCatch(NamedTuple):
    """The landings that the assessment was given."""

    catch: Floats  # (year, fleet) NaN where it is not known
    in_weight: Bools  # (fleet,) tonnes, or else numbers


class RealIndex(NamedTuple):
    data: SurveyData  # of this index alone
    catchability: Floats  # (year, age) selectivity included, on any scale
    lacks_ages: bool  # the assessment knew its selectivity, so samples of its ages are to be simulated
    remark: str = ""  # on how it was read


@dataclass(frozen=True, eq=False)
class RealData:
    """What was observed in the years of the history. None is what no source gives."""

    indices: tuple[RealIndex, ...] = ()
    catch: Floats | None = None  # (year, fleet) tonnes landed; NaN where it is not known
    effort: Floats | None = None  # (year, fleet)
    composition: Floats | None = None  # (year, fleet, age)
    findings: Findings = field(default_factory=Findings)

    def under(self, other: "RealData") -> "RealData":
        """With the data of another source, which replace any of the same name."""
        names, found = {index.data.names[0] for index in other.indices}, Findings([*self.findings, *other.findings])
        for name in sorted(names & {index.data.names[0] for index in self.indices}):
            found.add(
                warning(
                    "unused_data", f"The index {name} is given twice. Only that of the tables, or of data=, is used."
                )
            )
        kept, catch = [index for index in self.indices if index.data.names[0] not in names], other.catch
        if self.catch is not None:
            catch = self.catch if catch is None else np.where(catch >= 0, catch, self.catch)
        return replace(other, indices=(*kept, *other.indices), catch=catch, findings=found)


@dataclass(frozen=True, eq=False)
class ImportedStock:
    program: str  # what it came from, in words
    estimate: Estimate
    draws: tuple[Estimate, ...] = ()  # the source's own
    errors: StandardErrors | None = None
    checks: Mapping[str, Check] = field(default_factory=dict)
    series: Mapping[str, Series] = field(default_factory=dict)  # more to show
    findings: Findings = field(default_factory=Findings)  # beyond those of the checks
    reported: ReportedCatch | None = None  # without it, the landings are those of the history
    lacks_last_catch: bool = False  # the last year had only surveys
    reference: Mapping[str, Any] = field(default_factory=dict)  # the source's own keys under `reference`
    real: RealData = field(default_factory=RealData)
    real_series: Mapping[str, list[str]] = field(default_factory=dict)  # as `SavedFit.real_series`, once monitored
