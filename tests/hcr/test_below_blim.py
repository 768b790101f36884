"""The ICES rule on a depleted stock, and the recruits that a projection assumes."""

from dataclasses import replace

import numpy as np
import pytest

from hcr import Ices, Management
from hcr.projection import Projection
from mse.core import InputError, fishery
from mse.core.reference import Reference
from mse.loop import decision
from tests.hcr import stocks

ONE = stocks.conditions(spawning_time=0.0)
FORECAST = stocks.forecast(ONE, stocks.curve(ONE), [0.3], years=60)
SSB = (FORECAST.numbers * ONE.fecundity).sum()


@pytest.mark.parametrize(
    ("step", "shares"),
    [
        (None, [0.8, 0.5, 0.1]),
        ("proportional", [0.8, 0.5, 0.1]),
        ("quarter", [0.8, 0.25, 0.25]),
        ("at_least_quarter", [0.8, 0.5, 0.25]),
        ("zero", [0.8, 0, 0]),
    ],
)
def test_each_step_below_the_stocks_own_blim(step, shares):
    for ssb_over_bpa, share in zip((0.8, 0.5, 0.1), shares, strict=True):
        bpa = SSB / ssb_over_bpa
        seen = FORECAST.measured_by(Reference(blim=0.7 * bpa, bpa=bpa))
        assert Ices(0.4, below_blim=step).advise(seen).f == pytest.approx([0.4 * share])


def test_the_advice_step_keeps_f_lowers_it_to_reach_blim_or_closes():
    def next_ssb(f):
        survivors = FORECAST.numbers * np.exp(-0.2 - f * ONE.pattern)
        return (fishery.grow_older(survivors, FORECAST.numbers[:, 0]) * ONE.fecundity).sum()

    assert next_ssb(0.21) > SSB  # so the first is below Blim now, and recovers at the rule's F
    for blim, f in ((next_ssb(0.21), 0.2), (next_ssb(0.07), 0.07), (1.01 * next_ssb(0), 0)):
        assert Ices(0.2, 0, blim, below_blim="reach_blim").advise(FORECAST).f == pytest.approx([f])


@pytest.mark.parametrize(
    ("keys", "recruits"),
    [
        ({"recruitment_years": 3}, 112 / 3),
        ({"recruitment_years": (2, 3)}, 3),
        ({"recruitment_years": (4, None), "recruitment": "geometric_mean"}, 512**0.5),
        ({"recruitment_years": (4, None), "recruitment": "resampled"}, 24),
        ({"recruitment": 5.0}, 5),
    ],
)
def test_the_recruits_of_the_projected_years(keys, recruits):
    past = stocks.history(ONE, stocks.curve(ONE), np.zeros((7, 1)))
    past.numbers[:, 0, 0] = 2 ** np.arange(7)
    assert Projection(**keys).forecast(past, 9).numbers[0, :2] == pytest.approx([recruits, recruits * np.exp(-0.2)])


def test_years_outside_the_data_are_refused():
    world = replace(stocks.world(ONE), history_years=10, first_year=2021)
    with pytest.raises(InputError, match="2011 to 2020"):
        Projection(recruitment_years=(1998, None)).check(world)


def test_the_dynamic_ssb0_is_that_before_the_rho_adjustment_and_is_calculated_only_if_read(monkeypatch):
    asked = []
    monkeypatch.setattr(decision, "dynamic_ssb0", asked.append)
    procedure = decision.Procedure(Ices(), Management(mohns_rho=0.5), stocks.world(ONE), Reference())
    forecast = procedure.forecast(FORECAST.estimate, 62)
    procedure.rule.advise(forecast)
    assert not asked
    _ = forecast.estimate.series["dynamic_ssb0"].values
    assert asked == [FORECAST.estimate]
