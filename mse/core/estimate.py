"""What every assessment returns. An operating model states its truth in the same type."""

from collections.abc import Callable, Mapping
from dataclasses import KW_ONLY, dataclass, field, replace
from typing import Any

import numpy as np

from mse.core import fishery
from mse.core.biology import Biology
from mse.core.caching import cached_property
from mse.core.findings import Findings, Severity
from mse.core.layout import Layout
from mse.core.likelihood_studies import Posterior, Refits
from mse.core.stock_recruit import StockRecruit
from mse.core.traits import ssb_of
from mse.core.types import Bools, Floats, Ints

DYNAMIC_SSB0 = "dynamic_ssb0"  # a series that is stated where the estimate's own years would give another


@dataclass(frozen=True)
class Convergence:
    """How a fit ended. The default suits an estimate that needed no optimiser."""

    converged: bool = True
    objective: float = float("nan")
    max_gradient: float = float("nan")
    n_parameters: int = 0
    reason: str = ""  # why it did not converge
    _: KW_ONLY
    doubt: str = ""  # a sentence on why the optimum cannot be trusted, although the search converged


@dataclass(frozen=True, eq=False)
class Series:
    """A quantity through an estimate's years. NaN marks a value that is not estimated."""

    units: tuple[str, ...]  # populations, areas or fleets, or ("all",)
    values: Floats  # (year, unit)
    se: Floats | None = None  # (year, unit)
    _: KW_ONLY
    title: str | None = None  # for the report, where the name of the series does not make one


@dataclass(frozen=True, eq=False)
class ErrorsAtAge:
    """Lognormal errors, with a median of one, in numbers that are observed at age. A unit is a fleet or a survey."""

    cv: Floats  # (unit, age) where one fish is expected; NaN for an age, or a whole unit, that is not so observed
    cv_power: Floats  # (unit, age) the CV is proportional to the expected value to this power
    correlation: Floats  # (unit, age, age) on the log scale


@dataclass(frozen=True, eq=False)
class ProcessError:
    """The yearly noise of a state-space model, on the log scale and with a mean of zero."""

    survival_sd: Floats  # (population, age) of the numbers that reach each age; 0 for the recruits
    f_covariance: Floats  # (fleet, age, age) of the steps in a random walk of F


@dataclass(frozen=True, eq=False)
class Sampling:
    """How the data relate to the stock: all that it takes to simulate more of them."""

    catchability: Floats | None = None  # (year, fleet) the fleet's largest F at age, per unit of effort
    survey_catchability: Floats | None = None  # (year, survey, age) selectivity included
    reporting: Floats | None = None  # (year, fleet) share of caught tags reported
    catch_cv: Floats | None = None  # (fleet,)
    effort_cv: Floats | None = None  # (fleet,)
    survey_cv: Floats | None = None  # (survey,)
    discard_share: Floats | None = None  # (year, fleet, age) share of the fish killed that are not landed
    discard_weight: Floats | None = None  # (year, fleet, age) tonnes discarded per fish killed
    catch_at_age: ErrorsAtAge | None = None  # in place of a CV of the total and a sample of ages
    survey_at_age: ErrorsAtAge | None = None  # the same for surveys
    survey_power: Floats | None = None  # (survey, age) what is caught at an age, or in all, is raised to this power
    survey_of_fishery: Bools | None = None  # (survey,) its selectivity changes as the fishery's does
    process_error: ProcessError | None = None
    _: KW_ONLY
    survey_correlation: Floats | None = None  # (survey,) of its log errors, from one year to the next; None is 0


@dataclass(frozen=True, eq=False)
class FittedSeries:
    """One series of data beside the model's values for it."""

    kind: str  # "catch", "effort", "index", "tags", ...
    name: str  # the fleet, survey or population
    observed: Floats  # (year,) NaN where missing
    predicted: Floats  # (year,)
    residual: Floats  # (year,) standardised


@dataclass(frozen=True, eq=False)
class FittedComposition:
    """Counts at age beside the model's, on the same scale."""

    kind: str  # "catch", "index", "marks", ...
    name: str
    observed: Floats  # (year, age)
    predicted: Floats  # (year, age)
    residual: Floats  # (year, age) standardised; NaN without a sample
    residual_kind: str = "Pearson"


