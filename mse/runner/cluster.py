"""Send replicates to a Dask cluster. Each worker is sent the experiments, so no disk is shared."""

from collections.abc import Mapping
from typing import Any

from mse.core.errors import InputError, RunError
from mse.loop.experiment import Experiment
from mse.runner.backlog import Backlog
from mse.runner.schedule import work_on
from mse.runner.work import Batches

_CONNECT_SECONDS = 10


def connect(address: str) -> Any:
    """A client of the scheduler, to be used as a context manager."""
    try:
        from distributed import Client
    except ImportError as error:
        raise InputError('needs Dask. Run pip install ".[cluster]" in the fishmse checkout.', "cluster") from error
    try:
        return Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address}. Start `dask scheduler`, and give its tcp://HOST:PORT.", "cluster"
        ) from error


def work_on_cluster(client: Any, experiments: Mapping[int, Experiment], backlog: Backlog) -> Batches:
    """Dask itself reruns the tasks of a worker that dies. Workers may join and leave at any time."""
    from concurrent.futures import CancelledError

    from distributed import KilledWorker

    def slots() -> int:
        return max(1, sum(client.nthreads().values()))

    try:
        yield from work_on(client.get_executor(pure=False), slots, experiments, backlog)
    except (KilledWorker, CancelledError, OSError, ImportError) as error:
        raise RunError(
            f"The cluster failed ({type(error).__name__}: {error}). Finished work is kept. Check that the scheduler is "
            "up and that its workers have fishmse, and run the same command."
        ) from error
