"""What a worker does: simulate some replicates of one run."""

import functools
from collections import deque
from collections.abc import Generator
from typing import Any, NamedTuple

from threadpoolctl import ThreadpoolController

from mse.compiler.signals import signals_between_kernels
from mse.compiler.waiting import WAIT
from mse.core.compiled import working_seconds
from mse.core.errors import InputError, RunError, raise_if_machine_failed
from mse.loop.clock import Replicate
from mse.loop.columns import ColumnArrays, stacked
from mse.loop.events import StoppedError, cause_of
from mse.loop.experiment import Experiment
from mse.loop.tables import tables_of
from mse.runner.parcel import PARCELS_KEPT, Parcel, unpack


class Task(NamedTuple):
    run: int
    replicates: range


class Batch(NamedTuple):
    task: Task
    tables: dict[str, ColumnArrays]
    seconds: float


Batches = Generator[Batch, None, None]
_RECEIVED: deque[tuple[str, Experiment]] = deque(maxlen=PARCELS_KEPT)


def simulate(experiment: Experiment, task: Task) -> Batch:
    with one_blas_thread(), signals_between_kernels():
        start = working_seconds()
        each = [_tables(experiment, task.run, number) for number in task.replicates]
        tables = {name: stacked([tables[name] for tables in each]) for name in each[0]}
    return Batch(task, tables, working_seconds() - start)


def simulate_parcel(label: str, parcel: Parcel | None, task: Task) -> Batch | None:
    """A parcel may be large, so a worker keeps it under its label. None asks for a parcel that it lacks."""
    WAIT.announce = False
    experiment = next((held for known, held in tuple(_RECEIVED) if known == label), None)
    if experiment is None and parcel:
        _RECEIVED.append((label, experiment := unpack(parcel)))
    return None if experiment is None else simulate(experiment, task)


def one_blas_thread() -> Any:
    """Replicates are the parallel unit. More threads would crowd the cores and change the rounding."""
    return _thread_pools().limit(limits=1, user_api="blas")


@functools.cache
def _thread_pools() -> ThreadpoolController:
    import scipy.linalg  # noqa: F401 (it brings a second BLAS, which must be loaded to be found)

    return ThreadpoolController()


def _tables(experiment: Experiment, run: int, number: int) -> dict[str, ColumnArrays]:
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
    except InputError as error:
        raise RunError(f"Run {run}, replicate {number}: {cause_of(error)}") from error
    except Exception as error:
        raise_if_machine_failed(error)
        raise
