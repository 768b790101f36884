"""What can be refused before a study's stock has been fitted."""

from collections.abc import Iterable

from mse.config.build import construct
from mse.config.compose import Composer
from mse.config.named import SWEEP_KEYS, EntryError, names_of
from mse.config.sweep import Cell
from mse.core.errors import InputError, errors_under
from mse.loop.experiment import RunSettings
from mse.statistics import StatisticSettings, catalogue
from mse.statistics.objective_checks import check_bounds, measures_of, statistic_of
from mse.statistics.objectives import Objectives
from mse.study.tuning import tuning_of

_MODEL = "operating_model"


def check_without_stock(cells: Iterable[Cell], composer: Composer, kind: str) -> None:
    """Check each run's keys and values, but for those of a rule or an assessment that the stock is yet to choose."""
    usual = composer.compose([]).values
    for cell in cells:
        values = {key: value for key, value in cell.composed.values.items() if key not in SWEEP_KEYS}
        values |= {group: usual[group] for group in ("assessment", "hcr") if group not in cell.composed.chosen}
        values[_MODEL] = values.pop(_MODEL)  # last, since it ends by reading the fit
        try:
            try:
                construct(RunSettings, values, "")
            except InputError as error:
                if not (error.key or "").startswith(f"{_MODEL}.path"):
                    raise
            objectives, statistics = values["objectives"], values["statistics"]
            if not isinstance(objectives, Objectives):
                objectives = construct(Objectives, objectives, "objectives")
            if not isinstance(statistics, StatisticSettings):
                statistics = construct(StatisticSettings, statistics, "statistics")
            known = catalogue.declared(kind) | catalogue.by_name(statistics.own_statistics)
            for key, measure in measures_of(objectives):
                with errors_under(f"objectives.{key}"):
                    statistic_of(measure, known, ranks=key == "best")
            with errors_under("objectives.require"):
                check_bounds(objectives, known)
            for entry in (entry for entry in cell.entries if entry.tune):
                tuning_of(entry, objectives)
        except InputError as error:
            raise EntryError(error.message, error.key, names_of(cell.entries)) from error
