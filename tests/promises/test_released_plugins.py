"""Users' classes that have only the members, and fill only the fields, that the last release knew."""

from dataclasses import dataclass, fields

import numpy as np
import pytest

import mse
from hcr import Management
from mse.config.build import build
from mse.config.compose import compose
from mse.core import Estimate, Forecast, Outcomes, World
from mse.core.forecast import Tac
from mse.core.protocols import Between, OnFailure
from tests.promises.test_stored_results import FORMAT_1_FIT
from tests.runs import small_run

RELEASED_FIELDS = {World: 11, Estimate: 12, Forecast: 4, Outcomes: 6}


def as_released(value):
    """The same object, made from its first arguments by position."""
    return type(value)(*(getattr(value, field.name) for field in fields(value)[: RELEASED_FIELDS[type(value)]]))


class OwnSimulation:
    def __init__(self, inner):
        self.advance, self.sample, self.observations = inner.advance, inner.sample, inner.observations
        self.truth = lambda window: as_released(inner.truth(window))
        self.present = lambda: as_released(inner.present())
        self.outcomes = lambda: as_released(inner.outcomes())


@dataclass(frozen=True)
class OwnModel:
    inner: object

    def world(self):
        return as_released(self.inner.world())

    def start(self, streams, years, needs):
        return OwnSimulation(self.inner.start(streams, years, needs))


@dataclass(frozen=True)
class OwnManagement:
    """No projection, no limits and no implementation error."""

    lag: int = 1
    interval: int = 1
    between: Between = Between.KEEP_TAC
    on_failure: OnFailure = OnFailure.STOP

    def check(self, world):
        return

    def unit(self, world):
        return world.catch_unit

    def project(self, estimate, year):
        return as_released(Management().project(estimate, year))

    def set_tac(self, advice, world, forecast, last, limits=True):
        f = np.broadcast_to(advice.f, len(world.layout.areas))
        catch = forecast.conditions.catch(forecast.numbers, f, self.unit(world))
        return Tac(catch, catch, catch, np.zeros(len(catch), dtype=bool))

    def implement(self, tac, streams, year):
        return tac.by_fleet


class OwnReader:
    assessment = "origin"

    def recognises(self, text):
        return text.startswith("my format")

    def read(self, name, text):
        return mse.load(FORMAT_1_FIT).observations


@pytest.mark.parametrize("procedure", ["hcr=fmsy", "assessment=standard"])
def test_an_operating_model_and_a_management_give_what_ours_do(tmp_path, procedure):
    model, keys = build(compose([])["operating_model"], ""), (procedure, "replicates=2", "years=26")
    own = small_run(tmp_path / "own", *keys, operating_model=OwnModel(model), management=OwnManagement(), report=True)
    ours = small_run(tmp_path / "ours", *keys, "management.implementation_cv=0")
    for table, column in (("areas", "yield"), ("populations", "ssb")):
        np.testing.assert_allclose(own.table(table)[column], ours.table(table)[column], rtol=1e-4)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_reader_and_a_management_give_advice(tmp_path):
    (file := tmp_path / "stock.txt").write_text("my format")
    keys = f"readers=[{{_target_:{__name__}.OwnReader}}]", "assessment.recruitment_penalty=lognormal", "draws=2"
    own = mse.advise(file, *keys, management=OwnManagement(), output=tmp_path / "fit")
    assert own.to_dict()["tac"] == pytest.approx(mse.advise(FORMAT_1_FIT).to_dict()["tac"], rel=1e-3)
