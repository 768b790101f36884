"""The exchange with R, its failures, and its processes."""

import os
import signal
import subprocess
import sys
import time

import numpy as np
import psutil
import pytest

import mse
from hcr.script import Script
from mse.config.fingerprint import fingerprint
from mse.core.scripts.exchange import table
from mse.core.scripts.program import ScriptError
from mse.core.streams import Streams
from tests.laws.running import lived, planned, simulated
from tests.r import blocks_of, needs_r, written
from tests.runs import assert_same_numbers, environment, small_run

SMALL = {"operating_model": "life_history", "operating_model.warm_up_years": 3, "assessment": "perfect", "years": 12}


def rule(path, **keys):
    return SMALL | {"hcr": "script", "hcr.path": path} | {f"hcr.{key}": value for key, value in keys.items()}


@pytest.fixture(scope="module")
def evaluated(tmp_path_factory):
    """The value of R code, within `advise`."""
    code = "advise <- function(input) eval(parse(text = input$settings$code))"
    path = written(tmp_path_factory.mktemp("é folder"), f"\ufeff# é\r\n{code}\r\n")
    return lambda code, lines=(), year=1, **own: Script(path, {"code": code, **own}).call("advise", year, lines, ["f"])


@needs_r
def test_a_table_is_the_frame_that_r_would_make(evaluated):
    values = np.array([[[np.nan, 1e-300, np.inf], [0.1, 2, 3]]] * 2)
    axes = {"year": [7, 8], "area": ["sør", "NA"], "age": [1, 2, 3]}
    lines = table("t", axes, value=values, open=np.array([[True], [False]]), none=None)
    code = (
        'own <- rev(expand.grid(age = 1:3 + 0, area = c("s\\u00f8r", "NA"), year = c(7, 8), KEEP.OUT.ATTRS = FALSE));'
        'own$value <- c(NA, 1e-300, Inf, 0.1, 2, 3); own$open <- own$area != "NA"; own$none <- NA_real_;'
        'given <- list(on = TRUE, a.b = c(1, 2.5), names = c("x y", ""));'
        "list(f = c(identical(input$t, own), identical(input$settings[-1], given), 1 / 3))"
    )
    reply = evaluated(code, lines, on=True, a={"b": [1, 2.5]}, names=["x\ty", ""], absent=None)
    assert reply["f"].tolist() == [1, 1, 1 / 3]


@needs_r
def test_whatever_a_script_prints_goes_to_standard_error(evaluated, capsys):
    code = 'print(1); warning("careful"); closeAllConnections(); cat("end\\nunfinished"); sink(nullfile()); list(f = 2)'
    assert [evaluated(code)["f"].item() for _ in range(2)] == [2, 2]
    printed = capsys.readouterr()
    assert not printed.out and all(word in printed.err for word in ("[1] 1", "careful", "unfinished"))


@needs_r
def test_random_numbers_follow_the_seed_the_replicate_and_the_year(evaluated):
    def drawn(seed, replicate, year):
        with Streams(seed, replicate).acting():
            return evaluated('f <- runif(1); RNGkind("Wichmann"); list(f = f)', year=year)["f"].item()

    draws = [drawn(*keys) for keys in [(1, 1, 1), (2, 1, 1), (1, 2, 1), (1, 1, 2), (1, 1, 1)]]
    assert len(set(draws)) == 4 and draws[0] == draws[-1]


@needs_r
@pytest.mark.parametrize(("code", "cause"), [("0.2", "a list with names"), ("list(F = 1)", "returned 'F'")])
def test_a_wrong_result_is_explained(evaluated, code, cause):
    with pytest.raises(ScriptError, match=cause):
        evaluated(code)


@needs_r
def test_each_failure_is_counted_with_its_cause_and_the_run_goes_on(tmp_path):
    code = """advise <- function(input) switch(as.character(input$year),
      "6" = stop("no\\nfish"), "7" = {cat("last words"); quit(status = 3)}, "8" = repeat {},
      "9" = list(f = c(1, 2)), "10" = list(f = NA), list(catch = input$year))"""
    replicate = lived(planned(rule(written(tmp_path, code), timeout=2)))
    causes = ["in advise(input): no fish", "code 3, after it printed: last words", "timeout of 2 s", "one number", ""]
    assert [(event.year, event.kind) for event in replicate.events] == [(year, "rule_failed") for year in range(6, 11)]
    assert all(cause in event.cause for cause, event in zip(causes, replicate.events, strict=True))
    assert [tac.by_area.item() for tac in replicate.manager.tacs[4:]] == pytest.approx([5] * 6 + [11, 12])


