import numpy as np
import pytest
from scipy.optimize import brentq

import hcr
import mse
from assessments.asmr import Asmr
from mse.config.build import build
from mse.config.compose import compose
from mse.core import World
from tests.assessments.asmr.made_up import NATURAL, SELECTIVITY, Stock

RULES = ["target_mortality", "constant_catch", "constant_f", "fmsy", "forty_ten", "hockey_stick", "spr", "weak_stock"]


def test_managing_by_asmr_holds_f_near_its_target():
    stock, management, estimate = Stock(True, np.random.default_rng(1)).lived([0.6] * 8), hcr.Management(lag=0), None

    def catch_at(f):
        total = NATURAL + f * SELECTIVITY
        return (stock.unmarked + stock.marked) @ (f * SELECTIVITY / total * (1 - np.exp(-total)))

    realised = []
    for _ in range(30):
        data = stock.observations()
        estimate = Asmr().fit(data, estimate)
        forecast = management.project(estimate, data.years[-1] + 1)
        world = World(data.layout, data.biology, data.kinds)
        tac = management.set_tac(hcr.ConstantF(f=0.3).advise(forecast), world, forecast, None).by_area.sum()
        realised.append(brentq(lambda f, tac=tac: catch_at(f) - tac, 0, 5))
        stock.live(realised[-1])
    assert np.mean(realised) == pytest.approx(0.3, rel=0.15)


@pytest.mark.parametrize("name", ["target_mortality", "fmsy", "forty_ten", "hockey_stick", "spr", "weak_stock"])
def test_a_rule_advises_much_as_it_would_from_exact_counts(name):
    rule = build(compose([f"hcr={name}"], "fit")["hcr"], "hcr")
    management, tacs = hcr.Management(), []
    for generator in (None, np.random.default_rng(1)):
        data = Stock(True, generator).lived([0.2] * 20).observations()
        forecast = management.project(Asmr().fit(data), data.years[-1] + 2)
        tacs.append(
            management.set_tac(rule.advise(forecast), World(data.layout, data.biology, data.kinds), forecast, None)
        )
    assert tacs[0].by_area.sum() > 0
    assert tacs[1].by_area.sum() == pytest.approx(tacs[0].by_area.sum(), rel=0.25)


@pytest.mark.parametrize("model", ["whitefish", "walleye"])
def test_every_rule_runs_on_its_estimates(model, tmp_path):
    settings = f"operating_model={model}", "assessment=asmr", f"hcr={','.join(RULES)}"
    results = mse.run(
        *settings, multirun=True, replicates=1, years=40, workers=1, output=tmp_path / "run", progress=False
    )
    assert results.table("events").is_empty()
    fits = results.table("assessments")
    assert (fits["ssb_estimate"] / fits["ssb_true"]).median() == pytest.approx(1, abs=0.25)
