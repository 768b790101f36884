"""A rule that is written in R equals its twin in Python."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from polars.testing import assert_frame_equal

from mse.core import Advice
from mse.runner.plan import Request, make_plan
from tests.laws.configured import config, stocks
from tests.laws.law import law
from tests.laws.running import frames_of, lived, overrides, simulated
from tests.r import needs_r, written

pytestmark = [needs_r, pytest.mark.filterwarnings("ignore::UserWarning")]
IN_R = """
advise <- function(input) with(input, {
  if (!is.null(input$areas)) {
    young <- with(catch_ages, tapply(count * (age == min(age)), fleet, sum) / (1 + tapply(count, fleet, sum)))
    caught <- with(catch, tapply((1 + young[fleet]) * catch * (year == input$year), area, sum))
    return(list(catch = settings$level * (areas$last_tac + caught)))
  }
  biomass <- with(stock, tapply(numbers * weight * maturity, population, sum))
  present <- with(mixing, tapply(share * biomass[population], area, sum))
  m <- tapply(mortality$m, mortality$area, mean)
  last_f <- area_history$f[area_history$year == max(history$year)]
  list(f = settings$level * (m + last_f) * present / (present + mean(history$ssb)))
})
"""


class OnForecast:
    def __init__(self, level):
        self.level = level

    def advise(self, forecast):
        now, estimate = forecast.conditions, forecast.estimate
        present = (forecast.numbers * now.weight * now.maturity).sum(axis=1) @ now.mixing
        rate = now.natural_mortality.mean(axis=1) + estimate.f[-1]
        return Advice(f=self.level * rate * present / (present + estimate.ssb.mean()))


class OnData:
    def __init__(self, level):
        self.level = level

    def advise_from_data(self, observations, last_tac):
        counts = observations.fishery.composition.sum(axis=0)
        caught = (1 + counts[:, 0] / (1 + counts.sum(axis=1))) * observations.fishery.catch[-1]
        return Advice(catch=self.level * (last_tac + np.bincount(observations.layout.fleet_area, caught)))


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return written(tmp_path_factory.mktemp("rule"), IN_R)


@pytest.mark.parametrize(("assessment", "twin"), [("shortcut", OnForecast), ("none", OnData)])
@law(4)
@given(stock=stocks(), level=st.floats(0.1, 0.4), lag=st.integers(0, 2))
def test_a_rule_in_r_equals_its_twin(path, assessment, twin, stock, level, lag):
    keys = config(stock, assessment=assessment, management__lag=lag)
    in_r = simulated(keys | {"hcr": "script", "hcr.path": path, "hcr.settings.level": level})
    del keys["hcr"]
    in_python = frames_of(lived(make_plan(Request("run", overrides(keys), components={"hcr": twin(level)})).runs[0]))
    assert "events" not in in_r or in_r["events"].is_empty()
    for name in ("areas", "populations"):
        assert_frame_equal(in_r[name], in_python[name], rel_tol=1e-7, abs_tol=1e-9)
