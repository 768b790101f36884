"""The arrays that the kernels work in."""

import functools
import threading
from dataclasses import dataclass

import numpy as np

from assessments.optimiser.workspace import Metric, Options, new_metric
from assessments.overlap.kernels.arrays import Adjoints, Curvature, Dynamics, Samples
from assessments.overlap.plan import Plan
from mse.core.types import Floats

OPTIONS = Options(steps_per_round=40)


@dataclass(eq=False)
class Workspace:
    passes: tuple[Dynamics, Adjoints, Curvature]
    metric: Metric
    optimum: Floats | None = None  # the x whose forward pass a search has just left in the arrays


def sizes_of(plan: Plan, samples: Samples) -> tuple[int, ...]:
    stock = len(plan.layout.populations), len(plan.layout.areas), *plan.log_f.shape, *plan.structure.design.shape
    return *stock, plan.structure.source_curve.size, len(samples.unit), len(samples.view_weight), plan.size


def borrow_workspace(sizes: tuple[int, ...]) -> Workspace:
    """Arrays that this thread's next fit will overwrite. Making them afresh would add a sixth to a warm fit."""
    return _new_workspace(sizes, threading.get_ident())


@functools.lru_cache(maxsize=4)
def _new_workspace(sizes: tuple[int, ...], thread: int) -> Workspace:
    populations, areas, years, fleets, curves, ages, shapes, varying_sources, measures, views, parameters = sizes
    sources, owns, totals = fleets + areas, shapes + fleets, measures * fleets * years

    def cells(*shape: int) -> Floats:
        return np.zeros((*shape, years * ages))

    stock = Dynamics(
        curve=np.zeros((curves, ages)),
        rate=cells(sources),
        total=cells(areas),
        survival=cells(areas),
        exposure=cells(areas),
        exposure_slope=cells(areas),
        surviving=cells(populations),
        unshifted=np.zeros((years + ages - 1, populations)),
        numbers=cells(populations),
        present=cells(areas),
        taken=cells(fleets),
        catch=cells(fleets),
        viewed=cells(views),
        totals=np.zeros((measures, fleets, years)),
    )
    adjoints = Adjoints(
        totals=np.zeros((measures, fleets, years)),
        misfit=np.zeros((fleets, years)),
        catch=cells(fleets),
        pressure=cells(areas),
        aged=cells(areas),
        numbers=cells(populations),
        survivors=cells(populations),
        survival=cells(areas),
        total=cells(areas),
        log_rate=cells(sources),
        curve=np.zeros((curves, ages)),
        scratch=cells(3),
    )
    curvature = Curvature(
        log_rate=cells(varying_sources, owns),
        total=cells(owns, areas),
        pressure=cells(owns, areas),
        survivors=cells(owns, populations),
        numbers=cells(populations, populations),
        pushed=cells(owns, populations),
        by_numbers=cells(owns + measures * fleets, populations),
        by_own=cells(owns + measures * fleets, owns),
        tangents=np.zeros((3, populations, parameters)),
        columns=np.zeros((2, parameters), dtype=np.int64),
        rows=np.zeros((parameters + totals, parameters)),
        weights=np.zeros((3, max(totals, populations))),
    )
    return Workspace((stock, adjoints, curvature), new_metric(parameters, OPTIONS))
