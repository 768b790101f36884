"""The page of a run, a sweep or a simulation test."""

from collections.abc import Iterable

import polars as pl

from mse.config.describe import flattened
from mse.core.findings import Findings
from mse.report.chart import Chart
from mse.report.charts import places
from mse.report.charts.across_cases import across_cases
from mse.report.charts.errors import error_profiles, errors_by_case, errors_by_unit
from mse.report.charts.factors import factor_effects
from mse.report.charts.heat_map import heat_maps, mapped_keys
from mse.report.charts.kobe import kobe
from mse.report.charts.tradeoff import tradeoff
from mse.report.charts.trajectories import side_by_side, trajectories
from mse.report.decision import objective_tables, opening_answer
from mse.report.page import Filter, Listing, Page, Section, provenance
from mse.report.scoreboard import every_statistic, scoreboard
from mse.report.study import FILTERED_UNITS, Study
from mse.report.table import PageTable
from mse.statistics.health import causes, health, health_lines
from mse.statistics.paired import Baseline
from mse.statistics.run_warnings import run_findings
from mse.statistics.statistic import Better, Pooling
from mse.statistics.wording import counted, informative, warm_up_notes


def run_page(study: Study, baseline: Baseline | None = None) -> Page:
    results = study.evaluation.results
    counts = health(results)
    tables = [scoreboard(study, baseline), every_statistic(study)]
    factors = [factor_effects(study)] if len(results.swept_keys) > 1 else []
    if results.kind == "simtest":
        kind = "Simulation test"
        sections = [Section("Accuracy", tables), Section("Errors", charts=_error_charts(study))]
        sections.append(Section("Drivers", charts=_present(factors)))
    else:
        kind = "Management strategy evaluation"
        traded = [tradeoff(study)] if len(study.runs) > 1 else []
        sections = [
            Section("Performance", tables),
            Section("Yield and risk" if traded else "Stock status", charts=_present([*traded, kobe(study)])),
            Section("Across cases", charts=_case_charts(study)),
            Section("Heat maps", charts=heat_maps(study, mapped_keys(study), study.plotted)),
            Section("Through time", charts=_time_charts(study)),
            Section("Areas and fleets", charts=_place_charts(study)),
            Section("Assessment quality", charts=_error_charts(study)),
            Section("Drivers", charts=_present(factors)),
        ]
    first = results.config(study.runs[0].number)
    sections += [_health(study, counts), provenance(results.command, first, results.versions, *_other_configs(study))]
    runs = [
        {"number": run.number, "keys": list(run.keys.values()), "case": run.case, "conditions": run.conditions}
        | {"label": run.label, "finished": run.number in study.evaluation.settings}
        for run in study.every_run
    ]
    found = Findings([*run_findings(results), *warm_up_notes(study.evaluation), *study.ranked[1]])
    opening = opening_answer(study), objective_tables(study)
    return Page(kind, _title(study), _facts(study), found, sections, _filters(study), runs, *opening)


def _present(charts: Iterable[Chart | None]) -> list[Chart]:
    return [chart for chart in charts if chart]


def _case_charts(study: Study) -> list[Chart]:
    several = study.procedure_keys and len(study.cases) > 1
    return [across_cases(study, objective) for objective in study.plotted] if several else []


def _time_charts(study: Study) -> list[Chart]:
    charts = _present(trajectories(study))
    return [side_by_side(charts[0]), *charts] if charts and charts[0].panels else charts


def _place_charts(study: Study) -> list[Chart]:
    charts = [places.distribution(study), places.ssb_by_area(study)] if study.choices("area") else []
    charts += [places.catch_origin(study)] if study.choices("population") else []
    if len(study.units_of("fleet_yield")) > 1:
        charts += [places.fleet_yields(study), places.fleet_catches(study)]
    return _present(charts)


def _error_charts(study: Study) -> list[Chart]:
    known = (study.evaluation.statistics[name] for name in informative(study.evaluation))
    errors = [item for item in known if item.pooling == Pooling.YEARS and item.better != Better.LOWER]
    by_case = errors if len({run.conditions for run in study.runs}) > 1 else []
    by_unit = [item for item in errors if not by_case or len(study.units_of(item.name)) > 1]
    charts: list[Chart | None] = [errors_by_unit(study, statistic) for statistic in by_unit]
    charts += [errors_by_case(study, statistic) for statistic in by_case]
    return _present([*charts, *error_profiles(study)]) if errors else []


def _title(study: Study) -> str:
    procedures = len({run.label for run in study.every_run}) if study.procedure_keys else 1
    cases = len({run.conditions for run in study.every_run})
    noun = "assessment" if study.evaluation.results.kind == "simtest" else "management procedure"
    if procedures > 1:
        return f"{procedures} {noun}s compared" + (f", in {cases} cases" if cases > 1 else "")
    return f"One {noun}" + (f" in {cases} cases" if cases > 1 else "")


def _facts(study: Study) -> list[str]:
    results = study.evaluation.results
    years = [results.config(run.number)["years"] for run in study.runs]
    counts = {"replicate": results.runs["finished"].to_list(), "year": years}
    counts |= {noun: [len(names)] for noun, names in study.units.items() if names}
    return [results.path.name, *(counted(values, noun) for noun, values in counts.items())]


def _filters(study: Study) -> list[Filter]:
    filters = [
        Filter(key, study.heading(key), list(dict.fromkeys(run.keys[key] for run in study.every_run)))
        for key in study.evaluation.results.swept_keys
    ]
    units = (noun for noun in FILTERED_UNITS if study.choices(noun))
    return filters + [Filter(noun, noun.capitalize(), study.choices(noun), False, "All, or worst") for noun in units]


def _health(study: Study, counts: pl.DataFrame) -> Section:
    headings = {
        "replicates": "Replicates asked for",
        "finished": "Finished",
        "fits": "Fits",
        "retried": "Fits tried twice",
        "failed_fits": "Failed fits",
        "rule_failures": "Failures of the rule",
        "kept_tacs": "Fallbacks to the last TAC",
        "capped": "Area-years with F capped",
        "capped_share": "F capped (%)",
    }
    counts = counts.with_columns(capped_share=(100 * pl.col("capped") / pl.col("area_years")).fill_nan(None))
    frame = study.evaluation.with_keys(counts.select("run", *headings).rename(headings))
    keys = {key: study.heading(key) for key in study.evaluation.results.swept_keys}
    guide = "Counts over all years. F is capped where the TAC is more than the fleet can catch."
    tables = [PageTable.of("health-by-run", "By run", frame, guide, headings=keys)]
    if (common := causes(study.evaluation.results)).height:
        tables.append(PageTable.of("causes", "Commonest causes of failure, in all runs", common))
    return Section("Health", tables, lines=health_lines(counts))


def _other_configs(study: Study) -> list[Listing]:
    results = study.evaluation.results
    first, *others = (dict(flattened(results.config(run.number))) for run in study.runs)
    lines = []
    for run, config in zip(study.runs[1:], others, strict=True):
        lines.append(f"Run {run.number}")
        lines += [f"  {key}: {value}" for key, value in config.items() if key not in first or first[key] != value]
    return [Listing("What differs in the other runs", "\n".join(lines), folded=True)] if others else []
