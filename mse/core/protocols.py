"""The plug-in contract: all that the engine knows of operating models, assessments, rules and management.

A component is a class that `conf/` names. Its constructor's arguments are its config keys, checked against their
annotations. It holds settings only: it is pickled to workers and shared by replicates. It needs the members in its
role's `_REQUIRED`. The others have the defaults that are written here, whether or not it inherits from the role.
"""

from collections.abc import Iterable, Mapping, Sequence
from enum import StrEnum
from typing import Any, Literal, Protocol, Self, runtime_checkable

from mse.core.adapting import Role, default
from mse.core.conditions import CatchUnit
from mse.core.errors import InputError
from mse.core.estimate import Estimate
from mse.core.forecast import Advice, Forecast, Tac
from mse.core.observations import Data, Observations
from mse.core.reference import Reference
from mse.core.saved_fit import SavedFit
from mse.core.splitting import Allocation
from mse.core.streams import Streams
from mse.core.types import Floats
from mse.core.world import Outcomes, Told, World


class Simulation(Role):
    """One replicate of an operating model. It stands at the start of a year."""

    _REQUIRED = "advance", "truth", "outcomes"

    def advance(self, catch: Floats | None, unit: CatchUnit) -> None:
        """Live through the year, taking `catch` (fleet,). With None, fish by the model's own series of F."""
        raise _lacking("advance")

    def sample(self) -> None:
        """Collect the data of the year that has just ended."""

    def observations(self, window: int | None) -> Observations:
        """The data of the last `window` years sampled, or of all."""
        raise _lacking("observations")

    def truth(self, window: int | None) -> Estimate:
        """The true history of the last `window` years ended, or of all, with any that precede year 1."""
        raise _lacking("truth")

    def told(self, window: int | None) -> Told | None:
        """What an assessor would be told of the same years. None is the whole truth."""
        return None

    def present(self) -> Forecast:
        """The true stock at the start of the coming year, for the warm-up rule."""
        raise _lacking("present")

    def outcomes(self) -> Outcomes:
        """The record of the simulated years."""
        raise _lacking("outcomes")

    def advance_at(self, f: Floats) -> None:
        """With `World.takes_effort`: live through the year with the effort that usually gives each fleet this F."""
        raise _lacking("advance_at")

    def effort(self, window: int | None) -> Floats:
        """With `World.takes_effort`: the true effort (year, fleet) of the last years, in those units."""
        raise _lacking("effort")


class Component(Role):
    """What any part of a config may declare."""

    @default
    def fingerprint(self) -> str:
        """A text that changes with whatever it reads besides its settings, such as a file. A resume checks it."""
        return ""

    @default
    def needs(self) -> frozenset[Data]:
        """The data that it reads. The default is the fishery's if it reads any data, and otherwise none."""
        return frozenset()

    @default
    def wants(self) -> frozenset[Data]:
        """The data that it also reads where they can be had."""
        return frozenset()

    def wants_in(self, world: World) -> frozenset[Data]:
        """More such data, which it reads only in some worlds, so that the others need not sample them."""
        return frozenset()

    def check(self, world: World) -> None:
        """Raise an `InputError` if it cannot work in this world. Runs no kernel."""


class OperatingModel(Component):
    """What is true: a stock, its fishery, and how they are sampled."""

    _REQUIRED = "world", "start"

    def world(self) -> World:
        """Describe the model, quickly and without running a kernel."""
        raise _lacking("world")

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> Simulation:
        """Begin a replicate of `years` simulated years that samples only what is needed."""
        raise _lacking("start")

    @default
    def default_choices(self) -> Mapping[str, str]:
        """The choices that suit this stock, by config group. They hold where the user makes none."""
        return {}

    @default
    def saved_fits(self) -> tuple[SavedFit, ...]:
        """The fits that it continues."""
        return ()

    @default
    def reference_points(self) -> Any:
        """The `ReferencePoints` that its status is measured against, if it has any."""
        return None

    def measured_by(self, reference: Reference) -> Self:
        """The model with a run's `reference` settings."""
        return self

    def caught_in(self, shares: Floats) -> Self:
        """The model in which the fleets take these shares (fleet, season) of their catch. Each fleet's sum to 1."""
        raise InputError("is not taken by this operating model. Remove it.", "management.season_shares")

    def allocated(self, allocation: Allocation) -> Self:
        """With `World.split`: the model that shares each TAC among its areas in this way."""
        return self

    def after_catch(self, catch: Floats, unit: CatchUnit) -> Self:
        """The model with the catch (fleet,) that the last year of its history lacks."""
        return self

    def why_unused(self, key: str, value: Any, unread: frozenset[Any]) -> str | None:
        """Why a key that the user set has no effect, if it has none. `unread` are the data that nothing reads."""
        return None


