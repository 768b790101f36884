"""One run's settings, and the checks that its components can work together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle
from typing import Annotated, Any

import numpy as np
from annotated_types import Ge, Le

from mse.config.build import construct
from mse.config.named import SWEEP_KEYS
from mse.core.adapting import adapted
from mse.core.errors import InputError, errors_under
from mse.core.findings import warning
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
from mse.core.saved_fit import SavedFit
from mse.core.splitting import Allocation
from mse.core.streams import Streams
from mse.core.types import Count, OpenProportion
from mse.core.unused_keys import report_no_effect
from mse.loop.decision import Procedure, acting_rule, findings_of
from mse.loop.peels import PEELS, Peels
from mse.loop.saved_fit import departures, reference_of, seeing_all_years, with_own_models
from mse.loop.suitability import COMPONENTS, check_component, check_rule_reads, data_read, estimates_ages
from mse.reference.cautions import basis_findings
from mse.reference.points import ReferencePoints
from mse.statistics import StatisticSettings
from mse.statistics.objectives import Objectives

_NOT_SAMPLED = "which this operating model does not sample as it is set. Switch them on under operating_model"
_ROLES: dict[str, tuple[Any, ...]] = {
    "operating_model": (OperatingModel,),
    "assessment": (TruthAssessment, Assessment),
    "hcr": (Rule, EmpiricalRule),
    "management": (Management,),
    "warm_up": (Rule, EmpiricalRule),
}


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
        _ = self.roles
        if self.statistics.own:
            from mse.statistics.catalogue import check_names  # which loads polars

            check_names(self.statistics.own_statistics)

    @cached_property
    def roles(self) -> dict[str, Any]:
        """Each component with the defaults of its role, by its key. An assessment and a warm-up may be left out."""
        absent = {key for key in ("assessment", "warm_up") if vars(self)[key] is None}
        found = {key: adapted(vars(self)[key], *roles, key=key) for key, roles in _ROLES.items() if key not in absent}
        return found | {"hcr": acting_rule(found["hcr"], "assessment" in found)}

    @classmethod
    def from_config(cls, config: Mapping[str, Any]) -> "RunSettings":
        # Each borrows the target of the one before, so the error for a bad one names the key that the user set.
        order = {"default_target": -3, "hcr": -2, "warm_up": -1}
        keys = sorted((key for key in config if key not in SWEEP_KEYS), key=lambda key: order.get(key, 0))
        settings = construct(cls, {key: config[key] for key in keys}, "")
        if fits := settings.roles["operating_model"].saved_fits:
            given = config.get("reference", {})
            reference = reference_of(fits, given) if isinstance(given, Mapping) else given
            assessment = with_own_models(seeing_all_years(settings.assessment, config["assessment"]), fits)
            settings = replace(settings, reference=reference, assessment=assessment)
        stated, blim = config.get("statistics", {}), _levels(settings.reference, "blim")
        if blim and isinstance(stated, Mapping) and not {"low_ssb", "ssb_limit"} & set(stated):
            return replace(settings, statistics=replace(settings.statistics, ssb_limit=blim))
        return settings


def _levels(reference: Reference, key: str) -> tuple[float, ...]:
    """Blim or Bpa: one for all populations, or one for each. It is empty if any population has none."""
    levels = np.ravel(getattr(reference, key) or 0.0)
    return tuple(levels.tolist()) if levels.all() else ()


@dataclass(frozen=True, eq=False)
class Experiment:
    """Settings that are known to run. An open loop fishes by the warm-up throughout, and fits once at the end."""

    settings: RunSettings
    open_loop: bool = False
    extra_needs: frozenset[Data] = frozenset()

    def __post_init__(self) -> None:
        settings = self.settings
        if not self.open_loop and settings.assessment is None and not self.procedure.reads_data:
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
        check_rule_reads("warm_up", self.warm_up, True)
        if not self.open_loop:
            check_rule_reads("hcr", self.procedure.rule, estimates_ages(self.assessment))
        history = np.arange(-self.world.history_years, 0) + self.world.first_year
        settings.reference.check(self.world.layout, history, self.world.joined_stocks)
        if settings.reference.curve and not self.world.history_years and not self.fits_data:
            report_no_effect(
                "is the curve of a fitted stock, and nothing is fitted here. Remove it.", "reference.curve"
            )
        if self.saved_fit and isinstance(self.assessment, Assessment):
            with errors_under("assessment"):
                self.assessment.report_unused_keys(self.saved_fit.observations)
        if self.procedure.estimates_rho and self.assessment and not self.assessment.revises_history:
            report_no_effect(
                "has no effect, since this assessment has no retrospective pattern to correct. Give a number, or "
                "choose an assessment that fits data.",
                "management.mohns_rho",
            )
        _ = self._listed_assessments, self.operating_model
        if not self.open_loop:
            self.procedure.check()
        settings.statistics.check(settings.years, first_year=int(self.world.first_year))
        settings.statistics.ssb_limits(self.world.layout.populations)
        if settings.objectives.stated:
            from mse.statistics.objective_checks import check_objectives  # which loads polars

            kind, world = "simtest" if self.open_loop else "run", self.world
            layout = world.split or world.layout
            check_objectives(
                settings.objectives, kind, settings.statistics, layout, settings.years, int(world.first_year)
            )

    @cached_property
    def operating_model(self) -> OperatingModel:
        """The model, with the run's reference settings if it takes them, and any shares of the catch by season."""
        model = self._measured_model
        if self.fleet_management.season_shares is None:
            return model
        return adapted(model.caught_in(np.array(self.fleet_management.season_shares)), OperatingModel)

    @cached_property
    def _measured_model(self) -> OperatingModel:
        return adapted(self.settings.roles["operating_model"].measured_by(self.settings.reference), OperatingModel)

    @cached_property
    def fleet_management(self) -> Management:
        with errors_under("management"):
            return adapted(self.management.by_fleet(self.world), Management)

    @property
    def assessment(self) -> Assessment | TruthAssessment | None:
        return self.settings.roles.get("assessment")

    @property
    def management(self) -> Management:
        return self.settings.roles["management"]

    @property
    def warm_up(self) -> Rule | EmpiricalRule | None:
        return self.settings.roles.get("warm_up")

    @cached_property
    def fits_data(self) -> bool:
        return isinstance(self.assessment, Assessment)

    @property
    def saved_fit(self) -> SavedFit | None:
        """The fit that the operating model continues, unless it joins several."""
        fits = self.operating_model.saved_fits
        return fits[0] if len(fits) == 1 else None

    @cached_property
    def world(self) -> World:
        return self._measured_model.world()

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
        fits = tuple(self._measured_model.saved_fits)
        return Procedure(self.settings.roles["hcr"], self.management, self.world, self.reference, fits)

    def start(self, streams: Streams) -> Simulation:
        return adapted(self._ready_model.start(streams, self.settings.years, self.needs), Simulation)

    @cached_property
    def _ready_model(self) -> OperatingModel:
        """Where a history ends before its last catch is known, `management.known_catch` starts with that catch."""
        model = self.operating_model
        if (split := self.world.split) and not self.open_loop:
            sharing = self.management.area_shares, self.management.closed_areas
            model = model.allocated(Allocation.of(split.areas, *sharing, self.first_tac))
        if self.open_loop or not (self.world.survey_only_years and self.management.known_catch):
            return model
        history = model.start(Streams(self.settings.seed, 0), 1, self.needs)
        catch = self.procedure.last_catch(history.observations(1), history.truth(1))
        return model.after_catch(self.procedure.known_tacs(catch)[0].by_fleet, self.procedure.unit)

    @cached_property
    def peels(self) -> Peels | None:
        """Where management adjusts for Mohn's rho. A saved fit's number of peels holds for its stock."""
        if self.open_loop or not (self.procedure.estimates_rho and self.assessment and self.assessment.revises_history):
            return None
        fits = self.operating_model.saved_fits
        return Peels(tuple(fit.config.get("retrospective") or PEELS for fit in fits) or (PEELS,))

    @cached_property
    def needs(self) -> frozenset[Data]:
        if self.settings.warm_up is None and not self.open_loop:  # the last reported catch stands in for a TAC
            return self._data_read | (self.world.data & {Data.FISHERY})
        return self._data_read

    @cached_property
    def sampled_years(self) -> range:
        """A procedure that reads no data needs only the last catches before it has a TAC of its own."""
        if self._data_read or self.fits_data or self.procedure.reads_data or self.open_loop:
            return range(1, self.settings.years + 1)
        return range(max(self.first_assessment, 1), self.first_tac + 1)

    @cached_property
    def _data_read(self) -> frozenset[Data]:
        return self.extra_needs.union(*(data_read(component, self.world) for component in self._acting.values()))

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
        saved, window = self.saved_fit, self.assessment.window if self.assessment and self.fits_data else None
        return (
            *self.world.notes,
            *(
                warning("too_few_years", f"{key} starts in year {year}, after the run has ended. Raise years.")
                for key, year in self.world.changes
                if year > self.settings.years
            ),
            *(departures(self.settings.assessment, window, saved) if saved and self.assessment else ()),
            *(() if self.open_loop else self._procedure_notes()),
        )

    @property
    def facts(self) -> dict[str, Any]:
        """What a reader of the results needs to know, and cannot work out from the config without running it."""
        unit, names = self.procedure.unit, self.world.layout.populations
        return {
            "warm_up_years": self.first_assessment,
            "first_tac_year": self.first_tac,
            "first_year": int(self.world.first_year),
            "ssb_unit": self.world.biology.ssb_unit,
            "tac_unit": "weight" if unit.in_weight else "numbers",
            "tac_covers": "catch" if unit.with_discards else "landings",
            "has_discards": self.world.biology.has_discards,
            **{key: dict(zip(names, cycle(_levels(self.settings.reference, key)))) for key in ("blim", "bpa")},
        } | (self._points.description if self._points else {})

    @property
    def _points(self) -> ReferencePoints | None:
        return self.operating_model.reference_points

    @cached_property
    def _listed_assessments(self) -> list[int] | None:
        """`management.assessment_years`, which may be calendar years, as simulated years."""
        listed, offset = self.management.assessment_years, self.world.first_year - 1
        if listed is None or self.open_loop:
            return None
        years = [year - offset if year >= offset > self.settings.years else year for year in listed]
        if not all(self.first_assessment <= year <= self.settings.years for year in years):
            ends = self.first_assessment, self.settings.years
            calendar = f", or {ends[0] + offset} to {ends[1] + offset}" if offset > self.settings.years else ""
            raise InputError(
                f"must be last data years from {ends[0]} to {ends[1]}{calendar}.", "management.assessment_years"
            )
        return years

    def _procedure_notes(self) -> Iterator[str]:
        settings = self.settings
        if self.first_tac > settings.years:
            yield warning(
                "too_few_years",
                f"The first TAC from the rule is for year {self.first_tac}, so these are all warm-up. Raise years.",
            )
        if self.first_tac == 1 and settings.warm_up is not None:
            yield warning("no_effect", "warm_up has no effect, since the rule sets the TAC from year 1.", "warm_up")
        if self.warm_up and self.world.from_life_history:
            yield from findings_of(self.warm_up, "warm_up", self.world, self.reference, self._points)
        for one in basis_findings(self._points) if self._points is not None else ():
            yield one.reworded(f"{one} The columns ssb_over_ssbmsy and f_over_fmsy are relative to those.")
        yield from self.procedure.findings(self._points)

    @property
    def _acting(self) -> dict[str, Any]:
        keys = ("assessment", "management", "warm_up") if self.open_loop else COMPONENTS[1:]
        return {key: role for key, role in self.settings.roles.items() if key in keys}