@needs_r
@pytest.mark.parametrize(
    ("code", "message"),
    [("x <- 1\nadvise <- )", "script.R:2:11: unexpected"), ("fit <- sum", "no function advise"), ("a\0", "UTF-8")],
)
def test_a_file_that_cannot_be_loaded_is_refused(tmp_path, code, message):
    with pytest.raises(mse.InputError, match=rf"hcr\.path: .*{message}"):
        planned(rule(written(tmp_path, code)))


def test_what_cannot_start_is_refused(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    for keys, message in [
        (rule(written(tmp_path, "")), r"hcr\.command: .*Install R"),
        (rule(tmp_path / "absent.R"), r"hcr\.path: .*absent"),
        (rule(written(tmp_path, "", "rule.jl")), r"hcr\.command: is needed"),
        (rule(written(tmp_path, ""), settings={"a": [[1], [2]]}), r"hcr\.settings\.a: must be"),
    ]:
        with pytest.raises(mse.InputError, match=message):
            planned(keys)


def test_an_edit_to_a_file_that_it_reads_changes_the_fingerprint(tmp_path):
    path, marks = written(tmp_path, 'source("more.R"); cat(1, file = "log.txt")'), []
    for name, text in [("more.R", "read.csv('a.csv')"), ("a.csv", "1"), ("a.csv", "2"), ("log.txt", "1")]:
        written(tmp_path, text, name)
        marks.append(fingerprint(Script(path)))
    assert len(set(marks)) == 3 and marks[2] == marks[3]


def test_the_program_in_the_manual_is_a_rule(tmp_path):
    path = written(tmp_path, blocks_of("scripts.md", "py")[0], "rule.py")
    ours = simulated(rule(path, command=f"'{sys.executable}'", settings={"f": 0.15}))
    assert ours["areas"].equals(simulated(SMALL | {"hcr": "constant_f", "hcr.f": 0.15})["areas"])


@needs_r
def test_a_script_that_remembers_and_draws_gives_the_same_on_workers_and_when_resumed(tmp_path, monkeypatch):
    code = "kept <- new.env(); advise <- function(input) list(f = (kept$sum <- sum(kept$sum, runif(1))) / 20)"
    keys = {"hcr": "script", "hcr.path": written(tmp_path, code), "replicates": 4}
    small_run(tmp_path / "alone", keys | {"replicates": 2})
    alone = small_run(tmp_path / "alone", keys)
    assert alone.table("events").is_empty() and alone.table("areas").filter(year=30)["f"].n_unique() > 4
    monkeypatch.setattr("mse.runner.schedule.WORKER_START_SECONDS", 0)
    assert_same_numbers(alone, small_run(tmp_path / "shared", keys, workers=2))

    with pytest.raises(mse.InputError, match=r"script\.R.*--trust"):
        mse.replay(tmp_path / "alone")
    assert mse.replay(tmp_path / "alone", trust=True).is_dir()
    written(tmp_path, code.replace("20", "30"))
    with pytest.raises(mse.InputError, match="hcr"):
        small_run(tmp_path / "alone", keys)


@needs_r
@pytest.mark.skipif(os.name == "nt", reason="it sends POSIX signals")
@pytest.mark.parametrize("name", ["SIGINT", "SIGKILL"])
def test_a_busy_script_ends_with_its_owner(tmp_path, name):
    path = written(tmp_path, 'advise <- function(input) {cat(Sys.getpid(), tempdir(), "\\n"); Sys.sleep(100)}')
    code = "import sys, signal, mse.core.scripts.script as s; signal.signal(2, signal.default_int_handler); "
    code += "s.ScriptKeys(sys.argv[1]).call('advise', 1, (), ())"
    with subprocess.Popen([sys.executable, "-c", code, path], stderr=subprocess.PIPE, env=environment()) as owner:
        number, scratch = owner.stderr.readline().split(maxsplit=1)
        script = psutil.Process(int(number))
        owner.send_signal(getattr(signal, name))
        owner.communicate()
    deadline = time.monotonic() + 20
    while is_alive(script) or os.access(scratch.strip(), os.F_OK):
        assert time.monotonic() < deadline
        time.sleep(0.02)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False
