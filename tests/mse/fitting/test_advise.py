import json

import numpy as np
import pytest

import mse
from mse.cli import main
from tests.mse.fitting.toy import Toy

pytestmark = pytest.mark.filterwarnings("ignore:.*SSB is taken at the start")


@pytest.fixture
def saved(data):
    return mse.fit(data, assessment=Toy(), draws=400, report=False)


def test_the_tac_is_the_baranov_catch_of_the_projected_stock(saved):
    advice = mse.advise(saved.path, "hcr=constant_f", "hcr.f=0.3", "management.lag=0")
    natural, mixing = np.array([0.3, 0.25, 0.2]), np.array([[0.75, 0.25], [0.1, 0.9]])
    alive = np.outer([8000, 16000], np.exp(-natural - 0.2))
    numbers = np.column_stack([[4500, 9000], alive[:, 0], alive[:, 1] + alive[:, 2]])  # recruits are the mean
    expected = mixing.T @ numbers @ (0.3 / (0.3 + natural) * (1 - np.exp(-0.3 - natural)))
    assert (advice.year, advice.unit) == (2009, "numbers")
    assert advice.areas["tac"].to_numpy() == pytest.approx(expected)
    # The TAC is proportional to abundance, whose draws are lognormal. A 5% quantile of 400 has an error of 0.1 sd.
    assert np.log(advice.areas["lower"].to_numpy() / expected) == pytest.approx([-0.1645] * 2, abs=0.03)
    assert np.log(advice.areas["upper"].to_numpy() / expected) == pytest.approx([0.1645] * 2, abs=0.03)


def test_limits_act_on_the_last_catch_or_on_the_last_tac_given(saved):
    limited = mse.advise(saved, "management.max_change=0.1").areas
    assert limited["tac"].to_list() == pytest.approx([880, 1760]) and limited["limited"].all()
    assert mse.advise(saved, "management.max_change=0.1", last_tac=[10, 20]).areas["tac"].to_list() == pytest.approx(
        [11, 22]
    )
    with pytest.raises(mse.InputError, match="last_tac: has 1 values"):
        mse.advise(saved, last_tac=10)


def test_the_command_prints_the_tac_and_its_assumptions(saved, capsys):
    assert main(["advise", str(saved.path), "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["year"] == 2010 and result["lower"]["Nörth"] < result["tac"]["Nörth"] < result["upper"]["Nörth"]
    assert main(["advise", str(saved.path)]) == 0
    printed = capsys.readouterr().out
    for told in (f"{result['tac']['South bay']:,.0f}", "90% interval", "target=0.65", "400 draws", "A toy."):
        assert told in printed


def test_a_rule_that_reads_the_data_needs_no_fit(data):
    advice = mse.advise(data, "hcr=index_based", "hcr.responsiveness=1")
    assert advice.fit is None and advice.areas["lower"].is_null().all()
    assert advice.areas["tac"].to_list() == pytest.approx([800 * 7.5 / 5, 1600 * 7.5 / 5])


def test_an_unconverged_fit_gives_advice_only_when_asked(data):
    keys = {"assessment": Toy(fails_below=99), "draws": 0, "report": False}
    with pytest.raises(mse.RunError, match=r"did NOT converge.*There is no advice"):
        mse.advise(data, **keys)
    with pytest.warns(UserWarning, match="did not converge"):
        advice = mse.advise(data, "management.on_failure=use_fit", **keys)
    assert advice.to_dict()["converged"] is False and advice.areas["upper"].is_null().all()


def test_a_saved_fit_cannot_be_changed(saved):
    with pytest.raises(mse.InputError, match="assessment: cannot change the fit"):
        mse.advise(saved.path, "assessment=origin")
    with pytest.raises(mse.InputError, match="contains a fit, not data"):
        mse.fit(saved.path)