class Estimator(Component):
    """What an assessment, or a stand-in for one, may declare."""

    @default
    def window(self) -> int | None:
        """How many recent years the loop shows it. The default is all."""
        return None

    @default
    def revises_history(self) -> bool:
        """Whether its successive estimates can show a retrospective pattern, which management could correct."""
        return True


class Assessment(Estimator):
    """An estimator. Its estimate may hold `Sampling`, from which an MSE simulates more data, and `Details`."""

    _REQUIRED = ("fit",)

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        """Fit the data, starting from the `previous` estimate if that helps."""
        raise _lacking("fit")

    @default
    def needs(self) -> frozenset[Data]:
        return frozenset({Data.FISHERY})

    @default
    def needs_mixing(self) -> bool:
        """Whether a user's data from several areas must come with a mixing table."""
        return True

    @default
    def has_ages(self) -> bool:
        """False for a model that returns a `BiomassEstimate`."""
        return True

    @default
    def reads_mortality(self) -> bool:
        """False if the level of the M that it is told changes nothing, as when it estimates M freely."""
        return True

    @default
    def aic_keys(self) -> tuple[str, ...]:
        """Its keys that change only the parameters, and not the likelihood, so that AIC can compare their fits."""
        return ()

    @default
    def inner_model(self) -> Any:
        """The assessment that does the fitting, if this one wraps another."""
        return None

    @default
    def repeats_fits(self) -> bool:
        """Whether it takes the assessments of the saved fits, as its setting `models`."""
        return False

    @default
    def write_input(self) -> Any:
        """A function of (observations, folder, digits=None) that writes its own input files, if it has any."""
        return None

    def updating(self, accepted: SavedFit) -> Self | None:
        """The assessment as an update of an imported one, if it takes anything from that."""
        return None

    def unread_in(self, observations: Observations) -> frozenset[Data]:
        """What it asks for, but does not fit in these real data."""
        return frozenset()

    def report_unused_keys(self, observations: Observations) -> None:
        """Report its keys that have no effect on these real data."""


class TruthAssessment(Estimator):
    """A stand-in for an assessment that is handed the truth. It cannot fit real data."""

    _REQUIRED = ("from_truth",)

    def from_truth(self, truth: Estimate, streams: Streams, previous: Estimate | None = None) -> Estimate:
        """Return the truth, or a distortion of it."""
        raise _lacking("from_truth")

    @default
    def is_told(self) -> bool:
        """Whether `from_truth` takes the keyword `told`, with what a real assessment would be told."""
        return False


class Rule(Component):
    """A control rule that acts on an assessment."""

    _REQUIRED = ("advise",)

    def advise(self, forecast: Forecast) -> Advice:
        """Choose each area's F or catch for the forecast year."""
        raise _lacking("advise")

    @default
    def uses_curve(self) -> bool:
        """Whether its advice can depend on the stock-recruit curve."""
        return True

    def without_assessment(self) -> "Rule | EmpiricalRule":
        """The rule that acts where there is no assessment. One that can read the data instead returns another."""
        return self

    @default
    def needs_ages(self) -> bool:
        """Whether it must be refused with an assessment that estimates only biomass."""
        return False

    @default
    def needs_production(self) -> bool:
        """Whether it works only with such an assessment."""
        return False

    def findings_on(self, world: World, reference: Reference, points: Any) -> Iterable[str]:
        """What the user should hear of its settings on this stock, whose `ReferencePoints` may be None."""
        return ()


class EmpiricalRule(Component):
    """A control rule that needs no assessment."""

    _REQUIRED = ("advise_from_data",)

    @default
    def surveys_read(self) -> tuple[str, ...] | None:
        """The names of the surveys that it reads, unless it may read any."""
        return None

    def advise_from_data(self, observations: Observations, last_tac: Floats) -> Advice:
        """Choose each area's catch. `last_tac` (area,) is the latest TAC, or the latest catch before any."""
        raise _lacking("advise_from_data")

    @default
    def needs(self) -> frozenset[Data]:
        return frozenset({Data.FISHERY})


