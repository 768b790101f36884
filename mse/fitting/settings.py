"""The root config of a fit, and the settings that a data folder carries."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Annotated, Any, Literal

from annotated_types import Ge, Le
from omegaconf import OmegaConf

from mse.config.build import TARGET, has_key, is_bundled
from mse.config.describe import flattened
from mse.config.overrides import as_text, key_of
from mse.config.source import parse_yaml
from mse.core.adapting import adapted
from mse.core.errors import InputError, suggestion
from mse.core.findings import warning
from mse.core.protocols import Assessment, EmpiricalRule, Management, Rule, TruthAssessment
from mse.core.reference import Reference
from mse.core.types import Count, NonNegative, OpenProportion
from mse.core.unused_keys import report_no_effect, report_unused
from mse.fitting.mcmc import McmcSettings, check_installed
from mse.readers.captures import Records
from mse.storage.text import read_text

GROUPS = ("assessment", "hcr", "management", "species")
FIT_KEYS = (  # the rest are advice's
    *("assessment", "species", "records", "retrospective", "draws", "seed", "output"),
    *("uncertainty", "mcmc", "jitter", "profile", "profile_range"),
)


@dataclass(frozen=True)
class SpeciesSettings:
    operating_model: str  # the choice whose biology is taken


Targets = NonNegative | tuple[NonNegative, ...] | dict[str, NonNegative]  # a mapping names their rows
Change = Annotated[float, Ge(-1)]


@dataclass(frozen=True, kw_only=True)
class Scenarios:
    """More rows for the catch options."""

    f: Targets = ()  # in every area
    f_multiplier: Targets = ()  # of the last year's F
    catch: Targets = ()  # of all areas, counted as the TAC is
    tac_change: Change | tuple[Change, ...] | dict[str, Change] = ()  # -0.2 is the last TAC less 20%
    ssb: Targets = ()  # in the year after the TAC's
    rule: Targets = ()  # the rule and the limits on the TAC, with this hcr.f

    def named(self, kind: str, words: str, scale: float = 1.0) -> Iterator[tuple[str, float]]:
        """The targets of one kind. Those that have no name are formatted by `words`, times the scale."""
        given = vars(self)[kind]
        if isinstance(given, dict):
            return iter(given.items())
        return ((words.format(scale * one), one) for one in (given if isinstance(given, tuple) else (given,)))


@dataclass(frozen=True)
class FitSettings:
    hcr: Rule | EmpiricalRule
    management: Management
    retrospective: Annotated[int, Ge(0), Le(100)]
    draws: Annotated[int, Ge(0), Le(10_000)]
    seed: Count
    output: str | None
    coverage: OpenProportion
    last_tac: NonNegative | tuple[NonNegative, ...] | None
    default_target: OpenProportion
    assessment: Assessment | None = None
    species: SpeciesSettings | None = None
    records: Records = field(default_factory=Records)
    reference: Reference = field(default_factory=Reference)
    uncertainty: Literal["normal", "mcmc"] = "normal"
    mcmc: McmcSettings = field(default_factory=McmcSettings)
    jitter: Annotated[int, Ge(0), Le(10_000)] = 0
    profile: str | tuple[str, ...] | None = None
    profile_range: tuple[float, float] | None = None
    strict: bool = False  # a key that has no effect is refused
    scenarios: Scenarios = field(default_factory=Scenarios)
    last_advice: NonNegative | None = None

    @property
    def profiled(self) -> tuple[str, ...]:
        return (self.profile,) if isinstance(self.profile, str) else self.profile or ()

    @property
    def likelihood_keys(self) -> list[str]:
        """Those given that only an assessment with a likelihood can serve."""
        given = {"uncertainty": self.uncertainty == "mcmc", "jitter": self.jitter, "profile": self.profiled}
        return [key for key, value in given.items() if value]

    def __post_init__(self) -> None:
        if self.uncertainty == "mcmc":
            check_installed()
        elif self.mcmc != McmcSettings():
            report_no_effect("has no effect unless uncertainty=mcmc. Add that, or remove these keys.", "mcmc")
        if self.profile_range and not self.profiled:
            report_no_effect("has no effect without profile=NAME. Give that too.", "profile_range")
        elif self.profile_range and (len(self.profiled) != 1 or not self.profile_range[0] < self.profile_range[1]):
            raise InputError("needs profile=NAME for one parameter, and is written [lowest,highest].", "profile_range")
        if self.scenarios.rule != () and not has_key(self.hcr, "f"):
            raise InputError("replaces hcr.f, which this rule lacks. Choose hcr=ices, or remove it.", "scenarios.rule")
        if not isinstance(self.hcr, Rule):
            report_unused(self, "on a rule that uses no assessment", "last_advice")
            if self.scenarios != Scenarios():
                report_no_effect("has no effect on a rule that uses no assessment. Remove it.", "scenarios")
        if isinstance(self.assessment, TruthAssessment):
            raise InputError(
                "this one needs the true stock of a simulation, and cannot fit data. Choose one that estimates: see "
                "`mse list assessment`.",
                "assessment",
            )
        _ = (
            self.model,
            adapted(self.hcr, Rule, EmpiricalRule, key="hcr"),
            adapted(self.management, Management, key="management"),
        )

    @cached_property
    def model(self) -> Assessment:
        """The assessment, with the defaults of its role. Without one, it has only those."""
        return Assessment() if self.assessment is None else adapted(self.assessment, Assessment, key="assessment")


def folder_overrides(file: Path, command_line: Sequence[str]) -> tuple[list[str], list[str]]:
    """A settings.yaml as overrides to put beneath the command line's, and notes.

    A group's keys are ignored if the command line makes another choice than the file's. Data come from other people,
    so the file can name no code but the bundled classes.
    """
    tree: Any = OmegaConf.to_container(parse_yaml(read_text(file), str(file)), resolve=False)
    values = {key: value for key, value in flattened(tree) if key and value != {}}
    _refuse_unsafe(values, file)
    given = {key_of(line): line.partition("=")[2] for line in command_line}
    ignored = [
        group
        for group in GROUPS
        if group in given and (f"{group}.{TARGET}" in values or values.get(group, given[group]) != given[group])
    ]
    kept = {key: value for key, value in values.items() if key.partition(".")[0] not in ignored and key not in given}
    lines = [f"{key}={as_text(value)}" for key, value in kept.items()]
    notes: list[str] = [
        warning(
            "unused_model_settings", f"{file}: its {group} keys are not used, since {group}={given[group]} is given."
        )
        for group in ignored
    ]
    return [f"~{group}" for group in ("hcr", "management") if f"{group}.{TARGET}" in kept] + lines, notes


def _is_component(name: str) -> bool:
    """Components only hold settings, whereas the engine's classes may open files or connections."""
    return is_bundled(name) and not name.startswith("mse.")


def _refuse_unsafe(values: dict[str, Any], file: Path) -> None:
    allowed = {*FitSettings.__dataclass_fields__} - {"output"}
    for key, value in values.items():
        root = key.partition(".")[0]
        if root not in allowed:
            raise InputError(f"{file} cannot set '{root}'. {suggestion(root, allowed)}")
        text = as_text(value)
        foreign = key.endswith(TARGET) and not _is_component(str(value))
        foreign |= key.endswith((".path", ".command"))  # of a script
        if foreign or TARGET in text or "${" in text or not key.replace(".", "_").isidentifier():
            raise InputError(
                f"{file} sets {key} to {text[:80]}, but a data folder may name only bundled classes and plain values. "
                "Remove that, and choose your own class on the command line."
            )
