"""A command is killed without warning, and none of the processes that it started may stay."""

import contextlib
import os
import subprocess
import sys
import time

import psutil
import pytest

from mse.runner.pool import keeping_workers, worker_pool
from tests.runs import ROOT

# Every process of the command reads this as it starts. On Windows, an orphan's `getppid` does not change.
AS_ON_WINDOWS = "import os\nos.getppid = lambda first=os.getppid(): first\n"

COMMANDS = {
    "run": ["run", "assessment=perfect", "replicates=1000000", "workers=2", "output=results"],
    "compile": ["compile", "--workers", "2"],
}


def living(processes):
    found = []
    for process in processes:
        with contextlib.suppress(psutil.NoSuchProcess):
            if process.is_running() and process.status() != psutil.STATUS_ZOMBIE:
                found.append(process)
    return found


def busy_workers(parent):
    """A worker has begun its work once it has used more time than an interpreter needs to start."""
    with contextlib.suppress(psutil.NoSuchProcess):
        return [child for child in psutil.Process(parent.pid).children(recursive=True) if child.cpu_times().user > 0.7]
    return []


def wait_for(condition, seconds):
    deadline = time.monotonic() + seconds
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.1)
    return condition()


@pytest.mark.parametrize("command", COMMANDS)
def test_workers_end_when_their_parent_is_killed(tmp_path, command):
    (tmp_path / "sitecustomize.py").write_text(AS_ON_WINDOWS)
    program = "import os, sys, mse.cli; print(os.getpid(), flush=True); mse.cli.main(sys.argv[1:])"
    settings = os.environ | {"PYTHONPATH": os.pathsep.join([str(tmp_path), str(ROOT)])}
    started = []
    with subprocess.Popen(
        [sys.executable, "-c", program, *COMMANDS[command]], cwd=tmp_path, env=settings, stdout=subprocess.PIPE
    ) as launched:
        parent = psutil.Process(int(launched.stdout.readline()))  # on Windows, the child of what was launched
        try:
            wait_for(lambda: launched.poll() is not None or len(busy_workers(parent)) >= 2, 300)
            started = parent.children(recursive=True)
            assert len(busy_workers(parent)) >= 2
            parent.kill()
            assert wait_for(lambda: not living(started), 60)
        finally:
            for process in living([parent, *started]):
                process.kill()


def test_workers_are_kept_between_runs_unless_one_fails():
    def worker():
        with worker_pool(1) as pool:
            return pool.submit(os.getpid).result()

    with keeping_workers():
        first = worker()
        assert worker() == first
        with pytest.raises(KeyError), worker_pool(1):
            raise KeyError
        second = worker()
        assert second != first and not psutil.pid_exists(first)
    assert not psutil.pid_exists(second)


def test_a_worker_that_loads_much_after_its_first_task_is_not_replaced():
    def load():
        sys.loaded = b"x" * 400_000_000
        time.sleep(1.1)  # loky looks at a worker's memory once a second

    with worker_pool(1) as pool:
        first = pool.submit(os.getpid).result()
        pool.submit(load).result()
        assert pool.submit(os.getpid).result() == first
