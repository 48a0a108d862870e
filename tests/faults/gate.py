"""The gate that every result must pass, so that a run cannot finish before its faults have struck.

A task tells the harness that it has begun, does its work, and keeps its result until the harness
lets it through. So a fault finds a task that is in the middle of its run, or has just ended it.
"""

from contextlib import suppress
from multiprocessing.connection import wait
from typing import NamedTuple

from tests.faults import processes
from tests.faults.cluster import Node
from tests.faults.processes import PATIENCE_SECONDS

UNCALIBRATED, SEARCH, FINAL_RUN, ENSEMBLE = "uncalibrated", "search", "final run", "ensemble"
_KINDS = {"evaluation": SEARCH, "lookahead": SEARCH, "trial": SEARCH, "run": FINAL_RUN}
# These run beside each other, so the second must be saved for its own faults.
_HELD_TOO = {UNCALIBRATED: SEARCH, FINAL_RUN: ENSEMBLE}


def gated(driver_number, name, function, *arguments):
    """What a worker runs in place of `function(*arguments)`."""
    last_word = name.split()[-1]
    processes.harness.send((driver_number, _KINDS.get(last_word, last_word)))
    try:
        result = function(*arguments)
    finally:
        again = processes.harness.recv()
    return function(*arguments) if again else result


class HeldTask(NamedTuple):
    worker: Node
    driver_number: int
    kind: str


class Gate:
    """Holds the tasks of one kind, and lets the others through, with those that a dead driver left."""

    def __init__(self, cluster, driver):
        self._cluster, self._driver = cluster, driver
        self._held = []
        self.kind = None
        self.allowance = 0
        """How many more results of that kind may be let through."""

    def next_task(self):
        """The held task that began first. It waits for one."""
        while not (tasks := self._sort()):
            assert self._driver.lives, f"the driver has ended: {self._driver.ending()}"
            self._listen()
        return tasks[0]

    def let_through(self, count, again=False):
        """With `again`, each task runs a second time, and gives its second result."""
        for _ in range(count):
            self._spend(self.next_task(), again)

    def let_held_through(self):
        """Those that have begun, without waiting for more."""
        self._listen(seconds=0)
        for task in self._sort():
            self._spend(task)

    def open_until_the_driver_ends(self):
        while self._driver.lives:
            for task in self._sort():
                self._release(task)
            self._listen()

    def open_until_it_ends(self, worker):
        """For a worker that has left the scheduler, whose results therefore go nowhere."""
        for task in [task for task in self._held if task.worker is worker]:
            self._release(task)
        with suppress(EOFError, OSError):
            while True:
                worker.receive()
                worker.connection.send(False)
        worker.wait()

    def _spend(self, task, again=False):
        assert self.allowance > 0, "the fault needs more results than the run can spare"
        self.allowance -= 1
        self._release(task, again)

    def _release(self, task, again=False):
        self._held.remove(task)
        task.worker.connection.send(again)

    def _sort(self):
        """Let through what need not be held, and return the held tasks of our kind."""
        self._held = [task for task in self._held if task.worker in self._cluster.workers]
        kinds = self.kind, _HELD_TOO.get(self.kind)
        for task in list(self._held):
            if task.driver_number != self._driver.number or task.kind not in kinds:
                self._release(task)
        return [task for task in self._held if task.kind == self.kind]

    def _listen(self, seconds=PATIENCE_SECONDS):
        workers = {worker.connection: worker for worker in self._cluster.workers}
        ready = wait([*workers, self._driver.process.sentinel], seconds)
        assert ready or not seconds, f"the run hangs: no task has begun for {seconds} s"
        for worker in filter(None, map(workers.get, ready)):
            self._held.append(HeldTask(worker, *worker.receive()))
