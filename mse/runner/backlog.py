"""The replicates still to do, handed out in tasks of a convenient length."""

from collections import deque
from collections.abc import Iterable, Mapping

from mse.runner.work import Batch, Task
from mse.storage.parts import Part

_TASK_SECONDS = 0.3  # long enough to hide the cost of sending it, short enough to keep workers level


class Backlog:
    def __init__(self, replicates: Mapping[int, int], finished: Iterable[Part]) -> None:
        """All that `finished`, in order, lacks of each run's replicates."""
        following = dict.fromkeys(replicates, 1)
        gaps = []
        for part in finished:
            if part.run in following:
                gaps.append(Task(part.run, range(following[part.run], min(part.first, replicates[part.run] + 1))))
                following[part.run] = part.last + 1
        gaps += [Task(run, range(following[run], count + 1)) for run, count in replicates.items()]
        self._waiting = deque(sorted((gap for gap in gaps if gap.replicates), key=lambda gap: gap.run))
        self._seconds: dict[int, float] = {}  # per replicate, by run
        self.pace = 0.0  # the latest seconds per replicate

    def __len__(self) -> int:
        return sum(len(task.replicates) for task in self._waiting)

    @property
    def runs(self) -> list[int]:
        return list(dict.fromkeys(task.run for task in self._waiting))

    def take(self) -> Task:
        run, replicates = self._waiting.popleft()
        size = max(1, int(_TASK_SECONDS / self._seconds.get(run, _TASK_SECONDS)))
        self.put_back(Task(run, replicates[size:]))
        return Task(run, replicates[:size])

    def put_back(self, task: Task) -> None:
        if task.replicates:
            self._waiting.appendleft(task)

    def record(self, batch: Batch) -> None:
        self.pace = self._seconds[batch.task.run] = max(batch.seconds / len(batch.task.replicates), 1e-4)
