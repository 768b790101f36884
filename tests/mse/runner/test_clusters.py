import json
import shutil
import subprocess
import sys
import threading
import time
from contextlib import ExitStack

import pytest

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
