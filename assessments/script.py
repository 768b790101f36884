"""An assessment that is a function in an R file, or in another program."""

from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from mse.core.biomass import BiomassEstimate, Production
from mse.core.estimate import Convergence, Estimate
from mse.core.observations import Data, Observations
from mse.core.protocols import Assessment, World
from mse.core.scripts.exchange import Reply, line
from mse.core.scripts.inputs import data_tables
from mse.core.scripts.program import ScriptError
from mse.core.scripts.script import ScriptKeys
from mse.core.types import Floats

_RETURNED = {True: ("numbers", "f"), False: ("biomass", "f", "r", "K", "n")}  # by whether the model has ages


@dataclass(frozen=True)
class Script(ScriptKeys, Assessment):
    """Its `fit(input)` is given the data, and returns numbers and F at age, or else biomass and a production curve."""

    has_ages: bool = True  # False for a surplus production model

    @property
    def wants(self) -> frozenset[Data]:
        return frozenset({Data.SURVEYS})

    def check(self, world: World) -> None:
        self.check_function("fit")

    def fit(self, observations: Observations, previous: Estimate | None = None) -> Estimate:
        start = [] if previous is None or previous.warm_start is None else [line("warm_start", previous.warm_start)]
        year, areas = int(observations.years[-1]), str(observations.layout.areas)
        known = *_RETURNED[self.has_ages], "converged", "warm_start"
        reply = self.call("fit", year, chain(data_tables(observations), start), known, areas)
        converged = bool(np.all(reply.get("converged", 1) == 1))
        convergence = Convergence(converged, reason="" if converged else "the script did not converge")
        estimate = (_estimate if self.has_ages else _biomass_estimate)(reply, observations)
        return replace(estimate, convergence=convergence, warm_start=reply.get("warm_start"))


def _estimate(reply: Reply, data: Observations) -> Estimate:
    """The stock that a reply describes. Each fleet's selectivity is its F in the last year in which it fished."""
    layout = data.layout
    numbers = _at_age(reply, "numbers", data, "populations", len(layout.populations))
    f = _at_age(reply, "f", data, "fleets", len(layout.fleets))
    last = len(f) - 1 - f[::-1].any(axis=2).argmax(axis=0)
    latest = f[last, np.arange(len(last))]
    selectivity = np.where(latest.any(axis=1, keepdims=True), latest, 1.0)
    managed = data.fishery.managed if data.fishery else None
    return Estimate(layout, data.years, numbers, f, selectivity, data.biology, managed=managed)


def _biomass_estimate(reply: Reply, data: Observations) -> Estimate:
    """Without an `n`, the curve is Schaefer's."""
    given, years = {"n": np.array([2.0])} | reply, len(data.years)
    for name, size in {"biomass": years, "f": years, "r": 1, "K": 1, "n": 1}.items():
        values = given.get(name, np.zeros(0))
        if values.size != size or not (np.isfinite(values) & ((values >= 0) if name == "f" else (values > 0))).all():
            raise ScriptError(f"fit() must return {name} as {size} positive number{'s' if size > 1 else ''}")
    curve = Production(*(float(given[name][0]) for name in ("r", "K", "n")))
    return BiomassEstimate.of(data, given["biomass"], given["f"], curve)


def _at_age(reply: Reply, name: str, data: Observations, units: str, count: int) -> Floats:
    """(year, unit, age). An array in R has these axes in reverse."""
    shape, values = (len(data.years), count, len(data.layout.ages)), reply.get(name, np.zeros(0)).astype(float)
    stated = [int(size) for size in reply.get(f"{name}$dim", ())[::-1] if size > 1]
    if values.size != np.prod(shape) or (len(stated) > 1 and stated != [size for size in shape if size > 1]):
        found = " x ".join(map(str, stated[::-1] or [values.size]))
        raise ScriptError(
            f"fit() must return {name} as {shape[2]} ages x {count} {units} x {shape[0]} years, not {found}"
        )
    if not (np.isfinite(values) & (values >= 0)).all():
        raise ScriptError(f"fit() returned {name} with a value that is missing, infinite or negative")
    return values.reshape(shape)
