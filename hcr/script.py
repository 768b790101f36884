"""A rule that is a function in an R file, or in another program."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import chain

from mse.core.forecast import Advice, Forecast
from mse.core.observations import Data, Observations
from mse.core.protocols import EmpiricalRule, Rule, World
from mse.core.scripts.exchange import table
from mse.core.scripts.inputs import data_tables, forecast_tables
from mse.core.scripts.program import ScriptError
from mse.core.scripts.script import ScriptKeys
from mse.core.types import Floats


@dataclass(frozen=True)
class Script(ScriptKeys, Rule):
    """Its `advise(input)` is given the forecast or, where there is no assessment, the data."""

    def check(self, world: World) -> None:
        self.check_function("advise")

    def advise(self, forecast: Forecast) -> Advice:
        areas = len(forecast.conditions.layout.areas)
        return _advice(self, forecast.year, forecast_tables(forecast, self.window), areas, ("f", "catch"))

    def without_assessment(self) -> EmpiricalRule:
        return _OnData(self)


@dataclass(frozen=True)
class _OnData(EmpiricalRule):
    script: Script

    @property
    def wants(self) -> frozenset[Data]:
        return frozenset({Data.SURVEYS})

    def check(self, world: World) -> None:
        self.script.check(world)

    def advise_from_data(self, observations: Observations, last_tac: Floats) -> Advice:
        data = observations.during(slice(-self.script.window, None)) if self.script.window else observations
        tables = chain(data_tables(data), table("areas", {"area": data.layout.areas}, last_tac=last_tac))
        return _advice(self.script, int(data.years[-1]), tables, len(last_tac), ("catch",))


def _advice(script: Script, year: int, tables: Iterable[str], areas: int, kinds: tuple[str, ...]) -> Advice:
    reply = script.call("advise", year, tables, kinds)
    given = {kind: reply[kind].astype(float) for kind in kinds if kind in reply}
    if [len(values) for values in given.values()] not in ([1], [areas]):
        found = " and ".join(f"{kind} of length {len(values)}" for kind, values in given.items()) or "nothing"
        raise ScriptError(f"advise() returned {found}. Return {' or '.join(kinds)}, as one number or one for each area")
    ((kind, values),) = given.items()
    return Advice(**{kind: values if len(values) == areas else values[0]})
