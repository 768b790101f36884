import csv
import io
import json
import os
import subprocess
import sys

import pytest

import mse
from mse.cli import COMMANDS, main
from mse.cli.list import GROUPS
from tests.runs import small_run


@pytest.mark.parametrize(
    ("overrides", "words"),
    [
        ("replicats=5", ["replicats", "replicates"]),
        ("hcr.targt=0.5", ["hcr.targt", "target"]),
        ("hcr.target=1.5", ["hcr.target", "1.5"]),
        ("hcr.target=0.1", ["hcr.target", "natural mortality"]),
        ("operating_model.stay_rates=[0.7,1.2,0.7,0.7]", ["stay_rates", "1.2"]),
        ("scenario=unequal_productivity operating_model.stay_rates=[0.7,0.7,0.7]", ["stay_rates"]),
        ("assessment=orign", ["assessment", "origin"]),
        ("assessment=none", ["assessment", "rule"]),
        ("management.lag=-1", ["management.lag"]),
        ("years=100000000", ["years", "10000"]),
        ("seed=1,2", ["seed", "-m"]),
        ("seed", ["key=value"]),
        ("seed=[1", ["bracket"]),
        ("seed=${nothing}", ["nothing"]),
        ("-m workers=1,2", ["workers"]),
        ("operating_model=fitted", ["operating_model.path"]),
        ("=3", ["key=value"]),
        ("~seed", ["error: seed:", "Add seed="]),
        ("hcr=[spr,fmsy]", ["hcr", "-m"]),
        ("hcr._target_=builtins.dict", ["hcr._target_"]),
        ("management._target_=hcr.NoFishing", ["management", "set_tac"]),
        ("operating_model.max_f=[{a:1}]", ["operating_model.max_f", "number"]),
        ("operating_model.recruitment.alpha=1e300", ["recruitment.alpha"]),
        ("operating_model.tagging.reward_interval=99999999999999999999", ["reward_interval"]),
        ("operating_model.populations=100 years=5001", ["years", "5,000"]),
        ("-m seed=range(1,9,0)", ["seed", "step"]),
        ("-m seed=shuffle(1,2)", ["seed", "shuffle"]),
    ],
)
def test_bad_config_gets_one_message_and_exit_2(tmp_path, capsys, overrides, words):
    assert main(["run", *overrides.split(), f"output={tmp_path / 'out'}"]) == 2
    printed = capsys.readouterr()
    assert printed.out == ""
    assert printed.err.count("\n") == 1
    assert all(word in printed.err for word in words), printed.err
    assert not (tmp_path / "out").exists()


@pytest.mark.skipif(os.name != "posix", reason="Windows guesses a home folder, and has its own limit on names")
@pytest.mark.parametrize("output", ["~no-such-user/out", "a" * 300], ids=["home", "long"])
def test_an_impossible_output_is_refused(tmp_path, monkeypatch, output):
    monkeypatch.chdir(tmp_path)
    assert main(["run", f"output={output}"]) == 2
    assert not any(tmp_path.iterdir())


def test_a_report_is_not_built_for_a_place_that_cannot_hold_it(tmp_path, capsys):
    small_run(tmp_path, replicates=1)
    assert main(["report", str(tmp_path), "--output", str(tmp_path / "config.yaml" / "page.html")]) == 2
    assert "is a file" in capsys.readouterr().err


@pytest.mark.parametrize(("old", "new"), [('"replicates": 1', '"replicates": "x"'), ('"years"', '"yeras"')])
def test_a_manifest_that_was_edited_badly_is_named(tmp_path, capsys, old, new):
    manifest = small_run(tmp_path, replicates=1).path / "manifest.json"
    manifest.write_text(manifest.read_text().replace(old, new))
    assert main(["summary", str(tmp_path)]) == 2
    assert "manifest.json is damaged" in capsys.readouterr().err


def test_help_and_refusals_do_not_load_numba():
    script = f"""
import contextlib, sys
from mse.cli import main
for words in [["--help"], *([name, "--help"] for name in {list(COMMANDS)})]:
    with contextlib.suppress(SystemExit):
        main(words)
assert not {{"numba", "polars", "hydra"}} & set(sys.modules)
assert main(["run", "assessment=itcaan", "hcr.target=0.1"]) == 2
assert not {{"numba", "polars", "scipy"}} & set(sys.modules)
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.returncode == 0, done.stderr


def test_export_gives_the_table_and_keeps_text_as_text(tmp_path, capsys):
    names = ["=1+1", '<b>Île & "Bay"</b>', "-2", "@x,y"]
    results = small_run(tmp_path, "seed=1,2", operating_model={"populations": names}, multirun=True)
    assert main(["export", str(tmp_path), "populations"]) == 0
    rows = list(csv.DictReader(io.StringIO(capsys.readouterr().out)))
    assert [row["population"] for row in rows[:4]] == ["'=1+1", names[1], "-2", "'@x,y"]
    assert [(int(row["seed"]), float(row["ssb"])) for row in rows] == results.table("populations")["seed", "ssb"].rows()
    assert main(["export", str(tmp_path), "area"]) == 2
    assert "Did you mean 'areas'" in capsys.readouterr().err


def test_list_has_a_line_on_every_choice(capsys):
    assert [main(["list", group]) for group in GROUPS] == [0] * len(GROUPS)
    choices = [line.split(maxsplit=1) for line in capsys.readouterr().out.splitlines() if line.startswith(" ")]
    assert {"whitefish", "origin", "weak_stock", "li2018", "vincent_ch1/BEst20"} <= {choice[0] for choice in choices}
    assert all(len(choice) == 2 for choice in choices)


def test_a_folder_from_a_later_release_is_refused(tmp_path):
    (tmp_path / "manifest.json").write_text(json.dumps({"kind": "run", "format_version": 99}))
    with pytest.raises(mse.InputError, match="Upgrade"):
        mse.load(tmp_path)
