"""Launched jobs, with a launcher that runs them here, in the ways that a scheduler can."""

import errno
import pickle
import shutil
import sys
import threading
import time
from types import SimpleNamespace

import cloudpickle
import polars as pl
import pytest
from filelock import Timeout

import mse
from mse.runner import launcher, locks, parcel
from mse.runner.jobs import RUN_KEY
from mse.runner.plan import Request, make_plan
from tests.runs import ROOT, assert_same_numbers, small_run

SWEEP = ("hcr.target=0.5,0.6,0.7",)


@pytest.fixture
def scheduler(monkeypatch):
    """Set `launch(do, runs)` to what the scheduler does, where `do(run)` is a job."""
    pytest.importorskip("submitit")
    state = SimpleNamespace(arrays=[])

    def instantiate(hydra_context, task_function, config):
        def launch(jobs, initial_job_idx):
            runs = [int(line.partition("=")[2]) for (*_, line) in jobs]
            state.arrays.append(runs)
            state.launch(lambda run: task_function({RUN_KEY: run}), runs)
            return []

        state.name, state.bytes = config.hydra.launcher.name, len(cloudpickle.dumps(task_function))
        return SimpleNamespace(launch=launch)

    monkeypatch.setattr(launcher.Plugins.instance(), "instantiate_launcher", instantiate)
    return state


def launched(folder):
    return small_run(folder, *SWEEP, "hydra/launcher=submitit_local", multirun=True)


def assert_each_replicate_once(folder):
    rows = pl.read_parquet(folder / "areas" / "*.parquet")
    assert rows.height == 3 * 3 * 30 * 4
    assert not rows.select("run", "replicate", "year", "area").is_duplicated().any()


def test_jobs_are_named_light_and_sent_in_arrays_that_fit(tmp_path, scheduler, monkeypatch):
    monkeypatch.setattr(launcher, "_MOST_JOBS", 2)
    scheduler.launch = lambda do, runs: [do(run) for run in runs]
    results = launched(tmp_path / "cod")
    assert (scheduler.arrays, scheduler.name) == ([[1, 2], [3]], "mse-cod")
    assert scheduler.bytes < 1000
    assert_same_numbers(results, small_run(tmp_path / "local", *SWEEP, multirun=True))


def test_after_one_job_fails_the_command_waits_for_the_others(tmp_path, scheduler):
    def first_is_killed(do, runs):
        do(1)
        threading.Thread(target=lambda: (time.sleep(0.2), do(2), do(3))).start()
        raise RuntimeError("job 1 was killed")

    scheduler.launch = first_is_killed
    with pytest.raises(mse.RunError, match="job 1 was killed"):
        launched(tmp_path)
    assert_each_replicate_once(tmp_path)


def test_a_job_left_in_the_queue_cannot_write_after_a_retry(tmp_path, scheduler):
    def interrupted(do, runs):
        scheduler.queued = do
        raise KeyboardInterrupt

    scheduler.launch = interrupted
    with pytest.raises(KeyboardInterrupt):
        launched(tmp_path)
    with locks.acquire(tmp_path / "jobs/locks/run00002.lock"), pytest.raises(mse.InputError, match="still writing"):
        launched(tmp_path)

    def retry(do, runs):
        scheduler.queued(1)
        assert not list(tmp_path.glob("receipts/*"))
        for run in runs:
            do(run)

    scheduler.launch = retry
    launched(tmp_path)
    assert_each_replicate_once(tmp_path)


@pytest.mark.parametrize("error", [NotImplementedError(), OSError(errno.ENOLCK, "No locks available")])
def test_a_disk_without_flock_is_still_locked(tmp_path, monkeypatch, error):
    def refuse(timeout):
        raise error

    monkeypatch.setattr(locks, "FileLock", lambda path: SimpleNamespace(acquire=refuse))
    with locks.acquire(tmp_path / "lock"), pytest.raises(Timeout):
        locks.acquire(tmp_path / "lock")
    assert not small_run(tmp_path / "out").partial


@pytest.mark.parametrize("on_the_worker", ["nothing", "an edited file"])
def test_a_worker_gets_the_users_code_as_the_command_had_it(tmp_path, monkeypatch, on_the_worker):
    monkeypatch.setattr(sys, "path", list(sys.path))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    study = shutil.copytree(ROOT / "examples", tmp_path / "study", ignore=shutil.ignore_patterns("__pycache__"))
    own = [file.stem for file in study.glob("*.py")]
    for name in own:
        monkeypatch.delitem(sys.modules, name, raising=False)
    sys.path.insert(0, str(study))
    lines = ["experiment=good_years", "hcr=escapement", "assessment=catch_curve"]
    run = make_plan(Request("run", lines, config_dirs=[study / "conf"])).runs[0]
    packed = pickle.dumps(parcel.Parcel.of(run.experiment))

    def forget():
        for name in own:
            sys.modules.pop(name, None)

    forget()
    if on_the_worker == "nothing":
        shutil.rmtree(study)
    else:
        (study / "escapement.py").write_text((study / "escapement.py").read_text().replace("-np.log1p", "np.log1p"))
    received = parcel.unpack(pickle.loads(packed))
    forget()
    assert parcel.fingerprints_of(received.settings) == run.fingerprints
    assert received.settings.statistics.own[0].tonnes == 150


def test_a_worker_with_other_code_is_refused():
    packed = parcel.Parcel.of(make_plan(Request("run", [])).runs[0].experiment)
    with pytest.raises(mse.RunError, match="Install the same on both"):
        parcel.unpack(packed._replace(install=packed.install.replace("Python 3", "Python 2")))
