"""What the report's tests share."""

from dataclasses import replace

import numpy as np

from mse.core.biology import Biology
from mse.core.estimate import Convergence, Details, Estimate, FittedComposition, FittedSeries, Series
from mse.core.layout import Layout
from mse.core.observations import Observations
from mse.core.saved_fit import SavedFit

MARKUP = '<b>Île & "Bay"</b>'
NAMES = [MARKUP, "=1+1", "</script>%{x}"]
GRID = {"scenario": ["calm", "=1+1"], "assessment": ["standard", MARKUP]}


def made_up_fit(converged=True):
    """Ten years of one population, with a gap in its data, a collapsed last recruitment and two peels."""
    years, shape = np.arange(2001, 2011), (10, 1, 4)
    layout = Layout((MARKUP,), ("north",), ("net",), np.array([0]), np.arange(1, 5))
    biology = Biology(np.full(shape, 0.2), np.ones((10, 1, 1)), *[np.ones(shape)] * 3, 0.0)
    numbers, f = np.random.default_rng(1).uniform(50, 100, shape), np.full(shape, 0.3)
    numbers[-1, 0, 0] = 1e-300
    whole = Estimate(layout, years, numbers, f, f[0], biology, Convergence(converged, 12.5, 1e-5, 20, "too steep"))
    peels = tuple(
        replace(
            whole,
            years=years[:-n],
            numbers=1.1 * numbers[:-n],
            fishing_mortality=f[:-n],
            biology=biology.during(slice(-n)),
        )
        for n in (1, 2)
    )
    index, counts = np.where(years == 2004, np.nan, 5.0), numbers[:, 0]
    details = Details(
        series={
            "ssb": Series((MARKUP,), whole.ssb, 0.1 * whole.ssb),
            "recruitment": Series((MARKUP,), whole.recruitment, np.ones((10, 1))),
        },
        parameters={"=1+1": (1.0, np.nan)},
        fitted=(FittedSeries("index", MARKUP, index, np.full(10, 4.0), index - 4),),
        compositions=(FittedComposition("catch", "north", counts, counts + 1, counts / 50 - 1.5),),
        at_age={"Selectivity": {"north": np.linspace(0, 1, 4)}},
        extras={"reference_points": {"fmsy": 0.31}},
    )
    return SavedFit(Observations(layout, years, biology), whole, details, peels=peels, name=MARKUP)
