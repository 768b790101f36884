"""Statistics as people read them, in the terminal and in the report."""

from typing import Any

import polars as pl

from mse.core.layout import ALL
from mse.statistics.catalogue import declared
from mse.statistics.statistic import PROPORTION, SSB_UNIT, WORST, Better, Period, Statistic
from mse.statistics.summary import Evaluation

# A closed loop's main statistics, in the form that stands for a whole run.
_HEADLINE = (
    "mean_depletion",
    "worst_mean_depletion",
    "worst_p_low_ssb",
    "mean_yield",
    "aav_yield",
    "worst_re_ssb",
    "convergence",
)


def is_main(statistic: Statistic, evaluation: Evaluation) -> bool:
    """Whether it belongs in a short table. A user's own always does, as does each of a simulation test's."""
    if evaluation.results.kind == "simtest" or statistic.name not in declared():
        return True
    return statistic.name in _HEADLINE or WORST + statistic.name in _HEADLINE


def headline(evaluation: Evaluation) -> list[Statistic]:
    """The main statistics, each with one value a run: that of all units together, or of the worst."""
    known, summary = evaluation.statistics, evaluation.summary
    overall = set(summary.filter(unit=ALL)["statistic"])
    several = set(summary.filter(pl.col("unit") != ALL, pl.col("unit").n_unique().over("statistic") > 2)["statistic"])

    def form(name: str) -> str:
        base = name.removeprefix(WORST)
        return base if name not in known or (base in overall and base not in several) else name

    bundled = _HEADLINE if evaluation.results.kind == "run" else ()
    others = [name for name in known if not name.startswith(WORST) and not (bundled and name in declared())]
    names = [*map(form, bundled), *(name if name in overall else WORST + name for name in others)]
    return [known[name] for name in dict.fromkeys(names) if name in overall]


def plain_form(statistic: Statistic, evaluation: Evaluation) -> Statistic:
    """How to name it: the worst of a single unit is just that unit."""
    base = evaluation.statistics.get(statistic.name.removeprefix(WORST), statistic)
    return base if evaluation.summary.filter(statistic=base.name)["unit"].n_unique() == 1 else statistic


def label_of(statistic: Statistic, evaluation: Evaluation) -> str:
    label = plain_form(statistic, evaluation).label
    return _alike([settings.filled(label) for settings in evaluation.settings.values()])


def measure_of(statistic: Statistic, evaluation: Evaluation) -> str:
    """The unit that `shown` values are in."""
    if statistic.measure == SSB_UNIT:
        return fact(evaluation, "ssb_unit")
    return "%" if statistic.measure == PROPORTION else statistic.measure


def fact(evaluation: Evaluation, name: str) -> str:
    return _alike([str(evaluation.results.facts(run).get(name, "")) for run in evaluation.settings])


def period_of(evaluation: Evaluation, period: Period = Period.MAIN) -> str:
    """Such as "years 76 to 100"."""
    results = evaluation.results
    spans = [
        settings.years_of(period, results.config(run)["years"], results.facts(run).get("warm_up_years", 0))
        for run, settings in evaluation.settings.items()
    ]
    return "years " + _alike([f"{first} to {last}" for first, last in spans])


def shown(statistic: Statistic, value: float | None, signed: bool = False) -> str:
    """A value to about three digits; a proportion as a percentage."""
    if value is None:
        return ""
    sign = "+" if signed or statistic.better == Better.ZERO else ""
    if statistic.measure != PROPORTION:
        return number(value, sign)
    percent = round(100 * value, 1)
    return (number(percent, sign) if abs(percent) >= 1000 else format(percent, f"{sign if percent else ''}z.1f")) + "%"


def number(value: float, sign: str = "") -> str:
    if 100 <= abs(value) < 1e7:
        return format(value, f"{sign},.0f")
    return format(value, f"{sign}#.3g") if value else "0"


def key_value(value: Any) -> str:
    """A swept key's value. A run that lacks the key has none."""
    return "" if value is None else str(value)


def _alike(texts: list[str]) -> str:
    """The runs' one text, or each that they have."""
    return " or ".join(dict.fromkeys(texts))
