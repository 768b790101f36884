"""The example files that the how-tos start from. The pages themselves are run with the rest of the docs."""

from pathlib import Path

import pytest

import mse
from mse.cli import main

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
TINY = ["replicates=1", "years=3", "workers=1", "assessment=perfect"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_a_study_tells_the_retrospective_pattern_of_its_fit_and_leaves_the_future_to_its_runs(monkeypatch, capsys):
    monkeypatch.setattr("mse.reference.cautions._FAR", 1.0)  # any recent recruitment is then far from the mean
    assert main(["template", "data", "--example", "asap"]) == 0
    Path("study.yaml").write_text("stock: {path: data/stock.dat, retrospective: 3, draws: 0}", encoding="utf-8")
    assert main(["run", "study.yaml", *TINY]) == 0
    told = capsys.readouterr().err
    assert "Mohn's rho for SSB is +" in told
    assert told.count("Recruitment in the last") == 1


def test_a_new_study_of_a_stock_without_ages_warns_until_its_life_history_is_replaced():
    assert main(["template", "data", "--example", "index"]) == 0
    mse.fit("data", "assessment.step=0.5", draws=0, report=False, output="fit")
    assert main(["new", "of_data", "data"]) == main(["new", "study", "fit"]) == 0
    file = Path("study/study.yaml")
    text = file.read_text(encoding="utf-8")
    assert Path("of_data/study.yaml").read_text(encoding="utf-8") == text.replace("../fit", "../data")

    def is_warned():
        results = mse.run(file, *TINY, "cases=[As expected]", "procedures=[FMSY]", report=False)
        return any("placeholder" in text for text in results.findings)

    assert is_warned()
    file.write_text(text.replace("placeholder: true", ""), encoding="utf-8")
    assert not is_warned()


@pytest.mark.parametrize("words", [["data", "years=5"], ["data.xlsx"], ["."]])
def test_an_example_is_not_written_where_it_cannot_be_what_was_asked_for(words):
    Path("mine.txt").touch()
    assert main(["template", *words, "--example", "index"]) == 2
    assert [path.name for path in Path().iterdir()] == ["mine.txt"]
