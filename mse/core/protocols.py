"""All that the engine knows of operating models, assessments and rules.

A component is a class that `conf/` names. Its constructor's arguments are its config keys, checked against their
annotations. It holds settings only: it is pickled to workers and shared by replicates. Members that have a default
here may be left out, whether or not the class inherits from the protocol.
"""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from enum import StrEnum
from typing import NamedTuple, Protocol, runtime_checkable

from mse.core.biology import Biology
from mse.core.conditions import CatchUnit
from mse.core.estimate import Estimate
from mse.core.forecast import Advice, Forecast, Tac
from mse.core.layout import Layout
from mse.core.observations import Data, Observations
from mse.core.stock_recruit import StockRecruit
from mse.core.streams import Streams
from mse.core.types import Bools, Floats


@dataclass(frozen=True, eq=False)
class World:
    """What is known before any work starts, so that a combination that cannot run is refused at once."""

    layout: Layout
    biology: Biology  # one typical year
    data: frozenset[Data]  # what can be sampled
    warm_up_years: int = 0  # simulated years of data before the first assessment
    history_years: int = 0  # years of data that precede simulated year 1
    first_year: int = 1  # what `Observations.years` calls simulated year 1
    catch_unit: CatchUnit = CatchUnit.NUMBERS  # the TAC's unit, unless management names one
    fishes_itself: bool = False  # `Simulation.advance` works without a catch
    notes: tuple[str, ...] = ()  # warnings for the user
    takes_catch: bool = True  # False where nobody fishes, so that there is nothing for a rule to manage
    max_years: int | None = None  # the longest run that a model of this size allows
    _: KW_ONLY
    managed: Bools | None = None  # (fleet,) the fleets whose catch a TAC limits; None where all are
    has_effort: bool = True  # some fleet records its effort
    surveys_running: bool = True  # False where every survey stopped before the last years
    flat_topped_survey: bool = False  # some survey's selectivity is known to be logistic
    takes_effort: bool = False  # the simulation has `advance_at(f)` and `effort(window)`, with effort in units of F
    survey_only_years: int = 0  # 1 where an assessment's last year has early surveys, but no catch yet
    changes: tuple[tuple[str, int], ...] = ()  # the key of each change through time, and the year in which it starts
    from_life_history: bool = False  # the user built the stock, so defaults that were made for another may ruin it
    joined_stocks: int = 1  # above 1, the observations hold each one's own data too, in `by_area`


@dataclass(frozen=True, eq=False)
class Outcomes:
    """What happened in the simulated years, beyond the numbers and mortality in `Simulation.truth`."""

    unfished_ssb: Floats  # (population,)
    catch: Floats  # (year, population, area) numbers landed
    landings: Floats  # (year, population, area) tonnes
    capped: Bools  # (year, area) F was held at its cap
    population_columns: Mapping[str, Floats] = field(default_factory=dict)  # more to store, each (year, population)
    replicate_columns: Mapping[str, float] = field(default_factory=dict)  # such as how often a replicate was redrawn
    _: KW_ONLY
    history_columns: Mapping[str, Floats] = field(default_factory=dict)  # `population_columns` before year 1


class Told(NamedTuple):
    """What an assessor would be told of some true years. It leaves out the errors of sampling."""

    biology: Biology
    stock_recruit: StockRecruit | None  # of the unchanged stock
    in_weight: Bools  # (fleet,) the catch is reported in tonnes rather than numbers
    reported_share: Floats | None = None  # (year, fleet) of the catch; None is all
    last_catch: bool = True  # the last year's catch has been reported
    first_year: int = 1  # what the truth's years call simulated year 1


class Simulation(Protocol):
    """One replicate of an operating model. It stands at the start of a year.

    It may also have `told(window)`, which gives the `Told` of the same years as `truth`.
    """

    def advance(self, catch: Floats | None, unit: CatchUnit) -> None:
        """Live through the year, taking `catch` (fleet,). With None, fish by the model's own series of F."""

    def sample(self) -> None:
        """Collect the data of the year that has just ended."""

    def observations(self, window: int | None) -> Observations:
        """The data of the last `window` years sampled, or of all."""

    def truth(self, window: int | None) -> Estimate:
        """The true history of the last `window` years ended, or of all, with any that precede year 1."""

    def present(self) -> Forecast:
        """The true stock at the start of the coming year, for the warm-up rule."""

    def outcomes(self) -> Outcomes:
        """The record of the simulated years."""


