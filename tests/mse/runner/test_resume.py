import errno
import os
import signal
import subprocess
import time
from pathlib import Path

import pytest
from filelock import FileLock

import mse
from mse.cli import main
from mse.runner import schedule
from tests.plugins import DiesOnce
from tests.runs import MSE, assert_same_numbers, small_run

LONG = ["replicates=100", "years=60"]  # time enough to stop it after its first replicate


@pytest.fixture
def eager_workers(monkeypatch):
    monkeypatch.setattr(schedule, "WORKER_START_SECONDS", 0)


def parquet_files(folder):
    return {path: path.stat().st_mtime_ns for path in folder.glob("*/*.parquet")}


def test_workers_give_the_same_numbers(tmp_path, eager_workers):
    settings = ("assessment=origin", "replicates=5", "years=26")
    assert_same_numbers(small_run(tmp_path / "two", *settings, workers=2), small_run(tmp_path / "one", *settings))


def test_a_small_job_starts_no_workers(tmp_path, monkeypatch):
    small_run(tmp_path / "compiled")
    monkeypatch.delattr(schedule, "_work_in_processes")
    assert not small_run(tmp_path / "small", workers=8).partial


def test_a_dead_workers_replicates_are_run_again(tmp_path, eager_workers):
    rule = DiesOnce(tmp_path / "died", os.getpid())
    survived = small_run(tmp_path / "two", hcr=rule, replicates=6, workers=2)
    assert rule.marker.exists()
    assert_same_numbers(survived, small_run(tmp_path / "one", hcr=rule, replicates=6))


def test_raising_replicates_adds_only_the_new_ones(tmp_path):
    small_run(tmp_path / "grown", replicates=2)
    before = parquet_files(tmp_path / "grown")
    grown = small_run(tmp_path / "grown", replicates=5)
    assert before.items() < parquet_files(tmp_path / "grown").items()
    assert_same_numbers(grown, small_run(tmp_path / "whole", replicates=5))
    with pytest.warns(UserWarning, match="more replicates"):
        assert small_run(tmp_path / "grown", replicates=1).runs["finished"].item() == 5


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return small_run(tmp_path_factory.mktemp("unbroken"), *LONG)


@pytest.mark.skipif(os.name != "posix", reason="sends POSIX signals")
@pytest.mark.parametrize(("stop", "status"), [("SIGINT", 130), ("SIGKILL", -9)])
def test_a_stopped_run_resumes_to_the_same_numbers(tmp_path, capsys, unbroken, stop, status):
    folder = tmp_path / "stopped"
    words = [*MSE, "run", "assessment=perfect", "workers=1", *LONG, f"output={folder}"]
    with subprocess.Popen(
        words, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.default_int_handler)
    ) as process:
        while process.poll() is None and not list(folder.glob("receipts/*.json")):
            time.sleep(0.005)
        process.send_signal(getattr(signal, stop))
    assert process.returncode == status
    assert main(["summary", str(folder)]) == 0
    assert "partial" in capsys.readouterr().err
    assert_same_numbers(small_run(folder, *LONG), unbroken)


def test_a_full_disk_loses_nothing(tmp_path, monkeypatch):
    write = Path.write_bytes

    def fill_up(path, content):
        if path.parent.name == "assessments" and list(path.parent.glob("*.parquet")):
            write(path, content[:100])
            raise OSError(errno.ENOSPC, "No space left on device")
        return write(path, content)

    with monkeypatch.context() as patch:
        patch.setattr(Path, "write_bytes", fill_up)
        with pytest.raises(mse.RunError, match="No space left"):
            small_run(tmp_path / "full")
    assert mse.load(tmp_path / "full").runs["finished"].item() == 1
    assert_same_numbers(small_run(tmp_path / "full"), small_run(tmp_path / "roomy"))


@pytest.mark.parametrize("place", ["areas", "receipts"])
@pytest.mark.parametrize("damage", [lambda old: old[: len(old) // 2], lambda old: old[:30] + b"\xff" + old[31:]])
def test_a_damaged_part_is_named_and_redone(tmp_path, place, damage):
    small_run(tmp_path / "damaged")
    victim = min((tmp_path / "damaged" / place).iterdir())
    victim.write_bytes(damage(victim.read_bytes()))
    assert mse.load(tmp_path / "damaged").damaged == [f"{place}/{victim.name}"]
    with pytest.warns(UserWarning, match=f"{victim.name} is damaged"):
        repaired = small_run(tmp_path / "damaged")
    assert_same_numbers(repaired, small_run(tmp_path / "sound"))


def test_another_config_is_refused_naming_what_differs(tmp_path):
    small_run(tmp_path)
    before = {path: path.read_bytes() for path in tmp_path.rglob("*.*") if path.is_file()}
    with pytest.raises(mse.InputError, match=r"management\.lag is 1 there and 2 here"):
        small_run(tmp_path, "management.lag=2")
    assert before == {path: path.read_bytes() for path in tmp_path.rglob("*.*") if path.is_file()}


def test_a_second_writer_is_refused(tmp_path):
    with FileLock(tmp_path / ".lock"), pytest.raises(mse.InputError, match="another process"):
        small_run(tmp_path)


def test_a_folder_of_other_files_is_left_alone(tmp_path):
    (tmp_path / "thesis.txt").write_text("precious")
    with pytest.raises(mse.InputError, match="contains no results"):
        small_run(tmp_path)
    assert [path.name for path in tmp_path.iterdir()] == ["thesis.txt"]


def test_without_an_output_the_same_config_finds_its_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    first, again, other = small_run(None), small_run(None, replicates=4), small_run(None, seed=2)
    assert first.path == again.path != other.path
    assert first.path.parent == tmp_path / "outputs"
