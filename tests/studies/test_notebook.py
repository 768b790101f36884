import json

import pytest

from tests.runs import ROOT

CELLS = json.loads((ROOT / "examples" / "python_api.ipynb").read_text(encoding="utf-8"))["cells"]
CODE = [cell for cell in CELLS if cell["cell_type"] == "code"]


def test_the_notebook_is_stored_without_outputs():
    assert not any(cell["outputs"] or cell["execution_count"] for cell in CODE)


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_the_notebook_runs_from_top_to_bottom(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    names = {"__name__": "__main__"}
    for cell in CODE:
        exec(compile("".join(cell["source"]), cell["id"], "exec"), names)
    assert names["advice"].total["lower"] < names["advice"].total["tac"] < names["advice"].total["upper"]
    assert len(names["ranking"].table) == 3
    assert names["tuned"].achieved >= 0.35
    lenient, strict = names["own"].summary(statistics="mean_depletion").filter(unit="all")["mean"]
    assert strict > lenient
