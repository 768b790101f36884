"""Small inputs on which two features, or two routes to one number, once disagreed."""

from pathlib import Path

import numpy as np
import pytest

import mse
from mse.fitting.template import write_template
from tests.laws.running import planned, simulated

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CASES = Path(__file__).parent
STEADY = {"operating_model.recruitment.sd": 0, "management.implementation_cv": 0}
FITTED = STEADY | {"operating_model": "fitted", "assessment": "perfect"}
CONFIGURED = STEADY | {"operating_model": "life_history", "management.tac_unit": "weight"}


def fitted(folder, world=(), keys=()):
    write_template(
        folder / "data",
        ["operating_model=life_history", "assessment=standard", "default_target=0.35", "years=30", *world],
    )
    model = "assessment.selectivity=logistic", "assessment.recruitment_penalty=lognormal"
    return mse.fit(folder / "data", *model, *keys, draws=0, output=folder / "fit", report=False).path


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    return fitted(tmp_path_factory.mktemp("plain"))


def test_joined_to_a_stock_without_fbar_ages_a_stock_keeps_its_own(tmp_path, plain):
    own = fitted(tmp_path, keys=["reference.f_ages=[2,4]"])
    keys = FITTED | {"hcr": "constant_f", "hcr.f": 0.15, "years": 2, "operating_model.path": [own, plain]}
    assert simulated(keys)["areas"].filter(year=2)["tac"].to_list() == pytest.approx([2_047_527, 1_101_578], rel=1e-4)


def test_a_joined_stock_keeps_the_years_of_its_recruitment(tmp_path, plain):
    regime = ["operating_model.recruitment.sd=0.2", "operating_model.change.recruitment={factor:0.4,start:21}"]
    own = fitted(tmp_path, regime, ["reference.years=[2021,2030]"])
    keys = FITTED | {"hcr": "spr", "hcr.spr": 0.6, "years": 60, "operating_model.names": ["a", "b"]}
    joined = simulated(keys | {"operating_model.path": [own, plain]})
    assert joined["populations"].filter(population="a")["ssb"][-25:].mean() == pytest.approx(13.76e6, rel=1e-3)
    assert joined["areas"].filter(area="a")["yield"][-25:].mean() == pytest.approx(1273, rel=1e-3)


def test_the_first_tac_of_joined_stocks_allows_for_their_mixing(tmp_path):
    units = "numbers_unit=1000", "weight_unit=kg"
    paths = [
        mse.import_fit(CASES / "joined_first_tac" / name, *units, output=tmp_path / name, report=False).path
        for name in ("light", "heavy")
    ]
    keys = {"operating_model.path": paths, "operating_model.stay_rates": 0.5, "hcr": "constant_f", "years": 2}
    first = simulated(FITTED | keys)["areas"].filter(year=2)
    assert first["tac"].to_list() == pytest.approx([(5513 + 11027) / 2] * 2, abs=1)


def test_the_buffer_on_a_constant_catch_is_taken_once():
    keys = CONFIGURED | {"assessment": "none", "hcr": "constant_catch", "management.p_star": 0.4, "years": 50}
    assert simulated(keys)["areas"]["tac"][21:].to_list() == pytest.approx([7009 * 0.881] * 29, abs=1)


def test_an_estimated_rho_leaves_the_shortcut_as_it_is_and_warns():
    keys = CONFIGURED | {"assessment": "shortcut", "hcr": "constant_f", "hcr.f": 0.2, "years": 40}
    adjusted = keys | {"management.mohns_rho": "estimated"}
    assert simulated(adjusted)["areas"].equals(simulated(keys)["areas"])
    assert any("no retrospective pattern" in warning for warning in planned(adjusted).findings.warnings)


@pytest.mark.parametrize(("known", "natural"), [(False, 0.25), (True, 0.375)])
def test_under_the_shortcut_a_rule_assumes_the_m_that_it_was_told(monkeypatch, known, natural):
    from hcr import TargetMortality

    advised, advise = [], TargetMortality.advise
    monkeypatch.setattr(TargetMortality, "advise", lambda *given: advised.append(advise(*given)) or advised[-1])
    keys = {"sensitivity": "rising_mortality", "operating_model.change.natural_mortality.known": known, "years": 80}
    simulated(CONFIGURED | keys | {"assessment": "shortcut", "assessment.cv": 0, "hcr.target": 0.4})
    assert advised[-1].f == pytest.approx([-np.log(0.6) - natural])


def test_an_ices_f_without_the_ages_of_fbar_is_warned_of(tmp_path):
    fit = mse.import_fit(CASES / "flr_fbar_lost" / "stock.csv", output=tmp_path / "fit", report=False)
    rule = {"hcr": "ices", "hcr.f": 0.3, "hcr.trigger": 5000}
    for ages, warned in (({}, True), ({"reference.f_ages": [2, 4]}, False)):
        run = planned(rule | ages | {"operating_model": "fitted", "operating_model.path": fit.path})
        for warnings in (mse.advise(fit, rule | ages).warnings, run.findings.warnings):
            assert any("ages of Fbar are not known" in warning for warning in warnings) == warned
