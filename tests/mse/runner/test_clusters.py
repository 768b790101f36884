import json
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pytest

from mse.config.overrides import as_text
from tests.runs import ROOT, assert_same_numbers, command, small_run

RULE = """
import time
from mse.core import Advice

class SlowRule:
    def advise(self, forecast):
        time.sleep(0.01)
        return Advice(f=0.4)
"""


@pytest.fixture
def dask_cluster(tmp_path):
    """A scheduler and two worker processes on loopback, in a folder of their own."""
    distributed = pytest.importorskip("distributed")
    home = tmp_path / "elsewhere"
    home.mkdir()
    card = home / "scheduler.json"
    with ExitStack() as stack:

        def start(*words):
            local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
            words = [sys.executable, "-m", "dask", *words, *local, "--scheduler-file", card]
            process = stack.enter_context(subprocess.Popen(words, cwd=home, stderr=subprocess.DEVNULL))
            stack.callback(process.kill)
            return process

        start("scheduler", "--port", "0")
        workers = [start("worker", "--nthreads", "1", "--no-nanny") for _ in range(2)]
        with distributed.Client(scheduler_file=str(card), timeout=90, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=90)
        yield json.loads(card.read_text())["address"], workers


def test_dask_survives_a_killed_worker_and_gives_the_local_numbers(tmp_path, dask_cluster):
    address, workers = dask_cluster
    (tmp_path / "conf" / "hcr").mkdir(parents=True)
    (tmp_path / "conf" / "hcr" / "slow.yaml").write_text("_target_: only_here.SlowRule\n")
    (tmp_path / "only_here.py").write_text(RULE)
    settings = {"hcr": "slow", "replicates": 20, "config_dirs": [tmp_path / "conf"]}
    local = small_run(tmp_path / "local", **settings)
    stored_at_kill = []

    def kill_one():
        deadline = time.monotonic() + 120
        while not (stored := list(tmp_path.glob("remote/receipts/*.json"))) and time.monotonic() < deadline:
            time.sleep(0.01)
        workers[0].kill()
        stored_at_kill.extend(stored)

    killer = threading.Thread(target=kill_one, daemon=True)
    killer.start()
    remote = small_run(tmp_path / "remote", cluster=address, **settings)
    killer.join()
    assert 0 < len(stored_at_kill) < len(list(tmp_path.glob("remote/receipts/*.json")))
    assert_same_numbers(remote, local)


def test_submitit_gives_the_local_numbers(tmp_path):
    pytest.importorskip("submitit")
    import mse

    shutil.copytree(ROOT / "examples", tmp_path / "study")
    sweep = ["assessment=perfect", "replicates=3", "years=30", "hcr=escapement", "hcr.share=0.3,0.6"]
    launcher = ["hydra/launcher=submitit_local", "--config-dir", "study/conf"]
    done = command("run", "-m", *sweep, *launcher, "output=launched", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    assert len(list(tmp_path.glob("launched/jobs/.submitit/*/*_result.pkl"))) == 2
    local = small_run(tmp_path / "local", *sweep, multirun=True, config_dirs=[tmp_path / "study/conf"])
    assert_same_numbers(mse.load(tmp_path / "launched"), local)


WATCHER = """
import logging, os, pathlib
from hydra.experimental.callback import Callback

class Watcher(Callback):
    def __init__(self, folder):
        self.folder = pathlib.Path(folder)

    def on_job_start(self, config, **more):
        logging.getLogger("watcher").debug("only if verbose")
        (self.folder / f"start {config.hcr.target}").write_text(f"{os.environ['STOCK']} {os.environ['JOB']}")

    def on_job_end(self, config, job_return, **more):
        (self.folder / f"end {job_return.cfg.hcr.target}").write_text(job_return.status.name)
"""


def test_jobs_have_hydras_variables_callbacks_and_logging(tmp_path):
    pytest.importorskip("submitit")
    (tmp_path / "watcher.py").write_text(WATCHER)
    sweep = ["assessment=perfect", "replicates=1", "years=23", "hcr.target=0.5,0.6", "hydra/launcher=submitit_local"]
    keys = ["+hydra.job.env_set.STOCK=cod", "hydra.job.env_set.JOB=${hydra.job.num}", "hydra.verbose=watcher"]
    keys += [f"+hydra.callbacks.mine={{_target_:watcher.Watcher,folder:{as_text(tmp_path)}}}"]
    done = command("run", "-m", *sweep, *keys, "strict=true", "output=launched", cwd=tmp_path)
    assert done.returncode == 0, done.stderr
    seen = {path.name: path.read_text() for path in tmp_path.glob("* 0.?")}
    assert seen == {"start 0.5": "cod 0", "start 0.6": "cod 1", "end 0.5": "COMPLETED", "end 0.6": "COMPLETED"}
    assert ["only if verbose" in log.read_text() for log in tmp_path.glob("launched/jobs/?/*.log")] == [True, True]