@dataclass(frozen=True, eq=False)
class FittedModel:
    """A likelihood and its optimum, for work that goes on from a fit. It holds code, so it is never stored.

    Parameters are on the scale of the search. Equal bounds fix one.
    """

    names: tuple[str, ...]  # (parameter,)
    x: Floats  # (parameter,) at the optimum
    lower: Floats  # (parameter,)
    upper: Floats  # (parameter,)
    covariance_root: Floats  # (parameter, any) times its transpose, the covariance of x; NaN without convergence
    objective: Callable[[Floats], tuple[float, Floats]]  # the negative log-likelihood with penalties, and its gradient
    terms: Callable[[Floats], Mapping[str, float]]  # the parts of the objective
    # The stock at given parameters. With a generator, any random effects are drawn; with None they are at their mode.
    stock: "Callable[[Floats, np.random.Generator | None], Estimate]"
    refit: Callable[[Floats, Floats, Floats], tuple[Floats, Convergence]]  # a search from (start, lower, upper)
    variance_correction: Floats | float = 0.0  # (parameter,) added to x, it corrects each ln sd for those fitted
    natural_priors: tuple[int, ...] = ()  # the places of logarithms whose prior is a density of the value itself


@dataclass(frozen=True, eq=False)
class ModelTable:
    """A table that only some assessments have. It is printed, stored, and shown on the fit's page."""

    title: str
    rows: tuple[Mapping[str, Any], ...]  # each gives every column a number, a text or None
    guide: str = ""  # how to read it, in full sentences


@dataclass(frozen=True, eq=False)
class Details:
    """What a person wants from one fit, and the closed loop has no time for."""

    # "ssb", "recruitment" and "abundance" by population and "f" by area or in all, with standard errors; and any more
    series: Mapping[str, Series] = field(default_factory=dict)
    terms: Mapping[str, float] = field(default_factory=dict)  # the parts of the objective
    parameters: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # name: (value, standard error)
    fitted: tuple[FittedSeries, ...] = ()
    compositions: tuple[FittedComposition, ...] = ()
    at_age: Mapping[str, Mapping[str, Floats]] = field(default_factory=dict)  # title: {curve's name: (age,)}
    extras: Mapping[str, Any] = field(default_factory=dict)  # plain data, added to `mse fit --json`
    notes: tuple[str, ...] = ()  # assumptions, shown to the user
    draw: "Callable[[np.random.Generator], Estimate] | None" = None  # the stock under one draw of the parameters
    _: KW_ONLY
    warnings: tuple[str, ...] = ()  # what the user should check or change, each a full sentence
    fitted_model: FittedModel | None = None  # of an assessment that maximises a likelihood
    tables: Mapping[str, ModelTable] = field(default_factory=dict)  # by the name that `Fit.table` takes
    # From the fit's draws, the name and text of each further file for its folder
    files: "Callable[[tuple[Estimate, ...]], Mapping[str, str]] | None" = None
    # `mse fit` adds these three where it is asked to
    posterior: Posterior | None = None  # of an MCMC, which then gave the fit's draws
    jitter: Refits | None = None
    profiles: Mapping[str, Refits] | None = None  # by parameter

    def __post_init__(self) -> None:
        """A `Finding` goes by its own severity, whichever of the two fields it was given in."""
        found = self.findings
        object.__setattr__(self, "notes", found.notes)
        object.__setattr__(self, "warnings", found.warnings)

    @property
    def findings(self) -> Findings:
        """The warnings and the notes, each with its code."""
        found = Findings(self.warnings)
        found.add(*self.notes, otherwise=Severity.NOTE)
        return found


@dataclass(frozen=True, eq=False)
class AssumedFuture:
    """What an imported assessment assumes of the future. With one, the estimate's stock-recruit curve is kept as it is.

    None leaves a part to be taken from the history, as it is for any fit.
    """

    biology: Biology | None = None  # its last year holds from the year after the history
    recruitment_sd: Floats | None = None  # (population,) of ln recruits
    recruitment_correlation: Floats | None = None  # (population,) from one year to the next
    recruitment_years: tuple[int, int] | None = None  # the first and last whose deviations were estimated
    _: KW_ONLY
    only_biology: bool | None = None  # it is a mean over some years of a fit, and says nothing of the curve