class OnFailure(StrEnum):
    KEEP_TAC = "keep_tac"
    USE_FIT = "use_fit"  # an unconverged fit is used; where there is none, the TAC is kept
    STOP = "stop"


class Between(StrEnum):
    KEEP_TAC = "keep_tac"
    PROJECT = "project"  # project the last estimate a year further, and apply the rule again


class Management(Component):
    """The schedule of decisions, and the steps from an estimate to a catch. `hcr.Management` explains the settings."""

    _REQUIRED = "lag", "interval", "between", "on_failure", "unit", "set_tac", "implement"

    lag: int
    interval: int
    between: Between
    on_failure: OnFailure
    known_catch: Sequence[Any] = ()
    assessment_years: Sequence[int] | None = None
    mohns_rho: float | Literal["estimated"] | None = None
    rho_tolerance: tuple[float, float] | None = None
    max_f: Any = None
    season_shares: Any = None
    area_shares: Sequence[float] | None = None
    closed_areas: Sequence[str] = ()

    def unit(self, world: World) -> CatchUnit:
        """The TAC's unit."""
        raise _lacking("unit")

    def project(self, estimate: Estimate, year: int) -> Forecast:
        """Carry an estimate to the start of a later year. Where catches are known, it gets `catches=` and `unit=`."""
        raise _lacking("project")

    def set_tac(
        self, advice: Advice, world: World, forecast: Forecast | None, last: Tac | None, limits: bool = True
    ) -> Tac:
        """Turn advice into a TAC, raising ValueError if it is not finite or is negative. The warm-up has no limits."""
        raise _lacking("set_tac")

    def implement(self, tac: Tac, streams: Streams, year: int) -> Floats:
        """The catch (fleet,) that the fleets try to take in a simulated year."""
        raise _lacking("implement")

    @default
    def intermediate_tacs(self) -> bool:
        """Whether a projection is given the TACs that were set for the years before its own."""
        return False

    @default
    def limits_change(self) -> bool:
        """Whether the same advice can give another TAC each time."""
        return True

    @default
    def holds_effort(self) -> bool:
        """Whether the fleets are held to an effort, and not to a catch."""
        return False

    @default
    def forecasts_median(self) -> bool:
        """Whether the rule reads the median of a stochastic forecast, and the TAC is the median catch."""
        return False

    def recruit_deviations(self, estimate: Estimate) -> Floats | None:
        """What multiplies the projected recruits (year, population) at random. None is the deviations from a curve."""
        return None

    def without_last_catch(self, estimate: Estimate) -> Estimate:
        """The estimate to project, where its last year has surveys but no catch."""
        return estimate

    def by_fleet(self, world: World) -> Self:
        """The management with a value for each fleet in the settings that `implement` reads, and in `season_shares`."""
        return self

    def carry_over(self, tac: Tac, last: Tac, world: World) -> Tac:
        """A year's TAC after banking and borrowing, which go on between assessments too."""
        return tac

    def rule_notes(self, reads_estimate: bool) -> Iterable[str]:
        """Refuse the settings that cannot work with such a rule, and report those that have no effect on it."""
        return ()


@runtime_checkable
class Reader(Protocol):
    """Reads a model's own input file. `conf/` lists the readers; the engine decodes the text."""

    @property
    def assessment(self) -> str:
        """The choice in the `assessment` group that fits such a file."""

    def recognises(self, text: str) -> bool:
        """Whether the text is meant to be in this format, even if it is damaged."""

    def read(self, name: str, text: str) -> Observations:
        """Read it, or raise an `InputError` that names the line, the field and what was expected."""


@runtime_checkable
class FolderReader(Protocol):
    """Reads a model's own folder of input files. `conf/` lists it with the other readers."""

    @property
    def assessment(self) -> str:
        """The choice in the `assessment` group that fits such files."""

    def choose(self, names: Sequence[str]) -> tuple[str, ...]:
        """The files to read, of those with these paths within the folder. None, if it is not in this format."""

    def read_folder(self, folder: str, texts: Mapping[str, str]) -> tuple[Observations, tuple[str, ...]]:
        """The data and the notes on them, from the text of each file chosen; or an `InputError` that names the line."""


def _lacking(method: str) -> AttributeError:
    return AttributeError(f"the component has no method {method}(), which this run needs")
