import json

import numpy as np
import pytest

import mse
from assessments.asmr import Asmr, AsmrReader
from mse.cli import main
from mse.core import InputError
from mse.readers.stock import write_tables
from tests.assessments.asmr.made_up import Stock, input_file

DATA = Stock(False, np.random.default_rng(1)).lived([0] * 8).observations()
TEXT = input_file(DATA)


def test_a_file_and_tables_give_the_same_fit(tmp_path, capsys):
    (tmp_path / "study.dat").write_text(TEXT, encoding="utf-16", newline="\r\n")
    assert main(["fit", str(tmp_path / "study.dat"), f"output={tmp_path / 'one'}", "draws=0", "--json"]) == 0
    found = json.loads(capsys.readouterr().out)
    assert found["adults"] == pytest.approx(Asmr(terminal_age=8).fit(DATA).series["adults"].values[:, 0])
    assert found["recruitment"]["1"][-1] is None
    assert found["adults_interval"][-1][0] < found["adults"][-1] < found["adults_interval"][-1][1]

    write_tables(AsmrReader().read("study.dat", TEXT), tmp_path / "tables")
    fit = mse.fit(tmp_path / "tables", "assessment=asmr", output=tmp_path / "two", draws=0, report=False)
    assert fit.details.extras["adults"] == pytest.approx(found["adults"])


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("\n440\n", "\n4,40\n", "line 6: the asymptotic length is '4,40'"),
        ("\n-1\n", "\n1\n", "M deviation flag is on"),
        ("# marks\n", "# marks\n5 ", "line 13: the row of marks in 2001 would start within"),
        ("# marks\n", "# marks\n-", "marks in 2000 at age 2"),
        ("2000 2007", "2000 2008", "recaptures in 2007 at age 3"),
        ("\n999", "\n7", "should end here"),
    ],
)
def test_damage_is_named(old, new, message):
    with pytest.raises(InputError, match=message):
        AsmrReader().read("study.dat", TEXT.replace(old, new))


def test_mangled_files_are_refused_or_fitted():
    generator, refused = np.random.default_rng(0), 0
    for _ in range(300):
        words = TEXT.split(" ")
        words[generator.integers(len(words))] = generator.choice(
            ["", "0", "nan", "1e9", "1e999", "\n", "#", "1 2", "²"]
        )
        try:
            data = AsmrReader().read("study.dat", " ".join(words))
            assert np.isfinite(Asmr().fit(data).numbers).all()
        except InputError:
            refused += 1
    assert 100 < refused < 300
