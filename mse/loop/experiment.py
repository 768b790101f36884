"""One run's settings, and the checks that its components can work together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from mse.config.build import construct
from mse.core.errors import InputError
from mse.core.idle_keys import report_idle
from mse.core.observations import Data
from mse.core.protocols import (
    Assessment,
    EmpiricalRule,
    Management,
    OperatingModel,
    Rule,
    Simulation,
    TruthAssessment,
    World,
)
from mse.core.reference import Basis, Reference
from mse.core.streams import Streams
from mse.core.types import Count, OpenProportion
from mse.loop.decision import Procedure
from mse.loop.peels import PEELS, Peels
from mse.loop.saved_fit import departures, reference_of, seeing_all_years, with_own_models
from mse.loop.suitability import COMPONENTS, check_component, management_notes, needs_of, report_idle_on, wants_of
from mse.reference.cautions import DEFAULT_RULE, DEFAULT_WARM_UP, WHITEFISH_TARGET, basis_note
from mse.reference.points import ReferencePoints
from mse.statistics import StatisticSettings
from mse.statistics.objectives import Objectives

_NOT_SAMPLED = "which this operating model does not sample as it is set. Switch them on under operating_model"
_MANAGES = ("lag", "interval", "between", "on_failure", "unit", "set_tac", "implement")


@dataclass(frozen=True)
class RunSettings:
    """The root of a config."""

    operating_model: OperatingModel
    assessment: Assessment | TruthAssessment | None
    hcr: Rule | EmpiricalRule
    management: Management
    warm_up: Rule | EmpiricalRule | None  # acts on the truth until the first TAC; None lets the model fish itself
    replicates: Annotated[int, Ge(1), Le(1_000_000)]
    years: Annotated[int, Ge(1), Le(10_000)]
    seed: Count
    workers: Annotated[int, Ge(1), Le(1024)] | None
    output: str | None
    cluster: str | None
    default_target: OpenProportion
    statistics: StatisticSettings = field(default_factory=StatisticSettings)
    objectives: Objectives = field(default_factory=Objectives)
    reference: Reference = field(default_factory=Reference)
    strict: bool = False  # a key that has no effect is refused

    def __post_init__(self) -> None:
        roles = {
            "operating_model": (OperatingModel, "world() and start()"),
            "assessment": (Assessment | TruthAssessment | None, "fit(observations, previous)"),
            "hcr": (Rule | EmpiricalRule, "advise(forecast) or advise_from_data(observations, last_tac)"),
            "warm_up": (Rule | EmpiricalRule | None, "advise(forecast)"),
        }
        for key, (protocols, methods) in roles.items():
            if not isinstance(getattr(self, key), protocols):
                raise InputError(f"must name, in `_target_`, a class that has {methods}.", key)
        if not all(hasattr(self.management, name) for name in _MANAGES):
            raise InputError(f"must name, in `_target_`, a class that has {', '.join(_MANAGES)}.", "management")
        self.statistics.check(self.years)
        if self.statistics.own:
            from mse.statistics.catalogue import check_names  # which loads polars

            check_names(self.statistics.own_statistics)

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "RunSettings":
        # Each borrows the target of the one before, so the error for a bad one names the key that the user set.
        order = {"default_target": -3, "hcr": -2, "warm_up": -1}
        keys = sorted((key for key in config if key != "sweep"), key=lambda key: order.get(key, 0))
        settings = construct(cls, {key: config[key] for key in keys}, "")
        fits = getattr(settings.operating_model, "saved_fits", None)
        if fits is None:
            return settings
        given = config.get("reference", {})
        reference = reference_of(fits, given) if isinstance(given, Mapping) else given
        assessment = with_own_models(seeing_all_years(settings.assessment, config["assessment"]), fits)
        return replace(settings, reference=reference, assessment=assessment)


@dataclass(frozen=True, eq=False)
class Experiment:
    """Settings that are known to run. An open loop fishes by the warm-up throughout, and fits once at the end."""

    settings: RunSettings
    open_loop: bool = False
    extra_needs: frozenset[Data] = frozenset()

    def __post_init__(self) -> None:
        settings = self.settings
        if not self.open_loop and settings.assessment is None and not isinstance(settings.hcr, EmpiricalRule):
            raise InputError("is none, but this rule acts on an assessment. Choose one, or another hcr.", "assessment")
        if not self.world.takes_catch and not (self.open_loop and settings.warm_up is None):
            raise InputError(
                "has no fishery, so there is no catch for a rule to set. Use `mse simtest` with warm_up=history, or "
                "choose another.",
                "operating_model",
            )
        if self.world.max_years is not None and settings.years > self.world.max_years:
            raise InputError(
                f"is over the limit of {self.world.max_years:,} for an operating model of this size. Lower it, or the "
                "number of populations, fleets or ages.",
                "years",
            )
        if settings.warm_up is None and not self.world.fishes_itself:
            raise InputError("this operating model has no series of F of its own. Use target_mortality.", "warm_up")
        for key, component in self._acting.items():
            check_component(key, component, self.world, lambda missing: _NOT_SAMPLED)
        history = np.arange(-self.world.history_years, 0) + self.world.first_year
        settings.reference.check(self.world.layout, history, self.world.joined_stocks)
        if settings.reference.curve and not self.world.history_years and not hasattr(settings.assessment, "fit"):
            report_idle("is the curve of a fitted stock, and nothing is fitted here. Remove it.", "reference.curve")
        if saved := getattr(self.operating_model, "saved_fit", None):
            report_idle_on(settings.assessment, saved.observations)
        if self.procedure.estimates_rho and self.settings.assessment and not self._revises_history:
            report_idle(
                "has no effect, since this assessment has no retrospective pattern to correct. Give a number, or "
                "choose an assessment that fits data.",
                "management.mohns_rho",
            )
        _ = self._listed_assessments, self._management_notes
        settings.statistics.ssb_limits(self.world.layout.populations)
        if settings.objectives.stated:
            from mse.statistics.objective_checks import check_objectives  # which loads polars

            kind, world = "simtest" if self.open_loop else "run", self.world
            check_objectives(
                settings.objectives, kind, settings.statistics, world.layout, settings.years, int(world.first_year)
            )

    @cached_property
    def operating_model(self) -> OperatingModel:
        """The model, with the run's reference settings if it takes them."""
        model: Any = self.settings.operating_model
        return model.measured_by(self.settings.reference) if hasattr(model, "measured_by") else model

    @cached_property
    def world(self) -> World:
        return self.operating_model.world()

    @cached_property
    def reference(self) -> Reference:
        """The settings that rules steer by. Where a real stock is scored against the proxy, they use it too."""
        reference, points = self.settings.reference, self._points if self.world.history_years else None
        if points is None:
            return reference
        each = zip(reference.each(len(points.by_proxy)), points.by_proxy, strict=True)
        return reference.on_basis([Basis.SPR if by_proxy else own.basis for own, by_proxy in each])

    @cached_property
    def procedure(self) -> Procedure:
        return Procedure(self.settings.hcr, self.settings.management, self.world, self.reference)

    def start(self, streams: Streams) -> Simulation:
        return self._ready_model.start(streams, self.settings.years, self.needs)

    @cached_property
    def _ready_model(self) -> OperatingModel:
        """Where a history ends before its last catch is known, `management.known_catch` starts with that catch."""
        model: Any = self.operating_model
        if self.open_loop or not (self.world.survey_only_years and self.procedure.known_catch):
            return model
        history = model.start(Streams(self.settings.seed, 0), 1, self.needs)
        catch = self.procedure.last_catch(history.observations(1), history.truth(1))
        return model.after_catch(self.procedure.known_tacs(catch)[0].by_fleet, self.procedure.unit)

    @cached_property
    def peels(self) -> Peels | None:
        """Where management adjusts for Mohn's rho. A saved fit's number of peels holds for its stock."""
        if self.open_loop or not (self.procedure.estimates_rho and self._revises_history):
            return None
        fits = getattr(self.operating_model, "saved_fits", ())
        return Peels(tuple(fit.config.get("retrospective") or PEELS for fit in fits) or (PEELS,))

    @property
    def _revises_history(self) -> bool:
        return getattr(self.settings.assessment, "revises_history", self.settings.assessment is not None)

    @cached_property
    def needs(self) -> frozenset[Data]:
        if self.settings.warm_up is None and not self.open_loop:  # the last reported catch stands in for a TAC
            return self._data_read | (self.world.data & {Data.FISHERY})
        return self._data_read

    @cached_property
    def sampled_years(self) -> range:
        """A procedure that reads no data needs only the last catches before it has a TAC of its own."""
        sees_data = hasattr(self.settings.assessment, "fit") or not hasattr(self.settings.hcr, "advise")
        if self._data_read or sees_data or self.open_loop:
            return range(1, self.settings.years + 1)
        return range(max(self.first_assessment, 1), self.first_tac + 1)

    @cached_property
    def _data_read(self) -> frozenset[Data]:
        wanted = [self.world.data & wants_of(component, self.world) for component in self._acting.values()]
        return self.extra_needs.union(*wanted, *(needs_of(key, component) for key, component in self._acting.items()))

    @cached_property
    def first_assessment(self) -> int:
        """The last data year of the first assessment. Year 0 ends a real history."""
        if self.open_loop:
            return self.settings.years
        return max(self.world.warm_up_years, 0 if self.world.history_years else 1)

    def next_assessment(self, year: int) -> int:
        """The last data year of the assessment after that of `year`."""
        if self._listed_assessments is None:
            return year + self.settings.management.interval
        return min(
            (later for later in self._listed_assessments if later > year), default=self.settings.years + year + 1
        )

    @cached_property
    def lag(self) -> int:
        """The years between an assessment's last year of data and its TAC."""
        return self.procedure.lag

    @property
    def first_tac(self) -> int:
        """The first year whose TAC the procedure sets."""
        return self.first_assessment + 1 + self.lag

    @property
    def notes(self) -> tuple[str, ...]:
        """What the user should hear before the run starts."""
        saved, assessment = getattr(self.operating_model, "saved_fit", None), self.settings.assessment
        return (
            *self.world.notes,
            *(
                f"{key} starts in year {year}, after the run has ended. Raise years."
                for key, year in self.world.changes
                if year > self.settings.years
            ),
            *(departures(assessment, saved) if saved and assessment else ()),
            *(() if self.open_loop else self._procedure_notes()),
        )

    @property
    def facts(self) -> dict[str, Any]:
        """What a reader of the results needs to know, and cannot work out from the config without running it."""
        return {
            "warm_up_years": self.first_assessment,
            "first_tac_year": self.first_tac,
            "first_year": int(self.world.first_year),
            "ssb_unit": self.world.biology.ssb_unit,
            "tac_unit": str(self.settings.management.unit(self.world)),
        } | (self._points.description if self._points else {})

    @property
    def _points(self) -> ReferencePoints | None:
        return getattr(self.operating_model, "reference_points", None)

    @cached_property
    def _listed_assessments(self) -> list[int] | None:
        """`management.assessment_years`, which may be calendar years, as simulated years."""
        listed, offset = getattr(self.settings.management, "assessment_years", None), self.world.first_year - 1
        if listed is None or self.open_loop:
            return None
        years = [year - offset if year >= offset > self.settings.years else year for year in listed]
        if not all(self.first_assessment <= year <= self.settings.years for year in years):
            ends = self.first_assessment, self.settings.years
            calendar = f", or {ends[0] + offset} to {ends[1] + offset}" * (offset > self.settings.years)
            raise InputError(
                f"must be last data years from {ends[0]} to {ends[1]}{calendar}.", "management.assessment_years"
            )
        return years

    @cached_property
    def _management_notes(self) -> tuple[str, ...]:
        return () if self.open_loop else management_notes(self.settings.management, self.settings.hcr)

    def _procedure_notes(self) -> Iterator[str]:
        settings = self.settings
        if self.first_tac > settings.years:
            yield f"The first TAC from the rule is for year {self.first_tac}, so these are all warm-up. Raise years."
        if self.first_tac == 1 and settings.warm_up is not None:
            yield "warm_up has no effect, since the rule sets the TAC from year 1."
        is_users = self.world.history_years or self.world.from_life_history
        if is_users and getattr(settings.hcr, "target", None) == WHITEFISH_TARGET:
            yield DEFAULT_RULE
        if self.world.from_life_history and getattr(settings.warm_up, "target", None) == WHITEFISH_TARGET:
            yield DEFAULT_WARM_UP
        if self._points is not None and (note := basis_note(self._points)):
            yield f"{note} The columns ssb_over_ssbmsy and f_over_fmsy are relative to those."
        yield from self._management_notes
        yield from self.procedure.notes(self._points)

    @property
    def _acting(self) -> dict[str, Any]:
        keys = ("assessment", "management", "warm_up") if self.open_loop else COMPONENTS[1:]
        return {key: getattr(self.settings, key) for key in keys if getattr(self.settings, key) is not None}
