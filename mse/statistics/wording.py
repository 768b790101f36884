"""Statistics as people read them, in the terminal and in the report."""

from collections.abc import Callable, Sequence

import polars as pl

from mse.core.findings import warning
from mse.core.layout import ALL
from mse.statistics import catches, monitoring
from mse.statistics.catalogue import declared, is_bundled
from mse.statistics.objective_checks import measures_of
from mse.statistics.objectives import Objectives
from mse.statistics.sources import first_tac_of, years_scored
from mse.statistics.statistic import PROPORTION, SSB_UNIT, TAC_UNIT, WORST, Better, Period, Pooling, Statistic
from mse.statistics.summary import Evaluation

# A closed loop's main statistics, in the form that stands for a whole run, with headings for narrow columns.
_HEADLINE = {
    "mean_yield": "Yield",
    "mean_catch": "Catch",
    "mean_discards": "Discards",
    "aav_yield": "Yield\nAAV",
    "mean_depletion": "SSB /\nunfished",
    "worst_mean_depletion": "SSB /\nunfished",
    "worst_mean_dynamic_depletion": "SSB /\ndynamic unfished",
    "worst_p_low_ssb": "Risk",
    "worst_re_ssb": "SSB bias",
    "worst_mare_ssb": "SSB error",
    "convergence": "Fits\nconverged",
}
_MONITORING = {statistic.name for statistic in monitoring.STATISTICS}  # they lead, where a simulation test has them
_DIGITS = 10  # errors that agree to so many places are the same
_MOST_PERCENT = 99_999  # the relative error in a population that has all but gone has no bound


def minor_statistics(kind: str, objectives: Objectives | None = None) -> set[str]:
    """The bundled statistics that no short table of a "run" or a "simtest" shows, and no objective names."""
    named = [measure.statistic for _, measure in measures_of(objectives)] if objectives else []
    main = {name.removeprefix(WORST) for name in (*_HEADLINE, *named)}
    return set(declared(worst=False)) - main if kind == "run" else set()


def is_main(statistic: Statistic, evaluation: Evaluation) -> bool:
    """Whether it belongs in a short table. A user's own always does."""
    if evaluation.results.kind == "simtest":
        return statistic.name.removeprefix(WORST) in informative(evaluation)
    if statistic in catches.WITH_DISCARDS:
        return has_discards(evaluation)
    return statistic.name.removeprefix(WORST) not in minor_statistics("run") or not is_bundled(statistic)


def has_discards(evaluation: Evaluation) -> bool:
    return bool(fact(evaluation, "has_discards"))


def informative(evaluation: Evaluation) -> list[str]:
    """The statistics that say something, without their `worst_` forms.

    An error says nothing if its quantity is handed to every assessment, or if it repeats an earlier one: a model that
    counts adults gives them as its SSB too.
    """
    names, seen = [], set()
    for name, statistic in sorted(evaluation.statistics.items(), key=lambda item: item[0] not in _MONITORING):
        if name.startswith(WORST):
            continue
        if statistic.pooling == Pooling.YEARS and statistic.better == Better.ZERO:
            spread = evaluation.summary.filter(statistic=name).select("q05", "median", "q95", "mean").to_numpy()
            values = frozenset(map(tuple, spread.round(_DIGITS).tolist()))
            if values in seen or not spread.round(_DIGITS).any():
                continue
            seen.add(values)
        names.append(name)
    return names


def headline(evaluation: Evaluation) -> list[Statistic]:
    """The main statistics, each with one value a run: that of all units together, or of the worst."""
    known, summary = evaluation.statistics, evaluation.summary
    overall = set(summary.filter(unit=ALL)["statistic"])
    several = set(summary.filter(pl.col("unit") != ALL, pl.col("unit").n_unique().over("statistic") > 2)["statistic"])

    def form(name: str) -> str:
        base = name.removeprefix(WORST)
        return base if name not in known or (base in overall and base not in several) else name

    if evaluation.results.kind == "run":
        own = [name for name in known if not name.startswith(WORST) and not is_bundled(known[name])]
        names = [name for name in map(form, _HEADLINE) if name in known and is_main(known[name], evaluation)]
        names += [name if name in overall else WORST + name for name in own]
    else:  # a total can be right while its populations are far out
        bases = sorted(informative(evaluation), key=lambda name: name == "convergence")
        names = [name for base in bases for name in ([base] if base == "re_abundance" else []) + [form(WORST + base)]]
    return [known[name] for name in dict.fromkeys(names) if name in overall]


def plain_form(statistic: Statistic, evaluation: Evaluation) -> Statistic:
    """How to name it: the worst of a single unit is just that unit."""
    base = evaluation.statistics.get(statistic.name.removeprefix(WORST), statistic)
    return base if evaluation.summary.filter(statistic=base.name)["unit"].n_unique() == 1 else statistic


def label_of(statistic: Statistic, evaluation: Evaluation) -> str:
    label = plain_form(statistic, evaluation).label
    if "f_over_fmsy" in statistic.needs and "MSY" not in label:
        label = (
            label.replace(", worst", " (by SSBMSY and FMSY), worst")
            if ", worst" in label
            else f"{label} (by SSBMSY and FMSY)"
        )
    return filled(label, evaluation)


def filled(text: str, evaluation: Evaluation) -> str:
    """A label or a formula with the runs' thresholds in it, and the names of the reference points that they used."""
    names = ["dynamic SSBMSY" if each.kobe_dynamic else "SSBMSY" for each in evaluation.settings.values()]
    text = text.replace("SSBMSY", _alike(names))
    for default, name in {"SSBMSY": "ssb_reference", "FMSY": "f_reference"}.items():
        if default in text:
            text = text.replace(default, fact(evaluation, name, default))
    unit = fact(evaluation, "ssb_unit") if "{limit}" in text else ""
    return _alike([settings.filled(text, ssb_unit=unit) for settings in evaluation.settings.values()])


