"""The arrays that the kernels work in."""

import numpy as np

from assessments.overlap.kernels.arrays import Adjoints, Curvature, Samples, Stock
from assessments.overlap.plan import Plan


def allocate_workings(plan: Plan, samples: Samples) -> tuple[Stock, Adjoints, Curvature]:
    (years, fleets), (cohorts, populations) = plan.log_f.shape, plan.cohorts.shape
    curves, ages, shapes = plan.structure.design.shape
    areas, measures, views = len(plan.layout.areas), len(samples.unit), len(samples.view_weight)
    sources, owns, totals = fleets + areas, shapes + fleets, measures * fleets * years

    def cells(*shape: int) -> np.ndarray:
        return np.zeros((*shape, years * ages))

    stock = Stock(
        curve=np.zeros((curves, ages)),
        rate=cells(sources),
        total=cells(areas),
        survival=cells(areas),
        exposure=cells(areas),
        exposure_slope=cells(areas),
        surviving=cells(populations),
        unshifted=np.zeros((cohorts, populations)),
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
        log_rate=cells(plan.structure.source_curve.size, owns),
        total=cells(owns, areas),
        pressure=cells(owns, areas),
        survivors=cells(owns, populations),
        numbers=cells(populations, populations),
        pushed=cells(owns, populations),
        by_numbers=cells(owns + measures * fleets, populations),
        by_own=cells(owns + measures * fleets, owns),
        tangents=np.zeros((3, populations, plan.size)),
        columns=np.zeros((2, plan.size), dtype=np.int64),
        rows=np.zeros((plan.size + totals, plan.size)),
        weights=np.zeros((3, max(totals, populations))),
    )
    return stock, adjoints, curvature
