"""Work through a backlog: in this process while that is quickest, then on workers."""

import contextlib
import functools
import uuid
from collections.abc import Callable, Mapping
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Executor, Future, wait

from mse.core.errors import RunError
from mse.loop.experiment import Experiment
from mse.runner.ahead import second_core
from mse.runner.backlog import Backlog
from mse.runner.parcel import PARCELS_KEPT, Parcel
from mse.runner.pool import worker_pool
from mse.runner.work import Batch, Batches, Task, simulate, simulate_parcel

WORKER_START_SECONDS = 2.0  # to import numba and load the kernels
_MAX_DEATHS = 3  # in a row, with no work finished in between


def work_locally(experiments: Mapping[int, Experiment], backlog: Backlog, workers: int | None) -> Batches:
    """Start alone, which also compiles the kernels once, and call in workers when they would pay their way."""
    import loky

    workers = workers or loky.cpu_count()
    alone = 0
    while backlog:
        # The first replicate's time includes imports, so it says little unless it is long.
        known = alone > 1 or backlog.pace > 2 * WORKER_START_SECONDS
        if known and backlog.pace * len(backlog) * (1 - 1 / min(workers, len(backlog))) > WORKER_START_SECONDS:
            break
        task = backlog.take()
        with second_core(experiments[task.run]) if workers > 1 and not alone else contextlib.nullcontext():
            batch = simulate(experiments[task.run], task)
        backlog.record(batch)
        alone += 1
        yield batch
    if backlog:
        yield from _work_in_processes(experiments, backlog, min(workers, len(backlog)))


def work_on(
    executor: Executor, slots: Callable[[], int], experiments: Mapping[int, Experiment], backlog: Backlog
) -> Batches:
    """Keep two tasks in flight for each slot. What is unfinished when this ends goes back to the backlog."""
    parcel_of = functools.lru_cache(maxsize=PARCELS_KEPT)(lambda run: Parcel.of(experiments[run]))
    flying: dict[Future[Batch | None], Task] = {}
    sweep = uuid.uuid4().hex  # a cluster's workers may serve several

    def send(task: Task, with_parcel: bool) -> None:
        try:
            parcel = parcel_of(task.run) if with_parcel else None
            flying[executor.submit(simulate_parcel, f"{sweep}/{task.run}", parcel, task)] = task
        except BrokenExecutor:
            backlog.put_back(task)
            raise

    try:
        while backlog or flying:
            while len(flying) < 2 * slots() and backlog:
                send(backlog.take(), with_parcel=False)
            finished, _ = wait(flying, timeout=1.0, return_when=FIRST_COMPLETED)
            for future in sorted(finished, key=lambda future: future.exception() is not None):
                batch, task = future.result(), flying.pop(future)
                if batch is None:
                    send(task, with_parcel=True)
                else:
                    backlog.record(batch)
                    yield batch
    finally:
        for task in reversed(flying.values()):
            backlog.put_back(task)


def _work_in_processes(experiments: Mapping[int, Experiment], backlog: Backlog, workers: int) -> Batches:
    deaths = 0
    while backlog:
        try:
            with (
                worker_pool(workers) as pool,
                contextlib.closing(work_on(pool, lambda: workers, experiments, backlog)) as batches,
            ):
                for batch in batches:
                    deaths = 0
                    yield batch
        except BrokenExecutor as error:
            deaths += 1
            if deaths == _MAX_DEATHS:
                raise RunError(
                    f"Workers died {deaths} times in a row. Finished work is kept. Check the memory, or try workers=1 "
                    f"to see the cause. ({str(error).strip().splitlines()[0]})"
                ) from error
