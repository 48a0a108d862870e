"""Counting the tasks that lose their workers, to tell bad luck from a cluster that can finish nothing."""

from collections import Counter

from hddss.clusters.pool import TaskInterruptedError, WorkerLostError, WorkerRetiredError
from hddss.errors import RunError

MOST_IN_A_ROW_A_SLOT = 10

_VERDICTS: dict[type[TaskInterruptedError], str] = {
    WorkerLostError: "workers keep dying before they finish anything. Check their memory, wall time and logs",
    WorkerRetiredError: (
        "workers keep retiring before they finish anything. Give them a wall time or lifetime that is many "
        "times as long as one model run"
    ),
}


class Interruptions:
    def __init__(self) -> None:
        self.has_crashed = False
        """Whether a worker has ever been lost during a task. A retired or paused one is not lost."""
        self._in_a_row: Counter[type[TaskInterruptedError]] = Counter()

    def note_success(self) -> None:
        self._in_a_row.clear()

    def note(self, error: TaskInterruptedError, slots: int) -> RunError | None:
        """Count an interruption. Return the error that ends the experiment, if there have been too many."""
        kind = type(error)
        self.has_crashed |= kind is WorkerLostError
        self._in_a_row[kind] += 1
        if kind in _VERDICTS and self._in_a_row[kind] > MOST_IN_A_ROW_A_SLOT * (slots + 1):
            return RunError(_VERDICTS[kind])
        return None
