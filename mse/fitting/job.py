"""What `mse fit` or `mse advise` was asked for, and the data and settings that follow from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from mse.config.describe import describe
from mse.config.shell import command_line, user_path
from mse.config.source import ConfigDirs
from mse.core.adapting import adapted
from mse.core.conditions import CatchUnit
from mse.core.observations import Observations
from mse.core.protocols import Management, World
from mse.core.schedule import (
    has_flat_topped_survey,
    has_recent_effort,
    has_running_survey,
    running_surveys,
    survey_only_years,
)
from mse.core.types import Floats
from mse.fitting.settings import FitSettings
from mse.loop.decision import Procedure, acting_rule
from mse.reference.future import managed_fleets
from mse.results.fit import Fit


@dataclass(frozen=True)
class Request:
    """What was asked for, on the command line or from Python."""

    kind: str  # "fit", "advise" or "reference"
    data: str | Path | Observations | Fit
    overrides: Sequence[str] = ()
    config_dirs: ConfigDirs = ()
    components: Mapping[str, Any] = field(default_factory=dict)  # ready-made, by group

    @cached_property
    def path(self) -> Path | None:
        return user_path(self.data) if isinstance(self.data, str | Path) else None

    @property
    def name(self) -> str:
        return self.path.resolve().name if self.path else "observations"

    @property
    def command(self) -> str:
        folders = [word for folder in self.config_dirs for word in ("--config-dir", str(folder))]
        line = command_line(["mse", "fit", str(self.path or "DATA"), *folders, *self.overrides])
        return line if self.path and not self.components else f"{line}  # from Python"


@dataclass(frozen=True, eq=False)
class Job:
    request: Request
    settings: FitSettings
    observations: Observations
    choices: Mapping[str, str | None]  # by group
    notes: tuple[str, ...] = ()
    saved: Fit | None = None  # where the request names a fit rather than data
    given: frozenset[str] = frozenset()  # the keys that the user set, on the command line or in the data's folder

    @cached_property
    def config(self) -> dict[str, Any]:
        """Every default filled in."""
        return dict(describe(self.settings, named=False))

    @cached_property
    def world(self) -> World:
        """The data, described as components expect an operating model to be."""
        data = self.observations
        in_weight = data.fishery is not None and bool(data.fishery.in_weight.any())
        return World(
            data.layout,
            data.biology.during(slice(-1, None)),
            data.kinds,
            history_years=len(data.years),
            first_year=int(data.years[-1]) + 1,
            catch_unit=CatchUnit.WEIGHT if in_weight else CatchUnit.NUMBERS,
            managed=managed_fleets(data),
            has_effort=has_recent_effort(data),
            surveys_running=has_running_survey(data),
            running_surveys=running_surveys(data),
            flat_topped_survey=has_flat_topped_survey(data),
            takes_effort=True,
            survey_only_years=survey_only_years(data),
        )

    @property
    def rule_chosen(self) -> bool:
        """Whether the user named a rule or any of its settings."""
        return any(key.partition(".")[0] in ("hcr", "default_target") for key in self.given)

    @property
    def has_species(self) -> bool:
        """Whether the biology is that of a bundled species, for which the root config's defaults were made."""
        return bool(self.saved.config.get("species") if self.saved else self.settings.species)

    @cached_property
    def procedure(self) -> Procedure:
        rule = acting_rule(self.settings.hcr, self.saved is not None or self.settings.assessment is not None)
        return Procedure(rule, adapted(self.settings.management, Management), self.world, self.settings.reference)

    @property
    def projection(self) -> Mapping[str, Any]:
        """The keys of `management.projection`. A user's own management may have none."""
        return self.config["management"].get("projection") or {}

    @property
    def stated_tac(self) -> Floats | None:
        """`last_tac` (area,), if it is given."""
        stated = self.settings.last_tac
        return None if stated is None else np.array(stated, dtype=np.float64, ndmin=1)

    @property
    def estimates_ages(self) -> bool:
        return self.saved.estimate.layout.has_ages if self.saved else self.settings.model.has_ages

    @property
    def needs_fit(self) -> bool:
        return self.request.kind == "fit" or not self.procedure.reads_data