@runtime_checkable
class OperatingModel(Protocol):
    """What is true: a stock, its fishery, and how they are sampled.

    It may also have `measured_by(reference)`, which returns the model with those `Reference` settings; the
    `reference_points` that its status is measured against; the `saved_fits` that it continues;
    `after_catch(catch, unit)`, which returns the model with the catch that its history's last year lacks; and
    `why_idle(key, value, unread)`, the reason why a key that the user set has no effect, if it has none.
    """

    def world(self) -> World:
        """Describe the model, quickly and without running a kernel."""

    def start(self, streams: Streams, years: int, needs: frozenset[Data]) -> Simulation:
        """Begin a replicate of `years` simulated years that samples only what is needed."""


class Identified(Protocol):
    """What any component may declare."""

    @property
    def fingerprint(self) -> str:
        """A text that changes with whatever it reads besides its settings, such as a file. A resume checks it."""
        return ""


class Checked(Identified, Protocol):
    """What any assessment or rule may declare."""

    @property
    def needs(self) -> frozenset[Data]:
        """The data that it reads. The default is the fishery's."""
        return frozenset({Data.FISHERY})

    @property
    def wants(self) -> frozenset[Data]:
        """The data that it also reads where they can be had."""
        return frozenset()

    def wants_in(self, world: World) -> frozenset[Data]:
        """More such data, which it reads only in some worlds, so that the others need not sample them."""
        return frozenset()

    def check(self, world: World) -> None:
        """Raise an `InputError` if it cannot work in this world. Runs no kernel."""
        return


class AssessmentOptions(Checked, Protocol):
    """What an assessment may declare besides."""

    @property
    def window(self) -> int | None:
        """How many recent years the loop shows it. The default is all."""
        return None

    @property
    def needs_mixing(self) -> bool:
        """Whether a user's data from several areas must come with a mixing table."""
        return True


@runtime_checkable
class Assessment(Protocol):
    """An estimator. It may have the members of `AssessmentOptions`.

    Its estimate may hold `Sampling`, from which an MSE simulates more data, and a function that returns `Details`.
    """

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        """Fit the data, starting from the `previous` estimate if that helps."""


@runtime_checkable
class TruthAssessment(Protocol):
    """A stand-in for an assessment that is handed the truth. It cannot fit real data.

    With `is_told` true, `from_truth` is also given the keyword `told`. With `revises_history` false, its successive
    estimates show no retrospective pattern that management could correct.
    """

    def from_truth(self, truth: Estimate, streams: Streams, previous: Estimate | None = None) -> Estimate:
        """Return the truth, or a distortion of it."""


@runtime_checkable
class Rule(Protocol):
    """A control rule that acts on an assessment. It may have `Checked`'s members."""

    def advise(self, forecast: Forecast) -> Advice:
        """Choose each area's F or catch for the forecast year."""


@runtime_checkable
class EmpiricalRule(Protocol):
    """A control rule that needs no assessment. It may have `Checked`'s members."""

    def advise_from_data(self, observations: Observations, last_tac: Floats) -> Advice:
        """Choose each area's catch. `last_tac` (area,) is the latest TAC, or the latest catch before any."""


class OnFailure(StrEnum):
    KEEP_TAC = "keep_tac"
    USE_FIT = "use_fit"  # an unconverged fit is used; where there is none, the TAC is kept
    STOP = "stop"


class Between(StrEnum):
    KEEP_TAC = "keep_tac"
    PROJECT = "project"  # project the last estimate a year further, and apply the rule again


class Management(Protocol):
    """The schedule of decisions, and the steps from an estimate to a catch.

    The engine also uses `known_catch`, `assessment_years`, `mohns_rho`, `intermediate_tacs`, `carry_over`,
    `without_last_catch` and `rule_notes` of a class that has them, as `hcr.Management` does.
    """

    @property
    def lag(self) -> int:
        """Data through year y set the TAC of year y + 1 + lag."""

    @property
    def interval(self) -> int:
        """Years from one assessment to the next."""

    @property
    def between(self) -> Between: ...

    @property
    def on_failure(self) -> OnFailure: ...

    def check(self, world: World) -> None:
        """Raise an `InputError` if the settings do not suit this world."""

    def unit(self, world: World) -> CatchUnit:
        """The TAC's unit."""

    def project(self, estimate: Estimate, year: int) -> Forecast:
        """Carry an estimate to the start of a later year, labelled as in `estimate.years`."""

    def set_tac(
        self, advice: Advice, world: World, forecast: Forecast | None, last: Tac | None, limits: bool = True
    ) -> Tac:
        """Turn advice into a TAC, raising ValueError if it is not finite or is negative. The warm-up has no limits."""

    def implement(self, tac: Tac, streams: Streams, year: int) -> Floats:
        """The catch (fleet,) that the fleets try to take in a simulated year."""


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
