"""The root config key `statistics`: periods, thresholds, and users' own statistics."""

from collections.abc import Mapping, Sequence
from dataclasses import KW_ONLY, dataclass
from typing import Annotated, Any

from annotated_types import Le

from mse.config.build import construct
from mse.core.errors import InputError, errors_under
from mse.core.types import NonNegative, Positive, PositiveCount
from mse.statistics.statistic import Period, Statistic

Years = tuple[PositiveCount, PositiveCount]  # the first and the last, both included; simulated or calendar years
TERM_YEARS = 10  # the length of the short and long terms, unless they are given


@dataclass(frozen=True)
class StatisticSettings:
    """Over which years, and against which thresholds, performance is judged."""

    last_years: PositiveCount = 25  # the main period is this many final years, none before the first TAC
    period: Years | None = None  # replaces last_years
    short_term: Years | None = None  # None is the ten years from the procedure's first TAC
    long_term: Years | None = None  # None is the last ten years
    low_ssb: Annotated[Positive, Le(1)] = 0.2  # the limit for p_low_ssb and the ICES risks, as a share of unfished SSB
    kobe_ssb: Positive = 1.0  # SSB/SSBMSY under which a population is overfished
    kobe_f: Positive = 1.0  # F/FMSY over which there is overfishing
    closure: NonNegative = 0.0  # a TAC at or under this, in its own unit, counts as a closure
    own: tuple[Any, ...] = ()  # users' statistics, each named by `_target_`
    _: KW_ONLY
    ssb_limit: Positive | tuple[Positive, ...] | None = None  # Blim in the unit of SSB, in place of low_ssb
    ssb_error_at_start: bool = False  # a fit's error in SSB is of the start of the year, not of spawning time
    score_failed_fits: bool = False  # a fit that failed counts in the errors too, if it gave numbers
    last_fit_only: bool = False  # re_ssb, mare_ssb and re_recruitment are of the period's last fit alone
    ar1_by_aic: bool = False  # ar1_re_ssb leaves out a replicate where AIC prefers no autocorrelation
    kobe_dynamic: bool = False  # SSBMSY follows dynamic SSB0: each year it is scaled by dynamic SSB0 / SSB0

    def __post_init__(self) -> None:
        for key, (first, last) in self._given_periods.items():
            if first > last:
                raise InputError(f"ends in year {last}, before it starts in year {first}. Write [first,last].", key)
        _ = self.own_statistics

    @classmethod
    def stored(cls, config: Mapping[str, Any]) -> "StatisticSettings":
        """The settings in a results folder's config. Only plain values are read, so no code named there is run."""
        values = {key: value for key, value in (config.get("statistics") or {}).items() if key != "own"}
        plain = all(isinstance(item, int | float | None) for value in values.values() for item in _items(value))
        if not plain:
            raise InputError("is not numeric in this folder's manifest. Restore the manifest.", "statistics")
        return construct(cls, values, "statistics")

    @property
    def own_statistics(self) -> tuple[Statistic, ...]:
        statistics = []
        for index, own in enumerate(self.own):
            with errors_under(f"own[{index}]"):
                statistics.append(Statistic.of(own))
        return tuple(statistics)

    def check(self, years: int, *, first_year: int = 1) -> None:
        """Refuse a period that extends beyond a run of this many years. `first_year` is year 1 by the calendar."""
        for key, span in self._given_periods.items():
            with errors_under(f"statistics.{key}"):
                simulated_years(span, years, first_year)

    def ssb_limits(self, populations: Sequence[str]) -> dict[str, float]:
        """Each population's Blim. Empty if the limit is a share of unfished SSB."""
        limits = [] if self.ssb_limit is None else _items(self.ssb_limit)
        if self.ssb_limit is not None and len(limits) not in (1, len(populations)):
            raise InputError(
                f"has {len(limits)} values. Give one, or one for each population ({', '.join(populations)}).",
                "statistics.ssb_limit",
            )
        return dict(zip(populations, limits * len(populations), strict=False))

    def years_of(
        self, period: Period, years: int, warm_up_years: int = 0, *, first_tac: int | None = None, first_year: int = 1
    ) -> tuple[int, int]:
        """A period's first and last year, in a run of `years`.

        Only a period that is given as [first,last] starts before the year of the `first_tac`, if the run reaches it.
        """
        start = min(first_tac or warm_up_years + 1, years)
        earliest = first_tac if first_tac and first_tac <= years else 1
        given = {key: simulated_years(span, years, first_year) for key, span in self._given_periods.items()}
        return {
            Period.MAIN: given.get("period", (max(years - self.last_years + 1, earliest), years)),
            Period.SHORT_TERM: given.get("short_term", (start, min(start + TERM_YEARS - 1, years))),
            Period.LONG_TERM: given.get("long_term", (max(years - TERM_YEARS + 1, earliest), years)),
            Period.WHOLE: (1, years),
        }[period]

    def filled(self, text: str, *, ssb_unit: str = "") -> str:
        """A label or a formula with these thresholds in it."""
        words = {"low_ssb": f"{100 * self.low_ssb:g}%", "kobe_ssb": f"{self.kobe_ssb:g}", "kobe_f": f"{self.kobe_f:g}"}
        words |= self._errors_in_words
        for key, word in (words | {"closure": f"{self.closure:g}", "limit": self._limit_in_words(ssb_unit)}).items():
            text = text.replace(f"{{{key}}}", word)
        return text

    @property
    def _errors_in_words(self) -> dict[str, str]:
        fit = "fit" if self.score_failed_fits else "converged fit"
        return {
            "fits": "the last fit" if self.last_fit_only else f"each {fit}",
            "at_start": " at the start of the year" if self.ssb_error_at_start else "",
            "by_aic": ", where AIC prefers that to no slope" if self.ar1_by_aic else "",
        }

    def _limit_in_words(self, ssb_unit: str) -> str:
        if self.ssb_limit is None:
            return f"{100 * self.low_ssb:g}% of unfished"
        limits = set(_items(self.ssb_limit))
        return f"Blim of {limits.pop():,.7g} {ssb_unit}".strip() if len(limits) == 1 else "Blim"

    @property
    def _given_periods(self) -> dict[str, tuple[int, int]]:
        return {key: years for key in ("period", "short_term", "long_term") if (years := getattr(self, key))}


def simulated_years(span: tuple[int, int], years: int, first_year: int) -> tuple[int, int]:
    """A span of simulated years, or else of calendar years, as simulated years."""
    for offset in (0, first_year - 1):
        if span[0] - offset >= 1 and span[1] - offset <= years:
            return span[0] - offset, span[1] - offset
    calendar = f" ({first_year} to {first_year + years - 1})" if first_year != 1 else ""
    raise InputError(f"the run has years 1 to {years}{calendar}, so not {span[0]}-{span[1]}. Choose years within it.")


def _items(value: Any) -> list[Any]:
    return list(value) if isinstance(value, list | tuple) else [value]
