"""Small inputs on which the yardstick and the dynamics once disagreed."""

from pathlib import Path

import numpy as np
import pytest

import mse
from mse.cli import main
from mse.core import Streams
from tests.laws.configured import by_year
from tests.laws.running import planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def test_an_unfished_sam_stock_is_at_ssb0_unless_its_errors_have_a_median_of_one(tmp_path):
    keys = "operating_model=life_history assessment=sam years=40 operating_model.change.natural_mortality.sd=0.8"
    assert not main(["template", str(tmp_path / "stock"), "--own-files", "warm_up=target_mortality", *keys.split()])
    fit = mse.fit(tmp_path / "stock", "draws=0", "retrospective=0", output=tmp_path / "fit", report=False)
    unfished = {"operating_model": "fitted", "operating_model.path": fit.path, "assessment": "none"}
    unfished |= {"hcr": "no_fishing", "operating_model.recruitment.sd": 0, "operating_model.process_error.f": 0}

    def depletions(**keys):
        simulation = planned(unfished | keys).experiment.operating_model.start(Streams(1, 1), 4000, frozenset())
        for _ in range(4000):
            simulation.advance_at(np.zeros(1))
        outcomes, ssb = simulation.outcomes(), simulation.truth(3900).ssb
        return ssb.mean() / outcomes.unfished_ssb.item(), outcomes.population_columns["dynamic_depletion"][100:]

    mean, dynamic = depletions()
    as_sam, dynamic_as_sam = depletions(**{"operating_model.process_error.bias_correct": False})
    assert mean == pytest.approx(1, abs=0.05)
    assert as_sam / mean == pytest.approx(1.2, abs=0.02)  # per recruit, with survival times exp(0.2087^2 / 2)
    np.testing.assert_allclose([dynamic, dynamic_as_sam], 1, rtol=1e-6)


def test_populations_that_stray_stay_at_their_initial_depletion():
    stock = {"populations": 2, "stay_rates": 1, "recruitment.r0": [1e7, 1e6], "recruitment.sd": 0, "straying": 0.05}
    keys = {"operating_model": "life_history", "assessment": "perfect", "hcr": "fmsy", "years": 22}
    frames = simulated(keys | {f"operating_model.{key}": value for key, value in stock.items()})
    np.testing.assert_allclose(by_year(frames, "populations", "depletion")[:20], 0.4, rtol=1e-6)


def test_f01_stands_in_for_an_f40_that_no_f_reaches(tmp_path, capsys):
    tables = Path(__file__).parent / "unreachable_proxy" / "stock"
    fit = mse.import_fit(tables, "numbers_unit=1000", "weight_unit=kg", "draws=0", output=tmp_path / "fit")
    advice = mse.advise(fit)
    rule = advice.options.filter(option="the rule").row(0, named=True)

    def yield_per_recruit(f):
        fishing = f * np.array([0, 0, 0.02, 0.1, 0.5, 1])
        z = 0.7 + fishing
        alive = np.exp(z - z.cumsum()) / np.array([1, 1, 1, 1, 1, 1 - np.exp(-z[-1])])
        return (alive * fishing / z * (1 - np.exp(-z))) @ [0.15, 0.396, 0.698, 1.045, 1.428, 1.843]

    slope_at_rule, slope_at_zero = (yield_per_recruit(f + 1e-6) - yield_per_recruit(f) for f in (rule["f"], 0))
    assert slope_at_rule / slope_at_zero == pytest.approx(0.1, rel=0.01)
    assert rule["catch"] == pytest.approx(advice.total["tac"])
    assert advice.populations.select("f40%", "ssb40%", "ssb_over_ssb40%").row(0) == (None, None, None)
    assert not main(["advise", str(fit.path)])
    printed = capsys.readouterr()
    assert "SSB/SSB0.1" in printed.out
    assert "F40% cannot be reached" in " ".join(printed.err.split())

    keys = "operating_model=fitted", f"operating_model.path={fit.path}", "assessment=perfect", "replicates=1", "years=3"
    results = mse.run(*keys, "workers=1", output=tmp_path / "mse", progress=False)
    assert any("F40% cannot be reached" in text for text in results.warnings_of(1))
    assert not any("keeps falling" in text for text in results.warnings_of(1))
    assert results.table("areas")["tac"][1] == pytest.approx(advice.total["tac"], rel=1e-3)
