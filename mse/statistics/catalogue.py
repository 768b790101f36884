"""Every bundled statistic. To add a file of them, list its statistics in `_BY_KIND`."""

from collections.abc import Iterable, Sequence
from functools import cache

from mse.core.errors import InputError, suggestion
from mse.statistics import catches, closed_loop, monitoring, open_loop
from mse.statistics.statistic import WORST, Statistic

_BY_KIND: dict[str, tuple[Statistic, ...]] = {
    "run": (*closed_loop.STATISTICS, *catches.STATISTICS),
    "simtest": (*open_loop.STATISTICS, *monitoring.STATISTICS),
}


def declared(kind: str = "run", worst: bool = True) -> dict[str, Statistic]:
    """The bundled statistics of a "run" or a "simtest" by name, with or without their `worst_` forms."""
    return dict(_with_worst(kind)) if worst else {statistic.name: statistic for statistic in _BY_KIND[kind]}


@cache
def _with_worst(kind: str) -> dict[str, Statistic]:
    return by_name(_BY_KIND[kind])


def by_name(statistics: Iterable[Statistic]) -> dict[str, Statistic]:
    """These statistics, each followed by its `worst_` form."""
    return {form.name: form for statistic in statistics for form in (statistic, statistic.worst) if form}


def is_bundled(statistic: Statistic) -> bool:
    """Whether it is one of a closed loop's, and not a user's own, which may have the same name."""
    return declared().get(statistic.name) == statistic


def check_names(own: Sequence[Statistic]) -> None:
    """Release 0.2 left the names in `catches` free, so a user's statistic takes the place of one of those."""
    taken = {name for kind in _BY_KIND for name in declared(kind)} - {each.name for each in catches.STATISTICS}
    for statistic in own:
        if statistic.name in taken or statistic.name.startswith(WORST):
            raise InputError(
                f"the name '{statistic.name}' is taken, as are all that start with {WORST}. Choose another.",
                "statistics.own",
            )
        taken.add(statistic.name)


def unknown(name: str, known: Iterable[str]) -> InputError:
    return InputError(f"There is no statistic '{name}'. {suggestion(name, known)}")
