"""The driver's record of the cluster's workers and of the tasks that each is running.

Each task is pinned to a worker, for two reasons. Only the driver knows which workers hold the problem,
and a speculative (look-ahead) evaluation is of use only if it starts at once.
"""

import asyncio
import time
import uuid
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, suppress
from dataclasses import dataclass, field
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future, KilledWorker

from hddss.clusters.dask_internals import event_loop, sending_promptly
from hddss.clusters.roster import Roster, State, watch_workers
from hddss.errors import RunError

SILENT_SCHEDULER_SECONDS = 300.0


class TaskInterruptedError(Exception):
    """The task must start again elsewhere, because of what became of its worker."""


class WorkerLostError(TaskInterruptedError):
    """The worker died or fell silent, perhaps through the task itself."""


class WorkerRetiredError(TaskInterruptedError):
    """The worker left on purpose."""


class WorkerPausedError(TaskInterruptedError):
    """Dask paused the worker before the task had started."""


@dataclass(eq=False)
class Worker:
    address: str
    name: str
    slots: int
    state: State = State.RUNNING
    tasks: set["Task"] = field(default_factory=set)

    @property
    def takes_work(self) -> bool:
        return self.state is State.RUNNING

    def __str__(self) -> str:
        return self.address if self.name == self.address else f"{self.name} ({self.address})"


@dataclass(eq=False)
class Task:
    worker: Worker
    future: Future
    on_end: Callable[["Task"], None]
    started: float = field(default_factory=time.monotonic)
    result: Any = None
    error: BaseException | None = None


class Pool:
    """Submits tasks and reports their ends. Only `wake` may be called from a second thread.

    Results and heartbeats are awaited on the client's event loop, and reach `wait` through a queue.
    """

    def __init__(self, client: Client) -> None:
        self.client = client
        self.workers: dict[str, Worker] = {}
        self._events: SimpleQueue[Task | Roster | None] = SimpleQueue()
        self._silence = 0.0
        """The seconds since the scheduler last reported on its workers."""
        self._checked = time.monotonic()
        self._closing = ExitStack()
        self._closing.enter_context(sending_promptly(client))
        self._closing.callback(self.spawn(watch_workers(client, self._events.put)).cancel)

    @property
    def slots(self) -> int:
        return sum(worker.slots for worker in self.workers.values() if worker.takes_work)

    def with_room(self, depth: int = 1) -> Iterator[Worker]:
        """Yield, in turn, the workers that have fewer than `depth` tasks for each slot.

        A worker is yielded again only if the caller gave it a task, and it still has room.
        """
        workers = [w for w in self.workers.values() if w.takes_work and len(w.tasks) < depth * w.slots]
        while workers:
            counts = [len(worker.tasks) for worker in workers]
            yield from workers
            workers = [
                w for w, count in zip(workers, counts, strict=True) if count < len(w.tasks) < depth * w.slots
            ]

    def submit(
        self,
        worker: Worker,
        name: str,
        on_end: Callable[[Task], None],
        function: Callable[..., Any],
        *args: Any,
    ) -> Task:
        """Start `function(*args)`, shown on the dashboard under `name`. `wait` later calls `on_end`."""
        self._check_scheduler()
        key = (name, uuid.uuid4().hex)
        task = Task(worker, self.client.submit(function, *args, key=key, workers=[worker.address]), on_end)
        worker.tasks.add(task)
        self.spawn(self._fetch(task))
        return task

    def cancel(self, task: Task) -> None:
        """Free the task's slot now. Its `on_end` is not called."""
        task.worker.tasks.discard(task)
        self.release(task.future)

    def release(self, future: Future) -> None:
        if self.client.status == "running":
            self.spawn(self.client.cancel(future, asynchronous=True))

    def wait(self, seconds: float) -> None:
        """Handle every ended task and change of workers, waiting up to `seconds` for the first."""
        with suppress(Empty):
            event = self._events.get(timeout=seconds)
            while True:
                self._check_scheduler()
                if isinstance(event, Task):
                    self._end(event)
                elif event is not None:
                    self._update_workers(event)
                event = self._events.get_nowait()
        self._check_scheduler()

    def wake(self) -> None:
        """End a `wait` early; any thread may call this."""
        self._events.put(None)

    def spawn(self, coroutine: Any) -> Any:
        return asyncio.run_coroutine_threadsafe(coroutine, event_loop(self.client))

    def close(self) -> None:
        self._closing.close()
        for worker in self.workers.values():
            for task in list(worker.tasks):
                self.cancel(task)

    def _end(self, task: Task) -> None:
        if task in task.worker.tasks:
            task.worker.tasks.remove(task)
            task.on_end(task)

    def _check_scheduler(self) -> None:
        # A long gap between calls means that this process was suspended, so at most 1 s of it counts.
        now = time.monotonic()
        self._silence += min(now - self._checked, 1.0)
        self._checked = now
        if self.client.status != "running" or self._silence > SILENT_SCHEDULER_SECONDS:
            raise RunError("the connection to the scheduler was lost")

    def _update_workers(self, roster: Roster) -> None:
        self._silence = 0.0
        for address in self.workers.keys() - roster.workers.keys():
            error = WorkerRetiredError() if address in roster.retired else WorkerLostError()
            self._interrupt(self.workers.pop(address).tasks, error)
        for address, presence in roster.workers.items():
            worker = self.workers.setdefault(address, Worker(address, presence.name, presence.slots))
            worker.state = presence.state
            if worker.state is State.STALLED:
                self._interrupt(
                    {task for task in worker.tasks if not task.future.done()}, WorkerPausedError()
                )

    def _interrupt(self, tasks: set[Task], error: TaskInterruptedError) -> None:
        for task in list(tasks):
            self.cancel(task)
            task.error = error
            task.on_end(task)

    async def _fetch(self, task: Task) -> None:
        try:
            task.result = await self.client.gather(task.future, asynchronous=True)
            if task.result is None:  # stopped by a worker that is closing
                task.error = WorkerRetiredError()
        except (KilledWorker, asyncio.CancelledError, CancelledError, OSError):
            task.error = WorkerLostError()
        except Exception as error:
            task.error = error
        self._events.put(task)
