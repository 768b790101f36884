import json
import re
from pathlib import Path

import pytest

from mse.cli import main
from mse.core import Data
from mse.loop import simulate_observations
from mse.readers.stock import read_tables, write_tables
from tests.mse.readers.examples import assert_same


@pytest.mark.parametrize("name", ["my stock", "my stock.xlsx"])
def test_a_template_gives_advice_as_it_is(name, capsys):
    assert main(["template", name]) == 0
    assert main(["template", name]) == 2
    assert main(["advise", name, "assessment=origin", "--json"]) == 0
    advice = json.loads(capsys.readouterr().out)
    assert advice["year"] == 2022
    assert all(0 < advice["lower"][area] < advice["upper"][area] for area in "1234")


@pytest.mark.parametrize("model", ["whitefish", "walleye"])
def test_simulated_data_survive_the_tables(model):
    data = simulate_observations([f"operating_model={model}", "years=6"], set(Data) - {Data.MARKS})
    assert_same(data, read_tables(write_tables(data, "tables"))[0])


def test_a_template_holds_numbers_that_a_person_would_type_and_reads_without_a_note():
    assert main(["template", "stock", "years=4", "operating_model.stay_rates=0.8"]) == 0
    for name in ("catch", "weight_kg", "fecundity"):
        numbers = re.findall(r"(?<=,)[\d.]+", Path("stock", f"{name}.csv").read_text())
        assert max(len(number.replace(".", "").strip("0")) for number in numbers) == 3
    assert read_tables(Path("stock"))[1] == ()


@pytest.mark.parametrize(
    ("keys", "is_held"), [([], True), (["warm_up.target=0.6"], False), (["default_target=0.6"], False)]
)
def test_a_template_is_fished_by_its_stocks_own_warm_up_unless_another_is_set(keys, is_held):
    """Without noise, a stock that is held at 40% of SSB0 gives the same catch in every year."""
    quiet = [f"operating_model.{key}=0" for key in ("recruitment.sd", "sampling.catch_cv")]
    assert main(["template", "stock", "operating_model=life_history", "assessment=standard", *quiet, *keys]) == 0
    catch = read_tables(Path("stock"))[0].fishery.catch[:, 0]
    assert (catch == pytest.approx(catch[0], rel=0.01)) == is_held
