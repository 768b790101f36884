"""The arrays that the kernels work in."""

import functools
import threading
from dataclasses import dataclass

import numpy as np

from assessments.optimiser.stages import aligned_zeros, new_stages
from assessments.optimiser.workspace import Metric, Options, new_metric
from assessments.overlap.kernels.arrays import Adjoints, Dynamics, Samples, Slopes
from assessments.overlap.structure import Indices
from mse.core.types import Floats

OPTIONS = Options(max_rounds=400, steps_per_round=7)  # a Hessian and its factor cost as much as five steps


@dataclass(eq=False)
class Workspace:
    passes: tuple[Dynamics, Adjoints, Slopes]
    metric: Metric
    optimum: Floats | None = None  # the x whose forward pass a search has just left in the arrays


def sizes_of(indices: Indices, samples: Samples) -> tuple[int, ...]:
    structure, front, links = indices
    model = *structure.design.shape, *structure.level_place.shape, len(front.numbers), len(front.moves), len(front.sets)
    stages = links.first.size, links.own.shape[1], links.drivers.size
    return *model, len(samples.view_count), len(samples.unit), front.position.size, *stages


def borrow_workspace(sizes: tuple[int, ...]) -> Workspace:
    """Arrays that this thread's next fit will overwrite. Making them afresh would add a third to a warm fit."""
    return _new_workspace(sizes, threading.get_ident())


@functools.lru_cache(maxsize=4)
def _new_workspace(sizes: tuple[int, ...], thread: int) -> Workspace:
    curves, ages, shapes, samplers, years, populations, areas, varying_sources, views, totals, parameters = sizes[:-3]
    inherited, own, drivers = sizes[-3:]
    stages, variables = new_stages(years, inherited, own, drivers, parameters), shapes + samplers

    def cells(*shape: int) -> Floats:
        return aligned_zeros(*shape, ages * years)

    stock = Dynamics(
        curve=np.zeros((curves, ages)),
        rate=cells(samplers + areas),
        total=cells(areas),
        survival=cells(areas),
        surviving=cells(populations),
        scale=cells(populations),
        viewed=cells(views),
        alive=cells(samplers),
        alive_slope=cells(samplers, areas),
        taken=cells(samplers),
        catch=cells(samplers),
        totals=np.zeros((totals, years)),
        ones=cells(),
    )
    stock.scale[:] = stock.ones[:] = 1.0
    adjoints = Adjoints(
        totals=np.zeros((totals, years)),
        misfit=np.zeros((samplers, years)),
        catch=cells(samplers),
        log_taken=cells(samplers),
        viewed=cells(views),
        survivors=cells(populations),
        survival=cells(areas),
        total=cells(areas),
        curve=np.zeros((curves, ages)),
        bends=cells(max(views, samplers)),
        scratch=cells(3),
    )
    slopes = Slopes(
        log_rate=cells(varying_sources, variables),
        total=cells(areas, variables),
        log_alive=cells(samplers, variables),
        log_taken=cells(samplers, variables),
        totals=aligned_zeros(years, totals, stages.carry.shape[1]),
        weights=np.zeros((3, totals)),
    )
    return Workspace((stock, adjoints, slopes), new_metric(parameters, OPTIONS, stages))
