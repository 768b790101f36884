import ast
import json
import re
import warnings
from dataclasses import fields, replace

import pytest

import mse
from mse.cli import main
from mse.core import Details
from mse.core.finding_codes import NOTES, WARNINGS
from mse.core.findings import Findings, note, warn_caller, warning
from mse.storage.manifest import RunEntry
from tests.runs import ROOT

ROUTINE, SERIOUS = note("read_as", "Routine."), warning("no_effect", "Serious.", "seed")


def kinds(found):
    return [(one.text, one.code, one.severity, one.key) for one in found]


def test_every_code_is_declared_with_its_severity():
    made = set()
    for package in ("mse", "assessments", "hcr", "operating_models"):
        for file in (ROOT / package).rglob("*.py"):
            for node in ast.walk(ast.parse(file.read_text(encoding="utf-8"))):
                severity = getattr(getattr(node, "func", None), "id", "")
                if severity in ("note", "warning") and getattr(node.args[0], "id", "") != "NO_EFFECT":
                    made.add((ast.literal_eval(node.args[0]), severity))
    assert made == {(code, "note") for code in NOTES} | {(code, "warning") for code in WARNINGS}
    assert not NOTES.keys() & WARNINGS.keys()


def test_details_sort_findings_by_severity_and_plain_text_by_its_field():
    details = Details(notes=(SERIOUS, "Mine."), warnings=(ROUTINE, "Mine too."))
    assert details.notes == ("Routine.", "Mine.") and details.warnings == ("Mine too.", "Serious.")
    assert [one.code for one in replace(details, terms={}).findings] == ["other", "no_effect", "read_as", "other"]


def test_only_warnings_are_raised_in_python_and_from_the_callers_line():
    with warnings.catch_warnings(record=True, action="always") as caught:
        Findings([ROUTINE, SERIOUS, SERIOUS], show=warn_caller)
    assert [(str(one.message), one.filename) for one in caught] == [("Serious.", __file__)]


def test_a_runs_entry_keeps_its_codes_under_the_released_keys():
    entry = RunEntry(1, {}, {}, facts={"first_year": 1}, findings=Findings([ROUTINE, SERIOUS]))
    stored = json.loads(json.dumps(entry.to_dict()))
    assert set(stored) == {"run", "keys", "config", "fingerprints", "facts", "warnings"}
    assert stored["warnings"] == ["Serious."]
    again = RunEntry.from_dict(stored)
    assert kinds(again.findings) == kinds(entry.findings)
    assert all(getattr(again, item.name) == getattr(entry, item.name) for item in fields(entry))


def test_the_warnings_of_a_released_folder_have_the_code_other():
    found = mse.load(ROOT / "tests/promises/format_2").findings_of(1)
    assert found and {(one.code, one.severity) for one in found} == {("other", "warning")}


@pytest.mark.filterwarnings("ignore")
def test_a_fits_findings_reach_the_terminal_the_json_the_folder_and_the_page(tmp_path, capsys):
    data, output = tmp_path / "data", tmp_path / "fit"
    assert main(["template", str(data), "assessment=standard"]) == 0
    (data / "extra.csv").write_text("a,b\n1,2\n")
    (data / "catch.csv").write_text("Our catches\n" + (data / "catch.csv").read_text())
    capsys.readouterr()
    assert main(["fit", str(data), "draws=0", f"output={output}", "--json"]) == 0
    printed, told = capsys.readouterr()
    printed = json.loads(printed)
    [unused] = [one["text"] for one in printed["findings"] if one["code"] == "unused_data"]
    [title] = [one["text"] for one in printed["findings"] if one["code"] == "read_as"]
    assert unused in printed["warnings"] and title not in printed["warnings"]
    assert told.count(f"warning: {unused}\n") == told.count(f"note: {title}\n") == 1
    assert mse.load(output).to_dict()["findings"] == printed["findings"]
    page = (output / "report.html").read_text(encoding="utf-8")
    red = " ".join(re.findall(r'role="alert">(.*?)</p>', page))
    assert "not a known table" in red and "taken for a title" not in red and "taken for a title" in page
