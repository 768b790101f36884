"""A default belongs to the stock."""

import pytest

from tests.laws.real import Fitted, Tables
from tests.laws.running import planned


def choices(keys):
    config = planned(keys).config
    return tuple(config[group]["_target_"].rpartition(".")[2] for group in ("assessment", "hcr"))


def of_fit(stock):
    return {"operating_model": "fitted", "operating_model.path": stock.path}


def test_whitefish_keeps_its_own_assessment_and_rule():
    assert choices({}) == ("Overlap", "TargetMortality")


def test_life_history_values_are_fished_at_fmsy():
    assert choices({"operating_model": "life_history"})[1] == choices({"hcr": "fmsy"})[1]


@pytest.mark.parametrize("stock", [Fitted("sam", peels=0), Tables()])
def test_a_real_stock_gets_its_own_assessment_and_fmsy(stock):
    named = {"assessment": "own", "hcr": "fmsy"}
    assert choices(of_fit(stock)) == choices(of_fit(stock) | named) != choices({})


@pytest.mark.parametrize("key", ["hcr.target", "default_target"])
def test_naming_a_target_mortality_chooses_that_rule(key):
    run = planned(of_fit(Tables()) | {key: 0.4})
    assert run.experiment.settings.hcr.target == 0.4


def test_a_choice_of_the_users_holds():
    assert choices(of_fit(Tables()) | {"assessment": "perfect", "hcr": "constant_f"}) == ("Perfect", "ConstantF")