@dataclass(frozen=True, eq=False)
class Estimate:
    """A stock's history. Its areas and fleets are those of the data; its populations may be fewer."""

    layout: Layout
    years: Ints  # (year,)
    numbers: Floats  # (year, population, age) at the start of the year
    fishing_mortality: Floats  # (year, fleet, age) dead discards included
    selectivity: Floats  # (fleet, age) in the last year, on any scale; given also for a closed fleet
    biology: Biology  # with natural mortality and mixing as estimated, where they are
    convergence: Convergence = Convergence()
    stock_recruit: StockRecruit | None = None
    sampling: Sampling = field(default_factory=Sampling)
    series: Mapping[str, Series] = field(default_factory=dict)  # more quantities; "ssb" or "recruitment" overrides
    details: Callable[[], Details] = Details
    warm_start: Any = None  # whatever helps the same assessment to start its next fit
    _: KW_ONLY
    managed: Bools | None = None  # (fleet,) the fleets whose catch a TAC limits; None where all are
    f_ages: tuple[int, int] | None = None  # the first and last of the model's own Fbar, the default of reference.f_ages
    outlook: AssumedFuture | None = None
    earlier: "Estimate | None" = None  # of joined stocks: the years that only some have. The others have no fish there

    def __post_init__(self) -> None:
        """Discards are a part of the biology. `sampling` shows them too, and an assessment may state them there."""
        biology, share, weight = self.biology, self.sampling.discard_share, self.sampling.discard_weight
        if share is not None and share.shape != self.fishing_mortality.shape:  # `replace` has changed the axes
            share = None
        if share is None and biology.has_discards:
            shown = replace(self.sampling, discard_share=biology.discard_share, discard_weight=biology.discard_weight)
            vars(self)["sampling"] = shown
        elif share is not None and share is not biology.discard_share:
            weight = np.full(share.shape, np.nan) if weight is None else weight
            vars(self)["biology"] = biology.having(discard_share=share, discard_weight=weight)

    @cached_property
    def future_biology(self) -> Biology:
        """A biology whose last row holds for the years to come. Discards stay as in the last year."""
        future, past = self.outlook and self.outlook.biology, self.biology
        if not future or future.has_discards or not past.has_discards:
            return future or past
        last = past.during(np.full(len(future.weight), -1))
        return future.having(discard_share=last.discard_share, discard_weight=last.discard_weight)

    @property
    def keeps_curve(self) -> bool:
        """Whether its stock-recruit curve is a part of an assumed future."""
        return self.outlook is not None and not self.outlook.only_biology

    def projected(self, management: Any, year: int, **decided: Any) -> Any:
        """The `Forecast` for a later year, after any `catches` (in `unit`) that are decided for the years between.

        A model without ages states its biomass as one age, in a subclass that projects it by its own dynamics.
        """
        return management.project(self, year, **decided)

    @cached_property
    def killed(self) -> Floats:
        """The fish (year, population, fleet, age) that its numbers and F kill."""
        return self.biology.killed(self.numbers, self.fishing_mortality, self.layout)

    @cached_property
    def total_mortality(self) -> Floats:
        """Z (year, area, age)."""
        return fishery.total_mortality(self.biology.natural_mortality, self.fishing_mortality, self.layout.incidence)

    @cached_property
    def ssb(self) -> Floats:
        """(year, population), in `biology.ssb_unit`."""
        if "ssb" in self.series:
            return self.series["ssb"].values
        return ssb_of(self.biology, self.numbers, self.fishing_mortality, self.layout)

    @property
    def recruitment(self) -> Floats:
        """(year, population): numbers at the first age."""
        stated = self.series.get("recruitment")
        return stated.values if stated else self.layout.recruits(self.numbers)

    @property
    def abundance(self) -> Floats:
        """(year, population): numbers of all ages at the start of the year."""
        return self.numbers.sum(axis=2)

    @property
    def f(self) -> Floats:
        """(year, area): F at the most selected age, all fleets together."""
        return (self.layout.incidence @ self.fishing_mortality).max(axis=2)