def short_label(statistic: Statistic, evaluation: Evaluation) -> str:
    """A heading for a narrow column, with its unit, or that it is of the worst, on a line below."""
    plain, name = plain_form(statistic, evaluation), statistic.name.removeprefix(WORST)
    label = label_of(evaluation.statistics.get(name, statistic), evaluation)
    if evaluation.results.kind == "run":
        label = _HEADLINE.get(name) or _HEADLINE.get(WORST + name, label)
    measure = measure_of(statistic, evaluation)
    asides = (["worst"] if plain.name.startswith(WORST) else []) + ([measure] if measure not in ("", "%") else [])
    return label + (f"\n({', '.join(asides)})" if asides else "")


def measure_of(statistic: Statistic, evaluation: Evaluation) -> str:
    """The unit that `shown` values are in."""
    if statistic.measure == SSB_UNIT:
        return fact(evaluation, "ssb_unit")
    if statistic.measure == TAC_UNIT:
        return tac_unit(evaluation)
    return "%" if statistic.measure == PROPORTION else statistic.measure


def tac_unit(evaluation: Evaluation) -> str:
    return fact(evaluation, "tac_unit").replace("numbers", "fish").replace("weight", "t")


def fact(evaluation: Evaluation, name: str, default: str = "") -> str:
    return _alike([str(evaluation.results.facts(run).get(name) or default) for run in evaluation.settings])


def period_of(evaluation: Evaluation) -> str:
    """Such as "years 76 to 100", with the calendar's years where the operating model has them."""
    texts = []
    for run, (first, last) in _spans(evaluation).items():
        offset = evaluation.results.facts(run).get("first_year", 1) - 1
        texts.append(f"{first} to {last}" + (f" ({first + offset} to {last + offset})" if offset else ""))
    return "years " + _alike(texts)


def warm_up_notes(evaluation: Evaluation) -> list[str]:
    """A warning if the main period starts before the procedures do, which makes them look alike."""
    results = evaluation.results
    ends = {
        run: (first_tac_of(results, run) or results.facts(run).get("warm_up_years", 0) + 1) - 1
        for run in evaluation.settings
    }
    early = [ends[run] for run, (first, _) in _spans(evaluation).items() if first <= ends[run]]
    if results.kind != "run" or not early:
        return []
    return [
        warning(
            "too_few_years",
            f"The statistics include years of the warm-up (1 to {max(early)}), before the procedure's first TAC. "
            "Simulate more years, or start statistics.period later.",
        )
    ]


def _spans(evaluation: Evaluation) -> dict[int, tuple[int, int]]:
    """Each run's main period."""
    return {run: years_scored(evaluation.results, run, own, Period.MAIN) for run, own in evaluation.settings.items()}


def shown(statistic: Statistic, value: float | None, signed: bool = False) -> str:
    """A value to about three digits; a proportion as a percentage."""
    if value is None:
        return ""
    sign = "+" if signed or statistic.better == Better.ZERO else ""
    if statistic.measure != PROPORTION:
        return number(value, sign)
    percent = round(100 * value, 1)
    if abs(percent) > _MOST_PERCENT:
        return f">{_MOST_PERCENT:,}%" if percent > 0 else f"<-{_MOST_PERCENT:,}%"
    return (number(percent, sign) if abs(percent) >= 1000 else format(percent, f"{sign if percent else ''}z.1f")) + "%"


def number(value: float, sign: str = "") -> str:
    if 100 <= abs(value) < 1e7:
        return format(value, f"{sign},.0f")
    return format(value, f"{sign}#.3g") if value else "0"


def with_unit(
    statistic: Statistic, value: float, evaluation: Evaluation, apart_from: float | None = None, gap: bool = False
) -> str:
    """A value and its unit, in more digits if it would look the same as `apart_from`. A `gap` has no sign."""
    text, measure = shown(statistic, value), measure_of(statistic, evaluation)
    if apart_from is not None and text == shown(statistic, apart_from):
        scale = 100 if measure == "%" else 1
        for digits in range(4, 10):
            if (longer := f"{scale * value:,.{digits}g}") != f"{scale * apart_from:,.{digits}g}":
                text = longer + ("%" if measure == "%" else "")
                break
    if gap:
        text = text.lstrip("+").replace("%", " percentage points")
    return text if measure in ("", "%", "ratio", "slope") else f"{text} {measure}"


def quoted(name: str) -> str:
    return f"“{name}”"


def listed(names: Sequence[str], form: Callable[[str], str] = quoted, last: str = "and", most: int = 3) -> str:
    """Such as "a, b and c", or "a, b, c and 4 more"."""
    words = [*map(form, names[:most]), *([f"{len(names) - most} more"] if len(names) > most else [])]
    return f" {last} ".join(filter(None, (", ".join(words[:-1]), *words[-1:])))


def in_sentence(label: str) -> str:
    """A label without its capital, unless it starts with an abbreviation or a name."""
    return (
        label if label[:2].isupper() or label[1:2] == " " or label.startswith("Mohn") else label[:1].lower() + label[1:]
    )


def counted(values: Sequence[int], noun: str) -> str:
    """Such as "30 replicates", or "20 to 30 replicates" where the values differ."""
    span = f"{min(values):,}" if min(values) == max(values) else f"{min(values):,} to {max(values):,}"
    return f"{span} {noun}{'s' if max(values) != 1 else ''}"


def _alike(texts: list[str]) -> str:
    """The runs' one text, or each that they have."""
    return " or ".join(dict.fromkeys(texts))
