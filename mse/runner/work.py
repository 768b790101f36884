"""What a worker does: simulate some replicates of one run."""

import functools
import pickle
import time
from collections.abc import Generator
from importlib import metadata
from typing import Any, NamedTuple

import cloudpickle
from threadpoolctl import ThreadpoolController

from mse.core.errors import InputError, RunError
from mse.loop.clock import Replicate
from mse.loop.columns import Table, stacked
from mse.loop.events import StoppedError, cause_of
from mse.loop.experiment import Experiment
from mse.loop.tables import tables_of


class Task(NamedTuple):
    run: int
    replicates: range


class Batch(NamedTuple):
    task: Task
    tables: dict[str, Table]
    seconds: float


Batches = Generator[Batch, None, None]


class Parcel(NamedTuple):
    """An experiment, packed for a process that shares no disk with this one."""

    version: str
    pickled: bytes

    @classmethod
    def of(cls, experiment: Experiment) -> "Parcel":
        return cls(metadata.version("fishmse"), cloudpickle.dumps(experiment))


def simulate(experiment: Experiment, task: Task) -> Batch:
    with one_blas_thread():
        start = time.perf_counter()
        each = [_tables(experiment, task.run, number) for number in task.replicates]
        tables = {name: stacked([tables[name] for tables in each]) for name in each[0]}
    return Batch(task, tables, time.perf_counter() - start)


def simulate_parcel(parcel: Parcel, task: Task) -> Batch:
    return simulate(unpack(parcel), task)


def compile_kernels(experiment: Experiment) -> None:
    """Go once through a cold fit, a warm fit and the rule, so that workers find their kernels in the cache."""
    management = experiment.settings.management
    enough = experiment.first_assessment + max(management.interval, 1 + management.lag)
    with one_blas_thread():
        replicate = Replicate(experiment, 1)
        try:
            replicate.run(min(enough, experiment.settings.years))
        except StoppedError:
            return  # the real replicate will stop too, and report it


def one_blas_thread() -> Any:
    """Replicates are the parallel unit. More threads would crowd the cores and change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.lru_cache(maxsize=4)
def unpack(parcel: Parcel) -> Experiment:
    if parcel.version != (here := metadata.version("fishmse")):
        raise RunError(f"A worker has fishmse {here}, and the run has {parcel.version}. Install the same on both.")
    return pickle.loads(parcel.pickled)


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (it brings a second BLAS, which must be loaded to be found)

    return ThreadpoolController()


def _tables(experiment: Experiment, run: int, number: int) -> dict[str, Table]:
    try:
        replicate = Replicate(experiment, number)
        replicate.run()
        replicate.close()
        return tables_of(replicate)
    except StoppedError as error:
        year, cause = error.args
        raise RunError(
            f"Run {run}, replicate {number}, year {year}: {cause}, and management.on_failure=stop. "
            f"For its data: mse replay DIR --run {run} --replicate {number} --year {year}"
        ) from error
    except MemoryError as error:
        raise RunError(f"Run {run}, replicate {number} ran out of memory. Lower workers or years.") from error
    except InputError as error:
        raise RunError(f"Run {run}, replicate {number}: {cause_of(error)}") from error
